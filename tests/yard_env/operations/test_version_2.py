"""YardOperations-v2: maps and special cargo in the generator, the observation and the mask."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from yard_env import FlowGenerator, InputError, named_observation
from yard_env.operations import observation as fields
from yard_env.operations.cargo import OVERSIZE, REEFER
from yard_lab import load_policy, simulate

SIZE = {"bays": 5, "stacks": 4, "tiers": 4, "containers": 120}
RULED = {"maps": 1, "special_cargo": 0.3, "two_lengths": 0.5, "waves": 1, "relocate": "mixed"}


def episode(env, policy, **reset):
    (observation, info), done, seen, total = env.reset(**reset), False, [], 0.0
    while not done:
        seen.append(observation)
        observation, reward, done, _, info = env.step(policy(observation, info["action_mask"]))
        total += reward
        assert not info["illegal_action"]
    return seen, total, info


def test_the_default_draws_maps_and_special_cargo():
    env = gymnasium.make("YardOperations-v2", **SIZE)
    rules = np.array([fields.split(env.reset(seed=seed)[0]).rules for seed in range(20)])
    assert 0 < rules[:, fields.HAS_MAP].mean() < 1 and rules[:, fields.REEFERS].any()


@pytest.mark.parametrize("dense_reward", [False, True])
def test_an_episode_is_a_replay(dense_reward):
    env = gymnasium.make("YardOperations-v2", **SIZE, dense_reward=dense_reward)
    room_moves = 0
    for seed in range(6):
        flow = FlowGenerator(**SIZE, **RULED).sample(seed)
        _, total, info = episode(
            env, load_policy("least-risk", "operations"), options={"log": flow}
        )
        [one] = simulate(flow, ["least-risk"])
        assert -total == pytest.approx(one.charged_seconds)
        assert info["room_moves"] == one.work.totals["room_moves"]
        room_moves += info["room_moves"]
    assert room_moves


def test_it_begins_with_the_observation_of_version_1():
    flow, policy = FlowGenerator(**SIZE).sample(1), load_policy("dqn", "operations")
    old, new = (
        episode(gymnasium.make(f"YardOperations-v{n}", **SIZE), policy, options={"log": flow})[0]
        for n in (1, 2)
    )
    assert np.array_equal(old, [fields.as_version(one, 1) for one in new])


def test_the_named_parts_show_the_map_and_the_cargo():
    env = gymnasium.make("YardOperations-v2", **SIZE, maps=1, special_cargo=0.5)
    parts = named_observation(env, parts=True).reset(seed=0)[0]["obs"]
    assert parts["areas"].shape == (20, len(fields.AREA)) and parts["cargo"].shape == (20, 4, 3)
    reefers = parts["cargo"][:, :, fields.KINDS].astype(int) & REEFER > 0
    assert reefers.sum() == parts["rules"][fields.REEFERS] > 0
    assert (parts["areas"][reefers.any(1), fields.TAKES].astype(int) & REEFER).all()
    assert np.array_equal(
        parts["cargo"][:, :, fields.KG].sum(1), parts["areas"][:, fields.STACK_KG]
    )


def test_the_new_settings_leave_a_seeds_times_alone():
    plain, ruled = (FlowGenerator(**SIZE, **RULED | more).sample(3) for more in ({"maps": 0}, {}))
    assert np.array_equal(plain.log.departure, ruled.log.departure) and not plain.areas


def test_earlier_versions_say_that_they_keep_no_rules():
    with pytest.raises(InputError, match="maps is a setting of YardOperations-v2"):
        gymnasium.make("YardOperations-v1", maps=1)
    env, flow = gymnasium.make("YardOperations-v1", **SIZE), FlowGenerator(**SIZE).sample(0)
    with pytest.raises(InputError, match="needs YardOperations-v2"):
        env.reset(options={"log": replace(flow, relocate="bay")})
    oversize = flow.log.replacing(kinds=np.full(len(flow.log), OVERSIZE))
    with pytest.warns(UserWarning, match="only YardOperations-v2 keeps"):
        env.reset(options={"log": replace(flow, log=oversize)})
