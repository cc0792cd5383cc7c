"""The features of each stack: as it is (BEFORE), and with the container in hand on top (AFTER).

A *token* is one such row of features. *Mates* are containers of one group. docs/learner.md says
what each feature means, and the number beside its name here is its usual size.
"""

from typing import NamedTuple

import numpy as np

from agents.encoding import FeatureList
from baselines.operations import estimates as figures_of
from baselines.operations.beliefs import newcomer
from baselines.operations.estimates import AFTER, BEFORE, Estimates, estimate_stacks, new_estimates
from yard_env.geometry import compiled_capacity
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.curves import flat, load, total
from yard_env.kernels.jit import double, hot, inline, unsigned
from yard_env.operations import observation as fields
from yard_env.operations.history import knot_of
from yard_env.operations.observation import (
    COVERED,
    FREE,
    HELD,
    LONG,
    SHORT,
    Seen,
    cranes_seen,
    fact,
    has_map,
    height_of,
    holds_long,
    interchanges,
    mates_to_come,
    relocation_seconds,
    seen_in,
    tiers_at,
)

SCALES = FeatureList()
"""Times are in median dwells."""
_feature = SCALES.add

# The stack. A *fit* is the odds that a container put on it would leave before all of it.
HEIGHT = _feature("height", 5)
ROOM = _feature("room", 3)
BLOCKERS = _feature("blockers", 2)
TOP_BLOCKS = _feature("top_blocks", 1)
FIRST_PICKUP = _feature("first_pickup", 1)
FIRST_BELOW_TOP = _feature("first_below_top", 1)
CLEARS = _feature("clears", 1.5)
OCCUPIED = _feature("occupied", 4)
OVERSTAY = _feature("overstay", 2)
QUIET_SHORTLY = _feature("quiet_shortly", 1)
QUIET_A_WHILE = _feature("quiet_a_while", 1)
ARRIVAL_FIT = _feature("arrival_fit", 1)
BLOCKER_FIT = _feature("blocker_fit", 1)
BAY_BLOCKERS_FITTING = _feature("bay_blockers_fitting", 3)
MATES = _feature("mates", 2)
SHARP = _feature("sharp", 3)
TOP_AGE = _feature("top_age", 0.5)
TOP_GROUP = _feature("top_group", 4)
IS_LONG = _feature("is_long", 1)
# Its place. Costs are in relocations.
ROW_COST = _feature("row_cost", 0.3)
BAY_COST = _feature("bay_cost", 0.3)
FREE_NEIGHBOURS = _feature("free_neighbours", 2)
# The other stacks of its bay.
BAY_ROOM = _feature("bay_room", 10)
BAY_FIT = _feature("bay_fit", 2)
BAY_BLOCKERS = _feature("bay_blockers", 8)
# The block.
FREE_SHARE = _feature("free_share", 0.4)
USUAL_FREE_SHARE = _feature("usual_free_share", 0.4)
ANNOUNCED = _feature("announced", 0.15)
TURNOVER = _feature("turnover", 0.5)
EMPTY_SHARE = _feature("empty_share", 0.1)
MEAN_FIT = _feature("mean_fit", 0.3)
BLOCKED_SHARE = _feature("blocked_share", 0.4)
DOUBT = _feature("doubt", 1)
BOOKED_SHARE = _feature("booked_share", 0.4)
GROUPING = _feature("grouping", 3)
STACKS = _feature("stacks", 8)
CELLS = _feature("cells", 100)
START_COST = _feature("start_cost", 0.3)
LONG_SHARE = _feature("long_share", 1)
PLAIN_SCALES = dict(SCALES)
"""Those that come before the piles'. Weights of format version 1 have only these."""
# Its piles. A *layer* is a run of one group's containers.
LAYERS = _feature("layers", 2)
TOP_LAYER = _feature("top_layer", 2)
TOP_TO_COME = _feature("top_to_come", 2)
TOP_STARTED = _feature("top_started", 1)
# And the block's.
TOGETHER = _feature("together", 1)
INTERCHANGE = _feature("interchange", 1)
LAST_FIRST = _feature("last_first", 0.5)

FEATURES = len(SCALES)
_SHORTLY, _A_WHILE = 7, 15  # spans: an eighth and half of a median dwell
_UNKNOWN_DOUBT = 2.0
_SOON_AFTER = 0.3  # median dwells


class StackFeatures(NamedTuple):
    estimates: Estimates
    tokens: Floats  # [2 * cell + side]
    fits: Floats  # [cell]


def new_stack_features(cells: int, tiers: int) -> StackFeatures:
    tokens = np.zeros((2 * cells, FEATURES), np.float32)
    return StackFeatures(new_estimates(cells, tiers), tokens, np.zeros(cells, np.float32))


