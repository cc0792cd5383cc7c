"""A log as one stream of events, which a replay and live advice both follow."""

from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints
from yard_env.operations.flow import NONE, Log
from yard_env.operations.found_groups import GroupFinder, Landing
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
    finder: GroupFinder | None = None
    """As it stands at the end, if it still looks for groups then."""
    found: Ints | None = None
    """For each row that it has given a group, the mates that were then expected; else NONE."""


def with_found_groups(stream: EventStream, log: Log, end: float = np.inf) -> EventStream:
    """Give groups to the arrivals that come before the first with a group of its own."""
    if (log.group[stream.coming[:1]] != NONE).any() or (log.group[log.standing] != NONE).any():
        return stream
    finder, numbering, found = GroupFinder(), Numbering(stream.zero), np.full(len(log), NONE)
    groups, landings, is_named = stream.groups.copy(), dict[int, Landing](), False
    vessels, labels, is_long = (log.vessel + 1).tolist(), (log.group + 1).tolist(), log.length > 20
    for row in np.flatnonzero(log.standing).tolist():
        numbering.number(vessels[row], "", np.nan_to_num(log.arrival[row], nan=stream.zero))
    for now, kind, row in zip(*(column.tolist() for column in stream[:3]), strict=True):
        is_named |= kind == ARRIVAL and labels[row] > 0
        if kind == ARRIVAL:
            label, mates = labels[row], 0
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
