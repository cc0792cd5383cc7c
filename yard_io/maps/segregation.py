"""A port's own segregation table, with a row and a column for each class or set of classes."""

from itertools import product
from pathlib import Path

from yard_env.core.errors import InputError, counted, quoted
from yard_env.core.reading import Reading
from yard_env.operations.model.cargo import (
    CODES,
    DIVISIONS,
    UNKNOWN_CLASS,
    USUAL_SEGREGATION,
    Segregation,
    class_bits,
)
from yard_io.columns.cells import classes_of
from yard_io.notices import naming
from yard_io.tables.content import Headless, content_of
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import Row, is_blank, whole

Pair = frozenset[int]
"""The indices of two divisions, or of one against itself."""


def read_segregation(path: Path) -> tuple[Segregation, Reading]:
    """Read a table. A pair that it leaves out keeps the usual code, and of two the stricter holds.

    Raises:
        InputError: A class or a code cannot be read.
    """
    with naming(path):
        content = content_of(path, None, TableOptions())
        assert isinstance(content, Headless)
        header, *body = _from_the_header([row for row in content.rows() if any(row[1])])
        codes = _codes_in(header, body)
    indices = range(len(DIVISIONS))
    if missing := len({frozenset(pair) for pair in product(indices, indices)} - codes.keys()):
        content.notices.add(
            f"it gives no code for {counted(missing, 'pair')} of divisions, so the usual table "
            "holds for those"
        )
    table = tuple(
        tuple(
            codes.get(frozenset((first, second)), USUAL_SEGREGATION[first][second])
            for second in indices
        )
        for first in indices
    )
    return table, content.notices.statement("segregation", rows=len(body), staying=None)


def _from_the_header(rows: list[Row]) -> list[Row]:
    """Leave out any title above the first row that names classes."""
    for index, (_, cells) in enumerate(rows[:-1]):
        if any(map(_divisions_in, cells[1:])):
            return rows[index:]
    raise InputError(
        "expected a table whose first row and first column name IMDG classes, and whose other "
        "cells are X, 1, 2, 3, 4 or *"
    )


def _divisions_in(cell: str) -> list[int]:
    classes = classes_of(cell)
    bits = class_bits(classes.split()) if classes and classes != UNKNOWN_CLASS else 0
    return [index for index, name in enumerate(DIVISIONS) if bits & class_bits([name])]


def _codes_in(header: Row, body: list[Row]) -> dict[Pair, int]:
    codes: dict[Pair, int] = {}
    for place, cells in body:
        for column, cell in enumerate(cells):
            if column == 0 or is_blank(cell):
                continue
            figure = whole(cell)
            code = CODES.get(cell.upper() if figure is None else str(figure or "X"))
            if code is None:
                raise InputError(f"{place}: {quoted(cell)} is no code; write X, 1, 2, 3, 4 or *")
            for pair in map(frozenset, product(_named(place, cells, 0), _named(*header, column))):
                codes[pair] = max(code, codes.get(pair, 0))
    if not codes:
        raise InputError(f"{header[0]}: the header has no codes under it")
    return codes


def _named(place: str, cells: list[str], column: int) -> list[int]:
    cell = cells[column] if column < len(cells) else ""
    if not (divisions := _divisions_in(cell)):
        raise InputError(f"{place}: {quoted(cell)} is no IMDG class; write it like 3 or 5.1")
    return divisions
