"""Iterative-deepening branch and bound, for distinct priorities.

Each round asks whether a plan of `limit` relocations exists. It prunes by the lower bound, by a
table of the states already met with as many relocations in hand, and by one dominance rule: a
container never moves to a stack that has been untouched since its own last move, for it could
have gone there directly.
"""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from baselines.relocation.bounds import (
    Bounder,
    count_badly_placed,
    lower_bound,
    new_bounder,
    repeats_bound,
)
from baselines.relocation.rules import min_max_cost
from yard_env.core.arrays import Ints
from yard_env.core.jit import hot, inline
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import (
    Layout,
    earliest_in,
    fingerprint,
    is_distinct_drop,
    pop,
    push,
    relocate,
    take_free_pickups,
    target_stack,
    top_of,
)

PAUSED, FOUND, EXHAUSTED = range(3)

_SMALLEST_TABLE, _LARGEST_TABLE = 14, 23  # powers of two
_WORK_BETWEEN_PAUSES = 200_000  # nodes times containers: a few milliseconds
_LOW_BITS = np.uint64(0xFFFF)

_FRAME = np.dtype(
    [
        (name, np.int32)
        for name in ("target", "badly_placed", "tried", "move", "last_moved", "last_touched")
    ]
)


class Deepening(NamedTuple):
    """A branch and bound that asks for ever longer plans. It has one problem's parts."""

    new_search: Callable[[Bay, int, int], Any]
    """Makes a round's search, from the bay, the limit and the last round's nodes."""
    search: Callable[[Any, int, int], int]
    """Runs it up to the limit, for so many nodes."""
    nodes_between_pauses: Callable[[Bay], int]
    lower_bound: Callable[[Bay], int]

    def __call__(
        self, bay: Bay, start: Sequence[int], deadline: float, limit: int
    ) -> tuple[Sequence[int], int]:
        """Raise the bound `limit` until a plan meets it, or `start` does, or time is up.

        Returns the best plan and the bound.
        """
        nodes = 0
        batch = max(self.nodes_between_pauses(bay), 1)
        while limit < len(start) and perf_counter() < deadline:
            search = self.new_search(bay, limit, nodes)
            while (outcome := self.search(search, limit, batch)) == PAUSED:
                if perf_counter() >= deadline:
                    return start, limit
            if outcome == FOUND:
                return search.frames["move"][:limit].tolist(), limit
            limit = limit + 1
            nodes = int(search.progress[1])
        return start, limit

    def load_kernels(self, bay: Bay) -> None:
        """Run the search once, which a bay that the bound settles never does."""
        limit = self.lower_bound(bay)
        self.search(self.new_search(bay, limit, 0), limit, 1)


def root_of(bay: Bay, frame: np.dtype, limit: int) -> tuple[Layout, Bounder, Ints]:
    """Return the bay after its free pickups, its bounder, and a frame for each depth."""
    layout = bay.layout()
    bounder = new_bounder(layout, bay.pickups)
    take_free_pickups(layout)
    frames = np.zeros(limit + 1, frame)
    frames["target"][0] = earliest_in(layout, target_stack(layout))
    frames["badly_placed"][0] = count_badly_placed(layout, bay.pickups)
    return layout, bounder, frames


class Search(NamedTuple):
    """One round's depth-first search. Times are depths, from 1; 0 is never."""

    bay: Layout
    bounder: Bounder
    frames: Ints  # [depth]
    moved_at: Ints  # [priority]
    touched_at: Ints  # [stack]
    was_touched_at: Ints  # [priority]: its stack's time before it was picked up
    table: Ints
    progress: Ints  # depth, nodes


def _new_search(bay: Bay, limit: int, nodes_before: int) -> Search:
    layout, bounder, frames = root_of(bay, _FRAME, limit)
    return Search(
        layout,
        bounder,
        frames,
        moved_at=np.zeros(bounder.ground, np.int32),
        touched_at=np.zeros(len(bay.stacks), np.int32),
        was_touched_at=np.zeros(bounder.ground, np.int32),
        table=new_table(nodes_before),
        progress=np.zeros(2, np.int64),
    )


