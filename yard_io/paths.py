"""Paths as users type them."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from yard_env.core.errors import InputError, natural_key

PathLike = str | os.PathLike[str]

_NOT_DATA = re.compile(r"(\.|~\$|__MACOSX|(readme|licen[cs]e)(\.|$)|thumbs\.db|desktop\.ini)", re.I)


def as_path(text: str | os.PathLike[str]) -> Path:
    """Return the path as typed. A leading `~/` is the home folder, unless a folder is named `~`."""
    if "\0" in str(text):
        raise InputError("a file's name cannot hold the character NUL")
    path = Path(text)
    return path.expanduser() if path.parts[:1] == ("~",) and not Path("~").exists() else path


def as_regular_file(text: PathLike) -> Path:
    """Return the path, unless it is a pipe or a device, which could be a stream's own input."""
    path = as_path(text)
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError(f"{path}: is not a regular file")
    return path


def as_paths(given: PathLike | Iterable[PathLike]) -> list[Path]:
    """Return one path, or several, as a list."""
    return [as_path(given)] if isinstance(given, str | os.PathLike) else list(map(as_path, given))


def find_files(
    paths: Iterable[Path], is_one: Callable[[Path], bool] = lambda _: False
) -> list[Path]:
    """Return each file, and what lies in and below each folder, but for hidden files and read-mes.

    A folder that `is_one` stands for its files.
    """
    files = []
    for path in paths:
        inside = list(_below(path, is_one)) if os.path.isdir(path) else [path]
        if not inside:
            raise InputError(f"{path}: the folder holds no files")
        files += sorted(inside, key=lambda file: natural_key(str(file)))
    return files


def _below(folder: Path, is_one: Callable[[Path], bool]) -> Iterator[Path]:
    if is_one(folder):
        yield folder
        return
    for entry in folder.glob("*"):
        if _NOT_DATA.match(entry.name):
            continue
        if entry.is_file():
            yield entry
        elif entry.is_dir() and not entry.is_symlink():
            yield from _below(entry, is_one)
