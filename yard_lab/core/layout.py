"""A table as lines of at most 80 columns. No figure or name loses a character."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from textwrap import wrap

from rich.cells import cell_len, chop_cells

from yard_lab.core.tables import Table

WIDTH = 80
_NARROWEST_TEXT = 24

Column = list[list[str]]
"""The header and each cell, as their lines."""


def wrapped(text: str) -> list[str]:
    return [
        piece
        for line in text.splitlines()
        for part in (
            [line] if cell_len(line) <= WIDTH else wrap(line, WIDTH, break_on_hyphens=False)
        )
        for piece in chop_cells(part, WIDTH) or [""]
    ]


def lines_of(table: Table) -> Iterator[str]:
    yield from wrapped(table.finding)
    yield from wrapped(table.title)
    if table.rows:
        columns = [
            [[cell] for cell in column] for column in zip(table.headers, *table.rows, strict=True)
        ]
        for number, panel in enumerate(_panels(columns, table.text_columns)):
            if number:
                yield ""
            yield from _draw(panel, table.text_columns)
    yield from wrapped(table.note)


def _width(column: Column) -> int:
    return max(cell_len(line) for cell in column for line in cell)


def _excess(columns: Sequence[Column], gap: int = 2) -> int:
    return sum(map(_width, columns)) + gap * (len(columns) - 1) - WIDTH


def _panels(columns: list[Column], texts: int) -> list[list[Column]]:
    # Headers fold first, then long texts. Figures that still lack room go in further panels.
    if _excess(columns) > 0:
        for column in columns:
            [header] = column[0]
            room = max(_width(column[1:]), *map(len, header.split() or [""]), 1)
            column[0] = wrap(header, room, break_on_hyphens=False) or [""]
    for column in sorted(columns[:texts], key=_width, reverse=True):
        room = max(_width(column) - _excess(columns), _NARROWEST_TEXT // (1 + (texts > 2)))
        if room < _width(column):
            column[:] = [
                [piece for line in cell for piece in chop_cells(line, room) or [""]]
                for cell in column
            ]
    labels = columns[:texts]
    figures = columns[texts:]
    for count in range(1, len(figures) + 1):
        size = -(-len(figures) // count)
        panels = [labels + figures[index : index + size] for index in range(0, len(figures), size)]
        if size == 1 or all(_excess(panel, gap=1) <= 0 for panel in panels):
            return panels
    return [columns]


def _draw(columns: Sequence[Column], texts: int) -> Iterator[str]:
    widths = list(map(_width, columns))
    # The last gaps give up a space each, if that is what it takes.
    narrow_from = len(columns) - max(_excess(columns), 0)
    gaps = ["", *(" " if index >= narrow_from else "  " for index in range(1, len(columns)))]
    headers, *rows = zip(*columns, strict=True)
    height = max(map(len, headers))
    top = [[""] * (height - len(header)) + header for header in headers]
    for row in (top, [["-" * width] for width in widths], *rows):
        for line in zip_longest(*row, fillvalue=""):
            cells = []
            for index, (cell, width) in enumerate(zip(line, widths, strict=True)):
                pad = " " * (width - cell_len(cell))
                cells.append(gaps[index] + (cell + pad if index < texts else pad + cell))
            yield "".join(cells).rstrip()
