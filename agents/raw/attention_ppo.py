"""How the attention network learns: by PPO, with a critic that follows each container.

A bay's return is the sum of many containers' luck, and says little about any one drop. So the
critic gives each container a value of its own, and each learns from what happens to it alone.
"""

from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor
from torch.distributions import Categorical

from agents.raw.attention import AttentionNetwork, ranks_in
from agents.training.optimizers import ADAM_SETTINGS, MuonWithAdam
from agents.training.vec_env import truncated_in

_SHUT = -1e8
_EACH_CONTAINER = 6.0
"""The weight of the containers' own errors in the critic's loss, beside that of their sum."""


def step_back(later: Tensor, observations: Tensor, actions: Tensor, rewards: Tensor) -> Tensor:
    """Return each slot's value before a drop, from the values `later`, after it.

    Only the blocker changes its slot, and it alone is charged the reward.
    """
    ranks = ranks_in(observations)
    bays = torch.arange(len(actions), device=actions.device)
    heights = (ranks > 0).sum(2)
    source = (ranks == 1).sum(2).argmax(1)
    goal = bays, actions, heights[bays, actions].clamp(max=ranks.shape[2] - 1)
    values = later * (ranks > 0)
    values[bays, source, heights[bays, source] - 1] = later[goal] + rewards
    return values


def value_loss_of(errors: Tensor) -> Tensor:
    """Return the critic's loss, from its errors by state and slot."""
    return errors.sum(1).square().mean() + _EACH_CONTAINER * errors.square().sum(1).mean()


class AttentionPPO(MaskablePPO):
    """`MaskablePPO` collects the steps, and this learns from them."""

    def collect_rollouts(self, *args: Any, **kwargs: Any) -> bool:
        # By step and bay: the values at which a time limit has cut an episode off.
        self._cut_values: dict[tuple[int, int], Tensor] = {}
        return super().collect_rollouts(*args, **kwargs)

    def _update_info_buffer(self, infos: Any, dones: Any = None) -> None:
        super()._update_info_buffer(infos, dones)
        policy: Any = self.policy
        for bay in truncated_in(dones, infos):
            last = self.rollout_buffer.to_torch(infos[bay]["terminal_observation"][None])
            with torch.no_grad():
                self._cut_values[self.rollout_buffer.pos, bay] = policy.assess(last, None)[1][0]

    def train(self) -> None:
        self.policy.set_training_mode(True)
        self._update_learning_rate(self.policy.optimizer)
        buffer: Any = self.rollout_buffer
        ended = np.vstack([buffer.episode_starts[1:], self._last_episode_starts])  # type: ignore[list-item]
        steps = buffer.observations, buffer.action_masks, buffer.actions[:, :, 0], buffer.log_probs
        columns = [buffer.to_torch(array) for array in (*steps, buffer.rewards, ended > 0)]
        with torch.no_grad():
            last_values = self.policy.assess(buffer.to_torch(self._last_obs), None)[1]  # type: ignore[operator]
        final_values = last_values.new_zeros(self.n_steps, *last_values.shape)
        for place, values in self._cut_values.items():
            final_values[place] = values
        # Stable-Baselines3 has added their sum to the reward, but each container needs its own.
        columns[-2] -= self.gamma * final_values.sum((2, 3))
        columns.append(final_values)
        # A minibatch has all the steps of some bays, so that each step has its next one.
        bays_at_once = max((self.batch_size or 1) // self.n_steps, 1)
        for _ in range(self.n_epochs):
            for bays in torch.randperm(self.n_envs).split(bays_at_once):
                self._descend([column[:, bays] for column in columns], last_values[bays])

    def _descend(self, steps: list[Tensor], last_values: Tensor) -> None:
        """Take one gradient step. Each of `steps` is indexed by step, and then by bay."""
        observations, masks, actions, old_log_odds, rewards, ended, final_values = steps
        policy: Any = self.policy
        choices, values = policy.assess(observations.flatten(0, 1), masks.flatten(0, 1))
        values = values.unflatten(0, actions.shape)

        # Each container's λ-return, backwards from the last step.
        later = last_values
        returns = torch.empty_like(values)
        for step in reversed(range(len(values))):
            later = self.gamma * torch.where(ended[step, :, None, None], final_values[step], later)
            returns[step] = step_back(
                later, observations[step], actions[step].long(), rewards[step]
            )
            later = values[step].detach().lerp(returns[step], self.gae_lambda)
        errors = (returns - values).flatten(0, 1).flatten(1)
        value_loss = value_loss_of(errors)

        advantages = errors.detach().sum(1)
        advantages = (advantages - advantages.mean()) / (advantages.std(correction=0) + 1e-8)
        ratios = (choices.log_prob(actions.flatten()) - old_log_odds.flatten()).exp()
        clip = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        gain = torch.min(ratios * advantages, ratios.clamp(1 - clip, 1 + clip) * advantages).mean()
        entropy = choices.entropy().mean()

        loss = self.vf_coef * value_loss - gain - self.ent_coef * entropy
        self.update({"loss": loss, "value_loss": value_loss, "entropy_loss": -entropy})

    def update(self, losses: dict[str, Tensor]) -> None:
        """Take a gradient step on the one that is named `loss`, and log them all."""
        self.policy.optimizer.zero_grad()
        losses["loss"].backward()
        torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
        self.policy.optimizer.step()
        for name, loss in losses.items():
            self.logger.record(f"train/{name}", loss.item())


class AttentionActorCritic(MaskableActorCriticPolicy):
    """The attention network in the form that MaskablePPO calls."""

    def __init__(self, *args: Any, width: int, **kwargs: Any) -> None:
        self._width = width
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = AttentionNetwork(self._width)
        self.optimizer = MuonWithAdam(self.network.parameters(), lr_schedule(1), **ADAM_SETTINGS)

    def assess(self, obs: PyTorchObs, masks: Any) -> tuple[Categorical, Tensor]:
        """Return the odds of each legal stack, and the value of each slot."""
        logits, values = self.network(obs)
        if masks is not None:
            legal = torch.as_tensor(masks, dtype=torch.bool, device=logits.device)
            logits = logits.masked_fill(~legal.reshape(logits.shape), _SHUT)
        return Categorical(logits=logits, validate_args=False), values

    def forward(
        self, obs: Tensor, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        choices, values = self.assess(obs, action_masks)
        actions = choices.mode if deterministic else choices.sample()
        return actions, values.sum((1, 2))[:, None], choices.log_prob(actions)

    def get_distribution(self, obs: PyTorchObs, action_masks: Any = None) -> Any:
        return self.action_dist.proba_distribution(self.assess(obs, action_masks)[0].logits)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        with torch.no_grad():
            return self(obs, deterministic=True)[1]
