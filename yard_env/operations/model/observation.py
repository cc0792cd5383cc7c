"""All that a policy may know of a running block: one flat vector, and named views of its parts.

The simulator writes a fact here at the moment that it becomes known, and policies get nothing
else. Times are hours since the first event, and 0 stands for unknown.

A *cell* is the ground of one 20 ft stack, numbered bay by bay. With two lengths, a 40 ft stack
stands in one cell and covers the same row of the next bay. A *slot* is `cell * tiers + tier`.
"""

from typing import Any, NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, dtype_of, view_all_as, view_as
from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_CRANES
from yard_env.core.jit import double, hot, inline, unsigned, view
from yard_env.core.vectors import POINTS
from yard_env.gym.spaces import foreign_observation

NO_CELL = -1
HELD = -1
"""Stands for the container in hand, where a slot is asked for."""
LARGEST_VALUE = 1e12
NEVER = 1e7
"""The departure, and the turn, of a container that is known to stay."""
FREE, SHORT, LONG, COVERED, CLOSED = range(5)
"""What a cell holds. With one length, every stack is SHORT."""


class Header:
    # The block's size, and whether it has both 20 and 40 ft containers.
    bays: float
    stacks: float
    tiers: float
    two_lengths: float
    # The crane's times.
    rehandle_seconds: float
    handling_seconds: float
    travel_seconds: float
    start_seconds: float
    row_seconds: float
    window_hours: float  # the length of an appointment
    # What the level of `knows` shows.
    sees_forecasts: float
    sees_appointments: float
    sees_departures: float
    now: float  # the decision's time; under `service=log`, that of its job's request
    decisions: float  # how many have been made
    crane_bay: float  # where the lift starts, from 0; a 40 ft bay lies at a half
    crane_row: float  # its row, from 1; trucks stand in row 0
    source: float  # a blocker's cell, or -1 for an arrival
    still_to_dig: float  # the blockers that are left after this one
    vessel_to_come: float  # the containers still on this vessel, with the one in hand
    announced: float  # those still on all vessels
    # What the past has shown of the traffic.
    arrivals_an_hour: float
    usual_stock: float
    long_share: float
    median_dwell: float
    cohesion: float  # the correlation of dwell within a group
    # The mean and the deviation of the forecasts' errors, in log2 of the dwell.
    forecast_bias: float
    forecast_spread: float
    # The best weight for a group's mean forecast, and the deviation that is then left.
    pooling: float
    pooled_spread: float
    # How many trucks miss their appointment, and by how long.
    missed_share: float
    missed_hours: float


class SeenContainer:
    length: float  # in feet, or 0 for an empty slot
    arrival: float  # when it came
    # Numbers in the order of their first arrival, or 0 for none.
    vessel: float
    group: float
    group_size: float  # its group's containers in the block
    group_start: float  # the group's first pickup, or before that its first appointment
    # When it is expected to leave.
    group_forecast: float
    forecast: float
    appointment: float
    # Under `knows=everything`, its true time and its place in the order; 1e7 if it stays.
    departure: float
    turn: float


class SeenQueue:
    version: float  # always 1
    service: float  # 0 for `log`, 1 `in-turn`, 2 `trucks-first` and 3 `quickest`
    # The other settings of the service.
    patience_hours: float
    tidy: float
    interchange: float
    is_offer: float  # 1 if the container in hand is offered for tidying
    came_from: float  # in an offer, the cell that it may not go back to, or -1
    idle_hours: float  # in an offer, the time since the last job
    # The other jobs that wait, and a truck's longest wait; 0 under `service=log`.
    trucks_waiting: float
    arrivals_waiting: float
    longest_wait: float
    call_to_come: float  # the containers left on its discharge list, with the one in hand
    last_first: float  # from 1 if groups leave last in, first out, to -1 if first in, first out


class SeenMarks:
    truck_since: float  # when its waiting truck came; 0 under `service=log`
    group_to_come: float  # the containers of its group that are still on the discharge list


class SeenRules:
    version: float  # always 2
    has_map: float  # whether there is a map
    in_bay: float  # whether `relocate=bay`
    shut_cells: float  # the cells whose `is_shut` is above 0
    # The containers of each kind that stand in the block.
    reefers: float
    dangerous: float
    oversize: float
    empty: float
    hoist_seconds: float  # the time for a tier
    cranes: float  # those in service, or 0 for a block that has only one
    crane_gap: float  # the bays that two cranes stay apart
    at_work: float  # the job's crane from 1, or 0 while an arrival's stack is to settle that
    # The ends of that crane's reach.
    first_bay: float
    last_bay: float


