"""A log's events, as the requests that would tell a live block of them one by one."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any

from yard_env.errors import InputError
from yard_env.files.columns.positions import Splitter
from yard_env.files.columns.words import IN, MOVED, OUT
from yard_env.files.logs.stream import BlockEvents, Event
from yard_env.files.logs.timeline import Timeline
from yard_env.files.logs.visits import Visit
from yard_env.files.tables.faults import quoted
from yard_env.operations.calendar import HOUR
from yard_env.operations.facts import LISTED, TIMES
from yard_lab.advice.request import EVENTS

Request = dict[str, Any]


def runs_of(events: Sequence[Event]) -> Iterator[list[Event]]:
    """Yield each event by itself, but the `list` or `waiting` rows of one instant together."""
    for (_, kind), run in groupby(events, lambda event: (event.seconds, event.kind)):
        together = list(run)
        if kind in ("list", "waiting"):
            yield together
        else:
            yield from ([event] for event in together)


def requests_of(run: Sequence[Event], log: BlockEvents, split: Splitter) -> Iterator[Request]:
    """Yield the requests for one of the `runs_of`, without their time. `split` knows the places."""
    event, visit, timeline = run[0], run[0].visit, log.timeline
    kind = {IN: "arrive", OUT: "pickup"}.get(event.kind, event.kind)
    place = next(filter(split, event.places), None) or next(iter(event.places), "")
    block = {"block": visit.block} if visit.block else {}
    if len(event.listed) > 1:
        yield {"announce": list(map(_listed, event.listed))}
    if kind == "list":
        yield {"announce": [_listed(one.visit) for one in run]}
    elif kind == "waiting":
        yield {kind: [one.visit.name for one in run if one.visit.name]}
    elif kind == "idle":
        yield {kind: True, **block}
    elif kind in ("close", "open"):
        yield {kind: place or visit.name, **block}
    elif kind == "pickup" and log.reading.form == "moves" and _left_a_stack(visit):
        yield {"left": visit.name}
    elif kind != MOVED:
        times = [key for key in EVENTS[kind] if key in TIMES and visit.knows(key)]
        told = {key: moment(timeline, getattr(visit, key)) for key in times}
        if "appointment" not in told:
            told.pop("booked", None)
        facts = _listed(visit) if kind == "arrive" else {"container": visit.name}
        yield {kind: facts.pop("container"), **facts, **told, **({"to": place} if place else {})}
    elif not place:
        raise InputError(
            f"the move of {quoted(visit.name)} has no destination; give it in a column named 'to'"
        )
    else:
        yield {MOVED: visit.name, "to": place, **block}


def _left_a_stack(visit: Visit) -> bool:
    source = visit.moves[-1].source
    return source is not None and bool(source.stack)


def moment(timeline: Timeline, seconds: float) -> datetime | float:
    """Return a log's seconds as a request has a time: a date, or plain hours."""
    if timeline.origin is None:
        return seconds / HOUR
    return timeline.calendar.moment(timeline.origin, seconds)


def _listed(visit: Visit) -> Request:
    facts = {fact: getattr(visit, fact) for fact in filter(visit.knows, LISTED)}
    if visit.call is not None:
        facts["vessel"] = visit.call.replace("\0", " at ")
    return {"container": visit.name} | facts | ({"block": visit.block} if visit.block else {})
