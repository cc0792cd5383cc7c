"""The cranes of a live block that has several: which are in service, and where they will be."""

from collections.abc import Collection
from math import inf

import numpy as np

from yard_env.operations.flow import Flow
from yard_env.operations.state import EVERY_CRANE
from yard_env.operations.yards import Yards
from yard_lab.advice.schema import SavedFleet


def in_service(layout: Flow, stopped: Collection[int]) -> list[int]:
    return [number for number in range(1, layout.cranes + 1) if number not in stopped]


def fleet_of(yards: Yards, layout: Flow) -> SavedFleet | None:
    if not yards.cranes["shares"][0]:
        return None
    own = yards.fleets[0, : yards.cranes["count"][0]]
    columns = own[["number", "bay", "row", "free_at", "idle_since"]].tolist()
    return SavedFleet(columns, yards.tracks[0, : 2 * layout.bays].tolist())


def set_up(yards: Yards, layout: Flow, numbers: list[int], saved: SavedFleet | None) -> None:
    """Give the block these cranes. They stay where they were, unless another has to fit in."""
    yards.spread_cranes(0, layout, numbers)
    own, known = (
        yards.fleets[0, : len(numbers)],
        {one[0]: one for one in saved.cranes} if saved else {},
    )
    own["free_at"] = own["idle_since"] = yards.tracks[0] = 0.0
    if saved is None:
        return
    yards.tracks[0, : 2 * layout.bays] = saved.track
    bays = [known[number][1] for number in numbers if number in known]
    stay = len(bays) == len(numbers) and (np.diff(bays) >= layout.crane_gap).all()
    for crane in own:
        if was := known.get(crane["number"]):
            crane["free_at"], crane["idle_since"] = was[3:]
            if stay:
                crane["bay"], crane["row"] = was[1], min(was[2], layout.stacks)


def make_idle(yards: Yards, now: float, index: int) -> int:
    """Let one crane, or with a negative index all, be idle whatever their clocks say.

    Return them as bits.
    """
    fleet, track = yards.fleets[0, : yards.cranes["count"][0]], yards.tracks[0]
    idle = fleet if index < 0 else fleet[index : index + 1]
    track[(track > now) & (track <= idle["free_at"].max())] = now
    idle["free_at"], idle["idle_since"] = now, np.minimum(idle["idle_since"], now)
    yards.queues["clock"] = -inf
    return EVERY_CRANE if index < 0 else 1 << index
