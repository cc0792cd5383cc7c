"""How strongly the stages are linked: what stage 1 gains by knowing how stage 2 really digs."""

from dataclasses import replace

import numpy as np

from yard_env import BlockGenerator
from yard_lab import measure_rehandles, plan
from yard_lab.core.intervals import RunningMean

POLICY = "dqn"

table = measure_rehandles(POLICY, stacks=8, tiers=5)
excess, by_estimate, by_pair, by_stage_2 = [], [], [], []
for seed in range(20):
    block = BlockGenerator().sample(seed)
    papers, usual = (row for row in plan(block, "exact", POLICY) if row["bay"] == "total")
    informed = plan(replace(block, rehandles=table), "exact", POLICY)[-1]
    excess.append(usual["expected_rehandles"] / usual["relocations"])
    by_estimate.append(informed["crane_seconds"] / usual["crane_seconds"])
    by_pair.append(informed["crane_seconds"] / papers["crane_seconds"])
    by_stage_2.append(plan(block, "ga", POLICY)[-1]["crane_seconds"] / papers["crane_seconds"])

for name, ratios in {
    "the default estimate, against the real relocations": excess,
    "crane time with the measured estimate, against the default": by_estimate,
    "crane time of that pair, against the paper's": by_pair,
    f"crane time of ga + {POLICY}, against the paper's pair": by_stage_2,
}.items():
    change = RunningMean(100 * (np.array(ratios) - 1))
    print(f"{name}: {change.mean:+.2f}% ±{change.ci95()[1] - change.mean:.2f}")
