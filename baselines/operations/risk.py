"""`least-risk`: the drop with the least sum of travel, burying and lost use of its stack."""

from functools import partial
from typing import NamedTuple

import numpy as np

from baselines.operations.beliefs import newcomer
from baselines.operations.estimates import AFTER, BEFORE, Estimates, estimate_stacks, price_places
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.curves import Curve, load, total
from yard_env.kernels.jit import hot, inline
from yard_env.operations.moves import bay_position, gantry_seconds, trip_start
from yard_env.operations.observation import (
    FREE,
    NO_CELL,
    Seen,
    cells_of,
    holds_long,
    relocation_seconds,
    seen_in,
    tiers_at,
)


class RiskPrices(NamedTuple):
    burying: float
    """In relocations, for burying an earlier pickup, which often repeats."""
    lost_fit: float
    """In relocations, for the odds that a stack loses of taking a later container unburied."""
    plenty: float
    """The share of bare ground at which those odds are worth nothing, as other stacks will do."""
    travel: float
    """The weight of the drop's travel and of its pickup's."""
    arrival_gantry: float
    """A further weight for the trip to another bay, which the crane must often make back."""
    blocker_gantry: float


PRICES = RiskPrices(
    burying=2.0, lost_fit=2.5, plenty=0.47, travel=0.59, arrival_gantry=0.6, blocker_gantry=1.68
)
"""From benchmarks/tune_rules.py."""
_WHILE_EMPTYING = RiskPrices(
    burying=1.7, lost_fit=2.0, plenty=np.inf, travel=1.0, arrival_gantry=0.0, blocker_gantry=0.0
)
"""With no arrivals, a stack's use lies in taking its own bay's blockers."""


@inline
def only_empties(seen: Seen) -> bool:
    return seen.header.arrivals_an_hour == 0 and seen.header.source != NO_CELL


@inline
def scarcity(prices: RiskPrices, seen: Seen) -> float:
    """1 where no ground is bare, and 0 where plenty is."""
    bare = 0
    for cell in range(len(seen.ground)):
        bare += seen.ground[cell] == FREE
    return max(1 - bare / len(seen.ground) / prices.plenty, 0.0)


@inline
def coming_to(estimates: Estimates, seen: Seen, bay: int) -> Curve:
    """When the containers that will later need a stack of this bay are to leave."""
    if only_empties(seen):
        return load(estimates.demand, bay) * (0.5 / (total(load(estimates.demand, bay)) + 1))
    return newcomer(estimates.priors, seen)


@inline
def drop_seconds(
    prices: RiskPrices, estimates: Estimates, seen: Seen, cell: int, coming: Curve, scarce: float
) -> float:
    """For a cell that has been estimated."""
    header = seen.header
    lost = total(coming * load(estimates.first, 2 * cell + BEFORE))
    if seen.heights[cell] + 1 < tiers_at(seen, cell):
        lost -= total(coming * load(estimates.first, 2 * cell + AFTER))
    risk = prices.burying * estimates.figures[cell, AFTER].top_blocks
    risk += prices.lost_fit * scarce * max(lost, 0.0) + estimates.scarce[cell]
    bay = bay_position(seen, cell, holds_long(seen))
    bays = bay - trip_start(seen, bay)
    gantry = prices.arrival_gantry if header.source == NO_CELL else prices.blocker_gantry
    travel = prices.travel * estimates.trips[cell] + gantry * gantry_seconds(header, bays)
    return travel + risk * relocation_seconds(seen) + estimates.lifting[cell]


@hot
def least_risk_at(prices: RiskPrices, estimates: Estimates, observation: Floats, mask: Mask) -> int:
    """The crane's own bay comes first. Bays whose travel alone costs more need no estimates."""
    seen = seen_in(observation)
    prices = _WHILE_EMPTYING if only_empties(seen) else prices
    price_places(estimates, seen)
    estimate_stacks(estimates, seen, 0.0, np.inf)
    most_travel = _least_risky(prices, estimates, seen, mask, 0.5, np.inf)[1] / prices.travel
    estimate_stacks(estimates, seen, np.inf, most_travel + 1e-3)
    return _least_risky(prices, estimates, seen, mask, np.inf, most_travel + 1e-3)[0]


least_risk = partial(least_risk_at, PRICES)


@hot
def _least_risky(
    prices: RiskPrices,
    estimates: Estimates,
    seen: Seen,
    mask: Mask,
    reach: float,
    most_travel: float,
) -> tuple[int, float]:
    chosen, least, scarce = NO_CELL, np.inf, scarcity(prices, seen)
    for bay in range(seen.bays):
        if abs(bay - seen.header.crane_bay) > reach:
            continue
        coming = coming_to(estimates, seen, bay)
        for cell in cells_of(seen, bay):
            if not mask[cell] or estimates.trips[cell] > most_travel:
                continue
            cost = drop_seconds(prices, estimates, seen, cell, coming, scarce)
            if cost < least:
                chosen, least = cell, cost
    return chosen, least
