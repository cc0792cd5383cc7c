"""The `exact` and `mip` policies, where any top container may move."""

from time import perf_counter

from baselines.relocation.policy import Plan
from baselines.relocation.rules import Rule
from baselines.unrestricted.branch_and_bound import branch_and_bound, lower_bound
from baselines.unrestricted.jzw import finish_with_jzw, greedy_look_ahead
from baselines.unrestricted.policy import AnyMove, as_plan, cut_after, numbered
from yard_env.relocation.bay import Bay
from yard_env.relocation.checker import replay


class Exact(AnyMove):
    """Proves the optimum. Out of time, it returns its starting plan with the bound reached."""

    def __init__(self, seconds: float = 60.0, start: Plan | None = None) -> None:
        # `start` is a plan to improve on, for the one bay that is to be solved.
        super().__init__()
        self._seconds = seconds
        self._start = start

    def practise(self, bay: Bay) -> None:
        cut_after(1, bay, greedy_look_ahead(bay.layout()))
        branch_and_bound.load_kernels(bay)

    def solve(self, bay: Bay) -> Plan:
        deadline = perf_counter() + self._seconds
        bound = lower_bound(bay)
        if self._start is not None:
            replay(bay, bay.pickup_turns().tolist(), self._start.drops, self._start.sources)
            start = numbered(self._start)
        elif len(start := cut_after(bay.pickups, bay, finish_with_jzw(bay.layout()))) > bound:
            looked = cut_after(bay.pickups, bay, greedy_look_ahead(bay.layout(), deadline))
            start = min(start, looked, key=len)
        return as_plan(*branch_and_bound(bay, start, deadline, bound))


class Mip(AnyMove):
    """The paper's integer programme, with the constraints that it lists."""

    def __init__(self, seconds: float = 60.0) -> None:
        super().__init__()
        self._seconds = seconds

    def practise(self, bay: Bay) -> None:
        Rule("min-max").practise(bay)

    def solve(self, bay: Bay) -> Plan:
        from baselines.relocation.mip import solve_programme  # SciPy is slow to import.

        plan = solve_programme(bay, self._seconds, restricted=False)
        return plan._replace(lower_bound=max(plan.lower_bound or 0, lower_bound(bay)))
