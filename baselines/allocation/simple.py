"""The two allocation rules that ignore the objective."""

import numpy as np

from baselines.allocation.policy import StepPolicy, open_bays
from yard_env.allocation import observation as fields
from yard_env.kernels.arrays import Floats, Mask


class Even(StepPolicy):
    """Levels the bays: the emptiest first, and of those the nearest to the trucks."""

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        stock, distances, _ = fields.sections(np.ascontiguousarray(observation))
        return int(np.lexsort((distances, stock, ~open_bays(observation, mask)))[0])


class Random(StepPolicy):
    """Any bay with room, equally likely."""

    def __init__(self) -> None:
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        legal = np.flatnonzero(open_bays(observation, mask))
        return int(legal[self._rng.integers(len(legal))]) if len(legal) else 0
