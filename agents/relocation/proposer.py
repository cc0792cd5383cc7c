"""A small network that guesses which moves are worth valuing, and its features of a move.

For each move it guesses the *regret*: the move itself, plus V after it, less V before it.

A bay is described once for all its moves, which costs far less than describing the bay after each.
Times are in turns from now. A *margin* is one pickup's turn minus another's.
"""

import numpy as np

from agents.core.encoding import scales_of
from agents.core.network import Network, score_rows
from agents.relocation.features import Sketchpad, as_token, moved_from
from agents.relocation.value import Value, sketch_of
from yard_env.core.arrays import Floats, Ints, Mask, overwrite, view_as
from yard_env.core.jit import hot, inline, signed, threaded, unsigned
from yard_env.core.vectors import ABSENT, TOO_LATE, count_from, greatest_below
from yard_env.relocation.moves import (
    NO_STACK,
    SOURCE_UNIT,
    Layout,
    Layouts,
    earliest_in,
    layout_at,
    target_stack,
    top_of,
)

_PARENT_WEIGHT = 0.5
"""Of a state's own V, in its moves' claim to be valued. At 1, states kept for variety get none."""


class MoveToken:
    """One move's features, each with its typical size."""

    # Of the bay, and of the container on top of the target's stack.
    stacks: float = 6
    containers: float = 30
    still_to_dig: float = 3
    blocker_good_stacks: float = 1
    blocker_greedy_repeats: float = 1
    # Of the mover, and of its stack without it.
    is_ahead: float = 1
    leaves: float = 20
    to_blocker: float = 8
    good_stacks: float = 1
    latest_margin: float = 8
    source_due: float = 10
    source_margin: float = 8
    source_to_blocker: float = 8
    source_height: float = 4
    source_cover: float = 2  # the containers above its earliest
    next_margin: float = 8  # of the container beneath
    next_good_stacks: float = 1
    # What the mover's token says of its move when it is needed. A well-placed one has none.
    later_good_stacks: float = 2
    later_margin: float = 6
    greedy_margin: float = 6
    greedy_repeats: float = 1
    # Of the destination.
    is_good: float = 1
    margin: float = 6
    due: float = 10
    room: float = 2
    is_empty: float = 1
    cover: float = 2
    top_margin: float = 8
    top_greedy_repeats: float = 1
    due_to_blocker: float = 8
    later_stacks: float = 2
    horizon_margin: float = 8  # of the latest stack when this one is dug into
    # What else could have stood between the destination's earliest and the mover.
    tops_in_gap: float = 1
    dug_in_gap: float = 1
    movers_in_gap: float = 4


SCALES = scales_of(MoveToken)
FEATURES = len(SCALES)
_as_move_token = view_as(MoveToken)


@hot
def describe_moves(
    pad: Sketchpad, bay: Layout, ahead: int | None, moves: Ints, rows: Floats
) -> int:
    """Write a row for each move, and return how many. A negative entry of `moves` is none."""
    sketch_of(pad, bay, True, ahead)
    target = target_stack(bay)
    first = earliest_in(bay, target)
    count = 0
    for stack in range(len(bay.heights)):
        count += bay.heights[stack]
    _note_stacks(pad, bay, target, first, count)
    written = 0
    last_source = NO_STACK
    for move in moves:
        if move < 0:
            continue
        source, stack = divmod(move, SOURCE_UNIT)
        row = _as_move_token(rows[unsigned(written)])
        if source == last_source:
            overwrite(row, _as_move_token(rows[unsigned(written - 1)]))
        else:
            _describe_source(pad, bay, target, source, first, count, row)
        _describe_destination(pad, bay, target, source, stack, first, count, row)
        written = written + 1
        last_source = source
    return written


