"""The features of each stack: as it is (BEFORE), and with the container in hand on top (AFTER).

A *token* is one such row of features. *Mates* are containers of one group. The number beside a
feature's name is its usual size, and docs/concepts/learner.md says what it means.
"""

from typing import NamedTuple

import numpy as np

from agents.core.encoding import scales_of
from baselines.operations.beliefs import newcomer
from baselines.operations.estimates import AFTER, BEFORE, Estimates, estimate_stacks, new_estimates
from yard_env.core.arrays import Floats, Mask, overwrite, view_as
from yard_env.core.geometry import compiled_capacity
from yard_env.core.jit import double, hot, inline, unsigned
from yard_env.core.vectors import flat, load, total
from yard_env.operations.model.observation import (
    COVERED,
    FREE,
    HELD,
    LONG,
    SHORT,
    Seen,
    cells_of,
    container_in,
    cranes_seen,
    height_of,
    holds_long,
    mates_to_come,
    relocation_seconds,
    seen_in,
    tiers_at,
)
from yard_env.operations.simulator.history import knot_of


class PlainToken:
    """The features that weights of format version 1 have. Times are in median dwells."""

    # The stack's containers, and its free slots.
    height: float = 5
    room: float = 3
    # Those expected to lie above an earlier pickup, and the odds that the top one does.
    blockers: float = 2
    top_blocks: float = 1
    # The time to its first pickup, the same without its top, and until its bottom leaves.
    first_pickup: float = 1
    first_below_top: float = 1
    clears: float = 1.5
    # The time until each slot is free, summed, and how much longer its containers stay.
    occupied: float = 4
    overstay: float = 2
    # The odds of no pickup within an eighth, and within half, of a median dwell.
    quiet_shortly: float = 1
    quiet_a_while: float = 1
    # The odds that an arrival, or a blocker, would leave before all of it: its *fit*.
    arrival_fit: float = 1
    blocker_fit: float = 1
    bay_blockers_fitting: float = 3  # the expected number of its bay's blockers that would fit
    mates: float = 2  # its containers that lie above one of their own group
    sharp: float = 3  # those whose pickup time is known
    # How long its top container has stayed, and the size of that group.
    top_age: float = 0.5
    top_group: float = 4
    is_long: float = 1  # whether it is a 40 ft stack among 20 ft ones
    # The travel that its row and its bay add, in relocations.
    row_cost: float = 0.3
    bay_cost: float = 0.3
    free_neighbours: float = 2  # with two lengths, the free ground beside it
    # Sums over the other stacks of its bay.
    bay_room: float = 10
    bay_fit: float = 2
    bay_blockers: float = 8
    # The free share of the block's capacity, now and on average.
    free_share: float = 0.4
    usual_free_share: float = 0.4
    # The containers on discharge lists, and the arrivals in a dwell, as such shares.
    announced: float = 0.15
    turnover: float = 0.5
    empty_share: float = 0.1  # the share of bare ground
    mean_fit: float = 0.3  # of all stacks
    blocked_share: float = 0.4  # the share of the stock that blocks
    doubt: float = 1  # the forecasts' spread; 2 with no forecast, and 0 with a known order
    booked_share: float = 0.4  # the share of the stock whose pickup time is known
    grouping: float = 3  # group size times cohesion
    # The block's size, the cost of changing bay, and its share of 40 ft containers.
    stacks: float = 8
    cells: float = 100
    start_cost: float = 0.3
    long_share: float = 1


class Token(PlainToken):
    # The stack's runs of one group's containers, and the length of the top run.
    layers: float = 2
    top_layer: float = 2
    top_to_come: float = 2  # how many of that group are still on the discharge list
    top_started: float = 1  # whether that group has begun to leave or to book
    together: float = 1  # how closely groups have left together
    interchange: float = 1  # whether trucks take any container of a group
    last_first: float = 0.5  # in which order groups have left


PLAIN_SCALES = scales_of(PlainToken)
SCALES = scales_of(Token)
as_token = view_as(Token)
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
def token_of(described: StackFeatures, cell: int, side: int) -> Token:
    return as_token(described.tokens[unsigned(2 * cell + side)])


@inline
def cost_unit(seen: Seen) -> float:
    """Return the seconds of a usual relocation, in which all costs are counted."""
    return max(relocation_seconds(seen) + 8 * seen.header.row_seconds, 1.0)


@hot
def unit_of(observation: Floats) -> float:
    """Return `cost_unit`, for a call from Python."""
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
    estimate_stacks(estimates, seen)
    arriving = newcomer(estimates.priors, seen)
    blocking = flat(0.0)
    for bay in range(seen.bays):
        blocking = blocking + load(estimates.demand, bay)
    blocking = blocking * (1 / (total(blocking) + 1e-3))
    for cell in range(len(seen.heights)):
        is_open = has_token(seen, cell) and _room_on(seen, cell) > 0
        described.fits[cell] = total(blocking * load(estimates.first, 2 * cell)) if is_open else 0.0
    _describe_block(described, seen)
    for bay in range(seen.bays):
        room = fit = blockers = 0.0
        for cell in cells_of(seen, bay):
            room += _room_on(seen, cell) * has_token(seen, cell)
            fit += described.fits[cell]
            blockers += estimates.figures[cell, BEFORE].blockers
        for cell in cells_of(seen, bay):
            for side in range(has_token(seen, cell) + legal[cell]):
                token = token_of(described, cell, side)
                first = load(estimates.first, 2 * cell + side)
                overwrite(token, token_of(described, 0, BEFORE))  # for the block's features
                token.arrival_fit = total(arriving * first)
                token.blocker_fit = total(blocking * first)
                token.bay_blockers_fitting = total(load(estimates.demand, bay) * first)
                token.bay_room = room - _room_on(seen, cell)
                token.bay_fit = fit - described.fits[cell]
                token.bay_blockers = blockers - estimates.figures[cell, BEFORE].blockers
                _describe_stack(described, seen, bay, cell, side)
                _describe_piles(token, seen, cell, side)


