"""What a map costs in a long block, and how a replay grows with both its log and its block.

A command's figure is the quicker of two whole runs of `yard simulate`, with its usual policies.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import made_up
from common import check, finish, yard

from yard_env import FlowGenerator
from yard_lab import simulate

BUSY = "cranes=2", "slots=day"


def seconds(containers: int, bays: int, *settings: str, has_map: bool = True) -> float:
    with tempfile.TemporaryDirectory() as folder:
        log = made_up.save(Path(folder, "log.csv"), made_up.log(containers, 20 * bays, True))
        ground = f"bays={bays}", *made_up.SIZE
        if has_map:
            ground = (f"map={made_up.save(Path(folder, 'map.csv'), made_up.yard_map(bays))}",)
        return min(yard("simulate", log, *ground, *settings).seconds for _ in range(2))


mapped, unmapped = seconds(4000, 300), seconds(4000, 300, has_map=False)
check(f"300 bays, a map / none: {mapped:.1f} s / {unmapped:.1f} s", mapped / unmapped, most=1.5)
for containers in (400, 2000):
    small, large = (seconds(containers * scale, 30 * scale, *BUSY) for scale in (1, 10))
    what = f"{containers} containers in 30 bays, ten times both"
    check(f"{what}: {large:.1f} s / {small:.1f} s", large / small, most=15)

special = FlowGenerator(containers=10_000, fill=0.55, special_cargo=0.2, maps=1).sample(0)
plain = replace(special, areas=(), log=special.log.replacing(kinds=0 * special.log.kinds))
turns = [[simulate(flow, ["dqn"])[0].seconds for flow in (special, plain)] for _ in range(7)]
mapped, unmapped = map(min, zip(*turns, strict=True))
check("dqn's play, a map and special cargo / neither", mapped / unmapped, most=1.2)
finish()
