"""What a live block keeps of its containers and their groups. Times are seconds, or NaN."""

from dataclasses import dataclass, replace
from math import nan
from typing import Any, NamedTuple

from yard_env.operations.model.facts import Container
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.lifts import Place


@dataclass(slots=True, kw_only=True)
class LiveContainer(Container):
    """The copies of a block share it, so it is replaced and never changed."""

    waiting_since: float = nan
    """When its truck was first seen to wait."""
    is_ageless: bool = False
    """Whether it was there at the start with no arrival or forecast, and so has an assumed age."""
    is_watched: bool = False
    """Whether the block's `GroupFinder` has heard of its arrival."""
    due_in: float = nan
    """A forecast that is counted from the block's first lift, which is still to come."""
    call_number: int = NONE
    group_number: int = NONE
    """Both are as an observation has them, and NONE until the container is in the block."""


class Standing(NamedTuple):
    """A container in the block. The last three fields are as in `state.BOX`."""

    container: LiveContainer
    slot: int
    declined: float = nan
    came_from: int = NONE
    tidied_after: int = NONE

    def knowing(self, **facts: Any) -> "Standing":
        """Return it with these facts of its container replaced."""
        return self._replace(container=replace(self.container, **facts))


class Aside(NamedTuple):
    """A container of the block that is in none of the stacks that the simulator plays.

    Most are set aside, off the stacks. One with a `stack` stands there in a way that cannot be
    played, and its ground is closed meanwhile.
    """

    container: LiveContainer
    stack: str = ""
    """As BAY-ROW."""
    cells: tuple[int, ...] = ()
    place: Place | None = None
    """Where it was reported to be. None in a stack whose rows of the inventory were faulty."""


@dataclass(frozen=True)
class KnownGround:
    """How much is known of a block's ground, and not just inferred."""

    unshown: frozenset[int] = frozenset()
    """The cells that only a guess supplies. They are closed."""
    has_own_ground: bool = True
    """Whether no two bay labels of a block of one length can share ground."""
    is_one_length: bool = False
    """Whether the user has said so, with `lengths=1`."""
    has_unknown_lengths: bool = False
    """Whether an inventory has left the lengths of its containers open."""


class GroupProgress(NamedTuple):
    """How far a group has come. It outlasts the containers that have left."""

    started: float
    first_dwell: float
    forecast_sum: float
    forecasts: int
    group_left: int
