"""A crane's lifts, kept as columns so that a year of them takes little memory."""

from collections.abc import Iterator, Sequence
from math import nan
from typing import Any, NamedTuple

import numpy as np

ACTIONS = "arrive", "relocate", "pickup", "tidy", "make_room"
ARRIVE, RELOCATE, PICK_UP, TIDY, MAKE_ROOM = ACTIONS

Place = tuple[int, int, int]
"""A bay's number, a row and a tier, all from 1."""
NOWHERE = 0, 0, 0

RECORD = np.dtype(
    [
        ("time", np.float64),
        ("action", np.int8),  # an index of ACTIONS
        ("box", np.int32),
        ("source", np.int16, 3),
        ("goal", np.int16, 3),
        ("started", np.float64),
        ("finished", np.float64),
        ("job", np.int32),  # the row whose arrival or truck it serves, or -1
        ("stands_for", np.int32),  # the row whose truck would take the container: see `state`
        ("crane", np.int8),  # from 1, or 0 where it is not known
        ("given", np.float64),  # when one of several cranes got its job
    ]
)
_AT_A_TIME = 10_000


class Lift(NamedTuple):
    """`time` is its job's request, or its own start in idle time. `box` is a row of the log.

    A truck's side is None, as is a sent-away blocker's goal.
    """

    time: float
    action: str
    box: int
    source: Place | None
    goal: Place | None


class GivingWay(NamedTuple):
    """A crane's empty trip out of the way of the lift that has the index `lift`."""

    lift: int
    crane: int
    bay: float
    """Where it goes, from 0. That may lie beyond the block's ends."""
    started: float
    finished: float


class Lifts(Sequence[Lift]):
    """A list of `Lift`s that cannot be changed. `records` has them as an array of RECORD."""

    def __init__(self, records: Any) -> None:
        self.records = records

    @classmethod
    def of(cls, lifts: Sequence[Lift]) -> "Lifts":
        """Make lifts that have no clock yet."""
        rows = [
            (
                time,
                ACTIONS.index(action),
                box,
                source or NOWHERE,
                goal or NOWHERE,
                nan,
                nan,
                box,
                box,
                0,
                nan,
            )
            for time, action, box, source, goal in lifts
        ]
        return cls(np.array(rows, RECORD))

    def are(self, action: str) -> Any:
        """Return a mask of the lifts with this action."""
        return self.records["action"] == ACTIONS.index(action)

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(Lifts(self.records[index]))
        return next(iter(Lifts(self.records[[index]])))

    def __iter__(self) -> Iterator[Lift]:
        for first in range(0, len(self), _AT_A_TIME):
            part = self.records[first : first + _AT_A_TIME]
            sources, goals = (
                [place if place[0] else None for place in zip(*part[end].T.tolist(), strict=True)]
                for end in ("source", "goal")
            )
            actions = map(ACTIONS.__getitem__, part["action"].tolist())
            yield from map(
                Lift, part["time"].tolist(), actions, part["box"].tolist(), sources, goals
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)
