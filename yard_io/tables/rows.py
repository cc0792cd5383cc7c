"""Delimited text and JSON as rows of cells, and the text and the numbers that those hold."""

import csv
import json
import re
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any
from unicodedata import normalize

from yard_env.core.errors import InputError
from yard_io.writing import unguard

Row = tuple[str, list[Any]]
"""A place for messages, such as `line 3`, and the cells there."""

SMALLEST_SERIAL = 30_000
"""Among times, a number from here up is a spreadsheet's date, and a smaller one is hours."""

_NUMBER = {
    "point": re.compile(r"[+-]?(\d{1,3}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][+-]?\d{1,2})?"),
    "comma": re.compile(r"[+-]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d{1,2})?"),
}
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")  # noqa: RUF001
_LONGEST = 40

DELIMITERS = (",", ";", "\t", "|", "，")  # noqa: RUF001
JSON_VERSION = 1
NO_OBJECTS = "the JSON must hold a list of objects, one for each container or event"
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a workbook's formula that has no stored result."""
MOST_CELLS = 100_000_000
_MOST_CELLS_IN_A_ROW = 20_000
_BLANKS = {"", "-", "--", "–", "—", "null", "(null)", "\\n", "none", "nan", "nat", "n/a", "<na>"}
_INVISIBLE = str.maketrans("\u00a0\u2007\u202f", "   ", "\u200b\u200e\u200f\u2060")
"""A non-breaking space becomes a plain one, and marks of no width are dropped."""


def number(cell: str, decimal: str) -> int | Decimal | None:
    """Return a cell's value, if it is a number whose decimal mark is a `point` or a `comma`."""
    if len(cell) > _LONGEST:
        return None
    if cell.isascii() and cell.isdigit():
        return int(cell)
    text = normalize("NFKC", cell).replace("−", "-").removeprefix("'")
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


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or is how a database or a person writes that.

    A spreadsheet's error is not.
    """
    return len(cell) < 7 and cell.lower() in _BLANKS


def clean(cell: Any) -> str:
    """Return a cell as trimmed text. A workbook's cells may be numbers and times too."""
    if isinstance(cell, str):
        text = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
        if text.startswith(("'", '="')):
            is_wrapped = re.fullmatch('="[^"]*"', text)  # So that Excel keeps leading zeros.
            return text[2:-1] if is_wrapped else unguard(text)
        return text
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    if isinstance(cell, date):  # A workbook does not tell a date from its midnight.
        return f"{cell}T00:00:00"
    if isinstance(cell, float):
        text = f"{cell:.12f}".rstrip("0").rstrip(".")
        return f"{text}0" if text[-4:-3] == "." else text  # 1.200 could pass for a thousand.
    return str(cell)


def uncalculated(place: str) -> InputError:
    return InputError(
        f"{place}: holds formulas that were never calculated; open the workbook in a "
        "spreadsheet and save it again"
    )


def lines_of(text: str) -> Iterator[str]:
    # One at a time: a large file's lines would take many times its size.
    return map(re.Match.group, re.finditer(r".*\n", text if text.endswith("\n") else f"{text}\n"))


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows of a text. A space stands for any run of white space."""
    record: list[str] = []

    def lines() -> Iterator[str]:
        for number, line in enumerate(lines_of(text), 1):
            if line.count(delimiter) > _MOST_CELLS_IN_A_ROW:
                raise InputError(f"line {number}: has more than {_MOST_CELLS_IN_A_ROW:,} cells")
            record.append(" ".join(line.split()) + "\n" if delimiter == " " else line)
            yield record[-1]

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if "\n" in "".join(cells) and _swallows_rows(record, cells, delimiter):
                raise _unclosed(first)
            yield f"line {first}", cells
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
    if all(isinstance(entry, dict) for entry in entries):
        keys = list(dict.fromkeys(key for entry in entries for key in entry))
        if len(keys) > 200:
            raise InputError(f"the JSON's objects have {len(keys):,} different keys")
        rows = [("the keys", list(map(_cell, keys)))]
        entries = [[entry.get(key) for key in keys] for entry in entries]
    elif all(isinstance(entry, list) for entry in entries):
        rows = []
    else:
        raise InputError(NO_OBJECTS)
    return rows + [
        (f"entry {number}", list(map(_cell, entry))) for number, entry in enumerate(entries, 1)
    ]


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
    if not lists and any(isinstance(value, list | dict) for value in document.values()):
        raise InputError(NO_OBJECTS)
    return list(document["containers" if len(lists) > 1 else lists[0]]) if lists else [document]


def _cell(value: Any) -> str:
    return "" if value is None else str(value).encode(errors="replace").decode()
