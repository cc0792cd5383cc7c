"""A time of day, or a range of them, with its zone. Every character must have a meaning."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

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
        half, hour = self.half or half, self.hour
        if half == "night":
            hour = hour + 12 if 5 <= hour <= 12 else hour if hour > 12 else hour + 24
        elif half and hour <= 12:
            hour = hour % 12 + (12 if half == "pm" else 0)
        elif half == "am":
            raise UnreadableError
        if hour * 3600 + self.rest > DAY and half != "night":
            raise UnreadableError
        return hour * 3600 + self.rest


@lru_cache(maxsize=1 << 17)
def read_clock(text: str) -> TimeOfDay:
    """`text` is in lower case, and holds nothing else."""
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    text, zone = _take_zone(text)
    parts = _PARTS.fullmatch(text)
    if parts is None:
        raise UnreadableError
    start, until, end, west = _time(parts[1]), parts[2], parts[3], parts[4]
    if west is not None:
        zone = _only({_offset(west), zone} - {None})
    could_be_zone = west is None and until in ("-", " -") and re.fullmatch(_OFFSET, end or "")
    if could_be_zone and _only_a_zone(start, end, zone):
        zone, end = _only({_offset(f"-{end}"), zone} - {None}), None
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
    """The two ends of a range are written alike, so 08:00:00-05:00 and 08:00 -0500 are none."""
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
    """The text without its named zones and eastern offsets, and the one zone that they give."""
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
    """An offset says more than the name beside it."""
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
