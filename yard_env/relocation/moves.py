"""The rules of a move, as kernels that environments, baselines and searches share."""

from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Ints
from yard_env.core.jit import hot, inline, unsigned, view
from yard_env.core.seeds import scramble
from yard_env.core.vectors import copy_array

NEVER = 32_000
"""The earliest pickup of an empty stack."""

NO_STACK = -1

SOURCE_UNIT = 1024
"""A move, as one number, is its source times this, plus the stack that it drops on."""


class Layout(NamedTuple):
    """A bay that kernels change in place. Entries above a stack's height mean nothing."""

    slots: Ints  # [stack, tier]: priorities, bottom first
    earliest: Ints  # [stack, k]: the earliest priority among the lowest k containers
    heights: Ints
    tiers: int


class Layouts(NamedTuple):
    """Many bays of one size, in the arrays of a `Layout` with one more leading axis."""

    slots: Ints
    earliest: Ints
    heights: Ints
    tiers: int


def empty_layouts(count: int, stacks: int, tiers: int) -> Layouts:
    return Layouts(
        np.zeros((count, stacks, tiers), np.int16),
        np.full((count, stacks, tiers + 1), NEVER, np.int16),
        np.zeros((count, stacks), np.int16),
        tiers,
    )


def empty_layout(stacks: int, tiers: int) -> Layout:
    slots, earliest, heights, _ = empty_layouts(1, stacks, tiers)
    return Layout(slots[0], earliest[0], heights[0], tiers)


@view
def layout_at(layouts: Layouts, index: int) -> Layout:
    return Layout(
        layouts.slots[index], layouts.earliest[index], layouts.heights[index], layouts.tiers
    )


@view
def resized(layout: Layout, stacks: int, tiers: int) -> Layout:
    """Return a smaller bay that lives in the arrays of `layout`."""
    return Layout(layout.slots[:stacks], layout.earliest[:stacks], layout.heights[:stacks], tiers)


def clone(layout: Layout) -> Layout:
    return Layout(layout.slots.copy(), layout.earliest.copy(), layout.heights.copy(), layout.tiers)


@hot
def copy_into(copy: Layout, layout: Layout) -> None:
    """Overwrite `copy`, whose arrays have the same shapes."""
    copy_array(copy.slots, layout.slots)
    copy_array(copy.earliest, layout.earliest)
    copy_array(copy.heights, layout.heights)


@inline
def earliest_in(layout: Layout, stack: int) -> int:
    return layout.earliest[unsigned(stack), unsigned(layout.heights[unsigned(stack)])]


@inline
def top_of(layout: Layout, stack: int) -> int:
    return layout.slots[unsigned(stack), unsigned(layout.heights[unsigned(stack)] - 1)]


@inline
def push(layout: Layout, stack: int, priority: int) -> None:
    row = unsigned(stack)
    height = layout.heights[row]
    layout.slots[row, unsigned(height)] = priority
    layout.earliest[row, unsigned(height + 1)] = min(priority, earliest_in(layout, stack))
    layout.heights[row] = height + 1


@inline
def pop(layout: Layout, stack: int) -> int:
    priority = top_of(layout, stack)
    layout.heights[unsigned(stack)] -= 1
    return priority


@inline
def can_drop(layout: Layout, source: int, stack: int) -> bool:
    return (stack != source) & (layout.heights[unsigned(stack)] < layout.tiers)


@inline
def relocate(layout: Layout, source: int, stack: int) -> None:
    push(layout, stack, pop(layout, source))


@inline
def target_stack(layout: Layout) -> int:
    """Return the first stack that holds the earliest pickup, or NO_STACK in an empty bay."""
    # One number for the pickup and its stack, so that no branch has to be guessed.
    least = NEVER * SOURCE_UNIT
    for stack in range(len(layout.heights)):
        least = min(least, earliest_in(layout, stack) * SOURCE_UNIT + stack)
    return NO_STACK if least == NEVER * SOURCE_UNIT else least % SOURCE_UNIT


