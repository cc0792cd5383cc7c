"""A lower bound, and iterative-deepening branch and bound, where any top container may move.

A plan is a series of *runs*: moves ahead of need, then one move of a blocker. Of equivalent plans,
only the laziest is searched:

- each move of a run leads, through shared stacks, to the blocker's; any other could wait;
- of a run's moves that share no stack, the one from the stack further left comes first.

A container never moves again where one move would have done. States between runs go in a table.

Each container above an earlier pickup moves once. Call any other move an *extra*. Taking containers
out of a bay never adds extras, so the bay is emptied in thought with its blockers vanishing.
Without an extra, no stack becomes more inviting before the target has left. So where the target's
blockers cannot all find good stacks, an extra falls on one of them, or on the highest container of
some other stack that has no free move. Those make a *layer* (after Tricoire et al., and Jin and
Tanaka). It counts one, and is taken out, so that no extra counts twice.

Containers that stay count as one turn, the last, so none of them blocks another.
"""

from typing import NamedTuple

import numpy as np

from baselines.relocation.bounds import Bounder, count_badly_placed, new_bounder
from baselines.relocation.branch_and_bound import (
    EXHAUSTED,
    FOUND,
    PAUSED,
    Deepening,
    is_new,
    new_table,
    root_of,
)
from baselines.relocation.rules import list_drops
from yard_env.core.arrays import Ints
from yard_env.core.jit import hot, inline, signed, unsigned
from yard_env.core.vectors import ABSENT, TOO_LATE, copy_array, greatest_below, least_from, put
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import (
    SOURCE_UNIT,
    Layout,
    earliest_in,
    is_distinct_drop,
    pop,
    push,
    relocate,
    top_of,
)

_WORK_BETWEEN_PAUSES = 2_000_000  # nodes times containers times stacks: a few milliseconds
_NO_MOVE = -1
_FRAME = np.dtype(
    [
        (name, np.int32)
        for name in (
            *("target", "badly_placed", "run_began", "drops", "tried", "move"),
            *("last_moved", "last_origin", "source_touched", "stack_touched"),
        )
    ]
)


def lower_bound(bay: Bay, turns: Ints | None = None) -> int:
    """Return a number of relocations that no plan can beat, whichever containers it moves."""
    layout = bay.layout(bay.pickup_turns() if turns is None else turns)
    extras = extras_bound(new_bounder(layout, bay.pickups), layout, np.iinfo(np.int32).max)
    return count_badly_placed(layout, bay.pickups) + extras


@inline
def _set_height(work: Bounder, layout: Layout, stack: int, height: int) -> None:
    # A full stack counts as open if its top is badly placed, as that may leave at no cost.
    row = unsigned(stack)
    due = min(layout.earliest[row, unsigned(height)], work.ground + stack)
    closed = height == layout.tiers and layout.slots[row, unsigned(height - 1)] == due
    work.heights[row] = height
    put(work.dues, stack, due)
    put(work.keys, stack, ABSENT if closed else due)


@hot
def extras_bound(work: Bounder, layout: Layout, enough: int) -> int:
    """Bound the relocations beyond one for each badly placed container. Stops early at `enough`."""
    stacks = len(layout.heights)
    extras = 0
    for stack in range(stacks):
        _set_height(work, layout, stack, layout.heights[stack])
    while extras < enough:
        target = least_from(work.dues, stacks, 0)
        if target >= work.staying:
            break
        source = signed(work.stack_of[unsigned(target)])
        row = unsigned(source)
        latest = greatest_below(work.keys, stacks, TOO_LATE)
        tier = work.heights[row] - 1
        blocked = False
        if layout.slots[row, unsigned(tier)] != target:
            tier, blocked = _place_blockers(work, layout, source, target)
        if not blocked:
            _set_height(work, layout, source, tier)
            continue
        extras += 1
        for stack in range(stacks):
            height = tier + 1 if stack == source else _under_obstacle(work, layout, stack, latest)
            _set_height(work, layout, stack, height)
    return extras


