"""Spaces that take the environments' own masks, and that say which problem they belong to."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from yard_env.core.arrays import Mask
from yard_env.core.errors import InputError


def _is_bool(mask: Any) -> bool:
    return mask is not None and np.asarray(mask[0]).dtype == np.bool_


class Actions(spaces.Discrete):
    """`sample` takes a bool mask, as well as Gymnasium's int8."""

    def sample(self, mask: Any = None, *args: Any, **kwargs: Any) -> Any:
        return super().sample(
            np.asarray(mask, np.int8) if _is_bool(mask) else mask, *args, **kwargs
        )


class BatchActions(spaces.MultiDiscrete):
    """`sample` takes bool masks, a row an episode."""

    def sample(self, mask: Any = None, *args: Any, **kwargs: Any) -> Any:
        rows = tuple(np.asarray(mask, np.int8)) if _is_bool(mask) else mask
        return super().sample(rows, *args, **kwargs)


@batch_space.register(Actions)
def _batch_actions(space: Actions, n: int = 1) -> BatchActions:
    plain: Any = batch_space.dispatch(spaces.Discrete)(space, n)
    return BatchActions(plain.nvec, plain.dtype, plain.np_random)


class Observations(spaces.Box):
    """A model keeps its space, so an adapter can tell from it what the model was trained on."""

    def __init__(self, stage: str, low: float, high: float, shape: tuple[int, ...]) -> None:
        super().__init__(low, high, shape, np.float32)
        self.stage = stage


def stage_of(space: Any) -> str:
    if not isinstance(space, Observations):
        raise InputError(f"{space} is not the observation space of a yard environment")
    return space.stage


def allowed(legal: Mask, mask: Any) -> Mask:
    """Return the legal actions that a caller's mask leaves open. The mask may be padded."""
    if mask is None or not legal.any():
        return legal
    mask = np.asarray(mask, np.bool_)
    if mask.ndim != 1 or len(mask) < len(legal):
        raise InputError(f"the mask must have an entry for each of {len(legal)} actions")
    if not (left := legal & mask[: len(legal)]).any():
        raise InputError(f"the mask closes every legal action: {np.flatnonzero(legal).tolist()}")
    return left


def foreign_observation(env_id: str) -> InputError:
    # Kernels check no bounds, so policies first see that an observation is of their kind.
    return InputError(
        f"this policy takes the raw observations of {env_id}, and this is not one; give the "
        "policy's own stage=, env= or restricted=, and leave observation= off"
    )
