"""Opens a running block's files, and tells those of the log from the inventory."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from yard_env.core.arrays import Mask
from yard_env.core.errors import InputError, counted, natural_key
from yard_env.core.geometry import MAX_FILE_BYTES, MAX_LOG_BYTES
from yard_io.columns.of_log import Kind, kind_of
from yard_io.columns.vocabulary import EITHER, STOCK
from yard_io.logs.conflowgen import conflowgen_table, is_conflowgen
from yard_io.logs.joining import columns_of, joined
from yard_io.logs.options import FlowOptions
from yard_io.notices import Notices, naming
from yard_io.paths import find_files
from yard_io.tables.content import Headless, content_of
from yard_io.tables.header import plain
from yard_io.tables.source import too_large
from yard_io.tables.table import Table

_SHARE_OF_READING = 0.4
"""Of the time to read a log, what opening its files takes."""


class Opened(NamedTuple):
    content: Table | Headless
    kind: Kind
    stock: "Opened | None" = None
    """For the record of live advice, the inventory that its moves start from."""
    faults: Mapping[str, str] | None = None
    """For a ConFlowGen export, those of its rows, by their places."""

    @property
    def source(self) -> str:
        return self.content.notices.source


def files_in(paths: Sequence[Path]) -> list[Path]:
    """Return each file once, with a folder's files in its place."""
    return list({path.resolve(): path for path in find_files(paths, is_conflowgen)}.values())


def open_each(paths: Sequence[Path], options: FlowOptions) -> list[Opened]:
    files = files_in(paths)
    size = sum(file.stat().st_size for file in files if file.is_file())
    if len(files) > 2 and size > MAX_LOG_BYTES:
        raise too_large(f"with its {len(files)} files together, the log", MAX_LOG_BYTES)
    opened = []
    for done, path in enumerate(files):
        options.progress(_SHARE_OF_READING * done / len(files), path.name)
        opened.append(open_file(path, options))
    options.progress(_SHARE_OF_READING, "finding the columns")
    return opened


def open_file(path: Path, options: FlowOptions) -> Opened:
    read = partial(content_of, path, EITHER, options, limit=MAX_LOG_BYTES, by_times=True)
    with naming(path):
        if path.is_dir():
            table, faults = conflowgen_table(path)
            return Opened(table, Kind.LOG, faults=faults)
        start = None
        if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
            with suppress(InputError):  # The start of a workbook or of JSON cannot be read alone.
                start = _with_kind(read(only_the_start=True), options)
        if start and start.kind is Kind.INVENTORY:
            raise too_large("for an inventory, the file", MAX_FILE_BYTES)
        return _with_kind(read(), options)


def _with_kind(content: Table | Headless, options: FlowOptions) -> Opened:
    if isinstance(content, Headless):
        return Opened(content, Kind.INVENTORY)
    named = {role: column for column in content.columns for role in EITHER.named_by(column.title)}
    if not named.keys() >= {"event", "basis", "block_bays"}:
        return Opened(content, kind_of(content, options, options.hints))

    def part(rows: Mask, without: int = -1) -> Table:
        """Return some rows of live advice's record, with the columns that they fill."""
        table = replace(content.take(rows), notices=Notices(content.notices.source))
        others = [column for column in table.columns if column.index != without]
        filled = [column for column in others if any(column.raw.distinct)]
        return table.with_columns((column.title, column.raw) for column in filled)

    is_stock = named["event"].raw.mask(lambda cell: plain(cell) == STOCK)
    stock = Opened(part(is_stock, named["event"].index), Kind.INVENTORY)
    if is_stock.all():
        return stock
    return Opened(part(~is_stock), Kind.LOG, stock if is_stock.any() else None)


def tell_apart(files: Sequence[Opened]) -> tuple[list[Opened], Opened | None]:
    """Return the files of the log, and the inventory if there is one among several files."""

    def form(file: Opened) -> object:
        return columns_of(file.content).keys() if isinstance(file.content, Table) else file.source

    surest = max(files, key=lambda file: file.kind)
    if len(files) == 2 and surest.kind is Kind.INVENTORY:
        return [files[0]], files[1]
    others = [file for file in files if file.kind is not Kind.LOG and form(file) != form(surest)]
    if len(others) > 1:
        raise InputError(
            f"{others[0].source} and {others[1].source} are not of the form of {surest.source}. "
            "Give the files of one log, and at most one inventory"
        )
    inventory = others[0] if others else None
    return [file for file in files if file is not inventory], inventory


def as_one(files: Sequence[Opened], given: Sequence[Path]) -> Opened:
    """Join the files of a log. Their order makes no difference."""
    if len(files) == 1:
        return files[0]
    files = sorted(files, key=lambda file: natural_key(file.source))
    tables = []
    for file in files:
        with naming(file.source):
            if file.faults is not None:
                raise InputError("a ConFlowGen export cannot be joined to other files")
            if isinstance(file.content, Headless):
                raise file.content.refusal(f"of the log's other files, such as {files[0].source}")
        tables.append(file.content)
    paths = [Path(file.source) for file in files]
    folders = [folder for folder in given if all(folder in path.parents for path in paths)]
    source = folders[0] if folders else f"{paths[0]} and {counted(len(files) - 1, 'more file')}"
    return Opened(joined(tables, Notices(source, paths)), Kind.LOG, files[0].stock)
