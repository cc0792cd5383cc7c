"""A plan for a whole block: which containers change bays, and each bay's own drops."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from agents.operations.planning.beam import BayPlan, BaySearch
from agents.operations.planning.script import Script
from agents.relocation.value import Value
from baselines.operations.emptying import along, pickup_order
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.lifts import RELOCATE
from yard_env.operations.simulator.work import Work
from yard_env.relocation.moves import empty_layout


class Transfer(NamedTuple):
    """A blocker's move to another bay. Sorted, transfers come in the order of their lifts."""

    turn: int
    depth: int  # minus its tier
    box: int
    row: int
    source: int
    goal: int


class Drop(NamedTuple):
    """Rows count from 0."""

    turn: int
    box: int
    origin: int
    row: int


class Part(NamedTuple):
    """One bay's drops, and the seconds of its lifts and its trips across rows."""

    seconds: float
    drops: list[Drop]
    proven: bool = False


class BlockPlan:
    """Bays go by their numbers, and a turn is a pickup's place in the order, from 0."""

    def __init__(self, flow: Flow, work: Work, value: Value) -> None:
        # It starts as the plan in `work`.
        self.flow = flow
        self._value = value
        self.start = work.start
        self._order = pickup_order(flow)
        self.turns = defaultdict(
            lambda: len(self._order), {box: turn for turn, box in enumerate(self._order)}
        )
        self._standing: dict[int, list[int]] = defaultdict(list)
        for box, (bay, _, _) in work.start.items():
            self._standing[bay].append(box)
        self.routes: dict[int, tuple[Transfer, ...]] = {}
        self._transfers: dict[int, set[Transfer]] = defaultdict(set)
        self.parts: dict[int, Part] = defaultdict(lambda: Part(0.0, []))
        self._follow(work)

    def _follow(self, work: Work) -> None:
        crane = self.flow.crane
        turn = 0
        seconds = defaultdict[int, float](float)
        for _, action, box, source, goal in work.lifts:
            assert source is not None
            if action != RELOCATE or goal is None:
                seconds[source[0]] += 2 * crane.row_seconds * source[1]
                turn += 1
                continue
            seconds[source[0]] += crane.rehandle_seconds
            seconds[goal[0]] += 2 * crane.row_seconds * abs(source[1] - goal[1])
            self.parts[goal[0]].drops.append(Drop(turn, box, source[1] - 1, goal[1] - 1))
            if goal[0] != source[0]:
                transfer = Transfer(
                    turn=turn,
                    depth=-source[2],
                    box=box,
                    row=source[1] - 1,
                    source=source[0],
                    goal=goal[0],
                )
                self.reroute(box, (*self.routes.get(box, ()), transfer))
        for bay, spent in seconds.items():
            self.parts[bay] = self.parts[bay]._replace(seconds=spent)

    def reroute(self, box: int, route: tuple[Transfer, ...]) -> None:
        for transfer in self.routes.pop(box, ()):
            self._transfers[transfer.source].remove(transfer)
            self._transfers[transfer.goal].remove(transfer)
        for transfer in route:
            self._transfers[transfer.source].add(transfer)
            self._transfers[transfer.goal].add(transfer)
        if route:
            self.routes[box] = route

    def _last_bay(self, box: int) -> int:
        return self.routes[box][-1].goal if box in self.routes else self.start[box][0]

    def gantry_seconds(self, box: int, route: Iterable[Transfer]) -> float:
        """Return the trips along the block that depend on this container's route."""
        bay = self.start[box][0]
        seconds = 0.0
        turn = self.turns[box]
        for transfer in route:
            seconds = seconds + 2 * along(self.flow, bay, transfer.goal)
            bay = transfer.goal
        others = [
            neighbour
            for neighbour in (turn - 1, turn + 1)
            if 0 <= neighbour < len(self._order) > turn
        ]
        return seconds + sum(
            along(self.flow, bay, self._last_bay(self._order[neighbour])) for neighbour in others
        )

    def neighbours(self, box: int) -> list[int]:
        """Return the bays of the pickups just before and after its own."""
        turn = self.turns[box]
        return [self._last_bay(other) for other in self._order[max(turn - 1, 0) : turn + 2]]

    def seconds(self) -> float:
        """Return the seconds of all but the handling of pickups."""
        bays = list(map(self._last_bay, self._order))
        trips = sum(map(along, [self.flow] * len(bays), bays, bays[1:]))
        trips += sum(
            2 * along(self.flow, transfer.source, transfer.goal)
            for route in self.routes.values()
            for transfer in route
        )
        return trips + sum(part.seconds for part in self.parts.values())

    def search(self, bay: int, width: int, deadline: float) -> Part:
        """Return the bay's best drops for the routes as they are now. The plan does not change."""
        return self._solve(bay, lambda search: search.search(width, deadline))

    def pilot(self, bay: int, from_turn: int = 0) -> Part:
        """Do the same in a fraction of a millisecond, keeping the drops before a turn."""
        kept = [drop.row for drop in self.parts[bay].drops if drop.turn < from_turn]
        return self._solve(bay, lambda search: search.piloted(kept))

    def _solve(self, bay: int, how: Callable[[BaySearch], BayPlan]) -> Part:
        imports = sorted(transfer for transfer in self._transfers[bay] if transfer.goal == bay)
        boxes = [*self._standing[bay], *(transfer.box for transfer in imports)]
        came = [-1] * len(self._standing[bay]) + [transfer.turn for transfer in imports]
        # A container that comes back is another visit. Of those that stay, the lower rank later.
        visits = sorted(
            range(len(boxes)), key=lambda n: (self.turns[boxes[n]], -self.start[boxes[n]][2], n)
        )
        numbers = {visit: number for number, visit in enumerate(visits, 1)}
        leaves = [self._export(bay, box, turn) for box, turn in zip(boxes, came, strict=True)]
        first = len(boxes) - len(imports)
        events = [
            (transfer.turn, transfer.depth, numbers[first + number], transfer.row)
            for number, transfer in enumerate(imports)
        ]
        events += [
            (self.turns[box], 0, numbers[visit], -1)
            for visit, box in enumerate(boxes)
            if leaves[visit] is None and self.turns[box] < len(self._order)
        ]
        table = np.array(sorted(events), np.int64).reshape(-1, 4)
        turns = table[:, 0].tolist()
        exported_at = np.full(len(boxes) + 1, -1)
        for visit, turn in enumerate(leaves):
            if turn is not None:
                event = exported_at[numbers[visit]] = bisect_right(turns, turn) - 1
                if event < 0 or turns[event] != turn or table[event, 3] >= 0:
                    return Part(inf, [])  # The pickup that it was to block is now elsewhere.
        script = Script(
            boxes=table[:, 2].copy(),
            from_rows=table[:, 3].copy(),
            exports=np.bincount(exported_at[exported_at >= 0], minlength=len(table)),
            exported_at=exported_at,
            opens_at=np.searchsorted(table[:, 0], self._taken_until(bay), "right"),
            staying=1 + sum(self.turns[box] < len(self._order) for box in boxes),
            rehandle_seconds=float(self.flow.crane.rehandle_seconds),
            row_seconds=float(self.flow.crane.row_seconds),
        )
        layout = empty_layout(self.flow.stacks, self.flow.tiers)
        for visit, box in enumerate(self._standing[bay]):
            _, row, tier = self.start[box]
            layout.slots[row - 1, tier - 1] = numbers[visit]
            layout.heights[row - 1] += 1
        np.minimum.accumulate(layout.slots, axis=1, out=layout.earliest[:, 1:])
        plan = how(BaySearch(script, layout, self._value))
        drops = [
            Drop(turns[event], boxes[visits[number - 1]], *rows)
            for event, number, *rows in plan.trace.tolist()
        ]
        return Part(plan.seconds, drops, plan.proven)

    def _export(self, bay: int, box: int, came: int) -> int | None:
        """Return the turn at which a visit ends in a transfer."""
        return next(
            (
                transfer.turn
                for transfer in self.routes.get(box, ())
                if transfer.source == bay and transfer.turn > came
            ),
            None,
        )

    def _taken_until(self, bay: int) -> list[float]:
        """Return for each row the last turn at which another bay may cover its ground."""
        flow = self.flow
        until = [-1.0] * self.flow.stacks
        reach = (1 if bay % 2 else 2) * flow.two_lengths
        for other in range(bay - reach, bay + reach + 1):
            if other == bay or (other not in self.parts and other not in self._standing):
                continue
            bottoms = [
                (self.start[box][1] - 1, box)
                for box in self._standing[other]
                if self.start[box][2] == 1
            ]
            for row, box in [
                *bottoms,
                *((drop.row, drop.box) for drop in self.parts.get(other, Part(0.0, [])).drops),
            ]:
                until[row] = max(until[row], self.turns[box])
        for closed, row in flow.closed:
            if abs(flow.bay_number(closed, 20) - bay) <= reach // 2:
                until[row] = inf
        return until


