"""What a drop costs beside its travel and its burying: hoisting, waits, and scarce places.

Scarce places are a map's plugs and other areas, and with two lengths the bare ground. One costs
more as fewer are left, against what the block has lately held of the containers that need them.
"""

from math import exp
from typing import NamedTuple

from yard_env.core.arrays import Floats, view_as
from yard_env.core.jit import hot, inline
from yard_env.operations.model.cargo import DANGEROUS, EMPTY, OVERSIZE, REEFER
from yard_env.operations.model.observation import (
    COVERED,
    FREE,
    LONG,
    NEVER,
    Seen,
    area_of,
    cells_of,
    container_in,
    cranes_seen,
    filled_slots,
    height_of,
    holds_long,
    tiers_at,
)
from yard_env.operations.simulator.moves import (
    bay_position,
    far_cell,
    held_kinds,
    pairs_lost,
    room_by_length,
    zone_of,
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


LIFTING_PRICES = LiftingPrices(
    hoisting=0.8, delay=0.1, blocking=0.9, border=40.0, crowding=90.0, together=12.0
)
"""They were chosen on generated flows: `hoisting` for the least crane time, and the others for the
least sum of the trucks' and the cranes' time."""
_as_lifting_prices = view_as(LiftingPrices)


@hot
def price_lifting(price_list: Floats, seen: Seen, seconds: Floats) -> None:
    """Write each cell's cost. It is 0 for one crane with no hoisting, and is never negative."""
    for cell in range(len(seen.heights)):
        seconds[cell] = hoisting_seconds(price_list, seen, cell)
    if cranes_seen(seen) > 1:
        _price_sharing(_as_lifting_prices(price_list), seen, seconds)


@inline
def hoisting_seconds(price_list: Floats, seen: Seen, cell: int) -> float:
    ends = 1 + (seen.held.departure < NEVER)
    each_tier = _as_lifting_prices(price_list).hoisting * ends * seen.rules.hoist_seconds
    return each_tier * max(seen.tiers - 1 - height_of(seen, cell), 0)


@inline
def _may_leave_together(seen: Seen, slot: int) -> bool:
    # Where the container in hand has no group, those that landed with it stand for one.
    if seen.held.group:
        return container_in(seen, slot).group == seen.held.group
    is_alike = container_in(seen, slot).length == seen.held.length
    return is_alike and abs(container_in(seen, slot).arrival - seen.held.arrival) < 0.5


@inline
def _price_of_zone(prices: LiftingPrices, seen: Seen, zone: int) -> float:
    stock = 0.0
    cells = 0
    mates = 0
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
    seconds = 0.0
    for other in range(cranes_seen(seen)):
        room = bay + (other - index) * seen.rules.crane_gap - seen.cranes[other].bay
        if room * (other - index) > 0:
            seconds = max(seconds, seen.cranes[other].free_in + seen.header.start_seconds)
    return seconds


@inline
def _holding_up(seen: Seen, index: int, bay: float) -> float:
    """Return how long one of two cranes may wait, if one lifts in or beside the other's zone."""
    seconds = 0.0
    near = seen.rules.crane_gap / 2 - 0.25
    for other in (zone_of(seen, max(bay - near, 0)), zone_of(seen, min(bay + near, seen.bays - 1))):
        ahead = seen.cranes[index].free_in - seen.cranes[other].free_in
        seconds = max(seconds, abs(ahead) + seen.header.rehandle_seconds * (other != index))
    return seconds


@inline
def _price_sharing(prices: LiftingPrices, seen: Seen, seconds: Floats) -> None:
    rules = seen.rules
    count = cranes_seen(seen)
    long = holds_long(seen)
    width = seen.bays / count
    at_work = int(rules.at_work) - 1
    soonest = seen.cranes[0].free_in
    for index in range(count):
        soonest = min(soonest, seen.cranes[index].free_in)
    zone = -1
    of_zone = 0.0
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


class ScarcePrices(NamedTuple):
    """A price is in relocations, for the very last place.

    It falls by a factor of e for each *reach* of places that are left, in units of the demand.
    """

    slot: float
    """Of a slot that only a part of the block offers to some kind."""
    slot_reach: float
    ground: float
    """Of the ground for one stack of the other length."""
    ground_reach: float


SCARCE_PRICES = ScarcePrices(slot=0.48, slot_reach=0.63, ground=1.95, ground_reach=0.66)
"""From benchmarks/tune_rules.py."""
_as_scarce_prices = view_as(ScarcePrices)
_EXPECTED_SHARE = 0.25
"""Of its area, which a kind is expected to need beyond what it holds: the map was made for it."""


@hot
def price_scarce_places(price_list: Floats, seen: Seen, costs: Floats) -> None:
    """Write each cell's cost, in relocations."""
    prices = _as_scarce_prices(price_list)
    rules = seen.rules
    for cell in range(len(seen.heights)):
        costs[cell] = 0
    if seen.header.two_lengths:
        _price_ground(prices, seen, costs)
    if seen.rules.has_map:
        for kind, present in (
            (REEFER, rules.reefers),
            (DANGEROUS, rules.dangerous),
            (OVERSIZE, rules.oversize),
            (EMPTY, rules.empty),
        ):
            if not held_kinds(seen) & kind:
                _price_area(prices, seen, kind, present, costs)
    if held_kinds(seen) & OVERSIZE:
        _price_headroom(prices, seen, costs)


@inline
def _price_ground(prices: ScarcePrices, seen: Seen, costs: Floats) -> None:
    header = seen.header
    long = holds_long(seen)
    short_room, long_room, _, _ = room_by_length(seen)
    share = 1 - header.long_share if long else header.long_share
    demand = share * (header.usual_stock + header.announced) + seen.tiers
    room = short_room if long else long_room
    price = prices.ground * exp(-room / (prices.ground_reach * demand))
    if price > 1e-3:
        for cell in range(len(seen.heights)):
            if seen.ground[cell] == FREE:
                costs[cell] += price * (1 if long else pairs_lost(seen, cell, long))


@inline
def _tiers_for(seen: Seen, cell: int, kind: int) -> int:
    if not int(area_of(seen, cell).takes) & kind:
        return 0
    plugs = int(area_of(seen, cell).reefer_tiers)
    return min(tiers_at(seen, cell), plugs) if kind == REEFER else tiers_at(seen, cell)


@inline
def _height_over(seen: Seen, cell: int) -> int:
    return height_of(seen, cell - seen.stacks if seen.ground[cell] == COVERED else cell)


@inline
def _price_area(prices: ScarcePrices, seen: Seen, kind: int, present: float, costs: Floats) -> None:
    slots = of_kind = free = 0
    for cell in range(len(seen.heights)):
        tiers = _tiers_for(seen, cell, kind)
        slots = slots + tiers_at(seen, cell)
        of_kind = of_kind + tiers
        free += max(tiers - _height_over(seen, cell), 0)
    if of_kind == 0 or of_kind == slots:
        return
    cells_each = 1 + seen.header.long_share * seen.header.two_lengths
    demand = present * cells_each + _EXPECTED_SHARE * of_kind
    price = prices.slot * (1 - of_kind / slots) * exp(-free / (prices.slot_reach * demand))
    for cell in range(len(seen.heights)):
        tiers = max(_tiers_for(seen, cell, kind), _tiers_for(seen, far_cell(seen, cell), kind))
        costs[cell] += price * (height_of(seen, cell) < tiers)


@inline
def _price_headroom(prices: ScarcePrices, seen: Seen, costs: Floats) -> None:
    # An oversize container takes the slots above it too.
    slots = free = 0
    for cell in range(len(seen.heights)):
        slots += tiers_at(seen, cell)
        free += max(tiers_at(seen, cell) - _height_over(seen, cell), 0)
    price = prices.slot * exp(-free / (_EXPECTED_SHARE * max(slots, 1)))
    for cell in range(len(seen.heights)):
        costs[cell] += price * max(tiers_at(seen, cell) - height_of(seen, cell) - 1, 0)
