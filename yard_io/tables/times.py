"""A column of dates and times, read in one way for all of its cells."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from itertools import pairwise, product
from typing import Any, NamedTuple

from yard_env.core.errors import InputError, quoted, unsettled
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import Row
from yard_io.tables.stamp import (
    DAY,
    HALF_DAY,
    NO_YEAR,
    Stamp,
    UnreadableError,
    full_year,
    joined,
    read_stamp,
    time_of_day,
)
from yard_io.tables.table import is_blank

_WORDS = {"tbd", "tba", "pending", "not yet", "in yard", "open", "?"}
_ZERO = re.compile(r"-1|[0\W]*0[0\WTZ]*|00-[A-Za-z]{3}-00.*|2958465([.,][0-9]*)?")
_YEAR = re.compile(
    r"([0-9]{4})(?:[-/.] ?\w{1,9}[-/.]|[年년]|[01][0-9][0-3][0-9](?:$|[ T]|[0-9]{4}$|[0-9]{6}$))"
    r"|\w{1,9}([-/.])\w{1,9}\2([0-9]{4})(?![0-9])|\w{1,9} \w{1,9},? ([0-9]{4}),? [0-9]{1,2}:"
)
_USUAL_YEARS = range(1971, 2091)

_YEAR_FIRST = "year-first"
_NAVIS = re.compile(r"\d\d-[A-Za-z]{3}-\d\d \d{4}")
"""Navis N4 writes `27-Mar-01 0800`, with the year first."""
_LIKELY_YEARS = range(2006, 2070)
_YEAR_OR_SO = 360
_SCATTERED = 5
_WEEK = timedelta(days=7)
_HALF_A_YEAR = timedelta(days=180)

Places = Mapping[str, str]
"""Each distinct cell of a column, and where it first stands."""
Times = dict[str, datetime]

_PLAIN = re.compile(r"2[0-9]{3}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?")
_YEARS = range(1950, 10_000)
_ENDS_IN_A_TIME = re.compile(r"(:\d\d(\.\d+)?|[ T]\d{3,4})$")
_HALVES = dict.fromkeys(("am", "上午", "오전", "sa"), "AM")
_HALVES |= dict.fromkeys(("pm", "下午", "오후", "ch"), "PM")


def is_stand_in(cell: str) -> bool:
    """Return whether a cell among dates is zero, a program's first or last date, or a word."""
    if year := _YEAR.match(cell):
        return int(year[1] or year[3] or year[4]) not in _USUAL_YEARS
    return len(cell) < 40 and (cell.lower() in _WORDS or _ZERO.fullmatch(cell) is not None)


def stand_ins(cells: Collection[str]) -> set[str]:
    """Return the stand-ins among a column's distinct cells.

    If it holds nothing else, they may be its times.
    """
    found = set(filter(is_stand_in, cells))
    return set() if len(found) == len(cells) > 1 else found


def span_of(times: Mapping[str, datetime]) -> timedelta:
    return max(times.values()) - min(times.values())


def likely_orders(
    readings: Mapping[str, Mapping[str, datetime]],
    cell: str,
    options: TableOptions,
    notices: list[str],
) -> set[str]:
    """Return the orders that are still possible. `readings` has the times under each.

    `cell` is one that the orders read differently.
    """

    def chosen(orders: set[str], reason: str) -> set[str]:
        if len(orders) == 1:
            first = min(orders).removesuffix("-first")
            notices.append(
                f"dates like {quoted(cell)} are read with the {first} first, {reason}; for another "
                "order, set dates="
            )
        return orders

    def near_the_clock(within: timedelta) -> set[str]:
        return {
            order
            for order, times in readings.items()
            if options.last_event is not None
            and abs(min(times.values()).replace(tzinfo=None) - options.last_event) <= within
        }

    others = set(readings) - {_YEAR_FIRST}
    if _YEAR_FIRST in readings:
        least = min(span_of(readings[order]) for order in others)
        if least.days >= _YEAR_OR_SO and least > _SCATTERED * span_of(readings[_YEAR_FIRST]):
            return chosen({_YEAR_FIRST}, "since any other order would scatter them over years")
    # One time alone is typed by hand, and too easily has its day and month the wrong way round.
    has_several = any(len(times) > 1 for times in readings.values())
    near = (near_the_clock(_WEEK) if has_several else set()) or near_the_clock(_HALF_A_YEAR)
    if len(near) == 1 and (has_several or _YEAR_FIRST in readings):
        return chosen(near, "which puts them near the last event")
    if _YEAR_FIRST not in readings or (near and _YEAR_FIRST not in near):
        return others
    if span_of(readings[_YEAR_FIRST]) + timedelta(days=1) < least:
        return set(readings)
    likely = {order for order, times in readings.items() if times[cell].year in _LIKELY_YEARS}
    if _YEAR_FIRST in likely and _NAVIS.fullmatch(cell):
        return chosen({_YEAR_FIRST}, "as Navis N4 writes them")
    if likely and _YEAR_FIRST not in likely:
        return others
    if options.needs_true_dates:
        return set(readings)
    return chosen(others, "though the year could be first")


