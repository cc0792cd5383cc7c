"""Where a container may go, by the ground and by the yard's rules, and what the trips cost.

The mask, making room and the reasons of live advice all ask `broken_rule`. It also reports what
`closing` has found beyond the one stack.
"""

from yard_env.core.arrays import Mask
from yard_env.core.geometry import compiled_capacity
from yard_env.core.jit import double, hot, inline
from yard_env.operations.model import ground
from yard_env.operations.model.cargo import (
    DANGEROUS,
    EMPTY,
    OVERSIZE,
    REEFER,
    kinds_needed,
    may_share_a_stack,
)
from yard_env.operations.model.observation import (
    FREE,
    HELD,
    LONG,
    NO_CELL,
    SHORT,
    Header,
    Seen,
    area_of,
    cargo_of,
    cells_in,
    cells_of,
    cranes_seen,
    filled_slots,
    height_of,
    holds_long,
    is_offer,
    tiers_at,
)

(
    KEPT,
    CLOSED_GROUND,
    WRONG_KIND,
    WRONG_LENGTH,
    NO_ROOM,
    TOO_HIGH,
    NO_PLUG,
    ON_OVERSIZE,
    OTHER_CLASS,
    TOO_HEAVY,
    NO_KNOWN_PLACE,
    TOO_CLOSE,
    BAY_FULL,
    SHUT,
    OTHER_BAY,
    DIGGING_ROOM,
    OUT_OF_REACH,
) = range(17)
"""Why a drop is illegal. The rules apply in this order, so the highest closes the last places."""
RULE_TEXTS = {
    CLOSED_GROUND: "the map closes that ground",
    WRONG_KIND: "the map does not take its kind there",
    WRONG_LENGTH: "the map does not take its length there",
    NO_ROOM: "a stack must have room, and holds one length",
    TOO_HIGH: "the map limits the height there",
    NO_PLUG: "a reefer needs a plug, and that tier has none",
    ON_OVERSIZE: "nothing may stand on an oversize container",
    OTHER_CLASS: "a stack holds at most one class of dangerous goods",
    TOO_HEAVY: "the stack would weigh more than the map allows",
    NO_KNOWN_PLACE: "no map names an area for its kind, so it stays in its bay",
    TOO_CLOSE: "dangerous goods keep their distance",
    BAY_FULL: "a bay keeps room to dig",
    SHUT: "that stack is closed",
    OTHER_BAY: "relocate=bay keeps a blocker in its own bay",
    DIGGING_ROOM: "each length keeps room to dig",
    OUT_OF_REACH: "the crane that has the job cannot reach that bay",
}
_NO_PLACE_TEXTS = {
    CLOSED_GROUND: "the map closes all ground",
    WRONG_KIND: "no area of the map takes its kinds",
    WRONG_LENGTH: "no area of the map takes both its kinds and its length",
    NO_ROOM: "every stack that may take it is full, or holds the other length",
    TOO_HIGH: "every stack that may take it is at its height limit",
    NO_PLUG: "no free slot that may take it has a plug",
    NO_KNOWN_PLACE: "no map names an area for its kind",
    TOO_CLOSE: "every free slot that may take it is too close to dangerous goods",
    BAY_FULL: "every bay that may take it is at its capacity, which leaves room to dig",
    SHUT: "the only stacks with room are closed",
}

_kinds_needed = inline(kinds_needed)
_may_share_a_stack = inline(may_share_a_stack)

compiled_trip = inline(ground.gantry_trip)
_has_room = inline(ground.has_room)


def why_no_place(rule: int) -> str:
    """Say which rule closed the last places for a container."""
    return _NO_PLACE_TEXTS.get(rule) or f"its last places are ruled out, since {RULE_TEXTS[rule]}"


@inline
def held_kinds(seen: Seen) -> int:
    return int(cargo_of(seen, HELD).kinds)


