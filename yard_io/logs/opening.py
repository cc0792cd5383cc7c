"""Opens a running block's files, joins the parts of a log, and tells that from its inventory."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from yard_env.core.errors import InputError, counted, natural_key, quoted, some
from yard_env.core.geometry import MAX_FILE_BYTES, MAX_LOG_BYTES
from yard_io.columns.of_log import Kind, kind_of
from yard_io.columns.vocabulary import EITHER, LOG, STOCK, own_events
from yard_io.inventories.draft import label_key
from yard_io.logs.options import FlowOptions
from yard_io.logs.visits import Visit
from yard_io.paths import find_files
from yard_io.tables.content import Headless, content_of, naming, no_table, start_of
from yard_io.tables.header import Vocabulary, plain
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import Row
from yard_io.tables.source import too_large
from yard_io.tables.table import FileTable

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

REPEATED = "another file has it too"

Column = tuple[str, int]
"""A header's plain text, and how many columns before it have the same."""
Entry = TypeVar("Entry")

_ROWS_TO_TELL_THE_KIND = 2000
_SHARE_OF_READING = 0.4
"""Of the time to read a log, what opening its files takes."""


def _records(folder: Path, stem: str, most: int | None = None) -> list[tuple[str, Record]]:
    # A kind of vehicle that never calls has an empty file, or none.
    files = [file for end in (".csv", ".xlsx") if (file := folder / f"{stem}{end}").is_file()]
    if not files:
        return []
    with naming(files[0].name):
        table = content_of(files[0], _VOCABULARY, TableOptions(), [], limit=MAX_LOG_BYTES)
        if isinstance(table, Headless):
            return []
        columns = {name: column for column, name in enumerate(table.header.row.cells) if name}
        columns |= {name: table.header.require(name) for name in _COLUMNS if table.header.has(name)}
        return [
            (f"{files[0].name}, {place}", {name: cells[column] for name, column in columns.items()})
            for place, cells in islice(table.records([table.header.require("id")], []), most)
        ]


def is_conflowgen(folder: Path) -> bool:
    try:
        first = _records(folder, "containers", most=1)
    except InputError:
        return False
    return bool(first) and {"delivered_by", "picked_up_by"} <= first[0][1].keys()


def conflowgen_table(folder: Path, options: TableOptions) -> tuple[FileTable, dict[str, str]]:
    """Return its containers as a log, with their own columns after ours.

    Also the faults, by place.
    """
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
    rows = []
    faults = {}
    for place, record in containers:
        by_ship = [record[way] in _SHIPS for way, _ in _ENDS.values()]
        cells = {"category": _CATEGORIES[by_ship[0], by_ship[1]], "vessel": ""}
        for role, (way, truck_time) in _ENDS.items():
            mode = record[way]
            by_truck = record[way] == "truck"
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


def columns_of(table: FileTable) -> dict[Column, str]:
    """Return a table's headers, under keys that are the same in every file of its form."""
    before: Counter[str] = Counter()
    columns = {}
    for title in table.header.row.cells:
        key = plain(title) or title
        columns[key, before[key]] = title
        before[key] += 1
    return columns


def joined(tables: dict[Path, FileTable], notices: list[str]) -> tuple[Row, Iterator[Row]]:
    """Return one header and all the rows, each with its file in its place.

    The files may order their columns differently, and some may lack columns of the widest.

    Raises:
        InputError: Two files are of different forms.
    """
    columns = {path: columns_of(table) for path, table in tables.items()}
    known = {path: _known(tables[path]) for path in tables}
    widest = max(tables, key=lambda path: len(known[path]))
    for path in tables:
        shared = columns[path].keys() & columns[widest].keys()
        if known[path] - shared or 2 * len(shared) < len(known[widest]):
            raise InputError(
                f"{widest} and {path} are not of one form, so they cannot be one log. One has the "
                f"columns {', '.join(columns[widest].values())[:200]}, and the other "
                f"{', '.join(columns[path].values())[:200]}"
            )
    titles = columns[widest] | {
        key: title for own in columns.values() for key, title in own.items()
    }
    for key, title in titles.items():
        if key in known[widest] and (
            without := [path.name for path in tables if key not in columns[path]]
        ):
            notices.append(
                f"{quoted(title)} is missing from {some(without)}, and counts as blank there"
            )
    are_distinct = len({path.name for path in tables}) == len(tables)

    def rows() -> Iterator[Row]:
        for path, table in tables.items():
            own = list(columns[path])
            name = path.name if are_distinct else str(path)
            order = [own.index(key) if key in own else None for key in titles]
            with naming(name):
                for place, cells in table.rows:
                    if own != list(titles) and cells != table.header.row.cells:
                        padded = cells + [""] * (len(own) - len(cells))
                        cells = [
                            "" if column is None else padded[column] for column in order
                        ] + cells[len(own) :]
                    if cells != table.header.row.cells:
                        yield Row(f"{name}, {place}", cells)

    return Row(f"{widest.name}, {tables[widest].header.row.place}", list(titles.values())), rows()


