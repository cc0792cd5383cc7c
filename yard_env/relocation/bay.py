"""A bay as users give it: stacks of priorities, a height limit, and their own labels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from yard_env.arrays import Floats, Ints
from yard_env.errors import InputError, whole_number
from yard_env.geometry import check_stacks, check_tiers
from yard_env.limits import MAX_CONTAINERS
from yard_env.relocation.moves import Layout, empty_layout
from yard_env.relocation.observation import HEADER


@dataclass(frozen=True)
class Bay:
    """Stacks of containers, each listed bottom to top. The lowest priority leaves first.

    Containers of equal priority share a time window. A bay that exists can be emptied.

    >>> bay = Bay([[1, 3], [2], []], tiers=3)
    >>> bay.containers, bay.has_windows
    (3, False)
    """

    stacks: Sequence[Sequence[int]]
    tiers: int
    ids: Sequence[Sequence[str]] = ()
    """The containers' names, shaped like `stacks`. By default, their priorities."""
    stack_labels: Sequence[str] = ()
    name: str = "1"
    source: str = field(default="", compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)
    """What the reader had to assume."""
    details: Mapping[str, Mapping[str, str]] = field(
        default_factory=dict, compare=False, repr=False
    )
    """For each container's ID, the other columns of its row, which a written inventory keeps."""

    def __post_init__(self) -> None:
        try:
            stacks = tuple(tuple(map(_priority, stack)) for stack in self.stacks)
        except TypeError:
            raise InputError("a bay is a list of stacks, each a list of priorities") from None
        check_stacks("the number of stacks", len(stacks))
        labels = self.stack_labels or range(1, len(stacks) + 1)
        for name, value in {
            "stacks": stacks,
            "tiers": check_tiers("tiers", self.tiers),
            "ids": tuple(tuple(map(str, stack)) for stack in self.ids or stacks),
            "stack_labels": tuple(map(str, labels)),
        }.items():
            object.__setattr__(self, name, value)
        self._check_shape()
        self._check_room()

    @classmethod
    def from_observation(cls, observation: Floats) -> "Bay":
        """The bay that an observation shows. Its priorities are ranks, and the target's is 1."""
        stacks, tiers, stride = (int(value) for value in observation[:HEADER])
        grid = observation[HEADER : HEADER + stacks * stride].reshape(stacks, stride)
        return cls([row[row > 0].astype(int).tolist() for row in grid], tiers)

    @cached_property
    def priorities(self) -> Ints:
        """All priorities, stack by stack and bottom first."""
        return np.array([priority for stack in self.stacks for priority in stack], np.int64)

    @property
    def containers(self) -> int:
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
        """A pickup order that fits the priorities: a turn for each entry of `priorities`."""
        ties = np.arange(self.containers) if rng is None else rng.permutation(self.containers)
        turns = np.empty(self.containers, np.int16)
        turns[np.lexsort((ties, self.priorities))] = np.arange(1, self.containers + 1)
        return turns

    def layout(self, turns: Ints | None = None) -> Layout:
        """The bay for kernels: its ranks, or the given pickup order."""
        layout = empty_layout(len(self.stacks), self.tiers)
        layout.heights[:] = [len(stack) for stack in self.stacks]
        filled = np.arange(self.tiers) < layout.heights[:, None]
        layout.slots[filled] = self.opens[self.pickup_turns()] if turns is None else turns
        np.minimum.accumulate(layout.slots, axis=1, out=layout.earliest[:, 1:])
        return layout

    def positions(self) -> Iterator[tuple[int, int]]:
        """The (stack, tier) of each entry of `priorities`, counted from 0."""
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
        room = (len(self.stacks) - 1) * self.tiers
        if self.containers - 1 <= room:
            return
        no_earlier = self.containers + 1 - self.opens[self.pickup_turns()]
        for count, (stack, tier) in zip(no_earlier.tolist(), self.positions(), strict=True):
            if count - (tier + 1) > room:
                raise InputError(
                    f"container {self.ids[stack][tier]} cannot be dug out within {self.tiers} "
                    "tiers: the other stacks lack room for its blockers; raise tiers= or stacks="
                )


def _priority(value: object) -> int:
    if type(value) is int and 0 < value < 2**62:
        return value
    return whole_number("a priority", value, 1, 2**62)


def stacks_of(layout: Layout) -> list[list[int]]:
    """A layout's priorities as lists, for `Bay`."""
    return [row[:height].tolist() for row, height in zip(layout.slots, layout.heights, strict=True)]
