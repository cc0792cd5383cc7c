"""The training loop, the same for every problem and agent."""

import sys
from collections import deque
from collections.abc import Callable
from math import inf, isfinite
from time import perf_counter
from typing import Any, NamedTuple

import gymnasium
import torch
from stable_baselines3.common.utils import get_device

from agents.training.learner import follow, imitate
from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError
from yard_env.core.seeds import Purpose, derive_seed
from yard_lab.core.resident import Answer, Resident
from yard_lab.core.screen import progress_bar
from yard_lab.problems.policies import PolicySpec, shipped_tensors
from yard_lab.research.training.dashboard import Dashboard
from yard_lab.research.training.jobs import Stop
from yard_lab.research.training.models import new_learner
from yard_lab.research.training.run_folder import RunFolder
from yard_lab.research.training.validation import AGENT, Assessment, Validator, final_test

_LOG_EVERY = 10
"""Rounds between two points on the training curves."""


class _Validation(NamedTuple):
    steps: int
    progress: float
    weights: dict[str, Floats]
    assessment: Answer[Assessment]


def check_device(device: str) -> None:
    try:
        torch.zeros(1, device=get_device(device) if device == "auto" else device).cpu()
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"device={device} cannot be used ({cause}); try device=cpu") from error


class Trainer:
    """Trains a run from its checkpoint, or from scratch if it has none."""

    def __init__(
        self,
        run: RunFolder,
        validator: Resident[Validator],
        say: Callable[[str], None] | None,
        after_saving: Callable[[], None],
    ) -> None:
        # The network is too small to gain from torch's threads, and one thread repeats exactly.
        torch.set_num_threads(1)
        self._run = run
        self._config = run.config
        self._say = say
        self._after_saving = after_saving
        config = run.config
        self._problem = run.config.problem
        saved = run.load("resume")
        best = run.load("best")
        steps = saved.about["steps"] if saved else 0
        self._fresh = saved is None
        self._seconds: float = saved.about["seconds"] if saved else 0.0
        self._learner = new_learner(config, steps)
        self._learner.model.overlaps = True
        if saved:
            self._learner.restore(saved.tensors, steps)
        elif config.start_from:
            name = f"{config.agent.name}_{config.stage}"
            features = tuple(config.encoder.scales)
            # What the shipped weights lack, such as a proposer, starts untrained.
            untrained = self._learner.network.tensors()
            self._learner.restore(untrained | shipped_tensors(name, config.stage, features), 0)
        self._validator = validator
        self._under_way = deque[_Validation]()
        self._best_cost = inf
        if best:
            # Measured again, since an earlier release may have counted the cost in another way.
            self._best_cost = validator.ask(Validator.assess, best.tensors).get().selection_cost
        self._dashboard = Dashboard(run.path / "tensorboard", steps + 1 if saved else 0)
        self._note = ""
        self._saved_at = perf_counter()

    def train(self, stop: Stop, teacher: PolicySpec | None) -> bool:
        """Return whether the run finished."""
        if self._fresh:
            self._begin(teacher)
        self._run.update(status="running")
        with stop.listening():
            self._loop(stop)
            self._save()
        if stop.requested:
            self._run.update(status="interrupted")
            return False
        best = self._run.load("best")
        assert best is not None
        results = final_test(self._config, best.tensors, self._validator)
        self._run.update(status="finished", results=results)
        return True

    def _begin(self, teacher: PolicySpec | None) -> None:
        if teacher is not None:
            agreement = self._warm_start(teacher)
            self._dashboard.scalars(AGENT, {"train/warm_start_agreement": agreement}, 0)
            if self._say:
                self._say(
                    f"Warm start: the agent repeats {agreement:.0%} of {teacher.label}'s choices."
                )
        self._dashboard.hyperparameters(self._config)
        self._validate()
        self._save_if_validated()

    def _warm_start(self, teacher: PolicySpec) -> float:
        config = self._config
        learner = self._learner
        problem = self._problem
        if learner.by_stacks:
            teachers = [problem.build(teacher) for _ in range(config.agent.envs)]
            return follow(learner, teachers, config.warm_start_steps)
        settings: dict[str, Any] = config.env_settings() | problem.variant.functions
        env = gymnasium.make(problem.env_id, **settings)
        seed = derive_seed(Purpose.IMITATION, config.seed)
        return imitate(learner, env, problem.build(teacher), config.warm_start_steps, seed)

    def _loop(self, stop: Stop) -> None:
        learner = self._learner
        config = self._config
        rounds = 0
        with progress_bar("Training", self._say is not None) as advance:
            while (before := self._progress()) < 1 and not stop.requested:
                began = perf_counter()
                steps = learner.steps
                metrics = learner.train_round(before)
                if not isfinite(metrics.get("train/loss", 0.0)):
                    raise InputError("training diverged; lower agent.learning_rate and start again")
                spent = perf_counter() - began
                self._seconds += spent
                if rounds % _LOG_EVERY == 0 or learner.rounds <= _LOG_EVERY:
                    score = learner.return_against_par() if "train/loss" in metrics else None
                    if score is not None:
                        metrics["rollout/episode_return"] = score
                    if spent > 0:  # A coarse clock may not have ticked.
                        metrics["time/steps_per_second"] = (learner.steps - steps) / spent
                    self._dashboard.scalars(AGENT, metrics, learner.steps)
                rounds += 1
                began = perf_counter()
                if self._ends_first_stage(before):
                    self._record_validations()
                    # A lucky score of the first stage must not keep the second stage out.
                    self._best_cost = inf
                if self._is_validation_due(before):
                    self._validate()
                if perf_counter() - self._saved_at >= config.checkpoint_seconds:
                    self._save()
                self._seconds += perf_counter() - began
                self._save_if_validated()
                advance(self._progress(), self._note)

    def _is_validation_due(self, before: float) -> bool:
        """Return whether to validate: at even shares of the run, and between its stages.

        Most is learned before the first share: there, as rounds double.
        """
        share = int(self._progress() * self._config.validations)
        early = share == 0 and self._learner.rounds.bit_count() == 1
        is_even = share > int(before * self._config.validations)
        return early or is_even or self._ends_first_stage(before)

    def _ends_first_stage(self, before: float) -> bool:
        share = self._config.agent.evolution_share or 0.0
        return share > 0 and before < 1 - share <= self._progress()

    def _progress(self) -> float:
        """Return the share spent of the steps or of the minutes, whichever is larger."""
        limits = (
            (self._learner.steps, self._config.steps),
            (self._seconds / 60, self._config.minutes),
        )
        shares = [spent / limit if limit else 1.0 for spent, limit in limits if limit is not None]
        return min(max(shares), 1.0)

    def _validate(self) -> None:
        weights = self._learner.network.tensors()
        answer = self._validator.ask(Validator.assess, weights)
        self._under_way.append(_Validation(self._learner.steps, self._progress(), weights, answer))

    def _save_if_validated(self) -> None:
        """Record the validations that have ended, and save once none is under way."""
        while self._under_way and self._under_way[0].assessment.is_ready:
            self._record(self._under_way.popleft())
            if not self._under_way:
                self._save()

    def _record_validations(self) -> None:
        while self._under_way:
            self._record(self._under_way.popleft())

    def _record(self, validation: _Validation) -> None:
        steps = validation.steps
        assessment = validation.assessment.get()
        for name, values in assessment.metrics.items():
            self._dashboard.scalars(name, values, steps)
        self._dashboard.picture(assessment.picture, steps)
        if (cost := assessment.selection_cost) <= self._best_cost:
            self._best_cost = cost
            self._run.save("best", validation.weights, steps=steps, selection_cost=cost)
        reference = self._config.evaluation.baselines[0]
        self._note = f"{assessment.gap_percent:+.2f}% in cost against {reference}"
        if self._say and not sys.stderr.isatty():
            self._say(f"{validation.progress:4.0%} {steps:>12,} steps  {self._note}")

    def _save(self) -> None:
        # A resumed run would not make up for a validation that its checkpoint had overtaken.
        self._record_validations()
        run = self._run
        learner = self._learner
        run.save("resume", learner.state(), steps=learner.steps, seconds=self._seconds)
        run.save("last", learner.network.tensors(), steps=learner.steps)
        run.update(steps=learner.steps, seconds=round(self._seconds, 1))
        self._saved_at = perf_counter()
        self._after_saving()
