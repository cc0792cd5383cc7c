"""What is expected of each stack: as it is, and with the container in hand on top.

The rules and the agents both go by these estimates. They combine the `beliefs` about single
containers, which are odds over *spans* of future time, and perhaps one exact *moment*.
"""

from math import exp
from typing import NamedTuple

import numpy as np

from baselines.operations import beliefs, lifting, scarce
from baselines.operations.beliefs import GRID, NUMBERS, WIDTHS, Belief, Priors, believe
from yard_env.kernels.arrays import Floats
from yard_env.kernels.curves import POINTS, Curve, clamped, flat, following, load, store, total
from yard_env.kernels.jit import double, hot, inline
from yard_env.operations import observation as fields
from yard_env.operations.moves import bay_position, gantry_seconds, trip_start, zone_of
from yard_env.operations.observation import (
    HELD,
    NEVER,
    NO_CELL,
    Seen,
    cranes_seen,
    fact,
    height_of,
    holds_long,
    interchanges,
)

BEFORE, AFTER = range(2)
# A stack's figures. Times are in median dwells.
(
    BLOCKERS,  # the containers expected to lie above an earlier pickup
    TOP_BLOCKS,  # the odds that the top one does
    FIRST_PICKUP,  # the expected time to it
    FIRST_BELOW_TOP,
    CLEARS,  # when the bottom container leaves, and with it all
    OCCUPIED,  # the time until each slot is free, summed
    STAYS,  # the time until each container leaves, summed
    MATES,  # the containers that lie on one of their group
    SHARP,  # the weights of moments, summed
    EARLIEST,  # the least expected stay, or the least turn
) = range(10)
FIGURES = 10

_WEIGHT, _MOMENT, _POSITION, _GROUP = range(4)
_ARRIVALS_WEIGHT = 1.5
"""Lifts that come between two known pickups, for each arrival in that time."""


class Estimates(NamedTuple):
    """A side is BEFORE or AFTER. A row of `first` is 2 * cell + side."""

    figures: Floats  # [cell, side, figure]
    first: Floats  # the odds that none of the stack has left, in the course of each span
    demand: Floats  # [bay]: when its blockers will leave, as expected numbers
    trips: Floats  # [cell]: the seconds of travel, now and later, if the container goes there
    centrality: Floats  # [2 * bay]: the mean distance to the block's containers
    scarce: Floats  # [cell]: the relocations that a drop there costs, by the places that it takes
    scarce_prices: Floats
    lifting: Floats  # [cell]: the seconds of its hoisting, and of the cranes' waits
    lifting_prices: Floats
    priors: Priors
    beyond: Floats  # [tier] of the stack in hand
    factor: Floats  # [tier]: its share in `first`, which is less for a group's further containers
    moments: Floats  # [tier]


def new_estimates(cells: int, tiers: int) -> Estimates:
    def zeros(*shape: int) -> Floats:
        return np.zeros(shape, np.float32)

    return Estimates(
        figures=zeros(cells, 2, FIGURES),
        first=zeros(2 * cells, POINTS),
        demand=zeros(cells, POINTS),
        trips=zeros(cells),
        centrality=zeros(2 * cells),
        scarce=zeros(cells),
        scarce_prices=np.array(scarce.PRICES, np.float32),
        lifting=zeros(cells),
        lifting_prices=np.array(lifting.PRICES, np.float32),
        priors=beliefs.new_priors(),
        beyond=zeros(tiers + 1, POINTS),
        factor=zeros(tiers + 1, POINTS),
        moments=np.zeros((tiers + 1, 4)),
    )


@inline
def _outlasting(estimates: Estimates, seen: Seen, tier: int, belief: Belief) -> float:
    """The odds that a container below is still there at the belief's moment."""
    span, below = int(belief.position), estimates.moments[tier]
    odds = double(estimates.beyond[tier, span])
    if below[_WEIGHT] and int(below[_POSITION]) == span:
        lead = below[_MOMENT] - belief.moment
        if seen.header[fields.SEES_DEPARTURES]:
            return 1.0 * (lead >= 0)
        later = min(max(0.5 + lead / seen.header[fields.WINDOW_HOURS], 0.0), 1.0)
        odds += below[_WEIGHT] * (later - (below[_POSITION] - span))
    return odds


