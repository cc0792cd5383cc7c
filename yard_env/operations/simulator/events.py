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
from yard_env.operations.simulator.places import has_no_known_place, mark_places
from yard_env.operations.simulator.room import make_room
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
    """Take an event, once `work` has asked for it. An arrival's facts are in its box by then."""
    crane = yard.crane
    queue = yard.queue
    box = yard.boxes[index]
    if not has_work(yard):
        crane.free_at = max(crane.free_at, seconds)
    queue.heard = queue.heard + 1
    queue.clock = max(queue.clock, seconds)
    if kind == ARRIVAL:
        box.came = seconds
        box.arrival_turn = queue.heard
        add_arrival(yard, index)
    elif kind == BOOKING:
        box.booked = hours_of(yard, seconds)
        box.appointment = appointment
        if yard.seen.header.sees_appointments and box.slot != NONE:
            tell_booking(yard, index)
            tell_group(yard, index)
            line_up(yard, index)
            reopen(yard, box.slot // yard.seen.tiers)
    else:
        box.called = seconds
        box.truck_turn = queue.heard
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
    """Work until a container is in hand, and return whether one is.

    All events before `horizon` are heard.
    """
    crane = yard.crane
    queue = yard.queue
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
    index = yard.crane.held
    box = yard.boxes[index]
    source = signed(yard.boxes[index].slot)
    kind = TIDY if yard.queue.job == NONE else ARRIVAL if source == NONE else RELOCATION
    goal = put_down(yard, cell)
    yard.seen.header.decisions += 1
    if goal == source:
        box.declined = yard.crane.free_at
    else:
        lift(yard, kind, index, source, goal)
    if kind == TIDY:
        box.tidied_after = box.tidied_after if goal == source else yard.queue.jobs_done
        close_offer(yard)
        release(yard)
    elif kind == ARRIVAL:
        yard.status.stock += 1
        _end_job(yard)
        if box.truck_turn:
            add_truck(yard, index)


@hot
def _end_job(yard: Yard) -> None:
    queue = yard.queue
    crane = yard.crane
    queue.job = NONE
    queue.jobs_done = queue.jobs_done + 1
    queue.may_tidy = EVERY_CRANE
    crane.idle_since = crane.free_at
    if crane.shares:
        yard.fleet[crane.at_work].idle_since = crane.free_at
        if queue.job_kind == ARRIVAL:
            queue.arrival_starts = yard.fleet[crane.at_work].job_starts
        release(yard)


@hot
def _has_a_place(yard: Yard) -> bool:
    """Mark the stacks for the container in hand, and make room for it if there are none."""
    if yard.crane.shares:
        show_cranes(yard)
    if mark_places(yard):
        return True
    is_arrival = yard.seen.header.source == NO_CELL
    if not (is_arrival and has_no_known_place(yard)) and make_room(yard):
        if yard.crane.shares:  # The crane that has made room has the job.
            show_cranes(yard)
            mark_places(yard)
        return True
    yard.boxes[yard.crane.held].refused = last_refusal(yard.seen)
    return False


@hot
def _take_arrival(yard: Yard) -> bool:
    """Take the job's arrival in hand, and return whether it has a place.

    If not, it is turned away.
    """
    seen = yard.seen
    crane = yard.crane
    index = yard.queue.job
    header = seen.header
    box = yard.boxes[index]
    history.note_arrival(yard.tallies, box.length > 20)
    yard.status.containers += 1
    header.announced += box.announces - 1
    header.vessel_to_come = box.call_left
    header.source = NO_CELL
    header.still_to_dig = 0
    header.crane_bay = crane.bay
    header.crane_row = crane.row
    if crane.shares:
        member = yard.fleet[soonest_free(yard) if crane.named == NONE else crane.named]
        header.crane_bay = min(max(member.bay, 0), seen.bays - 1)
        header.crane_row = member.row
    seen.queue.call_to_come = max(box.call_left, box.instant_left)
    join_group(yard, index)
    take_in_hand(yard, index)
    if _has_a_place(yard):
        turn = shift_turns(yard, index, 0, 1)
        if turn:
            seen.held.turn = turn
        return True
    yard.status.turned_away += 1
    box.refused_after = crane.lifts
    let_go(yard)
    yard.queue.job = NONE
    return False


@hot
def _dig(yard: Yard) -> bool:
    """Dig, and return whether a blocker waits for a decision.

    If none does, the container is picked up.
    """
    seen = yard.seen
    status = yard.status
    queue = yard.queue
    index = queue.job
    box = yard.boxes[queue.job]
    cell = box.slot // seen.tiers
    slot = signed(box.slot)
    if yard.crane.shares and yard.crane.at_work == NONE:
        bay = bay_position(seen, cell, is_long(yard, index))
        put_to_work(yard, crane_for(yard, bay, containers_above(seen, slot)))
    for above in range(containers_above(seen, slot), 0, -1):
        pick_up(yard, cell)
        show_source(yard, cell, above - 1)
        if _has_a_place(yard):
            return True
        _send_away(yard, slot + above)
    group = yard.boxes[box.leader]
    called = hours_of(yard, box.called)
    notice = called - (box.booked if box.booked > box.arrival else box.arrival)
    history.note_pickup(yard.tallies, seen, slot, called, notice, group.first_dwell)
    _note_order(yard, index)
    if group.first_dwell < 0:
        group.started = called
        group.first_dwell = max(called - box.arrival, 0.0)
    pick_up(yard, cell)
    lift(yard, PICKUP, index, slot, NONE)
    if queue.order != LOG:  # It may leave before its turn.
        shift_turns(yard, index, 1, 0)
    let_go(yard)
    status.truck_wait_seconds += yard.crane.free_at - box.called
    status.pickups = status.pickups + 1
    status.stock = status.stock - 1
    status.gone = status.gone + 1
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
    """Send a blocker with nowhere to go out of the block, and its truck too if that waits."""
    index = yard.crane.held
    status = yard.status
    lift(yard, RELOCATION, index, slot, NONE)
    shift_turns(yard, index, 0, -1)
    if yard.boxes[index].truck_turn:
        remove_truck(yard, index)
    let_go(yard)
    status.sent_away = status.sent_away + 1
    status.stock = status.stock - 1
