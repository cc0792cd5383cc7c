"""A column of dates and times, read in one way for all of its cells."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import partial
from itertools import compress, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError, quoted, unsettled
from yard_io.notices import Notices
from yard_io.tables.options import TableOptions
from yard_io.tables.stamp import (
    DAY,
    EXCEL_EPOCH,
    HALF_DAY,
    NO_YEAR,
    Stamp,
    TimeOfDay,
    UnreadableError,
    full_year,
    halves_of,
    read_stamp,
)
from yard_io.tables.values import Values, rows_in

_ODD_YEAR = r"(?!197[1-9]|19[89]\d|20[0-8]\d|2090)\d{4}"
_STAND_IN = re.compile(
    rf"{_ODD_YEAR}(?:[-/.] ?\w{{1,9}}[-/.]|[年년]|[01]\d[0-3]\d(?:$|[ T]|\d{{4}}$|\d{{6}}$))"
    rf"|\w{{1,9}}+(?:([-/.])\w{{1,9}}+\1{_ODD_YEAR}(?!\d)| \w{{1,9}},? {_ODD_YEAR},? \d\d?:)"
    r"|(?:-1|[^\w]*+0[0\WTZ]*+|00-[A-Za-z]{3}-00.*|2958465(?:[.,]\d*)?"
    r"|(?i:tb[ad]|pending|not yet|in yard|open|\?))$"
)
is_stand_in = _STAND_IN.match
"""Matches a cell among dates that is zero, a program's first or last date, or a word."""

_YEAR_FIRST = "year-first"
_NAVIS = re.compile(r"\d\d-[A-Za-z]{3}-\d\d \d{4}")
"""Navis N4 writes `27-Mar-01 0800`, with the year first."""
_LIKELY_YEARS = range(2006, 2070)
_YEARS = range(1950, 10_000)
_YEAR_OR_SO = 360
_SCATTERED = 5
_ISO = re.compile(r"2[0-9]{3}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?")
_SERIAL = re.compile(r"[3-6][0-9]{4}(\.[0-9]+)?")


def stand_ins(cells: Sequence[str]) -> set[str]:
    """Return the stand-ins among distinct cells. If there is nothing else, they may be times."""
    found = set(filter(is_stand_in, cells))
    return set() if len(found) == len(cells) > 1 else found


class Moments(NamedTuple):
    """Arrays of times as their own clocks show them, and of how far those are ahead of UTC."""

    wall: Any
    offset: Any
    """NaT for a time with no zone."""

    @property
    def instants(self) -> Any:
        return np.where(np.isnat(self.offset), self.wall, self.wall - self.offset)

    @property
    def years(self) -> Any:
        return self.wall.astype("M8[Y]").astype(int) + 1970

    @property
    def span(self) -> timedelta:
        span: timedelta = np.ptp(self.instants).item()
        return span

    def moment(self, index: Any) -> datetime:
        wall: datetime = self.wall[index].item()
        offset = self.offset[index].item()
        return wall if offset is None else wall.replace(tzinfo=timezone(offset))


class _Way(NamedTuple):
    order: str
    four_digits: str = "year"  # or time
    dash: str = "range"  # or zone
    swapped: bool = False
    """Whether a spreadsheet is taken to have mixed up day and month in the cells it converted."""


