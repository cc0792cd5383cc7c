"""Dates and times as people write them."""

import re
import unicodedata
import warnings
from contextlib import suppress
from datetime import datetime, timedelta

from dateutil import parser

ORDERS = ("day-first", "month-first")
NO_YEAR = 1904
"""A leap year, and no container's: it marks a date written without a year."""

_EXCEL_EPOCH = datetime(1899, 12, 30)
_NUMERIC_DATE = re.compile(
    r"(?<![\d:./-])(\d{1,2})([./-]) ?(\d{1,2})(?:\2 ?(\d{4}|\d{2})|\.)?(?![\d:/-]|\.\d)"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:[\d:.+Z-]+)?")
_TIME_RANGE = re.compile(r"(?<![T:\d])(\d{1,2}:\d{2}) ?(?:[-–~]|to|至) ?(\d{1,2}:\d{2})$")
_HOURS = {
    "CET": 1,
    "CEST": 2,
    "BST": 1,
    "EST": -5,
    "EDT": -4,
    "PST": -8,
    "PDT": -7,
    "SGT": 8,
    "HKT": 8,
}
_ZONES = {name: hours * 3600 for name, hours in _HOURS.items()}
_REWRITES = (
    (r"(\d{4})年 ?(\d{1,2})月 ?(\d{1,2})[日号]", r"\1-\2-\3 "),
    (r"(\d{1,2})月 ?(\d{1,2})[日号]", rf"{NO_YEAR}-\1-\2 "),
    (r"\(?(星期|周)[一二三四五六日天]\)?", " "),
    (r"(\d{1,2})[时点](\d{1,2})分?(?:(\d{1,2})秒)?", r"\1:\2:0\3"),
    (r":0(\d\d)$", r":\1"),
    (r"(\d{1,2})[时点]", r"\1:00"),
    (r"(?:上午|凌晨) ?([\d:]+)", r"\1 AM"),
    (r"(?:下午|晚上) ?([\d:]+)", r"\1 PM"),
    (r"(?<=\d{4}) (\d{1,2})\.(\d{2})$", r" \1:\2"),
    (r"(?i)(UTC|GMT)(?=[+-]\d)", ""),  # dateutil would turn the sign round, as POSIX does.
)


def moment(cell: str, order: str) -> datetime | None:
    """The time in a cell. Of a range such as 08:00-10:00, its start."""
    if len(cell) > 80:
        return None
    text = unicodedata.normalize("NFKC", cell).removeprefix("'")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if re.fullmatch(r"1\d{9}(\d{3})?", text):
        return datetime(1970, 1, 1) + timedelta(seconds=int(text[:10]))
    if (
        re.fullmatch(r"[\d.,]+", text)
        and text.count(".") < 2
        and not re.fullmatch(r"20\d{6}(\d{4}|\d{6})?", text)
    ):
        return None
    span = _TIME_RANGE.search(text)
    if span and (span[1].zfill(5) < span[2].zfill(5) or span[2] in ("00:00", "0:00")):
        text = text[: span.end(1)]
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return _written(text, order)


def _written(text: str, order: str) -> datetime | None:
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    if numeric := _NUMERIC_DATE.search(text):
        first, _, second, third = numeric.groups()
        year, month, day = {
            "day-first": (third, second, first),
            "month-first": (third, first, second),
            "year-first": (first, second, third),
        }[order]
        if day is None or int(month) > 12:
            return None
        full_year = NO_YEAR if year is None else int(year) + 2000 * (len(year) < 4)
        text = f"{full_year}-{month}-{day} {text[: numeric.start()]} {text[numeric.end() :]}"
    midnight = re.search(r"(?<![\d:])24:00(:00)?$", text)
    try:
        # A zone that dateutil does not know must not be dropped in silence.
        with warnings.catch_warnings(action="error"):
            value = parser.parse(
                text[: midnight.start()] if midnight else text,
                default=datetime(NO_YEAR, 1, 1),
                tzinfos=_ZONES,
            )
        value.utcoffset()
        return value + timedelta(days=bool(midnight))
    except (ValueError, ArithmeticError, Warning):
        return None
