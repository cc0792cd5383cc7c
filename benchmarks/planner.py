"""The planner's promises on time and memory."""

import json
import tempfile
from pathlib import Path

from common import check, finish, yard

from yard_env import BayGenerator, write
from yard_lab import solve

with tempfile.TemporaryDirectory() as folder:
    large = Path(folder, "large.csv")
    write(large, BayGenerator(100, 12, 1000).sample(0))
    run = yard("solve", large, "format=json")
    check(
        "100 stacks, 1,000 containers: time / 1.15 s",
        json.loads(run.output)["seconds"] / 1.15,
        most=1,
    )
    check("and its peak memory / 1 GB", run.megabytes / 1000, most=1)

SIZES = [
    BayGenerator(6, 8),
    BayGenerator(10, 12, 100),
    BayGenerator(30, 10, fill=0.9),
    BayGenerator(100, 12, 1000),
    BayGenerator(10, 6, 40, window_size=2),
    BayGenerator(100, 12, 1000, window_size=3),
]
for seconds in (0.02, 0.1, 1.0):
    bays = [generator.sample(seed) for generator in SIZES for seed in range(3)]
    longest = max(solve(bay, seconds=seconds).seconds for bay in bays)
    check(
        f"longest at seconds={seconds} / (+10% + 50 ms)", longest / (1.1 * seconds + 0.05), most=1
    )

LARGEST = [
    BayGenerator(s, t, 20_000, window_size=w)
    for s, t in ((1000, 21), (160, 128))
    for w in (3, 2000)
]
longest = max(solve(generator.sample(0), seconds=1).seconds for generator in LARGEST)
check("20,000 containers with windows, at seconds=1 / 1.15 s", longest / 1.15, most=1)

for restricted in (True, False):
    for size, count in (((10, 12, 100), 20), ((50, 4), 20), ((100, 7), 5)):
        bays, totals = [BayGenerator(*size).sample(seed) for seed in range(count)], [0, 0, 0]
        for bay in bays:
            greedy = solve(bay, "dqn", restricted=restricted)
            planned = solve(bay, seconds=greedy.seconds, restricted=restricted)
            for index, solution in enumerate((planned, greedy, solve(bay, "min-max"))):
                totals[index] += solution.relocations
        label = f"{size[0]}x{size[1]}, restricted={restricted}"
        check(f"{label}: planner in dqn's time / dqn", totals[0] / totals[1], most=1)
        check(f"{label}: dqn / min-max", totals[1] / totals[2], most=0.999)
finish()
