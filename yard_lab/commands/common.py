"""What several commands share: their input and output files, and their common settings."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yard_io
from yard_env.core.errors import InputError
from yard_env.core.reading import Reading, ReadSettings
from yard_env.core.settings import declared, given, optional, setting
from yard_io.paths import as_path, find_files
from yard_io.writing import identity, keep_a_copy
from yard_lab.core.screen import Format, explained, tell, tell_reading
from yard_lab.core.workers import Workers, cores
from yard_lab.problems.policies import Effort, PolicyLike, PolicySpec
from yard_lab.problems.problem import Problem

Item = TypeVar("Item")

_Reading: Any = optional(ReadSettings)


class Batch:
    """Goes through many files. A bad one is reported, and the rest go on."""

    def __init__(
        self, paths: Sequence[Path], is_one: Callable[[Path], bool] = lambda _: False
    ) -> None:
        # `is_one` tells a folder that is read as a whole.
        self.files: list[Path] = []
        self.status = 0
        self.share_read = 0.0
        self._noticed: set[str] = set()
        for path in paths:
            try:
                self.files += find_files([path], is_one)
            except InputError as error:
                self.fail(error)

    def fail(self, error: InputError) -> None:
        tell(explained(error))
        self.status = 2

    def read(self, reader: Callable[[Path], list[Item]]) -> Iterator[Item]:
        for number, file in enumerate(self.files):
            try:
                items = reader(file)
            except InputError as error:
                self.fail(error)
                continue
            self._state(getattr(items[0], "readings", ()) if items else ())
            self._notice(file, getattr(items[0], "notices", ()) if items else ())
            for index, item in enumerate(items, 1):
                self.share_read = (number + index / len(items)) / len(self.files)
                yield item

    def _state(self, readings: Sequence[Reading]) -> None:
        # Of many files that are read alike, the first speaks for all.
        for reading in readings:
            if reading.columns and (way := repr(reading.columns)) not in self._noticed:
                self._noticed.add(way)
                tell_reading(reading)

    def _notice(self, file: Path, notices: Sequence[str]) -> None:
        alike = " (and any file like it)" if len(self.files) > 1 else ""
        for notice in notices:
            if notice not in self._noticed:
                tell(f"notice: {file}{alike}: {notice}")
        self._noticed.update(notices)


def keep_unless_read(path: Path, inputs: Sequence[Path]) -> None:
    """Keep a copy of a file that `inventory=` will replace, unless it is one of the inputs."""
    if not path.is_file() or identity(path) in map(identity, inputs):
        return
    copy = keep_a_copy(path)
    tell(
        f"notice: {path}: inventory= names the file to write, and this one was not read, so its "
        f"old content is kept as {copy}. To start from an inventory, name it without inventory="
    )


@dataclass
class FileSettings(_Reading):
    def read_options(self) -> "yard_io.ReadOptions":
        return yard_io.ReadOptions(**given(self, declared(ReadSettings)))


@dataclass
class ParallelSettings:
    jobs: int | None = setting(
        None, "local processes to spread the work over; 1 by default, or 2 for a long replay"
    )
    cluster: str | None = setting(None, "a Dask scheduler to send the work to: tcp://HOST:PORT")

    def workers(self) -> Workers:
        if self.jobs is None:
            return Workers(1, self.cluster, may_borrow=self.cluster is None and cores() > 1)
        return Workers(self.jobs, self.cluster)


@dataclass
class OutputSettings:
    format: Format = setting("table", "table, json or csv")
    report: Path | None = setting(None, "also write a self-contained HTML page")
    seed: int = setting(0, "seeds everything that is random")


@dataclass
class EffortSettings:
    seconds: float | None = setting(
        None, "seconds per bay (default 1 for planner, 60 for exact and mip)"
    )
    width: int | None = setting(None, "a fixed beam width for planner or attention-beam")
    guide: Path | None = setting(None, "a run whose weights guide planner or attention-beam")
    restricted: bool = setting(True, "false lets any top container move, not only blockers")

    def spec(self, problem: Problem, name: PolicyLike) -> PolicySpec:
        return problem.resolve(name, Effort(self.seconds, self.width), self.guide)

    def check_guide(self, problem: Problem, names: Sequence[str]) -> None:
        takers = [name for name, kind in problem.policies.items() if "guide" in kind.takes]
        if self.guide is not None and takers and not set(names) & set(takers):
            raise InputError(f"guide= applies to the {' or '.join(takers)} policy only")

    def specs(self, problem: Problem, names: Sequence[str]) -> list[PolicySpec]:
        specs = [self.spec(problem, name) for name in names]
        self.check_guide(problem, names)
        return specs


@dataclass
class VariantSettings:
    cost: str | None = setting(None, "your own cost of each action, as package.module:function")
    allowed: str | None = setting(None, "your own choice of the open actions, named likewise")


def policy_names(text: str) -> list[str]:
    """Split at commas, but not inside the path of something that exists."""
    pieces = text.split(",")
    names = []
    while pieces:
        ends = range(len(pieces), 1, -1)
        end = next((end for end in ends if os.path.exists(as_path(",".join(pieces[:end])))), 1)
        name = ",".join(pieces[:end])
        pieces = pieces[end:]
        names.append(name if name and os.path.exists(as_path(name)) else name.strip(" []"))
    return names
