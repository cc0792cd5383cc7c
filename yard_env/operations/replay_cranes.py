"""The rules of several cranes in plain Python, for `replay`: each one's path, and each one's jobs.

The work list says which crane did what, and when. This checks that they could have done so.
"""

from collections import defaultdict, deque
from itertools import pairwise
from math import inf

import numpy as np

from yard_env.operations.flow import Flow, bays_under
from yard_env.operations.ground import home_bays
from yard_env.operations.lifts import ARRIVE, TIDY, Lift
from yard_env.operations.replay_meter import Meter
from yard_env.operations.replay_queue import SAME_SECONDS, CheckedStacks, CraneJob, Queue
from yard_env.operations.work import Work
from yard_env.relocation.replay import InvalidPlanError


class SharedMeter(Meter):
    """Follows several cranes. A lift's `seconds` include those of the cranes that give way to it.

    A crane's path is a list of spells, each with its end and the lowest and highest bay in it.
    """

    def __init__(self, flow: Flow, work: Work) -> None:
        super().__init__(flow)
        columns = (work.lifts.records[name].tolist() for name in ("crane", "given", "started"))
        self._rows, self._giving_way = zip(*columns, strict=True), deque(work.giving_way)
        homes = home_bays(flow.bays, flow.cranes, flow.crane_gap)
        self._stands = {n: (self._number(bay), 0) for n, bay in enumerate(homes, 1)}
        self._paths = {n: [(-inf, bay, bay)] for n, (bay, _) in self._stands.items()}
        self._last_used: dict[tuple[int, int], float] = defaultdict(lambda: -inf)
        self._now = -inf

    def _number(self, bay: float) -> int:
        return round(bay * (1 + self._flow.two_lengths)) + 1

    def add(self, lift: Lift) -> float:
        crane, given, started = next(self._rows)
        if crane not in self._paths or not self._now <= given:
            raise InvalidPlanError(f"a lift goes to crane {crane} out of turn")
        self._now, aside = given, 0.0
        while self._giving_way and self._giving_way[0].lift == len(self.seconds):
            _, other, bay, began, _ = self._giving_way.popleft()
            goal = self._number(bay), self._stands[other][1]
            aside += (seconds := self._trip(self._stands[other], goal))
            self._set_out(other, began, seconds, goal[0], goal[0])
            self._stands[other] = goal
        self.blocked_seconds += started - max(self._paths[crane][-1][0], given)
        ends = [end for end in (lift.source, lift.goal) if end]
        first, last = ends[0][0], ends[-1][0]
        self._at = self._stands[crane]
        trip = self.trip_to((first, lift.source[1] if lift.source else 0))
        seconds = super().add(lift)
        self._set_out(crane, started, trip, first, last)
        self._paths[crane].append((started + seconds, min(first, last), max(first, last)))
        self._stands[crane] = self._at
        for bay, row, _ in ends:
            for ground in bays_under(bay, self._flow.two_lengths):
                if started < self._last_used[ground, row] - SAME_SECONDS:
                    raise InvalidPlanError(f"crane {crane} comes too early to bay {bay}, row {row}")
                self._last_used[ground, row] = started
        self.seconds[-1] += aside
        return seconds

    def _set_out(self, crane: int, started: float, seconds: float, first: int, last: int) -> None:
        """Note a crane's wait where it stands, and its empty trip."""
        path, bay = self._paths[crane], self._stands[crane][0]
        if started < max(path[-1][0], self._now) - SAME_SECONDS:
            raise InvalidPlanError(f"crane {crane} sets out before it is free, or has its job")
        path += (
            (started, bay, bay),
            (started + seconds, min(bay, first, last), max(bay, first, last)),
        )

    def check_paths(self) -> None:
        gap = self._flow.crane_gap * (1 + self._flow.two_lengths)
        paths = [
            np.array([*path, (inf, *[self._stands[crane][0]] * 2)])
            for crane, path in self._paths.items()
        ]
        for crane, (left, right) in enumerate(pairwise(paths), 1):
            ends = [np.maximum.accumulate(path[:, 0]) for path in (left, right)]
            moments = np.concatenate([own[:-1] for own in ends]) + SAME_SECONDS
            here, there = (np.searchsorted(own, moments) for own in ends)
            if (left[here, 2] + gap > right[there, 1]).any():
                raise InvalidPlanError(f"cranes {crane} and {crane + 1} come too near each other")


class SharedQueue(Queue):
    """Every job must be served, by one crane, and not before its request.

    Arrivals must come in turn, and under `service=log` so must all jobs.
    """

    def __init__(self, flow: Flow, ground: CheckedStacks, work: Work) -> None:
        super().__init__(flow, ground, work.lifts)
        self._turned_away = deque(sorted(work.turned_away.values()))
        self._jobs, self._cranes, self._given = (
            work.lifts.records[name].tolist() for name in ("job", "crane", "given")
        )
        self._crane = 0

    def next_job(self) -> CraneJob | None:
        coming, arrivals = self._coming, self._arrivals
        while True:
            if self._turned_away and self._turned_away[0] == self._done:
                self._turned_away.popleft()
                while coming and not arrivals:
                    self._hear(coming.popleft())
                return self._first_arrival()
            now = self._given[self._done] if self.lift else inf
            while coming and coming[0].time <= now:
                if self._service.order == "log" and (arrivals or self._trucks):
                    break
                self._hear(coming.popleft())
            if self.lift and self.lift.action != TIDY:
                self._job, self._crane = self._claimed(), self._cranes[self._done]
                return self._job
            if waiting := [*arrivals, *self._trucks]:
                raise InvalidPlanError(f"the job of {self._name(waiting[0].box)} is left waiting")
            if self.lift is None:
                return None
            self._tidy()

    def _first_arrival(self) -> CraneJob:
        if not self._arrivals:
            raise InvalidPlanError("a container lands, or is turned away, before it has come")
        return self._arrivals.popleft()

    def _claimed(self) -> CraneJob:
        box, lift = self._jobs[self._done], self.after_making_room()
        if lift and lift.action == ARRIVE:
            return self._first_arrival()
        for at, truck in enumerate(self._trucks):
            if truck.box == box:
                return self._trucks.pop(at)
        raise InvalidPlanError(f"the truck for {self._name(box)} is served before it has come")

    def _is_on_time(self) -> bool:
        return bool(self._cranes[self._done] == self._crane)

    def _is_quickest(self, truck: int, target: int) -> bool:
        """Which is quickest depends on the cranes' other jobs, so any of the group will do."""
        return True

    def _time(self, lift: Lift) -> None:
        super()._time(lift)
        self._free_at = -inf  # The meter follows each crane's own clock.
