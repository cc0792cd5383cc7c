"""Searches that any model can steer: the best of some samples, and a beam.

A *score* takes rows of observations and masks. It gives a logit for each action, and perhaps a
value for each row: minus the cost that is still to come. A search starts from the observation
alone, so it cannot see a hidden order. Many bays share each call of the score.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from time import perf_counter
from typing import Any, NamedTuple, Self

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError, whole_number
from yard_env.core.jit import hot
from yard_env.core.own_code import numbers_in
from yard_env.core.seeds import scramble
from yard_env.relocation.bay import Bay
from yard_env.relocation.observation import HEADER, has_windows, header_of, misplaced
from yard_env.relocation.unrestricted import episodes_for
from yard_env.relocation.variant import Variant, dead_end

Score = Callable[[Floats, Mask], Any]

FINISHED = -1
LOST = -2
"""A move that cannot lead to a better plan than the best so far."""

_MOST_EFFORT = 100_000
_MOST_ROWS = 4096
"""In one call of a score. More would only spill out of the processor's cache."""
_CHILDREN = 3
"""A beam looks at so many moves for each state that it keeps."""
_DOUBT = 0.15
"""In moves: what it counts against a child that its odds are e times lower."""
_MEMORY = 0.4
"""The share of a state's standing that comes from its parent's, which evens the values' errors."""
_FIRST_MOVES = 3
"""Under time windows, so many of the likeliest moves are tried out."""
_GROWTH = 4
_WIDEST = 4096


class _Table:
    """Copies of some bays, in the first rows of a batch of episodes."""

    def __init__(self, observations: Floats, masks: Mask, copies: int, variant: Variant) -> None:
        tiers = int(header_of(observations[0]).stride)
        stacks = (observations.shape[1] - HEADER) // tiers
        self.moves_any = observations.shape[1] != HEADER + masks.shape[1] * tiers
        if self.moves_any:
            stacks = (observations.shape[1] - HEADER - 1) // tiers
        count = len(observations)
        self.episodes = episodes_for(count * copies, stacks, tiers, self.moves_any, variant)
        if self.episodes.constraint:
            self.episodes.constraint.refuses_dead_ends = False
        for row, observation in enumerate(observations):
            bay = Bay.from_observation(observation)
            self.episodes.load_order(row, bay, bay.pickup_turns(), bay.pickups)
        self.out = self.episodes.out
        self.out.observations[:count] = observations
        self.out.masks[:count] = masks
        self._rows = np.arange(count * copies)
        self._actions = np.zeros(count * copies, np.int64)

    def act(self, rows: Ints, actions: Ints) -> Floats:
        """Make a move in each of these rows, and return what they cost."""
        which = np.zeros(len(self._rows), np.bool_)
        which[rows] = True
        self._actions[rows] = actions
        self.episodes.act(self._actions, which)
        return -self.out.rewards[rows]

    def are_playing(self, rows: Ints) -> Mask:
        """Say which rows have a move to make. The others are done, or at a dead end."""
        return np.asarray(~self.out.done[rows] & self.out.masks[rows].any(axis=1))


