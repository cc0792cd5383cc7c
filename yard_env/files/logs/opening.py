"""Opens the files of a running block, and tells its log from its inventory."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from yard_env.errors import InputError
from yard_env.files.columns.headers import EITHER
from yard_env.files.columns.kinds import Kind, kind_of
from yard_env.files.columns.words import STOCK, own_events
from yard_env.files.logs.conflowgen import is_conflowgen
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.parts import columns_of, joined
from yard_env.files.paths import find_files, natural_key
from yard_env.files.tables.content import Headless, content_of, naming, no_table, start_of
from yard_env.files.tables.faults import counted
from yard_env.files.tables.names import plain
from yard_env.files.tables.rows import Row
from yard_env.files.tables.source import too_large
from yard_env.files.tables.table import FileTable
from yard_env.limits import MAX_FILE_BYTES, MAX_LOG_BYTES

_ROWS_TO_TELL_THE_KIND = 2000
_SHARE_OF_READING = 0.4
"""Of the time to read a log, what opening its files takes."""


class Opened(NamedTuple):
    """Its header has the roles of both kinds. A ConFlowGen export has no content."""

    source: str
    """What messages call it."""
    paths: Sequence[Path]
    content: FileTable | Headless | None
    kind: Kind
    notices: list[str]
    stock: "Opened | None" = None
    """For the record of live advice, the inventory that its moves start from."""


def files_in(paths: Sequence[Path]) -> list[Path]:
    """Return each file once, with a folder's files in its place."""
    return list({path.resolve(): path for path in find_files(paths, is_conflowgen)}.values())


def open_each(paths: Sequence[Path], options: FlowOptions) -> list[Opened]:
    files, opened = files_in(paths), []
    if len(files) > 2 and sum(one.stat().st_size for one in files if one.is_file()) > MAX_LOG_BYTES:
        raise too_large(f"with its {len(files)} files together, the log", MAX_LOG_BYTES)
    for done, path in enumerate(files):
        options.progress(_SHARE_OF_READING * done / len(files), path.name)
        opened.append(open_file(path, options))
    options.progress(_SHARE_OF_READING, "finding the columns")
    return opened


def open_file(path: Path, options: FlowOptions) -> Opened:
    if path.is_dir():
        return Opened(str(path), [path], None, Kind.LOG, [])
    notices: list[str] = []
    loose = replace(options, optional_roles=EITHER.mapping(options.columns))
    with naming(path):
        is_large = path.is_file() and path.stat().st_size > MAX_FILE_BYTES
        start = start_of(path, EITHER, loose, MAX_LOG_BYTES) if is_large else None
        if start is not None and _with_kind(start, options)[1] is Kind.INVENTORY:
            raise too_large("for an inventory, the file", MAX_FILE_BYTES)
        content = content_of(path, EITHER, loose, notices, limit=MAX_LOG_BYTES, by_times=True)
        if isinstance(content, FileTable) and _is_record(content):
            moves, stock = _split_record(content, loose)
            opening = Opened(str(path), [path], stock, Kind.INVENTORY, [])
            if not moves.rows:
                return opening
            return Opened(
                str(path), [path], moves, Kind.LOG, notices, opening if stock.rows else None
            )
        return Opened(str(path), [path], *_with_kind(content, options), notices)


def _is_record(table: FileTable) -> bool:
    return table.header.has("event", "basis", "block_bays")


def _split_record(table: FileTable, options: FlowOptions) -> tuple[FileTable, FileTable]:
    """Return the moves and the opening stock of a record, each with the columns that it fills."""
    header, action = table.header, table.header.require("event")
    moves, stock = list[Row](), list[Row]()
    for place, cells in table.rows:
        row = Row(place, cells + [""] * (len(header.row.cells) - len(cells)))
        (stock if plain(row.cells[action]) == STOCK else moves).append(row)

    def narrowed(rows: list[Row], others: Collection[int]) -> FileTable:
        columns = [
            at
            for at in range(len(header.row.cells))
            if at not in others and any(row.cells[at] for row in rows)
        ]
        titles, *body = (
            Row(place, [cells[at] for at in columns]) for place, cells in (header.row, *rows)
        )
        mapping = EITHER.mapping(options.columns)
        return FileTable(EITHER.header(titles, mapping, options.optional_roles), body)

    return narrowed(moves, ()), narrowed(stock, [action])


def _with_kind(
    content: FileTable | Headless, options: FlowOptions
) -> tuple[FileTable | Headless, Kind]:
    if isinstance(content, Headless):
        return content, Kind.INVENTORY
    if _is_record(content):
        return content, Kind.LOG
    rows = iter(content.rows)
    first = list(islice(rows, _ROWS_TO_TELL_THE_KIND))
    kind = kind_of(FileTable(content.header, first), own_events(options.events))
    return FileTable(content.header, chain(first, rows)), kind


def tell_apart(files: Sequence[Opened]) -> tuple[list[Opened], Opened | None]:
    """Return the files of the log, and the inventory if there is one among several files."""
    surest = max(files, key=lambda file: file.kind)
    if len(files) == 2 and surest.kind is Kind.INVENTORY:
        return [files[0]], files[1]
    others = [
        file
        for file in files
        if file is not surest and file.kind is not Kind.LOG and not _are_alike(file, surest)
    ]
    if len(others) > 1:
        raise InputError(
            f"{others[0].source} and {others[1].source} are not of the form of {surest.source}. "
            "Give the files of one log, and at most one inventory"
        )
    inventory = others[0] if others else None
    return [file for file in files if file is not inventory], inventory


def _are_alike(file: Opened, other: Opened) -> bool:
    if not (isinstance(file.content, FileTable) and isinstance(other.content, FileTable)):
        return False
    return columns_of(file.content).keys() == columns_of(other.content).keys()


def as_one(files: Sequence[Opened], given: Sequence[Path]) -> Opened:
    """Join the files of a log. Their order makes no difference."""
    if len(files) == 1:
        return files[0]
    files = sorted(files, key=lambda file: natural_key(file.source))
    tables = {}
    for file in files:
        with naming(file.source):
            if file.content is None:
                raise InputError("a ConFlowGen export cannot be joined to other files")
            if isinstance(file.content, Headless):
                raise no_table(file.content, f"of the log's other files, such as {files[0].source}")
        tables[file.paths[0]] = file.content
    notices = list(dict.fromkeys(notice for file in files for notice in file.notices))
    titles, rows = joined(tables, notices)
    folders = [path for path in given if all(path in file.parents for file in tables)]
    more = counted(len(files) - 1, "more file")
    source = str(folders[0]) if folders else f"{files[0].source} and {more}"
    table = FileTable(EITHER.header(titles, {}), rows)
    return Opened(source, list(tables), table, Kind.LOG, notices, files[0].stock)
