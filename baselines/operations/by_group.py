"""`by-group`: stacks each bill of lading together, as a yard planner would.

A *pile* is a stack of one group alone. The rule prices a drop as `least-risk` does, and adds what
the drop does to the piles. That counts as far as the log's past shows that groups leave together.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from baselines.operations.estimates import Estimates, estimate_stacks, price_places
from baselines.operations.risk import PRICES as PLAIN_PRICES
from baselines.operations.risk import RiskPrices, coming_to, drop_seconds, least_risk_at, scarcity
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.jit import double, hot, inline
from yard_env.operations.observation import (
    HELD,
    NO_CELL,
    Seen,
    cells_of,
    container_in,
    height_of,
    mates_to_come,
    relocation_seconds,
    seen_in,
    tiers_at,
)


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


RISK_PRICES = RiskPrices(
    burying=2.0, lost_fit=1.67, plenty=0.51, travel=0.76, arrival_gantry=0.52, blocker_gantry=4.2
)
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
"""Both are from benchmarks/tune_rules.py."""


@inline
def _trust(prices: PilePrices, seen: Seen) -> float:
    """How much the piles count for the container in hand."""
    header, held = seen.header, seen.held
    share = 1.0 if header.source == NO_CELL else prices.blocker
    if seen.queue.interchange > 0:
        return share * prices.interchange
    if header.sees_departures:
        return 0.0
    if held.forecast or held.appointment:
        share *= prices.foretold
    # While each container could have a stack to itself, a pile only buries its own.
    stock = double(header.announced)
    for cell in range(len(seen.heights)):
        stock += seen.heights[cell]
    stock = max(stock, header.usual_stock)
    cells_each = 1 + header.long_share * header.two_lengths
    height = stock * cells_each / len(seen.heights)
    return share * header.cohesion**1.5 * min(max(2 * (height - 1), 0.0), 1.0)


@inline
def _pile_cost(prices: PilePrices, seen: Seen, cell: int, scarce: float) -> float:
    height, bottom = height_of(seen, cell), cell * seen.tiers
    room = tiers_at(seen, cell) - height
    if height == 0:
        return prices.wasting * scarce * max(room - 1 - mates_to_come(seen, HELD), 0.0)
    layers, group = 0, 0.0
    for slot in range(bottom, bottom + height):
        layers += group == 0 or container_in(seen, slot).group != group
        group = double(container_in(seen, slot).group)
    if group and group == seen.held.group:
        return -prices.joining * scarce * (layers == 1)
    top = bottom + height - 1
    cost = prices.mixing * layers + prices.spoiling * min(double(room), mates_to_come(seen, top))
    return cost + prices.leaving * (container_in(seen, top).group_start != 0)


@hot
def by_group_at(
    risk: RiskPrices, piles: PilePrices, estimates: Estimates, observation: Floats, mask: Mask
) -> int:
    seen = seen_in(observation)
    trust = _trust(piles, seen) * relocation_seconds(seen)
    if trust == 0 or seen.held.group == 0:
        return least_risk_at(PLAIN_PRICES, estimates, observation, mask)
    price_places(estimates, seen)
    estimate_stacks(estimates, seen, np.inf, np.inf)
    chosen, least, scarce = NO_CELL, np.inf, scarcity(risk, seen)
    for bay in range(seen.bays):
        coming = coming_to(estimates, seen, bay)
        for cell in cells_of(seen, bay):
            if not mask[cell]:
                continue
            cost = drop_seconds(risk, estimates, seen, cell, coming, scarce)
            cost += trust * _pile_cost(piles, seen, cell, scarce)
            if cost < least:
                chosen, least = cell, cost
    return chosen


by_group = partial(by_group_at, RISK_PRICES, PILE_PRICES)
