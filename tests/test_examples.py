import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.processes import Python

EXAMPLES = Path(__file__).parents[1] / "examples"
EXPECTED = {
    "advised_day.py": "No tidying move is worth it now.",
    "crane_travel.py": "against six-rule",
    "own_policy.py": "tallest_good_stack",
    "plan_from_spreadsheet.py": "proven optimal",
    "stock_sb3.py": "against six-rule",  # The notebook's test shows that its recipe learns.
}


LEARNERS = {
    "block_ppo.py": (40_000, 6),
    "feature_ppo.py": (400_000, 300),
    "imitation.py": (60, 300),
    "own_model.py": (150, 300),
}
"""Their steps and cases. Both are cut short, and must be ahead even so."""


@pytest.mark.parametrize("script", LEARNERS)
def test_an_example_beats_the_baseline_that_the_manual_names(script, tmp_path):
    process = Python([EXAMPLES / script, *LEARNERS[script]], tmp_path)
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    assert float(re.search(r"(?:MaskablePPO|my model): .* ([+-][\d.]+)%", output)[1]) < -1


@pytest.mark.parametrize(
    "script", sorted({one.name for one in EXAMPLES.glob("*.py")} - {*LEARNERS})
)
def test_an_example_runs(script, tmp_path):
    process = Python([EXAMPLES / script, 1, 2], tmp_path)  # Steps and cases, where it takes them.
    output, errors = process.communicate()
    assert process.returncode == 0 and EXPECTED[script] in output, errors


def test_the_notebook_draws_two_pictures_and_its_agent_beats_the_heuristic(tmp_path):
    """Its training is cut short."""
    text = (EXAMPLES / "quickstart.ipynb").read_text("utf-8")
    notebook = nbformat.reads(text.replace("400_000", "200_000"), as_version=4)
    NotebookClient(notebook).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    printed = "".join(output.get("text", "") for output in outputs)
    assert float(re.search(r"your agent: ([+-][\d.]+)%", printed)[1]) < -1