class TimeColumn:
    """Reads distinct `cells`, and keeps those that some way fits. `unreadable` has the others.

    The times of a log, `is_log`, lie close together. That helps to tell the order of its dates.
    """

    def __init__(
        self,
        cells: Sequence[str],
        place_of: Callable[[str], str],
        options: TableOptions,
        notices: Notices,
        is_log: bool = False,
    ) -> None:
        self.cells = cells
        self.unreadable: dict[str, str] = {}
        self.is_date_alone = np.zeros(len(cells), bool)
        self.is_guessed = False
        """Whether the order of its dates was chosen with nothing to go by."""
        self._place_of = place_of
        self._options = options
        self._notices = notices
        self._is_log = is_log
        if (plain := _plain_times(cells)) is not None:
            no_zones = np.full(len(cells), None, "m8[us]")
            self._readings = {_Way("day-first"): Moments(plain, no_zones)}
            return
        self._dates, self._clocks = self._halves("year")
        self._drop(self._dates.array(lambda date: date if isinstance(date, str) else ""))
        self._check_clocks()
        self._readings = self._read()
        self.is_date_alone = ~self._clocks.mask()
        if is_log:
            self._keep_likely_orders()
        elif self.is_date_alone.any() and not self.is_date_alone.all():
            untimed = self._shown(self.is_date_alone)
            notices.add(f"a date with no time, like {untimed}, counts from its midnight")

    def settled(self, meaning: Callable[[Moments], Any] = lambda times: times.instants) -> Moments:
        """Return the times, provided that all ways of reading them agree on their `meaning`."""
        (way, times), *others = self._readings.items()
        for other, rival in others:
            if (differs := meaning(rival) != meaning(times)).any():
                orders = {reading.order: {"dates": reading.order} for reading in self._readings}
                by_order = way.order != other.order and way.swapped == other.swapped
                raise unsettled(
                    f"{self._at(differs)} is ambiguous: {_doubt(way, other)}",
                    *(orders.values() if by_order else ()),
                )
        return times

    def _at(self, cells: Mask) -> str:
        cell = self.cells[int(cells.argmax())]
        return f"{self._place_of(cell)}: {quoted(cell)}"

    def _shown(self, cells: Mask) -> str:
        cell = self.cells[int(cells.argmax())]
        return f"{quoted(cell)} ({self._place_of(cell)})"

    def _halves(self, four_digits: str) -> tuple[Values[Any], Values[Any]]:
        """Return each cell's date, or the cause why it cannot be read, and its time of day."""
        dates, clocks = halves_of(self.cells)
        others = rows_in(~(dates.mask() & clocks.mask()))
        if not others:
            return dates, clocks
        days = dates.array()
        hours = clocks.array()
        for index in others:
            try:
                stamp = read_stamp(self.cells[index], four_digits)
                days[index] = stamp._replace(clock=None)
                hours[index] = stamp.clock
            except UnreadableError as error:
                days[index] = str(error)
        return Values.of(days), Values.of(hours)

    def _drop(self, causes: Any) -> None:
        """Make the cells unreadable that have a cause."""
        if not (is_sound := causes == "").all():
            faulty = compress(zip(self.cells, causes, strict=True), ~is_sound)
            self.unreadable |= {cell: f"{quoted(cell)} {cause}" for cell, cause in faulty}
            self.cells = list(compress(self.cells, is_sound))
            self._dates = self._dates.take(is_sound)
            self._clocks = self._clocks.take(is_sound)

    def _read(self) -> dict[_Way, Moments]:
        attempts = {way: self._attempt(way) for way in self._ways()}
        usual = [way for way in attempts if not self._is_rival(way)]
        failing = {way: causes != "" for way, (_, causes) in attempts.items()}
        if (is_lost := np.all([failing[way] for way in usual], axis=0)).any():
            hint = "; if the year comes first, set dates=year-first"
            hints = np.where(np.all(list(failing.values()), axis=0), "", hint)
            self._drop(np.where(is_lost, attempts[usual[0]][1] + hints, ""))
            return self._read()
        if not self.cells:
            return {usual[0]: attempts[usual[0]][0]}
        if all(failing[way].any() for way in usual):
            clashes = " but ".join(
                f"{self._shown(failing[way])} is not {_name(way, usual)}" for way in usual
            )
            raise InputError(
                f"the column mixes two ways of writing: {clashes}; write every cell in the same way"
            )
        fitting = {way: attempts[way][0] for way in attempts if not failing[way].any()}
        return self._plausible(fitting)

    def _is_rival(self, way: _Way) -> bool:
        """Return whether a way is never chosen unasked, but may cast doubt on the others."""
        return way.swapped or (way.order == _YEAR_FIRST and self._options.dates is None)

    def _ways(self) -> list[_Way]:
        dates = self._dates.distinct
        orders: list[str] = [self._options.dates or "day-first"]
        if self._options.dates is None:
            if any(date.style == "numeric" for date in dates):
                orders.append("month-first")
            if any(date.style in ("numeric", "named") and date.fields[2] < 32 for date in dates):
                orders.append(_YEAR_FIRST)
        digits = ["year", "time"] if any(date.year_or_time for date in dates) else ["year"]
        # A spreadsheet of the other custom makes dates of 01/03 and leaves 13/03 as text.
        left = [max(date.fields[:2]) > 12 for date in dates if date.style == "numeric"]
        made = [date.fields[2] <= 12 for date in dates if date.style == "fixed"]
        swaps = [False, True] if left and made and all(left) and all(made) else [False]
        return [_Way(*way) for way in product(orders, digits, self._dashes(), swaps)]

    def _dashes(self) -> list[str]:
        """Return what the end of 08:00-10:00 may be."""
        clocks = list(filter(None, self._clocks.distinct))
        open_ends = [clock for clock in clocks if clock.west]
        if not open_ends or any(clock.length and not clock.west for clock in clocks):
            return ["range"]
        if any(clock.zone for clock in clocks):
            return ["zone"]
        short = all(0 < clock.length <= HALF_DAY for clock in open_ends)
        is_iso = self._dates.mask(lambda date: date.iso)
        if is_iso[self._clocks.mask(lambda clock: clock in open_ends)].all():
            return ["zone", "range"] if short else ["zone"]
        return ["range"] if short or len(open_ends) < len(clocks) else ["zone", "range"]

    def _attempt(self, way: _Way) -> tuple[Moments, Any]:
        """Return the times under one way, and for each cell the cause why it does not fit."""
        halves = self._halves("time") if way.four_digits == "time" else (self._dates, self._clocks)
        days = halves[0].map(partial(_day, way))
        seconds = halves[1].array(lambda clock: clock.seconds if clock else 0.0, float)
        wall = days.array(lambda day: None if isinstance(day, str) else day, "M8[us]")
        wall += np.round(seconds * 1e6).astype("m8[us]")
        zones = halves[1].map(partial(_zone, way))
        offset = zones.array(lambda zone: zone and zone.utcoffset(None), "m8[us]")
        for index in np.flatnonzero(zones.mask() & np.isnat(offset)):  # A region's varies.
            offset[index] = (zones[index] or UTC).utcoffset(wall[index].item())
        return Moments(wall, offset), days.array(lambda day: day if isinstance(day, str) else "")

    def _plausible(self, readings: dict[_Way, Moments]) -> dict[_Way, Moments]:
        """Drop the ways that leave times incomparable, or that scatter them over years."""
        flaws = {way: self._flaw(times) for way, times in readings.items()}
        usual = [way for way in readings if not self._is_rival(way)]
        if all(flaws[way] for way in usual):
            raise InputError(flaws[usual[0]])
        spans = {way: times.span for way, times in readings.items() if not flaws[way]}
        usual = [way for way in usual if way in spans]
        if all(_straddle_new_year(readings[way]) for way in usual):
            raise InputError("the dates may run over a new year; write their years")
        tightest = min(spans[way] for way in usual)
        real_years = any(way.four_digits == "year" and spans[way].days < 730 for way in usual)

        def is_wider(way: _Way) -> bool:
            # One day's log spans as much in either order, so that leaves its year in doubt.
            if self._is_log and not way.swapped:
                return spans[way] > tightest + timedelta(days=1)
            return spans[way] >= tightest

        return {
            way: readings[way]
            for way in spans
            if not (self._is_rival(way) and is_wider(way))
            and not (way.four_digits == "time" and real_years)
        }

    def _flaw(self, times: Moments) -> str | None:
        having = {
            "a date": self._dates.mask(lambda date: date.style != "none"),
            "a time zone": ~np.isnat(times.offset),
            "a year": times.years != NO_YEAR,
        }
        for what, has in having.items():
            if has.any() and not has.all():
                return (
                    f"{self._at(~has)} lacks {what}, which {self._shown(has)} has; write every "
                    "cell in the same way"
                )
        return None

    def _check_clocks(self) -> None:
        clocks = list(filter(None, self._clocks.distinct))
        is_named = self._clocks.mask(lambda clock: clock and isinstance(clock.zone, str))
        if is_named.any() and len({clock.zone for clock in clocks}) > 1:
            raise InputError(
                f"{self._at(is_named)} is in {self._clocks[is_named.argmax()].zone}, which names "
                "several time zones, and other cells are in another; write its offset, as in +08:00"
            )
        is_small = self._clocks.mask(lambda clock: clock and clock.small_hour)
        if is_small.any() and any(clock.marked for clock in clocks):
            raise InputError(
                f"{self._at(is_small)} lacks AM or PM, which other cells have; write every cell in "
                "the same way"
            )
        undated = [date for date in self._dates.distinct if date.style == "none"]
        if len({date.weekday for date in undated}) > 1:
            is_weekday = self._dates.mask(lambda date: date in undated and date.weekday is not None)
            raise InputError(
                f"{self._at(is_weekday)} gives a weekday and no date, so its week is not known; "
                "write the dates"
            )
        if undated == self._dates.distinct:
            inside, around = _widest_gaps((clock.seconds for clock in clocks), DAY)
            if inside >= HALF_DAY and inside > 2 * around:
                raise InputError("the times of day seem to run over midnight; write their dates")

    def _keep_likely_orders(self) -> None:
        by_order = {way.order: times for way, times in reversed(self._readings.items())}
        if len(by_order) < 2:
            return
        index = int(self._dates.mask(lambda date: date.style != "fixed").argmax())
        orders, reason = self._likely_orders(by_order, index)
        if len(orders) == 1 and reason:
            first = min(orders).removesuffix("-first")
            self._notices.add(
                f"dates like {quoted(self.cells[index])} are read with the {first} first, "
                f"{reason}; for another order, set dates="
            )
        self._readings = {
            way: times for way, times in self._readings.items() if way.order in orders
        }

    def _likely_orders(self, readings: Mapping[str, Moments], index: int) -> tuple[set[str], str]:
        """Return the orders that are still possible, and why. They differ on cell `index`."""
        last_event = self._options.last_event

        def near_the_clock(days: int) -> set[str]:
            if last_event is None:
                return set()
            firsts = {order: times.wall.min().item() for order, times in readings.items()}
            return {order for order in firsts if abs(firsts[order] - last_event) <= timedelta(days)}

        others = set(readings) - {_YEAR_FIRST}
        least = min(readings[order].span for order in others)
        by_year = readings.get(_YEAR_FIRST)
        if by_year and least.days >= _YEAR_OR_SO and least > _SCATTERED * by_year.span:
            return {_YEAR_FIRST}, "since any other order would scatter them over years"
        # One time alone is typed by hand, and too easily has its day and month the wrong way round.
        has_several = len(self.cells) > 1
        near = (near_the_clock(7) if has_several else set()) or near_the_clock(180)
        if len(near) == 1 and (has_several or by_year):
            return near, "which puts them near the last event"
        if not by_year or (near and _YEAR_FIRST not in near):
            return others, ""
        if by_year.span + timedelta(days=1) < least:
            return set(readings), ""
        likely = {order for order, times in readings.items() if times.years[index] in _LIKELY_YEARS}
        if _YEAR_FIRST in likely and _NAVIS.fullmatch(self.cells[index]):
            return {_YEAR_FIRST}, "as Navis N4 writes them"
        if likely and _YEAR_FIRST not in likely:
            return others, ""
        if self._options.needs_true_dates:
            return set(readings), ""
        self.is_guessed = True
        return others, "though the year could be first"


