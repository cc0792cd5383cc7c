import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

import yard_env


def test_a_cached_kernel_sees_a_change_in_the_module_that_it_calls(tmp_path):
    # Fingerprints follow imports within the project's packages, so this one takes such a name.
    package = tmp_path / "baselines"
    package.mkdir()
    (package / "__init__.py").touch()
    header = "from yard_env.kernels.jit import hot\n"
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


@pytest.fixture
def answer(tmp_path):
    """Runs a kernel in a new process. Gives its result, and whether the cache had it."""
    (tmp_path / "one.py").write_text(
        "from yard_env.kernels.jit import hot\n@hot\ndef one():\n    return 1\n"
    )

    def call(**settings):
        script = "from one import one; print(one(), len(one.stats.cache_hits))"
        settings |= {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings).split()

    return call


def test_a_damaged_cache_is_compiled_again(tmp_path, answer):
    assert answer() == [b"1", b"0"]
    for pattern, kept in (("*.nbi", 0), ("*.nbi", 40), ("*.nbc", 0), ("*.nbc", 500)):
        [file] = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(file.read_bytes()[:kept])
        assert answer() == [b"1", b"0"]
    assert answer() == [b"1", b"1"]


def test_each_processor_and_numba_has_its_own_cache(tmp_path, answer):
    answer()
    answer(NUMBA_CPU_NAME="generic")
    folders = [folder.name for folder in (tmp_path / "cache").iterdir()]
    assert len(folders) == 2 and all(numba.__version__ in name for name in folders)


def test_two_processes_compile_a_kernel_once_between_them(answer):
    with ThreadPoolExecutor(2) as threads:
        runs = [threads.submit(answer) for _ in range(2)]
    assert sorted(run.result() for run in runs) == [[b"1", b"0"], [b"1", b"1"]]
