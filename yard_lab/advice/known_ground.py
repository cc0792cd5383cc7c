"""Which of a block's ground is known, where an inventory is all that shows it."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import product

from yard_env.errors import unsettled
from yard_env.operations.flow import Flow
from yard_lab.advice.state import BlockState

Cell = tuple[int, int]
"""A bay and a row, from 0."""
Label = tuple[str, int]
"""A bay's label, as its letters and its number."""

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_SIDE_BY_SIDE = 0.25
"""The share of stacks that must have a neighbour, so that a few wrong rows prove nothing."""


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


def cells_in_use(own: BlockState) -> set[Cell]:
    block = own.block
    cells = {cell for name in block.ground.containers for cell in block.cells_of(name)}
    return {divmod(cell, block.layout.stacks) for cell in cells}


def learn_ground(own: BlockState) -> None:
    """Open the ground that the block's stock or its map now shows."""
    block, layout = own.block, own.block.layout
    if not block.known.unshown:
        return
    known = set(range(layout.bays * layout.stacks)) - block.known.unshown
    shown = cells_in_use(own) | {divmod(cell, layout.stacks) for cell in known}
    unshown = block.known.unshown & unshown_cells(layout, shown)
    if unshown != block.known.unshown:
        block.known = replace(block.known, unshown=unshown)
        check_bay_labels(own, cells_in_use(own))
        block.restack(block.ground.stock())


def check_bay_labels(own: BlockState, stacks: Collection[Cell]) -> None:
    """Ask how the bays are numbered, if two labels that may take containers could share ground.

    Many yards number a 40 ft bay between the two 20 ft bays that it covers. Stacks that stand side
    by side in one row show that this block does not.
    """
    block, layout = own.block, own.block.layout
    if layout.two_lengths or block.known.has_own_ground:
        return
    labels = {bay: _label(str(name)) for bay, name in enumerate(own.places.namer.bays)}
    rows: dict[Label, set[int]] = defaultdict(set)
    for bay, row in stacks:
        if label := labels[bay]:
            rows[label].add(row)
    if own.length == 20 or _stand_side_by_side(rows, 1):
        block.known = replace(block.known, has_own_ground=True)
        return
    parities = {number % 2 for _, number in rows}
    if len(rows) == 1 and parities == {1}:
        return
    cells = set(range(layout.bays * layout.stacks)) - block.known.unshown
    usable = {labels[cell // layout.stacks] for cell in cells}
    may_be_long = own.length == 40 or 0 in parities
    steps = (1, 2) if may_be_long and not _stand_side_by_side(rows, 2) else (1,)
    pairs = [
        (number, other)
        for (letters, number), step in product(sorted(rows), steps)
        for other in (number - step, number + step)
        if (letters, other) in usable
    ]
    if pairs:
        doubt = "bays {} and {} share ground".format(*sorted(pairs[0]))
    elif own.length is None and len(parities) > 1:
        doubt = "its odd bays hold 20 ft containers and its even ones 40 ft"
    else:
        return
    where = f" of block {layout.labels.block}" if own.is_one_of_several else ""
    may_have_two = not block.has_begun and (own.length is None or parities == {0})
    raise unsettled(
        f"the inventory{where} cannot show whether {doubt}. If all containers have one length and "
        "each bay has ground of its own, set lengths=1. If each even bay is for 40 ft, and covers "
        "the odd ones beside it, start with lengths=2"
        + ("" if own.length else ". Or give the inventory a column of lengths"),
        {"lengths": "1"},
        *([{"lengths": "2"}] if may_have_two else []),
    )


def _label(name: str) -> Label | None:
    parts = _NUMBERED.fullmatch(name)
    return parts and (parts[1], int(parts[2]))


def _stand_side_by_side(rows: Mapping[Label, set[int]], step: int) -> bool:
    """Return whether bays whose labels are `step` apart have stacks in the same rows."""
    common = possible = 0
    for (letters, number), own in rows.items():
        others = rows.get((letters, number + step), set())
        common += len(own & others)
        possible += min(len(own), len(others))
    return common > 0 and common >= _SIDE_BY_SIDE * possible
