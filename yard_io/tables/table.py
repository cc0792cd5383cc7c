"""A table as columns, and its body: the rows without blank lines, repeated headers and totals."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from yard_env.core.arrays import Ints, Mask
from yard_env.core.errors import InputError, some
from yard_io.notices import Notices
from yard_io.tables.column import Column
from yard_io.tables.rows import MOST_CELLS, UNCALCULATED, Row, clean, uncalculated
from yard_io.tables.values import Values, codes_of, numbering, rows_in

_TOTAL = re.compile(r"((grand |sub)?totals?\b|sum\b|合计|总计|小计|共计)", re.IGNORECASE)
_NO_VALUE = re.compile(r"nan|-?inf(inity)?|#?n/a|null|none|#[a-z/0]{3,6}[!?]", re.IGNORECASE)
_CELLS_AT_A_TIME = 10_000


@dataclass
class Table:
    place: str
    """Of its header."""
    columns: list[Column]
    places: Any
    """An array with each row's, such as `line 3`."""
    is_too_wide: Mask
    files: Ints
    """The number of each row's file, where several are joined."""
    notices: Notices

    @classmethod
    def of(cls, header: Row, rows: Iterator[Row], notices: Notices) -> "Table":
        titles = list(map(clean, header[1]))
        width = len(titles)
        numbers = [numbering() for _ in titles]
        codes = [[np.zeros(0, np.int32)] for _ in titles]
        places: list[str] = []
        too_wide = []
        while batch := list(islice(rows, _CELLS_AT_A_TIME // width + 1)):
            for place, cells in batch:
                if len(cells) != width:
                    if any(map(clean, cells[width:])):
                        too_wide.append(len(places))
                    cells[:] = (cells + [""] * width)[:width]
                places.append(place)
            if len(places) * width > MOST_CELLS:
                raise InputError(f"the table has more than the limit of {MOST_CELLS:,} cells")
            for index, column in enumerate(zip(*(cells for _, cells in batch), strict=True)):
                codes[index].append(codes_of(column, numbers[index]))
        columns = []
        for index, title in enumerate(titles):
            written = Values(list(numbers[index]), np.concatenate(codes[index]))
            columns.append(Column(title, written.map(clean), index))
        is_too_wide = np.isin(np.arange(len(places)), too_wide)
        files = np.zeros(len(places), np.int32)
        return cls(header[0], columns, np.array(places, object), is_too_wide, files, notices)

    @property
    def size(self) -> int:
        return len(self.places)

    @property
    def titles(self) -> list[str]:
        return [column.title for column in self.columns]

    @property
    def listed(self) -> str:
        """Its titles, for a message."""
        return ", ".join(filter(None, self.titles))

    def take(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        columns = [column.holding(column.raw.take(rows)) for column in self.columns]
        kept = self.places[rows], self.is_too_wide[rows], self.files[rows]
        return Table(self.place, columns, *kept, self.notices)

    def with_columns(self, columns: Iterable[tuple[str, Values[str]]]) -> "Table":
        """Return the same rows with these columns, each given by its title and its cells."""
        numbered = [Column(title, cells, index) for index, (title, cells) in enumerate(columns)]
        return replace(self, columns=numbered)

    def body(self, keys: Sequence[int], needed: Iterable[int]) -> "Table":
        """Return the rows that are records. Those fill the columns `keys`, and notes do not.

        Raises:
            InputError: One of the `needed` columns has a formula that was never calculated.
        """
        is_keyed = np.logical_and.reduce([self.columns[key].raw.mask() for key in keys])
        is_record = is_keyed & ~self.columns[0].raw.mask(self._may_open_a_remark)
        skipped: list[str] = []
        for row in rows_in(~is_record):
            cells = [column.raw[row] for column in self.columns]
            if cells == self.titles or not "".join(cells).strip("-=+: "):
                continue
            if _is_remark(cells, keys, follows_records=row > len(skipped) + 1):
                skipped.append(self.places[row])
            else:
                is_record[row] = True
        if skipped:
            self.notices.add(f"these rows are skipped as a note or a total: {some(skipped)}")
            self.notices.leave_out(len(skipped), "a note or a total")
        body = self.take(is_record)
        for column in (column for column in body.columns if UNCALCULATED in column.raw.distinct):
            if column.index in needed:
                raise uncalculated(body.places[column.raw.first_row(UNCALCULATED)])
            blanked = column.raw.map(lambda cell: cell.replace(UNCALCULATED, ""))
            body.columns[column.index] = column.holding(blanked)
        return body

    def _may_open_a_remark(self, cell: str) -> bool:
        return cell == self.columns[0].title or not cell[:1].isalnum() or bool(_TOTAL.match(cell))

    def faults(self, needed: Sequence[Column]) -> dict[int, str]:
        """Return what is wrong with each faulty row, given that these columns need a value."""
        too_wide = "has more cells than the header; quote any that holds a separator"
        faults = dict.fromkeys(rows_in(self.is_too_wide), too_wide)
        for column in reversed(needed):
            for row in column.raw.rows(lambda cell: not cell or _NO_VALUE.fullmatch(cell)):
                if cell := column.raw[row]:
                    faults[row] = f"'{column.title}' holds {cell}; give it a value"
                else:
                    faults[row] = f"'{column.title}' is blank; fill it in or remove the row"
        return dict(sorted(faults.items()))

    def require_values(self, *needed: Column) -> None:
        """Raise `InputError` at the first row that has a fault."""
        for row, fault in self.faults(needed).items():
            raise InputError(f"{self.places[row]}: {fault}")


def _is_remark(cells: list[str], keys: Sequence[int], follows_records: bool) -> bool:
    filled = list(filter(None, cells))
    missing = not all(cells[column] for column in keys)
    if _TOTAL.match(filled[0]):
        is_total = follows_records and _TOTAL.fullmatch(filled[0].rstrip(":"))
        return bool(missing or filled[0] == cells[keys[0]] or is_total)
    is_note = len(filled) == 1 and re.search(r"^#(?!UNCALC)|[\s:：]", filled[0])  # noqa: RUF001
    return missing and bool(is_note or cells[0].startswith("# "))
