"""The `exact` policy."""

from time import perf_counter

from baselines.relocation.bounds import lower_bound
from baselines.relocation.branch_and_bound import branch_and_bound
from baselines.relocation.expectimax import Expectimax
from baselines.relocation.policy import Plan, Solver
from baselines.relocation.rule_policy import Rule
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import Layout
from yard_env.relocation.replay import replay

_LOOK_AHEAD_WORK = 3e7
"""What look-ahead gets through in a second, in (containers times stacks) squared."""


class Exact(Solver):
    """Proves the optimum. Out of time, it returns its starting plan with the bound reached."""

    def __init__(self, seconds: float = 60.0, start: Plan | None = None) -> None:
        """`start` is a plan to improve on, for the one bay that is to be solved."""
        super().__init__()
        self._seconds, self._start = seconds, start
        self._expectimax = Expectimax(seconds)

    def practise(self, bay: Bay) -> None:
        Rule("min-max").practise(bay)
        if bay.has_windows:
            Expectimax(float("inf")).value(bay.layout())
        else:
            branch_and_bound.load_kernels(bay)

    def solve(self, bay: Bay) -> Plan:
        deadline, turns = perf_counter() + self._seconds, bay.pickup_turns()
        if self._start is None:
            quick = (bay.containers * len(bay.stacks)) ** 2 < _LOOK_AHEAD_WORK * self._seconds
            start = Rule("look-ahead" if quick else "min-max").plan(bay, turns).drops
        else:
            start = self._start.drops
            replay(bay, turns.tolist(), start)
        return Plan(*branch_and_bound(bay, start, deadline, lower_bound(bay)))

    def choose_among_windows(self, seen: Layout, source: int) -> int:
        return self._expectimax.best_drop(seen)

    def expectation(self, bay: Bay) -> float | None:
        """The search would count the moves that dig out containers which stay."""
        return self._expectimax.value(bay.layout()) if bay.pickups == bay.containers else None
