"""YardOperations-v2: maps and special cargo in the generator, the observation and the mask."""

import gymnasium
import numpy as np
import pytest

from tests.support import PLAIN_BLOCK
from yard_env import FlowGenerator, named_observation
from yard_env.operations.model.cargo import REEFER
from yard_env.operations.model.observation import named_parts, split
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
    rules = np.array([split(env.reset(seed=seed)[0]).rules for seed in range(20)])
    assert 0 < rules["has_map"].mean() < 1 and rules["reefers"].any()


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


def test_the_named_parts_show_the_map_and_the_cargo():
    env = gymnasium.make("YardOperations-v2", **SIZE, maps=1, special_cargo=0.5)
    parts = named_observation(env, parts=True).reset(seed=0)[0]["obs"]
    assert parts["areas"].shape == (20, 8) and parts["cargo"].shape == (20, 4, 3)
    # In the manual's order.
    kinds, kg, _ = parts["cargo"].transpose(2, 0, 1)
    _, takes, *_, stack_kg = parts["areas"].T
    reefers = kinds.astype(int) & REEFER > 0
    assert reefers.sum() == parts["rules"][4] > 0
    assert (takes[reefers.any(1)].astype(int) & REEFER).all()
    assert np.array_equal(kg.sum(1), stack_kg)


def test_the_new_settings_leave_a_seeds_times_alone():
    plain, ruled = (FlowGenerator(**SIZE, **RULED | more).sample(3) for more in ({"maps": 0}, {}))
    assert np.array_equal(plain.log.departure, ruled.log.departure) and not plain.areas


@pytest.mark.filterwarnings("ignore:.*out of date")
@pytest.mark.parametrize("version", [0, 1])
def test_an_earlier_version_names_the_current_one(version):
    with pytest.raises(gymnasium.error.DeprecatedEnv, match="YardOperations-v2"):
        gymnasium.make(f"YardOperations-v{version}")


def test_the_rules_and_the_cranes_can_be_switched_off():
    drawn = gymnasium.make("YardOperations-v2", **SIZE, **PLAIN_BLOCK)
    for seed in range(20):
        assert not named_parts(drawn.reset(seed=seed)[0])["rules"][1:].any()
