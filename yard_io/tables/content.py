"""A file's cells, whatever its encoding, separator or container format."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from yard_env.core.errors import InputError, unsettled
from yard_env.core.geometry import MAX_FILE_BYTES
from yard_io.tables.header import Mapped, Vocabulary
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import (
    DELIMITERS,
    UNCALCULATED,
    Row,
    json_rows,
    looks_like_json,
    split_rows,
    uncalculated,
)
from yard_io.tables.source import decode, read_bytes
from yard_io.tables.table import FileTable
from yard_io.tables.workbook import Sheet, is_zip, sheets_of

Rows = Callable[[], Iterator[Row]]

# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"(?m)(#(?!N/A|[A-Z/0]{3,6}[!?])|//).*$|\Asep=.$")
_SAMPLE_CHARACTERS = 200_000
_FEWEST_ROLES = 2
_ROWS_SEARCHED_FOR_TIMES = 50
_TIME_LIKE = re.compile(r"\d:\d\d|\d[-/.](\d\d?|[A-Za-z]{3})[-/.]\d\d|\d[年년]")


class Headless(NamedTuple):
    """Content in which no header is known."""

    rows: Rows
    spaced: str = ""
    """The text, if it was split at white space."""


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name before an error."""
    try:
        yield
    except InputError as error:
        raise unsettled(f"{path}: {error}", *error.remedies) from None


def content_of(
    path: Path,
    vocabulary: Vocabulary | None,
    options: TableOptions,
    notices: list[str],
    *,
    limit: int = MAX_FILE_BYTES,
    by_times: bool = False,
) -> FileTable | Headless:
    """Read a file's cells. Without a vocabulary, no header is looked for.

    `by_times` also takes unknown words for a header, where they stand above dates.
    """
    search = _HeaderSearch.of(vocabulary, options, by_times)
    data = read_bytes(path, limit)
    if is_zip(data):
        rows = search.sheet(sheets_of(data, options.sheet, limit), notices)
        return search.table([rows.__iter__]) or Headless(partial(_calculated, rows))
    text = decode(data, options.encoding, notices, search.sense)
    del data
    if looks_like_json(text):
        rows = json_rows(text)
        if table := search.table([rows.__iter__]):
            return table
        keys = ", ".join(rows[0].cells)[:300] if rows else ""
        raise InputError(f"the JSON has no keys that are known ({keys}); map them with columns=")
    return search.in_text(text) or _headless(_COMMENT.sub("", text))


def start_of(
    path: Path, vocabulary: Vocabulary, options: TableOptions, limit: int
) -> FileTable | Headless | None:
    """Return the first rows of a large text file. None where they alone cannot be read."""
    data = read_bytes(path, limit, _SAMPLE_CHARACTERS)
    search = _HeaderSearch.of(vocabulary, options, by_times=True)
    with suppress(InputError):
        text = decode(data[: data.rfind(b"\n") + 1], options.encoding, [], search.sense)
        if not looks_like_json(text):
            return search.in_text(text) or _headless(text)
    return None


def table_in(
    path: Path, vocabulary: Vocabulary, options: TableOptions, notices: list[str], needs: str
) -> FileTable:
    """Read a file that must be a table, with the columns that `needs` names."""
    content = content_of(path, vocabulary, options, notices)
    if isinstance(content, FileTable):
        return content
    raise no_table(content, needs)


def no_table(content: Headless, needs: str) -> InputError:
    first = next((row.cells for row in content.rows() if any(row.cells)), None)
    if first is None:
        return InputError("the file is empty")
    return InputError(
        f"expected a table with the columns {needs}; the first row is: {', '.join(first)[:300]}"
    )


