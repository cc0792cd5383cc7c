"""A bay's relative observation: each stack against the blocker.

The stacks that can take the blocker come first, by how near their earliest pickup lies to its own.
No fact here comes from a rule or a rollout.
"""

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask, field_names, view_as
from yard_env.core.jit import hot, inline
from yard_env.gym.relative import RelativeObservations, sort_places, squashed
from yard_env.relocation.moves import (
    NEVER,
    NO_STACK,
    Layout,
    container_count,
    earliest_in,
    empty_layout,
    target_stack,
    top_of,
)
from yard_env.relocation.observation import decode, header_of, misplaced


class BayFacts:
    blocker: float  # its rank, as a share of the containers
    containers: float
    misplaced: float  # the containers that lie above an earlier pickup
    blockers: float  # those on the target
    allowance: float  # for moves ahead of need
    unpaid: float  # the misplaced containers for which a dense reward's first step will charge


class StackFacts:
    """A stack is *good* for a container if all that it holds leaves later."""

    is_good: float  # for the blocker: 1, -1, or 0 in a tie
    is_empty: float
    margin: float  # its earliest pickup, less the blocker's
    nearness: float  # 1 if no other stack's earliest pickup lies between those two
    earliest: float
    room: float
    has_last_slot: float
    distance: float  # from the target's stack
    is_good_for_next: float  # for the next blocker, or 0 if there is none
    blockers_spoilt: float  # the target's other blockers for which it would no longer be good
    others_spoilt: float  # the same, of those in other stacks that move before the blocker leaves
    second_chances: float  # the stacks that may be good when the blocker is dug out of it again
    top_is_misplaced: float
    top: float


bay_facts = view_as(BayFacts)
stack_facts = view_as(StackFacts)
_BAY_FACTS = len(field_names(BayFacts))
_STACK_FACTS = len(field_names(StackFacts))


class RelativeBays(RelativeObservations):
    whole_facts = BayFacts
    place_facts = StackFacts

    def __init__(self, stage: str, stacks: int, moves_any: bool, prepays: bool = False) -> None:
        super().__init__(stage, stacks, stacks * stacks if moves_any else stacks)
        self._moves_any = moves_any
        self._prepays = prepays

    def mark_start(self, observations: Floats, rows: Floats) -> None:
        # Without this, a critic could not foresee the first step's large charge.
        if self._prepays:
            slots = observations[:, 0] * observations[:, 1]
            rows[:, self.names["whole"].index("unpaid")] = misplaced(observations) / slots

    def describe(
        self, observations: Floats, masks: Mask, costs: Floats, rows: Floats
    ) -> tuple[Ints, Floats]:
        room = empty_layout(self.places, int(header_of(observations[0]).stride))
        order = np.empty((len(rows), self.places), np.int64)
        _describe(observations, masks, self._moves_any, room, np.empty(self.places), order, rows)
        if self._moves_any:
            order = (order[:, :, None] * self.places + order[:, None]).reshape(len(rows), -1)
        return order, costs


@hot
def _describe(
    observations: Floats,
    masks: Mask,
    moves_any: bool,
    room: Layout,
    keys: Floats,
    order: Ints,
    rows: Floats,
) -> None:
    for row in range(len(rows)):
        bay = decode(observations[row], room)
        source = target_stack(bay)
        for stack in range(len(keys)):
            keys[stack] = np.inf
            if source != NO_STACK and stack < len(bay.heights):
                action = source * len(keys) + stack if moves_any else stack
                margin = earliest_in(bay, stack) - top_of(bay, source)
                # Of two stacks that are equally near, the later comes first.
                keys[stack] = abs(margin - 0.25) + (0 if masks[row, action] else 2 * NEVER)
        sort_places(keys, order[row])
        if source == NO_STACK:
            continue
        _describe_bay(bay, source, rows[row])
        bay_facts(rows[row]).allowance = squashed(observations[row, -1] * moves_any, 15)
        for place in range(len(bay.heights)):
            start = _BAY_FACTS + place * _STACK_FACTS
            _describe_stack(bay, source, order[row, place], rows[row, start : start + _STACK_FACTS])


@inline
def _first_blocker(bay: Layout, source: int) -> int:
    """Return the tier above the target."""
    tier = 0
    while bay.slots[source, tier] != earliest_in(bay, source):
        tier += 1
    return tier + 1


@inline
def _describe_bay(bay: Layout, source: int, row: Floats) -> None:
    containers = container_count(bay)
    must_move = 0
    for stack in range(len(bay.heights)):
        for tier in range(bay.heights[stack]):
            must_move += bay.slots[stack, tier] > bay.earliest[stack, tier]
    facts = bay_facts(row)
    facts.blocker = top_of(bay, source) / containers
    facts.containers = squashed(containers, 30)
    facts.misplaced = squashed(must_move, 15)
    facts.blockers = squashed(bay.heights[source] - _first_blocker(bay, source), 2)


@inline
def _spoilt_in(bay: Layout, stack: int, blocker: int, earliest: int) -> int:
    """Count its containers that move before the blocker leaves, and leave between the two."""
    count = 0
    for tier in range(bay.heights[stack]):
        count += bay.earliest[stack, tier] < blocker < bay.slots[stack, tier] < earliest
    return count


@inline
def _is_good_by(bay: Layout, stack: int, moment: int, blocker: int) -> bool:
    """Return whether what is left of a stack at some pickup would be good for the blocker."""
    height = bay.heights[stack]
    while bay.earliest[stack, height] < moment:
        height -= 1
    return bay.earliest[stack, height] > blocker and height < bay.tiers


@inline
def _describe_stack(bay: Layout, source: int, stack: int, row: Floats) -> None:
    containers = container_count(bay)
    blocker = top_of(bay, source)
    height = bay.heights[stack]
    # An empty stack counts as leaving after every container.
    earliest = min(earliest_in(bay, stack), containers + 1)
    spoilt = 0
    between = 0
    chances = 0
    for other in range(len(bay.heights)):
        if other != stack and earliest < blocker:
            chances += _is_good_by(bay, other, earliest, blocker)
        if other != stack and other != source:
            spoilt += _spoilt_in(bay, other, blocker, earliest)
            is_between = min(blocker, earliest) < earliest_in(bay, other) < max(blocker, earliest)
            between += is_between and bay.heights[other] < bay.tiers
    facts = stack_facts(row)
    facts.is_good = np.sign(earliest - blocker)
    facts.is_empty = height == 0
    facts.margin = squashed(earliest - blocker, 4)
    facts.nearness = 1 / (1 + between) ** 2
    facts.earliest = earliest / (containers + 1)
    facts.room = squashed(bay.tiers - height, 2)
    facts.has_last_slot = height + 1 == bay.tiers
    facts.distance = squashed(abs(stack - source), 3)
    if bay.heights[source] - 2 >= _first_blocker(bay, source):
        facts.is_good_for_next = np.sign(earliest - bay.slots[source, bay.heights[source] - 2])
    facts.blockers_spoilt = squashed(_spoilt_in(bay, source, blocker, earliest), 1)
    facts.others_spoilt = squashed(spoilt, 2)
    facts.second_chances = squashed(chances, 0.5)
    if height:
        facts.top_is_misplaced = top_of(bay, stack) > earliest
        facts.top = top_of(bay, stack) / containers
