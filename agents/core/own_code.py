"""The policy that plays a user's own network, or ours on other features than the usual."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np

from agents.core.encoding import Encoder
from agents.core.network import build_network
from yard_env.core.arrays import Floats, Mask


class ScoredPolicy:
    draws = False
    spares_trucks = True
    """In a running block, as our compiled agent does."""

    def __init__(
        self, encoder: Encoder, tensors: Mapping[str, Floats], own_network: str | None
    ) -> None:
        self._parts = encoder, tensors, own_network

    def with_encoder(self, wrap: Callable[[Encoder], Encoder]) -> "ScoredPolicy":
        encoder, tensors, own_network = self._parts
        return ScoredPolicy(wrap(encoder), tensors, own_network)

    def __reduce__(self) -> tuple[Any, ...]:
        return ScoredPolicy, self._parts

    @cached_property
    def costs(self) -> Callable[[Floats], Floats]:
        encoder, tensors, own_network = self._parts
        if own_network is None:
            return partial(encoder.costs, build_network(tensors))
        # A user's network is the one policy that needs torch.
        network = import_module("agents.training.networks").OwnNetwork(encoder, own_network)
        network.load(tensors)
        return network.eval().costs

    def __call__(self, observation: Floats, mask: Mask) -> int:
        costs = self.costs(observation[None])[0]
        left = np.flatnonzero(mask)
        left = left[left < len(costs)]
        return int(left[costs[left].argmin()])
