"""`least-risk` and `by-group`, which choose the drop that is expected to cost least.

A *pile* is a stack of one group alone. `by-group` prices a drop as `least-risk` does, and adds what
the drop does to the piles. That counts as far as the log's past shows that groups leave together.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from baselines.operations.beliefs import newcomer
from baselines.operations.estimates import (
    AFTER,
    BEFORE,
    Estimates,
    begin_estimates,
    estimate_bays,
    price_places,
)
from yard_env.core.arrays import Floats, Mask
from yard_env.core.jit import branching, double, hot, inline
from yard_env.core.vectors import Curve, flat, load, total
from yard_env.operations.model.observation import (
    FREE,
    HELD,
    NO_CELL,
    Seen,
    cells_of,
    container_in,
    height_of,
    holds_long,
    mates_to_come,
    relocation_seconds,
    seen_in,
    tiers_at,
)
from yard_env.operations.simulator.moves import bay_position, gantry_seconds, trip_start


class RiskPrices(NamedTuple):
    burying: float
    """In relocations, for burying an earlier pickup, which often repeats."""
    lost_fit: float
    """In relocations, for the odds that a stack loses of taking a later container unburied."""
    later_need: float
    """The share of the usual stock that will want bare ground, beyond the discharge lists."""
    shortage: float
    """The odds of `lost_fit` count in full once so many more than one want each bare stack."""
    travel: float
    """The weight of the drop's travel and of its pickup's."""
    arrival_gantry: float
    """A further weight for the trip to another bay, which the crane must often make back."""
    blocker_gantry: float
    crowded_travel: float
    """The share by which those three grow in a crowded block, where every stack is risky."""
    crowded_fit: float
    """And that by which `lost_fit` does."""
    lifting: float
    """The weight of the shared prices for hoisting and for the cranes' waits."""


LEAST_RISK_PRICES = RiskPrices(
    burying=2.0,
    lost_fit=2.1,
    later_need=0.3,
    shortage=7.0,
    travel=0.4,
    arrival_gantry=0.25,
    blocker_gantry=1.4,
    crowded_travel=1.0,
    crowded_fit=0.25,
    lifting=0.55,
)
"""They were chosen on generated flows, so as not to lose to levelling in a block that empties."""
_CROWDED_TIERS = 1.2
_ROUNDING = 1e-3  # seconds
_FIRST_HOURS = 24.0
"""For so long a block has no usual stock, and `by-group` goes by what is there and to come."""
_WHILE_EMPTYING = RiskPrices(
    burying=1.7,
    lost_fit=2.0,
    later_need=0.0,
    shortage=1.0,
    travel=1.0,
    arrival_gantry=0.0,
    blocker_gantry=0.0,
    crowded_travel=0.0,
    crowded_fit=0.0,
    lifting=1.0,
)
"""With no arrivals, a stack's use lies in taking its own bay's blockers."""


@inline
def only_empties(seen: Seen) -> bool:
    return seen.header.arrivals_an_hour == 0 and seen.header.source != NO_CELL


@inline
def scarcity(prices: RiskPrices, seen: Seen) -> float:
    """Return 0 where the bare ground will take all that is to land, and 1 where it is far short."""
    if only_empties(seen):
        return 1.0
    header = seen.header
    bare = 0
    for cell in range(len(seen.ground)):
        bare += seen.ground[cell] == FREE
    wanting = (header.announced + prices.later_need * header.usual_stock) * _cells_each(seen)
    return min(max(wanting / (bare + 1) - 1, 0.0) / prices.shortage, 1.0)


@inline
def _cells_each(seen: Seen) -> float:
    return 1.0 + seen.header.long_share * seen.header.two_lengths


@inline
def _crowding(seen: Seen, stock: float) -> float:
    """Return 0 where this stock could stand one high, and 1 where it stands far higher."""
    height = stock * _cells_each(seen) / len(seen.heights)
    return min(max((height - 1) / _CROWDED_TIERS, 0.0), 1.0)


@inline
def coming_to(estimates: Estimates, seen: Seen, bay: int) -> Curve:
    """Return when the containers that will later need a stack of this bay are to leave."""
    if only_empties(seen):
        return load(estimates.demand, bay) * (0.5 / (total(load(estimates.demand, bay)) + 1))
    return newcomer(estimates.priors, seen)


@inline
def _risk_seconds(
    prices: RiskPrices, estimates: Estimates, seen: Seen, cell: int, coming: Curve, scarce: float
) -> float:
    """Price what a drop may bury or spoil, for a cell that has been estimated."""
    lost = total(coming * load(estimates.first, 2 * cell + BEFORE))
    if seen.heights[cell] + 1 < tiers_at(seen, cell):
        lost -= total(coming * load(estimates.first, 2 * cell + AFTER))
    risk = prices.burying * estimates.figures[cell, AFTER].top_blocks
    lost *= 1 + prices.crowded_fit * _crowding(seen, double(seen.header.usual_stock))
    risk += prices.lost_fit * scarce * max(lost, 0.0) + estimates.scarce[cell]
    return risk * relocation_seconds(seen)


@inline
def _travel_seconds(prices: RiskPrices, estimates: Estimates, seen: Seen, cell: int) -> float:
    bay = bay_position(seen, cell, holds_long(seen))
    bays = bay - trip_start(seen, bay)
    gantry = prices.arrival_gantry if seen.header.source == NO_CELL else prices.blocker_gantry
    travel = prices.travel * estimates.trips[cell] + gantry * gantry_seconds(seen.header, bays)
    return travel * (1 + prices.crowded_travel * _crowding(seen, double(seen.header.usual_stock)))


