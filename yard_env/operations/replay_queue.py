"""The clock's rules in plain Python, for `replay`: which job is next, and when each lift runs."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from math import inf, isnan
from typing import NamedTuple, Protocol

from yard_env.operations.calendar import HOUR
from yard_env.operations.flow import NONE, Flow
from yard_env.operations.lifts import ARRIVE, MAKE_ROOM, PICK_UP, RELOCATE, TIDY, Lift, Lifts, Place
from yard_env.operations.numbering import CALL_GAP_HOURS, GROUP_HOURS
from yard_env.relocation.replay import InvalidPlanError

SAME_SECONDS = 1e-4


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
        self._flow, self._service, self._ground = flow, flow.service, ground
        self._lifts = lifts
        columns = (lifts.records[name].tolist() for name in ("started", "finished", "stands_for"))
        self._rows, self._done = zip(lifts, *columns, strict=True), -1
        self._advance()
        self._coming = deque(_jobs(flow))
        self._arrivals, self._trucks = deque[CraneJob](), list[CraneJob]()
        self._early_trucks: dict[int, CraneJob] = {}
        """Those whose containers have not been stacked."""
        self._served = set(ground.at)
        """The rows whose trucks have a container in the block to take."""
        self._mates = _mates(flow) if flow.service.interchange else {}
        self._came_from: dict[int, Place] = {}
        self._free_at, self._job = -inf, CraneJob(NONE, -inf, False, NONE)

    def next_job(self) -> CraneJob | None:
        """After any tidying that comes before it."""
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
        """The container that leaves. Under interchange it is one of the quickest of its group."""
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
        lift, job = self.lift, self._job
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
        order, trucks, arrivals = self._service.order, self._trucks, self._arrivals
        if not trucks or (order in ("log", "in-turn") and arrivals and arrivals[0] < trucks[0]):
            return arrivals.popleft()
        has_patience = self._free_at - trucks[0].time < self._service.patience_seconds
        if order != "quickest" or not has_patience:
            return trucks.pop(0)
        seconds = [self._seconds(truck.box) for truck in trucks]
        least = min(seconds) + SAME_SECONDS / 100
        return trucks.pop(next(at for at, own in enumerate(seconds) if own <= least))

    def _seconds(self, truck: int) -> float:
        boxes = (box for box in self._mates.get(truck, [truck]) if box in self._ground.at)
        return min(map(self._ground.seconds_to_serve, boxes))

    def _name(self, box: int) -> str:
        return self._flow.log.names[box]


def _events(flow: Flow) -> list[tuple[float, int, int, int, int]]:
    """At equal times, pickups come first, but never before their own arrival."""
    log, events = flow.log, []
    columns = log.arrival, log.departure, log.standing, log.pickup_row
    for box, (arrival, departure, standing, row) in enumerate(
        zip(*(c.tolist() for c in columns), strict=True)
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
    """For each row, those of its group and length. A group comes with one call, within two days."""
    log, events = flow.log, _events(flow)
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
        vessel, label, call = int(log.vessel[box]), int(log.group[box]), NONE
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
