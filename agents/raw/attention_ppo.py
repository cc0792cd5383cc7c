"""How MaskablePPO trains the attention network: its policy class, and its reward."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor
from torch.distributions import Categorical

from agents.raw.attention import AttentionNetwork
from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.relocation.observation import HEADER, STRIDE

_SHUT = -1e8


def burying_rewards(rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
    """Charges only the drops that bury an earlier pickup.

    Each container that lies above an earlier pickup must move, whatever the plan. So leaving those
    moves out changes every plan's return by the same amount, and removes most of its noise.
    """
    return rewards + _misplaced(before) - np.where(done, 0, _misplaced(after))


def _misplaced(observations: Floats) -> Ints:
    ranks = observations[:, HEADER:].reshape(len(observations), -1, int(observations[0, STRIDE]))
    return np.asarray((ranks > np.minimum.accumulate(ranks, axis=2)).sum(axis=(1, 2)))


class AttentionActorCritic(MaskableActorCriticPolicy):
    """The attention network in the form that MaskablePPO calls."""

    def __init__(self, *args: Any, width: int, **kwargs: Any) -> None:
        self._width = width
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = AttentionNetwork(self._width)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.network.parameters(), **settings)

    def _assess(self, obs: PyTorchObs, masks: Any) -> tuple[Categorical, Tensor]:
        logits, values = self.network(obs)
        if masks is not None:
            legal = torch.as_tensor(masks, dtype=torch.bool, device=logits.device)
            logits = logits.masked_fill(~legal.reshape(logits.shape), _SHUT)
        return Categorical(logits=logits, validate_args=False), values[:, None]

    def forward(
        self, obs: Tensor, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        choices, values = self._assess(obs, action_masks)
        actions = choices.mode if deterministic else choices.sample()
        return actions, values, choices.log_prob(actions)

    def evaluate_actions(
        self, obs: Tensor, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        choices, values = self._assess(obs, action_masks)
        return values, choices.log_prob(actions), choices.entropy()

    def get_distribution(self, obs: PyTorchObs, action_masks: Any = None) -> Any:
        return self.action_dist.proba_distribution(self._assess(obs, action_masks)[0].logits)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        with torch.no_grad():
            return self._assess(obs, None)[1]
