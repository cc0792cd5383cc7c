"""All that a policy may know of a running block, as one flat vector.

The simulator writes a fact here at the moment that it becomes known, and policies get nothing
else. Times are hours since the first event, and 0 stands for unknown.

A *cell* is the ground of one 20 ft stack, numbered bay by bay. With two lengths, a 40 ft stack
stands in one cell and covers the same row of the next bay.
"""

from typing import NamedTuple

from yard_env.kernels.arrays import Floats
from yard_env.kernels.curves import POINTS
from yard_env.kernels.jit import double, inline, unsigned, view
from yard_env.limits import MAX_CRANES

HEADER: list[str] = []
CONTAINER: list[str] = []
QUEUE: list[str] = []
CONTAINER_MARKS: list[str] = []
RULES: list[str] = []
CRANE: list[str] = []
AREA: list[str] = []
CARGO: list[str] = []


def _field(names: list[str], name: str) -> int:
    names.append(name)
    return len(names) - 1


BAYS = _field(HEADER, "bays")
STACKS = _field(HEADER, "stacks")
TIERS = _field(HEADER, "tiers")
TWO_LENGTHS = _field(HEADER, "two_lengths")
REHANDLE_SECONDS = _field(HEADER, "rehandle_seconds")
HANDLING_SECONDS = _field(HEADER, "handling_seconds")
TRAVEL_SECONDS = _field(HEADER, "travel_seconds")
START_SECONDS = _field(HEADER, "start_seconds")
ROW_SECONDS = _field(HEADER, "row_seconds")
WINDOW_HOURS = _field(HEADER, "window_hours")
SEES_FORECASTS = _field(HEADER, "sees_forecasts")
SEES_APPOINTMENTS = _field(HEADER, "sees_appointments")
SEES_DEPARTURES = _field(HEADER, "sees_departures")
# The decision.
NOW = _field(HEADER, "now")
DECISIONS = _field(HEADER, "decisions")
CRANE_BAY = _field(HEADER, "crane_bay")  # from 0; a 40 ft bay lies at a half
CRANE_ROW = _field(HEADER, "crane_row")  # trucks stand in row 0
SOURCE = _field(HEADER, "source")  # a blocker's cell, or -1
STILL_TO_DIG = _field(HEADER, "still_to_dig")
VESSEL_TO_COME = _field(HEADER, "vessel_to_come")  # with the container in hand
ANNOUNCED = _field(HEADER, "announced")  # of all vessels
# What the past has taught.
ARRIVALS_AN_HOUR = _field(HEADER, "arrivals_an_hour")
USUAL_STOCK = _field(HEADER, "usual_stock")
LONG_SHARE = _field(HEADER, "long_share")
MEDIAN_DWELL = _field(HEADER, "median_dwell")
COHESION = _field(HEADER, "cohesion")  # the correlation of dwell within a group
FORECAST_BIAS = _field(HEADER, "forecast_bias")  # this and the spreads are in log2 of the dwell
FORECAST_SPREAD = _field(HEADER, "forecast_spread")
POOLING = _field(HEADER, "pooling")  # the best weight for the mean forecast of a group
POOLED_SPREAD = _field(HEADER, "pooled_spread")
MISSED_SHARE = _field(HEADER, "missed_share")
MISSED_HOURS = _field(HEADER, "missed_hours")

LENGTH = _field(CONTAINER, "length")  # 0 for no container
ARRIVAL = _field(CONTAINER, "arrival")
VESSEL = _field(CONTAINER, "vessel")
GROUP = _field(CONTAINER, "group")
GROUP_SIZE = _field(CONTAINER, "group_size")  # those in the block
GROUP_START = _field(CONTAINER, "group_start")  # its first pickup, or its first appointment
GROUP_FORECAST = _field(CONTAINER, "group_forecast")
FORECAST = _field(CONTAINER, "forecast")
APPOINTMENT = _field(CONTAINER, "appointment")
DEPARTURE = _field(CONTAINER, "departure")
TURN = _field(CONTAINER, "turn")  # its place in the pickup order of all containers so far
FIELDS = len(CONTAINER)

