"""What a drop does to the rest of the block, which no stack's own value shows.

A drop's cost gains the sum of `table[job, gate, term] * gate * term`, in relocations. A *term*
describes the drop, and a *gate* the situation, such as how closely groups have left together so
far. The table is learned on the block's true cost, and is kept in the agent's checkpoint.

Noise grows with the square of the number of learned entries, so most of the table stays at 0.
"""

from math import log2
from typing import NamedTuple

import numpy as np

from agents.core.checkpoints import FIRST_CORRECTIONS
from agents.operations.features import StackFeatures, Token, cost_unit, token_of
from baselines.operations.estimates import AFTER, BEFORE
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError
from yard_env.core.jit import hot, inline
from yard_env.operations.model.observation import (
    HELD,
    NO_CELL,
    Seen,
    container_in,
    filled_slots,
    height_of,
    holds_long,
    is_offer,
    mates_to_come,
)
from yard_env.operations.simulator.moves import bay_position, gantry_seconds, trip_start

JOBS = ARRIVAL, BLOCKER = range(2)
GATES = (
    UNTOLD,  # nothing is known of when the container in hand will leave
    FORETOLD,  # it has a forecast or an appointment
    KNOWN,  # the order of the pickups is known
    EMPTYING,  # and nothing arrives
    CROWDED,  # UNTOLD, times how far the block is above or below half full
    GROUPED,  # UNTOLD, times how closely groups leave together
    CROWDED_GROUPS,  # the last two, multiplied
    LAST_FIRST,  # UNTOLD, times how far groups leave in the reverse order of their arrival
    FORETOLD_GROUPS,
    INTERCHANGE,
    TIDYING,
    LARGE,  # how far the block has more or fewer than 60 stacks, unless the order is KNOWN
    BARE_GROUPS,  # GROUPED, times how far more or less ground is bare than usual
    BARE_INTERCHANGE,
    LARGE_GROUP,  # GROUPED, times how far the group in hand is larger or smaller than a stack
    LARGE_INTERCHANGE,
    SHORT,  # a 20 ft container among two lengths, unless the order is KNOWN
    LONG,
    HOISTING,  # the cost of a tier
    CROWDED_INTERCHANGE,
    BARE_GROUND,  # UNTOLD, times how far more or less ground is bare than usual
) = range(21)
TERMS = (
    # Of any drop.
    VALUE,  # the change in its stack's learned value, which the first stage leaves out
    GANTRY,  # the trip to another bay
    TRAVEL,  # all trips, now and later
    BURYING,  # the odds of covering an earlier pickup
    BARE,  # ground
    HEIGHT,
    FILLS,  # its stack
    FIT_LOST,  # how much worse the stack then suits a new arrival
    SOON,  # the odds that the stack is dug into shortly
    BAY_FILL,
    BAY_BLOCKERS,
    TOP_AGE,
    # Of piles, which are stacks of one group alone.
    OWN_PILE,
    OWN_PILE_HEIGHT,
    ON_MATE,  # in a stack that is no pile
    MATES_IN_BAY,  # as a share of the group
    NEW_PILE_FILL,  # the share of a new pile's slots that the discharge list will fill
    NEW_LAYER_FILL,  # the same for the free slots above another group
    SPOILING,  # the slots taken from another group that is still arriving
    LAYERS,  # the groups that it covers
    ON_OTHER_PILE,
    ON_LEAVING,  # another group that has begun to leave
    # What says nothing in generated flows, but may in a yard's own log.
    ON_SAME_VESSEL,
    ON_LARGER_GROUP,
    # Of an offer to tidy.
    DECLINING,
    # Of a new layer on another group.
    BURYING_MATES,  # BURYING, for the mates on the discharge list that would follow it there
    HOLDS_THE_REST,  # it has room for all of those
    # Of any drop.
    SCARCE,  # the price of the scarce places that it takes
) = range(28)
SHAPE = len(JOBS), len(GATES), len(TERMS)
_ANY_MATE_IN_BAY = len(TERMS)
"""One more term, which is never learned or saved. Only weights of format version 1 have it."""

