"""The rules of the ground and the gantry's trip, as plain functions that kernels compile too.

`ground` and `heights` have an entry for each cell, as in an observation.
"""

from collections.abc import Iterable
from typing import Any

from yard_env.core.errors import InputError
from yard_env.operations.model.observation import CLOSED, COVERED, FREE, LONG, SHORT


def gantry_trip(start_seconds: float, travel_seconds: float, bays: float) -> float:
    """Return the seconds of a trip of so many bays, in either direction."""
    return start_seconds + travel_seconds * abs(bays) if bays else 0.0


def home_bays(bays: int, cranes: int, gap: int) -> list[int]:
    """Return where the cranes begin, from 0: in the middle of their zones, if the gap allows."""
    step = max(bays / cranes, gap)
    return [int(bays / 2 + (index - (cranes - 1) / 2) * step - 0.25) for index in range(cranes)]


def has_room(ground: Any, heights: Any, stacks: int, tiers: int, cell: int, long: bool) -> bool:
    """Return whether a container can stand on a cell. A `long` one also needs the next bay's."""
    if ground[cell] == FREE:
        return not long or (cell + stacks < len(ground) and ground[cell + stacks] == FREE)
    return ground[cell] == (LONG if long else SHORT) and heights[cell] < tiers


def stack_on(ground: Any, heights: Any, stacks: int, cell: int, long: bool) -> None:
    """Add a container to the stack on a cell, which then holds that length."""
    heights[cell] += 1
    ground[cell] = LONG if long else SHORT
    if long:
        ground[cell + stacks] = COVERED


def check_standing(
    size: tuple[int, int, int],
    closed: Iterable[tuple[int, int]],
    containers: Iterable[tuple[str, list[int], bool]],
) -> None:
    """Raise `InputError` unless the containers can stand as they are given.

    Each has its name, its bay, row and tier from 0, and whether it takes two cells.
    """
    bays, stacks, tiers = size
    block = f"a block of {bays}x{stacks}x{tiers}"
    ground = [FREE] * (bays * stacks)
    heights = [0] * (bays * stacks)
    for bay, row in closed:
        if not (0 <= bay < bays and 0 <= row < stacks):
            raise InputError(f"some closed ground lies outside {block}")
        ground[bay * stacks + row] = CLOSED
    from_the_ground = sorted(containers, key=lambda container: container[1][2])
    for name, (bay, row, tier), long in from_the_ground:
        if not (0 <= bay < bays - long and 0 <= row < stacks and 0 <= tier < tiers):
            raise InputError(f"container {name} stands outside {block}")
    for name, (bay, row, tier), long in from_the_ground:
        cell = bay * stacks + row
        if tier < heights[cell]:
            fault = "shares its slot"
        elif tier > heights[cell]:
            fault = "has no container beneath it, and would float above a gap"
        elif has_room(ground, heights, stacks, tiers, cell, long):
            stack_on(ground, heights, stacks, cell, long)
            continue
        elif tier:
            fault = "is stacked with another length"
        else:
            fault = "stands on ground that is closed, or that another stack covers"
        raise InputError(f"container {name} {fault}")
