"""One cell's date and time of day, as far as the cell alone settles them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from yard_io.tables.values import Values, numbering

DAY = 86_400
HALF_DAY = DAY // 2
UNTIL = r"(?:-|~|to|until|till|bis|至|到)"

_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"eet": 2, "eest": 3, "msk": 3, "sast": 2, "sgt": 8, "hkt": 8, "myt": 8, "北京时间": 8},
    **{"wib": 7, "wita": 8, "wit": 9, "ict": 7, "brt": -3},
    **{"jst": 9, "kst": 9, "awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_SHARED_NAMES = ("cst", "ist", "gst", "ast", "lt", "local")
"""Each of these is several zones."""

_OFFSET = r"\d{1,2}(?::?\d\d)?"
_NAMED_ZONE = re.compile(
    rf"\(?(?<![a-z])(?:(?:utc|gmt) ?(?P<offset>[+-] ?{_OFFSET})"
    rf"|(?P<name>{'|'.join([*_ZONE_HOURS, *_SHARED_NAMES])})"
    r"|\[?(?P<region>[a-z]+/[a-z_/]+(?:-[a-z_]+)*)\]?)(?![a-z\d])\)?"
)
_EAST = re.compile(rf"\+ ?{_OFFSET}(?![\d:])")
_TIME = (
    r"(上午|早上|凌晨|中午|下午|晚上)? ?(?:(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?)?"
    r"|(\d{1,2})(\d\d)|(\d\d)(\d\d)(\d\d)) ?(am|pm)?"
)
_ONE_TIME = re.compile(_TIME)
_PARTS = re.compile(rf"(.+?)(?:( ?{UNTIL} ?)(?:次日)?(.+?))?(?: ?(-{_OFFSET}))?")
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?<![a-z])([ap])\.? ?m\b\.?", r"\1m"),
        (r"(?<=\d) ?sa$", " am"),  # Vietnamese
        (r"(?<=\d) ?ch$", " pm"),
        ("오전", "上午"),
        ("오후", "下午"),
        (r"(?<=[时分]) (?=\d)", ""),
        (r"\b(12 )?noon\b", "12:00 pm"),
        (r"(\d)[时時点點]半", r"\1:30"),
        (r"(\d)[时時点點](\d)分", r"\1:0\2"),
        (r"(\d)[时時点點h](\d\d)分?", r"\1:\2"),
        (r"(\d)[时時点點]整?", r"\1:00"),
        (r"(:\d\d)(\d)秒", r"\1:0\2"),
        (r"(:\d\d)(\d\d)秒", r"\1:\2"),
        (r"(?<![\d:.])(\d{1,2}) ?(?:h|uhr|o'clock)\b", r"\1:00"),
        (r"(?<=\d) ?(?:h|hrs?|hours|uhr)\b", ""),
        (r"(?<![\d:.])(\d{1,2})\.(\d\d)\.(\d\d(?:[.,]\d+)?)(?![\d.])", r"\1:\2:\3"),
        (r"(?<![\d:.])(\d{1,2})\.(\d\d)(?![\d.])", r"\1:\2"),
    )
]
_CHINESE_HALVES = {"上午": "am", "早上": "am", "凌晨": "am", "下午": "pm", "晚上": "pm"}

NO_YEAR = 1904
"""A leap year that no record has: it marks a date written without a year."""
EPOCH = datetime(1970, 1, 1)

EXCEL_EPOCH = datetime(1899, 12, 30)
_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
]
_MONTH_OF = {name[:size]: number for number, name in enumerate(_MONTHS, 1) for size in (9, 3)}
_MONTH_OF["sept"] = 9
# Spanish, Portuguese and Indonesian.
_MONTH_OF |= {"ene": 1, "fev": 2, "abr": 4, "mai": 5, "mei": 5, "ago": 8, "agu": 8, "ags": 8}
_MONTH_OF |= {"set": 9, "out": 10, "okt": 10, "dic": 12, "dez": 12, "des": 12}
_DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_DAY_OF = {name[:size]: number for number, name in enumerate(_DAYS) for size in (9, 5, 4, 3)}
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
_SIGNS = str.maketrans({"–": "-", "—": "-", "−": "-", "\u2010": "-", "\u301c": "~"})
_SIGNS |= dict(zip(map(ord, "년월일시분초"), "年月日时分秒", strict=True))
_DATE_THEN_TIME = re.compile(r"([^:]{6,40}?\d)[ T](\d\d?[:.][^/]*|\d{4})|.*", re.DOTALL)
_TO_THE_SECOND = re.compile(
    r"([01]?\d|2[0-3])[:.]([0-5]\d)[:.]([0-5]\d(?:\.\d+)?)([^:]*|[+-]\d\d:\d\d)"
)


class UnreadableError(ValueError):
    """Its text completes a sentence about the cell."""

    def __init__(self, cause: str = "is not a date or time that can be read") -> None:
        super().__init__(cause)


class TimeOfDay(NamedTuple):
    seconds: float
    """Since midnight. Of a range, its start."""
    zone: tzinfo | str | None = None
    """A name, where that does not tell the offset."""
    west: tzinfo | None = None
    """Set where the end of the range could be this zone instead, as in 08:00-05:00."""
    length: float = 0.0
    marked: bool = False
    """Whether it says AM or PM."""
    small_hour: bool = False
    """Whether it is written like 2:00, which a 12-hour clock shows in the afternoon."""


class _Time(NamedTuple):
    hour: int
    rest: float
    half: str | None
    padded: bool
    shape: str  # hour, digits, minutes or seconds

    def seconds(self, half: str | None = None) -> float:
        half = self.half or half
        hour = self.hour
        if half == "night":
            hour = hour + 12 if 5 <= hour <= 12 else hour if hour > 12 else hour + 24
        elif half and hour <= 12:
            hour = hour % 12 + (12 if half == "pm" else 0)
        elif half == "am":
            raise UnreadableError
        if hour * 3600 + self.rest > DAY and half != "night":
            raise UnreadableError
        return hour * 3600 + self.rest


@lru_cache(maxsize=4096)
def read_clock(text: str) -> TimeOfDay:
    # `text` is in lower case, and holds nothing else.
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    text, zone = _take_zone(text)
    parts = _PARTS.fullmatch(text)
    if parts is None:
        raise UnreadableError
    start = _time(parts[1])
    until = parts[2]
    end = parts[3]
    west = parts[4]
    if west is not None:
        zone = _only({_offset(west), zone} - {None})
    could_be_zone = west is None and until in ("-", " -") and re.fullmatch(_OFFSET, end or "")
    if could_be_zone and _only_a_zone(start, end, zone):
        zone = _only({_offset(f"-{end}"), zone} - {None})
        end = None
    if end is None:
        if start.shape == "hour" and not start.half:
            raise UnreadableError
        small = not (start.half or start.padded) and 1 <= start.hour <= 6
        return TimeOfDay(start.seconds(), zone, marked=bool(start.half), small_hour=small)
    clock = _range(start, _time(end))._replace(zone=zone)
    if could_be_zone and zone is None and start.shape != "hour" and _is_usual_offset(end):
        return clock._replace(west=_offset(f"-{end}"))
    return clock


def _only_a_zone(start: _Time, end: str, zone: tzinfo | str | None) -> bool:
    # The two ends of a range are written alike, so 08:00:00-05:00 and 08:00 -0500 are none.
    if isinstance(zone, tzinfo) or not _is_usual_offset(end):
        return False
    return start.shape == "seconds" or (start.shape == "minutes" and _time(end).shape == "digits")


def _is_usual_offset(text: str) -> bool:
    return re.fullmatch(r"(0\d|1[0-2])(:?00)?|0[239]:?30", text) is not None


def _range(start: _Time, end: _Time) -> TimeOfDay:
    if start.half or not end.half:
        first = start.seconds()
        # 下午2:00-4:00 names the half of the day once.
        ends = [end.seconds(half) for half in (("am", "pm") if end.hour <= 12 else (None,))]
        last = min(ends, key=lambda at: (at - first) % DAY) if start.half else end.seconds()
    else:
        last = end.seconds()
        halves = ("am", "pm") if start.hour <= 12 else (None,)
        first = min(map(start.seconds, halves), key=lambda at: (last - at - 1) % DAY)
    marked = bool(start.half or end.half)
    if not marked and last < first < 13 * 3600 and not end.padded and end.hour:
        raise UnreadableError("is on a 12-hour clock with no AM or PM; add them")
    small = not (marked or start.padded) and 1 <= start.hour <= 6
    return TimeOfDay(first, length=(last - first) % DAY, marked=marked, small_hour=small)


def _time(text: str) -> _Time:
    match = _ONE_TIME.fullmatch(text.strip())
    if match is None:
        raise UnreadableError
    chinese, *numbers, half = match.groups()
    hour, minute, second = [*filter(None, numbers), "0", "0"][:3]
    seconds = float(second.replace(",", "."))
    if int(minute) > 59 or seconds >= 61:
        raise UnreadableError
    if chinese == "中午":
        half = "am" if int(hour) in (10, 11) else "pm"
    elif chinese:
        half = "night" if chinese == "晚上" else _CHINESE_HALVES[chinese]
    shape = ("hour", "minutes", "seconds")[sum(map(bool, numbers)) - 1]
    shape = "digits" if numbers[3] else shape
    return _Time(int(hour), int(minute) * 60 + seconds, half, len(hour) == 2, shape)


def _take_zone(text: str) -> tuple[str, tzinfo | str | None]:
    """Return the text without its named zones and eastern offsets, and the zone they give."""
    zones: set[tzinfo | str | None] = set()
    for match in _NAMED_ZONE.finditer(text):
        if match["offset"]:
            zones.add(_offset(match["offset"]))
        elif match["region"]:
            zones.add(_region(match["region"]))
        elif match["name"] in _ZONE_HOURS:
            zones.add(timezone(timedelta(hours=_ZONE_HOURS[match["name"]])))
        else:
            zones.add(match["name"].upper())
    text = _NAMED_ZONE.sub(" ", text)
    zones |= {_offset(offset) for offset in _EAST.findall(text)}
    return " ".join(_EAST.sub(" ", text).split()), _only(zones)


def _only(zones: set[tzinfo | str | None]) -> tzinfo | str | None:
    # An offset says more than the name beside it.
    offsets = [zone for zone in zones if isinstance(zone, timezone)]
    if len(offsets or zones) > 1:
        raise UnreadableError("names two time zones")
    return next(iter(offsets or zones), None)


def _offset(text: str) -> tzinfo:
    digits = re.sub(r"\D", "", text)
    hours, minutes = (digits, "0") if len(digits) < 3 else (digits[:-2], digits[-2:])
    if int(hours) > 14 or int(minutes) > 59:
        raise UnreadableError
    size = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(-size if text.startswith("-") else size) if size else UTC


@cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def _region(name: str) -> tzinfo:
    if name not in _regions():
        raise UnreadableError("names a time zone that is not known here; write its offset")
    return ZoneInfo(_regions()[name])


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
    """Read a cell. `four_digits` is `year` or `time`, for a number that could be either."""
    if len(cell) > 100:
        raise UnreadableError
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


def halves_of(cells: Sequence[str]) -> tuple[Values[Stamp | None], Values[TimeOfDay | None]]:
    """Return each cell's date and its time of day, or None where it is not plainly these two.

    A long log has far fewer dates, and far fewer times of day, than cells.
    """
    dates = numbering()
    clocks = numbering()
    parts = filter(None, map(_DATE_THEN_TIME.fullmatch, cells))
    codes = np.fromiter(((dates[part[1]], clocks[part[2]]) for part in parts), "2i4").T
    days = Values(list(dates), codes[0])
    hours = Values(list(clocks), codes[1])
    return days.map(_whole_date), hours.map(_whole_clock)


def _whole_date(text: str | None) -> Stamp | None:
    with suppress(UnreadableError):
        stamp = read_stamp(text or "")
        if stamp.clock is None and NO_YEAR not in stamp.fields:
            return stamp._replace(year_or_time=False)
    return None


def _whole_clock(text: str | None) -> TimeOfDay | None:
    with suppress(UnreadableError):
        if exact := _TO_THE_SECOND.fullmatch(text or ""):
            hour = read_clock(f"{exact[1]}:00:00{exact[4].lower()}")
            seconds = hour.seconds + 60 * int(exact[2]) + float(exact[3])
            return TimeOfDay(seconds, *hour[1:])
        clock = read_clock((text or "").lower())
        return None if clock.west else clock  # Whether that is a zone may depend on the T.
    return None


def _count_of_time(text: str) -> Stamp | None:
    """Return an Excel serial, or a Unix time in seconds or milliseconds."""
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text):
        moment = EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    elif re.fullmatch(r"1[0-9]{9}([0-9]{3}|\.[0-9]+)?", text):
        moment = EPOCH + timedelta(seconds=float(text) / (1000 if text[10:].isdigit() else 1))
    else:
        return None
    seconds = (moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
    return Stamp("fixed", (moment.year, moment.month, moment.day), TimeOfDay(seconds))


def _single(text: str, four_digits: str) -> Stamp:
    weekday = None
    if named := _WEEKDAY.search(text):
        weekday = _DAY_OF[named[1] or named[2]]
        text = _without(text, *named.span())
    stamp, rest = _take_date(text.strip(" ,"), four_digits)
    iso = re.match(r" ?t\d", rest) is not None
    rest = _FILLER.sub("", rest)
    if not rest and stamp.style == "none" and weekday is None:
        raise UnreadableError
    return stamp._replace(clock=read_clock(rest) if rest else None, weekday=weekday, iso=iso)


def _without(text: str, start: int, end: int) -> str:
    return f"{text[:start]} {text[end:]}".strip()


def _take_date(text: str, four_digits: str) -> tuple[Stamp, str]:
    """Return the date, and the rest of the text."""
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
    text = match.string
    year = (match["year"] or "").lstrip("'")
    month = _MONTH_OF[match["month"]]
    day = int(match["day"])
    rest = _without(text, *match.span())
    doubtful = len(year) == 4 and re.fullmatch(rf"(?:{UNTIL} ?\d{{4}})?\D*", rest) is not None
    if doubtful and four_digits == "time":
        year = ""
        rest = _without(text, match.start(), match.start("year"))
    elif not year and (late := re.search(r":\d\d.* ((?:19|20)\d\d)$", rest)):
        year, rest = late[1], rest[: late.start(1)]  # Mar 1 08:00:00 2027
    if len(year) == 2 and match.start("day") < match.start("month"):
        return Stamp("named", (day, month, int(year)), None), rest
    fields = full_year(int(year or NO_YEAR)), month, day
    return Stamp("fixed", fields, None, year_or_time=doubtful), rest


def full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 70 else 1900)


def time_of_day(cell: str) -> str | None:
    """Return the cell in a form that can follow a date, if it holds no date itself."""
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
    """Return a date's cell and a `time_of_day`, as one cell."""
    if serial := re.fullmatch(r"([0-9]{5})(\.0+)?", date):
        date = f"{EXCEL_EPOCH + timedelta(days=int(serial[1])):%Y-%m-%d}"
    date = re.sub(r"(?i)[T ](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", date)
    return f"{date} {time}".strip()
