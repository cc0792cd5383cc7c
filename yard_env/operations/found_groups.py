"""Finds the containers that leave together, in a log that names no groups.

Each *guess* is a way to group arrivals. After each pickup, every guess is tried: how many of the
others that it has grouped with that container follow soon? Arrivals are grouped by the guess that
has done best so far, or by none. A replay and live advice both use this.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import exp
from typing import Any, NamedTuple

from yard_env.operations.calendar import HOUR


class Guess(NamedTuple):
    hours: float
    """The span of one call's discharge. With 0, the containers must land at one instant."""
    by_length: bool

    def __str__(self) -> str:
        spans = {0: "at one instant", 1: "within one hour"}
        when = spans.get(int(self.hours), f"within {self.hours:g} hours")
        return f"land {when}{' and have one length' * self.by_length}"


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
        counts = Counter(one.key(index) for one in landings for index in range(len(GUESSES)))
        self.groups = {
            key: (n, *self.groups.get(key, (0, 0.0, 0.0))[1:]) for key, n in counts.items()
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
            self.pickups, self.dwell_seconds = 0.9 * self.pickups, 0.9 * self.dwell_seconds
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
