"""Beam passes and proofs on one bay of distinct priorities, sharing the best plan and bound."""

from time import perf_counter

import numpy as np

from agents.network import Network
from agents.relocation.beam import UNBOUNDED, Beam
from baselines.relocation.bounds import lower_bound
from baselines.relocation.branch_and_bound import branch_and_bound
from baselines.relocation.policy import Plan
from baselines.relocation.rule_policy import Rule
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import advance, clone, take_free_pickups

_GROWTH = 8
"""How many times wider each pass is than the last, until the next would be the last to fit."""
_PROVABLE_GAP = 4
"""Between passes, a proof is tried only if the plan is this close to the bound."""
_MOST_SLOTS = 20_000_000
"""Caps a level's memory near 200 MB."""


def state_seconds(containers: int, stacks: int) -> float:
    """A cautious guess at the time to value one state, for use before any is measured."""
    return containers * (3e-7 + 1e-9 * stacks) + 2e-6


class Anytime:
    def __init__(self, network: Network, bay: Bay, deadline: float = np.inf) -> None:
        began = perf_counter()
        self._network, self._bay, self._root = network, bay, bay.layout()
        take_free_pickups(self._root)
        self.best = self.finished([])
        # A pass ends by finishing its plan with min-max, which takes as long again.
        self._deadline = deadline - 1.5 * (perf_counter() - began)
        self.bound = lower_bound(bay)
        self._widest = max(1, _MOST_SLOTS // self._root.slots.size)

    def plan(self) -> Plan:
        return Plan(self.best, self.bound)

    def use_the_time(self) -> None:
        """Ever wider passes, then a proof in what time is left."""
        stacks = len(self._bay.stacks)
        per_drop = state_seconds(self._bay.containers, stacks)
        if 2 * per_drop < self._time_left():
            drops = int(self._time_left() / (0.3 * per_drop * max(len(self.best), 1)))
            if drops < stacks - 1:
                self.sweep(1, max(drops, 2))
            else:
                self._widen()
        self._prove(self._deadline)

    def _widen(self) -> None:
        width = 1
        while len(self.best) > self.bound and width <= self._widest:
            began = perf_counter()
            self.sweep(width)
            spent = perf_counter() - began
            if len(self.best) - self.bound <= _PROVABLE_GAP:
                self._prove(perf_counter() + min(spent, self._time_left() / 10))
            affordable = int(width * self._time_left() / spent)
            if affordable < width:
                return
            # A pass that would leave no time for a much wider one takes all the time itself.
            last = affordable < 4 * _GROWTH * width and width > 1
            width = max(2 * width, min(2 * affordable, self._widest)) if last else width * _GROWTH

    def _time_left(self) -> float:
        return self._deadline - perf_counter()

    def _prove(self, deadline: float) -> None:
        if len(self.best) > self.bound:
            plan = branch_and_bound(self._bay, self.best, deadline, self.bound)
            self.best, self.bound = list(plan.drops), plan.lower_bound

    def sweep(self, width: int, drops: int = UNBOUNDED) -> None:
        """One beam pass, narrowed where it would miss the deadline."""
        if len(self.best) == self.bound:
            return
        beam = Beam(self._network, self._root, False, drops)
        to_beat, lead, complete = len(self.best), None, drops == UNBOUNDED
        while len(beam) and to_beat > self.bound:
            began = perf_counter()
            children = beam.expand(to_beat)
            if not len(children.value):
                break
            child = int(children.finish.argmin())
            if beam.depth + 1 + children.finish[child] < to_beat:
                to_beat = beam.depth + 1 + int(children.finish[child])
                lead = int(children.parent[child]), int(children.option[child]), beam.depth
            per_state = (perf_counter() - began) / len(beam)
            if self._time_left() < 1.5 * per_state:
                complete = False
                break
            # States get cheaper as the bay empties: on average, to half of today's cost.
            levels_worth = max(2.0, (to_beat - beam.depth) / 2)
            affordable = self._time_left() / (per_state * levels_worth)
            keep = max(1, int(min(width, self._widest, affordable)))
            complete &= keep >= len(children.value)
            beam.keep(children, np.argsort(children.value, kind="stable")[:keep])
        if lead is not None:
            self.best = self.finished(beam.drops_to(*lead))
        if complete:
            self.bound = len(self.best)

    def finished(self, drops: list[int]) -> list[int]:
        """`drops`, then min-max's."""
        layout = clone(self._root)
        source = take_free_pickups(layout)
        for drop in drops:
            source = advance(layout, source, drop)
        return drops + Rule("min-max").finish(layout)
