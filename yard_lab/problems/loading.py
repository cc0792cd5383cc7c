"""`load_policy`: any policy, as a function for use in an environment."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from baselines.own_function import ask_batch
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.relocation.variant import OwnFunction
from yard_lab.problems.policies import FUNCTION, Effort, PolicyLike, PolicySpec
from yard_lab.problems.problem import Problem
from yard_lab.problems.registry import DEFAULT, problem_named, variant


def load_policy(
    policy: PolicyLike,
    stage: str = DEFAULT,
    *,
    seconds: float | None = None,
    width: int | None = None,
    seed: int = 0,
    cost: OwnFunction = None,
    allowed: OwnFunction = None,
) -> Callable[..., Any]:
    """Load any policy as a function that plays an environment.

    Args:
        policy: A name, a run's folder, or "package.module:function".
        stage: The problem: `relocation`, `unrestricted`, `allocation` or `operations`.
        seconds: The time limit of a search.
        width: The beam width of `attention-beam`, or of `planner` in place of `seconds`.
        seed: Seeds a policy that draws at random.
        cost: The environment's own `cost=`, for our agents to weigh.
        allowed: Its own `allowed=`, for a search to plan with. Every policy keeps to a mask.

    Returns:
        A `function(observation, mask=None)` that returns the action. Given a row for each of many
        episodes, it returns an array of actions.

    Raises:
        InputError: The policy or the problem is not known, or they do not go together.

    Example:
        >>> import gymnasium
        >>> observation, info = gymnasium.make("YardRelocation-v0").reset(seed=0)
        >>> action = load_policy("six-rule")(observation)
        >>> bool(info["action_mask"][action])
        True
    """
    problem = variant(problem_named(stage, "stage"), True, cost, allowed)
    loaded = LoadedPolicy(problem, problem.resolve(policy, Effort(seconds, width)))
    loaded.seed(derive_seed(Purpose.POLICY, seed))
    return loaded


class LoadedPolicy:
    """Takes one observation, or a row for each of many episodes."""

    def __init__(self, problem: Problem, spec: PolicySpec) -> None:
        self._problem = problem
        self._spec = spec
        self._policy = problem.build(spec)
        self._by_row: dict[int, Any] = {}
        """Copies of the policy, since one may follow a plan from step to step."""
        is_batched = spec.kind == FUNCTION and spec.is_batched
        self.batched = is_batched and not getattr(spec.callable(), "needs_one_start", False)
        self.stage = getattr(self._policy, "stage", None)

    def seed(self, seed: int) -> None:
        self._policy.seed(seed)
        self._by_row = {}

    def __call__(self, observation: Floats, mask: Mask | None = None) -> Any:
        if np.ndim(observation) == 1:
            return self._player(0)(observation, mask)
        if self.batched:
            return self._together(observation, mask)
        if self._spec.kind == FUNCTION and hasattr(self._spec.callable(), "begin"):
            raise InputError(f"{self._spec.label} has a memory, so it cannot take a batch")
        masks = [None] * len(observation) if mask is None else mask
        rows = enumerate(zip(observation, masks, strict=True))
        return np.array([self._player(row)(*seen) for row, seen in rows], np.int64)

    def _player(self, row: int) -> Any:
        if row not in self._by_row:
            self._by_row[row] = copy(self._policy)
        return self._by_row[row]

    def _together(self, observations: Floats, masks: Mask | None) -> Ints:
        observations = np.ascontiguousarray(observations, np.float32)
        if masks is None:
            masks = self._problem.encoder.legal(observations)
            masks[~masks.any(axis=1)] = True
        spec = self._spec
        return ask_batch(spec.callable(), spec.label, observations, np.asarray(masks), "actions")
