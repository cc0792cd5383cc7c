"""What a drop costs the cranes beside its travel: its hoisting, and their waits for one another."""

from typing import NamedTuple

from yard_env.kernels.arrays import Floats
from yard_env.kernels.jit import hot, inline
from yard_env.kernels.records import view_as
from yard_env.operations.moves import bay_position, zone_of
from yard_env.operations.observation import (
    LONG,
    NEVER,
    Seen,
    cells_of,
    container_in,
    cranes_seen,
    filled_slots,
    height_of,
    holds_long,
)


class LiftingPrices(NamedTuple):
    hoisting: float
    """The weight of the hoisting that a low slot adds, which some container must pay in the end."""
    delay: float
    """Of each second until the lift could start, beyond the soonest."""
    blocking: float
    """Of each second that its crane would wait for another."""
    border: float
    """Seconds for a bay in which two cranes get in each other's way."""
    crowding: float
    """Seconds for each tier by which a crane's zone is higher than the block, on average."""
    together: float
    """Seconds for each container in a zone whose truck may come and queue with this one's."""


PRICES = LiftingPrices(
    hoisting=0.8, delay=0.1, blocking=0.9, border=40.0, crowding=90.0, together=12.0
)
"""They were chosen on generated flows: `hoisting` for the least crane time, and the others for the
least sum of the trucks' and the cranes' time."""
_as_prices = view_as(LiftingPrices)


@hot
def price_lifting(price_list: Floats, seen: Seen, seconds: Floats) -> None:
    """Write each cell's cost. It is 0 for one crane with no hoisting, and is never negative."""
    prices = _as_prices(price_list)
    ends = 1 + (seen.held.departure < NEVER)
    each_tier = prices.hoisting * ends * seen.rules.hoist_seconds
    for cell in range(len(seen.heights)):
        seconds[cell] = each_tier * max(seen.tiers - 1 - height_of(seen, cell), 0)
    if cranes_seen(seen) > 1:
        _price_sharing(prices, seen, seconds)


@inline
def _may_leave_together(seen: Seen, slot: int) -> bool:
    """Where the container in hand has no group, those that landed with it stand for one."""
    if seen.held.group:
        return container_in(seen, slot).group == seen.held.group
    is_alike = container_in(seen, slot).length == seen.held.length
    return is_alike and abs(container_in(seen, slot).arrival - seen.held.arrival) < 0.5


@inline
def _price_of_zone(prices: LiftingPrices, seen: Seen, zone: int) -> float:
    stock, cells, mates = 0.0, 0, 0
    for bay in range(seen.bays):
        if zone_of(seen, bay) == zone:
            cells += seen.stacks
            for cell in cells_of(seen, bay):
                stock += seen.heights[cell] * (1 + (seen.ground[cell] == LONG))
                for slot in filled_slots(seen, cell):
                    mates += _may_leave_together(seen, slot)
    return prices.crowding * stock / max(cells, 1) + prices.together * mates


@inline
def _in_the_way_until(seen: Seen, index: int, bay: float) -> float:
    """Return the seconds until the cranes that stand between one and a bay are free."""
    rules, seconds = seen.rules, 0.0
    for other in range(cranes_seen(seen)):
        room = bay + (other - index) * rules.crane_gap - seen.cranes[other].bay
        if room * (other - index) > 0:
            seconds = max(seconds, seen.cranes[other].free_in + seen.header.start_seconds)
    return seconds


@inline
def _holding_up(seen: Seen, index: int, bay: float) -> float:
    """Return how long one of two cranes may wait, if one lifts in or beside the other's zone."""
    seconds, near = 0.0, seen.rules.crane_gap / 2 - 0.25
    for other in (zone_of(seen, max(bay - near, 0)), zone_of(seen, min(bay + near, seen.bays - 1))):
        ahead = seen.cranes[index].free_in - seen.cranes[other].free_in
        seconds = max(seconds, abs(ahead) + seen.header.rehandle_seconds * (other != index))
    return seconds


@inline
def _price_sharing(prices: LiftingPrices, seen: Seen, seconds: Floats) -> None:
    rules, count, long = seen.rules, cranes_seen(seen), holds_long(seen)
    width, at_work = seen.bays / count, int(rules.at_work) - 1
    soonest = seen.cranes[0].free_in
    for index in range(count):
        soonest = min(soonest, seen.cranes[index].free_in)
    zone, of_zone = -1, 0.0
    for first in range(0, len(seen.heights), seen.stacks):
        bay = bay_position(seen, first, long)
        if zone_of(seen, bay) != zone:
            zone = zone_of(seen, bay)
            of_zone = _price_of_zone(prices, seen, zone)
        index = zone if at_work < 0 else at_work
        free_in = seen.cranes[index].free_in
        cost = prices.delay * (free_in - soonest) * (at_work < 0) + of_zone
        cost += prices.blocking * max(_in_the_way_until(seen, index, bay) - free_in, 0.0)
        cost += prices.blocking * _holding_up(seen, index, bay)
        border = min(max(int((bay + 0.5) / width + 0.5), 1), count - 1) * width
        # An empty strip keeps two cranes apart. Two 40 ft stacks are so even without one.
        middle = int(border) - 0.5 * seen.header.two_lengths
        cost += prices.border * (-rules.crane_gap < 2 * (bay - middle) < rules.crane_gap)
        for cell in range(first, first + seen.stacks):
            seconds[cell] += cost
