import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
EXPECTED = {
    "advised_day.py": "No tidying move is worth it now.",
    "block_ppo.py": "MaskablePPO",
    "feature_ppo.py": "MaskablePPO",
    "own_policy.py": "tallest_good_stack",
    "plan_from_spreadsheet.py": "proven optimal",
    "stock_sb3.py": "six-rule",
}


@pytest.mark.parametrize("script", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_an_example_runs(script, tmp_path):
    command = [sys.executable, EXAMPLES / script, "1", "5"]  # Steps and bays, where it takes them.
    assert EXPECTED[script] in subprocess.check_output(command, cwd=tmp_path, text=True)
