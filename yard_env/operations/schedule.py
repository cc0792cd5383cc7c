"""A flow as the simulator takes it: what each arrival will tell, and the events in order."""

from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints
from yard_env.kernels.jit import hot
from yard_env.operations.flow import HOUR, NONE, Flow, Log
from yard_env.operations.state import ARRIVAL, BOOKING, BOX, PICKUP

CALL_GAP_HOURS = 72.0
"""After such a pause, a vessel's name stands for a new call."""
GROUP_HOURS = 48.0
"""A customer's containers form one group if they come with one call, within this time."""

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
    log, rows = flow.log, np.arange(len(flow.log))
    arriving, leaving = rows[~log.standing], rows[~np.isnan(log.departure)]
    booking = rows[~np.isnan(log.appointment + log.booked)]
    box = np.concatenate([booking, leaving, arriving])
    kind = np.repeat([BOOKING, PICKUP, ARRIVAL], [len(booking), len(leaving), len(arriving)])
    times = np.concatenate([log.booked[booking], log.departure[leaving], log.arrival[arriving]])
    # A container that leaves as it comes must come first.
    at_once = (kind == PICKUP) & (log.arrival[box] == times) & ~log.standing[box]
    row = np.where((kind == PICKUP) & ~at_once, log.pickup_row[box], box)
    order = np.lexsort((box, at_once, row, np.where(at_once, ARRIVAL, kind), times))
    box, kind, times = box[order], kind[order], times[order]
    lifts = times[kind != BOOKING]
    zero = lifts[0] if len(lifts) else 0.0

    boxes = np.zeros(len(log), BOX)
    for name in ("arrival", "departure", "forecast", "booked", "appointment"):
        boxes[name] = _hours(getattr(log, name), zero)
    # A container of an inventory that gives no arrival ages from the start.
    boxes["arrival"][np.isnan(log.arrival)] = _hours(np.array(zero), zero)
    appointments = boxes["appointment"].copy()
    # Only an appointment with no booking, or one of the start, comes with its container.
    boxes["appointment"][np.where(log.standing, boxes["booked"] > 0, ~np.isnan(log.booked))] = (
        np.nan
    )
    boxes["length"], boxes["container"], boxes["declined"] = log.length, rows, -np.inf
    for name in ("slot", "first_dwell", "came_from", "tidied_after"):
        boxes[name] = NONE
    boxes["order"] = len(box)
    boxes["order"][box[kind == PICKUP]] = np.flatnonzero(kind == PICKUP)
    coming = np.concatenate([rows[log.standing], box[kind == ARRIVAL]])
    of_vessel, of_group = (
        np.full(codes.max(initial=0) + 2, NONE) for codes in (log.vessel, log.group)
    )
    standing = len(coming) - len(arriving)
    _link(boxes, coming, standing, log.vessel, log.group, of_vessel, of_group, np.zeros_like(rows))

    _list_discharges(boxes, coming[standing:], log)

    events = np.empty(np.searchsorted(times, flow.end, "right"), EVENT)
    told = np.where(kind == BOOKING, appointments[box], np.nan)
    for name, column in zip(EVENT.names or (), (times, told, box, kind), strict=True):
        events[name] = column[: len(events)]
    warm_up = min(int(np.searchsorted(times, flow.start)), len(events))
    return Schedule(boxes, events, warm_up, float(zero))


def _list_discharges(boxes: Ints, arriving: Ints, log: Log) -> None:
    """A call's list comes with its first arrival. With no vessel, one instant is one list."""
    calls, groups = boxes["vessel"][arriving], log.group[arriving]
    instants = np.unique(log.arrival[arriving], return_inverse=True)[1].reshape(-1)
    lists = np.where(calls > 0, calls, -1 - instants)
    boxes["instant_left"][arriving] = (1 + _still_to_come(lists)) * (calls == 0)
    mates = lists * (groups.max(initial=0) + 2) + groups
    boxes["group_left"][arriving] = _still_to_come(mates) * (groups != NONE)


def _still_to_come(keys: Ints) -> Ints:
    """For each entry, how many later ones have its key."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty_like(order)
    counts[order] = np.searchsorted(keys[order], keys[order], "right") - 1 - np.arange(len(keys))
    return counts


def _hours(seconds: Floats, zero: float) -> Floats:
    """0 is kept for a time that is not known."""
    hours = (seconds - zero) / HOUR
    return np.where(hours == 0, 1e-9, hours)


@hot
def _link(
    boxes: Ints,
    coming: Ints,
    standing: int,
    vessels: Ints,
    groups: Ints,
    last_of_vessel: Ints,
    last_of_group: Ints,
    call_sizes: Ints,
) -> None:
    """Number calls and groups as they come, so that no number tells of what lies ahead."""
    calls = parties = 0
    for position, index in enumerate(coming):
        box, before = boxes[index], last_of_vessel[vessels[index]]
        if vessels[index] != NONE:
            is_new = before == NONE or box.arrival - boxes[before].arrival > CALL_GAP_HOURS
            calls += is_new
            box.vessel = calls if is_new else boxes[before].vessel
            last_of_vessel[vessels[index]] = index
            if position >= standing:
                box.opens_call = call_sizes[box.vessel - 1] == 0
                call_sizes[box.vessel - 1] += 1
        box.leader, box.earlier, mate = index, NONE, last_of_group[groups[index]]
        if groups[index] != NONE:
            last_of_group[groups[index]] = index
            leader = boxes[index if mate == NONE else boxes[mate].leader]
            together = leader.vessel == box.vessel and box.arrival - leader.arrival <= GROUP_HOURS
            if mate != NONE and together:
                box.group, box.leader, box.earlier = leader.group, leader.leader, mate
            else:
                box.group = parties = parties + 1
    for index in coming[standing:]:
        box = boxes[index]
        box.call_left = call_sizes[box.vessel - 1] if box.vessel else 1
        box.opens_call |= box.vessel == 0
        call_sizes[box.vessel - 1] -= box.vessel > 0
