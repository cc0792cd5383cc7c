"""Both batches beside the libraries' own vector environments, field by field."""

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from agents import BatchedVecEnv
from tests.support import SMALL_ENVS
from yard_env import InputError

every_env = pytest.mark.parametrize(("env_id", "settings"), SMALL_ENVS.items())


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for key in theirs.keys() - {"t"}:  # An episode's "t" is the clock.
            # Where Gymnasium has nothing to report, ours still holds the entry's true state.
            rows = theirs.get(f"_{key}", ()) if isinstance(theirs[key], np.ndarray) else ()
            assert_same(*(one[key][rows] if len(rows) else one[key] for one in (ours, theirs)))
    elif isinstance(theirs, list | tuple) or getattr(theirs, "dtype", None) == np.object_:
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert type(ours) is type(theirs)
        np.testing.assert_array_equal(ours, theirs, strict=True)


@every_env
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_gymnasium_batch(env_id, settings, mode):
    ours = gymnasium.make_vec(env_id, 3, autoreset_mode=mode, **settings)
    theirs = gymnasium.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **settings)
    assert_same(ours.reset(seed=5), theirs.reset(seed=5))
    assert ours.np_random_seed == theirs.np_random_seed == (5, 6, 7)
    ended = 0
    for step in range(60):
        actions = theirs.action_space.sample(ours.action_masks())
        assert ours.action_masks()[range(3), actions].all()
        assert_same(result := ours.step(actions), theirs.step(actions))
        ended += result[2].sum()
        if step % 25 == 3:
            which = np.array([False, True, False])
            assert_same(*(env.reset(options={"reset_mask": which}) for env in (ours, theirs)))
    assert ended


def both_for_sb3(env_id, settings):
    ours = BatchedVecEnv(env_id, 3, **settings)
    theirs = DummyVecEnv([lambda: Monitor(gymnasium.make(env_id, **settings))] * 3)
    ours.seed(5), theirs.seed(5)
    return ours, theirs


@every_env
def test_the_sb3_batch(env_id, settings):
    ours, theirs = both_for_sb3(env_id, settings)
    assert_same(ours.reset(), theirs.reset())
    rng, ended = np.random.default_rng(0), 0
    for _ in range(60):
        actions = rng.integers(ours.action_space.n, size=3)
        assert_same(result := ours.step(actions), theirs.step(actions))
        assert_same(ours.reset_infos, theirs.reset_infos)
        assert_same(*(env.env_method("action_masks", indices=[2, 0]) for env in (ours, theirs)))
        ended += result[2].sum()
    assert ended
    for name in ("action_space", "observation_space", "np_random_seed", "stacks", "render_mode"):
        assert ours.get_attr(name, 1) == theirs.get_attr(name, 1)
    assert_same(*(env.env_method("reset", seed=9, indices=1) for env in (ours, theirs)))
    assert_same(ours.step(actions), theirs.step(actions))
    assert not ours.has_attr("nonsense")


def test_evaluation_under_normalisation_reports_true_returns():
    class First:
        def predict(self, observations, **_):
            return np.zeros(len(observations), int), None

    ours, theirs = both_for_sb3("YardRelocation-v0", {})
    assert evaluate_policy(First(), VecNormalize(ours), 6) == evaluate_policy(First(), theirs, 6)


@every_env
def test_set_attr_makes_a_curriculum(env_id, settings):
    env = BatchedVecEnv(env_id, 3, **settings)
    env.set_attr("stacks", 2, indices=[0, 2])
    column = {"YardAllocation-v0": 2, "YardOperations-v2": 1}.get(env_id, 0)
    assert env.reset()[:, column].tolist() == env.get_attr("stacks") == [2, 3, 2]
    with pytest.raises(InputError, match="does not fit"):
        env.set_attr("stacks", 9)
    with pytest.raises(InputError, match="is fixed"):
        env.set_attr("illegal_penalty", 9)
    single = gymnasium.make(env_id, **settings)
    single.set_wrapper_attr("stacks", 2)
    observation, info = single.reset(seed=0)
    assert observation[column] == 2 and info["action_mask"].dtype == bool
    assert all(
        info["action_mask"][single.action_space.sample(info["action_mask"])] for _ in range(9)
    )
