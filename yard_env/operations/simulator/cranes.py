"""The cranes' lifts: what each does to the ground, which crane makes it, and when.

With several cranes, jobs are put on the clock in turn, and none is moved again. A lift reserves the
stretch of bays that it needs, and starts once every earlier reservation within the gap is over. A
crane that would then still stand in the way gives way first. So a job waits only for earlier ones,
which rules out a deadlock.

`yard.track` has, for each half bay, when its last reservation ends. `yard.crane` has the place and
the clock of the crane that is at work. Each crane has an equal share of the bays as its *zone*.
"""

import numpy as np

from yard_env.core.arrays import clear, swap
from yard_env.core.jit import hot
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.ground import stack_on
from yard_env.operations.model.observation import (
    CLOSED,
    FREE,
    HELD,
    LONG,
    NO_CELL,
    Seen,
    cargo_of,
    container_in,
    height_of,
    marks_of,
    tiers_at,
)
from yard_env.operations.simulator.knowledge import leave_group
from yard_env.operations.simulator.moves import (
    bay_position,
    compiled_trip,
    count_cargo,
    held_kinds,
    zone_of,
)
from yard_env.operations.simulator.state import (
    GIVING_WAY,
    RELOCATION,
    ROOM,
    TIDY,
    Yard,
    extra,
    is_long,
    on_the_clock,
)

_AWAY_SECONDS = 40.0
"""For each bay that a job lies outside a crane's zone, so that the cranes keep their zones.

It was chosen on generated flows, for the least sum of the trucks' and the cranes' time.
"""

End = tuple[float, int, int]
"""One end of a lift: its bay from 0, its row from 1, and its tier from 0."""
_stack_on = hot(stack_on)


@hot
def _on_track(yard: Yard, half_bays: float) -> int:
    # A crane may run off the block's ends, and then counts as standing on the last bay.
    return min(max(int(half_bays), 0), 2 * yard.seen.bays - 2)


@hot
def _clear_at(yard: Yard, start: float, other: float) -> float:
    """Return when the last reservation ends that comes within the gap of this stretch."""
    # Two 40 ft stacks one bay apart would stand on the same ground, whatever the gap.
    gap = max(yard.crane.gap, 1.5 * yard.seen.header.two_lengths)
    clear = -np.inf
    first = _on_track(yard, 2 * (min(start, other) - gap) + 1)
    for index in range(first, _on_track(yard, 2 * (max(start, other) + gap) - 1) + 1):
        clear = max(clear, yard.track[index])
    return clear


@hot
def reserve(yard: Yard, start: float, other: float, until: float) -> None:
    for index in range(
        _on_track(yard, 2 * min(start, other)), _on_track(yard, 2 * max(start, other)) + 1
    ):
        yard.track[index] = max(yard.track[index], until)


@hot
def _trip(yard: Yard, bays: float) -> float:
    return compiled_trip(yard.crane.start_seconds, yard.crane.travel_seconds, bays)


@hot
def _reach(yard: Yard, index: int) -> tuple[float, float]:
    """Return the bays that a crane can serve without pushing another off the block."""
    crane = yard.crane
    return index * crane.gap, yard.seen.bays - 1 - (crane.count - 1 - index) * crane.gap


@hot
def _cost_of(yard: Yard, index: int, bay: float, blockers: int) -> float:
    """Add up the seconds until a crane is at a bay, and those that are wasted on that.

    In another's zone, it is in that one's way for the whole job.
    """
    crane = yard.crane
    member = yard.fleet[index]
    now = yard.queue.clock
    free = max(member.free_at, now)
    start = max(free, _clear_at(yard, member.bay, bay))
    wasted = 0.0
    for other in range(crane.count):
        shift = bay + (other - index) * crane.gap - yard.fleet[other].bay
        if shift * (other - index) > 0:
            start = max(start, max(yard.fleet[other].free_at, now) + _trip(yard, shift))
            wasted += _trip(yard, shift)
    width = yard.seen.bays / crane.count
    away = max(abs(bay + 0.5 - (index + 0.5) * width) - width / 2, 0.0)
    seconds = start - now + _trip(yard, bay - member.bay) + wasted + start - free
    if index != zone_of(yard.seen, bay):
        seconds += crane.handling_seconds + 2 * blockers * crane.rehandle_seconds
    # Rounded, so that a tie does not depend on where the clock's zero lies.
    return np.rint(1000 * (seconds + _AWAY_SECONDS * away))


