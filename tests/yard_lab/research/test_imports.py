"""Work on the two stages loads no reader of files, and nothing of the running block."""

import subprocess
import sys

import pytest

from tests.support import QUICK_RUN

PROGRAM = """
import sys
from yard_lab.cli import run

for line in sys.argv[1:]:
    assert run(line.split()) == 0, line
print(*sys.modules, file=open("modules.txt", "w"))
"""
READERS = tuple(f"yard_io.{room}" for room in ("tables", "columns", "inventories", "logs", "maps"))


def loaded_by(folder, *lines):
    subprocess.run([sys.executable, "-c", PROGRAM, *lines], cwd=folder, check=True)
    modules = (folder / "modules.txt").read_text().split()
    ours = [name for name in modules if name.startswith(("yard_", "agents", "baselines"))]
    return [name for name in ours if name.startswith(READERS) or ".operations" in name]


def test_training_and_evaluating_load_neither(tmp_path):
    lines = [
        f"train {QUICK_RUN} steps=256 out=bay",
        "evaluate count=2 policies=bay,six-rule report=page.html out=results.jsonl",
        "train env=allocation steps=256 validations=1 evaluation.test_count=2 out=block",
        "evaluate env=allocation count=2 policies=block,even",
    ]
    assert loaded_by(tmp_path, *lines) == []


@pytest.mark.parametrize(
    ("line", "module"),
    [
        ("evaluate bay.dat policies=six-rule", "yard_io.inventories.reader"),
        (
            "evaluate env=operations count=1 env.containers=9 policies=levelling",
            "agents.operations",
        ),
    ],
)
def test_each_is_loaded_when_it_is_needed(tmp_path, line, module):
    (tmp_path / "bay.dat").write_text("2 2\n2 1 2\n0\n")
    assert module in loaded_by(tmp_path, line)
