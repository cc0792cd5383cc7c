"""A small network that guesses which moves are worth valuing.

For each move it guesses the *regret*: the move itself, plus V after it, less V before it.
"""

import numpy as np

from agents.network import Network, score_rows
from agents.relocation.move_features import FEATURES, describe_moves
from agents.relocation.sketchpad import Sketchpad
from agents.relocation.value import Value
from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.kernels.jit import threaded
from yard_env.relocation.moves import Layouts, layout_at

_PARENT_WEIGHT = 0.5
"""Of a state's own V, in its moves' claim to be valued. At 1, states kept for variety get none."""


def guess_regrets(
    value: Value,
    states: Layouts,
    ahead: int | None,
    options: Ints,
    regrets: Floats,
    first: int,
    last: int,
) -> None:
    """Fill `regrets`, which is shaped like `options`, for the states from `first` to `last`."""
    slots, pad = options.shape[1], value.tools(*states.slots.shape[1:])[1]
    rows, numbers = np.empty((slots, FEATURES), np.float32), np.arange(slots)
    _guess(value.own_proposer(), pad, states, ahead, options, regrets, rows, numbers, first, last)


def best_of_all(values: Floats, count: int, regrets: Floats) -> Mask:
    """Choose about `count` of a level's moves. `values` are those of its states."""
    if count >= regrets.size:
        return np.isfinite(regrets)
    claims = regrets + (_PARENT_WEIGHT * values).astype(np.float32)[:, None]
    chosen: Mask = claims <= np.partition(claims, count - 1, axis=None)[count - 1]
    return chosen


def best_of_each(count: int, regrets: Floats) -> Mask:
    """Choose `count` moves of each state."""
    chosen: Mask = regrets <= np.sort(regrets)[:, :count][:, -1:]
    return chosen


@threaded
def _guess(
    network: Network,
    pad: Sketchpad,
    states: Layouts,
    ahead: int | None,
    options: Ints,
    regrets: Floats,
    rows: Floats,
    numbers: Ints,
    first: int,
    last: int,
) -> None:
    for parent in range(first, last):
        count = describe_moves(pad, layout_at(states, parent), ahead, options[parent], rows)
        score_rows(network, rows, numbers[:count], regrets[parent])


@threaded
def describe_options(
    pad: Sketchpad, states: Layouts, ahead: int | None, options: Ints, rows: Floats
) -> None:
    """Write a row for each move that a state lists, in the order of `options`."""
    written = 0
    for parent in range(len(options)):
        state = layout_at(states, parent)
        written += describe_moves(pad, state, ahead, options[parent], rows[written:])
