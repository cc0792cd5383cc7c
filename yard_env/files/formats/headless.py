"""A file with no table's header: a benchmark or a grid."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile, islice
from pathlib import Path

from yard_env.errors import InputError
from yard_env.files.formats.benchmarks import (
    looks_like_benchmark,
    read_benchmark,
    tiers_from_folder,
)
from yard_env.files.formats.draft import Draft, settle_sizes
from yard_env.files.formats.grid import aligned_rows, read_grid
from yard_env.files.formats.options import ReadOptions
from yard_env.files.tables.content import Headless
from yard_env.files.tables.numbers import whole
from yard_env.files.tables.rows import Row

_BENCHMARK_HEADROOM = 2
_WORD = re.compile(r"^[^\W\d_]|^[^#].*[^\W\d_]{2}")
_SAMPLE_ROWS = 50


def read_headless(
    content: Headless, path: Path, options: ReadOptions, notices: list[str]
) -> list[Draft]:
    if options.window is not None:
        raise InputError("window= needs a table with a column of pickup times")
    rows = _without_titles(content, options, notices)
    head = list(islice(rows, _SAMPLE_ROWS))
    rows = chain(head, rows)
    if options.kind == "grid" or not (options.kind or looks_like_benchmark(list(_compact(head)))):
        if content.spaced and (aligned := aligned_rows(content.spaced, head[0].place)):
            rows = iter(aligned)
            notices.append(
                "the file is read as a grid, by how its numbers line up. To be safe, write an "
                "empty stack as 0"
            )
        drafts = read_grid(rows, bool(content.spaced), options, notices)
        return settle_sizes(drafts, 0, options, notices)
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
    return settle_sizes(drafts, _BENCHMARK_HEADROOM, options, notices)


def _compact(rows: Iterable[Row]) -> Iterator[Row]:
    """Without blank rows, nor the empty cells that a spreadsheet pads rows with."""
    for place, cells in rows:
        filled = [index for index, cell in enumerate(cells) if cell]
        if filled:
            yield Row(place, cells[filled[0] : filled[-1] + 1])


def _without_titles(content: Headless, options: ReadOptions, notices: list[str]) -> Iterator[Row]:
    """From the first row that is mostly numbers."""
    titles: list[Row] = []

    def is_title(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        words = sum(_WORD.search(cell) is not None for cell in filled)
        starts_with_text = all(whole(cell) is None for cell in filled[:2])
        title = words > 0 and (2 * words >= len(filled) or starts_with_text)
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
        notices.append(
            f"these lines are skipped as a title: {', '.join(row.place for row in titles)}"
        )
    return chain([first], rows)
