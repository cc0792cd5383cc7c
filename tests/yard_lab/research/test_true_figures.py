"""Figures that could be wrong without any error, each against its right value."""

from pathlib import Path
from statistics import fmean, stdev

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from agents import BatchedVecEnv
from tests.support import QUICK_RUN, SWEEP, save
from yard_env import Bay, BayGenerator, Block, InputError, named_observation
from yard_lab import evaluate, load_model, measure_rehandles, plan, sb3_policy, solve

ID = "YardRelocation-v0"
SIZE = {"stacks": 5, "tiers": 4}
BAYS = [BayGenerator(**SIZE).sample(seed) for seed in range(15)]
BRIEF = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}


def batch(**settings):
    return BatchedVecEnv(ID, 1, **SIZE, **settings)


def costs_of(policy, **settings):
    return evaluate(BAYS, [policy], per_instance=True, **settings)[0]["costs"]


def in_its_environment(model, choose):
    env, costs = model.get_env(), []
    env.training = False
    for bay in BAYS:
        env.set_options({"bay": bay})
        seen, done, is_start = env.reset(), [False], True
        while not done[0]:
            action = choose(seen, np.stack(env.env_method("action_masks")), is_start)
            (seen, _, done, infos), is_start = env.step(action), False
        costs.append(infos[0]["relocations"])
    return costs


@pytest.mark.parametrize(
    ("policy", "make"),
    [
        ("MlpPolicy", lambda: VecNormalize(batch())),
        ("MlpPolicy", lambda: VecFrameStack(batch(), 3)),
        ("MlpPolicy", lambda: VecNormalize(VecFrameStack(batch(observation="relative"), 2))),
        ("MlpPolicy", lambda: batch(observation="relative", dense_reward=True)),
        (
            "MultiInputPolicy",
            lambda: DummyVecEnv([lambda: named_observation(gymnasium.make(ID, **SIZE))]),
        ),
    ],
)
def test_a_wrapped_model_scores_as_in_its_own_environment(policy, make):
    model = MaskablePPO(policy, make(), **BRIEF).learn(64)
    expected = in_its_environment(
        model, lambda seen, masks, _: model.predict(seen, action_masks=masks, deterministic=True)[0]
    )
    assert costs_of(sb3_policy(model)) == expected


@pytest.mark.parametrize("wrap", [VecNormalize, lambda env: VecFrameStack(env, 3)])
def test_a_model_that_is_loaded_without_its_wrappers_is_refused(tmp_path, wrap):
    model = MaskablePPO("MlpPolicy", wrap(batch()), **BRIEF).learn(64)
    model.save(tmp_path / "model")
    with pytest.raises(InputError, match="env=env"):
        sb3_policy(MaskablePPO.load(tmp_path / "model"))
    reloaded = MaskablePPO.load(tmp_path / "model", env=model.get_env())
    assert costs_of(sb3_policy(reloaded)) == costs_of(sb3_policy(model))


def test_a_recurrent_model_keeps_its_memory_through_a_bay_and_no_longer():
    model = RecurrentPPO("MlpLstmPolicy", batch(), **BRIEF)
    blank = (torch.zeros(model.policy.lstm_hidden_state_shape),) * 2
    memory = [blank]

    def choose(seen, masks, is_start):
        state = blank if is_start else memory[-1]
        odds, state = model.policy.get_distribution(torch.as_tensor(seen), state, torch.zeros(1))
        memory.append(state)
        return np.where(masks, odds.distribution.logits.detach(), -np.inf).argmax(axis=1)

    assert costs_of(sb3_policy(model)) == in_its_environment(model, choose)


def test_dqns_target_counts_the_cost_that_a_time_limit_cuts_off():
    model = load_model("dqn", DummyVecEnv([lambda: gymnasium.make(ID, max_episode_steps=3)] * 8))
    targets = np.concatenate([sample.targets for sample in model.learn(600)._samples])
    whole = evaluate([BayGenerator().sample(seed) for seed in range(200)], ["dqn"])[0]["mean"]
    # One move has been made on average, and no three moves come near a bay's end.
    assert targets.mean() == pytest.approx(whole - 1, abs=1.5) and targets.min() > 10


def test_samples_replay_a_random_policy_where_the_order_is_known():
    def coin(observation, mask):
        return rng.choice(np.flatnonzero(mask))

    rng = np.random.default_rng(0)
    bay = Bay([[1, 3], [2], []], 3)  # The blocker moves again if it is put on 2.
    for policy in ("random", coin):
        assert evaluate([bay], [policy], samples=400)[0]["mean"] == pytest.approx(1.5, abs=0.1)
        assert solve(bay, policy, samples=400).expected_relocations == pytest.approx(1.5, abs=0.1)


