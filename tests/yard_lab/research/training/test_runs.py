import json
import shutil
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from tests.support import QUICK_RUN
from yard_lab.research.training.run_folder import locked, new_folder

TRAIN = f"train {QUICK_RUN} steps=512 format=json"
FIXTURES = Path(__file__).parents[3] / "fixtures"


@pytest.mark.parametrize("agent", ["dqn", "ppo"])
@pytest.mark.parametrize("env", ["relocation", "relocation_windows", "allocation"])
def test_a_run_leaves_a_folder_that_plays(yard, env, agent):
    out = "my run, 堆场 =${x}"
    result = yard(f"{TRAIN} env={env} agent={agent}", f"out={out}")
    assert result.records[-1]["policy"] == "agent"
    assert "tensorboard --logdir" in result.err
    record = json.loads(Path(out, "run.json").read_text())
    assert (record["status"], record["steps"], record["seed"]) == ("finished", 512, 0)
    assert f"agent={agent}" in record["command"] and "torch" in record["versions"]
    assert {"config.yaml", "best.safetensors", "last.safetensors"} < {
        f.name for f in Path(out).iterdir()
    }
    rows = yard(
        f"evaluate env={env} count=2 samples=1 format=json", f"policies=random,{out}"
    ).records
    assert rows[1]["policy"] == out


def test_the_dashboard_puts_baselines_on_the_agents_charts(yard):
    yard(f"{TRAIN} out=run")
    agent, rule = (
        EventAccumulator(f"run/tensorboard/{name}").Reload() for name in ("agent", "six-rule")
    )
    gaps = {
        f"eval/{name}_percent"
        for name in ("gap_to_six-rule", "gap_to_optimum", "against_reference")
    }
    assert set(rule.Tags()["scalars"]) == {
        "cost/relocations",
        "eval/relocations",
        "eval/repeat_relocation_rate",
        *gaps,
    }
    assert {*rule.Tags()["scalars"], "train/loss", "time/steps_per_second"} < set(
        agent.Tags()["scalars"]
    )
    for log in (agent, rule):
        assert [point.step for point in log.Scalars("eval/relocations")] == [0, 128, 256, 512]
    assert agent.Tags()["images"] == ["pictures/episode"]
    assert agent.PluginTagToContent("hparams")


@pytest.mark.parametrize("settings", ["agent=dqn", "agent=ppo", "agent.search_width=2"])
def test_the_same_seed_gives_the_same_weights(yard, settings):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        yard(f"{TRAIN} {settings} seed={seed} out={name}")
    first, again, other = (Path(name, "last.safetensors").read_bytes() for name in "abc")
    assert first == again != other


@pytest.mark.parametrize(
    "settings", ["env=relocation warm_start=six-rule", "env=allocation agent=ppo warm_start=ga"]
)
def test_a_warm_start_is_reported(yard, settings):
    assert "Warm start: the agent repeats" in yard(f"{TRAIN} {settings} warm_start_steps=200").err


def test_minutes_end_a_run(yard):
    yard(f"train {QUICK_RUN} minutes=0.002 out=run")
    record = json.loads(Path("run/run.json").read_text())
    assert record["config"]["steps"] is None
    assert record["status"] == "finished" and record["steps"] > 0


def test_a_run_is_never_overwritten(yard):
    yard(f"{TRAIN} out=run")
    before = {file: file.read_bytes() for file in Path("run").glob("[!.]*.*")}
    assert "already holds files" in yard(f"{TRAIN} out=run").error
    assert "finished already" in yard("train resume=run").err
    assert "seed= cannot change" in yard("train resume=run seed=1").error
    with locked(Path("run")):
        assert "another process" in yard("train resume=run steps=9999").error
    assert before == {file: file.read_bytes() for file in before}
    assert len({new_folder("same") for _ in range(5)}) == 5


@pytest.mark.parametrize("more", ["", "-m seed=0,1"])
def test_the_users_own_command_resumes(yard, more):
    line = f"{TRAIN} env=relocation agent=ppo env.stacks=[4,6] agent.gamma=1 {more} out=run"
    rows = yard(line).records
    assert yard(f"{line} resume=run").records == rows
    assert yard("train resume=run agent.hidden=32 format=json").records == rows
    for change in (
        "env=allocation",
        "agent=dqn",
        "env.stacks=[4,7]",
        "seed=0,2" if more else "seed=2",
    ):
        assert f"{change.split('=')[0]}= cannot change" in yard(f"train resume=run {change}").error


def test_a_last_minibatch_of_one_is_no_divergence(yard):
    sizes = "agent.envs=5 agent.round_steps=13 agent.batch_size=64"
    quick = "steps=130 evaluation.selection_count=2 evaluation.test_count=2"
    assert yard(f"train agent=ppo {sizes} {quick} format=json").records


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("agent=pop", "Did you mean 'ppo'"),
        ("stpes=5", "Did you mean 'steps'"),
        ("agent.hiden=5", "Did you mean 'agent.hidden'"),
        ("steps=many", "whole number"),
        ("seed=0,1", "add -m"),
        ("env.stacks=[9,3]", "from low to high"),
        ("agent.learning_rate=-1", "learning_rate"),
        ("agent.optimizer=moun", "Did you mean 'muon'"),
        ("warm_start=ga", "unknown relocation policy"),
        ("device=abacus", "device=cpu"),
        ("resume=nowhere", "not a run's folder"),
    ],
)
def test_bad_settings_get_one_message_and_no_folder(yard, settings, message):
    assert message in yard(f"train {settings}").error
    assert not list(Path().iterdir())


def test_files_of_format_1_still_open(yard):
    """The fixtures were written by the first release. Never write them anew."""
    shutil.copytree(FIXTURES / "format_1", ".", dirs_exist_ok=True)
    for policy in ("policy=run", "policy=run/last.safetensors", "guide=run width=1"):
        [record] = yard(f"solve inventory.json {policy} format=json").records
        assert record["relocations"] == 9
    rows = yard("evaluate resume=results.jsonl format=json").records
    assert [row["mean"] for row in rows[:2]] == [9, 9]
    recorded = json.loads(Path("run/run.json").read_text())["results"][-1]
    assert yard("evaluate policies=run count=4 format=json").records[0]["mean"] == recorded["mean"]
    assert yard("train resume=run steps=40000").status == 0
    assert json.loads(Path("run/run.json").read_text())["steps"] >= 40_000


def test_a_sweep_of_format_1_goes_on(yard):
    shutil.copytree(FIXTURES / "format_1/sweep", "sweep")
    assert yard("train resume=sweep format=json").records[0]["seeds"] == 2


def test_a_newer_run_is_refused(yard):
    Path("run").mkdir()
    Path("run/run.json").write_text('{"format_version": 2}')
    assert "upgrade yard-rl" in yard("train resume=run").error
