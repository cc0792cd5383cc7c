"""What is expected of each stack: as it is, and with the container in hand on top.

The rules and the agents both go by these estimates. They combine the `beliefs` about single
containers, which are odds over *spans* of future time, and perhaps one exact *moment*.
"""

from math import exp
from typing import Any, NamedTuple

import numpy as np

from baselines.operations import beliefs
from baselines.operations.beliefs import GRID, NUMBERS, WIDTHS, Belief, Priors, believe
from baselines.operations.prices import (
    LIFTING_PRICES,
    SCARCE_PRICES,
    price_lifting,
    price_scarce_places,
)
from yard_env.core.arrays import Floats, clear, dtype_of, overwrite
from yard_env.core.jit import double, hot, inline
from yard_env.core.vectors import POINTS, Curve, clamped, flat, following, load, store, total
from yard_env.operations.model.observation import (
    HELD,
    LONG,
    NEVER,
    NO_CELL,
    Seen,
    SeenContainer,
    cells_of,
    container_in,
    cranes_seen,
    filled_slots,
    height_of,
    holds_long,
)
from yard_env.operations.simulator.moves import bay_position, gantry_seconds, trip_start, zone_of

BEFORE, AFTER = range(2)


class Figures:
    """What is expected of one stack. Times are in median dwells."""

    blockers: float  # the containers expected to lie above an earlier pickup
    top_blocks: float  # the odds that the top one does
    first_pickup: float  # the expected time to it
    first_below_top: float
    clears: float  # when the bottom container leaves, and with it all
    occupied: float  # the time until each slot is free, summed
    stays: float  # the time until each container leaves, summed
    mates: float  # the containers that lie on one of their group
    sharp: float  # the weights of moments, summed


class _Moment:
    """The moment of a `Belief`, and its container's group."""

    weight: float
    moment: float
    position: float
    group: float


_ARRIVALS_WEIGHT = 1.5
"""Lifts that come between two known pickups, for each arrival in that time."""


class Estimates(NamedTuple):
    """A side is BEFORE or AFTER. A row of `first` is 2 * cell + side."""

    figures: Any  # [cell, side]: Figures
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
    moments: Any  # [tier]: a _Moment


def new_estimates(cells: int, tiers: int) -> Estimates:
    def zeros(*shape: int) -> Floats:
        return np.zeros(shape, np.float32)

    return Estimates(
        figures=np.zeros((cells, 2), dtype_of(Figures)),
        first=zeros(2 * cells, POINTS),
        demand=zeros(cells, POINTS),
        trips=zeros(cells),
        centrality=zeros(2 * cells),
        scarce=zeros(cells),
        scarce_prices=np.array(SCARCE_PRICES, np.float32),
        lifting=zeros(cells),
        lifting_prices=np.array(LIFTING_PRICES, np.float32),
        priors=beliefs.new_priors(),
        beyond=zeros(tiers + 1, POINTS),
        factor=zeros(tiers + 1, POINTS),
        moments=np.zeros(tiers + 1, dtype_of(_Moment, np.float64)),
    )


@inline
def _stay(belief: Belief) -> float:
    return total(belief.beyond * load(GRID, WIDTHS))


@inline
def _outlasting(estimates: Estimates, seen: Seen, tier: int, belief: Belief) -> float:
    """Return the odds that a container below is still there at the belief's moment."""
    span = int(belief.position)
    below = estimates.moments[tier]
    odds = double(estimates.beyond[tier, span])
    if below.weight and int(below.position) == span:
        lead = below.moment - belief.moment
        if seen.header.sees_departures:
            return 1.0 * (lead >= 0)
        later = min(max(0.5 + lead / seen.header.window_hours, 0.0), 1.0)
        odds += below.weight * (later - (below.position - span))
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
    if group:
        for below in range(tier):
            mates += estimates.moments[below].group == group
    leads = double(total(belief.odds * first))
    factor = belief.beyond
    if mates:
        of_mates = flat(1.0)
        others = flat(1.0)
        for below in range(tier):
            if estimates.moments[below].group == group:
                of_mates = of_mates * load(estimates.beyond, below)
            else:
                others = others * load(estimates.factor, below)
        together = total(belief.odds * of_mates) * total(belief.odds * others)
        leads = belief.bond * together + (1 - belief.bond) * total(belief.odds * of_mates * others)
        factor = factor * (1 - belief.bond) + belief.bond
    if belief.weight:
        at_moment = belief.weight
        for below in range(tier):
            at_moment *= _outlasting(estimates, seen, below, belief)
        leads += at_moment
    first = first * factor
    store(estimates.beyond, tier, belief.beyond)
    store(estimates.factor, tier, factor)
    moments = estimates.moments[tier]
    figures = estimates.figures[cell, side]
    moments.weight = belief.weight
    moments.moment = belief.moment
    moments.position = belief.position
    moments.group = group

    soonest = total(first * load(GRID, WIDTHS))
    stay = _stay(belief)
    # Where a truck takes any of its group, one on a mate is in the way only if that mate is.
    if not (mates and estimates.moments[tier - 1].group == group and seen.queue.interchange > 0):
        figures.top_blocks = max(1 - leads, 0.0)
    figures.blockers += figures.top_blocks
    figures.first_below_top = figures.first_pickup
    figures.first_pickup = soonest
    figures.clears = figures.clears if tier else stay
    figures.occupied += soonest
    figures.stays += stay
    figures.mates += mates > 0
    figures.sharp += belief.weight
    return first


