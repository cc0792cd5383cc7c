"""The columns that tell of a container's cargo: its kinds and its weight."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Any

from yard_env.files.columns.cargo_cells import (
    EXAMPLES,
    READERS,
    empty_in,
    implied_by,
    is_pounds,
    is_temperature,
    is_unit_of_weight,
    kilograms_in,
    kinds_of_type,
)
from yard_env.files.columns.meanings import Meanings
from yard_env.files.tables.faults import counted, quoted, some
from yard_env.files.tables.header import Vocabulary
from yard_env.files.tables.names import plain
from yard_env.files.tables.numbers import number
from yard_env.files.tables.rows import Row
from yard_env.files.tables.table import is_blank
from yard_env.operations.cargo import UNKNOWN_CLASS, class_bits, classes_in
from yard_env.operations.facts import CARGO, FACTS, Container

_IF_UNREADABLE = {"reefer": True, "dangerous": UNKNOWN_CLASS, "oversize": True}
"""The safe side. The other facts then count as blank."""
_OF_TEMPERATURE = re.compile("temp|setpoint|温|溫|온도|suhu|nhietdo")
_OF_CLASSES = re.compile("clas|imdg|imo|code|risk|级|类|類")
_HEADERS = {fact: Vocabulary({fact: FACTS[fact].headers}, {}) for fact in CARGO}


def find_cargo(meanings: Meanings, notices: list[str]) -> None:
    """Give each fact of the cargo every column with its name that holds what it should."""
    header, share = meanings.header, meanings.contents.share
    for fact in CARGO:
        named = [at for at in header.candidates(fact) if at not in meanings.used()]
        if fact in header.mapped:
            meanings.give(fact, *header.candidates(fact))
        else:
            is_read = partial(_is_readable, fact)
            # A column of temperatures that is blank throughout still says that none is plugged in.
            sound = [at for at in named if not _cells(meanings, at) or share(at, is_read) >= 0.5]
            meanings.give(fact, *sound)
        for at in (at for at in named if at not in meanings.used()):
            meanings.pass_over([at], f"it does not hold {EXAMPLES[fact]}")
            if fact in _IF_UNREADABLE and share(at, str.isdigit) < 0.5:
                notices.append(
                    f"{quoted(meanings.title(at))} does not hold {EXAMPLES[fact]}, so it is not "
                    f"used; to count each cell that is filled as yes, set columns={fact}:NAME"
                )
        notices += _unreadable_notices(meanings, fact)
    typed = [at for at in _type_columns(meanings) if at not in meanings.used()]
    meanings.give("type", *(at for at in typed if any(map(kinds_of_type, _cells(meanings, at)))))
    if "weight" in meanings.roles:
        units = [at for at in meanings.unused() if share(at, is_unit_of_weight) == 1]
        meanings.give(
            "weight_unit", *(at for at in units if any(map(is_pounds, _cells(meanings, at))))
        )
    meanings.pass_over(header.candidates("ignore"), "switched off with columns=", instead=True)
    notices += _unplugged_notices(meanings)


def _unplugged_notices(meanings: Meanings) -> Iterable[str]:
    """Tell of laden containers of a reefer type whose columns for power are blank."""
    power, types = meanings.used(["reefer"]), _type_columns(meanings)
    rows = [
        row
        for row in (meanings.rows if power else ())
        if any("reefer" in kinds_of_type(row.cells[at]) for at in types)
        and all(is_blank(row.cells[at]) for at in power)
        and not any(empty_in(row.cells[at]) for at in meanings.used(["empty"]))
    ]
    if rows:
        yield (
            f"{quoted(meanings.title(min(power)))} is blank for {counted(len(rows), 'row')} of a "
            f"reefer type ({some([row.place for row in rows])}), so each counts as a "
            "reefer; write no for one that is switched off"
        )


def _is_readable(fact: str, cell: str) -> bool:
    return READERS[fact](cell) is not None


def _cells(meanings: Meanings, column: int) -> set[str]:
    return {cell for cell in {row.cells[column] for row in meanings.rows} if not is_blank(cell)}


def _type_columns(meanings: Meanings) -> list[int]:
    header = meanings.header
    named = [*header.candidates("type"), *header.candidates("length")]
    return list(dict.fromkeys([*named, *meanings.used(["length", "category"])]))


def _unreadable_notices(meanings: Meanings, fact: str) -> Iterable[str]:
    for column in sorted(meanings.used([fact])):
        cells = Counter(row.cells[column] for row in meanings.rows)
        if odd := [cell for cell in cells if not (is_blank(cell) or _is_readable(fact, cell))]:
            rows = counted(sum(cells[cell] for cell in odd), "row")
            outcome = "yes, to be safe" if fact in _IF_UNREADABLE else "blank"
            yield (
                f"{quoted(meanings.title(column))} cannot be read in {rows} "
                f"({some(list(map(quoted, odd)))}), and counts as {outcome}"
            )


def _reader(
    meanings: Meanings, fact: str, column: int, in_pounds: bool = False
) -> Callable[[str], Any]:
    """Return the reader of one column, whose other cells settle what a 0 or a 1 means."""
    title, cells = plain(meanings.title(column)), _cells(meanings, column)
    figures = {number(cell, "point") for cell in cells} - {None}
    read = partial(kilograms_in, in_pounds=in_pounds) if fact == "weight" else READERS[fact]
    # Under a header of classes, a 1 stands for explosives and not for yes.
    is_of_flags = fact == "dangerous" and figures <= {0, 1} and not _OF_CLASSES.search(title)
    zeros = {cell for cell in cells if number(cell, "point") == 0}
    is_of_degrees = fact == "reefer" and (figures - {0, 1} or _OF_TEMPERATURE.search(title))
    # A database may write 0 for every container that has no temperature.
    is_filler = 2 * sum(row.cells[column] in zeros for row in meanings.rows) > len(meanings.rows)

    @cache
    def value_of(cell: str) -> Any:
        if is_blank(cell):
            return None
        if is_of_degrees and is_filler and cell in zeros:
            return None
        if is_of_degrees and is_temperature(cell):
            return True
        if is_of_flags and number(cell, "point") == 1:
            return UNKNOWN_CLASS
        value = read(cell)
        return _IF_UNREADABLE.get(fact) if value is None else value

    return value_of


def cargo_in(meanings: Meanings, rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Return the facts of the cargo that each row gives, by its own columns and by its type."""
    facts: list[dict[str, Any]] = [{}] * len(rows)
    for fact in (fact for fact in CARGO if fact in meanings.roles):
        columns = [_column_of(meanings, fact, at, rows) for at, *_ in meanings.roles[fact]]
        values = zip(*columns, strict=True)
        facts = [told | {fact: _agreed(fact, own)} for told, own in zip(facts, values, strict=True)]
    typed = [at for at in _type_columns(meanings) if any(map(kinds_of_type, _cells(meanings, at)))]
    refused = meanings.header.refused
    for index, row in enumerate(rows if typed else ()):
        implied = implied_by([row.cells[at] for at in typed], facts[index])
        facts[index] = facts[index] | {k: v for k, v in implied.items() if k not in refused}
    return facts


