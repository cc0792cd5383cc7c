"""What other RL libraries and searches need of the environments."""

import copy
from collections import Counter

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from agents import BatchedVecEnv
from yard_env import Bay, BayGenerator, BlockGenerator, FlowGenerator, InputError, named_observation
from yard_lab import solve

SMALL = {
    "YardRelocation-v0": {"stacks": (3, 5), "tiers": (3, 4)},
    "YardUnrestricted-v0": {"stacks": (3, 5), "tiers": (3, 4)},
    "YardAllocation-v0": {"bays": (2, 4), "arrivals": 5},
    "YardOperations-v2": {"bays": (2, 3), "stacks": (2, 3), "tiers": (3, 4), "containers": 12},
}
WINDOWS = Bay([[1, 2, 2], [2, 3, 2], [3, 2], [3]], tiers=3)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("env_id", ["YardRelocation-v0", "YardAllocation-v0"])
def test_a_step_limit_truncates_as_gymnasiums_own_does(env_id, mode):
    settings = {**SMALL[env_id], "max_episode_steps": 4}
    ours = gymnasium.make_vec(env_id, 5, autoreset_mode=mode, **settings)
    theirs = gymnasium.make_vec(env_id, 5, "sync", {"autoreset_mode": mode}, **settings)
    assert ours.autoreset_mode is mode
    _, info = ours.reset(seed=1)
    theirs.reset(seed=1)
    cut_short = 0
    for _ in range(30):
        actions = info["action_mask"].argmax(1)
        *got, info = ours.step(actions)
        np.testing.assert_equal(tuple(got), theirs.step(actions)[:4])
        cut_short += (got[3] & ~got[2]).sum()
    assert cut_short > 5


def test_sb3_hears_of_a_step_limit():
    env = BatchedVecEnv("YardRelocation-v0", 2, max_episode_steps=1)
    env.reset()
    _, _, done, infos = env.step(env.batch.action_masks().argmax(1))
    assert done.all()
    assert [(one["TimeLimit.truncated"], one["episode"]["l"]) for one in infos] == [(True, 1)] * 2


@pytest.mark.parametrize(
    ("env_id", "key", "generator"),
    [
        ("YardRelocation-v0", "bay", BayGenerator),
        ("YardUnrestricted-v0", "bay", BayGenerator),
        ("YardAllocation-v0", "block", BlockGenerator),
        ("YardOperations-v2", "log", FlowGenerator),
    ],
)
def test_a_batch_takes_an_instance_for_each_entry(env_id, key, generator):
    instances = [generator(**SMALL[env_id]).sample(seed) for seed in range(3)]
    batch, one = (
        gymnasium.make_vec(env_id, 3, **SMALL[env_id]),
        gymnasium.make(env_id, **SMALL[env_id]),
    )
    expected = [one.reset(options={key: instance})[0] for instance in instances]
    np.testing.assert_equal(batch.reset(options={key: instances})[0], expected)
    with pytest.raises(InputError, match="each of 3 entries; this list has 2"):
        batch.reset(options={key: instances[:2]})


def test_plain_stacks_are_still_one_bay_for_all_entries():
    batch = gymnasium.make_vec("YardRelocation-v0", 3)
    observations, _ = batch.reset(options={"bay": [[1, 3], [2], []]})
    assert {Bay.from_observation(row).stacks for row in observations} == {((1, 3), (2,), ())}


@pytest.mark.parametrize("env_id", SMALL)
def test_named_parts_fit_their_space_and_lose_nothing(env_id):
    plain = gymnasium.make(env_id, **SMALL[env_id])
    env = named_observation(gymnasium.make(env_id, **SMALL[env_id]), parts=True)
    for seed in range(4):
        (flat, info), (named, _), done = plain.reset(seed=seed), env.reset(seed=seed), False
        while not done:
            assert named in env.observation_space
            np.testing.assert_equal(named["mask"], info["action_mask"])
            values = np.concatenate([part.ravel() for part in named["obs"].values()])
            is_bay = "ranks" in named["obs"]
            shown = np.delete(flat, 2) if is_bay else flat  # A grid needs no stride.
            np.testing.assert_equal(values[values != 0], shown[shown != 0])
            action = named["mask"].argmax()
            flat, _, done, _, info = plain.step(action)
            named = env.step(action)[0]


