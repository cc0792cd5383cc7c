"""Feeds a flow's events to the simulator, each when it is asked for."""

import numpy as np

from yard_env.kernels.arrays import Ints
from yard_env.kernels.jit import hot, signed
from yard_env.operations import history
from yard_env.operations import observation as fields
from yard_env.operations.crane import put_down
from yard_env.operations.flow import NONE
from yard_env.operations.knowledge import take_in_hand, tell_group
from yard_env.operations.moves import levelling
from yard_env.operations.observation import NO_CELL
from yard_env.operations.simulator import hear, place, work
from yard_env.operations.state import Arrays, Yard, yard_at

CURSOR = np.dtype([("next", np.int64), ("count", np.int64), ("end", np.float64)])
Feed = tuple[Ints, Ints]
"""For each block, its events and a CURSOR."""


@hot
def _advance(yard: Yard, feed: Feed, row: int, until: int) -> None:
    """Hear the events before number `until`, up to the next decision."""
    events, cursor = feed[0][row], feed[1][row]
    while not work(
        yard, events[cursor.next].seconds if cursor.next < until else np.inf, cursor.end
    ):
        if cursor.next >= until:
            return
        event = events[cursor.next]
        hear(yard, signed(event.kind), signed(event.box), event.seconds, event.appointment)
        cursor.next += 1


@hot
def prepare(
    arrays: Arrays, feed: Feed, row: int, standing: Ints, turns: Ints, warm_up: int
) -> None:
    """Stack the `standing` pairs of box and cell, and play the warm-up, which is not counted."""
    yard = yard_at(arrays, row)
    crane, status = yard.crane[0], yard.status[0]
    for position in range(len(standing)):
        take_in_hand(yard, standing[position, 0])
        if yard.seen.held[fields.DEPARTURE] and turns[position]:
            yard.seen.held[fields.TURN] = turns[position]
        put_down(yard, standing[position, 1])
        status.stock += 1
    # They were stacked by tier, but a group is linked in the order of its boxes.
    for index in standing[:, 0]:
        group = yard.boxes[yard.boxes[index].leader]
        group.latest = max(group.latest, index)
    for index in standing[:, 0]:
        if yard.boxes[yard.boxes[index].leader].latest == index:
            tell_group(yard, index)
    history.publish(yard.tallies, yard.seen, status.now, status.stock)
    _advance(yard, feed, row, warm_up)
    while crane.held != NONE:
        place(yard, levelling(yard.seen, yard.mask))
        _advance(yard, feed, row, warm_up)
    status.crane_seconds, status.truck_wait_seconds, status.containers = 0.0, 0.0, status.stock
    status.pickups = status.relocations = status.turned_away = status.sent_away = 0
    crane.lifts, crane.free_at, yard.queue[0].jobs_done = 0, -np.inf, 0
    yard.seen.header[fields.DECISIONS] = 0


@hot
def step(arrays: Arrays, feed: Feed, row: int, cell: int) -> bool:
    """Place the container in hand, if there is one. Returns whether another decision follows.

    With none left, every action is allowed.
    """
    yard = yard_at(arrays, row)
    if yard.crane[0].held != NONE:
        place(yard, cell)
    _advance(yard, feed, row, feed[1][row].count)
    if yard.crane[0].held == NONE:
        yard.seen.header[fields.SOURCE] = NO_CELL
        for action in range(len(yard.mask)):
            yard.mask[action] = True
    return yard.crane[0].held != NONE
