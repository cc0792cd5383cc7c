"""`where=` and `only=`: the rows of a log that the user wants."""

from collections import defaultdict

from yard_env.core.arrays import Mask
from yard_env.core.errors import InputError, counted, quoted, unknown, unsettled
from yard_env.core.reading import Pairs
from yard_io.columns.meanings import Meanings
from yard_io.columns.vocabulary import IMPORT, category_of
from yard_io.tables.column import Column
from yard_io.tables.header import columns_named
from yard_io.tables.options import pairs_in
from yard_io.tables.rows import whole
from yard_io.tables.values import Values

_MOST_VALUES = 12


def conditions_in(where: Pairs | None) -> list[tuple[str, str]]:
    return [] if where is None else pairs_in("where", where, "Status:L,Line:AAA", blanks=True)


def select_rows(meanings: Meanings, where: Pairs | None, only: str | None, by_event: bool) -> None:
    """Keep the rows that the filters choose. One with no column, or no row, is an error."""
    wanted: dict[int, dict[str, str]] = defaultdict(dict)
    for name, value in conditions_in(where):
        wanted[_column_named(meanings, name)][_key(value)] = value
    for index, values in wanted.items():
        column = meanings.table.columns[index]
        meanings.filters.append(column.title)
        cells = _values(meanings, column, by_event and "" not in values)
        keys = cells.map(_key)
        absent = [quoted(value) for key, value in values.items() if key not in keys.distinct]
        if len(absent) == len(values):
            among = " in the rows that are left" if len(wanted) > 1 else ""
            raise InputError(
                f"where= leaves no row: {column.shown} is never {' or '.join(absent)}{among}; it "
                f"holds {_listed(cells)}"
            )
        if absent:
            meanings.notices.add(
                f"where= asks for {', '.join(absent)}, which {column.shown} never is"
            )
        _keep(meanings, keys.among(values), "where=", by_event)
    if only is not None:
        _keep_imports(meanings, by_event)


def _keep_imports(meanings: Meanings, by_event: bool) -> None:
    if (column := meanings.column("category")) is None:
        raise unsettled(
            "only=imports cannot be applied, because no column holds categories such as "
            "Import and Export. Name it with columns=category:NAME, or choose rows with "
            "where=NAME:VALUE",
            {"only": None},
        )
    cells = _values(meanings, column, by_event)
    categories = cells.map(category_of)
    if IMPORT not in categories.distinct:
        raise InputError(
            f"only=imports leaves no row: {column.shown} holds {_listed(cells)}. If one of these "
            f"means an import, set where={column.title}:VALUE in its place"
        )
    if strange := cells.take(~categories.mask()):
        meanings.notices.add(
            f"only=imports also leaves out {counted(len(strange), 'row')} whose category is not "
            f"known: {_listed(strange)}; to choose by your own words, set "
            f"where={column.title}:VALUE"
        )
    _keep(meanings, categories.among([IMPORT]), "only=imports", by_event)


def _column_named(meanings: Meanings, name: str) -> int:
    """Find a column by its header, or else by its role."""
    titles = meanings.table.titles
    of_role = meanings.roles.get(name.lower()) or meanings.named(name.lower())
    indices = columns_named(titles, name) or [column.index for column in of_role[:1]]
    if not indices:
        raise InputError(
            f"where= cannot be applied: {unknown('column', name, filter(None, titles))}"
        )
    if len(indices) > 1:
        raise InputError(f"where= names {quoted(name)}, but two columns have that name; rename one")
    return indices[0]


def _key(value: str) -> str:
    number = whole(value)
    return " ".join(value.casefold().split()) if number is None else str(number)


def _values(meanings: Meanings, column: Column, inherit: bool) -> Values[str]:
    """With `inherit`, give a blank what its container's row above it has, or else that below."""
    if not (inherit and "" in column.cells.distinct and "container" in meanings.roles):
        return column.cells
    cells = list(column.cells)
    names = list(meanings.cells("container"))
    for order in (range(len(names)), reversed(range(len(names)))):
        last: dict[str, str] = {}
        for index in order:
            cells[index] = last[names[index]] = cells[index] or last.get(names[index], "")
    return Values.of(cells)


def _keep(meanings: Meanings, passes: Mask, setting: str, by_event: bool) -> None:
    names = meanings.cells("container").array()
    if by_event and (split := set(names[passes]) & set(names[~passes])):
        meanings.notices.add(
            f"{setting} keeps some events and leaves out others of "
            f"{counted(len(split), 'container')}, such as {min(split)}; one that loses its "
            "arrival is opening stock, and one that loses its pickup stays"
        )
    meanings.notices.leave_out((~passes).sum(), f"not chosen by {setting}")
    meanings.use(meanings.table.take(passes))


def _listed(cells: Values[str]) -> str:
    values = [quoted(cell) if cell else "blanks" for cell, _ in cells.counts().most_common()]
    listed = ", ".join(values[:_MOST_VALUES])
    return f"{listed} and others" if len(values) > _MOST_VALUES else listed
