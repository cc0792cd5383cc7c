"""A log as one stream of events, which a replay and live advice both follow."""

from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints
from yard_env.operations.flow import Log
from yard_env.operations.numbering import Numbering
from yard_env.operations.state import ARRIVAL, BOOKING, PICKUP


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
    rows, kinds, times = rows[order], kinds[order], times[order]

    lifts = times[kinds != BOOKING]
    zero = float(lifts[0]) if len(lifts) else 0.0
    coming = np.concatenate([standing, rows[kinds == ARRIVAL]])
    told = log.vessel + 1, log.group + 1, np.nan_to_num(log.arrival, nan=zero)
    numbers = np.zeros((len(log), 2), np.int64)
    if len(coming) and (told[0].any() or told[1].any()):
        numbers[coming] = list(map(Numbering(zero).number, *(one[coming].tolist() for one in told)))
    calls, groups = numbers.T
    instants = np.unique(log.arrival, return_inverse=True)[1].reshape(-1)
    lists = np.where(calls > 0, calls, -1 - instants)
    return EventStream(times, kinds, rows, zero, coming, calls, groups, lists)
