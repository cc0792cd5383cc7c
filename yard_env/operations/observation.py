"""All that a policy may know of a running block, as one flat vector.

The simulator writes a fact here at the moment that it becomes known, and policies get nothing
else. Times are hours since the first event, and 0 stands for unknown.

A *cell* is the ground of one 20 ft stack, numbered bay by bay. With two lengths, a 40 ft stack
stands in one cell and covers the same row of the next bay.
"""

from typing import NamedTuple

from yard_env.kernels.arrays import Floats
from yard_env.kernels.curves import POINTS
from yard_env.kernels.jit import inline, unsigned, view

HEADER: list[str] = []
CONTAINER: list[str] = []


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
    """Views of an observation. The three tables give shares at the `history.KNOTS`."""

    header: Floats
    dwell: Floats  # of containers that stay longer
    lag: Floats  # of a group's containers that stay longer after its start
    notice: Floats  # of pickups that were booked longer ahead
    held: Floats  # the container to be placed
    heights: Floats  # [cell]
    ground: Floats  # [cell]
    slots: Floats  # [(cell * tiers + tier) * FIELDS + field]
    bays: int
    stacks: int
    tiers: int


def observation_size(bays: int, stacks: int, tiers: int) -> int:
    return _CELLS + bays * stacks * (2 + tiers * FIELDS)


def split(observation: Floats) -> Seen:
    bays, stacks = int(observation[BAYS]), int(observation[STACKS])
    cells, tiers = bays * stacks, int(observation[TIERS])
    slots = _CELLS + 2 * cells
    return Seen(
        observation[:_DWELL],
        observation[_DWELL:_LAG],
        observation[_LAG:_NOTICE],
        observation[_NOTICE:_HELD],
        observation[_HELD:_CELLS],
        observation[_CELLS : _CELLS + cells],
        observation[_CELLS + cells : slots],
        observation[slots : slots + cells * tiers * FIELDS],
        bays,
        stacks,
        tiers,
    )


seen_in = view(split)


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