class _Way(NamedTuple):
    order: str
    four_digits: str  # year or time
    dash: str  # range or zone
    swapped: bool = False
    """Whether a spreadsheet is taken to have mixed up day and month in the cells it converted."""


def time_cells(
    rows: Sequence[Row], column: int, date: int | None = None, am_pm: int | None = None
) -> list[str]:
    """Return a column's cells, with nothing for a blank, joined to the columns that complete it."""
    if am_pm is not None:
        halves = (half_of_day(row.cells[am_pm]) for row in rows)
        return [
            f"{cell} {half}" if half and _ENDS_IN_A_TIME.search(cell) else cell
            for cell, half in zip(time_cells(rows, column, date), halves, strict=True)
        ]
    cells = ["" if is_blank(row.cells[column]) else row.cells[column] for row in rows]
    if date is None or date == column:
        return cells
    clocks = {cell: time_of_day(cell) for cell in set(cells) - {""}}
    if 2 * sum(clock is None for clock in clocks.values()) > len(clocks):
        return cells
    clocks[""] = ""
    return [
        cell if clock is None else joined(day, clock)
        for cell, day in zip(cells, time_cells(rows, date), strict=True)
        for clock in [clocks[cell]]
    ]


def half_of_day(cell: str) -> str | None:
    """Return AM or PM, if that is what the cell says."""
    return _HALVES.get(cell.lower().replace(".", "").replace(" ", ""))


