"""A beam search over one bay's drops.

Every child is played out by the rule, which gives a whole plan at once. The most promising are then
shown to the network of stage 2, whose estimate of the relocations left corrects the rule's.
"""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from agents.core.memo import Scorer, flush
from agents.operations.planning.script import (
    DONE,
    IMPOSSIBLE,
    STUCK,
    Progress,
    Scratch,
    Script,
    drop,
    go_on,
    may_drop,
    new_scratch,
    play_out,
)
from agents.relocation.features import Sketchpad
from agents.relocation.value import Value, estimate
from yard_env.core.arrays import Floats, Ints
from yard_env.core.jit import hot, inline, view
from yard_env.core.seeds import scramble
from yard_env.relocation.moves import Layout, Layouts, copy_into, empty_layouts, layout_at

TRUST = 0.25
"""The network's weight against the rule's."""
SHOWN = 2
"""The children that the network sees, for each that is kept."""
_MOST_SLOTS = 2_000_000
_WORK_BETWEEN_CLOCKS = 200_000  # children times containers: a few milliseconds


class States(NamedTuple):
    layouts: Layouts
    rows: Ints
    cursors: Ints
    seconds: Floats  # spent so far
    sources: Ints
    scratch: Scratch


class Found(NamedTuple):
    """A level's children."""

    parents: Ints
    drops: Ints
    totals: Floats  # with the rule's play to the end
    left: Ints  # the rule's drops
    hashes: Ints


class BayPlan(NamedTuple):
    seconds: float
    trace: Ints
    """A row a drop, as `play_out` writes it."""
    proven: bool = False


