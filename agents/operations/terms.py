"""The *terms* that describe a drop, each of which the pricer gives a price.

All are about 1 at most. A *pile* is a stack of one group alone, and a *layer* is a run of one
group's containers.
"""

from agents.operations.features import StackFeatures, Token, cost_unit, token_of
from baselines.operations.estimates import AFTER, BEFORE
from yard_env.core.arrays import Floats, Mask, field_names, view_as
from yard_env.core.jit import hot, inline, unsigned
from yard_env.core.vectors import POINTS, flat, store
from yard_env.operations.model.observation import (
    FREE,
    HELD,
    Seen,
    cells_of,
    container_in,
    filled_slots,
    height_of,
    holds_long,
    is_offer,
    mates_to_come,
)
from yard_env.operations.simulator.moves import bay_position, gantry_seconds, pairs_lost, trip_start


class Terms:
    # Of any drop.
    value: float  # the change in its stack's learned value; only training fills it in
    travel: float  # all trips, now and later
    lifting: float  # the shared price of its hoisting, and of the cranes' waits
    scarce: float  # and that of the scarce places that it takes
    row: float
    burying: float  # the odds of covering an earlier pickup
    sure_burying: float  # their square
    fit_lost: float  # how much worse the stack then suits a new arrival
    quiet: float  # how long the stack then stays undisturbed, if it has room left
    declining: float  # an offer to tidy
    # Of its bay.
    other_bay: float
    gantry: float  # the trip there
    off_centre: float
    bay_fill: float
    bay_room: float
    bay_fit: float
    bay_blockers: float
    bay_bare: float  # the bare ground that is left in it
    mates_in_bay: float
    any_mate_in_bay: float
    # On bare ground.
    bare: float
    last_bare: float  # of its bay
    new_pile_fill: float  # the share of the new pile's slots that the discharge list will fill
    split_ground: float  # the ground for 40 ft stacks that it spoils
    free_neighbours: float
    # On a stack.
    height: float
    second_tier: float
    fills: float
    soon: float  # the odds that the stack is dug into shortly
    in_a_while: float
    clears: float  # the time until all of it has left
    blockers: float
    top_blocks: float
    top_age: float
    sharp: float  # its containers whose pickup time is known
    # On the container's own group.
    own_pile: float
    own_pile_height: float
    on_mate: float  # in a stack that is no pile
    own_layer: float  # its length there
    own_layer_fill: float
    # On another group.
    new_layer_fill: float
    holds_the_rest: float  # it has room for all mates on the discharge list
    burying_mates: float  # `burying`, for those that would follow it there
    spoiling: float  # the slots taken from a group that is still arriving
    layers: float
    on_other_pile: float
    on_leaving: float  # a group that has begun to leave
    on_same_vessel: float
    on_larger_group: float
    on_scattered_group: float  # one that has containers in other stacks too


TERMS = field_names(Terms)
TERM_COUNT = len(TERMS)
ROW = 2 * POINTS
"""A row of terms or of prices is two curves long."""
as_terms = view_as(Terms)


@inline
def _levelling_off(amount: float, half_at: float) -> float:
    """Map an amount to the range from 0 to 2."""
    return 2 * amount / (abs(amount) + half_at)


@hot
def describe_drops(rows: Floats, described: StackFeatures, seen: Seen, legal: Mask) -> None:
    """Write a row of terms for each legal cell."""
    for bay in range(seen.bays):
        stock = mates = bare = 0
        for cell in cells_of(seen, bay):
            stock += height_of(seen, cell)
            bare += seen.ground[cell] == FREE
            for slot in filled_slots(seen, cell):
                mates += container_in(seen, slot).group == seen.held.group != 0
        position = bay_position(seen, bay * seen.stacks, holds_long(seen))
        gantry = gantry_seconds(seen.header, position - trip_start(seen, position))
        for cell in cells_of(seen, bay):
            if not legal[cell]:
                continue
            store(rows, 2 * cell, flat(0.0))
            store(rows, 2 * cell + 1, flat(0.0))
            terms = as_terms(rows[unsigned(cell)])
            terms.row = (cell - bay * seen.stacks) / seen.stacks
            terms.other_bay = position != trip_start(seen, position)
            terms.gantry = 4 * gantry / cost_unit(seen)
            terms.bay_fill = 2 * stock / (seen.stacks * seen.tiers)
            terms.bay_bare = _levelling_off(bare - (height_of(seen, cell) == 0), 1.5)
            terms.mates_in_bay = mates / (mates + 1)
            terms.any_mate_in_bay = mates > 0
            _describe_drop(terms, described, seen, cell)