def _known(table: FileTable) -> set[Column]:
    """Return the columns whose headers suggest a role."""
    keys = list(columns_of(table))
    header = table.header
    return {keys[column] for role in header.matches for column in header.candidates(role)}


def once_each(
    entries: Sequence[Entry], key: Callable[[Entry], tuple[str, Hashable]]
) -> list[Entry]:
    """Drop the entries that an earlier file has too. `key` gives one's file and its content.

    Equal entries within one file are all kept, since a move may be made twice in a minute.
    """
    kept: list[Entry] = []
    most: dict[Hashable, int] = {}
    file = ""
    in_file = dict[Hashable, int]()
    for entry in entries:
        its_file, content = key(entry)
        if its_file != file:
            file = its_file
            in_file = {}
        in_file[content] = count = in_file.get(content, 0) + 1
        if count > most.get(content, 0):
            most[content] = count
            kept.append(entry)
    return kept


def without_outdated(visits: Sequence[Visit]) -> list[Visit]:
    """Drop repeated visits, and those that had not ended when an earlier file was exported."""

    def stay(visit: Visit) -> Hashable:
        return visit.name or (visit.group, visit.length), str(visit.arrival)

    ended = defaultdict(set)
    for visit in visits:
        if visit.name and visit.knows("departure"):
            ended[stay(visit)].add(visit.file)
    current = [
        visit
        for visit in visits
        if visit.fault or visit.knows("departure") or not ended[stay(visit)] - {visit.file}
    ]
    return once_each(
        current, lambda visit: (visit.file, (stay(visit), str(visit.departure), visit.fault))
    )


class Opened(NamedTuple):
    """Its header has the roles of both kinds. A ConFlowGen export has no content."""

    source: str
    """What messages call it."""
    paths: Sequence[Path]
    content: FileTable | Headless | None
    kind: Kind
    notices: list[str]
    stock: "Opened | None" = None
    """For the record of live advice, the inventory that its moves start from."""


def files_in(paths: Sequence[Path]) -> list[Path]:
    """Return each file once, with a folder's files in its place."""
    return list({path.resolve(): path for path in find_files(paths, is_conflowgen)}.values())


def open_each(paths: Sequence[Path], options: FlowOptions) -> list[Opened]:
    files = files_in(paths)
    opened = []
    if (
        len(files) > 2
        and sum(file.stat().st_size for file in files if file.is_file()) > MAX_LOG_BYTES
    ):
        raise too_large(f"with its {len(files)} files together, the log", MAX_LOG_BYTES)
    for done, path in enumerate(files):
        options.progress(_SHARE_OF_READING * done / len(files), path.name)
        opened.append(open_file(path, options))
    options.progress(_SHARE_OF_READING, "finding the columns")
    return opened