_USUAL_FILL = 0.55
_USUAL_CELLS = 60
_USUAL_BARE = 0.12

_OF_ANY_DROP = slice(VALUE, OWN_PILE)
_OF_PILES = slice(OWN_PILE, ON_SAME_VESSEL)
_OF_A_GROUPS_DROP = [VALUE, GANTRY, TRAVEL, BURYING, BARE, HEIGHT, TOP_AGE]
_OF_A_DISCHARGE = [NEW_PILE_FILL, NEW_LAYER_FILL, SPOILING]

_FOR_ARRIVALS = {
    UNTOLD: {
        VALUE: 0.05, GANTRY: 0.2, TRAVEL: 0.2, BURYING: 0.25, BARE: 0.15, FILLS: 0.15,
        FIT_LOST: 0.1, SOON: 0.3, BAY_BLOCKERS: 0.1, TOP_AGE: 0.4,
    },
    FORETOLD: {
        GANTRY: 0.1, TRAVEL: 0.05, BURYING: 0.15, HEIGHT: -0.05, FIT_LOST: 0.15,
        SOON: 0.15, TOP_AGE: 0.05,
    },
    KNOWN: {GANTRY: -0.02, TRAVEL: 0.02, BURYING: 0.02, BARE: 0.04, FIT_LOST: 0.04},
    CROWDED: {GANTRY: -0.15, BURYING: -0.3, BARE: 0.15, HEIGHT: -0.1, FIT_LOST: -0.15},
    GROUPED: {
        VALUE: 0.25, GANTRY: 0.6, BURYING: 0.55, BARE: 0.8, HEIGHT: 0.2, FILLS: 0.15,
        TOP_AGE: 0.3, OWN_PILE: -2.0, OWN_PILE_HEIGHT: 1.1, ON_MATE: 0.2,
        MATES_IN_BAY: 0.25, NEW_PILE_FILL: -0.45, NEW_LAYER_FILL: 0.75, SPOILING: 1.3,
        LAYERS: 1.4, ON_LEAVING: 1.2,
    },
    CROWDED_GROUPS: {BARE: 0.5, OWN_PILE: -0.65},
    BARE_GROUPS: {BARE: -0.6},
    LAST_FIRST: {OWN_PILE: -1.0, OWN_PILE_HEIGHT: 0.55, ON_MATE: -0.35},
    FORETOLD_GROUPS: {OWN_PILE: -0.35, ON_MATE: -0.1, SPOILING: 0.2},
    INTERCHANGE: {
        VALUE: 0.7, GANTRY: 0.15, TRAVEL: 0.8, BURYING: 0.5, BARE: 0.25, HEIGHT: -0.2,
        OWN_PILE: -2.1, OWN_PILE_HEIGHT: -0.4, ON_MATE: 0.3, MATES_IN_BAY: -0.2,
        NEW_LAYER_FILL: 0.5, SPOILING: 1.25, LAYERS: 1.95, ON_OTHER_PILE: 0.4,
        ON_LEAVING: 0.9, ON_LARGER_GROUP: -0.9, BURYING_MATES: 0.2, HOLDS_THE_REST: -0.35,
    },
    BARE_INTERCHANGE: {BARE: -0.5, OWN_PILE: -0.45, NEW_PILE_FILL: -0.3},
    LARGE_INTERCHANGE: {GANTRY: -0.35, LAYERS: 0.75},
    HOISTING: {BARE: -0.15},
    TIDYING: {GANTRY: -0.1},
    LARGE: {VALUE: -0.05, TRAVEL: -0.03},
}  # fmt: skip
_FOR_BLOCKERS = {
    UNTOLD: {
        GANTRY: 0.35, TRAVEL: 0.25, BURYING: 0.15, BARE: 0.15, HEIGHT: 0.05,
        FIT_LOST: 0.1, SOON: 0.4, BAY_FILL: 0.15, TOP_AGE: -0.1,
    },
    FORETOLD: {
        VALUE: 0.05, GANTRY: 0.1, TRAVEL: 0.15, BURYING: 0.15, BARE: 0.2, FILLS: 0.1,
        SOON: 0.05,
    },
    KNOWN: {VALUE: 0.05, TRAVEL: 0.03, HEIGHT: 0.05, FILLS: 0.03, BAY_BLOCKERS: -0.04},
    EMPTYING: {
        GANTRY: 0.04, TRAVEL: 0.05, BURYING: 0.08, BARE: 0.04, HEIGHT: 0.02,
        FIT_LOST: 0.06, BAY_FILL: 0.03,
    },
    CROWDED: {GANTRY: -0.25, BURYING: -0.15, BARE: 0.1, HEIGHT: 0.1, FIT_LOST: 0.15},
    GROUPED: {
        VALUE: 0.45, GANTRY: 0.75, BURYING: 0.15, BARE: 0.25, HEIGHT: 0.2,
        TOP_AGE: 0.55, OWN_PILE: -0.3, OWN_PILE_HEIGHT: 0.5, ON_MATE: -0.4,
        MATES_IN_BAY: -0.5, ON_OTHER_PILE: -0.25, ON_LEAVING: 0.25,
    },
    INTERCHANGE: {GANTRY: 0.4, BARE: 0.1, OWN_PILE: -0.5, ON_MATE: -0.3},
    TIDYING: {GANTRY: 0.1, HEIGHT: -0.05, DECLINING: -0.25},
    LARGE: {GANTRY: -0.1},
}  # fmt: skip


