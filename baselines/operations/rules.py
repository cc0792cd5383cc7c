"""The stacking rules of a running block."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from baselines.operations.estimates import (
    Estimates,
    begin_estimates,
    expected_due,
    new_estimates,
    price_places,
)
from baselines.operations.policy import Policy, block_shape
from yard_env.core.arrays import Floats, Mask
from yard_env.core.jit import branching, double, hot, inline
from yard_env.operations.model.observation import (
    HELD,
    NEVER,
    NO_CELL,
    Seen,
    container_in,
    filled_slots,
    holds_long,
    seen_in,
)
from yard_env.operations.simulator.moves import bay_position, levelling

_TOO_SCARCE = 0.05
"""In relocations. `min-max` has no prices, so it takes a dearer place only if there is no other."""


class Levelling(Policy):
    def choose(self, observation: Floats, mask: Mask) -> int:
        return lowest_stack(observation, mask)


class Random(Policy):
    draws = True

    def __init__(self) -> None:
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def memory(self, calls: Collection[int]) -> Any:
        return self._rng.bit_generator.state

    def recall(self, memory: Any) -> None:
        self._rng.bit_generator.state = memory

    def choose(self, observation: Floats, mask: Mask) -> int:
        legal = np.flatnonzero(mask)
        return int(legal[int(self._rng.random() * len(legal))])


class EstimateRule(Policy):
    """A rule that goes by what is believed of each container's departure."""

    spares_trucks = True

    def __init__(self, rule: Callable[[Estimates, Floats, Mask], int]) -> None:
        self._rule = rule
        self._shape = (0, 0)

    def choose(self, observation: Floats, mask: Mask) -> int:
        if (shape := block_shape(observation)) != self._shape:
            self._shape = shape
            self._estimates = new_estimates(*shape)
        return self._rule(self._estimates, observation, mask)


@hot
def lowest_stack(observation: Floats, mask: Mask) -> int:
    return levelling(seen_in(observation), mask)


@inline
def _distance(seen: Seen, cell: int) -> float:
    return abs(bay_position(seen, cell, holds_long(seen)) - seen.header.crane_bay)


@inline
def _nearest_bay(seen: Seen, mask: Mask) -> float:
    """Return how far a blocker must go. An arrival may go anywhere."""
    nearest = np.inf
    if seen.header.source != NO_CELL:
        for cell in range(len(seen.heights)):
            if mask[cell]:
                nearest = min(nearest, _distance(seen, cell))
    return nearest


@hot
def _earliest(estimates: Estimates, seen: Seen, cell: int) -> float:
    """Return when the first container of a stack is due."""
    earliest = 2.0 * NEVER
    for slot in filled_slots(seen, cell):
        earliest = min(earliest, expected_due(estimates, seen, container_in(seen, slot), slot))
    return earliest


@hot
def _min_max(estimates: Estimates, seen: Seen, mask: Mask, reach: float, due: float) -> int:
    """Choose the good stack whose first pickup is expected soonest, else the stack whose is latest.

    Stacks that are expected to be equal go by their height, then by the crane's travel.
    """
    price_places(estimates, seen)
    chosen = NO_CELL
    least = (4, 0.0, 0.0, 0.0)
    for cell in range(len(seen.heights)):
        if mask[cell] and _distance(seen, cell) <= reach:
            earliest = _earliest(estimates, seen, cell)
            is_good = earliest > due
            rest = (
                double(seen.heights[cell]),
                double(estimates.trips[cell] + estimates.lifting[cell]),
            )
            case = (0 if is_good else 1) + (2 if estimates.scarce[cell] > _TOO_SCARCE else 0)
            key = (case, earliest if is_good else -earliest, rest[0], rest[1])
            if key < least:
                chosen = cell
                least = key
    return chosen


@hot
def _six_rule(estimates: Estimates, seen: Seen, mask: Mask, reach: float, due: float) -> int:
    """Choose the nearest good stack, else the nearest empty one, else that which is due last."""
    chosen = NO_CELL
    least = (3, 0.0, 0.0)
    for cell in range(len(seen.heights)):
        if mask[cell] and _distance(seen, cell) <= reach:
            earliest = _earliest(estimates, seen, cell)
            case = 1 if seen.heights[cell] == 0 else 0 if earliest > due else 2
            rows = double(abs(cell % seen.stacks + 1 - seen.header.crane_row))
            key = (case, -earliest if case == 2 else 0.0, rows)
            if key < least:
                chosen = cell
                least = key
    return chosen


@branching
def by_first_pickups(
    is_min_max: bool, estimates: Estimates, observation: Floats, mask: Mask
) -> int:
    """Play either rule. In one kernel, the estimates that they share are compiled once."""
    seen = seen_in(observation)
    begin_estimates(estimates, seen)
    reach = _nearest_bay(seen, mask)
    due = expected_due(estimates, seen, seen.held, HELD)
    if is_min_max:
        return _min_max(estimates, seen, mask, reach, due)
    return _six_rule(estimates, seen, mask, reach, due)


min_max = partial(by_first_pickups, True)
six_rule = partial(by_first_pickups, False)
