"""What a policy may see of a bay, and the flat vector that carries it.

The true layout holds *turns*: each container's place, from 1, in the real pickup order.
`opens[turn]` is the first turn of that container's time window. A policy sees *ranks* only:
1 for the target, else 1 + the number of containers that are sure to leave earlier.
"""

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask, field_names, view_as
from yard_env.core.jit import hot, inline, unsigned, view
from yard_env.gym.spaces import foreign_observation
from yard_env.relocation.moves import (
    NO_STACK,
    Layout,
    earliest_in,
    pop,
    push,
    relocate,
    resized,
    target_stack,
    top_of,
)


class Header:
    stacks: float
    tiers: float
    stride: float  # the tiers that the vector has room for


HEADER = len(field_names(Header))
header_of = view_as(Header)


def observation_size(stacks: int, tiers: int) -> int:
    return HEADER + stacks * tiers


def padded_size(observations: Floats, env_id: str, extras: int = 0) -> tuple[int, int]:
    """Return the stacks and tiers that these rows have room for, before so many `extras`."""
    most = observations.max(0)
    own_stacks, own_tiers, stride = most[:HEADER].tolist()
    tiers = int(stride)
    slots = observations.shape[1] - HEADER - extras
    stacks, rest = divmod(slots, max(tiers, 1))
    is_in_range = own_stacks <= stacks and own_tiers <= tiers and most.max() <= slots
    if rest or not (is_in_range and observations.min() >= 0):
        raise foreign_observation(env_id)
    return stacks, tiers


def has_windows(observations: Floats) -> Mask:
    """Say for each bay whether some ranks tie. Then they sum to less than 1 + 2 + 3 and so on."""
    stride = int(header_of(observations[0]).stride)
    extras = (observations.shape[1] - HEADER) % stride
    ranks = observations[:, HEADER : observations.shape[1] - extras]
    counts = np.count_nonzero(ranks, axis=1)
    return np.asarray(ranks.sum(axis=1, dtype=np.int64) < counts * (counts + 1) // 2)


def misplaced(observations: Floats) -> Ints:
    """Count in each bay the containers that lie above an earlier pickup, and so must move."""
    counts = np.empty(len(observations), np.int64)
    _count_misplaced(np.ascontiguousarray(observations), counts)
    return counts


@hot
def _count_misplaced(observations: Floats, counts: Ints) -> None:
    for row in range(len(observations)):
        header = header_of(observations[row])
        counts[row] = 0
        for stack in range(int(header.stacks)):
            bottom = HEADER + stack * int(header.stride)
            earliest = observations[row, bottom]
            for slot in range(bottom + 1, bottom + int(header.tiers)):
                counts[row] += observations[row, slot] > earliest
                earliest = min(earliest, observations[row, slot])


@inline
def _rank(turn: int, target: int, opens: Ints) -> int:
    return 1 if turn == target else max(opens[unsigned(turn)] - target + 1, 2)


@hot
def reveal(seen: Layout, truth: Layout, opens: Ints, source: int) -> None:
    """Fill `seen` with the ranks of `truth`, whose target is in stack `source`."""
    target = earliest_in(truth, source)
    for stack in range(len(truth.heights)):
        seen.heights[stack] = 0
        for tier in range(truth.heights[stack]):
            push(seen, stack, _rank(truth.slots[stack, tier], target, opens))


@hot
def has_ties(seen: Layout) -> bool:
    """Return whether ranks tie.

    Distinct ones follow each other without a gap, and ties sum to less.
    """
    count = total = 0
    first = earliest_in(seen, max(target_stack(seen), 0))
    for stack in range(len(seen.heights)):
        count += seen.heights[stack]
        for tier in range(seen.heights[stack]):
            total += seen.slots[stack, tier] - first
    return total < count * (count - 1) // 2


@hot
def encode(observation: Floats, truth: Layout, opens: Ints) -> None:
    stride = truth.slots.shape[1]
    for index in range(len(observation)):
        observation[index] = 0
    header = header_of(observation)
    header.stacks = len(truth.heights)
    header.tiers = truth.tiers
    header.stride = stride
    target = earliest_in(truth, max(target_stack(truth), 0))
    for stack in range(len(truth.heights)):
        for tier in range(truth.heights[stack]):
            slot = unsigned(HEADER + stack * stride + tier)
            observation[slot] = _rank(truth.slots[stack, tier], target, opens)


@inline
def _top_slot(truth: Layout, stack: int) -> int:
    return unsigned(HEADER + stack * truth.slots.shape[1] + truth.heights[unsigned(stack)] - 1)


@inline
def move_in_view(observation: Floats, truth: Layout, target: int, source: int, stack: int) -> int:
    """Relocate a container, take the free pickups, and return the next target's stack.

    `target` is the present one's. The bay's `observation` is kept up to date, which is far quicker
    than to `encode` it anew.
    """
    lifted = _top_slot(truth, source)
    relocate(truth, source, stack)
    observation[_top_slot(truth, stack)] = observation[lifted]
    observation[lifted] = 0
    pickups = 0
    while target != NO_STACK and top_of(truth, target) == earliest_in(truth, target):
        observation[_top_slot(truth, target)] = 0
        pop(truth, target)
        pickups += 1
        target = target_stack(truth)
    if pickups and target != NO_STACK:
        _count_down(observation, truth, target, np.float32(pickups))
    return target


@inline
def _count_down(observation: Floats, truth: Layout, target: int, pickups: np.float32) -> None:
    """Bring each rank forward by so many pickups, and give rank 1 to the new target."""
    ranks = observation[HEADER : HEADER + len(truth.heights) * truth.slots.shape[1]]
    for slot in range(len(ranks)):
        # With no branch, and 0 stays 0.
        ranks[slot] = min(max(ranks[slot] - pickups, np.float32(2)), ranks[slot])
    row = unsigned(target)
    soonest = earliest_in(truth, target)
    tier = 0
    for below in range(1, truth.slots.shape[1]):
        tier += (truth.earliest[row, below] > soonest) & (below < truth.heights[row])
    ranks[unsigned(target * truth.slots.shape[1] + tier)] = 1


@view
def decode(observation: Floats, room: Layout) -> Layout:
    """Return the observed bay, built in the arrays of `room`."""
    header = header_of(observation)
    seen = resized(room, int(header.stacks), int(header.tiers))
    stride = int(header.stride)
    for stack in range(len(seen.heights)):
        seen.heights[stack] = 0
        for tier in range(seen.tiers):
            rank = int(observation[HEADER + stack * stride + tier])
            if rank > 0:
                push(seen, stack, rank)
    return seen
