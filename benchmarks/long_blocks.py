"""What a map costs in a long block, and how a replay grows with both its log and its block.

Each figure is the quicker of two whole runs of `yard simulate`, with its usual policies.
"""

import tempfile
from pathlib import Path

import made_up
from common import check, finish, yard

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
finish()
