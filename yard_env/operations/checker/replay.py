"""Checks a work list against its flow in plain Python, and works out its times again.

This is the one deliberate second copy of the running block's rules. `replay_queue` has those of
the clock, `replay_cranes` those of several cranes, and `replay_rules` those of map and cargo.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isclose
from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Ints
from yard_env.operations.checker.clock import Meter, Queue, SharedMeter, SharedQueue
from yard_env.operations.checker.rules import CheckedRules
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.lifts import ARRIVE, MAKE_ROOM, PICK_UP, RELOCATE, TIDY, Lift, Place
from yard_env.operations.simulator.work import Work
from yard_env.relocation.checker import InvalidPlanError

_COUNTED_AS = {
    ARRIVE: "containers",
    PICK_UP: "pickups",
    RELOCATE: "relocations",
    TIDY: "tidy_moves",
    MAKE_ROOM: "room_moves",
}


def with_set_times(flow: Flow, time_of: Ints) -> Flow:
    """Return the flow in which each row has the pickup time of the row `time_of`."""
    log = flow.log
    changed = np.flatnonzero(time_of != np.arange(len(flow.log)))
    if flow.slots is None or sorted(time_of[changed]) != changed.tolist():
        raise InvalidPlanError("the pickup times are not those of the log")
    old = log.departure[changed]
    new = log.departure[time_of[changed]]
    midnights = flow.labels.calendar.midnights(log.origin, old)
    is_kept = flow.labels.calendar.midnights(log.origin, new) == midnights
    is_kept &= flow.slots.spans_of(old, midnights) == flow.slots.spans_of(new, midnights)
    is_kept &= log.standing[changed] | (log.arrival[changed] < midnights)
    if not is_kept.all():
        raise InvalidPlanError(
            f"the truck for {log.names[changed[is_kept.argmin()]]} loses its span"
        )
    times = {name: getattr(log, name)[time_of] for name in ("departure", "pickup_row")}
    return replace(flow, log=log.replacing(**times))


class Replayed(NamedTuple):
    seconds: Sequence[float]
    """Of each lift, with its empty trip and those of the cranes that gave way to it."""
    end: dict[int, Place]


def replay(flow: Flow, work: Work) -> Replayed:
    """Raise `InvalidPlanError` where a lift, its time, or the order of the jobs breaks a rule."""
    flow = flow if work.time_of is None else with_set_times(flow, work.time_of)
    is_shared = flow.cranes > 1
    block = _CheckedBlock(flow, work.start, SharedMeter(flow, work) if is_shared else Meter(flow))
    queue = SharedQueue(flow, block, work) if is_shared else Queue(flow, block, work.lifts)
    while (job := queue.next_job()) is not None:
        if job.is_arrival:
            _check_arrival(block, queue, job.box)
        else:
            _check_pickup(block, queue, job.box, flow.log.names)
    if queue.lift is not None:
        raise InvalidPlanError(f"no event calls for the lift of {flow.log.names[queue.lift.box]}")
    block.crane.check_paths()
    block.totals["crane_seconds"] = sum(block.crane.seconds)
    block.totals["blocked_seconds"] = block.crane.blocked_seconds
    for name, claimed in work.totals.items():
        if not isclose(block.totals[name], claimed, rel_tol=1e-9, abs_tol=0.1 * is_shared):
            raise InvalidPlanError(f"the lifts give {block.totals[name]} {name}, not {claimed}")
    return Replayed(block.crane.seconds, block.at)


def _check_arrival(block: "_CheckedBlock", queue: Queue, box: int) -> None:
    lift = queue.after_making_room()
    if lift and (lift.action, lift.box) == (ARRIVE, box):
        if lift is not queue.lift:
            _make_room(block, queue, lift)
        queue.carry_out()
    else:
        block.turn_away(box)


def _check_pickup(block: "_CheckedBlock", queue: Queue, truck: int, names: Sequence[str]) -> None:
    # Only the containers above the one that leaves are moved, unless one of them needs room.
    target = queue.target_of(truck)
    while target in block.at:
        top = block.stacks[block.at[target][:2]][-1]
        lift = queue.after_making_room()
        if lift is None or (lift.action, lift.box) != (PICK_UP if top == target else RELOCATE, top):
            raise InvalidPlanError(f"container {names[top]} should be lifted next")
        if lift is not queue.lift:
            _make_room(block, queue, lift)
        queue.carry_out()


def _make_room(block: "_CheckedBlock", queue: Queue, drop: Lift) -> None:
    """Carry out the moves that make room for a drop, which must need them."""
    while queue.lift and queue.lift.action == MAKE_ROOM:
        if drop.goal is None or block.has_place(drop.box):
            raise InvalidPlanError(f"container {block.name(drop.box)} needs no room made for it")
        queue.carry_out()


class _CheckedBlock:
    def __init__(self, flow: Flow, start: dict[int, Place], crane: Meter) -> None:
        self._flow = flow
        self._lengths = flow.log.length.tolist()
        self._rules = CheckedRules(flow)
        self.name = flow.log.names.__getitem__
        self._closed = {(flow.bay_number(bay, 20), row + 1) for bay, row in flow.closed}
        self.at: dict[int, Place] = {}
        self.stacks: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._stock: Counter[int] = Counter()
        self.crane = crane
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
            in_its_bays
            and not ground & self._closed
            and not any(self.stacks[bay, row] for bay in near)
        )

    def _free_places(self, box: int, bays: range | None = None) -> Iterator[tuple[int, int]]:
        """Yield the other stacks that have room for a container, and whose rules it keeps."""
        stack = self.at.get(box, ())[:2]
        for bay, row in self._rules.stacks_for(box):
            is_other = (bays is None or bay in bays) and (bay, row) != stack
            if is_other and self._fits(box, bay, row) and not self._fault(box, bay, row):
                yield bay, row

    def _fault(self, box: int, bay: int, row: int) -> str:
        if not self._rules.apply:
            return ""
        home = self.at[box][0] if box in self.at else None
        return self._rules.fault(box, bay, row, self.stacks[bay, row], home)

    def _is_full(self, bay: int) -> bool:
        return self._stock[bay] >= self._rules.capacity(bay)

    def has_place(self, box: int) -> bool:
        """Return whether a blocker or an arrival surely has a legal stack.

        With two lengths, an arrival may have none although a slot is free, since that is kept for
        digging.
        """
        if box in self.at:
            return any(self._free_places(box))
        if self._flow.two_lengths or all(map(self._is_full, range(1, self._flow.bays + 1))):
            return False
        return not all(self._is_full(bay) for bay, _ in self._free_places(box))

    def _put(self, box: int, place: Place) -> None:
        bay, row, tier = place
        if not self._fits(box, bay, row) or len(self.stacks[bay, row]) + 1 != tier:
            raise InvalidPlanError(f"container {self._flow.log.names[box]} cannot stand at {place}")
        self.stacks[bay, row].append(box)
        self.at[box] = place
        self._stock[bay] += 1
        self._rules.note(box, place)

    def turn_away(self, box: int) -> None:
        if self.has_place(box):
            raise InvalidPlanError(f"container {self.name(box)} is turned away from room")
        self.totals["containers"] += 1
        self.totals["turned_away"] += 1

    def carry_out(self, lift: Lift) -> float:
        """Return its seconds."""
        _, action, box, source, goal = lift
        name = self.name(box)
        if source and action != PICK_UP and self.at.get(box) == source:
            self._check_reach(lift, source[0])
        if source != self.at.pop(box, None) or (action == PICK_UP and goal) or not (source or goal):
            raise InvalidPlanError(f"container {name} cannot go from {source} to {goal}")
        if source is not None:
            if self.stacks[source[:2]].pop() != box:
                raise InvalidPlanError(f"container {name} is lifted from beneath another")
            self._stock[source[0]] -= 1
            self._rules.note(box, source, is_lifted=True)
        elif goal is not None and self._is_full(goal[0]):
            raise InvalidPlanError(f"container {name} arrives in a bay that is full")
        if goal is not None:
            if source is not None and source[:2] == goal[:2]:
                raise InvalidPlanError(f"container {name} is put back on its own stack")
            self._put(box, goal)
            if self._rules.apply:
                below = self.stacks[goal[:2]][:-1]
                home = source[0] if source else None
                if fault := self._rules.fault(box, goal[0], goal[1], below, home):
                    raise InvalidPlanError(f"container {name} {fault}")
        elif action == RELOCATE:
            self.totals["sent_away"] += 1
        self.totals[_COUNTED_AS[action]] += 1
        return self.crane.add(lift)

    def _check_reach(self, lift: Lift, bay: int) -> None:
        """Refuse a move from this bay that goes farther than it may, or out of the block."""
        box = lift.box
        name = self.name(lift.box)
        if lift.goal is None:
            if lift.action != RELOCATE or self.has_place(box):
                raise InvalidPlanError(f"container {name} is sent away from room")
        elif self._flow.relocate == "bay" and lift.goal[0] != bay and lift.action != MAKE_ROOM:
            away = abs(lift.goal[0] - bay)
            nearer = range(bay - away + 1, bay + away)
            if lift.action == TIDY or any(self._free_places(box, nearer)):
                raise InvalidPlanError(f"container {name} goes farther than relocate=bay allows")

    def seconds_to_serve(self, box: int) -> float:
        bay, row, tier = self.at[box]
        crane = self._flow.crane
        blockers = len(self.stacks[bay, row]) - tier
        return (
            self.crane.trip_to((bay, row))
            + crane.rehandle_seconds * blockers
            + crane.row_seconds * row
            + crane.hoist_seconds * ((blockers + 1) * self._flow.tiers + 1 - tier)
        )
