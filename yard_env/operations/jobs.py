"""The jobs that wait, and which of them is taken next."""

import numpy as np

from yard_env.kernels.jit import hot, signed
from yard_env.operations.crane import containers_above
from yard_env.operations.fleet import crane_for, soonest_free
from yard_env.operations.flow import NONE
from yard_env.operations.interchange import quickest_mate, trade
from yard_env.operations.moves import bay_position, zone_of
from yard_env.operations.settings import LOG, QUICKEST, TRUCKS_FIRST
from yard_env.operations.state import ARRIVAL, PICKUP, Yard, is_long, now_of

_SAME_SECONDS = 1e-6


@hot
def has_work(yard: Yard) -> bool:
    queue = yard.queue[0]
    return queue.job != NONE or queue.trucks + queue.arrivals > 0


@hot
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


@hot
def _has_a_crane(yard: Yard, truck: int, may_queue: bool) -> bool:
    """Return whether one of several cranes can start on a truck now, or next if it `may_queue`."""
    index = quickest_mate(yard, truck)[0] if yard.queue[0].interchange else truck
    bay = bay_position(yard.seen, yard.boxes[index].slot // yard.seen.tiers, is_long(yard, index))
    blockers = containers_above(yard.seen, signed(yard.boxes[index].slot))
    for helps in (False, True):
        own = yard.fleet[crane_for(yard, bay, blockers) if helps else zone_of(yard.seen, bay)]
        if (own.job_starts if may_queue else own.free_at) <= yard.queue[0].clock:
            return True
    return False


@hot
def _next_truck(yard: Yard, may_queue: bool) -> int:
    queue, chosen, least = yard.queue[0], NONE, np.inf
    truck, is_any = queue.first_truck, not yard.crane[0].shares or queue.order == LOG
    for _ in range(queue.trucks):
        if is_any or _has_a_crane(yard, truck, may_queue):
            has_patience = now_of(yard) - yard.boxes[truck].called < queue.patience
            if queue.order != QUICKEST or (chosen == NONE and not has_patience):
                return truck
            seconds = quickest_mate(yard, truck)[1]
            if seconds < least - _SAME_SECONDS:
                chosen, least = truck, seconds
        truck = signed(yard.boxes[truck].next_truck)
    return chosen


@hot
def _goes_first(yard: Yard, truck: int) -> bool:
    queue, boxes = yard.queue[0], yard.boxes
    return truck != NONE and (
        queue.order >= TRUCKS_FIRST
        or not queue.arrivals
        or boxes[truck].truck_turn < boxes[queue.first_arrival].arrival_turn
    )


@hot
def _take(yard: Yard, truck: int) -> None:
    """Begin a truck's job, or with NONE that of the first arrival."""
    queue, boxes = yard.queue[0], yard.boxes
    if truck != NONE:
        remove_truck(yard, truck)
        mate = quickest_mate(yard, truck)[0] if queue.interchange else truck
        if mate != truck:
            trade(yard, truck, mate)
        queue.job, queue.job_kind, queue.requested = truck, PICKUP, boxes[truck].called
    else:
        index = queue.first_arrival
        queue.first_arrival, queue.arrivals = boxes[index].next_arrival, queue.arrivals - 1
        queue.job, queue.job_kind, queue.requested = index, ARRIVAL, boxes[index].came


@hot
def take_next_job(yard: Yard, horizon: float) -> bool:
    """Return whether a job is now in hand. If not, the event at `horizon` may have a say in it."""
    queue = yard.queue[0]
    if yard.crane[0].shares and queue.order != LOG:
        return _take_for_a_free_crane(yard, horizon)
    truck = _next_truck(yard, False)
    _take(yard, truck if _goes_first(yard, truck) else NONE)
    return True


@hot
def _take_for_a_free_crane(yard: Yard, horizon: float) -> bool:
    """Choose among the trucks whose cranes are free, and the first arrival.

    An arrival's stack may lie with a busy crane. So only one arrival at a time waits for its crane,
    and a truck that is ahead of it first gets the next turn of its own.
    """
    queue = yard.queue[0]
    now = max(queue.clock, yard.fleet[soonest_free(yard)].free_at)
    while now < horizon:
        queue.clock = now
        truck = _next_truck(yard, False)
        if queue.arrivals and queue.arrival_starts <= now and not _goes_first(yard, truck):
            truck = _next_truck(yard, True)
            _take(yard, truck if _goes_first(yard, truck) else NONE)
            return True
        if truck != NONE:
            _take(yard, truck)
            return True
        now = queue.arrival_starts if queue.arrival_starts > now else np.inf
        for index in range(yard.crane[0].count):
            if queue.clock < yard.fleet[index].free_at < now:
                now = yard.fleet[index].free_at
    return False
