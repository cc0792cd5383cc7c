"""Delimited text and JSON as rows of trimmed cells, and the numbers that those hold."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from yard_env.core.errors import InputError
from yard_io.writing import unguard

SMALLEST_SERIAL = 30_000
"""Among times, a number from here up is a spreadsheet's date, and a smaller one is hours."""

_NUMBER = {
    "point": re.compile(r"[+-]?(\d{1,3}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][+-]?\d{1,2})?"),
    "comma": re.compile(r"[+-]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d{1,2})?"),
}
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")  # noqa: RUF001
_LONGEST = 40

DELIMITERS = (",", ";", "\t", "|", "，", " ")  # noqa: RUF001
JSON_VERSION = 1
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a workbook's formula that has no stored result."""
_MOST_CELLS = 20_000
_INVISIBLE = str.maketrans("\u00a0\u2007\u202f", "   ", "\u200b\u200e\u200f\u2060")
"""A non-breaking space becomes a plain one, and marks of no width are dropped."""


def number(cell: str, decimal: str) -> int | Decimal | None:
    """Return a cell's value, if it is a number whose decimal mark is a `point` or a `comma`."""
    if len(cell) > _LONGEST:
        return None
    if cell.isascii() and cell.isdigit():
        return int(cell)
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    if _GROUPED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    if not (_NUMBER[decimal].fullmatch(text) and re.match(r"[+-]?[.,]?\d", text)):
        return None
    plain = text.replace(",", "") if decimal == "point" else text.replace(".", "").replace(",", ".")
    value = Decimal(plain)
    return int(value) if value == value.to_integral_value() else value


def whole(cell: str) -> int | None:
    """Return the value of a cell such as `3`, `03` or `3.0`."""
    for decimal in ("point", "comma") if "," not in cell else ("comma", "point"):
        value = number(cell, decimal)
        if value is not None:
            return value if isinstance(value, int) else None
    return None


def require_whole(cell: str, what: str, place: str) -> int:
    value = whole(cell)
    if value is None or value < 0:
        shown = f"'{cell[:_LONGEST]}'" if cell else "blank"
        raise InputError(f"{place}: the {what} is {shown}; it must be a whole number, 0 or more")
    return value


class Row(NamedTuple):
    place: str  # "line 3", for messages
    cells: list[str]


@lru_cache(maxsize=1 << 16)  # Equal cells then share one string, which halves a table's memory.
def clean(cell: str) -> str:
    cell = cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]  # How exports keep Excel from dropping leading zeros.
    return unguard(cell)


def uncalculated(place: str) -> InputError:
    return InputError(
        f"{place}: holds formulas that were never calculated; open the workbook in a "
        "spreadsheet and save it again"
    )


def lines_of(text: str) -> Iterator[str]:
    # One at a time: a large file's lines would take many times its size.
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    # A space stands for any run of white space.
    record: list[str] = []

    def lines() -> Iterator[str]:
        for line in _short(lines_of(text), delimiter):
            line = " ".join(line.split()) if delimiter == " " else line.removesuffix("\n")
            record.append(f"{line}\n")
            yield record[-1]

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if "\n" in "".join(cells) and _swallows_rows(record, cells, delimiter):
                raise _unclosed(first)
            yield Row(f"line {first}", list(map(clean, cells)))
            first = reader.line_num + 1
            record.clear()
    except csv.Error as error:
        if len(record) > 1:
            raise _unclosed(first) from None
        raise InputError(f"line {first}: cannot be split into cells: {error}") from None


def _unclosed(line: int) -> InputError:
    return InputError(f"line {line}: a quotation mark is not closed; close it or remove it")


def _swallows_rows(record: list[str], cells: list[str], delimiter: str) -> bool:
    """Return whether a cell of several lines is a stray quote's doing, and not a long note."""
    try:
        list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    # A second stray quote may have closed it. Then its lines have as many separators as rows do.
    in_a_row = max(len(cells) - 1, 1)
    return any(cell.count(delimiter) >= in_a_row * cell.count("\n") > 0 for cell in cells)


def _short(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        if line.count(delimiter) > _MOST_CELLS:
            raise InputError(f"line {number}: has more than {_MOST_CELLS:,} cells")
        yield line


def looks_like_json(text: str) -> bool:
    return re.match(r'\s*+((//|#).*+\s*+)*+(\{\s*["}]|\[\s*[\[{\]])', text) is not None


def json_rows(text: str) -> list[Row]:
    """Return a list of objects or of rows, by itself or inside an object, or an object a line."""
    try:
        entries = _entries(_documents(text))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    if all(isinstance(entry, list) for entry in entries):
        return [
            Row(f"entry {number}", list(map(_cell, entry)))
            for number, entry in enumerate(entries, 1)
        ]
    if not all(isinstance(entry, dict) for entry in entries):
        raise InputError("the JSON must be a list of objects, one for each container")
    keys = list(dict.fromkeys(key for entry in entries for key in entry))
    if len(keys) > 200:
        raise InputError(f"the JSON's objects have {len(keys):,} different keys; expected columns")
    rows = [
        Row(f"entry {number}", [_cell(item.get(key)) for key in keys])
        for number, item in enumerate(entries, 1)
    ]
    return [Row("the keys", list(map(_cell, keys))), *rows]


def _documents(text: str) -> list[Any]:
    decoder = json.JSONDecoder(parse_int=str, parse_float=str)
    documents = []
    position = 0
    visible = re.compile(r"\S")
    while start := visible.search(text, position):
        document, position = decoder.raw_decode(text, start.start())
        documents.append(document)
    return documents


def _entries(documents: list[Any]) -> list[Any]:
    document = documents[0] if len(documents) == 1 else documents
    if isinstance(document, list):
        return document
    version = str(document.get("format_version", JSON_VERSION))
    if whole(version) != JSON_VERSION:
        raise InputError(f"has format version {version}, which this release cannot read")
    lists = [
        key
        for key, value in document.items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    ]
    if len(lists) > 1 and "containers" not in lists:
        raise InputError(
            f"the JSON holds several lists ({', '.join(lists)}); name one 'containers'"
        )
    return list(document["containers" if len(lists) > 1 else lists[0]]) if lists else [document]


def _cell(value: Any) -> str:
    text = "" if value is None else str(value)
    return text.encode(errors="replace").decode().translate(_INVISIBLE).strip()
