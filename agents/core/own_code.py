"""Users' own code, named as `package.module:Name`, and the policy that plays their networks."""

import importlib
import sys
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np

from agents.core.encoding import Encoder
from agents.core.network import build_network
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError


def import_named(role: str, name: str) -> Any:
    module, colon, attribute = name.partition(":")
    if not colon:
        raise InputError(f"{role} must be written package.module:Name, not '{name}'")
    # A console script does not look in the working folder, but users expect it to.
    if "" not in sys.path:
        sys.path.append("")
    try:
        return getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"{role} {name} cannot be loaded: {error}") from error


class ScoredPolicy:
    spares_trucks = True
    """In a running block, as our compiled agent does."""

    def __init__(
        self, encoder: Encoder, tensors: Mapping[str, Floats], own_network: str | None
    ) -> None:
        self._parts = encoder, tensors, own_network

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
