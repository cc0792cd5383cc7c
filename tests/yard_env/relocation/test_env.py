from collections import Counter

import gymnasium
import numpy as np
import pytest
from hypothesis import given

from tests.oracles import optimum
from tests.support import bays, play_episode
from yard_env import Bay, InputError
from yard_env.relocation.checker import replay
from yard_lab import load_policy


@given(bays(stacks=6, tiers=5, containers=26))
def test_random_play_agrees_with_the_plain_replay(bay):
    env = gymnasium.make("YardRelocation-v0", stacks=7, tiers=6)
    observation, info = env.reset(options={"bay": bay})
    rng, drops = np.random.default_rng(0), []
    while (seen := Bay.from_observation(observation)).containers:
        legal = [1 not in stack and len(stack) < bay.tiers for stack in seen.stacks]
        assert np.flatnonzero(info["action_mask"]).tolist() == np.flatnonzero(legal).tolist()
        drops.append(int(rng.choice(np.flatnonzero(env.unwrapped.action_masks()))))
        observation, reward, _, _, info = env.step(drops[-1])
        assert reward == -1
    moves = replay(bay, bay.priorities.tolist(), drops)
    assert info["relocations"] == len(drops)
    assert info["repeat_relocations"] == sum(move.repeat for move in moves)


@given(bays())
def test_an_optimal_policy_returns_minus_the_optimum(bay):
    assert play_episode(load_policy("exact"), bay)[1] == -optimum(bay.stacks, bay.tiers)


def test_a_bay_without_blockers_ends_at_the_first_step():
    env = gymnasium.make("YardRelocation-v0")
    _, info = env.reset(options={"bay": [[3, 1], [2]]})
    assert info["action_mask"].any()
    assert env.step(0)[1:3] == (0, True)


def test_a_bay_that_is_too_large_is_refused():
    with pytest.raises(InputError, match="stacks=9"):
        gymnasium.make("YardRelocation-v0").reset(options={"bay": [[1]] + [[]] * 8})


def test_the_target_is_drawn_uniformly_from_the_earliest_window():
    env, bay = gymnasium.make("YardRelocation-v0"), [[1, 1, 2], [1, 2], []]
    seen = Counter(
        Bay.from_observation(env.reset(seed=seed, options={"bay": bay})[0]).stacks
        for seed in range(900)
    )
    targets = ((1, 2, 4), (2, 4), ()), ((2, 1, 4), (2, 4), ()), ((2, 2, 4), (1, 4), ())
    assert seen.keys() == set(targets)
    assert all(250 < count < 350 for count in seen.values())