def _column_of(meanings: Meanings, fact: str, column: int, rows: Sequence[Row]) -> list[Any]:
    """Return what one column says of a fact in each row."""
    read = _reader(meanings, fact, column)
    if fact != "weight":
        return [read(row.cells[column]) for row in rows]
    read_pounds = _reader(meanings, fact, column, in_pounds=True)
    is_in_pounds = re.search("lbs?$|pounds", plain(meanings.title(column)))
    return [
        (read_pounds if is_in_pounds or is_pounds(unit) else read)(row.cells[column])
        for row, unit in zip(rows, meanings.cells("weight_unit", rows), strict=True)
    ]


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


def kept_columns(meanings: Meanings) -> set[int]:
    """Return the columns of the cargo, which a written inventory keeps as they are."""
    roles = *CARGO, "type"
    named = {at for role in roles for at in meanings.header.candidates(role)}
    return (named - meanings.used(meanings.roles.keys() - roles)) | meanings.used(["weight_unit"])


def cargo_cells(container: Container, kept: dict[str, Any]) -> dict[str, Any]:
    """Return a cell for each fact of the cargo that the `kept` columns do not tell already."""
    cells = {}
    for fact in CARGO:
        value = getattr(container, fact)
        if value and not any(cell and _is_named_for(fact, title) for title, cell in kept.items()):
            cells[fact] = "yes" if value is True else value
    return cells


@cache
def _is_named_for(fact: str, title: str) -> bool:
    return _HEADERS[fact].knows(title)


def kind_counts(containers: Iterable[Container]) -> dict[str, int]:
    """Count the containers of each special kind."""
    counts = Counter[str]()
    for one in containers:
        if one.reefer or one.dangerous or one.oversize or one.empty:
            counts.update(fact for fact in CARGO[:4] if getattr(one, fact))
    return {fact: counts[fact] for fact in CARGO if counts[fact]}
