"""What the columns of a container's length and cargo say of it in each row."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from yard_env.core.errors import Faults, InputError, counted, quoted, some
from yard_env.operations.model.cargo import UNKNOWN_CLASS, class_bits, classes_in
from yard_env.operations.model.facts import CARGO, FACTS
from yard_io.columns.cells import (
    EXAMPLES,
    READERS,
    SHORT,
    empty_in,
    feet,
    implied_by,
    is_pounds,
    is_temperature,
    is_unit_of_weight,
    kilograms_in,
    kinds_of_type,
    nominal_feet,
    unmodelled,
)
from yard_io.columns.meanings import Meanings, choice
from yard_io.tables.column import Column
from yard_io.tables.header import plain
from yard_io.tables.rows import number
from yard_io.tables.values import Values, zipped

_IF_UNREADABLE = {"reefer": True, "dangerous": UNKNOWN_CLASS, "oversize": True}
"""The safe side. The other facts then count as blank."""
_OF_TEMPERATURE = re.compile("temp|setpoint|温|溫|온도|suhu|nhietdo")
_OF_CLASSES = re.compile("clas|imdg|imo|code|risk|级|类|類")
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?[eE]\+(\d\d)")
_FLAGS = tuple(fact for fact in CARGO if fact != "weight")


def check_facts(meanings: Meanings) -> None:
    """Complete the roles of the containers' own facts, and tell of what cannot be read in them."""
    notices = meanings.notices
    _drop_rounded(meanings)
    if meanings.is_settled("group"):
        meanings.drop("customer", "groups go by the bill of lading")
    if "weight" in meanings.roles:
        units = [column for column in meanings.unused() if column.share(is_unit_of_weight) == 1]
        meanings.give("weight_unit", *(unit for unit in units if any(map(is_pounds, unit.filled))))
    unused = meanings.unused()
    unread = [column for column in meanings.named("length") if column in unused]
    if unread and "length" not in meanings.roles:
        notices.add(
            f"{unread[0].shown} holds no lengths like 20, 40HQ or 22G1, so we assume that all "
            "containers have one length"
        )
    for fact in CARGO:
        for column in meanings.named(fact) if fact in _IF_UNREADABLE else ():
            if column in unused and column.share(str.isdigit) < 0.5:
                notices.add(
                    f"{column.shown} does not hold {EXAMPLES[fact]}, so it is not used; to count "
                    f"each cell that is filled as yes, set columns={fact}:NAME"
                )
        for column in meanings.roles.get(fact, ()):
            if odd := [cell for cell in column.filled if READERS[fact](cell) is None]:
                rows = counted(column.cells.among(set(odd)).sum(), "row")
                notices.add(
                    f"{column.shown} cannot be read in {rows} ({some(list(map(quoted, odd)))}), "
                    f"and counts as {'yes, to be safe' if fact in _IF_UNREADABLE else 'blank'}"
                )
    _tell_of_unplugged(meanings)


def _drop_rounded(meanings: Meanings) -> None:
    """Leave out the labels that a spreadsheet has rounded, since different ones now look alike."""
    ids = meanings.column("container")
    for cell in ids.sample if ids else ():
        if _SCIENTIFIC.fullmatch(cell) and _is_rounded(cell):
            raise InputError(
                f"a spreadsheet has dropped the last digits of container IDs like {cell}; "
                "export their column again as text, or set columns=container:none"
            )
    for role in ("vessel", "group", "customer"):
        column = meanings.column(role)
        if not column or not (rounded := set(filter(_is_rounded, column.filled))):
            continue
        count = column.cells.among(rounded).sum()
        kept = column.cells.map(lambda cell: "" if _is_rounded(cell) else cell)
        meanings.give(role, column.holding(kept))
        if is_useless := count >= kept.mask().sum():
            meanings.drop(role, "a spreadsheet has rounded it")
        meanings.notices.add(
            f"{column.shown} has {counted(count, 'cell')} like {min(rounded)}, whose last digits "
            f"a spreadsheet has dropped, so {'it is' if is_useless else 'those cells are'} not "
            "used. Export it again as text"
        )


def _is_rounded(cell: str) -> bool:
    """Know 2.70312E+11, and the 270312000000 that it becomes when it is saved once more."""
    if written := _SCIENTIFIC.fullmatch(cell):
        return len(written[1] or "") < int(written[2])
    return cell.isdigit() and len(cell) >= 12 and cell.endswith("0" * (len(cell) - 6))


def _tell_of_unplugged(meanings: Meanings) -> None:
    """Tell of laden containers of a reefer type whose columns for power are blank."""
    if "reefer" not in meanings.roles:
        return
    types = [
        column.cells.mask(lambda cell: "reefer" in kinds_of_type(cell))
        for column in _typed(meanings)
    ]
    is_told = meanings.cells("reefer").mask() | meanings.cells("empty").mask(empty_in)
    if places := meanings.table.places[np.any(types, axis=0) & ~is_told].tolist():
        meanings.notices.add(
            f"{meanings.roles['reefer'][0].shown} is blank for {counted(len(places), 'row')} of a "
            f"reefer type ({some(places)}), so each counts as a reefer; write no for one that is "
            "switched off"
        )


def _length_cells(meanings: Meanings) -> Values[tuple[str, ...]]:
    columns = [column.cells for column in meanings.roles.get("length", ())]
    if len(columns) > 1:
        return zipped(*columns)
    return meanings.cells("length").map(lambda cell: (cell,))


