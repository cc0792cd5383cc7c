"""Observations as a row of features for each action, for models other than ours."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv, VectorObservationWrapper
from gymnasium.vector.utils import batch_space
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from agents.feature_rows import FeatureRows
from yard_env.core.arrays import Floats


def action_features(env: Any) -> Any:
    """Wrap an environment so that it shows a row of features for each action.

    Args:
        env: A yard environment: a single one, a Gymnasium batch, or a `VecEnv`.

    Returns:
        The same kind of environment. An observation is `[action, feature]`, within -1 and 1, and an
        illegal action's row is 0. `observation_space.names` names the features.

    Raises:
        InputError: The environment is not one of ours.
    """
    return (_Vec if isinstance(env, VecEnv) else _Vector if isinstance(env, VectorEnv) else _One)(
        env
    )


class _One(gymnasium.ObservationWrapper, gymnasium.utils.RecordConstructorArgs):
    def __init__(self, env: Any) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.observation_space = self._rows = FeatureRows(env.observation_space, env.action_space.n)

    def observation(self, observation: Floats) -> Floats:
        return self._rows.of(observation[None])[0]


class _Vector(VectorObservationWrapper):
    def __init__(self, env: Any) -> None:
        # Gymnasium's base class refuses same-step resets, whose last observations `step` converts.
        gymnasium.vector.VectorWrapper.__init__(self, env)
        self._rows = FeatureRows(env.single_observation_space, env.single_action_space.n)
        self.single_observation_space = self._rows
        self.observation_space = batch_space(self._rows, env.num_envs)

    def observations(self, observations: Floats) -> Floats:
        return self._rows.of(observations)

    def step(self, actions: Any) -> Any:
        observations, *outcome, info = self.env.step(actions)
        for index in np.flatnonzero(info.get("_final_obs", ())):
            info["final_obs"][index] = self._rows.of(info["final_obs"][index][None])[0]
        return self.observations(observations), *outcome, info

    def action_masks(self) -> Any:
        return self.env.unwrapped.action_masks()  # type: ignore[attr-defined]


class _Vec(VecEnvWrapper):
    def __init__(self, venv: Any) -> None:
        self._rows = FeatureRows(venv.observation_space, venv.action_space.n)
        super().__init__(venv, self._rows)

    def reset(self) -> Floats:
        return self._rows.of(np.asarray(self.venv.reset()))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = self.venv.step_wait()
        if ended := [infos[index] for index in np.flatnonzero(done)]:
            last = self._rows.of(np.array([info["terminal_observation"] for info in ended]))
            for info, rows in zip(ended, last, strict=True):
                info["terminal_observation"] = rows
        return self._rows.of(np.asarray(observations)), rewards, done, infos
