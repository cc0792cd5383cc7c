"""Plays several policies on the same cases."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from yard_env.errors import InputError
from yard_lab.parallel.workers import Workers
from yard_lab.problems.policies import PolicySpec
from yard_lab.problems.problem import Case, Outcome, Problem

_QUICK_CASES_A_TASK = 32
_CASES_PLANNED_TOGETHER = 1024


class Played(NamedTuple):
    """One case's outcomes, a policy each."""

    source: str
    key: str
    group: str
    best_known: float | None
    outcomes: list[Outcome]


@dataclass(frozen=True)
class Contest:
    problem: Problem
    policies: Sequence[PolicySpec]
    samples: int = 1

    def play(self, cases: Iterable[Case], workers: Workers | None = None) -> Iterator[Played]:
        kinds = self.problem.policies
        slow = self.samples > 1 or any(kinds[spec.kind].slow for spec in self.policies)
        cases = iter(cases)
        if any(spec.is_batched for spec in self.policies):
            cases = self._planned_together(cases)
        batches = iter(lambda: list(islice(cases, 1 if slow else _QUICK_CASES_A_TASK)), [])
        for batch in (workers or Workers()).map(self._play_batch, batches):
            yield from batch

    def _planned_together(self, cases: Iterator[Case]) -> Iterator[Case]:
        """Plays the batched functions in this process, so a slow rival cannot shrink a batch."""
        while chunk := list(islice(cases, _CASES_PLANNED_TOGETHER)):
            plans = {
                place: self.problem.plan_together(spec, chunk, self.samples)
                for place, spec in enumerate(self.policies)
                if spec.is_batched
            }
            for row, case in enumerate(chunk):
                yield case._replace(planned={place: plans[place][row] for place in plans})

    def _play_batch(self, cases: list[Case]) -> list[Played]:
        return list(map(self._play, cases))

    def _play(self, case: Case) -> Played:
        problem = self.problem
        try:
            outcomes = problem.measure(problem.team(self.policies), case, self.samples)
        except InputError as error:
            source = case.source or f"a generated case of {case.group}"
            raise InputError(f"{source}: {error}") from error
        return Played(
            case.source, problem.key(case.instance), case.group, case.best_known, outcomes
        )
