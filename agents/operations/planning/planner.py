"""The `planner` policy for a block that only empties."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from time import perf_counter

from agents.operations.planning.block import BlockPlan, Part, improve_routes
from agents.relocation.value import Value
from baselines.operations.paper import Paper
from baselines.operations.policy import Policy
from baselines.operations.risk import least_risk
from baselines.operations.rules import EstimateRule, Levelling, min_max
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_CONTAINERS
from yard_env.operations.model.flow import Flow
from yard_env.operations.simulator.work import Playthrough, Work
from yard_env.operations.traffic.generator import FlowGenerator

_ROUTING_SHARE = 0.35
"""Of the time that is left once every bay has a first plan."""
_ROUTING_SWEEPS = 3
_UNLIMITED = 2**30
_AMPLE_SECONDS, _TRYING_SHARE = 0.2, 0.3
"""A bay with so much time spends this share of it on narrow passes."""


class Planner(Policy):
    """Spends up to `seconds` on a block. With `width`, it searches that wide: a repeatable run."""

    def __init__(self, value: Value, seconds: float = 1.0, width: int | None = None) -> None:
        self._value = value
        self._seconds = seconds
        self._width = width
        self._rules: list[Policy] = [
            EstimateRule(min_max),
            EstimateRule(least_risk),
            Paper(),
            Levelling(),
        ]

    def check(self, flow: Flow) -> None:
        if not flow.only_empties or flow.knows != "everything":
            raise InputError(
                "planner needs the whole order, and no arrivals: an inventory alone, with "
                "knows=everything. Where the order is not known, use dqn"
            )
        if flow.cranes > 1 or flow.crane.hoist_seconds:
            raise InputError(
                "planner plans for one crane with no hoisting. With cranes=, hoist_seconds= or "
                "crane=rtg, use dqn"
            )
        if flow.has_rules:
            raise InputError(
                "planner knows no map, no relocate=bay and no oversize or dangerous cargo. To keep "
                "the yard's rules, use yard simulate with policies=dqn"
            )
        if not flow.service.is_plain:
            raise InputError(
                "planner plans the pickups in their own order, and only moves their blockers. "
                "With service=, tidy= or interchange=, use dqn"
            )

    def _warm_up(self, has_extras: bool) -> None:
        tiny = FlowGenerator(2, 5, 4, fill=0.8, emptying=1).sample(0)
        Planner(self._value, width=2).work(replace(tiny, needs_known_places=has_extras))

    def choose(self, observation: Floats, mask: Mask) -> int:
        raise InputError("planner plans a whole block at once; to choose step by step, use dqn")

    def work(self, flow: Flow, report: Callable[[float], None] | None = None) -> Work:
        with _no_collection():
            return self._best_work(flow, report)

    def _best_work(self, flow: Flow, report: Callable[[float], None] | None) -> Work:
        began = perf_counter()
        works = list[Work]()
        each = 0.0
        deadline = inf if self._width else began + self._seconds
        for rule in self._rules:
            if not works or perf_counter() + each < deadline:
                works.append(rule.work(flow))
                each = (perf_counter() - began) / len(works)
        deadline -= each  # Carrying the plan out takes as long as a rule does.
        whole = [
            work
            for work in works[:2]
            if not (work.totals["sent_away"] or work.totals["room_moves"])
        ]
        if whole and perf_counter() < deadline and flow.stacks * flow.tiers < MAX_CONTAINERS / 2:
            plans = [self._first_plan(flow, work, deadline) for work in whole]
            plan = min(plans, key=BlockPlan.seconds)
            self._improve(plan, deadline, report or (lambda _: None))
            works.append(self._carry_out(plan))
        return min(works, key=lambda work: (work.totals["sent_away"], work.totals["crane_seconds"]))

    def _first_plan(self, flow: Flow, work: Work, deadline: float) -> BlockPlan:
        plan = BlockPlan(flow, work, self._value)
        for bay in sorted(plan.parts):
            if perf_counter() < deadline:
                _keep_better(plan, bay, plan.pilot(bay))
        return plan

    def _improve(self, plan: BlockPlan, deadline: float, report: Callable[[float], None]) -> None:
        now = perf_counter()
        for _ in range(_ROUTING_SWEEPS):
            if not improve_routes(plan, now + _ROUTING_SHARE * (deadline - now)):
                break
        # A pass costs about the square of its drops. Small bays go first, and pass time on.
        weights = {
            bay: len(part.drops) ** 2
            for bay, part in plan.parts.items()
            if part.drops and not part.proven
        }
        left = total = sum(weights.values())
        for bay in sorted(weights, key=lambda bay: (weights[bay], bay)):
            now = perf_counter()
            if now >= deadline:
                return
            share = (deadline - now) * weights[bay] / left
            if _AMPLE_SECONDS < share < inf:
                _try_widths(plan, bay, now + _TRYING_SHARE * share)
            _keep_better(plan, bay, plan.search(bay, self._width or _UNLIMITED, now + share))
            left -= weights[bay]
            report(1 - left / total)

    def _carry_out(self, plan: BlockPlan) -> Work:
        """Play the plan in the simulator.

        A drop that its rules forbid after all is left to `least-risk`.
        """
        flow = plan.flow
        steps = 1 + plan.flow.two_lengths
        cells = {
            (drop.turn, drop.box): (bay - 1) // steps * flow.stacks + drop.row
            for bay, part in plan.parts.items()
            for drop in part.drops
        }
        playthrough = Playthrough(flow)

        def choose(observation: Floats, mask: Mask) -> int:
            cell = cells.get((plan.turns[playthrough.row_of_job], playthrough.row_in_hand))
            if cell is None or not mask[cell]:
                return self._rules[1].choose(observation, mask)
            return cell

        return playthrough.run(choose)


@contextmanager
def _no_collection() -> Iterator[None]:
    # One pass of the garbage collector over Numba's objects can take a tenth of a second.
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.collect(0)  # Or the next allocation could set off the full pass that is overdue.
            gc.enable()


def _try_widths(plan: BlockPlan, bay: int, deadline: float) -> None:
    # A beam can lose a good line at one width and keep it at another, so wider is not safer.
    width = 2
    while perf_counter() < deadline and not plan.parts[bay].proven:
        _keep_better(plan, bay, plan.search(bay, width, deadline))
        width += max(width // 2, 1)


def _keep_better(plan: BlockPlan, bay: int, part: Part) -> None:
    if part.seconds <= plan.parts[bay].seconds + 1e-6:
        plan.parts[bay] = part
