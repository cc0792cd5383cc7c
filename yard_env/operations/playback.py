"""Feeds a flow's events to the simulator, each when it is asked for."""

import numpy as np

from yard_env.kernels.arrays import Ints
from yard_env.kernels.jit import branching, hot, signed
from yard_env.operations import history
from yard_env.operations.crane import put_down
from yard_env.operations.flow import NONE
from yard_env.operations.knowledge import take_in_hand, tell_group
from yard_env.operations.moves import levelling
from yard_env.operations.observation import NO_CELL
from yard_env.operations.ordering import set_times
from yard_env.operations.simulator import hear, place, work
from yard_env.operations.state import DEALING, Arrays, Yard, yard_at

CURSOR = np.dtype(
    [("next", np.int64), ("count", np.int64), ("end", np.float64), ("is_warm_up", np.int64)]
)
"""Events are heard from `next` up to `count`. The crane may tidy until the time `end`."""
Feed = tuple[Ints, Ints]
"""For each block, its events and a CURSOR."""


@hot
def _advance(yard: Yard, feed: Feed, row: int) -> None:
    """Hear events up to the next decision."""
    events, cursor = feed[0][row], feed[1][row]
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


@hot
def stack_up(arrays: Arrays, row: int, standing: Ints, turns: Ints) -> None:
    """Put the opening stock in place. `standing` has pairs of box and cell, from the ground up."""
    yard = yard_at(arrays, row)
    status = yard.status[0]
    for position in range(len(standing)):
        take_in_hand(yard, standing[position, 0])
        if yard.seen.held.departure and turns[position]:
            yard.seen.held.turn = turns[position]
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


@branching
def step(arrays: Arrays, feed: Feed, row: int, cell: int) -> bool:
    """Place the container in hand, if there is one. Returns whether another decision follows.

    With none left, every action is allowed. A warm-up is played to its end, by levelling. It has
    no kernel of its own, because that would compile the whole simulator a second time.
    """
    yard, is_warm_up = yard_at(arrays, row), feed[1][row].is_warm_up
    while True:
        if yard.crane[0].held != NONE:
            place(yard, levelling(yard.seen, yard.mask) if is_warm_up else cell)
        _advance(yard, feed, row)
        if not is_warm_up or yard.crane[0].held == NONE:
            break
    if yard.crane[0].held == NONE:
        yard.seen.header.source = NO_CELL
        for action in range(len(yard.mask)):
            yard.mask[action] = True
    return yard.crane[0].held != NONE