def test_a_named_batch_names_its_final_observations_too():
    batch = gymnasium.make_vec("YardRelocation-v0", 4, stacks=3, tiers=3, autoreset_mode="SameStep")
    env = named_observation(batch, "rllib")
    (named, _), finals = env.reset(seed=0), []
    for _ in range(10):
        assert named in env.observation_space
        named, _, done, _, info = env.step(named["action_mask"].argmax(1))
        finals += [info["final_obs"][index] for index in np.flatnonzero(done)]
    assert finals
    assert all(Bay.from_observation(final["observations"]).containers == 0 for final in finals)


def test_named_observation_refuses_what_it_cannot_name():
    with pytest.raises(InputError, match="takes a yard environment"):
        named_observation(gymnasium.make("CartPole-v1"))
    with pytest.raises(InputError, match="rllib"):
        named_observation(gymnasium.make("YardRelocation-v0"), "rlib")


def begun(bay, seed):
    env = gymnasium.make("YardRelocation-v0", stacks=5, tiers=4).unwrapped
    return env, env.reset(seed=seed, options={"bay": bay})[0]


def play_out(env):
    """Returns all that is seen when each blocker goes to the first legal stack, and the totals."""
    seen, done = [], False
    while not done:
        observation, _, done, _, info = env.step(env.action_masks().argmax())
        seen.append(observation.tobytes())
    return tuple(seen), info["relocations"], info["repeat_relocations"]


def test_a_fork_depends_on_what_is_seen_and_not_on_the_hidden_order():
    envs = [begun(WINDOWS, seed)[0] for seed in range(12)]
    assert len({play_out(env.fork(7)) for env in envs}) == 1
    assert len({play_out(env) for env in envs}) > 1


def test_forks_end_as_new_episodes_do_and_leave_the_original_alone():
    def after_one_step(seed):
        env, _ = begun(WINDOWS, seed)
        env.step(3)
        return env

    env = after_one_step(0)
    forks = Counter(play_out(env.fork(seed))[1:] for seed in range(600))
    fresh = Counter(play_out(after_one_step(seed))[1:] for seed in range(600))
    assert len(fresh) > 2
    assert all(abs(forks[totals] - fresh[totals]) < 50 for totals in forks | fresh)
    assert play_out(env) == play_out(after_one_step(0))


@pytest.mark.parametrize("env_id", ["YardRelocation-v0", "YardUnrestricted-v0"])
def test_with_a_known_order_a_fork_of_a_batch_entry_plays_as_the_entry_does(env_id):
    batch = gymnasium.make_vec(env_id, 3, **SMALL[env_id])
    batch.reset(seed=0)
    fork = batch.envs[2].fork(0)
    assert play_out(fork) == play_out(batch.envs[2])
    assert fork.stacks == (3, 5)
    assert fork.reset()[0] in batch.single_observation_space


def searched(env, branch):
    """Plays one episode. Each drop is the one whose copy of `env` ends with fewest relocations."""

    def cost(action):
        trial = branch(env)
        _, _, done, _, info = trial.step(action)
        return info["relocations"] if done else play_out(trial)[1]

    done = False
    while not done:
        _, _, done, _, info = env.step(min(np.flatnonzero(env.action_masks()), key=cost))
    return info["relocations"]


def test_search_on_forks_does_not_beat_exact_but_search_on_deep_copies_does():
    bay = Bay([[1, 2, 2], [2], [2], [2]], tiers=3)
    optimum, seeds = solve(bay, "exact").expected_relocations, iter(range(10**6))
    on_forks = [searched(begun(bay, n)[0], lambda env: env.fork(next(seeds))) for n in range(100)]
    on_copies = [searched(begun(bay, n)[0], copy.deepcopy) for n in range(100)]
    margin = 2 * np.std(on_forks) / 10
    assert np.mean(on_forks) > optimum - margin > np.mean(on_copies)
