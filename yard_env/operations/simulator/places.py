"""Finds places for the container in hand: closes the unsafe cells, and makes room if none is left.

Gaps and named areas look beyond one stack. So they are worked out for each container in hand, and
the rule that closes a cell is written into the observation, where the mask finds it.

Room is made on a *site*: one cell, or two that could take a 40 ft stack. Each site is tried in
turn: its containers go elsewhere one by one, until the waiting container has a place. The trial
is then undone, and the site that took the fewest seconds is cleared for real. No policy is asked.
"""

import numpy as np

from yard_env.core.jit import hot, inline, signed
from yard_env.operations.model.cargo import DANGEROUS, SEPARATED, code_between, reach_of
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.observation import (
    COVERED,
    FREE,
    HELD,
    LONG,
    NO_CELL,
    Seen,
    area_of,
    cargo_of,
    cells_of,
    due_of,
    filled_slots,
    first_due,
    height_of,
    holds_long,
)
from yard_env.operations.simulator.cranes import lift, pick_up, put_down, swap_hands
from yard_env.operations.simulator.moves import (
    KEPT,
    NO_KNOWN_PLACE,
    NO_ROOM,
    SHUT,
    TOO_CLOSE,
    bay_has_room,
    bay_position,
    broken_by_ground,
    broken_rule,
    cell_has_room,
    gantry_seconds,
    held_kinds,
    mark_legal,
    rules_apply,
)
from yard_env.operations.simulator.state import MOST_ROOM_MOVES, ROOM, Yard

_code_between = hot(code_between)
_reach_of = hot(reach_of)


@hot
def mark_places(yard: Yard) -> int:
    """Mark the cells that may take the container in hand, and return their number."""
    close_cells(yard)
    return mark_legal(yard.seen, yard.mask)


@hot
def has_no_known_place(yard: Yard) -> bool:
    """Return whether the container in hand needs an area that no map names."""
    if yard.rules.lacks_45_ft_area and cargo_of(yard.seen, HELD).forty_five > 0:
        return True
    return held_kinds(yard.seen) & yard.rules.kinds_without_area != 0


@hot
def close_cells(yard: Yard) -> None:
    """Give each cell the rule that closes it to the container in hand, or KEPT."""
    seen = yard.seen
    is_unplaced = has_no_known_place(yard)
    is_dangerous = held_kinds(seen) & DANGEROUS != 0
    is_needed = is_unplaced or is_dangerous or yard.rules.checks_each_cell
    if not (is_needed or seen.rules.shut_cells):
        return
    # A later rule overwrites an earlier one, so they go from the highest down.
    for cell in range(len(seen.ground)):
        _close(seen, cell, SHUT if yard.cells[cell].is_shut else KEPT)
    if is_dangerous:
        _close_near_other_classes(yard)
    if is_unplaced:
        _close_other_bays(seen, yard.boxes[yard.crane.held].slot)
    if yard.rules.checks_each_cell:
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
    seen = yard.seen
    table = yard.rules.segregation
    kinds = held_kinds(yard.seen)
    for cell in range(len(seen.ground)):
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
def _close_other_bays(seen: Seen, slot: int) -> None:
    """Leave open only the bay that the container has stood in. An arrival has none."""
    own_bay = slot // seen.tiers // seen.stacks
    for cell in range(len(seen.ground)):
        if slot == NONE or not own_bay <= cell // seen.stacks <= own_bay + holds_long(seen):
            _close(seen, cell, NO_KNOWN_PLACE)


@hot
def _close_other_lengths(seen: Seen) -> None:
    """Keep an odd length, such as 30 ft, to stacks of its own, since its corners fit no other."""
    own_feet = cargo_of(seen, HELD).forty_five
    for cell in range(len(seen.ground)):
        height = height_of(seen, cell)
        if height:
            top = cargo_of(seen, cell * seen.tiers + height - 1).forty_five
            if own_feet != top and max(own_feet, top) > 1:
                _close(seen, cell, NO_ROOM)


