"""What differs on Windows, simulated."""

import os
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import QUICK_RUN
from yard_env import Bay, InputError, read, write
from yard_io import writing
from yard_lab.research.training import trainer
from yard_lab.research.training.config import compose_config
from yard_lab.research.training.jobs import Parcel, Recipe, teacher_of

WITHOUT_POSIX = """
import distributed, os, pytest, selenium.webdriver, signal, sys, torch.utils.tensorboard
import joblib.externals.loky, sb3_contrib
for name in ("resource", "fcntl", "pwd"):
    sys.modules[name] = None
del signal.SIGKILL, signal.pthread_sigmask, os.killpg, os.geteuid, os.wait4
sys.exit(pytest.main(["--collect-only", "-q", "-p", "no:cacheprovider"]))
"""


def test_the_tests_are_collected_without_posix():
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", WITHOUT_POSIX], cwd=root, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()[-2000:]


def test_a_run_outlasts_a_clock_that_does_not_tick(yard, monkeypatch):
    monkeypatch.setattr(trainer, "perf_counter", lambda: 15.6e-3)
    assert yard(f"train {QUICK_RUN} steps=256 out=run").status == 0


def test_a_write_waits_for_a_reader_to_let_go(tmp_path, monkeypatch):
    refusals, rename = [PermissionError(13, "Access is denied")] * 3, os.replace

    def held(source, target):
        if refusals:
            raise refusals.pop()
        rename(source, target)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(writing, "_PAUSES", [0] * 5)
    write(tmp_path / "yard.csv", Bay([[1]], 1))
    refusals += [PermissionError(13, "Access is denied")] * 9
    with pytest.raises(InputError, match="Access is denied"):
        write(tmp_path / "yard.csv", Bay([[2]], 1))
    assert [bay.stacks for bay in read(tmp_path)] == [((1,),)]


def test_no_path_travels_to_a_cluster():
    run = Path(__file__).parents[1] / "fixtures/format_1/run"
    config = compose_config({"warm_start": str(run)})
    parcel = Parcel(Recipe(config, "yard train", teacher=teacher_of(config)), 0, "channel", {})
    assert "pathlib" not in {text for _, text, _ in pickletools.genops(pickle.dumps(parcel))}


def test_every_text_file_is_opened_in_a_named_encoding(tmp_path):
    strict = ["-X", "warn_default_encoding", "-W", "always::EncodingWarning"]
    script = (
        "from yard_lab.cli import run; from yard_env import *;"
        "write('a.json', Bay([[1, 2], []], 2, [['箱', 'b'], []]));"
        "run('solve a.json policy=six-rule out=b.csv report=c.html'.split());"
        "run('evaluate a.json policies=six-rule out=d.jsonl'.split())"
    )
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252:backslashreplace"}
    command = [sys.executable, *strict, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, env=legacy, capture_output=True, check=True)
    warned = [line for line in done.stderr.splitlines() if b"EncodingWarning" in line]
    assert not [line for line in warned if b"site-packages" not in line and b"yard_" in line]
    assert "箱" in (tmp_path / "b.csv").read_text("utf-8")
