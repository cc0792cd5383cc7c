"""The planner's promises on time and memory, and the command's start-up."""

import json
import tempfile
from pathlib import Path

from common import check, finish, yard

from yard_env import BayGenerator, write
from yard_lab import solve

with tempfile.TemporaryDirectory() as folder:
    small, large = Path(folder, "small.dat"), Path(folder, "large.csv")
    small.write_text("3 6\n3 1 5 6\n2 2 4\n1 3\n")
    cache = {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
    check("first yard solve / 60 s", yard("solve", small, **cache).seconds / 60, most=1)
    check("warm yard solve / 1.5 s", yard("solve", small, **cache).seconds / 1.5, most=1)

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
finish()
