"""Every first move that keeps a bay's optimum within reach."""

from collections.abc import Iterator
from math import isclose
from time import perf_counter

from baselines.relocation.branch_and_bound import Deepening, branch_and_bound
from baselines.relocation.exact import Expectimax
from baselines.unrestricted.branch_and_bound import branch_and_bound as unrestricted_search
from yard_env.core.errors import InputError
from yard_env.relocation.bay import STAYS, Bay
from yard_env.relocation.unrestricted import refuse_windows

Stacks = list[list[int]]


def best_moves(bay: Bay, restricted: bool, seconds: float) -> list[tuple[int, int]]:
    """Return the source and the destination of each."""
    stacks, target = _at_first_decision(bay if restricted else refuse_windows(bay))
    if target is None:
        return []
    children = dict(_children(stacks, bay.tiers, target if restricted else None))
    if any(child.has_windows for child in children.values()):
        if bay.pickups < bay.containers:
            raise InputError("best_actions cannot weigh time windows where containers stay")
        expectimax = Expectimax(seconds / len(children))
        costs = {move: expectimax.value(child.layout()) for move, child in children.items()}
        least = min(costs.values())
        return [move for move, cost in costs.items() if isclose(cost, least, abs_tol=1e-9)]
    return _quickest(children, branch_and_bound if restricted else unrestricted_search, seconds)


def _at_first_decision(bay: Bay) -> tuple[Stacks, int | None]:
    """Make the free pickups. Return the stacks, and the target's if there still is a target."""
    stacks = list(map(list, bay.stacks))
    while (due := min((min(stack) for stack in stacks if stack), default=STAYS)) != STAYS:
        holders = [place for place, stack in enumerate(stacks) for each in stack if each == due]
        if len(holders) > 1:
            raise InputError(
                "several containers may be called for next, so there is no move to judge yet; "
                "give best_actions an observation"
            )
        if stacks[holders[0]][-1] != due:
            return stacks, holders[0]
        stacks[holders[0]].pop()
    return stacks, None


def _children(
    stacks: Stacks, tiers: int, only_from: int | None
) -> Iterator[tuple[tuple[int, int], Bay]]:
    for source in range(len(stacks)) if only_from is None else [only_from]:
        for goal in range(len(stacks)):
            if stacks[source] and goal != source and len(stacks[goal]) < tiers:
                child = list(map(list, stacks))
                child[goal].append(child[source].pop())
                yield (source, goal), Bay(child, tiers)


def _quickest(
    children: dict[tuple[int, int], Bay], search: Deepening, seconds: float
) -> list[tuple[int, int]]:
    """Deepen all the searches together, so that none goes past the optimum."""
    search.load_kernels(Bay([[1, 3], [2], []], tiers=3))
    deadline = perf_counter() + seconds
    bounds = {move: search.lower_bound(child) for move, child in children.items()}
    while True:
        limit = min(bounds.values())
        too_long = range(limit + 1)
        best = []
        for move in [move for move, bound in bounds.items() if bound == limit]:
            plan, bounds[move] = (
                search(children[move], too_long, deadline, limit) if limit else ([], 0)
            )
            if plan is not too_long:
                best.append(move)
            elif bounds[move] == limit:
                raise InputError(
                    f"best_actions did not settle this bay in {seconds:g} s; raise seconds="
                )
        if best:
            return best
