"""The body of a table: its rows, without blank lines, repeated headers and totals."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from yard_env.errors import InputError
from yard_env.files.columns import Header
from yard_env.files.rows import Row

_TOTAL = re.compile(r"((grand |sub)?totals?\b|sum\b|合计|总计|小计|共计)", re.IGNORECASE)
_NO_VALUE = re.compile(r"nan|-?inf(inity)?|#?n/a|null|none|#[a-z/0]{3,6}[!?]", re.IGNORECASE)


class Table(NamedTuple):
    header: Header
    rows: Iterable[Row]

    def body(self, needed: tuple[str, ...], notices: list[str]) -> Iterator[Row]:
        """Rows as wide as the header, with something in each `needed` role."""
        names = self.header.row.cells
        columns = [self.header.roles[role] for role in needed]
        skipped, count = [], 0
        for place, cells in self.rows:
            filled = [cell for cell in cells if cell]
            if not filled or cells[: len(names)] == names or not "".join(filled).strip("-=+: "):
                continue
            cells = cells + [""] * (len(names) - len(cells))
            missing = [column for column in columns if not cells[column]]
            is_note = len(filled) == 1 and re.search(r"^#|[\s:：]", filled[0])  # noqa: RUF001
            is_total = _TOTAL.match(filled[0]) and (
                missing
                or filled[0] == cells[columns[0]]
                or (count > 1 and _TOTAL.fullmatch(filled[0].rstrip(":")))
            )
            if is_total or (missing and (is_note or cells[0].startswith("# "))):
                skipped.append(place)
            elif missing:
                raise InputError(
                    f"{place}: '{names[missing[0]]}' is blank; fill it in or remove the row"
                )
            elif unset := [column for column in columns if _NO_VALUE.fullmatch(cells[column])]:
                raise InputError(
                    f"{place}: '{names[unset[0]]}' holds {cells[unset[0]]}; give it a value"
                )
            elif any(cells[len(names) :]):
                raise InputError(
                    f"{place}: has more cells than the header; quote any that holds a separator"
                )
            else:
                count += 1
                yield Row(place, cells)
        if skipped:
            more = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
            notices.append(f"skipped as a note or a total: {skipped[0]}{more}")
