"""Which containers belong together: a vessel's call, a named group, or one that the past reveals.

A replay and live advice both use it. Numbers count from 1, and 0 stands for none.

Each *guess* is a way to group arrivals. After each pickup, every guess is tried: how many of the
others that it has grouped with that container follow soon? Arrivals are grouped by the guess that
has done best so far, or by none.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import exp
from typing import Any, NamedTuple

from yard_env.operations.model.calendar import HOUR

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
        calls = dict(self.calls)
        groups = dict(self.groups)
        newest = dict(self.newest)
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


class Guess(NamedTuple):
    hours: float
    """The span of one call's discharge. With 0, the containers must land at one instant."""
    by_length: bool

    def __str__(self) -> str:
        spans = {0: "at one instant", 1: "within one hour"}
        when = spans.get(int(self.hours), f"within {self.hours:g} hours")
        return f"land {when}{' and have one length' if self.by_length else ''}"


GUESSES = [Guess(hours, by_length) for hours in (0, 1, 4, 16) for by_length in (False, True)]
_SOON = 0.1
"""The time in which a follower's credit falls by a factor of e, as a share of the mean dwell."""
_WIDEST, _MOST_BY_CHANCE = len(GUESSES) - 2, 0.25
"""That guess shows how many would follow by their age alone, up to this share."""
_LEAST_RATIO, _LEAST_SCORE = 1.35, 10.0
"""A guess scores for its followers beyond chance. It needs so many times chance, and this score."""
_LEAD = 1.05
"""A guess must do so much better than the one in use, or a discharge would be cut two ways."""
_MEMORY = 4000.0
"""Older pickups fade, once there are this many."""

Key = tuple[int, int, float, bool]
"""The index of a guess, and a group's call, time and length under it."""


class Landing(NamedTuple):
    call: int
    seconds: float
    """From the block's first lift."""
    is_long: bool

    def key(self, index: int) -> Key:
        hours, by_length = GUESSES[index]
        seconds = round(self.seconds, 2)
        when = seconds // (hours * HOUR) if hours else seconds
        return index, self.call, when, self.is_long and by_length


def mates_to_come(expected: int, listed: int, has_call: bool) -> int:
    """Bound a found group's mates by its discharge list. That of one instant gives them."""
    return min(expected, listed) if has_call else listed


@dataclass
class GroupFinder:
    """It must hear of each container that lands, and of its pickup."""

    pickups: float = 0.0
    dwell_seconds: float = 0.0
    trials: list[float] = field(default_factory=lambda: [0.0] * len(GUESSES))
    followers: list[float] = field(default_factory=lambda: [0.0] * len(GUESSES))
    chosen: int | None = None
    groups: dict[Key, tuple[int, float, float]] = field(default_factory=dict)
    """For each that has members left: those, the credit of the next to leave, and its time."""

    def copy(self) -> "GroupFinder":
        tables: Any = {
            name: getattr(self, name).copy() for name in ("trials", "followers", "groups")
        }
        return replace(self, **tables)

    @property
    def guess(self) -> Guess | None:
        return None if self.chosen is None else GUESSES[self.chosen]

    def land(self, landing: Landing) -> tuple[str, int]:
        """Note an arrival. Return its group's label or nothing, and the mates that may yet come."""
        for key in map(landing.key, range(len(GUESSES))):
            count, *credit = self.groups.get(key, (0, 0.0, 0.0))
            self.groups[key] = count + 1, credit[0], credit[1]
        if self.chosen is None:
            return "", 0
        # All but the last of each group make a trial.
        usual = self.pickups / max(self.pickups - self.trials[self.chosen], 1.0)
        key = landing.key(self.chosen)
        return f"\t{key}", max(round(usual) - self.groups[key][0], round(usual / 4))

    def recount(self, landings: Iterable[Landing]) -> None:
        """Let these be all the containers that are still to leave."""
        counts = Counter(
            landing.key(index) for landing in landings for index in range(len(GUESSES))
        )
        self.groups = {
            key: (count, *self.groups.get(key, (0, 0.0, 0.0))[1:]) for key, count in counts.items()
        }

    def leave(self, landing: Landing, seconds: float) -> None:
        self.pickups += 1
        self.dwell_seconds += seconds - landing.seconds
        soon = max(_SOON * self.dwell_seconds / self.pickups, 1.0)
        for key in map(landing.key, range(len(GUESSES))):
            count, credit, since = self.groups.pop(key, (0, 0.0, 0.0))
            credit *= exp(min(since - seconds, 0.0) / soon)
            self.followers[key[0]] += credit
            if count > 1:
                self.trials[key[0]] += 1
                self.groups[key] = count - 1, credit + 1 / (count - 1), seconds
        if self.pickups > _MEMORY:
            self.pickups = 0.9 * self.pickups
            self.dwell_seconds = 0.9 * self.dwell_seconds
            self.trials = [0.9 * count for count in self.trials]
            self.followers = [0.9 * count for count in self.followers]
        self._choose()

    def _choose(self) -> None:
        chance = min((self.followers[_WIDEST] + 2) / (self.trials[_WIDEST] + 10), _MOST_BY_CHANCE)
        scores = [
            (followers - chance * trials) * (followers >= _LEAST_RATIO * chance * trials)
            for trials, followers in zip(self.trials, self.followers, strict=True)
        ]
        if self.chosen is not None:
            scores[self.chosen] *= _LEAD
        best = max(scores)
        self.chosen = scores.index(best) if best >= _LEAST_SCORE else None
