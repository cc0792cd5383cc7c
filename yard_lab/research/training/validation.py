"""Measures an agent while it trains and at the end."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any, NamedTuple

import gymnasium

from agents.raw.players import ATTENTION, PLAIN_DQN, PLAIN_PPO
from yard_env.core.arrays import Floats
from yard_env.core.seeds import Purpose
from yard_lab.core.resident import Resident
from yard_lab.core.workers import cores
from yard_lab.problems.policies import PolicySpec, agent_spec, raw_spec
from yard_lab.problems.problem import Case, Outcome, Problem
from yard_lab.research.evaluation.contest import ALL, TRAINING_MIX, Contest, summarise
from yard_lab.research.training.config import TrainConfig

AGENT = "agent"
COMMON_GAP = "eval/against_reference_percent"
"""The first gap again, under one name for all problems, so that HParams can sort mixed runs."""
_WORST_CORNER = "eval/worst_corner_percent"
_FEWEST_IN_A_CORNER = 8
_MOST_SOLVED = 200
_WORTH_A_PROCESS = 200
"""With fewer selection cases, validating takes less time than starting a process for it."""
_SHARED_SEED = 0
"""All runs meet the same cases, so their figures compare. No training draws from these streams."""


def _agent(config: TrainConfig, weights: Mapping[str, Floats]) -> PolicySpec:
    problem = config.problem
    if config.agent.is_raw:
        spec = raw_spec(AGENT, config.agent.name, weights, problem, config.agent.observation)
    else:
        spec = agent_spec(AGENT, weights, config.encoder, problem.encoder, config.network)
    return problem.adapted(spec)


def _can_play(config: TrainConfig, settings: Mapping[str, Any] | None) -> bool:
    """Say whether the agent takes such instances. A plain one takes none above its own size."""
    if settings is None or config.agent.name not in (PLAIN_PPO, PLAIN_DQN):
        return True
    problem = config.problem
    env: Any = gymnasium.make(problem.env_id, **config.env_settings())
    observation, _ = gymnasium.make(problem.env_id, **settings).reset(seed=0)
    size = env.observation_space.shape[0]
    actions = int(env.action_space.n)
    return problem.padded(observation, size, actions) is not None


class Assessment(NamedTuple):
    metrics: dict[str, dict[str, float]]
    """The agent's and each baseline's, by their tags."""
    selection_cost: float
    """The figure by which weights are chosen: the mean and the worst corner alike."""
    gap_percent: float
    picture: Any


class Validator:
    def __init__(self, config: TrainConfig) -> None:
        self._config = config
        self._problem = problem = config.problem
        settings = config.evaluation
        count = config.evaluation.selection_count
        self._cases = list(
            problem.cases(config.env_settings(), count, Purpose.SELECTION, _SHARED_SEED)
        )
        self._solvable = self._cases
        plays_solvable = _can_play(config, settings.solvable) and not problem.variant
        if settings.solvable is not None and plays_solvable:
            few = min(count, _MOST_SOLVED)
            self._solvable = list(
                problem.cases(settings.solvable, few, Purpose.SELECTION, _SHARED_SEED)
            )
        self._cost_tag = f"eval/{problem.metric}"
        self._gap_tag = f"eval/gap_to_{settings.baselines[0]}_percent"
        self._reference: float | None = None
        self._optimum: float | None = None
        if problem.exact_policy is not None and plays_solvable:
            self._optimum = _mean_cost(
                self._play(problem.resolve(problem.exact_policy), self._solvable)
            )
        self._corners = _corners(problem, self._cases)
        rivals = list(map(problem.resolve, settings.baselines))
        self._of_rivals = [self._play(spec, self._cases) for spec in rivals]
        self._baselines = dict(
            zip(settings.baselines, map(self._metrics, rivals, self._of_rivals), strict=True)
        )

    def assess(self, weights: Mapping[str, Floats]) -> Assessment:
        spec = _agent(self._config, weights)
        metrics = self._metrics(spec, self._play(spec, self._cases))
        return Assessment(
            metrics={AGENT: metrics} | self._baselines,
            selection_cost=metrics[self._cost_tag] * (1 + metrics.get(_WORST_CORNER, 0.0) / 100),
            gap_percent=metrics[self._gap_tag],
            picture=self._problem.picture(self._problem.build(spec), self._solvable[0]),
        )

    def test_on_benchmark(self, weights: Mapping[str, Floats]) -> list[dict[str, Any]]:
        return _FinalTest(self._config, weights).on_benchmark()

    def _play(self, spec: PolicySpec, cases: Sequence[Case]) -> list[Outcome]:
        return [played.outcomes[0] for played in Contest(self._problem, [spec]).play(cases)]

    def _worst_corner(self, outcomes: Sequence[Outcome]) -> float:
        """Return the largest gap to a baseline, over the cases of any one corner."""
        return max(
            _gap(*(_mean_cost([played[row] for row in rows]) for played in (outcomes, rival)))
            for rows in self._corners
            for rival in self._of_rivals
        )

    def _metrics(self, spec: PolicySpec, outcomes: Sequence[Outcome]) -> dict[str, float]:
        cost = _mean_cost(outcomes)
        if self._reference is None:
            self._reference = cost
        metrics = {self._cost_tag: cost, self._gap_tag: _gap(cost, self._reference)}
        # TensorBoard sorts its sections by name, so this copy of the main curve comes first.
        metrics[f"cost/{self._problem.metric}"] = cost
        metrics[COMMON_GAP] = metrics[self._gap_tag]
        if self._optimum is not None:
            solved = outcomes if self._solvable is self._cases else self._play(spec, self._solvable)
            metrics["eval/gap_to_optimum_percent"] = _gap(_mean_cost(solved), self._optimum)
        if self._corners:
            metrics[_WORST_CORNER] = self._worst_corner(outcomes)
        curves = self._problem.curves(outcomes)
        return metrics | {f"eval/{name}": value for name, value in curves.items()}


def start_validator(config: TrainConfig, has_the_machine: bool) -> Resident[Validator]:
    """Start a validator, which works beside the training if that pays.

    A network in torch and a user's code may draw the training's random numbers, so they stay in its
    process. A seed then gives the same weights on any number of cores.
    """
    is_apart = (
        has_the_machine
        and cores() > 1
        and config.evaluation.selection_count >= _WORTH_A_PROCESS
        and config.agent.name != ATTENTION
        and not config.own_code()
    )
    return Resident(partial(Validator, config), is_apart)


def _corners(problem: Problem, cases: Sequence[Case]) -> list[list[int]]:
    """Return the cases of each corner that has enough of them to be more than luck."""
    rows = defaultdict(list)
    for row, case in enumerate(cases):
        for corner in problem.corners(case.instance):
            rows[corner].append(row)
    return [of_corner for of_corner in rows.values() if len(of_corner) >= _FEWEST_IN_A_CORNER]


def _mean_cost(outcomes: Sequence[Outcome]) -> float:
    return fmean(outcome.paired_cost for outcome in outcomes)


def _gap(cost: float, reference: float) -> float:
    return 100 * (cost / reference - 1) if reference else 0.0


def final_test(
    config: TrainConfig, weights: Mapping[str, Floats], validator: Resident[Validator]
) -> list[dict[str, Any]]:
    """Return the agent beside the baselines, on cases that neither trained nor selected it."""
    on_benchmark = validator.ask(Validator.test_on_benchmark, weights)
    return _FinalTest(config, weights).on_mix() + on_benchmark.get()


class _FinalTest:
    def __init__(self, config: TrainConfig, weights: Mapping[str, Floats]) -> None:
        self._config = config
        self._problem = config.problem
        baselines = map(self._problem.resolve, config.evaluation.baselines)
        self._specs = [*baselines, _agent(config, weights)]

    def on_mix(self) -> list[dict[str, Any]]:
        mix = self._config.env_settings()
        rows = self._problem.own_test(mix, self._specs, self._as_one_group) or []
        if mix and not rows:
            rows = self._as_one_group(self._specs, self._drawn(mix))
        return rows

    def on_benchmark(self) -> list[dict[str, Any]]:
        benchmark = self._config.evaluation.benchmark
        if benchmark and _can_play(self._config, benchmark):
            # A user's own function may suit only the bays that it was trained on.
            with suppress(ValueError, IndexError) if self._problem.variant else nullcontext():
                return self._records(self._specs, self._drawn(benchmark))
        return []

    def _drawn(self, env: Mapping[str, Any]) -> Iterable[Case]:
        count = self._config.evaluation.test_count
        return self._problem.cases(env, count, Purpose.EVALUATION, _SHARED_SEED)

    def _as_one_group(
        self, specs: Sequence[PolicySpec], cases: Iterable[Case]
    ) -> list[dict[str, Any]]:
        return self._records(specs, (case._replace(group=TRAINING_MIX) for case in cases))

    def _records(self, specs: Sequence[PolicySpec], cases: Iterable[Case]) -> list[dict[str, Any]]:
        problem = self._problem
        cases = list(cases)
        unseen = []
        if problem.exact_policy and all(problem.is_quick_to_solve(case.instance) for case in cases):
            # It is not shown, but makes the gaps true ones.
            unseen.append(replace(problem.resolve(problem.exact_policy), label=""))
        contest = Contest(problem, [*specs, *unseen])
        summary = summarise(contest, specs[0].label, contest.play(cases), shown=len(specs))
        return [row for row in summary if row["group"] != ALL]
