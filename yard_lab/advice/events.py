"""A log, as the requests that would tell a live block of it one by one."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from math import isnan
from pathlib import Path
from typing import Any, NamedTuple

from yard_env.errors import InputError, unsettled
from yard_env.files.columns.headers import EITHER, LOG
from yard_env.files.columns.meanings import Meanings
from yard_env.files.columns.of_log import Wishes, log_meanings
from yard_env.files.columns.words import IN, OUT, SHIFT, SKIP, event_of, own_events
from yard_env.files.formats.stack_labels import label_key
from yard_env.files.logs.calls import limit_calls, parted
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.rows import log_visits
from yard_env.files.logs.timeline import Timeline
from yard_env.files.logs.visits import Visit
from yard_env.files.tables.content import naming, table_in
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.header import NO_COLUMN
from yard_env.files.tables.names import plain
from yard_env.files.tables.table import FileTable
from yard_env.operations.flow import HOUR, same_label
from yard_env.operations.schedule import CALL_GAP_HOURS
from yard_env.reading import Reading

_WORDS = {
    word: kind
    for kind, words in {
        "book": "book booking booked appointment",
        "cancel": "cancel cancelled canceled cancellation",
        "expect": "expect forecast",
        "list": "list listed announce announced",
        "waiting": "waiting wait",
        "close": "close closed",
        "open": "open opened",
        "moved": "moved",
        "idle": "idle",
    }.items()
    for word in words.split()
}
_KINDS = {IN: "arrive", OUT: "pickup", SHIFT: "moved"}
_AT_ONE_INSTANT = {"book": 0, "pickup": 1, "arrive": 2}


class Event(NamedTuple):
    place: str
    """Of its row, for messages."""
    request: dict[str, Any]


class _Row(NamedTuple):
    seconds: float
    kind: str
    visit: Visit
    cell: str
    """That of its time."""
    where: str = ""


def read_events(path: Path, options: FlowOptions) -> tuple[list[Event], Reading]:
    """In the order of a replay. As there, a call's arrivals are announced with its first."""
    notices: list[str] = []
    with naming(path):
        meanings, places = _meanings(path, options, notices)
        visits = log_visits(meanings)
        timeline = Timeline(visits, [], options, notices)
        if timeline.calendar.undated:
            raise InputError("each time needs its date, with the year")
        notices += timeline.stamp(visits)
        chosen = _in_block(visits, options.block, meanings.left_out)
        rows = _in_order(list(_rows(meanings, chosen, places, timeline, options)))
    if timeline.dates_alone.intersection(row.cell for row in rows):
        notices.append("a date with no time of day counts from its midnight")
    events = list(_requests(rows, timeline, notices))
    ends = [_text(timeline, row.cell) for row in (*rows[:1], *rows[-1:])]
    reading = Reading(
        form="events" if "time" in meanings.roles else "visits",
        source=str(path),
        columns=meanings.titles(),
        passed_over=meanings.passed_over(),
        period=(ends[0], ends[1]) if ends else None,
        blocks=dict(Counter(visit.block for visit in chosen if visit.block)),
        rows=meanings.row_count,
        staying=None,
        left_out=dict(+meanings.left_out),
        notices=tuple(notices),
    )
    return events, reading


def _meanings(path: Path, options: FlowOptions, notices: list[str]) -> tuple[Meanings, list[int]]:
    """And the columns that say where a container went, which the block itself must read."""
    found = table_in(path, LOG, options, notices, "container, event and time")
    header, rows = found.header, list(found.rows)
    parts = [header.column(role) for role in ("to_bay", "to_stack", "to_tier")]
    whole = [*header.candidates("to"), *header.candidates("position")][:1]
    places = [at for at in parts if at is not None] if None not in parts[:2] else whole
    ends = [f"{end}{part}" for end in ("from", "to") for part in ("", "_stack", "_tier")]
    mapping = {r: name for r, name in EITHER.mapping(options.columns).items() if r in LOG}
    header = LOG.header(header.row, mapping | dict.fromkeys(ends, NO_COLUMN))
    words = {
        plain(row.cells[at])
        for at in header.candidates("event")
        for row in rows
        if at < len(row.cells)
    }
    own = dict.fromkeys(words & _WORDS.keys(), SKIP) | own_events(options.events)
    wishes = Wishes(options.where, options.only, own, options.position, has_inventory=True)
    return log_meanings(FileTable(header, rows), wishes, notices), places


def _in_block(visits: list[Visit], block: str | None, left_out: Counter[str]) -> list[Visit]:
    names = {label_key(visit.block): visit.block for visit in visits if visit.block}
    if block is None and len(names) > 1:
        raise unsettled(
            f"it has events of {len(names)} blocks; choose one with block=",
            *({"block": name} for name in list(names.values())[:3]),
        )
    if block is None or not names:
        return visits
    if label_key(block) not in names:
        raise InputError(f"it has no events of block {block}, only of {', '.join(names.values())}")
    chosen = [
        visit for visit in visits if not visit.block or label_key(visit.block) == label_key(block)
    ]
    left_out["in another block"] += len(visits) - len(chosen)
    return chosen