@inline
def _describe_stack(described: StackFeatures, seen: Seen, bay: int, cell: int, side: int) -> None:
    header = seen.header
    estimates = described.estimates
    row = unsigned(2 * cell + side)
    token = token_of(described, cell, side)
    figures = estimates.figures[cell, side]
    height = height_of(seen, cell) + side
    token.height = height
    token.room = max(_room_on(seen, cell) - side, 0)
    token.blockers = figures.blockers
    token.top_blocks = figures.top_blocks
    token.first_pickup = figures.first_pickup
    token.first_below_top = figures.first_below_top
    token.clears = figures.clears
    token.occupied = figures.occupied
    token.overstay = figures.stays - figures.occupied
    token.quiet_shortly = estimates.first[row, _SHORTLY]
    token.quiet_a_while = estimates.first[row, _A_WHILE]
    token.mates = figures.mates
    token.sharp = figures.sharp
    arrival = header.now
    group = 0.0
    top = cell * seen.tiers + height - 1
    if side == AFTER:
        arrival = seen.held.arrival
        group = seen.held.group_size
    elif height:
        arrival = container_in(seen, top).arrival
        group = container_in(seen, top).group_size
    token.top_age = (header.now - arrival) / header.median_dwell
    token.top_group = group
    is_long = holds_long(seen) if side == AFTER else seen.ground[cell] == LONG
    token.is_long = is_long
    unit = 1 / cost_unit(seen)
    token.row_cost = (
        (cell - bay * seen.stacks + 1 - (seen.stacks + 1) / 2) * 4 * header.row_seconds * unit
    )
    off_centre = estimates.centrality[2 * bay] - seen.bays / max(cranes_seen(seen), 1) / 3
    token.bay_cost = 3 * off_centre * header.travel_seconds * unit
    token.free_neighbours = 0
    if header.two_lengths:
        for other in (cell - seen.stacks, cell + seen.stacks * (1 + is_long)):
            token.free_neighbours += 0 <= other < len(seen.ground) and seen.ground[other] == FREE


@inline
def _describe_piles(token: Token, seen: Seen, cell: int, side: int) -> None:
    bottom = cell * seen.tiers
    height = height_of(seen, cell)
    layers = run = 0
    below = started = 0.0
    for slot in range(bottom, bottom + height + side):
        container = seen.held if slot == bottom + height else container_in(seen, slot)
        group = container.group
        started = container.group_start
        run = run + 1 if group and group == below else 1
        layers = layers + (run == 1)
        below = group
    token.layers = layers
    token.top_layer = run
    token.top_started = started != 0
    token.top_to_come = mates_to_come(seen, HELD if side else bottom + height - 1) if run else 0.0


@inline
def _together(seen: Seen) -> float:
    """Return how closely groups have left together so far, from 0 to 1.

    Cohesion alone would not tell tight groups with a few stragglers from loose ones.
    """
    within = knot_of(_SOON_AFTER * seen.header.median_dwell)
    knot = int(within)
    later = seen.lag[knot] + (within - knot) * (seen.lag[knot + 1] - seen.lag[knot])
    return seen.header.cohesion * (1 - later)


@inline
def _describe_block(described: StackFeatures, seen: Seen) -> None:
    """Write the block's features into the first token, for the others to copy."""
    header = seen.header
    token = token_of(described, 0, BEFORE)
    cells = len(seen.heights)
    stock = used = empty = fit = blockers = sharp = grouped = 0.0
    for cell in range(cells):
        figures = described.estimates.figures[cell, BEFORE]
        height = height_of(seen, cell)
        stock += height
        used += height * (1 if seen.ground[cell] == SHORT else 2)
        empty += seen.ground[cell] == FREE
        fit += described.fits[cell]
        blockers += figures.blockers
        sharp += figures.sharp
        grouped += height * (container_in(seen, cell * seen.tiers).group_size - 1)
    long_share = header.long_share * header.two_lengths
    room = seen.bays * compiled_capacity(seen.stacks, seen.tiers)
    if seen.rules.has_map:
        for cell in range(cells):
            room -= seen.tiers - tiers_at(seen, cell)
    room = max(room, 1)
    each = (1 + long_share) / room
    token.free_share = 1 - used / room
    token.usual_free_share = 1 - header.usual_stock * each
    token.announced = header.announced * each
    token.turnover = header.arrivals_an_hour * header.median_dwell * each
    token.empty_share = empty / cells
    token.mean_fit = fit / cells
    token.blocked_share = blockers / (stock + 1)
    token.booked_share = sharp / (stock + 1)
    doubt = double(min(header.pooled_spread, header.forecast_spread))
    doubt = doubt if seen.held.forecast else _UNKNOWN_DOUBT
    token.doubt = 0.0 if header.sees_departures else doubt
    token.grouping = grouped / (stock + 1) * header.cohesion
    token.stacks = seen.stacks
    token.cells = cells
    token.long_share = long_share
    token.start_cost = header.start_seconds / cost_unit(seen)
    # Groups mean nothing where nearly every container is one by itself.
    mates = (grouped + 3 * mates_to_come(seen, HELD)) / (stock + 3)
    has_groups = mates / (mates + 0.3)
    trades = seen.queue.interchange > 0
    token.together = 0.0 if trades else has_groups * _together(seen)
    token.interchange = has_groups * trades
    token.last_first = seen.queue.last_first if not trades else 0.0
