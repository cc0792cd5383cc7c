"""A simulation's times: how long its trucks waited, and whether one crane can keep up."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints
from yard_env.operations.flow import HOUR, History
from yard_env.operations.lifts import ARRIVE, PICK_UP, TIDY, Lifts

MINUTE = 60.0
LONGEST_BACKLOG, LONGEST_MEAN_WAIT = 12 * HOUR, HOUR
"""A crane cannot keep up if it falls so far behind, or if trucks alone would wait so long."""
_MOST_BLOCKS = 1000


class Waits(NamedTuple):
    """All is empty where the times stand for a mere order."""

    called: Floats
    """When each truck came."""
    truck_waits: Floats
    """In seconds, from then to the end of its pickup."""
    arrival_waits: Floats
    busy_seconds: float
    open_seconds: float
    """From the first request to the end of the last lift."""

    @classmethod
    def of(cls, lifts: Lifts) -> "Waits":
        records = lifts.records
        waits, is_pickup = records["finished"] - records["time"], lifts.are(PICK_UP)
        return cls(
            called=records["time"][is_pickup],
            truck_waits=waits[is_pickup],
            arrival_waits=waits[lifts.are(ARRIVE)],
            busy_seconds=float((records["finished"] - records["started"]).sum()),
            open_seconds=float(records["finished"].max() - records["time"].min()) if lifts else 0.0,
        )

    @classmethod
    def pooled(cls, clocks: Sequence["Waits"]) -> "Waits":
        called, trucks, arrivals, busy, spans = zip(*clocks, strict=True)
        waits = (np.concatenate(arrays) for arrays in (called, trucks, arrivals))
        return cls._make([*waits, sum(busy), sum(spans)])

    @property
    def truck_wait_minutes(self) -> float | None:
        return _mean_minutes(self.truck_waits)

    def as_record(self) -> dict[str, float | None]:
        waits = self.truck_waits
        return {
            "truck_wait_minutes": self.truck_wait_minutes,
            "truck_wait_p95_minutes": float(np.quantile(waits, 0.95)) / MINUTE
            if len(waits)
            else None,
            "arrival_wait_minutes": _mean_minutes(self.arrival_waits),
            "crane_busy_share": self.busy_seconds / self.open_seconds
            if self.open_seconds
            else None,
        }


def _mean_minutes(waits: Floats) -> float | None:
    return float(waits.mean()) / MINUTE if len(waits) else None


def _finishing(requests: Floats, seconds: Floats) -> Floats:
    """When one crane ends each of these lifts, taking them in turn."""
    done = seconds.cumsum()
    finishing: Floats = done + np.maximum.accumulate(requests - (done - seconds))
    return finishing


def on_our_clock(history: History, seconds: Sequence[float]) -> Lifts:
    """The yard's own lifts, queued as ours are under `service=log`."""
    order = np.argsort(history.requests, kind="stable")
    records, lengths = history.lifts.records[order], np.array(seconds)[order]
    records["time"] = history.requests[order]
    records["finished"] = _finishing(records["time"], lengths)
    records["started"] = records["finished"] - lengths
    return Lifts(records)


def cranes_needed(lifts: Lifts) -> int:
    """The fewest blocks among which these jobs could be dealt, for each crane to keep up.

    It is an estimate: each job keeps its seconds, though a smaller block would have less travel.
    """
    records = lifts.records[~lifts.are(TIDY)]
    jobs = Lifts(records[np.argsort(records["time"], kind="stable")])
    # Containers are dealt in turn as they first appear, and digging goes with its truck's.
    _, first, owners = np.unique(jobs.records["job"], return_index=True, return_inverse=True)
    turns = first.argsort().argsort()[owners]
    return next(
        blocks
        for blocks in count(1)
        if blocks >= min(len(first), _MOST_BLOCKS)
        or all(_keeps_up(jobs, np.flatnonzero(turns % blocks == at)) for at in range(blocks))
    )


def _keeps_up(lifts: Lifts, chosen: Ints) -> bool:
    own = Lifts(lifts.records[chosen])
    requests, seconds = own.records["time"], own.records["finished"] - own.records["started"]
    if (_finishing(requests, seconds) - requests).max(initial=0) > LONGEST_BACKLOG:
        return False
    for_trucks = ~own.are(ARRIVE)
    waits = _finishing(requests[for_trucks], seconds[for_trucks]) - requests[for_trucks]
    waits = waits[own.are(PICK_UP)[for_trucks]]
    return not len(waits) or waits.mean() <= LONGEST_MEAN_WAIT
