"""`read_flow`: a log, an inventory or both, as running blocks."""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from yard_env.errors import InputError, unknown, unsettled
from yard_env.files.columns.headers import EITHER, INVENTORY, LOG
from yard_env.files.columns.kinds import Kind, kind_of
from yard_env.files.columns.words import own_events
from yard_env.files.logs.conflowgen import conflowgen_table
from yard_env.files.logs.log_file import LogFile
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.service_settings import SERVICE_SETTINGS, take_service
from yard_env.files.logs.standing import Inventory, inventory_of
from yard_env.files.logs.stream import BlockEvents
from yard_env.files.logs.terminal import Assembly, File
from yard_env.files.paths import PathLike, as_path
from yard_env.files.tables.content import Headless, content_of, naming, no_table, start_of
from yard_env.files.tables.header import Vocabulary
from yard_env.files.tables.source import too_large
from yard_env.files.tables.table import FileTable
from yard_env.limits import MAX_FILE_BYTES, MAX_LOG_BYTES
from yard_env.operations.flow import Crane, Flow, crane_named

_INTERNAL = {
    *("uniform", "called", "order_optional", "as_it_stands", "optional_roles"),
    *("rows_are_the_order", "needs_one_block", "two_lengths", "any_size", "own_places"),
}
_ROWS_TO_TELL_THE_KIND = 2000


def read_flow(
    log: PathLike | None = None, inventory: PathLike | None = None, **settings: Any
) -> Flow:
    """One block from a log of arrivals and pickups, from an inventory, or from both.

    Args:
        log: A table with a row for each container, event or crane move, or the folder of a
            ConFlowGen export.
        inventory: The block at the start.
        **settings: Those of `yard simulate` that describe the block and its files: `bays`,
            `stacks`, `tiers`, `knows`, `crane` and its five times, `service`, `patience`, `tidy`,
            `interchange`, `notice`, `missed`, `window`, `block`, `blocks`, `only`, `where`,
            `events`, `ties`, `seed`, and those of `read`.

    Returns:
        The flow. Its `readings` state what was read, and its `notices` what was assumed.

    Raises:
        InputError: A file or a setting is wrong, or could be read in two ways. Also where the
            files hold several blocks: choose one with `block`, or give the files to
            `yard_lab.simulate`, which plays them all.

    Example:
        >>> flow = read_flow("examples/log.csv", bays=6, stacks=8, tiers=5)
        >>> len(flow.log), flow.knows
        (758, 'both')
    """
    options = replace(flow_options(**settings), needs_one_block=True)
    return read_flows(log, inventory, options)[0]


def read_flows(
    log: PathLike | None, inventory: PathLike | None, options: FlowOptions
) -> list[Flow]:
    """A flow for each block."""
    paths = [as_path(path) for path in (log, inventory) if path is not None]
    if not paths:
        raise InputError("give a log, an inventory, or both")
    if log is None:
        return _flows(None, _opened(paths[0], options), options)
    return flows_in(paths, options)


def flow_options(crane: str = "default", **settings: Any) -> FlowOptions:
    times = {name: settings.pop(name, None) for name in Crane._fields}
    service = take_service(settings)
    known = {one.name for one in fields(FlowOptions)} - _INTERNAL
    if strays := sorted(settings.keys() - known):
        raise unknown("setting", strays[0], [*known, *times, *SERVICE_SETTINGS])
    return FlowOptions(crane=crane_named(crane, **times), service=service, **settings)


def flows_in(paths: Sequence[Path], options: FlowOptions) -> list[Flow]:
    """From one or two files, which are told apart by their content."""
    files = [_opened(path, options) for path in paths]
    if len(files) == 2:
        log, inventory = files[::-1] if files[1].kind > files[0].kind else files
        return _flows(log, inventory, options)
    if options.kind is not None or files[0].kind is Kind.INVENTORY:
        return _flows(None, files[0], options)
    return _flows(files[0], None, options)


def events_in(path: Path, options: FlowOptions) -> BlockEvents | None:
    """Read one block's log for live advice. Return None if the file is an inventory."""
    if options.kind is not None or (file := _opened(path, options)).kind is Kind.INVENTORY:
        return None
    options = replace(options, needs_one_block=True)
    return Assembly(_log(file, options, both=False), None, options).events()


def kind_in(path: Path, options: FlowOptions) -> Kind:
    """Whether a file is a log or an inventory. `kind=` is for inventories alone."""
    return Kind.INVENTORY if options.kind is not None else _opened(path, options).kind


