"""The agents on Ku and Arthanari's bays: the table of docs/results.md.

usage: python benchmarks/windows.py [JOBS]
"""

import sys
from statistics import fmean

from common import check, data, finish, print_row

from yard_env import read
from yard_lab import evaluate

SAMPLES, PLANNER_SAMPLES, PLANNER_SECONDS = 200, 30, 0.1
PUBLISHED = {
    "5x3": (3.077, 3.078),
    "6x3": (3.888, 3.889),
    "7x3": (3.977, 3.968),
    "8x3": (4.654, 4.656),
    "9x3": (5.097, 5.097),
    "10x3": (5.280, 5.272),
    "5x4": (5.644, 5.58),
    "6x4": (7.409, 7.283),
    "7x4": (7.357, 7.29),
    "8x4": (8.326, 8.294),
    "9x4": (9.614, 9.576),
    "10x4": (10.271, None),
    "5x5": (10.446, None),
    "6x5": (10.380, None),
    "7x5": (11.707, None),
    "8x5": (13.468, None),
    "9x5": (15.649, None),
    "10x5": (16.129, None),
    "5x6": (14.531, None),
    "6x6": (15.172, None),
    "7x6": (17.637, None),
    "8x6": (19.273, None),
    "9x6": (20.385, None),
    "10x6": (23.196, None),
}
"""Galle et al.'s means for each size: that of their best heuristic, and any optimum."""
POLICIES = "expected-min-max", "ppo", "dqn"

jobs = int(sys.argv[1]) if len(sys.argv) > 1 else 1
bays = read(data() / "ku_arthanari")
tall = [size for size in PUBLISHED if size.endswith(("x5", "x6"))]
optima = {size: optimum for size, (_, optimum) in PUBLISHED.items() if optimum}

rows = evaluate(bays, POLICIES, reference="dqn", samples=SAMPLES, jobs=jobs)
means = {(row["policy"], row["group"]): row["mean"] for row in rows}
print("| size | published optimum | best published heuristic |", " | ".join(POLICIES), "|")
print("| --- |" + " --: |" * 5)
for size, (heuristic, optimum) in PUBLISHED.items():
    ours = (f"{means[policy, size]:.2f}" for policy in POLICIES)
    print_row(size, f"{optimum:.2f}" if optimum else "", f"{heuristic:.2f}", *ours)
print(
    "5 and 6 tiers:", {policy: fmean(means[policy, size] for size in tall) for policy in POLICIES}
)
check("dqn, 5 and 6 tiers", fmean(means["dqn", size] for size in tall), most=15.35)
gap = fmean(100 * (means["dqn", size] / optimum - 1) for size, optimum in optima.items())
check("dqn, % above the published optima", gap, most=1)

*_, planner = evaluate(
    [bay for bay in bays if bay.tiers >= 5],
    ["planner"],
    reference="dqn",
    samples=PLANNER_SAMPLES,
    seconds=PLANNER_SECONDS,
    jobs=jobs,
)
print("planner - dqn:", planner["difference"], planner["difference_ci95"])
check("planner, 5 and 6 tiers", planner["mean"], most=15.2)
check("upper end of its paired interval against dqn", planner["difference_ci95"][1], most=0)
finish()
