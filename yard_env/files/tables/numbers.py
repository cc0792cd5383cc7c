"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from decimal import Decimal

from yard_env.errors import InputError

SMALLEST_SERIAL = 30_000
"""Among times, a number from here up is a spreadsheet's date, and a smaller one is hours."""

_NUMBER = {
    "point": re.compile(r"[+-]?(\d{1,3}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][+-]?\d{1,2})?"),
    "comma": re.compile(r"[+-]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d{1,2})?"),
}
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")  # noqa: RUF001
_LONGEST = 40


def number(cell: str, decimal: str) -> int | Decimal | None:
    """The value of a cell whose decimal mark is a `point` or a `comma`, if it is a number."""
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
    """The value of a cell such as `3`, `03` or `3.0`."""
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