class Corrections(NamedTuple):
    table: Floats  # [job, gate, term]
    gates: Floats
    usage: Floats  # [job, gate]: the squares of the gates, summed over all decisions
    decisions: Floats  # one number
    weights: Floats  # [term]: for the decision in hand


def whole_table(table: Floats) -> Floats:
    """Give a table of format version 2 zeros for the later gates and terms.

    The table may also be one of jobs and gates alone. One of another shape stays as it is.
    """
    if table.shape not in (FIRST_CORRECTIONS, FIRST_CORRECTIONS[:2]):
        return table
    return np.pad(table, [(0, now - then) for now, then in zip(SHAPE, table.shape, strict=False)])


def _table_of_version_1() -> Floats:
    """Return the corrections with which all weights of that format play, as they hold none."""
    table = np.zeros((len(JOBS), len(GATES), len(TERMS) + 1))
    for_arrival_and_blocker = {
        GANTRY: (0.1, 0.2375),
        HEIGHT: (0.08, -0.045),
        BAY_FILL: (0.1, 0.0),
        BAY_BLOCKERS: (0.09, 0.31 / 3),
        OWN_PILE: (-0.22, -0.05),
        ON_MATE: (-0.22, -0.05),
        _ANY_MATE_IN_BAY: (0.0, -0.09),
    }
    for term, figures in for_arrival_and_blocker.items():
        table[:, UNTOLD, term] = figures
    return table


def _playable(table: Floats | None) -> Floats:
    """Convert a checkpoint's table, of any format version, to the one that kernels take."""
    if table is None:
        return _table_of_version_1()
    table = whole_table(table)
    if table.shape != SHAPE or not np.isfinite(table).all():
        raise InputError(
            f"the weights are damaged: their corrections are not {SHAPE} finite numbers"
        )
    return np.pad(table, [(0, 0), (0, 0), (0, 1)])


def new_corrections(table: Floats | None) -> Corrections:
    table = _playable(table)
    return Corrections(
        table=np.array(table, np.float32),
        gates=np.zeros(len(GATES), np.float32),
        usage=np.zeros(SHAPE[:2]),
        decisions=np.zeros(1),
        weights=np.zeros(table.shape[2], np.float32),
    )


