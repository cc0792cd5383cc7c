"""A bay's environments under `cost=`, `allowed=`, `dense_reward=` and `observation=`."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.own_problem import not_next_door, travel, travel_of_many
from yard_env import Bay, InputError
from yard_env.relocation.env import RelocationEnv, RelocationVectorEnv

ID = "YardRelocation-v0"
ROOMY = {"stacks": 7, "tiers": 5, "containers": 12}


def steps_of(env, seed):
    """Random play: the observation, the action, the reward and the new info of each step."""
    rng = np.random.default_rng(seed)
    (observation, info), done = env.reset(seed=seed), False
    while not done:
        action = rng.choice(np.flatnonzero(info["action_mask"]))
        after, reward, done, _, info = env.step(action)
        yield observation, action, reward, info
        observation = after


def source_in(observation):
    return next(s for s, stack in enumerate(Bay.from_observation(observation).stacks) if 1 in stack)


@pytest.mark.parametrize("cost", [travel, travel_of_many, "tests.own_problem:travel"])
def test_the_reward_and_the_total_are_the_users_cost(cost):
    env = gymnasium.make(ID, stacks=(4, 7), cost=cost)
    for seed in range(10):
        total = 0
        for observation, action, reward, info in steps_of(env, seed):
            assert reward == -(1 + 0.5 * abs(action - source_in(observation)))
            total -= reward
            assert info["cost"] == total


def test_a_closed_action_is_masked_and_never_made():
    env = gymnasium.make(ID, stacks=4, tiers=3, allowed=not_next_door)
    _, info = env.reset(options={"bay": Bay([[1, 4, 5], [2], [], [3]], 3)})
    assert info["action_mask"].tolist() == [False, False, True, True]
    observation, reward, _, _, info = env.step(1)
    assert (reward, info["illegal_action"]) == (-2, True)
    assert Bay.from_observation(observation).stacks == ((1, 4), (2,), (5,), (3,))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"cost": lambda _: [1, 2]}, "a value for each of the 8 actions"),
        ({"cost": lambda _: [-1] * 8}, "finite and not negative"),
        ({"cost": lambda _: [np.nan] * 8}, "finite and not negative"),
        ({"cost": lambda _, mask: mask}, "is not a function of"),
        ({"allowed": lambda _: [False] * 8}, "closes every legal action"),
        ({"allowed": lambda _: range(8)}, "True or False"),
        ({"observation": "relativ"}, "relative"),
    ],
)
def test_an_unfit_function_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        list(steps_of(gymnasium.make(ID, **settings), 0))


@pytest.mark.parametrize(
    ("env_id", "settings"),
    [
        (ID, {}),
        (ID, {"window_size": 2.5}),
        (ID, {"cost": travel}),
        (ID, {"observation": "relative"}),
        ("YardUnrestricted-v0", {}),
    ],
)
def test_the_dense_reward_has_the_plain_total(env_id, settings):
    plain = gymnasium.make(env_id, stacks=(3, 6), **settings)
    dense = gymnasium.make(env_id, stacks=(3, 6), dense_reward=True, **settings)
    for seed in range(20):
        totals = [sum(step[2] for step in steps_of(env, seed)) for env in (plain, dense)]
        assert totals[0] == pytest.approx(totals[1])


def test_after_its_first_step_the_dense_reward_charges_just_the_drops_that_bury():
    env = gymnasium.make(ID, stacks=(3, 6), dense_reward=True)
    for seed in range(10):
        for observation, action, reward, _ in list(steps_of(env, seed))[1:]:
            stacks = Bay.from_observation(observation).stacks
            blocker = stacks[source_in(observation)][-1]
            assert reward == -any(rank < blocker for rank in stacks[action])


def test_relative_actions_go_by_how_near_a_stack_leaves_to_the_blocker():
    bay = Bay([[2, 9, 8], [1, 5], [3], [6], [10, 7]], 3)
    env = gymnasium.make(ID, stacks=5, tiers=3, observation="relative").unwrapped
    for action, stack in enumerate([3, 4, 2]):
        observation, info = env.reset(options={"bay": Bay([*bay.stacks[:4], [4, 7]], 3)})
        assert info["action_mask"].tolist() == [True, True, True, False, False]
        space = env.observation_space
        facts = space.parts(observation[None])["places"][0, :3]
        assert facts[:, space.names["places"].index("is_good")].tolist() == [1, -1, -1]
        env.step(action)
        after = Bay.from_observation(env._episodes.out.observations[0])
        assert len(after.stacks[stack]) == len(bay.stacks[stack]) + 1


@pytest.mark.parametrize("env_id", [ID, "YardUnrestricted-v0", "YardAllocation-v0"])
def test_a_relative_environment_passes_the_checker_and_equals_its_batch(env_id):
    check_env(gymnasium.make(env_id, observation="relative").unwrapped, skip_render_check=True)
    env = gymnasium.make(env_id, observation="relative")
    envs = gymnasium.make_vec(env_id, 1, observation="relative")
    seen, _ = envs.reset(seed=3)
    for observation, action, reward, info in steps_of(env, 3):
        assert observation in env.observation_space and not info["illegal_action"]
        assert np.array_equal(observation, seen[0])
        seen, rewards, *_ = envs.step(np.array([action]))
        assert rewards[0] == pytest.approx(reward)


def test_a_subclasses_mask_is_enforced():
    class LastOnly(RelocationEnv):
        def action_masks(self):
            legal = super().action_masks()
            return np.arange(len(legal)) == np.flatnonzero(legal)[-1]

    class LastOfMany(RelocationVectorEnv):
        def action_masks(self):
            return super().action_masks() & (np.arange(4) == 3)

    options = {"bay": Bay([[1, 3, 4], [2], [], []], 3)}
    env, envs = LastOnly(stacks=4, tiers=3), LastOfMany(2, stacks=4, tiers=3)
    assert env.reset(options=options)[1]["action_mask"].tolist() == [False, False, False, True]
    observation, reward, _, _, info = env.step(1)
    assert (reward, info["illegal_action"]) == (-2, True)
    assert Bay.from_observation(observation).stacks[3] == (4,)
    envs.reset(options=options)
    observations, rewards, *_ = envs.step(np.array([1, 3]))
    assert rewards.tolist() == [-2, -1] and np.array_equal(*observations)


@pytest.mark.parametrize(
    ("env_id", "settings"),
    [
        (ID, ROOMY | {"cost": travel_of_many, "allowed": not_next_door, "dense_reward": True}),
        (ID, {"stacks": (4, 8), "observation": "relative"}),
        ("YardUnrestricted-v0", {}),
    ],
)
def test_selected_entries_go_on_as_their_originals(env_id, settings):
    indices = np.array([2, 2, 0, 5, 1, 2])
    envs, twin = (gymnasium.make_vec(env_id, 6, **settings) for _ in range(2))
    for batch in (envs, twin):
        _, info = batch.reset(seed=0)
        seen, _, done, _, info = batch.step(info["action_mask"].argmax(axis=1))
    copies, own_info = envs.select(indices)
    playing = ~done[indices]
    while playing.any():
        assert np.array_equal(copies[playing], seen[indices][playing])
        for key in ("action_mask", "relocations", "repeat_relocations"):
            assert np.array_equal(own_info[key][playing], info[key][indices][playing])
        actions = info["action_mask"].argmax(axis=1)
        seen, rewards, done, _, info = twin.step(actions)
        copies, own_rewards, _, _, own_info = envs.step(actions[indices])
        assert np.array_equal(own_rewards[playing], rewards[indices][playing])
        playing &= ~done[indices]


def test_select_draws_each_copys_hidden_order_anew():
    envs = gymnasium.make_vec(ID, 3000, stacks=5, tiers=3)
    envs.reset(seed=0, options={"bay": Bay([[1, 3], [2, 4], [2, 5], [2, 6], []], 3)})
    envs.select(np.zeros(3000, int))
    observations, *_ = envs.step(np.full(3000, 4))
    called = np.bincount(list(map(source_in, observations)))
    assert called[0] == 0 and all(900 < count < 1100 for count in called[1:])


@pytest.mark.parametrize("indices", [[0], [0, 2], [-1, 0], [0.0, 1.0], "01"])
def test_select_refuses_what_names_no_entries(indices):
    envs = gymnasium.make_vec(ID, 2)
    envs.reset(seed=0)
    with pytest.raises(InputError, match="2 whole numbers"):
        envs.select(indices)
