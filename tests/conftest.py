import gc
import json
import os
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from tests.processes import Python
from tests.support import text_of
from yard_env import read
from yard_lab.cli import run
from yard_lab.process import YOUNG_OBJECTS

gc.set_threshold(YOUNG_OBJECTS)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """What has been imported lives to the end, so the collector need not walk it again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def no_waiting_for_the_disk():
    """Thousands of files and states are saved here. The processes that tests kill do wait."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        patch.setattr("yard_lab.advice.database._SYNCING", "PRAGMA synchronous = OFF")
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark files."""
    folder = os.environ.get("YARD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set YARD_DATA to the folder of public benchmark files")
    return Path(folder)


@pytest.fixture
def load(tmp_path):
    """Reads rows, text or bytes as a file."""

    def call(content, **options):
        path = tmp_path / "yard, 堆场 =~.txt"
        content = text_of(content) if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return call


@pytest.fixture
def toy(monkeypatch):
    """Registers a problem from outside the package."""
    from tests.toy_problem import Toy
    from yard_lab.problems import registry

    monkeypatch.setattr(registry, "_known", dict(registry._known))
    registry.register(Toy())


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        assert self.status == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def error(self):
        """The one message of a refused command."""
        [message] = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert self.status == 2
        return message

    @property
    def suggestions(self):
        """The arguments of each command that the output offers."""
        lines = (self.out + self.err).splitlines()
        return [shlex.split(line)[1:] for line in lines if line.startswith("  yard ")]


@pytest.fixture
def yard(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        status = run([*line.split(), *map(str, more)])
        return Result(status, *capsys.readouterr())

    return call


@pytest.fixture
def launch(yard, tmp_path):
    """Starts a command line as a real process, in the same folder."""
    started = []

    def call(line, **options):
        started.append(Python(["-m", "yard_lab", *line.split()], tmp_path, **options))
        return started[-1]

    yield call
    for process in started:
        process.kill()