@inline
def cost_unit(seen: Seen) -> float:
    """The seconds of a usual relocation, in which all costs are counted."""
    return max(relocation_seconds(seen) + 8 * seen.header[fields.ROW_SECONDS], 1.0)


@hot
def unit_of(observation: Floats) -> float:
    """`cost_unit`, for a call from Python."""
    return cost_unit(seen_in(observation))


@inline
def has_token(seen: Seen, cell: int) -> bool:
    return seen.ground[cell] < COVERED


@inline
def _room_on(seen: Seen, cell: int) -> int:
    return max(tiers_at(seen, cell) - height_of(seen, cell), 0)


@hot
def describe(described: StackFeatures, seen: Seen, legal: Mask) -> None:
    """Write the BEFORE token of every stack, and the AFTER token of each legal one."""
    estimates = described.estimates
    estimate_stacks(estimates, seen, np.inf, np.inf)
    arriving, blocking = newcomer(estimates.priors, seen), flat(0.0)
    for bay in range(seen.bays):
        blocking = blocking + load(estimates.demand, bay)
    blocking = blocking * (1 / (total(blocking) + 1e-3))
    for cell in range(len(seen.heights)):
        is_open = has_token(seen, cell) and _room_on(seen, cell) > 0
        described.fits[cell] = total(blocking * load(estimates.first, 2 * cell)) if is_open else 0.0
    _describe_block(described, seen)
    for bay in range(seen.bays):
        room = fit = blockers = 0.0
        for cell in range(bay * seen.stacks, (bay + 1) * seen.stacks):
            room += _room_on(seen, cell) * has_token(seen, cell)
            fit += described.fits[cell]
            blockers += estimates.figures[cell, BEFORE, figures_of.BLOCKERS]
        for cell in range(bay * seen.stacks, (bay + 1) * seen.stacks):
            for side in range(has_token(seen, cell) + legal[cell]):
                token, first = (
                    described.tokens[unsigned(2 * cell + side)],
                    load(estimates.first, 2 * cell + side),
                )
                for feature in range(FREE_SHARE, FEATURES):
                    token[feature] = described.tokens[0, feature]
                token[ARRIVAL_FIT], token[BLOCKER_FIT] = (
                    total(arriving * first),
                    total(blocking * first),
                )
                token[BAY_BLOCKERS_FITTING] = total(load(estimates.demand, bay) * first)
                token[BAY_ROOM] = room - _room_on(seen, cell)
                token[BAY_FIT] = fit - described.fits[cell]
                token[BAY_BLOCKERS] = (
                    blockers - estimates.figures[cell, BEFORE, figures_of.BLOCKERS]
                )
                _describe_stack(described, seen, bay, cell, side)
                _describe_piles(token, seen, cell, side)


@inline
def _describe_stack(described: StackFeatures, seen: Seen, bay: int, cell: int, side: int) -> None:
    header, estimates, row = seen.header, described.estimates, unsigned(2 * cell + side)
    token, figures = described.tokens[row], estimates.figures[cell, side]
    height = height_of(seen, cell) + side
    token[HEIGHT], token[ROOM] = height, max(_room_on(seen, cell) - side, 0)
    token[BLOCKERS], token[TOP_BLOCKS] = (
        figures[figures_of.BLOCKERS],
        figures[figures_of.TOP_BLOCKS],
    )
    token[FIRST_PICKUP] = figures[figures_of.FIRST_PICKUP]
    token[FIRST_BELOW_TOP] = figures[figures_of.FIRST_BELOW_TOP]
    token[CLEARS], token[OCCUPIED] = figures[figures_of.CLEARS], figures[figures_of.OCCUPIED]
    token[OVERSTAY] = figures[figures_of.STAYS] - figures[figures_of.OCCUPIED]
    token[QUIET_SHORTLY], token[QUIET_A_WHILE] = (
        estimates.first[row, _SHORTLY],
        estimates.first[row, _A_WHILE],
    )
    token[MATES], token[SHARP] = figures[figures_of.MATES], figures[figures_of.SHARP]
    arrival, group, top = header[fields.NOW], 0.0, cell * seen.tiers + height - 1
    if side == AFTER:
        arrival, group = seen.held[fields.ARRIVAL], seen.held[fields.GROUP_SIZE]
    elif height:
        arrival, group = fact(seen, top, fields.ARRIVAL), fact(seen, top, fields.GROUP_SIZE)
    token[TOP_AGE] = (header[fields.NOW] - arrival) / header[fields.MEDIAN_DWELL]
    token[TOP_GROUP] = group
    is_long = holds_long(seen) if side == AFTER else seen.ground[cell] == LONG
    token[IS_LONG] = is_long
    unit = 1 / cost_unit(seen)
    token[ROW_COST] = (
        (cell - bay * seen.stacks + 1 - (seen.stacks + 1) / 2)
        * 4
        * header[fields.ROW_SECONDS]
        * unit
    )
    off_centre = estimates.centrality[2 * bay] - seen.bays / max(cranes_seen(seen), 1) / 3
    token[BAY_COST] = 3 * off_centre * header[fields.TRAVEL_SECONDS] * unit
    token[FREE_NEIGHBOURS] = 0
    if header[fields.TWO_LENGTHS]:
        for other in (cell - seen.stacks, cell + seen.stacks * (1 + is_long)):
            token[FREE_NEIGHBOURS] += 0 <= other < len(seen.ground) and seen.ground[other] == FREE


