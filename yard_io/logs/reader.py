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
from yard_io.inventories.headless import drawn_stock
from yard_io.inventories.stock import Stock
from yard_io.logs.assembly import built_blocks
from yard_io.logs.block_builder import Block
from yard_io.logs.gathering import Gathered
from yard_io.logs.history import ESTIMATED
from yard_io.logs.log_file import LogFile
from yard_io.logs.opening import Opened, as_one, open_each, open_file, tell_apart
from yard_io.logs.options import FlowOptions
from yard_io.logs.stream import BlockEvents
from yard_io.notices import naming
from yard_io.paths import PathLike, as_path, as_paths
from yard_io.remedies import read_with_remedies
from yard_io.tables.content import Headless, content_of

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
    stock = None if inventory is None else as_path(inventory)

    def flows(options: FlowOptions) -> list[Flow]:
        return [block.flow for block in blocks_in(paths, stock, options)]

    return read_with_remedies(
        flows, options, [*paths, *filter(None, [stock])], lambda found: found[0].readings
    )


def blocks_in(paths: Sequence[Path], inventory: Path | None, options: FlowOptions) -> list[Block]:
    """Return each block of some files. With no `inventory`, their content tells which is one."""
    files = open_each(paths, options)
    log: Opened | None = None
    stock: Opened | None
    if inventory is not None:
        named = open_file(inventory, options)
        log = as_one(files, paths) if files else None
        if log and named.kind > log.kind:  # The two are given the wrong way round.
            log, named = named, log
        stock = named if log else named.stock or named
    elif len(files) == 1 and (options.kind is not None or files[0].kind is Kind.INVENTORY):
        stock = files[0]
    else:
        files, other = tell_apart(files)
        log = as_one(files, paths)
        stock = other or log.stock
    for name in ("where", "only", "events", "places", "blocks"):
        if stock and not log and getattr(options, name) is not None:
            raise unsettled(
                f"{stock.source}: {name}= chooses from a log, and this is an inventory, whose "
                "stacks must stay whole",
                {name: None},
            )
    both = bool(log and stock)
    options = replace(options, has_other_file=both or options.has_other_file)
    standing = stock and _stock(stock, options, both)
    return built_blocks(Gathered(log and _log(log, options, both), standing, options))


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


def events_in(paths: Sequence[Path], options: FlowOptions, block: str | None) -> BlockEvents | None:
    """Read a log for live advice. Return None for a file that is an inventory.

    Unless `block` is None, it is the name that the events' block gets.
    """
    if options.kind is not None:
        return None
    if (file := as_one(open_each(paths, options), paths)).kind is Kind.INVENTORY:
        return None
    options = replace(options, needs_one_block=options.own_blocks is None)
    events = Gathered(_log(file, options, both=False), None, options).events(block)
    return events._replace(has_stock=file.stock is not None)


def stock_and_events_in(path: Path, options: FlowOptions) -> tuple[bool, bool]:
    """Return whether a file lists a stock, and whether it has events. `kind=` is for the former."""
    if options.kind is not None:
        return True, False
    file = open_file(path, options)
    return file.kind is not Kind.LOG or file.stock is not None, file.kind is Kind.LOG


def _log(file: Opened, options: FlowOptions, both: bool) -> LogFile:
    with naming(file.source):
        if isinstance(file.content, Headless):
            raise file.content.refusal("arrival and departure")
        return LogFile(file.content, options, both, file.faults)


def _stock(file: Opened, options: FlowOptions, both: bool) -> Stock:
    options = replace(
        options, window=None, as_it_stands=True, order_optional=both or options.order_optional
    )
    content = file.content
    with naming(file.source):
        if file.faults is not None:
            raise InputError("is a folder; an inventory is one file")
        if options.kind in ("benchmark", "grid"):
            content = content_of(Path(file.source), None, options)
        if not isinstance(content, Headless):
            return Stock(content, options)
        try:
            return drawn_stock(content, options)
        except InputError as error:
            if both or options.kind or "columns=" not in str(error):
                raise
            raise InputError(
                f"{error}. If it is a log, set columns=arrival:NAME,departure:NAME"
            ) from None
