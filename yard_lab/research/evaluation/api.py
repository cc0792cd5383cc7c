"""`evaluate`: several policies on the same bays or blocks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from os import PathLike
from typing import Any

import yard_io
from yard_env.core.errors import InputError, real_number
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.relocation.variant import OwnFunction
from yard_io.paths import as_path
from yard_lab.core.workers import Workers
from yard_lab.problems.policies import Effort, PolicyLike, PolicySpec
from yard_lab.problems.problem import Case, Problem, checked_samples
from yard_lab.problems.registry import problem_of, variant
from yard_lab.research.evaluation.contest import Contest, summarise
from yard_lab.research.evaluation.entrants import entrants, with_reference


def evaluate(
    instances: Iterable[Any],
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike],
    *,
    reference: PolicyLike | None = None,
    samples: int | None = None,
    seconds: float | None = None,
    width: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    restricted: bool = True,
    best_known: str | PathLike[str] | Iterable[float | None] | None = None,
    cost: OwnFunction = None,
    allowed: OwnFunction = None,
    per_instance: bool = False,
) -> list[dict[str, Any]]:
    """Compare policies on the same instances.

    Args:
        instances: Any number of `Bay`s, of `Block`s or of `Flow`s.
        policies: Each is a name, a run's folder, or a `function(observation, mask)` that returns an
            action. A dict gives each the name of its key. A function with the attribute
            `batched = True` gets a row for each of many bays, and returns an action for each. One
            with `whole_plan = True` gets a `Bay`, and returns all its drops. A sweep's folder
            gives the mean of its runs, with intervals across their seeds.
        reference: The policy that the others are compared with. By default it is the paper's.
        samples: How often each instance is played. By default that is 20 pickup orders under time
            windows, and else once. With a known order, only a policy that may draw at random is
            played again.
        seconds: The time limit of a search, for each instance.
        width: The beam width of `attention-beam`, or of `planner` in place of `seconds`.
        seed: Seeds the pickup orders, and policies that draw at random.
        jobs: The processes to spread the instances over.
        restricted: With False, any top container of a bay may move.
        best_known: What the gaps are measured from: a table of `file` and `best_known`, or a
            value or None for each instance. By default, Caserta's bays get the shipped values.
        cost: For bays, your own `function(observation)` that gives each action's cost.
        allowed: For bays, your own `function(observation)` that says which actions are open.
        per_instance: Adds `costs` to each record, with its instances' costs in their order.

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
    problem = variant(problem, restricted, cost, allowed)
    specs_of = partial(entrants, problem, partial(problem.resolve, effort=Effort(seconds, width)))
    reference = reference or problem.paper_policy
    if isinstance(policies, Mapping):
        groups = [specs_of(policy, str(name)) for name, policy in policies.items()]
        rivals = _reference_among(policies, groups, reference) or specs_of(reference)
    else:
        groups = [specs_of(policy) for policy in policies]
        rivals = specs_of(reference)
    specs = list(chain(*groups))
    playing, rival = with_reference(specs, rivals)
    contest = Contest(problem, playing, checked_samples(samples))
    cases: Iterator[Case] = (
        given_case(problem, instance, seed, index)
        for index, instance in enumerate(chain([first], remaining))
    )
    if isinstance(best_known, str | PathLike):
        cases = with_table(problem, cases, yard_io.BestKnown(as_path(str(best_known))))
    elif best_known is not None:
        cases = _with_values(cases, best_known)
    return summarise(contest, rival, contest.play(cases, Workers(jobs)), len(specs), per_instance)


def _reference_among(
    policies: Mapping[str, PolicyLike], groups: Sequence[list[PolicySpec]], reference: PolicyLike
) -> list[PolicySpec] | None:
    """Find the reference in a dict of policies, by its key or else by its value."""
    for candidates in (policies.keys(), policies.values()):
        for specs, candidate in zip(groups, candidates, strict=True):
            if candidate == reference:
                return specs
    return None


def with_table(
    problem: Problem, cases: Iterator[Case], table: "yard_io.BestKnown"
) -> Iterator[Case]:
    """Give each case its value in a user's table, in place of any shipped one."""
    return (case._replace(best_known=problem.best_known(table, case.instance)) for case in cases)


def _with_values(cases: Iterator[Case], best_known: Iterable[float | None]) -> Iterator[Case]:
    if isinstance(best_known, Mapping) or not isinstance(best_known, Iterable):
        raise InputError("best_known is a table's path, or a list with a value for each instance")
    values = list(best_known)
    played = list(cases)
    if len(values) != len(played):
        raise InputError(f"best_known has {len(values)} values for {len(played)} instances")
    for case, value in zip(played, values, strict=True):
        yield case._replace(best_known=None if value is None else real_number("best_known", value))


def given_case(problem: Problem, instance: Any, seed: int, index: int) -> Case:
    """Make a case of a user's instance. A public one gets its shipped best known value."""
    case_seed = derive_seed(Purpose.EVALUATION, seed, index)
    best = problem.shipped_best(instance)
    return Case(instance, problem.group(instance), case_seed, None if best is None else best.cost)
