"""The interface that every policy for a running block offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from baselines.operations.openings import keep_clear_stacks, offered_cell, spare_waiting_trucks
from baselines.own_function import ask
from yard_env.gym.spaces import allowed
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.jit import hot
from yard_env.operations.flow import Flow
from yard_env.operations.generator import FlowGenerator
from yard_env.operations.moves import mark_legal
from yard_env.operations.observation import NO_CELL, block_size, seen_in
from yard_env.operations.soundness import checked, damaged_observation
from yard_env.operations.work import Work, play


class Policy(ABC):
    """Chooses stacks. Called with an observation, it returns the environment's action."""

    _prepared = False
    spares_trucks = False
    """Whether it keeps off the stacks that hold a waiting truck's container."""
    weighs_offers = False
    """Whether `choose` can tell if tidying pays. If not, it tidies wherever a stack is clear."""

    def seed(self, seed: int) -> None:  # noqa: B027
        """Restart the policy's own random numbers, if it has any."""

    def memory(self, calls: Collection[int]) -> Any:
        """What it carries from one decision to the next, as JSON can hold it.

        `calls` has the numbers of the vessels' calls that may go on.
        """
        return None

    def recall(self, memory: Any) -> None:  # noqa: B027
        """Go on from a `memory`."""

    def check(self, flow: Flow) -> None:  # noqa: B027
        """Raises `InputError` for a flow that the policy cannot play."""

    def prepare(self) -> None:
        """Load or compile the kernels now, so that no clock counts it."""
        if not self._prepared:
            self._prepared = True
            self.work(FlowGenerator(2, 3, 3, 12, vessel_share=0.5).sample(0))

    def work(self, flow: Flow, report: Callable[[float], None] | None = None) -> Work:
        return play(flow, self.choose if flow.service.is_plain else self.decide, report)

    def decide(self, observation: Floats, mask: Mask) -> int:
        """`choose`, for any service."""
        source, mask = offered_cell(observation), mask.copy()
        if self.spares_trucks:
            spare_waiting_trucks(observation, mask)
        if source == NO_CELL or self.weighs_offers:
            return self.choose(observation, mask)
        others = mask.copy()
        if keep_clear_stacks(observation, others):
            return self.choose(observation, others)
        return source if mask[source] else self.choose(observation, mask)

    @abstractmethod
    def choose(self, observation: Floats, mask: Mask) -> int:
        """Neither argument may be changed: they are the simulator's own."""

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        observation = checked(np.ascontiguousarray(observation, np.float32))
        legal = np.zeros(block_shape(observation)[0], np.bool_)
        if not fill_mask(observation, legal):
            return 0
        cell = self.decide(observation, allowed(legal, mask))
        if cell == NO_CELL:  # Values that no block can have gave every stack an undefined cost.
            raise damaged_observation()
        return cell


def block_shape(observation: Floats) -> tuple[int, int]:
    """Return the numbers of cells and of tiers."""
    bays, stacks, tiers = block_size(observation)
    return int(bays * stacks), int(tiers)


@hot
def fill_mask(observation: Floats, mask: Mask) -> int:
    """Returns how many cells are legal: none, if nothing is in hand."""
    seen = seen_in(observation)
    return mark_legal(seen, mask) if seen.held.length else 0


class FunctionPolicy(Policy):
    """A user's `function(observation, mask) -> cell`, which is asked as an environment asks."""

    weighs_offers = True

    def __init__(self, function: Callable[[Floats, Mask], int], name: str) -> None:
        self._function, self._name = function, name
        self._prepared = True  # The function may take one size only.
        self.spares_trucks = getattr(function, "spares_trucks", False)

    def choose(self, observation: Floats, mask: Mask) -> int:
        return ask(self._function, self._name, observation, mask, "stacks")
