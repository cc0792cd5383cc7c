"""Where a container may go, and what the crane's trips cost."""

from collections.abc import Iterable

from yard_env.geometry import compiled_capacity
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.jit import hot, in_python, inline
from yard_env.operations import ground
from yard_env.operations import observation as fields
from yard_env.operations.observation import (
    FREE,
    LONG,
    NO_CELL,
    SHORT,
    Seen,
    height_of,
    holds_long,
    is_offer,
)

compiled_trip = inline(ground.gantry_trip)
_has_room = inline(ground.has_room)


@inline
def bay_position(seen: Seen, cell: int, long: bool) -> float:
    return cell // seen.stacks + 0.5 * long


@inline
def gantry_seconds(header: Floats, bays: float) -> float:
    return compiled_trip(header[fields.START_SECONDS], header[fields.TRAVEL_SECONDS], bays)


@inline
def _is_free(seen: Seen, cell: int) -> bool:
    return 0 <= cell < len(seen.ground) and seen.ground[cell] == FREE


@inline
def _free_run(seen: Seen, cell: int, step: int) -> int:
    run = 0
    while _is_free(seen, cell + (run + 1) * step):
        run += 1
    return run


@inline
def pairs_lost(seen: Seen, cell: int, long: bool) -> int:
    """Count the 40 ft stacks that the free ground loses, if a stack is begun on this cell."""
    before = _free_run(seen, cell, -seen.stacks)
    after = _free_run(seen, cell + seen.stacks * long, seen.stacks)
    return (before + after + 1 + long) // 2 - before // 2 - after // 2


@hot
def mark_legal(seen: Seen, mask: Mask) -> int:
    """Mark the cells that may take the container in hand, and return their number.

    In an offer to tidy, it may go back on its own stack, but not to the one that it last left.
    """
    source, long, count = int(seen.header[fields.SOURCE]), holds_long(seen), 0
    most = compiled_capacity(seen.stacks, seen.tiers)
    for cell in range(len(seen.ground), len(mask)):
        mask[cell] = False
    for first in range(0, len(seen.ground), seen.stacks):
        stock = 0
        for cell in range(first, first + seen.stacks):
            stock += height_of(seen, cell) * ((seen.ground[cell] == LONG) == long)
        for cell in range(first, first + seen.stacks):
            open_to_it = stock < most if source == NO_CELL else cell != source
            mask[cell] = open_to_it and _has_room(
                seen.ground, seen.heights, seen.stacks, seen.tiers, cell, long
            )
            count += mask[cell]
    back = int(seen.extra[fields.CAME_FROM]) if is_offer(seen) else NO_CELL
    if 0 <= back < len(seen.ground):
        count, mask[back] = count - mask[back], False
    if seen.header[fields.TWO_LENGTHS] and count:
        count = _keep_room_to_dig(seen, mask, count)
    if is_offer(seen):
        count, mask[source] = count + 1, True
    return count


def without_closed(seen: Seen, mask: Mask, closed: Iterable[int]) -> Mask:
    """Return the mask without the drops that would stand on one of these cells."""
    mask, long = mask.copy(), in_python(holds_long)(seen)
    for cell in closed:
        mask[cell] = False
        if long and cell >= seen.stacks:
            mask[cell - seen.stacks] = False
    return mask


@inline
def _keep_room_to_dig(seen: Seen, mask: Mask, count: int) -> int:
    """Close the drops that leave a length under tiers - 1 free slots, and count the others.

    With that many, any container can be dug out. A blocker with no such drop may take any, for it
    must go somewhere.
    """
    long, tiers = holds_long(seen), seen.tiers
    is_blocker = seen.header[fields.SOURCE] != NO_CELL and not is_offer(seen)
    short_room = long_room = 0
    short_piled = long_piled = False
    for cell in range(len(seen.ground)):
        height = height_of(seen, cell)
        if seen.ground[cell] == FREE:
            short_room += tiers
            starts_run = not _is_free(seen, cell - seen.stacks)
            long_room += (_free_run(seen, cell, seen.stacks) + 1) // 2 * tiers if starts_run else 0
        elif seen.ground[cell] == SHORT:
            short_room, short_piled = short_room + tiers - height, short_piled or height > 1
        elif seen.ground[cell] == LONG:
            long_room, long_piled = long_room + tiers - height, long_piled or height > 1
    if min(short_room, long_room) >= 4 * tiers:
        return count
    safe = 0
    for closing in (False, True):
        for cell in range(len(seen.ground)):
            if not mask[cell]:
                continue
            shorts, longs, begun = (
                short_room - (not long),
                long_room - long,
                seen.ground[cell] != FREE,
            )
            if not begun:
                shorts -= 2 * tiers * long
                longs -= (pairs_lost(seen, cell, long) - long) * tiers
            short_ok = shorts >= tiers - 1 or not (short_piled or (begun and not long))
            long_ok = longs >= tiers - 1 or not (long_piled or (begun and long))
            if closing:
                mask[cell] = short_ok and long_ok
            else:
                safe += short_ok and long_ok
        if is_blocker and not safe:
            return count
    return safe


@hot
def levelling(seen: Seen, mask: Mask) -> int:
    """Choose the lowest stack for an arrival, and the nearest bay's lowest for a blocker."""
    is_blocker, long = seen.header[fields.SOURCE] != NO_CELL, holds_long(seen)
    chosen, least = NO_CELL, (1e9, 0.0, 0.0)
    for cell in range(len(seen.heights)):
        if mask[cell]:
            bay, height = bay_position(seen, cell, long), float(height_of(seen, cell))
            distance = abs(bay - seen.header[fields.CRANE_BAY])
            key = (distance, bay, height) if is_blocker else (height, distance, bay)
            if key < least:
                chosen, least = cell, key
    return chosen