@inline
def _open_gates(gates: Floats, token: Token, seen: Seen) -> None:
    header = seen.header
    held = seen.held
    known = header.sees_departures > 0
    foretold = not known and (held.forecast != 0 or held.appointment != 0)
    untold = not (known or foretold)
    empties = known and header.arrivals_an_hour == 0
    # The discharge that is under way will soon fill its share too.
    soon = token.free_share - token.announced
    fill = 1 - (soon + token.usual_free_share) / 2
    crowded = min(4 * (fill - _USUAL_FILL), 1.2)
    together = token.together
    gates[UNTOLD] = untold
    gates[FORETOLD] = foretold
    gates[KNOWN] = known and not empties
    gates[EMPTYING] = empties
    gates[CROWDED] = untold * crowded
    gates[GROUPED] = untold * together
    gates[CROWDED_GROUPS] = untold * together * crowded
    gates[FORETOLD_GROUPS] = foretold * together
    gates[LAST_FIRST] = untold * 3 * token.last_first
    gates[INTERCHANGE] = token.interchange * (not known)
    gates[LARGE] = (not known) * min(max(log2(len(seen.heights) / _USUAL_CELLS), -2.0), 2.0)
    gates[TIDYING] = seen.queue.tidy
    bare = min(5 * (token.empty_share - _USUAL_BARE), 1.5)
    size = min(max(log2(_group_in_hand(seen) / seen.tiers) / 2, -1.0), 1.0)
    gates[BARE_GROUND] = untold * bare
    gates[BARE_GROUPS] = gates[GROUPED] * bare
    gates[BARE_INTERCHANGE] = gates[INTERCHANGE] * bare
    gates[LARGE_GROUP] = gates[GROUPED] * size
    gates[LARGE_INTERCHANGE] = gates[INTERCHANGE] * size
    gates[CROWDED_INTERCHANGE] = gates[INTERCHANGE] * crowded
    has_lengths = header.two_lengths > 0 and not known
    gates[SHORT] = has_lengths and not holds_long(seen)
    gates[LONG] = has_lengths and holds_long(seen)
    gates[HOISTING] = min(8 * seen.rules.hoist_seconds / cost_unit(seen), 1.5)


@inline
def _group_in_hand(seen: Seen) -> float:
    """Return its containers in the block and on the discharge list."""
    return max(seen.held.group_size + mates_to_come(seen, HELD), 1.0)


@hot
def add_corrections(
    corrections: Corrections, described: StackFeatures, seen: Seen, legal: Mask, costs: Floats
) -> None:
    """Add each correction to the costs, but that of VALUE, whose factor is `value_weight`."""
    table, gates, usage, decisions, weights = corrections
    header = seen.header
    unit = cost_unit(seen)
    _open_gates(gates, token_of(described, 0, BEFORE), seen)
    job = ARRIVAL if header.source == NO_CELL else BLOCKER
    decisions[0] += 1
    for gate in range(len(gates)):
        usage[job, gate] += gates[gate] ** 2
    for term in range(len(weights)):
        weights[term] = 0
        for gate in range(len(gates)):
            weights[term] += gates[gate] * table[job, gate, term]
    for first in range(0, len(seen.heights), seen.stacks):
        stock = mates = 0
        for cell in range(first, first + seen.stacks):
            stock += height_of(seen, cell)
            for slot in filled_slots(seen, cell):
                mates += container_in(seen, slot).group == seen.held.group
        bay = bay_position(seen, first, holds_long(seen))
        bays = bay - trip_start(seen, bay)
        of_bay = weights[GANTRY] * 4 * gantry_seconds(header, bays) / unit
        of_bay += weights[BAY_FILL] * 2 * stock / (seen.stacks * seen.tiers)
        if seen.held.group:
            of_bay += weights[MATES_IN_BAY] * mates / (mates + 1)
            of_bay += weights[_ANY_MATE_IN_BAY] * (mates > 0)
        for cell in range(first, first + seen.stacks):
            if legal[cell]:
                costs[cell] += of_bay + weights[TRAVEL] * 2 * described.estimates.trips[cell] / unit
                costs[cell] += weights[SCARCE] * 4 * described.estimates.scarce[cell]
                costs[cell] += _of_stack(weights, described, seen, cell)
    if is_offer(seen):
        costs[int(header.source)] += 2 * weights[DECLINING]


