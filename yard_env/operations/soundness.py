"""Checks an observation that comes from outside, before kernels use its values as indices."""

from yard_env.errors import InputError
from yard_env.gym.spaces import foreign_observation
from yard_env.kernels.arrays import Floats
from yard_env.kernels.jit import hot
from yard_env.limits import MAX_CRANES
from yard_env.operations.observation import (
    CLOSED,
    COVERED,
    HEADER_SIZE,
    LARGEST_VALUE,
    LONG,
    NO_CELL,
    SHORT,
    Seen,
    block_size,
    container_in,
    is_offer,
    observation_size,
    seen_in,
)


def checked(observation: Floats) -> Floats:
    """Return the observation, or raise `InputError` if it is another environment's or damaged."""
    if not _has_its_size(observation):
        raise foreign_observation("YardOperations-v2")
    if not _is_sound(observation):
        raise damaged_observation()
    return observation


def _has_its_size(observation: Floats) -> bool:
    if observation.ndim != 1 or len(observation) < HEADER_SIZE:
        return False
    size = block_size(observation)
    is_size = all(1 <= count < 1e6 and count % 1 == 0 for count in size)
    return is_size and observation_size(*map(int, size)) <= len(observation)


def damaged_observation() -> InputError:
    return InputError(
        "the observation is damaged: it holds a value that no running block can have; "
        "give it as the environment returned it"
    )


@hot
def _is_whole(value: float, least: int, most: int) -> bool:
    return least <= value <= most and value == int(value)


@hot
def _is_sound(observation: Floats) -> bool:
    for value in observation:
        if not abs(value) <= LARGEST_VALUE:
            return False
    seen = seen_in(observation)
    header, cells = seen.header, len(seen.heights)
    for knot in range(len(seen.dwell)):
        if min(seen.dwell[knot], seen.lag[knot], seen.notice[knot]) < 0:
            return False
    negatives = 0
    for value in observation[:HEADER_SIZE]:
        negatives += value < 0
    if negatives > (header.source < 0) + (header.forecast_bias < 0):
        return False
    for cell in range(cells):
        if not _stack_is_sound(seen, cell):
            return False
    return (
        _is_whole(header.source, 0 if is_offer(seen) else NO_CELL, cells - 1)
        and _is_whole(header.two_lengths, 0, 1)
        and _cranes_are_sound(seen)
        and header.crane_bay < seen.bays
        and header.crane_row <= seen.stacks
        and header.median_dwell >= 1
        and header.window_hours > 0
        and header.missed_hours > 0
        and 0 < header.missed_share <= 1
        and (seen.held.length == 0 or seen.held.group_size >= 1)
    )


@hot
def _cranes_are_sound(seen: Seen) -> bool:
    count = seen.rules.cranes
    is_counted = _is_whole(count, 0, MAX_CRANES) and seen.rules.hoist_seconds >= 0
    return is_counted and _is_whole(seen.rules.at_work, 0, int(count))


@hot
def _stack_is_sound(seen: Seen, cell: int) -> bool:
    ground, height, beside = seen.ground[cell], seen.heights[cell], cell + seen.stacks
    if not (_is_whole(ground, 0, CLOSED) and _is_whole(height, 0, seen.tiers)):
        return False
    if ground == LONG and not (beside < len(seen.ground) and seen.ground[beside] == COVERED):
        return False
    if ground == COVERED and not (cell >= seen.stacks and seen.ground[cell - seen.stacks] == LONG):
        return False
    for slot in range(cell * seen.tiers, cell * seen.tiers + int(height)):
        if container_in(seen, slot).group_size < 1:
            return False
    return (height > 0) == (SHORT <= ground <= LONG)
