"""YardRelocation-v0, and the kernels that step its episodes."""

from collections.abc import Mapping
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium.utils.seeding import np_random

from yard_env.core.arrays import Floats, Ints, Mask, dtype_of
from yard_env.core.errors import InputError, real_number
from yard_env.core.jit import hot, inline, signed, view
from yard_env.gym.environments import YardEnv, YardVectorEnv
from yard_env.gym.episodes import Episodes, defaults_of
from yard_env.gym.spaces import Observations
from yard_env.relocation.bay import Bay
from yard_env.relocation.generator import BayGenerator, BayRecipe, draw
from yard_env.relocation.moves import (
    NEVER,
    NO_STACK,
    Layout,
    advance,
    can_drop,
    empty_layouts,
    resized,
    take_free_pickups,
    top_of,
    unless_staying,
)
from yard_env.relocation.observation import HEADER, Header, encode, observation_size

_REDRAWS = 100
_STATUS = np.dtype(
    [
        (name, np.int64)
        for name in ("stacks", "tiers", "pickups", "source", "relocations", "repeats")
    ]
)

# Plain tuples: Numba takes them from Python several times faster than named ones.
State = tuple[Ints, Ints, Ints, Ints, Mask, Ints]
Out = tuple[Floats, Mask, Floats, Mask, Mask]


class RelocationEpisodes(Episodes):
    option_keys = ("bay", "tiers")
    defaults = defaults_of(BayGenerator)

    def __init__(self, count: int, illegal_penalty: float = 1.0, **settings: Any) -> None:
        generator = BayGenerator(**settings)
        self._penalty = real_number("illegal_penalty", illegal_penalty)
        stacks = generator.max_stacks
        tiers = generator.max_tiers
        super().__init__(count, *self._spaces(stacks, tiers), generator, settings)
        self._truth = empty_layouts(count, stacks, tiers)
        self._opens = np.zeros((count, stacks * tiers + 1), np.int16)
        self._status = np.zeros(count, _STATUS)
        self._scratch = np.zeros(stacks * tiers + 1, np.int16)
        moved = np.zeros(self._opens.shape, np.bool_)
        self._state: State = (*self._truth[:3], self._opens, moved, self._status)

    def _spaces(self, stacks: int, tiers: int) -> tuple[Observations, int]:
        size = observation_size(stacks, tiers)
        return Observations("relocation", 0, stacks * tiers, (size,)), stacks

    def fitting_generator(self, settings: Mapping[str, Any]) -> BayGenerator | None:
        generator = BayGenerator(**settings)
        _, stacks, tiers = self._truth.slots.shape
        return (
            generator if generator.max_stacks <= stacks and generator.max_tiers <= tiers else None
        )

    def generate(self, generator: BayGenerator, which: Mask) -> None:
        recipe = generator.recipe
        _restart(self._state, self.out.arrays(), which, recipe, self.streams, self._scratch)

    def load(self, index: int, options: dict[str, Any], rng: np.random.Generator) -> None:
        bay = options["bay"]
        tiers = options.get("tiers", self._truth.tiers)
        bay = bay if isinstance(bay, Bay) else Bay(bay, tiers)
        self.load_order(index, bay, bay.pickup_turns(rng))

    def load_order(self, index: int, bay: Bay, turns: Ints) -> None:
        """Begin an episode on a bay whose containers are called for in the order `turns`."""
        _, max_stacks, max_tiers = self._truth.slots.shape
        stacks = len(bay.stacks)
        tiers = bay.tiers
        if stacks > max_stacks or tiers > max_tiers:
            raise InputError(
                f"a bay of {stacks} stacks and {tiers} tiers does not fit an environment made for "
                f"{max_stacks} and {max_tiers}; make one with stacks={stacks}, tiers={tiers}"
            )
        layout = bay.layout(turns)
        self._truth.slots[index, :stacks, :tiers] = layout.slots
        self._truth.earliest[index, :stacks, : tiers + 1] = layout.earliest
        self._truth.heights[index, :stacks] = layout.heights
        self._opens[index, : len(bay.opens)] = bay.opens
        _begin(self._state, self.out.arrays(), index, stacks, tiers, bay.pickups)

    def undecided(self) -> Mask:
        """Mark the episodes that still have a relocation to choose."""
        return np.asarray(self._status["source"] != NO_STACK)

    def fork(self, index: int, rng: np.random.Generator) -> Self:
        """Copy one episode, and draw anew the part of its pickup order that is still hidden."""
        _, stacks, tiers = self._truth.slots.shape
        copy = type(self)(1, self._penalty, stacks=stacks, tiers=tiers, containers=0)
        copy._recipes = [self._recipes[self._recipe_of[index]]]
        copy.sampler = self.sampler
        originals = (*self._state, *self.out.arrays())
        copies = (*copy._state, *copy.out.arrays())
        for original, copied in zip(originals, copies, strict=True):
            copied[0] = original[index]
        copy._shuffle_windows(rng)
        return copy

    def _shuffle_windows(self, rng: np.random.Generator) -> None:
        """Deal the first episode's turns anew, by what a policy can see and by `rng` alone."""
        slots, earliest, heights, opens, moved, status = (array[0] for array in self._state)
        filled = np.arange(slots.shape[1]) < heights[:, None]
        filled[status["stacks"] :] = False
        turns = slots[filled]
        if not len(turns):
            return
        is_hidden = turns != turns.min()
        dealt = np.empty_like(turns)
        dealt[np.lexsort((rng.permutation(len(turns)), opens[turns], is_hidden))] = np.sort(turns)
        slots[filled] = dealt
        moved[dealt] = moved[turns]
        np.minimum.accumulate(slots, axis=1, out=earliest[:, 1:])

    def step(self, actions: Ints, which: Mask) -> None:
        _step(self._state, self.out.arrays(), which, actions, self._penalty)

    def totals(self) -> dict[str, Ints]:
        status = self._status
        return {"relocations": status["relocations"], "repeat_relocations": status["repeats"]}

    def parts(self, observations: Floats) -> dict[str, Floats]:
        _, stacks, tiers = self._truth.slots.shape
        ranks = observations[:, HEADER : observation_size(stacks, tiers)]
        headers = np.ascontiguousarray(observations[:, :HEADER]).view(dtype_of(Header))
        return {
            "stacks": headers["stacks"],
            "tiers": headers["tiers"],
            "ranks": ranks.reshape(-1, stacks, tiers),
        }

    def draw(self, index: int, mode: str) -> Any:
        from yard_env.relocation import viewer

        bay = Bay.from_observation(self.out.observations[index])
        if mode == "ansi":
            return viewer.as_text(bay)
        return np.asarray(viewer.as_picture(bay, canvas=self._truth.slots.shape[1:]))


