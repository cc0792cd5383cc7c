"""One cell's date and time, as far as the cell alone settles them."""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from yard_env.files.tables.time_of_day import UNTIL, TimeOfDay, UnreadableError, read_clock

NO_YEAR = 1904
"""A leap year that no record has: it marks a date written without a year."""
EPOCH = datetime(1970, 1, 1)

_EXCEL_EPOCH = datetime(1899, 12, 30)
_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
]
_MONTH_OF = {name[:size]: n for n, name in enumerate(_MONTHS, 1) for size in (9, 3)} | {"sept": 9}
# Spanish, Portuguese and Indonesian.
_MONTH_OF |= {"ene": 1, "fev": 2, "abr": 4, "mai": 5, "mei": 5, "ago": 8, "agu": 8, "ags": 8}
_MONTH_OF |= {"set": 9, "out": 10, "okt": 10, "dic": 12, "dez": 12, "des": 12}
_DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_DAY_OF = {name[:size]: n for n, name in enumerate(_DAYS) for size in (9, 5, 4, 3)}
_DAY_OF |= dict(zip("一二三四五六日天", [*range(7), 6], strict=True))

_MONTH = rf"(?<![a-z])(?P<month>{'|'.join(_MONTH_OF)})(?![a-z])\.?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_START = r"(?<![\d:.+/])(?<!\d[-h])"
# Two digits before a colon, AM or a range's dash are an hour.
_YEAR = r"(?:[-/ ,]*(?P<year>\d{4}(?!\d)|'?\d\d(?![\d:.h]| ?[ap]\.?m|-\d)))?"
_YEAR_FIRST = r"(?<![\d:])(?P<year>\d{4})"
_FIXED = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR_FIRST}(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)(?!\d)\.?",
        r"(?:(?P<year>\d{4}|\d\d)年 ?)?(?P<month>\d\d?)月 ?(?P<day>\d\d?)[日号號]",
        rf"{_YEAR_FIRST}[-/ ]?{_MONTH}[-/ ]?{_DAY}(?![\d:])",
        r"(?<![\d:.])(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)"
        r"(?=\D|$|\d{4}$|\d{6}$)",
    )
]
_NAMED = [
    re.compile(rf"{_START}{_DAY}[-/ .]*(?:of )?{_MONTH}{_YEAR}"),
    re.compile(rf"{_MONTH}[-/ ]*{_DAY}(?![\d:]){_YEAR}"),
]
_NUMERIC = [
    re.compile(pattern)
    for pattern in (
        rf"{_START}(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?"
        r"(?P<c>\d{4}|\d\d)(?![\d:])",
        r"^(?P<a>\d\d?)(?P<b>\d\d)(?P<c>(?:19|20)\d\d)(?= |$)",
        r"^(?P<a>\d\d)(?P<b>\d\d)(?P<c>\d\d)(?= |$)",
        rf"{_START}(?P<a>\d\d?)/(?P<b>\d\d?)(?P<c>)(?![\d:/])",
        rf"{_START}(?P<a>\d\d?)\.(?P<b>\d\d?)\.(?P<c>)(?!\d)",
        r"^(?P<a>\d\d?)[-.](?P<b>\d\d?)(?P<c>)(?=$| \d\d?:| \d{4})",
    )
]
_WEEKDAY = re.compile(
    rf"\(?(?:(?<![a-z])({'|'.join(name for name in _DAY_OF if name.isascii())})(?![a-z])\.?"
    r"|(?:星期|周|週|礼拜)([一二三四五六日天]))\)?"
)
_FILLER = re.compile(r"^(?:[\s,;_@:|-]|t(?=\d)|(?:at|from|um)\b)+|(?:[\s,;|-]|\bon)+$")
_BETWEEN = re.compile(rf"{UNTIL}|/")
_ISO = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?)?", re.ASCII
)
_SIGNS = str.maketrans({"–": "-", "—": "-", "−": "-", "\u2010": "-", "\u301c": "~"})
_SIGNS |= dict(zip(map(ord, "년월일시분초"), "年月日时分秒", strict=True))
_DATE_THEN_TIME = re.compile(
    r"(\d+([-/.])\w+\2\d\d+) (\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?|\d{4})", re.ASCII
)


class Stamp(NamedTuple):
    style: str
    """`fixed` fields are year, month and day; `numeric` and `named` ones stand as they were
    written, the latter with a month's name in the middle; `none` has no date."""
    fields: tuple[int, int, int]
    clock: TimeOfDay | None
    weekday: int | None = None
    year_or_time: bool = False
    """Whether four digits could be either, as in `1 Mar 2000`."""
    iso: bool = False
    """Whether a T joins the date to the time."""


