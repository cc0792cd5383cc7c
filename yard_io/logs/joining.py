"""The files of one log as one table, in which a row that two of them share counts once."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from yard_env.core.arrays import Ints, Mask
from yard_env.core.errors import InputError, quoted, some
from yard_io.columns.visits import Visits
from yard_io.columns.vocabulary import EITHER
from yard_io.notices import Notices
from yard_io.tables.column import Column
from yard_io.tables.header import plain
from yard_io.tables.table import Table
from yard_io.tables.values import Values

REPEATED = "another file has it too"


def columns_of(table: Table) -> dict[tuple[str, int], Column]:
    """Return a table's columns, under keys that are the same in every file of its form."""
    names = [plain(title) or title for title in table.titles]
    return {
        (name, names[:index].count(name)): table.columns[index] for index, name in enumerate(names)
    }


def joined(tables: Sequence[Table], notices: Notices) -> Table:
    """Return all the rows, each with its file in its place.

    The files may order their columns differently, and some may lack columns of the widest.

    Raises:
        InputError: Two files are of different forms.
    """
    # A file may repeat its own header, which the joined table would not know.
    tables = list(map(_without_its_header, tables))
    paths = [Path(table.notices.source) for table in tables]
    columns = list(map(columns_of, tables))
    known = [
        {key for key, column in own.items() if EITHER.named_by(column.title)} for own in columns
    ]
    widest = max(range(len(tables)), key=lambda file: len(known[file]))
    for file, table in enumerate(tables):
        shared = columns[file].keys() & columns[widest].keys()
        if known[file] - shared or 2 * len(shared) < len(known[widest]):
            raise InputError(
                f"{paths[widest]} and {paths[file]} are not of one form, so they cannot be one "
                f"log. One has the columns {tables[widest].listed[:200]}, and the other "
                f"{table.listed[:200]}"
            )
    notices.add(*dict.fromkeys(chain(*(table.notices.assumed for table in tables))))
    whole: list[Column] = []
    for key in dict.fromkeys(chain(columns[widest], *columns)):
        title = next(own[key].title for own in (columns[widest], *columns) if key in own)
        parts = (
            own[key].raw if key in own else [""] * table.size
            for own, table in zip(columns, tables, strict=True)
        )
        whole.append(Column(title, Values.of(chain(*parts)), len(whole)))
        without = [path.name for path, own in zip(paths, columns, strict=True) if key not in own]
        if without and key in known[widest]:
            notices.add(
                f"{quoted(title)} is missing from {some(without)}, and counts as blank there"
            )
    are_distinct = len({path.name for path in paths}) == len(paths)
    names = [path.name if are_distinct else str(path) for path in paths]
    places = [f"{name}, " + table.places for name, table in zip(names, tables, strict=True)]
    return Table(
        f"{names[widest]}, {tables[widest].place}",
        whole,
        np.concatenate(places),
        np.concatenate([table.is_too_wide for table in tables]),
        np.repeat(np.arange(len(tables)), [table.size for table in tables]),
        notices,
    )


def _without_its_header(table: Table) -> Table:
    is_title = [column.raw.among([column.title]) for column in table.columns]
    return table.take(~np.all(is_title, axis=0))


def is_repeated(files: Ints, *contents: Iterable[Hashable]) -> Mask:
    """Return which rows an earlier file has too.

    Equal rows within one file all count, since a move may be made twice in a minute.
    """
    repeated = np.zeros(len(files), bool)
    most: Counter[Hashable] = Counter()
    in_file: Counter[Hashable] = Counter()
    last = 0
    rows = zip(files.tolist(), zip(*contents, strict=True), strict=True) if files.any() else ()
    for row, (file, content) in enumerate(rows):
        if file != last:
            most.update({key: max(count - most[key], 0) for key, count in in_file.items()})
            in_file.clear()
            last = file
        in_file[content] += 1
        repeated[row] = in_file[content] <= most[content]
    return repeated


def is_outdated(visits: Visits) -> Mask:
    """Return which visits are repeated, or had not ended when an earlier file was exported."""
    if not visits.file.any():
        return np.zeros(len(visits), bool)
    facts = zip(visits.name, visits.group, visits.length.tolist(), strict=True)
    names = (name or (group, length) for name, group, length in facts)
    stays = list(zip(names, map(str, visits.arrival), strict=True))
    has_left = visits.knows("departure")
    ended = {
        stays[row]: visits.file[row] for row in np.flatnonzero(has_left & visits.knows("name"))
    }
    is_open = ~has_left & (visits.fault == "")
    has_ended_elsewhere = [
        ended.get(stay, file) != file for stay, file in zip(stays, visits.file, strict=True)
    ]
    outdated: Mask = is_open & has_ended_elsewhere
    return outdated | is_repeated(visits.file, stays, map(str, visits.departure), visits.fault)
