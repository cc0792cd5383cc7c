"""The agents that see the observation alone."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch

from agents.core.checkpoints import Checkpoint, read_checkpoint, save_checkpoint
from agents.raw.attention import AttentionNetwork, ranks_in
from agents.raw.attention_ppo import step_back
from tests.support import QUICK_RUN
from yard_env import Bay, BayGenerator
from yard_lab import evaluate, load_model, load_policy, save_model
from yard_lab.research.training.config import compose_config
from yard_lab.research.training.models import new_learner
from yard_lab.research.training.run_folder import RunFolder

SMALL = {
    "relocation": "env.stacks=[3,4] env.tiers=4",
    "relocation_windows": "env.stacks=4 env.tiers=4",
    "unrestricted": "env.stacks=[3,4] env.tiers=3",
    "allocation": "env.bays=[2,4] evaluation.baselines=[even]",
    "operations": "env.bays=[2,3] env.stacks=3 env.tiers=3 env.containers=20",
}
RUNS = [(env, agent) for env in SMALL for agent in ("plain_ppo", "plain_dqn")]
RUNS += [("relocation", "attention"), ("relocation_windows", "attention")]
OTHER_FORMS = [
    ("relocation", "plain_ppo agent.observation=raw"),
    ("relocation", "plain_dqn agent.observation=raw"),
    ("relocation", "attention agent.search_width=0"),
    ("relocation", "attention agent.search_width=3"),
]


@pytest.mark.parametrize(("env", "agent"), RUNS + OTHER_FORMS)
def test_a_run_resumes_and_plays_as_its_model_does(yard, env, agent):
    first = yard(f"train env={env} agent={agent} {SMALL[env]} {QUICK_RUN} steps=512 out=run")
    assert first.status == 0, first.err
    rows = yard("train resume=run steps=1024 format=json").records
    assert rows[-1]["policy"] == "agent"
    assert json.loads(Path("run/run.json").read_text())["steps"] == 1024

    config, model = RunFolder.open(Path("run")).config, load_model("run")
    save_model(model, "saved.safetensors")
    policy = load_policy("saved.safetensors", config.stage)
    form = {"observation": "relative"} if config.agent.observation == "relative" else {}
    raw = gymnasium.make(config.problem.env_id, **config.env)
    shown = gymnasium.make(config.problem.env_id, **config.env, **form)
    (observation, info), (seen, own_info), done = raw.reset(seed=0), shown.reset(seed=0), False
    while not done:
        masks = {} if "plain_dqn" in agent else {"action_masks": own_info["action_mask"]}
        action = model.predict(seen, deterministic=True, **masks)[0]
        seen, own_reward, _, _, own_info = shown.step(action)
        observation, reward, done, _, info = raw.step(policy(observation, info["action_mask"]))
        assert reward == own_reward
        assert np.array_equal(observation, shown.unwrapped._episodes.out.observations[0])


@pytest.mark.parametrize(("env", "agent"), RUNS)
def test_training_plays_no_illegal_action(env, agent):
    settings = dict(word.split("=") for word in f"{SMALL[env]} {QUICK_RUN}".split())
    # A search takes no steps in the environment.
    settings |= {"agent.search_width": "0"} if agent == "attention" else {}
    learner = new_learner(compose_config(settings | {"env": env, "agent": agent}), 0)
    illegal = []

    def note(variables, _):
        illegal.extend(info["illegal_action"] for info in variables["infos"])
        return True

    learner.model.learn(600, callback=note)
    assert len(illegal) >= 600 and not any(illegal)


def test_plain_dqns_targets_count_legal_actions_alone():
    model = new_learner(compose_config({"agent": "plain_dqn"}), 0).model
    values = model.q_net_target(torch.as_tensor(model.env.reset()))
    assert np.array_equal(values > -1e6, model.env.env_method("action_masks"))


def test_a_plain_agent_refuses_a_larger_bay_and_damaged_weights(yard):
    yard(f"train agent=plain_ppo {SMALL['relocation']} {QUICK_RUN} steps=0 out=run")
    assert yard("evaluate policies=run sizes=3x3 count=2").status == 0
    assert "larger than any that the plain_ppo agent" in yard("evaluate policies=run count=2").err
    tensors, about = read_checkpoint(Path("run/best.safetensors"))
    assert about["format_version"] == 6
    save_checkpoint(Path("cut.safetensors"), Checkpoint(dict(list(tensors.items())[2:]), about))
    assert (
        "cut.safetensors: the weights are damaged" in yard("evaluate policies=cut.safetensors").err
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("env=allocation agent=attention", "agent=attention does not apply to allocation"),
        ("env=relocation_windows agent=attention agent.search_width=1", "under time windows"),
        ("env=operations agent=plain_ppo agent.observation=relative", "does not apply"),
        ("agent=attention warm_start=dqn", "warm_start= applies to agent=dqn and agent=ppo"),
    ],
)
def test_what_does_not_apply_is_refused(yard, settings, message):
    assert message in yard(f"train {settings}").err
    assert not Path("runs").exists()


def scores(network, bay, **size):
    observation, _ = gymnasium.make("YardRelocation-v0", **size).reset(options={"bay": bay})
    logits, values = network(torch.as_tensor(observation[None]))
    return logits[0, : len(bay.stacks)], values.sum()


@pytest.mark.parametrize("seed", range(4))
def test_attention_depends_on_neither_padding_nor_the_stacks_order(seed):
    torch.manual_seed(seed)
    network, bay = AttentionNetwork(16), BayGenerator(5, 4, shape="ragged").sample(seed)
    logits, value = scores(network, bay, stacks=5, tiers=4)
    mirrored, same = scores(network, Bay(bay.stacks[::-1], 4), stacks=9, tiers=7)
    torch.testing.assert_close((mirrored.flip(0), same), (logits, value))
    assert len(logits.unique()) > 1


@pytest.mark.parametrize("seed", range(5))
def test_stepping_back_charges_each_container_its_own_drops(seed):
    env, rng = gymnasium.make("YardRelocation-v0", stacks=4, tiers=5), np.random.default_rng(seed)
    (observation, info), done, steps = env.reset(seed=seed), False, []
    first = Bay.from_observation(observation).stacks
    drops, total = np.zeros(1 + sum(map(len, first))), sum(map(len, first))
    while not done:
        stacks = Bay.from_observation(observation).stacks
        gone = total - sum(map(len, stacks))
        drops[gone + next(stack[-1] for stack in stacks if 1 in stack)] += 1
        steps.append((observation, rng.choice(np.flatnonzero(info["action_mask"]))))
        observation, _, done, _, info = env.step(steps[-1][1])
    ranks = ranks_in(torch.as_tensor(steps[0][0][None]))
    values = torch.zeros_like(ranks)
    for observation, action in reversed(steps):
        before = torch.as_tensor(observation[None])
        values = step_back(values, before, torch.tensor([action]), torch.tensor([-1.0]))
    assert np.array_equal(-values, drops[ranks.long().numpy()])


def test_the_shipped_attention_beats_min_max_also_on_a_size_that_it_never_saw():
    bays = [BayGenerator(*size).sample(seed) for size in [(7, 8), (14, 8)] for seed in range(60)]
    for row in evaluate(bays, ["attention"], reference="min-max"):
        assert row["difference_ci95"][1] < 0


def test_attention_teaches_itself_to_beat_the_papers_rule(yard):
    small = "env.stacks=6 env.tiers=5"
    quick = "validations=1 evaluation.selection_count=4 evaluation.test_count=300 agent.envs=64"
    rows = yard(f"train agent=attention {small} {quick} steps=20000 format=json").records
    own_bays = next(row for row in rows if row["policy"] == "agent")
    assert own_bays["reference"] == "six-rule" and own_bays["difference_ci95"][1] < 0


def test_attentions_default_search_gives_way_to_time_windows():
    assert compose_config({"agent": "attention"}).agent.search_width == 1
    assert compose_config({"agent": "attention", "env.window_size": "2"}).agent.search_width == 0


def test_the_beam_improves_on_attention_and_takes_a_run_as_its_guide(yard):
    bays = [BayGenerator(7, 8).sample(seed) for seed in range(40)]
    row = evaluate(bays, ["attention-beam"], reference="attention", width=4)[-1]
    assert row["difference_ci95"][1] < 0
    yard(f"train agent=attention {SMALL['relocation']} {QUICK_RUN} steps=0 out=run")
    line = "evaluate policies=attention-beam sizes=7x8 count=10 width=1 format=json"
    assert yard(f"{line} guide=run").records[0]["mean"] > yard(line).records[0]["mean"]
    yard(f"train agent=dqn {QUICK_RUN} steps=0 out=other")
    assert "a run of agent=attention" in yard(f"{line} guide=other").error
