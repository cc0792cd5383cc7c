"""What a live block starts from: an inventory, the ground that it shows, and a past log."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import product, starmap
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Mask
from yard_env.core.errors import unsettled
from yard_env.core.reading import Reading
from yard_env.operations.model.facts import (
    CARGO,
    FACTS,
    KNOWN_IN_THE_YARD,
    LABELS,
    LISTED,
    TIMES,
    Learned,
    container_key,
)
from yard_env.operations.model.flow import Flow, Labels, Log, bays_under
from yard_env.operations.model.settings import Service
from yard_env.operations.simulator.live import LiveContainer, Standing
from yard_env.operations.traffic.generator import spread_by_rank
from yard_io.columns.of_inventory import KNOWN_TIMES
from yard_io.columns.vocabulary import LOG
from yard_io.logs.block_builder import Block, Unplayed
from yard_io.logs.options import FlowOptions
from yard_io.logs.reader import blocks_in
from yard_io.maps.areas import read_map
from yard_io.paths import as_path
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.block import Aside
from yard_lab.advice.state import BlockState

Cell = tuple[int, int]
"""A bay and a row, from 0."""
Label = tuple[str, int]
"""A bay's label, as its letters and its number."""

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_SIDE_BY_SIDE = 0.25
"""The share of stacks that must have a neighbour, so that a few wrong rows prove nothing."""


class Shown(NamedTuple):
    """What an inventory shows of a block's ground. Any other ground is a guess."""

    cells: Collection[Cell]
    states_bays: bool
    states_rows: bool
    states_lengths: bool


class LiveInventory(NamedTuple):
    layout: Flow
    standing: list[Standing]
    length: int | None
    """Of all its containers, where the file says so and there is only one."""
    readings: tuple[Reading, ...]
    shown: Shown | None = None
    """None where no inventory is behind it, so that all its ground was given."""
    unplayed: Sequence[Aside] = ()


def read_stocks(path: Path, options: FlowOptions, clock: RequestClock) -> list[LiveInventory]:
    """Read an inventory's blocks. Its pickup times, or else its priorities, serve as forecasts."""
    blocks = blocks_in([], path, replace(options, order_optional=True))
    return [_stock_of(block, clock) for block in blocks]


def _stock_of(block: Block, clock: RequestClock) -> LiveInventory:
    flow = block.flow
    visits = block.visits
    log = flow.log
    reading, *of_map = flow.readings
    titles = reading.columns.get("time", ())
    is_booked = any("appointment" in LOG.named_by(title) for title in titles)
    containers = containers_of(
        block, log.standing, clock, "appointment" if is_booked else "forecast"
    )
    priorities = np.where(visits.priority * (not titles), visits.priority, nan)
    due_in = spread_by_rank(priorities, counted=log.standing)
    slots = (log.slot[:, 0] * flow.stacks + log.slot[:, 1]) * flow.tiers + log.slot[:, 2]
    standing = [
        Standing(container, slot).knowing(due_in=due)
        for container, slot, due in zip(containers, slots.tolist(), due_in.tolist(), strict=True)
    ]
    notices = list(reading.notices)
    if visits.priority.any() and not is_booked:
        notices.append("its pickup order is used as a forecast, since trucks may come otherwise")
    length = int(log.length[0]) if visits.length.any() and not flow.two_lengths else None
    readings = replace(reading, notices=tuple(notices), staying=None), *of_map
    unplayed = {stuck.container.name: _aside(stuck, block) for stuck in block.unplayed}
    return LiveInventory(
        layout_of(flow), standing, length, readings, _shown(block), [*unplayed.values()]
    )


def _shown(block: Block) -> Shown:
    assert block.ground and block.numbering
    stated = block.ground.stated
    stacks = filter(None, starmap(block.numbering.place, block.ground.shown))
    is_sure = not stated.assumed_size
    return Shown(
        {
            (bay, row)
            for number, row in stacks
            for bay in bays_under(number, block.flow.two_lengths)
        },
        states_bays=is_sure and bool(stated.block_bays or stated.bay_labels),
        states_rows=is_sure and bool(stated.stack_labels or block.ground.widths),
        states_lengths=is_sure and bool(stated.block_lengths),
    )


