"""A table of the best known relocations for benchmark files."""

from pathlib import Path

from yard_env.errors import InputError
from yard_env.files.numbers import require_whole
from yard_env.files.options import ReadOptions
from yard_env.files.reader import content_of, naming
from yard_env.files.table import Table
from yard_env.relocation.bay import Bay


class BestKnown:
    """Columns `file` and `best_known`, and optionally `bay` and `tiers`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values: dict[tuple[str, str], tuple[int, int | None]] = {}
        with naming(path):
            table = content_of(path, ReadOptions(), [])
            if not isinstance(table, Table):
                raise InputError("expected a table with the columns file and best_known")
            roles, names = table.header.roles, [name.lower() for name in table.header.row.cells]
            needed = table.header.require("file"), table.header.require("best_known")
            for place, cells in table.body(needed, []):
                key = (
                    Path(cells[roles["file"]]).as_posix(),
                    cells[roles["bay"]] if "bay" in roles else "1",
                )
                if key in self._values:
                    raise InputError(f"{place}: {key[0]} is listed twice")
                limit = cells[names.index("tiers")] if "tiers" in names else ""
                tiers = require_whole(limit, "height limit", place) if limit else None
                self._values[key] = require_whole(cells[roles["best_known"]], "value", place), tiers
            if not self._values:
                raise InputError("the header has no values under it")

    def of(self, bay: Bay) -> int | None:
        """An entry's file may name as many of the bay's folders as it needs to."""
        parts = Path(bay.source).parts
        for start in range(len(parts)):
            entry = self._values.get((Path(*parts[start:]).as_posix(), bay.name))
            if entry is None:
                continue
            if entry[1] not in (None, bay.tiers):
                raise InputError(
                    f"{self._path}: its value for {bay.source} holds for {entry[1]} tiers, and the "
                    f"bay is read with {bay.tiers}"
                )
            return entry[0]
        return None
