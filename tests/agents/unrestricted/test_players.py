from statistics import fmean

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings

from agents.relocation.features import sketchpad
from agents.relocation.features_ahead import SCALES, describe_ahead
from agents.unrestricted.players import Greedy, Planner
from tests.oracles import unrestricted_optimum
from tests.support import bays, senseless_value
from yard_env import BayGenerator, InputError
from yard_lab import load_policy, solve


@settings(max_examples=150)
@given(bays(stacks=20, tiers=8, containers=90))
def test_the_features_play_the_same_rule_as_jzw(bay):
    sketch = describe_ahead(sketchpad(len(bay.stacks), bay.tiers, len(SCALES)), bay.layout())
    assert sketch.upper_bound == solve(bay, "jzw", restricted=False).relocations


@given(bays(stacks=4, tiers=4, containers=9))
def test_play_ends_and_bounds_hold_whatever_the_guide(bay):
    value, best = (
        senseless_value(SCALES, bay.containers),
        unrestricted_optimum(bay.stacks, bay.tiers),
    )
    assert len(Greedy(value).solve(bay).drops) >= best
    plan = Planner(value, 0, width=2).solve(bay)
    assert plan.lower_bound <= best <= len(plan.drops)
    plan = Planner(value, 3600, None).solve(bay)
    assert plan.lower_bound == best == len(plan.drops)


def test_the_shipped_agents_beat_the_rule_and_the_restricted_planner():
    samples = [BayGenerator(7, 8).sample(seed) for seed in range(20)]

    def mean(policy, restricted=False, **effort):
        return fmean(solve(b, policy, restricted=restricted, **effort).relocations for b in samples)

    assert mean("planner", width=10) < mean("dqn") < mean("planner", True, width=10)
    assert mean("ppo") < mean("jzw")


@pytest.mark.parametrize(
    "name", ["six-rule", "look-ahead", "jzw", "glah", "dqn", "planner", "exact"]
)
def test_a_loaded_policy_plays_its_plan_and_keeps_to_a_mask(name):
    bay, env = BayGenerator(4, 5).sample(3), gymnasium.make("YardUnrestricted-v0", stacks=6)
    policy = load_policy(name, "unrestricted", width=3)
    observation, info = env.reset(options={"bay": bay})
    narrowed = info["action_mask"].copy()
    narrowed[policy(observation)] = False
    assert narrowed[policy(observation, narrowed)]
    with pytest.raises(InputError, match="closes every legal action"):
        policy(observation, np.zeros_like(narrowed))
    done = False
    while not done:
        observation, _, done, _, info = env.step(policy(observation, info["action_mask"]))
        assert not info["illegal_action"]
    assert info["relocations"] == solve(bay, name, restricted=False, width=3).relocations