@extra(otherwise=0)
def crane_for(yard: Yard, bay: float, blockers: int) -> int:
    """Choose the crane of the bay's zone, or a neighbour that can be there sooner."""
    crane = yard.crane
    if crane.named != NONE:
        return crane.named
    zone = zone_of(yard.seen, bay)
    chosen = zone
    least = np.inf
    for index in range(max(zone - 1, 0), min(zone + 2, crane.count)):
        first, last = _reach(yard, index)
        cost = _cost_of(yard, index, bay, blockers) if first <= bay <= last else np.inf
        if cost < least:
            chosen = index
            least = cost
    return chosen


@extra()
def put_to_work(yard: Yard, index: int) -> None:
    crane = yard.crane
    member = yard.fleet[index]
    crane.at_work = index
    crane.bay = member.bay
    crane.row = member.row
    crane.free_at = max(member.free_at, yard.queue.clock)
    crane.idle_since = member.idle_since
    crane.has_begun = False


@hot
def release(yard: Yard) -> None:
    yard.crane.at_work = NONE


@extra()
def make_way(yard: Yard, first: float, last: float) -> None:
    """Clear the way for a lift between two bays, and set the clock to when it can start."""
    crane = yard.crane
    if crane.at_work == NONE:
        put_to_work(yard, crane_for(yard, first, 0))
    low = min(crane.bay, first, last)
    high = max(crane.bay, first, last)
    # The outermost go first.
    for other in range(crane.at_work):
        if yard.fleet[other].bay > low - (crane.at_work - other) * crane.gap:
            _give_way(yard, other, low - (crane.at_work - other) * crane.gap)
    for other in range(crane.count - 1, crane.at_work, -1):
        if yard.fleet[other].bay < high + (other - crane.at_work) * crane.gap:
            _give_way(yard, other, high + (other - crane.at_work) * crane.gap)
    start = max(crane.free_at, _clear_at(yard, low, high))
    member = yard.fleet[crane.at_work]
    yard.status.blocked_seconds += start - crane.free_at
    crane.free_at = start
    member.job_starts = member.job_starts if crane.has_begun else start
    crane.has_begun = True


@hot
def _give_way(yard: Yard, index: int, bay: float) -> None:
    crane = yard.crane
    member = yard.fleet[index]
    now = yard.queue.clock
    started = max(member.free_at, now, _clear_at(yard, member.bay, bay))
    seconds = _trip(yard, bay - member.bay)
    member.free_at = on_the_clock(started + seconds)
    reserve(yard, member.bay, bay, member.free_at)
    yard.status.crane_seconds += seconds
    if crane.lifts < len(yard.lifts):
        record = yard.lifts[crane.lifts]
        record.kind = GIVING_WAY
        record.crane = member.number
        record.goal = int(2 * bay)
        record.started = started
        record.finished = member.free_at
        record.given = now
    member.bay = bay
    crane.lifts = crane.lifts + 1


@extra()
def end_lift(yard: Yard, first: float, trip_ends: float) -> None:
    """Reserve the bays of the empty trip, and those of the lift."""
    crane = yard.crane
    member = yard.fleet[yard.crane.at_work]
    reserve(yard, member.bay, first, trip_ends)
    reserve(yard, first, crane.bay, crane.free_at)
    member.bay = crane.bay
    member.row = crane.row
    member.free_at = crane.free_at


@extra(otherwise=0)
def soonest_free(yard: Yard) -> int:
    chosen = 0
    for index in range(1, yard.crane.count):
        now = yard.queue.clock
        if max(yard.fleet[index].free_at, now) < max(yard.fleet[chosen].free_at, now) - 1e-3:
            chosen = index
    return chosen


