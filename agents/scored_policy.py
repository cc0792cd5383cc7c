"""An agent that the compiled players cannot run: one with other features or a user's network."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np

from agents.encoding import Encoder
from agents.network import build_network
from yard_env.kernels.arrays import Floats, Mask


class ScoredPolicy:
    spares_trucks = True
    """In a running block, as our compiled agent does."""

    def __init__(self, encoder: Encoder, tensors: Mapping[str, Floats], own: str | None) -> None:
        self._parts = encoder, tensors, own

    def __reduce__(self) -> tuple[Any, ...]:
        return ScoredPolicy, self._parts

    @cached_property
    def costs(self) -> Callable[[Floats], Floats]:
        encoder, tensors, own = self._parts
        if own is None:
            return partial(encoder.costs, build_network(tensors))
        # A user's network is the one policy that needs torch.
        network = import_module("agents.training.own_network").OwnNetwork(encoder, own)
        network.load(tensors)
        return network.eval().costs

    def __call__(self, observation: Floats, mask: Mask) -> int:
        costs, left = self.costs(observation[None])[0], np.flatnonzero(mask)
        left = left[left < len(costs)]
        return int(left[costs[left].argmin()])