def rough_seconds(cells: Sequence[str]) -> Floats:
    """Return the likeliest seconds of distinct cells, or NaN, and never refuse them."""
    found = {}
    real = [cell for cell in cells if cell and not is_stand_in(cell)]
    with suppress(InputError):
        column = TimeColumn(real, str, TableOptions(), Notices(), is_log=True)
        seconds = column.settled(lambda _: np.zeros(1)).instants.astype(float) / 1e6
        found = dict(zip(column.cells, seconds.tolist(), strict=True))
    return np.array([found.get(cell, np.nan) for cell in cells])


def _plain_times(cells: Sequence[str]) -> Any:
    """Return a column that is all ISO or all Excel's serials, and so leaves no doubt, or None."""
    with suppress(ValueError):
        if all(map(_ISO.fullmatch, cells)):
            return np.array(cells, "M8[us]")
    if all(map(_SERIAL.fullmatch, cells)):
        seconds = np.round(np.array(cells, float) * DAY)
        return np.datetime64(EXCEL_EPOCH) + seconds.astype("m8[s]")
    return None


def _straddle_new_year(times: Moments) -> bool:
    days = np.unique(times.wall[times.years == NO_YEAR].astype("M8[D]").astype(int))
    inside, around = _widest_gaps(days.tolist(), 366)
    return inside > max(around, 120)


