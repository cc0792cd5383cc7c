"""The folder that ConFlowGen exports: containers, and the vehicles that bring and fetch them."""

from itertools import islice
from pathlib import Path

from yard_env.errors import InputError
from yard_env.files.columns.headers import LOG
from yard_env.files.formats.stack_labels import label_key
from yard_env.files.tables.content import Headless, content_of, naming
from yard_env.files.tables.header import Vocabulary
from yard_env.files.tables.options import TableOptions
from yard_env.files.tables.rows import Row
from yard_env.files.tables.table import FileTable
from yard_env.limits import MAX_LOG_BYTES

_FILES = {
    "truck": "trucks",
    "feeder": "feeders",
    "deep_sea_vessel": "deep_sea_vessels",
    "train": "trains",
    "barge": "barges",
}
_SHIPS = ("feeder", "deep_sea_vessel")
_COLUMNS = (
    *("id", "length", "delivered_by", "picked_up_by", "delivered_by_vehicle", "delivered_by_truck"),
    *("picked_up_by_vehicle", "picked_up_by_truck", "realized_arrival"),
    *("realized_container_pickup_time", "realized_container_delivery_time"),
)
_VOCABULARY = Vocabulary({name: name.replace("_", "") for name in _COLUMNS}, {})
_ENDS = {
    "arrival": ("delivered_by", "realized_container_delivery_time"),
    "departure": ("picked_up_by", "realized_container_pickup_time"),
}
_CATEGORIES = {
    (True, False): "import",
    (False, True): "export",
    (True, True): "transshipment",
    (False, False): "domestic",
}
"""By whether a ship brings the container, and whether one fetches it."""
_DERIVED = {
    "arrival": "time of the delivering vehicle",
    "departure": "time of the collecting vehicle",
    "vessel": "delivering vehicle",
    "category": "category",
}

Record = dict[str, str]


def _records(folder: Path, stem: str, most: int | None = None) -> list[tuple[str, Record]]:
    """A kind of vehicle that never calls has an empty file, or none."""
    files = [file for end in (".csv", ".xlsx") if (file := folder / f"{stem}{end}").is_file()]
    if not files:
        return []
    with naming(files[0].name):
        table = content_of(files[0], _VOCABULARY, TableOptions(), [], limit=MAX_LOG_BYTES)
        if isinstance(table, Headless):
            return []
        columns = {name: at for at, name in enumerate(table.header.row.cells) if name}
        columns |= {name: table.header.require(name) for name in _COLUMNS if table.header.has(name)}
        return [
            (f"{files[0].name}, {place}", {name: cells[at] for name, at in columns.items()})
            for place, cells in islice(table.records([table.header.require("id")], []), most)
        ]


def is_conflowgen(folder: Path) -> bool:
    try:
        first = _records(folder, "containers", most=1)
    except InputError:
        return False
    return bool(first) and {"delivered_by", "picked_up_by"} <= first[0][1].keys()


def conflowgen_table(folder: Path, options: TableOptions) -> tuple[FileTable, dict[str, str]]:
    """Its containers as a log, with their own columns after ours. Also the faults, by place."""
    if not is_conflowgen(folder):
        raise InputError(
            "is a folder, but not a ConFlowGen export: it has no containers.csv with the "
            "columns delivered_by and picked_up_by"
        )
    containers = _records(folder, "containers")
    vehicles = {
        (mode, label_key(record["id"])): record
        for mode, stem in _FILES.items()
        for _, record in _records(folder, stem)
    }
    rows, faults = [], {}
    for place, record in containers:
        by_ship = [record[way] in _SHIPS for way, _ in _ENDS.values()]
        cells = {"category": _CATEGORIES[by_ship[0], by_ship[1]], "vessel": ""}
        for role, (way, truck_time) in _ENDS.items():
            mode, by_truck = record[way], record[way] == "truck"
            number = label_key(record.get(f"{way}_truck" if by_truck else f"{way}_vehicle", ""))
            vehicle = vehicles.get((mode, number), {})
            cells[role] = vehicle.get(truck_time if by_truck else "realized_arrival", "")
            if not cells[role] and (number or role == "arrival"):
                faults[place] = f"the export has no time for {mode} {number}"
            if role == "arrival" and not by_truck:
                cells["vessel"] = f"{mode} {number}"
        rows.append(Row(place, [*(cells[role] for role in _DERIVED), *record.values()]))
    mapping = LOG.mapping({"container": "id", **_DERIVED}) | LOG.mapping(options.columns)
    titles = Row("containers.csv", [*_DERIVED.values(), *containers[0][1]])
    return FileTable(LOG.header(titles, mapping, options.optional_roles), rows), faults
