"""An .xlsx workbook as rows of cells, with its merged cells and hidden rows."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time
from io import BytesIO
from typing import Any, NamedTuple
from xml.parsers import expat

from yard_env.core.errors import InputError, some, unknown
from yard_io.tables.rows import UNCALCULATED, Row, clean
from yard_io.tables.source import too_large

_ANY_MARK = re.compile(rb"mergeCell|hidden=[\"'][1t]|[<:]f[ >/]")
_LARGEST_GRID = 30_000_000

_MOST_CELLS = 20_000_000


class Marks(NamedTuple):
    """Rows count from 1 and columns from 0."""

    merged: dict[int, list[tuple[int, int]]]
    """For the first row of each range that is merged downwards: its column and its last row."""
    hidden: set[str]
    uncalculated: dict[int, list[int]]


def is_plain(xml: bytes) -> bool:
    """Return whether a sheet has no marks and no error cells, and fits in memory as a full grid."""
    if _ANY_MARK.search(xml) or re.search(rb"t=[\"']e[\"']| r='", xml):
        return False
    columns = {len(letters) for letters in set(re.findall(rb' r="([A-Z]+)', xml))}
    rows = map(int, re.findall(rb'<(?:\w+:)?row [^>]*?\br="(\d+)', xml))
    return 26 ** max(columns, default=1) * max(rows, default=0) <= _LARGEST_GRID


def marks_of(xml: bytes, stale: bool) -> Marks:
    # `stale` says that the workbook asks to be calculated when it is opened.
    scan = _Scan()
    if _ANY_MARK.search(xml):
        parser = expat.ParserCreate()
        parser.StartElementHandler = scan.start
        parser.EndElementHandler = scan.end
        parser.CharacterDataHandler = scan.text
        parser.Parse(xml, True)
    # Some libraries store 0 for every formula, in place of a result.
    unset = {"", "0"} if stale and set(scan.results.values()) <= {"", "0"} else {""}
    for (row, column), result in scan.results.items():
        if result in unset:
            scan.marks.uncalculated[row].append(column)
    return scan.marks


class _Scan:
    def __init__(self) -> None:
        self.marks = Marks(defaultdict(list), set(), defaultdict(list))
        self.results: dict[tuple[int, int], str] = {}
        self._row = 0
        self._column = -1
        self._in_value = self._is_text = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        match tag.rpartition(":")[2]:
            case "row":
                self._row = int(attributes.get("r", self._row + 1))
                self._column = -1
                if attributes.get("hidden") in ("1", "true"):
                    self.marks.hidden.add(f"row {self._row}")
            case "c":
                name = attributes.get("r")
                self._column = coordinate_to_tuple(name)[1] - 1 if name else self._column + 1
                self._is_text = attributes.get("t") in ("str", "inlineStr")
            # A formula whose result is empty text has been calculated.
            case "f" if not self._is_text and self._column >= 0:
                self.results[self._row, self._column] = ""
            case "v":
                self._in_value = True
            case "mergeCell":
                column, first, _, last = range_boundaries(attributes["ref"])
                if column and first and last and last > first:
                    self.marks.merged[first].append((column - 1, last))

    def end(self, tag: str) -> None:
        self._in_value = False
        if tag.rpartition(":")[2] == "row":
            self._column = -1  # Formulas after the rows belong to rules of formatting.

    def text(self, text: str) -> None:
        if self._in_value and (self._row, self._column) in self.results:
            self.results[self._row, self._column] += text


class Sheet(NamedTuple):
    rows: list[Row]
    notices: list[str]


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheets_of(data: bytes, wanted: str | None, limit: int) -> dict[str, Sheet]:
    """Return the visible sheets that hold anything, or else the one that is asked for."""
    try:
        # openpyxl warns of styles and extensions, which do not matter here.
        with zipfile.ZipFile(BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > limit:
                raise too_large("unpacked, the workbook", limit)
            sheets = dict(_read(archive, data, wanted))
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything in the parsers.
        raise InputError(f"is a damaged workbook ({error}); save it again") from error
    return {name: sheet for name, sheet in sheets.items() if sheet.rows}


def _read(archive: zipfile.ZipFile, data: bytes, wanted: str | None) -> Iterator[tuple[str, Sheet]]:
    if not any(name.startswith("xl/") for name in archive.namelist()):
        raise InputError("is an archive, not an .xlsx workbook; unpack it and give the folder")
    sheets = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    if sheets and all(is_plain(archive.read(name)) for name in sheets):
        yield from _read_plain(data, wanted)
        return
    import openpyxl

    book: Any = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)
    if wanted is not None and wanted not in book.sheetnames:
        raise unknown("sheet", wanted, book.sheetnames)
    stale = bool(book.calculation and book.calculation.fullCalcOnLoad)
    for sheet in book.worksheets:
        if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
            marks = marks_of(archive.read(sheet._worksheet_path), stale)
            sheet.reset_dimensions()  # Some programs record a wrong size.
            rows = list(_rows(sheet.title, sheet.iter_rows(values_only=True), marks))
            hidden = [row.place for row in rows if row.place in marks.hidden and any(row.cells)]
            notices = [f"hidden rows are read like the others: {some(hidden)}"] if hidden else []
            yield sheet.title, Sheet(rows, notices)


def _read_plain(data: bytes, wanted: str | None) -> Iterator[tuple[str, Sheet]]:
    """Read a workbook of plain values with calamine, which is several times as fast as openpyxl."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with CalamineWorkbook.from_filelike(BytesIO(data)) as book:
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown("sheet", wanted, book.sheet_names)
        for sheet in book.sheets_metadata:
            is_shown = sheet.visible == SheetVisibleEnum.Visible and wanted is None
            if sheet.typ == SheetTypeEnum.WorkSheet and (sheet.name == wanted or is_shown):
                values = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield sheet.name, Sheet(list(_rows(sheet.name, values, Marks({}, set(), {}))), [])


def _rows(title: str, sheet: Iterable[Sequence[Any]], marks: Marks) -> Iterator[Row]:
    count = 0
    after_content = False
    merged: dict[int, tuple[int, str]] = {}  # For a column: its range's last row, and its value.
    for number, values in enumerate(sheet, 1):
        cells = list(map(_text, values))
        for column in marks.uncalculated.get(number, ()):
            _put(cells, column, UNCALCULATED)
        for column, last in marks.merged.get(number, ()):
            merged[column] = last, cells[column] if column < len(cells) else ""
        # A record that is merged over two rows must not come out twice.
        if merged and any(cells):
            merged = {column: entry for column, entry in merged.items() if entry[0] >= number}
            for column, (_, value) in merged.items():
                _put(cells, column, value)
        count += len(cells) + 1
        if count > _MOST_CELLS:
            raise InputError(f"sheet {title} spans more than {_MOST_CELLS:,} cells")
        if any(cells) or after_content:
            yield Row(f"row {number}", cells)
        after_content = any(cells)


def _put(cells: list[str], column: int, text: str) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


def _text(value: Any) -> str:
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, date):  # A workbook does not tell a date from its midnight.
        return datetime.combine(value, time()).isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, float):
        return f"{value:.12f}"  # Three decimals alone could pass for a thousands separator.
    return "" if value is None else clean(str(value))
