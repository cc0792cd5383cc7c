"""What the crane does next: which waiting job, which container of a group, or a tidying move.

An idle crane *offers* the policy each top container that covers one due sooner. The policy moves it
to another stack, or declines by choosing its own. No offer depends on when the next job comes.
"""

import numpy as np

from yard_env.core.arrays import swap
from yard_env.core.jit import hot, signed
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.observation import (
    LONG,
    NEVER,
    container_in,
    due_of,
    first_due,
    height_of,
    marks_of,
)
from yard_env.operations.model.settings import LOG, QUICKEST, TRUCKS_FIRST
from yard_env.operations.simulator.cranes import (
    containers_above,
    crane_for,
    pick_up,
    put_down,
    put_to_work,
    release,
    seconds_to_serve,
    show_cranes,
    show_free_stretch,
    show_source,
    soonest_free,
    trip_seconds,
)
from yard_env.operations.simulator.knowledge import pass_time
from yard_env.operations.simulator.moves import bay_position, is_within_reach, zone_of
from yard_env.operations.simulator.places import mark_places
from yard_env.operations.simulator.state import (
    ARRIVAL,
    EVERY_CRANE,
    PICKUP,
    Yard,
    extra,
    is_long,
    now_of,
)

_SAME_SECONDS = 1e-6

_SECONDS_BETWEEN_OFFERS = HOUR
"""Of one container, unless its stack gets a booking."""


@hot
def _first_mate(yard: Yard, index: int) -> int:
    """Return the first box that may trade with this one. The others follow by `earlier`."""
    group = yard.boxes[yard.boxes[index].leader]
    return signed(group.latest if yard.queue.interchange else NONE)


@hot
def _can_trade(yard: Yard, index: int, mate: int) -> bool:
    box = yard.boxes[mate]
    is_alike = box.slot != NONE and box.length == yard.boxes[index].length
    return is_alike and mate != yard.queue.job


@extra()
def trade(yard: Yard, index: int, mate: int) -> None:
    seen = yard.seen
    box = yard.boxes[index]
    other = yard.boxes[mate]
    swap(container_in(seen, box.slot), container_in(seen, other.slot))
    swap(marks_of(seen, box.slot), marks_of(seen, other.slot))
    box.slot, other.slot = other.slot, box.slot
    box.container, other.container = other.container, box.container
    box.came_from, other.came_from = other.came_from, box.came_from
    box.tidied_after, other.tidied_after = other.tidied_after, box.tidied_after
    yard.box_at[box.slot] = index
    yard.box_at[other.slot] = mate


@extra(otherwise=(0, 0.0))
def quickest_mate(yard: Yard, index: int) -> tuple[int, float]:
    """Return the box whose container this one's truck could get soonest, and those seconds."""
    best = index
    least = seconds_to_serve(yard, index)
    mate = _first_mate(yard, index)
    while mate != NONE:
        seconds = seconds_to_serve(yard, mate) if _can_trade(yard, index, mate) else least
        if seconds < least:
            best = mate
            least = seconds
        mate = signed(yard.boxes[mate].earlier)
    return best, least


