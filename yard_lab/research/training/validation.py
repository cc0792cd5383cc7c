"""Measures an agent while it trains and at the end, and shows that in TensorBoard."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from statistics import fmean
from time import time
from typing import Any

import gymnasium
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.summary.writer.record_writer import RecordWriter
from torch.utils.tensorboard.summary import scalar

from agents.raw.players import PLAIN_DQN, PLAIN_PPO
from yard_env.core.arrays import Floats
from yard_env.core.seeds import Purpose
from yard_lab.problems.policies import PolicySpec, agent_spec, raw_spec
from yard_lab.problems.problem import Case, Outcome, Problem
from yard_lab.research.evaluation.contest import ALL, Contest, summarise
from yard_lab.research.training.config import TrainConfig

AGENT = "agent"
COMMON_GAP = "eval/against_reference_percent"
"""The first gap again, under one name for all problems, so that HParams can sort mixed runs."""
TRAINING_MIX = "training mix"
_WORST_CORNER = "eval/worst_corner_percent"
_FEWEST_IN_A_CORNER = 8
_MOST_SOLVED = 200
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
        self.cost_tag = f"eval/{problem.metric}"
        self.gap_tag = f"eval/gap_to_{settings.baselines[0]}_percent"
        self._reference: float | None = None
        self._optimum: float | None = None
        if problem.exact_policy is not None and plays_solvable:
            self._optimum = _mean_cost(
                self._play(problem.resolve(problem.exact_policy), self._solvable)
            )
        self._corners = _corners(problem, self._cases)
        rivals = list(map(problem.resolve, settings.baselines))
        self._of_rivals = [self._play(spec, self._cases) for spec in rivals]
        self.baselines = dict(
            zip(settings.baselines, map(self._metrics, rivals, self._of_rivals), strict=True)
        )

    def assess(self, weights: Mapping[str, Floats]) -> dict[str, float]:
        spec = _agent(self._config, weights)
        return self._metrics(spec, self._play(spec, self._cases))

    def selection_cost(self, metrics: Mapping[str, float]) -> float:
        """Return the figure by which weights are chosen: the mean and the worst corner alike."""
        return metrics[self.cost_tag] * (1 + metrics.get(_WORST_CORNER, 0.0) / 100)

    def picture(self, weights: Mapping[str, Floats]) -> Any:
        policy = self._problem.build(_agent(self._config, weights))
        return self._problem.picture(policy, self._solvable[0])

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
        metrics = {self.cost_tag: cost, self.gap_tag: _gap(cost, self._reference)}
        # TensorBoard sorts its sections by name, so this copy of the main curve comes first.
        metrics[f"cost/{self._problem.metric}"] = cost
        metrics[COMMON_GAP] = metrics[self.gap_tag]
        if self._optimum is not None:
            solved = outcomes if self._solvable is self._cases else self._play(spec, self._solvable)
            metrics["eval/gap_to_optimum_percent"] = _gap(_mean_cost(solved), self._optimum)
        if self._corners:
            metrics[_WORST_CORNER] = self._worst_corner(outcomes)
        curves = self._problem.curves(outcomes)
        return metrics | {f"eval/{name}": value for name, value in curves.items()}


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


def final_test(config: TrainConfig, weights: Mapping[str, Floats]) -> list[dict[str, Any]]:
    """Return the agent beside the baselines, on cases that neither trained nor selected it."""
    problem = config.problem
    settings = config.evaluation
    specs = [*map(problem.resolve, settings.baselines), _agent(config, weights)]
    mix = config.env_settings()

    def records(specs: Sequence[PolicySpec], cases: Iterable[Case]) -> list[dict[str, Any]]:
        cases = list(cases)
        unseen = []
        if problem.exact_policy and all(problem.is_quick_to_solve(case.instance) for case in cases):
            # It is not shown, but makes the gaps true ones.
            unseen.append(replace(problem.resolve(problem.exact_policy), label=""))
        contest = Contest(problem, [*specs, *unseen])
        summary = summarise(contest, specs[0].label, contest.play(cases), shown=len(specs))
        return [row for row in summary if row["group"] != ALL]

    def as_one_group(specs: Sequence[PolicySpec], cases: Iterable[Case]) -> list[dict[str, Any]]:
        return records(specs, (case._replace(group=TRAINING_MIX) for case in cases))

    def drawn(env: Mapping[str, Any]) -> Iterable[Case]:
        return problem.cases(env, settings.test_count, Purpose.EVALUATION, _SHARED_SEED)

    rows = problem.own_test(mix, specs, as_one_group) or []
    if mix and not rows:
        rows = as_one_group(specs, drawn(mix))
    if settings.benchmark and _can_play(config, settings.benchmark):
        # A user's own function may suit only the bays that it was trained on.
        with suppress(ValueError, IndexError) if problem.variant else nullcontext():
            rows += records(specs, drawn(settings.benchmark))
    return rows


class Dashboard:
    """Writes each event at once. A writer thread would lose some in a kill, and hide errors."""

    def __init__(self, folder: Path, first_step: int) -> None:
        self._folder = folder
        self._first_step = first_step
        self._files: dict[str, Path] = {}

    def scalars(self, run: str, values: Mapping[str, float], step: int) -> None:
        self._write(run, step, *(scalar(tag, value) for tag, value in values.items()))

    def picture(self, picture: Any, step: int) -> None:
        png = BytesIO()
        picture.save(png, "PNG", compress_level=3)  # The default level is twice as slow.
        image = Summary.Image(
            height=picture.height,
            width=picture.width,
            colorspace=3,
            encoded_image_string=png.getvalue(),
        )
        self._write(
            AGENT, step, Summary(value=[Summary.Value(tag="pictures/episode", image=image)])
        )

    def hyperparameters(self, config: TrainConfig) -> None:
        # With no list of columns, of which the tab would take the first run's for all.
        # With an empty trial ID, a row is named after its run.
        summary = hparams_pb(_settings(config), trial_id="", start_time_secs=time())
        self._write(AGENT, self._first_step, summary)

    def _write(self, run: str, step: int, *summaries: Any) -> None:
        events = [Event(step=step, summary=summary) for summary in summaries]
        if run not in self._files:
            folder = self._folder / run
            folder.mkdir(parents=True, exist_ok=True)
            number = len(list(folder.iterdir()))
            self._files[run] = folder / f"events.out.tfevents.{int(time())}.{number:04}"
            # A restart makes TensorBoard drop what a killed run logged past its last checkpoint.
            restart = Event(step=self._first_step, session_log=SessionLog(status=SessionLog.START))
            events = [Event(file_version="brain.Event:2"), restart, *events]
        with self._files[run].open("ab") as file:
            for event in events:
                event.wall_time = time()
                RecordWriter(file).write(event.SerializeToString())


def _settings(config: TrainConfig) -> dict[str, Any]:
    # Those that apply. A key has one type in all runs, so that it sorts and filters.
    agent = config.agent.in_use()
    shown = {"env": config.name, "agent": agent.pop("name"), "seed": config.seed}
    shown |= {key: getattr(config, key) for key in ("steps", "minutes", "warm_start")}
    if config.network:
        del agent["hidden"]
    shown |= config.own_code() | {f"agent.{key}": value for key, value in agent.items()}
    if not config.generator:
        for key, value in config.env.items():
            ends = value if isinstance(value, list) else [value]
            if len(ends) <= 2 and all(isinstance(end, int | float) for end in ends):
                shown |= {f"env.{key}.low": ends[0], f"env.{key}.high": ends[-1]}
            elif value is not None:
                shown[f"env.{key}"] = ",".join(map(str, ends))
    return {key: value for key, value in shown.items() if value is not None}
