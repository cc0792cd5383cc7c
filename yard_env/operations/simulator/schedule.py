"""A flow as the simulator takes it: its events in order, and what each arrival will tell."""

from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Ints
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.facts import SIMULATED, TIMES
from yard_env.operations.model.flow import CARGO_COLUMNS, NONE, Flow, Log
from yard_env.operations.model.groups import GroupFinder, Landing, Numbering, mates_to_come
from yard_env.operations.model.settings import Slots
from yard_env.operations.simulator.state import ARRIVAL, BLANK_BOX, BOOKING, DEALING, PICKUP

EVENT = np.dtype(
    [("seconds", np.float64), ("appointment", np.float64), ("box", np.int32), ("kind", np.int32)]
    + [(name, np.int32) for name in ("pickup", "span", "dealt", "dealt_span")]
)
"""A booking brings its `appointment`, in hours.

A DEALING's `box` counts the bookings that follow it. Each of those has the index of its `pickup`,
that one's `span` from 1, and two fields of scratch.
"""


class EventStream(NamedTuple):
    """`times`, `kinds` and `rows` have an entry for each event, and the rest for each row."""

    times: Floats
    kinds: Ints
    rows: Ints
    zero: float
    """The time of the first arrival or pickup."""
    coming: Ints
    """The rows that stand in the block at the start, and then the others as they arrive."""
    calls: Ints
    groups: Ints
    lists: Ints
    """Equal for the rows of one discharge list: a call, or with no vessel, one instant."""
    finder: GroupFinder | None = None
    """As it stands at the end, if it still looks for groups then."""
    found: Ints | None = None
    """For each row that it has given a group, the mates that were then expected; else NONE."""


def with_found_groups(stream: EventStream, log: Log, end: float = np.inf) -> EventStream:
    """Give groups to the arrivals that come before the first with a group of its own."""
    if (log.group[stream.coming[:1]] != NONE).any() or (log.group[log.standing] != NONE).any():
        return stream
    finder = GroupFinder()
    numbering = Numbering(stream.zero)
    found = np.full(len(log), NONE)
    groups = stream.groups.copy()
    landings = dict[int, Landing]()
    is_named = False
    vessels = (log.vessel + 1).tolist()
    labels = (log.group + 1).tolist()
    is_long = log.length > 20
    for row in np.flatnonzero(log.standing).tolist():
        numbering.number(vessels[row], "", np.nan_to_num(log.arrival[row], nan=stream.zero))
    for now, kind, row in zip(*(column.tolist() for column in stream[:3]), strict=True):
        is_named |= kind == ARRIVAL and labels[row] > 0
        if kind == ARRIVAL:
            label = labels[row]
            mates = 0
            if not is_named and now <= end:
                landings[row] = Landing(
                    int(stream.calls[row]), now - stream.zero, bool(is_long[row])
                )
                label, mates = finder.land(landings[row])
                found[row] = mates if label else NONE
            groups[row] = numbering.number(vessels[row], label, now)[1]
        elif kind == PICKUP and row in landings and not is_named and now <= end:
            finder.leave(landings.pop(row), now - stream.zero)
    return stream._replace(groups=groups, finder=None if is_named else finder, found=found)


