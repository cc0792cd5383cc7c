"""What a drop does to the rest of the block, which no stack's own value shows.

Once for each decision, a small network, the *pricer*, reads the `Situation` and gives each of the
`Terms` a price in relocations. A drop's correction is the sum of its terms at those prices.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from agents.core.checkpoints import CORRECTIONS, PRICER, tensors_under
from agents.operations.features import StackFeatures
from agents.operations.situation import FACT_SCALES, Situation, as_situation, describe_situation
from agents.operations.stored_tables import add_table_prices, playable_table
from agents.operations.terms import ROW, TERM_COUNT, Terms, as_terms, describe_drops
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError
from yard_env.core.jit import hot, inline
from yard_env.core.vectors import load, total
from yard_env.operations.model.observation import Seen

FACTS = len(FACT_SCALES)
_SCALES = np.array(list(FACT_SCALES.values()), np.float32)
_HIDDEN = 64
_SHAPES = {
    "first.weight": (_HIDDEN, FACTS),
    "first.bias": (_HIDDEN,),
    "last.weight": (TERM_COUNT, _HIDDEN),
    "last.bias": (TERM_COUNT,),
}

Learned = Mapping[str, Floats]
"""A checkpoint's tensors, or those of them that make its corrections."""


class Corrections(NamedTuple):
    first: Floats  # [fact, unit]
    first_bias: Floats
    last: Floats  # [unit, term]
    last_bias: Floats
    table: Floats  # empty, but for older checkpoints
    # For the decision in hand.
    situation: Floats
    inputs: Floats  # the same, squashed
    hidden: Floats
    prices: Floats
    terms: Floats  # [cell, term]


def untrained() -> dict[str, Floats]:
    """Return a pricer that adds nothing to the first prices."""
    return {PRICER + name: np.zeros(shape, np.float32) for name, shape in _SHAPES.items()}


def learned_in(tensors: Learned) -> dict[str, Floats]:
    names = (CORRECTIONS, PRICER)
    return {name: tensor for name, tensor in tensors.items() if name.startswith(names)}


def pricer_in(learned: Learned) -> dict[str, Floats]:
    """Return the pricer's tensors by their own names. An older checkpoint's are all 0."""
    stored = tensors_under(PRICER, learned) or tensors_under(PRICER, untrained())
    pricer = {name: stored.get(name, np.zeros(0)) for name in _SHAPES}
    for name, tensor in pricer.items():
        if tensor.shape != _SHAPES[name] or not np.isfinite(tensor).all():
            raise InputError(
                f"the weights are damaged: {PRICER}{name} is not {_SHAPES[name]} finite numbers"
            )
    return pricer


def new_corrections(cells: int, learned: Learned) -> Corrections:
    first, first_bias, last, last_bias = (
        np.ascontiguousarray(tensor.T, np.float32) for tensor in pricer_in(learned).values()
    )
    has_table = CORRECTIONS in learned or not learned_in(learned)
    table = playable_table(learned.get(CORRECTIONS))
    scratch = (np.zeros(size, np.float32) for size in (FACTS, FACTS, _HIDDEN, ROW, (cells, ROW)))
    return Corrections(
        first, first_bias, last, last_bias, table if has_table else table[:0], *scratch
    )


@inline
def doubt_of(facts: Situation) -> float:
    """Return the size of the prices, which is less the better a departure is known."""
    return 1.0 if facts.is_untold else 0.2 if facts.is_known else 0.55


@hot
def add_corrections(
    corrections: Corrections, described: StackFeatures, seen: Seen, legal: Mask, costs: Floats
) -> None:
    """Add each correction to the costs, but that of `value`, whose factor is `value_weight`."""
    facts = as_situation(corrections.situation)
    prices = corrections.prices
    rows = corrections.terms
    describe_situation(facts, described, seen, legal)
    describe_drops(rows, described, seen, legal)
    _run_pricer(corrections, doubt_of(facts))
    if len(corrections.table):
        add_table_prices(corrections.table, facts, prices)
    elif facts.is_untold:
        _add_first_prices(facts, as_terms(prices))
    for cell in range(len(seen.heights)):
        if legal[cell]:
            costs[cell] += total(
                load(rows, 2 * cell) * load(prices, 0) + load(rows, 2 * cell + 1) * load(prices, 1)
            )


@inline
def _run_pricer(corrections: Corrections, size: float) -> None:
    hidden = corrections.hidden
    prices = corrections.prices
    for unit in range(_HIDDEN):
        hidden[unit] = corrections.first_bias[unit]
    for fact in range(FACTS):
        value = corrections.situation[fact]
        squashed = corrections.inputs[fact] = value / (abs(value) + _SCALES[fact])
        for unit in range(_HIDDEN):
            hidden[unit] += squashed * corrections.first[fact, unit]
    for term in range(ROW):
        prices[term] = size * corrections.last_bias[term] if term < TERM_COUNT else 0.0
    for unit in range(_HIDDEN):
        if hidden[unit] > 0:
            active = np.float32(size * hidden[unit])
            for term in range(TERM_COUNT):
                prices[term] += active * corrections.last[unit, term]


@inline
def _add_first_prices(facts: Situation, prices: Terms) -> None:
    """Add a few round figures, chosen on generated flows, that keep to bays and part groups.

    The stacks' values cannot find piles alone, since a pile pays only if later drops join it.
    """
    prices.gantry += 0.25 if facts.is_blocker else 0.1
    if not facts.is_blocker:
        prices.own_pile -= 0.3 * facts.together
        prices.layers += 1.5 * facts.together


@inline
def value_weight(corrections: Corrections) -> float:
    return max(1.0 + 2 * as_terms(corrections.prices).value, 0.0)