@view
def room_of(state: State, index: int) -> Layout:
    slots, earliest, heights, _, _, _ = state
    return Layout(slots[index], earliest[index], heights[index], slots.shape[2])


@inline
def _observe(state: State, out: Out, index: int) -> None:
    _, _, _, opens, _, statuses = state
    observations, masks, _, _, _ = out
    status = statuses[index]
    truth = resized(room_of(state, index), status.stacks, status.tiers)
    encode(observations[index], truth, opens[index])
    for stack in range(masks.shape[1]):
        legal = stack < status.stacks and can_drop(truth, status.source, stack)
        masks[index, stack] = legal or status.source == NO_STACK


@hot
def _begin(state: State, out: Out, index: int, stacks: int, tiers: int, pickups: int) -> None:
    _, _, _, _, moved, statuses = state
    _, _, rewards, done, illegal = out
    status = statuses[index]
    status.stacks = stacks
    status.tiers = tiers
    status.relocations = 0
    status.repeats = 0
    truth = resized(room_of(state, index), stacks, tiers)
    status.pickups = pickups
    status.source = unless_staying(truth, take_free_pickups(truth), pickups)
    for turn in range(moved.shape[1]):
        moved[index, turn] = False
    rewards[index] = 0.0
    done[index] = False
    illegal[index] = False
    _observe(state, out, index)


@hot
def _restart(
    state: State, out: Out, which: Mask, recipe: BayRecipe, streams: Ints, scratch: Ints
) -> None:
    _, _, _, opens, _, statuses = state
    for index in range(len(which)):
        # A bay that needs no relocation offers no decision, so another is drawn.
        if which[index]:
            for _ in range(_REDRAWS):
                size = draw(room_of(state, index), opens[index], scratch, recipe, streams[index])
                _begin(state, out, index, size[0], size[1], signed(NEVER))
                if statuses[index].source != NO_STACK:
                    break


@hot
def _step(state: State, out: Out, which: Mask, actions: Ints, penalty: float) -> None:
    _, _, _, _, moved, statuses = state
    _, masks, rewards, done, illegal = out
    for index in range(len(which)):
        if not which[index]:
            continue
        status = statuses[index]
        rewards[index] = 0.0
        illegal[index] = False
        if status.source != NO_STACK:
            stack = actions[index]
            illegal[index] = not (0 <= stack < status.stacks and masks[index, stack])
            if illegal[index]:
                stack = 0
                while not masks[index, stack]:
                    stack += 1
            truth = resized(room_of(state, index), status.stacks, status.tiers)
            blocker = top_of(truth, status.source)
            status.relocations += 1
            status.repeats += moved[index, blocker]
            moved[index, blocker] = True
            source = advance(truth, status.source, stack)
            status.source = unless_staying(truth, source, status.pickups)
            rewards[index] = -1.0 - penalty * illegal[index]
            _observe(state, out, index)
        done[index] = status.source == NO_STACK


class BayEnv(YardEnv):
    """What the environments of one bay share."""

    _episodes_type = RelocationEpisodes
    _episodes: RelocationEpisodes

    def fork(self, seed: int | None = None) -> Any:
        """Copy the environment as it stands, and draw the hidden pickup order anew.

        A search may play on forks and learn nothing that the observation does not show. A
        `deepcopy` keeps the true order within each time window, and so lets a search see ahead.

        Args:
            seed: Seeds the new order, and the copy's later episodes.

        Returns:
            An environment without wrappers, with the same observation and totals.

        Raises:
            gymnasium.error.ResetNeeded: No episode has begun.
        """
        if not self.started:
            raise gymnasium.error.ResetNeeded("call reset() before fork()")
        rng, _ = np_random(seed if seed is None else int(seed))
        episodes = self._episodes.fork(self._index, rng)
        episodes.streams[0] = rng.integers(2**63)
        copy = self.entry_of(episodes, 0, self.render_mode)
        copy.np_random = rng
        copy.started = True
        return copy


class RelocationEnv(BayEnv):
    """Empty a bay in pickup order, choosing where each blocker goes.

    Observation: `[stacks, tiers, stride, ranks...]`. The rank of the container in stack s, tier t
    is at `3 + s * stride + t`: 0 for no container, 1 for the target. See `Bay.from_observation`.

    Action: the stack, from 0, that takes the top container of the target's stack. Free pickups
    happen by themselves.

    Reward: -1 a relocation. The episode ends when the bay is empty, and is never truncated.

    Illegal action: costs `illegal_penalty` more, and the blocker goes to the first legal stack.

    Settings are those of `BayGenerator`. `reset(options={"bay": bay})` plays a given bay.
    """


class RelocationVectorEnv(YardVectorEnv):
    """`RelocationEnv`, batched."""

    _single_type = RelocationEnv
