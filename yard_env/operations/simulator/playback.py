"""Feeds a flow's events to the simulator, each when it is asked for, and deals out set times."""

import numpy as np

from yard_env.core.arrays import Ints
from yard_env.core.jit import branching, hot, signed
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.observation import (
    NO_CELL,
    cranes_seen,
    height_of,
    relocation_seconds,
)
from yard_env.operations.simulator import history
from yard_env.operations.simulator.cranes import put_down
from yard_env.operations.simulator.events import hear, place, work
from yard_env.operations.simulator.knowledge import join_group, take_in_hand
from yard_env.operations.simulator.moves import bay_position, gantry_seconds, levelling, zone_of
from yard_env.operations.simulator.state import (
    DEALING,
    Arrays,
    Yard,
    extra,
    hours_of,
    is_long,
    yard_at,
)

CURSOR = np.dtype(
    [("next", np.int64), ("count", np.int64), ("end", np.float64), ("is_warm_up", np.int64)]
)
"""Events are heard from `next` up to `count`. The crane may tidy until the time `end`."""
Feed = tuple[Ints, Ints]
"""For each block, its events and a CURSOR."""


@hot
def _seconds_for(yard: Yard, index: int, span: int, bay: float) -> float:
    """Return the seconds to fetch a box next, which are infinite under another of its span.

    A box's `set_span` is 0 unless it has a span, and is negative once it has its turn.
    """
    seen = yard.seen
    slot = signed(yard.boxes[index].slot)
    blockers = 0
    cell = slot // seen.tiers
    for above in range(slot + 1, cell * seen.tiers + height_of(seen, cell)):
        other = yard.boxes[yard.box_at[above]].set_span
        if other == span:
            return np.inf
        if other < 0:  # All above that one have gone by then.
            break
        blockers += 1
    own_bay = bay_position(seen, cell, is_long(yard, index))
    seconds = blockers * relocation_seconds(seen)
    if cranes_seen(seen) > 1:  # Trucks that follow each other should find different cranes.
        is_alike = zone_of(seen, own_bay) == zone_of(seen, bay)
        return seconds + is_alike * seen.header.handling_seconds
    return seconds + gantry_seconds(seen.header, own_bay - bay)


@hot
def put_in_order(yard: Yard, boxes: Ints, spans: Ints) -> None:
    """Reorder these boxes, which stand in the block, within each of their `spans`.

    The spans must rise from 1. Each next box is the quickest to fetch, from the top of each stack.
    So those that need no digging go first, and free their stacks for the others' blockers.
    """
    for position in range(len(boxes)):
        yard.boxes[boxes[position]].set_span = spans[position]
    bay = min(max(yard.crane.bay, 0.0), yard.seen.bays - 1.0)
    for turn in range(len(boxes)):
        best = turn
        least = np.inf
        for position in range(turn, len(boxes)):
            if spans[position] != spans[turn]:
                break
            seconds = _seconds_for(yard, signed(boxes[position]), signed(spans[turn]), bay)
            if seconds < least:
                best = position
                least = seconds
        # The others keep their order, so that a tie changes no truck's time.
        index = signed(boxes[best])
        for position in range(best, turn, -1):
            boxes[position] = boxes[position - 1]
        boxes[turn] = index
        box = yard.boxes[index]
        box.set_span = NONE
        bay = bay_position(yard.seen, box.slot // yard.seen.tiers, is_long(yard, index))
    for position in range(len(boxes)):
        yard.boxes[boxes[position]].set_span = 0


@extra()
def set_times(yard: Yard, day: Ints, events: Ints) -> None:
    """Deal a day's pickup times among its containers, and fill in their bookings.

    `day` has the events that follow a DEALING: a booking for each pickup, in the order of those.
    """
    boxes = day["dealt"]
    spans = day["dealt_span"]
    count = 0
    for index in range(len(day)):
        if yard.boxes[day[index].box].slot != NONE and day[index].box != yard.queue.job:
            boxes[count] = day[index].box
            spans[count] = day[index].span
            count = count + 1
    put_in_order(yard, boxes[:count], spans[:count])
    half_window = yard.seen.header.window_hours / 2
    turn = keeper = 0
    for index in range(len(day)):
        booking = day[index]
        pickup = events[day[index].pickup]
        if yard.boxes[pickup.box].slot == NONE or pickup.box == yard.queue.job:
            booking.kind = NONE  # It is not stacked, and keeps its time.
            continue
        # A truck that misses is booked at its turn, and comes when it would have anyway.
        if yard.boxes[boxes[turn]].misses:
            yard.boxes[boxes[turn]].missed_hours = hours_of(yard, pickup.seconds)
        turn += 1
        if not yard.boxes[pickup.box].misses:
            while yard.boxes[boxes[keeper]].misses:
                keeper += 1
            yard.boxes[boxes[keeper]].time_of = pickup.box
            pickup.box = boxes[keeper]
            booking.box = pickup.box
            keeper = keeper + 1
            yard.boxes[pickup.box].order = booking.pickup
    for index in range(len(day)):
        box = yard.boxes[day[index].box]
        own_hours = hours_of(yard, events[day[index].pickup].seconds)
        day[index].appointment = (box.missed_hours if box.misses else own_hours) - half_window


@hot
def _advance(yard: Yard, feed: Feed, row: int) -> None:
    """Hear events up to the next decision."""
    events = feed[0][row]
    cursor = feed[1][row]
    until = cursor.count
    while not work(
        yard, events[cursor.next].seconds if cursor.next < until else np.inf, cursor.end
    ):
        if cursor.next >= until:
            return
        event = events[cursor.next]
        cursor.next += 1
        if event.kind == DEALING:
            set_times(yard, events[cursor.next : cursor.next + event.box], events)
        elif event.kind != NONE:
            hear(yard, signed(event.kind), signed(event.box), event.seconds, event.appointment)


@branching
def stack_up(arrays: Arrays, row: int, members: Ints, standing: Ints, turns: Ints) -> None:
    """Put the opening stock in place.

    `members` are its boxes in the order of their arrival. `standing` has pairs of a box and its
    cell, from the ground up.
    """
    yard = yard_at(arrays, row)
    status = yard.status
    for index in members:
        join_group(yard, index)
    for position in range(len(standing)):
        take_in_hand(yard, standing[position, 0])
        if yard.seen.held.departure and turns[position]:
            yard.seen.held.turn = turns[position]
        put_down(yard, standing[position, 1])
        status.stock += 1
    history.publish(yard.tallies, yard.seen, status.now, status.stock)


@branching
def step(arrays: Arrays, feed: Feed, row: int, cell: int) -> bool:
    """Place the container in hand, if there is one. Returns whether another decision follows.

    With none left, every action is allowed. A warm-up is played to its end, by levelling. It has
    no kernel of its own, because that would compile the whole simulator a second time.
    """
    yard = yard_at(arrays, row)
    is_warm_up = feed[1][row].is_warm_up
    while True:
        if yard.crane.held != NONE:
            place(yard, levelling(yard.seen, yard.mask) if is_warm_up else cell)
        _advance(yard, feed, row)
        if not is_warm_up or yard.crane.held == NONE:
            break
    if yard.crane.held == NONE:
        yard.seen.header.source = NO_CELL
        for action in range(len(yard.mask)):
            yard.mask[action] = True
    return yard.crane.held != NONE
