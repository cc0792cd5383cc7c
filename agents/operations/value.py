"""The cost of each drop: its travel, its risk of burying, and what it takes from its stack's worth.

The network gives each cell of ground a value: the cost that its stack will yet cause beyond the
relocations already expected, less what it will save by taking containers in. A 40 ft stack has
that value in each of its two cells.
"""

from typing import NamedTuple

import numpy as np

from agents.network import Network, score_rows
from agents.operations.corrections import (
    Corrections,
    add_corrections,
    new_corrections,
    value_weight,
)
from agents.operations.features import Sketchpad, cost_unit, describe, has_token, new_sketchpad
from agents.operations.leanings import add_leanings
from baselines.operations.policy import Policy, block_shape
from baselines.operations.survey import AFTER, BEFORE, TOP_BLOCKS
from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.kernels.jit import hot, inline
from yard_env.operations import observation as fields
from yard_env.operations.moves import mark_legal, pairs_lost
from yard_env.operations.observation import COVERED, FREE, Seen, holds_long, is_offer, seen_in

_SPLIT_GROUND = 0.15
"""The cost of spoiling the ground for a 40 ft stack, which no stack's own value can show."""
_WORTH_TIDYING = 0.5
"""What a move in idle time must gain over putting the container back, in relocations.

It was chosen on generated flows, for the least sum of the trucks' and the crane's time.
"""


class Appraisal(NamedTuple):
    pad: Sketchpad
    legal: Mask
    rows: Ints  # of the tokens that are in use
    values: Floats  # [2 * cell + side]
    plain: Floats  # [cell]: the cost of a drop without the values
    costs: Floats  # [cell]: infinite where illegal
    corrections: Corrections


def new_appraisal(cells: int, tiers: int, corrections: Floats | None = None) -> Appraisal:
    by_token = np.zeros(2 * cells, np.int64), np.zeros(2 * cells, np.float32)
    by_cell = np.zeros(cells, np.float32), np.zeros(cells, np.float32)
    return Appraisal(
        new_sketchpad(cells, tiers),
        np.zeros(cells, np.bool_),
        *by_token,
        *by_cell,
        new_corrections(corrections),
    )


@inline
def value_before(work: Appraisal, seen: Seen, cell: int) -> float:
    """Of all the ground that the container in hand would stand on."""
    before = work.values[2 * cell + BEFORE]
    return before + work.values[2 * (cell + seen.stacks) + BEFORE] if holds_long(seen) else before


@hot
def appraise(network: Network, work: Appraisal, seen: Seen, training: bool) -> int:
    """Returns the cheapest cell. In training, illegal stacks get values too."""
    count = list_tokens(work, seen, training)
    score_rows(network, work.pad.tokens, work.rows[:count], work.values)
    return settle(work, seen, training)


@hot
def list_tokens(work: Appraisal, seen: Seen, training: bool) -> int:
    """Describe the block. Returns how many `rows` of its tokens need values."""
    pad, cells, long = work.pad, len(seen.heights), holds_long(seen)
    for cell in range(len(work.costs)):
        work.costs[cell] = np.inf
    if seen.held[fields.LENGTH] == 0:
        return 0
    mark_legal(seen, work.legal)
    describe(pad, seen, work.legal)
    count = 0
    for cell in range(cells):
        wanted = training or work.legal[cell] or (long and seen.ground[cell] == FREE)
        for side in range((wanted and has_token(seen, cell)) + work.legal[cell]):
            work.rows[count] = 2 * cell + side
            count += 1
    return count


@hot
def settle(work: Appraisal, seen: Seen, training: bool) -> int:
    """From the tokens' values, the drops' costs. Returns the cheapest cell."""
    pad, cells, long = work.pad, len(seen.heights), holds_long(seen)
    if seen.held[fields.LENGTH] == 0:
        return 0
    for cell in range(cells):
        if not has_token(seen, cell):
            covered = seen.ground[cell] == COVERED
            work.values[2 * cell] = work.values[2 * (cell - seen.stacks)] if covered else 0.0
    best, unit = 0, cost_unit(seen.header)
    for cell in range(cells):
        if not work.legal[cell]:
            continue
        burying = pad.survey.figures[cell, AFTER, TOP_BLOCKS] * seen.header[fields.REHANDLE_SECONDS]
        work.plain[cell] = (pad.survey.trips[cell] + burying) / unit
        if seen.header[fields.TWO_LENGTHS] and seen.ground[cell] == FREE:
            work.plain[cell] += _SPLIT_GROUND * (pairs_lost(seen, cell, long) - long)
    if is_offer(seen):
        work.plain[int(seen.header[fields.SOURCE])] -= _WORTH_TIDYING
    if len(work.corrections.table):
        add_corrections(work.corrections, pad, seen, work.legal, work.plain)
    elif not training:
        add_leanings(pad, seen, work.legal, work.plain)
    weight = 1.0 if training else value_weight(work.corrections)
    for cell in range(cells):
        if not work.legal[cell]:
            continue
        after = work.values[2 * cell + AFTER] * (1 + long) * weight
        work.costs[cell] = work.plain[cell] + after - value_before(work, seen, cell) * weight
        if work.costs[cell] < work.costs[best]:
            best = cell
    return best


@hot
def _cheapest(network: Network, work: Appraisal, observation: Floats) -> int:
    return appraise(network, work, seen_in(observation), len(observation) < 0)


class Greedy(Policy):
    """A trained agent."""

    spares_trucks = weighs_offers = True

    def __init__(self, network: Network, corrections: Floats | None) -> None:
        self._network, self._corrections = network, corrections
        self._shape = (0, 0)

    def choose(self, observation: Floats, mask: Mask) -> int:
        if (shape := block_shape(observation)) != self._shape:
            self._shape, self._work = shape, new_appraisal(*shape, self._corrections)
        cell = _cheapest(self._network, self._work, observation)
        if mask[cell]:
            return cell
        return int(np.where(mask[: shape[0]], self._work.costs, np.inf).argmin())
