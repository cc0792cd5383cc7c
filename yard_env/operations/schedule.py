"""A flow as the simulator takes it: what each arrival will tell, and the events in order."""

from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints
from yard_env.operations.events import EventStream, events_of
from yard_env.operations.facts import SIMULATED, TIMES
from yard_env.operations.flow import CARGO_COLUMNS, HOUR, NONE, Flow, Log
from yard_env.operations.state import BLANK_BOX, BOOKING, PICKUP

EVENT = np.dtype(
    [("seconds", np.float64), ("appointment", np.float64), ("box", np.int32), ("kind", np.int32)]
)
"""A booking brings its `appointment`, in hours."""


class Schedule(NamedTuple):
    boxes: Ints
    events: Ints
    warm_up: int
    """How many events come before the flow's start."""
    zero: float
    """The seconds from which an observation counts its hours."""


def schedule_of(flow: Flow) -> Schedule:
    """Return a box for each row of the flow's log, and its events up to the flow's end."""
    log, stream = flow.log, events_of(flow.log)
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
    boxes["container"], boxes["order"] = np.arange(len(log)), len(rows)
    boxes["order"][rows[kinds == PICKUP]] = np.flatnonzero(kinds == PICKUP)
    boxes["vessel"], boxes["group"] = stream.calls, stream.groups
    _link_groups(boxes, stream)
    _list_discharges(boxes, stream, log)

    events = np.empty(np.searchsorted(times, flow.end, "right"), EVENT)
    for name, column in zip(EVENT.names or (), (times, told, rows, kinds), strict=True):
        events[name] = column[: len(events)]
    warm_up = min(int(np.searchsorted(times, flow.start)), len(events))
    return Schedule(boxes, events, warm_up, zero)


def _link_groups(boxes: Ints, stream: EventStream) -> None:
    """Point each box to the first of its group, and to the one that came before it."""
    rows = stream.coming[np.argsort(stream.groups[stream.coming], kind="stable")]
    groups = stream.groups[rows]
    leaders = np.where(groups > 0, rows[np.searchsorted(groups, groups)], rows)
    boxes["leader"][rows] = leaders
    boxes["earlier"][rows] = np.where(leaders == rows, NONE, np.roll(rows, 1))


def _list_discharges(boxes: Ints, stream: EventStream, log: Log) -> None:
    """Give each arrival the counts of what is still to come on its discharge list."""
    rows = stream.coming[~log.standing[stream.coming]]
    lists, labels, has_vessel = stream.lists[rows], log.group[rows], stream.calls[rows] > 0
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
