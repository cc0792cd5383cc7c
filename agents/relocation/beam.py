"""A search that goes down level by level, keeping only some states of each.

A level is one relocation or, where priorities tie, one draw of the next target.
"""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from agents.memo import Scorer, flush
from agents.relocation.proposer import guess_regrets
from agents.relocation.sketchpad import Sketchpad
from agents.relocation.value import Breadth, Value, estimate, list_moves
from agents.relocation.variety import TRAITS, write_traits
from agents.search_threads import SearchThreads
from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.kernels.jit import hot, inline, threaded
from yard_env.relocation.moves import (
    NEVER,
    SOURCE_UNIT,
    Layout,
    Layouts,
    copy_into,
    fingerprint,
    layout_at,
    make_move,
    relocate,
)
from yard_env.relocation.windows import contenders, name_target, take_sure_pickups

NO_CHILD = NO_OPTION = -1
UNBOUNDED = 2**30
_SLOTS_BETWEEN_CLOCKS = 200_000
"""Children times slots: a few milliseconds of work."""


Choice = Callable[[Floats], Mask]
"""From the proposer's guesses for [state, k], the moves to value."""


class Children(NamedTuple):
    """The distinct states one level down. An option is a move, or one outcome of a draw."""

    parent: Ints
    option: Ints
    value: Floats  # the learned estimate of the relocations left; infinite if hopeless
    finish: Ints  # the relocations that the features' rule needs from there
    traits: Ints
    options: Ints  # [parent, k]
    index_of: Ints  # [parent, k]: the child that this option leads to, or NO_CHILD
    outcomes: Ints  # [parent]: how many outcomes were drawn, or 0 where a move is chosen


