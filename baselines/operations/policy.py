"""The interface that every policy for a running block offers, under any service.

An *offer* is a decision in idle time: move this container, or put it back.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from baselines.own_function import ask, begin_episode
from yard_env.core.arrays import Floats, Mask
from yard_env.core.jit import hot
from yard_env.gym.spaces import allowed
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.observation import (
    HELD,
    NEVER,
    NO_CELL,
    block_size,
    checked,
    damaged_observation,
    due_of,
    filled_slots,
    first_due,
    has_truck,
    height_of,
    is_offer,
    seen_in,
)
from yard_env.operations.simulator.moves import mark_legal
from yard_env.operations.simulator.state import needs_extras
from yard_env.operations.simulator.work import Work, play


@hot
def spare_waiting_trucks(observation: Floats, mask: Mask) -> None:
    """Close the stacks that hold a waiting truck's container, unless no other is open."""
    seen = seen_in(observation)
    others = 0
    if seen.queue.trucks_waiting == 0:
        return
    for closing in (False, True):
        for cell in range(len(seen.heights)):
            is_awaited = False
            for slot in filled_slots(seen, cell):
                is_awaited |= has_truck(seen, slot)
            others += mask[cell] and not is_awaited
            mask[cell] &= not (closing and is_awaited and others)


@hot
def offered_cell(observation: Floats) -> int:
    """Return the source of an offer to tidy, or NO_CELL for any other decision."""
    seen = seen_in(observation)
    return int(seen.header.source) if is_offer(seen) else NO_CELL


@hot
def keep_clear_stacks(observation: Floats, mask: Mask) -> int:
    """For an offer, close the stacks where the container would cover one that is due sooner.

    Returns how many stay open. None do, unless it surely covers one where it stands.
    """
    seen = seen_in(observation)
    count = 0
    due = due_of(seen, HELD)
    source = int(seen.header.source)
    is_in_the_way = first_due(seen, source, height_of(seen, source)) < due
    for cell in range(len(seen.heights)):
        soonest = first_due(seen, cell, height_of(seen, cell))
        mask[cell] &= is_in_the_way and (soonest > due or soonest >= NEVER)
        count += mask[cell]
    return count


class Policy(ABC):
    """Chooses stacks. Called with an observation, it returns the environment's action."""

    _prepared: tuple[bool, ...] = ()
    draws = False
    """Whether it may play one flow in another way under another seed."""
    spares_trucks = False
    """Whether it keeps off the stacks that hold a waiting truck's container."""
    weighs_offers = False
    """Whether `choose` can tell if tidying pays. If not, it tidies wherever a stack is clear."""

    def seed(self, seed: int) -> None:  # noqa: B027
        """Restart the policy's own random numbers, if it has any."""

    def memory(self, calls: Collection[int]) -> Any:
        """Return what it carries from one decision to the next, as JSON can hold it.

        `calls` has the numbers of the vessels' calls that may go on.
        """
        return None

    def recall(self, memory: Any) -> None:  # noqa: B027
        """Go on from a `memory`."""

    def check(self, flow: Flow) -> None:  # noqa: B027
        """Raise `InputError` for a flow that the policy cannot play."""

    def prepare(self, flow: Flow) -> None:
        """Load or compile the kernels that a flow needs now, so that no clock counts it."""
        if (has_extras := needs_extras(flow)) not in self._prepared:
            self._prepared += (has_extras,)
            self._warm_up(has_extras)

    def _warm_up(self, has_extras: bool) -> None:
        # Here, since live advice never prepares, and starts sooner without the generator.
        from yard_env.operations.traffic.generator import FlowGenerator

        tiny = FlowGenerator(2, 3, 3, 12, vessel_share=0.5).sample(0)
        self.work(replace(tiny, needs_known_places=has_extras))

    def work(self, flow: Flow, report: Callable[[float], None] | None = None) -> Work:
        return play(flow, self.choose if flow.service.is_plain else self.decide, report)

    def decide(self, observation: Floats, mask: Mask) -> int:
        """Do as `choose` does, for any service."""
        source = offered_cell(observation)
        mask = mask.copy()
        if self.spares_trucks:
            spare_waiting_trucks(observation, mask)
        if source == NO_CELL or self.weighs_offers:
            return self.choose(observation, mask)
        others = mask.copy()
        if keep_clear_stacks(observation, others):
            return self.choose(observation, others)
        return source if mask[source] else self.choose(observation, mask)

    @abstractmethod
    def choose(self, observation: Floats, mask: Mask) -> int:
        """Return the cell for the container in hand.

        Neither argument may be changed: they are the simulator's own.
        """

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        observation = checked(np.ascontiguousarray(observation, np.float32))
        legal = np.zeros(block_shape(observation)[0], np.bool_)
        if not fill_mask(observation, legal):
            return 0
        cell = self.decide(observation, allowed(legal, mask))
        if cell == NO_CELL:  # Values that no block can have gave every stack an undefined cost.
            raise damaged_observation()
        return cell


def block_shape(observation: Floats) -> tuple[int, int]:
    """Return the numbers of cells and of tiers."""
    bays, stacks, tiers = block_size(observation)
    return int(bays * stacks), int(tiers)


@hot
def fill_mask(observation: Floats, mask: Mask) -> int:
    """Return how many cells are legal: none, if nothing is in hand."""
    seen = seen_in(observation)
    return mark_legal(seen, mask) if seen.held.length else 0


class FunctionPolicy(Policy):
    """A user's `function(observation, mask) -> cell`, which is asked as an environment asks."""

    weighs_offers = True

    def __init__(self, function: Callable[[Floats, Mask], int], name: str) -> None:
        self._function = function
        self._name = name
        self.draws = getattr(function, "draws", True)
        self.spares_trucks = getattr(function, "spares_trucks", False)

    def _warm_up(self, has_extras: bool) -> None:
        """Play nothing, since the function may take one size only."""

    def seed(self, seed: int) -> None:
        begin_episode(self._function, seed)

    def choose(self, observation: Floats, mask: Mask) -> int:
        return ask(self._function, self._name, observation, mask, "stacks")
