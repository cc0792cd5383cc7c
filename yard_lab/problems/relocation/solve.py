"""`solve`: a plan for a bay, or the moves for one pickup."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from time import perf_counter

from baselines.relocation.policy import Plan, Policy
from baselines.relocation.stepwise import own_cost
from yard_env.core.errors import InputError, whole_number
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.model.cargo import (
    OVERSIZE,
    SEPARATED,
    USUAL_SEGREGATION,
    code_between,
    may_share_a_stack,
    reach_of,
)
from yard_env.operations.simulator.moves import (
    KEPT,
    ON_OVERSIZE,
    OTHER_CLASS,
    RULE_TEXTS,
    TOO_CLOSE,
)
from yard_env.relocation.bay import STAYS, Bay
from yard_env.relocation.checker import replay
from yard_env.relocation.variant import OwnFunction
from yard_lab.core.intervals import RunningMean
from yard_lab.problems.policies import Effort, PolicyLike
from yard_lab.problems.problem import checked_samples
from yard_lab.problems.registry import variant
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.problems.relocation.solution import Order, Solution, clear

SAMPLES = 30


def solve(
    bay: Bay,
    policy: PolicyLike = "planner",
    *,
    seconds: float | None = None,
    width: int | None = None,
    guide: PolicyLike | None = None,
    restricted: bool = True,
    start: Solution | None = None,
    pickup: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    cost: OwnFunction = None,
    allowed: OwnFunction = None,
) -> Solution:
    """Plan the relocations that empty one bay.

    Args:
        bay: Its stacks and pickup order. `read` gives bays from a file.
        policy: A name such as `planner`, `exact`, `dqn` or `six-rule`; a run's folder; or a
            `function(observation, mask)` that returns a stack. A function with `whole_plan = True`
            gets the bay, and returns all its drops.
        seconds: The time limit. The default is 1 for `planner`, and 60 for `exact` and `mip`.
        width: The beam width of `attention-beam`, or of `planner` in place of `seconds`. Its result
            then repeats exactly.
        guide: A run whose weights guide `planner` or `attention-beam`, in place of the shipped
            ones.
        restricted: With False, any top container may move, and not only those that block.
        start: A plan for `exact` to improve on or to prove.
        pickup: A container's ID, to get only the moves that fetch it.
        samples: How many plays the mean rests on. By default that is 30 pickup orders under time
            windows. With a known order, only a policy that draws at random is played again.
        seed: Seeds those orders, and a policy that draws at random.
        jobs: The threads of `planner`.
        cost: Your own `function(observation)` that gives each action's cost.
        allowed: Your own `function(observation)` that says which actions are open.

    Returns:
        The plan, with its lower bound and whether it is proven optimal.

    Raises:
        InputError: The policy or the container is not known, or a setting does not suit the policy.

    Example:
        >>> from yard_env import Bay
        >>> plan = solve(Bay([[1, 3], [2], []], tiers=3), "six-rule")
        >>> plan.relocations, plan.optimal
        (1, True)
    """
    if not isinstance(bay, Bay):
        raise InputError("solve takes one Bay; read() returns a list of them")
    problem = variant(RELOCATION, restricted, cost, allowed)
    spec = problem.resolve(policy, Effort(seconds, width, jobs), guide)
    whole_number("seed", seed)
    if start is not None:
        takes_one = "start" in problem.policies[spec.kind].takes
        if not takes_one or start.bay != bay or start.sample or start.pickup or pickup:
            raise InputError(
                "start= gives exact a whole plan for the same bay, without time windows"
            )
        if restricted and start.moves_ahead:
            raise InputError("start= moves containers ahead of need; give restricted=False too")
        lifts = [(move.to, move.source) for move in start.moves if move.to is not None]
        spec = replace(
            spec, start=Plan([to for to, _ in lifts], None, [place for _, place in lifts])
        )
    player = problem.build(spec)
    if pickup is not None:
        return fetch(player, spec.label, bay, str(pickup), seed)
    return empty(player, spec.label, bay, seed, checked_samples(samples))


def empty(policy: Policy, label: str, bay: Bay, seed: int, samples: int | None) -> Solution:
    """Return a plan that empties a bay. Raises `InputError` if it would break a rule of cargo."""
    return _keeping_cargo_rules(_emptied(policy, label, bay, seed, samples))


def _keeping_cargo_rules(solution: Solution) -> Solution:
    """Return a plan unless a drop breaks a rule of special cargo, which no policy here sees."""
    site = solution.bay.site
    if site is None or not site.kinds:
        return solution
    stacks = [list(stack) for stack in solution.bay.ids]
    for name, source, goal, _ in solution.moves:
        stacks[source].pop()
        if goal is None:
            continue
        if broken := _broken_rule(solution.bay, stacks, name, goal):
            rule = RULE_TEXTS[broken]
            raise InputError(
                f"the plan's move of {name} would break a rule: {rule}. A plan for one bay cannot "
                "keep the rules of special cargo; yard simulate and yard advise do"
            )
        stacks[goal].append(name)
    return solution


def _broken_rule(bay: Bay, stacks: Sequence[Sequence[str]], name: str, goal: int) -> int:
    """Return the rule of special cargo that a drop breaks within its bay, or KEPT."""
    assert bay.site is not None
    kinds = bay.site.kinds
    bits = kinds.get(name, 0)
    below = reduce(or_, (kinds.get(other, 0) for other in stacks[goal]), 0)
    if below & OVERSIZE:
        return ON_OVERSIZE
    if not may_share_a_stack(bits, below):
        return OTHER_CLASS
    for row, stack in enumerate(stacks):
        for other in stack:
            code = code_between(USUAL_SEGREGATION, bits, kinds.get(other, 0))
            if code >= SEPARATED and abs(row - goal) <= reach_of(code, has_long_bays=False)[0]:
                return TOO_CLOSE
    return KEPT


def _emptied(policy: Policy, label: str, bay: Bay, seed: int, samples: int | None) -> Solution:
    """Return one play's moves, and the mean of several where plays may differ."""
    if not (bay.has_windows or (samples and policy.draws)):
        return clear(policy, label, Order(bay, seed))
    policy.prepare(bay.has_windows)
    policy, samples, budget = policy.for_samples(bay, samples or SAMPLES)
    began = perf_counter()
    exact = policy.expectation(bay)
    seconds = perf_counter() - began
    first = clear(policy, label, Order(bay, seed))
    seconds += first.seconds
    if exact is not None:
        return replace(first, seconds=seconds, expected_relocations=exact)
    costs = RunningMean([first.relocations])
    own_costs = RunningMean([first.cost or 0.0])
    while costs.count < samples and (perf_counter() - began) * (1 + 1 / costs.count) < budget:
        sample = clear(policy, label, Order(bay, seed, costs.count))
        costs.add(sample.relocations)
        own_costs.add(sample.cost or 0.0)
        seconds += sample.seconds
    return replace(
        first,
        seconds=seconds,
        expected_relocations=costs.mean,
        expected_ci95=costs.ci95(),
        samples=costs.count,
        expected_cost=None if first.cost is None else own_costs.mean,
    )


