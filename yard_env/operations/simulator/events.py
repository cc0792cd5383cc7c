"""A running block, one event at a time.

`hear` takes an event. `work` goes on to the next decision, or says that it needs the next event.
`place` carries a decision out. Nothing here can see an event before it is heard.
"""

from yard_env.core.jit import hot, signed
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.observation import NO_CELL
from yard_env.operations.model.settings import LOG
from yard_env.operations.simulator import history
from yard_env.operations.simulator.cranes import (
    containers_above,
    crane_for,
    let_go,
    lift,
    pick_up,
    put_down,
    put_to_work,
    release,
    show_cranes,
    show_source,
    soonest_free,
)
from yard_env.operations.simulator.knowledge import (
    join_group,
    pass_time,
    shift_turns,
    take_in_hand,
    tell_booking,
    tell_cancellation,
    tell_forecast,
    tell_group,
    tell_queue,
    tell_truck,
    tell_waiting_truck,
)
from yard_env.operations.simulator.moves import bay_position, last_refusal
from yard_env.operations.simulator.places import has_no_known_place, make_room, mark_places
from yard_env.operations.simulator.service import (
    add_arrival,
    add_truck,
    close_offer,
    has_work,
    line_up,
    make_idle,
    offer,
    remove_truck,
    reopen,
    take_next_job,
)
from yard_env.operations.simulator.state import (
    ARRIVAL,
    BOOKING,
    CANCELLATION,
    EVERY_CRANE,
    FORECAST,
    IDLENESS,
    PICKUP,
    RELOCATION,
    TIDY,
    WAITING_TRUCK,
    Yard,
    hours_of,
    is_long,
    now_of,
)


