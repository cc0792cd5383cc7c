"""What Stable-Baselines3's own MLP and DQN need to play our environments: a scale, and masks."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.dqn.policies import QNetwork
from torch import Tensor

from yard_env.kernels.arrays import Floats, Ints, Mask

_SHUT = -1e8


class LogScaled(FlattenExtractor):
    """Observations hold counts, seconds and hours, so the MLP is given their logarithms."""

    def forward(self, observations: Tensor) -> Tensor:
        return observations.sign() * observations.abs().log1p()


class LegalDQN(DQN):
    """DQN, where only legal actions are played, explored or counted in a target."""

    def __init__(self, *args: Any, legal: Callable[[Floats], Mask], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._legal = legal
        self.q_net_target.register_forward_hook(self._shut_illegal)

    def _masks(self, observations: Floats) -> Mask:
        legal = self._legal(observations)
        masks = np.zeros((len(legal), self.action_space.n), np.bool_)  # type: ignore[attr-defined]
        masks[:, : legal.shape[1]] = legal
        return masks

    def _shut_illegal(self, _: QNetwork, inputs: tuple[Tensor], values: Tensor) -> Tensor:
        masks = torch.as_tensor(self._masks(inputs[0].cpu().numpy()), device=values.device)
        return values.masked_fill(~masks, _SHUT)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        tensor, is_batch = self.policy.obs_to_tensor(observation)
        with torch.no_grad():
            values = self.q_net(tensor).cpu().numpy()
        if not deterministic:
            explores = np.random.random(len(values)) < self.exploration_rate
            values[explores] = np.random.random(values[explores].shape)
        masks = self._masks(np.atleast_2d(np.asarray(observation, np.float32)))
        actions = np.where(masks, values, -np.inf).argmax(axis=1)
        return actions if is_batch else actions[0], state