@inline
def _describe_drop(terms: Terms, described: StackFeatures, seen: Seen, cell: int) -> None:
    before = token_of(described, cell, BEFORE)
    after = token_of(described, cell, AFTER)
    estimates = described.estimates
    terms.travel = 2 * estimates.trips[cell] / cost_unit(seen)
    terms.lifting = 2 * estimates.lifting[cell] / cost_unit(seen)
    terms.scarce = 4 * estimates.scarce[cell]
    terms.burying = 2 * after.top_blocks
    terms.sure_burying = 2 * after.top_blocks**2
    terms.fit_lost = 2 * (before.arrival_fit - after.arrival_fit * (after.room > 0))
    terms.quiet = _levelling_off(after.first_pickup, 1.0) * (after.room > 0)
    terms.declining = 2 * (is_offer(seen) and cell == seen.header.source)
    terms.off_centre = 3 * min(max(after.bay_cost, -0.5), 0.5)
    terms.bay_room = _levelling_off(after.bay_room, 8.0)
    terms.bay_fit = _levelling_off(after.bay_fit, 2.0)
    terms.bay_blockers = 3 * after.bay_blockers / (seen.stacks * seen.tiers)
    filling = 2 * min(mates_to_come(seen, HELD), after.room) / max(seen.tiers - 1, 1)
    if before.height == 0:
        terms.bare = 1
        terms.last_bare = terms.bay_bare == 0
        terms.new_pile_fill = filling
        if seen.header.two_lengths:
            terms.split_ground = pairs_lost(seen, cell, holds_long(seen)) - holds_long(seen)
            terms.free_neighbours = before.free_neighbours / 2
        return
    _describe_stack(terms, before, after, seen)
    if after.top_layer == 1:
        _describe_new_layer(terms, before, after, seen, cell, filling)
    elif before.layers == 1:
        terms.own_pile = 1
        terms.own_pile_height = 3 * before.height / seen.tiers - 1
        terms.own_layer_fill = filling
    else:
        terms.on_mate = 1
        terms.own_layer = min(before.top_layer, 3.0) / 2
        terms.own_layer_fill = filling


@inline
def _describe_stack(terms: Terms, before: Token, after: Token, seen: Seen) -> None:
    terms.height = 2 * before.height / seen.tiers
    terms.second_tier = before.height == 1
    terms.fills = after.room == 0
    terms.soon = 2 * (1 - before.quiet_shortly)
    terms.in_a_while = 2 * (1 - before.quiet_a_while)
    terms.clears = _levelling_off(before.clears, 1.0)
    terms.blockers = _levelling_off(before.blockers, 1.5)
    terms.top_blocks = before.top_blocks
    terms.top_age = _levelling_off(max(before.top_age, 0.0), 0.25) / 2
    terms.sharp = _levelling_off(before.sharp, 1.5)


@inline
def _describe_new_layer(
    terms: Terms, before: Token, after: Token, seen: Seen, cell: int, filling: float
) -> None:
    held = seen.held
    coming = mates_to_come(seen, HELD)
    top = container_in(seen, cell * seen.tiers + height_of(seen, cell) - 1)
    terms.new_layer_fill = filling
    terms.holds_the_rest = coming <= after.room
    terms.burying_mates = 2 * filling * after.top_blocks
    terms.spoiling = min(before.top_to_come, after.room + 1) ** 0.5
    terms.layers = min(before.layers, 3) / 2
    terms.on_other_pile = before.layers == 1 and before.height > 1
    terms.on_leaving = before.top_started
    terms.on_same_vessel = held.vessel != 0 and top.vessel == held.vessel
    below = before.top_group + before.top_to_come
    size = held.group_size + coming
    terms.on_larger_group = (below - size) / max(below + size, 1.0)
    terms.on_scattered_group = _levelling_off(before.top_group - before.top_layer, 2.0)