@extra()
def show_cranes(yard: Yard) -> None:
    """Tell the policy of each crane, and how far the one that has the job may reach."""
    seen = yard.seen
    crane = yard.crane
    now = yard.queue.clock
    rules = seen.rules
    for index in range(crane.count):
        member = yard.fleet[index]
        seen.cranes[index].bay = member.bay
        seen.cranes[index].free_in = np.rint(100 * max(member.free_at - now, 0.0)) / 100
    index = crane.named if crane.at_work == NONE else crane.at_work
    first, last = (0.0, yard.seen.bays - 1.0) if index == NONE else _reach(yard, index)
    if yard.seen.header.source != NO_CELL:
        source = yard.seen.header.crane_bay
        first = min(first, source)
        last = max(last, source)
    rules.at_work = index + 1
    rules.first_bay = first
    rules.last_bay = last


@hot
def show_free_stretch(yard: Yard) -> None:
    """Narrow the reach of the crane at work to where it would disturb no other."""
    crane = yard.crane
    index = yard.crane.at_work
    first, last = _reach(yard, index)
    if index > 0:
        first = max(first, yard.fleet[index - 1].bay + crane.gap)
    if index + 1 < crane.count:
        last = min(last, yard.fleet[index + 1].bay - crane.gap)
    while first <= last and _clear_at(yard, first, crane.bay) > crane.free_at:
        first += 0.5
    while first <= last and _clear_at(yard, last, crane.bay) > crane.free_at:
        last -= 0.5
    yard.seen.rules.first_bay = first
    yard.seen.rules.last_bay = last


@hot
def _swap_with_hand(seen: Seen, slot: int) -> None:
    """Exchange what is known of a slot and of the hand, one of which is empty."""
    swap(container_in(seen, slot), seen.held)
    swap(marks_of(seen, slot), marks_of(seen, HELD))
    swap(cargo_of(seen, slot), cargo_of(seen, HELD))


@hot
def swap_hands(yard: Yard) -> None:
    """Set the container in hand aside, or take back the one that was."""
    seen = yard.seen
    crane = yard.crane
    crane.held, crane.held_aside = crane.held_aside, crane.held
    swap(seen.held, crane.aside)
    swap(marks_of(seen, HELD), crane.aside_marks)
    swap(cargo_of(seen, HELD), crane.aside_cargo)


@hot
def put_down(yard: Yard, cell: int) -> int:
    """Put the container in hand on a cell, and return its slot."""
    seen = yard.seen
    index = yard.crane.held
    slot = cell * seen.tiers + height_of(seen, cell)
    kinds = held_kinds(seen)
    _swap_with_hand(seen, slot)
    _stack_on(seen.ground, seen.heights, seen.stacks, cell, is_long(yard, index))
    count_cargo(seen, cell, kinds, 1)
    yard.box_at[slot] = index
    yard.boxes[index].slot = slot
    yard.crane.held = NONE
    return slot


@hot
def pick_up(yard: Yard, cell: int) -> None:
    """Take the top container of a stack in hand."""
    seen = yard.seen
    seen.heights[cell] -= 1
    slot = cell * seen.tiers + height_of(seen, cell)
    _swap_with_hand(seen, slot)
    yard.crane.held = yard.box_at[slot]
    count_cargo(seen, cell, held_kinds(seen), -1)
    if seen.heights[cell] == 0:
        if seen.ground[cell] == LONG:
            _uncover(seen, cell + seen.stacks)
        _uncover(seen, cell)


@hot
def _uncover(seen: Seen, cell: int) -> None:
    # An inventory may have a stack on ground that the map closes.
    seen.ground[cell] = FREE if tiers_at(seen, cell) else CLOSED


@hot
def show_source(yard: Yard, cell: int, still_to_dig: int) -> None:
    """Tell the policy that the container in hand was lifted from this cell."""
    seen = yard.seen
    header = yard.seen.header
    header.source = cell
    header.still_to_dig = still_to_dig
    header.crane_bay = bay_position(seen, cell, is_long(yard, yard.crane.held))
    header.crane_row = cell % seen.stacks + 1
    header.vessel_to_come = 0
    seen.queue.call_to_come = 0


