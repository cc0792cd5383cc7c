"""A new state, from what the yard has: an inventory, a map or a size, and perhaps a past log."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from math import isnan, nan
from pathlib import Path
from typing import Any

from baselines.operations.rules import lowest_stack
from yard_env.core.errors import InputError, counted, unknown
from yard_env.core.reading import Reading
from yard_env.core.settings import span
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.cargo import USUAL_SEGREGATION
from yard_env.operations.model.dispatch import BlockLoad, BlockRoom
from yard_env.operations.model.facts import container_key
from yard_env.operations.model.flow import Flow, Labels, Log, most_cranes
from yard_env.operations.model.settings import Service
from yard_env.operations.simulator.live import tallies_after
from yard_env.operations.simulator.schedule import events_of, with_found_groups
from yard_io.columns.vocabulary import EITHER
from yard_io.inventories.labels import block_among, label_key, label_order
from yard_io.logs.block_builder import Block
from yard_io.logs.blocks import several_blocks
from yard_io.logs.options import FlowOptions
from yard_io.logs.sizes import BayNumbers, choose_size
from yard_io.maps.areas import MapFile, read_map
from yard_io.maps.block_map import BlockMap
from yard_io.maps.segregation import read_segregation
from yard_io.notices import Notices, naming
from yard_io.paths import as_path
from yard_io.tables.header import NO_COLUMN, columns_named
from yard_lab.advice.answer import Advice
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.desk import summarise
from yard_lab.advice.inventory import (
    LiveInventory,
    check_bay_labels,
    read_history,
    read_stocks,
    unshown_cells,
    with_past,
)
from yard_lab.advice.live.block import KnownGround, LiveBlock
from yard_lab.advice.live.news import Booking, News
from yard_lab.advice.state import AT, BLOCK, HEAD, LOAD, NEWS, BlockState, Changes, Head


def new_state(
    head: Head,
    inventory: Path | None,
    history: Sequence[Path],
    options: FlowOptions,
    is_one_length: bool,
) -> tuple[Changes, Advice]:
    """Return all the parts of a state with this head, and what there is to say of them."""
    if options.knows == "everything":
        raise InputError("knows=everything needs the true departures, which no live block has")
    options = replace(options, has_other_file=bool(inventory and history))
    clock = head.clock
    knows = options.knows or "both"
    options = clock.reading_dates(replace(options, knows=knows), None)
    past = read_history(history, options) if history else []
    options = replace(
        options, two_lengths=options.two_lengths or any(block.flow.two_lengths for block in past)
    )
    options = replace(options, times=past[0].flow.crane) if past else options
    stocks = _stocks(inventory, replace(options, segregation=None), clock)
    head.blocks = [stock.layout.labels.block for stock in stocks]
    if len(stocks) > 1 and len(past) == 1 and not past[0].flow.labels.block:
        past = read_history(history, replace(options, blocks=len(stocks)))
        shares = {block.flow.labels.block: block for block in past}
        pasts = [shares.get(str(number)) for number in range(1, len(stocks) + 1)]
    else:
        pasts = _past_of_each(past, head.blocks)
    blocks = [
        _block(stock, part, options, clock, len(stocks) > 1)
        for stock, part in zip(stocks, pasts, strict=True)
    ]
    readings = {reading.source: reading for stock in reversed(stocks) for reading in stock.readings}
    readings |= {reading.source: reading for reading in past[0].flow.readings} if past else {}
    _check_columns(options, readings.values())
    segregation = USUAL_SEGREGATION
    if options.segregation is not None:
        segregation, reading = read_segregation(as_path(options.segregation))
        readings[reading.source] = reading
    for part, stock in zip(blocks, stocks, strict=True):
        part.block.layout = replace(part.block.layout, segregation=segregation)
        with naming(inventory) if inventory else nullcontext():
            _settle_ground(part, stock, options, is_one_length)
    parts: Changes = {HEAD: head, **{f"{BLOCK} {index}": part for index, part in enumerate(blocks)}}
    if len(blocks) > 1:
        parts |= _terminal_parts(blocks)
    lines = _opening_lines(blocks)
    if past:
        pickups = sum(block.visits.knows("departure").sum() for block in pasts if block)
        lines.append(f"Dwell times and groups are learned from {counted(pickups, 'past pickup')}.")
    return parts, Advice(lines, readings=tuple(readings.values()))


def _check_columns(options: FlowOptions, readings: Iterable[Reading]) -> None:
    """Refuse a name in `columns=` that neither the inventory nor the history has."""
    if not options.has_other_file:
        return
    titles = [
        title
        for reading in readings
        for title in (*reading.passed_over, *chain(*reading.columns.values()))
    ]
    for name in chain(*EITHER.mapping(options.columns).values()):
        if name.lower() != NO_COLUMN and not columns_named(titles, name):
            raise unknown("column", name, titles)


def _settle_ground(
    part: BlockState, stock: LiveInventory, options: FlowOptions, is_one_length: bool
) -> None:
    """Close the ground that is only a guess, and ask about bay labels that are in doubt."""
    block = part.block
    layout = part.block.layout
    shown = stock.shown
    block.known = KnownGround(has_own_ground=is_one_length, is_one_length=is_one_length)
    if shown is not None:
        all_bays = shown.states_bays or options.bays is not None
        all_rows = shown.states_rows or options.stacks is not None
        is_told = is_one_length or shown.states_lengths
        block.known = replace(
            block.known,
            unshown=unshown_cells(layout, shown.cells, all_bays, all_rows),
            has_own_ground=is_told,
            has_unknown_lengths=bool(stock.standing)
            and not (is_told or part.length or layout.two_lengths),
        )
        check_bay_labels(part, shown.cells)
    block.restack(block.yard.stock())


def _stocks(
    inventory: Path | None, options: FlowOptions, clock: RequestClock
) -> list[LiveInventory]:
    """Return each block as it stands: those of the inventory, and the map's others."""
    stocks = read_stocks(inventory, options, clock) if inventory else []
    if options.map is None or (stocks and options.block is not None):
        return stocks or [_bare_ground(options)]
    file = read_map(as_path(options.map))
    held = [label_key(stock.layout.labels.block) for stock in stocks]
    names = [options.block] if options.block else list(file.blocks.values())
    if held != [""]:
        names = [name for name in names if not block_among(name, held)] or ([] if stocks else [""])
        notices = [*file.reading.notices]
        stocks += [_mapped_ground(file, name, options, notices) for name in names]
    return sorted(stocks, key=lambda stock: label_order(stock.layout.labels.block))


