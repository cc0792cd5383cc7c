"""DQN and PPO for a running block, which learn from each stack's own return.

Each round collects a `Rollout`, turns it into a target for each stack with `compute_returns`, and
fits the network to targets drawn from a replay buffer. docs/concepts/learner.md has the formulas.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.type_aliases import RolloutReturn
from torch import Tensor

from agents.operations.corrections import untrained
from agents.operations.features import FEATURES, unit_of
from agents.operations.training.rollout import (
    SAMPLE_TOKENS,
    Rollout,
    compute_returns,
    new_rollout,
    record_decisions,
    record_decisions_with,
)
from agents.operations.value import new_drop_costs
from agents.training.dqn import MaskedDQN, record_learning
from agents.training.networks import TokenNetwork, TokenScorer
from agents.training.ppo import TokenActorCritic
from agents.training.vec_env import OWN_REWARD, truncated_in
from yard_env.core.arrays import Floats, Ints
from yard_env.core.geometry import MAX_TIERS
from yard_env.core.seeds import new_stream
from yard_env.operations.model.observation import NO_CELL

_REAL_WEIGHT = 0.1
"""Of real relocations against expected ones. More corrects the beliefs, but drowns the rest."""
_LEVEL_WEIGHT = 0.03

Teacher = Callable[[Floats], int]


class _ByStacks:
    """What both algorithms share: playing a round, and learning the stacks' values from it."""

    policy: Any
    env: Any
    gamma: float
    n_envs: int
    num_timesteps: int
    max_grad_norm: float
    batch_size: Any
    _last_obs: Any
    _update_info_buffer: Callable[..., None]

    teachers: Sequence[Teacher] = ()
    """One for each environment. While there are any, they make the choices."""
    agreement = 0.0

    def _set_up(self, steps: int, trace: float, replay_size: int, seed: int | None) -> None:
        cells = int(self.env.action_space.n)
        self._trace = trace
        self._rng = np.random.default_rng(seed)
        self._stream = new_stream(int(self._rng.integers(2**63)))
        self._rollout = new_rollout(max(steps, 2), self.n_envs, cells)
        size = max(replay_size, len(self._rollout.steps) * self.n_envs)
        self._tokens = np.zeros((size, SAMPLE_TOKENS, FEATURES), np.float32)
        self._targets = np.zeros((size, SAMPLE_TOKENS), np.float32)
        self._written = 0

    def _choose(self, costs: Floats) -> Ints:
        """Choose a place in each shortlist."""
        raise NotImplementedError

    def _recorder(self) -> Callable[..., None]:
        self.policy.set_training_mode(False)
        network = self.policy.network
        if isinstance(network, TokenNetwork):
            return partial(record_decisions, network.compiled())
        score = torch.no_grad()(lambda tokens: network.scores(tokens).cpu().numpy())
        return partial(record_decisions_with, score)

    def _play_round(self, callback: Any) -> bool:
        rollout = self._rollout
        record = self._recorder()
        envs = np.arange(self.n_envs)
        wanted = np.full(self.n_envs, NO_CELL)
        own_costs = np.zeros_like(rollout.residual)
        # Never the learned corrections, which the values would only learn to undo.
        drops = new_drop_costs(rollout.values.shape[2], MAX_TIERS, untrained())
        callback.on_rollout_start()
        for step in range(len(rollout.steps)):
            if self.teachers:
                wanted[:] = [
                    teach(seen) for teach, seen in zip(self.teachers, self._last_obs, strict=True)
                ]
            record(drops, self._last_obs, rollout, step, wanted, self._stream)
            options = rollout.options[step]
            choices = (
                (options == wanted[:, None]).argmax(1)
                if self.teachers
                else self._choose(rollout.costs[step])
            )
            before = self._last_obs
            self._last_obs, _, done, infos = self.env.step(np.maximum(options[envs, choices], 0))
            if OWN_REWARD in infos[0]:
                own_costs[step] = [
                    -info[OWN_REWARD] / unit_of(seen)
                    for info, seen in zip(infos, before, strict=True)
                ]
            rollout.steps["choice"][step] = choices
            rollout.steps["done"][step] = done
            rollout.steps["ends_empty"][step, truncated_in(done, infos)] = False
            self.num_timesteps += self.n_envs
            if done.any():
                self._update_info_buffer(infos, done)
            if not callback.on_step():
                return False
        callback.on_rollout_end()
        self.agreement = float(np.mean(rollout.steps["choice"] == 0))
        compute_returns(
            rollout, np.zeros(rollout.values.shape[2]), self.gamma, self._trace, _REAL_WEIGHT
        )
        # What a user's reward adds to a step is charged to the stack that the step chose.
        rollout.targets[..., 0] += own_costs / rollout.steps["span"]
        rollout.residual[:] += own_costs
        has_target = _has_target(rollout)
        rows = (self._written + np.arange(has_target.sum())) % len(self._targets)
        self._tokens[rows] = rollout.inputs[has_target]
        self._targets[rows] = rollout.targets[has_target]
        self._written += len(rows)
        return True

    def _value_loss(self, batch_size: int) -> tuple[Tensor, Tensor]:
        """Return the loss on some stacks from the replay buffer, and their values."""
        # An error that all stacks of one moment share changes no choice, so it weighs little.
        rows = self._rng.integers(max(min(self._written, len(self._targets)), 1), size=batch_size)
        values = self.policy.network.scores(self._tokens[rows])
        errors = values - values.new_tensor(self._targets[rows])
        shared = errors.mean(1, keepdim=True)
        loss: Tensor = (errors - shared).square().mean() + _LEVEL_WEIGHT * shared.square().mean()
        return loss, values.detach()

    def _descend(self, loss: Tensor) -> float:
        """Take one step, and return the gradient's norm."""
        self.policy.optimizer.zero_grad()
        loss.backward()
        norm = torch.nn.utils.clip_grad_norm_(self.policy.network.parameters(), self.max_grad_norm)
        self.policy.optimizer.step()
        return norm.item()


