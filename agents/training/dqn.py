"""Stable-Baselines3's DQN with action masks. Its targets are λ-returns, or come from a search.

Weights stand still while a round of experience is collected, so that frozen copy both acts and
serves as the target network, and each state is priced once. With `overlaps`, the weights meanwhile
learn from the earlier rounds on a second thread.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs, RolloutReturn
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.dqn.policies import DQNPolicy
from torch import Tensor

from agents.core.checkpoints import proposer_in
from agents.core.encoding import UNLISTED, Encoder, Sample, join_tokens
from agents.core.network import Network, build_network
from agents.relocation.encoder import RelocationEncoder
from agents.relocation.search_targets import BeamTeacher, ValuedMoves
from agents.relocation.value import Value
from agents.training.networks import TokenNetwork, TokenScorer, new_network
from agents.training.vec_env import ShapedRewards, truncated_in
from yard_env.core.arrays import Floats, Ints, Mask

_SAMPLE_SIZE = 8

_LEVEL_WEIGHT = 0.03


class TokenQNetwork(BasePolicy):
    def __init__(self, *args: Any, network: TokenScorer) -> None:
        super().__init__(*args)
        self.network = network

    def forward(self, obs: Tensor) -> Tensor:
        """Return the Q-values.

        An illegal action's is the least, but finite: stock DQN does try them.
        """
        costs = self.network.action_costs(obs.cpu().numpy(), self.action_space.n)  # type: ignore[attr-defined]
        dearest = costs.detach().nan_to_num(posinf=-torch.inf).amax(1, keepdim=True)
        return -torch.where(costs.isinf(), dearest + 1, costs)

    def _predict(self, observation: PyTorchObs, deterministic: bool = True) -> Tensor:
        values: Tensor = self(observation)
        return values.argmax(dim=1)


class TokenDQNPolicy(DQNPolicy):
    """Our network as a policy class for `DQN`. An action's Q-value is minus its cost.

    Args:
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
        hidden: int = 64,
        network: str | None = None,
        encoder: Encoder | None = None,
        **kwargs: Any,
    ) -> None:
        self._settings = encoder, hidden, network
        super().__init__(*args, **kwargs)

    def make_q_net(self) -> Any:
        network = new_network(self.observation_space, *self._settings)
        return TokenQNetwork(self.observation_space, self.action_space, network=network)

    @property
    def network(self) -> TokenScorer:
        """The torch module that scores the features."""
        assert isinstance(self.q_net.network, TokenScorer)
        return self.q_net.network


class Step(NamedTuple):
    """One step of every environment."""

    observations: Floats
    actions: Ints
    least_cost: Floats
    greedy: Mask
    rewards: Floats
    done: Mask


def lambda_costs(steps: list[Step], last_cost: Floats, gamma: float, trace: float) -> Floats:
    """Return Watkins's Q(λ) targets, as costs by [step, env].

    A trace ends where the agent explored.
    """
    targets = []
    ahead = last_cost
    for step in reversed(steps):
        targets.append(-step.rewards + gamma * np.where(step.done, 0, ahead))
        ahead = step.least_cost + trace * step.greedy * (targets[-1] - step.least_cost)
    return np.array(targets[::-1], np.float32)


def record_learning(logger: Logger, figures: Sequence[tuple[float, float, float]]) -> None:
    """Log the means of some updates' loss, Q-value, and gradient's norm before it is clipped."""
    names = "loss", "q_value", "gradient_norm"
    for name, mean in zip(names, np.mean(figures, axis=0), strict=True):
        logger.record(f"train/{name}", mean)


