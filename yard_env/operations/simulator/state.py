"""A running block's whole state, as one named object of arrays that kernels can change.

A *box* is the record of one container's stay. Under interchange, a truck may take another
container of the same group. Two boxes then trade containers, and each keeps its own truck.

A *job* is an arrival, or a pickup with its digging. The crane's clock counts the log's seconds.
What a policy sees counts hours from the first event.
"""

from functools import partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot, optional, view
from yard_env.core.settings import declared
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.cargo import DIVISIONS
from yard_env.operations.model.facts import SIMULATED, TIMES
from yard_env.operations.model.flow import CARGO_COLUMNS, NONE, Flow
from yard_env.operations.model.observation import CARGO, CONTAINER, MARKS, Seen, seen_in
from yard_env.operations.model.settings import Crane

BOOKING, PICKUP, ARRIVAL, RELOCATION, TIDY, ROOM, GIVING_WAY, DEALING = range(8)
"""The first three are events, in their order at equal times. PICKUP to ROOM are lifts.

A DEALING is the midnight at which the yard sets a day's pickup times.
"""
CANCELLATION, FORECAST, WAITING_TRUCK, IDLENESS, PROGRESS = range(8, 13)
"""The *news* that only a live block hears. See `events.hear_news`."""
TOTALS = ("crane_seconds", "containers", "pickups", "relocations", "turned_away", "sent_away")
EVERY_CRANE = -1
"""As bits."""
_TICKS_A_SECOND = 1e6
MOST_ROOM_MOVES = 12
"""For one container. So many clear two full stacks of six."""


def _record(*others: tuple[Any, ...], **kinds: str) -> np.dtype:
    """Make a record from the names of each type's fields, and from any `others` in full."""
    named = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype([*named, *others], align=True)


CRANE = _record(
    # While it makes room: what is known of the container that waits, and the cells of each move.
    ("aside", CONTAINER),
    ("aside_marks", MARKS),
    ("aside_cargo", CARGO),
    ("tried_from", "i4", MOST_ROOM_MOVES),
    ("tried_to", "i4", MOST_ROOM_MOVES),
    float64=f"{' '.join(declared(Crane))} gap"
    " bay row"  # where it stands
    " free_at"  # the earliest time of its next lift
    " idle_since",  # the end of its last job
    int64="held held_aside lifts"
    " shares"  # whether the block has several cranes
    " count"  # of those in service
    " at_work named"  # the crane that has the job, and one that must get it, or NONE
    " has_begun",  # whether that job has had a lift
)
FLEET = _record(
    float64="bay row free_at idle_since job_starts",  # all after the jobs that it has been given
    int64="number",
)
QUEUE = _record(
    float64="patience pause"  # the idle seconds before the crane tidies
    " requested"  # the time of the job in hand
    " clock"  # with several cranes: when the last job was given to one
    " arrival_starts",  # and when the last arrival's lifts begin
    int64="order tidy interchange"  # as in `Service`
    " job job_kind jobs_done"
    " first_arrival last_arrival arrivals"  # those that wait, as a linked list
    " first_truck last_truck trucks"  # the same, for trucks whose containers are in the block
    " heard"
    " may_tidy",  # a bit for each crane
)
STATUS = _record(
    float64="crane_seconds blocked_seconds truck_wait_seconds zero now published",
    int64=" ".join((*TOTALS[1:], "tidy_moves room_moves stock gone unpublished")),
)
RULES = _record(
    ("segregation", "i1", (len(DIVISIONS), len(DIVISIONS))),
    int32="kinds_without_area lacks_45_ft_area"  # these are given no slot on a guess
    " checks_each_cell",  # whether any cell may be shut, or any length may be odd
)
CELL = _record(
    int32="is_shut"  # for now, in live advice
    " is_covered"  # by a container that is in no stack of the block, so that none may be lifted
    " classes unclassed",  # the kinds of dangerous goods that stand there and are not played
)
_BOX_FIELDS = [
    # The container's facts. Times are hours, and `Numbering` gives `vessel` and `group`.
    *((name, "f8", nan) if name in TIMES else (name, "i4", 0) for name in SIMULATED),
    *((name, "i4", 0) for name in CARGO_COLUMNS),
    ("refused", "i4", 0),  # the rule that closed its last places, if it found none
    ("refused_after", "i4", NONE),  # the lifts so far, if it was turned away
    ("came", "f8", 0),  # when its arrival was heard, in seconds
    ("called", "f8", 0),  # when its truck was heard, in seconds
    ("declined", "f8", -inf),  # when the policy last chose not to tidy it
    ("container", "i4", 0),  # the row of the log whose container it holds
    ("slot", "i4", NONE),
    ("order", "i4", 0),  # of its pickup. Like `departure`, it is read under knows=everything alone
    ("call_left", "i4", 0),  # on its vessel's discharge list, with itself
    ("instant_left", "i4", 0),  # the same, for those that come at one instant with no vessel
    ("group_left", "i4", 0),  # of its group on that list, after itself
    ("arrival_turn", "i4", 0),  # how many events had been heard with its arrival
    ("truck_turn", "i4", 0),  # the same for its truck, or 0 until that comes
    ("next_arrival", "i4", 0),  # in the queue
    ("next_truck", "i4", 0),
    ("came_from", "i4", NONE),  # the cell of its last move
    ("tidied_after", "i4", NONE),  # the jobs that were done at its last tidying
    ("leader", "i4", 0),  # the box that keeps its group's figures
    ("earlier", "i4", NONE),  # the box of its group that came before it, and is still here
    ("announces", "i4", 0),  # the containers that the block first hears of with it, and itself
    # Where the yard sets the pickup times.
    ("time_of", "i4", NONE),  # the box whose time its truck has got
    ("set_span", "i4", 0),
    ("misses", "i4", 0),
    ("missed_hours", "f8", 0),
    # A leader's figures.
    ("latest", "i4", NONE),  # the last to come of those in the block
    ("to_come", "i4", 0),  # the `group_left` of the last to come
    ("present", "i4", 0),  # how many are in the block
    ("forecasts", "i4", 0),
    ("forecast_sum", "f8", 0),  # of the logarithms of the forecast dwells
    ("started", "f8", 0),  # the first pickup, or the first appointment
    ("first_dwell", "f8", NONE),  # of the first to leave
]
BOX = np.dtype([field[:2] for field in _BOX_FIELDS], align=True)
BLANK_BOX = np.array([tuple(blank for *_, blank in _BOX_FIELDS)], BOX)
LIFT = _record(
    float64="time started finished given", int32="kind container box job source goal crane"
)
"""`source` and `goal` are slots, or NONE for a truck. A crane that gives way has half bays."""