def _rows(
    meanings: Meanings,
    visits: Sequence[Visit],
    places: Sequence[int],
    timeline: Timeline,
    options: FlowOptions,
) -> Iterator[_Row]:
    own, words = own_events(options.events), meanings.cells("event")
    for visit in visits:
        cells, where = visit.cells, "-".join(filter(None, (visit.row[at] for at in places)))
        if "time" in meanings.roles:
            word = words[visit.pickup_row]
            known = own.get(plain(word)) or _WORDS.get(plain(word)) or event_of(word, own) or ""
            if known == SKIP:
                meanings.left_out["a move that is skipped"] += 1
                continue
            timed = {_KINDS.get(known, known): cells.get("time", "")}
            if not known or isnan(timeline.seconds(cells.get("time"))):
                visit.blame("an event needs a kind and a time")
        else:
            roles = {"arrive": "arrival", "pickup": "departure"}
            timed = {k: cells[r] for k, r in roles.items() if not isnan(getattr(visit, r))}
            where = ""
            if visit.departure < visit.arrival:
                visit.blame(f"{visit.called} leaves before it arrives")
        if not visit.name and not timed.keys() & {"close", "open", "idle", "waiting"}:
            visit.blame("it names no container")
        if visit.fault and options.faults == "close":
            meanings.left_out["faulty"] += 1
            continue
        if visit.fault:
            raise unsettled(f"{visit.place}: {visit.fault}", {"faults": "close"})
        if timed.keys() == {"pickup"} and visit.booked <= timeline.seconds(timed["pickup"]):
            timed |= {} if isnan(visit.appointment) else {"book": cells["booked"]}
        for kind, cell in timed.items():
            yield _Row(timeline.seconds(cell), kind, visit, cell, where)


def _in_order(rows: list[_Row]) -> list[_Row]:
    """At one instant, bookings come first and arrivals last. Any other event keeps its row."""
    ordered: list[_Row] = []
    for _, run in groupby(sorted(rows, key=lambda row: row.seconds), lambda row: row.seconds):
        together, came, turns = list(run), dict[str, int](), []
        for at, row in enumerate(together):
            came |= {row.visit.name: at} if row.kind == "arrive" else {}
            # A container that leaves as it comes must come first.
            arrival = came.get(row.visit.name) if row.kind == "pickup" else None
            turns.append(
                (_AT_ONE_INSTANT.get(row.kind), at) if arrival is None else (2, arrival + 0.5)
            )
        if all(row.kind in _AT_ONE_INSTANT for row in together):
            together = [together[at] for at in sorted(range(len(turns)), key=turns.__getitem__)]
        ordered += together
    return ordered


def _requests(rows: Sequence[_Row], timeline: Timeline, notices: list[str]) -> Iterator[Event]:
    arrivals = {
        id(row): replace(row.visit, arrival=row.seconds) for row in rows if row.kind == "arrive"
    }
    limit_calls(list(arrivals.values()), notices)
    for visit in arrivals.values():
        if visit.call is not None:
            visit.vessel = visit.call.replace("\0", " at ")
    lists = _lists(list(arrivals.values()))
    for (_, kind), run in groupby(rows, lambda row: (row.seconds, row.kind)):
        together = list(run)
        place, at = together[0].visit.place, {"at": _text(timeline, together[0].cell)}
        if kind == "waiting":
            yield Event(place, at | {kind: [row.visit.name for row in together if row.visit.name]})
        elif kind == "list":
            yield Event(place, at | {"announce": [_listed(row.visit) for row in together]})
        for row in together if kind not in ("waiting", "list") else ():
            visit = arrivals.get(id(row), row.visit)
            if id(visit) in lists:
                yield Event(visit.place, at | {"announce": list(map(_listed, lists[id(visit)]))})
            for request in _of_row(row, visit, timeline):
                yield Event(visit.place, at | request)


def _lists(arrivals: Sequence[Visit]) -> dict[int, Sequence[Visit]]:
    """For the first arrival of each call, or of each instant with no vessel, all of them."""
    by_call = defaultdict(list)
    for visit in arrivals:
        by_call[same_label(visit.vessel) or visit.arrival].append(visit)
    calls = (call for own in by_call.values() for call in parted(own, CALL_GAP_HOURS * HOUR))
    return {id(call[0]): call for call in calls if len(call) > 1}


def _text(timeline: Timeline, cell: str) -> str:
    """In a form that reads the same whatever the file's date order and decimal mark."""
    return (
        repr(timeline.seconds(cell) / HOUR) if timeline.calendar.in_hours else timeline.text(cell)
    )


def _listed(visit: Visit) -> dict[str, Any]:
    facts = {"vessel": visit.vessel, "group": visit.group, "length": visit.length}
    return {"container": visit.name} | {role: fact for role, fact in facts.items() if fact}


def _of_row(row: _Row, visit: Visit, timeline: Timeline) -> Iterator[dict[str, Any]]:
    def times(*roles: str) -> dict[str, str]:
        return {r: _text(timeline, visit.cells[r]) for r in roles if not isnan(getattr(visit, r))}

    if row.kind == "arrive":
        facts = _listed(visit) | times("forecast", "appointment")
        yield (
            {"arrive": facts.pop("container")}
            | facts
            | times(*["booked"] * ("appointment" in facts))
        )
        if any(map(str.isdigit, row.where)):
            yield {"moved": visit.name, "to": row.where}
    elif row.kind == "moved":
        if not row.where:
            raise InputError(
                f"{visit.place}: the move of {quoted(visit.name)} has no destination; give it in "
                "a column named 'to'"
            )
        yield {"moved": visit.name, "to": row.where}
    elif row.kind in ("close", "open"):
        yield {row.kind: row.where or visit.name}
    elif row.kind == "idle":
        yield {"idle": True}
    else:
        roles = {"book": ["appointment"], "expect": ["forecast"]}.get(row.kind, [])
        yield {row.kind: visit.name} | times(*roles)