def _aside(stuck: Unplayed, block: Block) -> Aside:
    # A container that is listed twice may be in either stack, so it gets the ground of both.
    name = stuck.container.name
    twins = [other for other in block.unplayed if other.container.name == name]
    cells = tuple(bay * block.flow.stacks + row for twin in twins for bay, row in twin.cells)
    facts = {fact: getattr(stuck.container, fact) for fact in LISTED}
    return Aside(LiveContainer(name=name, **facts), stuck.stack, cells)


def layout_of(flow: Flow) -> Flow:
    """Return the flow's block, without its containers."""
    labels = Labels(
        flow.labels.bays, flow.labels.stacks, flow.labels.positions, block=flow.labels.block
    )
    size = flow.bays, flow.stacks, flow.tiers, flow.two_lengths
    kept = {
        name: getattr(flow, name) for name in ("crane", "cranes", "closed", "areas", "crane_gap")
    }
    return Flow(Log.of([]), *size, labels=labels, needs_known_places=True, **kept)


def containers_of(
    block: Block, rows: Mask, clock: RequestClock, order_role: str = "forecast"
) -> list[LiveContainer]:
    """Return some of a block's visits. A pickup time stands in for a missing `order_role`."""
    visits = block.visits[rows]
    cells = {role: np.where(visits.knows(role), visits.cells[role], "") for role in TIMES}
    lacks_order = (cells[order_role] == "") & (cells["appointment"] == "")
    cells[order_role] = np.where(lacks_order, cells["departure"], cells[order_role])
    texts = {role: block.clock.texts(cells[role]) for role in KNOWN_TIMES}
    containers = []
    for row, (told, length) in enumerate(
        zip(visits.containers(), block.flow.log.length[rows].tolist(), strict=True)
    ):
        facts = {role: getattr(told, role) for role in (*LABELS, *CARGO)}
        facts |= {role: clock.read(role, texts[role][row]) for role in texts if texts[role][row]}
        is_odd = told.length not in (None, 20, 40)
        containers.append(
            LiveContainer(name=told.name, length=told.length if is_odd else length, **facts)
        )
    return containers


def read_history(paths: Sequence[Path], options: FlowOptions) -> list[Block]:
    """Read a past log into blocks that hold it, so that no container's stay goes uncounted."""
    unsized = replace(options, bays=None, stacks=None, tiers=None, headroom=None, any_size=True)
    mapped = read_map(as_path(options.map)).rows if options.map else []
    is_told = options.cranes or any(row.cranes for row in mapped)
    # Their number is estimated only where nothing else gives it.
    unsized = replace(unsized, cranes=1 if is_told else None)
    return blocks_in(paths, None, replace(unsized, service=Service(), map=None, segregation=None))


def with_past(standing: list[Standing], past: Block, clock: RequestClock) -> list[Standing]:
    """Fill in what an inventory leaves blank from the past log. Bookings may be out of date."""
    keys = {container_key(held.container.name) for held in standing}
    is_there = past.visits.is_standing | ~(past.visits.departure <= past.flow.end)
    is_there &= [container_key(name) in keys for name in past.visits.name]
    staying = {container_key(told.name): told for told in containers_of(past, is_there, clock)}
    facts = [name for name in KNOWN_IN_THE_YARD if FACTS[name].learned is not Learned.WHEN_BOOKED]

    def completed(standing: Standing) -> Standing:
        told = staying.get(container_key(standing.container.name))
        return standing.knowing(**standing.container.filled_from(told, facts)) if told else standing

    return list(map(completed, standing))


