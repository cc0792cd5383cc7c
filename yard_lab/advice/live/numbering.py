"""Numbers calls and groups as their containers come, as `schedule` does for a whole log."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from yard_env.operations.flow import same_label
from yard_env.operations.schedule import CALL_GAP_HOURS, GROUP_HOURS
from yard_lab.advice.live.stock import Container, Group

Hours = Callable[[float], float]
"""From seconds to an observation's hours. Spans are measured in those, as in a replay."""


@dataclass
class Numbering:
    calls_so_far: int = 0
    groups_so_far: int = 0
    calls: dict[str, tuple[int, float]] = field(default_factory=dict)
    """For a vessel's label, the number of its call and its latest arrival."""
    groups: dict[int, Group] = field(default_factory=dict)
    """Those that have a container in the block, or that one could still join."""
    newest: dict[str, int] = field(default_factory=dict)
    """For a group's label, the number of the last group that had it."""

    def copy(self) -> "Numbering":
        calls, groups, newest = dict(self.calls), dict(self.groups), dict(self.newest)
        return replace(self, calls=calls, groups=groups, newest=newest)

    def numbered(self, container: Container, hours: Hours) -> Container:
        arrival, call, number = container.arrival, 0, 0
        if vessel := same_label(container.vessel):
            call, latest = self.calls.get(vessel, (0, arrival))
            if not call or hours(arrival) - hours(latest) > CALL_GAP_HOURS:
                call = self.calls_so_far = self.calls_so_far + 1
            self.calls[vessel] = call, arrival
        if label := same_label(container.group):
            number = self.newest.get(label, 0)
            if not (number and self._takes(number, call, arrival, hours)):
                number = self.newest[label] = self.groups_so_far = self.groups_so_far + 1
                self.groups[number] = Group(label, call, arrival)
        return container._replace(call_number=call, group_number=number)

    def forget_calls(self, now: float, hours: Hours) -> None:
        for vessel, (_, latest) in list(self.calls.items()):
            if hours(now) - hours(latest) > CALL_GAP_HOURS:
                del self.calls[vessel]

    def forget_group(self, number: int, now: float, hours: Hours) -> bool:
        """Of a group with no container left. Returns False while one could still join it."""
        group = self.groups[number]
        if self._takes(number, group.call_number, now, hours):
            return False
        del self.groups[number]
        if self.newest.get(group.label) == number:
            del self.newest[group.label]
        return True

    def _takes(self, number: int, call: int, arrival: float, hours: Hours) -> bool:
        group = self.groups[number]
        is_soon = hours(arrival) - hours(group.first_arrival) <= GROUP_HOURS
        return group.call_number == call and is_soon
