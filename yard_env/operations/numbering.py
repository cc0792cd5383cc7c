"""Numbers calls and groups as their containers come, so that no number tells of what lies ahead.

A replay and live advice both use it. Numbers count from 1, and 0 stands for none.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from yard_env.operations.calendar import HOUR

CALL_GAP_HOURS = 72.0
"""After such a pause, a vessel's name stands for a new call."""
GROUP_HOURS = 48.0
"""A customer's containers form one group if they come with one call, within this time."""


class Group(NamedTuple):
    label: str
    call_number: int
    first_arrival: float


@dataclass
class Numbering:
    """Times are seconds. A label may be text or a number, and is false where there is none."""

    zero: float = 0.0
    """The seconds from which an observation counts its hours."""
    calls_so_far: int = 0
    groups_so_far: int = 0
    calls: dict[Any, tuple[int, float]] = field(default_factory=dict)
    """For a vessel's label, the number of its call and its latest arrival."""
    groups: dict[int, Group] = field(default_factory=dict)
    newest: dict[Any, int] = field(default_factory=dict)
    """For a group's label, the number of the last group that had it."""

    def copy(self) -> "Numbering":
        calls, groups, newest = dict(self.calls), dict(self.groups), dict(self.newest)
        return replace(self, calls=calls, groups=groups, newest=newest)

    def number(self, vessel: Any, label: Any, arrival: float) -> tuple[int, int]:
        """Return the numbers of the next container's call and group."""
        call = group = 0
        if vessel:
            call, latest = self.calls.get(vessel, (0, arrival))
            if not call or self._hours_between(latest, arrival) > CALL_GAP_HOURS:
                call = self.calls_so_far = self.calls_so_far + 1
            self.calls[vessel] = call, arrival
        if label:
            group = self.newest.get(label, 0)
            if not (group and self._takes(self.groups[group], call, arrival)):
                group = self.newest[label] = self.groups_so_far = self.groups_so_far + 1
                self.groups[group] = Group(label, call, arrival)
        return call, group

    def forget_calls(self, now: float) -> None:
        """Drop the calls that no container can join any more."""
        for vessel, (_, latest) in list(self.calls.items()):
            if self._hours_between(latest, now) > CALL_GAP_HOURS:
                del self.calls[vessel]

    def forget_group(self, number: int, now: float) -> bool:
        """Drop a group unless a container could still join it. Return whether it was dropped."""
        group = self.groups[number]
        if self._takes(group, group.call_number, now):
            return False
        del self.groups[number]
        if self.newest.get(group.label) == number:
            del self.newest[group.label]
        return True

    def _takes(self, group: Group, call: int, arrival: float) -> bool:
        is_soon = self._hours_between(group.first_arrival, arrival) <= GROUP_HOURS
        return group.call_number == call and is_soon

    def _hours_between(self, first: float, second: float) -> float:
        """Subtract as an observation's hours do, whose rounding decides a span at the limit."""
        return ((second - self.zero) / HOUR or 1e-9) - ((first - self.zero) / HOUR or 1e-9)
