"""YardUnrestricted-v0, in which any top container may move: its moves and its episodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError
from yard_env.core.jit import hot, inline
from yard_env.relocation.bay import Bay
from yard_env.relocation.env import BayEnv, BayVectorEnv, Out, RelocationEpisodes, State, room_of
from yard_env.relocation.generator import BayGenerator
from yard_env.relocation.layers import NO_ACTION
from yard_env.relocation.moves import (
    NO_STACK,
    Layout,
    can_drop,
    container_count,
    resized,
    top_of,
    unless_staying,
)
from yard_env.relocation.observation import move_in_view, padded_size
from yard_env.relocation.variant import Variant

ENV_ID = "YardUnrestricted-v0"
ALLOWANCE = -1
"""Its place in an observation."""


def padded_stacks(observation: Floats) -> int:
    """Return the number of stacks by which the observation's environment numbers its actions."""
    return padded_size(observation[None], ENV_ID, extras=1)[0]


def refuse_windows(bay: Bay) -> Bay:
    if bay.has_windows:
        raise InputError(
            "moves ahead of need take the whole pickup order, and this bay has time windows; "
            "plan it with restricted=true"
        )
    return bay


@hot
def mark_legal(mask: Mask, padded: int, bay: Layout, target: int, allowance: int) -> None:
    """Mark the legal moves.

    `target` is the target's stack. Once there is none, every action is legal.
    """
    for action in range(len(mask)):
        mask[action] = target == NO_STACK
    if target != NO_STACK:
        for source in range(len(bay.heights)):
            if source == target or (allowance > 0 and bay.heights[source] > 0):
                for stack in range(len(bay.heights)):
                    mask[source * padded + stack] = can_drop(bay, source, stack)


def without_windows(generator: BayGenerator) -> BayGenerator:
    if generator.recipe.window_size[1] > 1:
        raise InputError("window_size must be 1: moves ahead of need take the whole pickup order")
    return generator


class UnrestrictedEpisodes(RelocationEpisodes):
    stage = "unrestricted"
    moves_any = True

    def __init__(self, count: int, **settings: Any) -> None:
        super().__init__(count, **settings)
        without_windows(self._recipes[0][1])

    def fitting_generator(self, settings: Mapping[str, Any]) -> BayGenerator | None:
        generator = super().fitting_generator(settings)
        return generator and without_windows(generator)

    def generate(self, generator: BayGenerator, which: Mask) -> None:
        super().generate(generator, which)
        _begin(self._state, self.out.arrays(), which)

    def load_order(self, index: int, bay: Bay, turns: Ints, pickups: int) -> None:
        super().load_order(index, refuse_windows(bay), turns, pickups)
        _begin(self._state, self.out.arrays(), np.arange(len(self.streams)) == index)

    def parts(self, observations: Floats) -> dict[str, Floats]:
        return super().parts(observations) | {"allowance": observations[:, [ALLOWANCE]]}

    def step(self, actions: Ints, which: Mask) -> None:
        _step(self._state, self.out.arrays(), which, actions, self.penalty)


@inline
def _allow(state: State, out: Out, index: int, allowance: int) -> None:
    slots, _, _, _, _, statuses = state
    observations, masks, _, _, _ = out
    status = statuses[index]
    bay = resized(room_of(state, index), status.stacks, status.tiers)
    observations[index, ALLOWANCE] = allowance
    mark_legal(masks[index], slots.shape[1], bay, status.source, allowance)


@hot
def _begin(state: State, out: Out, which: Mask) -> None:
    _, _, _, _, _, statuses = state
    for index in range(len(which)):
        if which[index]:
            bay = resized(room_of(state, index), statuses[index].stacks, statuses[index].tiers)
            _allow(state, out, index, container_count(bay))


@hot
def _step(state: State, out: Out, which: Mask, actions: Ints, penalty: float) -> None:
    slots, _, _, _, moved, statuses = state
    observations, masks, rewards, done, illegal = out
    padded = slots.shape[1]
    for index in range(len(which)):
        if not which[index]:
            continue
        status = statuses[index]
        rewards[index] = 0.0
        illegal[index] = False
        status.action = NO_ACTION
        if status.source != NO_STACK:
            action = actions[index]
            illegal[index] = not (0 <= action < padded * padded and masks[index, action])
            if illegal[index]:
                action = status.source * padded
                while not masks[index, action]:
                    action = (action + 1) % (padded * padded)
            bay = resized(room_of(state, index), status.stacks, status.tiers)
            source = action // padded
            before = container_count(bay)
            mover = top_of(bay, source)
            status.action = action
            status.relocations += 1
            status.repeats += moved[index, mover]
            moved[index, mover] = True
            allowance = int(observations[index, ALLOWANCE]) - (source != status.source)
            target = move_in_view(observations[index], bay, status.source, source, action % padded)
            status.source = unless_staying(bay, target, status.pickups)
            left = container_count(bay)
            rewards[index] = -1.0 - penalty * illegal[index]
            _allow(state, out, index, left if left < before else allowance)
        done[index] = status.source == NO_STACK


def episodes_for(
    count: int, stacks: int, tiers: int, moves_any: bool, variant: Variant
) -> RelocationEpisodes:
    """Return episodes of either problem, with room for given bays up to this size."""
    kind = UnrestrictedEpisodes if moves_any else RelocationEpisodes
    size = {"stacks": stacks, "tiers": tiers, "containers": 0}
    return kind(count, **size, **variant.functions)


class UnrestrictedEnv(BayEnv):
    """Empty a bay in pickup order, moving any top container.

    Observation: that of `YardRelocation-v0`, then the allowance: how many more moves may be made
    ahead of need, from another stack than the target's. Each pickup sets it to the number of
    containers left, so every episode ends.

    Action: `source * stacks + destination`, both from 0, where `stacks` is the environment's
    largest number. Free pickups happen by themselves.

    Reward: -1 a relocation. The episode ends when the bay is empty, and is never truncated.

    Illegal action: costs `illegal_penalty` more, and the blocker goes to the first legal stack.

    Settings are those of `YardRelocation-v0`, without time windows. `reset(options={"bay": bay})`
    plays a given bay.
    """

    _episodes_type = UnrestrictedEpisodes


class UnrestrictedVectorEnv(BayVectorEnv):
    """`UnrestrictedEnv`, batched."""

    _single_type = UnrestrictedEnv
