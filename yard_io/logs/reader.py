"""`read_flow`: a log, an inventory or both, as running blocks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError, unknown, unsettled
from yard_env.core.settings import declared, take
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.settings import CRANES, Crane, ServiceSettings, take_service
from yard_io.columns.of_log import Kind
from yard_io.columns.vocabulary import EITHER, INVENTORY, LOG
from yard_io.logs.assembly import Assembly, File
from yard_io.logs.history import ESTIMATED
from yard_io.logs.log_file import LogFile
from yard_io.logs.opening import Opened, as_one, conflowgen_table, open_each, open_file, tell_apart
from yard_io.logs.options import FlowOptions
from yard_io.logs.standing import Inventory, inventory_of
from yard_io.logs.stream import BlockEvents
from yard_io.paths import PathLike, as_path, as_paths
from yard_io.tables.content import Headless, content_of, naming, no_table
from yard_io.tables.header import Vocabulary
from yard_io.tables.table import FileTable

LogFiles = PathLike | Sequence[PathLike]


def read_flow(
    log: LogFiles | None = None, inventory: PathLike | None = None, **settings: Any
) -> Flow:
    """Read one block from a log of arrivals and pickups, from an inventory, or from both.

    Args:
        log: A table with a row for each container, event or crane move; a list or a folder of such
            tables, all of one form; or the folder of a ConFlowGen export.
        inventory: The block at the start.
        **settings: Those of `yard simulate` that describe the block and its files: `bays`,
            `stacks`, `tiers`, `map`, `segregation`, `relocate`, `knows`, `crane` and its times,
            `cranes`, `crane_gap`, `service`, `patience`,
            `tidy`, `interchange`, `notice`, `missed`, `window`, `block`, `blocks`,
            `only`, `where`, `events`, `places`, `ties`, `seed`, `slots`, `find_groups`, and those
            of `read`.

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
    log: LogFiles | None, inventory: PathLike | None, options: FlowOptions
) -> list[Flow]:
    """Return a flow for each block."""
    paths = [] if log is None else as_paths(log)
    if not paths and inventory is None:
        raise InputError("give a log, an inventory, or both")
    if inventory is None:
        return flows_in(paths, options)
    stock = open_file(as_path(inventory), options)
    if not paths:
        return _flows(None, stock.stock or stock, options)
    files = as_one(open_each(paths, options), paths)
    # The two may be given the wrong way round.
    return _flows(*((stock, files) if stock.kind > files.kind else (files, stock)), options)


def flow_options(**keywords: Any) -> FlowOptions:
    """Make the options from a user's keywords, of which any that is None counts as not given."""
    service = take_service(keywords)
    own_times = take(keywords, Crane)
    settings = take(keywords, FlowOptions)
    if keywords:
        known = [*declared(FlowOptions), *declared(Crane), *declared(ServiceSettings)]
        raise unknown("setting", min(keywords), known)
    options = FlowOptions(service=service, **settings)
    if options.crane == "rtg" and options.relocate is None:
        options = replace(options, relocate="bay")  # Such a crane does not travel with a container.
    open_times = [] if options.crane else [name for name in ESTIMATED if name not in own_times]
    times = replace(CRANES[options.crane or "default"], **own_times)
    return replace(options, times=times, open_times=tuple(open_times))


def flows_in(paths: Sequence[Path], options: FlowOptions) -> list[Flow]:
    """Return a flow for each block of a log, an inventory or both, told apart by their content."""
    files = open_each(paths, options)
    if len(files) == 1 and (options.kind is not None or files[0].kind is Kind.INVENTORY):
        return _flows(None, files[0], options)
    log, inventory = tell_apart(files)
    return _flows(as_one(log, paths), inventory, options)


def events_in(paths: Sequence[Path], options: FlowOptions) -> BlockEvents | None:
    """Read a log for live advice. Return None for a file that is an inventory."""
    if options.kind is not None:
        return None
    if (file := as_one(open_each(paths, options), paths)).kind is Kind.INVENTORY:
        return None
    options = replace(options, needs_one_block=options.own_blocks is None)
    events = Assembly(_log(file, options, both=False), None, options).events()
    return events._replace(has_stock=file.stock is not None)


def stock_and_events_in(path: Path, options: FlowOptions) -> tuple[bool, bool]:
    """Return whether a file lists a stock, and whether it has events. `kind=` is for the former."""
    if options.kind is not None:
        return True, False
    file = open_file(path, options)
    return file.kind is not Kind.LOG or file.stock is not None, file.kind is Kind.LOG


def _for_file(options: FlowOptions, vocabulary: Vocabulary, two_files: bool) -> FlowOptions:
    """Return the options with the part of `columns=` that may be meant for this file."""
    mapping = EITHER.mapping(options.columns)
    two_files = two_files or options.has_other_file
    columns = {role: name for role, name in mapping.items() if role in vocabulary}
    if not two_files and (strays := sorted(mapping.keys() - columns.keys())):
        kinds = ("a log", "an inventory") if vocabulary is LOG else ("an inventory", "a log")
        raise InputError(
            f"is read as {kinds[0]}, but columns= names the role {strays[0]}, which only "
            f"{kinds[1]} has"
        )
    shared = [role for role in columns if role in LOG and role in INVENTORY and two_files]
    return replace(options, columns=columns, optional_roles=shared)


def _retitled(table: FileTable, vocabulary: Vocabulary, options: FlowOptions) -> FileTable:
    mapping = vocabulary.mapping(options.columns)
    return FileTable(
        vocabulary.header(table.header.row, mapping, options.optional_roles), table.rows
    )


def _flows(log: Opened | None, inventory: Opened | None, options: FlowOptions) -> list[Flow]:
    if log and not inventory:
        inventory = log.stock
    both = log is not None and inventory is not None
    if log is None:
        for name in ("where", "only", "events", "places", "blocks"):
            if getattr(options, name) is not None:
                raise unsettled(
                    f"{inventory and inventory.source}: {name}= chooses from a log, and this is an "
                    "inventory, whose stacks must stay whole",
                    {name: ""},
                )
    standing = inventory and _inventory(inventory, options, both)
    return Assembly(log and _log(log, options, both), standing, options).flows()


def _log(file: Opened, options: FlowOptions, both: bool) -> File[LogFile]:
    with naming(file.source):
        file_options = _for_file(options, LOG, both)
        faults = None
        if file.content is None:
            table, faults = conflowgen_table(file.paths[0], file_options)
        elif isinstance(file.content, Headless):
            raise no_table(file.content, "arrival and departure")
        else:
            table = _retitled(file.content, LOG, file_options)
        log = LogFile(table, file_options, both, file.notices, faults)
        return File(file.source, log, file.notices, file.paths)


def _inventory(file: Opened, options: FlowOptions, both: bool) -> File[Inventory]:
    [path] = file.paths
    with naming(path):
        file_options = replace(_for_file(options, INVENTORY, both), window=None)
        file_options = replace(file_options, order_optional=both or options.order_optional)
        content = file.content
        if content is None:
            raise InputError("is a folder; an inventory is one file")
        if options.kind in ("benchmark", "grid"):
            content = content_of(path, None, file_options, [])
        elif isinstance(content, FileTable):
            content = _retitled(content, INVENTORY, file_options)
        try:
            inventory = inventory_of(content, path, file_options, file.notices)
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
        return File(file.source, inventory, file.notices)
