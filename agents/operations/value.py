"""The cost of each drop: its travel, its risk of burying, and what it takes from its stack's worth.

The network gives each cell of ground a value: the cost that its stack will yet cause beyond the
relocations already expected, less what it will save by taking containers in. A 40 ft stack has
that value in each of its two cells.
"""

from typing import NamedTuple

import numpy as np

from agents.core.network import Network, score_rows
from agents.operations.corrections import (
    Corrections,
    Learned,
    add_corrections,
    new_corrections,
    value_weight,
)
from agents.operations.features import (
    StackFeatures,
    cost_unit,
    describe,
    has_token,
    new_stack_features,
)
from baselines.operations.estimates import AFTER, BEFORE, price_places
from baselines.operations.policy import Policy, block_shape
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot, inline
from yard_env.operations.model.observation import (
    COVERED,
    FREE,
    Seen,
    holds_long,
    is_offer,
    relocation_seconds,
    seen_in,
)
from yard_env.operations.simulator.moves import mark_legal, pairs_lost

_SPLIT_GROUND = 0.15
"""The cost of spoiling the ground for a 40 ft stack, which no stack's own value can show."""
_WORTH_TIDYING = 0.5
"""What a move in idle time must gain over putting the container back, in relocations.

It was chosen on generated flows, for the least sum of the trucks' and the crane's time.
"""
PLAYING, TRAINING = False, True
"""For the argument `training`, since one kernel cannot pass a keyword to another."""


class DropCosts(NamedTuple):
    """The arrays in which one decision is worked out. A *side* is BEFORE or AFTER the drop."""

    described: StackFeatures
    legal: Mask
    rows: Ints  # of the tokens that are in use
    values: Floats  # [2 * cell + side]
    plain: Floats  # [cell]: the cost of a drop without the values
    costs: Floats  # [cell]: infinite where illegal
    corrections: Corrections


def new_drop_costs(cells: int, tiers: int, learned: Learned) -> DropCosts:
    return DropCosts(
        described=new_stack_features(cells, tiers),
        legal=np.zeros(cells, np.bool_),
        rows=np.zeros(2 * cells, np.int64),
        values=np.zeros(2 * cells, np.float32),
        plain=np.zeros(cells, np.float32),
        costs=np.zeros(cells, np.float32),
        corrections=new_corrections(cells, learned),
    )


@inline
def value_change(drops: DropCosts, seen: Seen, cell: int) -> float:
    """Return what a drop adds to the value of all the ground that it stands on."""
    change = drops.values[2 * cell + AFTER] - drops.values[2 * cell + BEFORE]
    if holds_long(seen):
        change += drops.values[2 * cell + AFTER] - drops.values[2 * (cell + seen.stacks) + BEFORE]
    return float(change)


@hot
def price_drops(network: Network, drops: DropCosts, seen: Seen, training: bool) -> int:
    """Return the cheapest cell. In training, illegal stacks get values too."""
    count = list_tokens(drops, seen, training)
    score_rows(network, drops.described.tokens, drops.rows[:count], drops.values)
    return sum_costs(drops, seen, training)


@hot
def list_tokens(drops: DropCosts, seen: Seen, training: bool) -> int:
    """Describe the block. Returns how many `rows` of its tokens need values."""
    cells = len(seen.heights)
    long = holds_long(seen)
    for cell in range(len(drops.costs)):
        drops.costs[cell] = np.inf
    if seen.held.length == 0:
        return 0
    mark_legal(seen, drops.legal)
    describe(drops.described, seen, drops.legal)
    count = 0
    for cell in range(cells):
        wanted = training or drops.legal[cell] or (long and seen.ground[cell] == FREE)
        for side in range((wanted and has_token(seen, cell)) + drops.legal[cell]):
            drops.rows[count] = 2 * cell + side
            count += 1
    return count


@hot
def sum_costs(drops: DropCosts, seen: Seen, training: bool) -> int:
    """Work out the drops' costs from the tokens' values. Returns the cheapest cell."""
    described = drops.described
    cells = len(seen.heights)
    long = holds_long(seen)
    if seen.held.length == 0:
        return 0
    for cell in range(cells):
        if not has_token(seen, cell):
            covered = seen.ground[cell] == COVERED
            drops.values[2 * cell] = drops.values[2 * (cell - seen.stacks)] if covered else 0.0
    best = 0
    unit = cost_unit(seen)
    if not training:
        price_places(described.estimates, seen)
    for cell in range(cells):
        if not drops.legal[cell]:
            continue
        estimates = described.estimates
        burying = estimates.figures[cell, AFTER].top_blocks * relocation_seconds(seen)
        drops.plain[cell] = (estimates.trips[cell] + burying) / unit
        # No feature shows these prices, so in a stack's return they would only be noise.
        if not training:
            drops.plain[cell] += estimates.lifting[cell] / unit + estimates.scarce[cell]
        if seen.header.two_lengths and seen.ground[cell] == FREE:
            drops.plain[cell] += _SPLIT_GROUND * (pairs_lost(seen, cell, long) - long)
    if is_offer(seen):
        drops.plain[int(seen.header.source)] -= _WORTH_TIDYING
    add_corrections(drops.corrections, described, seen, drops.legal, drops.plain)
    weight = 1.0 if training else value_weight(drops.corrections)
    for cell in range(cells):
        if not drops.legal[cell]:
            continue
        drops.costs[cell] = drops.plain[cell] + weight * value_change(drops, seen, cell)
        if drops.costs[cell] < drops.costs[best]:
            best = cell
    return best


@hot
def _cheapest(network: Network, drops: DropCosts, observation: Floats) -> int:
    return price_drops(network, drops, seen_in(observation), PLAYING)


class Greedy(Policy):
    """A trained agent."""

    spares_trucks = weighs_offers = True

    def __init__(self, network: Network, learned: Learned) -> None:
        self._network = network
        self._learned = learned
        self._shape = (0, 0)

    def choose(self, observation: Floats, mask: Mask) -> int:
        if (shape := block_shape(observation)) != self._shape:
            self._drops = new_drop_costs(*shape, self._learned)
            self._shape = shape
        cell = _cheapest(self._network, self._drops, observation)
        if mask[cell]:
            return cell
        return int(np.where(mask[: shape[0]], self._drops.costs, np.inf).argmin())