def _past_of_each(past: Sequence[Block], names: Sequence[str]) -> list[Block | None]:
    """Return each block's own past. A lone block takes a lone past, whatever their names."""
    if len(names) == 1 == len(past):
        return [past[0]]
    by_key = {label_key(block.flow.labels.block): block for block in past}
    if len(names) == 1 and past and not block_among(names[0], by_key):
        raise several_blocks("the history", [block.flow.labels.block for block in past], "")
    return [by_key.get(block_among(name, by_key) or "\0") for name in names]


def _block(
    stock: LiveInventory,
    history: Block | None,
    options: FlowOptions,
    clock: RequestClock,
    is_one_of_several: bool,
) -> BlockState:
    past = history and history.flow
    most = most_cranes(stock.layout.bays, options.crane_gap)
    layout = replace(
        stock.layout,
        knows=options.knows or "both",
        window_seconds=span("window", options.window).total_seconds() if options.window else HOUR,
        service=Service(tidy=options.service.tidy),
        relocate=options.relocate or "block",
        cranes=options.cranes or max(stock.layout.cranes, min(past.cranes if past else 1, most)),
        crane_gap=options.crane_gap,
        find_groups=bool(options.find_groups),
        needs_known_places=True,
    )
    block = LiveBlock(layout, tallies_after(past, lowest_stack) if past else None)
    if past and layout.find_groups:
        block.finder = with_found_groups(events_of(past.log), past.log).finder or block.finder
    standing = with_past(stock.standing, history, clock) if history else stock.standing
    # A booking comes into force when it is made, which may be after the first event.
    block.news.bookings = later = {
        container.name: Booking(container.booked, container.appointment)
        for container in (standing.container for standing in standing)
        if not isnan(container.booked + container.appointment)
    }
    block.aside = {outsider.container.name: outsider for outsider in stock.unplayed}
    unbooked = {"booked": nan, "appointment": nan}
    block.restack(
        [held.knowing(**unbooked) if held.container.name in later else held for held in standing]
    )
    return BlockState(block, stock.length, is_one_of_several=is_one_of_several)