def open_file(path: Path, options: FlowOptions) -> Opened:
    if path.is_dir():
        return Opened(str(path), [path], None, Kind.LOG, [])
    notices: list[str] = []
    loose = replace(options, optional_roles=EITHER.mapping(options.columns))
    with naming(path):
        is_large = path.is_file() and path.stat().st_size > MAX_FILE_BYTES
        start = start_of(path, EITHER, loose, MAX_LOG_BYTES) if is_large else None
        if start is not None and _with_kind(start, options)[1] is Kind.INVENTORY:
            raise too_large("for an inventory, the file", MAX_FILE_BYTES)
        content = content_of(path, EITHER, loose, notices, limit=MAX_LOG_BYTES, by_times=True)
        if isinstance(content, FileTable) and _is_record(content):
            moves, stock = _split_record(content, loose)
            opening = Opened(str(path), [path], stock, Kind.INVENTORY, [])
            if not moves.rows:
                return opening
            return Opened(
                str(path), [path], moves, Kind.LOG, notices, opening if stock.rows else None
            )
        return Opened(str(path), [path], *_with_kind(content, options), notices)


def _is_record(table: FileTable) -> bool:
    return table.header.has("event", "basis", "block_bays")


def _split_record(table: FileTable, options: FlowOptions) -> tuple[FileTable, FileTable]:
    """Return the moves and the opening stock of a record, each with the columns that it fills."""
    header = table.header
    action = table.header.require("event")
    moves = list[Row]()
    stock = list[Row]()
    for place, cells in table.rows:
        row = Row(place, cells + [""] * (len(header.row.cells) - len(cells)))
        (stock if plain(row.cells[action]) == STOCK else moves).append(row)

    def narrowed(rows: list[Row], others: Collection[int]) -> FileTable:
        columns = [
            column
            for column in range(len(header.row.cells))
            if column not in others and any(row.cells[column] for row in rows)
        ]
        titles, *body = (
            Row(place, [cells[column] for column in columns])
            for place, cells in (header.row, *rows)
        )
        mapping = EITHER.mapping(options.columns)
        return FileTable(EITHER.header(titles, mapping, options.optional_roles), body)

    return narrowed(moves, ()), narrowed(stock, [action])


def _with_kind(
    content: FileTable | Headless, options: FlowOptions
) -> tuple[FileTable | Headless, Kind]:
    if isinstance(content, Headless):
        return content, Kind.INVENTORY
    if _is_record(content):
        return content, Kind.LOG
    rows = iter(content.rows)
    first = list(islice(rows, _ROWS_TO_TELL_THE_KIND))
    kind = kind_of(FileTable(content.header, first), own_events(options.events))
    return FileTable(content.header, chain(first, rows)), kind


def tell_apart(files: Sequence[Opened]) -> tuple[list[Opened], Opened | None]:
    """Return the files of the log, and the inventory if there is one among several files."""
    surest = max(files, key=lambda file: file.kind)
    if len(files) == 2 and surest.kind is Kind.INVENTORY:
        return [files[0]], files[1]
    others = [
        file
        for file in files
        if file is not surest and file.kind is not Kind.LOG and not _are_alike(file, surest)
    ]
    if len(others) > 1:
        raise InputError(
            f"{others[0].source} and {others[1].source} are not of the form of {surest.source}. "
            "Give the files of one log, and at most one inventory"
        )
    inventory = others[0] if others else None
    return [file for file in files if file is not inventory], inventory


def _are_alike(file: Opened, other: Opened) -> bool:
    if not (isinstance(file.content, FileTable) and isinstance(other.content, FileTable)):
        return False
    return columns_of(file.content).keys() == columns_of(other.content).keys()


def as_one(files: Sequence[Opened], given: Sequence[Path]) -> Opened:
    """Join the files of a log. Their order makes no difference."""
    if len(files) == 1:
        return files[0]
    files = sorted(files, key=lambda file: natural_key(file.source))
    tables = {}
    for file in files:
        with naming(file.source):
            if file.content is None:
                raise InputError("a ConFlowGen export cannot be joined to other files")
            if isinstance(file.content, Headless):
                raise no_table(file.content, f"of the log's other files, such as {files[0].source}")
        tables[file.paths[0]] = file.content
    notices = list(dict.fromkeys(notice for file in files for notice in file.notices))
    titles, rows = joined(tables, notices)
    folders = [path for path in given if all(path in file.parents for file in tables)]
    more = counted(len(files) - 1, "more file")
    source = str(folders[0]) if folders else f"{files[0].source} and {more}"
    table = FileTable(EITHER.header(titles, {}), rows)
    return Opened(source, list(tables), table, Kind.LOG, notices, files[0].stock)