class MaskedDQN(DQN):
    """Illegal actions cost infinity, which keeps them from the greedy choice, exploration, the
    warm-up and the target alike. Replay holds the last `replay_size` items, already encoded."""

    policy: TokenDQNPolicy
    overlaps = False
    _frozen: Network | None = None
    _has_learned = False

    def __init__(self, env: VecEnv, trace: float, replay_size: int, **kwargs: Any) -> None:
        super().__init__(TokenDQNPolicy, env, buffer_size=1, **kwargs)
        self.trace = trace
        self._replay_size = replay_size
        self._steps: list[Step] = []
        self._samples: deque[Sample] = deque()
        self._stored = 0

    def set_random_seed(self, seed: int | None = None) -> None:
        super().set_random_seed(seed)
        self.rng = np.random.default_rng(seed)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Ints, Any]:
        self.policy.set_training_mode(False)
        network = self.policy.network
        actions = network.pick(observation, action_masks)
        if not deterministic:
            explores = self.rng.random(actions.shape) < self.exploration_rate
            actions = np.where(explores, network.pick(observation, action_masks, 1e-9), actions)
        return actions, state

    def _costs(self, observations: Any) -> Floats:
        network = self.policy.network
        observations = np.asarray(observations, np.float32)
        if self._frozen is None:
            return network.costs(observations)
        return network.encoder.costs(self._frozen, observations)

    def collect_rollouts(self, *args: Any, **kwargs: Any) -> RolloutReturn:
        network = self.policy.network
        if not (self.overlaps and self._samples and isinstance(network, TokenNetwork)):
            return self._collect(*args, **kwargs)
        self._frozen = network.compiled()
        with ThreadPoolExecutor(1) as helper:
            learning = helper.submit(self._learn, self._draw(self.gradient_steps, self.batch_size))
            collected = self._collect(*args, **kwargs)
            if self._steps:
                self._remember_steps()
            learning.result()
        self._frozen = None
        self._has_learned = True
        return collected

    def _collect(self, *args: Any, **kwargs: Any) -> RolloutReturn:
        return super().collect_rollouts(*args, **kwargs)

    def _explore(self, costs: Floats, rate: float) -> Ints:
        random_listed = ((1 + self.rng.random(costs.shape)) * (costs < UNLISTED)).argmax(1)
        return np.where(self.rng.random(len(costs)) < rate, random_listed, costs.argmin(1))

    def _sample_action(
        self, learning_starts: int, action_noise: Any = None, n_envs: int = 1
    ) -> tuple[Ints, Ints]:
        self._last_costs = self._costs(self._last_obs)
        warming_up = self.num_timesteps < learning_starts
        actions = self._explore(self._last_costs, 1.0 if warming_up else self.exploration_rate)
        return actions, actions

    def _store_transition(
        self,
        replay_buffer: Any,
        buffer_action: Ints,
        new_obs: Any,
        reward: Floats,
        dones: Mask,
        infos: Any,
    ) -> None:
        least = self._last_costs.min(1)
        greedy = self._last_costs[np.arange(self.n_envs), buffer_action] == least
        observations = np.asarray(self._last_obs)
        if cut := truncated_in(dones, infos):
            ends = [infos[index]["terminal_observation"] for index in cut]
            reward = reward.copy()
            reward[cut] -= self.gamma * self._costs(ends).min(1)
        self._steps.append(Step(observations, buffer_action, least, greedy, reward, dones))
        self._last_obs = new_obs

    def _remember_steps(self) -> None:
        steps = self._steps
        self._steps = []
        targets = lambda_costs(steps, self._costs(self._last_obs).min(1), self.gamma, self.trace)
        order = self.rng.permutation(targets.size)
        observations = np.concatenate([step.observations for step in steps])[order]
        actions = np.concatenate([step.actions for step in steps])[order]
        chosen = actions[:, None] == np.arange(self._last_costs.shape[1])
        tokens = self.policy.network.encoder.tokens(observations, chosen)
        ends = [*range(_SAMPLE_SIZE, len(order), _SAMPLE_SIZE), len(order)]
        for sample in Sample(tokens, targets.ravel()[order]).split(ends):
            self.remember(sample)

    def remember(self, sample: Sample) -> None:
        self._samples.append(sample)
        self._stored += len(sample.targets)
        while self._stored > self._replay_size and len(self._samples) > 1:
            self._stored -= len(self._samples.popleft().targets)

    def loss(self, errors: Tensor, sizes: list[int]) -> Tensor:
        """Compute the loss from the errors of some samples, which hold `sizes` items."""
        return errors.square().mean()

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        if self._steps:
            self._remember_steps()
        if not self._has_learned:
            self._learn(self._draw(gradient_steps, batch_size))
        self._has_learned = False

    def _draw(self, batches: int, batch_size: int) -> list[list[Sample]]:
        stored = list(self._samples)
        count = max(1, round(batch_size * len(stored) / self._stored))
        drawn = self.rng.integers(len(stored), size=(batches, count)).tolist()
        return [[stored[index] for index in batch] for batch in drawn]

    def _learn(self, batches: list[list[Sample]]) -> None:
        self.policy.set_training_mode(True)
        self._update_learning_rate(self.policy.optimizer)
        network = self.policy.network
        figures = []
        for samples in batches:
            costs = network(join_tokens([sample.tokens for sample in samples]))
            targets = costs.new_tensor(np.concatenate([sample.targets for sample in samples]))
            loss = self.loss(costs - targets, [len(sample.targets) for sample in samples])
            self.policy.optimizer.zero_grad()
            loss.backward()
            norm = torch.nn.utils.clip_grad_norm_(network.parameters(), self.max_grad_norm)
            self.policy.optimizer.step()
            figures.append((loss.item(), -costs.detach().mean().item(), norm.item()))
        record_learning(self.logger, figures)


class SearchDQN(MaskedDQN):
    """The environment supplies the bays. A step is one state that the search expands."""

    def __init__(self, *args: Any, width: int, proposals: int = 0, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._width = width
        self._proposals = proposals
        self._surplus = 0
        self._moves: list[ValuedMoves] = []
        self._bays = self._fresh_bays()

    def _fresh_bays(self) -> Iterator[Floats]:
        assert self.env is not None
        while True:
            yield from np.asarray(self.env.reset())

    def _collect(self, *args: Any, **kwargs: Any) -> RolloutReturn:
        network = self.policy.network
        env = self.env
        assert isinstance(network, TokenNetwork) and isinstance(network.encoder, RelocationEncoder)
        assert isinstance(env, ShapedRewards)
        env.fewest_episodes = 1  # Each bay is searched to its end.
        # A proposer learns between rounds, so it stands still without a frozen copy.
        proposer = build_network(proposer_in(network.tensors())) if self._proposals else None
        value = Value(self._frozen or network.compiled(), proposer)
        bays = 0
        steps = self.n_envs * kwargs["train_freq"].frequency
        self._on_step()  # It moves ε along its schedule.
        search = BeamTeacher(
            self._width, self.trace, self.exploration_rate, self.rng, self._proposals
        )
        # Rounds keep their size: what the last bay runs over is taken off the next.
        while self._surplus < steps:
            bay = next(self._bays)
            bays = bays + 1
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
        # An error that all rivals of one level share changes no choice, so it weighs little.
        counts = torch.tensor(sizes, device=errors.device)
        level = torch.repeat_interleave(counts)
        shared = (errors.new_zeros(len(sizes)).index_add(0, level, errors) / counts)[level]
        return (errors - shared).square().mean() + _LEVEL_WEIGHT * shared.square().mean()
