"""The clock's rules in plain Python: what a lift takes, which job is next, and each crane's path.

The work list says which crane did what, and when. This checks that they could have done so.
"""

from array import array
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf, isnan
from typing import NamedTuple, Protocol

import numpy as np

from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import NONE, Flow, bays_under
from yard_env.operations.model.ground import home_bays
from yard_env.operations.model.groups import CALL_GAP_HOURS, GROUP_HOURS
from yard_env.operations.model.lifts import (
    ARRIVE,
    MAKE_ROOM,
    PICK_UP,
    RELOCATE,
    TIDY,
    Lift,
    Lifts,
    Place,
)
from yard_env.operations.simulator.work import Work
from yard_env.relocation.checker import InvalidPlanError

SAME_SECONDS = 1e-4


class Meter:
    """Follows the crane from lift to lift, and notes the seconds of each."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._at: tuple[int, int] | None = None
        self.seconds = array("d")
        self.blocked_seconds = 0.0

    def trip_to(self, stack: tuple[int, int]) -> float:
        return self._trip(self._at or stack, stack)

    def add(self, lift: Lift) -> float:
        # A lift with no known place, as a history may have, takes no travel or hoisting.
        crane = self._flow.crane
        source = lift.source
        goal = lift.goal
        is_handling = lift.action in (ARRIVE, PICK_UP)
        seconds = crane.handling_seconds if is_handling else crane.rehandle_seconds
        if known := source or goal:
            truck = known[0], 0
            first = source[:2] if source else truck
            last = goal[:2] if goal else truck
            seconds += self._trip(self._at or first, first) + self._trip(first, last)
            tiers = (source[2] if source else 1) + (goal[2] if goal else 1)
            seconds += crane.hoist_seconds * (2 * (self._flow.tiers + 1) - tiers)
            self._at = last
        self.seconds.append(seconds)
        return seconds

    def check_paths(self) -> None:
        """Raise `InvalidPlanError` if two cranes have come too near. A lone one cannot."""

    def _trip(self, start: tuple[int, int], end: tuple[int, int]) -> float:
        crane = self._flow.crane
        bays = abs(start[0] - end[0]) / (1 + self._flow.two_lengths)
        along = crane.start_seconds + crane.travel_seconds * bays if bays else 0.0
        return along + crane.row_seconds * abs(start[1] - end[1])


class CraneJob(NamedTuple):
    turn: int
    time: float
    is_arrival: bool
    box: int


class CheckedStacks(Protocol):
    at: dict[int, Place]

    def carry_out(self, lift: Lift) -> float: ...

    def seconds_to_serve(self, box: int) -> float: ...


class Queue:
    """`lift` is the next of the work list, or None at its end."""

    def __init__(self, flow: Flow, ground: CheckedStacks, lifts: Lifts) -> None:
        self._flow = flow
        self._service = flow.service
        self._ground = ground
        self._lifts = lifts
        columns = (lifts.records[name].tolist() for name in ("started", "finished", "stands_for"))
        self._rows = zip(lifts, *columns, strict=True)
        self._done = -1
        self._advance()
        self._coming = deque(_jobs(flow))
        self._arrivals = deque[CraneJob]()
        self._trucks = list[CraneJob]()
        self._early_trucks: dict[int, CraneJob] = {}
        """Those whose containers have not been stacked."""
        self._served = set(ground.at)
        """The rows whose trucks have a container in the block to take."""
        self._mates = _mates(flow) if flow.service.interchange else {}
        self._came_from: dict[int, Place] = {}
        self._free_at = -inf
        self._job = CraneJob(NONE, -inf, False, NONE)

    def next_job(self) -> CraneJob | None:
        """Return the next job, after any tidying that comes before it."""
        coming = self._coming
        while not (self._arrivals or self._trucks):
            horizon = coming[0].time if coming else inf
            if self.lift and self.lift.action == TIDY and self._started < horizon:
                self._tidy()
            elif not coming:
                return None
            else:
                self._free_at = max(self._free_at, horizon)
                self._hear(coming.popleft())
        while coming and coming[0].time <= self._free_at and self._service.order != "log":
            self._hear(coming.popleft())
        self._job = job = self._choose()
        return job

    def target_of(self, truck: int) -> int:
        """Return the container that leaves.

        Under interchange it is one of the quickest of its group.
        """
        if not self._service.interchange:
            return truck
        target = next((lift.box for lift in self._upcoming() if lift.action == PICK_UP), NONE)
        if target not in self._mates[truck] or target not in self._ground.at:
            raise InvalidPlanError(f"the truck for {self._name(truck)} takes none of its group")
        if not self._is_quickest(truck, target):
            raise InvalidPlanError(f"the truck for {self._name(truck)} could be served sooner")
        return target

    def _is_quickest(self, truck: int, target: int) -> bool:
        return self._ground.seconds_to_serve(target) <= self._seconds(truck) + SAME_SECONDS

    def _is_on_time(self) -> bool:
        """Return whether the next lift starts as soon as the job's crane is free."""
        return bool(abs(self._started - self._free_at) < SAME_SECONDS)

    def after_making_room(self) -> Lift | None:
        """Return the next lift that does not make room."""
        if self.lift is None or self.lift.action != MAKE_ROOM:
            return self.lift
        return next((lift for lift in self._upcoming() if lift.action != MAKE_ROOM), None)

    def _upcoming(self) -> Iterator[Lift]:
        step = self._flow.tiers
        for first in range(self._done, len(self._lifts), step):
            yield from Lifts(self._lifts.records[first : first + step])

    def carry_out(self) -> None:
        """Check the next lift, as part of the job in hand."""
        lift = self.lift
        job = self._job
        assert lift is not None
        if lift.time != job.time or not self._is_on_time():
            raise InvalidPlanError(f"the lift of {self._name(lift.box)} has the wrong time")
        if lift.action == ARRIVE:
            self._served.add(job.box)
            if truck := self._early_trucks.pop(job.box, None):
                self._trucks = sorted([*self._trucks, truck])
        elif lift.action == RELOCATE and lift.goal is None:
            gone = self._stands_for if self._service.interchange else lift.box
            self._served.discard(gone)
            self._trucks = [truck for truck in self._trucks if truck.box != gone]
        self._time(lift)

    def _advance(self) -> None:
        self.lift: Lift | None
        self.lift, self._started, self._finished, self._stands_for = next(
            self._rows, (None, 0, 0, 0)
        )
        self._done += 1

    def _time(self, lift: Lift) -> None:
        if not abs(self._started + self._ground.carry_out(lift) - self._finished) < SAME_SECONDS:
            raise InvalidPlanError(f"the lift of {self._name(lift.box)} ends at the wrong time")
        if lift.source and self._service.tidy:
            self._came_from[lift.box] = lift.source
        self._free_at = self._finished
        self._advance()

    def _tidy(self) -> None:
        lift = self.lift
        assert lift is not None
        name = self._name(lift.box)
        is_idle = self._free_at - SAME_SECONDS < self._started == lift.time
        if not (self._service.tidy and is_idle and lift.source and lift.goal):
            raise InvalidPlanError(f"container {name} cannot be tidied then")
        if self._came_from.get(lift.box, ())[:2] == lift.goal[:2]:
            raise InvalidPlanError(f"container {name} is tidied back to where it came from")
        self._time(lift)

    def _hear(self, job: CraneJob) -> None:
        if job.is_arrival:
            self._arrivals.append(job)
        elif job.box in self._served:
            self._trucks.append(job)
        else:
            self._early_trucks[job.box] = job

    def _choose(self) -> CraneJob:
        order = self._service.order
        trucks = self._trucks
        arrivals = self._arrivals
        if not trucks or (order in ("log", "in-turn") and arrivals and arrivals[0] < trucks[0]):
            return arrivals.popleft()
        has_patience = self._free_at - trucks[0].time < self._service.patience_seconds
        if order != "quickest" or not has_patience:
            return trucks.pop(0)
        seconds = [self._seconds(truck.box) for truck in trucks]
        least = min(seconds) + SAME_SECONDS / 100
        return trucks.pop(next(index for index, taken in enumerate(seconds) if taken <= least))

    def _seconds(self, truck: int) -> float:
        boxes = (box for box in self._mates.get(truck, [truck]) if box in self._ground.at)
        return min(map(self._ground.seconds_to_serve, boxes))

    def _name(self, box: int) -> str:
        return self._flow.log.names[box]


