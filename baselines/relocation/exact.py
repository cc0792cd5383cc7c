"""The `exact` policy: the fewest relocations or, under time windows, the fewest expected."""

from time import perf_counter

from baselines.relocation.bounds import lower_bound
from baselines.relocation.branch_and_bound import branch_and_bound
from baselines.relocation.policy import Plan, Solver
from baselines.relocation.rules import Rule
from yard_env.core.errors import InputError
from yard_env.relocation.bay import Bay
from yard_env.relocation.checker import replay
from yard_env.relocation.moves import (
    Layout,
    clone,
    container_count,
    expected_blockers,
    fingerprint,
    is_distinct_drop,
    name_target,
    relocate,
    take_sure_pickups,
    target_stack,
)

MAX_CONTAINERS = 25
_MOST_STATES = 2_000_000
_TIE = 1e-12

_LOOK_AHEAD_WORK = 3e7
"""What look-ahead gets through in a second, in (containers times stacks) squared."""


class Expectimax:
    """Remembers the states that it has solved, so later decisions in a bay come at once."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._deadline = 0.0
        self._known: dict[tuple[int, int, int], float] = {}

    def value(self, seen: Layout) -> float:
        self._start(seen)
        return self._value(clone(seen))

    def best_drop(self, seen: Layout) -> int:
        self._start(seen)
        return self._decide(seen)[1]

    def _start(self, seen: Layout) -> None:
        if container_count(seen) > MAX_CONTAINERS:
            raise InputError(
                f"exact solves time windows for up to {MAX_CONTAINERS} containers, and this bay "
                f"has {container_count(seen)}; use policy=planner"
            )
        if len(self._known) > _MOST_STATES:
            self._known.clear()
        self._deadline = perf_counter() + self._seconds

    def _value(self, state: Layout) -> float:
        contenders = take_sure_pickups(state)
        if expected_blockers(state) == 0:
            return 0.0
        key = int(fingerprint(state)), len(state.heights), state.tiers
        if key not in self._known:
            if perf_counter() > self._deadline:
                raise InputError(
                    f"exact did not solve this bay's time windows in {self._seconds:g} s; "
                    "raise seconds= or use policy=planner"
                )
            self._known[key] = (
                self._decide(state)[0] if contenders == 1 else self._average(state, contenders)
            )
        return self._known[key]

    def _average(self, state: Layout, contenders: int) -> float:
        total = 0.0
        for contender in range(contenders):
            outcome = clone(state)
            name_target(outcome, contender)
            total += self._value(outcome)
        return total / contenders

    def _decide(self, state: Layout) -> tuple[float, int]:
        source = target_stack(state)
        options = []
        for stack in range(len(state.heights)):
            if is_distinct_drop(state, source, stack):
                child = clone(state)
                relocate(child, source, stack)
                options.append((expected_blockers(child), stack, child))
        least = float("inf")
        chosen = -1
        for bound, stack, child in sorted(options, key=lambda option: option[:2]):
            if bound >= least - _TIE:
                break
            value = self._value(child)
            if value < least - _TIE:
                least = value
                chosen = stack
        return 1 + least, chosen


class Exact(Solver):
    """Proves the optimum. Out of time, it returns its starting plan with the bound reached."""

    def __init__(self, seconds: float = 60.0, start: Plan | None = None) -> None:
        # `start` is a plan to improve on, for the one bay that is to be solved.
        super().__init__()
        self._seconds = seconds
        self._start = start
        self._expectimax = Expectimax(seconds)

    def practise(self, bay: Bay) -> None:
        Rule("min-max").practise(bay)
        if bay.has_windows:
            Expectimax(float("inf")).value(bay.layout())
        else:
            branch_and_bound.load_kernels(bay)

    def solve(self, bay: Bay) -> Plan:
        deadline = perf_counter() + self._seconds
        turns = bay.pickup_turns()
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
        # The search would count the moves that dig out containers which stay.
        return self._expectimax.value(bay.layout()) if bay.pickups == bay.containers else None