@inline
def _all_odds(belief: Belief) -> Curve:
    reached = clamped(int(belief.position) + 1 - load(GRID, NUMBERS), 0.0, 1.0)
    return belief.odds + (reached - following(reached)) * belief.weight


@hot
def begin_estimates(estimates: Estimates, seen: Seen) -> None:
    """Prepare for the other estimates of one decision, and fill in `trips`."""
    beliefs.refresh(estimates.priors, seen)
    _price_trips(estimates, seen)


@hot
def estimate_bays(estimates: Estimates, seen: Seen, first_bay: int, end: int) -> None:
    """Estimate the stacks of these bays. AFTER is filled in only for those with room."""
    priors = estimates.priors
    held = believe(priors, seen, seen.held, HELD)
    for bay in range(first_bay, end):
        demand = flat(0.0)
        for cell in cells_of(seen, bay):
            figures = estimates.figures[cell]
            first = flat(1.0)
            height = height_of(seen, cell)
            clear(figures[BEFORE])
            for tier in range(height):
                slot = cell * seen.tiers + tier
                container = container_in(seen, slot)
                belief = believe(priors, seen, container, slot)
                first = _add(estimates, seen, cell, BEFORE, tier, first, belief, container.group)
                demand = demand + _all_odds(belief) * figures[BEFORE].top_blocks
            store(estimates.first, 2 * cell + BEFORE, first)
            if height < seen.tiers:
                overwrite(figures[AFTER], figures[BEFORE])
                first = _add(estimates, seen, cell, AFTER, height, first, held, seen.held.group)
                store(estimates.first, 2 * cell + AFTER, first)
        store(estimates.demand, bay, demand)


@hot
def estimate_stacks(estimates: Estimates, seen: Seen) -> None:
    begin_estimates(estimates, seen)
    estimate_bays(estimates, seen, 0, seen.bays)


@inline
def expected_due(estimates: Estimates, seen: Seen, container: SeenContainer, slot: int) -> float:
    """Return a container's expected stay, or its turn. `slot` is its own, or HELD."""
    belief = believe(estimates.priors, seen, container, slot)
    return belief.moment if seen.header.sees_departures else double(_stay(belief))


@inline
def price_places(estimates: Estimates, seen: Seen) -> None:
    """Fill in `scarce` and `lifting`, which hold for every bay whether or not it is estimated."""
    price_lifting(estimates.lifting_prices, seen, estimates.lifting)
    price_scarce_places(estimates.scarce_prices, seen, estimates.scarce)


@inline
def _measure_centrality(estimates: Estimates, seen: Seen) -> None:
    # Each of several cranes keeps mostly to its zone.
    first = 0
    for end in range(1, seen.bays + 1):
        if end == seen.bays or (cranes_seen(seen) and zone_of(seen, end) != zone_of(seen, first)):
            _measure_among(estimates, seen, first, end)
            first = end


@inline
def _measure_among(estimates: Estimates, seen: Seen, first: int, end: int) -> None:
    # Each bay counts one container more, so that an empty block has a middle too.
    count = moment = 0.0
    for cell in range(first * seen.stacks, end * seen.stacks):
        weight = seen.heights[cell] + 1 / seen.stacks
        count = count + weight
        moment = moment + weight * (cell // seen.stacks - first)
    behind = 0.0
    for bay in range(first, end):
        for cell in cells_of(seen, bay):
            behind += seen.heights[cell] + 1 / seen.stacks
        estimates.centrality[2 * bay] = moment / count
        moment += 2 * behind - count
        estimates.centrality[2 * bay + 1] = (estimates.centrality[2 * bay] + moment / count) / 2


@inline
def _neighbour(seen: Seen, step: int) -> tuple[float, float]:
    """Return the bay of the pickup beside the held container's, and the odds of no lift between."""
    if seen.header.sees_departures and seen.held.turn < NEVER and cranes_seen(seen) < 2:
        for cell in range(len(seen.heights)):
            for slot in filled_slots(seen, cell):
                if container_in(seen, slot).turn == seen.held.turn + step:
                    gap = abs(container_in(seen, slot).departure - seen.held.departure)
                    odds = exp(-_ARRIVALS_WEIGHT * gap * seen.header.arrivals_an_hour)
                    return bay_position(seen, cell, seen.ground[cell] == LONG), odds
    return 0.0, 0.0


@inline
def _later_gantry(
    estimates: Estimates, seen: Seen, bay: float, neighbour: tuple[float, float]
) -> float:
    """Return one of the two trips along the block, to the container's pickup and away from it."""
    other, odds = neighbour
    usual = seen.header.travel_seconds * estimates.centrality[int(2 * bay)]
    return odds * gantry_seconds(seen.header, bay - other) + (1 - odds) * usual


@inline
def _price_trips(estimates: Estimates, seen: Seen) -> None:
    # A blocker's are counted from what its pickup would have cost where it stood.
    header = seen.header
    long = holds_long(seen)
    _measure_centrality(estimates, seen)
    before = _neighbour(seen, -1)
    after = _neighbour(seen, 1)
    crane_bay = header.crane_bay
    crane_row = header.crane_row
    is_blocker = header.source != NO_CELL
    across = header.row_seconds
    # A container that is known to stay has no pickup to travel for.
    leaves = 1.0 * (seen.held.departure < NEVER)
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
