"""The `planner` policy: search guided by a learned value."""

from copy import copy
from time import perf_counter

import numpy as np

from agents.relocation.anytime import Anytime, Method
from agents.relocation.beam import Beam
from agents.relocation.greedy import Guide
from agents.relocation.tree import Tree
from agents.relocation.value import Breadth
from baselines.relocation.branch_and_bound import branch_and_bound
from baselines.relocation.policy import Plan, Policy, Solver, dig, play, until_last_pickup
from baselines.relocation.rule_policy import finish_under_windows
from baselines.relocation.rules import expected_min_max
from yard_env.kernels.arrays import Ints
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import SOURCE_UNIT, Layout, container_count
from yard_env.relocation.windows import expected_blockers

_WIDEST_TREE = 2_000
_GLANCE_SECONDS = 2e-4
"""Kept back for each decision to come: enough to value the drops of a usual bay once."""
_HOPELESS = 0.01
"""With less time than to value a state for this share of the drops, the rule's plan stands."""
_CLEAR_LEAD = 0.4
"""A drop that looks this many relocations better than any other is taken without search."""


class Planner(Solver):
    """Spends up to `seconds` on a bay. With `width`, it searches that wide: a repeatable run."""

    def __init__(
        self,
        guide: Guide,
        seconds: float = 1.0,
        width: int | None = None,
        *,
        first: Guide | None = None,
        threads: int = 1,
    ) -> None:
        """Greedy play by `first` gives the plan to beat."""
        super().__init__()
        self._guide, self._seconds, self._width = guide, seconds, width
        self._first, self._threads = first or guide, threads

    def practise(self, bay: Bay) -> None:
        if bay.has_windows:
            Planner(self._guide, width=1).plan(bay, bay.pickup_turns())
            expected_min_max(bay.layout(), 0)
            return
        Anytime(self._method(bay), bay).practise()
        branch_and_bound.load_kernels(bay)

    def _method(self, bay: Bay) -> Method:
        greedy, beam = (guide.for_known(len(bay.stacks)) for guide in (self._first, self._guide))
        return Method(greedy, beam, self._threads)

    def solve(self, bay: Bay) -> Plan:
        return Anytime.search(self._method(bay), bay, self._seconds, self._width)

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        if not bay.has_windows:
            return self.solve(bay)
        began = perf_counter()
        drops = finish_under_windows(bay.layout(turns), bay.opens)
        # When time is up the rule takes over, so what it needs for the whole bay is kept back.
        deadline = np.inf if self._width else began + self._seconds - (perf_counter() - began)

        def choose(seen: Layout, source: int) -> int:
            return self._look_ahead(seen, source, _share(deadline - perf_counter(), seen))

        hopeless = _HOPELESS * len(drops) * _state_seconds(bay.containers, len(bay.stacks))
        if deadline - perf_counter() > hopeless:
            truth = bay.layout(turns)
            drops = play(choose, bay, turns, truth, deadline)
            drops += finish_under_windows(truth, bay.opens)
        return Plan(until_last_pickup(bay, turns, drops))

    def for_samples(self, bay: Bay, samples: int) -> tuple[Policy, int, float]:
        """A large bay gets fewer samples, so that each has the time to consult the network."""
        if self._width is not None:
            return super().for_samples(bay, samples)
        stacks = len(bay.stacks)
        needed = bay.containers * stacks * _state_seconds(bay.containers, stacks) / 2
        samples = max(1, min(samples, int(self._seconds / needed)))
        brief = copy(self)
        brief._seconds = self._seconds / samples
        return brief, samples, self._seconds

    def dig(self, bay: Bay) -> Plan:
        if not bay.has_windows:
            return super().dig(bay)
        stack, tier = list(bay.positions())[bay.priorities.argmin()]
        seconds = self._seconds / max(len(bay.stacks[stack]) - tier - 1, 1)
        return Plan(dig(lambda seen, source: self._look_ahead(seen, source, seconds), bay))

    def choose_among_windows(self, seen: Layout, source: int) -> int:
        return self._look_ahead(seen, source, _share(self._seconds, seen))

    def _look_ahead(self, seen: Layout, source: int, seconds: float) -> int:
        """The drop with the least expected cost, over the draws and drops that may follow."""
        deadline, stacks = np.inf if self._width else perf_counter() + seconds, len(seen.heights)
        per_drop = _state_seconds(container_count(seen), stacks)
        drops = stacks if self._width else int(min(seconds / per_drop, stacks))
        if drops < 2:
            return expected_min_max(seen, source)
        tree = Tree(Beam(self._guide.windows, seen, True, Breadth(drops, drops)), True)
        per_state, levels = drops * per_drop, 2 * expected_blockers(seen)
        while len(tree.beam):
            began, states = perf_counter(), len(tree.beam)
            affordable = (deadline - began) / (per_state * max(2.0, (levels - tree.beam.depth) / 2))
            width = self._width or int(np.clip(affordable, 1, _WIDEST_TREE))
            if not tree.deepen(width, deadline=deadline if tree.levels else np.inf):
                break
            per_state = (perf_counter() - began) / states
            values = tree.levels[0].children.value
            if np.count_nonzero(values < values.min() + _CLEAR_LEAD) == 1:
                break
            if perf_counter() + per_state * len(tree.beam) > deadline:
                break
        best = tree.back_up(trust=1.0)[1].argmin()
        return int(tree.levels[0].children.options[0, best]) % SOURCE_UNIT


def _state_seconds(containers: int, stacks: int) -> float:
    """A cautious guess at the time to value one state, for use before any is measured."""
    return containers * (3e-7 + 1e-9 * stacks) + 2e-6


def _share(seconds: float, seen: Layout) -> float:
    """One decision's part of the time left: more than an even one, as many need no search."""
    decisions = 1.5 * expected_blockers(seen)
    spare = (seconds - decisions * _GLANCE_SECONDS) / max(decisions / 3, 1.5)
    return max(spare, 0.0) + min(seconds / max(decisions, 1.0), _GLANCE_SECONDS)
