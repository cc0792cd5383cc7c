"""Asks a user's own policy for actions, and checks its answers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError
from yard_env.core.own_code import is_batched, numbers_in

Function = Callable[[Floats, Mask], Any]


def begin_episode(function: Callable[..., Any], seed: int) -> None:
    """Tell a function with a memory, or with random numbers, that a new episode begins."""
    if begin := getattr(function, "begin", None):
        begin(seed)


def ask(function: Function, name: str, observation: Floats, mask: Mask, noun: str) -> int:
    """Return the function's action for one observation. `noun` says what the actions are."""
    if is_batched(function):
        return int(ask_batch(function, name, observation[None], mask[None], noun)[0])
    answer = function(observation.copy(), mask.copy())
    numbers = numbers_in(answer)
    if len(numbers) != 1 or not _are_legal(numbers, mask[None])[0]:
        raise _illegal(name, answer, mask, noun)
    return int(numbers[0])


def ask_batch(function: Function, name: str, observations: Floats, masks: Mask, noun: str) -> Ints:
    """Return a batched function's action for each row."""
    numbers = numbers_in(function(observations.copy(), masks.copy()))
    if len(numbers) != len(masks):
        raise InputError(
            f"{name} is batched, so it must return one action for each of its {len(masks)} "
            f"observations; it returned {len(numbers)} numbers"
        )
    if not (legal := _are_legal(numbers, masks)).all():
        row = int(legal.argmin())
        raise _illegal(name, numbers[row].item(), masks[row], noun)
    return numbers.astype(np.int64)


def _are_legal(numbers: Floats, masks: Mask) -> Mask:
    chosen = numbers[:, None] == np.arange(masks.shape[1])
    return np.asarray((chosen & masks).any(axis=1))


def _illegal(name: str, answer: Any, mask: Mask, noun: str) -> InputError:
    legal = np.flatnonzero(mask).tolist()
    return InputError(f"{name} chose {answer!r}; the legal {noun} were {legal}")