@inline
def rules_apply(seen: Seen) -> bool:
    """Return whether any drop of the container in hand could break a rule."""
    rules = seen.rules
    has_limits = rules.has_map + rules.shut_cells + rules.oversize > 0
    return has_limits or held_kinds(seen) & DANGEROUS != 0


@inline
def _broken_by_area(seen: Seen, cell: int) -> int:
    kinds = held_kinds(seen)
    if area_of(seen, cell).tiers == 0:
        return CLOSED_GROUND
    if _kinds_needed(kinds) & ~int(area_of(seen, cell).takes):
        return WRONG_KIND
    odd_feet = cargo_of(seen, HELD).forty_five
    if odd_feet > 45:
        return WRONG_LENGTH
    length = 4 if odd_feet else 2 if seen.held.length > 20 else 1
    return KEPT if length & int(area_of(seen, cell).lengths) else WRONG_LENGTH


@inline
def far_cell(seen: Seen, cell: int) -> int:
    """Return the second cell under the container in hand, or the same one if it needs no other."""
    beside = cell + seen.stacks
    return beside if holds_long(seen) and beside < len(seen.ground) else cell


@inline
def broken_by_ground(seen: Seen, cell: int) -> int:
    """Return why the map never lets the container in hand stand on a cell, or KEPT."""
    near = _broken_by_area(seen, cell)
    far = _broken_by_area(seen, far_cell(seen, cell))
    return min(near, far) if near and far else max(near, far)


@inline
def _broken_by_stack(seen: Seen, cell: int, ground: int) -> int:
    """Check the stack on a cell against the rules of one cell of its `ground`."""
    kinds = held_kinds(seen)
    height = height_of(seen, cell)
    below = int(area_of(seen, cell).stack_kinds)
    if height >= tiers_at(seen, ground):
        return TOO_HIGH
    if kinds & REEFER and height >= area_of(seen, ground).reefer_tiers:
        return NO_PLUG
    if below & OVERSIZE:
        return ON_OVERSIZE
    if not _may_share_a_stack(kinds, below):
        return OTHER_CLASS
    kilograms = area_of(seen, cell).stack_kg + cargo_of(seen, HELD).kg
    if 0 < area_of(seen, ground).most_kg < kilograms:
        return TOO_HEAVY
    return int(area_of(seen, ground).is_shut)


@inline
def broken_rule(seen: Seen, cell: int) -> int:
    """Return a rule that forbids the container in hand a cell that has room for it, or KEPT."""
    broken = broken_by_ground(seen, cell)
    if broken == KEPT:
        broken = _broken_by_stack(seen, cell, cell)
    if broken == KEPT and holds_long(seen):
        broken = _broken_by_stack(seen, cell, far_cell(seen, cell))
    return broken


@inline
def count_cargo(seen: Seen, cell: int, kinds: int, change: int) -> None:
    """Bring the sums up to date, once a container of these kinds has joined or left a stack."""
    rules = seen.rules
    below = 0
    kilograms = 0.0
    for slot in filled_slots(seen, cell):
        below |= int(cargo_of(seen, slot).kinds)
        kilograms += cargo_of(seen, slot).kg
    area_of(seen, cell).stack_kinds = below
    area_of(seen, cell).stack_kg = kilograms
    rules.reefers += change * (kinds & REEFER != 0)
    rules.dangerous += change * (kinds & DANGEROUS != 0)
    rules.oversize += change * (kinds & OVERSIZE != 0)
    rules.empty += change * (kinds & EMPTY != 0)


@inline
def bay_position(seen: Seen, cell: int, long: bool) -> float:
    return cell // seen.stacks + 0.5 * long


@inline
def gantry_seconds(header: Header, bays: float) -> float:
    return compiled_trip(header.start_seconds, header.travel_seconds, bays)


@inline
def zone_of(seen: Seen, bay: float) -> int:
    """Return the index of the crane whose equal share of the block holds a bay."""
    return int((bay + 0.5) * cranes_seen(seen) / seen.bays)