def test_random_moves_any_container_where_any_may_move():
    assert sum(solve(bay, "random", restricted=False).moves_ahead > 0 for bay in BAYS) > 10


def test_a_runs_last_table_has_the_true_gap(yard):
    rows = yard(f"train {QUICK_RUN} steps=0 format=json").records
    paper = [row for row in rows if row["group"] == "8x5"]
    assert {row["gap_to"] for row in paper} == {"optimum"}
    assert 0 <= min(row["gap_percent"] for row in paper) < 2


@pytest.mark.parametrize("agent", ["dqn", "dqn agent.search_width=0", "plain_dqn"])
def test_dqn_logs_its_returns_values_and_gradients(yard, agent):
    quick = QUICK_RUN.replace("validations=2", "validations=4")
    assert yard(f"train agent={agent} {quick} steps=8000 device=auto out=run").status == 0
    events = EventAccumulator("run/tensorboard/agent").Reload()
    for tag in ("rollout/episode_return", "train/q_value", "train/gradient_norm"):
        assert len(events.Scalars(tag)) >= 3


def test_a_defaults_list_finds_its_configs_in_the_users_folder(yard):
    for group in ("agent", "experiment"):
        Path("conf", group).mkdir(parents=True)
    save("conf/agent/wide.yaml", "defaults: [ppo]", "hidden: 77")
    save("conf/experiment/mine.yaml", "# @package _global_", "defaults: [{override /agent: wide}]")
    assert "hidden: 77" in yard("train --config-dir conf experiment=mine --cfg job").out


def test_stage_one_goes_by_what_a_policy_really_digs(yard):
    table = measure_rehandles("min-max", 4, 3)
    line = "evaluate env=allocation policies=exact count=5 env.stacks=4 env.tiers=3 format=json"
    by_name, by_table, usual = (
        yard(line, *setting).records[0]["mean"]
        for setting in (["env.rehandles=min-max"], [f"env.rehandles={table}"], [])
    )
    assert by_name == pytest.approx(by_table) and by_name < usual
    total = plan(Block([2, 0, 5], 14, 4, 3), "exact", "min-max", rehandles="min-max", seeds=300)[-1]
    assert total["relocations"] == pytest.approx(total["expected_rehandles"], rel=0.15)


def test_each_instances_cost_is_in_its_place():
    bays = [BayGenerator(stacks, 4).sample(seed) for seed in range(5) for stacks in (3, 5)]
    narrow, wide, every = evaluate(bays, ["min-max"], per_instance=True)
    assert every["costs"] == [solve(bay, "min-max").relocations for bay in bays]
    assert (narrow["costs"], wide["costs"]) == (every["costs"][::2], every["costs"][1::2])
    assert "costs" not in evaluate(bays, ["min-max"])[0]


def test_a_sweep_is_a_policy_with_an_interval_across_its_seeds(yard):
    yard(f"{SWEEP} out=sweep")
    runs = sorted(Path("sweep").glob("0*"))
    bays = [BayGenerator(6, 7).sample(seed) for seed in range(20)]
    means = [row["mean"] for row in evaluate(bays, runs)[:4]]
    pools = evaluate(bays, ["sweep"])[:2]
    assert [row["policy"] for row in pools] == ["sweep agent=ppo", "sweep agent=dqn"]
    for row, own in zip(pools, (means[:2], means[2:]), strict=True):
        half = 12.706 * stdev(own) / 2**0.5
        assert (row["seeds"], row["mean"]) == (2, pytest.approx(fmean(own)))
        assert row["ci95"] == pytest.approx((fmean(own) - half, fmean(own) + half), rel=1e-4)
    assert "across their seeds" in " ".join(yard("evaluate policies=sweep count=5").out.split())
    assert "nothing but seed" in yard("evaluate reference=sweep count=5").error
    with pytest.raises(InputError, match="name one of its runs"):
        solve(bays[0], "sweep")


def test_a_sweep_as_the_reference_brings_its_luck_and_never_hides_a_name(yard):
    yard(f"train -m {QUICK_RUN} steps=512 seed=0,1 out=min-max")
    bays = [BayGenerator(6, 7).sample(seed) for seed in range(20)]
    rule, pool = evaluate(bays, ["min-max", "./min-max"], reference="./min-max")[:2]
    assert "seeds" not in rule and pool["difference_ci95"] == (0, 0)
    assert np.ptp(rule["difference_ci95"]) == pytest.approx(np.ptp(pool["ci95"]))
    assert np.ptp(pool["ci95"]) > 0
