"""The outcome of the step: which columns play each role, and which were passed over."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from yard_env.files.columns.contents import Contents
from yard_env.files.columns.lengths import feet
from yard_env.files.columns.positions import Splitter
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.header import Header
from yard_env.files.tables.rows import Row
from yard_env.files.tables.table import NO_ROLE, FileTable
from yard_env.files.tables.times import time_cells


class Source(NamedTuple):
    """A column. A time of day may have columns for its `date`, and for its AM or PM."""

    column: int
    date: int | None = None
    am_pm: int | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(at for at in (self.date, self.column, self.am_pm) if at is not None)


class Meanings:
    """Where a role has several sources, each row takes the first that it fills."""

    def __init__(self, table: FileTable, keys: Sequence[int], notices: list[str]) -> None:
        """Records fill the columns `keys`, and notes do not."""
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
        return {at for role in wanted for source in self.roles[role] for at in source.columns}

    def unused(self) -> list[int]:
        used = self.used()
        return [column for column in range(len(self.header.row.cells)) if column not in used]

    def nameless(self) -> list[int]:
        """The unused columns whose headers suggest no role."""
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
        used, nameless, reasons = {*self.used(roles), *self.filters}, self.nameless(), {}
        for column, title in enumerate(self.header.row.cells):
            if column in used:
                continue
            if self.contents.sample(column):
                usual = NO_ROLE if column in nameless else "not needed here"
                reasons[title or f"column {column + 1}"] = self._passed_over.get(column, usual)
            elif title:
                reasons[title] = "blank"
        return reasons
