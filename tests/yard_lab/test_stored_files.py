"""The files of earlier releases still open. They wrote these fixtures; never write them anew."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from agents import TokenActorCritic, TokenDQNPolicy, action_features
from yard_env import FlowGenerator, read_flow
from yard_lab import load_model
from yard_lab.problems.registry import problem_named
from yard_lab.research.training.run_folder import RunFolder
from yard_lab.research.training.validation import final_test, start_validator

FIXTURES = Path(__file__).parents[1] / "fixtures"
SMALL_BLOCK = "env.bays=3 env.stacks=3 env.tiers=3 env.containers=20"


@pytest.fixture(autouse=True)
def stored(yard):
    shutil.copytree(FIXTURES / "format_2", ".", dirs_exist_ok=True)


def contents(path):
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize(
    ("env", "cases", "later"),
    [
        ("unrestricted", "", None),
        ("operations", SMALL_BLOCK, None),
        ("operations", SMALL_BLOCK, "format_3/two_stages"),
        ("operations", SMALL_BLOCK, "format_4/more_corrections"),
        ("relocation", "", "format_4/attention"),
        ("relocation", "sizes=3x3", "format_4/plain_ppo"),
        ("relocation", "sizes=3x3", "format_4/plain_dqn"),
        ("unrestricted", "", "format_4/proposer"),
        ("relocation", "sizes=3x3", "format_5/relative"),
        ("relocation", "", "format_5/muon"),
        ("operations", SMALL_BLOCK, "format_5/pricer"),
    ],
)
def test_a_run_plays_as_it_did_and_goes_on(yard, env, cases, later):
    if later:
        shutil.copytree(FIXTURES / later, env, dirs_exist_ok=True)
    recorded = [row for row in contents(f"{env}/run.json")["results"] if row["policy"] == "agent"]
    assert yard(f"train resume={env} format=json").records[-1]["mean"] == recorded[-1]["mean"]
    # A finished run only prints its stored results, so its weights are also played again.
    run = RunFolder.open(Path(env))
    validator = start_validator(run.config, has_the_machine=False)
    replayed = final_test(run.config, run.load("best").tensors, validator)
    means = [row["mean"] for row in replayed if row["policy"] == "agent"]
    assert means == pytest.approx([row["mean"] for row in recorded])
    assert yard(f"evaluate env={env} policies={env} count=2 {cases}").status == 0
    assert yard(f"train resume={env} steps=1024").status == 0
    assert contents(f"{env}/run.json")["steps"] >= 1024


def test_a_saved_model_plays_and_learns_on(yard):
    [plan] = yard("solve bay.dat restricted=false policy=model.safetensors format=json").records
    assert plan["relocations"] >= plan["lower_bound"] > 0
    model = load_model("model.safetensors")
    assert model.num_timesteps == 128 < model.learn(128, reset_num_timesteps=False).num_timesteps


def test_a_blocks_results_resume(yard):
    whole = yard("evaluate resume=operations.jsonl format=json").records
    assert whole[0]["mean"] == pytest.approx((4100.6 + 3565.6) / 2)
    lines = Path("operations.jsonl").read_text().splitlines(keepends=True)
    Path("cut.jsonl").write_text("".join(lines[:-1]))
    resumed = yard("evaluate resume=cut.jsonl format=json").records
    assert [row["mean"] for row in resumed] == pytest.approx([row["mean"] for row in whole])


def test_a_blocks_inventory_keeps_what_is_known():
    flow = read_flow(None, "block.json")
    assert (flow.bays, flow.stacks, flow.tiers) == (1, 2, 3)
    assert sorted(flow.log.names) == ["A2", "A3", "A4"]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("moves_ahead.json", "solve bay.dat restricted=false policy=exact"),
        ("block_moves.json", "simulate log.csv bays=1 stacks=2 tiers=3 policies=levelling"),
    ],
)
def test_work_lists_keep_their_fields(yard, name, line):
    assert yard(f"{line} out=new.json").status == 0
    pairs = zip(contents(name)["moves"], contents("new.json")["moves"], strict=True)
    assert all(old.items() <= new.items() for old, new in pairs)


@pytest.mark.parametrize("name", ["two_blocks", "packed"])
def test_an_inventory_of_two_blocks_opens_whole(name):
    names = [read_flow(None, f"inventories/{name}.csv", block=block).log.names for block in "AB"]
    assert names == [["A1", "NEW1", "A2"], ["B1", "B2"]]


def test_an_inventory_of_even_bays_keeps_its_three():
    assert list(read_flow(None, "inventories/even_bays.csv").labels.bays.values()) == [
        "02",
        "06",
        "10",
    ]


def test_the_files_of_the_third_release_open(yard):
    shutil.copytree(FIXTURES / "format_3", "third")
    flow = read_flow(None, "third/block.json", block="K")
    assert (flow.size, flow.two_lengths, sorted(flow.log.names)) == ("3x2x3", True, ["N", "P", "Q"])
    row = yard("evaluate resume=third/operations.jsonl format=json").records[0]
    _, *cases = map(json.loads, Path("third/operations.jsonl").read_text().splitlines())
    assert row["mean"] == pytest.approx(sum(case["outcomes"][0]["cost"] for case in cases) / 2)
    assert row["mean"] > row["crane_seconds"]


def test_the_classes_that_a_users_saved_model_names_still_open():
    """Stable-Baselines3 pickles a model's spaces and its policy's class into the user's file."""
    stored = pickle.loads((FIXTURES / "format_4/model_parts.pickle").read_bytes())
    assert stored.pop("policies") == [TokenActorCritic, TokenDQNPolicy]
    for env_id, (settings, actions, plain, rows) in stored.items():
        env = gymnasium.make(env_id, **settings)
        assert (actions, plain) == (env.action_space, env.observation_space)
        observation, _ = env.reset(seed=0)
        expected, _ = action_features(env).reset(seed=0)
        assert np.array_equal(rows.of(observation[None])[0], expected)
    assert len(stored) == 4


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({}, "2fac968b"),
        ({"crane": "rtg", "cranes": 2}, "8755a6eb"),
        ({"maps": 1, "relocate": "bay"}, "ca7caa2a"),
    ],
)
def test_stored_results_still_know_their_flows(settings, key):
    """The keys are those that commit 8953a3e wrote for the same flow."""
    flow = FlowGenerator(containers=30, **settings).sample(0)
    # Drawn times may differ in their last bit between processors, so the log is left out.
    flow = replace(flow, log=flow.log.rows(np.arange(0)), start=0.0, end=1.0)
    assert problem_named("operations").key(flow) == key
