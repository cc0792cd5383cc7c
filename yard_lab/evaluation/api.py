"""`evaluate`: several policies on the same bays or blocks."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from yard_env.errors import InputError, whole_number
from yard_env.seeds import Purpose, derive_seed
from yard_lab.evaluation.play import Contest
from yard_lab.evaluation.summary import summarise
from yard_lab.parallel.workers import Workers
from yard_lab.problems.policies import Effort, PolicyLike, PolicySpec
from yard_lab.problems.problem import Case, Problem
from yard_lab.problems.registry import problem_of, variant

SAMPLES = 20


def evaluate(
    instances: Iterable[Any],
    policies: Sequence[PolicyLike],
    *,
    reference: PolicyLike | None = None,
    samples: int = SAMPLES,
    seconds: float | None = None,
    width: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    restricted: bool = True,
) -> list[dict[str, Any]]:
    """Compare policies on the same instances.

    Args:
        instances: Any number of `Bay`s, of `Block`s or of `Flow`s.
        policies: Each is a name, a run's folder, or a `function(observation, mask)` that returns an
            action.
        reference: The policy that the others are compared with. By default it is the paper's.
        samples: The pickup orders for each bay with time windows.
        seconds: The time limit of a search, for each instance.
        width: A fixed beam width for `planner`, in place of `seconds`.
        seed: Seeds the pickup orders, and policies that draw at random.
        jobs: The processes to spread the instances over.
        restricted: With False, any top container of a bay may move.

    Returns:
        The records that `yard evaluate format=json` prints: one for each policy and size, and for
        the size `all`. Each has the `mean` cost and the paired `difference` from the reference,
        with 95% intervals.

    Raises:
        InputError: There are no instances or policies, or a policy does not suit them.

    Example:
        >>> from yard_env import BayGenerator
        >>> bays = [BayGenerator(stacks=8, tiers=5).sample(seed) for seed in range(20)]
        >>> record = evaluate(bays, ["min-max"])[0]
        >>> record["reference"], record["difference"] < 0
        ('six-rule', True)
    """
    remaining = iter(instances)
    first = next(remaining, None)
    problem = problem_of(first)
    if problem is None or isinstance(policies, str) or not policies:
        raise InputError(
            "evaluate takes a list of bays, of blocks or of flows, and a list of policies"
        )
    problem, effort = variant(problem, restricted), Effort(seconds, width)
    specs = [problem.resolve(policy, effort) for policy in policies]
    rival = problem.resolve(reference or problem.paper_policy, effort)
    contest = Contest(problem, with_reference(specs, rival), whole_number("samples", samples, 1))
    cases = (
        given_case(problem, instance, seed, index)
        for index, instance in enumerate(chain([first], remaining))
    )
    return summarise(contest, rival.label, contest.play(cases, Workers(jobs)), shown=len(specs))


def with_reference(specs: list[PolicySpec], reference: PolicySpec) -> list[PolicySpec]:
    """The reference plays in any case, last if it was not asked for."""
    labels = [spec.label for spec in specs]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"two policies are named {label}")
    return specs if reference.label in labels else [*specs, reference]


def given_case(problem: Problem, instance: Any, seed: int, index: int) -> Case:
    return Case(instance, problem.group(instance), derive_seed(Purpose.EVALUATION, seed, index))
