"""The learned cost of each bay for the next lot: the regret that it brings, now and later."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.allocation.features import (
    FEATURES,
    SCALES,
    describe,
    level_and_bound,
    slot_seconds,
    time_unit,
)
from agents.encoding import Tokens
from agents.network import Network, total_score
from baselines.allocation.policy import StepPolicy, open_bays
from yard_env.allocation import observation as fields
from yard_env.allocation.observation import header_of
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.jit import hot, kernel


class AllocationEncoder:
    scales = action_scales = SCALES
    first_guess = 0.0
    credit = "episode"

    def legal(self, observations: Floats) -> Mask:
        return self._describe(observations)[1]

    def tokens(self, observations: Floats, chosen: Mask) -> Tokens:
        features = self._describe(observations)[0][chosen]
        ones = np.ones(len(features), np.float32)
        return Tokens(features, ones.astype(np.int64), ones, np.zeros_like(ones))

    def action_features(self, observations: Floats, chosen: Mask) -> Floats:
        return self.tokens(observations, chosen).features

    def par(self, first: Floats, info: Mapping[str, Any]) -> float:
        """The lower bound."""
        return _bound(first)

    def costs(self, network: Network, observations: Floats) -> Floats:
        features, legal = self._describe(observations)
        costs = np.full(legal.shape, np.inf, np.float32)
        _price(network, features, legal, costs)
        return costs

    def shape(self, rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
        """Minus the rise in (seconds spent + the bound on those to come).

        Over an episode this differs from the reward by a constant and a scale.
        """
        return _shape(rewards, np.ascontiguousarray(before), after, done)

    def _describe(self, observations: Floats) -> tuple[Floats, Mask]:
        states = np.ascontiguousarray(observations, np.float64)
        shape = len(states), int(header_of(states[0]).stride)
        features, legal = np.zeros((*shape, FEATURES), np.float32), np.zeros(shape, np.bool_)
        _describe_all(states, features, legal)
        return features, legal


class Greedy(StepPolicy):
    """A trained agent."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        costs = AllocationEncoder().costs(self._network, observation[None])[0]
        if mask is not None:
            left = open_bays(observation, mask)
            costs = np.where(left, costs[: len(left)], np.inf)
        return int(costs.argmin())


@kernel
def _describe_all(states: Floats, features: Floats, legal: Mask) -> None:
    for row in range(len(states)):
        state = states[row]
        describe(state, features[row])
        for bay in range(legal.shape[1]):
            legal[row, bay] = fields.lot_for(state, bay) > 0 or header_of(state).waiting == 0


@hot
def _price(network: Network, features: Floats, legal: Mask, costs: Floats) -> None:
    for row in range(len(legal)):
        for bay in range(legal.shape[1]):
            if legal[row, bay]:
                costs[row, bay] = total_score(network, features[row, bay : bay + 1], 1)


@kernel
def _bound(observation: Floats) -> float:
    state = observation.astype(np.float64)
    return level_and_bound(slot_seconds(state), int(header_of(state).waiting))[1]


@kernel
def _shape(rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
    shaped = np.empty_like(rewards)
    for row in range(len(rewards)):
        to_come = 0.0 if done[row] else _bound(after[row])
        shaped[row] = (rewards[row] + _bound(before[row]) - to_come) / time_unit(before[row])
    return shaped
