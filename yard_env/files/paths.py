"""Paths as users type them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from yard_env.errors import InputError

_NOT_DATA = re.compile(r"(\.|~\$|__MACOSX|(readme|licen[cs]e)(\.|$)|thumbs\.db|desktop\.ini)", re.I)


def as_path(text: str | os.PathLike[str]) -> Path:
    """The path as typed. A leading `~/` is the home folder, unless a folder is named `~`."""
    path = Path(text)
    return path.expanduser() if path.parts[:1] == ("~",) and not Path("~").exists() else path


def natural_key(text: str) -> list[tuple[int, str]]:
    """Sorts `bay2` before `bay10`."""
    parts = re.split(r"([0-9]{1,18})", text)
    return [(int(part), "") if index % 2 else (0, part) for index, part in enumerate(parts)]


def find_files(paths: Iterable[Path]) -> list[Path]:
    """Each file, and what lies in and below each folder, but for hidden files and read-mes."""
    files = []
    for path in paths:
        if not os.path.isdir(path):
            files.append(path)
            continue
        inside = [
            file
            for file in path.rglob("*")
            if file.is_file() and not any(map(_NOT_DATA.match, file.relative_to(path).parts))
        ]
        if not inside:
            raise InputError(f"{path}: the folder holds no files")
        files += sorted(inside, key=lambda file: natural_key(str(file)))
    return files
