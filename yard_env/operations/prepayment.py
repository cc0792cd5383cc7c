"""Reward shaping: a drop pays at once for its later work, so the cost stands beside its cause.

The simulator knows the order of the pickups, so it can tell at once whether a container will be
in the way. What is paid ahead is refunded when the container is next lifted, or when the flow
ends. So no episode's total changes.
"""

from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.kernels.jit import hot
from yard_env.operations.flow import NONE
from yard_env.operations.observation import height_of
from yard_env.operations.state import Arrays, Yard, yard_at


@hot
def _foreseen_seconds(yard: Yard, index: int, events: int) -> float:
    """Its relocation if it covers an earlier pickup, and its own pickup, within so many events."""
    box, crane, seen = yard.boxes[index], yard.crane[0], yard.seen
    cell, is_in_the_way = box.slot // seen.tiers, False
    for below in range(cell * seen.tiers, box.slot):
        is_in_the_way |= yard.boxes[yard.box_at[below]].order < min(box.order, events)
    trip = crane.start_seconds + 2 * crane.row_seconds * (cell % seen.stacks + 1)
    trip += crane.hoist_seconds * (2 * seen.tiers - box.slot % seen.tiers)
    pickup = (crane.handling_seconds + trip) * (box.order < events)
    return (crane.rehandle_seconds + crane.hoist_seconds * seen.tiers) * is_in_the_way + pickup


@hot
def prepay(arrays: Arrays, events: Ints, dropped: Ints, which: Mask, prepaid: Floats) -> None:
    """After a step that placed the boxes `dropped`, bring `prepaid[block, slot]` up to date.

    `events` has the number of each flow's events.
    """
    for row in range(len(which)):
        if not which[row]:
            continue
        yard, index = yard_at(arrays, row), dropped[row]
        seen, held = yard.seen, yard.crane[0].held
        if held == NONE:
            for slot in range(prepaid.shape[1]):
                prepaid[row, slot] = 0.0
            continue
        # The container in hand has not been charged for its lift yet.
        for cell in range(len(seen.heights)):
            for slot in range(cell * seen.tiers + height_of(seen, cell), (cell + 1) * seen.tiers):
                prepaid[row, slot] *= slot == yard.boxes[held].slot
        if index != NONE and yard.boxes[index].slot != NONE:
            prepaid[row, yard.boxes[index].slot] = _foreseen_seconds(yard, index, events[row])
