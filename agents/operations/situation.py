"""What the pricer knows of a decision: the job, the container in hand, and the block as a whole.

The number beside a fact's name is its usual size. Costs are in relocations, and times are in median
dwells.
"""

from math import log2

from agents.core.encoding import scales_of
from agents.operations.features import StackFeatures, cost_unit, token_of
from baselines.operations.estimates import AFTER, BEFORE
from yard_env.core.arrays import Mask, view_as
from yard_env.core.jit import inline
from yard_env.operations.model.observation import (
    HELD,
    NO_CELL,
    Seen,
    holds_long,
    is_offer,
    mates_to_come,
)
from yard_env.operations.simulator.moves import held_kinds


class Situation:
    # The job.
    is_blocker: float = 1
    is_offer: float = 1
    still_to_dig: float = 2
    least_risk: float = 0.5  # the odds of burying an earlier pickup, on the best stack for that
    # What is told of departures.
    is_untold: float = 1  # the container in hand has no forecast or appointment
    is_booked: float = 1
    is_known: float = 1  # the order of all pickups
    only_empties: float = 1
    trucks_book: float = 0.5  # the share of past pickups that were booked
    doubt: float = 1
    booked_share: float = 0.4
    # The container in hand.
    age: float = 1
    stay: float = 1
    is_short: float = 1  # among two lengths
    is_long: float = 1
    is_special: float = 1
    # Its group.
    group_stacks: float = 1  # those that it would fill, with its mates on the discharge list
    to_come: float = 1  # those mates, as a share of a stack
    is_first: float = 1
    is_last: float = 1
    has_started: float = 1
    # How groups leave.
    together: float = 0.7
    last_first: float = 0.3
    grouping: float = 3
    interchange: float = 1
    # How full the block is.
    free_share: float = 0.7
    usual_free_share: float = 0.7
    bare_share: float = 0.15
    usual_height: float = 1  # above one and a half tiers
    mean_fit: float = 0.4
    blocked_share: float = 0.4
    # And how full it will be, once the discharge lists have landed.
    announced: float = 0.15
    coming_height: float = 1
    bare_if_spread: float = 0.3
    bare_if_piled: float = 0.2
    # The block, its rules and its cranes.
    cells: float = 2  # this and the next two are octaves above a usual size
    stacks: float = 1
    tiers: float = 0.7
    long_share: float = 0.4
    median_dwell: float = 60  # in hours
    in_bay: float = 1
    has_map: float = 1
    tidies: float = 1
    shares_cranes: float = 1
    start_cost: float = 0.4
    length_cost: float = 0.4
    width_cost: float = 0.2
    hoist_cost: float = 0.1


FACT_SCALES = scales_of(Situation)
as_situation = view_as(Situation)
_USUAL_CELLS, _USUAL_STACKS, _USUAL_TIERS, _USUAL_HEIGHT, _USUAL_LONG_SHARE = 60, 7, 5, 1.5, 0.6
_MOST_OCTAVES = 2.5
"""A still larger block is priced as the largest in training were."""


@inline
def describe_situation(facts: Situation, described: StackFeatures, seen: Seen, legal: Mask) -> None:
    _describe_job(facts, described, seen, legal)
    _describe_stock(facts, described, seen)
    _describe_block(facts, seen)


@inline
def _describe_job(facts: Situation, described: StackFeatures, seen: Seen, legal: Mask) -> None:
    header = seen.header
    held = seen.held
    facts.is_blocker = header.source != NO_CELL
    facts.is_offer = is_offer(seen)
    facts.still_to_dig = header.still_to_dig
    facts.least_risk = 1
    for cell in range(len(seen.heights)):
        if legal[cell]:
            figures = described.estimates.figures[cell]
            facts.least_risk = min(facts.least_risk, figures[AFTER].top_blocks)
            facts.stay = figures[AFTER].stays - figures[BEFORE].stays
    is_known = header.sees_departures > 0
    facts.is_untold = not is_known and held.forecast == 0 and held.appointment == 0
    facts.is_booked = not is_known and held.appointment != 0
    facts.is_known = is_known
    facts.only_empties = is_known and header.arrivals_an_hour == 0
    facts.trucks_book = seen.notice[0]
    facts.age = max(header.now - held.arrival, 0.0) / header.median_dwell
    facts.is_short = header.two_lengths > 0 and not holds_long(seen)
    facts.is_long = holds_long(seen)
    facts.is_special = held_kinds(seen) != 0
    coming = mates_to_come(seen, HELD)
    facts.group_stacks = (held.group_size + coming) / seen.tiers
    facts.to_come = coming / seen.tiers
    facts.is_first = held.group_size <= 1
    facts.is_last = coming == 0
    facts.has_started = held.group_start != 0


@inline
def _describe_stock(facts: Situation, described: StackFeatures, seen: Seen) -> None:
    header = seen.header
    block = token_of(described, 0, BEFORE)
    facts.doubt = block.doubt
    facts.booked_share = 0.0 if header.sees_departures else block.booked_share
    facts.together = block.together
    facts.last_first = block.last_first
    facts.grouping = block.grouping
    facts.interchange = block.interchange
    facts.free_share = block.free_share
    facts.usual_free_share = block.usual_free_share
    facts.bare_share = block.empty_share
    facts.mean_fit = block.mean_fit
    facts.blocked_share = block.blocked_share
    facts.announced = block.announced
    tiers_each = (1 + block.long_share) / len(seen.heights)
    coming = header.announced * tiers_each
    stock = 0.0
    for height in seen.heights:
        stock += height
    facts.usual_height = header.usual_stock * tiers_each - _USUAL_HEIGHT
    facts.coming_height = stock * tiers_each + coming - _USUAL_HEIGHT
    facts.bare_if_spread = block.empty_share - coming
    facts.bare_if_piled = block.empty_share - coming / seen.tiers


@inline
def _describe_block(facts: Situation, seen: Seen) -> None:
    header = seen.header
    unit = cost_unit(seen)
    facts.cells = min(log2(len(seen.heights) / _USUAL_CELLS), _MOST_OCTAVES)
    facts.stacks = log2(seen.stacks / _USUAL_STACKS)
    facts.tiers = log2(seen.tiers / _USUAL_TIERS)
    facts.long_share = header.two_lengths * (header.long_share - _USUAL_LONG_SHARE)
    facts.median_dwell = header.median_dwell
    facts.in_bay = seen.rules.in_bay
    facts.has_map = seen.rules.has_map
    facts.tidies = seen.queue.tidy
    facts.shares_cranes = seen.rules.cranes > 1
    facts.start_cost = header.start_seconds / unit
    facts.length_cost = seen.bays * header.travel_seconds / unit
    facts.width_cost = seen.stacks * header.row_seconds / unit
    facts.hoist_cost = seen.rules.hoist_seconds / unit
