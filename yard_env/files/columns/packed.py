"""Which column holds packed positions, and how its cells are split."""

import re
from collections.abc import Sequence
from functools import lru_cache, partial

from yard_env.errors import InputError, unsettled
from yard_env.files.columns.meanings import Meanings
from yard_env.files.columns.positions import (
    Packed,
    Splitter,
    likely_patterns,
    pattern_splitter,
    split_separated,
    tier_number,
)
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.table import is_blank

_ON_A_CARRIER = re.compile(r"[VTR]-(?![0-9]{1,3}[-./][0-9A-Z]{1,2}[-./][0-9]{1,2}$)")
"""Navis N4 writes a place on a vessel, a truck or a train so. `T-01-02-1` is a slot of block T."""


def is_on_a_carrier(cell: str) -> bool:
    return _ON_A_CARRIER.match(cell) is not None


def find_packed(
    meanings: Meanings,
    role: str,
    pattern: str | None,
    notices: list[str],
    own_places: Splitter | None = None,
) -> bool:
    """Give the role the first of its columns that holds positions, and return whether one does."""
    for column in meanings.header.candidates(role):
        cells = _yard_cells(meanings, column, role)
        split = pattern_splitter(pattern) if pattern else _separated(meanings, column)
        if own_places:
            split = partial(_or_own_place, split, own_places)
            cells = list(filter(own_places, meanings.contents.sample(column))) or cells
        fitting = [packed for packed in map(split, cells) if packed]
        if fitting and 3 * len(fitting) >= len(cells):
            meanings.give(role, column)
            advice = (
                ""
                if pattern
                else (
                    ". For another order, give a pattern such as position=k-s-b-t (block, stack, "
                    "bay, tier)"
                )
            )
            if not meanings.splitters:
                notices.append(
                    f"{quoted(fitting[0].text)} is read as {fitting[0].explained()}{advice}"
                )
            meanings.splitters[role] = lru_cache(maxsize=1 << 16)(split)
            return True
        meanings.pass_over([column], "its cells cannot be split into a bay, a stack and a tier")
    return False


def no_positions(meanings: Meanings, role: str, pattern: str | None) -> InputError | None:
    """The error for columns that should hold positions. None if they hold nothing."""
    samples = {at: _yard_cells(meanings, at, role) for at in meanings.header.candidates(role)}
    filled = [at for at, cells in samples.items() if cells]
    if not filled:
        return None
    column = max(filled, key=lambda at: any(map(str.isdigit, samples[at][0])))
    cell, patterns = samples[column][0], likely_patterns(samples[column])[:2]
    place = next(row.place for row in meanings.rows if row.cells[column] == cell)
    problem = f"does not fit position={pattern}" if pattern else "cannot be split without a pattern"
    readings = [
        f" With position={one}, {quoted(packed.text)} is {packed.explained()}."
        for one in patterns
        for packed in list(filter(None, map(pattern_splitter(one), samples[column])))[:1]
    ]
    return unsettled(
        f"{place}: {quoted(cell)} in the column '{meanings.title(column)}' {problem}. Give "
        "its pattern, as in position=kkbbsst: write one letter per character, with k for "
        "the block, b for the bay, s for the stack and t for the tier, fitted to the end of "
        f"the cell.{''.join(readings)}",
        *({"position": one} for one in patterns),
    )


def _yard_cells(meanings: Meanings, column: int, role: str) -> Sequence[str]:
    """One end of most crane moves is a vessel or a truck, whose name is no position."""
    cells = meanings.contents.sample(column)
    if role == "position":
        return cells
    return [cell for cell in cells if not is_on_a_carrier(cell) and re.search(r"\d.*\d", cell)]


def _or_own_place(split: Splitter, own_places: Splitter, cell: str) -> Packed | None:
    """Split a cell, or look it up if that gives no bay: to a live block, 3-2 is a bay and a row."""
    packed = split(cell)
    return packed if packed and "bay" in packed.spans else own_places(cell) or packed


def _separated(meanings: Meanings, column: int) -> Splitter:
    """Beside a column of tiers, the position may or may not end in the tier."""
    tiers = meanings.column("tier")
    if tiers is None:
        return partial(_whole_position, "bay" in meanings.roles)
    filled = [row.cells for row in meanings.rows[:2000] if not is_blank(row.cells[column])]
    repeated = sum(
        tier_number(packed.part("tier")) == tier_number(cells[tiers])
        for cells in filled
        if (packed := split_separated(cells[column]))
    )
    return partial(split_separated, with_tier=repeated > 0.9 * len(filled))


def _whole_position(has_bays: bool, cell: str) -> Packed | None:
    packed = split_separated(cell)
    # Without a column of bays, A05-1 is more likely run together than a stack named A05.
    plain = packed and ("bay" in packed.spans or has_bays or packed.spans["stack"][1] < 3)
    return packed if plain else None