@hot
def let_go(yard: Yard) -> None:
    """Take the container in hand out of the block."""
    index = yard.crane.held
    yard.crane.held = NONE
    yard.boxes[index].slot = NONE
    clear(yard.seen.held)
    clear(marks_of(yard.seen, HELD))
    clear(cargo_of(yard.seen, HELD))
    leave_group(yard, index)


@hot
def trip_seconds(yard: Yard, bay: float, row: int) -> tuple[float, float]:
    """Return the seconds from where the crane stands: across the rows, and along the bays."""
    crane = yard.crane
    along = compiled_trip(crane.start_seconds, crane.travel_seconds, bay - crane.bay)
    return crane.row_seconds * abs(row - crane.row), along


@hot
def _drive(yard: Yard, bay: float, row: int) -> float:
    across, along = trip_seconds(yard, bay, row)
    yard.status.crane_seconds += across
    yard.status.crane_seconds += along
    yard.crane.bay = bay
    yard.crane.row = row
    return across + along


@hot
def run_crane(yard: Yard, first: End, last: End, handling: float) -> float:
    """Put a lift on the clock, and return its start. A lone crane's first has no empty trip."""
    crane = yard.crane
    if crane.shares:
        make_way(yard, first[0], last[0])
    elif crane.lifts == 0:
        crane.bay = first[0]
        crane.row = first[1]
    handling += crane.hoist_seconds * (2 * yard.seen.tiers - first[2] - last[2])
    started = crane.free_at
    empty = _drive(yard, first[0], first[1])
    seconds = handling + empty + _drive(yard, last[0], last[1])
    yard.status.crane_seconds += handling
    crane.free_at = on_the_clock(started + seconds)
    if crane.shares:
        end_lift(yard, first[0], on_the_clock(started + empty))
    return started


@hot
def _end_at(seen: Seen, slot: int, other: int, long: bool) -> End:
    # A truck stands in row 0 of the `other` slot's bay, and is as high as the first tier.
    if slot == NONE:
        return bay_position(seen, other // seen.tiers, long), 0, 0
    cell = slot // seen.tiers
    return bay_position(seen, cell, long), cell % seen.stacks + 1, slot % seen.tiers


@hot
def lift(yard: Yard, kind: int, index: int, source: int, goal: int) -> None:
    """Count a lift between two slots, or a slot and a truck."""
    seen = yard.seen
    crane = yard.crane
    status = yard.status
    long = is_long(yard, index)
    handling = crane.rehandle_seconds if kind >= RELOCATION else crane.handling_seconds
    first = _end_at(seen, source, goal, long)
    last = _end_at(seen, goal, source, long)
    started = run_crane(yard, first, last, handling)
    status.relocations += kind == RELOCATION
    status.tidy_moves += kind == TIDY
    status.room_moves += kind == ROOM
    yard.boxes[index].came_from = NONE if source == NONE else source // seen.tiers
    if crane.lifts < len(yard.lifts):
        record = yard.lifts[crane.lifts]
        queue = yard.queue
        record.kind = kind
        record.container = yard.boxes[index].container
        record.box = index
        record.job = queue.job
        record.source = source
        record.goal = goal
        record.time = started if kind == TIDY else queue.requested
        record.started = started
        record.finished = crane.free_at
        record.given = queue.clock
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
    seen = yard.seen
    crane = yard.crane
    slot = yard.boxes[index].slot
    cell = slot // seen.tiers
    blockers = containers_above(seen, slot)
    bay = bay_position(seen, cell, is_long(yard, index))
    row = cell % seen.stacks + 1
    across, along = trip_seconds(yard, bay, row)
    empty_trip = across + along if crane.lifts else 0.0
    if crane.shares:
        member = yard.fleet[zone_of(seen, bay)]
        empty_trip = compiled_trip(crane.start_seconds, crane.travel_seconds, bay - member.bay)
        empty_trip += max(member.free_at - yard.queue.clock, 0.0)
    hoisting = crane.hoist_seconds * ((blockers + 1) * seen.tiers - slot % seen.tiers)
    return empty_trip + crane.rehandle_seconds * blockers + crane.row_seconds * row + hoisting
