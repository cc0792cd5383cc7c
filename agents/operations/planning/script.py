"""One bay's part in emptying a block, once it is settled which containers change bays.

The crane's trips along the block then no longer depend on any drop, so each bay is a problem by
itself: its relocations and the trips across its rows.
"""

from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Ints
from yard_env.core.jit import hot, inline, unsigned
from yard_env.core.vectors import POINTS, clamped, load, lowest
from yard_env.relocation.moves import Layout, earliest_in, pop, push, top_of

DONE, STUCK, IMPORTED = -1, -2, -3
"""In place of the row that a container is lifted from."""
IMPOSSIBLE = 1e9

_BARRED = 1e7
# The rule's charges, in relocations, as tuned on generated bays.
_LOOSE_FIT = 0.7
_BURYING = 3.5
_BURYING_FOR_LONG = 0.25
_HALF_MARGIN = 0.16
"""The share of the pickups left at which a margin bears half of its charge."""
_TOWARDS_TRUCKS = 1.2
"""In rows, for each row: the stacks near the trucks are worth keeping for others."""


class Script(NamedTuple):
    """Containers are numbered from 1 in their pickup order. Rows count from 0."""

    boxes: Ints  # [event]: the container that is picked up, or that comes from another bay
    from_rows: Ints  # [event]: its row there, or -1 for a pickup
    exports: Ints  # [event]: how many of its blockers must go to other bays
    exported_at: Ints  # [container]: the event, or -1
    opens_at: Ints  # [row]: the first event at which it may take a drop
    staying: int  # the first container that is never picked up
    rehandle_seconds: float
    row_seconds: float


class Progress(NamedTuple):
    """How far a bay has come, beside its `Layout`."""

    rows: Ints  # [container]
    cursor: Ints  # the event, and its exports so far


class Scratch(NamedTuple):
    """For the rule. Each has an entry a row, padded to whole curves."""

    positions: Floats
    keys: Floats
    barred: Floats  # where a stack is full
    opens_at: Floats


