import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

import yard_env
from yard_env.core import compiling


@pytest.mark.parametrize(
    ("used", "source"), [("inner()", "@hot\ndef inner():\n    return {}"), ("inner", "inner = {}")]
)
def test_a_cached_kernel_sees_a_change_in_a_kernel_or_a_constant(tmp_path, used, source):
    # Fingerprints follow imports within the project's packages, so this one takes such a name.
    package = tmp_path / "baselines"
    package.mkdir()
    (package / "__init__.py").touch()
    header = "from yard_env.core.jit import hot\n"
    (package / "outer.py").write_text(
        f"{header}from baselines.inner import inner\n@hot\ndef outer():\n    return {used}\n"
    )
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    settings["PYTHONPATH"] = str(Path(yard_env.__file__).parents[1])
    for answer in (1, 2):
        (package / "inner.py").write_text(header + source.format(answer))
        command = [sys.executable, "-c", "from baselines.outer import outer; print(outer())"]
        output = subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings)
        assert int(output) == answer
    assert list((tmp_path / "cache").rglob("*.nbc"))


@pytest.mark.parametrize(
    "statement",
    [
        "from mine.middle import LIMIT",
        "from .middle import (\n    LIMIT,  # a constant has no __module__\n)",
        "from mine import middle\nLIMIT = middle.LIMIT",
    ],
)
def test_the_fingerprint_follows_a_constant_through_two_imports(tmp_path, monkeypatch, statement):
    """A change to a module that no import leads to must not cost a compilation."""
    files = {"__init__": "", "outer": statement, "middle": "from mine.inner import LIMIT"}
    files |= {"inner": "LIMIT = 1", "unrelated": ""}
    for name, text in files.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(__path__=[str(tmp_path)]))
    sys.modules["mine"].__file__ = str(tmp_path / "__init__.py")

    def after_changing(name):
        (tmp_path / f"{name}.py").write_text(files[name] + "\nLIMIT = 2")
        for function in (compiling.fingerprint, compiling._source_of, compiling._file_of):
            function.cache_clear()
        return compiling.fingerprint("mine.outer")

    assert after_changing("outer") == after_changing("unrelated") != after_changing("inner")


@pytest.fixture
def answer(tmp_path):
    """Runs a kernel in a new process. Gives its result, and whether the cache had it."""
    (tmp_path / "one.py").write_text(
        "from yard_env.core.jit import hot\n@hot\ndef one():\n    return 1\n"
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
