"""Every problem's Gymnasium environments: one episode at a time, or many in one call."""

from collections.abc import Sequence
from dataclasses import is_dataclass
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError, unknown, whole_number
from yard_env.gym.episodes import Episodes, Sampler

RENDER_MODES = ["ansi", "rgb_array"]
RENDER_FPS = 2

_FIXED_SETTINGS = (
    *("illegal_penalty", "lot_size", "log", "generator"),
    *("observation", "dense_reward", "cost", "allowed"),
)
_NO_LIMIT = -1  # as `gymnasium.make` takes it


def check_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise unknown("render_mode", mode, RENDER_MODES)
    return mode


def has_instance(episodes: Episodes, options: dict[str, Any] | None) -> bool:
    """Return whether reset's options give an instance."""
    for key in options or ():
        if key not in episodes.option_keys:
            raise unknown("reset option", key, episodes.option_keys)
    return any(key in (options or ()) for key in episodes.option_keys[: episodes.instance_keys])


def _setting(name: str) -> property:
    return property(
        lambda env: env._episodes.setting(env._index, name),
        lambda env, value: env._episodes.change(env._index, name, value),
    )


def fixed_setting(name: str) -> property:
    def refuse(*_: Any) -> None:
        raise InputError(f"{name} is fixed when the environment is made")

    return property(fset=refuse)


