"""What a problem supplies to become a Gymnasium environment, single or batched."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

import numpy as np
from gymnasium import spaces

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError
from yard_env.core.seeds import random_below
from yard_env.gym.spaces import Actions

Sampler = Callable[[int], Any]
"""A user's own generator: an instance for a seed."""


def defaults_of(generator_type: Callable[..., Any]) -> dict[str, Any]:
    return {
        name: parameter.default for name, parameter in signature(generator_type).parameters.items()
    }


class Buffers:
    """The arrays in which kernels report a step, one row an episode."""

    def __init__(self, count: int, space: spaces.Box, actions: int) -> None:
        self.observations: Floats = np.zeros((count, *space.shape), np.float32)
        self.masks: Mask = np.zeros((count, actions), np.bool_)
        self.rewards: Floats = np.zeros(count, np.float64)
        self.done: Mask = np.zeros(count, np.bool_)
        self.illegal: Mask = np.zeros(count, np.bool_)

    def arrays(self) -> tuple[Floats, Mask, Floats, Mask, Mask]:
        return self.observations, self.masks, self.rewards, self.done, self.illegal


class Layer:
    """Changes what an agent meets, around a problem's own kernels. It is used only if asked for."""

    def begun(self, which: Mask) -> None:
        """Hear that these episodes have begun."""

    def before_step(self, actions: Ints, which: Mask) -> Ints:
        """Return the actions as the problem takes them."""
        return actions

    def after_step(self, which: Mask) -> None:
        """Hear that these episodes have made a step."""

    def arrays(self) -> list[Floats]:
        """Return its state, with a row for each episode."""
        return []


class Episodes(ABC):
    """Any number of episodes of one problem, stepped together."""

    option_keys: tuple[str, ...]
    """The options that `load` takes."""
    instance_keys = 1
    """How many of them, from the first, can give an instance."""
    defaults: Mapping[str, Any] = {}
    """The generator's settings, which may change while the environment runs."""
    sampler: Sampler | None = None
    penalty = 0.0
    """What an illegal action costs beside the legal one that replaces it."""

    def __init__(
        self,
        count: int,
        space: spaces.Box,
        actions: int,
        generator: Any,
        settings: Mapping[str, Any],
    ) -> None:
        self.observation_space = space
        self.action_space = Actions(actions)
        self.out = Buffers(count, space, actions)
        self.shown = self.out
        """What the agent gets, which a layer may replace."""
        self.layers: list[Layer] = []
        self.streams: Ints = np.zeros((count, 1), np.uint64)
        self._recipes = [(settings, generator)]
        self._recipe_of = np.zeros(count, np.int64)

    def setting(self, index: int, name: str) -> Any:
        return self._recipes[self._recipe_of[index]][0].get(name, self.defaults[name])

    def change(self, index: int, name: str, value: Any) -> None:
        """Change a setting for an entry's later episodes, which must fit the spaces."""
        if self.sampler is not None:
            raise InputError(f"{name} cannot be set: the episodes come from your own generator")
        settings = {**self._recipes[self._recipe_of[index]][0], name: value}
        known = [repr(recipe[0]) for recipe in self._recipes]
        if repr(settings) not in known:
            generator = self.fitting_generator(settings)
            if generator is None:
                raise InputError(
                    f"{name}={value} does not fit this environment's spaces; make it with the "
                    "largest size, and then set smaller ones"
                )
            self._recipes.append((settings, generator))
        self._recipe_of[index] = [*known, repr(settings)].index(repr(settings))
        used, self._recipe_of = np.unique(self._recipe_of, return_inverse=True)
        self._recipes = [self._recipes[number] for number in used]

    def restart(self, which: Mask) -> None:
        """Begin generated episodes, each from its own stream."""
        if self.sampler is not None:
            for index in np.flatnonzero(which).tolist():
                seed = int(random_below(self.streams[index], 2**53))
                options = {self.option_keys[0]: self.sampler(seed)}
                self.load(index, options, np.random.default_rng([seed, 1]))
        elif len(self._recipes) == 1:
            self.generate(self._recipes[0][1], which)
        else:
            for number, (_, generator) in enumerate(self._recipes):
                self.generate(generator, which & (self._recipe_of == number))

    def begun(self, which: Mask) -> None:
        """Finish beginning these episodes, once they have been generated or loaded."""
        for layer in self.layers:
            layer.begun(which)

    def act(self, actions: Ints, which: Mask) -> None:
        """Make a step, through the layers."""
        if not self.layers:
            return self.step(actions, which)
        for layer in reversed(self.layers):
            actions = layer.before_step(actions, which)
        self.step(actions, which)
        for layer in self.layers:
            layer.after_step(which)

    def act_within(self, actions: Ints, which: Mask, masks: Mask) -> None:
        """Make a step in which the actions that `masks` close are illegal too."""
        left = masks & self.shown.masks
        if not left[which].any(axis=1).all():
            raise InputError("action_masks closes every legal action; leave one open")
        is_chosen = actions[:, None] == np.arange(left.shape[1])
        is_closed = which & ~(left & is_chosen).any(axis=1)
        self.act(np.where(is_closed, left.argmax(axis=1), actions), which)
        self.out.illegal |= is_closed
        self.out.rewards -= self.penalty * is_closed

    def adjust(self, index: int, options: Mapping[str, Any]) -> None:  # noqa: B027
        """Hear a reset's options that give no instance. They hold for the entry's next episode."""

    def fitting_generator(self, settings: Mapping[str, Any]) -> Any:
        """Return a generator with these settings, or None if the spaces are too small for it."""
        return None

    def parts(self, observations: Floats) -> dict[str, Floats]:
        """Split rows of observations into named arrays, whose shapes never change."""
        return {"values": observations}

    @abstractmethod
    def generate(self, generator: Any, which: Mask) -> None:
        """Begin the chosen episodes on instances of one generator."""

    @abstractmethod
    def load(self, index: int, options: dict[str, Any], rng: np.random.Generator) -> None:
        """Begin an episode on the instance in `options`."""

    @abstractmethod
    def step(self, actions: Ints, which: Mask) -> None:
        """Act in the chosen episodes."""

    @abstractmethod
    def totals(self) -> dict[str, Ints]:
        """Return running totals for `info`, one entry an episode."""

    def totals_at(self, index: int) -> dict[str, Any]:
        """Return one episode's `totals`, as plain numbers."""
        return {name: total.item(index) for name, total in self.totals().items()}

    @abstractmethod
    def draw(self, index: int, mode: str) -> Any:
        """Draw an episode as text (`ansi`) or as pixels (`rgb_array`)."""
