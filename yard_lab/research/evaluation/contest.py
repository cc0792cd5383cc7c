"""Plays several policies on the same cases, and sums their outcomes up as they come."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from math import hypot, isclose
from typing import Any, NamedTuple

from yard_env.core.errors import InputError, natural_key
from yard_lab.core.intervals import RunningMean
from yard_lab.core.workers import Workers
from yard_lab.problems.policies import PolicySpec
from yard_lab.problems.problem import Case, Outcome, Problem, mean_outcome

_QUICK_CASES_A_TASK = 32
_CASES_PLANNED_TOGETHER = 1024

ALL = "all"
TRAINING_MIX = "training mix"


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
    samples: int | None = 1
    """How often each case is played, or None for as often as is usual."""

    def play(self, cases: Iterable[Case], workers: Workers | None = None) -> Iterator[Played]:
        kinds = self.problem.policies
        slow = self.samples != 1 or any(kinds[spec.kind].slow for spec in self.policies)
        cases = iter(cases)
        if any(spec.is_batched for spec in self.policies):
            cases = self._planned_together(cases)
        batches = iter(lambda: list(islice(cases, 1 if slow else _QUICK_CASES_A_TASK)), [])
        for batch in (workers or Workers()).map(self._play_batch, batches):
            yield from batch

    def _planned_together(self, cases: Iterator[Case]) -> Iterator[Case]:
        """Play the batched functions in this process, so a slow rival cannot shrink a batch."""
        while chunk := list(islice(cases, _CASES_PLANNED_TOGETHER)):
            samples = list(map(self._samples_of, chunk))
            plans = {
                place: self.problem.plan_together(spec, chunk, samples)
                for place, spec in enumerate(self.policies)
                if spec.is_batched
            }
            for row, case in enumerate(chunk):
                yield case._replace(planned={place: plans[place][row] for place in plans})

    def _samples_of(self, case: Case) -> int:
        return self.samples or self.problem.usual_samples(case.instance)

    def _play_batch(self, cases: list[Case]) -> list[Played]:
        return list(map(self._play, cases))

    def _play(self, case: Case) -> Played:
        problem = self.problem
        try:
            outcomes = problem.measure(problem.team(self.policies), case, self._samples_of(case))
        except InputError as error:
            source = case.source or f"a generated case of {case.group}"
            raise InputError(f"{source}: {error}") from error
        return Played(
            case.source, problem.key(case.instance), case.group, case.best_known, outcomes
        )


def _same(first: float, second: float) -> bool:
    return isclose(first, second, rel_tol=1e-10, abs_tol=1e-9)


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


class _Tally:
    """One policy's sums. The runs of a sweep count as one policy, whose cost is their mean."""

    def __init__(self, problem: Problem, seeds: int, per_instance: bool) -> None:
        self._problem = problem
        self._by_seed = [RunningMean() for _ in range(seeds)]
        self._costs: list[float] | None = [] if per_instance else None
        self.extras: dict[str, RunningMean] = defaultdict(RunningMean)
        self.means: dict[str, RunningMean] = defaultdict(RunningMean)
        self.counts: Counter[str] = Counter()

    @property
    def seed_means(self) -> list[float]:
        return [run.mean for run in self._by_seed]

    def add(self, runs: Sequence[Outcome], reference: Outcome, target: float, kind: str) -> None:
        for mean, run in zip(self._by_seed, runs, strict=True):
            mean.add(run.cost)
        outcome = mean_outcome(runs)
        if self._costs is not None:
            self._costs.append(outcome.cost)
        cost = outcome.paired_cost
        rival = reference.paired_cost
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
        means = self.means
        counts = self.counts
        cost = means["cost"]
        difference = means["difference"]
        target = means["target"].mean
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
            **({} if self._costs is None else {"costs": self._costs}),
        }


def _across_seeds(row: dict[str, Any], means: list[float], rivals: list[float]) -> dict[str, Any]:
    """Return the intervals that cover the luck of training, where either side is a sweep."""
    own = RunningMean(means).ci95()
    spreads = [] if row["policy"] == row["reference"] else [own, RunningMean(rivals).ci95()]
    half = hypot(*((high - low) / 2 for low, high in filter(None, spreads)))
    fields = {
        "difference_ci95": (row["difference"] - half, row["difference"] + half),
        "difference_instances_ci95": row["difference_ci95"],
    }
    if own is not None:
        fields |= {"ci95": own, "instances_ci95": row["ci95"]}
        fields |= {"seeds": len(means), "seed_means": means}
    return fields


def _target(problem: Problem, played: Played) -> tuple[float, str]:
    """Return what gaps are measured from, and what that is."""
    if played.best_known is not None:
        return played.best_known, "best known"
    exact = [outcome.cost for outcome in played.outcomes if outcome.sampled_cost is not None]
    bound = exact[0] if exact else max(outcome.bound for outcome in played.outcomes)
    reached = problem.bound_is_optimum or any(
        _same(outcome.cost, bound) for outcome in played.outcomes
    )
    return bound, "optimum" if reached else "bound"


def summarise(
    contest: Contest,
    reference: str,
    results: Iterable[Played],
    shown: int | None = None,
    per_instance: bool = False,
) -> list[dict[str, Any]]:
    """Return a row for each size and each of the first `shown` policies, then those of `all`.

    Fields:
        policy, group, instances: what was played; `group` is a size, a range of block lengths, or
            `all`
        mean, ci95: relocations, charged crane seconds or your own cost, with Student's interval
            over instances
        reference: `six-rule`, `expected-min-max`, `ga` or `paper`, unless `reference=` names
            another
        difference, difference_ci95, difference_percent, wins, ties, losses: paired with the
            reference; below 0 is better
        gap_percent, gap_to, matched: the gap to the `best known` values, else the `optimum`, else
            the best `bound`; and the instances with no gap
        proven: the instances where the policy met its own lower bound
        repeat_relocations, seconds: means for an instance
        seeds, seed_means, instances_ci95, difference_instances_ci95: for a sweep, whose `ci95` is
            across seeds: its runs, and the intervals over instances
        containers, pickups, relocations, relocations_per_pickup, crane_seconds, turned_away,
            sent_away, tidy_moves, room_moves, blocked_seconds, truck_wait_minutes: means in a
            running block, as `yard simulate` counts them
    """
    problem = contest.problem
    places = defaultdict(list)
    for place, spec in enumerate(contest.policies):
        places[spec.name].append(place)
    tallies: dict[str, dict[str, _Tally]] = defaultdict(
        lambda: {name: _Tally(problem, len(own), per_instance) for name, own in places.items()}
    )
    for played in results:
        runs = {name: [played.outcomes[place] for place in own] for name, own in places.items()}
        rival = mean_outcome(runs[reference])
        target = _target(problem, played)
        for group in (played.group, ALL):
            for name, tally in tallies[group].items():
                tally.add(runs[name], rival, *target)
    rows = []
    for group in sorted(tallies, key=lambda group: (group == ALL, natural_key(group))):
        for name in dict.fromkeys(spec.name for spec in contest.policies[:shown]):
            tally = tallies[group][name]
            row = {"policy": name, "group": group, "reference": reference, **tally.row()}
            if len(places[name]) > 1 or len(places[reference]) > 1:
                row |= _across_seeds(row, tally.seed_means, tallies[group][reference].seed_means)
            rows.append(row)
    return rows
