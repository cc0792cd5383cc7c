"""Writes each fact into the observation at the moment when it becomes known."""

from math import isnan, nan

from yard_env.core.jit import hot, signed
from yard_env.operations.model.cargo import EMPTY, HEAVIEST_EMPTY_KG, HEAVIEST_LADEN_KG
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.observation import (
    HELD,
    NEVER,
    SeenContainer,
    SeenMarks,
    cargo_of,
    container_in,
    filled_slots,
    has_truck,
    marks_of,
)
from yard_env.operations.model.settings import LOG
from yard_env.operations.simulator import history
from yard_env.operations.simulator.state import Yard, hours_of

_EVENTS_BETWEEN_FITS = 32
_HOURS_BETWEEN_FITS = 6.0


@hot
def _is_in_view(yard: Yard, index: int) -> bool:
    return index == yard.crane.held or yard.boxes[index].slot != NONE


@hot
def _shown(yard: Yard, index: int) -> SeenContainer:
    """Return what the policy sees of a box that is in view."""
    if index == yard.crane.held:
        return yard.seen.held
    return container_in(yard.seen, yard.boxes[index].slot)


@hot
def _shown_marks(yard: Yard, index: int) -> SeenMarks:
    return marks_of(yard.seen, HELD if index == yard.crane.held else yard.boxes[index].slot)


@hot
def join_group(yard: Yard, index: int) -> None:
    """Link a box to its group, whose containers run from the `latest` through each `earlier`."""
    box = yard.boxes[index]
    group = yard.boxes[box.leader]
    group.present += 1
    if box.group:
        box.earlier = group.latest
        group.latest = index
        group.to_come = box.group_left


@hot
def leave_group(yard: Yard, index: int) -> None:
    box = yard.boxes[index]
    group = yard.boxes[box.leader]
    group.present -= 1
    if group.latest == index:
        group.latest = box.earlier
    elif box.group:
        later = yard.boxes[group.latest]
        while later.earlier != index:
            later = yard.boxes[later.earlier]
        later.earlier = box.earlier
    tell_group(yard, index)


@hot
def tell_group(yard: Yard, index: int) -> None:
    """Show the figures of a box's group on each of its containers."""
    group = yard.boxes[yard.boxes[index].leader]
    member = signed(group.latest)
    while member != NONE:
        if _is_in_view(yard, member):
            shown = _shown(yard, member)
            shown.group_size = group.present
            shown.group_start = group.started
            if group.forecasts > 1:
                dwell = 2 ** (group.forecast_sum / group.forecasts) - history.SLACK_HOURS
                shown.group_forecast = yard.boxes[member].arrival + dwell
            _shown_marks(yard, member).group_to_come = group.to_come
        member = signed(yard.boxes[member].earlier)


@hot
def tell_booking(yard: Yard, index: int) -> None:
    """Show the appointment of a box that is in view."""
    box = yard.boxes[index]
    group = yard.boxes[box.leader]
    _shown(yard, index).appointment = box.appointment
    if group.first_dwell < 0 and (group.started == 0 or box.appointment < group.started):
        group.started = box.appointment


@hot
def tell_cancellation(yard: Yard, index: int) -> None:
    """Take back a box's appointment. Its group may then start with another's."""
    box = yard.boxes[index]
    group = yard.boxes[box.leader]
    box.booked = box.appointment = nan
    _shown(yard, index).appointment = 0
    if group.first_dwell < 0 and group.started:
        group.started = 0.0
        member = signed(group.latest)
        while member != NONE:
            appointment = yard.boxes[member].appointment
            if not isnan(appointment) and (group.started == 0 or appointment < group.started):
                group.started = appointment
            member = signed(yard.boxes[member].earlier)
    tell_group(yard, index)


@hot
def tell_forecast(yard: Yard, index: int, forecast: float) -> None:
    """Give a box a new forecast, in its own place and in its group's mean."""
    box = yard.boxes[index]
    group = yard.boxes[box.leader]
    replaced = box.forecast
    box.forecast = forecast
    if not yard.seen.header.sees_forecasts:
        return
    _shown(yard, index).forecast = forecast
    group.forecast_sum += history.log_dwell(forecast - box.arrival)
    if isnan(replaced):
        group.forecasts += 1
    else:
        group.forecast_sum -= history.log_dwell(replaced - box.arrival)
    tell_group(yard, index)


