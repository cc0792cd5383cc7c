"""`sb3_policy`: a user's Stable-Baselines3 model, shown what it saw in training."""

from collections.abc import Callable
from copy import copy, deepcopy
from functools import partial
from inspect import signature
from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium import spaces
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecFrameStack, VecNormalize

from agents.feature_rows import FeatureRows
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError
from yard_env.gym.named import KEYS
from yard_env.gym.relative import RelativeObservations
from yard_env.gym.spaces import Observations
from yard_env.relocation.variant import Variant
from yard_lab.problems.registry import DEFAULT, problem_named

Step = Callable[[Any, bool], Any]
"""Does one wrapper's work on an observation. It is also told whether that begins an episode."""

_WITH_ITS_ENVIRONMENT = (
    "Load it with the environment that it was trained in, as in PPO.load(FILE, env=env). For "
    "VecNormalize, that is VecNormalize.load(STATISTICS, env)"
)


def sb3_policy(model: Any, stage: str | None = None) -> "ModelPolicy":
    """Turn your Stable-Baselines3 model into a policy for `evaluate`, `solve` or `simulate`.

    The model is shown what it saw in training: raw or relative, padded, as features, named,
    normalised or in stacked frames. A recurrent one keeps its memory through an episode. One that
    takes no masks gets its best legal action.

    Args:
        model: A loaded model. If it was trained in wrappers, it must have its environment.
        stage: The problem's name. It is needed only if a wrapper has replaced the observation
            space, the model has no environment, and the problem is not `relocation`.

    Returns:
        A `function(raw_observation, mask)` that returns the action. In a loop of your own, call
        its `begin()` before each episode.

    Raises:
        InputError: `model` is no model, or what it saw in training cannot be made again.
    """
    if not hasattr(model, "predict") or not hasattr(model, "observation_space"):
        raise InputError(f"sb3_policy takes a loaded model, not {type(model).__name__}")
    return ModelPolicy(model, stage)


class ModelPolicy:
    draws = False
    needs_one_start = True
    """The episodes of a batch must have begun together, as a first observation may be marked."""

    def __init__(self, model: Any, stage: str | None) -> None:
        self._model = model
        self.__name__ = type(model).__name__
        self._actions = int(model.action_space.n)
        self._takes_masks = "action_masks" in signature(model.predict).parameters
        self._steps, space = _wrappers_of(model)
        self._keys = _keys_of(space)
        self._space = space if self._keys is None else space[self._keys[0]]
        self.stage = stage or getattr(self._space, "stage", DEFAULT)
        self._problem = problem_named(self.stage, "stage")
        self._variant = Variant()
        self.batched = not self._steps and _is_feed_forward(model.policy)
        self.begin()
        if not self._steps:
            self._check_last_seen()

    def under(self, variant: Variant) -> "ModelPolicy":
        policy = copy(self)
        policy._variant = variant
        return policy

    def begin(self, seed: int = 0) -> None:
        """Forget the last episode."""
        self._is_start = True
        self._memory = None

    def __call__(self, observation: Floats, mask: Mask | None = None) -> Any:
        network: Any = getattr(self._model.policy, "network", None)
        if hasattr(network, "pick") and not self._steps:
            return network.pick(observation, mask).tolist()
        rows = np.atleast_2d(observation)
        masks = self._problem.encoder.legal(rows) if mask is None else np.atleast_2d(mask)
        shown = zip(*map(self._as_in_its_environment, rows, masks), strict=True)
        seen: Any
        seen, own_actions, is_open = (
            np.stack(parts) if np.ndim(observation) > 1 else parts[0] for parts in shown
        )
        if self._keys is not None:
            seen = dict(zip(self._keys, (seen, is_open), strict=True))
        for step in self._steps:
            seen = step(seen, self._is_start)
        if self._takes_masks:
            action = self._model.predict(seen, action_masks=is_open, deterministic=True)[0]
        else:
            preferences = self._preferences(seen).reshape(is_open.shape)
            action = np.where(is_open, preferences, -np.inf).argmax(-1)
        self._is_start = False
        return np.take_along_axis(own_actions, np.asarray(action)[..., None], -1)[..., 0].tolist()

    def _as_in_its_environment(self, observation: Floats, mask: Mask) -> tuple[Floats, Ints, Mask]:
        """Return the observation, each action's number in `mask`, and whether it is open."""
        problem = self._problem
        space = self._space
        if isinstance(space, RelativeObservations):
            shown = problem.in_relative_form(space, observation[None], mask[None], self._variant)
            if shown is None:
                raise self._too_large()
            rows, own_actions = shown
            if self._is_start:
                space.mark_start(observation[None], rows)
            return rows[0], own_actions[0], space.legal(rows)[0]
        chosen = np.flatnonzero(mask)
        places = problem.action_places(len(mask), self._actions)[chosen]
        if (places < 0).any():
            raise self._too_large()
        if isinstance(space, FeatureRows):
            seen = space.of(
                observation[None], partial(problem.action_places, actions=self._actions)
            )[0]
        elif (seen := problem.padded(observation, space.shape[0], self._actions)) is None:
            raise self._too_large()
        own_actions = np.full(self._actions, -1)
        own_actions[places] = chosen
        return seen, own_actions, own_actions >= 0

    def _too_large(self) -> InputError:
        return InputError(
            f"this {self._problem.wording.noun} is larger than any that the {self.__name__} model "
            "was trained for"
        )

    @torch.no_grad()
    def _preferences(self, seen: Any) -> Floats:
        policy = self._model.policy
        policy.set_training_mode(False)
        tensor = policy.obs_to_tensor(seen)[0]
        if hasattr(policy, "q_net"):
            scores = policy.q_net(tensor)
        elif hasattr(policy, "lstm_actor"):
            blank = torch.zeros(policy.lstm_hidden_state_shape, device=policy.device)
            is_start = torch.tensor([float(self._is_start)], device=policy.device)
            odds, self._memory = policy.get_distribution(
                tensor, self._memory or (blank, blank), is_start
            )
            scores = odds.distribution.logits
        elif hasattr(policy, "get_distribution"):
            scores = policy.get_distribution(tensor).distribution.logits
        else:
            chosen = self._model.predict(seen, deterministic=True)[0]
            return np.arange(self._actions) == chosen
        return np.asarray(scores.cpu().numpy())

    def _check_last_seen(self) -> None:
        """Refuse a model whose last observations in training were not the environment's own."""
        model = self._model
        last = model._last_obs
        if last is None:
            # Only under VecNormalize does such an algorithm keep the originals.
            is_plain = not isinstance(model, OnPolicyAlgorithm) or model._last_original_obs is None
            is_plain &= isinstance(self._space, Observations) or model.num_timesteps == 0
        else:
            is_plain = self._are_its_own(np.asarray(last[self._keys[0]] if self._keys else last))
        if not is_plain:
            raise InputError(
                f"the {self.__name__} model was trained on observations that a wrapper had "
                "changed, as VecNormalize and VecFrameStack do, and we cannot see how. "
                f"{_WITH_ITS_ENVIRONMENT}"
            )

    def _are_its_own(self, rows: Floats) -> bool:
        space = self._space
        if isinstance(space, FeatureRows):
            return bool(np.isin(rows[..., 0], (0, 1)).all())
        if isinstance(space, RelativeObservations):
            return bool(np.isin(space.parts(rows)["open"], (0, 1)).all())
        is_flat = rows.ndim == 2 and rows.dtype == np.float32
        return is_flat and self._problem.is_observation(rows, self._actions)