@inline
def value_weight(corrections: Corrections) -> float:
    return max(1.0 + 2 * corrections.weights[VALUE], 0.0)


@inline
def _of_stack(weights: Floats, described: StackFeatures, seen: Seen, cell: int) -> float:
    before = token_of(described, cell, BEFORE)
    after = token_of(described, cell, AFTER)
    height = height_of(seen, cell)
    room = after.room
    coming = mates_to_come(seen, HELD)
    lost = before.arrival_fit - after.arrival_fit * (room > 0)
    cost = weights[BURYING] * 2 * after.top_blocks + weights[FIT_LOST] * 2 * lost
    cost += weights[BAY_BLOCKERS] * 3 * after.bay_blockers / (seen.stacks * seen.tiers)
    filling = min(coming, room) / max(seen.tiers - 1, 1)
    if height == 0:
        return cost + weights[BARE] + weights[NEW_PILE_FILL] * 2 * filling
    share = height / seen.tiers
    age = max(before.top_age, 0.0)
    cost += weights[HEIGHT] * 2 * share + weights[FILLS] * (room == 0)
    cost += weights[SOON] * 2 * (1 - before.quiet_shortly)
    cost += weights[TOP_AGE] * age / (age + 0.25)
    is_pile = before.layers == 1
    if after.top_layer > 1:
        of_pile = weights[OWN_PILE] + weights[OWN_PILE_HEIGHT] * (3 * share - 1)
        return cost + (of_pile if is_pile else weights[ON_MATE])
    top = cell * seen.tiers + height - 1
    held = seen.held
    cost += weights[NEW_LAYER_FILL] * 2 * filling
    cost += weights[BURYING_MATES] * 4 * filling * after.top_blocks
    cost += weights[HOLDS_THE_REST] * (coming <= room)
    cost += weights[SPOILING] * min(before.top_to_come, room + 1) ** 0.5
    cost += weights[LAYERS] * min(before.layers, 3) / 2
    cost += weights[ON_OTHER_PILE] * (is_pile and height > 1)
    cost += weights[ON_LEAVING] * before.top_started
    vessel = held.vessel
    cost += weights[ON_SAME_VESSEL] * (vessel != 0 and container_in(seen, top).vessel == vessel)
    below = before.top_group + before.top_to_come
    size = held.group_size + coming
    return cost + weights[ON_LARGER_GROUP] * (below - size) / max(below + size, 1.0)


class Search(NamedTuple):
    spreads: Floats
    """The deviation of each entry's change, in relocations, and 0 for one that stays."""
    rate: float
    """The first step, as a share of that change."""
    largest_gap: float
    """Between the logarithms of two runs' costs. A larger one is a crowded flow's bad luck."""


def first_table() -> Floats:
    """Return a few round figures, chosen on generated flows, that keep to bays and part groups.

    The stacks' values cannot find piles alone, since a pile pays only if later drops join it.
    """
    table = np.zeros(SHAPE, np.float32)
    table[:, UNTOLD, GANTRY] = 0.1, 0.25
    table[ARRIVAL, GROUPED, [OWN_PILE, LAYERS]] = -0.3, 1.5
    return table


