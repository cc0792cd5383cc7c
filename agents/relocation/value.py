"""The learned cost of a bay and of each move, and the agent that plays by it without search.

V is one relocation for each token, plus its score. Kernels take `ahead` as None where only blockers
move, and Numba then leaves the rest uncompiled. Else it is how many drops each other top gets.
"""

from collections.abc import Mapping
from threading import get_ident
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from agents.core.checkpoints import proposer_in
from agents.core.encoding import UNLISTED
from agents.core.memo import Scorer, add_scores, flush, new_scorer
from agents.core.network import Network, build_network, with_own_scratch
from agents.relocation.features import Sketch, Sketchpad, describe, sketchpad
from agents.relocation.features_ahead import describe_ahead
from baselines.relocation.policy import Plan, Policy, legal_drops, until_last_pickup
from baselines.relocation.rules import list_drops
from baselines.unrestricted.jzw import MOST_SOURCES, list_moves_ahead
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.geometry import MAX_STACKS
from yard_env.core.jit import hot, inline, view
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import (
    NO_STACK,
    SOURCE_UNIT,
    Layout,
    clone,
    copy_into,
    make_move,
    relocate,
    resized,
    take_free_pickups,
    take_sure_pickups,
    target_stack,
)
from yard_env.relocation.observation import has_ties

_SLOTS_BETWEEN_CLOCKS = 100_000


class Breadth(NamedTuple):
    """Which moves are looked at."""

    good: int = MAX_STACKS  # of the blocker's drops, those on good stacks
    drops: int = MAX_STACKS
    ahead: int | None = None

    def most_moves(self, stacks: int) -> int:
        return min(self.drops, stacks) + (self.ahead or 0) * min(stacks, MOST_SOURCES)


WIDE = 20
FEW_DROPS = Breadth(good=6, drops=9)
"""From WIDE stacks on, the shipped agents look at these alone."""
MANY_MOVES = Breadth(good=6, drops=11, ahead=5)
"""A proposer chooses among these."""


