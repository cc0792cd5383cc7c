"""A flow as the simulator takes it: its containers' true records, and its events in order."""

from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints
from yard_env.kernels.jit import hot
from yard_env.operations.flow import HOUR, NONE, Flow

BOOKING, PICKUP, ARRIVAL = range(3)
"""At equal times, events come in this order."""

CALL_GAP_HOURS = 72.0
"""After such a pause, a vessel's name stands for a new call."""
GROUP_HOURS = 48.0
"""A customer's containers form one group if they come with one call, within this time."""

BOX = np.dtype(
    [(name, np.float64) for name in ("arrival", "departure", "forecast", "booked", "appointment")]
    + [(name, np.int32) for name in ("length", "vessel", "call_left", "group", "leader", "earlier")]
    + [("order", np.int32), ("slot", np.int32), ("opens_call", np.bool_)]
    # A group's running figures are kept with its first container.
    + [(name, np.int32) for name in ("latest", "present", "forecasts")]
    + [(name, np.float64) for name in ("started", "first_dwell", "forecast_sum")],
    align=True,
)
EVENT = np.dtype([("hours", np.float64), ("box", np.int32), ("kind", np.int32)])


class Schedule(NamedTuple):
    boxes: Ints
    events: Ints
    warm_up: int
    """How many events come before the flow's start."""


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
    boxes["length"], boxes["slot"], boxes["first_dwell"] = log.length, NONE, NONE
    boxes["order"] = len(box)
    boxes["order"][box[kind == PICKUP]] = np.flatnonzero(kind == PICKUP)
    coming = np.concatenate([rows[log.standing], box[kind == ARRIVAL]])
    of_vessel, of_group = (
        np.full(codes.max(initial=0) + 2, NONE) for codes in (log.vessel, log.group)
    )
    standing = len(coming) - len(arriving)
    _link(boxes, coming, standing, log.vessel, log.group, of_vessel, of_group, np.zeros_like(rows))

    events = np.empty(np.searchsorted(times, flow.end, "right"), EVENT)
    for name, column in (("hours", _hours(times, zero)), ("box", box), ("kind", kind)):
        events[name] = column[: len(events)]
    return Schedule(boxes, events, min(int(np.searchsorted(times, flow.start)), len(events)))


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
