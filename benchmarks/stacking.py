"""The running block: a real terminal's log, and generated flows from roomy to crowded."""

import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from common import check, data, finish

from agents.core.checkpoints import CORRECTIONS, SHIPPED, read_checkpoint, save_checkpoint
from agents.operations.corrections import untrained
from yard_env import FlowGenerator, read_flow
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.settings import Service
from yard_lab import simulate

RULES = ["levelling", "paper", "least-risk", "by-group"]
POLICIES = [*RULES, "ppo", "dqn"]
FLOWS = 6


def sums(generator: FlowGenerator, policies: list) -> np.ndarray:
    """[policy, 2]: relocations and charged seconds."""
    flows = (generator.sample(derive_seed(Purpose.EVALUATION, 0, n)) for n in range(FLOWS))
    played = [[(r.relocations, r.charged_seconds) for r in simulate(f, policies)] for f in flows]
    return np.sum(played, axis=0)


def first_phase(folder: str) -> Path:
    """Shipped `dqn` as it was before its second phase, which changes its corrections alone."""
    checkpoint, path = (
        read_checkpoint(SHIPPED / "dqn_operations.safetensors"),
        Path(folder, "first"),
    )
    checkpoint.tensors.pop(CORRECTIONS, None)
    checkpoint.tensors.update(untrained())
    save_checkpoint(path, checkpoint)
    return path


real = read_flow(data() / "river_terminal.csv", bays=16, stacks=8, tiers=5)
variants = {
    "no groups": replace(real, log=replace(real.log, group=np.full(len(real.log), NONE))),
    "groups": real,
    "interchange": replace(real, service=Service(interchange=True)),
}
for name, flow in variants.items():
    with tempfile.TemporaryDirectory() as folder:
        results = simulate(flow, [*POLICIES, first_phase(folder)])
    figures = [(one.relocations_per_pickup, one.crane_seconds / HOUR) for one in results]
    played = dict(zip([*POLICIES, "dqn's first phase"], figures, strict=True))
    print(name, *(f"{n} {a:.3f}, {b:.1f}" for n, (a, b) in played.items()), sep=" | ")
    moves, hours = played["dqn"]
    check(
        f"{name}: dqn's hours / the best rule's", hours / min(played[n][1] for n in RULES), most=1
    )
    if most := {"groups": 0.76, "interchange": 0.15}.get(name):
        check(f"{name}: dqn's relocations per pickup", moves, most=most)
    if name == "groups":
        check(f"{name}: dqn's crane hours", hours, most=368)

for fill, group_size in product((0.15, 0.33, 0.55, 0.8), (1, 5)):
    generator = FlowGenerator(
        12, 8, 5, 1500, fill=fill, group_size=group_size, cohesion=0.9, knows="nothing"
    )
    totals = sums(generator, POLICIES)
    shares = dict(zip(POLICIES, totals / totals[0], strict=True))
    block = f"{fill:.0%} full, groups of {group_size}"
    print(block, *(f"{n} {a:.2f}, {b:.3f}" for n, (a, b) in shares.items()), sep=" | ")
    for name in POLICIES[2:] if fill > 0.3 else RULES[2:]:
        check(f"{block}: {name}'s seconds / levelling's", shares[name][1], most=1.003)

for fill in (0.4, 0.7):
    loose = {"dwell_hours": 32, "dwell_spread": 1.3, "group_size": 4, "cohesion": 0.5}
    depot = FlowGenerator(12, 8, 5, 3000, fill=fill, depots=1, knows="nothing", **loose)
    ours, *rules = sums(depot, ["dqn", *RULES])
    name, best = f"a depot with loose groups, {fill:.0%} full", np.min(rules, axis=0)
    check(f"{name}: dqn's relocations / the best rule's", ours[0] / best[0], most=1)
    check(f"{name}: dqn's seconds / the best rule's", ours[1] / best[1], most=1)
finish()
