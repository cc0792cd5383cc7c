"""YardAllocation-v0, and the kernels that step its episodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yard_env.allocation import observation as fields
from yard_env.allocation.block import Block
from yard_env.allocation.generator import BlockGenerator, BlockRecipe, draw
from yard_env.allocation.observation import header_of
from yard_env.allocation.relative import RelativeBlocks
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError, real_number, whole_number
from yard_env.core.jit import hot, inline
from yard_env.gym.environments import YardEnv, YardVectorEnv
from yard_env.gym.episodes import Episodes, defaults_of
from yard_env.gym.relative import RAW, Form, RelativeView, is_relative
from yard_env.gym.spaces import Observations

Out = tuple[Floats, Mask, Floats, Mask, Mask]


def check_lot_size(value: object) -> int:
    return whole_number("lot_size", value, 1, 1_000_000)


class AllocationEpisodes(Episodes):
    option_keys = ("block",)
    defaults = defaults_of(BlockGenerator)

    def __init__(
        self,
        count: int,
        lot_size: int = 1,
        illegal_penalty: float = 120.0,
        observation: Form = RAW,
        **settings: Any,
    ) -> None:
        self._largest = generator = BlockGenerator(**settings)
        self._lot_size = check_lot_size(lot_size)
        self.penalty = real_number("illegal_penalty", illegal_penalty)
        first = generator.template.as_state(self._lot_size, generator.max_bays)
        space = Observations("allocation", 0, float(np.finfo(np.float32).max / 2), first.shape)
        super().__init__(count, space, generator.max_bays, generator, settings)
        self._states = np.tile(first, (count, 1))
        self._seconds = np.zeros(count)
        self._template = generator, first
        if is_relative(observation):
            self.layers.append(RelativeView(self, RelativeBlocks(generator.max_bays)))

    def _fits(self, bays: int, capacity: int) -> bool:
        return bays <= self._largest.max_bays and capacity <= self._largest.template.capacity

    def _state_of(self, block: Block) -> Floats:
        state = block.as_state(self._lot_size, self._largest.max_bays)
        return np.pad(state, (0, self._states.shape[1] - len(state)))

    def fitting_generator(self, settings: Mapping[str, Any]) -> BlockGenerator | None:
        generator = BlockGenerator(**settings)
        return generator if self._fits(generator.max_bays, generator.template.capacity) else None

    def generate(self, generator: BlockGenerator, which: Mask) -> None:
        if self._template[0] is not generator:
            self._template = generator, self._state_of(generator.template)
        self._states[which] = self._template[1]
        self._seconds[which] = 0.0
        _restart(self._states, self.out.arrays(), which, generator.recipe, self.streams)

    def load(self, index: int, options: dict[str, Any], rng: np.random.Generator) -> None:
        block = options["block"]
        if not isinstance(block, Block):
            raise InputError(f"the block option takes a Block, not {type(block).__name__}")
        if not self._fits(block.bays, block.capacity):
            raise InputError(
                "the block does not fit this environment; make one with "
                f"bays={block.bays}, stacks={block.stacks}, tiers={block.tiers}"
            )
        self._states[index] = self._state_of(block)
        self._seconds[index] = 0.0
        _begin(self._states, self.out.arrays(), index)

    def step(self, actions: Ints, which: Mask) -> None:
        _step(self._states, self.out.arrays(), which, actions, self.penalty, self._seconds)

    def totals(self) -> dict[str, Floats]:
        return {"expected_seconds": self._seconds}

    def parts(self, observations: Floats) -> dict[str, Floats]:
        bays = self._largest.max_bays
        starts = [fields.HEADER, fields.HEADER + bays, fields.HEADER + 2 * bays]
        names = "header", "stock", "distances", "rehandles"
        return dict(zip(names, np.split(observations, starts, axis=1), strict=True))

    def draw(self, index: int, mode: str) -> Any:
        from yard_env.allocation import viewer

        block = Block.from_observation(self._states[index])
        if mode == "ansi":
            return viewer.as_text(block)
        return np.asarray(viewer.as_picture(block, canvas=self._largest.max_bays))


@inline
def _observe(states: Floats, out: Out, index: int) -> None:
    observations, masks, _, _, _ = out
    state = states[index]
    for field in range(len(state)):
        observations[index, field] = state[field]
    for bay in range(masks.shape[1]):
        masks[index, bay] = fields.lot_for(state, bay) > 0 or header_of(state).waiting == 0


@hot
def _begin(states: Floats, out: Out, index: int) -> None:
    _, _, rewards, done, illegal = out
    rewards[index] = 0.0
    done[index] = False
    illegal[index] = False
    _observe(states, out, index)


@hot
def _restart(states: Floats, out: Out, which: Mask, recipe: BlockRecipe, streams: Ints) -> None:
    for index in range(len(which)):
        if which[index]:
            draw(states[index], recipe, streams[index])
            _begin(states, out, index)


@hot
def _step(
    states: Floats, out: Out, which: Mask, actions: Ints, penalty: float, seconds: Floats
) -> None:
    _, masks, rewards, done, illegal = out
    for index in range(len(which)):
        if not which[index]:
            continue
        state = states[index]
        rewards[index] = 0.0
        illegal[index] = False
        if header_of(state).waiting > 0:
            bay = actions[index]
            illegal[index] = fields.lot_for(state, bay) == 0
            if illegal[index]:
                bay = 0
                while not masks[index, bay]:
                    bay += 1
            added = fields.place(state, bay)
            seconds[index] += added
            rewards[index] = -added - penalty * illegal[index]
            _observe(states, out, index)
        done[index] = header_of(state).waiting == 0


class AllocationEnv(YardEnv):
    """Share arriving containers among a block's bays, `lot_size` at a time.

    Observation: `[bays, stride, stacks, tiers, waiting, lot_size, rehandle_seconds,
    handling_seconds, travel_seconds]`, then `stride` stocks, `stride` distances and the table of
    R(C). See `Block.from_observation`. With `observation="relative"`, it has scaled facts about
    each bay instead, and the actions follow its order.

    Action: the bay, from 0, for the next lot. It takes what fits, and the rest keeps waiting.

    Reward: minus the expected crane seconds that the lot adds. The episode ends when nothing
    waits, and is never truncated.

    Illegal action: costs `illegal_penalty` seconds more, and the lot goes to the first legal bay.

    Settings are those of `BlockGenerator`. `reset(options={"block": block})` plays a given block.
    """

    _episodes_type = AllocationEpisodes


class AllocationVectorEnv(YardVectorEnv):
    """`AllocationEnv`, batched."""

    _single_type = AllocationEnv
