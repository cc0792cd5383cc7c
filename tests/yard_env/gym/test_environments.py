"""What every registered environment must do."""

import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from yard_env import InputError

IDS = sorted(name for name in gymnasium.registry if name.startswith("Yard"))
ANY_FLOW = {"knows": "mixed", "crane": "mixed", "two_lengths": 0.4, "emptying": 0.2}
QUEUE = {"service": "quickest", "tidy": True, "interchange": True, "objective": "waiting"}
SMALL = [
    ("YardRelocation-v0", {"stacks": (3, 6), "tiers": (3, 5), "shape": "mixed", "fill": (0.5, 1)}),
    ("YardRelocation-v0", {"stacks": 4, "tiers": 4, "window_size": (1, 4)}),
    ("YardUnrestricted-v0", {"stacks": (3, 4), "tiers": (3, 4), "shape": "mixed", "fill": 0.7}),
    ("YardAllocation-v0", {"bays": (2, 5), "stacks": 3, "tiers": 3, "lot_size": 2}),
    ("YardOperations-v2", {"bays": (2, 3), "stacks": 3, "tiers": 3, "containers": 8, **ANY_FLOW}),
    ("YardOperations-v2", {"bays": 2, "stacks": 3, "containers": 8, "dense_reward": True}),
    (
        "YardOperations-v2",
        {"bays": (2, 3), "stacks": 3, "tiers": 3, "containers": 8, **ANY_FLOW, **QUEUE},
    ),
]


def test_each_problem_is_registered():
    names = "Allocation-v0", "Operations-v2", "Relocation-v0", "Unrestricted-v0"
    assert [f"Yard{name}" for name in names] == IDS


@pytest.mark.parametrize(("env_id", "settings"), [*((name, {}) for name in IDS), *SMALL])
def test_checkers_pass_without_a_warning(env_id, settings):
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(env_id, **settings).unwrapped)
        sb3_check_env(gymnasium.make(env_id, **settings))


@pytest.mark.parametrize(("env_id", "settings"), SMALL)
def test_a_pickled_copy_goes_on_identically(env_id, settings):
    env = gymnasium.make(env_id, **settings)
    env.reset(seed=3)
    env.step(0)
    copy = pickle.loads(pickle.dumps(env))
    for action in range(60):
        result = env.step(action % 3)
        assert data_equivalence(result, copy.step(action % 3), exact=True)
        if result[2]:
            assert data_equivalence(env.reset(), copy.reset(), exact=True)


@pytest.mark.parametrize("env_id", IDS)
def test_the_seed_decides_the_instance(env_id):
    first, again, other = (gymnasium.make(env_id).reset(seed=seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("env_id", "settings"), SMALL)
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_batched_equals_single_step_for_step(env_id, settings, mode):
    native = gymnasium.make_vec(env_id, 5, autoreset_mode=mode, **settings)
    looped = gymnasium.make_vec(env_id, 5, "sync", {"autoreset_mode": mode}, **settings)
    assert np.array_equal(native.reset(seed=7)[0], looped.reset(seed=7)[0])
    ends = 0
    for actions in np.random.default_rng(0).integers(native.single_action_space.n, size=(150, 5)):
        (*ours, info), (*theirs, their_info) = native.step(actions), looped.step(actions)
        assert all(map(np.array_equal, ours, theirs))
        assert info.keys() == their_info.keys()
        for key in info.keys() - {"final_obs", "final_info"}:
            assert np.array_equal(info[key], their_info[key]), key
        for index in np.flatnonzero(info.get("_final_obs", [])):
            assert np.array_equal(info["final_obs"][index], their_info["final_obs"][index])
        ends += ours[2].sum()
    assert ends > 20


@pytest.mark.parametrize("env_id", IDS)
def test_renderings_follow_the_state_and_keep_their_size(env_id):
    for mode in ("ansi", "rgb_array"):
        env = gymnasium.make(env_id, render_mode=mode)
        env.reset(seed=0)
        before = env.render()
        env.step(0)
        assert not np.array_equal(before, env.render())
    env.reset(seed=1)
    assert (env.render().shape, env.render().dtype) == (before.shape, np.uint8)


@pytest.mark.parametrize("env_id", IDS)
def test_an_episode_of_illegal_actions_ends(env_id):
    env = gymnasium.make(env_id, illegal_penalty=1000)
    env.reset(seed=0)
    for _ in range(2000):
        _, reward, done, _, info = env.step(999)
        assert info["illegal_action"] and reward < -1000
        if done:
            break
    assert done


@pytest.mark.parametrize("env_id", IDS)
def test_a_misspelt_option_is_refused(env_id):
    with pytest.raises(InputError, match="unknown reset option"):
        gymnasium.make(env_id).reset(options={"bey": []})


@pytest.mark.parametrize(("env_id", "settings"), [SMALL[0], *SMALL[2:]])
def test_stock_sb3_learns_on_it_unchanged(env_id, settings):
    from stable_baselines3 import DQN, PPO

    env = gymnasium.make(env_id, **settings)
    for model in (PPO("MlpPolicy", env, n_steps=64), DQN("MlpPolicy", env, buffer_size=500)):
        model.learn(200)
        assert len(model.ep_info_buffer) > 3
