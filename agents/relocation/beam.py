"""A search that goes down level by level, keeping only the best and most varied states of each.

A level is one relocation or, where priorities tie, one draw of the next target.

Similar states share the network's errors, so they stand or fall together. To keep the beam varied,
each state pays for the better-valued ones that share a trait with it.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from time import perf_counter
from typing import NamedTuple

import numpy as np

from agents.core.memo import Scorer, flush
from agents.relocation.features import Sketch, Sketchpad, as_token
from agents.relocation.proposer import guess_regrets
from agents.relocation.value import Breadth, Value, estimate, list_moves
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot, inline, threaded
from yard_env.core.seeds import scramble
from yard_env.relocation.moves import (
    NEVER,
    SOURCE_UNIT,
    Layout,
    Layouts,
    contenders,
    copy_into,
    earliest_in,
    fingerprint,
    layout_at,
    make_move,
    name_target,
    relocate,
    take_sure_pickups,
)

_LEAST_SHARE = 100
"""Waking a thread takes as long as so many items."""

_PRICES = (0.3, 0.3, 0.2)
"""For each trait: the relocations charged as the number of states that share it grows e-fold."""
TRAITS = len(_PRICES)
_CONTENDERS = 4
"""Only this many times the width stand a chance."""
_LARGEST = 100_000.0

NO_CHILD = NO_OPTION = -1
UNBOUNDED = 2**30
_SLOTS_BETWEEN_CLOCKS = 200_000
"""Children times slots: a few milliseconds of work."""


Choice = Callable[[Floats], Mask]
"""From the proposer's guesses for [state, k], the moves to value."""

_DOUBT = 0.15
"""A drop that looks this many relocations worse than the best is e times less worth searching."""


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, "yard-search")