class YardEnv(gymnasium.Env[Floats, Any]):
    """The generator's settings are attributes. A new value applies from the next episode."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    _episodes_type: Any
    _has_own_masks = False

    def __init_subclass__(cls) -> None:
        cls._has_own_masks = cls.action_masks is not YardEnv.action_masks
        for name in cls._episodes_type.defaults:
            setattr(cls, name, _setting(name))
        for name in _FIXED_SETTINGS:
            setattr(cls, name, fixed_setting(name))

    def __init__(
        self, render_mode: str | None = None, generator: Sampler | None = None, **settings: Any
    ) -> None:
        episodes = self._episodes_type(1, **settings)
        episodes.sampler = generator
        self._attach(episodes, 0, render_mode)

    @classmethod
    def entry_of(cls, episodes: Episodes, index: int, render_mode: str | None) -> "YardEnv":
        """Return one entry of a batch, as an environment of its own."""
        env = cls.__new__(cls)
        env._attach(episodes, index, render_mode)
        return env

    def _attach(self, episodes: Episodes, index: int, render_mode: str | None) -> None:
        self._episodes = episodes
        self._index = index
        self.started = False
        self.observation_space = episodes.observation_space
        self.action_space = episodes.action_space
        self.render_mode = check_render_mode(render_mode)

    # Made on first use: for all the entries of a large batch, they would take gigabytes.
    @cached_property
    def _only(self) -> Mask:
        return np.arange(len(self._episodes.streams)) == self._index

    @cached_property
    def _action(self) -> Ints:
        return np.zeros(len(self._only), np.int64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        if not self.begin(seed, options):
            self._episodes.restart(self._only)
        self._episodes.begun(self._only)
        return self._episodes.shown.observations[self._index].copy(), self._info()

    def begin(self, seed: int | None, options: dict[str, Any] | None) -> bool:
        """Seed the entry, and return whether the options gave an instance, which then begins."""
        super().reset(seed=seed)
        if seed is not None or not self.started:
            self._episodes.streams[self._index] = self.np_random.integers(2**63)
        if given := has_instance(self._episodes, options):
            self._episodes.load(self._index, options or {}, self.np_random)
        else:
            self._episodes.adjust(self._index, options or {})
        self.started = True
        return given

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        if not self.started:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        self._action[:] = action
        if self._has_own_masks:
            masks = np.asarray(self.action_masks(), np.bool_)
            self._episodes.act_within(self._action, self._only, masks)
        else:
            self._episodes.act(self._action, self._only)
        out = self._episodes.shown
        entry = self._index
        reward = out.rewards.item(entry)
        done = out.done.item(entry)
        return out.observations[entry].copy(), reward, done, False, self._info()

    def action_masks(self) -> Mask:
        """Return which actions are legal. Once nothing is left to decide, all are."""
        mask: Mask = self._episodes.shown.masks[self._index].copy()
        return mask

    def render(self) -> Any:
        return self._episodes.draw(self._index, self.render_mode) if self.render_mode else None

    def _info(self) -> dict[str, Any]:
        info = self._episodes.totals_at(self._index)
        info["action_mask"] = self.action_masks()
        info["illegal_action"] = self._episodes.out.illegal.item(self._index)
        return info


class YardVectorEnv(VectorEnv[Any, Any, Any]):
    """Under `reset(seed=n)`, entry i plays what the single environment plays under seed n + i."""

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    _single_type: type[YardEnv]
    _has_own_masks = False

    def __init_subclass__(cls) -> None:
        cls._has_own_masks = cls.action_masks is not YardVectorEnv.action_masks

    def __init__(
        self,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        generator: Sampler | None = None,
        max_episode_steps: int | None = None,
        **settings: Any,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1)
        episodes: Episodes = self._single_type._episodes_type(self.num_envs, **settings)
        self._episodes = episodes
        episodes.sampler = generator
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._step_limit = None
        if max_episode_steps not in (None, _NO_LIMIT):
            self._step_limit = whole_number("max_episode_steps", max_episode_steps, 1)
        self._steps = np.zeros(self.num_envs, np.int64)
        self._truncated = np.zeros(self.num_envs, np.bool_)
        self.render_mode = check_render_mode(render_mode)
        self.single_observation_space = episodes.observation_space
        self.single_action_space = episodes.action_space
        self.observation_space = batch_space(episodes.observation_space, self.num_envs)
        self.action_space = batch_space(episodes.action_space, self.num_envs)
        self._all = np.ones(self.num_envs, np.bool_)
        self.envs = [
            self._single_type.entry_of(episodes, index, render_mode)
            for index in range(self.num_envs)
        ]
        self._started = False

    @property
    def np_random_seed(self) -> Any:
        """Each entry's seed, as in Gymnasium's `SyncVectorEnv`."""
        return self.get_attr("np_random_seed")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return each entry's attribute, or the result of its method."""
        found = (getattr(env, name) for env in self.envs)
        return tuple(entry(*args, **kwargs) if callable(entry) else entry for entry in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set one value for all, or a list or tuple with a value for each entry."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"give one value, or one for each of {self.num_envs} entries")
        for env, value in zip(self.envs, values, strict=True):
            setattr(env, name, value)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats, dict[str, Any]]:
        options = dict(options or {})
        which = np.array(options.pop("reset_mask", self._all), np.bool_)
        seeds = self._seeds(seed)
        if which.shape != self._all.shape or len(seeds) != self.num_envs:
            raise InputError(f"give one seed and one reset_mask entry for each of {self.num_envs}")
        own_options = self._options_by_entry(options)
        if isinstance(seed, int):
            super().reset(seed=seed)
        for index in np.flatnonzero(which).tolist():
            self.envs[index].begin(seeds[index], own_options[index])
        self._steps[which] = 0
        self._truncated[which] = False
        if not has_instance(self._episodes, options):
            self._episodes.restart(which)
        self._episodes.begun(which)
        return self._episodes.shown.observations.copy(), self._info(which)

    def step(self, actions: Any) -> tuple[Floats, Floats, Mask, Mask, dict[str, Any]]:
        if not self._started:
            self._check_started("step")
        actions = np.array(actions, np.int64)
        if actions.shape != self._all.shape:
            raise InputError(f"expected {self.num_envs} actions, not shape {actions.shape}")
        episodes = self._episodes
        out = self._episodes.shown
        acting = self._all
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            has_ended = out.done | self._truncated
            acting = ~has_ended
            self._restart(has_ended)
        if self._has_own_masks:
            episodes.act_within(actions, acting, np.asarray(self.action_masks(), np.bool_))
        else:
            episodes.act(actions, acting)
        if self._step_limit is not None:
            self._steps[acting] += 1
            self._truncated = self._steps >= self._step_limit
        rewards = out.rewards.copy()
        done = out.done.copy()
        truncated = self._truncated.copy()
        final: dict[str, Any] = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and (ended := done | truncated).any():
            final = self._final(ended)
            self._restart(ended)
        info = self._info(self._all)
        info.update(final)
        return out.observations.copy(), rewards, done, truncated, info

    def action_masks(self) -> Mask:
        """Return which actions are legal, a row an episode."""
        return self._episodes.shown.masks.copy()

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        return tuple(self._episodes.draw(index, self.render_mode) for index in range(self.num_envs))

    def _check_started(self, method: str) -> None:
        self._started = self._started or all(env.started for env in self.envs)
        if not self._started:
            raise gymnasium.error.ResetNeeded(f"call reset() before {method}()")

    def _restart(self, which: Mask) -> None:
        self._episodes.restart(which)
        self._episodes.begun(which)
        if self._step_limit is not None:
            self._steps[which] = 0
            self._truncated[which] = False

    def _options_by_entry(self, options: dict[str, Any]) -> list[dict[str, Any]]:
        """Deal a list of bays, blocks or flows out to the entries. Other options hold for all."""
        key = self._episodes.option_keys[0]
        given = options.get(key)
        # A plain list of stacks is one bay, and a list of paths is one log.
        if not isinstance(given, list | tuple) or not any(map(is_dataclass, given)):
            return [options] * self.num_envs
        if len(given) != self.num_envs:
            raise InputError(
                f"give one {key}, or a list with one for each of {self.num_envs} entries; "
                f"this list has {len(given)}"
            )
        return [options | {key: instance} for instance in given]

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if isinstance(seed, Sequence):
            return seed
        return [None if seed is None else int(seed) + index for index in range(self.num_envs)]

    def _info(self, present: Mask) -> dict[str, Any]:
        masks = self.action_masks() if self._has_own_masks else self._episodes.shown.masks
        columns = self._episodes.totals()
        columns["action_mask"] = masks
        columns["illegal_action"] = self._episodes.out.illegal
        info = {}
        for name, column in columns.items():
            info[name] = column.copy()
            info["_" + name] = present.copy()
        return info

    def _final(self, done: Mask) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for index in np.flatnonzero(done).tolist():
            observations[index] = self._episodes.shown.observations[index].copy()
        info = self._info(done)
        for column in info.values():
            column[~done] = 0
        return {
            "final_obs": observations,
            "_final_obs": done.copy(),
            "final_info": info,
            "_final_info": done.copy(),
        }
