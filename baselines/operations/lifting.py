"""What a drop costs the cranes beside its travel: its hoisting, and their waits for one another."""

from typing import NamedTuple

from yard_env.kernels.arrays import Floats
from yard_env.kernels.jit import hot, inline
from yard_env.operations import observation as fields
from yard_env.operations.moves import bay_position, zone_of
from yard_env.operations.observation import (
    NEVER,
    Seen,
    crane_at,
    cranes_seen,
    fact,
    height_of,
    hoist_seconds,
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
_HOISTING, _DELAY, _BLOCKING, _BORDER, _CROWDING, _TOGETHER = range(6)


@hot
def price_lifting(prices: Floats, seen: Seen, seconds: Floats) -> None:
    """Write each cell's cost. It is 0 for one crane with no hoisting, and is never negative."""
    ends = 1 + (seen.held[fields.DEPARTURE] < NEVER)
    each_tier = prices[_HOISTING] * ends * hoist_seconds(seen)
    for cell in range(len(seen.heights)):
        seconds[cell] = each_tier * max(seen.tiers - 1 - height_of(seen, cell), 0)
    if cranes_seen(seen) > 1:
        _price_sharing(prices, seen, seconds)


@inline
def _may_leave_together(seen: Seen, slot: int) -> bool:
    """Where the container in hand has no group, those that landed with it stand for one."""
    if seen.held[fields.GROUP]:
        return fact(seen, slot, fields.GROUP) == seen.held[fields.GROUP]
    is_alike = fact(seen, slot, fields.LENGTH) == seen.held[fields.LENGTH]
    return is_alike and abs(fact(seen, slot, fields.ARRIVAL) - seen.held[fields.ARRIVAL]) < 0.5


@inline
def _price_of_zone(prices: Floats, seen: Seen, zone: int) -> float:
    stock, cells, mates = 0.0, 0, 0
    for bay in range(seen.bays):
        if zone_of(seen, bay) == zone:
            cells += seen.stacks
            for cell in range(bay * seen.stacks, (bay + 1) * seen.stacks):
                stock += seen.heights[cell] * (1 + (seen.ground[cell] == fields.LONG))
                for slot in range(cell * seen.tiers, cell * seen.tiers + height_of(seen, cell)):
                    mates += _may_leave_together(seen, slot)
    return prices[_CROWDING] * stock / max(cells, 1) + prices[_TOGETHER] * mates


@inline
def _in_the_way_until(seen: Seen, index: int, bay: float) -> float:
    """Return the seconds until the cranes that stand between one and a bay are free."""
    rules, seconds = seen.rules, 0.0
    for other in range(cranes_seen(seen)):
        room = (
            bay
            + (other - index) * rules[fields.CRANE_GAP]
            - rules[crane_at(other, fields.STANDS_AT)]
        )
        if room * (other - index) > 0:
            seconds = max(
                seconds, rules[crane_at(other, fields.FREE_IN)] + seen.header[fields.START_SECONDS]
            )
    return seconds


@inline
def _holding_up(seen: Seen, index: int, bay: float) -> float:
    """Return how long one of two cranes may wait, if one lifts in or beside the other's zone."""
    rules, seconds, near = seen.rules, 0.0, seen.rules[fields.CRANE_GAP] / 2 - 0.25
    for other in (zone_of(seen, max(bay - near, 0)), zone_of(seen, min(bay + near, seen.bays - 1))):
        ahead = rules[crane_at(index, fields.FREE_IN)] - rules[crane_at(other, fields.FREE_IN)]
        seconds = max(seconds, abs(ahead) + seen.header[fields.REHANDLE_SECONDS] * (other != index))
    return seconds


@inline
def _price_sharing(prices: Floats, seen: Seen, seconds: Floats) -> None:
    rules, count, long = seen.rules, cranes_seen(seen), holds_long(seen)
    width, at_work = seen.bays / count, int(rules[fields.AT_WORK]) - 1
    soonest = rules[crane_at(0, fields.FREE_IN)]
    for index in range(count):
        soonest = min(soonest, rules[crane_at(index, fields.FREE_IN)])
    zone, of_zone = -1, 0.0
    for first in range(0, len(seen.heights), seen.stacks):
        bay = bay_position(seen, first, long)
        if zone_of(seen, bay) != zone:
            zone = zone_of(seen, bay)
            of_zone = _price_of_zone(prices, seen, zone)
        index = zone if at_work < 0 else at_work
        free_in = rules[crane_at(index, fields.FREE_IN)]
        cost = prices[_DELAY] * (free_in - soonest) * (at_work < 0) + of_zone
        cost += prices[_BLOCKING] * max(_in_the_way_until(seen, index, bay) - free_in, 0.0)
        cost += prices[_BLOCKING] * _holding_up(seen, index, bay)
        border = min(max(int((bay + 0.5) / width + 0.5), 1), count - 1) * width
        # An empty strip keeps two cranes apart. Two 40 ft stacks are so even without one.
        middle = int(border) - 0.5 * seen.header[fields.TWO_LENGTHS]
        cost += prices[_BORDER] * (
            -rules[fields.CRANE_GAP] < 2 * (bay - middle) < rules[fields.CRANE_GAP]
        )
        for cell in range(first, first + seen.stacks):
            seconds[cell] += cost