_BAYS_TRIED = 3
_LEAST_GAIN = 1e-6

Route = tuple[Transfer, ...]


def improve_routes(plan: BlockPlan, deadline: float) -> bool:
    """Make one sweep, the most promising changes first. Returns whether any was kept."""
    trials = sorted(_trials(plan), key=lambda trial: -trial[0])
    changed: set[int] = set()
    for _, box, route in trials:
        if perf_counter() > deadline:
            break
        if box not in changed and _try(plan, box, route):
            changed.add(box)
    return bool(changed)


def _trials(plan: BlockPlan) -> Iterator[tuple[float, int, Route]]:
    """Yield the changes to try, each with the most that it is likely to save."""
    crane = plan.flow.crane
    lifts = defaultdict[int, list[tuple[Drop, int]]](list)
    for bay, part in plan.parts.items():
        for drop in part.drops:
            lifts[drop.box].append((drop, bay))
    for box, moves in lifts.items():
        moves.sort()
        old = plan.routes.get(box, ())
        first, _ = moves[0]
        home, _, tier = plan.start[box]
        along = plan.gantry_seconds(box, old)
        if old:
            yield along - plan.gantry_seconds(box, ()), box, ()
        # Its later lifts may be saved, its trip away from the trucks, and room for another.
        at_stake = (len(moves) - 1) * (crane.rehandle_seconds + 4 * crane.row_seconds)
        at_stake += (
            4 * crane.row_seconds * max(first.row - first.origin, 0) + crane.rehandle_seconds / 2
        )
        routes = [
            (
                Transfer(
                    turn=first.turn, depth=-tier, box=box, row=first.origin, source=home, goal=goal
                ),
            )
            for goal in _goals(plan, box)
        ]
        gains = [
            (at_stake + along - plan.gantry_seconds(box, route), route)
            for route in routes
            if route != old
        ]
        for gain, route in sorted(gains, reverse=True)[:_BAYS_TRIED]:
            if gain > 0:
                yield gain, box, route


def _goals(plan: BlockPlan, box: int) -> set[int]:
    """Return the bays near its own, and those where the crane will be around its pickup."""
    flow = plan.flow
    home = plan.start[box][0]
    step = 1 + flow.two_lengths
    last = flow.bay_number(flow.bays - 1, 20)
    near = {home + step * bays for bays in (-2, -1, 1, 2)} | set(plan.neighbours(box))
    return {bay for bay in near if 1 <= bay <= last and bay != home and (bay - home) % step == 0}


def _try(plan: BlockPlan, box: int, route: Route) -> bool:
    old = plan.routes.get(box, ())
    bays = sorted({bay for transfer in (*old, *route) for bay in (transfer.source, transfer.goal)})
    before = {bay: plan.parts[bay] for bay in bays}
    gain = plan.gantry_seconds(box, old) - plan.gantry_seconds(box, route)
    plan.reroute(box, route)
    for bay in bays:
        plan.parts[bay] = plan.pilot(bay, min(transfer.turn for transfer in (*old, *route)))
        gain += before[bay].seconds - plan.parts[bay].seconds
    if gain > _LEAST_GAIN:
        return True
    plan.reroute(box, old)
    plan.parts.update(before)
    return False