class SeenCrane:
    """One of several cranes, once it has done the jobs that it has been given."""

    bay: float  # where it will stand once it has done its jobs, from 0
    free_in: float  # the seconds until then


class MapCell:
    """What the map says of one cell."""

    tiers: float  # the height limit
    takes: float  # bits: 1 dry, 2 reefer, 4 oversize, 8 empty, and from 16 the IMDG divisions
    reefer_tiers: float  # the highest tier with a plug
    most_kg: float  # the limit on a stack's weight, or 0 for none
    lengths: float  # bits for 20, 40 and 45 ft


class SeenArea(MapCell):
    is_shut: float  # above 0 if a gap, a missing area or live advice closes it to this container
    stack_kinds: float  # the kinds that stand there, in the bits of `takes`
    stack_kg: float  # its stack's weight


class SeenCargo:
    kinds: float  # in the bits of `takes`, with none for a dry container
    kg: float  # its weight, or what it counts as
    forty_five: float  # 1 for 45 ft, or the feet of another odd length such as 30


class Seen(NamedTuple):
    """An observation, as views of its parts in their order.

    The three tables give shares at the `history.KNOTS`.
    """

    header: Header
    dwell: Floats  # of containers that stay longer
    lag: Floats  # of a group's containers that stay longer after its start
    notice: Floats  # of pickups that were booked longer ahead
    held: SeenContainer  # the container to be placed
    heights: Floats  # [cell]
    ground: Floats  # [cell]
    slots: Any  # a SeenContainer for each slot
    queue: SeenQueue
    marks: Any  # SeenMarks for the container in hand, and then for each slot
    rules: SeenRules
    cranes: Any  # MAX_CRANES of SeenCrane
    areas: Any  # a SeenArea for each cell
    cargo: Any  # SeenCargo, in the order of `marks`
    bays: int
    stacks: int
    tiers: int


CONTAINER = dtype_of(SeenContainer)
MARKS = dtype_of(SeenMarks)
CARGO = dtype_of(SeenCargo)

HEADER_SIZE = len(dtype_of(Header))
_CONTAINER_SIZE = len(CONTAINER)
_QUEUE_SIZE = len(dtype_of(SeenQueue))
_MARKS_SIZE = len(MARKS)
_RULES_SIZE = len(dtype_of(SeenRules))
_CRANE_SIZE = len(dtype_of(SeenCrane))
_AREA_SIZE = len(dtype_of(SeenArea))
_CARGO_SIZE = len(CARGO)

header_of = view_as(Header)
_as_container = view_as(SeenContainer)
_as_queue = view_as(SeenQueue)
_as_rules = view_as(SeenRules)
_as_containers = view_all_as(SeenContainer)
_as_marks = view_all_as(SeenMarks)
_as_cranes = view_all_as(SeenCrane)
_as_areas = view_all_as(SeenArea)
_as_cargo = view_all_as(SeenCargo)


def observation_size(bays: int, stacks: int, tiers: int) -> int:
    once = HEADER_SIZE + 3 * POINTS + _QUEUE_SIZE + _RULES_SIZE + MAX_CRANES * _CRANE_SIZE
    for_each_cell = 2 + _AREA_SIZE
    for_each_container = _CONTAINER_SIZE + _MARKS_SIZE + _CARGO_SIZE
    return once + bays * stacks * for_each_cell + (1 + bays * stacks * tiers) * for_each_container


def block_size(observation: Floats) -> list[float]:
    """Return the bays, the stacks and the tiers. It is far quicker in Python than `header_of`."""
    return observation[:3].tolist()


def blank_observation(bays: int, stacks: int, tiers: int) -> Floats:
    """Return zeros, but for the block's size."""
    observation = np.zeros(observation_size(bays, stacks, tiers), np.float32)
    header = header_of(observation)
    header.bays = bays
    header.stacks = stacks
    header.tiers = tiers
    return observation


