"""Visits as a `Log` and its stream of events, which also gives a block to those that name none."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from yard_env.core.reading import Reading
from yard_env.operations.model.dispatch import BlockLoad, group_of, lot_of, ranked, sort_of
from yard_env.operations.model.facts import TIMES, Container, container_key, same_label
from yard_env.operations.model.flow import CARGO_COLUMNS, NONE, Log
from yard_env.operations.model.lifts import RELOCATE
from yard_env.operations.simulator.schedule import events_of
from yard_env.operations.simulator.state import ARRIVAL, PICKUP
from yard_io.columns.visits import Objects, Visits
from yard_io.columns.vocabulary import ASIDE, BOOK, IN, MOVED, OUT
from yard_io.inventories.labels import label_key
from yard_io.logs.ends import Spot
from yard_io.logs.events import Move
from yard_io.logs.timeline import Timeline, or_else
from yard_io.tables.values import Values, numbering


class Told(NamedTuple):
    """What a log says of a container. Its vessel is that of its call."""

    container: Container
    block: str
    place: str
    """Of its row, for messages."""
    leaves_a_stack: bool
    """Whether its pickup names the stack that it comes from."""


class Happening(NamedTuple):
    seconds: float
    turn: int
    kind: str
    """IN, OUT, or one of the `NOTES`."""
    told: Told
    places: Sequence[str] = ()
    """The ways to write where it went, from the surest."""
    listed: Sequence[Told] = ()
    """For the first arrival of a discharge list, all of them."""


class BlockEvents(NamedTuple):
    events: list[Happening]
    timeline: Timeline
    has_drawn_times: bool
    reading: Reading
    has_assumed_moves: bool
    has_stock: bool = False
    """Whether the file also lists the stock that its events start from."""


def log_of(visits: Visits, origin: datetime | None, **given: Any) -> Log:
    """Return a log with a row for each visit, and the further columns that are `given`."""
    columns = {name: getattr(visits, name) for name in (*TIMES, "lot", "pickup_row")}
    columns |= {"vessel": _numbered(visits.call), "group": _numbered(visits.group)}
    columns |= zip(CARGO_COLUMNS, np.ascontiguousarray(visits.cargo().T), strict=True)
    return Log.of(visits.name.tolist(), origin, **columns, **given)


def _numbered(labels: Objects) -> Any:
    """Number the labels from 0, with NONE for a blank."""
    numbers = numbering()
    keys = Values.of(labels).map(same_label)
    return keys.array(lambda key: numbers[key] if key else NONE, int)


def in_order(visits: Visits, notes: Visits) -> list[Happening]:
    """Return the events in a replay's order. An instant with a note goes by its rows."""
    notes.call = notes.vessel
    others = [
        Happening(move.event.time, move.event.turn, move.action, told, [move.event.where])
        for (move,), told in zip(notes.moves, _told(notes), strict=True)
    ]
    stays = _told(visits)
    departures = or_else(visits.departure).tolist()
    for told, moves, leaves in zip(stays, visits.moves, departures, strict=True):
        for move in moves or ():
            if move.action == RELOCATE and (places := _places(move)):
                # A drawn time of day must not put a move outside its container's stay.
                seconds = min(max(move.event.time, told.container.arrival), leaves)
                others.append(Happening(seconds, move.event.turn, MOVED, told, places))
    by_rows = {event.seconds for event in others if event.kind != BOOK}
    # The sort is stable, so a booking stays ahead of the lifts of its instant.
    timed = sorted([*others, *_of_the_log(visits, stays)], key=lambda event: event.seconds)
    return [
        event
        for seconds, run in groupby(timed, lambda event: event.seconds)
        for event in (sorted(run, key=lambda event: event.turn) if seconds in by_rows else run)
    ]


def _told(visits: Visits) -> list[Told]:
    by_call = copy(visits)
    by_call.vessel = visits.call
    containers = by_call.containers()
    sources = (moves[-1].source if moves else None for moves in visits.moves)
    leaves_a_stack = (isinstance(source, Spot) and bool(source.stack) for source in sources)
    return list(map(Told, containers, visits.block, visits.place, leaves_a_stack))


def _of_the_log(visits: Visits, told: Sequence[Told]) -> Iterator[Happening]:
    stream = events_of(log_of(visits, None))
    lists = defaultdict(list)
    for row in stream.coming.tolist():
        lists[stream.lists[row]].append(told[row])
    for seconds, kind, row in zip(*(column.tolist() for column in stream[:3]), strict=True):
        if kind == ARRIVAL:
            moves = visits.moves[row]
            turn = moves[0].event.turn if moves else row
            listed = lists.pop(stream.lists[row], ())
            places = _places(moves[0]) if moves else []
            yield Happening(seconds, turn, IN, told[row], places, listed)
        elif kind == PICKUP:
            yield Happening(seconds, visits.pickup_row[row], OUT, told[row])
        elif visits.is_opening[row] and seconds <= visits.departure[row]:
            # Any other booking comes with its arrival, since it may lie beyond the file's end.
            yield Happening(seconds, visits.pickup_row[row], BOOK, told[row])


def _places(move: Move) -> list[str]:
    where = move.event.where
    goal = move.goal
    if where.lower() == ASIDE:
        return [ASIDE]
    if not (where and isinstance(goal, Spot) and goal.stack):
        return []
    stack = f"{label_key(goal.bay)}-{label_key(goal.stack)}"
    return [where, stack if goal.tier == NONE else f"{stack}-{goal.tier}"]


def choose_for_each(visits: Visits, loads: Mapping[str, BlockLoad]) -> None:
    """Set the `block` and the `lot` of each visit that has no block. `loads` goes by its key."""
    keys = list(loads)
    blocks = visits.block
    every = visits.containers()
    row_of = {id(container): row for row, container in enumerate(every)}
    for key, load in loads.items():
        standing = np.flatnonzero(visits.is_standing & (blocks == key))
        load.count(Counter(load.own_sort(sort_of(every[row])) for row in standing))
    slots = np.repeat(np.where(visits.is_standing, 0, NONE)[:, None], 3, axis=1)
    stream = events_of(log_of(visits, None, slot=slots))
    groups = list(map(group_of, visits.call, visits.group))
    mates = defaultdict(list)
    for row, group in enumerate(groups):
        if group and not blocks[row]:
            mates[stream.lists[row], group].append(row)
    for now, kind, row in zip(*(column.tolist() for column in stream[:3]), strict=True):
        group = groups[row]
        sort = sort_of(every[row])
        key = blocks[row]
        if kind == ARRIVAL and not key:
            # Where no block takes it, the first turns it away and says why.
            key = keys[next(iter(ranked([*loads.values()], sort, group, now)), 0)]
            waiting = [every[mate] for mate in mates[stream.lists[row], group] if not blocks[mate]]
            lot = lot_of(every[row], waiting, loads[key].lot_size(sort, now) if waiting else 0)
            loads[key].promise({container_key(member.name): sort for member in lot}, now)
            promised = [row, *(row_of[id(member)] for member in lot)]
            blocks[promised] = key
            visits.lot[promised] = row
        if kind == ARRIVAL and key in loads:
            loads[key].land(every[row].name, sort, group, now)
        elif kind == PICKUP and key in loads:
            loads[key].leave(sort, now)