@inline
def _place_blockers(work: Bounder, layout: Layout, source: int, target: int) -> tuple[int, bool]:
    """Put each blocker on its tightest good stack.

    Returns the tier reached, and whether one found none.
    """
    stacks = len(layout.heights)
    row = unsigned(source)
    keys = work.open_keys
    copy_array(keys, work.keys)
    tier = work.heights[row] - 1
    while layout.slots[row, unsigned(tier)] != target:
        leaves = min(layout.slots[row, unsigned(tier)], work.staying)
        key = least_from(keys, stacks, leaves)
        tier = tier - 1
        if key == TOO_LATE:
            return tier, True
        if leaves < work.staying:
            # A blocker that is a key now keeps the stack that it covers in `until`.
            is_blocker = key < work.ground and work.stack_of[unsigned(key)] == source
            stack = work.until[unsigned(key)] if is_blocker else work.stack_of[unsigned(key)]
            work.until[unsigned(leaves)] = stack
            put(keys, stack, leaves)
    return tier, False


@inline
def _under_obstacle(work: Bounder, layout: Layout, stack: int, latest: int) -> int:
    """Return the height beneath the stack's highest container that cannot move at no cost."""
    row = unsigned(stack)
    tier = work.heights[row] - 1
    due = work.dues[row]
    while tier > 0 and due < min(layout.slots[row, unsigned(tier)], work.staying) <= latest:
        tier -= 1
    return max(tier, 0)


class Search(NamedTuple):
    """One round's depth-first search. Move k, from 1, is at time 2k, and its pickups at 2k + 1."""

    bay: Layout
    bounder: Bounder
    frames: Ints  # [depth]
    drops: Ints  # [depth]: the blocker's moves, best first
    moved_at: Ints  # [priority]
    origin: Ints  # [priority]: the stack that it last came from
    touched_at: Ints  # [stack]
    was_touched_at: Ints  # [priority]: its stack's time before it was picked up
    needed_by: Ints  # [stack]: the number of the last check that found it on the blocker's way
    table: Ints
    progress: Ints  # depth, nodes, checks


def _new_search(bay: Bay, limit: int, nodes_before: int) -> Search:
    layout, bounder, frames = root_of(bay, _FRAME, limit)
    stacks = len(bay.stacks)
    moved_at, origin, was_touched_at = np.zeros((3, bounder.ground), np.int32)
    return Search(
        bay=layout,
        bounder=bounder,
        frames=frames,
        drops=np.zeros((limit + 1, stacks), np.int32),
        moved_at=moved_at,
        origin=origin,
        touched_at=np.zeros(stacks, np.int32),
        was_touched_at=was_touched_at,
        needed_by=np.zeros(stacks, np.int64),
        table=new_table(nodes_before),
        progress=np.zeros(3, np.int64),
    )


@hot
def _search(search: Search, limit: int, batch: int) -> int:
    depth = search.progress[0]
    for _ in range(batch):
        move = _next_move(search, depth, limit - depth)
        if move != _NO_MOVE:
            _make(search, depth, move)
            search.progress[1] += 1
            child = search.frames[depth + 1]
            in_hand = limit - depth - 1
            if child.badly_placed == 0:
                return FOUND
            spare = in_hand - child.badly_placed
            within_run = child.run_began <= depth
            hopeful = extras_bound(search.bounder, search.bay, spare + 1) <= spare
            depth += 1
            if hopeful and (within_run or is_new(search.table, search.bay, in_hand)):
                continue
        depth -= 1
        if depth < 0:
            return EXHAUSTED
        _undo(search, depth)
    search.progress[0] = depth
    return PAUSED


@inline
def _next_move(search: Search, depth: int, in_hand: int) -> int:
    # `tried` counts through the blocker's drops, and then through all pairs of stacks.
    bay = search.bay
    frame = search.frames[depth]
    stacks = len(bay.heights)
    target = search.bounder.stack_of[frame.target]
    spare = in_hand - frame.badly_placed
    if frame.tried == 0:
        frame.drops = list_drops(bay, target, target, stacks, stacks, search.drops[depth], 0)
    while frame.tried < frame.drops:
        move = search.drops[depth, frame.tried]
        frame.tried += 1
        stack = move % SOURCE_UNIT
        if _is_useful(search, target, stack, spare) and _ends_run(search, depth, target, stack):
            return move
    pair = frame.tried - frame.drops
    source = pair // SOURCE_UNIT
    stack = pair % SOURCE_UNIT
    while source < stacks:
        while stack < stacks and source != target and bay.heights[source]:
            if (
                _is_useful(search, source, stack, spare)
                and is_distinct_drop(bay, source, stack)
                and _is_in_order(search, depth, source, stack)
            ):
                frame.tried = frame.drops + source * SOURCE_UNIT + stack + 1
                return source * SOURCE_UNIT + stack
            stack += 1
        source = source + 1
        stack = 0
    return _NO_MOVE