@inline
def _describe_piles(token: Floats, seen: Seen, cell: int, side: int) -> None:
    bottom, height = cell * seen.tiers, height_of(seen, cell)
    layers = run = 0
    below = started = 0.0
    for slot in range(bottom, bottom + height + side):
        is_held = slot == bottom + height
        group = seen.held[fields.GROUP] if is_held else fact(seen, slot, fields.GROUP)
        started = seen.held[fields.GROUP_START] if is_held else fact(seen, slot, fields.GROUP_START)
        run = run + 1 if group and group == below else 1
        layers, below = layers + (run == 1), group
    token[LAYERS], token[TOP_LAYER], token[TOP_STARTED] = layers, run, started != 0
    token[TOP_TO_COME] = mates_to_come(seen, HELD if side else bottom + height - 1) if run else 0.0


@inline
def _together(seen: Seen) -> float:
    """From 0 to 1: how closely groups have left together so far.

    Cohesion alone would not tell tight groups with a few stragglers from loose ones.
    """
    within = knot_of(_SOON_AFTER * seen.header[fields.MEDIAN_DWELL])
    knot = int(within)
    later = seen.lag[knot] + (within - knot) * (seen.lag[knot + 1] - seen.lag[knot])
    return seen.header[fields.COHESION] * (1 - later)


@inline
def _describe_block(described: StackFeatures, seen: Seen) -> None:
    """Into the first token, for the others to copy."""
    header, token, cells = seen.header, described.tokens[0], len(seen.heights)
    stock = used = empty = fit = blockers = sharp = grouped = 0.0
    for cell in range(cells):
        figures, height = described.estimates.figures[cell, BEFORE], height_of(seen, cell)
        stock += height
        used += height * (1 if seen.ground[cell] == SHORT else 2)
        empty += seen.ground[cell] == FREE
        fit += described.fits[cell]
        blockers += figures[figures_of.BLOCKERS]
        sharp += figures[figures_of.SHARP]
        grouped += height * (fact(seen, cell * seen.tiers, fields.GROUP_SIZE) - 1)
    long_share = header[fields.LONG_SHARE] * header[fields.TWO_LENGTHS]
    room = seen.bays * compiled_capacity(seen.stacks, seen.tiers)
    for cell in range(cells if has_map(seen) else 0):
        room -= seen.tiers - tiers_at(seen, cell)
    room = max(room, 1)
    each = (1 + long_share) / room
    token[FREE_SHARE] = 1 - used / room
    token[USUAL_FREE_SHARE] = 1 - header[fields.USUAL_STOCK] * each
    token[ANNOUNCED] = header[fields.ANNOUNCED] * each
    token[TURNOVER] = header[fields.ARRIVALS_AN_HOUR] * header[fields.MEDIAN_DWELL] * each
    token[EMPTY_SHARE], token[MEAN_FIT] = empty / cells, fit / cells
    token[BLOCKED_SHARE], token[BOOKED_SHARE] = blockers / (stock + 1), sharp / (stock + 1)
    doubt = double(min(header[fields.POOLED_SPREAD], header[fields.FORECAST_SPREAD]))
    doubt = doubt if seen.held[fields.FORECAST] else _UNKNOWN_DOUBT
    token[DOUBT] = 0.0 if header[fields.SEES_DEPARTURES] else doubt
    token[GROUPING] = grouped / (stock + 1) * header[fields.COHESION]
    token[STACKS], token[CELLS], token[LONG_SHARE] = seen.stacks, cells, long_share
    token[START_COST] = header[fields.START_SECONDS] / cost_unit(seen)
    # Groups mean nothing where nearly every container is one by itself.
    mates = (grouped + 3 * mates_to_come(seen, HELD)) / (stock + 3)
    has_groups, trades = mates / (mates + 0.3), interchanges(seen)
    token[TOGETHER] = 0.0 if trades else has_groups * _together(seen)
    token[INTERCHANGE] = has_groups * trades
    token[LAST_FIRST] = seen.extra[fields.LAST_FIRST] if not trades else 0.0
