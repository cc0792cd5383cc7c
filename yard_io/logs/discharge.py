"""A vessel's discharge list, from a table."""

from collections import Counter
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError, quoted, some, unsettled
from yard_env.core.reading import Reading
from yard_env.operations.model.facts import LISTED, container_key
from yard_io.columns.cargo import find_cargo, kind_counts, refuse_unread_cargo
from yard_io.columns.cells import feet, no_length
from yard_io.columns.meanings import Meanings
from yard_io.columns.selection import select_rows
from yard_io.columns.shared import (
    by_name,
    find_category,
    find_container,
    find_labels,
    find_lengths,
    nominal_lengths,
)
from yard_io.columns.vocabulary import EITHER, LOG, VAGUE_NAMES
from yard_io.logs.options import FlowOptions
from yard_io.logs.visits import visits_of
from yard_io.tables.content import Headless, content_of, naming, no_table
from yard_io.tables.table import FileTable


def read_discharge_list(path: Path, options: FlowOptions) -> tuple[list[dict[str, Any]], Reading]:
    """Return a record of each container's listed facts, and the statement of what was read."""
    notices: list[str] = []
    with naming(path):
        meanings = _meanings(_table(path, options, notices), options, notices)
        names = meanings.roles["container"][0].column
        lengths = meanings.cells("length")
        visits = visits_of(meanings, meanings.rows, ())
        for visit, length in zip(visits, lengths, strict=True):
            fault = meanings.table.fault_in(visit.row, [names])
            if fault or (length and visit.length is None and feet(length) is None):
                raise InputError(f"{visit.place}: {fault or no_length(length)}")
        _check_repeats(meanings, notices)
    listed = [
        {"container": visit.name}
        | ({"block": visit.block} if visit.block else {})
        | {fact: getattr(visit, fact) for fact in filter(visit.knows, LISTED)}
        for visit in visits
    ]
    return listed, Reading(
        source=str(path),
        form="discharge",
        columns=meanings.titles(),
        passed_over=meanings.passed_over(),
        lengths=nominal_lengths(meanings, notices),
        categories=dict(Counter(visit.category for visit in visits if visit.category)),
        kinds=kind_counts(visits),
        rows=meanings.row_count,
        left_out=dict(+meanings.left_out),
        staying=None,
        notices=tuple(notices),
    )


def _table(path: Path, options: FlowOptions, notices: list[str]) -> FileTable:
    content = content_of(path, LOG, options, notices, by_times=True)
    if not isinstance(content, Headless):
        return content
    # One known header is enough here, since a list may have nothing but its containers.
    rows = (row for row in content.rows() if any(row.cells))
    first = next(rows, None)
    if first and content.spaced:
        rows = (row._replace(cells=[" ".join(row.cells)]) for row in rows)
        first = first._replace(cells=[" ".join(first.cells)])
    header = first and LOG.header(first, LOG.mapping(options.columns))
    if not (header and header.has("container")):
        raise no_table(content, "container and group")
    return FileTable(header, rows)


def _meanings(table: FileTable, options: FlowOptions, notices: list[str]) -> Meanings:
    keys = table.header.candidates("container")[:1] or [len(table.header.row.cells) - 1]
    meanings = Meanings(table, keys, notices)
    if not meanings.rows:
        raise InputError(f"{table.header.row.place}: the header has no containers under it")
    find_container(meanings)
    if "container" not in meanings.roles:
        meanings.give("container", table.header.require("container"))
    find_category(meanings)
    select_rows(meanings, options.where, options.only, False, notices)
    by_name(meanings, "block")
    find_labels(meanings, notices)
    find_lengths(meanings, notices)
    find_cargo(meanings, notices)
    refuse_unread_cargo(meanings)
    return meanings


def _check_repeats(meanings: Meanings, notices: list[str]) -> None:
    """Refuse a column with a vague header that repeats itself, since it may number batches."""
    counts = Counter(map(container_key, meanings.cells("container")))
    if not (repeated := [name for name, count in counts.items() if count > 1]):
        return
    column = meanings.roles["container"][0].column
    title = meanings.title(column)
    rows = meanings.rows
    others = [at for at in meanings.unused() if len({row.cells[at] for row in rows}) == len(rows)]
    is_vague = EITHER.spellings(title) & VAGUE_NAMES and "container" not in meanings.header.mapped
    if is_vague and not meanings.contents.container_likeness(column):
        raise unsettled(
            f"{quoted(title)} has {repeated[0]} more than once, so it may not name the containers; "
            "choose their column with columns=container:NAME",
            *({"columns": f"container:{meanings.title(at)}"} for at in others[:3]),
        )
    notices.append(
        f"these are listed more than once, and each has the cargo of all its rows: {some(repeated)}"
    )
