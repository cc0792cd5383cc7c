"""Makes room for a container in hand that has no legal stack.

Room is made on a *site*: one cell, or two that could take a 40 ft stack. Each site is tried in
turn: its containers go elsewhere one by one, until the waiting container has a place. The trial
is then undone, and the site that took the fewest seconds is cleared for real. No policy is asked.

A long block has many sites, so a trial looks only at the bays in which it can find anything.
"""

from typing import NamedTuple

import numpy as np

from yard_env.core.jit import double, hot, inline, signed
from yard_env.operations.model.cargo import DANGEROUS
from yard_env.operations.model.observation import (
    COVERED,
    FREE,
    HELD,
    NO_CELL,
    Seen,
    area_of,
    bays_around,
    cells_of,
    due_of,
    first_due,
    height_of,
    holds_long,
)
from yard_env.operations.simulator.cranes import lift, pick_up, put_down, swap_hands
from yard_env.operations.simulator.moves import (
    KEPT,
    bay_has_room,
    broken_by_ground,
    broken_rule,
    cell_has_room,
    gantry_seconds,
    held_kinds,
    mark_open,
    rules_apply,
)
from yard_env.operations.simulator.places import REACH, close_cells, mark_places
from yard_env.operations.simulator.state import MOST_ROOM_MOVES, ROOM, Yard, extra


class Site(NamedTuple):
    near: int
    far: int  # the same cell, or the next bay's
    leaves_bay: bool  # whether its containers must go to another bay


class Scope(NamedTuple):
    """The bays that the trials need to look at."""

    for_hazards: range  # those in which the map takes any dangerous goods
    reach: int  # those on each side of a site, in which clearing it may open a place


@extra(otherwise=False)
def make_room(yard: Yard) -> bool:
    """Give the container in hand a legal stack if a few moves can, and mark its mask."""
    seen = yard.seen
    header = yard.seen.header
    # Where all containers are alike, moving one frees only as much room as it takes.
    if not (header.two_lengths or rules_apply(seen)):
        return False
    least = np.inf
    best = Site(NO_CELL, NO_CELL, False)
    # An open cell is illegal only to keep room to dig, which a move anywhere may give.
    has_open_cell = mark_open(seen, yard.mask, range(seen.bays)) > 0
    scope = Scope(_bays_for_hazards(seen), seen.bays if has_open_cell else REACH + 2)
    for bay in range(seen.bays):
        if not _is_worth_clearing(seen, bay):
            continue
        trip = gantry_seconds(header, bay - header.crane_bay)
        for near in cells_of(seen, bay):
            has_pair = header.two_lengths > 0 and bay + 1 < seen.bays
            for far in range(near, near + seen.stacks * has_pair + 1, seen.stacks):
                # A bay that is full has room only once a container has left it.
                for leaves_bay in (False, True):
                    site = Site(near, far, leaves_bay)
                    seconds, kept_to_bay = _clear(yard, site, scope, least - trip, False)
                    if trip + seconds < least:
                        least = trip + seconds
                        best = site
                    if seconds < np.inf or not kept_to_bay:
                        break
    if least == np.inf:
        mark_places(yard)
        return False
    _clear(yard, best, scope, np.inf, True)
    if header.source == NO_CELL:
        header.crane_bay = yard.crane.bay
        header.crane_row = yard.crane.row
    return True


@inline
def _bays_for_hazards(seen: Seen) -> range:
    first = seen.bays
    end = 0
    for cell in range(len(seen.ground)):
        if int(area_of(seen, cell).takes) & DANGEROUS:
            first = min(first, cell // seen.stacks)
            end = cell // seen.stacks + 1
    return range(min(first, end), end)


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
    yard: Yard, site: Site, scope: Scope, most_seconds: float, for_real: bool
) -> tuple[float, bool]:
    """Move containers off a site until the one in hand has a place.

    Returns the seconds, which are infinite if that fails or takes `most_seconds`, and whether any
    move kept to its bay. A trial leaves the block as it was.
    """
    seen = yard.seen
    crane = yard.crane
    first = _stack_over(seen, site.near)
    second = _stack_over(seen, site.far)
    dug = int(seen.header.source)
    if dug in (first, second) or yard.cells[first].is_covered or yard.cells[second].is_covered:
        return np.inf, False
    bay = site.near // seen.stacks
    nearby = bays_around(seen, range(bay, bay + 1), scope.reach)
    moves = 0
    seconds = 0.0
    has_place = kept_to_bay = False
    while not has_place and moves < MOST_ROOM_MOVES:
        source = first if seen.heights[first] else second
        if not seen.heights[source] or seconds + crane.rehandle_seconds >= most_seconds:
            break
        swap_hands(yard)
        pick_up(yard, source)
        index = signed(crane.held)
        slot = signed(yard.boxes[crane.held].slot)
        goals = scope.for_hazards if held_kinds(seen) & DANGEROUS else range(seen.bays)
        close_cells(yard, bays_around(seen, goals, 1))
        goal = _goal_for(seen, source, site, goals)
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
        kept_to_bay |= bays == 0
        seconds += crane.rehandle_seconds + 2 * gantry_seconds(seen.header, bays)
        close_cells(yard, bays_around(seen, nearby, 1))
        has_place = mark_open(seen, yard.mask, nearby) > 0 and mark_places(yard) > 0
    swap_hands(yard)
    for move in range(0 if for_real else moves, 0, -1):
        pick_up(yard, signed(crane.tried_to[move - 1]))
        put_down(yard, signed(crane.tried_from[move - 1]))
    swap_hands(yard)
    return seconds if has_place else np.inf, kept_to_bay


@inline
def _goal_for(seen: Seen, source: int, site: Site, bays: range) -> int:
    """Choose a legal stack off the site for a container that was lifted from `source`.

    It spares bare ground, and then goes by travel and by the pickups that are known to come first.
    """
    own_bay = source // seen.stacks
    least = (np.inf, 0.0, 0.0, NO_CELL)
    for away in range(max(own_bay - bays.start + 1, bays.stop - own_bay)):
        distance = away if seen.rules.in_bay > 0 else 0.0
        travel = 2 * gantry_seconds(seen.header, double(away))
        if least < (distance, 0.0, travel, NO_CELL):
            break
        for bay in range(own_bay - away, own_bay + away + 1, max(2 * away, 1)):
            if bay in bays and (bay_has_room(seen, bay) if away else not site.leaves_bay):
                for cell in cells_of(seen, bay):
                    if _may_go_to(seen, cell, site):
                        seconds = travel + _risk_on(seen, cell) * seen.header.rehandle_seconds
                        key = (distance, 1.0 * (seen.ground[cell] == FREE), seconds, cell)
                        if key < least:
                            least = key
    return least[-1]


@inline
def _may_go_to(seen: Seen, cell: int, site: Site) -> bool:
    beside = cell + seen.stacks * holds_long(seen)
    if cell in (site.near, site.far) or beside in (site.near, site.far):
        return False
    has_room = cell != seen.header.source and cell_has_room(seen, cell)
    return has_room and broken_rule(seen, cell) == KEPT


@inline
def _risk_on(seen: Seen, cell: int) -> float:
    height = height_of(seen, cell)
    return (first_due(seen, cell, height) < due_of(seen, HELD)) + height / seen.tiers / 2
