"""Plays several policies on the same cases."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from threading import local
from typing import Any, NamedTuple
from uuid import uuid4

from yard_env.errors import InputError
from yard_lab.parallel import Workers
from yard_lab.policies import PolicySpec
from yard_lab.stage import Case, Outcome, stage_named

_SEARCHING = {"planner", "exact", "mip", "ga"}
_built = local()


class Played(NamedTuple):
    """One case's outcomes, a policy each."""

    source: str
    key: str
    group: str
    best_known: float | None
    outcomes: list[Outcome]


@dataclass(frozen=True)
class Contest:
    stage: str
    policies: Sequence[PolicySpec]
    samples: int = 1
    _key: str = field(default_factory=lambda: uuid4().hex)

    def play(self, cases: Iterable[Case], workers: Workers | None = None) -> Iterator[Played]:
        slow = self.samples > 1 or any(spec.kind in _SEARCHING for spec in self.policies)
        cases = iter(cases)
        batches = iter(lambda: list(islice(cases, 1 if slow else 32)), [])
        for batch in (workers or Workers()).map(self._play_batch, batches):
            yield from batch

    def _play_batch(self, cases: list[Case]) -> list[Played]:
        # Each thread builds the policies once for a contest: they keep scratch space and memos.
        if getattr(_built, "key", None) != self._key:
            _built.policies = [stage_named(self.stage).build(spec) for spec in self.policies]
            _built.key = self._key
        return [
            Played(
                case.source,
                case.key,
                case.group,
                case.best_known,
                [self._measure(policy, case) for policy in _built.policies],
            )
            for case in cases
        ]

    def _measure(self, policy: Any, case: Case) -> Outcome:
        try:
            return stage_named(self.stage).measure(policy, case, self.samples)
        except InputError as error:
            source = case.source or f"a generated case of {case.group}"
            raise InputError(f"{source}: {error}") from error
