"""From the visits of a log and an inventory to a flow for each block."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from yard_env.core.errors import InputError, counted
from yard_env.core.reading import Reading
from yard_env.operations.model.cargo import USUAL_SEGREGATION
from yard_env.operations.model.dispatch import BlockLoad, BlockRoom
from yard_env.operations.model.flow import Flow, told_by
from yard_io.columns.cargo import nominal_lengths
from yard_io.columns.cells import SHORT
from yard_io.columns.visits import Visits
from yard_io.inventories.stock import Stock
from yard_io.logs.block_builder import Block, BlockBuilder, SharedByBlocks, facts_of
from yard_io.logs.gathering import Gathered
from yard_io.logs.history import with_own_times
from yard_io.logs.sizes import Size, size_notice
from yard_io.logs.stream import choose_for_each
from yard_io.maps.block_map import BlockMap
from yard_io.maps.segregation import read_segregation
from yard_io.notices import Notices, naming
from yard_io.paths import as_path
from yard_io.tables.values import Values, groups_of


def built_blocks(files: Gathered) -> list[Block]:
    """Return each block with its flow."""
    options = files.options
    rule_files = [files.map.reading] if files.map else []
    segregation = USUAL_SEGREGATION
    if options.segregation is not None:
        segregation, reading = read_segregation(as_path(options.segregation))
        rule_files.append(reading)
    with naming(files.notices.source):
        options.progress(0.85, "building the blocks")
        start, end = files.complete()
    by_time = bool(files.stock and files.stock.is_by_time)
    shared = SharedByBlocks(
        options=options,
        clock=files.clock,
        is_mere_order=not (files.log or by_time) and bool(files.visits.priority.any()),
        by_time=by_time,
        start=start,
        end=end,
        examples=files.log.examples if files.log else None,
        needs_known_places=files.map is not None and files.map.says_where_kinds_go,
        segregation=segregation,
    )
    wanted = {*files.visits.block, *files.grounds, *files.to_choose_from}
    names = {key: name for key, name in files.names.items() if key in wanted}
    maps = _maps_of(files, names)
    with naming(files.notices.source):
        builders = _builders(files, names, maps, shared)
        flows = _knowing(files, _sized(files, builders))
    flows = _described(files, flows, rule_files)
    return [builder.block(flow) for builder, flow in zip(builders, flows, strict=True)]


def _maps_of(files: Gathered, names: Mapping[str, str]) -> dict[str, BlockMap]:
    """Return the map for the key of each of these blocks that has one."""
    if files.map is None or not names:
        return {}
    shown = {key: name or files.options.block or "" for key, name in names.items()}
    files.map.check_names(shown.values())
    rows = {key: files.map.rows_for(name) for key, name in shown.items()}
    if bare := [names[key] for key in names if not rows[key]]:
        files.notices.add(f"the map has no row for block {', '.join(bare)}")
    return {key: BlockMap(files.map.reading.source, rows[key]) for key in names if rows[key]}


def _builders(
    files: Gathered, names: Mapping[str, str], maps: Mapping[str, BlockMap], shared: SharedByBlocks
) -> list[BlockBuilder]:
    """Return a builder for each block, once every visit has been given one."""
    visits = files.visits

    def builder(key: str, rows: Any, own: SharedByBlocks, size: Size | None = None) -> BlockBuilder:
        ground, unplayed = files.grounds.get(key, (None, Visits.blank(0)))
        return BlockBuilder(names[key], visits[rows], ground, unplayed, own, maps.get(key), size)

    settled = {}
    loads = {}
    has_both = len(set(visits.length[visits.knows("length") & ~visits.is_standing] > SHORT)) > 1
    for key in files.to_choose_from:
        if key not in files.grounds:
            maps[key].check_size(files.options)
        standing = visits.is_standing & (visits.block == key)
        own = replace(shared, examples=None)
        block = builder(key, standing, own)
        if has_both and block.length is None:
            own = replace(own, options=replace(files.options, two_lengths=True))
            block = builder(key, standing, own)
        settled[key] = replace(own, examples=shared.examples), block.size
        loads[key] = BlockLoad(BlockRoom.of(block.flow(block.size)), block.length)
    if loads:
        files.notices.add(
            f"the log names no block for {counted((visits.block == '').sum(), 'container')}, so "
            "each goes to the one that live advice would choose, by its group, the room and the "
            "cranes' load; to play one block, set block="
        )
        choose_for_each(visits, loads)
    keys = Values.of(visits.block)
    rows_of = dict(zip(keys.distinct, groups_of(keys), strict=True))
    return [
        builder(key, np.array(rows_of.get(key, ()), int), *settled.get(key, (shared, None)))
        for key in names
    ]


def _sized(files: Gathered, blocks: Sequence[BlockBuilder]) -> list[Flow]:
    options = files.options
    notices = files.notices
    if not blocks:
        raise InputError(f"block={options.block} has no containers to simulate")
    sizes = [(block.size, block.basis) for block in blocks]
    if options.blocks:
        largest = Size(*np.max([block.size for block in blocks], axis=0).tolist())
        sizes = [(largest, max(blocks, key=lambda block: block.size).basis)] * len(blocks)
    flows = [block.flow(size) for block, (size, _) in zip(blocks, sizes, strict=True)]
    of_inventory = files.stock.notices if files.stock else notices
    notices.add(*_each_once({block.name: block.notices for block in blocks}))
    of_inventory.add(*_each_once({block.name: block.inventory_notices for block in blocks}))
    flows = with_own_times(flows, options.open_times, notices)
    if options.notice is not None:
        missed = "every truck keeps its own. To let some be missed, set missed="
        if options.missed:
            missed = f"{options.missed:.0%} of them are missed"
        notices.add(
            "this is a WHAT-IF: appointments are made up from the true departures, "
            f"{options.notice} ahead, and {missed}"
        )
    if not (options.any_size or len(files.held.sized) == len(blocks)):
        given = np.all([block.sides_given for block in blocks], axis=0).tolist()
        if all(basis.shown_by == "inventory" for _, basis in sizes):
            notices = of_inventory
        notices.add(*size_notice(sizes[:1] if options.blocks else sizes, given))
    return flows


def _knowing(files: Gathered, flows: list[Flow]) -> list[Flow]:
    """Set what policies are told. Only a whole pickup order counts as knowing everything."""
    options = files.options
    is_whole = not (options.notice or options.slots) and all(
        flow.only_empties and not (files.log and np.isnan(flow.log.departure).any())
        for flow in flows
    )
    if is_whole and any(flow.has_ties for flow in flows):
        if not options.order_optional:
            files.notices.add(
                "some containers have equal priorities or pickup times, so their order is not "
                "known. They leave in the order of the rows"
            )
        if not options.rows_are_the_order:
            is_whole = False
            flows = list(map(_with_order_as_forecast, flows))
    knows = options.knows or ("everything" if is_whole else told_by(flows).level)
    return [flow.knowing(knows) for flow in flows]


def _with_order_as_forecast(flow: Flow) -> Flow:
    forecast = np.where(np.isnan(flow.log.forecast), flow.log.departure, flow.log.forecast)
    return replace(flow, log=flow.log.replacing(forecast=forecast))


def _described(files: Gathered, flows: list[Flow], rule_files: Sequence[Reading]) -> list[Flow]:
    """Give the flows the statement and the notices of each file."""
    readings = [files.log.statement(files.visits, files.names, files.clock)] if files.log else []
    if stock := files.stock:
        staying = sum(np.isnan(flow.log.departure[flow.log.standing]).sum() for flow in flows)
        reading = stock.statement(
            files.is_taken,
            stock.meanings.roles.keys() - {"expected"},
            staying=int(staying),
            kinds=files.visits[files.visits.is_standing].tallies()["kinds"],
            lengths=nominal_lengths(stock.meanings),
        )
        readings.append(reading)
        labels = flows[0].labels
        aside = _set_aside(files, stock, labels.block if files.held.is_unnamed else "")
        flows[0] = replace(flows[0], labels=labels._replace(set_aside=aside))
    stated = (*readings, *rule_files)
    notices = tuple(notice for reading in reversed(stated) for notice in reading.notices)
    source = files.notices.source
    return [replace(flow, source=source, notices=notices, readings=stated) for flow in flows]


def _set_aside(files: Gathered, stock: Stock, block: str) -> list[dict[str, Any]]:
    """Return the inventory's rows that are not played, as the next inventory must have them.

    A row that names no block gets `block`.
    """
    is_aside = ~(files.is_taken | stock.is_empty)
    # A row with no position is out of date once its container has come.
    is_aside &= stock.visits.is_standing | ~Values.of(stock.visits.name).among(
        set(files.names_in_log)
    )
    visits = stock.visits[is_aside]
    rows = []
    for index, facts in enumerate(facts_of(visits, files.clock, stock.is_by_time)):
        row = stock.as_written(visits.row[index])
        if visits.is_standing[index]:
            row["bay"] = visits.bay[index]
        if stock.is_by_time:
            row["priority"] = ""
        rows.append(row | facts | {"block": visits.block[index] or block})
    return rows


def _each_once(notices_by_block: dict[str, Notices]) -> list[str]:
    """Merge the blocks' notices. Of several blocks, each names those that it holds for."""
    blocks_of = defaultdict(list)
    for block, notices in notices_by_block.items():
        for notice in notices.assumed:
            blocks_of[notice].append(block)
    if len(notices_by_block) == 1:
        return list(blocks_of)
    return [
        f"in {'blocks' if len(names) > 1 else 'block'} {', '.join(names)}, {notice}"
        for notice, names in blocks_of.items()
    ]