def _events(flow: Flow) -> list[tuple[float, int, int, int, int]]:
    # At equal times, pickups come first, but never before their own arrival.
    log = flow.log
    events = []
    columns = log.arrival, log.departure, log.standing, log.pickup_row
    for box, (arrival, departure, standing, row) in enumerate(
        zip(*(column.tolist() for column in columns), strict=True)
    ):
        if not standing:
            events.append((arrival, 1, box, 0, box))
        if departure == arrival and not standing:
            events.append((arrival, 1, box, 1, box))
        elif not isnan(departure):
            events.append((departure, 0, row, 1, box))
    return sorted(events)


def _jobs(flow: Flow) -> list[CraneJob]:
    return [
        CraneJob(turn, time, not leaves, box)
        for turn, (time, _, _, leaves, box) in enumerate(_events(flow))
        if flow.start <= time <= flow.end
    ]


def _mates(flow: Flow) -> Mapping[int, Sequence[int]]:
    """Return for each row those of its group and length.

    A group comes with one call, within two days.
    """
    log = flow.log
    events = _events(flow)
    first = events[0][0] if events else 0.0
    came = [first if isnan(time) else time for time in log.arrival.tolist()]
    order = [
        *log.standing.nonzero()[0].tolist(),
        *(box for *_, leaves, box in events if not leaves),
    ]
    calls: dict[int, tuple[int, float]] = {}
    leaders: dict[int, tuple[int, int]] = {}
    groups: dict[tuple[int, int], list[int]] = defaultdict(list)
    mates = {}
    for box in order:
        vessel = int(log.vessel[box])
        label = int(log.group[box])
        call = NONE
        if vessel != NONE:
            call, last = calls.get(vessel, (box, -inf))
            call = box if came[box] - last > CALL_GAP_HOURS * HOUR else call
            calls[vessel] = call, came[box]
        leader, its_call = leaders.get(label, (box, call))
        if label == NONE or its_call != call or came[box] - came[leader] > GROUP_HOURS * HOUR:
            leader = box
        leaders[label] = leader, call
        mates[box] = groups[leader, int(log.length[box])]
        mates[box].append(box)
    return mates


