"""What a drop takes from the places that other containers may soon need.

Those are the plugs and other areas of a map, and with two lengths the bare ground. A place costs
more as fewer are left, against what the block has lately held of the containers that need them.
"""

from math import exp
from typing import NamedTuple

from yard_env.kernels.arrays import Floats
from yard_env.kernels.jit import hot, inline
from yard_env.kernels.records import view_as
from yard_env.operations.cargo import DANGEROUS, EMPTY, OVERSIZE, REEFER
from yard_env.operations.moves import pairs_lost, room_by_length
from yard_env.operations.observation import (
    COVERED,
    FREE,
    Seen,
    area_of,
    height_of,
    holds_long,
    tiers_at,
)
from yard_env.operations.rules import far_cell, held_kinds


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


PRICES = ScarcePrices(slot=0.48, slot_reach=0.63, ground=1.95, ground_reach=0.66)
"""From benchmarks/tune_rules.py."""
_as_prices = view_as(ScarcePrices)
_EXPECTED_SHARE = 0.25
"""Of its area, which a kind is expected to need beyond what it holds: the map was made for it."""


@hot
def price_scarce_places(price_list: Floats, seen: Seen, costs: Floats) -> None:
    """Write each cell's cost, in relocations."""
    prices, rules = _as_prices(price_list), seen.rules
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
    header, long = seen.header, holds_long(seen)
    short_room, long_room, _, _ = room_by_length(seen)
    share = 1 - header.long_share if long else header.long_share
    demand = share * (header.usual_stock + header.announced) + seen.tiers
    room = short_room if long else long_room
    price = prices.ground * exp(-room / (prices.ground_reach * demand))
    for cell in range(len(seen.heights) if price > 1e-3 else 0):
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
    slots = own = free = 0
    for cell in range(len(seen.heights)):
        tiers = _tiers_for(seen, cell, kind)
        slots, own = slots + tiers_at(seen, cell), own + tiers
        free += max(tiers - _height_over(seen, cell), 0)
    if own == 0 or own == slots:
        return
    cells_each = 1 + seen.header.long_share * seen.header.two_lengths
    demand = present * cells_each + _EXPECTED_SHARE * own
    price = prices.slot * (1 - own / slots) * exp(-free / (prices.slot_reach * demand))
    for cell in range(len(seen.heights)):
        tiers = max(_tiers_for(seen, cell, kind), _tiers_for(seen, far_cell(seen, cell), kind))
        costs[cell] += price * (height_of(seen, cell) < tiers)


@inline
def _price_headroom(prices: ScarcePrices, seen: Seen, costs: Floats) -> None:
    """An oversize container takes the slots above it too."""
    slots = free = 0
    for cell in range(len(seen.heights)):
        slots += tiers_at(seen, cell)
        free += max(tiers_at(seen, cell) - _height_over(seen, cell), 0)
    price = prices.slot * exp(-free / (_EXPECTED_SHARE * max(slots, 1)))
    for cell in range(len(seen.heights)):
        costs[cell] += price * max(tiers_at(seen, cell) - height_of(seen, cell) - 1, 0)
