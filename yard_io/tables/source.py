"""From a file on disk to its bytes and text, within the size limit."""

import re
from io import BytesIO
from itertools import islice
from pathlib import Path

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_FILE_BYTES
from yard_io.notices import Notices

_OTHER_FORMATS = {
    b"\x1f\x8b": "is a compressed archive; unpack it and give the folder",
    b"%PDF": "is a PDF; export the inventory as CSV or .xlsx",
}
_MESSAGES = {r"\s*(UNA\W{4}|UN[BH]\+)": "EDIFACT", r"\s*ISA[*|~^]\d\d\W": "ANSI X12"}
_CONTROLS = list(map(chr, [*range(9), *range(14, 32)]))
_LINES_SAMPLED = 2000


def too_large(what: str, limit: int) -> InputError:
    return InputError(f"{what} is larger than the limit of {limit // 10**6} MB; split it")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES, head: int | None = None) -> bytes:
    """Return the whole file, or its first `head` bytes."""
    try:
        if path.stat().st_size > limit:
            raise too_large("the file", limit)
        with path.open("rb") as file:
            data = file.read(head or limit + 1)
    except FileNotFoundError:
        raise InputError("no such file or folder") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from error
    if len(data) > limit:  # A pipe does not tell its size.
        raise too_large("the file", limit)
    return data


def decode(data: bytes, encoding: str | None, notices: Notices) -> str:
    """Return the text, with every line ending as a line feed."""
    for start, problem in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(problem)
    if encoding is None:
        encoding = _encoding_of(data)
        if not encoding.lower().startswith("utf"):
            notices.add(f"the file is read as {encoding} text. If names look wrong, set encoding=")
    try:
        text = data.decode(encoding).replace("\ufeff", "").rstrip("\x1a\x00")
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try utf-8, gbk or cp1252") from None
    except UnicodeError as error:
        raise InputError(f"is not {encoding} text ({error}); set encoding=") from None
    for pattern, standard in _MESSAGES.items():
        if re.match(pattern, text):
            raise InputError(
                f"is an {standard} message, which is not read. Export a table from the terminal's "
                "system instead, as CSV or .xlsx, with a row for each container: for a discharge "
                "list, its number, its length and its bill of lading"
            )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := next((mark for mark in _CONTROLS if mark in text), None):
        line = text.count("\n", 0, text.index(control)) + 1
        raise InputError(
            f"line {line}: holds the control character {control!r}, so this is neither plain "
            "text nor a workbook; remove it, or set encoding="
        )
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text


def _encoding_of(data: bytes) -> str:
    # Plain ASCII lines would drown the few that tell the encoding. In UTF-16, each line has a zero.
    telling = (line for line in BytesIO(data) if not line.isascii() or 0 in line)
    if not (sample := b"".join(islice(telling, _LINES_SAMPLED))):
        return "utf-8"
    import chardet

    found = chardet.detect(
        sample, encoding_era=chardet.EncodingEra.MODERN_WEB, prefer_superset=True
    )
    if found["encoding"] is None:
        raise InputError("is neither plain text nor a workbook; if it is text, set encoding=")
    return found["encoding"]