class SharedMeter(Meter):
    """Follows several cranes. A lift's `seconds` include those of the cranes that give way to it.

    A crane's path is a list of spells, each with its end and the lowest and highest bay in it.
    """

    def __init__(self, flow: Flow, work: Work) -> None:
        super().__init__(flow)
        columns = (work.lifts.records[name].tolist() for name in ("crane", "given", "started"))
        self._rows = zip(*columns, strict=True)
        self._giving_way = deque(work.giving_way)
        homes = home_bays(flow.bays, flow.cranes, flow.crane_gap)
        self._stands = {number: (self._number(bay), 0) for number, bay in enumerate(homes, 1)}
        self._paths = {number: [(-inf, bay, bay)] for number, (bay, _) in self._stands.items()}
        self._last_used: dict[tuple[int, int], float] = defaultdict(lambda: -inf)
        self._now = -inf

    def _number(self, bay: float) -> int:
        return round(bay * (1 + self._flow.two_lengths)) + 1

    def add(self, lift: Lift) -> float:
        crane, given, started = next(self._rows)
        if crane not in self._paths or not self._now <= given:
            raise InvalidPlanError(f"a lift goes to crane {crane} out of turn")
        self._now = given
        aside = 0.0
        while self._giving_way and self._giving_way[0].lift == len(self.seconds):
            _, other, bay, began, _ = self._giving_way.popleft()
            goal = self._number(bay), self._stands[other][1]
            aside += (seconds := self._trip(self._stands[other], goal))
            self._set_out(other, began, seconds, goal[0], goal[0])
            self._stands[other] = goal
        self.blocked_seconds += started - max(self._paths[crane][-1][0], given)
        ends = [end for end in (lift.source, lift.goal) if end]
        first = ends[0][0]
        last = ends[-1][0]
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
        path = self._paths[crane]
        bay = self._stands[crane][0]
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
            moments = np.concatenate([end[:-1] for end in ends]) + SAME_SECONDS
            here, there = (np.searchsorted(end, moments) for end in ends)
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
        coming = self._coming
        arrivals = self._arrivals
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
                self._job = self._claimed()
                self._crane = self._cranes[self._done]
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
        box = self._jobs[self._done]
        lift = self.after_making_room()
        if lift and lift.action == ARRIVE:
            return self._first_arrival()
        for index, truck in enumerate(self._trucks):
            if truck.box == box:
                return self._trucks.pop(index)
        raise InvalidPlanError(f"the truck for {self._name(box)} is served before it has come")

    def _is_on_time(self) -> bool:
        return bool(self._cranes[self._done] == self._crane)

    def _is_quickest(self, truck: int, target: int) -> bool:
        # Which is quickest depends on the cranes' other jobs, so any of the group will do.
        return True

    def _time(self, lift: Lift) -> None:
        super()._time(lift)
        self._free_at = -inf  # The meter follows each crane's own clock.
