"""Describes each move that a bay offers, without making it. Priorities have no gap.

Times are in turns from now. A bay is described once, so a move costs far less than the bay after
it would. A *margin* is one pickup's turn minus another's.
"""

from agents.encoding import FeatureList
from agents.relocation import features as of_token
from agents.relocation.features import moved_from
from agents.relocation.sketchpad import Sketchpad
from agents.relocation.value import sketch_of
from yard_env.kernels.arrays import Floats, Ints
from yard_env.kernels.jit import hot, inline, signed, unsigned
from yard_env.kernels.simd import ABSENT, TOO_LATE, count_from, greatest_below
from yard_env.relocation.moves import (
    NO_STACK,
    SOURCE_UNIT,
    Layout,
    earliest_in,
    target_stack,
    top_of,
)

SCALES = FeatureList()
_feature = SCALES.add

# Of the bay, and of the container on top of the target's stack.
STACKS = _feature("stacks", 6)
CONTAINERS = _feature("containers", 30)
STILL_TO_DIG = _feature("still_to_dig", 3)
BLOCKER_GOOD_STACKS = _feature("blocker_good_stacks", 1)
BLOCKER_GREEDY_REPEATS = _feature("blocker_greedy_repeats", 1)
# Of the mover, and of its stack without it.
IS_AHEAD = _feature("is_ahead", 1)
LEAVES = _feature("leaves", 20)
TO_BLOCKER = _feature("to_blocker", 8)
GOOD_STACKS = _feature("good_stacks", 1)
LATEST_MARGIN = _feature("latest_margin", 8)
SOURCE_DUE = _feature("source_due", 10)
SOURCE_MARGIN = _feature("source_margin", 8)
SOURCE_TO_BLOCKER = _feature("source_to_blocker", 8)
SOURCE_HEIGHT = _feature("source_height", 4)
SOURCE_COVER = _feature("source_cover", 2)  # the containers above its earliest
NEXT_MARGIN = _feature("next_margin", 8)  # of the container beneath
NEXT_GOOD_STACKS = _feature("next_good_stacks", 1)
# What the mover's token says of its move when it is needed. A well-placed one has none.
LATER_GOOD_STACKS = _feature("later_good_stacks", 2)
LATER_MARGIN = _feature("later_margin", 6)
GREEDY_MARGIN = _feature("greedy_margin", 6)
GREEDY_REPEATS = _feature("greedy_repeats", 1)
# Of the destination.
IS_GOOD = _feature("is_good", 1)
MARGIN = _feature("margin", 6)
DUE = _feature("due", 10)
ROOM = _feature("room", 2)
IS_EMPTY = _feature("is_empty", 1)
COVER = _feature("cover", 2)
TOP_MARGIN = _feature("top_margin", 8)
TOP_GREEDY_REPEATS = _feature("top_greedy_repeats", 1)
DUE_TO_BLOCKER = _feature("due_to_blocker", 8)
LATER_STACKS = _feature("later_stacks", 2)
HORIZON_MARGIN = _feature("horizon_margin", 8)  # of the latest stack when this one is dug into
# What else could have stood between the destination's earliest and the mover.
TOPS_IN_GAP = _feature("tops_in_gap", 1)
DUG_IN_GAP = _feature("dug_in_gap", 1)
MOVERS_IN_GAP = _feature("movers_in_gap", 4)

FEATURES = len(SCALES)


@hot
def describe_moves(
    pad: Sketchpad, bay: Layout, ahead: int | None, moves: Ints, rows: Floats
) -> int:
    """Write a row for each move, and return how many. A negative entry of `moves` is none."""
    sketch_of(pad, bay, True, ahead)
    target = target_stack(bay)
    first, count = earliest_in(bay, target), 0
    for stack in range(len(bay.heights)):
        count += bay.heights[stack]
    _note_stacks(pad, bay, target, first, count)
    written, last_source = 0, NO_STACK
    for move in moves:
        if move < 0:
            continue
        source, stack = divmod(move, SOURCE_UNIT)
        row = rows[unsigned(written)]
        if source == last_source:
            for feature in range(IS_GOOD):
                row[feature] = rows[unsigned(written - 1), feature]
        else:
            _describe_source(pad, bay, target, source, first, count, row)
        _describe_destination(pad, bay, target, source, stack, first, count, row)
        written, last_source = written + 1, source
    return written


