"""Visits as a `Log` and its stream of events, which also gives a block to those that name none."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from yard_env.core.reading import Reading
from yard_env.operations.model.dispatch import BlockLoad, group_of, lot_of, ranked, sort_of
from yard_env.operations.model.facts import LABELS, SIMULATED, TIMES, container_key, same_label
from yard_env.operations.model.flow import NONE, Log, cargo_columns
from yard_env.operations.model.lifts import RELOCATE
from yard_env.operations.simulator.schedule import events_of
from yard_env.operations.simulator.state import ARRIVAL, PICKUP
from yard_io.columns.vocabulary import ASIDE, BOOK, IN, MOVED, OUT
from yard_io.inventories.draft import label_key
from yard_io.logs.events import EventRow
from yard_io.logs.timeline import Timeline, or_else
from yard_io.logs.visits import RecordedMove, Visit


class Event(NamedTuple):
    seconds: float
    row: int
    kind: str
    """IN, OUT, or one of the `NOTES`."""
    visit: Visit
    places: Sequence[str] = ()
    """The ways to write where it went, from the surest."""
    listed: Sequence[Visit] = ()
    """For the first arrival of a discharge list, all of them."""


class BlockEvents(NamedTuple):
    events: list[Event]
    timeline: Timeline
    has_drawn_times: bool
    reading: Reading
    has_assumed_moves: bool
    has_stock: bool = False
    """Whether the file also lists the stock that its events start from."""


def log_of(visits: Sequence[Visit], origin: datetime | None, **given: Any) -> Log:
    """Return a log with a row for each visit. The columns that are `given` replace theirs."""
    columns = {name: [getattr(visit, name) for visit in visits] for name in SIMULATED}
    columns["vessel"] = [visit.vessel if visit.call is None else visit.call for visit in visits]
    for name in columns.keys() & LABELS:
        codes = {"": NONE}
        columns[name] = [
            codes.setdefault(same_label(value), len(codes) - 1) for value in columns[name]
        ]
    kept = {name: column for name, column in columns.items() if name in (*TIMES, *LABELS)}
    kept["lot"] = [visit.lot for visit in visits]
    kept["pickup_row"] = [visit.pickup_row for visit in visits]
    kept |= cargo_columns(visits)  # type: ignore[arg-type]
    return Log.of([visit.name for visit in visits], origin, **kept | given)


def in_order(visits: Sequence[Visit], notes: Sequence[EventRow]) -> list[Event]:
    """Return the events in a replay's order. An instant with a note goes by its rows."""
    others = [
        Event(note.time, note.visit.pickup_row, note.kind, note.visit, [note.where])
        for note in notes
    ]
    for visit in visits:
        for move in visit.moves:
            if move.action == RELOCATE and (places := _places(move)):
                # A drawn time of day must not put a move outside its container's stay.
                seconds = min(max(move.time, visit.arrival), or_else(visit.departure))
                others.append(Event(seconds, move.row, MOVED, visit, places))
    by_rows = {event.seconds for event in others if event.kind != BOOK}
    # The sort is stable, so a booking stays ahead of the lifts of its instant.
    timed = sorted([*others, *_of_the_log(visits)], key=lambda event: event.seconds)
    return [
        event
        for seconds, run in groupby(timed, lambda event: event.seconds)
        for event in (sorted(run, key=lambda event: event.row) if seconds in by_rows else run)
    ]


def _of_the_log(visits: Sequence[Visit]) -> Iterator[Event]:
    stream = events_of(log_of(visits, None))
    lists = defaultdict(list)
    for row in stream.coming.tolist():
        lists[stream.lists[row]].append(visits[row])
    for seconds, kind, row in zip(*(column.tolist() for column in stream[:3]), strict=True):
        visit = visits[row]
        if kind == ARRIVAL:
            turn, places = (
                (visit.moves[0].row, _places(visit.moves[0])) if visit.moves else (row, [])
            )
            yield Event(seconds, turn, IN, visit, places, lists.pop(stream.lists[row], ()))
        elif kind == PICKUP:
            yield Event(seconds, visit.pickup_row, OUT, visit)
        elif visit.is_opening and seconds <= visit.departure:
            # Any other booking comes with its arrival, since it may lie beyond the file's end.
            yield Event(seconds, visit.pickup_row, BOOK, visit)


def _places(move: RecordedMove) -> list[str]:
    if move.where.lower() == ASIDE:
        return [ASIDE]
    if not (move.where and move.goal and move.goal.stack):
        return []
    bay = label_key(move.goal.bay)
    stack = label_key(move.goal.stack)
    tier = move.goal.tier
    return [move.where, f"{bay}-{stack}" if tier == NONE else f"{bay}-{stack}-{tier}"]


def choose_for_each(
    visits: Sequence[Visit], standing: Mapping[str, Sequence[Visit]], loads: Mapping[str, BlockLoad]
) -> None:
    """Set the `block` and the `lot` of each visit that has no block. The mappings go by its key."""
    keys = list(loads)
    in_order = list(loads.values())
    every = [*(visit for stock in standing.values() for visit in stock), *visits]
    blocks = [key for key, stock in standing.items() for _ in stock]
    slots = np.full((len(every), 3), NONE)
    slots[: len(blocks)] = 0
    blocks += [visit.block for visit in visits]
    for key, stock in standing.items():
        loads[key].count(Counter(loads[key].own_sort(sort_of(visit)) for visit in stock))

    stream = events_of(log_of(every, None, slot=slots))
    mates = defaultdict(list)
    groups = [
        group_of(member.vessel if member.call is None else member.call, member.group)
        for member in every
    ]
    for row, visit in enumerate(every):
        if groups[row] and not blocks[row]:
            mates[stream.lists[row], groups[row]].append(visit)
    for now, kind, row in zip(*(column.tolist() for column in stream[:3]), strict=True):
        visit = every[row]
        group = groups[row]
        sort = sort_of(visit)
        key = blocks[row] or visit.block
        if kind == ARRIVAL and not key:
            # Where no block takes it, the first turns it away and says why.
            key = keys[next(iter(ranked(in_order, sort, group, now)), 0)]
            waiting = [mate for mate in mates[stream.lists[row], group] if not mate.block]
            lot = lot_of(visit, waiting, loads[key].lot_size(sort, now) if waiting else 0)
            loads[key].promise({container_key(member.name): sort for member in lot}, now)
            for member in (visit, *lot):
                member.block = key
                member.lot = row
        if kind == ARRIVAL and key in loads:
            loads[key].land(visit.name, sort, group, now)
        elif kind == PICKUP and key in loads:
            loads[key].leave(sort, now)
