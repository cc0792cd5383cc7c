"""A table of the best known costs for benchmark files."""

from pathlib import Path

from yard_env.core.errors import InputError, quoted
from yard_io.notices import naming
from yard_io.tables.header import Vocabulary
from yard_io.tables.rows import number, require_whole, whole
from yard_io.tables.simple import SimpleTable

_HEADERS = Vocabulary.of(
    {
        "file": "file instance",
        "best_known": "bestknown optimum lowerbound",
        "bay": "bay",
        "tiers": "tiers",
    },
    filler="name id no",
)


class BestKnown:
    """Columns `file` and `best_known`, and optionally `bay` and `tiers`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values: dict[tuple[str, str], tuple[float, int | None]] = {}
        with naming(path):
            table = SimpleTable.read(path, _HEADERS, "file")
            for place, cells in table.records("file", "best_known"):
                key = Path(cells["file"]).as_posix(), cells.get("bay", "1")
                if key in self._values:
                    raise InputError(f"{place}: {key[0]} is listed twice")
                tiers = None
                if "tiers" in cells:
                    tiers = require_whole(cells["tiers"], "height limit", place)
                self._values[key] = _cost(cells["best_known"], place), tiers
        self.column = table.columns["best_known"].title
        self.reading = table.statement("best_known")

    def of(self, source: str, tiers: int, bay: str = "1") -> float | None:
        # An entry's file may name as many of the source's folders as it needs to.
        parts = Path(source).parts
        for start in range(len(parts)):
            entry = self._values.get((Path(*parts[start:]).as_posix(), bay))
            if entry is None:
                continue
            if entry[1] not in (None, tiers):
                raise InputError(
                    f"{self._path}: its value for {source} is for a limit of {entry[1]} "
                    f"tiers, but that file is read with {tiers} tiers"
                )
            return entry[0]
        return None


def _cost(cell: str, place: str) -> float:
    readings = (whole(cell), number(cell, "point"), number(cell, "comma"))
    value = next((reading for reading in readings if reading is not None), -1)
    if value < 0:
        raise InputError(f"{place}: the value is {quoted(cell)}; it must be a number, 0 or more")
    return value if isinstance(value, int) else float(value)
