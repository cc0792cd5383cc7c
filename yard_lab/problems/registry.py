"""The one place that names the problems."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from yard_env.core.errors import InputError, unknown
from yard_env.relocation.variant import OwnFunction, Variant
from yard_lab.problems.problem import Problem

# For each name that env= takes: its problem, which is imported when it is first needed.
_known: dict[str, Problem | str] = {
    "relocation": "yard_lab.problems.relocation.problem:RELOCATION",
    "relocation_windows": "yard_lab.problems.relocation.problem:RELOCATION",
    "unrestricted": "yard_lab.problems.unrestricted.problem:UNRESTRICTED",
    "allocation": "yard_lab.problems.allocation.problem:ALLOCATION",
    "operations": "yard_lab.problems.operations.problem:OPERATIONS",
}
DEFAULT = next(iter(_known))


def register(problem: Problem) -> None:
    """Add a problem from outside the project, for this process and the workers that it starts."""
    _known.update(dict.fromkeys(problem.setups, problem))


def env_names() -> list[str]:
    return list(_known)


def problem_named(name: str, setting: str = "env") -> Problem:
    if name not in _known:
        raise unknown(setting, name, _known)
    entry = _known[name]
    if isinstance(entry, Problem):
        return entry
    module, _, attribute = entry.partition(":")
    problem: Problem = getattr(import_module(module), attribute)
    return problem


def variant(
    problem: Problem, restricted: bool, cost: OwnFunction = None, allowed: OwnFunction = None
) -> Problem:
    """Return the problem as these settings ask for it."""
    own = Variant(cost, allowed)
    _ = own.functions  # One that cannot be used says so now.
    if restricted or problem.unrestricted == problem.name:
        return problem.under(own)
    if problem.unrestricted is None:
        raise InputError(f"restricted=false applies to single bays, not to {problem.name}")
    return problem_named(problem.unrestricted).as_unrestricted().under(own)


def problem_of(instance: Any) -> Problem | None:
    problems = map(problem_named, _known)
    return next(
        (problem for problem in problems if isinstance(instance, problem.instance_type)), None
    )


def outside_problems() -> Iterator[Problem]:
    return (entry for entry in _known.values() if isinstance(entry, Problem))
