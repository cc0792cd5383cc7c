"""A bay as users give it: stacks of priorities, a height limit, and its labels in a real yard."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from string import ascii_uppercase
from typing import Any, ClassVar, NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import InputError, whole_number
from yard_env.core.geometry import MAX_CONTAINERS, check_stacks, check_tiers
from yard_env.core.reading import Reading
from yard_env.gym.spaces import foreign_observation
from yard_env.relocation.moves import Layout, empty_layout
from yard_env.relocation.observation import HEADER

STAYS = 2**62


@dataclass(frozen=True)
class PositionForm:
    """How the positions of one bay are packed into a cell."""

    column: str
    template: str
    """A format string, with the fields `stack` and `tier`, and `bay` if its place is known."""
    lowest_tier: int = 1
    lettered: bool = False
    bay: str = ""

    def text(self, stack: str, tier: int) -> str:
        """Write a position. `tier` counts from 1."""
        shown = ascii_uppercase[tier - 1] if self.lettered else str(tier - 1 + self.lowest_tier)
        return self.template.format(bay=self.bay, stack=stack, tier=shown)

    def in_bay(self, bay: str, stack: str, tier: int) -> str | None:
        """Return the same in another bay of the block, if the form shows where the bay goes."""
        return replace(self, bay=bay).text(stack, tier) if self.bay else None


@dataclass(frozen=True)
class Site:
    """A `Bay` with a site has only the stacks that it may use, and containers of one length."""

    block: str
    ground: tuple[str, ...]
    """The strips of its block that each of its stacks covers: two for a 40 ft bay among 20s."""
    width: int
    """The rows of the real bay, with those that are closed or that others may use."""
    length: int | None = None
    length_column: str = ""
    position: PositionForm | None = None
    set_aside: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    """The rows of its file that are in no bay, which a written inventory keeps."""
    times: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    """For each container's ID, its pickup time as the file gives it."""
    reading: Reading | None = field(default=None, repr=False, compare=False)
    """How its file was understood."""
    kinds: Mapping[str, int] = field(default_factory=dict, repr=False, compare=False)
    """For the ID of each container with special cargo, the bits of its kinds."""


