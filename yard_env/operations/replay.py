"""Checks a work list against its flow in plain Python, and works out its times again.

This is the one deliberate second copy of the running block's rules. `replay_queue` has those of
the clock.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import isclose
from typing import NamedTuple

from yard_env.operations.flow import Flow
from yard_env.operations.lifts import ARRIVE, PICK_UP, RELOCATE, TIDY, Lift, Place
from yard_env.operations.replay_queue import Queue
from yard_env.operations.work import Work
from yard_env.relocation.replay import InvalidPlanError

_COUNTED_AS = {
    ARRIVE: "containers",
    PICK_UP: "pickups",
    RELOCATE: "relocations",
    TIDY: "tidy_moves",
}


class Replayed(NamedTuple):
    seconds: Sequence[float]
    """Of each lift, with its empty trip."""
    end: dict[int, Place]


def replay(flow: Flow, work: Work) -> Replayed:
    """Raises `InvalidPlanError` where a lift, its time, or the order of the jobs breaks a rule."""
    block = _CheckedBlock(flow, work.start)
    queue = Queue(flow, block, work.lifts)
    while (job := queue.next_job()) is not None:
        if job.is_arrival:
            _check_arrival(block, queue, job.box)
        else:
            _check_pickup(block, queue, job.box, flow.log.names)
    if queue.lift is not None:
        raise InvalidPlanError(f"no event calls for the lift of {flow.log.names[queue.lift.box]}")
    block.totals["crane_seconds"] = sum(block.crane.seconds)
    for name, claimed in work.totals.items():
        if not isclose(block.totals[name], claimed, rel_tol=1e-9):
            raise InvalidPlanError(f"the lifts give {block.totals[name]} {name}, not {claimed}")
    return Replayed(block.crane.seconds, block.at)


def _check_arrival(block: "_CheckedBlock", queue: Queue, box: int) -> None:
    if queue.lift and (queue.lift.action, queue.lift.box) == (ARRIVE, box):
        queue.carry_out()
    else:
        block.turn_away(box)


def _check_pickup(block: "_CheckedBlock", queue: Queue, truck: int, names: Sequence[str]) -> None:
    """Only the containers above the one that leaves are moved."""
    target = queue.target_of(truck)
    while target in block.at:
        top, lift = block.stacks[block.at[target][:2]][-1], queue.lift
        if lift is None or (lift.action, lift.box) != (PICK_UP if top == target else RELOCATE, top):
            raise InvalidPlanError(f"container {names[top]} should be lifted next")
        queue.carry_out()


class _CheckedBlock:
    def __init__(self, flow: Flow, start: dict[int, Place]) -> None:
        self._flow, self._lengths = flow, flow.log.length.tolist()
        self._most = flow.stacks * flow.tiers - (flow.tiers - 1)
        self._closed = {(flow.bay_number(bay, 20), row + 1) for bay, row in flow.closed}
        self.at: dict[int, Place] = {}
        self.stacks: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._stock: Counter[int] = Counter()
        self.crane = Meter(flow)
        self.totals: dict[str, float] = defaultdict(float, containers=len(start))
        for box, place in sorted(start.items(), key=lambda entry: entry[1]):
            self._put(box, place)

    def _fits(self, box: int, bay: int, row: int) -> bool:
        flow = self._flow
        if not 1 <= row <= flow.stacks or len(self.stacks[bay, row]) >= flow.tiers:
            return False
        if not flow.two_lengths:
            return 1 <= bay <= flow.bays and (bay, row) not in self._closed
        is_long = self._lengths[box] > 20
        near = [bay + step for step in ((-2, -1, 1, 2) if is_long else (-1, 1))]
        ground = {(bay - 1, row), (bay + 1, row)} if is_long else {(bay, row)}
        in_its_bays = bay % 2 != is_long and 1 <= bay < 2 * flow.bays
        return (
            in_its_bays and not ground & self._closed and not any(self.stacks[b, row] for b in near)
        )

    def _free_places(self, box: int) -> Iterator[tuple[int, int]]:
        bays, rows = range(1, 2 * self._flow.bays), range(1, self._flow.stacks + 1)
        return ((bay, row) for bay in bays for row in rows if self._fits(box, bay, row))

    def _put(self, box: int, place: Place) -> None:
        bay, row, tier = place
        if not self._fits(box, bay, row) or len(self.stacks[bay, row]) + 1 != tier:
            raise InvalidPlanError(f"container {self._flow.log.names[box]} cannot stand at {place}")
        self.stacks[bay, row].append(box)
        self.at[box] = place
        self._stock[bay] += 1

    def turn_away(self, box: int) -> None:
        """With two lengths, a free slot may have to be kept for digging."""
        has_room = not self._flow.two_lengths and any(
            self._stock[bay] < self._most for bay in range(1, self._flow.bays + 1)
        )
        if has_room and any(self._stock[bay] < self._most for bay, _ in self._free_places(box)):
            raise InvalidPlanError(
                f"container {self._flow.log.names[box]} is turned away from room"
            )
        self.totals["containers"] += 1
        self.totals["turned_away"] += 1

    def carry_out(self, lift: Lift) -> float:
        """Returns its seconds."""
        _, action, box, source, goal = lift
        name = self._flow.log.names[box]
        if source != self.at.pop(box, None) or (action == PICK_UP and goal) or not (source or goal):
            raise InvalidPlanError(f"container {name} cannot go from {source} to {goal}")
        if source is not None:
            if self.stacks[source[:2]].pop() != box:
                raise InvalidPlanError(f"container {name} is lifted from beneath another")
            self._stock[source[0]] -= 1
        elif goal is not None and self._stock[goal[0]] >= self._most:
            raise InvalidPlanError(f"container {name} arrives in a bay that is full")
        if goal is not None:
            if source is not None and source[:2] == goal[:2]:
                raise InvalidPlanError(f"container {name} is put back on its own stack")
            self._put(box, goal)
        elif source is not None and action == RELOCATE:
            if any(place != source[:2] for place in self._free_places(box)):
                raise InvalidPlanError(f"container {name} is sent away from room")
            self.totals["sent_away"] += 1
        self.totals[_COUNTED_AS[action]] += 1
        return self.crane.add(lift)

    def seconds_to_serve(self, box: int) -> float:
        bay, row, tier = self.at[box]
        crane, blockers = self._flow.crane, len(self.stacks[bay, row]) - tier
        return (
            self.crane.trip_to((bay, row))
            + crane.rehandle_seconds * blockers
            + crane.row_seconds * row
        )


class Meter:
    """Follows the crane from lift to lift, and notes the seconds of each."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._at: tuple[int, int] | None = None
        self.seconds = array("d")

    def trip_to(self, stack: tuple[int, int]) -> float:
        return self._trip(self._at or stack, stack)

    def add(self, lift: Lift) -> float:
        """A lift with no known place, as a history may have, takes no travel."""
        crane, source, goal = self._flow.crane, lift.source, lift.goal
        seconds = (
            crane.rehandle_seconds if lift.action in (RELOCATE, TIDY) else crane.handling_seconds
        )
        if known := source or goal:
            truck = known[0], 0
            first, last = source[:2] if source else truck, goal[:2] if goal else truck
            seconds += self._trip(self._at or first, first) + self._trip(first, last)
            self._at = last
        self.seconds.append(seconds)
        return seconds

    def _trip(self, start: tuple[int, int], end: tuple[int, int]) -> float:
        crane, bays = self._flow.crane, abs(start[0] - end[0]) / (1 + self._flow.two_lengths)
        along = crane.start_seconds + crane.travel_seconds * bays if bays else 0.0
        return along + crane.row_seconds * abs(start[1] - end[1])
