"""Emptying Lee and Lee's and Shin's blocks under Shin et al.'s crane, against their network."""

from collections import Counter

from common import check, data, finish, print_row

from yard_env import FlowGenerator, read_flow
from yard_lab import simulate

POLICIES = ["least-risk", "ppo", "dqn", "planner"]
PUBLISHED = {
    "lee_lee": {"bound": 755_912, "lin": 944_338, "shin": 802_503},
    "shin": {"bound": 2_374_527, "lin": 3_131_758, "shin": 2_749_261},
}
"""Crane seconds over the first block of each class, from the authors' own spreadsheets."""
NOT_PUBLISHED = "R020306_0020_001.txt"
PLANNER_SECONDS = {"lee_lee": 1.0, "shin": 10.0}

for folder, seconds in PLANNER_SECONDS.items():
    totals, times = Counter(PUBLISHED[folder]), []
    for file in sorted((data() / folder).iterdir()):
        if file.name != NOT_PUBLISHED:
            results = simulate(read_flow(inventory=file, crane="shin"), POLICIES, seconds=seconds)
            totals.update({result.policy: result.crane_seconds for result in results})
            times.append(results[-1].seconds)
    gaps = {name: totals[name] / totals["bound"] - 1 for name in ("lin", "shin", *POLICIES)}
    print_row(folder, *(f"{name} {gap:.2%}" for name, gap in gaps.items()))
    check(f"{folder}: planner's gap / dqn's", gaps["planner"] / gaps["dqn"], most=0.9)
    check(f"{folder}: dqn's gap / shin's", gaps["dqn"] / gaps["shin"], most=0.9999)
    check(f"{folder}: longest time / allowed", max(times) / (1.1 * seconds + 0.05), most=1)

blocks = (FlowGenerator(n, 16, 6, fill=0.55, emptying=1, crane="shin").sample(0) for n in (5, 50))
few, many = (simulate(block, ["planner"], width=20)[0].seconds for block in blocks)
check(f"width=20: 50 bays ({many:.1f} s) / 5 bays", many / few, most=15)
finish()
