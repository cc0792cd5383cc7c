"""DQN whose targets come from a narrow search, in place of one line of play."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import RolloutReturn
from torch import Tensor

from agents.checkpoints import proposer_in
from agents.network import build_network
from agents.relocation.encoder import RelocationEncoder
from agents.relocation.search_targets import BeamTeacher, ValuedMoves
from agents.relocation.value import Value
from agents.training.dqn import MaskedDQN
from agents.training.token_network import TokenNetwork
from agents.training.vec_env import ShapedRewards
from yard_env.kernels.arrays import Floats

_LEVEL_WEIGHT = 0.03


class SearchDQN(MaskedDQN):
    """The environment supplies the bays. A step is one state that the search expands."""

    def __init__(self, *args: Any, width: int, proposals: int = 0, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._width, self._proposals, self._surplus = width, proposals, 0
        self._moves: list[ValuedMoves] = []
        self._bays = self._fresh_bays()

    def _fresh_bays(self) -> Iterator[Floats]:
        assert self.env is not None
        while True:
            yield from np.asarray(self.env.reset())

    def _collect(self, *args: Any, **kwargs: Any) -> RolloutReturn:
        network, env = self.policy.network, self.env
        assert isinstance(network, TokenNetwork) and isinstance(network.encoder, RelocationEncoder)
        assert isinstance(env, ShapedRewards)
        # A proposer learns between rounds, so it stands still without a frozen copy.
        proposer = build_network(proposer_in(network.tensors())) if self._proposals else None
        value, bays = Value(self._frozen or network.compiled(), proposer), 0
        steps = self.n_envs * kwargs["train_freq"].frequency
        self._on_step()  # It moves ε along its schedule.
        search = BeamTeacher(
            self._width, self.trace, self.exploration_rate, self.rng, self._proposals
        )
        # Rounds keep their size: what the last bay runs over is taken off the next.
        while self._surplus < steps:
            bay, bays = next(self._bays), bays + 1
            samples, relocations, moves = network.encoder.samples(value, bay, search)
            if moves is not None:
                self._moves.append(moves)
            for sample in samples:
                self.remember(sample)
            if relocations is not None:
                env.note_episode(-relocations, bay, {})
            self._surplus += max(1, sum(len(sample.targets) for sample in samples))
        self._surplus -= steps
        self.num_timesteps += steps
        return RolloutReturn(steps, bays, continue_training=True)

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        super().train(gradient_steps, batch_size)
        if self._moves:
            proposer: Any = self.policy.network.proposer
            loss = proposer.learn(self._moves, self.policy.optimizer, self.rng)
            self.logger.record("train/proposer_loss", loss)
            self._moves = []

    def loss(self, errors: Tensor, sizes: list[int]) -> Tensor:
        """An error that all rivals of one level share changes no choice, so it weighs little."""
        counts = torch.tensor(sizes, device=errors.device)
        level = torch.repeat_interleave(counts)
        shared = (errors.new_zeros(len(sizes)).index_add(0, level, errors) / counts)[level]
        return (errors - shared).square().mean() + _LEVEL_WEIGHT * shared.square().mean()