VERSION = _field(QUEUE, "version")
SERVICE = _field(QUEUE, "service")  # an index of `service.ORDERS`
PATIENCE_HOURS = _field(QUEUE, "patience_hours")
TIDIES = _field(QUEUE, "tidy")
INTERCHANGE = _field(QUEUE, "interchange")
IS_OFFER = _field(QUEUE, "is_offer")  # to tidy the container in hand, which its source declines
CAME_FROM = _field(QUEUE, "came_from")  # in an offer: the cell that it may not go back to, or -1
IDLE_HOURS = _field(QUEUE, "idle_hours")  # in an offer: since the last job
TRUCKS_WAITING = _field(QUEUE, "trucks_waiting")  # beside the job in hand
ARRIVALS_WAITING = _field(QUEUE, "arrivals_waiting")
LONGEST_WAIT = _field(QUEUE, "longest_wait")
CALL_TO_COME = _field(QUEUE, "call_to_come")  # on the discharge list, with the container in hand
# 1 if each group has left in the reverse order of its arrival so far, and -1 if in that order.
LAST_FIRST = _field(QUEUE, "last_first")

TRUCK_SINCE = _field(CONTAINER_MARKS, "truck_since")  # when its waiting truck came
GROUP_TO_COME = _field(CONTAINER_MARKS, "group_to_come")  # on the discharge list
MARKS = len(CONTAINER_MARKS)
HELD = -1
"""Stands for the container in hand, where a slot is asked for."""
_FIRST_MARK = len(QUEUE)

RULES_VERSION = _field(RULES, "version")
HAS_MAP = _field(RULES, "has_map")
IN_BAY = _field(RULES, "in_bay")  # whether relocate=bay
SHUT_CELLS = _field(RULES, "shut_cells")
# The containers of each kind that stand in the block.
REEFERS = _field(RULES, "reefers")
HAZARDS = _field(RULES, "dangerous")
OVERSIZES = _field(RULES, "oversize")
EMPTIES = _field(RULES, "empty")
HOIST_SECONDS = _field(RULES, "hoist_seconds")
CRANES = _field(RULES, "cranes")  # those in service, or 0 for a block that has only one
CRANE_GAP = _field(RULES, "crane_gap")
AT_WORK = _field(RULES, "at_work")  # the job's crane from 1, or 0 while its stack is to settle that
FIRST_BAY = _field(RULES, "first_bay")  # of that crane's reach
LAST_BAY = _field(RULES, "last_bay")

# Each of several cranes, once it has done the jobs that it has been given.
STANDS_AT = _field(CRANE, "bay")
FREE_IN = _field(CRANE, "free_in")  # seconds
_FIRST_CRANE, _CRANE_FIELDS = len(RULES), len(CRANE)
_FIRST_AREA = _FIRST_CRANE + MAX_CRANES * _CRANE_FIELDS

MOST_TIERS = _field(AREA, "tiers")
TAKES = _field(AREA, "takes")  # bits, as in `cargo`
REEFER_TIERS = _field(AREA, "reefer_tiers")
MOST_KG = _field(AREA, "most_kg")  # 0 for no limit
TAKES_LENGTHS = _field(AREA, "lengths")  # bits, for 20, 40 and 45 ft
MAP_FIELDS = len(AREA)
IS_SHUT = _field(AREA, "is_shut")  # the rule that closes it to the container in hand, or 0
STACK_KINDS = _field(AREA, "stack_kinds")  # of all the containers on the cell
STACK_KG = _field(AREA, "stack_kg")
AREA_FIELDS = len(AREA)

KINDS = _field(CARGO, "kinds")
KG = _field(CARGO, "kg")
FORTY_FIVE = _field(CARGO, "forty_five")  # 1 for 45 ft, or the feet of a length such as 30
CARGO_FIELDS = len(CARGO)

