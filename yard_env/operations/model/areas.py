"""A block's map: areas of ground, each with rules for what may stand there."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Literal, get_args

import numpy as np

from yard_env.core.arrays import dtype_of
from yard_env.core.errors import InputError, real_number, whole_number
from yard_env.core.geometry import MAX_TIERS
from yard_env.operations.model.cargo import (
    ALL_KINDS,
    DANGEROUS,
    DRY,
    EMPTY,
    LENGTHS,
    OVERSIZE,
    REEFER,
    kind_names,
)
from yard_env.operations.model.observation import MapCell

Relocate = Literal["block", "bay"]
RELOCATE: tuple[Relocate, ...] = get_args(Relocate)
_UNTOLD = -1


@dataclass(frozen=True)
class Area:
    """A later area overrides the rules that it gives. None leaves a rule as it was."""

    bays: tuple[int, ...] | None = None
    """From 0, and in 20 ft bays where there are two lengths. None stands for all."""
    rows: tuple[int, ...] | None = None
    tiers: int | None = None
    """The height limit. 0 closes the ground."""
    takes: int | None = None
    """The bits of the `cargo.KINDS` that may stand here."""
    reefer_tiers: int | None = None
    """The highest tier with a plug."""
    tonnes: float | None = None
    """The most that a stack may weigh."""
    lengths: tuple[int, ...] | None = None


_rules_of = attrgetter("tiers", "takes", "reefer_tiers", "tonnes", "lengths")


def check_areas(areas: Sequence[Area], bays: int, stacks: int) -> None:
    """Raise `InputError` for an area that does not fit a block of this size."""
    for area in areas:
        for name, places, count in (("bays", area.bays, bays), ("rows", area.rows, stacks)):
            if any(not 0 <= place < count for place in places or ()):
                raise InputError(f"an area of the map lies outside the block's {count} {name}")
    # A map may have a row for each stack, but has few distinct rules.
    for area in {_rules_of(area): area for area in areas}.values():
        whole_number("an area's tiers", area.tiers or 0, most=MAX_TIERS)
        whole_number("an area's reefer_tiers", area.reefer_tiers or 0, most=MAX_TIERS)
        whole_number("an area's kinds", area.takes or 0, most=ALL_KINDS)
        real_number("an area's tonnes", area.tonnes or 0, most=1e4)
        if not set(area.lengths or ()) <= set(LENGTHS):
            raise InputError("an area's lengths must be among 20, 40 and 45")


def says_where_kinds_go(areas: Sequence[Area]) -> bool:
    return any(area.takes is not None or area.reefer_tiers is not None for area in areas)


def kinds_without_area(areas: Sequence[Area]) -> int:
    """Return the bits of reefers and of dangerous goods, each unless some area is named for it."""
    kinds = 0
    if not any((area.takes or 0) & REEFER or area.reefer_tiers for area in areas):
        kinds |= REEFER
    if not any((area.takes or 0) & DANGEROUS for area in areas):
        kinds |= DANGEROUS
    return kinds


def has_45_ft_area(areas: Sequence[Area]) -> bool:
    return any(45 in (area.lengths or ()) for area in areas)


def limits_weight(areas: Sequence[Area]) -> bool:
    return any(area.tonnes is not None for area in areas)


def area_table(areas: Sequence[Area], bays: int, stacks: int, tiers: int) -> Any:
    """Return a `MapCell` for each cell, with the rules that hold there.

    An area that is named for reefers, dangerous goods or 45 ft confines that kind to it.
    """
    table = np.zeros((bays, stacks), dtype_of(MapCell, np.int64))
    usual_lengths = (20, 40) if has_45_ft_area(areas) else LENGTHS
    everything = Area(tiers=tiers, takes=_UNTOLD, reefer_tiers=_UNTOLD, lengths=usual_lengths)
    for area in (everything, *areas):
        own_bays = range(bays) if area.bays is None else area.bays
        own_rows = range(stacks) if area.rows is None else area.rows
        cells = np.array(own_bays, int)[:, None], np.array(own_rows, int)
        if area.tiers is not None:
            table["tiers"][cells] = min(area.tiers, tiers)
        if area.takes is not None:
            table["takes"][cells] = area.takes
        if area.reefer_tiers is not None:
            table["reefer_tiers"][cells] = min(area.reefer_tiers, tiers)
        if area.tonnes is not None:
            table["most_kg"][cells] = round(1000 * area.tonnes)
        if area.lengths is not None:
            table["lengths"][cells] = sum(1 << LENGTHS.index(feet) for feet in set(area.lengths))
    takes = table["takes"]
    plugs = table["reefer_tiers"]
    unconfined = DRY | EMPTY | OVERSIZE | kinds_without_area(areas)
    takes[(takes == _UNTOLD) & (plugs > 0)] = unconfined | REEFER
    takes[takes == _UNTOLD] = unconfined
    plugs[plugs == _UNTOLD] = tiers
    return table.ravel()


def rules_in_words(cell: MapCell) -> str:
    """Describe an entry of an `area_table`, as in `3 tiers; dry, reefer; plugs up to tier 2`."""
    tiers = int(cell.tiers)
    takes = int(cell.takes)
    if not tiers:
        return "closed"
    parts = [f"{tiers} tiers" if tiers > 1 else "1 tier"]
    parts.append("all kinds" if takes == ALL_KINDS else ", ".join(kind_names(takes)))
    if takes & REEFER and (plugs := int(cell.reefer_tiers)) < tiers:
        parts.append(f"plugs up to tier {plugs}" if plugs else "no plugs")
    if cell.most_kg:
        parts.append(f"{cell.most_kg / 1000:g} t a stack")
    lengths = [feet for index, feet in enumerate(LENGTHS) if int(cell.lengths) >> index & 1]
    if len(lengths) < len(LENGTHS):
        parts.append(f"{' and '.join(map(str, lengths))} ft")
    return "; ".join(parts)