# A plain tuple: Numba takes it from Python several times faster than a named one.
Arrays = tuple[Floats, Mask, *tuple[Any, ...]]


class Yard(NamedTuple):
    """One block. `crane`, `queue`, `status` and `rules` are records, and the rest are arrays."""

    seen: Seen  # the ground, and what is known of each container
    mask: Mask
    crane: Any
    queue: Any
    status: Any
    boxes: Ints
    box_at: Ints  # [slot]
    tallies: Floats  # what the past has taught
    lifts: Ints  # empty where no work list is wanted
    fleet: Ints  # this and the next are for several cranes
    track: Floats
    rules: Any
    cells: Ints
    has_extras: bool | None


extra = partial(optional, "has_extras")
"""Marks a kernel that only some flows reach, and that `needs_extras` names.

A first replay of any other flow does not wait for it to compile.
"""


def needs_extras(flow: Flow) -> bool:
    """Return whether a flow may share cranes, make room, set times or have a service of its own."""
    has_limits = flow.areas or flow.needs_known_places or flow.closed_cargo
    is_alike = not (flow.two_lengths or flow.log.kinds.any() or flow.log.forty_five.any())
    is_plain = flow.cranes == 1 and not flow.slots and flow.service.is_plain
    return bool(has_limits or not is_alike or not is_plain)


@view
def yard_at(arrays: Arrays, index: int) -> Yard:
    observations, masks, cranes, queues, statuses, boxes, box_at, tallies = arrays[:8]
    has_extras: Any
    lifts, fleets, tracks, rules, cells, has_extras = arrays[8:]
    return Yard(
        seen=seen_in(observations[index]),
        mask=masks[index],
        crane=cranes[index],
        queue=queues[index],
        status=statuses[index],
        boxes=boxes[index],
        box_at=box_at[index],
        tallies=tallies[index],
        lifts=lifts[index],
        fleet=fleets[index],
        track=tracks[index],
        rules=rules[index],
        cells=cells[index],
        has_extras=has_extras,
    )


@hot
def is_long(yard: Yard, index: int) -> bool:
    return yard.seen.header.two_lengths > 0 and yard.boxes[index].length > 20


@hot
def on_the_clock(seconds: float) -> float:
    """Round a time, so that no error in a sum decides whether a truck came in time."""
    return np.floor(seconds * _TICKS_A_SECOND + 0.5) / _TICKS_A_SECOND


@hot
def now_of(yard: Yard) -> float:
    """Return the time at which the next job is chosen."""
    return yard.queue.clock if yard.crane.shares else yard.crane.free_at


@hot
def hours_of(yard: Yard, seconds: float) -> float:
    """Convert to an observation's hours, in which 0 is kept for a time that is not known."""
    hours = (seconds - yard.status.zero) / HOUR
    return hours if hours else 1e-9
