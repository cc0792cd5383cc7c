"""The yard's rules for one drop: those of its map, and those that hold for special cargo anywhere.

The mask, making room and the reasons of live advice all ask `broken_rule`. It also reports what
`closing` has found beyond the one stack.
"""

from yard_env.kernels.jit import inline
from yard_env.operations.cargo import (
    DANGEROUS,
    EMPTY,
    OVERSIZE,
    REEFER,
    kinds_needed,
    may_share_a_stack,
)
from yard_env.operations.observation import (
    HELD,
    Seen,
    area_of,
    cargo_of,
    filled_slots,
    height_of,
    holds_long,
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
    near, far = _broken_by_area(seen, cell), _broken_by_area(seen, far_cell(seen, cell))
    return min(near, far) if near and far else max(near, far)


@inline
def _broken_by_stack(seen: Seen, cell: int, ground: int) -> int:
    """Check the stack on a cell against the rules of one cell of its `ground`."""
    kinds, height = held_kinds(seen), height_of(seen, cell)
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
    rules, below, kilograms = seen.rules, 0, 0.0
    for slot in filled_slots(seen, cell):
        below |= int(cargo_of(seen, slot).kinds)
        kilograms += cargo_of(seen, slot).kg
    area_of(seen, cell).stack_kinds = below
    area_of(seen, cell).stack_kg = kilograms
    rules.reefers += change * (kinds & REEFER != 0)
    rules.dangerous += change * (kinds & DANGEROUS != 0)
    rules.oversize += change * (kinds & OVERSIZE != 0)
    rules.empty += change * (kinds & EMPTY != 0)
