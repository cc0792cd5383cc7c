"""Observations as dictionaries that hold the mask, for libraries that look for it there."""

from typing import Any, Literal

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError, unknown
from yard_env.gym.episodes import Episodes

Style = Literal["tianshou", "rllib"]
KEYS = {"tianshou": ("obs", "mask"), "rllib": ("observations", "action_mask")}


def named_observation(env: Any, style: Style = "tianshou", parts: bool = False) -> Any:
    """Wrap an environment so that each observation is a dictionary with the mask inside.

    Args:
        env: A yard environment, or a Gymnasium batch of them.
        style: "tianshou" gives the keys `obs` and `mask`, and "rllib" gives `observations` and
            `action_mask`.
        parts: Whether to split the flat vector too, into a dictionary of named arrays.

    Returns:
        The wrapped environment or batch.

    Raises:
        InputError: The style is unknown, or `env` does not give a yard's own observations.

    Example:
        >>> env = named_observation(gymnasium.make("YardRelocation-v0"), parts=True)
        >>> observation, _ = env.reset(seed=0)
        >>> observation["obs"]["ranks"].shape, observation["mask"].shape
        ((8, 5), (8,))
    """
    if style not in KEYS:
        raise unknown("style", style, KEYS)
    is_batch = isinstance(env, VectorEnv)
    episodes = getattr(getattr(env, "unwrapped", None), "_episodes", None)
    space = getattr(env, "single_observation_space" if is_batch else "observation_space", None)
    if episodes is None or space != episodes.observation_space:
        raise InputError("named_observation takes a yard environment with its own observations")
    naming = _Naming(episodes, style, parts)
    return _NamedBatch(env, naming) if is_batch else _NamedEnv(env, naming)


class _Naming:
    def __init__(self, episodes: Episodes, style: Style, parts: bool) -> None:
        self._episodes = episodes
        self._parts = parts
        self._split = getattr(episodes.observation_space, "parts", episodes.parts)
        self._observation_key, self._mask_key = KEYS[style]

    def space(self) -> spaces.Dict:
        flat = self._episodes.observation_space
        inner: spaces.Space[Any] = flat
        if self._parts:
            low = flat.low.min()
            high = flat.high.max()
            blank = self._split(np.zeros((1, *flat.shape), np.float32))
            inner = spaces.Dict(
                {name: spaces.Box(low, high, part.shape[1:]) for name, part in blank.items()}
            )
        actions = int(self._episodes.action_space.n)
        mask = spaces.Box(0, 1, (actions,), np.bool_)  # type: ignore[arg-type]
        return spaces.Dict({self._observation_key: inner, self._mask_key: mask})

    def of_batch(self, observations: Floats, masks: Mask) -> dict[str, Any]:
        inner = self._split(observations) if self._parts else observations
        return {self._observation_key: inner, self._mask_key: masks.copy()}

    def of_one(self, observation: Floats, mask: Mask) -> dict[str, Any]:
        inner: Any = observation
        if self._parts:
            parts = self._split(observation[None])
            inner = {name: part[0] for name, part in parts.items()}
        return {self._observation_key: inner, self._mask_key: mask.copy()}


class _NamedEnv(gymnasium.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gymnasium.Env[Any, Any], naming: _Naming) -> None:
        super().__init__(env)
        self._naming = naming
        self.observation_space = naming.space()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._naming.of_one(observation, info["action_mask"]), info

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        named = self._naming.of_one(observation, info["action_mask"])
        return named, reward, terminated, truncated, info


class _NamedBatch(VectorWrapper):
    def __init__(self, env: Any, naming: _Naming) -> None:
        super().__init__(env)
        self._naming = naming
        self.autoreset_mode = env.metadata["autoreset_mode"]
        self.single_observation_space = naming.space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        observations, info = self.env.reset(seed=seed, options=options)
        return self._naming.of_batch(observations, info["action_mask"]), info

    def step(self, actions: Any) -> Any:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        for index in np.flatnonzero(info.get("_final_obs", ())).tolist():
            last_mask = info["final_info"]["action_mask"][index]
            info["final_obs"][index] = self._naming.of_one(info["final_obs"][index], last_mask)
        named = self._naming.of_batch(observations, info["action_mask"])
        return named, rewards, terminated, truncated, info