class Search(ABC):
    """A batched policy. It plans a whole bay when it first meets it, and then follows that plan."""

    batched = True
    draws = False
    _method: str
    _effort_name: str

    def __init__(self, score: Score, effort: int) -> None:
        self._score = score
        self._effort = whole_number(self._effort_name, effort, 1, _MOST_EFFORT)
        self.__name__ = f"{getattr(score, '__name__', 'model')}-{self._method}-{effort}"
        self._variant = Variant()
        self._planned: dict[bytes, list[int]] = {}
        """For an observation: the next action of each plan that passes it."""
        self._rng = np.random.default_rng(0)
        self.stage = getattr(score, "stage", None)
        self.takes_padding = getattr(score, "takes_padding", False)

    def under(self, variant: Variant) -> Self:
        """Return the same search, for a user's own cost and constraint."""
        search = copy(self)
        search._variant = variant
        search._planned = {}
        if hasattr(self._score, "under"):
            search._score = self._score.under(variant)
        return search

    def begin(self, seed: int) -> None:
        self._planned = {}
        self._rng = np.random.default_rng(seed)

    def __call__(self, observations: Floats, masks: Mask) -> Any:
        if observations.ndim == 1:
            return int(self(observations[None], masks[None])[0])
        observations = np.ascontiguousarray(observations, np.float32)
        masks = np.asarray(masks, np.bool_)
        actions = np.array(list(map(self._planned_action, observations)))
        is_new = (actions < 0) | ~masks[np.arange(len(masks)), actions]
        # A bay with nothing to decide allows every action.
        is_over = misplaced(observations) == 0
        actions[is_over] = masks[is_over].argmax(axis=1)
        is_tied = has_windows(observations)
        for choose, is_suited in ((self._by_rollouts, is_tied), (self._by_plans, ~is_tied)):
            rows = np.flatnonzero(is_suited & is_new & ~is_over)
            size = max(_MOST_ROWS // self._effort, 1)
            for start in range(0, len(rows), size):
                some = rows[start : start + size]
                actions[some] = choose(observations[some], masks[some])
        return actions

    def _planned_action(self, observation: Floats) -> int:
        action, *others = self._planned.pop(key := observation.tobytes(), [-1])
        if others:
            self._planned[key] = others
        return action

    @abstractmethod
    def plans(self, observations: Floats, masks: Mask) -> list[list[int]]:
        """Return the actions that empty each bay, or none if it only met dead ends."""

    def _by_plans(self, observations: Floats, masks: Mask) -> Ints:
        plans = self.plans(observations, masks)
        if [] in plans:
            raise dead_end(observations[plans.index([])], "on every way that was tried from")
        table = _Table(observations, masks, 1, Variant())
        for step in range(1, max(map(len, plans))):
            rows = [row for row, plan in enumerate(plans) if step < len(plan)]
            table.act(np.array(rows), np.array([plans[row][step - 1] for row in rows]))
            for row in rows:
                key = table.out.observations[row].tobytes()
                self._planned.setdefault(key, []).append(plans[row][step])
        return np.array([plan[0] for plan in plans])

    def _by_rollouts(self, observations: Floats, masks: Mask) -> Ints:
        """Try the likeliest moves on the same drawn orders, and take the best on average."""
        count = len(observations)
        logits, _ = self._scored(observations, masks)
        firsts = np.argsort(-logits, axis=1, kind="stable")[:, :_FIRST_MOVES]
        firsts = np.where(np.take_along_axis(masks, firsts, 1), firsts, firsts[:, :1])
        shape = count, firsts.shape[1], self._effort
        table = _Table(observations, masks, shape[1] * shape[2], self._variant)
        streams = self._rng.integers(2**63, size=(count, 1, self._effort))
        table.episodes.streams[:, 0] = np.broadcast_to(streams, shape).ravel()
        table.episodes.select(np.repeat(np.arange(count), shape[1] * shape[2]))
        rows = np.arange(np.prod(shape))
        costs = table.act(rows, np.repeat(firsts, self._effort))
        costs += self._play_out(table, rows, np.zeros(len(rows)))[0]
        return np.asarray(firsts[np.arange(count), costs.reshape(shape).mean(2).argmin(1)])

    def _play_out(self, table: _Table, rows: Ints, noise: Floats) -> tuple[Floats, Ints]:
        """Play rows to their ends, greedily where `noise` is 0 and by their odds where it is 1.

        Returns their costs, and their actions by step, which are -1 after the last.
        """
        costs = np.zeros(len(rows))
        steps = []
        while (playing := np.flatnonzero(table.are_playing(rows))).size:
            own = rows[playing]
            logits, _ = self._scored(table.out.observations[own], table.out.masks[own])
            logits += noise[playing, None] * self._rng.gumbel(size=logits.shape)
            steps.append(np.full(len(rows), -1))
            steps[-1][playing] = logits.argmax(axis=1)
            costs[playing] += table.act(own, steps[-1][playing])
        return np.where(table.out.done[rows], costs, np.inf), np.array(steps, np.int64)

    def _scored(self, observations: Floats, masks: Mask) -> tuple[Floats, Floats | None]:
        """Return the logits, which are minus infinity for closed actions, and any values."""
        all_logits = []
        all_values = []
        for start in range(0, len(masks), _MOST_ROWS):
            some = masks[start : start + _MOST_ROWS]
            answer = self._score(observations[start : start + _MOST_ROWS].copy(), some.copy())
            logits, values = answer if isinstance(answer, tuple) else (answer, None)
            all_logits.append(numbers_in(logits))
            if values is not None:
                all_values.append(numbers_in(values))
            if len(all_logits[-1]) != some.size or (
                all_values and len(all_values[-1]) != len(some)
            ):
                raise InputError(
                    f"a score must give {some.shape[1]} logits for each of its {len(some)} "
                    "observations, or a pair of those and one value for each"
                )
        logits = np.concatenate(all_logits).reshape(masks.shape).astype(np.float64)
        values = np.concatenate(all_values).astype(np.float64) if all_values else None
        if np.isnan(logits[masks]).any() or (values is not None and np.isnan(values).any()):
            raise InputError("the score gave NaN")
        return np.where(masks, logits.clip(-1e9, 1e9), -np.inf), values


class BestOf(Search):
    """The first of its plays is greedy, so that it never does worse than that."""

    draws = True
    _method = "best-of"
    _effort_name = "samples"

    def plans(self, observations: Floats, masks: Mask) -> list[list[int]]:
        samples = self._effort
        table = _Table(observations, masks, samples, self._variant)
        rows = np.arange(len(observations) * samples)
        table.episodes.select(rows // samples)
        costs, steps = self._play_out(table, rows, (rows % samples > 0).astype(float))
        best = costs.reshape(-1, samples).argmin(axis=1) + rows[::samples]
        return [
            steps[steps[:, row] >= 0, row].tolist() if costs[row] < np.inf else [] for row in best
        ]


class Level(NamedTuple):
    """One depth of a beam: the states that it had kept, and the moves that it tried from them."""

    observations: Floats
    states: Ints
    """For each move, the index of its state. It has an entry in the next two as well."""
    actions: Ints
    children: Ints
    """The index of the state that it leads to among those that were scored, or FINISHED or LOST."""
    kept: Ints
    """Those of the scored states that the next level has."""


class Beam(Search):
    """Keeps each bay's best states at every depth, by their cost and value, or else their odds."""

    _method = "beam"
    _effort_name = "width"

    def __init__(self, score: Score, width: int, memory: float = _MEMORY) -> None:
        super().__init__(score, width)
        self._memory = memory

    def plans(self, observations: Floats, masks: Mask) -> list[list[int]]:
        return self.searched(observations, masks, self._effort)[0]

    def searched(
        self, observations: Floats, masks: Mask, width: int, levels: list[Level] | None = None
    ) -> tuple[list[list[int]], Floats]:
        """Return each bay's best plan, and its cost. `levels` gets the whole search."""
        count = len(observations)
        table = _Table(observations, masks, _CHILDREN * width, self._variant)
        out = table.out
        least = np.full(count, np.inf)
        ends = np.zeros((count, 2), np.int64)  # The depth and the row of each best plan's end.
        trail: list[tuple[Ints, Ints]] = []  # For each depth: each row's parent and action.
        # For each state that is kept: its row, its bay, its cost so far, and its standing.
        rows = bays = np.arange(count)
        spent = standing = np.zeros(count)
        logits, values = self._scored(observations, masks)
        has_values = values is not None
        doubt = _DOUBT * self._move_costs(table, count) if has_values else np.ones(count)
        while len(rows):
            states, actions = np.nonzero(np.isfinite(logits))
            hopes = (standing[:, None] + _surprise(logits) * doubt[bays, None])[states, actions]
            tried = _best_of_each(bays[states], hopes, _CHILDREN * width)
            states = states[tried]
            actions = actions[tried]
            parents = out.observations[rows]
            trail.append((rows[states], actions))
            table.episodes.select(rows[states])
            rows = np.arange(len(tried))
            bays = bays[states]
            spent = spent[states] + table.act(rows, actions)
            children = np.where(out.done[rows], FINISHED, LOST)
            for row in np.flatnonzero(out.done[rows]).tolist():
                if spent[row] < least[bays[row]]:
                    least[bays[row]] = spent[row]
                    ends[bays[row]] = len(trail), row

            bounds = spent + (0 if self._variant.cost else misplaced(out.observations[: len(rows)]))
            alive = rows[table.are_playing(rows) & (bounds < least[bays])]
            firsts, children[alive] = self._merged(
                out.observations[alive], bays[alive], spent[alive]
            )
            rows = alive[firsts]
            standing = hopes[tried][rows]
            if has_values and len(rows):
                logits, values = self._scored(out.observations[rows], out.masks[rows])
                assert values is not None
                standing = self._memory * standing + (1 - self._memory) * (spent[rows] - values)
            kept = _best_of_each(bays[rows], standing, width)
            if levels is not None:
                levels.append(Level(parents, states, actions, children, kept))
            rows = rows[kept]
            standing = standing[kept]
            bays = bays[rows]
            spent = spent[rows]
            if len(rows):
                logits = (
                    logits[kept]
                    if has_values
                    else self._scored(out.observations[rows], out.masks[rows])[0]
                )
        return [_path(trail, *end) for end in ends.tolist()], least

    def _move_costs(self, table: _Table, count: int) -> Floats:
        """Return roughly what a move costs in each bay."""
        masks = table.out.masks[:count]
        costs = self._variant.costs(table.out.observations[:count], masks)
        return np.asarray(costs.sum(axis=1) / masks.sum(axis=1))

    def _merged(self, observations: Floats, bays: Ints, spent: Floats) -> tuple[Ints, Ints]:
        """Return the cheapest of each bay's equal states, and each state's place among those."""
        keys = np.empty(len(bays), np.uint64)
        # To a user's cost or constraint, it may matter where a stack stands.
        _hash_states(observations, bays, bool(self._variant), keys)
        order = np.argsort(spent, kind="stable")
        distinct, firsts = np.unique(keys[order], return_index=True)
        return order[firsts], np.searchsorted(distinct, keys)


class AnytimeBeam(Beam):
    """Searches ever wider for a bay while `seconds` last, or else once with the given `width`.

    It never does worse than greedy play, which it keeps to under time windows.
    """

    batched = False

    def __init__(self, score: Score, seconds: float, width: int | None) -> None:
        super().__init__(score, 1)
        self._seconds = seconds
        self._width = width

    def plans(self, observations: Floats, masks: Mask) -> list[list[int]]:
        deadline = perf_counter() + self._seconds
        table = _Table(observations, masks, 1, self._variant)
        [least], steps = self._play_out(table, np.arange(1), np.zeros(1))
        best = steps[:, 0].tolist() if least < np.inf else []
        width = self._width or _GROWTH
        expected = 2 * (self._seconds - (deadline - perf_counter()))
        while self._width or (perf_counter() + expected < deadline and width <= _WIDEST):
            began = perf_counter()
            [plan], [cost] = self.searched(observations, masks, width)
            if cost < least:
                best = plan
                least = cost
            if self._width:
                break
            expected = _GROWTH * (perf_counter() - began)
            width *= _GROWTH
        return [best]

    def _by_rollouts(self, observations: Floats, masks: Mask) -> Ints:
        return np.asarray(self._scored(observations, masks)[0].argmax(axis=1))


def _surprise(logits: Floats) -> Floats:
    """Return minus the logarithm of each action's odds."""
    shifted = logits - logits.max(axis=1, keepdims=True)
    return np.asarray(np.log(np.exp(shifted).sum(axis=1, keepdims=True)) - shifted)


def _best_of_each(bays: Ints, keys: Floats, most: int) -> Ints:
    """Return the indices of each bay's least keys, at most so many, bay by bay."""
    order = np.lexsort((keys, bays))
    ordered = bays[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < most]


def _path(trail: list[tuple[Ints, Ints]], depth: int, row: int) -> list[int]:
    path = []
    for parents, actions in reversed(trail[:depth]):
        path.append(int(actions[row]))
        row = parents[row]
    return path[::-1]


@hot
def _hash_states(observations: Floats, bays: Ints, by_place: bool, keys: Ints) -> None:
    for row in range(len(keys)):
        header = header_of(observations[row])
        key = scramble(np.uint64(bays[row] + 1))
        for stack in range(int(header.stacks)):
            bits = np.uint64(stack + 1 if by_place else 1)
            for tier in range(int(header.tiers)):
                rank = observations[row, HEADER + stack * int(header.stride) + tier]
                bits = bits * np.uint64(0x9FB21C651E98DF25) + np.uint64(rank)
            key += scramble(bits)
        keys[row] = key