@hot
def _blockers(yard: Yard, slot: int, due: float) -> int:
    seen = yard.seen
    count = 0
    for above in range(slot + 1, slot - slot % seen.tiers + height_of(seen, slot // seen.tiers)):
        count += due_of(seen, above) > due
    return count


@extra()
def line_up(yard: Yard, index: int) -> None:
    """Move a group's appointment to the container of the group that is least buried.

    A box that is due later gives way, and then looks for another in its turn.
    """
    while index != yard.queue.job and _first_mate(yard, index) != NONE:
        slot = signed(yard.boxes[index].slot)
        mate = _first_mate(yard, index)
        due = due_of(yard.seen, slot)
        best = index
        fewest = _blockers(yard, slot, due) if due < NEVER else 0
        while mate != NONE and fewest:
            other = signed(yard.boxes[mate].slot)
            gives_way = _can_trade(yard, index, mate) and due_of(yard.seen, other) > due
            blockers = _blockers(yard, other, due) if gives_way else fewest
            if blockers < fewest:
                best = mate
                fewest = blockers
            mate = signed(yard.boxes[mate].earlier)
        if best == index:
            return
        trade(yard, index, best)
        index = best


@hot
def has_work(yard: Yard) -> bool:
    queue = yard.queue
    return queue.job != NONE or queue.trucks + queue.arrivals > 0


@hot
def add_arrival(yard: Yard, index: int) -> None:
    queue = yard.queue
    if queue.arrivals:
        yard.boxes[queue.last_arrival].next_arrival = index
    else:
        queue.first_arrival = index
    queue.last_arrival = index
    queue.arrivals = queue.arrivals + 1


@hot
def add_truck(yard: Yard, index: int) -> None:
    # A truck that came before its container was stacked keeps its turn.
    queue = yard.queue
    boxes = yard.boxes
    before = queue.last_truck if queue.trucks else NONE
    after = NONE
    if queue.trucks and boxes[before].truck_turn > boxes[index].truck_turn:
        before = NONE
        after = queue.first_truck
        while boxes[after].truck_turn < boxes[index].truck_turn:
            before = after
            after = signed(boxes[after].next_truck)
    boxes[index].next_truck = after
    queue.trucks = queue.trucks + 1
    if before == NONE:
        queue.first_truck = index
    else:
        boxes[before].next_truck = index
    if after == NONE:
        queue.last_truck = index


@hot
def remove_truck(yard: Yard, index: int) -> None:
    queue = yard.queue
    boxes = yard.boxes
    before = NONE
    truck = queue.first_truck
    while truck != index:
        before = truck
        truck = signed(boxes[truck].next_truck)
    if before == NONE:
        queue.first_truck = boxes[index].next_truck
    else:
        boxes[before].next_truck = boxes[index].next_truck
    if queue.last_truck == index:
        queue.last_truck = before
    queue.trucks -= 1


@extra(otherwise=True)
def _has_a_crane(yard: Yard, truck: int, may_queue: bool) -> bool:
    """Return whether one of several cranes can start on a truck now, or next if it `may_queue`."""
    index = quickest_mate(yard, truck)[0] if yard.queue.interchange else truck
    bay = bay_position(yard.seen, yard.boxes[index].slot // yard.seen.tiers, is_long(yard, index))
    blockers = containers_above(yard.seen, signed(yard.boxes[index].slot))
    for helps in (False, True):
        member = yard.fleet[crane_for(yard, bay, blockers) if helps else zone_of(yard.seen, bay)]
        if (member.job_starts if may_queue else member.free_at) <= yard.queue.clock:
            return True
    return False


@hot
def _next_truck(yard: Yard, may_queue: bool) -> int:
    queue = yard.queue
    chosen = NONE
    least = np.inf
    truck = queue.first_truck
    is_any = not yard.crane.shares or queue.order == LOG
    for _ in range(queue.trucks):
        if is_any or _has_a_crane(yard, truck, may_queue):
            has_patience = now_of(yard) - yard.boxes[truck].called < queue.patience
            if queue.order != QUICKEST or (chosen == NONE and not has_patience):
                return truck
            seconds = quickest_mate(yard, truck)[1]
            if seconds < least - _SAME_SECONDS:
                chosen = truck
                least = seconds
        truck = signed(yard.boxes[truck].next_truck)
    return chosen


@hot
def _goes_first(yard: Yard, truck: int) -> bool:
    queue = yard.queue
    boxes = yard.boxes
    return truck != NONE and (
        queue.order >= TRUCKS_FIRST
        or not queue.arrivals
        or boxes[truck].truck_turn < boxes[queue.first_arrival].arrival_turn
    )


@hot
def _take(yard: Yard, truck: int) -> None:
    """Begin a truck's job, or with NONE that of the first arrival."""
    queue = yard.queue
    boxes = yard.boxes
    if truck != NONE:
        remove_truck(yard, truck)
        mate = quickest_mate(yard, truck)[0] if queue.interchange else truck
        if mate != truck:
            trade(yard, truck, mate)
        queue.job = truck
        queue.job_kind = PICKUP
        queue.requested = boxes[truck].called
    else:
        index = queue.first_arrival
        queue.first_arrival = boxes[index].next_arrival
        queue.arrivals = queue.arrivals - 1
        queue.job = index
        queue.job_kind = ARRIVAL
        queue.requested = boxes[index].came


@hot
def take_next_job(yard: Yard, horizon: float) -> bool:
    """Return whether a job is now in hand. If not, the event at `horizon` may have a say in it."""
    if yard.crane.shares and yard.queue.order != LOG:
        return _take_for_a_free_crane(yard, horizon)
    truck = _next_truck(yard, False)
    _take(yard, truck if _goes_first(yard, truck) else NONE)
    return True


@extra(otherwise=False)
def _take_for_a_free_crane(yard: Yard, horizon: float) -> bool:
    """Choose among the trucks whose cranes are free, and the first arrival.

    An arrival's stack may lie with a busy crane. So only one arrival at a time waits for its crane,
    and a truck that is ahead of it first gets the next turn of its own.
    """
    queue = yard.queue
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
        for index in range(yard.crane.count):
            if queue.clock < yard.fleet[index].free_at < now:
                now = yard.fleet[index].free_at
    return False


@hot
def _is_worth_offering(yard: Yard, cell: int, now: float) -> bool:
    # A container is tidied at most once between two jobs, so that tidying ends.
    seen = yard.seen
    height = height_of(yard.seen, cell)
    if height < 2 or yard.cells[cell].is_covered:
        return False
    top = cell * seen.tiers + height - 1
    box = yard.boxes[yard.box_at[top]]
    soonest = first_due(seen, cell, height - 1)
    is_fresh = box.tidied_after != yard.queue.jobs_done
    is_fresh &= now - box.declined >= _SECONDS_BETWEEN_OFFERS
    return is_fresh and soonest < NEVER and soonest <= due_of(seen, top)


@hot
def _nearest_candidate(yard: Yard, now: float) -> int:
    seen = yard.seen
    chosen = NONE
    least = np.inf
    for cell in range(len(seen.heights)):
        if _is_worth_offering(yard, cell, now):
            bay = bay_position(seen, cell, seen.ground[cell] == LONG)
            across, along = trip_seconds(yard, bay, cell % seen.stacks + 1)
            if across + along < least and is_within_reach(seen, bay):
                chosen = cell
                least = across + along
    return chosen


@hot
def _next_idle(yard: Yard) -> tuple[int, float]:
    """Return the crane that may look for a move first, and when. That is never if none may."""
    crane = yard.crane
    queue = yard.queue
    chosen = 0
    soonest = np.inf
    if not crane.shares:
        return 0, max(
            crane.free_at, crane.idle_since + queue.pause
        ) if queue.may_tidy & 1 else soonest
    for index in range(crane.count):
        member = yard.fleet[index]
        now = max(member.free_at, member.idle_since + queue.pause, queue.clock)
        if queue.may_tidy >> index & 1 and now < soonest:
            chosen = index
            soonest = now
    return chosen, soonest


@extra(otherwise=False)
def offer(yard: Yard, horizon: float) -> bool:
    """Offer a container for tidying, and return whether one is now in hand.

    No event comes before `horizon`.
    """
    seen = yard.seen
    crane = yard.crane
    queue = yard.queue
    while queue.jobs_done:
        index, now = _next_idle(yard)
        if now >= horizon:
            break
        if crane.shares:
            queue.clock = now
            put_to_work(yard, index)
            show_cranes(yard)
            show_free_stretch(yard)
        cell = _nearest_candidate(yard, now)
        if cell == NONE:
            queue.may_tidy &= ~(1 << index)
            continue
        for slot in range(cell * seen.tiers, cell * seen.tiers + height_of(seen, cell) - 1):
            line_up(yard, signed(yard.box_at[slot]))
        if not _is_worth_offering(yard, cell, now):
            continue
        crane.free_at = now
        pass_time(yard, now)
        pick_up(yard, cell)
        box = yard.boxes[crane.held]
        show_source(yard, cell, 0)
        seen.queue.is_offer = 1
        seen.queue.came_from = box.came_from
        seen.queue.idle_hours = (now - crane.idle_since) / HOUR
        if mark_places(yard) > 1:
            return True
        box.declined = now
        put_down(yard, cell)
        close_offer(yard)
    release(yard)
    return False


@hot
def close_offer(yard: Yard) -> None:
    shown = yard.seen.queue
    shown.is_offer = 0
    shown.came_from = 0
    shown.idle_hours = 0


@hot
def reopen(yard: Yard, cell: int) -> None:
    """Let a stack's top container be offered again at once, after news of that stack."""
    top = cell * yard.seen.tiers + height_of(yard.seen, cell) - 1
    yard.boxes[yard.box_at[top]].declined = -np.inf
    yard.queue.may_tidy = EVERY_CRANE


@hot
def make_idle(yard: Yard, now: float) -> None:
    """Let the crane that is named, or with none each crane, tidy now whatever its clock says."""
    crane = yard.crane
    queue = yard.queue
    crane.free_at = now
    crane.idle_since = min(crane.idle_since, now)
    queue.jobs_done = max(queue.jobs_done, 1)
    queue.may_tidy = 1
    if not crane.shares:
        return
    busy_until = -np.inf
    for index in range(crane.count):
        if crane.named in (NONE, index):
            idle = yard.fleet[index]
            busy_until = max(busy_until, idle.free_at)
            idle.free_at = now
            idle.idle_since = min(idle.idle_since, now)
    for half_bay in range(len(yard.track)):
        if now < yard.track[half_bay] <= busy_until:
            yard.track[half_bay] = now
    queue.clock = -np.inf
    queue.may_tidy = EVERY_CRANE if crane.named == NONE else 1 << crane.named