def fetch(policy: Policy, label: str, bay: Bay, container: str, seed: int) -> Solution:
    """Plan the moves for one container, whether or not it is due."""
    places = [(stack, tier) for stack, tier in bay.positions() if bay.ids[stack][tier] == container]
    if len(places) != 1:
        problem = (
            f"names {len(places)} containers; give them IDs" if places else "is not in the bay"
        )
        raise InputError(f"pickup={container} {problem}")
    stacks = [[min(priority + 1, STAYS) for priority in stack] for stack in bay.stacks]
    stacks[places[0][0]][places[0][1]] = 1
    called = replace(bay, stacks=stacks)
    policy.prepare(called.has_windows)
    policy.seed(derive_seed(Purpose.POLICY, seed))
    began = perf_counter()
    plan = policy.dig(called)
    seconds = perf_counter() - began
    moves = replay(called, called.pickup_turns().tolist(), plan.drops, plan.sources, pickups=1)
    blockers = len(bay.stacks[places[0][0]]) - places[0][1] - 1
    solution = Solution(
        bay, label, tuple(moves), blockers, seconds, pickup=container, restricted=policy.restricted
    )
    cost = own_cost(plan, policy, called, called.pickup_turns(), only_the_first=True)
    return _keeping_cargo_rules(replace(solution, cost=cost))
