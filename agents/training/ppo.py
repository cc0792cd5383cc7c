"""The policy that sb3-contrib's MaskablePPO trains."""

from collections.abc import Iterator
from typing import Any

import torch
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor

from agents.core.encoding import Encoder
from agents.training.networks import new_network


class PairedRolloutBuffer(MaskableRolloutBuffer):
    """Leaves out a last minibatch of one step, whose advantage cannot be normalised."""

    def get(self, batch_size: int | None = None) -> Iterator[Any]:  # type: ignore[override]
        return (batch for batch in super().get(batch_size) if len(batch.advantages) > 1)


class TokenActorCritic(MaskableActorCriticPolicy):
    """Our network as a policy class for `MaskablePPO` or `PPO`.

    Actor and critic share one cost for each action. The logits are the costs, negated and
    sharpened; the value is their mean under the policy. So the critic's loss, which is far less
    noisy than the policy gradient, teaches the actor too.

    Args:
        sharpness: The logits for each unit of cost.
        hidden: The units in each of the two hidden layers.
        network: Your own module to score rows of features, as "package.module:Name".
        encoder: Makes those features. By default it follows from the observation space.
        *args: As for Stable-Baselines3's policies.
        **kwargs: The same.

    Raises:
        InputError: The environment is not one of ours, or `network` cannot be imported.
    """

    def __init__(
        self,
        *args: Any,
        hidden: int = 32,
        sharpness: float = 8.0,
        network: str | None = None,
        encoder: Encoder | None = None,
        **kwargs: Any,
    ) -> None:
        self._settings = (encoder, hidden, network)
        self._sharpness = sharpness
        kwargs.pop("use_sde", None)  # Plain PPO passes it, and it has no meaning for stacks.
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = new_network(self.observation_space, *self._settings)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.network.parameters(), **settings)

    def _assess(self, obs: PyTorchObs, masks: Any) -> tuple[MaskableDistribution, Tensor]:
        assert isinstance(obs, Tensor)
        costs = self.network.action_costs(obs.cpu().numpy(), self.action_space.n)  # type: ignore[attr-defined]
        illegal = costs.isinf()
        advantages = costs.detach().amin(1, keepdim=True) - costs
        logits = (self._sharpness * advantages).masked_fill(illegal, -1e8)
        values = -(logits.detach().softmax(1) * costs.masked_fill(illegal, 0)).sum(1, keepdim=True)
        distribution = self.action_dist.proba_distribution(logits)
        distribution.apply_masking(~illegal if masks is None else masks)
        return distribution, values

    def forward(
        self, obs: Tensor, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        distribution, values = self._assess(obs, action_masks)
        actions = distribution.get_actions(deterministic)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Tensor, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution, values = self._assess(obs, action_masks)
        return values, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: PyTorchObs, action_masks: Any = None) -> MaskableDistribution:
        return self._assess(obs, action_masks)[0]

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """Predict for observations of any size, not only those of its own environment."""
        self.set_training_mode(False)
        sharpness = None if deterministic else self._sharpness
        return self.network.pick(observation, action_masks, sharpness), state

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        with torch.no_grad():
            return self._assess(obs, None)[1]
