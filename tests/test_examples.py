from pathlib import Path

import pytest

from tests.processes import Python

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
    process = Python([EXAMPLES / script, 1, 2], tmp_path)  # Steps and cases, where it takes them.
    output, errors = process.communicate()
    assert process.returncode == 0 and EXPECTED[script] in output, errors
