"""One column of a table, and what its cells look like."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import cached_property

import numpy as np

from yard_env.core.arrays import Floats
from yard_env.core.errors import quoted
from yard_io.tables.rows import SMALLEST_SERIAL, is_blank, number
from yard_io.tables.stamp import NO_YEAR, UnreadableError, read_stamp
from yard_io.tables.times import is_stand_in, rough_seconds
from yard_io.tables.values import Values

_SAMPLE = 200
_SAMPLE_OF_TIMES = 40
_ROWS_COMPARED = 2000
_COUNT_OF_TIME = re.compile(r"[3-6][0-9]{4}([.,][0-9]+)?|[0-9]{6,}(\.[0-9]+)?")


class Holds(Enum):
    NOTHING = auto()
    MOMENTS = auto()
    DATES = auto()
    CLOCKS = auto()
    """Times of day."""
    NUMBERS = auto()
    TEXT = auto()


class Column:
    """`raw` has the cells as they are written. A date with its time of day has two `parts`."""

    def __init__(
        self, title: str, raw: Values[str], index: int, parts: Sequence["Column"] = ()
    ) -> None:
        self.title = title
        self.raw = raw
        self.index = index
        self._parts = parts

    @property
    def parts(self) -> Sequence["Column"]:
        return self._parts or [self]

    @property
    def name(self) -> str:
        """What `columns=` calls it."""
        return self.parts[0].title or f"column {self.index + 1}"

    @property
    def shown(self) -> str:
        return " with ".join(quoted(part.name) for part in self.parts)

    def holding(self, cells: Values[str]) -> "Column":
        return Column(self.title, cells, self.index)

    @cached_property
    def cells(self) -> Values[str]:
        """With nothing for each way of writing a blank."""
        blanks = set(filter(is_blank, self.raw.distinct)) - {""}
        return self.raw.map(lambda cell: "" if cell in blanks else cell) if blanks else self.raw

    @cached_property
    def filled(self) -> list[str]:
        """Its distinct cells that are not blank."""
        return list(filter(None, self.cells.distinct))

    @cached_property
    def sample(self) -> list[str]:
        """Some filled cells, from all over it."""
        rows = np.flatnonzero(self.cells.mask())
        return [self.cells[row] for row in rows[:: len(rows) // _SAMPLE + 1]]

    def share(self, test: Callable[[str], object]) -> float:
        """Return the share of the filled cells that pass a test."""
        passing = sum(count for cell, count in Counter(self.sample).items() if test(cell))
        return passing / max(len(self.sample), 1)

    @cached_property
    def _some_times(self) -> list[str]:
        real = [cell for cell in self.sample if not is_stand_in(cell)] or self.sample
        return real[:: len(real) // _SAMPLE_OF_TIMES + 1]

    @cached_property
    def holds(self) -> Holds:
        counts = Counter(map(_kind, self._some_times))
        if counts[Holds.MOMENTS]:  # Some moments fall on midnight.
            counts[Holds.MOMENTS] += counts.pop(Holds.DATES, 0)
        return counts.most_common(1)[0][0] if counts else Holds.NOTHING

    @cached_property
    def is_dated(self) -> bool:
        """Whether it holds dates beyond doubt, as it must where its header says nothing."""
        is_time = self.holds in (Holds.MOMENTS, Holds.DATES)
        return is_time and 2 * sum(map(_has_year, self._some_times)) > len(self._some_times)

    @cached_property
    def spread(self) -> list[str]:
        """The cells of some rows, the same in each column, with no stand-in for "not yet"."""
        cells = self.cells.take(slice(None, None, len(self.cells) // _ROWS_COMPARED + 1))
        return ["" if is_stand_in(cell) else cell for cell in cells]


def seconds_in(cells: Sequence[str]) -> Floats:
    """Return these times, or NaN, for a guess that will be tried. Small numbers are hours."""
    values = Values.of(cells)
    hours = values.map(lambda cell: number(cell, "point"))
    if all(value is None or value < SMALLEST_SERIAL for value in hours.distinct) and any(hours):
        return hours.array(lambda value: np.nan if value is None else 3600 * value, float)
    return rough_seconds(values.distinct)[values.codes]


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
    with suppress(UnreadableError):
        return not (cell.isdigit() and len(cell) < 8) and NO_YEAR not in read_stamp(cell).fields
    return False