@inline
def _add(
    estimates: Estimates,
    seen: Seen,
    cell: int,
    side: int,
    tier: int,
    first: Curve,
    belief: Belief,
    group: float,
) -> Curve:
    """Put a container on the `tier` that are counted already. Returns the new `first`."""
    mates = 0
    for below in range(tier if group else 0):
        mates += estimates.moments[below, _GROUP] == group
    leads, factor = double(total(belief.odds * first)), belief.beyond
    if mates:
        own, others = flat(1.0), flat(1.0)
        for below in range(tier):
            if estimates.moments[below, _GROUP] == group:
                own = own * load(estimates.beyond, below)
            else:
                others = others * load(estimates.factor, below)
        together = total(belief.odds * own) * total(belief.odds * others)
        leads = belief.bond * together + (1 - belief.bond) * total(belief.odds * own * others)
        factor = factor * (1 - belief.bond) + belief.bond
    if belief.weight:
        at_moment = belief.weight
        for below in range(tier):
            at_moment *= _outlasting(estimates, seen, below, belief)
        leads += at_moment
    first = first * factor
    store(estimates.beyond, tier, belief.beyond)
    store(estimates.factor, tier, factor)
    moments, figures = estimates.moments[tier], estimates.figures[cell, side]
    moments[_WEIGHT], moments[_MOMENT] = belief.weight, belief.moment
    moments[_POSITION], moments[_GROUP] = belief.position, group

    soonest, stay = total(first * load(GRID, WIDTHS)), total(belief.beyond * load(GRID, WIDTHS))
    # Where a truck takes any of its group, one on a mate is in the way only if that mate is.
    if not (mates and estimates.moments[tier - 1, _GROUP] == group and interchanges(seen)):
        figures[TOP_BLOCKS] = max(1 - leads, 0.0)
    figures[BLOCKERS] += figures[TOP_BLOCKS]
    figures[FIRST_BELOW_TOP], figures[FIRST_PICKUP] = figures[FIRST_PICKUP], soonest
    figures[CLEARS] = figures[CLEARS] if tier else stay
    figures[OCCUPIED] += soonest
    figures[STAYS] += stay
    figures[MATES] += mates > 0
    figures[SHARP] += belief.weight
    due = belief.moment if seen.header[fields.SEES_DEPARTURES] else stay
    figures[EARLIEST] = min(figures[EARLIEST], due)
    return first


@inline
def _all_odds(belief: Belief) -> Curve:
    reached = clamped(int(belief.position) + 1 - load(GRID, NUMBERS), 0.0, 1.0)
    return belief.odds + (reached - following(reached)) * belief.weight


@hot
def estimate_stacks(estimates: Estimates, seen: Seen, reach: float, most_seconds: float) -> float:
    """Returns the expected stay, or the turn, of the container in hand.

    A bay is estimated if it lies within `reach` of the crane, and some drop there takes at most
    `most_seconds` of travel. AFTER is filled in only for stacks with room.
    """
    priors = estimates.priors
    beliefs.refresh(priors, seen)
    _price_trips(estimates, seen)
    held = believe(priors, seen, seen.held, HELD)
    for bay in range(seen.bays):
        # No drop in a bay takes less travel than that on its first row.
        is_far = abs(bay - seen.header[fields.CRANE_BAY]) > reach + 0.5
        if is_far or estimates.trips[bay * seen.stacks] > most_seconds + 1e-3:
            continue
        demand = flat(0.0)
        for cell in range(bay * seen.stacks, (bay + 1) * seen.stacks):
            figures, first, height = estimates.figures[cell], flat(1.0), height_of(seen, cell)
            for figure in range(FIGURES):
                figures[BEFORE, figure] = 0
            figures[BEFORE, EARLIEST] = 2 * NEVER
            for tier in range(height):
                slot = cell * seen.tiers + tier
                belief = believe(priors, seen, seen.slots, slot)
                group = fact(seen, slot, fields.GROUP)
                first = _add(estimates, seen, cell, BEFORE, tier, first, belief, group)
                demand = demand + _all_odds(belief) * figures[BEFORE, TOP_BLOCKS]
            store(estimates.first, 2 * cell + BEFORE, first)
            if height < seen.tiers:
                for figure in range(FIGURES):
                    figures[AFTER, figure] = figures[BEFORE, figure]
                first = _add(
                    estimates, seen, cell, AFTER, height, first, held, seen.held[fields.GROUP]
                )
                store(estimates.first, 2 * cell + AFTER, first)
        store(estimates.demand, bay, demand)
    if seen.header[fields.SEES_DEPARTURES]:
        return held.moment
    return double(total(held.beyond * load(GRID, WIDTHS)))