class BaySearch:
    def __init__(self, script: Script, bay: Layout, value: Value) -> None:
        self._script = script
        stacks, tiers = bay.slots.shape
        self._bay = bay
        self._scratch = new_scratch(script)
        self._root, self._trial = self._states(1), self._states(1)
        copy_into(layout_at(self._root.layouts, 0), bay)
        filled = np.arange(tiers) < bay.heights[:, None]
        self._root.rows[0, bay.slots[filled]] = np.nonzero(filled)[0]
        self._tools = value.tools(stacks, max(tiers, len(script.exported_at) // stacks + 1))
        self._most_drops = len(script.boxes) * tiers + 1
        self._widest = max(1, _MOST_SLOTS // bay.slots.size)

    def _states(self, count: int) -> States:
        rows = np.zeros((count, len(self._script.exported_at)), np.int16)
        cursors = np.zeros((count, 2), np.int64)
        layouts = empty_layouts(count, *self._bay.slots.shape)
        return States(
            layouts=layouts,
            rows=rows,
            cursors=cursors,
            seconds=np.zeros(count),
            sources=np.zeros(count, np.int64),
            scratch=self._scratch,
        )

    def finished(self, drops: list[int]) -> BayPlan:
        """Return `drops`, then the rule's."""
        trace = np.zeros((self._most_drops, 4), np.int64)
        trace[: len(drops), 3] = drops
        seconds, count = _finish(self._script, self._root, self._trial, len(drops), trace)
        return BayPlan(seconds, trace[:count].copy())

    def piloted(self, drops: list[int]) -> BayPlan:
        """Return `drops`, then each time the drop after which the rule does best: a beam of one."""
        states = self._states(2)
        rows = np.zeros(self._most_drops, np.int64)
        rows[: len(drops)] = drops
        _begin(self._script, self._root, states)
        count = _pilot(self._script, states, self._trial, rows, len(drops))
        return self.finished(rows[:count].tolist())

    def search(self, width: int, deadline: float = np.inf) -> BayPlan:
        """Search. With a deadline, each level is as wide as the time allows, up to `width`."""
        script = self._script
        best = self.finished([])
        states = self._states(1)
        trail = list[tuple[Ints, Ints]]()
        count = _begin(script, self._root, states)
        lead = None
        least = best.seconds
        complete = True
        began = perf_counter()
        while count:
            found, whole = self._expand(states, count, deadline)
            complete &= whole
            if not len(found.totals):
                break
            child = int(found.totals.argmin())
            if found.totals[child] < least - 1e-6:
                lead = (int(found.parents[child]), int(found.drops[child]), len(trail))
                least = found.totals[child]
            now = perf_counter()
            if now > deadline:
                complete = False
                break
            # Play-outs get shorter as the bay empties.
            levels_worth = max(0.55 * found.left[child], 2.0)
            affordable = (deadline - now) * count / (max(now - began, 1e-9) * levels_worth)
            keep = max(1, int(min(width, self._widest, affordable)))
            began = now
            complete &= keep >= len(found.totals)
            chosen = self._select(states, found, keep)
            trail.append((found.parents[chosen], found.drops[chosen]))
            parents = states
            states = self._states(len(chosen))
            count = _descend(script, parents, states, *trail[-1])
        if lead is not None:
            best = self.finished(_drops_to(trail, *lead))
        return best._replace(proven=complete)

    def _expand(self, states: States, count: int, deadline: float) -> tuple[Found, bool]:
        """Return the distinct children that can be finished, and whether there was time for all."""
        stacks = len(self._bay.heights)
        room = count * stacks
        parents, drops, left = np.empty((3, room), np.int64)
        found = Found(parents, drops, np.empty(room), left, np.empty(room, np.uint64))
        seen = np.zeros(1 << (2 * room).bit_length(), np.int64)
        batch = max(1, _WORK_BETWEEN_CLOCKS // (stacks * len(self._script.exported_at)))
        filled = 0
        last = 0
        while last < count and (not last or perf_counter() < deadline):
            first = last
            last = min(last + batch, count)
            filled = _expand(self._script, states, self._trial, found, seen, first, last, filled)
        return Found(*(column[:filled] for column in found)), last == count

    def _select(self, states: States, found: Found, keep: int) -> Ints:
        shown = np.argsort(found.totals, kind="stable")[: keep * SHOWN]
        if len(shown) > keep:
            values = np.empty(len(shown))
            _correct(
                self._script,
                *self._tools,
                states,
                self._trial,
                found,
                shown,
                values,
                TRUST,
            )
            shown = shown[np.argsort(values, kind="stable")]
        return shown[:keep]


def _drops_to(trail: list[tuple[Ints, Ints]], parent: int, last: int, depth: int) -> list[int]:
    drops = [last]
    for parents, rows in reversed(trail[:depth]):
        drops.append(int(rows[parent]))
        parent = parents[parent]
    return drops[::-1]


@view
def _progress(states: States, index: int) -> Progress:
    return Progress(states.rows[index], states.cursors[index])


@hot
def _copy(copies: States, into: int, states: States, index: int) -> None:
    copy_into(layout_at(copies.layouts, into), layout_at(states.layouts, index))
    for box in range(states.rows.shape[1]):
        copies.rows[into, box] = states.rows[index, box]
    copies.cursors[into, 0] = states.cursors[index, 0]
    copies.cursors[into, 1] = states.cursors[index, 1]
    copies.seconds[into] = states.seconds[index]
    copies.sources[into] = states.sources[index]


@hot
def _child(
    script: Script, children: States, into: int, states: States, parent: int, row: int
) -> None:
    _copy(children, into, states, parent)
    bay = layout_at(children.layouts, into)
    progress = _progress(children, into)
    children.seconds[into] += drop(script, bay, progress, states.sources[parent], row)
    children.sources[into], spent = go_on(script, bay, progress, states.scratch)
    children.seconds[into] += spent


@hot
def _begin(script: Script, root: States, states: States) -> int:
    first = len(root.seconds) - 1
    _copy(states, first, root, first)
    states.sources[0], states.seconds[0] = go_on(
        script, layout_at(states.layouts, 0), _progress(states, 0), states.scratch
    )
    return int(states.sources[0] != DONE and states.sources[0] != STUCK)


@hot
def _finish(
    script: Script, root: States, trial: States, given: int, trace: Ints
) -> tuple[float, int]:
    first = len(root.seconds) - 1
    _copy(trial, first, root, first)
    return play_out(
        script, layout_at(trial.layouts, 0), _progress(trial, 0), trial.scratch, given, trace
    )


@inline
def _hash(bay: Layout, event: int) -> np.uint64:
    # Unlike in stage 2, it matters which row a stack is in.
    total = np.uint64(event)
    for row in range(len(bay.heights)):
        bits = np.uint64(row + 1)
        for tier in range(bay.heights[row]):
            bits = bits * np.uint64(0x9FB21C651E98DF25) + np.uint64(bay.slots[row, tier])
        total += scramble(bits)
    return total


@hot
def _expand(
    script: Script,
    states: States,
    trial: States,
    found: Found,
    seen: Ints,
    first: int,
    last: int,
    filled: int,
) -> int:
    # `seen` is a hash table of 1 + a child's index. Of equal children, the cheapest is kept.
    only = len(trial.seconds) - 1
    no_trace = states.cursors[:0]
    for parent in range(first, last):
        source = states.sources[parent]
        progress = _progress(states, parent)
        if source != DONE:
            for row in range(states.layouts.heights.shape[1]):
                if not may_drop(script, layout_at(states.layouts, parent), progress, source, row):
                    continue
                _child(script, trial, only, states, parent, row)
                if trial.sources[0] == STUCK:
                    continue
                bay = layout_at(trial.layouts, 0)
                key = _hash(bay, trial.cursors[0, 0])
                mask = np.uint64(len(seen) - 1)
                rest, left = play_out(
                    script, bay, _progress(trial, 0), trial.scratch, only, no_trace
                )
                bucket = key & mask
                total = trial.seconds[0] + rest
                while seen[bucket] and found.hashes[seen[bucket] - 1] != key:
                    bucket = (bucket + np.uint64(1)) & mask
                if not seen[bucket]:
                    filled += 1
                    seen[bucket] = filled
                elif total >= found.totals[seen[bucket] - 1]:
                    continue
                index = seen[bucket] - 1
                found.parents[index] = parent
                found.drops[index] = row
                found.hashes[index] = key
                found.totals[index] = min(total, IMPOSSIBLE)
                found.left[index] = left
    return filled


@hot
def _pilot(script: Script, states: States, trial: States, rows: Ints, given: int) -> int:
    """Fill in `rows` after the `given` ones. The two `states` take turns. Returns their number."""
    count = 0
    only = len(trial.seconds) - 1
    no_trace = states.cursors[:0]
    while states.sources[count % 2] != DONE and states.sources[count % 2] != STUCK:
        now = count % 2
        least = np.inf
        if count >= given:
            for row in range(states.layouts.heights.shape[1]):
                if may_drop(
                    script,
                    layout_at(states.layouts, now),
                    _progress(states, now),
                    states.sources[now],
                    row,
                ):
                    _child(script, trial, only, states, now, row)
                    rest = IMPOSSIBLE
                    if trial.sources[0] != STUCK:
                        bay = layout_at(trial.layouts, 0)
                        progress = _progress(trial, 0)
                        rest = play_out(script, bay, progress, trial.scratch, only, no_trace)[0]
                    if trial.seconds[0] + rest < least:
                        rows[count] = row
                        least = trial.seconds[0] + rest
        if least == np.inf and count >= given:
            break
        _child(script, states, 1 - now, states, now, rows[count])
        count += 1
    return count


@hot
def _correct(
    script: Script,
    scorer: Scorer,
    pad: Sketchpad,
    states: States,
    trial: States,
    found: Found,
    shown: Ints,
    values: Floats,
    trust: float,
) -> None:
    unit = script.rehandle_seconds + 2 * script.row_seconds
    for place, index in enumerate(shown):
        _child(
            script, trial, len(trial.seconds) - 1, states, found.parents[index], found.drops[index]
        )
        estimate(scorer, pad, layout_at(trial.layouts, 0), False, None, values, place)
    flush(scorer, values)
    for place, index in enumerate(shown):
        values[place] = found.totals[index] + trust * unit * (values[place] - found.left[index])


@hot
def _descend(script: Script, states: States, children: States, parents: Ints, drops: Ints) -> int:
    for index in range(len(parents)):
        _child(script, children, index, states, parents[index], drops[index])
    return len(parents)
