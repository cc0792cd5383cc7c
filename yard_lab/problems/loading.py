"""`load_policy` and `sb3_policy`: any policy or model, as a function for use in an environment."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from agents.feature_rows import FeatureRows
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError
from yard_env.core.seeds import Purpose, derive_seed
from yard_lab.problems.policies import Effort, PolicyLike
from yard_lab.problems.registry import DEFAULT, problem_named


def load_policy(
    policy: PolicyLike,
    stage: str = DEFAULT,
    *,
    seconds: float | None = None,
    width: int | None = None,
    seed: int = 0,
) -> Callable[..., int]:
    """Load any policy as a function that plays an environment.

    Args:
        policy: A name, a run's folder, or "package.module:function".
        stage: The problem: `relocation`, `unrestricted`, `allocation` or `operations`.
        seconds: The time limit of a search.
        width: A fixed beam width for `planner`, in place of `seconds`.
        seed: Seeds a policy that draws at random.

    Returns:
        A `function(observation, mask=None)` that returns the action.

    Raises:
        InputError: The policy or the problem is not known, or they do not go together.

    Example:
        >>> import gymnasium
        >>> observation, info = gymnasium.make("YardRelocation-v0").reset(seed=0)
        >>> action = load_policy("six-rule")(observation)
        >>> bool(info["action_mask"][action])
        True
    """
    problem = problem_named(stage, "stage")
    player = problem.build(problem.resolve(policy, Effort(seconds, width)))
    player.seed(derive_seed(Purpose.POLICY, seed))
    function: Callable[..., int] = player
    return function


def sb3_policy(model: Any, stage: str | None = None) -> "ModelPolicy":
    """Turn your Stable-Baselines3 model into a policy for `evaluate`, `solve` or `simulate`.

    The model is shown what it saw in training: padded, as features, or normalised. One that takes
    no masks gets its best legal action.

    Args:
        model: A loaded model.
        stage: The problem's name. It is needed only if a wrapper has replaced the observation
            space, and the problem is not `relocation`.

    Returns:
        A `function(observation, mask)` that returns the action.

    Raises:
        InputError: `model` is no model.
    """
    if not hasattr(model, "predict") or not hasattr(model, "observation_space"):
        raise InputError(f"sb3_policy takes a loaded model, not {type(model).__name__}")
    return ModelPolicy(model, stage or getattr(model.observation_space, "stage", DEFAULT))


class ModelPolicy:
    def __init__(self, model: Any, stage: str) -> None:
        self._model = model
        self._problem = problem_named(stage, "stage")
        self._takes_masks = "action_masks" in signature(model.predict).parameters
        self.__name__ = type(model).__name__
        self.stage = stage

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        model = self._model
        actions = int(self._model.action_space.n)
        if hasattr(getattr(model.policy, "network", None), "pick"):
            return int(model.policy.network.pick(observation, mask))
        if mask is None:
            mask = self._problem.encoder.legal(observation[None])[0]
        chosen = np.flatnonzero(mask)
        places = self._problem.action_places(len(mask), actions)
        left = places[chosen]
        seen = None if (left < 0).any() else self._as_in_training(observation, actions)
        if seen is None:
            raise InputError(
                f"this {self._problem.wording.noun} is larger than any that the "
                f"{self.__name__} model was trained for"
            )
        if self._takes_masks:
            masks = np.isin(np.arange(actions), left)
            action = model.predict(seen, action_masks=masks, deterministic=True)[0]
            return int(np.argmax(places == action))
        return int(chosen[self._preferences(seen)[left].argmax()])

    def _as_in_training(self, observation: Floats, actions: int) -> Floats | None:
        space = self._model.observation_space
        normaliser = self._model.get_vec_normalize_env()
        if isinstance(space, FeatureRows):
            seen = space.of(
                observation[None], partial(self._problem.action_places, actions=actions)
            )[0]
        elif (seen := self._problem.padded(observation, space.shape[0], actions)) is None:
            return None
        return seen if normaliser is None else normaliser.normalize_obs(seen)

    def _preferences(self, seen: Floats) -> Floats:
        policy = self._model.policy
        policy.set_training_mode(False)
        tensor = policy.obs_to_tensor(seen)[0]
        if hasattr(policy, "q_net"):
            scores = policy.q_net(tensor)
        elif hasattr(policy, "get_distribution"):
            scores = policy.get_distribution(tensor).distribution.logits
        else:
            chosen = self._model.predict(seen, deterministic=True)[0]
            return np.arange(self._model.action_space.n) == chosen
        return scores.detach().cpu().numpy()[0]
