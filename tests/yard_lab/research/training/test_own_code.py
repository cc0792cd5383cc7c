"""A user's network, reward, wrapper and generator in a run, and runs as models."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load_file

from agents import BatchedVecEnv
from tests.support import QUICK_RUN, SMALL_ENVS
from yard_env import InputError
from yard_lab import load_model, load_policy, save_model
from yard_lab.research.training.config import compose_config

CODE = """
import gymnasium
import torch
from stable_baselines3.common.vec_env import VecEnvWrapper
from torch import nn
from yard_env import BayGenerator, BlockGenerator, FlowGenerator

class Pooling(nn.Module):
    def __init__(self, features):
        super().__init__()
        self.line = nn.Linear(2 * features, 1)

    def forward(self, tokens, items):
        sums = torch.zeros(len(items.bincount()), tokens.shape[1])
        return self.line(torch.cat([tokens, sums.index_add(0, items, tokens)[items] / 20], 1))

def reward(reward, observation, action, next_observation, info):
    return reward - 50 * (action == 1)

class Single(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward - 50 * (action == 1), *rest

class Batch(VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_async(self, actions):
        self.actions = actions
        self.venv.step_async(actions)

    def step_wait(self):
        observations, rewards, *rest = self.venv.step_wait()
        return observations, (rewards - 50 * (self.actions == 1)).astype("f"), *rest

def stacked(env):
    return gymnasium.wrappers.FrameStackObservation(env, 2)

relocation = unrestricted = BayGenerator(5, 4)
allocation = BlockGenerator(3, arrivals=9)
operations = FlowGenerator(2, 3, 3, 20)
"""
TRAIN = f"train {QUICK_RUN} steps=256 agent.round_steps=8 evaluation.baselines=[random]"
STAGES = ["relocation", "unrestricted", "allocation", "operations"]
SMALL = {
    "relocation": "env=relocation",
    "unrestricted": "env=unrestricted",
    "allocation": "env=allocation env.bays=3",
    "operations": "env=operations env.bays=3 env.stacks=3 env.tiers=3 env.containers=20",
}


@pytest.fixture(autouse=True)
def mine(yard, monkeypatch):
    Path("mine.py").write_text(CODE)
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    sys.modules.pop("mine", None)


def weights(run):
    return np.concatenate([one.ravel() for one in load_file(f"{run}/last.safetensors").values()])


@pytest.mark.parametrize(
    ("stage", "agent"), [*zip(STAGES, ["dqn", "dqn", "ppo", "ppo"], strict=True)]
)
def test_own_code_trains_and_is_imported_only_when_named(yard, stage, agent):
    own = f"network=mine:Pooling generator=mine:{stage}"
    trained = yard(f"{TRAIN} {SMALL[stage]} agent={agent} {own} out=run")
    assert trained.status == 0 and "run@mine:Pooling" in trained.err
    del sys.modules["mine"]
    assert "write run@mine:Pooling" in yard(f"evaluate env={stage} policies=run").error
    assert f"add {own}" in yard("train resume=run steps=512").error
    with pytest.raises(InputError, match="network='mine:Pooling'"):
        load_model("run")
    assert "mine" not in sys.modules
    played = f"policies=run@mine:Pooling generator=mine:{stage} reference=random count=4"
    tested = json.loads(Path("run/run.json").read_text())["results"][1]
    assert yard(f"evaluate env={stage} {played} format=json").records[0]["mean"] == tested["mean"]
    before = weights("run")
    assert yard(f"train resume=run steps=512 {own}").status == 0
    assert not np.array_equal(before, weights("run"))
    assert load_model("run", network="mine:Pooling").learn(1).num_timesteps


@pytest.mark.parametrize("stage", STAGES)
def test_a_reward_and_both_kinds_of_wrapper_teach_the_same(yard, stage):
    ways = [
        "agent.search_width=0",
        "reward=mine:reward",
        "wrapper=mine:Single",
        "wrapper=mine:Batch",
    ]
    for number, way in enumerate(ways):
        assert yard(f"{TRAIN} {SMALL[stage]} {way} out={number}").status == 0
    plain, first, *others = map(weights, range(len(ways)))
    assert not np.allclose(plain, first, atol=1e-4)
    assert all(np.allclose(first, other, atol=1e-4) for other in others)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("network=nowhere:Net", "cannot be loaded"),
        ("network=mine:reward", "number of features"),
        ("reward=mine:stacked", "is not a function of (reward, observation"),
        ("wrapper=mine:stacked", "changes the spaces"),
        ("generator=mine:allocation", "gave a Block, not a Bay"),
        ("env=allocation agent.features=stacks", "agent.features for allocation"),
    ],
)
def test_unfit_code_is_refused_and_leaves_no_run(yard, settings, cause):
    assert cause in yard(f"{TRAIN} {settings} out=run").error
    assert not Path("run").exists()


def test_a_sweep_and_a_teacher_must_be_named_again(yard):
    assert yard(f"{TRAIN} -m seed=0,1 reward=mine:reward out=sweep").status == 0
    assert "add reward=mine:reward" in yard("train resume=sweep").error
    assert yard("train resume=sweep reward=mine:reward").status == 0
    record = json.loads(Path("sweep/00_seed-0/run.json").read_text())
    record["config"] |= {"reward": None, "warm_start": "mine:teacher"}
    Path("run").mkdir()
    Path("run/run.json").write_text(json.dumps(record | {"steps": 0, "status": "running"}))
    assert "add warm_start=mine:teacher" in yard("train resume=run").error


@pytest.mark.parametrize("features", ["no_rollout", "stacks"])
def test_a_run_with_fewer_features_plays_as_it_was_tested(yard, features):
    tested = yard(f"{TRAIN} agent.features={features} format=json out=run")
    mix = "env.stacks=[4,10] env.tiers=[4,12] env.fill=[0.7,1.0] env.shape=mixed count=4"
    played = yard(f"evaluate policies=run {mix} format=json")
    assert played.records[-1]["mean"] == tested.records[1]["mean"]
    network = load_model("run").policy.network
    seen = BatchedVecEnv("YardRelocation-v0", 4).reset()
    assert np.allclose(network.action_costs(seen).detach(), network.costs(seen), atol=1e-3)
    heard = [n for n, scale in network.encoder.scales.items() if scale < 1e9]
    assert not any(name.startswith("greedy") for name in heard)


@pytest.mark.parametrize("agent", ["dqn", "ppo"])
@pytest.mark.parametrize(("env_id", "settings"), SMALL_ENVS.items())
def test_a_run_loads_as_a_model_and_learns_on(yard, env_id, settings, agent):
    stage = env_id[4:-3].lower()
    yard(f"{TRAIN} {SMALL[stage]} agent={agent} out=run")
    model, env = load_model("run"), BatchedVecEnv(env_id, 5, **settings)
    seen, masks = env.reset(), np.array(env.env_method("action_masks"))

    def agrees(run):
        actions = model.predict(seen, deterministic=True)[0].tolist()
        return actions == list(map(load_policy(run, stage), seen))

    assert agrees("run")
    assert masks[range(5), model.predict(seen, action_masks=masks)[0]].all()
    save_model(model.learn(256), "on.safetensors")
    assert agrees("on.safetensors") and load_model("on.safetensors").num_timesteps == 256
    best, on = map(load_file, ("run/best.safetensors", "on.safetensors"))
    assert not np.array_equal(best["first.weight"], on["first.weight"])


@pytest.mark.parametrize(
    ("settings", "searches"),
    [
        ({}, True),
        ({"generator": "mine:relocation"}, True),
        ({"reward": "mine:reward"}, False),
        ({"agent.features": "stacks"}, False),
        ({"agent.gamma": "0.9"}, False),
    ],
)
def test_the_default_search_gives_way_to_what_it_would_pass_over(settings, searches):
    assert bool(compose_config(settings).agent.search_width) == searches


def test_a_search_that_is_asked_for_is_never_dropped_in_silence():
    with pytest.raises(InputError, match="needs the built-in"):
        compose_config({"agent.search_width": "4", "reward": "mine:reward"})