@hot
def take_free_pickups(layout: Layout) -> int:
    """Pick up targets until one is blocked, and return its stack. Priorities are distinct."""
    while True:
        source = target_stack(layout)
        if source == NO_STACK or top_of(layout, source) != earliest_in(layout, source):
            return source
        pop(layout, source)


@inline
def advance(layout: Layout, source: int, stack: int) -> int:
    """Make one decision: drop the blocker, take the free pickups, return the next source."""
    relocate(layout, source, stack)
    if top_of(layout, source) != earliest_in(layout, source):
        return source
    return take_free_pickups(layout)


@inline
def make_move(layout: Layout, move: int) -> int:
    """Do as `advance` does, for a move from any stack."""
    relocate(layout, move // SOURCE_UNIT, move % SOURCE_UNIT)
    return take_free_pickups(layout)


@inline
def unless_staying(layout: Layout, source: int, pickups: int) -> int:
    """Return `source`, or NO_STACK once the first `pickups` turns have left."""
    return NO_STACK if source != NO_STACK and earliest_in(layout, source) > pickups else source


@inline
def is_distinct_drop(layout: Layout, source: int, stack: int) -> bool:
    """Return whether a drop is legal, and not on an empty stack with another to its left."""
    if layout.heights[stack] == 0:
        for other in range(stack):
            if layout.heights[other] == 0:
                return False
    return can_drop(layout, source, stack)


@inline
def container_count(layout: Layout) -> int:
    count = 0
    for height in layout.heights:
        count += height
    return count


@hot
def fingerprint(layout: Layout) -> np.uint64:
    """Return a 64-bit hash that ignores the order of the stacks."""
    total = np.uint64(1)
    for stack in range(len(layout.heights)):
        total += stack_hash(layout, stack)
    return total


@inline
def stack_hash(layout: Layout, stack: int) -> np.uint64:
    bits = np.uint64(0)
    row = unsigned(stack)
    for tier in range(layout.heights[row]):
        bits = (bits + np.uint64(layout.slots[row, tier] + 1)) * np.uint64(0x9FB21C651E98DF25)
        bits ^= bits >> np.uint64(29)
    return scramble(bits)


@inline
def members_in(layout: Layout, stack: int, window: int) -> int:
    count = 0
    for tier in range(layout.heights[stack]):
        count += layout.slots[stack, tier] == window
    return count


@inline
def contenders(layout: Layout) -> int:
    """Return how many containers may be the next target."""
    source = target_stack(layout)
    if source == NO_STACK:
        return 0
    window = earliest_in(layout, source)
    count = 0
    for stack in range(source, len(layout.heights)):
        if earliest_in(layout, stack) == window:
            count += members_in(layout, stack, window)
    return count


@hot
def take_sure_pickups(layout: Layout) -> int:
    """Pick up targets while they are certain and free. Returns the contenders then left."""
    while True:
        count = contenders(layout)
        source = target_stack(layout)
        if count != 1 or top_of(layout, source) != earliest_in(layout, source):
            return count
        pop(layout, source)


@hot
def name_target(layout: Layout, contender: int) -> None:
    """Make one contender, counted stack by stack from the bottom, the target."""
    window = earliest_in(layout, target_stack(layout))
    for stack in range(len(layout.heights)):
        height = layout.heights[stack]
        layout.heights[stack] = 0
        for tier in range(height):
            priority = layout.slots[stack, tier]
            if priority == window:
                priority -= contender == 0
                contender -= 1
            push(layout, stack, priority)


@hot
def expected_blockers(layout: Layout) -> float:
    """Return how many containers are expected to lie above an earlier pickup."""
    total = 0.0
    for stack in range(len(layout.heights)):
        tied = 0
        for tier in range(layout.heights[stack]):
            priority = layout.slots[stack, tier]
            below = layout.earliest[stack, tier]
            if priority > below:
                total += 1.0
            else:
                tied = tied + 1 if priority == below else 1
                total += 1.0 - 1.0 / tied
    return total