@inline
def _note_stacks(pad: Sketchpad, bay: Layout, target: int, first: int, count: int) -> None:
    # `keys` are the open stacks' earliest turns, and `under` how deep those lie.
    for stack in range(len(pad.keys)):
        pad.keys[stack] = pad.loose[stack] = ABSENT
    for stack in range(len(bay.heights)):
        height = bay.heights[stack]
        earliest = earliest_in(bay, stack)
        cover = 0
        while cover < height and bay.slots[stack, height - 1 - cover] != earliest:
            cover += 1
        pad.under[stack] = cover
        if cover and stack != target:
            pad.loose[stack] = top_of(bay, stack) - first
        if height < bay.tiers and stack != target:
            pad.keys[stack] = min(earliest - first, count)


@inline
def _greedy_repeats(pad: Sketchpad, turn: int) -> int:
    token = pad.token_of[unsigned(turn)]
    return -1 if token == ABSENT else signed(as_token(pad.tokens[unsigned(token)]).greedy_repeats)


@inline
def _describe_source(
    pad: Sketchpad, bay: Layout, target: int, source: int, first: int, count: int, row: MoveToken
) -> None:
    stacks = len(bay.heights)
    height = bay.heights[source] - 1
    blocker = top_of(bay, target) - first
    mover = top_of(bay, source) - first
    due = min(bay.earliest[source, height] - first, count)
    beneath = bay.slots[source, height - 1] - first if height else count
    row.stacks = stacks
    row.containers = count
    row.still_to_dig = pad.under[target]
    row.blocker_good_stacks = count_from(pad.keys, stacks, blocker)
    row.blocker_greedy_repeats = _greedy_repeats(pad, blocker)
    row.is_ahead = source != target
    row.leaves = mover
    row.to_blocker = mover - blocker
    row.good_stacks = count_from(pad.keys, stacks, mover + 1)
    row.latest_margin = greatest_below(pad.keys, stacks, TOO_LATE) - mover
    row.source_due = due
    row.source_margin = due - mover
    row.source_to_blocker = due - blocker
    row.source_height = height
    row.source_cover = pad.under[source]
    row.next_margin = beneath - mover
    row.next_good_stacks = count_from(pad.keys, stacks, beneath + 1)
    row.greedy_repeats = _greedy_repeats(pad, mover)
    row.later_good_stacks = row.later_margin = row.greedy_margin = 0
    if due < mover:
        token = as_token(pad.tokens[unsigned(pad.token_of[unsigned(mover)])])
        row.later_good_stacks = token.good_stacks
        row.later_margin = token.tightest_margin
        row.greedy_margin = token.greedy_margin


@inline
def _describe_destination(
    pad: Sketchpad,
    bay: Layout,
    target: int,
    source: int,
    stack: int,
    first: int,
    count: int,
    row: MoveToken,
) -> None:
    stacks = len(bay.heights)
    height = bay.heights[stack]
    mover = top_of(bay, source) - first
    due = signed(pad.keys[stack])
    top = top_of(bay, stack) - first if height else count
    row.is_good = due > mover
    row.margin = due - mover
    row.due = due
    row.room = bay.tiers - height - 1
    row.is_empty = height == 0
    row.cover = pad.under[stack]
    row.top_margin = top - mover
    row.top_greedy_repeats = _greedy_repeats(pad, top) if height else -1
    row.due_to_blocker = due - (top_of(bay, target) - first)
    row.later_stacks = count_from(pad.keys, stacks, due + 1)
    row.horizon_margin = min(pad.horizon[unsigned(due)], count) - mover if due < mover else 0
    low = min(mover, due) + 1
    high = max(mover, due)
    row.tops_in_gap = count_from(pad.loose, stacks, low) - count_from(pad.loose, stacks, high)
    row.movers_in_gap = moved_from(pad.moved, low, count) - moved_from(pad.moved, high, count)
    dug = 0
    for tier in range(bay.heights[target] - pad.under[target], bay.heights[target]):
        dug += low <= bay.slots[target, tier] - first < high
    row.dug_in_gap = dug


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
    slots = options.shape[1]
    pad = value.tools(*states.slots.shape[1:])[1]
    rows = np.empty((slots, FEATURES), np.float32)
    numbers = np.arange(slots)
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
