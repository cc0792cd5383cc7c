"""The order in which a yard would have its containers collected, given its stacks."""

import numpy as np

from yard_env.kernels.arrays import Ints
from yard_env.kernels.jit import hot, signed
from yard_env.operations.flow import NONE
from yard_env.operations.moves import bay_position, gantry_seconds, zone_of
from yard_env.operations.observation import cranes_seen, height_of, relocation_seconds
from yard_env.operations.state import Yard, hours_of, is_long


@hot
def _seconds_for(yard: Yard, index: int, span: int, bay: float) -> float:
    """Return the seconds to fetch a box next, which are infinite under another of its span.

    A box's `set_span` is 0 unless it has a span, and is negative once it has its turn.
    """
    seen, slot, blockers = yard.seen, signed(yard.boxes[index].slot), 0
    cell = slot // seen.tiers
    for above in range(slot + 1, cell * seen.tiers + height_of(seen, cell)):
        other = yard.boxes[yard.box_at[above]].set_span
        if other == span:
            return np.inf
        if other < 0:  # All above that one have gone by then.
            break
        blockers += 1
    own = bay_position(seen, cell, is_long(yard, index))
    seconds = blockers * relocation_seconds(seen)
    if cranes_seen(seen) > 1:  # Trucks that follow each other should find different cranes.
        is_alike = zone_of(seen, own) == zone_of(seen, bay)
        return seconds + is_alike * seen.header.handling_seconds
    return seconds + gantry_seconds(seen.header, own - bay)


@hot
def put_in_order(yard: Yard, boxes: Ints, spans: Ints) -> None:
    """Reorder these boxes, which stand in the block, within each of their `spans`.

    The spans must rise from 1. Each next box is the quickest to fetch, from the top of each stack.
    So those that need no digging go first, and free their stacks for the others' blockers.
    """
    for at in range(len(boxes)):
        yard.boxes[boxes[at]].set_span = spans[at]
    bay = min(max(yard.crane[0].bay, 0.0), yard.seen.bays - 1.0)
    for turn in range(len(boxes)):
        best, least = turn, np.inf
        for at in range(turn, len(boxes)):
            if spans[at] != spans[turn]:
                break
            seconds = _seconds_for(yard, signed(boxes[at]), signed(spans[turn]), bay)
            if seconds < least:
                best, least = at, seconds
        # The others keep their order, so that a tie changes no truck's time.
        index = signed(boxes[best])
        for at in range(best, turn, -1):
            boxes[at] = boxes[at - 1]
        boxes[turn], box = index, yard.boxes[index]
        box.set_span = NONE
        bay = bay_position(yard.seen, box.slot // yard.seen.tiers, is_long(yard, index))
    for at in range(len(boxes)):
        yard.boxes[boxes[at]].set_span = 0


@hot
def set_times(yard: Yard, day: Ints, events: Ints) -> None:
    """Deal a day's pickup times among its containers, and fill in their bookings.

    `day` has the events that follow a DEALING: a booking for each pickup, in the order of those.
    """
    boxes, spans, count = day["dealt"], day["dealt_span"], 0
    for at in range(len(day)):
        if yard.boxes[day[at].box].slot != NONE and day[at].box != yard.queue[0].job:
            boxes[count], spans[count], count = day[at].box, day[at].span, count + 1
    put_in_order(yard, boxes[:count], spans[:count])
    half_window = yard.seen.header.window_hours / 2
    turn = keeper = 0
    for at in range(len(day)):
        booking, pickup = day[at], events[day[at].pickup]
        if yard.boxes[pickup.box].slot == NONE or pickup.box == yard.queue[0].job:
            booking.kind = NONE  # It is not stacked, and keeps its time.
            continue
        # A truck that misses is booked at its turn, and comes when it would have anyway.
        if yard.boxes[boxes[turn]].misses:
            yard.boxes[boxes[turn]].missed_hours = hours_of(yard, pickup.seconds)
        turn += 1
        if not yard.boxes[pickup.box].misses:
            while yard.boxes[boxes[keeper]].misses:
                keeper += 1
            yard.boxes[boxes[keeper]].time_of, pickup.box = pickup.box, boxes[keeper]
            booking.box, keeper = pickup.box, keeper + 1
            yard.boxes[pickup.box].order = booking.pickup
    for at in range(len(day)):
        box, own = yard.boxes[day[at].box], hours_of(yard, events[day[at].pickup].seconds)
        day[at].appointment = (box.missed_hours if box.misses else own) - half_window
