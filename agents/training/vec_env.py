"""Our batched environments as Stable-Baselines3 expects them, under a user's wrapper and reward."""

from collections import deque
from collections.abc import Callable, Sequence
from time import time
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from agents.core.encoding import Encoder
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError
from yard_env.core.own_code import function_of

_EPISODES_KEPT = 200

OWN_REWARD = "own_reward"
"""The key in `info` of what the user's code added to the true reward."""
_TRUE_REWARD = "true_reward"
_REWARD_ARGUMENTS = ("reward", "observation", "action", "next_observation", "info")


class BatchedVecEnv(VecEnv):
    """Many copies of a yard environment for Stable-Baselines3, stepped in one compiled call.

    It behaves as a `DummyVecEnv` of environments in `Monitor`. `set_attr` changes a generator's
    setting from the next episode on, which makes a curriculum.

    Args:
        env_id: Such as "YardRelocation-v0".
        num_envs: The number of copies.
        **settings: Those of the environment.

    Raises:
        InputError: A setting is wrong.

    Example:
        >>> len(BatchedVecEnv("YardRelocation-v0", 4, stacks=3, tiers=3).reset())
        4
    """

    def __init__(self, env_id: str, num_envs: int, **settings: Any) -> None:
        self.batch: Any = gymnasium.make_vec(
            env_id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **settings
        )
        batch = self.batch
        super().__init__(num_envs, batch.single_observation_space, batch.single_action_space)
        self._returns = np.zeros(num_envs)
        self._lengths = np.zeros(num_envs, np.int64)
        self._began = time()

    def reset(self) -> Floats:
        groups: list[tuple[Any, dict[str, Any]]] = [(np.ones(self.num_envs, np.bool_), {})]
        if any(self._options):
            groups = list(zip(np.eye(self.num_envs, dtype=np.bool_), self._options, strict=True))
        for which, options in groups:
            observations, info = self.batch.reset(
                seed=self._seeds, options={**options, "reset_mask": which}
            )
        self.reset_infos = _rows(info)
        self._returns[:] = 0
        self._lengths[:] = 0
        self._reset_seeds()
        self._reset_options()
        return np.asarray(observations)

    def step_async(self, actions: Ints) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.batch.step(self._actions)
        done = terminated | truncated
        self._returns += rewards
        self._lengths += 1
        infos = _rows(info)
        ended = np.flatnonzero(done)
        finals = _rows(info["final_info"], ended) if len(ended) else []
        for index, final in zip(ended.tolist(), finals, strict=True):
            episode = {"r": round(self._returns.item(index), 6), "l": self._lengths.item(index)}
            self.reset_infos[index] = infos[index]
            infos[index] = final | {
                "terminal_observation": info["final_obs"][index],
                "episode": episode | {"t": round(time() - self._began, 6)},
            }
        for row, is_cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            row["TimeLimit.truncated"] = is_cut_short
        self._returns[done] = 0
        self._lengths[done] = 0
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self.batch.close()

    def get_images(self) -> Sequence[Any]:
        return list(self.batch.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        entries = (self.batch.envs[index] for index in self._get_indices(indices))
        return [
            getattr(entry if hasattr(entry, attr_name) else self.batch, attr_name)
            for entry in entries
        ]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for index in self._get_indices(indices):
            setattr(self.batch.envs[index], attr_name, value)
        if attr_name == "render_mode":
            self.batch.render_mode = self.render_mode = value

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        chosen = list(self._get_indices(indices))
        if method_name == "action_masks":
            return list(self.batch.action_masks()[chosen])
        if method_name == "reset":
            self._returns[chosen] = 0
            self._lengths[chosen] = 0
        return [method(*args, **kwargs) for method in self.get_attr(method_name, chosen)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


def _rows(info: dict[str, Any], which: Any = slice(None)) -> list[dict[str, Any]]:
    names = [name for name in info if not name.startswith(("_", "final_"))]
    columns = (info[name][which] for name in names)
    cells = zip(
        *(column.tolist() if column.ndim == 1 else column for column in columns), strict=True
    )
    return [dict(zip(names, row, strict=True)) for row in cells]


def truncated_in(done: Mask, infos: Sequence[dict[str, Any]]) -> list[int]:
    """Return the episodes that a time limit has ended, and whose cost so goes on."""
    ended = np.flatnonzero(done).tolist()
    return [index for index in ended if infos[index].get("TimeLimit.truncated")]


class ShapedRewards(VecEnvWrapper):
    """Rewards as `shape`, or else the encoder, wants them. Statistics keep the true ones."""

    def __init__(
        self, venv: VecEnv, encoder: Encoder, shape: Callable[..., Floats] | None = None
    ) -> None:
        super().__init__(venv)
        self._encoder = encoder
        self._shape = shape or encoder.shape
        self.fewest_episodes = min(self.num_envs / 2, _EPISODES_KEPT)
        """For a fair mean. Of episodes that begin together, the first to end are the shortest."""
        self._ended: deque[tuple[float, Floats, dict[str, Any]]] = deque(maxlen=_EPISODES_KEPT)

    def reset(self) -> Floats:
        self.latest = np.asarray(self.venv.reset())
        self._first = self.latest.copy()
        return self.latest

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = self.venv.step_wait()
        before = self.latest
        self.latest = np.asarray(observations)
        for index in np.flatnonzero(done).tolist():
            if "episode" in (info := infos[index]):
                self.note_episode(info["episode"]["r"], self._first[index], info)
            self._first[index] = self.latest[index]
        after = self.latest.copy()
        cut = truncated_in(done, infos)
        for index in cut:
            after[index] = infos[index]["terminal_observation"]
        is_finished = done.copy()
        is_finished[cut] = False
        return observations, self._shape(rewards, before, after, is_finished), done, infos

    def note_episode(self, total: float, first: Floats, info: dict[str, Any]) -> None:
        self._ended.append((total, first.copy(), info))

    def return_against_par(self) -> float | None:
        """Return the last episodes' return, where -1 is par. Sizes would swamp the plain return."""
        if len(self._ended) < self.fewest_episodes:
            return None
        par = sum(self._encoder.par(first, info) for _, first, info in self._ended)
        return float(sum(total for total, _, _ in self._ended) / par) if par else None


def training_env(
    env_id: str, count: int, wrapper: str | None, reward: str | None, settings: dict[str, Any]
) -> VecEnv:
    """Make a run's environment.

    A `VecEnvWrapper` keeps the batch. Any other wrapper gets single environments.
    """
    if wrapper is None and reward is None:
        return BatchedVecEnv(env_id, count, **settings)
    wrap = (lambda env: env) if wrapper is None else function_of("wrapper", wrapper, "env")
    env: Any
    if wrapper is None or (isinstance(wrap, type) and issubclass(wrap, VecEnvWrapper)):
        plain: Any = BatchedVecEnv(env_id, count, **settings)
        env = wrap(_NotedBatch(plain))
    else:
        singles = [_Noted(Monitor(gymnasium.make(env_id, **settings))) for _ in range(count)]
        plain = singles[0]
        wrapped = list[Any](map(wrap, singles))
        if not all(isinstance(environment, gymnasium.Env) for environment in wrapped):
            raise InputError(f"wrapper {wrapper} must give a Gymnasium environment")
        env = DummyVecEnv([iter(wrapped).__next__] * count)
    if (env.observation_space, env.action_space) != (plain.observation_space, plain.action_space):
        raise InputError(
            f"wrapper {wrapper} changes the spaces, which the agent's features are computed from; "
            "for observations of your own, train with Stable-Baselines3 and use sb3_policy"
        )
    return _OwnRewards(
        env, None if reward is None else function_of("reward", reward, *_REWARD_ARGUMENTS)
    )


class _Noted(gymnasium.Wrapper):
    def step(self, action: Any) -> Any:
        observation, reward, done, truncated, info = self.env.step(action)
        return observation, reward, done, truncated, info | {_TRUE_REWARD: reward}


class _NotedBatch(VecEnvWrapper):
    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = self.venv.step_wait()
        for info, reward in zip(infos, rewards.tolist(), strict=True):
            info[_TRUE_REWARD] = reward
        return observations, rewards, done, infos


class _OwnRewards(VecEnvWrapper):
    def __init__(self, venv: VecEnv, reward: Callable[..., float] | None) -> None:
        super().__init__(venv)
        self._reward = reward

    def reset(self) -> Floats:
        self._before = np.asarray(self.venv.reset())
        return self._before

    def step_async(self, actions: Any) -> None:
        self._actions = actions
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = self.venv.step_wait()
        before = self._before
        self._before = np.asarray(observations)
        for index, info in enumerate(infos):
            if self._reward is not None:
                after = info.get("terminal_observation", self._before[index])
                step = before[index], int(self._actions[index]), after
                rewards[index] = self._reward(float(rewards[index]), *step, info)
            info[OWN_REWARD] = rewards[index] - info.get(_TRUE_REWARD, rewards[index])
        if not np.isfinite(rewards).all():
            raise InputError("your reward or wrapper gave a reward that is no finite number")
        return observations, rewards, done, infos
