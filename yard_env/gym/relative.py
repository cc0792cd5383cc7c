"""`observation="relative"`: scaled facts about each choice, with the choices in a telling order."""

from collections.abc import Callable
from copy import copy
from typing import Literal

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask, field_names
from yard_env.core.errors import unknown
from yard_env.core.jit import hot, inline
from yard_env.gym.episodes import Episodes, Layer
from yard_env.gym.spaces import Observations

Form = Literal["raw", "relative"]
RAW: Form = "raw"
RELATIVE: Form = "relative"


def is_relative(form: object) -> bool:
    if form not in (RAW, RELATIVE):
        raise unknown("observation", str(form), (RAW, RELATIVE))
    return form == RELATIVE


@inline
def squashed(value: float, typical: float) -> float:
    """Bring a number within -1 and 1, where a `typical` one becomes a half."""
    return value / (abs(value) + typical)


class RelativeObservations(Observations):
    """A *place* is a stack or a bay. A vector has four parts, each of which has a name in `parts`.

    They are the facts of the `whole`, the facts of each of the `places`, and for each action
    whether it is `open` and its `cost`. Places and actions go by the vector's own order.
    """

    whole_facts: type
    place_facts: type

    def __init__(self, stage: str, places: int, actions: int) -> None:
        self.places = places
        self.actions = actions
        self.names = {
            "whole": field_names(self.whole_facts),
            "places": field_names(self.place_facts),
        }
        sizes = [len(self.names["whole"]), places * len(self.names["places"]), actions, actions]
        self._ends = np.cumsum(sizes).tolist()
        super().__init__(stage, -1, 1, (sum(sizes),))

    def parts(self, rows: Floats) -> dict[str, Floats]:
        whole, places, is_open, cost = np.split(rows, self._ends[:-1], axis=1)
        places = places.reshape(len(rows), self.places, -1)
        return {"whole": whole, "places": places, "open": is_open, "cost": cost}

    def legal(self, rows: Floats) -> Mask:
        return np.asarray(rows[:, self._ends[1] : self._ends[2]] > 0)

    def of(
        self, observations: Floats, masks: Mask, costs: Floats | None = None
    ) -> tuple[Floats, Ints]:
        """Return the vectors of raw observations, and the raw action behind each of their actions.

        The observations may have any padding. `masks` and `costs` have this space's actions.
        """
        rows = np.zeros((len(observations), *self.shape), np.float32)
        costs = np.zeros(masks.shape) if costs is None else costs
        observations = np.ascontiguousarray(observations, np.float32)
        raw_actions, costs = self.describe(observations, masks, costs, rows)
        _describe_actions(masks, costs, raw_actions, rows, self._ends[1])
        return rows, raw_actions

    def mark_start(self, observations: Floats, rows: Floats) -> None:
        """Add to these vectors what only an episode's first decision shows."""

    def describe(
        self, observations: Floats, masks: Mask, costs: Floats, rows: Floats
    ) -> tuple[Ints, Floats]:
        """Write the facts of the whole and the places. Return the raw actions, and their costs."""
        raise NotImplementedError


@hot
def _describe_actions(
    masks: Mask, costs: Floats, raw_actions: Ints, rows: Floats, start: int
) -> None:
    actions = masks.shape[1]
    for row in range(len(rows)):
        least = np.inf
        total = 0.0
        count = 0
        for action in range(actions):
            if masks[row, action]:
                least = min(least, costs[row, action])
                total += costs[row, action]
                count += 1
        for shown in range(actions):
            action = raw_actions[row, shown]
            if masks[row, action]:
                rows[row, start + shown] = 1
                excess = costs[row, action] - least
                rows[row, start + actions + shown] = squashed(excess, total / count + 1e-30)


@hot
def sort_places(keys: Floats, order: Ints) -> None:
    """Fill `order` with the indices of `keys`, from the least. Equal ones keep their order."""
    for index in range(len(order)):
        place = index
        while place > 0 and keys[order[place - 1]] > keys[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index


class RelativeView(Layer):
    """`costs_of` gives the cost of each action in some episodes, where the user has set one."""

    def __init__(
        self,
        episodes: Episodes,
        space: RelativeObservations,
        costs_of: Callable[[Mask], Floats] | None = None,
    ) -> None:
        self._raw = episodes.out
        self._space = episodes.observation_space = space
        self._costs_of = costs_of
        count = len(self._raw.masks)
        self._shown = episodes.shown = copy(self._raw)
        self._shown.observations = np.zeros((count, *space.shape), np.float32)
        self._shown.masks = self._raw.masks.copy()
        self._raw_actions = np.zeros((count, space.actions), np.int64)

    def begun(self, which: Mask) -> None:
        self._show(which, is_start=True)

    def after_step(self, which: Mask) -> None:
        self._show(which, is_start=False)

    def _show(self, which: Mask, is_start: bool) -> None:
        if not which.any():
            return
        observations = self._raw.observations[which]
        costs = self._costs_of(which)[which] if self._costs_of else None
        rows, self._raw_actions[which] = self._space.of(observations, self._raw.masks[which], costs)
        if is_start:
            self._space.mark_start(observations, rows)
        self._shown.observations[which] = rows
        self._shown.masks[which] = self._space.legal(rows)

    def before_step(self, actions: Ints, which: Mask) -> Ints:
        is_known = (actions >= 0) & (actions < self._space.actions)
        raw_actions = self._raw_actions[np.arange(len(actions)), np.where(is_known, actions, 0)]
        return np.where(is_known, raw_actions, -1)

    def arrays(self) -> list[Floats]:
        return [self._shown.observations, self._shown.masks, self._raw_actions]