@hot
def hear(yard: Yard, kind: int, index: int, seconds: float, appointment: float) -> None:
    """An event, once `work` has asked for it. An arrival's facts are in its box by then."""
    crane, queue, box = yard.crane[0], yard.queue[0], yard.boxes[index]
    if not has_work(yard):
        crane.free_at = max(crane.free_at, seconds)
    queue.heard, queue.clock = queue.heard + 1, max(queue.clock, seconds)
    if kind == ARRIVAL:
        box.came, box.arrival_turn = seconds, queue.heard
        add_arrival(yard, index)
    elif kind == BOOKING:
        box.booked, box.appointment = hours_of(yard, seconds), appointment
        if yard.seen.header.sees_appointments and box.slot != NONE:
            tell_booking(yard, index)
            tell_group(yard, index)
            line_up(yard, index)
            reopen(yard, box.slot // yard.seen.tiers)
    else:
        box.called, box.truck_turn = seconds, queue.heard
        if box.slot != NONE:
            add_truck(yard, index)
            tell_truck(yard, index)
            line_up(yard, index)
        elif queue.order == LOG:
            pass_time(yard, seconds)


@hot
def hear_news(yard: Yard, kind: int, index: int, time: float) -> None:
    """Take an event that brings no job, and that a log never has.

    The `time` of IDLENESS is in the crane's seconds, and any other in the observation's hours.
    PROGRESS says that a leader's figures have been restored.
    """
    if kind == CANCELLATION:
        tell_cancellation(yard, index)
    elif kind == FORECAST:
        tell_forecast(yard, index, time)
    elif kind == WAITING_TRUCK:
        tell_waiting_truck(yard, index, time)
    elif kind == IDLENESS:
        make_idle(yard, time)
    else:
        tell_group(yard, index)


@hot
def work(yard: Yard, horizon: float, tidy_until: float) -> bool:
    """Whether a container is in hand, for a decision. All events before `horizon` are heard."""
    crane, queue = yard.crane[0], yard.queue[0]
    while has_work(yard):
        # In the log's own order, no later event has a say in this one.
        if queue.order != LOG and not crane.shares and crane.free_at >= horizon:
            return False
        if queue.job == NONE and not take_next_job(yard, horizon):
            return False
        pass_time(yard, queue.requested if queue.order == LOG else now_of(yard))
        if _take_arrival(yard) if queue.job_kind == ARRIVAL else _dig(yard):
            tell_queue(yard)
            return True
    tell_queue(yard)
    return queue.tidy > 0 and offer(yard, min(horizon, tidy_until))


@hot
def place(yard: Yard, cell: int) -> None:
    """Put the container in hand on a legal cell."""
    index, queue = yard.crane[0].held, yard.queue[0]
    box, source = yard.boxes[index], signed(yard.boxes[index].slot)
    kind = TIDY if queue.job == NONE else ARRIVAL if source == NONE else RELOCATION
    goal = put_down(yard, cell)
    yard.seen.header.decisions += 1
    if goal == source:
        box.declined = yard.crane[0].free_at
    else:
        lift(yard, kind, index, source, goal)
    if kind == TIDY:
        box.tidied_after = box.tidied_after if goal == source else queue.jobs_done
        close_offer(yard)
        release(yard)
    elif kind == ARRIVAL:
        yard.status[0].stock += 1
        _end_job(yard)
        if box.truck_turn:
            add_truck(yard, index)


@hot
def _end_job(yard: Yard) -> None:
    queue, crane = yard.queue[0], yard.crane[0]
    queue.job, queue.jobs_done, queue.may_tidy = NONE, queue.jobs_done + 1, EVERY_CRANE
    crane.idle_since = crane.free_at
    if crane.shares:
        yard.fleet[crane.at_work].idle_since = crane.free_at
        if queue.job_kind == ARRIVAL:
            queue.arrival_starts = yard.fleet[crane.at_work].job_starts
        release(yard)


@hot
def _has_a_place(yard: Yard) -> bool:
    """Mark the stacks for the container in hand, and make room for it if there are none."""
    shares = yard.crane[0].shares
    if shares:
        show_cranes(yard)
    if mark_places(yard):
        return True
    is_arrival = yard.seen.header.source == NO_CELL
    if not (is_arrival and has_no_known_place(yard)) and make_room(yard):
        if shares:  # The crane that has made room has the job.
            show_cranes(yard)
            mark_places(yard)
        return True
    yard.boxes[yard.crane[0].held].refused = last_refusal(yard.seen)
    return False


@hot
def _take_arrival(yard: Yard) -> bool:
    """Whether there is a place for it. If not, it is turned away."""
    seen, crane, index = yard.seen, yard.crane[0], yard.queue[0].job
    header, box = seen.header, yard.boxes[index]
    history.note_arrival(yard.tallies, box.length > 20)
    yard.status[0].containers += 1
    header.announced += box.announces - 1
    header.vessel_to_come = box.call_left
    header.source, header.still_to_dig = NO_CELL, 0
    header.crane_bay, header.crane_row = crane.bay, crane.row
    if crane.shares:
        own = yard.fleet[soonest_free(yard) if crane.named == NONE else crane.named]
        header.crane_bay = min(max(own.bay, 0), seen.bays - 1)
        header.crane_row = own.row
    seen.queue.call_to_come = max(box.call_left, box.instant_left)
    join_group(yard, index)
    take_in_hand(yard, index)
    if _has_a_place(yard):
        turn = shift_turns(yard, index, 0, 1)
        if turn:
            seen.held.turn = turn
        return True
    yard.status[0].turned_away += 1
    box.refused_after = crane.lifts
    let_go(yard)
    yard.queue[0].job = NONE
    return False


@hot
def _dig(yard: Yard) -> bool:
    """Whether a blocker waits for a decision. If none does, the container is picked up."""
    seen, status, queue = yard.seen, yard.status[0], yard.queue[0]
    index, box = queue.job, yard.boxes[queue.job]
    cell, slot = box.slot // seen.tiers, signed(box.slot)
    if yard.crane[0].shares and yard.crane[0].at_work == NONE:
        bay = bay_position(seen, cell, is_long(yard, index))
        put_to_work(yard, crane_for(yard, bay, containers_above(seen, slot)))
    for above in range(containers_above(seen, slot), 0, -1):
        pick_up(yard, cell)
        show_source(yard, cell, above - 1)
        if _has_a_place(yard):
            return True
        _send_away(yard, slot + above)
    group, called = yard.boxes[box.leader], hours_of(yard, box.called)
    notice = called - (box.booked if box.booked > box.arrival else box.arrival)
    history.note_pickup(yard.tallies, seen, slot, called, notice, group.first_dwell)
    _note_order(yard, index)
    if group.first_dwell < 0:
        group.started, group.first_dwell = called, max(called - box.arrival, 0.0)
    pick_up(yard, cell)
    lift(yard, PICKUP, index, slot, NONE)
    if queue.order != LOG:  # It may leave before its turn.
        shift_turns(yard, index, 1, 0)
    let_go(yard)
    status.truck_wait_seconds += yard.crane[0].free_at - box.called
    status.pickups, status.stock, status.gone = (
        status.pickups + 1,
        status.stock - 1,
        status.gone + 1,
    )
    _end_job(yard)
    return False


@hot
def _note_order(yard: Yard, index: int) -> None:
    """Count how many of a pickup's group came before it, and how many after."""
    group = yard.boxes[yard.boxes[index].leader]
    member = signed(group.latest)
    if member == NONE:
        return
    later = 0
    while member != index:
        later += 1
        member = signed(yard.boxes[member].earlier)
    history.note_order(yard.tallies, group.present - 1 - later, later)


@hot
def _send_away(yard: Yard, slot: int) -> None:
    """A blocker with nowhere to go leaves the block, and so does its truck if that waits."""
    index, status = yard.crane[0].held, yard.status[0]
    lift(yard, RELOCATION, index, slot, NONE)
    shift_turns(yard, index, 0, -1)
    if yard.boxes[index].truck_turn:
        remove_truck(yard, index)
    let_go(yard)
    status.sent_away, status.stock = status.sent_away + 1, status.stock - 1
