"""Writing files: never over an input, whole or not at all, and as CSV where text stays text."""

import csv
import io
import os
import re
import secrets
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError

_PAUSES = (0.01, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)

_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r])")  # noqa: RUF001


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path] = ()) -> None:
    """Refuse, before any work is done, a file that would replace an input or another output."""
    taken = set(map(identity, inputs)) if any(outputs) else set()
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file to write")
        if identity(path) in taken:
            raise InputError(f"{path}: is an input or another output; choose another name")
        taken.add(identity(path))


def identity(path: Path) -> object:
    """Return the same for two names of one file, as on a disk that ignores case."""
    return (path.stat().st_dev, path.stat().st_ino) if path.is_file() else path.resolve()


def write_atomically(path: Path, content: bytes | str) -> None:
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            path.write_bytes(data)  # A device or a pipe must not be replaced.
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            partial.chmod(path.stat().st_mode)
        rename(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def keep_a_copy(path: Path, content: bytes | None = None) -> Path:
    """Save a file, or this `content` of it, under a free name like `yard.old.csv`. Return that."""
    endings = chain([".old"], (f".old{number}" for number in count(2)))
    copies = (path.with_name(path.stem + ending + path.suffix) for ending in endings)
    copy = next(copy for copy in copies if not os.path.lexists(copy))
    try:
        write_atomically(copy, path.read_bytes() if content is None else content)
        shutil.copymode(path, copy)
    except OSError as error:
        raise InputError(f"{path}: cannot be copied: {error.strerror or error}") from error
    return copy


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk. Windows syncs no folder."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def rename(partial: Path, path: Path) -> None:
    # Windows refuses while a reader, such as TensorBoard or a virus scanner, holds the file.
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(partial, path)
        time.sleep(pause)
    os.replace(partial, path)


def guard(cell: Any) -> Any:
    # An apostrophe keeps a spreadsheet from running text as a formula.
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_text(
    records: Sequence[Mapping[str, Any]], columns: Sequence[str] = (), header: bool = True
) -> str:
    """Return a column for each of `columns`, and for any other key that a record has."""
    names = list(dict.fromkeys([*columns, *(key for record in records for key in record)]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    if header and names:
        writer.writerow(map(guard, names))
    writer.writerows([guard(record.get(name)) for name in names] for record in records)
    return text.getvalue()


def csv_bytes(records: Sequence[Mapping[str, Any]], columns: Sequence[str] = ()) -> bytes:
    # Excel reads UTF-8 rightly only after a byte-order mark, which plain ASCII does without.
    text = csv_text(records, columns)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")
