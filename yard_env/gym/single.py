"""The Gymnasium environment for one episode at a time."""

from functools import cached_property
from typing import Any

import gymnasium
import numpy as np

from yard_env.errors import InputError, unknown
from yard_env.gym.episodes import Episodes, Sampler
from yard_env.kernels.arrays import Floats, Ints, Mask

RENDER_MODES = ["ansi", "rgb_array"]
RENDER_FPS = 2


def check_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise unknown("render_mode", mode, RENDER_MODES)
    return mode


def has_instance(episodes: Episodes, options: dict[str, Any] | None) -> bool:
    """Whether reset's options give an instance."""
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

    def __init_subclass__(cls) -> None:
        for name in cls._episodes_type.defaults:
            setattr(cls, name, _setting(name))
        for name in ("illegal_penalty", "lot_size", "log", "generator"):
            setattr(cls, name, fixed_setting(name))

    def __init__(
        self, render_mode: str | None = None, generator: Sampler | None = None, **settings: Any
    ) -> None:
        episodes = self._episodes_type(1, **settings)
        episodes.sampler = generator
        self._attach(episodes, 0, render_mode)

    @classmethod
    def entry_of(cls, episodes: Episodes, index: int, render_mode: str | None) -> "YardEnv":
        """One entry of a batch, as an environment of its own."""
        env = cls.__new__(cls)
        env._attach(episodes, index, render_mode)
        return env

    def _attach(self, episodes: Episodes, index: int, render_mode: str | None) -> None:
        self._episodes, self._index = episodes, index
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
        return self._episodes.out.observations[self._index].copy(), self._info()

    def begin(self, seed: int | None, options: dict[str, Any] | None) -> bool:
        """Seeds the entry. If the options give an instance, begins it and returns True."""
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
        self._episodes.step(self._action, self._only)
        out, at = self._episodes.out, self._index
        reward, done = out.rewards.item(at), out.done.item(at)
        return out.observations[at].copy(), reward, done, False, self._info()

    def action_masks(self) -> Mask:
        """Which actions are legal. Once nothing is left to decide, all are."""
        mask: Mask = self._episodes.out.masks[self._index].copy()
        return mask

    def render(self) -> Any:
        return self._episodes.draw(self._index, self.render_mode) if self.render_mode else None

    def _info(self) -> dict[str, Any]:
        info = {name: total.item(self._index) for name, total in self._episodes.totals().items()}
        info["action_mask"] = self.action_masks()
        info["illegal_action"] = self._episodes.out.illegal.item(self._index)
        return info