@dataclass(frozen=True)
class Bay:
    """One bay to be emptied: its stacks, and the order in which its containers leave.

    Args:
        stacks: Each stack's priorities, from the bottom up. The lowest priority leaves first, and
            containers of equal priority share a time window. One of priority `Bay.STAYS` is never
            picked up, but can block and be moved.
        tiers: The height limit.
        ids: The containers' names, shaped like `stacks`. By default they are the priorities.
        stack_labels: A name for each stack. By default they count from 1.
        name: The bay's own name.
        source: The file that it was read from.
        notices: What the reader had to assume.
        details: For each container's ID, the other columns of its row, which `write` keeps.
        site: Where it stands in the yard that it was read from.

    Raises:
        InputError: A stack is too high, a priority or a name is wrong, or some container cannot be
            dug out for lack of room.

    Example:
        >>> bay = Bay([[1, 3], [2], []], tiers=3)
        >>> bay.containers, bay.has_windows
        (3, False)
    """

    STAYS: ClassVar[int] = STAYS

    stacks: Sequence[Sequence[int]]
    tiers: int
    ids: Sequence[Sequence[str]] = ()
    stack_labels: Sequence[str] = ()
    name: str = "1"
    source: str = field(default="", compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)
    details: Mapping[str, Mapping[str, str]] = field(
        default_factory=dict, compare=False, repr=False
    )
    site: Site | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        try:
            stacks = tuple(tuple(map(_priority, stack)) for stack in self.stacks)
        except TypeError:
            raise InputError("a bay is a list of stacks, each a list of priorities") from None
        check_stacks("the number of stacks", len(stacks))
        ids = self.ids or [list(map(default_id, stack)) for stack in stacks]
        labels = self.stack_labels or range(1, len(stacks) + 1)
        for name, value in {
            "stacks": stacks,
            "tiers": check_tiers("tiers", self.tiers),
            "ids": tuple(tuple(map(str, stack)) for stack in ids),
            "stack_labels": tuple(map(str, labels)),
        }.items():
            object.__setattr__(self, name, value)
        self._check_shape()
        self._check_room()

    @classmethod
    def from_observation(cls, observation: Floats) -> "Bay":
        """Return the bay that an observation of a relocation environment shows.

        Args:
            observation: As the environment returned it.

        Returns:
            The bay. Its priorities are ranks in the pickup order, so the next to leave has 1.
        """
        stacks, tiers, stride = (int(value) for value in observation[:HEADER])
        if not (
            stacks >= 1 and 1 <= tiers <= stride and HEADER + stacks * stride <= len(observation)
        ):
            raise foreign_observation("a bay's environment")
        grid = observation[HEADER : HEADER + stacks * stride].reshape(stacks, stride)
        return cls([row[row > 0].astype(int).tolist() for row in grid], tiers)

    @cached_property
    def priorities(self) -> Ints:
        """All priorities, stack by stack and bottom first.

        Containers that stay get distinct ones after all others. Each is later than those that can
        come to lie on it, short of a second move, so that policies see no harm in piling them up.
        """
        flat = np.array([priority for stack in self.stacks for priority in stack], np.int64)
        staying = np.flatnonzero(flat == STAYS)
        if len(staying):
            order = [
                (0, -tier) if dug_at == STAYS else (-dug_at, tier)
                for stack in self.stacks
                for tier, dug_at in enumerate(accumulate(stack, min))
                if stack[tier] == STAYS
            ]
            flat[staying[sorted(range(len(order)), key=order.__getitem__)]] += np.arange(len(order))
        return flat

    @cached_property
    def pickups(self) -> int:
        """How many containers leave."""
        return int(np.count_nonzero(self.priorities < STAYS))

    @property
    def readings(self) -> tuple[Reading, ...]:
        """How its table was understood, if it comes from one."""
        return (self.site.reading,) if self.site and self.site.reading else ()

    @property
    def containers(self) -> int:
        """How many containers it holds."""
        return len(self.priorities)

    @cached_property
    def has_windows(self) -> bool:
        """Whether any two containers share a priority."""
        return len(set(self.priorities.tolist())) < self.containers

    @cached_property
    def opens(self) -> Ints:
        """For each turn of the pickup order, from 1, the first turn of its window."""
        ordered = np.sort(self.priorities)
        return np.append(0, np.searchsorted(ordered, ordered) + 1).astype(np.int16)

    def pickup_turns(self, rng: np.random.Generator | None = None) -> Ints:
        """Return a pickup order that fits the priorities.

        Args:
            rng: Shuffles each time window. Without it, ties go by position.

        Returns:
            The turn, from 1, of each entry of `priorities`.
        """
        ties = np.arange(self.containers) if rng is None else rng.permutation(self.containers)
        turns = np.empty(self.containers, np.int16)
        turns[np.lexsort((ties, self.priorities))] = np.arange(1, self.containers + 1)
        return turns

    def layout(self, turns: Ints | None = None) -> Layout:
        """Return the bay for kernels: its ranks, or the given pickup order."""
        layout = empty_layout(len(self.stacks), self.tiers)
        layout.heights[:] = [len(stack) for stack in self.stacks]
        filled = np.arange(self.tiers) < layout.heights[:, None]
        layout.slots[filled] = self.opens[self.pickup_turns()] if turns is None else turns
        np.minimum.accumulate(layout.slots, axis=1, out=layout.earliest[:, 1:])
        return layout

    def positions(self) -> Iterator[tuple[int, int]]:
        """Yield the (stack, tier) of each entry of `priorities`, counted from 0."""
        for stack, contents in enumerate(self.stacks):
            for tier in range(len(contents)):
                yield stack, tier

    def _check_shape(self) -> None:
        whole_number("the number of containers in a bay", self.containers, 0, MAX_CONTAINERS)
        if list(map(len, self.ids)) != list(map(len, self.stacks)):
            raise InputError("ids must have one name for each container, stack by stack")
        if len(self.stack_labels) != len(self.stacks):
            raise InputError("stack_labels must have one label for each stack")
        for label, stack in zip(self.stack_labels, self.stacks, strict=True):
            if len(stack) > self.tiers:
                raise InputError(
                    f"stack {label} is {len(stack)} high, above the limit of {self.tiers} tiers; "
                    "raise tiers="
                )

    def _check_room(self) -> None:
        if self.containers - 1 <= (len(self.stacks) - 1) * self.tiers:
            return
        dig = hardest_dig(self.stacks, self.tiers)
        if dig.stacks > len(self.stacks):
            raise InputError(
                f"container {self.ids[dig.stack][dig.tier]} cannot be dug out within {self.tiers} "
                "tiers: the other stacks lack room for its blockers; raise tiers= or stacks="
            )


class Dig(NamedTuple):
    stacks: int
    """How many a bay needs, if this container is to be dug out."""
    stack: int
    tier: int


def hardest_dig(stacks: Sequence[Sequence[int]], tiers: int) -> Dig:
    # All that leave no earlier than a container, and are not below it, must fit elsewhere.
    ordered = sorted(priority for stack in stacks for priority in stack)
    hardest = Dig(1, 0, 0)
    for index, stack in enumerate(stacks):
        for tier, priority in enumerate(stack):
            elsewhere = len(ordered) - bisect_left(ordered, priority) - (tier + 1)
            needed = 1 - (-elsewhere // tiers)
            if needed > hardest.stacks and priority != STAYS:
                hardest = Dig(needed, index, tier)
    return hardest


def default_id(priority: int) -> str:
    return "stays" if priority == STAYS else str(priority)


def _priority(value: object) -> int:
    if type(value) is int and 0 < value <= STAYS:
        return value
    return whole_number("a priority", value, 1, STAYS)


def stacks_of(layout: Layout) -> list[list[int]]:
    """Return a layout's priorities as lists, for `Bay`."""
    return [row[:height].tolist() for row, height in zip(layout.slots, layout.heights, strict=True)]
