"""The jobs that wait, and which of them the crane takes next."""

import numpy as np

from yard_env.kernels.jit import hot, inline, signed
from yard_env.operations.flow import NONE
from yard_env.operations.interchange import quickest_mate, trade
from yard_env.operations.service import QUICKEST, TRUCKS_FIRST
from yard_env.operations.state import ARRIVAL, PICKUP, Yard

_SAME_SECONDS = 1e-6


@inline
def has_work(yard: Yard) -> bool:
    queue = yard.queue[0]
    return queue.job != NONE or queue.trucks + queue.arrivals > 0


@inline
def add_arrival(yard: Yard, index: int) -> None:
    queue = yard.queue[0]
    if queue.arrivals:
        yard.boxes[queue.last_arrival].next_arrival = index
    else:
        queue.first_arrival = index
    queue.last_arrival, queue.arrivals = index, queue.arrivals + 1


@hot
def add_truck(yard: Yard, index: int) -> None:
    """A truck that came before its container was stacked keeps its turn."""
    queue, boxes = yard.queue[0], yard.boxes
    before, after = queue.last_truck if queue.trucks else NONE, NONE
    if queue.trucks and boxes[before].truck_turn > boxes[index].truck_turn:
        before, after = NONE, queue.first_truck
        while boxes[after].truck_turn < boxes[index].truck_turn:
            before, after = after, signed(boxes[after].next_truck)
    boxes[index].next_truck, queue.trucks = after, queue.trucks + 1
    if before == NONE:
        queue.first_truck = index
    else:
        boxes[before].next_truck = index
    if after == NONE:
        queue.last_truck = index


@hot
def remove_truck(yard: Yard, index: int) -> None:
    queue, boxes = yard.queue[0], yard.boxes
    before, truck = NONE, queue.first_truck
    while truck != index:
        before, truck = truck, signed(boxes[truck].next_truck)
    if before == NONE:
        queue.first_truck = boxes[index].next_truck
    else:
        boxes[before].next_truck = boxes[index].next_truck
    if queue.last_truck == index:
        queue.last_truck = before
    queue.trucks -= 1


@inline
def _next_truck(yard: Yard) -> int:
    queue = yard.queue[0]
    chosen, least = queue.first_truck, np.inf
    if (
        queue.order == QUICKEST
        and yard.crane[0].free_at - yard.boxes[chosen].called < queue.patience
    ):
        truck = chosen
        for _ in range(queue.trucks):
            seconds = quickest_mate(yard, truck)[1]
            if seconds < least - _SAME_SECONDS:
                chosen, least = truck, seconds
            truck = signed(yard.boxes[truck].next_truck)
    return chosen


@hot
def take_next_job(yard: Yard) -> None:
    queue, boxes = yard.queue[0], yard.boxes
    goes_first = queue.order >= TRUCKS_FIRST or not queue.arrivals
    if queue.trucks and (
        goes_first or boxes[queue.first_truck].truck_turn < boxes[queue.first_arrival].arrival_turn
    ):
        index = _next_truck(yard)
        remove_truck(yard, index)
        mate = quickest_mate(yard, index)[0] if queue.interchange else index
        if mate != index:
            trade(yard, index, mate)
        queue.job, queue.job_kind, queue.requested = index, PICKUP, boxes[index].called
    else:
        index = queue.first_arrival
        queue.first_arrival, queue.arrivals = boxes[index].next_arrival, queue.arrivals - 1
        queue.job, queue.job_kind, queue.requested = index, ARRIVAL, boxes[index].came
