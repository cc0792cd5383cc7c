"""The running block: a real terminal's log, and generated flows from roomy to crowded."""

from dataclasses import replace
from itertools import product

import numpy as np
from common import check, data, finish

from yard_env import FlowGenerator, read_flow
from yard_env.operations.flow import NONE
from yard_env.operations.service import Service
from yard_env.seeds import Purpose, derive_seed
from yard_lab import simulate

POLICIES = ["levelling", "paper", "least-risk", "by-group", "dqn"]
FLOWS = 6

real = read_flow(data() / "river_terminal.csv", bays=16, stacks=8, tiers=5)
variants = {
    "no groups": replace(real, log=replace(real.log, group=np.full(len(real.log), NONE))),
    "groups": real,
    "interchange": replace(real, service=Service(interchange=True)),
}
for name, flow in variants.items():
    results = simulate(flow, POLICIES)
    cells = (
        f"{r.policy} {r.relocations_per_pickup:.2f}, {r.crane_seconds / 3600:.0f}" for r in results
    )
    print(name, *cells, sep=" | ")

for fill, group_size in product((0.15, 0.33, 0.55, 0.8), (1, 5)):
    generator = FlowGenerator(
        12, 8, 5, 1500, fill=fill, group_size=group_size, cohesion=0.9, knows="nothing"
    )
    flows = (generator.sample(derive_seed(Purpose.EVALUATION, 0, n)) for n in range(FLOWS))
    played = [[(r.relocations, r.charged_seconds) for r in simulate(f, POLICIES)] for f in flows]
    sums = np.sum(played, axis=0)
    shares = dict(zip(POLICIES, sums / sums[0], strict=True))
    block = f"{fill:.0%} full, groups of {group_size}"
    print(block, *(f"{n} {a:.2f}, {b:.3f}" for n, (a, b) in shares.items()), sep=" | ")
    for name in POLICIES[2:] if fill > 0.3 else POLICIES[2:4]:
        check(f"{block}: {name}'s seconds / levelling's", shares[name][1], most=1.003)
finish()