def _has_target(rollout: Rollout) -> Any:
    """Return the steps with a decision, and with a later step to learn from."""
    has_target = rollout.options[:, :, 0] != NO_CELL
    has_target[-1] = False
    return has_target


class StackDQN(_ByStacks, MaskedDQN):
    """Q(block, drop) is minus the drop's cost. It explores among the cheapest few drops."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._set_up(kwargs["train_freq"], self.trace, kwargs["replay_size"], self.seed)

    def _choose(self, costs: Floats) -> Ints:
        return self._explore(costs, self.exploration_rate)

    def collect_rollouts(self, env: Any, callback: Any, *args: Any, **kwargs: Any) -> RolloutReturn:
        self.exploration_rate = self.exploration_schedule(self._current_progress_remaining)
        self.logger.record("rollout/exploration_rate", self.exploration_rate)
        return RolloutReturn(self._rollout.steps.size, 0, self._play_round(callback))

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        self.policy.set_training_mode(True)
        self._update_learning_rate(self.policy.optimizer)
        figures = []
        for _ in range(gradient_steps):
            loss, values = self._value_loss(batch_size)
            figures.append((loss.item(), -values.mean().item(), self._descend(loss)))
        record_learning(self.logger, figures)


class StackPPO(_ByStacks, MaskablePPO):
    """The clipped objective, over the cheapest few drops.

    A drop's advantage is what it saves against the policy's mean, less what its stack turned out to
    cost beyond its value. Actor and critic share the network.
    """

    def __init__(self, *args: Any, replay_size: int, **kwargs: Any) -> None:
        # The rollout takes the place of a buffer of whole observations.
        steps = kwargs["n_steps"]
        kwargs["n_steps"] = 2
        super().__init__(TokenActorCritic, *args, **kwargs)
        self._sharpness: float = kwargs["policy_kwargs"]["sharpness"]
        self._set_up(steps, self.gae_lambda, replay_size, self.seed)

    def _choose(self, costs: Floats) -> Ints:
        return (
            self._rng.gumbel(size=costs.shape) - self._sharpness * np.minimum(costs, 1e6)
        ).argmax(1)

    def collect_rollouts(self, env: Any, callback: Any, *args: Any, **kwargs: Any) -> bool:
        return self._play_round(callback)

    def train(self) -> None:
        self.policy.set_training_mode(True)
        self._update_learning_rate(self.policy.optimizer)
        rollout = self._rollout
        network = self.policy.network
        has_target = _has_target(rollout)
        tokens = rollout.tokens[has_target]
        costs, plain, residual, choices, spans = (
            torch.as_tensor(column[has_target].copy(), device=self.device)
            for column in (
                rollout.costs,
                rollout.plain,
                rollout.residual,
                rollout.steps["choice"],
                rollout.steps["span"],
            )
        )
        legal = costs.isfinite()
        picked = choices.long()[:, None]
        old = self._log_odds(costs, legal)
        costs = costs.masked_fill(~legal, 0)
        advantages = (old.exp() * costs).sum(1) - costs.gather(1, picked)[:, 0] - residual
        clip = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        logged = []
        for _ in range(self.n_epochs):
            order = self._rng.permutation(len(tokens))
            for batch in np.array_split(order, max(1, len(order) // self.batch_size)):
                new = self._log_odds(
                    plain[batch] + spans[batch, None] * _change(network, tokens[batch]),
                    legal[batch],
                )
                shift = (new - old[batch]).gather(1, picked[batch])[:, 0]
                ratio = shift.exp()
                gain = advantages[batch] / self._sharpness
                if self.teachers:
                    gain = torch.zeros_like(gain)
                policy_loss = -torch.min(
                    ratio * gain, ratio.clamp(1 - clip, 1 + clip) * gain
                ).mean()
                entropy_loss = (new.exp() * new).sum(1).mean()
                value_loss, _ = self._value_loss(self.batch_size)
                loss = policy_loss + self.ent_coef * entropy_loss + self.vf_coef * value_loss
                drift = (ratio - 1 - shift).mean()
                clipped = ((ratio - 1).abs() > clip).float().mean()
                self._descend(loss)
                parts = loss, policy_loss, entropy_loss, value_loss, drift, clipped
                logged.append([part.item() for part in parts])
        names = "loss policy_gradient_loss entropy_loss value_loss approx_kl clip_fraction"
        for name, value in zip(names.split(), np.mean(logged, axis=0), strict=True):
            self.logger.record(f"train/{name}", value)

    def _log_odds(self, costs: Tensor, legal: Tensor) -> Tensor:
        return (-self._sharpness * costs).masked_fill(~legal, -1e8).log_softmax(1)


def _change(network: TokenScorer, tokens: Floats) -> Tensor:
    """Return, as [step, option], a stack's value after the drop less its value before."""
    values = network.scores(tokens)
    return values[..., 1] - values[..., 0]
