"""A command's input and output files."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from yard_env.errors import InputError
from yard_env.files.paths import find_files
from yard_lab.terminal.output import tell
from yard_lab.terminal.suggestions import explained

Item = TypeVar("Item")


class Batch:
    """Goes through many files. A bad one is reported, and the rest go on."""

    def __init__(
        self, paths: Sequence[Path], is_one: Callable[[Path], bool] = lambda _: False
    ) -> None:
        """`is_one` tells a folder that is read as a whole."""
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
            self._notice(file, getattr(items[0], "notices", ()) if items else ())
            for index, item in enumerate(items, 1):
                self.share_read = (number + index / len(items)) / len(self.files)
                yield item

    def _notice(self, file: Path, notices: Sequence[str]) -> None:
        alike = " (and any file like it)" if len(self.files) > 1 else ""
        for notice in notices:
            if notice not in self._noticed:
                tell(f"notice: {file}{alike}: {notice}")
        self._noticed.update(notices)


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path] = ()) -> None:
    """Refuse, before any work is done, a file that would replace an input or another output."""
    taken = {path.resolve() for path in inputs} if any(outputs) else set()
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file to write")
        if path.resolve() in taken:
            raise InputError(f"{path}: is an input or another output; choose another name")
        taken.add(path.resolve())
