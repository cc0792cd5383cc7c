from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3.common.vec_env import DummyVecEnv

from agents import BatchedVecEnv
from agents.training.dqn import Step, lambda_costs
from agents.training.learner import Learner, imitate
from yard_env.core.seeds import Purpose
from yard_lab import load_policy
from yard_lab.problems.policies import PolicySpec
from yard_lab.problems.registry import problem_named
from yard_lab.research.evaluation.contest import Contest
from yard_lab.research.training.config import compose_config

BAYS = {"stacks": 6, "tiers": 6}


def learner_for(env, agent, settings, **changes):
    torch.set_num_threads(1)
    config, stage = compose_config({"env": env, "agent": agent}), problem_named(env)
    hyperparameters = replace(config.agent, **{"envs": 64, "batch_size": 128, **changes})
    batch = BatchedVecEnv(stage.env_id, hyperparameters.envs, **settings)
    return Learner(hyperparameters, batch, stage.encoder, 0, "cpu")


@pytest.mark.parametrize("env_id", ["YardRelocation-v0", "YardAllocation-v0"])
def test_the_adapter_equals_sb3s_own_loop(env_id):
    settings = {"stacks": 3, "tiers": 3} | ({"bays": 3} if "Allocation" in env_id else {})
    ours = BatchedVecEnv(env_id, 4, **settings)
    theirs = DummyVecEnv([lambda: gymnasium.make(env_id, **settings)] * 4)
    ours.seed(5), theirs.seed(5)
    assert np.array_equal(ours.reset(), theirs.reset())
    returns, ends = np.zeros(4), 0
    for actions in np.random.default_rng(0).integers(3, size=(80, 4)):
        (*result, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        assert all(map(np.array_equal, result, expected))
        masks = [env.unwrapped.action_masks() for env in theirs.envs]
        assert np.array_equal(ours.env_method("action_masks"), masks)
        returns += result[1]
        for index in np.flatnonzero(result[2]):
            for key in ("terminal_observation", "TimeLimit.truncated"):
                assert np.array_equal(infos[index][key], their_infos[index][key])
            assert infos[index]["episode"]["r"] == pytest.approx(returns[index])
            returns[index], ends = 0, ends + 1
    assert ends > 10


def test_lambda_targets_stop_at_an_end_and_at_exploration():
    def step(least, greedy=True, done=False):
        return Step(None, None, *map(np.array, ([least], [greedy], [-1.0], [done])))

    steps = [step(9), step(8, greedy=False), step(6), step(4, done=True), step(7)]
    targets = lambda_costs(steps, np.array([5.0]), gamma=1.0, trace=0.5)
    assert targets[:, 0].tolist() == [9, 1 + (6 + 3.5) / 2, 1 + (4 + 1) / 2, 1, 6]


@pytest.mark.parametrize("agent", ["dqn", "ppo"])
def test_no_illegal_action_is_ever_tried(agent):
    learner = learner_for("relocation", agent, BAYS, exploration=1.0, search_width=0)
    for _ in range(12):
        learner.train_round(0.0)
    episodes = learner.model.ep_info_buffer
    assert episodes and all(episode["r"] == -episode["l"] for episode in episodes)


@pytest.mark.parametrize(
    ("env", "agent", "changes", "rival"),
    [
        ("relocation", "dqn", {"search_width": 0}, "min-max"),
        ("relocation", "ppo", {}, "min-max"),
        ("relocation", "dqn", {}, "min-max"),
        ("allocation", "dqn", {}, "even"),
        ("allocation", "ppo", {}, "even"),
    ],
)
def test_a_short_training_overtakes_a_rule(env, agent, changes, rival):
    stage, settings = problem_named(env), BAYS if env == "relocation" else {"bays": 12}
    learner = learner_for(env, agent, settings, **changes)
    for done in range(100):
        learner.train_round(done / 100)
    specs = [
        PolicySpec("agent", "weights", weights=learner.network.tensors()),
        stage.resolve(rival),
    ]
    played = Contest(stage, specs).play(stage.cases(settings, 60, Purpose.EVALUATION, 0))
    ours, theirs = np.mean([[outcome.cost for outcome in one.outcomes] for one in played], axis=0)
    assert ours < theirs


def test_dead_units_are_revived_without_changing_a_cost():
    learner = learner_for("relocation", "dqn", BAYS)
    learner.train_round(0.0)
    network, observations = learner.network, learner.model.env.reset()
    tokens = network.encoder.tokens(observations, network.encoder.legal(observations))
    with torch.no_grad():
        network.first.bias[:], network.second.bias[:] = 50, 500
        network.first.bias[:9] = network.second.bias[:9] = -1000
    before = network(tokens)
    network.revive(tokens, learner.model.policy.optimizer)
    assert torch.allclose(network(tokens), before)
    assert (network.first.bias > -1000).all() and (network.second.bias > -1000).all()


def test_a_warm_start_copies_its_teacher():
    env = gymnasium.make("YardRelocation-v0", **BAYS)
    agreement = {
        name: imitate(learner_for("relocation", "dqn", BAYS), env, load_policy(name), 4000, 0)
        for name in ("min-max", "random")
    }
    assert agreement["min-max"] > 0.85 > 0.6 > agreement["random"]