def unshown_cells(
    layout: Flow, shown: Collection[Cell], all_bays: bool = False, all_rows: bool = False
) -> frozenset[int]:
    """Return the cells whose bay or row neither the `shown` cells, the map nor a size gives."""
    areas = [area for area in layout.areas if area.tiers != 0]
    bays = {bay for bay, _ in shown} | {bay for area in areas for bay in area.bays or ()}
    rows = {row for area in areas for row in area.rows or ()}
    bays_of_row = defaultdict(set)
    for bay, row in shown:
        bays_of_row[row].add(bay)
    for row, own in sorted(bays_of_row.items()):
        # A lone stack beyond a gap may be a slip, and says nothing of the other bays.
        if row == 0 or row - 1 in rows or len(own) > 1 + layout.two_lengths or not rows:
            rows.add(row)
    known = set(shown).union(
        product(
            range(layout.bays) if all_bays else bays, range(layout.stacks) if all_rows else rows
        )
    )
    every = product(range(layout.bays), range(layout.stacks))
    return frozenset(bay * layout.stacks + row for bay, row in every if (bay, row) not in known)


def cells_in_use(part: BlockState) -> set[Cell]:
    block = part.block
    cells = {cell for name in block.yard.containers for cell in block.cells_of(name)}
    return {divmod(cell, block.layout.stacks) for cell in cells}


def learn_ground(part: BlockState) -> None:
    """Open the ground that the block's stock or its map now shows."""
    block = part.block
    layout = part.block.layout
    if not block.known.unshown:
        return
    known = set(range(layout.bays * layout.stacks)) - block.known.unshown
    shown = cells_in_use(part) | {divmod(cell, layout.stacks) for cell in known}
    unshown = block.known.unshown & unshown_cells(layout, shown)
    if unshown != block.known.unshown:
        block.known = replace(block.known, unshown=unshown)
        check_bay_labels(part, cells_in_use(part))
        block.restack(block.yard.stock())


def check_bay_labels(part: BlockState, stacks: Collection[Cell]) -> None:
    """Ask how the bays are numbered, if two labels that may take containers could share ground.

    Many yards number a 40 ft bay between the two 20 ft bays that it covers. Stacks that stand side
    by side in one row show that this block does not.
    """
    block = part.block
    layout = part.block.layout
    if layout.two_lengths or block.known.has_own_ground:
        return
    labels = {bay: _label(str(name)) for bay, name in enumerate(part.places.namer.bays)}
    rows: dict[Label, set[int]] = defaultdict(set)
    for bay, row in stacks:
        if label := labels[bay]:
            rows[label].add(row)
    if part.length == 20 or _stand_side_by_side(rows, 1):
        block.known = replace(block.known, has_own_ground=True)
        return
    parities = {number % 2 for _, number in rows}
    if len(rows) == 1 and parities == {1}:
        return
    cells = set(range(layout.bays * layout.stacks)) - block.known.unshown
    usable = {labels[cell // layout.stacks] for cell in cells}
    may_be_long = part.length == 40 or 0 in parities
    steps = (1, 2) if may_be_long and not _stand_side_by_side(rows, 2) else (1,)
    pairs = [
        (number, other)
        for (letters, number), step in product(sorted(rows), steps)
        for other in (number - step, number + step)
        if (letters, other) in usable
    ]
    if pairs:
        doubt = "bays {} and {} share ground".format(*sorted(pairs[0]))
    elif part.length is None and len(parities) > 1:
        doubt = "its odd bays hold 20 ft containers and its even ones 40 ft"
    else:
        return
    where = f" of block {layout.labels.block}" if part.is_one_of_several else ""
    may_have_two = not block.has_begun and (part.length is None or parities == {0})
    raise unsettled(
        f"the inventory{where} cannot show whether {doubt}. If all containers have one length and "
        "each bay has ground of its own, set lengths=1. If each even bay is for 40 ft, and covers "
        "the odd ones beside it, start with lengths=2"
        + ("" if part.length else ". Or give the inventory a column of lengths"),
        {"lengths": 1},
        *([{"lengths": 2}] if may_have_two else []),
    )


def _label(name: str) -> Label | None:
    parts = _NUMBERED.fullmatch(name)
    return parts and (parts[1], int(parts[2]))


def _stand_side_by_side(rows: Mapping[Label, set[int]], step: int) -> bool:
    """Return whether bays whose labels are `step` apart have stacks in the same rows."""
    common = possible = 0
    for (letters, number), members in rows.items():
        others = rows.get((letters, number + step), set())
        common += len(members & others)
        possible += min(len(members), len(others))
    return common > 0 and common >= _SIDE_BY_SIDE * possible
