"""Making room: where a container has no legal stack, the crane moves a few others to give it one.

A *site* is one cell, or two that could take a 40 ft stack. The stacks on each site are tried in
turn: their containers go elsewhere one by one, until the waiting container has a place. The trial
is then undone, and the site that took the fewest seconds is cleared for real. No policy is asked.
"""

import numpy as np

from yard_env.kernels.jit import hot, inline, signed
from yard_env.operations.closing import close_cells, mark_places
from yard_env.operations.crane import lift, pick_up, put_down, swap_hands
from yard_env.operations.moves import (
    bay_has_room,
    bay_position,
    cell_has_room,
    gantry_seconds,
)
from yard_env.operations.observation import (
    COVERED,
    FREE,
    HELD,
    NO_CELL,
    Seen,
    cells_of,
    due_of,
    first_due,
    height_of,
    holds_long,
)
from yard_env.operations.rules import KEPT, broken_by_ground, broken_rule, rules_apply
from yard_env.operations.state import MOST_ROOM_MOVES, ROOM, Yard


@hot
def make_room(yard: Yard) -> bool:
    """Give the container in hand a legal stack if a few moves can, and mark its mask."""
    seen, header = yard.seen, yard.seen.header
    # Where all containers are alike, moving one frees only as much room as it takes.
    if not (header.two_lengths or rules_apply(seen)):
        return False
    least, best = np.inf, (NO_CELL, NO_CELL, False)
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
                        least, best = seconds, (near, far, leaves_bay)
                    if seconds < np.inf:
                        break
    if least == np.inf:
        mark_places(yard)
        return False
    _clear(yard, best[0], best[1], best[2], np.inf, True)
    if header.source == NO_CELL:
        header.crane_bay, header.crane_row = yard.crane[0].bay, yard.crane[0].row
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
    seen, crane = yard.seen, yard.crane[0]
    first, second = _stack_over(seen, near), _stack_over(seen, far)
    dug = int(seen.header.source)
    if dug in (first, second) or yard.cells[first].is_covered or yard.cells[second].is_covered:
        return np.inf
    moves, seconds, has_place = 0, 0.0, False
    while not has_place and moves < MOST_ROOM_MOVES:
        source = first if seen.heights[first] else second
        if not seen.heights[source] or seconds + crane.rehandle_seconds >= most_seconds:
            break
        swap_hands(yard)
        pick_up(yard, source)
        index, slot = signed(crane.held), signed(yard.boxes[crane.held].slot)
        close_cells(yard)
        goal = _goal_for(seen, source, near, far, leaves_bay)
        goal_slot = put_down(yard, source if goal == NO_CELL else goal)
        swap_hands(yard)
        if goal == NO_CELL:
            break
        if for_real:
            lift(yard, ROOM, index, slot, goal_slot)
        crane.tried_from[moves], crane.tried_to[moves], moves = source, goal, moves + 1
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
    header, long, own_bay = seen.header, holds_long(seen), source // seen.stacks
    chosen, least, due = NO_CELL, (np.inf, 0.0, 0.0), due_of(seen, HELD)
    for bay in range(seen.bays):
        if leaves_bay if bay == own_bay else not bay_has_room(seen, bay):
            continue
        away = abs(bay_position(seen, bay * seen.stacks, long) - bay_position(seen, source, long))
        for cell in cells_of(seen, bay):
            beside, height = cell + seen.stacks * long, height_of(seen, cell)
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
                chosen, least = cell, key
    return chosen