def split(observation: Floats) -> Seen:
    """Return named views of an observation. Kernels call it as `seen_in`."""
    header = header_of(observation)
    cells = int(header.bays) * int(header.stacks)
    slots = cells * int(header.tiers)
    lag_at = HEADER_SIZE + POINTS
    notice_at = lag_at + POINTS
    held_at = notice_at + POINTS
    heights_at = held_at + _CONTAINER_SIZE
    ground_at = heights_at + cells
    slots_at = ground_at + cells
    queue_at = slots_at + slots * _CONTAINER_SIZE
    marks_at = queue_at + _QUEUE_SIZE
    rules_at = marks_at + (1 + slots) * _MARKS_SIZE
    cranes_at = rules_at + _RULES_SIZE
    areas_at = cranes_at + MAX_CRANES * _CRANE_SIZE
    cargo_at = areas_at + cells * _AREA_SIZE
    end = cargo_at + (1 + slots) * _CARGO_SIZE
    return Seen(
        header=header,
        dwell=observation[HEADER_SIZE:lag_at],
        lag=observation[lag_at:notice_at],
        notice=observation[notice_at:held_at],
        held=_as_container(observation[held_at:]),
        heights=observation[heights_at:ground_at],
        ground=observation[ground_at:slots_at],
        slots=_as_containers(observation[slots_at:queue_at]),
        queue=_as_queue(observation[queue_at:]),
        marks=_as_marks(observation[marks_at:rules_at]),
        rules=_as_rules(observation[rules_at:]),
        cranes=_as_cranes(observation[cranes_at:areas_at]),
        areas=_as_areas(observation[areas_at:cargo_at]),
        cargo=_as_cargo(observation[cargo_at:end]),
        bays=int(header.bays),
        stacks=int(header.stacks),
        tiers=int(header.tiers),
    )


seen_in = view(split)


def named_parts(observation: Floats) -> dict[str, Floats]:
    """Split an observation into plain arrays. Those of the stacks go by cell, then by tier."""
    seen = split(observation)
    by_cell_and_tier = len(seen.heights), seen.tiers
    return {
        "header": _numbers(seen.header),
        "dwell": seen.dwell,
        "lag": seen.lag,
        "notice": seen.notice,
        "held": _numbers(seen.held),
        "heights": seen.heights,
        "ground": seen.ground,
        "slots": _numbers(seen.slots).reshape(*by_cell_and_tier, _CONTAINER_SIZE),
        "queue": _numbers(seen.queue),
        "held_marks": _numbers(seen.marks[0]),
        "marks": _numbers(seen.marks[1:]).reshape(*by_cell_and_tier, _MARKS_SIZE),
        "rules": _numbers(seen.rules),
        "areas": _numbers(seen.areas).reshape(-1, _AREA_SIZE),
        "cranes": _numbers(seen.cranes).reshape(-1, _CRANE_SIZE),
        "held_cargo": _numbers(seen.cargo[0]),
        "cargo": _numbers(seen.cargo[1:]).reshape(*by_cell_and_tier, _CARGO_SIZE),
    }


def _numbers(records: Any) -> Floats:
    return np.atleast_1d(records).view(np.float32)


@inline
def container_in(seen: Seen, slot: int) -> SeenContainer:
    return seen.slots[unsigned(slot)]


@inline
def marks_of(seen: Seen, slot: int) -> SeenMarks:
    """Return the marks of the container in a slot, or of the one that is HELD."""
    return seen.marks[unsigned(slot + 1)]


@inline
def cargo_of(seen: Seen, slot: int) -> SeenCargo:
    """Return the cargo of the container in a slot, or of the one that is HELD."""
    return seen.cargo[unsigned(slot + 1)]


@inline
def area_of(seen: Seen, cell: int) -> SeenArea:
    return seen.areas[unsigned(cell)]


@inline
def height_of(seen: Seen, cell: int) -> int:
    return int(seen.heights[unsigned(cell)])


@inline
def tiers_at(seen: Seen, cell: int) -> int:
    """Return a cell's own height limit."""
    return int(area_of(seen, cell).tiers)


@inline
def cells_of(seen: Seen, bay: int) -> range:
    return range(bay * seen.stacks, (bay + 1) * seen.stacks)


@inline
def cells_in(seen: Seen, bays: range) -> range:
    return range(bays.start * seen.stacks, bays.stop * seen.stacks)


@inline
def bays_around(seen: Seen, bays: range, reach: int) -> range:
    """Return these bays, with so many more of the block's on each side."""
    return range(max(bays.start - reach, 0), min(bays.stop + reach, seen.bays))


@inline
def filled_slots(seen: Seen, cell: int) -> range:
    """Return the slots of a stack's containers, from the ground up."""
    return range(cell * seen.tiers, cell * seen.tiers + height_of(seen, cell))


@inline
def holds_long(seen: Seen) -> bool:
    """Return whether the container in hand takes two cells."""
    return seen.header.two_lengths > 0 and seen.held.length > 20


@inline
def cranes_seen(seen: Seen) -> int:
    """Return the cranes in service, or 0 for a block that has only one."""
    return int(seen.rules.cranes)