def _headless(text: str) -> Headless:
    # The last lines are data, where the first may be a title.
    tail = text.rstrip()[-_SAMPLE_CHARACTERS:].rsplit("\n", 2)[-2:]
    marks = [mark for mark in DELIMITERS if mark != " " and any(mark in line for line in tail)]
    delimiter = max(marks, key="".join(tail).count, default=" ")
    if delimiter == "\t" and re.search(r"\d +\d", "\n".join(tail)):
        delimiter = " "
    return Headless(partial(split_rows, text, delimiter), text if delimiter == " " else "")


def _calculated(rows: list[Row]) -> Iterator[Row]:
    for row in rows:
        if UNCALCULATED in row.cells:
            raise uncalculated(row.place)
        yield row


class _HeaderSearch(NamedTuple):
    vocabulary: Vocabulary | None
    mapping: Mapped
    optional: Collection[str]
    by_times: bool

    @classmethod
    def of(
        cls, vocabulary: Vocabulary | None, options: TableOptions, by_times: bool
    ) -> "_HeaderSearch":
        mapping = vocabulary.mapping(options.columns) if vocabulary else {}
        return cls(vocabulary, mapping, options.optional_roles, by_times)

    def in_text(self, text: str) -> FileTable | None:
        sample = text[:_SAMPLE_CHARACTERS]
        ways: list[Rows] = [
            partial(split_rows, text, mark) for mark in DELIMITERS if mark in sample
        ]
        # Spaces come last: they would make two known headers of `Time In`.
        spaced = [ways.pop()] if " " in sample else []
        return self.table(ways) or self._replace(by_times=False).table(spaced)

    def sense(self, text: str) -> int:
        lines = text.replace("\r", "\n")
        return max(self._score(_until_error(split_rows(lines, mark)))[0] for mark in DELIMITERS)

    def table(self, ways: list[Rows]) -> FileTable | None:
        """Return the table, split in the way that shows the best header."""
        scores = [(self._score(_until_error(way())), way) for way in ways]
        if self.vocabulary is None or not scores:
            return None
        (roles, index), way = max(scores, key=lambda entry: entry[0][0])
        if roles < _FEWEST_ROLES:
            if not self.by_times:
                return None
            found = ((_row_above_times(_until_error(way())), way) for way in ways)
            index, way = next((pair for pair in found if pair[0] >= 0), (-1, way))
        if index < 0:
            return None
        rows = islice(way(), index, None)
        return FileTable(self.vocabulary.header(next(rows), self.mapping, self.optional), rows)

    def sheet(self, sheets: dict[str, Sheet], notices: list[str]) -> list[Row]:
        scores = {name: min(self._score(iter(sheet.rows))[0], 3) for name, sheet in sheets.items()}
        best = max(scores.values(), default=0)
        names = [name for name in sheets if scores[name] == best or best < _FEWEST_ROLES]
        if len(names) > 1:
            raise InputError(
                f"several sheets may hold the data ({', '.join(names)}); choose with sheet="
            )
        if not names:
            return []
        if len(sheets) > 1:
            notices.append(f"we read sheet '{names[0]}'. For another, set sheet=")
        notices += sheets[names[0]].notices
        return sheets[names[0]].rows

    def _score(self, rows: Iterator[Row]) -> tuple[int, int]:
        return self.vocabulary.score(rows, self.mapping) if self.vocabulary else (0, 0)


def _row_above_times(rows: Iterator[Row]) -> int:
    """Return the last row of words before the first that holds a date or a time, or -1."""
    index = -1
    for position, (_, cells) in enumerate(islice(rows, _ROWS_SEARCHED_FOR_TIMES)):
        words = [cell for cell in cells if cell]
        if len(words) > 1 and any(map(_TIME_LIKE.search, words)) and index >= 0:
            return index
        if len(words) > 1 and not any(cell[0].isdigit() for cell in words):
            index = position
    return -1


def _until_error(rows: Iterator[Row]) -> Iterator[Row]:
    # A wrong guess at the separator may fail; the right one reports its errors when it is read.
    with suppress(InputError):
        yield from rows
