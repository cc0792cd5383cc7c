"""Closes the cells on which the container in hand is not known to be safe.

These rules look beyond one stack. So the simulator works them out for each container that it takes
in hand, and writes the rule that closes a cell into the observation, where the mask finds it.
"""

from yard_env.kernels.jit import hot, inline
from yard_env.operations import segregation
from yard_env.operations.cargo import DANGEROUS
from yard_env.operations.flow import NONE
from yard_env.operations.moves import mark_legal
from yard_env.operations.observation import (
    HELD,
    LONG,
    Seen,
    area_of,
    cargo_of,
    filled_slots,
    height_of,
    holds_long,
)
from yard_env.operations.rules import KEPT, NO_KNOWN_PLACE, NO_ROOM, SHUT, TOO_CLOSE, held_kinds
from yard_env.operations.state import Yard

_code_between = hot(segregation.code_between)
_reach_of = hot(segregation.reach_of)


@hot
def mark_places(yard: Yard) -> int:
    """Mark the cells that may take the container in hand, and return their number."""
    close_cells(yard)
    return mark_legal(yard.seen, yard.mask)


@hot
def has_no_known_place(yard: Yard) -> bool:
    """Return whether the container in hand needs an area that no map names."""
    seen, rules = yard.seen, yard.rules[0]
    if rules.lacks_45_ft_area and cargo_of(seen, HELD).forty_five > 0:
        return True
    return held_kinds(seen) & rules.kinds_without_area != 0


@hot
def close_cells(yard: Yard) -> None:
    """Give each cell the rule that closes it to the container in hand, or KEPT."""
    seen = yard.seen
    is_unplaced, is_dangerous = has_no_known_place(yard), held_kinds(seen) & DANGEROUS != 0
    is_needed = is_unplaced or is_dangerous or yard.rules[0].checks_each_cell
    if not (is_needed or seen.rules.shut_cells):
        return
    # A later rule overwrites an earlier one, so they go from the highest down.
    for cell in range(len(seen.ground)):
        _close(seen, cell, SHUT if yard.cells[cell].is_shut else KEPT)
    if is_dangerous:
        _close_near_other_classes(yard)
    if is_unplaced:
        _close_other_bays(seen, yard.boxes[yard.crane[0].held].slot)
    if yard.rules[0].checks_each_cell:
        _close_other_lengths(seen)
    closed = 0
    for cell in range(len(seen.ground)):
        closed += area_of(seen, cell).is_shut != KEPT
    seen.rules.shut_cells = closed


@inline
def _close(seen: Seen, cell: int, rule: int) -> None:
    area_of(seen, cell).is_shut = rule


@hot
def _close_near_other_classes(yard: Yard) -> None:
    seen, table, kinds = yard.seen, yard.rules[0].segregation, held_kinds(yard.seen)
    for cell in range(len(seen.ground)):
        unseen, code = yard.cells[cell], 0
        if unseen.classes or unseen.unclassed:
            code = _code_between(table, kinds, unseen.classes)
            code = max(code, _code_between(table, kinds, unseen.unclassed))
        if int(area_of(seen, cell).stack_kinds) & DANGEROUS:
            for slot in filled_slots(seen, cell):
                other = int(cargo_of(seen, slot).kinds)
                code = max(code, _code_between(table, kinds, other))
        if code >= segregation.SEPARATED:
            _close_around(seen, cell, code)
    # While room is made for a blocker, it still lies on its stack.
    waiting = yard.crane[0].held_aside
    if waiting != NONE and yard.boxes[waiting].slot != NONE:
        code = _code_between(table, kinds, yard.boxes[waiting].kinds)
        if code >= segregation.SEPARATED:
            _close_around(seen, yard.boxes[waiting].slot // seen.tiers, code)


@hot
def _close_around(seen: Seen, cell: int, code: int) -> None:
    has_long_bays = seen.held.length > 20 and not seen.header.two_lengths
    rows, bays = _reach_of(code, has_long_bays)
    first_bay, own_row = cell // seen.stacks, cell % seen.stacks
    last_bay = first_bay + (seen.ground[cell] == LONG)
    for bay in range(max(first_bay - bays, 0), min(last_bay + bays + 1, seen.bays)):
        for row in range(max(own_row - rows, 0), min(own_row + rows + 1, seen.stacks)):
            _close(seen, bay * seen.stacks + row, TOO_CLOSE)


@hot
def _close_other_bays(seen: Seen, slot: int) -> None:
    """Leave open only the bay that the container has stood in. An arrival has none."""
    own_bay = slot // seen.tiers // seen.stacks
    for cell in range(len(seen.ground)):
        if slot == NONE or not own_bay <= cell // seen.stacks <= own_bay + holds_long(seen):
            _close(seen, cell, NO_KNOWN_PLACE)


@hot
def _close_other_lengths(seen: Seen) -> None:
    """Keep an odd length, such as 30 ft, to stacks of its own, since its corners fit no other."""
    own = cargo_of(seen, HELD).forty_five
    for cell in range(len(seen.ground)):
        height = height_of(seen, cell)
        if height:
            top = cargo_of(seen, cell * seen.tiers + height - 1).forty_five
            if own != top and max(own, top) > 1:
                _close(seen, cell, NO_ROOM)
