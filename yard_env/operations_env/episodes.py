"""Episodes of a running block: the state and the kernels behind both environments."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yard_env.errors import InputError, real_number
from yard_env.gym.episodes import Episodes, defaults_of
from yard_env.gym.spaces import Observations
from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.kernels.jit import hot
from yard_env.operations import simulator
from yard_env.operations.flow import NONE, Flow, Knows, checked_level
from yard_env.operations.generator import FlowGenerator
from yard_env.operations.observation import LARGEST_VALUE, observation_size
from yard_env.operations.yards import Yards
from yard_env.operations_env.sources import flow_source, given_flow
from yard_env.seeds import random_below

_REDRAWS = 100


class OperationsEpisodes(Episodes):
    option_keys = ("log", "inventory", "knows")
    instance_keys = 2
    defaults = defaults_of(FlowGenerator)

    def __init__(self, count: int, illegal_penalty: float = 120.0, **settings: Any) -> None:
        self._source, self._settings = flow_source(**settings), settings
        self._penalty = real_number("illegal_penalty", illegal_penalty)
        bays, stacks, tiers = self._source.largest
        shape = (observation_size(bays, stacks, tiers),)
        space = Observations("operations", -LARGEST_VALUE, LARGEST_VALUE, shape)
        super().__init__(count, space, bays * stacks, self._source, settings)
        self._yards = Yards(self.out.observations, self.out.masks, bays * stacks * tiers)
        self._next_knows: dict[int, Knows] = {}

    def adjust(self, index: int, options: Mapping[str, Any]) -> None:
        if (knows := options.get("knows")) is not None:
            self._next_knows[index] = checked_level(knows)

    def fitting_generator(self, settings: Mapping[str, Any]) -> Any:
        source = flow_source(**settings)
        return None if any(np.greater(source.largest, self._source.largest)) else source

    def generate(self, generator: Any, which: Mask) -> None:
        for index in np.flatnonzero(which).tolist():
            knows = self._next_knows.pop(index, None)
            # A flow that asks for no decision is drawn again.
            for _ in range(_REDRAWS):
                flow = generator.sample(random_below(self.streams[index], 2**53))
                if self._begin(index, flow if knows is None else flow.knowing(knows)):
                    break

    def load(self, index: int, options: dict[str, Any], rng: np.random.Generator) -> None:
        options = {"knows": self._next_knows.pop(index, None), **options}
        flow = given_flow(self._settings, self._source.largest, **options)
        if any(np.greater((flow.bays, flow.stacks, flow.tiers), self._source.largest)):
            raise InputError(
                "the block does not fit this environment; make one with "
                f"bays={flow.bays}, stacks={flow.stacks}, tiers={flow.tiers}"
            )
        self._begin(index, flow)

    def _begin(self, index: int, flow: Flow) -> bool:
        out = self.out
        out.rewards[index], out.done[index], out.illegal[index] = 0.0, False, False
        self._yards.load(index, flow)
        return simulator.step(self._yards.arrays, index, 0)

    def step(self, actions: Ints, which: Mask) -> None:
        _step(self._yards.arrays, self.out.arrays()[2:], which, actions, self._penalty)

    def totals(self) -> dict[str, Ints]:
        return {name: self._yards.status[name] for name in simulator.TOTALS}

    def draw(self, index: int, mode: str) -> Any:
        from yard_env.operations import viewer

        observation = self.out.observations[index]
        if mode == "ansi":
            return viewer.as_text(observation)
        return np.asarray(viewer.as_picture(observation, self._source.largest))


@hot
def _step(
    arrays: simulator.Arrays,
    out: tuple[Floats, Mask, Mask],
    which: Mask,
    actions: Ints,
    penalty: float,
) -> None:
    (rewards, done, illegal), masks, statuses = out, arrays[1], arrays[2]
    for index in range(len(which)):
        if not which[index]:
            continue
        status, cell = statuses[index], actions[index]
        illegal[index] = status.held != NONE and not (
            0 <= cell < masks.shape[1] and masks[index, cell]
        )
        if illegal[index]:
            cell = 0
            while not masks[index, cell]:
                cell += 1
        done[index] = not simulator.step(arrays, index, cell)
        rewards[index] = status.charged - status.crane_seconds - penalty * illegal[index]
        status.charged = status.crane_seconds
