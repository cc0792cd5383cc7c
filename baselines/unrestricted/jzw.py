"""Jin, Zhu and Lim's rule, which the literature calls JZW, and their look-ahead with it.

The blocker goes to its tightest good stack. If it has none, one is *vacated*: a well-placed top
container moves on to a good stack of its own. Before any good drop, badly placed top containers
*fill the gap* between that stack and the mover. Failing both, the blocker goes to the latest stack.
"""

from time import perf_counter

import numpy as np

from baselines.relocation.rules import list_drops
from yard_env.core.arrays import Ints
from yard_env.core.jit import hot, inline
from yard_env.relocation.moves import (
    NEVER,
    NO_STACK,
    SOURCE_UNIT,
    Layout,
    Layouts,
    can_drop,
    clone,
    copy_into,
    earliest_in,
    empty_layouts,
    layout_at,
    make_move,
    take_free_pickups,
    target_stack,
    top_of,
)

MOST_SOURCES = 11
"""In a wider bay, only so many stacks offer their top container."""
_NONE_LEFT = 2**62

_GOOD_DROPS = 3
_DROPS = 6
_DEEP_BELOW = 3_000
"""A bay of more containers times stacks is searched one move deep, and not two."""


@inline
def beneath_top(bay: Layout, stack: int) -> int:
    """Return the earliest pickup under a stack's top container."""
    return bay.earliest[stack, bay.heights[stack] - 1]


@hot
def jzw(bay: Layout, target: int) -> int:
    """Return the move to make. `target` is the target's stack."""
    blocker = mover = top_of(bay, target)
    source = target
    stack = _tightest(bay, target, blocker)
    if stack == NO_STACK:
        latest = _latest_before(bay, target, NEVER + 1)
        mover = 0
        for other in range(len(bay.heights)):
            if other != target and bay.heights[other] and beneath_top(bay, other) > blocker:
                top = top_of(bay, other)
                if mover < top < min(beneath_top(bay, other), earliest_in(bay, latest)):
                    source = other
                    mover = top
        if source == target:
            return target * SOURCE_UNIT + _bad_drop(bay, target, latest)
        stack = _tightest(bay, target, mover)
    if bay.heights[stack] + 1 < bay.tiers:
        for other in range(len(bay.heights)):
            if other != target and bay.heights[other]:
                top = top_of(bay, other)
                if max(mover, beneath_top(bay, other)) < top < earliest_in(bay, stack):
                    source = other
                    mover = top
    return source * SOURCE_UNIT + stack


@inline
def _tightest(bay: Layout, target: int, mover: int) -> int:
    found = NO_STACK
    least = NEVER + 1
    for stack in range(len(bay.heights)):
        if mover < earliest_in(bay, stack) < least and can_drop(bay, target, stack):
            found = stack
            least = earliest_in(bay, stack)
    return found


@inline
def _latest_before(bay: Layout, target: int, limit: int) -> int:
    found = NO_STACK
    latest = 0
    for stack in range(len(bay.heights)):
        if latest < earliest_in(bay, stack) < limit and can_drop(bay, target, stack):
            found = stack
            latest = earliest_in(bay, stack)
    return found


@inline
def _bad_drop(bay: Layout, target: int, latest: int) -> int:
    # The latest stack's last slot is kept for a blocker that leaves sooner than this one.
    if bay.heights[latest] + 1 == bay.tiers:
        tier = bay.heights[target] - 2
        second = _latest_before(bay, target, earliest_in(bay, latest))
        while second != NO_STACK and bay.slots[target, tier] != earliest_in(bay, target):
            if bay.slots[target, tier] < top_of(bay, target):
                return second
            tier -= 1
    return latest


@hot
def play_jzw(bay: Layout, moves: Ints) -> int:
    """Go on until the bay is empty or `moves` is full. Returns how many moves were made."""
    count = 0
    target = take_free_pickups(bay)
    while target != NO_STACK and count < len(moves):
        moves[count] = jzw(bay, target)
        target = make_move(bay, moves[count])
        count += 1
    return count


@hot
def list_moves_ahead(bay: Layout, target: int, each: int, moves: Ints, count: int) -> int:
    """Append min-max's first `each` drops for the top of other stacks. Returns the new count."""
    stacks = len(bay.heights)
    last = -1
    if stacks - 1 <= MOST_SOURCES:
        for source in range(stacks):
            if source != target and bay.heights[source]:
                count = list_drops(bay, source, target, each, each, moves, count)
        return count
    favourite = jzw(bay, target) // SOURCE_UNIT
    for _ in range(MOST_SOURCES):
        following = _NONE_LEFT
        for source in range(stacks):
            if source != target and bay.heights[source]:
                key = (source != favourite) * _remoteness(
                    bay, target, source
                ) * SOURCE_UNIT + source
                following = key if last < key < following else following
        if following == _NONE_LEFT:
            break
        count = list_drops(bay, following % SOURCE_UNIT, target, each, each, moves, count)
        last = following
    return count


@inline
def _remoteness(bay: Layout, target: int, source: int) -> int:
    # First come the tops that could lie just under the blocker, or that keep it off a stack.
    blocker = top_of(bay, target)
    top = top_of(bay, source)
    beneath = beneath_top(bay, source)
    if top > max(blocker, beneath):
        return top - blocker
    return blocker - top if top < blocker < beneath else NEVER + top


def finish_with_jzw(bay: Layout) -> list[int]:
    """Empty `bay` in place."""
    moves = list[int]()
    batch = np.empty(256, np.int32)
    while count := play_jzw(bay, batch):
        moves += batch[:count].tolist()
    return moves


def greedy_look_ahead(root: Layout, deadline: float = np.inf) -> list[int]:
    """Follow the best whole plan met so far, one move at a time."""
    bay = clone(root)
    made = 0
    take_free_pickups(bay)
    plan = np.array(finish_with_jzw(clone(bay)), np.int32)
    length = len(plan)
    trials = empty_layouts(2, *bay.slots.shape)
    lists = np.empty((2, _DROPS + MOST_SOURCES), np.int32)
    line = plan.copy()
    deep = int(bay.heights.sum()) * len(bay.heights) < _DEEP_BELOW
    while made < length and perf_counter() < deadline:
        length = made + _improve(bay, deep, plan[made:length], line, trials, lists)
        make_move(bay, int(plan[made]))
        made += 1
    return plan[:length].tolist()


@inline
def _shortlist(bay: Layout, moves: Ints) -> int:
    target = target_stack(bay)
    if target == NO_STACK:
        return 0
    count = list_drops(bay, target, target, _GOOD_DROPS, _DROPS, moves, 0)
    return list_moves_ahead(bay, target, 1, moves, count)


@hot
def _improve(bay: Layout, deep: bool, plan: Ints, line: Ints, trials: Layouts, lists: Ints) -> int:
    """Overwrite `plan` with any shorter line from `bay`. Returns its length."""
    length = len(plan)
    child = layout_at(trials, 0)
    leaf = layout_at(trials, 1)
    for first in range(_shortlist(bay, lists[0])):
        line[0] = lists[0, first]
        copy_into(child, bay)
        make_move(child, line[0])
        # Number -1 leaves the second move to the rule.
        for second in range(-1, _shortlist(child, lists[1]) if deep and length > 2 else 0):
            copy_into(leaf, child)
            given = 1 + (second >= 0)
            if second >= 0:
                line[1] = lists[1, second]
                make_move(leaf, line[1])
            found = given + play_jzw(leaf, line[given:length])
            if found < length:
                length = found
                for index in range(length):
                    plan[index] = line[index]
    return length