@hot
def tell_waiting_truck(yard: Yard, index: int, since: float) -> None:
    """Show a truck that waits outside the crane's queue, or with 0 take it away."""
    if _is_in_view(yard, index):
        _shown_marks(yard, index).truck_since = since
    trucks = 0
    for slot in range(len(yard.seen.slots)):
        trucks += has_truck(yard.seen, slot)
    yard.seen.queue.trucks_waiting = trucks


@hot
def tell_truck(yard: Yard, index: int) -> None:
    """Show since when a truck waits for a box that is in view."""
    if yard.queue.order != LOG and yard.boxes[index].truck_turn:
        _shown_marks(yard, index).truck_since = hours_of(yard, yard.boxes[index].called)


@hot
def take_in_hand(yard: Yard, index: int) -> None:
    """Bring a container into view, with all that the policy may know of it."""
    seen = yard.seen
    box = yard.boxes[index]
    yard.crane.held = index
    seen.held.length = box.length
    seen.held.arrival = box.arrival
    seen.held.vessel = box.vessel
    seen.held.group = box.group
    seen.held.group_size = 1
    unknown = HEAVIEST_EMPTY_KG if box.kinds & EMPTY else HEAVIEST_LADEN_KG
    cargo_of(seen, HELD).kinds = box.kinds
    cargo_of(seen, HELD).kg = box.weight if box.weight else unknown
    cargo_of(seen, HELD).forty_five = box.forty_five
    group = yard.boxes[box.leader]
    if seen.header.sees_forecasts and not isnan(box.forecast):
        seen.held.forecast = box.forecast
        group.forecast_sum += history.log_dwell(box.forecast - box.arrival)
        group.forecasts += 1
    if seen.header.sees_appointments and not isnan(box.appointment):
        tell_booking(yard, index)
    if seen.header.sees_departures:
        seen.held.departure = NEVER if isnan(box.departure) else box.departure
        seen.held.turn = NEVER
    tell_truck(yard, index)
    tell_group(yard, index)


@hot
def shift_turns(yard: Yard, index: int, earlier: int, later: int) -> int:
    """Where the pickup order is known, shift the turns before and after a container's.

    Returns its own turn.
    """
    seen = yard.seen
    turn = yard.status.gone + 1
    if not seen.header.sees_departures or isnan(yard.boxes[index].departure):
        return 0
    for cell in range(len(seen.heights)):
        for slot in filled_slots(seen, cell):
            if yard.boxes[yard.box_at[slot]].order < yard.boxes[index].order:
                turn += 1
                container_in(seen, slot).turn += earlier
            elif container_in(seen, slot).turn < NEVER:
                container_in(seen, slot).turn += later
    return turn


@hot
def pass_time(yard: Yard, seconds: float) -> None:
    """Set the observation's clock, and every so often fit the estimates from the past anew."""
    status = yard.status
    now = hours_of(yard, seconds)
    history.note_time(yard.tallies, now - status.now, status.stock)
    status.now = yard.seen.header.now = now
    is_stale = now - status.published > _HOURS_BETWEEN_FITS
    if is_stale or status.unpublished >= _EVENTS_BETWEEN_FITS:
        history.publish(yard.tallies, yard.seen, now, status.stock)
        status.published = now
        status.unpublished = 0
    status.unpublished += 1


@hot
def tell_queue(yard: Yard) -> None:
    """Show the jobs that wait, unless the log's own order hides them."""
    shown = yard.seen.queue
    queue = yard.queue
    if queue.order == LOG:
        return
    shown.trucks_waiting = queue.trucks
    shown.arrivals_waiting = queue.arrivals
    shown.longest_wait = 0.0
    if queue.trucks:
        since = hours_of(yard, yard.boxes[queue.first_truck].called)
        shown.longest_wait = yard.status.now - since