@inline
def _change_in_badly_placed(search: Search, source: int, stack: int) -> int:
    leaves = min(top_of(search.bay, source), search.bounder.staying)
    return int(earliest_in(search.bay, stack) < leaves) - (earliest_in(search.bay, source) < leaves)


@inline
def _is_useful(search: Search, source: int, stack: int, spare: int) -> bool:
    # Affordable, and the container could not have come here at once, or waited where it was.
    if _change_in_badly_placed(search, source, stack) >= spare:
        return False
    mover = top_of(search.bay, source)
    then = search.moved_at[mover]
    return then == 0 or (
        search.touched_at[stack] > then and search.touched_at[search.origin[mover]] > then
    )


@inline
def _is_in_order(search: Search, depth: int, source: int, stack: int) -> bool:
    touched = max(search.touched_at[source], search.touched_at[stack])
    since = max(touched // 2, search.frames[depth].run_began)
    for earlier in range(since, depth):
        if search.frames[earlier].move // SOURCE_UNIT > source:
            return False
    return True


@inline
def _ends_run(search: Search, depth: int, source: int, stack: int) -> bool:
    """Return whether every move of the run leads to this one."""
    search.progress[2] += 1
    needed_by = search.needed_by
    check = search.progress[2]
    needed_by[source] = needed_by[stack] = check
    for earlier in range(depth - 1, search.frames[depth].run_began - 1, -1):
        start, end = divmod(search.frames[earlier].move, SOURCE_UNIT)
        if needed_by[start] != check and needed_by[end] != check:
            return False
        needed_by[start] = needed_by[end] = check
    return True


@inline
def _make(search: Search, depth: int, move: int) -> None:
    bay = search.bay
    stack_of = search.bounder.stack_of
    touched_at = search.touched_at
    frame = search.frames[depth]
    child = search.frames[depth + 1]
    source = move // SOURCE_UNIT
    stack = move % SOURCE_UNIT
    target = frame.target
    mover = top_of(bay, source)
    child.badly_placed = frame.badly_placed + _change_in_badly_placed(search, source, stack)
    child.run_began = depth + 1 if source == stack_of[target] else frame.run_began
    frame.move = move
    frame.last_moved = search.moved_at[mover]
    frame.last_origin = search.origin[mover]
    frame.source_touched = touched_at[source]
    frame.stack_touched = touched_at[stack]
    relocate(bay, source, stack)
    stack_of[mover] = stack
    search.origin[mover] = source
    search.moved_at[mover] = touched_at[source] = touched_at[stack] = 2 * depth + 2
    while child.badly_placed and top_of(bay, stack_of[target]) == target:
        search.was_touched_at[target] = touched_at[stack_of[target]]
        touched_at[stack_of[target]] = 2 * depth + 3
        pop(bay, stack_of[target])
        target += 1
    child.target = target
    child.tried = 0


@inline
def _undo(search: Search, depth: int) -> None:
    bay = search.bay
    stack_of = search.bounder.stack_of
    frame = search.frames[depth]
    for target in range(search.frames[depth + 1].target - 1, frame.target - 1, -1):
        push(bay, stack_of[target], target)
        search.touched_at[stack_of[target]] = search.was_touched_at[target]
    source = frame.move // SOURCE_UNIT
    stack = frame.move % SOURCE_UNIT
    mover = top_of(bay, stack)
    relocate(bay, stack, source)
    stack_of[mover] = source
    search.moved_at[mover] = frame.last_moved
    search.origin[mover] = frame.last_origin
    search.touched_at[source] = frame.source_touched
    search.touched_at[stack] = frame.stack_touched


branch_and_bound = Deepening(
    new_search=_new_search,
    search=_search,
    nodes_between_pauses=lambda bay: (
        _WORK_BETWEEN_PAUSES // max(bay.containers * len(bay.stacks), 1)
    ),
    lower_bound=lower_bound,
)
