"""From a file on disk to its bytes and text, within the size limit."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_FILE_BYTES

Sense = Callable[[str], int]
"""How many known headers the start of a text holds."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old .xls or a password-protected workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "is a compressed archive; unpack it and give the folder",
    b"%PDF": "is a PDF; export the inventory as CSV or .xlsx",
}
_MESSAGES = {r"\s*(UNA\W{4}|UN[BH]\+)": "EDIFACT", r"\s*ISA[*|~^]\d\d\W": "ANSI X12"}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1f]")
_LEGACY = {"gb18030": "GBK", "cp1252": "Windows-1252"}
_BY_HEADERS_ONLY = {"cp949": "Korean", "cp950": "Big5", "cp1258": "Windows-1258"}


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


def decode(
    data: bytes, encoding: str | None, notices: list[str], sense: Sense = lambda _: 0
) -> str:
    """Return the text, with every line ending as a line feed."""
    for start, problem in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(problem)
    encoding = encoding or _detect(data, notices, sense)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try utf-8, gbk or cp1252") from None
    except UnicodeError as error:
        raise InputError(f"is not {encoding} text ({error}); set encoding=") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    for pattern, standard in _MESSAGES.items():
        if re.match(pattern, text):
            raise InputError(
                f"is an {standard} message, which is not read. Export a table from the terminal's "
                "system instead, as CSV or .xlsx, with a row for each container: for a discharge "
                "list, its number, its length and its bill of lading"
            )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _BINARY.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"line {line}: holds the control character {control[0]!r}, so this is neither plain "
            "text nor an .xlsx workbook; remove it, or set encoding="
        )
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text


def _detect(data: bytes, notices: list[str], sense: Sense) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    if head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    lenient = data.decode(errors="replace")
    faults = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 4 * faults:
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise InputError(
            f"line {line}: has a stray byte in UTF-8 text; remove it, or set encoding="
        )
    # Code pages cannot be told apart for sure, but only the right one spells known headers.
    names = _LEGACY | _BY_HEADERS_ONLY
    pages = [_legacy(data), *(page for page in names if _decodes(data, page))]
    encoding = max(pages, key=lambda page: sense(head.decode(page, errors="replace")))
    notices.append(
        f"the file is read as {names[encoding]} text. If names look wrong, set encoding="
    )
    return encoding


def _legacy(data: bytes) -> str:
    # Western text seldom puts its accented letters in pairs, as common Chinese characters are.
    if _decodes(data, "gb2312") or not _decodes(data, "cp1252"):
        return "gb18030"
    if not _decodes(data, "gb18030") or not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=list(_LEGACY)).best()
    return best.encoding if best and best.encoding in _LEGACY else "gb18030"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
