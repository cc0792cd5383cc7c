"""A ConFlowGen export: a folder whose containers name their vehicles, which have the times."""

from pathlib import Path

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_LOG_BYTES
from yard_io.inventories.labels import label_key
from yard_io.notices import naming
from yard_io.tables.content import content_of
from yard_io.tables.header import Vocabulary
from yard_io.tables.options import TableOptions
from yard_io.tables.table import Table
from yard_io.tables.values import Values, zipped

DERIVED = {
    "arrival": "time of the delivering vehicle",
    "departure": "time of the collecting vehicle",
    "vessel": "delivering vehicle",
    "category": "category",
}
"""For some roles, the title of the column that we add."""
_ENDS = {"arrival": ("delivered_by", "delivery"), "departure": ("picked_up_by", "pickup")}
_MODES = "truck", "feeder", "deep_sea_vessel", "train", "barge"
_SHIPS = "feeder", "deep_sea_vessel"
_CATEGORIES = [["domestic", "export"], ["import", "transshipment"]]
"""By whether a ship brings the container, and whether one fetches it."""
_HEADERS = Vocabulary.of(
    {"id": "id", "other": "deliveredby realizedarrival realizedcontainerpickuptime"}
)


def _table(folder: Path, stem: str) -> Table | None:
    # A kind of vehicle that never calls has an empty file, or none.
    files = [folder / f"{stem}{suffix}" for suffix in (".csv", ".xlsx", ".xls")]
    for file in filter(Path.is_file, files):
        with naming(file.name):
            table = content_of(file, _HEADERS, TableOptions(), limit=MAX_LOG_BYTES)
        if isinstance(table, Table):
            table.places = f"{file.name}, " + table.places
            return table
    return None


def _cells(table: Table, title: str) -> Values[str]:
    if title not in table.titles:
        return Values.same("", table.size)
    return table.columns[table.titles.index(title)].cells


def is_conflowgen(folder: Path) -> bool:
    try:
        table = _table(folder, "containers")
    except InputError:
        return False
    return table is not None and {"id", "delivered_by", "picked_up_by"} <= set(table.titles)


def conflowgen_table(folder: Path) -> tuple[Table, dict[str, str]]:
    """Return its containers as a log, with their own columns last, and the faults by place."""
    if not (is_conflowgen(folder) and (table := _table(folder, "containers"))):
        raise InputError(
            "is a folder, but not a ConFlowGen export: it has no containers.csv with the "
            "columns delivered_by and picked_up_by"
        )
    fleets = {mode: fleet for mode in _MODES if (fleet := _table(folder, f"{mode}s"))}
    derived = {}
    faults = {}
    for role, (way, act) in _ENDS.items():
        times = {}
        for mode, fleet in fleets.items():
            title = f"realized_container_{act}_time" if mode == "truck" else "realized_arrival"
            for number, time in zip(_cells(fleet, "id"), _cells(fleet, title), strict=True):
                times[mode, label_key(number)] = time
        named = zipped(*(_cells(table, way + end) for end in ("", "_truck", "_vehicle")))
        vehicles = named.map(_vehicle)
        derived[role] = Values.of(times.get(vehicle, "") for vehicle in vehicles)
        for place, time, (mode, number) in zip(table.places, derived[role], vehicles, strict=True):
            if not time and (number or role == "arrival"):
                faults[place] = f"the export has no time for {mode} {number}"
        if role == "arrival":
            derived["vessel"] = vehicles.map(
                lambda vehicle: "" if vehicle[0] == "truck" else " ".join(vehicle)
            )
    modes = zipped(*(_cells(table, way) for way, _ in _ENDS.values()))
    derived["category"] = modes.map(lambda pair: _CATEGORIES[pair[0] in _SHIPS][pair[1] in _SHIPS])
    ours = [(title, derived[role]) for role, title in DERIVED.items()]
    table.notices.source = str(folder)
    theirs = [(column.title, column.raw) for column in table.columns]
    return table.with_columns(ours + theirs), faults


def _vehicle(cells: tuple[str, ...]) -> tuple[str, str]:
    mode, truck, other = cells
    return mode, label_key(truck if mode == "truck" else other)