@inline
def price_places(estimates: Estimates, seen: Seen) -> None:
    """Fill in `scarce` and `lifting`, which hold for every bay whether or not it is estimated."""
    lifting.price_lifting(estimates.lifting_prices, seen, estimates.lifting)
    scarce.price_scarce_places(estimates.scarce_prices, seen, estimates.scarce)


@inline
def _measure_centrality(estimates: Estimates, seen: Seen) -> None:
    """Each of several cranes keeps mostly to its zone."""
    first = 0
    for end in range(1, seen.bays + 1):
        if end == seen.bays or (cranes_seen(seen) and zone_of(seen, end) != zone_of(seen, first)):
            _measure_among(estimates, seen, first, end)
            first = end


@inline
def _measure_among(estimates: Estimates, seen: Seen, first: int, end: int) -> None:
    """Each bay counts one container more, so that an empty block has a middle too."""
    count = moment = 0.0
    for cell in range(first * seen.stacks, end * seen.stacks):
        weight = seen.heights[cell] + 1 / seen.stacks
        count, moment = count + weight, moment + weight * (cell // seen.stacks - first)
    behind = 0.0
    for bay in range(first, end):
        for cell in range(bay * seen.stacks, (bay + 1) * seen.stacks):
            behind += seen.heights[cell] + 1 / seen.stacks
        estimates.centrality[2 * bay] = moment / count
        moment += 2 * behind - count
        estimates.centrality[2 * bay + 1] = (estimates.centrality[2 * bay] + moment / count) / 2


@inline
def _neighbour(seen: Seen, step: int) -> tuple[float, float]:
    """The bay of the pickup just before or after the held container's, and the odds that no other
    lift comes between them."""
    header, turn = seen.header, seen.held[fields.TURN]
    if header[fields.SEES_DEPARTURES] and turn < NEVER and cranes_seen(seen) < 2:
        for cell in range(len(seen.heights)):
            for slot in range(cell * seen.tiers, cell * seen.tiers + height_of(seen, cell)):
                if fact(seen, slot, fields.TURN) == turn + step:
                    gap = abs(fact(seen, slot, fields.DEPARTURE) - seen.held[fields.DEPARTURE])
                    odds = exp(-_ARRIVALS_WEIGHT * gap * header[fields.ARRIVALS_AN_HOUR])
                    return bay_position(seen, cell, seen.ground[cell] == fields.LONG), odds
    return 0.0, 0.0


@inline
def _later_gantry(
    estimates: Estimates, seen: Seen, bay: float, neighbour: tuple[float, float]
) -> float:
    """One of the two trips along the block, to the container's pickup and away from it."""
    header, (other, odds) = seen.header, neighbour
    usual = header[fields.TRAVEL_SECONDS] * estimates.centrality[int(2 * bay)]
    return odds * gantry_seconds(header, bay - other) + (1 - odds) * usual


@inline
def _price_trips(estimates: Estimates, seen: Seen) -> None:
    """A blocker's are counted from what its pickup would have cost where it stood."""
    header, long = seen.header, holds_long(seen)
    _measure_centrality(estimates, seen)
    before, after = _neighbour(seen, -1), _neighbour(seen, 1)
    crane_bay, crane_row = header[fields.CRANE_BAY], header[fields.CRANE_ROW]
    is_blocker, across = header[fields.SOURCE] != NO_CELL, header[fields.ROW_SECONDS]
    # A container that is known to stay has no pickup to travel for.
    leaves = 1.0 * (seen.held[fields.DEPARTURE] < NEVER)
    saved = 0.0
    if is_blocker:
        saved = _later_gantry(estimates, seen, crane_bay, before) + 2 * across * crane_row
        saved += _later_gantry(estimates, seen, crane_bay, after)
    for first in range(0, len(seen.heights), seen.stacks):
        bay = bay_position(seen, first, long)
        now = gantry_seconds(header, bay - trip_start(seen, bay)) * (2 if is_blocker else 1)
        later = _later_gantry(estimates, seen, bay, before) + _later_gantry(
            estimates, seen, bay, after
        )
        for row in range(1, seen.stacks + 1):
            there_and_back = 2 * across * abs(row - crane_row * is_blocker)
            pickup = later + 2 * across * row - saved
            estimates.trips[first + row - 1] = now + there_and_back + leaves * pickup
