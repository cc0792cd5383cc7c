"""Tries sending blockers to other bays, and calling off moves that do."""

from collections import defaultdict
from collections.abc import Iterator
from time import perf_counter

from agents.operations.planning.block import BlockPlan, Drop, Transfer

_BAYS_TRIED = 3
_LEAST_GAIN = 1e-6

Route = tuple[Transfer, ...]


def improve_routes(plan: BlockPlan, deadline: float) -> bool:
    """One sweep, the most promising changes first. Returns whether any was kept."""
    trials = sorted(_trials(plan), key=lambda trial: -trial[0])
    changed: set[int] = set()
    for _, box, route in trials:
        if perf_counter() > deadline:
            break
        if box not in changed and _try(plan, box, route):
            changed.add(box)
    return bool(changed)


def _trials(plan: BlockPlan) -> Iterator[tuple[float, int, Route]]:
    """Each with the most that it is likely to save."""
    crane, lifts = plan.flow.crane, defaultdict[int, list[tuple[Drop, int]]](list)
    for bay, part in plan.parts.items():
        for drop in part.drops:
            lifts[drop.box].append((drop, bay))
    for box, moves in lifts.items():
        moves.sort()
        old, (first, _), (home, _, tier) = plan.routes.get(box, ()), moves[0], plan.start[box]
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
            (at_stake + along - plan.gantry_seconds(box, one), one) for one in routes if one != old
        ]
        for gain, route in sorted(gains, reverse=True)[:_BAYS_TRIED]:
            if gain > 0:
                yield gain, box, route


def _goals(plan: BlockPlan, box: int) -> set[int]:
    """The bays near its own, and those where the crane will be around its pickup."""
    flow, home = plan.flow, plan.start[box][0]
    step, last = 1 + flow.two_lengths, flow.bay_number(flow.bays - 1, 20)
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