class _Opened(NamedTuple):
    """A file whose header has the roles of both kinds. A folder has no content."""

    path: Path
    content: FileTable | Headless | None
    kind: Kind
    notices: list[str]


def _opened(path: Path, options: FlowOptions) -> _Opened:
    if path.is_dir():
        return _Opened(path, None, Kind.LOG, [])
    notices: list[str] = []
    loose = replace(options, optional_roles=EITHER.mapping(options.columns))
    with naming(path):
        is_large = path.is_file() and path.stat().st_size > MAX_FILE_BYTES
        start = start_of(path, EITHER, loose, MAX_LOG_BYTES) if is_large else None
        if start is not None and _with_kind(start, options)[1] is Kind.INVENTORY:
            raise too_large("for an inventory, the file", MAX_FILE_BYTES)
        content = content_of(path, EITHER, loose, notices, limit=MAX_LOG_BYTES, by_times=True)
        return _Opened(path, *_with_kind(content, options), notices)


def _with_kind(
    content: FileTable | Headless, options: FlowOptions
) -> tuple[FileTable | Headless, Kind]:
    if isinstance(content, Headless):
        return content, Kind.INVENTORY
    rows = iter(content.rows)
    first = list(islice(rows, _ROWS_TO_TELL_THE_KIND))
    kind = kind_of(FileTable(content.header, first), own_events(options.events))
    return FileTable(content.header, chain(first, rows)), kind


def _for_file(options: FlowOptions, vocabulary: Vocabulary, two_files: bool) -> FlowOptions:
    """With the part of `columns=` that may be meant for this file."""
    mapping = EITHER.mapping(options.columns)
    own = {role: name for role, name in mapping.items() if role in vocabulary}
    if not two_files and (strays := sorted(mapping.keys() - own.keys())):
        kinds = ["a log", "an inventory"][:: 1 if vocabulary is LOG else -1]
        raise InputError(
            f"is read as {kinds[0]}, but columns= names the role {strays[0]}, which only "
            f"{kinds[1]} has"
        )
    shared = [role for role in own if role in LOG and role in INVENTORY and two_files]
    return replace(options, columns=own, optional_roles=shared)


def _retitled(table: FileTable, vocabulary: Vocabulary, options: FlowOptions) -> FileTable:
    mapping = vocabulary.mapping(options.columns)
    return FileTable(
        vocabulary.header(table.header.row, mapping, options.optional_roles), table.rows
    )


def _flows(log: _Opened | None, inventory: _Opened | None, options: FlowOptions) -> list[Flow]:
    both = log is not None and inventory is not None
    for name in ("where", "only", "events", "blocks") if log is None else ():
        if getattr(options, name) is not None:
            raise unsettled(
                f"{inventory and inventory.path}: {name}= chooses from a log, and this is an "
                "inventory, whose stacks must stay whole",
                {name: ""},
            )
    standing = inventory and _inventory(inventory, options, both)
    return Assembly(log and _log(log, options, both), standing, options).flows()


def _log(file: _Opened, options: FlowOptions, both: bool) -> File[LogFile]:
    with naming(file.path):
        own, faults = _for_file(options, LOG, both), None
        if file.content is None:
            table, faults = conflowgen_table(file.path, own)
        elif isinstance(file.content, Headless):
            raise no_table(file.content, "arrival and departure")
        else:
            table = _retitled(file.content, LOG, own)
        return File(str(file.path), LogFile(table, own, both, file.notices, faults), file.notices)


def _inventory(file: _Opened, options: FlowOptions, both: bool) -> File[Inventory]:
    with naming(file.path):
        own = replace(_for_file(options, INVENTORY, both), window=None)
        own = replace(own, order_optional=both or options.order_optional)
        content = file.content
        if content is None:
            raise InputError("is a folder; an inventory is one file")
        if options.kind in ("benchmark", "grid"):
            content = content_of(file.path, None, own, [])
        elif isinstance(content, FileTable):
            content = _retitled(content, INVENTORY, own)
        try:
            inventory = inventory_of(content, file.path, own, file.notices)
        except InputError as error:
            if (
                both
                or options.kind
                or "columns=" not in str(error)
                or isinstance(content, FileTable)
            ):
                raise
            raise InputError(
                f"{error}. If it is a log, set columns=arrival:NAME,departure:NAME"
            ) from None
        return File(str(file.path), inventory, file.notices)