class Value:
    """A network, with a memo for each thread that uses it, and any proposer that it has trained."""

    def __init__(self, network: Network, proposer: Network | None = None) -> None:
        self.network = network
        self.proposer = proposer
        self._scorers: dict[int, Scorer] = {}
        self._proposers: dict[int, Network] = {}

    @classmethod
    def of(cls, tensors: Mapping[str, Floats]) -> "Value":
        proposer = proposer_in(tensors)
        return cls(build_network(tensors), build_network(proposer) if proposer else None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Value, (self.network, self.proposer)

    def own_proposer(self) -> Network:
        """Return the proposer, with scratch space for this thread."""
        assert self.proposer is not None
        if (thread := get_ident()) not in self._proposers:
            self._proposers[thread] = with_own_scratch(self.proposer)
        return self._proposers[thread]

    def tools(self, stacks: int, tiers: int) -> tuple[Scorer, Sketchpad]:
        if (thread := get_ident()) not in self._scorers:
            self._scorers[thread] = new_scorer(self.network)
        return self._scorers[thread], sketchpad(stacks, tiers, len(self.network.scales))


@inline
def list_moves(bay: Layout, good: int, drops: int, ahead: int | None, moves: Ints) -> int:
    source = target_stack(bay)
    if source == NO_STACK:
        return 0
    count = list_drops(bay, source, source, good, drops, moves, 0)
    if ahead is not None:
        count = list_moves_ahead(bay, source, ahead, moves, count)
    return count


@view
def after_move(pad: Sketchpad, seen: Layout, move: int, consecutive: bool) -> Layout:
    child = resized(pad.child, len(seen.heights), seen.tiers)
    copy_into(child, seen)
    relocate(child, move // SOURCE_UNIT, move % SOURCE_UNIT)
    if consecutive:
        take_free_pickups(child)
    else:
        take_sure_pickups(child)
    return child


@inline
def sketch_of(pad: Sketchpad, bay: Layout, consecutive: bool, ahead: int | None) -> Sketch:
    if ahead is not None:
        return describe_ahead(pad, bay)
    return describe(pad, bay, consecutive)


@hot
def estimate(
    scorer: Scorer,
    pad: Sketchpad,
    bay: Layout,
    consecutive: bool,
    ahead: int | None,
    values: Floats,
    item: int,
) -> Sketch:
    """Write the bay's V to `values[item]`, by the next `flush`."""
    sketch = sketch_of(pad, bay, consecutive, ahead)
    values[item] = sketch.weight * sketch.tokens
    add_scores(scorer, pad.tokens, sketch.tokens, sketch.weight, values, item)
    return sketch


@hot
def price_moves(
    scorer: Scorer,
    pad: Sketchpad,
    seen: Layout,
    consecutive: bool,
    ahead: int | None,
    moves: Ints,
    values: Floats,
) -> None:
    """Write V after each move. `values` has one entry to spare."""
    count = len(moves)
    for index in range(count):
        child = after_move(pad, seen, moves[index], consecutive)
        estimate(scorer, pad, child, consecutive, ahead, values, index)
    if ahead is not None:
        estimate(scorer, pad, seen, consecutive, ahead, values, count)
    flush(scorer, values)
    if ahead is not None:
        # A move ahead of need must lower V, or play could go round in circles.
        target = target_stack(seen)
        for index in range(count):
            if moves[index] // SOURCE_UNIT != target and values[index] > values[count] - 1e-3:
                values[index] += UNLISTED / 2


@hot
def play_greedily(
    scorer: Scorer,
    pad: Sketchpad,
    bay: Layout,
    limits: tuple[int, int],
    ahead: int | None,
    moves: Ints,
    values: Floats,
    played: Ints,
) -> int:
    """Go on until the bay is empty or `played` is full. Returns how many moves were made.

    Where `limits` leave drops out, it also saves itself the choice once min-max is optimal.
    """
    made = 0
    while made < len(played):
        count = list_moves(bay, limits[0], limits[1], ahead, moves)
        if count == 0:
            break
        if ahead is None and limits[1] < MAX_STACKS:
            sketch = describe(pad, bay, True)
            if sketch.lower_bound == sketch.upper_bound:
                count = 1  # The first drop is min-max's.
        best = 0
        if count > 1:
            price_moves(scorer, pad, bay, True, ahead, moves[:count], values)
        for index in range(1, count):
            if (values[index], moves[index]) < (values[best], moves[best]):
                best = index
        played[made] = moves[best]
        make_move(bay, moves[best])
        made += 1
    return made


class Guide(NamedTuple):
    """The values for a known order and for time windows. A user's run serves as both."""

    known: Value
    windows: Value
    hurries: bool = False
    """Whether wide bays get a look at a few drops only."""

    def for_known(self, stacks: int) -> tuple[Value, Breadth]:
        return self.known, FEW_DROPS if self.hurries and stacks >= WIDE else Breadth()


def greedy_moves(
    value: Value, breadth: Breadth, bay: Layout, deadline: float = np.inf, most: int = 0
) -> list[int]:
    """Empty `bay` in place, unless the deadline or `most` moves come first. Its order is known."""
    take_free_pickups(bay)
    moves = np.empty(breadth.most_moves(len(bay.heights)), np.int32)
    batch = np.empty(
        most or max(1, _SLOTS_BETWEEN_CLOCKS // (len(moves) * bay.slots.size)), np.int32
    )
    scorer, pad = value.tools(*bay.slots.shape)
    made = list[int]()
    work = bay, breadth[:2], breadth.ahead, moves, np.empty(len(moves) + 1), batch
    while perf_counter() < deadline and (count := play_greedily(scorer, pad, *work)):
        made += batch[:count].tolist()
        if most:
            break
    return made


class Greedy(Policy):
    def __init__(self, guide: Guide) -> None:
        self._guide = guide

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        if bay.has_windows:
            return super().plan(bay, turns)
        moves = greedy_moves(*self._guide.for_known(len(bay.stacks)), bay.layout())
        return Plan(until_last_pickup(bay, turns, [move % SOURCE_UNIT for move in moves]))

    def choose(self, seen: Layout, source: int) -> int:
        if has_ties(seen):
            return self.choose_among(seen, source, legal_drops(seen, source))
        [move] = greedy_moves(*self._guide.for_known(len(seen.heights)), clone(seen), most=1)
        return move % SOURCE_UNIT

    def choose_among(self, seen: Layout, source: int, left: Mask) -> int:
        tied = has_ties(seen)
        drops = np.flatnonzero(left).astype(np.int32)
        value = self._guide.windows if tied else self._guide.known
        scorer, pad = value.tools(*seen.slots.shape)
        values = np.empty(len(drops))
        price_moves(scorer, pad, seen, not tied, None, source * SOURCE_UNIT + drops, values)
        return int(drops[values.argmin()])
