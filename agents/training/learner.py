"""An SB3 algorithm that is trained one round at a time, perhaps after a warm start."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule
from stable_baselines3.common.vec_env import VecEnv
from torch.nn.functional import cross_entropy

from agents.core.encoding import UNLISTED, Encoder, priced_actions
from agents.training.dqn import MaskedDQN, SearchDQN
from agents.training.networks import TokenScorer
from agents.training.optimizers import ADAM_SETTINGS, OPTIMIZERS
from agents.training.ppo import PairedRolloutBuffer, TokenActorCritic
from agents.training.settings import AgentSettings
from agents.training.vec_env import ShapedRewards
from yard_env.core.arrays import Floats, Ints, Mask

_MOMENTS = "optimizer."
_MAX_GRADIENT_NORM = 1.0
_WARM_UP, _REVIVE_EVERY = 10, 25  # rounds
_FINE_TUNING, _LAST_EXPLORATION = 0.02, 0.2  # shares of the settings
_SETTLING = 0.3
"""No unit is revived in this last share of a run."""

Teacher = Callable[[Floats, Mask], int]

_BATCH_SIZE = 128
_EPOCHS = 4
_VALUE_WEIGHT = 0.1


class Learner:
    def __init__(
        self,
        settings: AgentSettings,
        env: VecEnv,
        encoder: Encoder,
        seed: int,
        device: str,
        network: str | None = None,
    ) -> None:
        self.settings = settings
        self.by_stacks = encoder.credit == "stacks"
        shared = {
            "learning_rate": settings.learning_rate,
            "batch_size": settings.batch_size,
            "gamma": settings.gamma,
            "max_grad_norm": _MAX_GRADIENT_NORM,
            "seed": seed % 2**32,
            "device": device,
        }
        self._env, model, weights = self._build(env, encoder, network, shared)
        self.model: Any = model
        self.network: TokenScorer = weights
        model.set_logger(Logger(None, []))
        env.seed(seed)

    def _build(
        self, env: VecEnv, encoder: Encoder, network: str | None, shared: dict[str, Any]
    ) -> tuple[ShapedRewards, Any, Any]:
        """Return the environment as the agent meets it, the SB3 model, and its network."""
        policy = {
            "encoder": encoder,
            "hidden": self.settings.hidden,
            "network": network,
            "optimizer_class": OPTIMIZERS[self.settings.optimizer],
            "optimizer_kwargs": dict(ADAM_SETTINGS),
        }
        env = ShapedRewards(env, encoder)
        build = _build_ppo if self.settings.name == "ppo" else _build_dqn
        model: Any = build(self.settings, env, policy, shared, self.by_stacks)
        return env, model, model.policy.network

    @property
    def steps(self) -> int:
        return int(self.model.num_timesteps)

    @property
    def rounds(self) -> int:
        return self.steps // (self.settings.envs * self.settings.round_steps)

    def train_round(self, progress: float) -> dict[str, float]:
        """Collect one round and learn from it. Schedules fall linearly as `progress` nears 1."""
        model = self.model
        left = max(1.0 - progress, 0.0)
        before = self.rounds
        warmth = min((before + 1) / _WARM_UP, 1)
        model.lr_schedule = lambda _: self.settings.learning_rate * left * warmth
        share = _LAST_EXPLORATION + (1 - _LAST_EXPLORATION) * left
        model.exploration_schedule = lambda _: self.settings.exploration * share
        model.learn(1, reset_num_timesteps=False, log_interval=None)
        if self.rounds // _REVIVE_EVERY > before // _REVIVE_EVERY and left > _SETTLING:
            self._revive()
        return {name: float(value) for name, value in model.logger.name_to_value.items()}

    def return_against_par(self) -> float | None:
        return self._env.return_against_par()

    def fine_tune(self) -> None:
        """Set steady schedules for `model.learn`, gentle enough for trained weights."""
        model = self.model
        rate = _FINE_TUNING * self.settings.learning_rate
        model.lr_schedule = ConstantSchedule(rate)
        model.learning_rate = rate
        model.exploration_rate = _LAST_EXPLORATION * self.settings.exploration
        model.exploration_schedule = ConstantSchedule(model.exploration_rate)

    def _revive(self) -> None:
        encoder = self.network.encoder
        observations = self._env.latest
        tokens = encoder.tokens(observations, priced_actions(encoder, observations))
        if len(tokens.features):
            self.network.revive(tokens, self.model.policy.optimizer)

    def state(self) -> dict[str, Floats]:
        """Return the weights and the optimiser's moments."""
        return self.network.tensors() | moments_of(self.model.policy.optimizer)

    def restore(self, tensors: Mapping[str, Floats], steps: int) -> None:
        self.network.load({key: tensors[key] for key in tensors if not key.startswith(_MOMENTS)})
        restore_moments(self.model.policy.optimizer, tensors)
        self.model.num_timesteps = steps


def moments_of(optimizer: torch.optim.Optimizer) -> dict[str, Floats]:
    return {
        f"{_MOMENTS}{index}.{name}": value.cpu().numpy().copy()
        for index, entry in optimizer.state_dict()["state"].items()
        for name, value in entry.items()
    }


