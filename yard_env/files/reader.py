"""Tells what kind of file it is, by content, and reads it."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from yard_env.errors import InputError
from yard_env.files.benchmarks import looks_like_benchmark, read_benchmark, tiers_from_folder
from yard_env.files.columns import header_score, parse_mapping, read_header
from yard_env.files.draft import finish
from yard_env.files.grid import aligned_rows, read_grid
from yard_env.files.inventory import read_inventory
from yard_env.files.numbers import whole
from yard_env.files.options import DateOrder, Decimal, Kind, ReadOptions
from yard_env.files.paths import as_path, find_files
from yard_env.files.rows import DELIMITERS, Row, json_rows, looks_like_json, split_rows
from yard_env.files.source import decode, read_bytes
from yard_env.files.table import Table
from yard_env.files.workbook import is_zip, sheets_of
from yard_env.relocation.bay import Bay

Rows = Callable[[], Iterator[Row]]

_BENCHMARK_HEADROOM = 2
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"(?m)(#(?!N/A|[A-Z/0]{3,6}[!?])|//).*$|\Asep=.$")
_WORD = re.compile(r"^[^\W\d_]|^[^#].*[^\W\d_]{2}")
_SAMPLE_ROWS = 50
_SAMPLE_CHARACTERS = 200_000


class Numbers(NamedTuple):
    """Content without a header: a benchmark or a grid."""

    rows: Rows
    spaced: str = ""
    """The text, if it was split at white space."""


def read(
    path: str | os.PathLike[str],
    *,
    tiers: int | None = None,
    headroom: int | None = None,
    stacks: int | None = None,
    columns: str | Mapping[str, str] | None = None,
    dates: DateOrder | None = None,
    decimal: Decimal | None = None,
    window: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    kind: Kind | None = None,
) -> list[Bay]:
    """The bays in a file, or in every file below a folder.

    Whatever had to be assumed is in each bay's `notices`. Bad input raises `InputError`.
    """
    options = ReadOptions(
        tiers, headroom, stacks, columns, dates, decimal, window, encoding, sheet, kind
    )
    return [bay for file in find_files([as_path(path)]) for bay in read_file(file, options)]


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Puts the file's name before an error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_file(path: Path, options: ReadOptions) -> list[Bay]:
    notices: list[str] = []
    with naming(path):
        return bays_in(content_of(path, options, notices), path, options, notices)


def content_of(path: Path, options: ReadOptions, notices: list[str]) -> Table | Numbers:
    data, mapping = read_bytes(path), parse_mapping(options.columns)
    if is_zip(data):
        rows = _choose_sheet(sheets_of(data, options.sheet), mapping, notices)
        return _as_table([rows.__iter__], mapping, options) or Numbers(rows.__iter__)
    text = decode(data, options.encoding, notices)
    if looks_like_json(text):
        rows = json_rows(text)
        if table := _as_table([rows.__iter__], mapping, options):
            return table
        raise InputError(
            "the JSON has no container, stack, tier and priority keys; map them with columns="
        )
    sample = text[:_SAMPLE_CHARACTERS]
    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in sample]
    table = _as_table([partial(split_rows, text, mark) for mark in delimiters], mapping, options)
    if table is not None:
        return table
    text = _COMMENT.sub("", text)
    # The last lines are data, where the first may be a title.
    tail = text.rstrip()[-_SAMPLE_CHARACTERS:].rsplit("\n", 2)[-2:]
    delimiter = next((mark for mark in DELIMITERS if any(mark in line for line in tail)), " ")
    if delimiter == "\t" and re.search(r"\d +\d", "\n".join(tail)):
        delimiter = " "
    return Numbers(partial(split_rows, text, delimiter), text if delimiter == " " else "")


def _as_table(ways: list[Rows], mapping: Mapping[str, str], options: ReadOptions) -> Table | None:
    """The table, split in the way that shows the best header."""
    if options.kind in ("benchmark", "grid"):
        return None
    best: tuple[int, int, Rows] | None = None
    for way in ways:
        roles, index = header_score(_until_error(way()), mapping)
        if roles >= 2 and (best is None or roles > best[0]):
            best = roles, index, way
    if best is None:
        return None
    rows = islice(best[2](), best[1], None)
    return Table(read_header(next(rows), mapping), rows)


def _until_error(rows: Iterator[Row]) -> Iterator[Row]:
    """A wrong guess at the separator may fail; the right one reports its errors when it is read."""
    with suppress(InputError):
        yield from rows


def _choose_sheet(
    sheets: dict[str, list[Row]], mapping: Mapping[str, str], notices: list[str]
) -> list[Row]:
    scores = {name: min(header_score(rows, mapping)[0], 3) for name, rows in sheets.items()}
    best = max(scores.values(), default=0)
    names = [name for name in sheets if scores[name] == best or best < 2]
    if len(names) > 1:
        raise InputError(
            f"several sheets may hold the data ({', '.join(names)}); choose with sheet="
        )
    if len(sheets) > 1:
        notices.append(f"read sheet '{names[0]}'; for another, set sheet=")
    return sheets[names[0]] if names else []


def bays_in(
    content: Table | Numbers, path: Path, options: ReadOptions, notices: list[str]
) -> list[Bay]:
    if isinstance(content, Table):
        return finish(read_inventory(content, options, notices), 0, options, str(path), notices)
    if options.window is not None:
        raise InputError("window= needs a table with a column of pickup times")
    rows = _without_titles(content, options, notices)
    head = list(islice(rows, _SAMPLE_ROWS))
    rows = chain(head, rows)
    if options.kind == "grid" or not (options.kind or looks_like_benchmark(list(_compact(head)))):
        if content.spaced and (aligned := aligned_rows(content.spaced, head[0].place)):
            rows = iter(aligned)
            notices.append("read as a grid by how its numbers line up; write an empty stack as 0")
        drafts = read_grid(rows, bool(content.spaced), options, notices)
        return finish(drafts, 0, options, str(path), notices)
    try:
        drafts = read_benchmark(_compact(rows))
    except InputError as error:
        if options.kind or len({len(row.cells) for row in head if any(row.cells)}) > 1:
            raise
        raise InputError(f"{error} (if this is a drawn grid, set kind=grid)") from None
    if drafts[0].tiers is None and options.tiers is None and options.headroom is None:
        drafts[0].tiers = tiers_from_folder(path, drafts[0])
        if drafts[0].tiers is not None:
            notices.append(
                f"the height limit of {drafts[0].tiers} tiers comes from the folder's name"
            )
    return finish(drafts, _BENCHMARK_HEADROOM, options, str(path), notices)


def _compact(rows: Iterator[Row] | list[Row]) -> Iterator[Row]:
    """Without blank rows, nor the empty cells that a spreadsheet pads rows with."""
    for place, cells in rows:
        filled = [index for index, cell in enumerate(cells) if cell]
        if filled:
            yield Row(place, cells[filled[0] : filled[-1] + 1])


def _without_titles(content: Numbers, options: ReadOptions, notices: list[str]) -> Iterator[Row]:
    """From the first row that is mostly numbers."""
    titles: list[Row] = []

    def is_title(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        words = sum(_WORD.search(cell) is not None for cell in filled)
        title = words > 0 and (
            2 * words >= len(filled) or whole(filled[0]) is None is whole(filled[1])
        )
        if title and len(titles) <= _SAMPLE_ROWS:
            titles.append(row)
        return (title or not filled) and len(titles) <= _SAMPLE_ROWS

    rows = dropwhile(is_title, content.rows())
    first = next(rows, None)
    if options.kind == "table" or (titles and (first is None or len(titles) > _SAMPLE_ROWS)):
        found = ", ".join(filter(None, titles[0].cells))[:300] if titles else "none"
        raise InputError(
            f"is not a benchmark or a grid, and has no known table header; the columns found are: "
            f"{found}. Map them with columns=container:NAME,stack:NAME,tier:NAME,priority:NAME"
        )
    if first is None:
        raise InputError("the file is empty")
    # Two words above two numbers are more likely a benchmark's title than a table's header.
    may_be_header = not (options.kind or (content.spaced and len(first.cells) == 2))
    if titles and may_be_header and sum(map(bool, titles[-1].cells)) == len(first.cells):
        raise InputError(
            f"{titles[-1].place}: the columns found are not known: "
            f"{', '.join(titles[-1].cells)[:300]}. "
            "Map them with columns=stack:NAME,tier:NAME,priority:NAME, or set kind=grid"
        )
    if titles:
        notices.append(f"skipped as a title: {', '.join(row.place for row in titles)}")
    return chain([first], rows)