class PilePrices(NamedTuple):
    """The first five are in relocations, and the others are factors on them."""

    joining: float
    """The gain of a drop on the container's own pile, where ground is scarce."""
    wasting: float
    """Each slot of a new pile that the discharge list will not fill, where ground is scarce."""
    spoiling: float
    """Each slot that is taken from another group which is still arriving."""
    mixing: float
    """Each layer of one group in another's stack."""
    leaving: float
    """Covering a group that has begun to leave."""
    blocker: float
    foretold: float
    """For a container with a forecast or an appointment, which says more than its group does."""
    interchange: float
    """In place of the groups' cohesion, since no container of a pile is then in the way."""


BY_GROUP_PRICES = LEAST_RISK_PRICES._replace(travel=0.45, blocker_gantry=2.5, crowded_travel=0.6)
PILE_PRICES = PilePrices(
    joining=2.12,
    wasting=0.25,
    spoiling=0.47,
    mixing=0.26,
    leaving=0.81,
    blocker=0.27,
    foretold=0.3,
    interchange=1.59,
)
"""From benchmarks/tune_rules.py."""


@inline
def _trust(prices: PilePrices, seen: Seen) -> float:
    """Return how much the piles count for the container in hand."""
    header = seen.header
    held = seen.held
    share = 1.0 if header.source == NO_CELL else prices.blocker
    if seen.queue.interchange > 0:
        return share * prices.interchange
    if header.sees_departures:
        return 0.0
    if held.forecast or held.appointment:
        share *= prices.foretold
    # While each container could have a stack to itself, a pile only buries its own.
    stock = double(header.usual_stock)
    if header.now < _FIRST_HOURS:
        stock = double(header.announced)
        for height in seen.heights:
            stock += height
    return share * header.cohesion**1.5 * _crowding(seen, stock)


@inline
def _pile_cost(prices: PilePrices, seen: Seen, cell: int, scarce: float) -> float:
    height = height_of(seen, cell)
    bottom = cell * seen.tiers
    room = tiers_at(seen, cell) - height
    if height == 0:
        return prices.wasting * scarce * max(room - 1 - mates_to_come(seen, HELD), 0.0)
    layers = 0
    group = 0.0
    for slot in range(bottom, bottom + height):
        layers += group == 0 or container_in(seen, slot).group != group
        group = double(container_in(seen, slot).group)
    if group and group == seen.held.group:
        return -prices.joining * scarce * (layers == 1)
    top = bottom + height - 1
    cost = prices.mixing * layers + prices.spoiling * min(double(room), mates_to_come(seen, top))
    return cost + prices.leaving * (container_in(seen, top).group_start != 0)


@hot
def _cheapest(
    prices: RiskPrices,
    piles: PilePrices | None,
    trust: float,
    estimates: Estimates,
    seen: Seen,
    mask: Mask,
) -> int:
    """Return the cheapest drop, and of equal ones the first. `trust` weighs the `piles`.

    A bay is estimated only if a drop there could win without any risk. The crane's own comes
    first, since it is the likeliest to rule the others out.
    """
    price_places(estimates, seen)
    begin_estimates(estimates, seen)
    scarce = scarcity(prices, seen)
    own_bay = min(max(int(seen.header.crane_bay), 0), seen.bays - 1)
    best = np.inf, NO_CELL
    for turn in range(seen.bays):
        bay = (own_bay + turn) % seen.bays
        is_estimated = False
        coming = flat(0.0)
        for cell in cells_of(seen, bay):
            if not mask[cell]:
                continue
            of_piles = 0.0
            if piles is not None and trust:
                of_piles = trust * _pile_cost(piles, seen, cell, scarce)
            travel = _travel_seconds(prices, estimates, seen, cell)
            lifting = prices.lifting * estimates.lifting[cell]
            if travel + lifting + of_piles > best[0] + _ROUNDING:
                continue
            if not is_estimated:
                estimate_bays(estimates, seen, bay, bay + 1)
                coming = coming_to(estimates, seen, bay)
                is_estimated = True
            risk = _risk_seconds(prices, estimates, seen, cell, coming, scarce)
            drop = travel + risk + lifting + of_piles, cell
            if drop < best:
                best = drop
    return best[1]


@branching
def least_risk_at(prices: RiskPrices, estimates: Estimates, observation: Floats, mask: Mask) -> int:
    seen = seen_in(observation)
    prices = _WHILE_EMPTYING if only_empties(seen) else prices
    return _cheapest(prices, None, 0.0, estimates, seen, mask)


@branching
def by_group_at(
    risk: RiskPrices, piles: PilePrices, estimates: Estimates, observation: Floats, mask: Mask
) -> int:
    seen = seen_in(observation)
    trust = _trust(piles, seen) * relocation_seconds(seen) if seen.held.group else 0.0
    if trust == 0:
        risk = _WHILE_EMPTYING if only_empties(seen) else LEAST_RISK_PRICES
    return _cheapest(risk, piles, trust, estimates, seen, mask)


least_risk = partial(least_risk_at, LEAST_RISK_PRICES)
by_group = partial(by_group_at, BY_GROUP_PRICES, PILE_PRICES)