@hot
def make_room(yard: Yard) -> bool:
    """Give the container in hand a legal stack if a few moves can, and mark its mask."""
    seen = yard.seen
    header = yard.seen.header
    # Where all containers are alike, moving one frees only as much room as it takes.
    if not (header.two_lengths or rules_apply(seen)):
        return False
    least = np.inf
    best = (NO_CELL, NO_CELL, False)
    for bay in range(seen.bays):
        if not _is_worth_clearing(seen, bay):
            continue
        trip = gantry_seconds(header, bay - header.crane_bay)
        for near in cells_of(seen, bay):
            has_pair = header.two_lengths > 0 and bay + 1 < seen.bays
            for far in range(near, near + seen.stacks * has_pair + 1, seen.stacks):
                # A bay that is full has room only once a container has left it.
                for leaves_bay in (False, True):
                    seconds = trip + _clear(yard, near, far, leaves_bay, least - trip, False)
                    if seconds < least:
                        least = seconds
                        best = (near, far, leaves_bay)
                    if seconds < np.inf:
                        break
    if least == np.inf:
        mark_places(yard)
        return False
    _clear(yard, best[0], best[1], best[2], np.inf, True)
    if header.source == NO_CELL:
        header.crane_bay = yard.crane.bay
        header.crane_row = yard.crane.row
    return True


@inline
def _is_worth_clearing(seen: Seen, bay: int) -> bool:
    """Return whether the map lets the container in hand stand anywhere on a bay's ground."""
    first = max(bay - holds_long(seen), 0) * seen.stacks
    for cell in range(first, (bay + 1) * seen.stacks):
        if broken_by_ground(seen, cell) == KEPT:
            return True
    return False


@inline
def _stack_over(seen: Seen, cell: int) -> int:
    return cell - seen.stacks if seen.ground[cell] == COVERED else cell


@hot
def _clear(
    yard: Yard, near: int, far: int, leaves_bay: bool, most_seconds: float, for_real: bool
) -> float:
    """Move containers off a site until the one in hand has a place, and return the seconds.

    They are infinite if that fails, or takes `most_seconds`. A trial leaves the block as it was.
    """
    seen = yard.seen
    crane = yard.crane
    first = _stack_over(seen, near)
    second = _stack_over(seen, far)
    dug = int(seen.header.source)
    if dug in (first, second) or yard.cells[first].is_covered or yard.cells[second].is_covered:
        return np.inf
    moves = 0
    seconds = 0.0
    has_place = False
    while not has_place and moves < MOST_ROOM_MOVES:
        source = first if seen.heights[first] else second
        if not seen.heights[source] or seconds + crane.rehandle_seconds >= most_seconds:
            break
        swap_hands(yard)
        pick_up(yard, source)
        index = signed(crane.held)
        slot = signed(yard.boxes[crane.held].slot)
        close_cells(yard)
        goal = _goal_for(seen, source, near, far, leaves_bay)
        goal_slot = put_down(yard, source if goal == NO_CELL else goal)
        swap_hands(yard)
        if goal == NO_CELL:
            break
        if for_real:
            lift(yard, ROOM, index, slot, goal_slot)
        crane.tried_from[moves] = source
        crane.tried_to[moves] = goal
        moves = moves + 1
        bays = goal // seen.stacks - source // seen.stacks
        seconds += crane.rehandle_seconds + 2 * gantry_seconds(seen.header, bays)
        has_place = mark_places(yard) > 0
    swap_hands(yard)
    for move in range(0 if for_real else moves, 0, -1):
        pick_up(yard, signed(crane.tried_to[move - 1]))
        put_down(yard, signed(crane.tried_from[move - 1]))
    swap_hands(yard)
    return seconds if has_place else np.inf


@inline
def _goal_for(seen: Seen, source: int, near: int, far: int, leaves_bay: bool) -> int:
    """Choose a legal stack off the site for a container that was lifted from `source`.

    It spares bare ground, and then goes by travel and by the pickups that are known to come first.
    """
    header = seen.header
    long = holds_long(seen)
    own_bay = source // seen.stacks
    chosen = NO_CELL
    least = (np.inf, 0.0, 0.0)
    due = due_of(seen, HELD)
    for bay in range(seen.bays):
        if leaves_bay if bay == own_bay else not bay_has_room(seen, bay):
            continue
        away = abs(bay_position(seen, bay * seen.stacks, long) - bay_position(seen, source, long))
        for cell in cells_of(seen, bay):
            beside = cell + seen.stacks * long
            height = height_of(seen, cell)
            is_on_site = cell in (near, far) or beside in (near, far)
            if is_on_site or cell == header.source or not cell_has_room(seen, cell):
                continue
            if broken_rule(seen, cell) != KEPT:
                continue
            risk = (first_due(seen, cell, height) < due) + height / seen.tiers / 2
            seconds = 2 * gantry_seconds(header, away) + risk * header.rehandle_seconds
            key = (
                away if seen.rules.in_bay > 0 else 0.0,
                1.0 * (seen.ground[cell] == FREE),
                seconds,
            )
            if key < least:
                chosen = cell
                least = key
    return chosen
