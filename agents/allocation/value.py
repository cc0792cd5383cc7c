"""Each bay of a block as one token, and its learned cost for the next lot.

Were a bay's slots free to be filled in any order, the waiting containers would take the cheapest
slots of the block. The dearest of those sets the *level*, and their sum bounds the time to come.
Features compare a bay's next slots with that level, in units of the block's own crane times, so
they carry over to other sizes and times.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.core.encoding import Tokens
from agents.core.network import Network, total_score
from baselines.allocation.policy import StepPolicy, open_bays
from yard_env.allocation import observation as fields
from yard_env.allocation.observation import header_of
from yard_env.core.arrays import Floats, Mask
from yard_env.core.jit import hot, inline, kernel

SCALES = {
    "lot_mean_excess": 0.5,
    "lot_last_excess": 0.5,
    "next_excess": 0.5,
    "second_excess": 0.5,
    "third_excess": 0.5,
    "best_gain": 2.0,
    "best_depth": 4.0,
    "slots_under_level": 4.0,
    "over_cheapest": 0.5,
    "lot": 4.0,
    "room": 10.0,
    "waiting": 20.0,
}
FEATURES = len(SCALES)


@inline
def time_unit(state: Floats) -> float:
    """Return roughly the seconds by which neighbouring choices differ."""
    return max(0.25 * header_of(state).rehandle_seconds + header_of(state).travel_seconds, 1e-6)


@kernel
def slot_seconds(state: Floats) -> Floats:
    """Return, as [bay, k], the seconds that a bay's next container but k would add.

    Infinite if no room.
    """
    stock, _, _ = fields.sections(state)
    most = fields.capacity_in(state)
    seconds = np.full((len(stock), most), np.inf)
    for bay in range(len(stock)):
        before = 0.0
        for slot in range(most - int(stock[bay])):
            after = fields.added_seconds(state, bay, slot + 1)
            seconds[bay, slot] = after - before
            before = after
    return seconds


@kernel
def level_and_bound(seconds: Floats, waiting: int) -> tuple[float, float]:
    if waiting == 0:
        return 0.0, 0.0
    cheapest = np.partition(seconds.ravel(), waiting - 1)[:waiting]
    return cheapest[-1], cheapest.sum()


@kernel
def describe(state: Floats, tokens: Floats) -> None:
    """Write the token of each bay that can take the next lot."""
    seconds = slot_seconds(state)
    waiting = int(header_of(state).waiting)
    unit = time_unit(state)
    level, _ = level_and_bound(seconds, waiting)
    excess = (seconds - level) / unit
    cheapest = excess[:, 0].min()
    for bay in range(len(seconds)):
        lot = fields.lot_for(state, bay)
        if lot:
            room = fields.capacity_in(state) - int(state[fields.HEADER + bay])
            _describe_bay(excess[bay, :room], lot, waiting, cheapest, tokens[bay])


@hot
def _describe_bay(excess: Floats, lot: int, waiting: int, cheapest: float, token: Floats) -> None:
    room = len(excess)
    total = lot_total = 0.0
    best_gain = np.inf
    best_depth = 0
    under_level = 0
    for slot in range(min(room, waiting)):
        total += excess[slot]
        under_level += excess[slot] <= 0
        if slot < lot:
            lot_total = total
        if slot >= lot - 1 and total < best_gain:
            best_gain = total
            best_depth = slot + 1
    upcoming = excess[0], excess[min(1, room - 1)], excess[min(2, room - 1)]
    values = (
        *(lot_total / lot, excess[lot - 1], *upcoming, best_gain),
        *(float(best_depth), float(under_level), excess[0] - cheapest),
        *(float(lot), float(room), float(waiting)),
    )
    for feature, value in enumerate(values):
        token[feature] = value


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
        """Return the lower bound."""
        return _bound(first)

    def costs(self, network: Network, observations: Floats) -> Floats:
        features, legal = self._describe(observations)
        costs = np.full(legal.shape, np.inf, np.float32)
        _price(network, features, legal, costs)
        return costs

    def shape(self, rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
        """Return minus the rise in (seconds spent + the bound on those to come).

        Over an episode this differs from the reward by a constant and a scale.
        """
        return _shape(rewards, np.ascontiguousarray(before), after, done)

    def _describe(self, observations: Floats) -> tuple[Floats, Mask]:
        states = np.ascontiguousarray(observations, np.float64)
        fields.check_observation(states[0])
        return _describe_all(states)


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
def _describe_all(states: Floats) -> tuple[Floats, Mask]:
    stride = int(header_of(states[0]).stride)
    features = np.zeros((len(states), stride, FEATURES), np.float32)
    legal = np.zeros((len(states), stride), np.bool_)
    for row in range(len(states)):
        state = states[row]
        describe(state, features[row])
        for bay in range(legal.shape[1]):
            legal[row, bay] = fields.lot_for(state, bay) > 0 or header_of(state).waiting == 0
    return features, legal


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