class Beam:
    """The states kept at the current depth, and the options that led to them."""

    def __init__(
        self,
        value: Value,
        root: Layout,
        tied: bool,
        breadth: Breadth,
        threads: SearchThreads | None = None,
    ) -> None:
        """`root` has a relocation to make. Unless `tied`, its priorities have no gap."""
        self._value, self._tied, self._breadth = value, tied, breadth
        self._threads = threads or SearchThreads(1)
        self._size, self._trail = root.slots.shape, list[tuple[Ints, Ints]]()
        self._batch = max(1, _SLOTS_BETWEEN_CLOCKS // root.slots.size)
        self.states = Layouts(root.slots[None], root.earliest[None], root.heights[None], root.tiers)

    def __len__(self) -> int:
        return len(self.states.heights)

    @property
    def depth(self) -> int:
        return len(self._trail)

    def expand(
        self, to_beat: int = UNBOUNDED, deadline: float = np.inf, choose: Choice | None = None
    ) -> Children:
        """A child is hopeless if it cannot beat `to_beat` relocations, or is met too late."""
        states, tied, (good, drops, ahead) = self.states, self._tied, self._breadth
        slots = self._size[0] if tied else self._breadth.most_moves(self._size[0])
        options, outcomes = np.empty((len(self), slots), np.int32), np.zeros(len(self), np.int32)
        listing = states, tied, (good, drops), ahead, options, outcomes
        self._threads.share(lambda *part: _list_options(*listing, *part), len(self))
        if choose is not None:
            regrets = np.full(options.shape, np.inf, np.float32)
            guess = partial(guess_regrets, self._value, states, ahead, options, regrets)
            self._threads.share(guess, len(self))
            options[~choose(regrets)] = NO_OPTION
        tried = np.flatnonzero(options != NO_OPTION)

        keys = np.empty(len(tried), np.uint64)

        def hash_children(first: int, last: int) -> None:
            child = self._value.tools(*self._size)[1].child
            _hash_children(child, states, tied, options, tried, keys, first, last)

        self._threads.share(hash_children, len(tried))
        index_of = np.full(options.shape, NO_CHILD, np.int32)
        parent, option = np.empty((2, len(tried)), np.int32)
        table = np.zeros(1 << (2 * len(tried)).bit_length(), np.int32)
        count = _number_children(options, tried, keys, table, index_of, parent, option)
        value, finish = np.full(count, np.inf), np.full(count, NEVER, np.int32)
        found = parent[:count], option[:count], value, finish, np.empty((count, TRAITS), np.uint64)
        allowance = to_beat - self.depth - 1

        def appraise(first: int, last: int) -> None:
            level = *self._value.tools(*self._size), states, tied, ahead, allowance, found
            for start in range(first, last, self._batch):
                _appraise(*level, start, min(start + self._batch, last))
                if perf_counter() > deadline:
                    break

        self._threads.share(appraise, count)
        return Children(*found, options, index_of, outcomes)

    def keep(self, children: Children, chosen: Ints) -> None:
        """Go down one level, to the chosen children."""
        parents, options, old = children.parent[chosen], children.option[chosen], self.states
        slots, earliest, heights = (np.empty((len(chosen), *a.shape[1:]), a.dtype) for a in old[:3])
        new = Layouts(slots, earliest, heights, old.tiers)
        self._threads.share(
            lambda *part: _descend(new, old, self._tied, parents, options, *part), len(chosen)
        )
        self.states = new
        self._trail.append((parents, options))

    def moves_to(self, parent: int, move: int, depth: int) -> list[int]:
        """The moves from the root to a child of the level at `depth`."""
        moves = [move]
        for parents, options in reversed(self._trail[:depth]):
            moves.append(int(options[parent]))
            parent = parents[parent]
        return moves[::-1]


@hot
def _take_option(child: Layout, state: Layout, tied: bool, option: int) -> None:
    copy_into(child, state)
    if not tied:
        make_move(child, option)
        return
    count = contenders(child)
    if count == 1:
        relocate(child, option // SOURCE_UNIT, option % SOURCE_UNIT)
    else:
        # With more contenders than options, an evenly spaced sample stands for them.
        name_target(child, (2 * option + 1) * count // (2 * min(count, len(child.heights))))
    take_sure_pickups(child)


@threaded
def _list_options(
    states: Layouts,
    tied: bool,
    limits: tuple[int, int],
    ahead: int | None,
    options: Ints,
    outcomes: Ints,
    first: int,
    last: int,
) -> None:
    for parent in range(first, last):
        state, row = layout_at(states, parent), options[parent]
        count = outcomes[parent] = min(contenders(state), len(row)) if tied else 0
        if count > 1:
            for option in range(count):
                row[option] = option
        else:
            count, outcomes[parent] = list_moves(state, limits[0], limits[1], ahead, row), 0
        for option in range(count, len(row)):
            row[option] = NO_OPTION


@threaded
def _hash_children(
    child: Layout,
    states: Layouts,
    tied: bool,
    options: Ints,
    tried: Ints,
    keys: Ints,
    first: int,
    last: int,
) -> None:
    for index in range(first, last):
        parent, slot = divmod(tried[index], options.shape[1])
        _take_option(child, layout_at(states, parent), tied, options[parent, slot])
        keys[index] = fingerprint(child)


@hot
def _number_children(
    options: Ints, tried: Ints, keys: Ints, table: Ints, index_of: Ints, parents: Ints, chosen: Ints
) -> int:
    """Equal states become one child. `table` holds 1 + its number, and `keys` end up by child."""
    count = 0
    for index in range(len(tried)):
        parent, slot = divmod(tried[index], options.shape[1])
        bucket = _bucket_for(table, keys, keys[index])
        if table[bucket] == 0:
            keys[count], parents[count], chosen[count] = keys[index], parent, options[parent, slot]
            count += 1
            table[bucket] = count
        index_of[parent, slot] = table[bucket] - 1
    return count


@inline
def _bucket_for(table: Ints, keys: Ints, key: np.uint64) -> np.uint64:
    last = np.uint64(len(table) - 1)
    bucket = key & last
    while table[bucket] != 0 and keys[table[bucket] - 1] != key:
        bucket = (bucket + np.uint64(1)) & last
    return bucket


@threaded
def _appraise(
    scorer: Scorer,
    pad: Sketchpad,
    states: Layouts,
    tied: bool,
    ahead: int | None,
    allowance: int,
    found: tuple[Ints, Ints, Floats, Ints, Ints],
    first: int,
    last: int,
) -> None:
    parents, options, values, finishes, traits = found
    for index in range(first, last):
        _take_option(pad.child, layout_at(states, parents[index]), tied, options[index])
        sketch = estimate(scorer, pad, pad.child, not tied, ahead, values, index)
        finishes[index] = sketch.upper_bound
        write_traits(pad.child, pad.tokens, sketch, traits[index])
        if sketch.lower_bound >= allowance:
            values[index] = np.inf
    flush(scorer, values)


@threaded
def _descend(
    children: Layouts,
    states: Layouts,
    tied: bool,
    parents: Ints,
    options: Ints,
    first: int,
    last: int,
) -> None:
    for index in range(first, last):
        state = layout_at(states, parents[index])
        _take_option(layout_at(children, index), state, tied, options[index])