class TimeColumn:
    """`unreadable` has the cause for each cell that no way of reading fits.

    The times of a log, `is_log`, lie close together. That helps to tell the order of its dates.
    """

    def __init__(
        self, places: Places, options: TableOptions, notices: list[str], is_log: bool = False
    ) -> None:
        self._places = places
        self._dates = options.dates
        self._is_log = is_log
        self.unreadable: dict[str, str] = {}
        self._stamps: dict[str, Stamp] = {}
        if plain := _plain_times(places):
            self._readings = {_Way("day-first", "year", "range"): plain}
            return
        for cell in places:
            try:
                self._stamps[cell] = read_stamp(cell)
            except UnreadableError as error:
                self.unreadable[cell] = f"{quoted(cell)} {error}"
        self._check_clocks()
        self._readings = self._read() if self._stamps else {}
        if is_log:
            self._keep_likely_orders(options, notices)
        elif untimed := self._odd_one_out(lambda stamp: stamp.clock is not None):
            notices.append(
                f"a date with no time, like {self._cell(untimed[0])}, counts from its midnight"
            )

    def dates_alone(self) -> set[str]:
        return {cell for cell, stamp in self._stamps.items() if stamp.clock is None}

    def settled(self, meaning: Callable[[Times], dict[str, Any]]) -> dict[str, Any]:
        """Return the `meaning` of the times, provided that all ways of reading them agree on it."""
        if not self._readings:
            return {}
        (way, times), *others = self._readings.items()
        result = meaning(times)
        for other, rival_times in others:
            rival = meaning(rival_times)
            if rival != result:
                cell = next(cell for cell in result if result[cell] != rival[cell])
                orders = {reading.order: {"dates": reading.order} for reading in self._readings}
                by_order = way.order != other.order and way.swapped == other.swapped
                raise unsettled(
                    f"{self._places[cell]}: {quoted(cell)} is ambiguous: {_doubt(way, other)}",
                    *(orders.values() if by_order else ()),
                )
        return result

    def _keep_likely_orders(self, options: TableOptions, notices: list[str]) -> None:
        by_order = {way.order: times for way, times in reversed(self._readings.items())}
        if len(by_order) > 1:
            cell = next(cell for cell, stamp in self._stamps.items() if stamp.style != "fixed")
            orders = likely_orders(by_order, cell, options, notices)
            self._readings = {
                way: times for way, times in self._readings.items() if way.order in orders
            }

    def _cell(self, cell: str) -> str:
        return f"{quoted(cell)} ({self._places[cell]})"

    def _read(self) -> dict[_Way, Times]:
        attempts = {way: self._attempt(way) for way in self._ways()}
        usual = [way for way in attempts if not self._is_rival(way)]
        for cell in set.intersection(*(set(attempts[way][1]) for way in usual)):
            self.unreadable[cell] = f"{quoted(cell)} {attempts[usual[0]][1][cell]}"
            if any(cell in times for times, _ in attempts.values()):
                self.unreadable[cell] += "; if the year comes first, set dates=year-first"
            del self._stamps[cell]
        if not self._stamps:
            return {}
        whole = {
            way: {cell: times[cell] for cell in self._stamps}
            for way, (times, _) in attempts.items()
            if self._stamps.keys() <= times.keys()
        }
        if whole.keys().isdisjoint(usual):
            failing = {way: min(attempts[way][1].keys() & self._stamps.keys()) for way in usual}
            clashes = " but ".join(
                f"{self._cell(cell)} is not {_name(way, usual)}" for way, cell in failing.items()
            )
            raise InputError(
                f"the column mixes two ways of writing: {clashes}; write every cell in the same way"
            )
        return self._plausible(whole)

    def _is_rival(self, way: _Way) -> bool:
        """Return whether a way is never chosen unasked, but may cast doubt on the others."""
        return way.swapped or (way.order == "year-first" and self._dates is None)

    def _ways(self) -> list[_Way]:
        stamps = self._stamps.values()
        styles = {stamp.style for stamp in stamps}
        orders = [self._dates or "day-first"]
        if self._dates is None and "numeric" in styles:
            orders.append("month-first")
        may_end_in_a_day = any(
            stamp.style not in ("fixed", "none") and stamp.fields[2] < 32 for stamp in stamps
        )
        if self._dates is None and may_end_in_a_day:
            orders.append("year-first")
        digits = ["year", "time"] if any(stamp.year_or_time for stamp in stamps) else ["year"]
        swaps = [False, True] if self._is_half_converted() else [False]
        return [_Way(*way) for way in product(orders, digits, self._dashes(), swaps)]

    def _is_half_converted(self) -> bool:
        # A spreadsheet of the other custom makes dates of 01/03 and leaves 13/03 as text.
        left = [
            max(stamp.fields[:2]) > 12
            for stamp in self._stamps.values()
            if stamp.style == "numeric"
        ]
        made = [stamp.fields[2] <= 12 for stamp in self._stamps.values() if stamp.style == "fixed"]
        return bool(left and made) and all(left) and all(made)

    def _dashes(self) -> list[str]:
        """Return what the end of 08:00-10:00 may be."""
        timed = [(stamp, stamp.clock) for stamp in self._stamps.values() if stamp.clock]
        open_ends = [(stamp, clock) for stamp, clock in timed if clock.west]
        if not open_ends or any(clock.length and not clock.west for _, clock in timed):
            return ["range"]
        if any(clock.zone for _, clock in timed):
            return ["zone"]
        short = all(0 < clock.length <= HALF_DAY for _, clock in open_ends)
        if all(stamp.iso for stamp, _ in open_ends):
            return ["zone", "range"] if short else ["zone"]
        return ["range"] if short or len(open_ends) < len(timed) else ["zone", "range"]

    def _attempt(self, way: _Way) -> tuple[Times, dict[str, str]]:
        times = {}
        failures = {}
        for cell, stamp in self._stamps.items():
            try:
                as_time = stamp.year_or_time and way.four_digits == "time"
                times[cell] = _moment(read_stamp(cell, "time") if as_time else stamp, way)
            except UnreadableError as error:
                failures[cell] = str(error)
        return times, failures

    def _plausible(self, readings: dict[_Way, Times]) -> dict[_Way, Times]:
        """Drop the ways that leave times incomparable, or that scatter them over years."""
        flaws = {way: self._flaw(times) for way, times in readings.items()}
        usual = [way for way in readings if not self._is_rival(way)]
        if all(flaws[way] for way in usual):
            raise InputError(flaws[usual[0]])
        readings = {way: times for way, times in readings.items() if not flaws[way]}
        spans = {way: span_of(times) for way, times in readings.items()}
        usual = [way for way in usual if way in readings]
        if all(_straddle_new_year(readings[way].values()) for way in usual):
            raise InputError("the dates may run over a new year; write their years")
        tightest = min(spans[way] for way in usual)
        real_years = any(way.four_digits == "year" and spans[way].days < 730 for way in usual)

        def is_wider(way: _Way) -> bool:
            # One day's log spans as much in either order, so that leaves its year in doubt.
            if self._is_log and not way.swapped:
                return spans[way] > tightest + timedelta(days=1)
            return spans[way] >= tightest

        return {
            way: times
            for way, times in readings.items()
            if not (self._is_rival(way) and is_wider(way))
            and not (way.four_digits == "time" and real_years)
        }

    def _flaw(self, times: Times) -> str | None:
        tests: dict[str, Callable[[str], bool]] = {
            "a date": lambda cell: self._stamps[cell].style != "none",
            "a time zone": lambda cell: times[cell].tzinfo is not None,
            "a year": lambda cell: times[cell].year != NO_YEAR,
        }
        for what, has in tests.items():
            kinds = {has(cell): cell for cell in times}
            if len(kinds) > 1:
                return (
                    f"{self._places[kinds[False]]}: {quoted(kinds[False])} lacks {what}, "
                    f"which {self._cell(kinds[True])} has; write every cell in the same way"
                )
        return None

    def _odd_one_out(self, has: Callable[[Stamp], bool]) -> tuple[str, str] | None:
        """Return a cell that lacks something, and one that has it."""
        kinds = {has(stamp): cell for cell, stamp in self._stamps.items()}
        return (kinds[False], kinds[True]) if len(kinds) > 1 else None

    def _check_clocks(self) -> None:
        clocks = {cell: stamp.clock for cell, stamp in self._stamps.items() if stamp.clock}
        zones = {clock.zone: cell for cell, clock in clocks.items()}
        for zone, cell in zones.items():
            if isinstance(zone, str) and len(zones) > 1:
                raise InputError(
                    f"{self._places[cell]}: {zone} names several time zones, and other cells are "
                    "in another; write its offset, as in +08:00"
                )
        small = next((cell for cell, clock in clocks.items() if clock.small_hour), None)
        if small and any(clock.marked for clock in clocks.values()):
            raise InputError(
                f"{self._places[small]}: {quoted(small)} lacks AM or PM, which other cells "
                "have; write every cell in the same way"
            )
        undated = {cell: stamp for cell, stamp in self._stamps.items() if stamp.style == "none"}
        if len({stamp.weekday for stamp in undated.values()}) > 1:
            cell = next(cell for cell, stamp in undated.items() if stamp.weekday is not None)
            raise InputError(
                f"{self._places[cell]}: {quoted(cell)} gives a weekday and no date, so its week "
                "is not known; write the dates"
            )
        starts = (clock.seconds for clock in clocks.values())
        if len(undated) == len(self._stamps) and _straddle_midnight(starts):
            raise InputError("the times of day seem to run over midnight; write their dates")