def new_scratch(script: Script) -> Scratch:
    rows = len(script.opens_at)
    size = -(-rows // POINTS) * POINTS
    scratch = Scratch(np.arange(size, dtype=np.float32), *np.full((3, size), _BARRED, np.float32))
    scratch.opens_at[:rows] = script.opens_at
    return scratch


@inline
def _note(scratch: Scratch, bay: Layout, at: Progress, row: int) -> None:
    scratch.keys[unsigned(row)] = min(earliest_in(bay, row), len(at.rows) + 4)
    scratch.barred[unsigned(row)] = _BARRED * (bay.heights[unsigned(row)] >= bay.tiers)


@inline
def go_on(script: Script, bay: Layout, at: Progress, scratch: Scratch) -> tuple[int, float]:
    """Serve events up to the next drop. Returns the row to lift from, and the seconds spent."""
    seconds = 0.0
    event = at.cursor[0]
    while event < len(script.boxes) and script.from_rows[unsigned(event)] < 0:
        target = script.boxes[unsigned(event)]
        row = at.rows[unsigned(target)]
        top = top_of(bay, row)
        if top != target and script.exported_at[unsigned(top)] != event:
            at.cursor[0] = event
            return row, seconds
        pop(bay, row)
        _note(scratch, bay, at, row)
        if top != target:
            at.cursor[1] += 1
            seconds += script.rehandle_seconds
        elif at.cursor[1] != script.exports[unsigned(event)]:
            return STUCK, seconds
        else:
            seconds += 2 * script.row_seconds * (row + 1)
            event = event + 1
            at.cursor[1] = 0
    at.cursor[0] = event
    return IMPORTED if event < len(script.boxes) else DONE, seconds


@inline
def in_hand(script: Script, bay: Layout, at: Progress, source: int) -> tuple[int, int]:
    """Return the container to drop, and the row that it comes from."""
    if source == IMPORTED:
        return int(script.boxes[at.cursor[0]]), int(script.from_rows[at.cursor[0]])
    return int(top_of(bay, source)), source


@inline
def may_drop(script: Script, bay: Layout, at: Progress, source: int, row: int) -> bool:
    return row != source and bay.heights[row] < bay.tiers and script.opens_at[row] <= at.cursor[0]


@inline
def drop(script: Script, bay: Layout, at: Progress, source: int, row: int) -> float:
    """Return the seconds. Those of an import's lift are its old bay's."""
    box, origin = in_hand(script, bay, at, source)
    if source == IMPORTED:
        at.cursor[0] += 1
    else:
        pop(bay, source)
    push(bay, row, box)
    at.rows[unsigned(box)] = row
    return 2 * script.row_seconds * abs(row - origin) + script.rehandle_seconds * (
        source != IMPORTED
    )


@inline
def _by_the_rule(script: Script, bay: Layout, at: Progress, source: int, scratch: Scratch) -> int:
    """Return the least sum of trips, of a charge for a loose fit, and of one for burying a pickup.

    A drop towards the trucks costs no travel on balance, as its pickup is so much nearer.
    """
    box, origin = in_hand(script, bay, at, source)
    event = at.cursor[0]
    count = len(at.rows)
    unit = script.rehandle_seconds + 6 * script.row_seconds
    scale = _HALF_MARGIN * (count - event) + 1
    chosen = STUCK
    least = _BARRED / 2
    for chunk in range(len(scratch.keys) // POINTS):
        margin = load(scratch.keys, chunk) - (min(box, script.staying) - 0.5)
        loose = clamped(margin, 0.0, _BARRED)
        short = clamped(0.0 - margin, 0.0, _BARRED)
        cost = (loose * _LOOSE_FIT + short * _BURYING_FOR_LONG) / (loose + short + scale)
        cost = (cost + clamped(short * 2.0, 0.0, 1.0) * _BURYING) * unit + load(
            scratch.barred, chunk
        )
        offset = load(scratch.positions, chunk) - origin
        closed = clamped(load(scratch.opens_at, chunk) - event, 0.0, 1.0)
        closed = closed + clamped(1.0 - offset * offset, 0.0, 1.0) * (
            0.0 if source == IMPORTED else 1.0
        )
        cost = cost + closed * _BARRED + clamped(offset, 0.0, _BARRED) * (4 * script.row_seconds)
        cost = cost + clamped(0.0 - offset, 0.0, _BARRED) * (_TOWARDS_TRUCKS * script.row_seconds)
        point, value = lowest(cost)
        if value < least:
            chosen = chunk * POINTS + point
            least = value
    return chosen


@hot
def play_out(
    script: Script, bay: Layout, at: Progress, scratch: Scratch, given: int, trace: Ints
) -> tuple[float, int]:
    """Finish in place, by the rule after the `given` first drops of `trace`.

    Returns the seconds and the number of drops. Each that `trace` has room for is written there, as
    its event, its container, the row that it came from and its new row.
    """
    for row in range(len(bay.heights)):
        _note(scratch, bay, at, row)
    drops = 0
    source, seconds = go_on(script, bay, at, scratch)
    while source != DONE:
        if source == STUCK:
            return IMPOSSIBLE, drops
        row = trace[drops, 3] if drops < given else _by_the_rule(script, bay, at, source, scratch)
        if row == STUCK:
            return IMPOSSIBLE, drops
        if drops < len(trace):
            trace[drops, 0] = at.cursor[0]
            trace[drops, 3] = row
            trace[drops, 1], trace[drops, 2] = in_hand(script, bay, at, source)
        seconds += drop(script, bay, at, source, row)
        _note(scratch, bay, at, row)
        source, spent = go_on(script, bay, at, scratch)
        seconds = seconds + spent
        drops = drops + 1
    return seconds, drops
