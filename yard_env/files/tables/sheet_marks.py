"""What openpyxl's fast reader leaves out of a sheet: merges, hidden rows and empty formulas."""

import re
from collections import defaultdict
from typing import NamedTuple
from xml.parsers import expat

_ANY_MARK = re.compile(rb"mergeCell|hidden=[\"'][1t]|[<:]f[ >/]")
_LARGEST_GRID = 30_000_000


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
    """`stale` says that the workbook asks to be calculated when it is opened."""
    scan = _Scan()
    if _ANY_MARK.search(xml):
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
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
        self._row, self._column = 0, -1
        self._in_value = self._is_text = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        match tag.rpartition(":")[2]:
            case "row":
                self._row, self._column = int(attributes.get("r", self._row + 1)), -1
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
