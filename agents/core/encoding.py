"""How a problem presents itself to the network, so that training need not know the problem."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from agents.core.network import Network, score_rows
from yard_env.core.arrays import Floats, Ints, Mask, field_names
from yard_env.core.errors import InputError
from yard_env.gym.relative import RelativeObservations
from yard_env.gym.spaces import stage_of

UNLISTED = 1e4
"""The cost of a legal action that is not on an encoder's shortlist."""

# Imported on first use, so that one problem does not load the others' kernels.
_ENCODERS = {
    "relocation": ("agents.relocation.encoder", "RelocationEncoder"),
    "unrestricted": ("agents.unrestricted.encoder", "UnrestrictedEncoder"),
    "allocation": ("agents.allocation.value", "AllocationEncoder"),
    "operations": ("agents.operations.encoder", "OperationsEncoder"),
}


def scales_of(token: type) -> dict[str, float]:
    """Return each feature's typical size, which a token's class gives beside its name.

    The network sees x / (|x| + scale).
    """
    return {name: getattr(token, name) for name in field_names(token)}


class Tokens(NamedTuple):
    """Several items to price. Each costs `base + weight * (the sum of its tokens' scores)`."""

    features: Floats  # [token, feature]
    counts: Ints  # [item]: its tokens, which lie together
    weights: Floats  # [item]
    base: Floats  # [item]


def join_tokens(parts: Sequence[Tokens]) -> Tokens:
    return Tokens(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class Sample(NamedTuple):
    """A unit of the replay buffer: a few states or actions, and their regression targets."""

    tokens: Tokens
    targets: Floats

    def split(self, ends: Iterable[int]) -> list["Sample"]:
        """Split it into samples that end before these items."""
        features, *columns = self.tokens
        starts = np.append(0, self.tokens.counts.cumsum())
        return [
            Sample(
                Tokens(
                    features[starts[first] : starts[last]],
                    *(column[first:last] for column in columns),
                ),
                self.targets[first:last],
            )
            for first, last in pairwise([0, *ends])
        ]


class Encoder(Protocol):
    """One that prices only some of the legal actions also has `shortlist`, shaped like `legal`.

    One that learns something beside the network has it in `tensors`, and `loaded(tensors)` gives
    the encoder that goes with a checkpoint. Where `proposes` is true, the network has a proposer.
    """

    scales: dict[str, float]
    """Each feature's name and typical size."""

    action_scales: dict[str, float]
    """The same for `action_features`."""

    first_guess: float
    """The score of a token before training. Too high is safer: a search believes what is low."""

    credit: str
    """Whose return it learns from: the `episode`'s, or in a running block the `stacks`' own."""

    def legal(self, observations: Floats) -> Mask:
        """Return the legal actions as [observation, action], as the environment masks them."""

    def tokens(self, observations: Floats, chosen: Mask) -> Tokens:
        """Return equally many items for each chosen action, row by row, whose costs add up."""

    def action_features(self, observations: Floats, chosen: Mask) -> Floats:
        """Return the features as [chosen action, feature]."""

    def par(self, first: Floats, info: Mapping[str, Any]) -> float:
        """Return a cost to measure an episode by, from its first observation and last `info`."""

    def costs(self, network: Network, observations: Floats) -> Floats:
        """Return minus Q as [observation, action], which is infinite where illegal."""

    def shape(self, rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
        """Return the environment's rewards, as the agent learns from them."""


def priced_actions(encoder: Encoder, observations: Floats) -> Mask:
    actions: Mask = getattr(encoder, "shortlist", encoder.legal)(observations)
    return actions


def costs_from_tokens(encoder: Encoder, network: Network, observations: Floats) -> Floats:
    """Do the work of `costs`, for an encoder with one item an action and no quicker way."""
    legal = encoder.legal(observations)
    features, counts, weights, base = encoder.tokens(observations, legal)
    scores = np.zeros(len(features), np.float32)
    score_rows(network, features.astype(np.float32), np.arange(len(features)), scores)
    sums = np.bincount(np.repeat(np.arange(len(counts)), counts), scores, len(counts))
    costs = np.full(legal.shape, np.inf, np.float32)
    costs[legal] = base + weights * sums
    return costs


def encoder_for(space: Any) -> Encoder:
    if isinstance(space, RelativeObservations):
        raise InputError("our features are made from raw observations; leave observation= off")
    module, name = _ENCODERS[stage_of(space)]
    encoder: Encoder = getattr(import_module(module), name)()
    return encoder
