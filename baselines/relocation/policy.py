"""The interface that every relocation policy offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from baselines.own_function import ask, begin_episode
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot
from yard_env.gym.spaces import allowed
from yard_env.relocation.bay import Bay, stacks_of
from yard_env.relocation.moves import (
    NO_STACK,
    Layout,
    advance,
    empty_layout,
    relocate,
    take_free_pickups,
    target_stack,
    top_of,
    unless_staying,
)
from yard_env.relocation.observation import encode, has_ties, observation_size, reveal
from yard_env.relocation.variant import Variant


class Plan(NamedTuple):
    """Where each blocker goes, in order."""

    drops: Sequence[int]
    lower_bound: int | None = None
    """A search's own bound, which includes the one that all policies are measured against."""
    sources: Sequence[int] | None = None
    """The stack that each relocation starts from, if not always the target's."""
    states: int | None = None
    """How many states a search expanded."""


class Policy(ABC):
    """Chooses drops. Called with an observation, it returns the environment's action."""

    restricted = True
    """Whether it plays the problem in which only blockers move."""
    variant = Variant()
    """The cost and the constraint by which its plans are judged."""
    draws = False
    """Whether it may plan one bay in another way under another seed."""
    _prepared: frozenset[bool] = frozenset()

    def seed(self, seed: int) -> None:  # noqa: B027
        """Restart the policy's own random numbers, if it has any."""

    def prepare(self, windows: bool) -> None:
        """Load or compile the kernels for such bays now, so that no clock counts it."""
        if windows not in self._prepared:
            self._prepared |= {windows}
            stacks = [[1, 4, 4], [2, 2], [3]] if windows else [[1, 5, 6], [2, 4], [3]]
            self.practise(Bay(stacks, tiers=3))

    def practise(self, bay: Bay) -> None:
        self.plan(bay, bay.pickup_turns())

    @abstractmethod
    def choose(self, seen: Layout, source: int) -> int:
        """Choose the drop for the top of `source`.

        `seen` holds ranks, and never the hidden order.
        """

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        """Empty the bay, whose containers are called for in the order `turns`."""
        return Plan(play(self.choose, bay, turns))

    def dig(self, bay: Bay) -> Plan:
        """Return the moves that uncover the bay's target, which has no ties."""
        return Plan(dig(self.choose, bay))

    def for_samples(self, bay: Bay, samples: int) -> tuple["Policy", int, float]:
        """Return the policy for each sampled hidden order, their number, and all their time."""
        return self, samples, inf

    def expectation(self, bay: Bay) -> float | None:
        """Return the exact mean relocations over the hidden orders, if the policy knows it."""
        return None

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        seen = Bay.from_observation(observation).layout()
        source = target_stack(seen)
        return 0 if source == NO_STACK else self.choose_within(seen, source, mask)

    def choose_within(self, seen: Layout, source: int, mask: Mask | None) -> int:
        legal = legal_drops(seen, source)
        left = allowed(legal, mask)
        if np.array_equal(left, legal):
            return self.choose(seen, source)
        return self.choose_among(seen, source, left)

    def choose_among(self, seen: Layout, source: int, left: Mask) -> int:
        """Do as `choose` does, with some stacks closed for this one drop.

        If the policy's choice is closed, it tries each open stack and plays the bay to its end.
        """

        def cost(stack: int) -> float:
            stacks = stacks_of(seen)
            stacks[stack].append(stacks[source].pop())
            bay = Bay(stacks, seen.tiers)
            exact = self.expectation(bay) if bay.has_windows else None
            return len(self.plan(bay, bay.pickup_turns()).drops) if exact is None else exact

        choice = self.choose(seen, source)
        return choice if left[choice] else min(np.flatnonzero(left).tolist(), key=cost)


def legal_drops(seen: Layout, source: int) -> Mask:
    legal: Mask = seen.heights < seen.tiers
    legal[source] = False
    return legal


def play(
    choose: Callable[[Layout, int], int],
    bay: Bay,
    turns: Ints,
    truth: Layout | None = None,
    deadline: float = inf,
) -> list[int]:
    """Empty a bay, showing `choose` only what is known at each moment.

    To go on after the `deadline`, give the layout of `turns` as `truth`.
    """
    truth = truth or bay.layout(turns)
    seen = empty_layout(len(bay.stacks), bay.tiers)
    drops = []
    source = take_free_pickups(truth)
    while unless_staying(truth, source, bay.pickups) != NO_STACK and perf_counter() < deadline:
        reveal(seen, truth, bay.opens, source)
        drops.append(choose(seen, source))
        source = advance(truth, source, drops[-1])
    return drops


def until_last_pickup(bay: Bay, turns: Ints, drops: list[int]) -> list[int]:
    """Return those of a bay's drops that are made before its last pickup."""
    if bay.pickups == bay.containers:
        return drops
    return drops[: _drops_needed(bay.layout(turns), np.array(drops, np.int64), bay.pickups)]


@hot
def _drops_needed(truth: Layout, drops: Ints, pickups: int) -> int:
    count = 0
    source = take_free_pickups(truth)
    while unless_staying(truth, source, pickups) != NO_STACK:
        source = advance(truth, source, drops[count])
        count = count + 1
    return count


def dig(choose: Callable[[Layout, int], int], bay: Bay) -> list[int]:
    seen = bay.layout()
    drops = []
    source = target_stack(seen)
    while top_of(seen, source) != 1:
        drops.append(choose(seen, source))
        relocate(seen, source, drops[-1])
    return drops


class Solver(Policy):
    """A policy that plans a whole bay at once, where the order is known."""

    def __init__(self) -> None:
        self._planned: dict[Bay, int] = {}

    @abstractmethod
    def solve(self, bay: Bay) -> Plan:
        """Plan a bay of distinct priorities."""

    @abstractmethod
    def choose_among_windows(self, seen: Layout, source: int) -> int:
        """Do as `choose` does, where priorities tie."""

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        return super().plan(bay, turns) if bay.has_windows else self.solve(bay)

    def choose(self, seen: Layout, source: int) -> int:
        if has_ties(seen):
            return self.choose_among_windows(seen, source)
        bay = _as_bay(seen)
        if bay not in self._planned:
            self._remember(bay, self.solve(bay).drops)
        return self._planned[bay]

    def _remember(self, bay: Bay, drops: Sequence[int]) -> None:
        """Keep the whole plan, so that the following steps of an episode need no search."""
        self._planned = {}
        upcoming = iter(drops)

        def follow(seen: Layout, _: int) -> int:
            return self._planned.setdefault(_as_bay(seen), next(upcoming))

        play(follow, bay, bay.pickup_turns())


def _as_bay(seen: Layout) -> Bay:
    return Bay(stacks_of(seen), seen.tiers)


class OwnPolicy(Policy):
    """Plays by a user's function."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        super().__init__()
        self._function = function
        self._name = name
        self.draws = getattr(function, "draws", True)

    def seed(self, seed: int) -> None:
        begin_episode(self._function, seed)

    def practise(self, bay: Bay) -> None:
        """The function may take one size only."""


class FunctionPolicy(OwnPolicy):
    """A user's `function(observation, mask) -> stack`, shown what the environment would show."""

    def choose(self, seen: Layout, source: int) -> int:
        return self.choose_among(seen, source, legal_drops(seen, source))

    def choose_among(self, seen: Layout, source: int, left: Mask) -> int:
        observation = np.empty(observation_size(*seen.slots.shape), np.float32)
        encode(observation, seen, np.arange(seen.slots.size + 1, dtype=np.int16))
        return ask(self._function, self._name, observation, left, "stacks")
