"""The interface that every policy for a running block offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from yard_env.errors import InputError
from yard_env.gym.spaces import allowed
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.jit import hot
from yard_env.operations import observation as fields
from yard_env.operations.flow import Flow
from yard_env.operations.generator import FlowGenerator
from yard_env.operations.moves import mark_legal
from yard_env.operations.observation import seen_in
from yard_env.operations.soundness import checked
from yard_env.operations.work import Work, play


class Policy(ABC):
    """Chooses stacks. Called with an observation, it returns the environment's action."""

    _prepared = False

    def seed(self, seed: int) -> None:  # noqa: B027
        """Restart the policy's own random numbers, if it has any."""

    def check(self, flow: Flow) -> None:  # noqa: B027
        """Raises `InputError` for a flow that the policy cannot play."""

    def prepare(self) -> None:
        """Load or compile the kernels now, so that no clock counts it."""
        if not self._prepared:
            self._prepared = True
            self.work(FlowGenerator(2, 3, 3, 12, vessel_share=0.5).sample(0))

    def work(self, flow: Flow, report: Callable[[float], None] | None = None) -> Work:
        return play(flow, self.choose, report)

    @abstractmethod
    def choose(self, observation: Floats, mask: Mask) -> int:
        """Neither argument may be changed: they are the simulator's own."""

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        observation = checked(np.ascontiguousarray(observation, np.float32))
        legal = np.zeros(block_shape(observation)[0], np.bool_)
        return (
            self.choose(observation, allowed(legal, mask)) if fill_mask(observation, legal) else 0
        )


def block_shape(observation: Floats) -> tuple[int, int]:
    """The cells and the tiers."""
    bays, stacks, tiers = observation[: fields.TIERS + 1].tolist()
    return int(bays * stacks), int(tiers)


@hot
def fill_mask(observation: Floats, mask: Mask) -> int:
    """Returns how many cells are legal: none, if nothing is in hand."""
    seen = seen_in(observation)
    return mark_legal(seen, mask) if seen.held[fields.LENGTH] else 0


class FunctionPolicy(Policy):
    """A user's `function(observation, mask) -> cell`."""

    def __init__(self, function: Callable[[Floats, Mask], int], name: str) -> None:
        self._function, self._name = function, name
        self._prepared = True  # The function may take one size only.

    def choose(self, observation: Floats, mask: Mask) -> int:
        action = self._function(observation.copy(), mask.copy())
        legal = np.flatnonzero(mask).tolist()
        if np.size(action) != 1 or np.asarray(action).item() not in legal:
            raise InputError(f"{self._name} chose {action!r}; the legal stacks were {legal}")
        return int(np.asarray(action).item())