@hot
def _search(search: Search, limit: int, batch: int) -> int:
    depth = search.progress[0]
    for _ in range(batch):
        stack = _next_drop(search, depth, limit - depth)
        if stack < 0:
            depth -= 1
            if depth < 0:
                return EXHAUSTED
            _undo(search, depth)
            continue
        _make(search, depth, stack)
        search.progress[1] += 1
        badly_placed = search.frames[depth + 1].badly_placed
        if badly_placed == 0:
            return FOUND
        in_hand = limit - depth - 1
        spare = in_hand - badly_placed
        hopeful = repeats_bound(search.bounder, search.bay, badly_placed, spare + 1) <= spare
        if hopeful and is_new(search.table, search.bay, in_hand):
            depth += 1
        else:
            _undo(search, depth)
    search.progress[0] = depth
    return PAUSED


@inline
def _next_drop(search: Search, depth: int, in_hand: int) -> int:
    """Return the next stack to try at this depth, in min-max's order of preference, or -1."""
    bay = search.bay
    frame = search.frames[depth]
    source = search.bounder.stack_of[frame.target]
    blocker = top_of(bay, source)
    chosen = -1
    least = 2**30
    for stack in range(len(bay.heights)):
        earliest = earliest_in(bay, stack)
        cost = min_max_cost(earliest, blocker)
        if (
            frame.tried < cost < least
            and search.touched_at[stack] >= search.moved_at[blocker]
            and frame.badly_placed + (earliest < min(blocker, search.bounder.staying)) <= in_hand
            and is_distinct_drop(bay, source, stack)
        ):
            chosen = stack
            least = cost
    frame.tried = least
    return chosen


@inline
def _make(search: Search, depth: int, stack: int) -> None:
    bay = search.bay
    stack_of = search.bounder.stack_of
    frame = search.frames[depth]
    child = search.frames[depth + 1]
    target = frame.target
    source = stack_of[target]
    blocker = top_of(bay, source)
    is_good = earliest_in(bay, stack) >= min(blocker, search.bounder.staying)
    child.badly_placed = frame.badly_placed - is_good
    frame.move = stack
    frame.last_moved = search.moved_at[blocker]
    frame.last_touched = search.touched_at[stack]
    relocate(bay, source, stack)
    stack_of[blocker] = stack
    search.moved_at[blocker] = search.touched_at[stack] = depth + 1
    while child.badly_placed and top_of(bay, stack_of[target]) == target:
        search.was_touched_at[target] = search.touched_at[stack_of[target]]
        search.touched_at[stack_of[target]] = depth + 1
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
    blocker = top_of(bay, frame.move)
    relocate(bay, frame.move, stack_of[frame.target])
    stack_of[blocker] = stack_of[frame.target]
    search.moved_at[blocker] = frame.last_moved
    search.touched_at[frame.move] = frame.last_touched


def new_table(nodes_before: int) -> Ints:
    """Make a table. An entry is a state's hash, with the relocations in hand in the low bits."""
    bits = min(max((16 * nodes_before).bit_length(), _SMALLEST_TABLE), _LARGEST_TABLE)
    return np.zeros(1 << bits, np.uint64)


@inline
def is_new(table: Ints, bay: Layout, in_hand: int) -> bool:
    """Return whether the state was not yet met with this many relocations in hand. Records it."""
    key = fingerprint(bay)
    bucket = key & np.uint64(len(table) - 1)
    entry = table[bucket]
    check = key & ~_LOW_BITS
    if entry & ~_LOW_BITS == check and entry & _LOW_BITS >= np.uint64(in_hand):
        return False
    table[bucket] = check | (np.uint64(in_hand) & _LOW_BITS)
    return True


branch_and_bound = Deepening(
    new_search=_new_search,
    search=_search,
    nodes_between_pauses=lambda bay: _WORK_BETWEEN_PAUSES // max(bay.containers, 1),
    lower_bound=lower_bound,
)