def events_of(log: Log) -> EventStream:
    """Put a log's bookings, pickups and arrivals in order, and number its calls and groups."""
    standing = np.flatnonzero(log.standing)
    arriving = np.flatnonzero(~log.standing & ~np.isnan(log.arrival))
    leaving = np.flatnonzero(~np.isnan(log.departure))
    booking = np.flatnonzero(~np.isnan(log.appointment + log.booked))
    rows = np.concatenate([booking, leaving, arriving])
    kinds = np.repeat([BOOKING, PICKUP, ARRIVAL], [len(booking), len(leaving), len(arriving)])
    times = np.concatenate([log.booked[booking], log.departure[leaving], log.arrival[arriving]])
    # A container that leaves as it comes must come first.
    at_once = (kinds == PICKUP) & (log.arrival[rows] == times) & ~log.standing[rows]
    turns = np.where((kinds == PICKUP) & ~at_once, log.pickup_row[rows], rows)
    order = np.lexsort((rows, at_once, turns, np.where(at_once, ARRIVAL, kinds), times))
    rows = rows[order]
    kinds = kinds[order]
    times = times[order]

    lifts = times[kinds != BOOKING]
    zero = float(lifts[0]) if len(lifts) else 0.0
    coming = np.concatenate([standing, rows[kinds == ARRIVAL]])
    told = log.vessel + 1, log.group + 1, np.nan_to_num(log.arrival, nan=zero)
    numbers = np.zeros((len(log), 2), np.int64)
    if len(coming) and (told[0].any() or told[1].any()):
        numbers[coming] = list(
            map(Numbering(zero).number, *(column[coming].tolist() for column in told))
        )
    calls, groups = numbers.T
    instants = np.unique(log.arrival, return_inverse=True)[1].reshape(-1)
    lists = np.where(calls > 0, calls, -1 - instants)
    return EventStream(times, kinds, rows, zero, coming, calls, groups, lists)


class Schedule(NamedTuple):
    boxes: Ints
    events: Ints
    warm_up: int
    """How many events come before the flow's start."""
    zero: float
    """The seconds from which an observation counts its hours."""
    grouping: str = ""
    """In words, which containers are found to leave together by the end."""


def schedule_of(flow: Flow) -> Schedule:
    """Return a box for each row of the flow's log, and its events up to the flow's end."""
    log = flow.log
    stream = events_of(flow.log)
    # A truck cannot take a stranger's container, so found groups do not go with interchange.
    if flow.find_groups and not flow.service.interchange:
        stream = with_found_groups(stream, log, flow.end)
    times, kinds, rows, zero = stream[:4]
    boxes = np.repeat(BLANK_BOX, len(log))
    for name in SIMULATED:
        boxes[name] = _hours(getattr(log, name), zero) if name in TIMES else getattr(log, name)
    for name in CARGO_COLUMNS:
        boxes[name] = getattr(log, name)
    # A container of an inventory that gives no arrival ages from the start.
    boxes["arrival"][np.isnan(log.arrival)] = _hours(np.array(zero), zero)
    told = np.where(kinds == BOOKING, boxes["appointment"][rows], np.nan)
    # Only an appointment with no booking, or one of the start, comes with its container.
    is_booked_later = np.where(log.standing, boxes["booked"] > 0, ~np.isnan(log.booked))
    boxes["appointment"][is_booked_later] = np.nan
    boxes["container"] = np.arange(len(log))
    boxes["order"] = len(rows)
    boxes["order"][rows[kinds == PICKUP]] = np.flatnonzero(kinds == PICKUP)
    boxes["vessel"] = stream.calls
    boxes["group"] = stream.groups
    _name_leaders(boxes, stream)
    _list_discharges(boxes, stream, log)

    if stream.found is not None:
        found = np.flatnonzero(stream.found != NONE)
        listed = np.maximum(boxes["call_left"], boxes["instant_left"]) - 1
        columns = (column[found].tolist() for column in (stream.found, listed, stream.calls))
        boxes["group_left"][found] = list(map(mates_to_come, *columns))

    events = np.zeros(np.searchsorted(times, flow.end, "right"), EVENT)
    for name, column in zip(EVENT.names or (), (times, told, rows, kinds), strict=False):
        events[name] = column[: len(events)]
    if flow.slots:
        events = _with_dealings(flow, flow.slots, events, boxes)
    warm_up = int(np.searchsorted(events["seconds"], flow.start))
    guess = stream.finder and stream.finder.guess
    return Schedule(boxes, events, warm_up, zero, str(guess or ""))