@inline
def trip_start(seen: Seen, bay: float) -> float:
    """Return the bay from which a crane would go to this one, for the container in hand."""
    if not cranes_seen(seen) or seen.rules.at_work:
        return double(seen.header.crane_bay)
    return double(seen.cranes[zone_of(seen, bay)].bay)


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


@inline
def cell_has_room(seen: Seen, cell: int) -> bool:
    """Return whether the container in hand fits on a cell, whatever the yard's rules say."""
    return _has_room(seen.ground, seen.heights, seen.stacks, seen.tiers, cell, holds_long(seen))


@inline
def bay_has_room(seen: Seen, bay: int) -> bool:
    """Return whether a bay is below its capacity, for the length of the container in hand."""
    long = holds_long(seen)
    first = bay * seen.stacks
    stock = 0
    for cell in range(first, first + seen.stacks):
        stock += height_of(seen, cell) * ((seen.ground[cell] == LONG) == long)
    if not seen.rules.has_map:
        return stock < compiled_capacity(seen.stacks, seen.tiers)
    slots = 0
    tallest = 1
    for cell in range(first, first + seen.stacks):
        tiers = min(tiers_at(seen, cell), tiers_at(seen, far_cell(seen, cell)))
        slots = slots + tiers
        tallest = max(tallest, tiers)
    return stock < slots - (tallest - 1)


@inline
def mark_open(seen: Seen, mask: Mask, bays: range) -> int:
    """Mark and count the cells of these bays that have room, and whose own rules allow the drop."""
    source = int(seen.header.source)
    count = 0
    for bay in bays:
        is_open = source != NO_CELL or bay_has_room(seen, bay)
        for cell in cells_of(seen, bay):
            mask[cell] = is_open and cell != source and cell_has_room(seen, cell)
            count += mask[cell]
    if rules_apply(seen):
        for cell in cells_in(seen, bays):
            if mask[cell] and broken_rule(seen, cell) != KEPT:
                count -= 1
                mask[cell] = False
    return count


@hot
def mark_legal(seen: Seen, mask: Mask) -> int:
    """Mark the cells that may take the container in hand, and return their number.

    In an offer to tidy, it may go back on its own stack, but not to the one that it last left.
    """
    source = int(seen.header.source)
    for cell in range(len(seen.ground), len(mask)):
        mask[cell] = False
    count = mark_open(seen, mask, range(seen.bays))
    back = int(seen.queue.came_from) if is_offer(seen) else NO_CELL
    if 0 <= back < len(seen.ground):
        count = count - mask[back]
        mask[back] = False
    if source != NO_CELL and seen.rules.in_bay > 0:
        count = _keep_to_nearest_bay(seen, mask, source)
    if seen.header.two_lengths and count:
        count = _keep_room_to_dig(seen, mask, count)
    if cranes_seen(seen) and seen.rules.at_work:
        count = _keep_within_reach(seen, mask, count)
    if is_offer(seen):
        count = count + 1
        mask[source] = True
    return count


@inline
def is_within_reach(seen: Seen, bay: float) -> bool:
    return not cranes_seen(seen) or seen.rules.first_bay <= bay <= seen.rules.last_bay


@inline
def _keep_within_reach(seen: Seen, mask: Mask, count: int) -> int:
    """Close the bays beyond the crane's reach, unless the container must go to one of them."""
    long = holds_long(seen)
    within = 0
    for closing in (False, True):
        for first in range(0, len(seen.ground), seen.stacks):
            is_within = is_within_reach(seen, bay_position(seen, first, long))
            for cell in range(first, first + seen.stacks if is_within != closing else 0):
                within += mask[cell] and is_within
                mask[cell] &= is_within
        if not (within or is_offer(seen)):
            return count
    return within


