"""`yard train env=operations`: its two stages, and a run on a user's own log."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from agents.core.checkpoints import PRICER, SHIPPED, read_checkpoint
from agents.operations.corrections import untrained
from tests.support import write_log
from yard_env import FlowGenerator
from yard_env.operations.traffic.sources import LogStretches
from yard_lab.problems.operations.problem import verdict
from yard_lab.research.training.config import compose_config

TRAIN = (
    "train env=operations agent.envs=4 agent.round_steps=32 validations=1 env.containers=100 "
    "env.bays=4 env.stacks=4 env.tiers=4 evaluation.selection_count=2 evaluation.test_count=2 "
    "evaluation.baselines=[levelling] out=run"
)


@pytest.fixture
def flow(yard):
    flow = FlowGenerator(4, 4, 4, 1200, fill=0.5, dwell_hours=40, knows="nothing").sample(1)
    write_log("log.csv", flow)
    return flow


def test_a_run_keeps_its_learned_corrections_in_its_checkpoint(yard):
    assert yard(f"{TRAIN} steps=400 agent.evolution_share=0.5").status == 0
    tensors, about = read_checkpoint(Path("run/last.safetensors"))
    assert about["format_version"] == 7
    assert tensors[f"{PRICER}last.weight"].any()


def test_a_log_run_changes_only_the_shipped_corrections(yard, flow):
    assert yard(f"{TRAIN} steps=200 env.log=log.csv agent=ppo").status == 0
    shipped = read_checkpoint(SHIPPED / "ppo_operations.safetensors").tensors
    ours = read_checkpoint(Path("run/last.safetensors")).tensors
    before = untrained() | shipped
    changed = {name for name in ours if not np.array_equal(ours[name], before[name])}
    assert changed == set(untrained())
    assert np.abs(ours[f"{PRICER}last.weight"] - before[f"{PRICER}last.weight"]).max() < 0.1


def test_the_test_is_one_replay_beside_shipped_dqn(yard, flow):
    shown = yard(f"{TRAIN} steps=0 env.log=log.csv")
    assert "Training did not help" in shown.out and "policies=dqn" in shown.err
    rule, shipped, agent = json.loads(Path("run/run.json").read_text())["results"]
    assert [row["recommended"] for row in (rule, shipped, agent)] == [False, True, False]
    assert agent["crane_hours_vs_dqn"] == 0 and agent["mean"] == shipped["mean"]
    start = np.sort(flow.log.arrival)[int(0.75 * len(flow.log))]
    assert agent["pickups"] == (flow.log.departure >= start).sum()
    low, high = rule["crane_hours_vs_dqn_ci95"]
    assert 0 < low < (rule["crane_seconds"] - shipped["crane_seconds"]) / 3600 < high


@pytest.mark.parametrize(
    ("mean", "ends", "recommended", "words"),
    [
        (90, (-3, -1), True, "helped: the agent takes 10.0% less"),
        (90, (-3, 1), False, "from chance. Use the shipped"),
        (90, None, False, "too short to tell. Use the shipped"),
        (105, (1, 3), False, "did not help: the agent takes 5.0% more"),
    ],
)
def test_the_verdict(mean, ends, recommended, words):
    shipped = {"policy": "dqn", "mean": 100, "turned_away": 0, "sent_away": 0, "containers": 9}
    own = {"policy": "agent", "mean": mean, "recommended": recommended}
    assert words in verdict([shipped, shipped | own | {"crane_hours_vs_dqn_ci95": ends}])


def arriving_in_batches(flow, size):
    arrival = flow.log.arrival[np.arange(len(flow.log)) // size * size]
    write_log("log.csv", replace(flow, log=replace(flow.log, arrival=arrival)))


def test_no_stretch_is_empty_where_many_arrive_at_one_instant(flow):
    arriving_in_batches(flow, 90)
    source = LogStretches("log.csv", containers=20)
    flows = [
        *source.stretches("test", 40),
        *source.replays("selection", 6),
        *source.replays("test"),
    ]
    assert all(((f.log.arrival >= f.start) & (f.log.arrival <= f.end)).any() for f in flows)


def test_a_log_that_cannot_be_cut_says_so(yard, flow):
    arriving_in_batches(flow, 1000)
    assert "at one instant" in yard(f"{TRAIN} env.log=log.csv").error


@pytest.mark.parametrize(
    ("more", "start", "share"),
    [
        ({}, "shipped", 1.0),
        ({"start_from": "null"}, None, 0.5),
        ({"agent.hidden": "32"}, None, 0.5),
        ({"warm_start": "by-group"}, None, 0.5),
        ({"reward": "mine:reward"}, None, 0.0),
    ],
)
def test_the_defaults_give_way(flow, more, start, share):
    config = compose_config({"env": "operations", "env.log": "log.csv", **more})
    assert (config.start_from, config.agent.evolution_share) == (start, share)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("env=relocation start_from=shipped", "needs a running block"),
        ("env=operations start_from=shipped agent.hidden=32", "agent.hidden=64"),
        ("env=operations start_from=shiped", "Did you mean 'shipped'"),
        ("env=operations agent.evolution_share=0.5 reward=mine:reward", "built-in network and"),
        ("env=operations agent.evolution_share=2", "evolution_share"),
    ],
)
def test_what_cannot_be_had_is_refused(yard, settings, message):
    assert message in yard(f"train {settings}").error