@inline
def relocation_seconds(seen: Seen) -> float:
    """Return a usual relocation's seconds without its travel. Each end is half the tiers deep."""
    return seen.header.rehandle_seconds + seen.rules.hoist_seconds * seen.header.tiers


@inline
def has_truck(seen: Seen, slot: int) -> bool:
    """Return whether a truck is seen to wait for the container in a slot, or for that in hand."""
    return marks_of(seen, slot).truck_since != 0


@inline
def is_offer(seen: Seen) -> bool:
    return seen.queue.is_offer > 0


@inline
def mates_to_come(seen: Seen, slot: int) -> float:
    """Return the containers of its group that are still on the discharge list."""
    return double(marks_of(seen, slot).group_to_come)


@inline
def due_of(seen: Seen, slot: int) -> float:
    """Return when a container is known to leave, by its truck, its departure or its appointment.

    That is NEVER where none of these is known. A waiting truck comes before all others.
    """
    if has_truck(seen, slot):
        return marks_of(seen, slot).truck_since - NEVER
    container = seen.held if slot == HELD else container_in(seen, slot)
    due = container.departure if seen.header.sees_departures else container.appointment
    return due if due else NEVER


@inline
def first_due(seen: Seen, cell: int, height: int) -> float:
    """Return the soonest `due_of` among the lowest containers of a stack."""
    due = NEVER
    for slot in range(cell * seen.tiers, cell * seen.tiers + height):
        due = min(due, due_of(seen, slot))
    return due


def checked(observation: Floats) -> Floats:
    """Return the observation, or raise `InputError` if it is another environment's or damaged."""
    if not _has_its_size(observation):
        raise foreign_observation("YardOperations-v2")
    if not _is_sound(observation):
        raise damaged_observation()
    return observation


def _has_its_size(observation: Floats) -> bool:
    if observation.ndim != 1 or len(observation) < HEADER_SIZE:
        return False
    size = block_size(observation)
    is_size = all(1 <= count < 1e6 and count % 1 == 0 for count in size)
    return is_size and observation_size(*map(int, size)) <= len(observation)


def damaged_observation() -> InputError:
    return InputError(
        "the observation is damaged: it holds a value that no running block can have; "
        "give it as the environment returned it"
    )


@hot
def _is_whole(value: float, least: int, most: int) -> bool:
    return least <= value <= most and value == int(value)


@hot
def _is_sound(observation: Floats) -> bool:
    for value in observation:
        if not abs(value) <= LARGEST_VALUE:
            return False
    seen = seen_in(observation)
    header = seen.header
    cells = len(seen.heights)
    for knot in range(len(seen.dwell)):
        if min(seen.dwell[knot], seen.lag[knot], seen.notice[knot]) < 0:
            return False
    negatives = 0
    for value in observation[:HEADER_SIZE]:
        negatives += value < 0
    if negatives > (header.source < 0) + (header.forecast_bias < 0):
        return False
    for cell in range(cells):
        if not _stack_is_sound(seen, cell):
            return False
    return (
        _is_whole(header.source, 0 if is_offer(seen) else NO_CELL, cells - 1)
        and _is_whole(header.two_lengths, 0, 1)
        and _cranes_are_sound(seen)
        and header.crane_bay < seen.bays
        and header.crane_row <= seen.stacks
        and header.median_dwell >= 1
        and header.window_hours > 0
        and header.missed_hours > 0
        and 0 < header.missed_share <= 1
        and (seen.held.length == 0 or seen.held.group_size >= 1)
    )


@hot
def _cranes_are_sound(seen: Seen) -> bool:
    count = seen.rules.cranes
    is_counted = _is_whole(count, 0, MAX_CRANES) and seen.rules.hoist_seconds >= 0
    return is_counted and _is_whole(seen.rules.at_work, 0, int(count))


@hot
def _stack_is_sound(seen: Seen, cell: int) -> bool:
    ground = seen.ground[cell]
    height = seen.heights[cell]
    beside = cell + seen.stacks
    if not (_is_whole(ground, 0, CLOSED) and _is_whole(height, 0, seen.tiers)):
        return False
    if ground == LONG and not (beside < len(seen.ground) and seen.ground[beside] == COVERED):
        return False
    if ground == COVERED and not (cell >= seen.stacks and seen.ground[cell - seen.stacks] == LONG):
        return False
    for slot in range(cell * seen.tiers, cell * seen.tiers + int(height)):
        if container_in(seen, slot).group_size < 1:
            return False
    return (height > 0) == (SHORT <= ground <= LONG)
