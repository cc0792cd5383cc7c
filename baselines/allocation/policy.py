"""The interface of every allocation policy, and the two rules that ignore the objective."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from baselines.own_function import ask, begin_episode
from yard_env.allocation import observation as fields
from yard_env.allocation.block import Block
from yard_env.allocation.observation import header_of, lots_for
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.gym.spaces import allowed


class Policy(ABC):
    """Shares out arrivals. Called with an observation, it returns the environment's action."""

    draws = False
    """Whether it may allocate one block in another way under another seed."""

    def seed(self, seed: int) -> None:  # noqa: B027
        """Restart the policy's own random numbers, if it has any."""

    @abstractmethod
    def allocate(self, block: Block) -> list[int]:
        """Return how many arrivals go to each bay."""

    @abstractmethod
    def __call__(self, observation: Floats, mask: Mask | None = None) -> int: ...


class WholePolicy(Policy):
    """Decides a whole allocation at once, and follows it step by step in the environment."""

    _expected: Floats | None = None
    _outstanding: Ints

    def allocate_lots(self, block: Block, lot_size: int) -> list[int]:
        """Return the allocation to aim for when containers come in lots."""
        return self.allocate(block)

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        observation = np.ascontiguousarray(observation)
        lots = lots_for(observation)
        if not lots.any():
            return 0
        if self._expected is None or not np.array_equal(observation, self._expected):
            block = Block.from_observation(observation)
            lot_size = int(header_of(observation).lot_size)
            self._outstanding = np.array(self.allocate_lots(block, lot_size))
        # A bay that is owed less than it would take waits for the last, short lot.
        owed = np.where(allowed(lots > 0, mask), self._outstanding, -np.inf)
        fits = owed >= lots
        bay = int(np.argmax(fits if fits.any() else owed))
        self._outstanding[bay] -= lots[bay]
        self._expected = observation.copy()
        fields.place(self._expected, bay)
        return bay


class StepPolicy(Policy):
    """Places one container at a time."""

    def allocate(self, block: Block) -> list[int]:
        observation = block.as_state().astype(np.float32)
        allocation = [0] * block.bays
        for _ in range(block.arrivals):
            bay = self(observation)
            fields.place(observation, bay)
            allocation[bay] += 1
        return allocation


def open_bays(observation: Floats, mask: Mask | None = None) -> Mask:
    return allowed(lots_for(np.ascontiguousarray(observation)) > 0, mask)


class FunctionPolicy(StepPolicy):
    """A user's `function(observation, mask) -> bay`."""

    def __init__(self, function: Callable[[Floats, Mask], int], name: str) -> None:
        self._function = function
        self._name = name
        self.draws = getattr(function, "draws", True)

    def seed(self, seed: int) -> None:
        begin_episode(self._function, seed)

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        mask = open_bays(observation) if mask is None else mask
        return ask(self._function, self._name, observation, np.asarray(mask, np.bool_), "bays")


class Even(StepPolicy):
    """Levels the bays: the emptiest first, and of those the nearest to the trucks."""

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        is_closed = ~open_bays(observation, mask)
        stock, distances, _ = fields.sections(np.ascontiguousarray(observation))
        return int(np.lexsort((distances, stock, is_closed))[0])


class Random(StepPolicy):
    """Any bay with room, equally likely."""

    draws = True

    def __init__(self) -> None:
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        legal = np.flatnonzero(open_bays(observation, mask))
        return int(legal[self._rng.integers(len(legal))]) if len(legal) else 0
