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
    left = 1 + _still_to_come(lists)
    boxes["call_left"][rows] = np.where(has_vessel, left, 1)
    boxes["instant_left"][rows] = np.where(has_vessel, 0, left)
    boxes["opens_call"][rows] = ~has_vessel | (_still_to_come(lists[::-1])[::-1] == 0)
    mates = lists * (labels.max(initial=0) + 2) + labels
    boxes["group_left"][rows] = np.where(labels == NONE, 0, _still_to_come(mates))


def _still_to_come(keys: Ints) -> Ints:
    """Count, for each entry, the later ones that have its key."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty_like(order)
    counts[order] = np.searchsorted(keys[order], keys[order], "right") - 1 - np.arange(len(keys))
    return counts


def _hours(seconds: Floats, zero: float) -> Floats:
    """Convert to an observation's hours, in which 0 is kept for a time that is not known."""
    hours = (seconds - zero) / HOUR
    return np.where(hours == 0, 1e-9, hours)