def read_stamp(cell: str, four_digits: str = "year") -> Stamp:
    """`four_digits` says what a number that could be a `year` or a `time` is taken for."""
    if plain := _ISO.fullmatch(cell):
        year, month, day, hour, minute, second = (int(part or 0) for part in plain.groups())
        clock = TimeOfDay(hour * 3600 + minute * 60 + second) if plain[4] else None
        return Stamp("fixed", (year, month, day), clock)
    if len(cell) > 100:
        raise UnreadableError
    # A long log has far fewer dates, and far fewer times of day, than cells.
    if (parts := _DATE_THEN_TIME.fullmatch(cell)) and (date := _whole_date(parts[1])):
        with suppress(UnreadableError):
            return Stamp(date.style, date.fields, read_clock(parts[3].lower()))
    text = unicodedata.normalize("NFKC", cell).translate(_SIGNS).casefold().removeprefix("'")
    text = " ".join(text.split())
    if counted := _count_of_time(text):
        return counted
    try:
        return _single(text, four_digits)
    except UnreadableError:
        for mark in _BETWEEN.finditer(text):
            with suppress(UnreadableError):
                halves = text[: mark.start()].strip(), text[mark.end() :].strip()
                start, end = (_single(half, four_digits) for half in halves)
                if start.style == end.style != "none":
                    return start
        raise


@lru_cache(maxsize=4096)
def _whole_date(text: str) -> Stamp | None:
    stamp, rest = _take_date(text.lower(), "year")
    return None if rest or stamp.style == "none" else stamp


def _count_of_time(text: str) -> Stamp | None:
    """An Excel serial, or a Unix time in seconds or milliseconds."""
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text):
        at = _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    elif re.fullmatch(r"1[0-9]{9}([0-9]{3}|\.[0-9]+)?", text):
        at = EPOCH + timedelta(seconds=float(text) / (1000 if text[10:].isdigit() else 1))
    else:
        return None
    seconds = (at - at.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
    return Stamp("fixed", (at.year, at.month, at.day), TimeOfDay(seconds))


def _single(text: str, four_digits: str) -> Stamp:
    weekday = None
    if named := _WEEKDAY.search(text):
        weekday, text = _DAY_OF[named[1] or named[2]], _without(text, *named.span())
    stamp, rest = _take_date(text.strip(" ,"), four_digits)
    iso, rest = re.match(r" ?t\d", rest) is not None, _FILLER.sub("", rest)
    if not rest and stamp.style == "none" and weekday is None:
        raise UnreadableError
    return stamp._replace(clock=read_clock(rest) if rest else None, weekday=weekday, iso=iso)


def _without(text: str, start: int, end: int) -> str:
    return f"{text[:start]} {text[end:]}".strip()


def _take_date(text: str, four_digits: str) -> tuple[Stamp, str]:
    """The date, and the rest of the text."""
    for pattern in _FIXED:
        if match := pattern.search(text):
            month = _MONTH_OF.get(match["month"]) or int(match["month"])
            fields = full_year(int(match["year"] or NO_YEAR)), month, int(match["day"])
            return Stamp("fixed", fields, None), _without(text, *match.span())
    for pattern in _NAMED:
        if match := pattern.search(text):
            return _named_date(match, four_digits)
    for pattern in _NUMERIC:
        if match := pattern.search(text):
            fields = int(match["a"]), int(match["b"]), int(match["c"] or NO_YEAR)
            return Stamp("numeric", fields, None), _without(text, *match.span())
    return Stamp("none", (NO_YEAR, 1, 1), None), text


def _named_date(match: re.Match[str], four_digits: str) -> tuple[Stamp, str]:
    text, year = match.string, (match["year"] or "").lstrip("'")
    month, day = _MONTH_OF[match["month"]], int(match["day"])
    rest = _without(text, *match.span())
    doubtful = len(year) == 4 and re.fullmatch(rf"(?:{UNTIL} ?\d{{4}})?\D*", rest) is not None
    if doubtful and four_digits == "time":
        year, rest = "", _without(text, match.start(), match.start("year"))
    elif not year and (late := re.search(r":\d\d.* ((?:19|20)\d\d)$", rest)):
        year, rest = late[1], rest[: late.start(1)]  # Mar 1 08:00:00 2027
    if len(year) == 2 and match.start("day") < match.start("month"):
        return Stamp("named", (day, month, int(year)), None), rest
    fields = full_year(int(year or NO_YEAR)), month, day
    return Stamp("fixed", fields, None, year_or_time=doubtful), rest


def full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 70 else 1900)


def time_of_day(cell: str) -> str | None:
    """The cell in a form that can follow a date, if it holds no date itself."""
    cell = re.sub(r"^(1899-12-3[01]|1900-01-01)[T ]", "", cell)  # Excel's day 0.
    if re.fullmatch(r"0[.,][0-9]+", cell):
        return str(timedelta(seconds=round(float(cell.replace(",", ".")) * 86_400)))
    if digits := re.fullmatch(r"([0-9]{1,6})(\.0)?", cell):
        hours = digits[1].zfill((2, 2, 4, 4, 6, 6)[len(digits[1]) - 1]).ljust(4, "0")
        cell = ":".join(re.findall("..", hours))
    try:
        read_clock(unicodedata.normalize("NFKC", cell).translate(_SIGNS).casefold())
    except UnreadableError:
        return None
    return cell


def joined(date: str, time: str) -> str:
    """A date's cell and a `time_of_day`, as one cell."""
    if serial := re.fullmatch(r"([0-9]{5})(\.0+)?", date):
        date = f"{_EXCEL_EPOCH + timedelta(days=int(serial[1])):%Y-%m-%d}"
    date = re.sub(r"(?i)[T ](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", date)
    return f"{date} {time}".strip()