@hot
def refusal(seen: Seen, cell: int) -> int:
    """Return the first of the `rules` that closes a cell, for one that `mark_legal` has closed."""
    source = int(seen.header.source)
    bay = cell // seen.stacks
    broken = broken_by_ground(seen, cell)
    if broken == KEPT and (cell == source or not cell_has_room(seen, cell)):
        return NO_ROOM
    if broken == KEPT:
        broken = broken_rule(seen, cell)
    if source == NO_CELL and broken in (KEPT, SHUT) and not bay_has_room(seen, bay):
        return BAY_FULL
    if broken != KEPT:
        return broken
    is_elsewhere = source != NO_CELL and seen.rules.in_bay > 0 and bay != source // seen.stacks
    if is_elsewhere:
        return OTHER_BAY
    is_within = is_within_reach(seen, bay_position(seen, cell, holds_long(seen)))
    return DIGGING_ROOM if is_within else OUT_OF_REACH


@inline
def last_refusal(seen: Seen) -> int:
    """Return the rule that closed the last places for a container that has none."""
    last = KEPT
    for cell in range(len(seen.ground)):
        # A crane's reach never closes the last places.
        last = max(last, min(refusal(seen, cell), DIGGING_ROOM))
    return last


@inline
def _keep_to_nearest_bay(seen: Seen, mask: Mask, source: int) -> int:
    """Close all but the nearest bay with a legal stack, and count what is left.

    A tidying move need not be made, so it never leaves its bay.
    """
    own_bay = source // seen.stacks
    nearest = 0 if is_offer(seen) else seen.bays
    count = 0
    for bay in range(seen.bays):
        for cell in cells_of(seen, bay):
            nearest = min(nearest, abs(bay - own_bay)) if mask[cell] else nearest
    for bay in range(seen.bays):
        for cell in cells_of(seen, bay):
            mask[cell] &= abs(bay - own_bay) == nearest
            count += mask[cell]
    return count


@inline
def room_by_length(seen: Seen) -> tuple[int, int, bool, bool]:
    """Return the free slots for short and for long containers, and whether each is piled up."""
    tiers = seen.tiers
    short_room = 0
    long_room = 0
    short_piled = long_piled = False
    for cell in range(len(seen.ground)):
        height = height_of(seen, cell)
        if seen.ground[cell] == FREE:
            short_room += tiers
            starts_run = not _is_free(seen, cell - seen.stacks)
            long_room += (_free_run(seen, cell, seen.stacks) + 1) // 2 * tiers if starts_run else 0
        elif seen.ground[cell] == SHORT:
            short_room = short_room + tiers - height
            short_piled = short_piled or height > 1
        elif seen.ground[cell] == LONG:
            long_room = long_room + tiers - height
            long_piled = long_piled or height > 1
    return short_room, long_room, short_piled, long_piled


@inline
def _keep_room_to_dig(seen: Seen, mask: Mask, count: int) -> int:
    """Close the drops that leave a length under tiers - 1 free slots, and count the others.

    With that many, any container can be dug out. A blocker with no such drop may take any, for it
    must go somewhere.
    """
    long = holds_long(seen)
    tiers = seen.tiers
    is_blocker = seen.header.source != NO_CELL and not is_offer(seen)
    short_room, long_room, short_piled, long_piled = room_by_length(seen)
    if min(short_room, long_room) >= 4 * tiers:
        return count
    safe = 0
    for closing in (False, True):
        for cell in range(len(seen.ground)):
            if not mask[cell]:
                continue
            shorts = short_room - (not long)
            longs = long_room - long
            begun = seen.ground[cell] != FREE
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
    is_blocker = seen.header.source != NO_CELL
    long = holds_long(seen)
    chosen = NO_CELL
    least = (1e9, 0.0, 0.0)
    for first in range(0, len(seen.heights), seen.stacks):
        bay = bay_position(seen, first, long)
        distance = abs(bay - trip_start(seen, bay))
        for cell in range(first, first + seen.stacks):
            height = float(height_of(seen, cell))
            key = (distance, bay, height) if is_blocker else (height, distance, bay)
            if mask[cell] and key < least:
                chosen = cell
                least = key
    return chosen
