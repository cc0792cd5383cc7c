"""Narrows the action mask to the sensible stacks, once trucks wait or the crane tidies.

An *offer* is a decision in idle time: move this container, or put it back.
"""

from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.jit import hot
from yard_env.operations.observation import (
    HELD,
    NEVER,
    NO_CELL,
    due_of,
    filled_slots,
    first_due,
    has_truck,
    height_of,
    is_offer,
    seen_in,
)


@hot
def spare_waiting_trucks(observation: Floats, mask: Mask) -> None:
    """Close the stacks that hold a waiting truck's container, unless no other is open."""
    seen, others = seen_in(observation), 0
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
    """The source of an offer to tidy, or NO_CELL for any other decision."""
    seen = seen_in(observation)
    return int(seen.header.source) if is_offer(seen) else NO_CELL


@hot
def keep_clear_stacks(observation: Floats, mask: Mask) -> int:
    """For an offer, close the stacks where the container would cover one that is due sooner.

    Returns how many stay open. None do, unless it surely covers one where it stands.
    """
    seen, count = seen_in(observation), 0
    due, source = due_of(seen, HELD), int(seen.header.source)
    is_in_the_way = first_due(seen, source, height_of(seen, source)) < due
    for cell in range(len(seen.heights)):
        soonest = first_due(seen, cell, height_of(seen, cell))
        mask[cell] &= is_in_the_way and (soonest > due or soonest >= NEVER)
        count += mask[cell]
    return count