def lengths_in(meanings: Meanings) -> Any:
    """Return the feet of each row's ground, or 0."""
    return _length_cells(meanings).array(lambda cells: next(filter(None, map(feet, cells)), 0), int)


def refuse_clashing_lengths(meanings: Meanings, may_close: bool) -> dict[int, str]:
    """Refuse the rows in which one column says short and another long, or return their faults."""
    columns = meanings.roles.get("length", [])
    cells = _length_cells(meanings)
    if meanings.is_ours:  # Its first column has the length by which we stacked each container.
        return {}
    found = {}
    faults = Faults()
    for row in cells.rows(lambda row: len({size > SHORT for size in map(feet, row) if size}) > 1):
        told = (
            f"{column.shown} says {feet(cell)} ft"
            for column, cell in zip(columns, cells[row], strict=True)
            if feet(cell)
        )
        found[row] = ", but ".join(told)
        faults.add(meanings.table.places[row], found[row])
    if not may_close:
        faults.refuse(
            "Correct the lengths, choose a column with columns=length:NAME, or set faults=close",
            *(choice("length", column) for column in columns),
            {"faults": "close"},
        )
    return found


def nominal_lengths(meanings: Meanings) -> list[int]:
    """Return the lengths in a file, with a notice of any that a running block cannot take."""
    lengths = _length_cells(meanings).map(
        lambda cells: next(filter(None, map(nominal_feet, cells)), 0)
    )
    meanings.notices.add(*map(unmodelled, sorted(set(lengths.distinct) - {0, 20, 40, 45})))
    cells = meanings.cells("length")
    if unread := cells.take(cells.mask() & ~lengths.mask()):
        meanings.notices.add(
            f"the length cannot be read in {counted(len(unread), 'row')} "
            f"({some(list(map(quoted, unread.distinct)))}), and counts as blank there"
        )
    return sorted(filter(None, lengths.distinct))


def cargo_in(meanings: Meanings) -> dict[str, Values[Any]]:
    """Return each fact of the cargo for each row, by its own columns and by the row's types."""
    facts = {fact: Values.same(FACTS[fact].type.blank, meanings.table.size) for fact in CARGO}
    for fact in meanings.roles.keys() & CARGO:
        told = (_values_in(meanings, fact, column) for column in meanings.roles[fact])
        facts[fact] = zipped(*told).map(partial(_agreed, fact))
    if not (types := [column.cells for column in _typed(meanings)]):
        return facts

    def completed(fact: str, row: tuple[Any, ...]) -> Any:
        told = dict(zip(_FLAGS, row, strict=False))
        return implied_by(row[len(_FLAGS) :], told).get(fact, told[fact])

    rows = zipped(*(facts[fact] for fact in _FLAGS), *types)
    return facts | {
        fact: rows.map(partial(completed, fact)) for fact in _FLAGS if fact not in meanings.refused
    }


def _typed(meanings: Meanings) -> list[Column]:
    """Return the columns with a cell such as 45R1 or `flat rack`."""
    roles = "type", "length", "category"
    columns = [column for role in roles for column in meanings.roles.get(role, ())]
    return [column for column in columns if any(map(kinds_of_type, column.filled))]


def _values_in(meanings: Meanings, fact: str, column: Column) -> Values[Any]:
    """Return what one column says of a fact. Its other cells settle what a 0 or a 1 means."""
    title = plain(column.title)
    if fact == "weight":
        in_pounds = meanings.cells("weight_unit").mask(is_pounds)
        in_pounds |= bool(re.search("lbs?$|pounds", title))
        return zipped(column.cells, in_pounds.tolist()).map(lambda row: kilograms_in(*row))
    figures = {number(cell, "point") for cell in column.filled} - {None}
    # Under a header of classes, a 1 stands for explosives and not for yes.
    is_of_flags = fact == "dangerous" and figures <= {0, 1} and not _OF_CLASSES.search(title)
    is_of_degrees = fact == "reefer" and (figures - {0, 1} or _OF_TEMPERATURE.search(title))
    # A database may write 0 for every container that has no temperature.
    is_zero = column.cells.mask(lambda cell: number(cell, "point") == 0)
    is_zero_blank = is_of_degrees and is_zero.mean() > 0.5

    def value_of(cell: str) -> Any:
        if not cell or (is_zero_blank and number(cell, "point") == 0):
            return None
        if is_of_degrees and is_temperature(cell):
            return True
        if is_of_flags and number(cell, "point") == 1:
            return UNKNOWN_CLASS
        value = READERS[fact](cell)
        return _IF_UNREADABLE.get(fact) if value is None else value

    return column.cells.map(value_of)


def _agreed(fact: str, values: Sequence[Any]) -> Any:
    """Join what a row's columns say of one fact. They come from the surest header down."""
    told = [value for value in values if value is not None]
    if fact == "dangerous":
        classes = [name for value in told for name in value.split()]
        known = [name for name in classes if name != UNKNOWN_CLASS]
        return " ".join(classes_in(class_bits(known or classes))) if classes else ""
    if fact == "weight":
        return next(filter(None, told), None)
    if fact == "reefer" and not told:
        return None  # Its type then decides.
    return any(told) if fact == "oversize" else bool(told and told[0])
