"""A workbook's sheets as rows, with what calamine does not tell: hidden rows and bare formulas."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from html import unescape
from io import BytesIO
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from yard_env.core.errors import InputError, unknown
from yard_io.tables.rows import MOST_CELLS, UNCALCULATED, Row
from yard_io.tables.source import too_large

_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b[^>]*>(?:[^<]*</(?:\w+:)?f>)?\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row ([^>]*hidden=[\"'][1t][^>]*)")
_REFERENCE = re.compile(rb"\br=[\"']([A-Z]*)(\d+)")
_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*)>(.*?)</table:table-row>", re.DOTALL)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b([^>]*)>")


class _Marks(NamedTuple):
    """Rows count from 1 and columns from 0."""

    merged: dict[int, list[tuple[int, int]]]
    """For the first row of each range that is merged downwards: its column and its last row."""
    hidden: list[int]
    uncalculated: dict[int, list[int]]


class Sheet:
    def __init__(self, book: CalamineWorkbook, name: str, archive: zipfile.ZipFile | None) -> None:
        members = archive.namelist() if archive else []
        is_ods = "content.xml" in members
        self._marks = marks = _Marks(defaultdict(list), [], defaultdict(list))
        if archive and is_ods:
            _scan_ods(archive, name, marks)
        elif archive and "xl/workbook.xml" in members:
            _scan_xlsx(archive, name, marks)
        self._cells = cells = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
        if cells.end and (cells.end[0] + 1) * (cells.end[1] + 1) > MOST_CELLS:
            raise InputError(f"sheet {name} spans more than {MOST_CELLS:,} cells")
        for (first, column), (last, _) in [] if is_ods else cells.merged_cell_ranges:
            if last > first:
                marks.merged[first + 1].append((column, last + 1))
        self.is_empty = cells.start is None
        height = cells.end[0] + 1 if cells.end else 0
        self.hidden = [f"row {row}" for row in marks.hidden if row <= height]

    def rows(self) -> Iterator[Row]:
        margin: list[Any] = [""] * (self._cells.start or (0, 0))[1]
        # For a column: its merged range's last row, and its value.
        merged: dict[int, tuple[int, Any]] = {}
        rows: Iterator[Any] = self._cells.iter_rows(preserve_errors=True)
        for number, values in enumerate(rows, 1):
            cells = margin + values
            if CellError in map(type, cells):
                cells = [cell.value if isinstance(cell, CellError) else cell for cell in cells]
            for column in self._marks.uncalculated.get(number, ()):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = UNCALCULATED
            for column, last in self._marks.merged.get(number, ()):
                if column < len(cells):
                    merged[column] = last, cells[column]
            # A record that is merged over two rows must not come out twice.
            if merged and cells.count("") < len(cells):
                merged = {column: entry for column, entry in merged.items() if entry[0] >= number}
                cells = [merged.get(column, (0, cell))[1] for column, cell in enumerate(cells)]
            yield f"row {number}", cells
        for number in self._marks.uncalculated:
            if number > self._cells.total_height + 1:
                yield f"row {number}", [UNCALCULATED] * (len(margin) + self._cells.width)


def sheets_of(data: bytes, wanted: str | None, limit: int) -> dict[str, Sheet]:
    """Return the visible sheets that hold anything, or else the one that is asked for."""
    try:
        archive = zipfile.ZipFile(BytesIO(data)) if data.startswith(b"PK") else None
        if archive and sum(member.file_size for member in archive.infolist()) > limit:
            raise too_large("unpacked, the workbook", limit)
        if archive and not any(re.match("xl/|content.xml$", name) for name in archive.namelist()):
            raise InputError("is an archive, not a workbook; unpack it and give the folder")
        with CalamineWorkbook.from_filelike(BytesIO(data)) as book:
            if wanted is not None and wanted not in book.sheet_names:
                raise unknown("sheet", wanted, book.sheet_names)
            shown = [
                sheet.name
                for sheet in book.sheets_metadata
                if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
            ]
            sheets = {name: Sheet(book, name, archive) for name in ([wanted] if wanted else shown)}
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything in the parsers.
        raise InputError(
            f"is a workbook that is damaged, too large or protected by a password ({error}); "
            "save its table again"
        ) from error
    return {name: sheet for name, sheet in sheets.items() if not sheet.is_empty}


def _scan_xlsx(archive: zipfile.ZipFile, name: str, marks: _Marks) -> None:
    book = archive.read("xl/workbook.xml")
    sheets = ElementTree.XML(book).iterfind(".//{*}sheet")
    sheet = next(tag for tag in sheets if tag.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.XML(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(tag.attrib["Target"] for tag in links if tag.get("Id") == link)
    xml = archive.read(str(PurePosixPath("xl", target)).lstrip("/"))
    for attributes in _HIDDEN_ROW.findall(xml) if b"hidden=" in xml else ():
        marks.hidden.extend(int(row) for _, row in _REFERENCE.findall(attributes))
    # A formula whose result is empty text has been calculated.
    formulas = _FORMULA.findall(xml) if b"f>" in xml else []
    results = {tag: result for tag, result in formulas if not re.search(rb"t=.(str|inline)", tag)}
    # Some libraries store 0 for every formula, and ask to have them calculated on opening.
    is_stale = re.search(rb"fullCalcOnLoad=.[1t]", book) and set(results.values()) <= {b"", b"0"}
    for tag in (tag for tag, result in results.items() if is_stale or not result):
        for letters, row in _REFERENCE.findall(tag):
            column = sum(26**power * (code - 64) for power, code in enumerate(reversed(letters)))
            marks.uncalculated[int(row)].append(column - 1)


def _scan_ods(archive: zipfile.ZipFile, name: str, marks: _Marks) -> None:
    def count(what: bytes, attributes: bytes) -> int:
        found = re.search(what + rb'="(\d+)', attributes)
        return int(found[1]) if found else 1

    _, *parts = re.split(rb'<table:table [^>]*?table:name="([^"]*)"', archive.read("content.xml"))
    titles = (unescape(title.decode()) for title in parts[::2])
    sheets = dict(zip(titles, parts[1::2], strict=True))
    row = 1
    for attributes, cells in _ODS_ROW.findall(sheets.get(name, b"")):
        if re.search(rb'visibility="(collapse|filter)', attributes):
            marks.hidden.append(row)
        column = 0
        for cell in _ODS_CELL.findall(cells) if b"rows-spanned" in cells else ():
            if (height := count(b"rows-spanned", cell)) > 1:
                marks.merged[row].append((column, row + height - 1))
            column += count(b"columns-repeated", cell)
        row += count(b"rows-repeated", attributes)
