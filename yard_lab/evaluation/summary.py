"""Outcomes, summed up for each policy and size as they come."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from math import isclose
from typing import Any

from yard_env.files.paths import natural_key
from yard_lab.evaluation.play import Contest, Played
from yard_lab.problems.problem import Outcome, Problem
from yard_lab.statistics.intervals import RunningMean

ALL = "all"


def _same(first: float, second: float) -> bool:
    return isclose(first, second, rel_tol=1e-10, abs_tol=1e-9)


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


class _Tally:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.extras: dict[str, RunningMean] = defaultdict(RunningMean)
        self.means: dict[str, RunningMean] = defaultdict(RunningMean)
        self.counts: Counter[str] = Counter()

    def add(self, outcome: Outcome, reference: Outcome, target: float, kind: str) -> None:
        cost, rival = outcome.paired_cost, reference.paired_cost
        for name, value in {
            "cost": outcome.cost,
            "difference": cost - rival,
            "reference": rival,
            "seconds": outcome.seconds,
            "target": target,
        }.items():
            self.means[name].add(value)
        for name, value in self._problem.extras(outcome).items():
            self.extras[name].add(value)
        self.counts["ties" if _same(cost, rival) else "wins" if cost < rival else "losses"] += 1
        self.counts["matched"] += outcome.cost < target or _same(outcome.cost, target)
        self.counts["proven"] += _same(outcome.cost, outcome.bound)
        self.counts[kind] += 1
        self.counts["unbounded"] += self._problem.may_lack_bound and kind == "bound" and not target

    def row(self) -> dict[str, Any]:
        means, counts = self.means, self.counts
        cost, difference, target = means["cost"], means["difference"], means["target"].mean
        return {
            "instances": cost.count,
            "mean": cost.mean,
            "ci95": cost.ci95(),
            "difference": difference.mean,
            "difference_ci95": difference.ci95(),
            "difference_percent": _percent(difference.mean, means["reference"].mean),
            **{name: counts[name] for name in ("wins", "ties", "losses")},
            **{name: extra.mean for name, extra in self.extras.items()},
            "seconds": means["seconds"].mean,
            "gap_to": next(kind for kind in ("bound", "best known", "optimum") if counts[kind]),
            "gap_percent": None if counts["unbounded"] else _percent(cost.mean - target, target),
            "matched": counts["matched"],
            "proven": counts["proven"],
        }


def _target(problem: Problem, played: Played) -> tuple[float, str]:
    """What gaps are measured from, and what that is."""
    if played.best_known is not None:
        return played.best_known, "best known"
    exact = [outcome.cost for outcome in played.outcomes if outcome.sampled_cost is not None]
    bound = exact[0] if exact else max(outcome.bound for outcome in played.outcomes)
    reached = problem.bound_is_optimum or any(_same(o.cost, bound) for o in played.outcomes)
    return bound, "optimum" if reached else "bound"


def summarise(
    contest: Contest, reference: str, results: Iterable[Played], shown: int | None = None
) -> list[dict[str, Any]]:
    """A row for each size and each of the first `shown` policies, then those of group `all`."""
    problem, labels = contest.problem, [spec.label for spec in contest.policies]
    tallies: dict[str, list[_Tally]] = defaultdict(lambda: [_Tally(problem) for _ in labels])
    for played in results:
        rival, target = played.outcomes[labels.index(reference)], _target(problem, played)
        for group in (played.group, ALL):
            for tally, outcome in zip(tallies[group], played.outcomes, strict=True):
                tally.add(outcome, rival, *target)
    return [
        {"policy": label, "group": group, "reference": reference, **tally.row()}
        for group in sorted(tallies, key=lambda group: (group == ALL, natural_key(group)))
        for label, tally in zip(labels[:shown], tallies[group], strict=False)
    ]