NO_CELL = -1
LARGEST_VALUE = 1e12
NEVER = 1e7
"""The departure, and the turn, of a container that is known to stay."""
FREE, SHORT, LONG, COVERED, CLOSED = range(5)
"""What a cell holds. With one length, every stack is SHORT."""

_DWELL = len(HEADER)
_LAG, _NOTICE, _HELD = _DWELL + POINTS, _DWELL + 2 * POINTS, _DWELL + 3 * POINTS
_CELLS = _HELD + FIELDS


class Seen(NamedTuple):
    """An observation, split into named views of its parts.

    The three tables give shares at the `history.KNOTS`.
    """

    header: Floats
    dwell: Floats  # of containers that stay longer
    lag: Floats  # of a group's containers that stay longer after its start
    notice: Floats  # of pickups that were booked longer ahead
    held: Floats  # the container to be placed
    heights: Floats  # [cell]
    ground: Floats  # [cell]
    slots: Floats  # [(cell * tiers + tier) * FIELDS + field]
    extra: Floats  # QUEUE's fields, then each `mark_at`
    rules: Floats  # RULES' fields, each `crane_at`, `area_at` and `cargo_at`
    bays: int
    stacks: int
    tiers: int


def observation_size(bays: int, stacks: int, tiers: int) -> int:
    cells = bays * stacks
    plain = _CELLS + cells * (2 + tiers * FIELDS)
    extra = _FIRST_MARK + (1 + cells * tiers) * MARKS
    return plain + extra + _FIRST_AREA + cells * AREA_FIELDS + (1 + cells * tiers) * CARGO_FIELDS


def split(observation: Floats) -> Seen:
    bays, stacks = int(observation[BAYS]), int(observation[STACKS])
    cells, tiers = bays * stacks, int(observation[TIERS])
    slots = _CELLS + 2 * cells
    extra = slots + cells * tiers * FIELDS
    end = extra + _FIRST_MARK + (1 + cells * tiers) * MARKS
    last = end + _FIRST_AREA + cells * AREA_FIELDS + (1 + cells * tiers) * CARGO_FIELDS
    return Seen(
        header=observation[:_DWELL],
        dwell=observation[_DWELL:_LAG],
        lag=observation[_LAG:_NOTICE],
        notice=observation[_NOTICE:_HELD],
        held=observation[_HELD:_CELLS],
        heights=observation[_CELLS : _CELLS + cells],
        ground=observation[_CELLS + cells : slots],
        slots=observation[slots:extra],
        extra=observation[extra:end],
        rules=observation[end:last],
        bays=bays,
        stacks=stacks,
        tiers=tiers,
    )


seen_in = view(split)


def named_parts(observation: Floats) -> dict[str, Floats]:
    """Splits an observation into arrays. Those of the stacks are indexed by cell, then by tier."""
    seen = split(observation)
    names = "header", "dwell", "lag", "notice", "held", "heights", "ground"
    cells_and_tiers = len(seen.heights), seen.tiers
    parts = {name: getattr(seen, name) for name in names}
    parts["slots"] = seen.slots.reshape(*cells_and_tiers, FIELDS)
    first_slot = _FIRST_MARK + MARKS
    parts["queue"] = seen.extra[:_FIRST_MARK]
    parts["held_marks"] = seen.extra[_FIRST_MARK:first_slot]
    parts["marks"] = seen.extra[first_slot:].reshape(*cells_and_tiers, MARKS)
    cargo = seen.rules[_FIRST_AREA + len(seen.heights) * AREA_FIELDS :]
    parts["rules"], parts["areas"] = seen.rules[:_FIRST_CRANE], areas_of(seen)
    parts["cranes"] = seen.rules[_FIRST_CRANE:_FIRST_AREA].reshape(MAX_CRANES, _CRANE_FIELDS)
    parts["held_cargo"] = cargo[:CARGO_FIELDS]
    parts["cargo"] = cargo[CARGO_FIELDS:].reshape(*cells_and_tiers, CARGO_FIELDS)
    return parts


