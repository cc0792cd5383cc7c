"""A table of the best known costs for benchmark files."""

from pathlib import Path

from yard_env.core.errors import InputError, quoted
from yard_io.tables.content import naming, table_in
from yard_io.tables.header import Vocabulary
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import number, require_whole, whole

_HEADERS = Vocabulary(
    {
        "file": "file filename instance",
        "best_known": "bestknown optimum lowerbound",
        "bay": "bay bayid",
        "tiers": "tiers",
    },
    synonyms={},
)


class BestKnown:
    """Columns `file` and `best_known`, and optionally `bay` and `tiers`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values: dict[tuple[str, str], tuple[float, int | None]] = {}
        with naming(path):
            table = table_in(path, _HEADERS, TableOptions(), [], "file and best_known")
            header = table.header
            file = header.require("file")
            value = header.require("best_known")
            bay = header.column("bay")
            limit = header.column("tiers")
            self.column = header.name("best_known")
            for place, cells in table.records((file, value), []):
                key = Path(cells[file]).as_posix(), "1" if bay is None else cells[bay]
                if key in self._values:
                    raise InputError(f"{place}: {key[0]} is listed twice")
                stated = "" if limit is None else cells[limit]
                tiers = require_whole(stated, "height limit", place) if stated else None
                self._values[key] = _cost(cells[value], place), tiers
            if not self._values:
                raise InputError("the header has no values under it")
        roles = "file", "best_known", "bay", "tiers"
        self.reading = table.reading("best_known", path, roles, len(self._values))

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
