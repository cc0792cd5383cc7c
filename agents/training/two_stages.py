"""A running block's learner: DQN or PPO first, and then evolution strategies."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from agents.checkpoints import CORRECTIONS
from agents.network import build_network
from agents.operations.search_space import search_for
from agents.operations.second_table import second_table
from agents.training.evolution import PREFIX, Evolution
from agents.training.learner import Learner
from yard_env.kernels.arrays import Floats
from yard_env.operations.flow import Flow

_ENVS_PER_PAIR = 4


class TwoStageLearner(Learner):
    """The first stage learns the stacks' values. The second keeps them, and learns corrections."""

    def __init__(
        self, *arguments: Any, sample: Callable[[int], Flow], is_own: bool, run_seed: int
    ) -> None:
        super().__init__(*arguments)
        pairs = max(self.settings.envs // _ENVS_PER_PAIR, 2)
        self._evolution, self._seed = Evolution(sample, search_for(is_own), pairs), run_seed
        self._evolution.start(second_table())

    def train_round(self, progress: float) -> dict[str, float]:
        share, evolution = self.settings.evolution_share or 0.0, self._evolution
        if progress < 1 - share:
            return super().train_round(progress / (1 - share))
        tensors = self.network.tensors()
        seed = int(np.random.default_rng([self._seed, self.steps]).integers(2**63))
        steps, gap = evolution.generation(build_network(tensors), seed, 1 - (1 - progress) / share)
        self.model.num_timesteps += steps
        self.network.load(tensors | {CORRECTIONS: evolution.average.astype(np.float32)})
        largest = float(np.abs(evolution.average).max())
        return {"train/paired_gap_percent": 100 * gap, "train/largest_correction": largest}

    def state(self) -> dict[str, Floats]:
        return super().state() | self._evolution.state()

    def restore(self, tensors: Mapping[str, Floats], steps: int) -> None:
        """From `state`, or from mere weights."""
        others = {name: one for name, one in tensors.items() if not name.startswith(PREFIX)}
        super().restore(others, steps)
        if len(others) < len(tensors):
            self._evolution.restore(tensors)
        elif CORRECTIONS in tensors:
            self._evolution.start(tensors[CORRECTIONS])
