"""The paper's integer programme, solved by HiGHS.

x[l, p, s, h]: at step l, container p is in stack s at tier h.
y[l, p, s, h, a, b]: it is relocated from there to stack a, tier b.
z[l, p, s, h]: it is picked up from there.

Min-max's plan bounds the number of steps. Variables that no such plan can set are left out.
"""

from collections import defaultdict
from itertools import product
from math import ceil, inf
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from baselines.relocation.bounds import lower_bound
from baselines.relocation.policy import Plan, Solver
from baselines.relocation.rules import Rule
from yard_env.core.errors import InputError
from yard_env.relocation.bay import Bay
from yard_env.relocation.checker import replay
from yard_env.relocation.moves import Layout, relocate, take_free_pickups

MAX_VARIABLES = 60_000

Terms = list[int]


class Mip(Solver):
    def __init__(self, seconds: float = 60.0) -> None:
        super().__init__()
        self._seconds = seconds

    def practise(self, bay: Bay) -> None:
        Rule("min-max").practise(bay)

    def solve(self, bay: Bay) -> Plan:
        plan = solve_programme(bay, self._seconds, restricted=True)
        return Plan(plan.drops, max(plan.lower_bound or 0, lower_bound(bay)))

    def choose_among_windows(self, seen: Layout, source: int) -> int:
        raise InputError("mip needs the whole pickup order; for time windows use exact or planner")


def solve_programme(bay: Bay, seconds: float, restricted: bool) -> Plan:
    """Return a plan, with HiGHS's own bound.

    Unless `restricted`, any top container may move.
    """
    turns = bay.pickup_turns()
    start = Rule("min-max").plan(bay, turns).drops
    sources = [move.source for move in replay(bay, turns.tolist(), start) if move.to is not None]
    if not start:
        return Plan(start, 0, sources)
    if bay.pickups < bay.containers:
        raise InputError("mip needs every container to leave; where some stay, use exact")
    model = Programme(bay, len(start), restricted)
    result = model.solve(seconds)
    bound = result.mip_dual_bound
    bound = max(ceil(bound - 1e-6), 0) if bound is not None and np.isfinite(bound) else 0
    if result.x is None:
        if result.status != 1:
            raise RuntimeError(f"HiGHS failed on a feasible programme: {result.message}")
        return Plan(start, bound, sources)
    chosen = sorted(key for key, index in model.y.items() if result.x[index] > 0.5)
    sources, drops = _with_prompt_pickups(bay, chosen)
    return Plan(drops, bound, sources)


def _with_prompt_pickups(bay: Bay, relocations: list[Any]) -> tuple[list[int], list[int]]:
    # A solution cut short by the time limit may move a container that could have left.
    layout = bay.layout()
    sources = []
    drops = []
    for _, container, (source, _), (drop, _) in relocations:
        take_free_pickups(layout)
        if container in layout.slots[source, : layout.heights[source]]:
            relocate(layout, source, drop)
            sources.append(source)
            drops.append(drop)
    return sources, drops


