"""The seconds of a crane's lifts in plain Python, for `replay` and for a yard's own moves."""

from array import array

from yard_env.operations.flow import Flow
from yard_env.operations.lifts import ARRIVE, PICK_UP, Lift


class Meter:
    """Follows the crane from lift to lift, and notes the seconds of each."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._at: tuple[int, int] | None = None
        self.seconds, self.blocked_seconds = array("d"), 0.0

    def trip_to(self, stack: tuple[int, int]) -> float:
        return self._trip(self._at or stack, stack)

    def add(self, lift: Lift) -> float:
        """A lift with no known place, as a history may have, takes no travel or hoisting."""
        crane, source, goal = self._flow.crane, lift.source, lift.goal
        is_handling = lift.action in (ARRIVE, PICK_UP)
        seconds = crane.handling_seconds if is_handling else crane.rehandle_seconds
        if known := source or goal:
            truck = known[0], 0
            first, last = source[:2] if source else truck, goal[:2] if goal else truck
            seconds += self._trip(self._at or first, first) + self._trip(first, last)
            tiers = (source[2] if source else 1) + (goal[2] if goal else 1)
            seconds += crane.hoist_seconds * (2 * (self._flow.tiers + 1) - tiers)
            self._at = last
        self.seconds.append(seconds)
        return seconds

    def check_paths(self) -> None:
        """Raise `InvalidPlanError` if two cranes have come too near. A lone one cannot."""

    def _trip(self, start: tuple[int, int], end: tuple[int, int]) -> float:
        crane, bays = self._flow.crane, abs(start[0] - end[0]) / (1 + self._flow.two_lengths)
        along = crane.start_seconds + crane.travel_seconds * bays if bays else 0.0
        return along + crane.row_seconds * abs(start[1] - end[1])
