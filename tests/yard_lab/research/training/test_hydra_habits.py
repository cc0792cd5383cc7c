import json
import sys
from pathlib import Path

import pytest
import yaml

from tests.support import QUICK_RUN
from yard_lab.research.training.config import compose_config


def printed(yard, line):
    result = yard(f"train {line} --cfg job")
    assert result.status == 0, result.err
    assert not Path("runs").exists()
    return yaml.safe_load(result.out)


@pytest.mark.parametrize(
    "line",
    [
        "seed=3 minutes=2",
        "experiment=dqn_windows",
        "env=operations",
        "agent=plain_dqn env=allocation",
    ],
)
def test_a_printed_config_reads_back_as_an_experiment(yard, line):
    Path("mine.yaml").write_text(yard(f"train {line} --cfg=job").out)
    assert printed(yard, "experiment=./mine.yaml") == printed(yard, line)


def test_a_plus_changes_nothing_and_hides_no_typo(yard):
    assert printed(yard, "+experiment=ppo ++seed=4") == printed(yard, "experiment=ppo seed=4")
    assert "agent.hidden" in yard("train +agent.hiden=3").err


def test_own_files_stand_for_their_settings_and_the_command_line_wins(yard):
    for name, text in {
        "experiment/long": "defaults:\n- override /agent: ppo\nseed: 5\nsteps: 9",
        "agent/wide": "defaults: [ppo, _self_]\nhidden: 128\nlearning_rate: 1e-3",
        "env/tall": "name: relocation_windows\ntiers: [6, 9]\nshape: level",
    }.items():
        Path("conf", name).parent.mkdir(parents=True)
        Path("conf", f"{name}.yaml").write_text(text)
    found = printed(yard, "--config-dir conf experiment=long agent=wide env=tall seed=6")
    assert found == printed(
        yard,
        "env=relocation_windows env.tiers=[6,9] env.shape=level agent=ppo agent.hidden=128 "
        "agent.learning_rate=0.001 seed=6 steps=9",
    )
    assert printed(yard, "-cd conf agent=dqn") == printed(yard, "")


def test_a_range_sweeps_and_its_runs_resume_without_their_file(yard):
    Path("mine.yaml").write_text("steps: 128\nagent: {hidden: 8}")
    line = f"train -m {QUICK_RUN} experiment=./mine.yaml seed=range(0,2)"
    assert yard(f"{line} out=sweep").status == yard(f"{line} resume=sweep").status == 0
    configs = [run["config"] for run in json.loads(Path("sweep/sweep.json").read_text())["runs"]]
    assert [(one["seed"], one["agent"]["hidden"]) for one in configs] == [(0, 8), (1, 8)]
    Path("mine.yaml").unlink()
    assert yard("train resume=sweep/01_seed-1 steps=256").status == 0


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        ("experiment=mine.yaml", "agent: {hiden: 3}", "agent.hidden"),
        ("experiment=mine.yaml", "a: [", "mine.yaml: is not a YAML file"),
        ("experiment=mine.yaml", "- seed", "mine.yaml: must hold settings"),
        ("experiment=mine.yaml", "", "mine.yaml: must hold settings"),
        ("experiment=lost.YAML", "", "lost.YAML: cannot be read"),
        ("--config-dir lost", "", "lost: no such folder"),
        ("--cfg", "", "--cfg needs a value"),
        ("-m seed=range(3,3)", "", "must give from 1 to"),
        ("-m seed=range(a)", "", "cannot read seed=range(a)"),
    ],
)
def test_a_mistake_is_named(yard, line, text, message):
    Path("mine.yaml").write_text(text)
    result = yard(f"train {line}")
    assert result.status == 2 and message in result.err


def test_without_torch_training_says_what_to_install(yard, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    result = yard("train")
    assert result.status == 2 and "needs torch" in result.err and "pip install" in result.err
    assert not Path("runs").exists()


@pytest.mark.parametrize("settings", [{"agent.search_width": "0"}, {"agent.features": "stacks"}])
def test_a_run_with_no_beam_gets_more_steps_and_keeps_its_own_settings(settings):
    usual, played = compose_config({}), compose_config(settings | {"agent.envs": "7"})
    assert usual.agent.search_width > 0 == played.agent.search_width
    assert played.steps > 2 * usual.steps and played.agent.envs == 7