def restore_moments(optimizer: torch.optim.Optimizer, tensors: Mapping[str, Floats]) -> None:
    moments: dict[int, dict[str, torch.Tensor]] = {}
    for key, value in tensors.items():
        if key.startswith(_MOMENTS):
            _, index, name = key.split(".")
            moments.setdefault(int(index), {})[name] = torch.tensor(value)
    optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})


def ppo_settings(settings: AgentSettings) -> dict[str, Any]:
    """Give the settings under Stable-Baselines3's names for PPO."""
    return {
        "n_steps": settings.round_steps,
        "n_epochs": settings.epochs,
        "gae_lambda": settings.trace,
        "clip_range": settings.clip_range,
        "vf_coef": settings.value_weight,
        "ent_coef": settings.entropy_weight,
    }


def dqn_settings(settings: AgentSettings) -> dict[str, Any]:
    """Give the settings under Stable-Baselines3's names for DQN."""
    collected = settings.envs * settings.round_steps
    return {
        "learning_starts": 0,
        "train_freq": settings.round_steps,
        "gradient_steps": max(1, settings.epochs * collected // settings.batch_size),
        "target_update_interval": collected,
    }


def _build_ppo(
    settings: AgentSettings,
    env: VecEnv,
    policy: dict[str, Any],
    shared: dict[str, Any],
    by_stacks: bool,
) -> MaskablePPO:
    shared = shared | ppo_settings(settings)
    shared["policy_kwargs"] = policy | {"sharpness": settings.sharpness}
    if by_stacks:
        from agents.operations.training.by_stacks import StackPPO

        return StackPPO(env, replay_size=settings.replay_size, **shared)
    return MaskablePPO(TokenActorCritic, env, rollout_buffer_class=PairedRolloutBuffer, **shared)


def _build_dqn(
    settings: AgentSettings,
    env: VecEnv,
    policy: dict[str, Any],
    shared: dict[str, Any],
    by_stacks: bool,
) -> MaskedDQN:
    shared = shared | dqn_settings(settings)
    shared |= {
        "trace": settings.trace,
        "replay_size": settings.replay_size,
        "policy_kwargs": policy,
    }
    if by_stacks:
        from agents.operations.training.by_stacks import StackDQN

        return StackDQN(env, **shared)
    if settings.search_width:
        return SearchDQN(env, width=settings.search_width, proposals=settings.proposals, **shared)
    return MaskedDQN(env, **shared)


def imitate(
    learner: Learner, env: gymnasium.Env[Any, Any], teacher: Teacher, steps: int, seed: int
) -> float:
    """Train on `steps` of the teacher's play. Returns the share of its choices then matched."""
    network = learner.network
    settings = learner.settings
    observations, actions, costs = _watch(
        env, teacher, network.encoder, settings.gamma, steps, seed
    )
    optimizer = torch.optim.Adam(network.parameters(), settings.learning_rate)
    rng = np.random.default_rng(seed)
    for _ in range(_EPOCHS):
        order = rng.permutation(len(actions))
        for batch in np.array_split(order, -(-len(order) // _BATCH_SIZE)):
            priced = network.action_costs(observations[batch])
            chosen = torch.as_tensor(actions[batch], device=priced.device)
            taken = priced.gather(1, chosen[:, None])[:, 0]
            listed = taken < UNLISTED  # The network has no say on any other choice.
            errors = (taken - priced.new_tensor(costs[batch])) * listed
            losses = cross_entropy(-settings.sharpness * priced, chosen, reduction="none")
            loss = (losses * listed).mean()
            optimizer.zero_grad()
            (loss + _VALUE_WEIGHT * errors.square().mean()).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()
    learned = network.costs(observations)
    return float(np.mean(learned[np.arange(len(actions)), actions] == learned.min(1)))


def follow(learner: Learner, teachers: Sequence[Callable[[Floats], int]], steps: int) -> float:
    """Learn a running block's stack values from teachers, one to an environment."""
    model = learner.model
    model.teachers = teachers
    while learner.steps < steps:
        learner.train_round(0.0)
    model.teachers = ()
    model.num_timesteps = 0
    return float(model.agreement)


def _watch(
    env: gymnasium.Env[Any, Any],
    teacher: Teacher,
    encoder: Encoder,
    gamma: float,
    steps: int,
    seed: int,
) -> tuple[Floats, Ints, Floats]:
    """Play whole episodes, and return observations, the teacher's actions and costs to come."""
    observations: list[Floats] = []
    actions = []
    costs = []
    while len(observations) < steps:
        observation, info = env.reset(seed=None if observations else seed)
        seen = [observation]
        rewards = []
        done = False
        while not done:
            actions.append(teacher(seen[-1], info["action_mask"]))
            observation, reward, done, _, info = env.step(actions[-1])
            seen.append(observation)
            rewards.append(reward)
        states = np.array(seen)
        ends = np.arange(len(rewards)) == len(rewards) - 1
        ahead = -encoder.shape(np.array(rewards, np.float32), states[:-1], states[1:], ends)
        for step in reversed(range(len(ahead) - 1)):
            ahead[step] += gamma * ahead[step + 1]
        observations += seen[:-1]
        costs.append(ahead)
    return np.array(observations), np.array(actions), np.concatenate(costs)
