"""A simulation's times: how long its trucks waited, and whether its cranes can keep up."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Ints
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import Flow, History
from yard_env.operations.model.lifts import ARRIVE, PICK_UP, TIDY, GivingWay, Lifts
from yard_env.operations.simulator.work import on_shared_cranes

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
    busy_seconds: Floats
    open_seconds: Floats
    """Both are of each crane. The second runs from the first request to the last lift's end."""

    @classmethod
    def of(cls, lifts: Lifts, cranes: int = 1, giving_way: Sequence[GivingWay] = ()) -> "Waits":
        records = lifts.records
        seconds = records["finished"] - records["started"]
        busy = np.bincount(np.maximum(records["crane"] - 1, 0), seconds, cranes) * 1.0
        for trip in giving_way:
            busy[trip.crane - 1] += trip.finished - trip.started
        span = records["finished"].max() - records["time"].min() if lifts else 0.0
        waits = records["finished"] - records["time"]
        is_pickup = lifts.are(PICK_UP)
        return cls(
            called=records["time"][is_pickup],
            truck_waits=waits[is_pickup],
            arrival_waits=waits[lifts.are(ARRIVE)],
            busy_seconds=busy,
            open_seconds=np.full(cranes, span),
        )

    @classmethod
    def pooled(cls, clocks: Sequence["Waits"]) -> "Waits":
        return cls._make(map(np.concatenate, zip(*clocks, strict=True)))

    @property
    def busy_shares(self) -> list[float]:
        """Of each crane, or none where there are no times."""
        return (self.busy_seconds / self.open_seconds).tolist() if self.open_seconds.all() else []

    @property
    def truck_wait_minutes(self) -> float | None:
        return _mean_minutes(self.truck_waits)

    def as_record(self) -> dict[str, float | None]:
        waits = self.truck_waits
        span = self.open_seconds.sum()
        return {
            "truck_wait_minutes": self.truck_wait_minutes,
            "truck_wait_p95_minutes": float(np.quantile(waits, 0.95)) / MINUTE
            if len(waits)
            else None,
            "arrival_wait_minutes": _mean_minutes(self.arrival_waits),
            "crane_busy_share": float(self.busy_seconds.sum() / span) if span else None,
        }


def _mean_minutes(waits: Floats) -> float | None:
    return float(waits.mean()) / MINUTE if len(waits) else None


def _finishing(requests: Floats, seconds: Floats) -> Floats:
    """Return when one crane ends each of these lifts, taking them in turn."""
    done = seconds.cumsum()
    finishing: Floats = done + np.maximum.accumulate(requests - (done - seconds))
    return finishing


def on_our_clock(flow: Flow, history: History, seconds: Sequence[float]) -> tuple[Lifts, float]:
    """Queue the yard's own lifts as ours are under `service=log`.

    Return them in the history's order, and the seconds that the flow's cranes were blocked.
    """
    order = np.argsort(history.requests, kind="stable")
    blocked = 0.0
    records = history.lifts.records[order]
    lengths = np.array(seconds)[order]
    records["time"] = history.requests[order]
    records["finished"] = _finishing(records["time"], lengths)
    records["started"] = records["finished"] - lengths
    if flow.cranes > 1:
        lifts, blocked = on_shared_cranes(flow, Lifts(records))
        records = lifts.records
    return Lifts(records[order.argsort()]), blocked


def cranes_needed(lifts: Lifts, cranes: int = 1) -> int:
    """Return the fewest cranes that could keep up with these jobs, and at least the block's own.

    It is an estimate: jobs are dealt in turn and keep their seconds, and no crane is in the way.
    """
    records = lifts.records[~lifts.are(TIDY)]
    for_trucks = records[~Lifts(records).are(ARRIVE)]
    is_behind = (for_trucks["finished"] - for_trucks["time"]).max(initial=0) > LONGEST_BACKLOG
    jobs = Lifts(records[np.argsort(records["time"], kind="stable")])
    # Containers are dealt in turn as they first appear, and digging goes with its truck's.
    _, first, owners = np.unique(jobs.records["job"], return_index=True, return_inverse=True)
    turns = first.argsort().argsort()[owners]
    return next(
        blocks
        for blocks in count(cranes + (is_behind and cranes > 1))
        if blocks >= min(len(first), _MOST_BLOCKS)
        or all(_keeps_up(jobs, np.flatnonzero(turns % blocks == index)) for index in range(blocks))
    )


def _keeps_up(lifts: Lifts, chosen: Ints) -> bool:
    of_crane = Lifts(lifts.records[chosen])
    requests = of_crane.records["time"]
    seconds = of_crane.records["finished"] - of_crane.records["started"]
    if (_finishing(requests, seconds) - requests).max(initial=0) > LONGEST_BACKLOG:
        return False
    for_trucks = ~of_crane.are(ARRIVE)
    waits = _finishing(requests[for_trucks], seconds[for_trucks]) - requests[for_trucks]
    waits = waits[of_crane.are(PICK_UP)[for_trucks]]
    return not len(waits) or waits.mean() <= LONGEST_MEAN_WAIT
