"""Finds places for the container in hand, and closes the unsafe cells to it.

Gaps and named areas look beyond one stack. So they are worked out for each container in hand, and
the rule that closes a cell is written into the observation, where the mask finds it.
"""

from yard_env.core.jit import hot, inline
from yard_env.operations.model.cargo import DANGEROUS, SEPARATED, WIDEST_GAP, code_between, reach_of
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.observation import (
    HELD,
    LONG,
    Seen,
    area_of,
    bays_around,
    cargo_of,
    cells_in,
    filled_slots,
    height_of,
    holds_long,
)
from yard_env.operations.simulator.moves import (
    KEPT,
    NO_KNOWN_PLACE,
    NO_ROOM,
    SHUT,
    TOO_CLOSE,
    held_kinds,
    mark_legal,
)
from yard_env.operations.simulator.state import Yard, extra

REACH = WIDEST_GAP + 1
"""The bays beyond which a stack closes no cell. One of 40 ft stands in the next bay too."""

_code_between = hot(code_between)
_reach_of = hot(reach_of)


@hot
def mark_places(yard: Yard) -> int:
    """Mark the cells that may take the container in hand, and return their number."""
    close_cells(yard, range(yard.seen.bays))
    return mark_legal(yard.seen, yard.mask)


@hot
def has_no_known_place(yard: Yard) -> bool:
    """Return whether the container in hand needs an area that no map names."""
    if yard.rules.lacks_45_ft_area and cargo_of(yard.seen, HELD).forty_five > 0:
        return True
    return held_kinds(yard.seen) & yard.rules.kinds_without_area != 0


@extra()
def close_cells(yard: Yard, bays: range) -> None:
    """Give each cell of these bays the rule that closes it to the container in hand, or KEPT."""
    seen = yard.seen
    is_unplaced = has_no_known_place(yard)
    is_dangerous = held_kinds(seen) & DANGEROUS != 0
    is_needed = is_unplaced or is_dangerous or yard.rules.checks_each_cell
    if not (is_needed or seen.rules.shut_cells):
        return
    # A later rule overwrites an earlier one, so they go from the highest down.
    cells = cells_in(seen, bays)
    for cell in cells:
        _close(seen, cell, SHUT if yard.cells[cell].is_shut else KEPT)
    if is_dangerous:
        _close_near_other_classes(yard, bays)
    if is_unplaced:
        _close_other_bays(seen, cells, yard.boxes[yard.crane.held].slot)
    if yard.rules.checks_each_cell:
        _close_other_lengths(seen, cells)
    closed = 0
    for cell in cells:
        closed += area_of(seen, cell).is_shut != KEPT
    # The other bays may still be closed to an earlier container.
    seen.rules.shut_cells = closed if len(bays) == seen.bays else max(closed, 1)


@inline
def _close(seen: Seen, cell: int, rule: int) -> None:
    area_of(seen, cell).is_shut = rule


@hot
def _close_near_other_classes(yard: Yard, bays: range) -> None:
    seen = yard.seen
    table = yard.rules.segregation
    kinds = held_kinds(yard.seen)
    for cell in cells_in(seen, bays_around(seen, bays, REACH)):
        unseen = yard.cells[cell]
        code = 0
        if unseen.classes or unseen.unclassed:
            code = _code_between(table, kinds, unseen.classes)
            code = max(code, _code_between(table, kinds, unseen.unclassed))
        if int(area_of(seen, cell).stack_kinds) & DANGEROUS:
            for slot in filled_slots(seen, cell):
                other = int(cargo_of(seen, slot).kinds)
                code = max(code, _code_between(table, kinds, other))
        if code >= SEPARATED:
            _close_around(seen, cell, code)
    # While room is made for a blocker, it still lies on its stack.
    waiting = yard.crane.held_aside
    if waiting != NONE and yard.boxes[waiting].slot != NONE:
        code = _code_between(table, kinds, yard.boxes[waiting].kinds)
        if code >= SEPARATED:
            _close_around(seen, yard.boxes[waiting].slot // seen.tiers, code)


@hot
def _close_around(seen: Seen, cell: int, code: int) -> None:
    has_long_bays = seen.held.length > 20 and not seen.header.two_lengths
    rows, bays = _reach_of(code, has_long_bays)
    first_bay = cell // seen.stacks
    own_row = cell % seen.stacks
    last_bay = first_bay + (seen.ground[cell] == LONG)
    for bay in range(max(first_bay - bays, 0), min(last_bay + bays + 1, seen.bays)):
        for row in range(max(own_row - rows, 0), min(own_row + rows + 1, seen.stacks)):
            _close(seen, bay * seen.stacks + row, TOO_CLOSE)


@hot
def _close_other_bays(seen: Seen, cells: range, slot: int) -> None:
    """Leave open only the bay that the container has stood in. An arrival has none."""
    own_bay = slot // seen.tiers // seen.stacks
    for cell in cells:
        if slot == NONE or not own_bay <= cell // seen.stacks <= own_bay + holds_long(seen):
            _close(seen, cell, NO_KNOWN_PLACE)


@hot
def _close_other_lengths(seen: Seen, cells: range) -> None:
    """Keep an odd length, such as 30 ft, to stacks of its own, since its corners fit no other."""
    own_feet = cargo_of(seen, HELD).forty_five
    for cell in cells:
        height = height_of(seen, cell)
        if height:
            top = cargo_of(seen, cell * seen.tiers + height - 1).forty_five
            if own_feet != top and max(own_feet, top) > 1:
                _close(seen, cell, NO_ROOM)
