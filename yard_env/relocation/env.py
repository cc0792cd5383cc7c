"""YardRelocation-v0, and the kernels that step its episodes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium.utils.seeding import np_random

from yard_env.core.arrays import Floats, Ints, Mask, dtype_of
from yard_env.core.errors import InputError
from yard_env.core.jit import hot, inline, signed, unsigned, view
from yard_env.core.own_code import numbers_in
from yard_env.core.seeds import random_below
from yard_env.core.settings import check_in_place, setting, take
from yard_env.gym.environments import YardEnv, YardVectorEnv
from yard_env.gym.episodes import Episodes, defaults_of
from yard_env.gym.relative import RAW, RELATIVE, Form, RelativeView
from yard_env.gym.spaces import Observations
from yard_env.relocation.bay import Bay
from yard_env.relocation.generator import BayGenerator, BayRecipe, draw
from yard_env.relocation.layers import NO_ACTION, OwnConstraint, OwnCost, Prepayment
from yard_env.relocation.moves import (
    NEVER,
    NO_STACK,
    Layout,
    can_drop,
    container_count,
    earliest_in,
    empty_layouts,
    push,
    resized,
    take_free_pickups,
    top_of,
    unless_staying,
)
from yard_env.relocation.observation import HEADER, Header, encode, move_in_view, observation_size
from yard_env.relocation.relative import RelativeBays
from yard_env.relocation.variant import OwnFunction, Variant

_REDRAWS = 100
_STATUS = np.dtype(
    [
        (name, np.int64)
        for name in ("stacks", "tiers", "pickups", "source", "relocations", "repeats", "action")
    ]
)

# Plain tuples: Numba takes them from Python several times faster than named ones.
State = tuple[Ints, Ints, Ints, Ints, Mask, Ints]
Out = tuple[Floats, Mask, Floats, Mask, Mask]


@dataclass(frozen=True)
class BayPlay:
    """How a bay is played, whichever bays are drawn."""

    observation: Form = setting(RAW, "the `raw` ranks, or `relative` facts about each choice")
    dense_reward: bool = setting(False, "whether a drop pays at once for the move that it causes")
    cost: OwnFunction = setting(None, "your own function that gives each action's cost")
    allowed: OwnFunction = setting(None, "your own function that says which actions are open")
    illegal_penalty: float = setting(1.0, "the further cost of an illegal action")

    def __post_init__(self) -> None:
        check_in_place(self)


class RelocationEpisodes(Episodes):
    option_keys = ("bay", "tiers")
    defaults = defaults_of(BayGenerator)

    stage = "relocation"
    moves_any = False

    def __init__(self, count: int, **settings: Any) -> None:
        self._play = play = BayPlay(**take(settings, BayPlay))
        generator = BayGenerator(**settings)
        self.penalty = play.illegal_penalty
        stacks = generator.max_stacks
        tiers = generator.max_tiers
        size = observation_size(stacks, tiers) + self.moves_any
        space = Observations(self.stage, 0, stacks * tiers, (size,))
        actions = stacks * stacks if self.moves_any else stacks
        super().__init__(count, space, actions, generator, settings)
        self._truth = empty_layouts(count, stacks, tiers)
        self._opens = np.zeros((count, stacks * tiers + 1), np.int16)
        self._status = np.zeros(count, _STATUS)
        self._scratch = np.zeros(stacks * tiers + 1, np.int16)
        moved = np.zeros(self._opens.shape, np.bool_)
        self._state: State = (*self._truth[:3], self._opens, moved, self._status)
        self.constraint: OwnConstraint | None = None
        self.own_cost: OwnCost | None = None
        self._add_layers(Variant(play.cost, play.allowed), stacks)

    def _add_layers(self, variant: Variant, stacks: int) -> None:
        if "allowed" in variant.functions:
            self.constraint = OwnConstraint(self.out, self._status, variant)
            self.layers.append(self.constraint)
        if "cost" in variant.functions:
            self.own_cost = OwnCost(self.out, self._status, variant)
            self.layers.append(self.own_cost)
        if self._play.dense_reward:
            self.layers.append(Prepayment(self.out, self._status, self.own_cost))
        if self._play.observation == RELATIVE:
            space = RelativeBays(self.stage, stacks, self.moves_any, self._play.dense_reward)
            costs_of = self.own_cost.costs if self.own_cost else None
            self.layers.append(RelativeView(self, space, costs_of))

    def fitting_generator(self, settings: Mapping[str, Any]) -> BayGenerator | None:
        generator = BayGenerator(**settings)
        _, stacks, tiers = self._truth.slots.shape
        return (
            generator if generator.max_stacks <= stacks and generator.max_tiers <= tiers else None
        )

    def generate(self, generator: BayGenerator, which: Mask) -> None:
        recipe = tuple(generator.recipe)
        _restart(self._state, self.out.arrays(), which, recipe, self.streams, self._scratch)

    def load(self, index: int, options: dict[str, Any], rng: np.random.Generator) -> None:
        bay = options["bay"]
        tiers = options.get("tiers", self._truth.tiers)
        bay = bay if isinstance(bay, Bay) else Bay(bay, tiers)
        self.load_order(index, bay, bay.pickup_turns(rng), bay.pickups)

    def load_order(self, index: int, bay: Bay, turns: Ints, pickups: int) -> None:
        """Begin an episode that ends after so many pickups, in the order `turns`."""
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
        _begin(self._state, self.out.arrays(), index, stacks, tiers, pickups)

    def undecided(self) -> Mask:
        """Mark the episodes that still have a relocation to choose."""
        return np.asarray(self._status["source"] != NO_STACK)

    def fork(self, index: int, stream: int) -> Self:
        """Copy one episode, and draw its hidden pickup order anew from `stream`."""
        _, stacks, tiers = self._truth.slots.shape
        copy = type(self)(1, **vars(self._play), stacks=stacks, tiers=tiers, containers=0)
        copy._recipes = [self._recipes[self._recipe_of[index]]]
        copy.sampler = self.sampler
        for original, copied in zip(self._arrays(), copy._arrays(), strict=True):
            copied[0] = original[index]
        copy.streams[0] = stream
        copy.select(np.zeros(1, np.int64))
        return copy

    def select(self, indices: Ints) -> None:
        """Make episode i a copy of episode `indices[i]`, whose hidden order is then drawn anew."""
        count = len(self.streams)
        rows = tuple(array.reshape(count, -1).view(np.uint8) for array in self._arrays())
        spare = np.empty((len(indices), max(row.shape[1] for row in rows)), np.uint8)
        scratch = np.empty((4, len(self._scratch)), np.int16)
        _select(self._state, rows, indices, self.streams, spare, scratch)

    def _arrays(self) -> list[Any]:
        """Return all that makes up the episodes, with a row for each."""
        of_layers = (array for layer in self.layers for array in layer.arrays())
        return [*self._state, *self.out.arrays(), *of_layers]

    def step(self, actions: Ints, which: Mask) -> None:
        _step(self._state, self.out.arrays(), which, actions, self.penalty)

    def totals(self) -> dict[str, Ints]:
        status = self._status
        totals = {"relocations": status["relocations"], "repeat_relocations": status["repeats"]}
        if self.own_cost is not None:
            totals["cost"] = self.own_cost.spent
        return totals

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
def _mark_drops(mask: Mask, truth: Layout, source: int) -> None:
    """Mark the legal stacks, which are all once nothing is left to decide."""
    for stack in range(len(truth.heights)):
        mask[stack] = can_drop(truth, source, stack) | (source == NO_STACK)
    for stack in range(len(truth.heights), len(mask)):
        mask[stack] = source == NO_STACK


@hot
def _begin(state: State, out: Out, index: int, stacks: int, tiers: int, pickups: int) -> None:
    _, _, _, opens, moved, statuses = state
    observations, masks, rewards, done, illegal = out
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
    encode(observations[index], truth, opens[index])
    _mark_drops(masks[index], truth, status.source)


@hot
def _restart(
    state: State, out: Out, which: Mask, plain_recipe: Any, streams: Ints, scratch: Ints
) -> None:
    _, _, _, opens, _, statuses = state
    recipe = BayRecipe(*plain_recipe)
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
    observations, masks, rewards, done, illegal = out
    for index in range(len(which)):
        if not which[index]:
            continue
        status = statuses[index]
        rewards[index] = 0.0
        illegal[index] = False
        status.action = NO_ACTION
        if status.source != NO_STACK:
            stack = actions[index]
            illegal[index] = not (0 <= stack < status.stacks and masks[index, stack])
            if illegal[index]:
                stack = 0
                while not masks[index, stack]:
                    stack += 1
            truth = resized(room_of(state, index), status.stacks, status.tiers)
            blocker = top_of(truth, status.source)
            status.action = stack
            status.relocations += 1
            status.repeats += moved[index, blocker]
            moved[index, blocker] = True
            source = move_in_view(observations[index], truth, status.source, status.source, stack)
            status.source = unless_staying(truth, source, status.pickups)
            rewards[index] = -1.0 - penalty * illegal[index]
            _mark_drops(masks[index], truth, status.source)
        done[index] = status.source == NO_STACK


@hot
def _select(
    state: State, arrays: tuple[Ints, ...], indices: Ints, streams: Ints, spare: Ints, scratch: Ints
) -> None:
    for array in arrays:
        width = unsigned(array.shape[1])
        for index in range(len(indices)):
            _copy_bytes(spare[index], array[unsigned(indices[index])], width)
        for index in range(len(indices)):
            _copy_bytes(array[index], spare[index], width)
    for index in range(len(indices)):
        _redraw(state, index, streams[index], scratch)


@inline
def _copy_bytes(copy: Ints, original: Ints, count: int) -> None:
    for place in range(count):
        copy[place] = original[place]


@hot
def _redraw(state: State, index: int, stream: Ints, scratch: Ints) -> None:
    """Deal an episode's turns anew within their windows, by what is seen and by `stream` alone."""
    _, _, _, all_opens, moved, statuses = state
    status = statuses[index]
    if status.source == NO_STACK:
        return
    truth = resized(room_of(state, index), status.stacks, status.tiers)
    opens = all_opens[index]
    target = earliest_in(truth, status.source)
    end = target + container_count(truth)
    has_windows = False
    for turn in range(target + 1, end):
        has_windows |= opens[unsigned(turn)] != turn
    if not has_windows:
        return
    shuffled = scratch[0]
    next_of_window = scratch[1]
    was_moved = scratch[2]
    window_of = scratch[3]
    for turn in range(target, end):
        place = unsigned(turn)
        # The target has been called for, so it is a window of its own.
        first = min(max(opens[place], target + 1), turn)
        other = unsigned(first + random_below(stream, turn - first + 1))
        shuffled[place] = shuffled[other]
        shuffled[other] = turn
        next_of_window[place] = turn
        was_moved[place] = moved[index, place]
        window_of[place] = first
    for stack in range(unsigned(status.stacks)):
        height = truth.heights[stack]
        truth.heights[stack] = 0
        for tier in range(unsigned(height)):
            old = unsigned(truth.slots[stack, tier])
            window = unsigned(window_of[old])
            dealt = shuffled[unsigned(next_of_window[window])]
            next_of_window[window] += 1
            moved[index, unsigned(dealt)] = was_moved[old]
            push(truth, stack, dealt)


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
        episodes = self._episodes.fork(self._index, int(rng.integers(2**63)))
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

    Settings are those of `BayGenerator`, and these: `observation="relative"` shows scaled facts
    about each stack, in an order that the actions follow; `dense_reward=True` charges a burying
    drop at once; `cost=` and `allowed=` are your own functions of the raw observation.
    `reset(options={"bay": bay})` plays a given bay.
    """


class BayVectorEnv(YardVectorEnv):
    """What the batches of bays share."""

    _episodes: RelocationEpisodes

    def select(self, indices: Any) -> tuple[Floats, dict[str, Any]]:
        """Make entry i a copy of entry `indices[i]`, totals included.

        Each entry draws the hidden pickup order anew, so that a search cannot see ahead.

        Args:
            indices: An entry's number for each entry. A number may come several times.

        Returns:
            The observations and the `info`, as `reset` does.

        Raises:
            InputError: There is not one number of an entry for each.
            gymnasium.error.ResetNeeded: No episode has begun.
        """
        self._check_started("select")
        chosen = numbers_in(indices)
        is_whole = chosen.dtype.kind in "iu" and len(chosen) == self.num_envs
        if not (is_whole and chosen.min() >= 0 and chosen.max() < self.num_envs):
            raise InputError(
                f"select takes {self.num_envs} whole numbers, each from 0 to {self.num_envs - 1}"
            )
        self._episodes.select(chosen.astype(np.int64))
        self._steps = self._steps[chosen]
        self._truncated = self._truncated[chosen]
        return self._episodes.shown.observations.copy(), self._info(self._all)


class RelocationVectorEnv(BayVectorEnv):
    """`RelocationEnv`, batched."""

    _single_type = RelocationEnv