def search_for(is_own: bool) -> Search:
    # A user's own log or generator may have habits that ours lack, and so needs long steps. Our
    # flows need only short ones, and wider changes stand out better from their luck.
    if is_own:
        return Search(_spreads(with_habits=True), rate=0.3, largest_gap=0.1)
    return Search(1.4 * _spreads(with_habits=False), rate=0.1, largest_gap=0.035)


def _spreads(with_habits: bool) -> Floats:
    """Return how much each entry is varied: less, the better a container's departure is known."""
    table = np.zeros(SHAPE)
    table[:, UNTOLD, _OF_ANY_DROP] = 0.06
    table[:, FORETOLD, _OF_ANY_DROP] = 0.035
    table[:, KNOWN, :TOP_AGE] = 0.01
    table[BLOCKER, EMPTYING, :TOP_AGE] = 0.015
    table[:, CROWDED, [GANTRY, BURYING, BARE, HEIGHT, FIT_LOST]] = 0.06
    table[:, LARGE, [VALUE, GANTRY, TRAVEL]] = 0.05
    table[:, GROUPED, _OF_PILES] = 0.3
    table[:, GROUPED, [*_OF_A_GROUPS_DROP, FILLS]] = 0.15
    for gate in (CROWDED_GROUPS, CROWDED_INTERCHANGE):
        table[ARRIVAL, gate, [OWN_PILE, BARE, LAYERS, NEW_PILE_FILL, SPOILING]] = 0.3
    table[ARRIVAL, LAST_FIRST, [OWN_PILE, OWN_PILE_HEIGHT, ON_MATE]] = 0.2
    table[:, FORETOLD_GROUPS, [OWN_PILE, ON_MATE, MATES_IN_BAY, SPOILING]] = 0.1
    table[ARRIVAL, INTERCHANGE, _OF_PILES] = 0.35
    table[ARRIVAL, INTERCHANGE, [*_OF_A_GROUPS_DROP, SOON, FIT_LOST]] = 0.15
    table[BLOCKER, INTERCHANGE, [OWN_PILE, ON_MATE, BARE, GANTRY, SPOILING]] = 0.15
    for gate in (GROUPED, INTERCHANGE):
        table[ARRIVAL, gate, [BURYING_MATES, HOLDS_THE_REST, ON_LARGER_GROUP]] = 0.2
    for gate in (BARE_GROUPS, BARE_INTERCHANGE):
        table[ARRIVAL, gate, [OWN_PILE, BARE, NEW_PILE_FILL]] = 0.3
    for gate in (LARGE_GROUP, LARGE_INTERCHANGE):
        table[ARRIVAL, gate, [OWN_PILE, BARE, LAYERS, GANTRY]] = 0.3
    for gate in (SHORT, LONG):
        table[:, gate, [BARE, SCARCE, GANTRY]] = 0.08
    table[:, BARE_GROUND, [BARE, HEIGHT, GANTRY]] = 0.1
    table[:, HOISTING, [BARE, HEIGHT, BURYING]] = 0.06
    table[:, TIDYING, [GANTRY, BURYING, HEIGHT]] = 0.04
    table[BLOCKER, TIDYING, DECLINING] = 0.06
    if with_habits:
        habits = [OWN_PILE, ON_MATE, ON_SAME_VESSEL, ON_LARGER_GROUP, TOP_AGE]
        table[:, UNTOLD, habits] = 0.15
        table[:, FORETOLD, habits] = 0.06
    table[BLOCKER, :, _OF_A_DISCHARGE] = 0
    return table


def second_table() -> Floats:
    """Return the table from which phase two starts: round figures, on which several runs agreed.

    From the first table, a run would spend most of its flows on finding them again.
    """
    table = np.zeros(SHAPE, np.float32)
    for job, gates in ((ARRIVAL, _FOR_ARRIVALS), (BLOCKER, _FOR_BLOCKERS)):
        for gate, figures in gates.items():
            table[job, gate, list(figures)] = list(figures.values())
    return table
