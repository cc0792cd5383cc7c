"""The body of a table: its rows, without blank lines, repeated headers and totals."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from yard_env.core.errors import InputError, some
from yard_env.core.reading import Form, Reading
from yard_io.tables.header import Header
from yard_io.tables.rows import UNCALCULATED, Row, uncalculated

NO_ROLE = "no role is known"
_TOTAL = re.compile(r"((grand |sub)?totals?\b|sum\b|合计|总计|小计|共计)", re.IGNORECASE)
_NO_VALUE = re.compile(r"nan|-?inf(inity)?|#?n/a|null|none|#[a-z/0]{3,6}[!?]", re.IGNORECASE)
_BLANKS = {"", "-", "--", "–", "—", "null", "(null)", "\\n", "none", "nan", "nat", "n/a", "<na>"}


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or is how a database or a person writes that.

    A spreadsheet's error is not.
    """
    return len(cell) < 7 and cell.lower() in _BLANKS


class FileTable(NamedTuple):
    header: Header
    rows: Iterable[Row]

    def body(
        self, keys: Sequence[int], notices: list[str], left_out: Counter[str] | None = None
    ) -> Iterator[Row]:
        """Yield rows at least as wide as the header.

        Records fill the columns `keys`; notes do not.
        """
        names = self.header.row.cells
        known = {index for role in self.header.matches for index in self.header.candidates(role)}
        skipped = []
        count = 0
        for place, cells in self.rows:
            filled = list(filter(None, cells))
            if not filled or cells[: len(names)] == names or not "".join(filled).strip("-=+: "):
                continue
            if len(cells) < len(names):
                cells = cells + [""] * (len(names) - len(cells))
            if _is_remark(cells, filled, keys, count):
                skipped.append(place)
                continue
            if UNCALCULATED in filled:
                if any(cells[index] == UNCALCULATED for index in known):
                    raise uncalculated(place)
                cells = ["" if cell == UNCALCULATED else cell for cell in cells]
            count += 1
            yield Row(place, cells)
        if skipped:
            notices.append(f"these rows are skipped as a note or a total: {some(skipped)}")
            if left_out is not None:
                left_out["a note or a total"] += len(skipped)

    def fault_in(self, cells: Sequence[str], needed: Iterable[int]) -> str | None:
        """Return what is wrong with a row that needs a value in each of these columns."""
        names = self.header.row.cells
        for column in needed:
            if not cells[column]:
                return f"'{names[column]}' is blank; fill it in or remove the row"
            if not cells[column].isdigit() and _NO_VALUE.fullmatch(cells[column]):
                return f"'{names[column]}' holds {cells[column]}; give it a value"
        if any(cells[len(names) :]):
            return "has more cells than the header; quote any that holds a separator"
        return None

    def reading(self, form: Form, source: Path, roles: Iterable[str], rows: int) -> Reading:
        """Return the statement for a table whose columns are known by their headers alone."""
        columns = {role: [self.header.name(role)] for role in roles if self.header.has(role)}
        used = [title for [title] in columns.values()]
        others = {title: NO_ROLE for title in self.header.row.cells if title and title not in used}
        return Reading(
            source=str(source), form=form, columns=columns, passed_over=others, rows=rows
        )

    def records(self, needed: Sequence[int], notices: list[str]) -> Iterator[Row]:
        """Yield the body, refused at the first row that lacks a `needed` value."""
        for row in self.body(needed, notices):
            if fault := self.fault_in(row.cells, needed):
                raise InputError(f"{row.place}: {fault}")
            yield row


def _is_remark(cells: list[str], filled: list[str], keys: Sequence[int], rows_before: int) -> bool:
    missing = not all(cells[column] for column in keys)
    if _TOTAL.match(filled[0]):
        after_rows = rows_before > 1 and _TOTAL.fullmatch(filled[0].rstrip(":"))
        return bool(missing or filled[0] == cells[keys[0]] or after_rows)
    is_note = len(filled) == 1 and re.search(r"^#(?!UNCALC)|[\s:：]", filled[0])  # noqa: RUF001
    return missing and bool(is_note or cells[0].startswith("# "))
