"""Several files of one form, such as a year's weekly exports, as one log."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from yard_env.errors import InputError
from yard_env.files.logs.visits import Visit
from yard_env.files.tables.content import naming
from yard_env.files.tables.faults import quoted, some
from yard_env.files.tables.names import plain
from yard_env.files.tables.rows import Row
from yard_env.files.tables.table import FileTable

REPEATED = "another file has it too"

Column = tuple[str, int]
"""A header's plain text, and how many columns before it have the same."""
Entry = TypeVar("Entry")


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
        if key in known[widest] and (without := [p.name for p in tables if key not in columns[p]]):
            notices.append(
                f"{quoted(title)} is missing from {some(without)}, and counts as blank there"
            )
    are_distinct = len({path.name for path in tables}) == len(tables)

    def rows() -> Iterator[Row]:
        for path, table in tables.items():
            own, name = list(columns[path]), path.name if are_distinct else str(path)
            order = [own.index(key) if key in own else None for key in titles]
            with naming(name):
                for place, cells in table.rows:
                    if own != list(titles) and cells != table.header.row.cells:
                        padded = cells + [""] * (len(own) - len(cells))
                        cells = ["" if at is None else padded[at] for at in order] + cells[
                            len(own) :
                        ]
                    if cells != table.header.row.cells:
                        yield Row(f"{name}, {place}", cells)

    return Row(f"{widest.name}, {tables[widest].header.row.place}", list(titles.values())), rows()


def _known(table: FileTable) -> set[Column]:
    """Return the columns whose headers suggest a role."""
    keys, header = list(columns_of(table)), table.header
    return {keys[at] for role in header.matches for at in header.candidates(role)}


def once_each(
    entries: Sequence[Entry], key: Callable[[Entry], tuple[str, Hashable]]
) -> list[Entry]:
    """Drop the entries that an earlier file has too. `key` gives one's file and its content.

    Equal entries within one file are all kept, since a move may be made twice in a minute.
    """
    kept: list[Entry] = []
    most: dict[Hashable, int] = {}
    file, in_file = "", dict[Hashable, int]()
    for entry in entries:
        its_file, content = key(entry)
        if its_file != file:
            file, in_file = its_file, {}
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
    return once_each(current, lambda one: (one.file, (stay(one), str(one.departure), one.fault)))
