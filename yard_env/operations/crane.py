"""The crane's lifts: what each does to the ground, and what it takes on the clock."""

from yard_env.kernels.jit import hot
from yard_env.kernels.records import clear, swap
from yard_env.operations import fleet
from yard_env.operations.flow import NONE
from yard_env.operations.ground import stack_on
from yard_env.operations.knowledge import tell_group
from yard_env.operations.moves import bay_position, compiled_trip, zone_of
from yard_env.operations.observation import (
    CLOSED,
    FREE,
    HELD,
    LONG,
    Seen,
    cargo_of,
    container_in,
    height_of,
    marks_of,
    tiers_at,
)
from yard_env.operations.rules import count_cargo, held_kinds
from yard_env.operations.state import RELOCATION, ROOM, TIDY, Yard, is_long, on_the_clock

End = tuple[float, int, int]
"""One end of a lift: its bay from 0, its row from 1, and its tier from 0."""
_stack_on = hot(stack_on)


@hot
def _swap_with_hand(seen: Seen, slot: int) -> None:
    """Exchange what is known of a slot and of the hand, one of which is empty."""
    swap(container_in(seen, slot), seen.held)
    swap(marks_of(seen, slot), marks_of(seen, HELD))
    swap(cargo_of(seen, slot), cargo_of(seen, HELD))


@hot
def swap_hands(yard: Yard) -> None:
    """Set the container in hand aside, or take back the one that was."""
    seen, crane = yard.seen, yard.crane[0]
    crane.held, crane.held_aside = crane.held_aside, crane.held
    swap(seen.held, crane.aside)
    swap(marks_of(seen, HELD), crane.aside_marks)
    swap(cargo_of(seen, HELD), crane.aside_cargo)


@hot
def put_down(yard: Yard, cell: int) -> int:
    """Put the container in hand on a cell, and return its slot."""
    seen, index = yard.seen, yard.crane[0].held
    slot, kinds = cell * seen.tiers + height_of(seen, cell), held_kinds(seen)
    _swap_with_hand(seen, slot)
    _stack_on(seen.ground, seen.heights, seen.stacks, cell, is_long(yard, index))
    count_cargo(seen, cell, kinds, 1)
    yard.box_at[slot], yard.boxes[index].slot, yard.crane[0].held = index, slot, NONE
    return slot


@hot
def pick_up(yard: Yard, cell: int) -> None:
    """Take the top container of a stack in hand."""
    seen = yard.seen
    seen.heights[cell] -= 1
    slot = cell * seen.tiers + height_of(seen, cell)
    _swap_with_hand(seen, slot)
    yard.crane[0].held = yard.box_at[slot]
    count_cargo(seen, cell, held_kinds(seen), -1)
    if seen.heights[cell] == 0:
        if seen.ground[cell] == LONG:
            _uncover(seen, cell + seen.stacks)
        _uncover(seen, cell)


@hot
def _uncover(seen: Seen, cell: int) -> None:
    """An inventory may have a stack on ground that the map closes."""
    seen.ground[cell] = FREE if tiers_at(seen, cell) else CLOSED


@hot
def show_source(yard: Yard, cell: int, still_to_dig: int) -> None:
    """Tell the policy that the container in hand was lifted from this cell."""
    seen, header = yard.seen, yard.seen.header
    header.source, header.still_to_dig = cell, still_to_dig
    header.crane_bay = bay_position(seen, cell, is_long(yard, yard.crane[0].held))
    header.crane_row, header.vessel_to_come = cell % seen.stacks + 1, 0
    seen.queue.call_to_come = 0


@hot
def let_go(yard: Yard) -> None:
    """Take the container in hand out of the block."""
    index, yard.crane[0].held = yard.crane[0].held, NONE
    yard.boxes[index].slot = NONE
    yard.boxes[yard.boxes[index].leader].present -= 1
    clear(yard.seen.held)
    clear(marks_of(yard.seen, HELD))
    clear(cargo_of(yard.seen, HELD))
    tell_group(yard, index)


