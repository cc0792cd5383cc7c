"""What a column holds, judged from a sample of its cells."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from enum import Enum, auto
from functools import cache

from yard_env.errors import InputError
from yard_env.files.tables.numbers import number
from yard_env.files.tables.options import TableOptions
from yard_env.files.tables.rows import Row
from yard_env.files.tables.stamp import NO_YEAR, read_stamp
from yard_env.files.tables.stand_ins import is_stand_in, stand_ins
from yard_env.files.tables.table import is_blank
from yard_env.files.tables.time_of_day import UnreadableError
from yard_env.files.tables.times import TimeColumn

_SAMPLE = 200
_ISO_NUMBER = re.compile(r"[A-Z]{4}[ -]?[0-9]{6}[ -]?[0-9]")
_LOOSE_NUMBER = re.compile(r"[A-Z]{4}[ -]?[0-9]{2,7}")
_COUNT_OF_TIME = re.compile(r"[3-6][0-9]{4}([.,][0-9]+)?|[0-9]{6,}(\.[0-9]+)?")


class Holds(Enum):
    NOTHING = auto()
    MOMENTS = auto()
    DATES = auto()
    CLOCKS = auto()
    """Times of day."""
    NUMBERS = auto()
    TEXT = auto()


class Contents:
    """The columns of these rows."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.sample = cache(self._sample)
        self.holds = cache(self._holds)

    def share(self, column: int, test: Callable[[str], object]) -> float:
        """Of the filled cells."""
        cells = self.sample(column)
        return sum(bool(test(cell)) for cell in cells) / max(len(cells), 1)

    def is_dated(self, column: int) -> bool:
        """Whether it holds dates beyond doubt, as it must where its header says nothing."""
        is_time = self.holds(column) in (Holds.MOMENTS, Holds.DATES)
        return is_time and self.share(column, lambda c: is_stand_in(c) or _has_year(c)) > 0.5

    def container_likeness(self, column: int) -> int:
        """Return 2 for four letters and seven digits, 1 for fewer digits, and else 0."""
        cells = self.sample(column)
        if self.share(column, lambda cell: _ISO_NUMBER.fullmatch(cell.upper())) > 0.8:
            return 2
        varies = 5 * len(set(cells)) > len(cells)
        return varies and self.share(column, _LOOSE_NUMBER.fullmatch) > 0.8

    def _sample(self, column: int) -> list[str]:
        spread = self.rows[:: len(self.rows) // (10 * _SAMPLE) + 1]
        for rows in (spread, self.rows):
            if cells := [row.cells[column] for row in rows if not is_blank(row.cells[column])]:
                return cells[:: len(cells) // _SAMPLE + 1]
        return []

    def _holds(self, column: int) -> Holds:
        cells = self.sample(column)
        real = [cell for cell in cells if cell not in stand_ins({cell})] or cells
        counts = Counter(map(_kind, real))
        if counts[Holds.MOMENTS]:  # Some moments fall on midnight.
            counts[Holds.MOMENTS] += counts.pop(Holds.DATES, 0)
        return counts.most_common(1)[0][0] if counts else Holds.NOTHING


def _kind(cell: str) -> Holds:
    is_number = any(number(cell, mark) is not None for mark in ("point", "comma"))
    if is_number and not _COUNT_OF_TIME.fullmatch(cell):
        return Holds.NUMBERS
    try:
        stamp = read_stamp(cell)
    except UnreadableError:
        return Holds.NUMBERS if is_number else Holds.TEXT
    # A spreadsheet puts a time of day on its day 0.
    if stamp.style == "none" or cell.startswith(("1899-12-3", "1900-01-01")):
        return Holds.CLOCKS if stamp.clock else Holds.TEXT
    return Holds.MOMENTS if stamp.clock and stamp.clock.seconds else Holds.DATES


def _has_year(cell: str) -> bool:
    if cell.isdigit() and len(cell) < 8:
        return False
    with suppress(UnreadableError):
        return NO_YEAR not in read_stamp(cell).fields
    return False


def rough_times(cells: Sequence[str]) -> list[float | None]:
    """Numbers in the order of these times, for a guess that the user will confirm."""
    places = {cell: "" for cell in cells if cell and not is_stand_in(cell)}
    numbers = {cell: number(cell, "point") for cell in places}
    found = {cell: float(value) for cell, value in numbers.items() if value is not None}
    ways = TableOptions(), TableOptions(dates="day-first")
    for options in ways if len(found) < len(places) else ():
        with suppress(InputError):
            times = TimeColumn(places, options, [], is_log=True).settled(lambda times: times)
            found = {
                cell: (time.replace(tzinfo=None) - datetime.min).total_seconds()
                for cell, time in times.items()
            }
            break
    return [found.get(cell) for cell in cells]