def areas_of(seen: Seen) -> Floats:
    """Return a view of each cell's rules, as [cell, field]."""
    cells = len(seen.heights)
    return seen.rules[_FIRST_AREA : _FIRST_AREA + cells * AREA_FIELDS].reshape(cells, AREA_FIELDS)


@inline
def fact(seen: Seen, slot: int, field: int) -> float:
    """Of the container in a slot."""
    return seen.slots[unsigned(slot * FIELDS + field)]


@inline
def height_of(seen: Seen, cell: int) -> int:
    return int(seen.heights[unsigned(cell)])


@inline
def holds_long(seen: Seen) -> bool:
    """Whether the container in hand takes two cells."""
    return seen.header[TWO_LENGTHS] > 0 and seen.held[LENGTH] > 20


@inline
def mark_at(slot: int, field: int) -> int:
    """An index of `Seen.extra`."""
    return unsigned(_FIRST_MARK + (slot + 1) * MARKS + field)


@inline
def crane_at(index: int, field: int) -> int:
    """Return an index of `Seen.rules`."""
    return unsigned(_FIRST_CRANE + index * _CRANE_FIELDS + field)


@inline
def cranes_seen(seen: Seen) -> int:
    """Return the cranes in service, or 0 for a block that has only one."""
    return int(seen.rules[CRANES])


@inline
def hoist_seconds(seen: Seen) -> float:
    return seen.rules[HOIST_SECONDS]


@inline
def relocation_seconds(seen: Seen) -> float:
    """Return a usual relocation's seconds without its travel. Each end is half the tiers deep."""
    return seen.header[REHANDLE_SECONDS] + hoist_seconds(seen) * seen.header[TIERS]


@inline
def area_at(cell: int, field: int) -> int:
    """Return an index of `Seen.rules`."""
    return unsigned(_FIRST_AREA + cell * AREA_FIELDS + field)


@inline
def cargo_at(seen: Seen, slot: int, field: int) -> int:
    """Return an index of `Seen.rules`."""
    first = _FIRST_AREA + len(seen.heights) * AREA_FIELDS
    return unsigned(first + (slot + 1) * CARGO_FIELDS + field)


@inline
def has_map(seen: Seen) -> bool:
    return seen.rules[HAS_MAP] > 0


@inline
def stays_in_bay(seen: Seen) -> bool:
    return seen.rules[IN_BAY] > 0


@inline
def tiers_at(seen: Seen, cell: int) -> int:
    """Return a cell's own height limit."""
    return int(seen.rules[area_at(cell, MOST_TIERS)])


@inline
def has_truck(seen: Seen, slot: int) -> bool:
    """Whether a truck is seen to wait for the container in a slot, or for that in hand."""
    return seen.extra[mark_at(slot, TRUCK_SINCE)] != 0


@inline
def is_offer(seen: Seen) -> bool:
    return seen.extra[IS_OFFER] > 0


@inline
def interchanges(seen: Seen) -> bool:
    return seen.extra[INTERCHANGE] > 0


@inline
def mates_to_come(seen: Seen, slot: int) -> float:
    """Return the containers of its group that are still on the discharge list."""
    return double(seen.extra[mark_at(slot, GROUP_TO_COME)])


@inline
def due_of(seen: Seen, slot: int) -> float:
    """When a container is known to leave, by its truck, its departure or its appointment.

    NEVER where none of these is known. A waiting truck comes before all others.
    """
    if has_truck(seen, slot):
        return seen.extra[mark_at(slot, TRUCK_SINCE)] - NEVER
    field = DEPARTURE if seen.header[SEES_DEPARTURES] else APPOINTMENT
    due = seen.held[field] if slot == HELD else fact(seen, slot, field)
    return due if due else NEVER


@inline
def first_due(seen: Seen, cell: int, height: int) -> float:
    """Among the lowest containers of a stack."""
    due = NEVER
    for slot in range(cell * seen.tiers, cell * seen.tiers + height):
        due = min(due, due_of(seen, slot))
    return due
