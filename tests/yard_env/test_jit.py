import os
import subprocess
import sys
from pathlib import Path

import yard_env


def test_a_cached_kernel_sees_a_change_in_the_module_that_it_calls(tmp_path):
    # Fingerprints follow imports within the project's packages, so this one takes such a name.
    package = tmp_path / "baselines"
    package.mkdir()
    (package / "__init__.py").touch()
    header = "from yard_env.jit import hot\n"
    (package / "outer.py").write_text(
        f"{header}from baselines.inner import inner\n@hot\ndef outer():\n    return inner()\n"
    )
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    settings["PYTHONPATH"] = str(Path(yard_env.__file__).parents[1])
    for answer in (1, 2):
        (package / "inner.py").write_text(f"{header}@hot\ndef inner():\n    return {answer}\n")
        command = [sys.executable, "-c", "from baselines.outer import outer; print(outer())"]
        output = subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings)
        assert int(output) == answer
    assert list((tmp_path / "cache").rglob("*.nbc"))