@hot
def trip_seconds(yard: Yard, bay: float, row: int) -> tuple[float, float]:
    """Return the seconds from where the crane stands: across the rows, and along the bays."""
    crane = yard.crane[0]
    along = compiled_trip(crane.start_seconds, crane.travel_seconds, bay - crane.bay)
    return crane.row_seconds * abs(row - crane.row), along


@hot
def _drive(yard: Yard, bay: float, row: int) -> float:
    across, along = trip_seconds(yard, bay, row)
    yard.status[0].crane_seconds += across
    yard.status[0].crane_seconds += along
    yard.crane[0].bay, yard.crane[0].row = bay, row
    return across + along


@hot
def run_crane(yard: Yard, first: End, last: End, handling: float) -> float:
    """Put a lift on the clock, and return its start. A lone crane's first has no empty trip."""
    crane = yard.crane[0]
    if crane.shares:
        fleet.make_way(yard, first[0], last[0])
    elif crane.lifts == 0:
        crane.bay, crane.row = first[0], first[1]
    handling += crane.hoist_seconds * (2 * yard.seen.tiers - first[2] - last[2])
    started, empty = crane.free_at, _drive(yard, first[0], first[1])
    seconds = handling + empty + _drive(yard, last[0], last[1])
    yard.status[0].crane_seconds += handling
    crane.free_at = on_the_clock(started + seconds)
    if crane.shares:
        fleet.end_lift(yard, first[0], on_the_clock(started + empty))
    return started


@hot
def _end_at(seen: Seen, slot: int, other: int, long: bool) -> End:
    """A truck stands in row 0 of the `other` slot's bay, and is as high as the first tier."""
    if slot == NONE:
        return bay_position(seen, other // seen.tiers, long), 0, 0
    cell = slot // seen.tiers
    return bay_position(seen, cell, long), cell % seen.stacks + 1, slot % seen.tiers


@hot
def lift(yard: Yard, kind: int, index: int, source: int, goal: int) -> None:
    """Count a lift between two slots, or a slot and a truck."""
    seen, crane, status, long = yard.seen, yard.crane[0], yard.status[0], is_long(yard, index)
    handling = crane.rehandle_seconds if kind >= RELOCATION else crane.handling_seconds
    first, last = _end_at(seen, source, goal, long), _end_at(seen, goal, source, long)
    started = run_crane(yard, first, last, handling)
    status.relocations += kind == RELOCATION
    status.tidy_moves += kind == TIDY
    status.room_moves += kind == ROOM
    yard.boxes[index].came_from = NONE if source == NONE else source // seen.tiers
    if crane.lifts < len(yard.lifts):
        record, queue = yard.lifts[crane.lifts], yard.queue[0]
        record.kind, record.container, record.box = kind, yard.boxes[index].container, index
        record.job, record.source, record.goal = queue.job, source, goal
        record.time = started if kind == TIDY else queue.requested
        record.started, record.finished, record.given = started, crane.free_at, queue.clock
        record.crane = yard.fleet[crane.at_work].number if crane.shares else 1
    crane.lifts += 1


@hot
def containers_above(seen: Seen, slot: int) -> int:
    return height_of(seen, slot // seen.tiers) - 1 - slot % seen.tiers


@hot
def seconds_to_serve(yard: Yard, index: int) -> float:
    """Add up the trip to a box's stack, a relocation for each blocker, and the lift's own way.

    Of several cranes it is that of the stack's zone, which must first end its other jobs.
    """
    seen, crane, slot = yard.seen, yard.crane[0], yard.boxes[index].slot
    cell, blockers = slot // seen.tiers, containers_above(seen, slot)
    bay, row = bay_position(seen, cell, is_long(yard, index)), cell % seen.stacks + 1
    across, along = trip_seconds(yard, bay, row)
    empty_trip = across + along if crane.lifts else 0.0
    if crane.shares:
        own = yard.fleet[zone_of(seen, bay)]
        empty_trip = compiled_trip(crane.start_seconds, crane.travel_seconds, bay - own.bay)
        empty_trip += max(own.free_at - yard.queue[0].clock, 0.0)
    hoisting = crane.hoist_seconds * ((blockers + 1) * seen.tiers - slot % seen.tiers)
    return empty_trip + crane.rehandle_seconds * blockers + crane.row_seconds * row + hoisting