class SearchThreads:
    def __init__(self, size: int) -> None:
        self.size = size

    def share(self, work: Callable[[int, int], object], items: int) -> None:
        """Call `work(first, last)` on ranges that make up so many items."""
        parts = min(self.size, items // _LEAST_SHARE)
        if parts < 2:
            work(0, items)
            return
        shares, *others = pairwise(items * part // parts for part in range(parts + 1))
        running = [_helpers(self.size - 1).submit(work, *part) for part in others]
        work(*shares)
        for future in running:
            future.result()


@inline
def write_traits(state: Layout, tokens: Ints, sketch: Sketch, traits: Ints) -> None:
    """Hash the rule's result, the times at which blockers are dug out, and the stacks' minima."""
    digs = minima = np.uint64(0)
    first = NEVER
    for stack in range(len(state.heights)):
        minima += scramble(np.uint64(earliest_in(state, stack)))
        first = min(first, earliest_in(state, stack))
    for index in range(sketch.tokens):
        digs = digs * np.uint64(1_000_003) + np.uint64(first + as_token(tokens[index]).wait)
    traits[1] = scramble(digs)
    traits[0] = sketch.upper_bound
    traits[2] = minima


def least(values: Floats, count: int) -> Ints:
    """Return the indices of the `count` least values, in order. Whole numbers sort far quicker."""
    ranked = (np.clip(values, -_LARGEST, _LARGEST) * 2**16).astype(np.int64) << 30
    ranked |= np.arange(len(values))
    ranked.sort()
    return ranked[:count] & (2**30 - 1)


def varied_best(values: Floats, traits: Ints, width: int) -> Ints:
    """Return the indices of the `width` states to keep. None has an infinite value.

    Relatives stay side by side, where the processor guesses their branches best.
    """
    order = least(values, min(_CONTENDERS * width, int(np.isfinite(values).sum())))
    if len(order) <= width:
        return np.sort(order)
    scores = values[order]
    _charge(scores, order, traits, np.zeros((TRAITS, 1 << (4 * len(order)).bit_length()), np.int32))
    return np.sort(order[least(scores, width)])


@hot
def _charge(scores: Floats, order: Ints, traits: Ints, seen: Ints) -> None:
    last_bucket = np.uint64(seen.shape[1] - 1)
    for place in range(len(order)):
        for trait in range(TRAITS):
            bucket = traits[order[place], trait] & last_bucket
            if seen[trait, bucket]:
                scores[place] += _PRICES[trait] * np.log(np.float32(1 + seen[trait, bucket]))
            seen[trait, bucket] += 1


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
        # `root` has a relocation to make. Unless `tied`, its priorities have no gap.
        self._value = value
        self._tied = tied
        self._breadth = breadth
        self._threads = threads or SearchThreads(1)
        self._size = root.slots.shape
        self._trail = list[tuple[Ints, Ints]]()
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
        """Expand a level.

        A child is hopeless if it cannot beat `to_beat` relocations, or is met too late.
        """
        states = self.states
        tied = self._tied
        good, drops, ahead = self._breadth
        slots = self._size[0] if tied else self._breadth.most_moves(self._size[0])
        options = np.empty((len(self), slots), np.int32)
        outcomes = np.zeros(len(self), np.int32)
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
        value = np.full(count, np.inf)
        finish = np.full(count, NEVER, np.int32)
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
        self.go_down(children.parent[chosen], children.option[chosen])

    def go_down(self, parents: Ints, options: Ints) -> None:
        """Go to the states that these options lead to, each from its parent."""
        old = self.states
        slots, earliest, heights = (
            np.empty((len(parents), *array.shape[1:]), array.dtype) for array in old[:3]
        )
        new = Layouts(slots, earliest, heights, old.tiers)
        self._threads.share(
            lambda *part: _descend(new, old, self._tied, parents, options, *part), len(parents)
        )
        self.states = new
        self._trail.append((parents, options))

    def moves_to(self, parent: int, move: int, depth: int) -> list[int]:
        """Return the moves from the root to a child of the level at `depth`."""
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
        state = layout_at(states, parent)
        row = options[parent]
        count = outcomes[parent] = min(contenders(state), len(row)) if tied else 0
        if count > 1:
            for option in range(count):
                row[option] = option
        else:
            count = list_moves(state, limits[0], limits[1], ahead, row)
            outcomes[parent] = 0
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
    """Number a level's children.

    Equal states become one child. `table` holds 1 + its number, and `keys` end up by child.
    """
    count = 0
    for index in range(len(tried)):
        parent, slot = divmod(tried[index], options.shape[1])
        bucket = _bucket_for(table, keys, keys[index])
        if table[bucket] == 0:
            keys[count] = keys[index]
            parents[count] = parent
            chosen[count] = options[parent, slot]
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


class Level(NamedTuple):
    states: Layouts
    children: Children
    kept: Ints


class Tree:
    """Grows a beam and remembers its levels."""

    def __init__(self, beam: Beam, tied: bool) -> None:
        self.beam = beam
        self._tied = tied
        self.levels: list[Level] = []
        self._reach = np.ones(1)

    def deepen(
        self,
        width: int,
        noise: Callable[[int], Floats] | None = None,
        deadline: float = np.inf,
        choose: Choice | None = None,
    ) -> bool:
        """Add a level, and keep the `width` children that matter most. False if time ran out."""
        children = self.beam.expand(deadline=deadline, choose=choose)
        values = children.value
        if deadline < np.inf and np.isinf(values).any():
            return False
        if noise is not None:
            values = values + noise(len(values))
        unfinished = np.flatnonzero(children.finish)
        if self._tied:
            # States past different draws cannot be ranked by value, but by the odds of a visit.
            reach = np.zeros(len(values))
            _spread(children.index_of, children.outcomes, values, self._reach, reach)
            kept = unfinished[np.argsort(-reach[unfinished], kind="stable")[:width]]
            self._reach = reach[kept] / reach[kept].max(initial=1e-300)
        elif len(unfinished) < len(values):
            kept = unfinished[:0]
        else:
            kept = values.argsort(kind="stable")[:width]
        self.levels.append(Level(self.beam.states, children, kept))
        self.beam.keep(children, kept)
        return True

    def back_up(self, trust: float) -> tuple[list[Floats], Floats]:
        """Return each level's state values, and the values of the root's options.

        A searched child counts `trust` of its backed-up value, and the rest of its own estimate.
        """
        targets: list[Floats] = []
        for states, children, kept in reversed(self.levels):
            values = children.value.copy()
            searched = children.finish == 0
            if targets:
                values[kept] += trust * (targets[-1] - values[kept])
                searched[kept] = True
            targets.append(np.empty(len(states.heights), np.float32))
            level = children.index_of, children.outcomes, children.value
            _back_up(*level, values, searched, targets[-1])
        return targets[::-1], np.append(values, np.inf)[children.index_of[0]]


@hot
def _spread(index_of: Ints, outcomes: Ints, values: Floats, above: Floats, reach: Floats) -> None:
    for parent in range(len(above)):
        best = np.inf
        for child in index_of[parent]:
            if child != NO_CHILD:
                best = min(best, values[child])
        for child in index_of[parent]:
            if child == NO_CHILD:
                continue
            if outcomes[parent]:
                reach[child] += above[parent] / outcomes[parent]
            else:
                odds = np.exp((best - values[child]) / _DOUBT)
                reach[child] = max(reach[child], above[parent] * odds)


@hot
def _back_up(
    index_of: Ints, outcomes: Ints, guesses: Floats, values: Floats, searched: Ints, targets: Floats
) -> None:
    for parent in range(len(targets)):
        total = 0.0
        least = np.inf
        least_searched = np.inf
        favourite = NO_CHILD
        for child in index_of[parent]:
            if child == NO_CHILD:
                continue
            total += values[child]
            least = min(least, values[child])
            if searched[child]:
                least_searched = min(least_searched, values[child])
            if favourite == NO_CHILD or guesses[child] < guesses[favourite]:
                favourite = child
        if outcomes[parent]:
            targets[parent] = total / outcomes[parent]
        else:
            # Falling back on unsearched guesses when a search disappoints would bias values low.
            targets[parent] = 1.0 + (least_searched if searched[favourite] else least)
