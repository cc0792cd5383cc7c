"""Iterative-deepening branch and bound, where any top container may move.

A plan is a series of *runs*: moves ahead of need, then one move of a blocker. Of equivalent plans,
only the laziest is searched:

- each move of a run leads, through shared stacks, to the blocker's; any other could wait;
- of a run's moves that share no stack, the one from the stack further left comes first.

A container never moves again where one move would have done. States between runs go in a table.
"""

from typing import NamedTuple

import numpy as np

from baselines.relocation.bounds import Bounder
from baselines.relocation.branch_and_bound import is_new, new_table
from baselines.relocation.deepening import EXHAUSTED, FOUND, PAUSED, Deepening, root_of
from baselines.relocation.shortlist import list_drops
from baselines.unrestricted.bounds import extras_bound, lower_bound
from yard_env.kernels.arrays import Ints
from yard_env.kernels.jit import hot, inline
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
            child, in_hand = search.frames[depth + 1], limit - depth - 1
            if child.badly_placed == 0:
                return FOUND
            spare, within_run = in_hand - child.badly_placed, child.run_began <= depth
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
    """`tried` counts through the blocker's drops, and then through all pairs of stacks."""
    bay, frame = search.bay, search.frames[depth]
    stacks, target = len(bay.heights), search.bounder.stack_of[frame.target]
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
    source, stack = pair // SOURCE_UNIT, pair % SOURCE_UNIT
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
        source, stack = source + 1, 0
    return _NO_MOVE


@inline
def _change_in_badly_placed(search: Search, source: int, stack: int) -> int:
    leaves = min(top_of(search.bay, source), search.bounder.staying)
    return int(earliest_in(search.bay, stack) < leaves) - (earliest_in(search.bay, source) < leaves)


@inline
def _is_useful(search: Search, source: int, stack: int, spare: int) -> bool:
    """Affordable, and the container could not have come here at once, or waited where it was."""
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
    """Whether every move of the run leads to this one."""
    search.progress[2] += 1
    needed_by, check = search.needed_by, search.progress[2]
    needed_by[source] = needed_by[stack] = check
    for earlier in range(depth - 1, search.frames[depth].run_began - 1, -1):
        start, end = divmod(search.frames[earlier].move, SOURCE_UNIT)
        if needed_by[start] != check and needed_by[end] != check:
            return False
        needed_by[start] = needed_by[end] = check
    return True


@inline
def _make(search: Search, depth: int, move: int) -> None:
    bay, stack_of, touched_at = search.bay, search.bounder.stack_of, search.touched_at
    frame, child = search.frames[depth], search.frames[depth + 1]
    source, stack, target = move // SOURCE_UNIT, move % SOURCE_UNIT, frame.target
    mover = top_of(bay, source)
    child.badly_placed = frame.badly_placed + _change_in_badly_placed(search, source, stack)
    child.run_began = depth + 1 if source == stack_of[target] else frame.run_began
    frame.move, frame.last_moved, frame.last_origin = (
        move,
        search.moved_at[mover],
        search.origin[mover],
    )
    frame.source_touched, frame.stack_touched = touched_at[source], touched_at[stack]
    relocate(bay, source, stack)
    stack_of[mover], search.origin[mover] = stack, source
    search.moved_at[mover] = touched_at[source] = touched_at[stack] = 2 * depth + 2
    while child.badly_placed and top_of(bay, stack_of[target]) == target:
        search.was_touched_at[target] = touched_at[stack_of[target]]
        touched_at[stack_of[target]] = 2 * depth + 3
        pop(bay, stack_of[target])
        target += 1
    child.target, child.tried = target, 0


@inline
def _undo(search: Search, depth: int) -> None:
    bay, stack_of, frame = search.bay, search.bounder.stack_of, search.frames[depth]
    for target in range(search.frames[depth + 1].target - 1, frame.target - 1, -1):
        push(bay, stack_of[target], target)
        search.touched_at[stack_of[target]] = search.was_touched_at[target]
    source, stack = frame.move // SOURCE_UNIT, frame.move % SOURCE_UNIT
    mover = top_of(bay, stack)
    relocate(bay, stack, source)
    stack_of[mover], search.moved_at[mover] = source, frame.last_moved
    search.origin[mover] = frame.last_origin
    search.touched_at[source], search.touched_at[stack] = frame.source_touched, frame.stack_touched


branch_and_bound = Deepening(
    new_search=_new_search,
    search=_search,
    nodes_between_pauses=lambda bay: (
        _WORK_BETWEEN_PAUSES // max(bay.containers * len(bay.stacks), 1)
    ),
    lower_bound=lower_bound,
)