def _plain_times(cells: Iterable[str]) -> Times:
    # Most long logs are ISO throughout, which leaves no doubt and is read ten times as fast.
    try:
        return (
            {cell: datetime.fromisoformat(cell) for cell in cells}
            if all(map(_PLAIN.fullmatch, cells))
            else {}
        )
    except ValueError:
        return {}


def _straddle_midnight(starts: Iterable[float]) -> bool:
    """Return whether the times lie far closer across midnight than across the day."""
    inside, around = _widest_gaps(starts, DAY)
    return inside >= HALF_DAY and inside > 2 * around


def _straddle_new_year(times: Iterable[datetime]) -> bool:
    days = {time.timetuple().tm_yday for time in times if time.year == NO_YEAR}
    inside, around = _widest_gaps(days, 366)
    return inside > max(around, 120)


def _widest_gaps(points: Iterable[float], cycle: float) -> tuple[float, float]:
    """Return the widest gap between neighbours, and the gap from the last round to the first."""
    ordered = sorted(points) or [0.0]
    inside = max((later - earlier for earlier, later in pairwise(ordered)), default=0)
    return inside, ordered[0] + cycle - ordered[-1]


def _moment(stamp: Stamp, way: _Way) -> datetime:
    first, second, third = stamp.fields
    if stamp.style in ("fixed", "none"):
        year, month, day = (first, third, second) if way.swapped else stamp.fields
    elif way.order == "year-first" and third < 100:
        year, month, day = stamp.fields
    elif stamp.style == "numeric" and way.order != "day-first":
        if way.order == "year-first" and third != NO_YEAR:
            raise UnreadableError("does not start with its year")
        year = third
        month = first
        day = second
    else:
        year = third
        month = second
        day = first
    year = year if stamp.style == "fixed" else full_year(year)
    try:
        date = datetime(year, month, day)
    except ValueError:
        raise UnreadableError from None
    if year != NO_YEAR and year not in _YEARS:
        raise UnreadableError(f"lies in the year {year}; correct it, or leave it blank")
    if year != NO_YEAR and stamp.weekday not in (None, date.weekday()):
        raise UnreadableError("names a weekday that is not its date's")
    if stamp.clock is None:
        return date
    zone = stamp.clock.west if way.dash == "zone" and stamp.clock.west else stamp.clock.zone
    moment = date + min(timedelta(seconds=stamp.clock.seconds), datetime.max - date)
    if not isinstance(zone, tzinfo):
        return moment
    # Python compares two times of one region by their wall clocks, even across a change of offset.
    return moment.replace(tzinfo=timezone(zone.utcoffset(moment) or timedelta()))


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
