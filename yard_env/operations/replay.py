"""Checks a work list against its flow in plain Python, and works out its seconds again.

This is the one deliberate second copy of the running block's rules.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import isclose, isnan
from typing import NamedTuple

from yard_env.operations.flow import Flow
from yard_env.operations.lifts import ARRIVE, PICK_UP, RELOCATE, Lift, Place
from yard_env.operations.work import Work
from yard_env.relocation.replay import InvalidPlanError


class Replayed(NamedTuple):
    seconds: Sequence[float]
    """Of each lift, with its empty trip."""
    end: dict[int, Place]


def replay(flow: Flow, work: Work) -> Replayed:
    block, lifts = _Block(flow, work.start), iter(work.lifts)
    lift = next(lifts, None)
    for is_arrival, box in _events(flow):
        if is_arrival and lift and (lift.action, lift.box) == (ARRIVE, box):
            block.carry_out(lift)
            lift = next(lifts, None)
        elif is_arrival:
            block.turn_away(box)
        while not is_arrival and box in block.at:
            bay, row, _ = block.at[box]
            top = block.stacks[bay, row][-1]
            if lift is None or (lift.action, lift.box) != (
                PICK_UP if top == box else RELOCATE,
                top,
            ):
                raise InvalidPlanError(f"container {flow.log.names[top]} should be lifted next")
            block.carry_out(lift)
            lift = next(lifts, None)
    if lift is not None:
        raise InvalidPlanError(f"no event calls for the lift of {flow.log.names[lift.box]}")
    block.totals["crane_seconds"] = sum(block.crane.seconds)
    for name, claimed in work.totals.items():
        if not isclose(block.totals[name], claimed, rel_tol=1e-9):
            raise InvalidPlanError(f"the lifts give {block.totals[name]} {name}, not {claimed}")
    return Replayed(block.crane.seconds, block.at)


def _events(flow: Flow) -> Iterator[tuple[bool, int]]:
    """Whether each is an arrival, and its container. At equal times, pickups come first."""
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
    return (
        (not leaves, box)
        for time, _, _, leaves, box in sorted(events)
        if flow.start <= time <= flow.end
    )


class _Block:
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

    def carry_out(self, lift: Lift) -> None:
        _, action, box, source, goal = lift
        name = self._flow.log.names[box]
        if source != self.at.pop(box, None) or (action == PICK_UP and goal) or not (source or goal):
            raise InvalidPlanError(f"container {name} cannot go from {source} to {goal}")
        if source is not None:
            self.stacks[source[:2]].pop()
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
        self.totals[
            {ARRIVE: "containers", PICK_UP: "pickups", RELOCATE: "relocations"}[action]
        ] += 1
        self.crane.add(lift)


class Meter:
    """Follows the crane from lift to lift, and notes the seconds of each."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._at: tuple[int, int] | None = None
        self.seconds = array("d")

    def add(self, lift: Lift) -> None:
        """A lift with no known place, as a history may have, takes no travel."""
        crane, source, goal = self._flow.crane, lift.source, lift.goal
        seconds = crane.rehandle_seconds if lift.action == RELOCATE else crane.handling_seconds
        if known := source or goal:
            first, last = (end[:2] if end else (known[0], 0) for end in (source, goal))
            seconds += self._trip(self._at or first, first) + self._trip(first, last)
            self._at = last
        self.seconds.append(seconds)

    def _trip(self, start: tuple[int, int], end: tuple[int, int]) -> float:
        crane, bays = self._flow.crane, abs(start[0] - end[0]) / (1 + self._flow.two_lengths)
        along = crane.start_seconds + crane.travel_seconds * bays if bays else 0.0
        return along + crane.row_seconds * abs(start[1] - end[1])
