"""Two bays that differ only in the hidden order look and are played alike until they diverge."""

import gymnasium
import numpy as np
import pytest

from yard_env import BayGenerator
from yard_env.relocation.checker import replay
from yard_lab.problems.policies import Effort
from yard_lab.problems.relocation.problem import POLICIES, RELOCATION

NAMES = [name for name, kind in POLICIES.items() if kind.named]
BAYS = [BayGenerator(4, 4, 11, window_size=2.5).sample(seed) for seed in range(12)]


def late_swap(bay, turns):
    """The same order, but for the last two containers that share a window."""
    second = max(turn for turn in range(2, len(turns) + 1) if bay.opens[turn] < turn)
    swapped = turns.copy()
    swapped[turns == second], swapped[turns == second - 1] = second - 1, second
    return swapped, second - 2


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"mip"}))
def test_equal_actions_until_the_orders_diverge(name):
    compared = 0
    for bay in BAYS:
        turns = bay.pickup_turns(np.random.default_rng(0))
        swapped, shared_pickups = late_swap(bay, turns)
        beginnings = []
        for order in (turns, swapped):
            policy = RELOCATION.build(RELOCATION.resolve(name, Effort(width=4)))
            policy.seed(0)
            drops = policy.plan(bay, order).drops
            moves = replay(bay, order.tolist(), drops)
            pickups = np.cumsum([move.to is None for move in moves])
            beginnings.append(moves[: np.searchsorted(pickups, shared_pickups)])
        assert beginnings[0] == beginnings[1]
        compared += sum(move.to is not None for move in beginnings[0])
    assert compared > 30


def test_the_first_observation_shows_the_target_and_no_more():
    env, bay = gymnasium.make("YardRelocation-v0"), [[1, 3, 2], [1, 2, 3], [3, 2]]
    seen = {env.reset(seed=seed, options={"bay": bay})[0].tobytes() for seed in range(200)}
    assert len(seen) == 2  # of 72 hidden orders
