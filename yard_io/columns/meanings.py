"""What each column holds, and which columns play each role or are passed over."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from yard_env.core.errors import InputError, quoted
from yard_io.columns.cells import feet
from yard_io.columns.positions import Splitter
from yard_io.tables.header import Header
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import Row, number
from yard_io.tables.stamp import NO_YEAR, UnreadableError, read_stamp
from yard_io.tables.table import NO_ROLE, FileTable, is_blank
from yard_io.tables.times import TimeColumn, is_stand_in, stand_ins, time_cells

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
        """Return its share of the filled cells."""
        cells = self.sample(column)
        return sum(bool(test(cell)) for cell in cells) / max(len(cells), 1)

    def is_dated(self, column: int) -> bool:
        """Return whether it holds dates beyond doubt, as it must where its header says nothing."""
        is_time = self.holds(column) in (Holds.MOMENTS, Holds.DATES)
        return (
            is_time and self.share(column, lambda cell: is_stand_in(cell) or _has_year(cell)) > 0.5
        )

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
    """Return numbers in the order of these times, for a guess that the user will confirm."""
    places = {cell: "" for cell in cells if cell and not is_stand_in(cell)}
    numbers = {cell: number(cell, "point") for cell in places}
    found = {cell: float(value) for cell, value in numbers.items() if value is not None}
    ways = TableOptions(), TableOptions(dates="day-first")
    if len(found) < len(places):
        for options in ways:
            with suppress(InputError):
                times = TimeColumn(places, options, [], is_log=True).settled(lambda times: times)
                found = {
                    cell: (time.replace(tzinfo=None) - datetime.min).total_seconds()
                    for cell, time in times.items()
                }
                break
    return [found.get(cell) for cell in cells]


class Source(NamedTuple):
    """A column. A time of day may have columns for its `date`, and for its AM or PM."""

    column: int
    date: int | None = None
    am_pm: int | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(
            column for column in (self.date, self.column, self.am_pm) if column is not None
        )


class Meanings:
    """Where a role has several sources, each row takes the first that it fills."""

    def __init__(self, table: FileTable, keys: Sequence[int], notices: list[str]) -> None:
        # Records fill the columns `keys`, and notes do not.
        self.table = table
        self.left_out: Counter[str] = Counter()
        """Rows, by the reason."""
        self.contents = Contents(list(table.body(keys, notices, self.left_out)))
        self.row_count = len(self.rows) + self.left_out.total()
        self.roles: dict[str, list[Source]] = {}
        self.splitters: dict[str, Splitter] = {}
        """For the roles whose cells are packed positions."""
        self.filters: list[int] = []
        """The columns by which `where=` chooses rows."""
        self.void: dict[str, set[str]] = {}
        """For a role, the cells that count as blank."""
        self._passed_over: dict[int, str] = {}

    @property
    def header(self) -> Header:
        return self.table.header

    @property
    def rows(self) -> Sequence[Row]:
        return self.contents.rows

    def keep(self, rows: Sequence[Row], reason: str) -> None:
        """Leave the other rows out."""
        if len(rows) < len(self.rows):
            self.left_out[reason] += len(self.rows) - len(rows)
            self.contents = Contents(rows)

    def give(self, role: str, *columns: int | None) -> None:
        if sources := [Source(column) for column in columns if column is not None]:
            self.roles[role] = sources

    def pass_over(self, columns: Iterable[int], reason: str, instead: bool = False) -> None:
        """Note why columns are not used. An earlier reason holds, unless this comes `instead`."""
        for column in columns:
            if instead or column not in self._passed_over:
                self._passed_over[column] = reason

    def used(self, roles: Iterable[str] | None = None) -> set[int]:
        wanted = self.roles.keys() & (self.roles if roles is None else roles)
        return {
            column for role in wanted for source in self.roles[role] for column in source.columns
        }

    def unused(self) -> list[int]:
        used = self.used()
        return [column for column in range(len(self.header.row.cells)) if column not in used]

    def nameless(self) -> list[int]:
        """Return the unused columns whose headers suggest no role."""
        named = {at for role in self.header.matches for at in self.header.candidates(role)}
        return [column for column in self.unused() if column not in named]

    def column(self, role: str) -> int | None:
        return self.roles[role][0].column if role in self.roles else None

    def title(self, column: int) -> str:
        return self.header.row.cells[column]

    def shown(self, source: Source) -> str:
        return " with ".join(quoted(self.title(column)) for column in source.columns)

    def cells(self, role: str, rows: Sequence[Row] | None = None) -> list[str]:
        """Return each row's cell for a role, or nothing."""
        rows = self.rows if rows is None else rows
        cells = [""] * len(rows)
        for source in self.roles.get(role, ()):
            pairs = zip(cells, time_cells(rows, *source), strict=True)
            cells = [cell or other for cell, other in pairs]
        if void := self.void.get(role):
            return ["" if cell in void else cell for cell in cells]
        return cells

    def length(self, cells: Sequence[str]) -> int | None:
        for source in self.roles.get("length", ()):
            if length := feet(cells[source.column]):
                return length
        return None

    def titles(self, roles: Iterable[str] | None = None) -> dict[str, list[str]]:
        """Return the headers behind each of these roles, or behind all."""
        titles = {
            role: [self.title(column) for source in sources for column in source.columns]
            for role, sources in self.roles.items()
            if roles is None or role in roles
        }
        return titles | {"filter": list(map(self.title, self.filters))} if self.filters else titles

    def passed_over(self, roles: Iterable[str] | None = None) -> dict[str, str]:
        """Return the reason for each column that plays none of these roles, or no role at all."""
        used = {*self.used(roles), *self.filters}
        nameless = self.nameless()
        reasons = {}
        for column, title in enumerate(self.header.row.cells):
            if column in used:
                continue
            if self.contents.sample(column):
                usual = NO_ROLE if column in nameless else "not needed here"
                reasons[title or f"column {column + 1}"] = self._passed_over.get(column, usual)
            elif title:
                reasons[title] = "blank"
        return reasons