def _with_dealings(flow: Flow, slots: Slots, events: Ints, boxes: Ints) -> Ints:
    """Add each midnight's dealing and its bookings, which replace the trucks' later ones."""
    log = flow.log
    pickups = np.flatnonzero(events["kind"] == PICKUP)
    rows = events["box"][pickups]
    times = events["seconds"][pickups]
    midnights = flow.labels.calendar.midnights(log.origin, times)
    is_dealt = (log.standing[rows] | (log.arrival[rows] < midnights)) & (midnights >= flow.start)
    pickups, rows, times, midnights = (
        column[is_dealt] for column in (pickups, rows, times, midnights)
    )
    rng = np.random.default_rng(derive_seed(Purpose.PICKUP_ORDER, slots.seed))
    boxes["misses"][rows] = rng.random(len(rows)) < slots.missed
    dealt_at = np.full(len(log), np.inf)
    dealt_at[rows] = midnights
    is_void = events["seconds"] >= dealt_at[events["box"]]
    if flow.knows not in ("appointments", "both"):
        is_void[:] = True
        boxes["appointment"] = np.nan
    events["kind"][is_void & (events["kind"] == BOOKING)] = NONE

    days, counts = np.unique(midnights, return_counts=True)
    dealings = np.zeros(len(days), EVENT)
    bookings = np.zeros(len(rows), EVENT)
    dealings["seconds"] = days
    dealings["kind"] = DEALING
    dealings["box"] = counts
    bookings["seconds"] = midnights
    bookings["kind"] = BOOKING
    bookings["box"] = rows
    bookings["span"] = 1 + slots.spans_of(times, midnights)
    every = np.concatenate([dealings, bookings, events])
    order = np.argsort(every["seconds"], kind="stable")
    places = order.argsort()[len(days) + len(rows) :]
    every["pickup"][len(days) : len(days) + len(rows)] = places[pickups]
    boxes["order"] = np.append(places, len(every))[np.minimum(boxes["order"], len(events))]
    return every[order]


def _name_leaders(boxes: Ints, stream: EventStream) -> None:
    """Point each box to the first of its group."""
    rows = stream.coming[np.argsort(stream.groups[stream.coming], kind="stable")]
    groups = stream.groups[rows]
    leaders = np.where(groups > 0, rows[np.searchsorted(groups, groups)], rows)
    boxes["leader"][rows] = leaders


def _list_discharges(boxes: Ints, stream: EventStream, log: Log) -> None:
    """Give each arrival the counts of what is still to come on its discharge list."""
    rows = stream.coming[~log.standing[stream.coming]]
    lists = stream.lists[rows]
    labels = log.group[rows]
    has_vessel = stream.calls[rows] > 0
    lots = log.lot[rows]
    # A list is heard of with its first arrival, and a lot with its own.
    heard = np.where(lots == NONE, _first_of(lists), _first_of(lots))
    left = 1 + _still_to_come(lists, heard)
    boxes["call_left"][rows] = np.where(has_vessel, left, 1)
    boxes["instant_left"][rows] = np.where(has_vessel, 0, left)
    boxes["announces"][rows] = np.where(has_vessel, np.bincount(heard, minlength=len(rows)), 1)
    mates = lists * (labels.max(initial=0) + 2) + labels
    boxes["group_left"][rows] = np.where(labels == NONE, 0, _still_to_come(mates, heard))


def _first_of(keys: Ints) -> Ints:
    """Return, for each entry, the index of the first that has its key."""
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return first[which]


def _still_to_come(keys: Ints, heard: Ints) -> Ints:
    """Count, for each entry, the later ones with its key that were `heard` of by then."""
    now = keys * len(keys) + np.arange(len(keys))
    known = np.searchsorted(np.sort(keys * len(keys) + heard), now, "right")
    return known - np.searchsorted(np.sort(now), now, "right")


def _hours(seconds: Floats, zero: float) -> Floats:
    """Convert to an observation's hours, in which 0 is kept for a time that is not known."""
    hours = (seconds - zero) / HOUR
    return np.where(hours == 0, 1e-9, hours)