def _terminal_parts(blocks: Sequence[BlockState]) -> Changes:
    parts: Changes = {NEWS: News()}
    for index, part in enumerate(blocks):
        parts[f"{LOAD} {index}"] = load = BlockLoad(BlockRoom.of(part.block.layout))
        summarise(load, part)
        parts |= {f"{AT} {container_key(name)}": index for name in part.block.containers}
    return parts


def _opening_lines(blocks: Sequence[BlockState]) -> list[str]:
    lines = []
    for part in blocks:
        layout = part.block.layout
        stock = counted(len(part.block.containers), "container")
        name = f"Block {layout.labels.block}" if part.is_one_of_several else "The block"
        lengths = ", for 20 and 40 ft containers" if layout.two_lengths else ""
        lines.append(
            f"{name} has {counted(layout.bays, 'bay')} of {layout.stacks} stacks and "
            f"{counted(layout.tiers, 'tier')}{lengths}, and holds {stock}."
        )
        if guess := part.block.finder.guess:
            lines[-1] += f" Containers that {guess} count as a group, as its past suggests."
        if layout.cranes > 1:
            lines[-1] += f" It has {layout.cranes} cranes."
        if unshown := len(part.block.known.unshown):
            lines[-1] += (
                f" The inventory does not show the bay or the row of {counted(unshown, 'stack')}, "
                "so that ground is not used until bays= and stacks=, or a map, give it."
            )
        first = part.places.namer.bays_in_block[0]
        last = part.places.namer.bays_in_block[-1]
        if last != str(layout.bays):
            lines[-1] += f" Its bays are labelled {first} to {last}."
    return lines


def _mapped_ground(
    file: MapFile, name: str, options: FlowOptions, notices: list[str]
) -> LiveInventory:
    """Return a map's block, empty. `notices` are those of all the blocks so far."""
    file.check_names([name])
    block_map = BlockMap(file.reading.source, file.rows_for(name))
    block_map.check_size(options)
    # A map that keeps one of several blocks for one length wins over lengths=2.
    is_for_one = block_map.is_for_one_length and len(file.blocks) > 1
    two_lengths = len(block_map.lengths) > 1 or (options.two_lengths and not is_for_one)
    ground = block_map.ground(None, two_lengths, 1, options)
    of_block = Notices()
    numbering = BayNumbers(ground, two_lengths, options.bays)
    size, _ = choose_size(Log.of([]), two_lengths, numbering, options)
    labels = numbering.labels()._replace(block=name)
    cranes: Any = {
        "cranes": options.cranes or block_map.cranes or 1,
        "crane_gap": options.crane_gap,
    }
    layout = Flow(Log.of([]), *size, two_lengths, crane=options.times, labels=labels, **cranes)
    layout = replace(layout, areas=tuple(block_map.areas(layout, options.tiers is None, of_block)))
    notices += [
        f"in block {name}, {notice}" if len(file.blocks) > 1 else notice
        for notice in of_block.assumed
    ]
    length = min(block_map.lengths) if block_map.is_for_one_length and not two_lengths else None
    return LiveInventory(layout, [], length, (replace(file.reading, notices=notices),))


def _bare_ground(options: FlowOptions) -> LiveInventory:
    if not (options.bays and options.stacks and options.tiers):
        raise InputError(
            "a new state needs an inventory, a map, or all of bays=, stacks= and tiers="
        )
    size = options.bays, options.stacks, options.tiers, options.two_lengths
    labels = Labels(block=options.block or "")
    return LiveInventory(Flow(Log.of([]), *size, crane=options.times, labels=labels), [], None, ())