class Programme:
    def __init__(self, bay: Bay, most_relocations: int, restricted: bool) -> None:
        self._spare = most_relocations
        self._restricted = restricted
        self._steps = range(bay.containers + most_relocations)
        self._containers = range(1, bay.containers + 1)
        self._stacks = len(bay.stacks)
        self._tiers = bay.tiers
        self._home = dict(zip(bay.pickup_turns().tolist(), bay.positions(), strict=True))
        earliest = bay.layout().earliest
        self._blockers = {box for box, home in self._home.items() if earliest[home] < box}
        # A blocker stays put until all that leave before the earliest beneath it have gone.
        self._first_move = {
            container: int(earliest[home]) - 1 if restricted else 0
            for container, home in self._home.items()
        }
        self._refuse_if_large()
        self._slots = list(product(range(self._stacks), range(self._tiers)))
        self.x: dict[Any, int] = {}
        self.y: dict[Any, int] = {}
        self.z: dict[Any, int] = {}
        self._sums: dict[Any, Terms] = defaultdict(list)
        self._add_variables()
        self.groups: dict[str, list[tuple[Terms, Terms, float, float]]] = defaultdict(list)
        self._add_constraints()

    def _movable_steps(self, container: int) -> range:
        return range(self._first_move[container], container - 1 + self._spare)

    def _refuse_if_large(self) -> None:
        slots = self._stacks * self._tiers
        movable = [box for box in self._containers if self._first_move[box] < box]
        size = sum(len(self._movable_steps(box)) for box in movable) * slots * (slots - self._tiers)
        if size > MAX_VARIABLES:
            raise InputError(
                f"the integer programme for this bay would have about {size:,} variables, above "
                f"the limit of {MAX_VARIABLES:,}; use policy=exact"
            )

    def _add(self, family: dict[Any, int], key: Any, *sums: Any) -> None:
        family[key] = len(self.x) + len(self.y) + len(self.z)
        for name in sums:
            self._sums[name].append(family[key])

    def _add_variables(self) -> None:
        for box in self._containers:
            moves = self._first_move[box] < box
            for step in range(box + self._spare):
                for at in (
                    self._slots if moves and step > self._first_move[box] else [self._home[box]]
                ):
                    sums = ("held", step, at), ("in_bay", step, box), ("in_stack", step, box, at[0])
                    self._add(self.x, (step, box, at), *sums, ("x", step, box, at))
                    leaving = ("operations", step), ("leaves", step, box, at)
                    if step >= box - 1:
                        self._add(self.z, (step, box, at), *leaving, ("pickup", step, box))
                    if not moves or step not in self._movable_steps(box):
                        continue
                    for to in (slot for slot in self._slots if slot[0] != at[0]):
                        arriving = ("arrives", step, box, to), ("dropped", step, to)
                        lifted = ("lifted", step, at[0]), ("relocated", step, box)
                        self._add(self.y, (step, box, at, to), *leaving, *arriving, *lifted)

    def _sum(self, *name: Any) -> Terms:
        return self._sums.get(name, [])

    def _gone(self, step: int, box: int) -> Terms:
        """Return 1 if a container was picked up before this step."""
        return [index for earlier in range(step) for index in self._sum("pickup", earlier, box)]

    def _require(
        self, group: str, plus: Terms, minus: Terms, low: float = -inf, high: float = inf
    ) -> None:
        if plus or minus:
            self.groups[group].append((plus, minus, low, high))

    def _add_constraints(self) -> None:
        total = self._sum
        require = self._require
        for box, home in self._home.items():
            require("initial layout", total("x", 0, box, home), [], 1, 1)
            require("all leave", self._gone(len(self._steps), box), [], 1, 1)
            if box in self._blockers:
                # Implied by the rest, but without it the relaxation's bound is 0.
                moves = [index for step in self._steps for index in total("relocated", step, box)]
                require("every blocker moves", moves, [], low=1)
        for step in self._steps:
            require("one operation a step", total("operations", step), [], high=1)
            idle = total("operations", step + 1), total("operations", step)
            require("idle steps come last", *idle, high=0)
            for slot in self._slots:
                held = total("held", step, slot)
                above = total("held", step, (slot[0], slot[1] + 1))
                require("one container a slot", held, [], high=1)
                require("drop on an empty slot", total("dropped", step, slot) + held, [], high=1)
                require("nothing floats", above, held, high=0)
            for box in self._containers:
                self._add_container_constraints(step, box)

    def _add_container_constraints(self, step: int, box: int) -> None:
        total = self._sum
        require = self._require
        gone = self._gone(step, box)
        require("in one slot or gone", total("in_bay", step, box) + gone, [], 1, 1)
        for slot in self._slots:
            outgoing = total("x", step + 1, box, slot) + total("leaves", step, box, slot)
            incoming = total("x", step, box, slot) + total("arrives", step, box, slot)
            require("layout follows the moves", outgoing, incoming, 0, 0)
        previous = self._gone(step, box - 1)
        if box > 1:
            require("pickup order", self._gone(step + 1, box), previous, high=0)
        if not self._restricted:
            return
        # Container p is the target when its predecessor has gone and it has not.
        slack = int(box > 1)
        require("the target stays", total("relocated", step, box) + previous, [], high=slack)
        for stack in range(self._stacks):
            here = total("in_stack", step, box, stack)
            require(
                "only blockers move",
                total("lifted", step, stack) + previous,
                here + gone,
                high=slack,
            )

    def solve(self, seconds: float) -> Any:
        rows = [row for group in self.groups.values() for row in group]
        size = len(self.x) + len(self.y) + len(self.z)
        entries = [
            (sign, number, index)
            for number, (plus, minus, _, _) in enumerate(rows)
            for sign, terms in ((1, plus), (-1, minus))
            for index in terms
        ]
        signs, numbers, indices = np.array(entries).T
        matrix = coo_array((signs, (numbers, indices)), shape=(len(rows), size))
        objective = np.zeros(size)
        objective[list(self.y.values())] = 1
        return milp(
            objective,
            constraints=LinearConstraint(
                matrix, [row[2] for row in rows], [row[3] for row in rows]
            ),
            integrality=np.ones(size),
            bounds=Bounds(0, 1),
            options={"time_limit": seconds},
        )
