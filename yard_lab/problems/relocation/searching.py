"""Tools for a user's own model of a bay: two searches that it steers, and labels to learn from."""

from collections.abc import Callable
from typing import Any

import numpy as np

from agents.relocation.searches import Beam, BestOf, Score
from baselines.best_moves import best_moves
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError, real_number
from yard_env.core.own_code import function_of
from yard_env.relocation.bay import Bay
from yard_env.relocation.observation import HEADER


def best_of(score: Score, samples: int) -> Callable[..., Any]:
    """Make a policy that plays each bay several times by a model's odds, and keeps the best play.

    Args:
        score: A `function(observations, masks)` that gives a row of logits for each observation.
        samples: The number of plays. The first one is greedy.

    Returns:
        A batched policy, for `evaluate`, `solve` or a bay's environment.

    Raises:
        InputError: `score` is no such function, or `samples` is not from 1 to 100,000.

    Example:
        >>> from yard_env import Bay
        >>> from yard_lab import solve
        >>> any_stack = lambda observations, masks: 0.0 * masks
        >>> solve(Bay([[1, 3], [2], []], tiers=3), best_of(any_stack, 20)).relocations
        1
    """
    return BestOf(function_of("score", score, "observations", "masks"), samples)


def beam_search(score: Score, width: int) -> Callable[..., Any]:
    """Make a policy that plans each bay with a beam search, which a model steers.

    Args:
        score: A `function(observations, masks)` that gives a row of logits for each observation.
            It may give a pair of those and a value for each, which is minus the cost to come.
        width: How many states of a bay are kept at each depth.

    Returns:
        A batched policy, for `evaluate`, `solve` or a bay's environment.

    Raises:
        InputError: `score` is no such function, or `width` is not from 1 to 100,000.

    Example:
        >>> from yard_env import Bay
        >>> from yard_lab import solve
        >>> any_stack = lambda observations, masks: 0.0 * masks
        >>> solve(Bay([[1, 3], [2], []], tiers=3), beam_search(any_stack, 4)).relocations
        1
    """
    return Beam(function_of("score", score, "observations", "masks"), width)


def best_actions(bay: Bay | Floats, *, restricted: bool = True, seconds: float = 60.0) -> Mask:
    """Mark every action that begins a plan with the fewest relocations.

    Args:
        bay: A `Bay`, or an observation of one. Pickups that need no relocation are made first.
            Under time windows, an action is best if it has the fewest expected relocations.
        restricted: With False, any top container may move, as in `YardUnrestricted-v0`.
        seconds: The time limit of the proofs.

    Returns:
        A mask like the environment's. It marks nothing if the bay needs no relocation.

    Raises:
        InputError: The time runs out, or it is not known which container is called for next.

    Example:
        >>> from yard_env import Bay
        >>> best_actions(Bay([[1, 3], [2], [4], []], tiers=3)).tolist()
        [False, False, True, True]
    """
    real_number("seconds", seconds)
    if isinstance(bay, Bay):
        stacks = len(bay.stacks)
    elif isinstance(bay, np.ndarray) and bay.ndim == 1 and len(bay) > HEADER:
        observation = bay
        bay = Bay.from_observation(observation)
        stacks = (len(observation) - HEADER) // int(observation[HEADER - 1])
    else:
        raise InputError("best_actions takes one Bay, or one observation of a bay")
    marks = np.zeros((stacks, stacks), np.bool_)
    for source, stack in best_moves(bay, restricted, seconds):
        marks[source, stack] = True
    return np.asarray(marks.any(axis=0)) if restricted else marks.ravel()
