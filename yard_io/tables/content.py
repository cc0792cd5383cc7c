"""A file's cells, whatever its encoding, separator or container format."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from yard_env.core.errors import InputError, some, unsettled
from yard_env.core.geometry import MAX_FILE_BYTES
from yard_io.notices import Notices
from yard_io.tables.header import Vocabulary
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import (
    DELIMITERS,
    UNCALCULATED,
    Row,
    clean,
    json_rows,
    looks_like_json,
    split_rows,
    uncalculated,
)
from yard_io.tables.source import decode, read_bytes
from yard_io.tables.table import Table

Rows = Callable[[], Iterator[Row]]

# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"(?m)(#(?!N/A|[A-Z/0]{3,6}[!?])|//).*$|\Asep=.$")
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAMPLE_CHARACTERS = 200_000
_FEWEST_ROLES = 2
_ROWS_SEARCHED = 50
_TIME_LIKE = re.compile(r"\d:\d\d|\d[-/.](\d\d?|[A-Za-z]{3})[-/.]\d\d|\d[年년]")


class Headless(NamedTuple):
    """Content in which no header is known."""

    raw_rows: Rows
    notices: Notices
    text: str = ""
    is_spaced: bool = False
    """Whether the text was split at white space."""

    def rows(self) -> Iterator[Row]:
        for place, cells in self.raw_rows():
            if UNCALCULATED in cells:
                raise uncalculated(place)
            yield place, list(map(clean, cells))

    def refusal(self, needs: str) -> InputError:
        """Return the error for a file that must be a table, with the columns that it `needs`."""
        if (first := next((cells for _, cells in self.rows() if any(cells)), None)) is None:
            return InputError("the file is empty")
        return InputError(
            f"expected a table with the columns {needs}; the first row is: {', '.join(first)[:300]}"
        )


def content_of(
    path: Path,
    vocabulary: Vocabulary | None,
    options: TableOptions,
    *,
    limit: int = MAX_FILE_BYTES,
    by_times: bool = False,
    only_the_start: bool = False,
) -> Table | Headless:
    """Read a file's cells. Without a vocabulary, no header is looked for.

    `by_times` also takes unknown words for a header, where they stand above dates.
    """
    notices = Notices(path)
    search = _HeaderSearch(vocabulary, options, notices)
    data = read_bytes(path, limit, _SAMPLE_CHARACTERS if only_the_start else None)
    if data.startswith(_WORKBOOKS):
        rows = search.sheet(data, limit)
        return search.table([rows], by_times) or Headless(rows, notices)
    if only_the_start:
        data = data[: data.rfind(b"\n") + 1]
    text = decode(data, options.encoding, notices)
    del data
    if looks_like_json(text):
        entries = json_rows(text)
        if table := search.table([entries.__iter__], by_times):
            return table
        keys = ", ".join(entries[0][1])[:300] if entries else ""
        raise InputError(f"the JSON has no keys that are known ({keys}); map them with columns=")
    start = text[:_SAMPLE_CHARACTERS]
    ways = [partial(split_rows, text, mark) for mark in DELIMITERS if mark in start]
    table = search.table(ways, by_times) or search.table([partial(_spaced_rows, text)], False)
    return table or _headless(_COMMENT.sub("", text), notices)


def _spaced_rows(text: str) -> Iterator[Row]:
    # A line that has a separator is no header of a table that is split at spaces.
    is_under_header = False
    for place, cells in split_rows(text, " "):
        has_separator = any(mark in cell for cell in cells for mark in DELIMITERS)
        yield place, [] if has_separator and not is_under_header else cells
        is_under_header |= len(cells) > 1 and not has_separator


def _headless(text: str, notices: Notices) -> Headless:
    # The last lines are data, where the first may be a title.
    tail = text.rstrip()[-_SAMPLE_CHARACTERS:].rsplit("\n", 2)[-2:]
    marks = [mark for mark in DELIMITERS if any(mark in line for line in tail)]
    delimiter = max(marks, key="".join(tail).count, default=" ")
    if delimiter == "\t" and re.search(r"\d +\d", "\n".join(tail)):
        delimiter = " "
    return Headless(partial(split_rows, text, delimiter), notices, text, delimiter == " ")


class _HeaderSearch(NamedTuple):
    vocabulary: Vocabulary | None
    options: TableOptions
    notices: Notices

    def table(self, ways: Sequence[Rows], by_times: bool) -> Table | None:
        """Return the table, split in the way that shows the best header."""
        if self.vocabulary is None or not ways:
            return None
        best_rows = {way: self._best_row(way) for way in ways}
        way = max(ways, key=lambda way: best_rows[way][0])
        roles, index = best_rows[way]
        if roles < _FEWEST_ROLES:
            found = ((_row_above_times(way), way) for way in ways if by_times)
            index, way = next((pair for pair in found if pair[0] >= 0), (-1, way))
        if index < 0:
            return None
        rows = islice(way(), index, None)
        return Table.of(next(rows), rows, self.notices)

    def sheet(self, data: bytes, limit: int) -> Rows:
        """Return the rows of the one sheet of a workbook that may hold the data."""
        from yard_io.tables.workbook import sheets_of

        sheets = sheets_of(data, self.options.sheet, limit)
        scores = {name: min(self._best_row(sheet.rows)[0], 3) for name, sheet in sheets.items()}
        best = max(scores.values(), default=0)
        names = [name for name in sheets if scores[name] == best or best < _FEWEST_ROLES]
        if len(names) > 1:
            raise unsettled(
                f"several sheets may hold the data ({', '.join(names)}); choose with sheet=",
                *({"sheet": name} for name in names),
            )
        if not names:
            raise InputError("the file is empty")
        if len(sheets) > 1:
            self.notices.add(f"we read sheet '{names[0]}'. For another, set sheet=")
        if hidden := sheets[names[0]].hidden:
            self.notices.add(f"hidden rows are read like the others: {some(hidden)}")
        return sheets[names[0]].rows

    def _best_row(self, rows: Rows) -> tuple[int, int]:
        """Return the most roles that an early row names, and the index of the first such row."""
        if self.vocabulary is None:
            return 0, 0
        mapping = self.vocabulary.mapping(self.options.columns)
        scores = [(self.vocabulary.count_roles(cells, mapping), at) for at, cells in _early(rows)]
        return max(scores, key=lambda score: score[0], default=(0, 0))


def _early(rows: Rows) -> Iterator[tuple[int, list[str]]]:
    """Yield the first rows that hold anything, with their indices."""
    # A wrong guess at the separator may fail; the right one reports its errors when it is read.
    with suppress(InputError):
        cleaned = enumerate(list(map(clean, cells)) for _, cells in rows())
        yield from islice((pair for pair in cleaned if any(pair[1])), _ROWS_SEARCHED)


def _row_above_times(rows: Rows) -> int:
    """Return the last row of words before the first that holds a date or a time, or -1."""
    header = -1
    for index, cells in _early(rows):
        words = list(filter(None, cells))
        if len(words) > 1 and any(map(_TIME_LIKE.search, words)) and header >= 0:
            return header
        if len(words) > 1 and not any(word[0].isdigit() for word in words):
            header = index
    return -1
