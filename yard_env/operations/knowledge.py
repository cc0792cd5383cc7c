"""Writes each fact into the observation at the moment when it becomes known."""

from math import isnan

from yard_env.kernels.jit import hot
from yard_env.operations import history
from yard_env.operations import observation as fields
from yard_env.operations.cargo import EMPTY, HEAVIEST_EMPTY_KG, HEAVIEST_LADEN_KG
from yard_env.operations.flow import NONE
from yard_env.operations.observation import FIELDS, HELD, NEVER, cargo_at, height_of, mark_at
from yard_env.operations.service import LOG
from yard_env.operations.state import Yard, hours_of

_EVENTS_BETWEEN_FITS, _HOURS_BETWEEN_FITS = 32, 6.0


@hot
def _tell(yard: Yard, index: int, field: int, value: float) -> None:
    slot = yard.boxes[index].slot
    if index == yard.crane[0].held:
        yard.seen.held[field] = value
    elif slot != NONE:
        yard.seen.slots[slot * FIELDS + field] = value


@hot
def mark(yard: Yard, index: int, field: int, value: float) -> None:
    """`_tell`, for a mark."""
    slot, is_held = yard.boxes[index].slot, index == yard.crane[0].held
    if is_held or slot != NONE:
        yard.seen.extra[mark_at(HELD if is_held else slot, field)] = value


@hot
def tell_group(yard: Yard, index: int) -> None:
    group = yard.boxes[yard.boxes[index].leader]
    member = group.latest if group.group else NONE
    while member != NONE:
        _tell(yard, member, fields.GROUP_SIZE, group.present)
        _tell(yard, member, fields.GROUP_START, group.started)
        if group.forecasts > 1:
            dwell = 2 ** (group.forecast_sum / group.forecasts) - history.SLACK_HOURS
            _tell(yard, member, fields.GROUP_FORECAST, yard.boxes[member].arrival + dwell)
        mark(yard, member, fields.GROUP_TO_COME, yard.boxes[group.latest].group_left)
        member = yard.boxes[member].earlier


@hot
def tell_booking(yard: Yard, index: int) -> None:
    box = yard.boxes[index]
    group = yard.boxes[box.leader]
    _tell(yard, index, fields.APPOINTMENT, box.appointment)
    if group.first_dwell < 0 and (group.started == 0 or box.appointment < group.started):
        group.started = box.appointment


@hot
def tell_truck(yard: Yard, index: int) -> None:
    if yard.queue[0].order != LOG and yard.boxes[index].truck_turn:
        mark(yard, index, fields.TRUCK_SINCE, hours_of(yard, yard.boxes[index].called))


@hot
def take_in_hand(yard: Yard, index: int) -> None:
    """A container comes into view."""
    seen, box = yard.seen, yard.boxes[index]
    yard.crane[0].held = index
    seen.held[fields.LENGTH], seen.held[fields.ARRIVAL] = box.length, box.arrival
    seen.held[fields.VESSEL], seen.held[fields.GROUP] = box.vessel, box.group
    seen.held[fields.GROUP_SIZE] = 1
    unknown = HEAVIEST_EMPTY_KG if box.kinds & EMPTY else HEAVIEST_LADEN_KG
    seen.rules[cargo_at(seen, HELD, fields.KINDS)] = box.kinds
    seen.rules[cargo_at(seen, HELD, fields.KG)] = box.weight if box.weight else unknown
    seen.rules[cargo_at(seen, HELD, fields.FORTY_FIVE)] = box.forty_five
    group = yard.boxes[box.leader]
    group.latest, group.present = index, group.present + 1
    if seen.header[fields.SEES_FORECASTS] and not isnan(box.forecast):
        seen.held[fields.FORECAST] = box.forecast
        group.forecast_sum += history.log_dwell(box.forecast - box.arrival)
        group.forecasts += 1
    if seen.header[fields.SEES_APPOINTMENTS] and not isnan(box.appointment):
        tell_booking(yard, index)
    if seen.header[fields.SEES_DEPARTURES]:
        seen.held[fields.DEPARTURE] = NEVER if isnan(box.departure) else box.departure
        seen.held[fields.TURN] = NEVER
    tell_truck(yard, index)
    tell_group(yard, index)


@hot
def shift_turns(yard: Yard, index: int, earlier: int, later: int) -> int:
    """Where the pickup order is known, shift the turns before and after a container's.

    Returns its own turn.
    """
    seen, turn = yard.seen, yard.status[0].gone + 1
    if not seen.header[fields.SEES_DEPARTURES] or isnan(yard.boxes[index].departure):
        return 0
    for cell in range(len(seen.heights)):
        for slot in range(cell * seen.tiers, cell * seen.tiers + height_of(seen, cell)):
            if yard.boxes[yard.box_at[slot]].order < yard.boxes[index].order:
                turn += 1
                seen.slots[slot * FIELDS + fields.TURN] += earlier
            elif seen.slots[slot * FIELDS + fields.TURN] < NEVER:
                seen.slots[slot * FIELDS + fields.TURN] += later
    return turn


@hot
def pass_time(yard: Yard, seconds: float) -> None:
    """The estimates from the past are fitted anew every so often."""
    status, now = yard.status[0], hours_of(yard, seconds)
    history.note_time(yard.tallies, now - status.now, status.stock)
    status.now = yard.seen.header[fields.NOW] = now
    is_stale = now - status.published > _HOURS_BETWEEN_FITS
    if is_stale or status.unpublished >= _EVENTS_BETWEEN_FITS:
        history.publish(yard.tallies, yard.seen, now, status.stock)
        status.published, status.unpublished = now, 0
    status.unpublished += 1


@hot
def tell_queue(yard: Yard) -> None:
    extra, queue = yard.seen.extra, yard.queue[0]
    if queue.order != LOG:
        extra[fields.TRUCKS_WAITING], extra[fields.ARRIVALS_WAITING] = queue.trucks, queue.arrivals
        since = hours_of(yard, yard.boxes[queue.first_truck].called) if queue.trucks else 0.0
        extra[fields.LONGEST_WAIT] = yard.status[0].now - since if queue.trucks else 0.0