@inline
def _note_stacks(pad: Sketchpad, bay: Layout, target: int, first: int, count: int) -> None:
    """`keys` are the open stacks' earliest turns, and `under` how deep those lie."""
    for stack in range(len(pad.keys)):
        pad.keys[stack] = pad.loose[stack] = ABSENT
    for stack in range(len(bay.heights)):
        height, earliest, cover = bay.heights[stack], earliest_in(bay, stack), 0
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
    return -1 if token == ABSENT else signed(pad.tokens[unsigned(token), of_token.GREEDY_REPEATS])


@inline
def _describe_source(
    pad: Sketchpad, bay: Layout, target: int, source: int, first: int, count: int, row: Floats
) -> None:
    stacks, height = len(bay.heights), bay.heights[source] - 1
    blocker, mover = top_of(bay, target) - first, top_of(bay, source) - first
    due = min(bay.earliest[source, height] - first, count)
    beneath = bay.slots[source, height - 1] - first if height else count
    row[STACKS], row[CONTAINERS], row[STILL_TO_DIG] = stacks, count, pad.under[target]
    row[BLOCKER_GOOD_STACKS] = count_from(pad.keys, stacks, blocker)
    row[BLOCKER_GREEDY_REPEATS] = _greedy_repeats(pad, blocker)
    row[IS_AHEAD], row[LEAVES], row[TO_BLOCKER] = source != target, mover, mover - blocker
    row[GOOD_STACKS] = count_from(pad.keys, stacks, mover + 1)
    row[LATEST_MARGIN] = greatest_below(pad.keys, stacks, TOO_LATE) - mover
    row[SOURCE_DUE], row[SOURCE_MARGIN], row[SOURCE_TO_BLOCKER] = due, due - mover, due - blocker
    row[SOURCE_HEIGHT], row[SOURCE_COVER] = height, pad.under[source]
    row[NEXT_MARGIN] = beneath - mover
    row[NEXT_GOOD_STACKS] = count_from(pad.keys, stacks, beneath + 1)
    row[GREEDY_REPEATS] = _greedy_repeats(pad, mover)
    row[LATER_GOOD_STACKS] = row[LATER_MARGIN] = row[GREEDY_MARGIN] = 0
    if due < mover:
        token = pad.tokens[unsigned(pad.token_of[unsigned(mover)])]
        row[LATER_GOOD_STACKS] = token[of_token.GOOD_STACKS]
        row[LATER_MARGIN] = token[of_token.TIGHTEST_MARGIN]
        row[GREEDY_MARGIN] = token[of_token.GREEDY_MARGIN]


@inline
def _describe_destination(
    pad: Sketchpad,
    bay: Layout,
    target: int,
    source: int,
    stack: int,
    first: int,
    count: int,
    row: Floats,
) -> None:
    stacks, height = len(bay.heights), bay.heights[stack]
    mover, due = top_of(bay, source) - first, signed(pad.keys[stack])
    top = top_of(bay, stack) - first if height else count
    row[IS_GOOD], row[MARGIN], row[DUE] = due > mover, due - mover, due
    row[ROOM], row[IS_EMPTY], row[COVER] = bay.tiers - height - 1, height == 0, pad.under[stack]
    row[TOP_MARGIN] = top - mover
    row[TOP_GREEDY_REPEATS] = _greedy_repeats(pad, top) if height else -1
    row[DUE_TO_BLOCKER] = due - (top_of(bay, target) - first)
    row[LATER_STACKS] = count_from(pad.keys, stacks, due + 1)
    row[HORIZON_MARGIN] = min(pad.horizon[unsigned(due)], count) - mover if due < mover else 0
    low, high = min(mover, due) + 1, max(mover, due)
    row[TOPS_IN_GAP] = count_from(pad.loose, stacks, low) - count_from(pad.loose, stacks, high)
    row[MOVERS_IN_GAP] = moved_from(pad.moved, low, count) - moved_from(pad.moved, high, count)
    dug = 0
    for tier in range(bay.heights[target] - pad.under[target], bay.heights[target]):
        dug += low <= bay.slots[target, tier] - first < high
    row[DUG_IN_GAP] = dug