def _widest_gaps(points: Iterable[float], cycle: float) -> tuple[float, float]:
    """Return the widest gap between neighbours, and the gap from the last round to the first."""
    ordered = sorted(points) or [0.0]
    inside = max((later - earlier for earlier, later in pairwise(ordered)), default=0)
    return inside, ordered[0] + cycle - ordered[-1]


def _day(way: _Way, date: Stamp | str) -> datetime | str:
    """Return a date's midnight under one way, or the cause why it has none."""
    if isinstance(date, str):
        return date
    first, second, third = date.fields
    if date.style in ("fixed", "none"):
        year, month, day = (first, third, second) if way.swapped else date.fields
    elif way.order == _YEAR_FIRST and third < 100:
        year, month, day = date.fields
    elif date.style == "named" or way.order == "day-first":
        day, month, year = date.fields
    elif way.order == _YEAR_FIRST and third != NO_YEAR:
        return "does not start with its year"
    else:
        month, day, year = date.fields
    year = year if date.style == "fixed" else full_year(year)
    try:
        midnight = datetime(year, month, day)
    except ValueError:
        return str(UnreadableError())
    if year != NO_YEAR and year not in _YEARS:
        return f"lies in the year {year}; correct it, or leave it blank"
    if year != NO_YEAR and date.weekday not in (None, midnight.weekday()):
        return "names a weekday that is not its date's"
    return midnight


def _zone(way: _Way, clock: TimeOfDay | None) -> tzinfo | None:
    zone = clock and (clock.west if way.dash == "zone" and clock.west else clock.zone)
    return zone if isinstance(zone, tzinfo) else None


def _name(way: _Way, ways: list[_Way]) -> str:
    if len({other.four_digits for other in ways}) > 1:
        return f"a date and a {way.four_digits}"
    return way.order


def _doubt(way: _Way, other: _Way) -> str:
    if way.swapped != other.swapped:
        return (
            "a spreadsheet seems to have made dates of some cells, with day and month mixed up, "
            "and left the others as text; export the column again"
        )
    if way.order != other.order:
        return (
            f"{way.order} and {other.order} give different results; "
            f"set dates={way.order} or dates={other.order}"
        )
    if way.dash != other.dash:
        return "its end may be a range's or a time zone; write 'to' in a range, or UTC in a zone"
    return "its four digits may be a year or a time; write the year, and a colon in the time"