def _is_feed_forward(policy: Any) -> bool:
    has_scores = hasattr(policy, "q_net") or hasattr(policy, "get_distribution")
    return has_scores and not hasattr(policy, "lstm_actor")


def _keys_of(space: Any) -> tuple[str, str] | None:
    """Return the keys of the observation and of the mask, if it is from `named_observation`."""
    if not isinstance(space, spaces.Dict):
        return None
    for keys in KEYS.values():
        if set(space.keys()) == set(keys) and isinstance(space[keys[0]], spaces.Box):
            return keys
    raise InputError(
        f"the model takes a dictionary of {', '.join(space.keys())}, which a wrapper of your own "
        f"has made. {_WITH_ITS_ENVIRONMENT}"
    )


def _wrappers_of(model: Any) -> tuple[list[Step], Any]:
    """Return the work of a model's wrappers, from the innermost, and the space that they get."""
    steps: list[Step] = []
    env = model.get_env()
    space = model.observation_space
    while isinstance(env, VecEnvWrapper | DummyVecEnv | gymnasium.Wrapper):
        if isinstance(env, DummyVecEnv):
            env = env.envs[0]
            continue
        inner = env.venv if isinstance(env, VecEnvWrapper) else env.env
        if type(env).__module__.startswith(("yard_env.", "agents.")):
            if env.observation_space != inner.observation_space:
                break  # Our own wrappers' spaces say what they show.
        elif step := _step_of(env, inner):
            steps.insert(0, step)
        space = inner.observation_space
        env = inner
    return steps, space


def _step_of(wrapper: Any, inner: Any) -> Step | None:
    """Return what a wrapper does to an observation, or None if it leaves that alone."""
    if isinstance(wrapper, VecNormalize):
        return (lambda seen, _: wrapper.normalize_obs(seen)) if wrapper.norm_obs else None
    if isinstance(wrapper, VecFrameStack):
        return _stacking_in_a_batch(wrapper)
    if isinstance(wrapper, FrameStackObservation):
        return _stacking(wrapper)
    if isinstance(wrapper, NormalizeObservation):
        wrapper = copy(wrapper)
        wrapper.update_running_mean = False
    if isinstance(wrapper, gymnasium.ObservationWrapper):
        return lambda seen, _: wrapper.observation(seen)
    is_reshaped = (wrapper.observation_space, wrapper.action_space) != (
        inner.observation_space,
        inner.action_space,
    )
    if is_reshaped or isinstance(wrapper, gymnasium.ActionWrapper):
        raise InputError(
            f"the model was trained in {type(wrapper).__name__}, whose work we cannot repeat. "
            "Write a function(observation, mask) that does it and calls the model"
        )
    return None


def _stacking_in_a_batch(wrapper: VecFrameStack) -> Step:
    frames = deepcopy(wrapper.stacked_obs)
    count = wrapper.num_envs

    def step(seen: Any, is_start: bool) -> Any:
        if isinstance(seen, dict):
            batch: Any = {key: np.stack([part] * count) for key, part in seen.items()}
        else:
            batch = np.stack([seen] * count)
        if is_start:
            stacked = frames.reset(batch)
        else:
            stacked = frames.update(batch, np.zeros(count, np.bool_), [{}] * count)[0]
        return {key: stacked[key][0] for key in seen} if isinstance(seen, dict) else stacked[0]

    return step


def _stacking(wrapper: FrameStackObservation) -> Step:
    frames: list[Floats] = []

    def step(seen: Floats, is_start: bool) -> Floats:
        if is_start:
            padding = seen if wrapper.padding_type == "reset" else wrapper.padding_value
            frames[:] = [padding] * wrapper.stack_size
        frames[:] = [*frames[1:], seen]
        return np.stack(frames)

    return step
