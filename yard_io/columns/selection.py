"""`where=` and `only=`: the rows of a log that the user wants."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from yard_env.core.errors import InputError, counted, quoted, unknown, unsettled
from yard_env.core.reading import Pairs
from yard_io.columns.meanings import Meanings
from yard_io.columns.vocabulary import IMPORT, category_of
from yard_io.tables.header import columns_named
from yard_io.tables.options import pairs_in
from yard_io.tables.rows import whole
from yard_io.tables.times import time_cells

_MOST_VALUES = 12


def conditions_in(where: Pairs | None) -> list[tuple[str, str]]:
    return [] if where is None else pairs_in("where", where, "Status:L,Line:AAA", blanks=True)


def select_rows(
    meanings: Meanings, where: Pairs | None, only: str | None, by_event: bool, notices: list[str]
) -> None:
    """Keep the rows that the filters choose. One with no column, or no row, is an error."""
    wanted: dict[int, dict[str, str]] = defaultdict(dict)
    for name, value in conditions_in(where):
        wanted[_column_named(meanings, name)][_key(value)] = value
    meanings.filters += wanted
    for column, values in wanted.items():
        cells = _values(meanings, column, by_event and "" not in values)
        title = meanings.title(column)
        keys = {cell: _key(cell) for cell in set(cells)}
        absent = [quoted(value) for key, value in values.items() if key not in keys.values()]
        if len(absent) == len(values):
            among = " in the rows that are left" if len(wanted) > 1 else ""
            raise InputError(
                f"where= leaves no row: {quoted(title)} is never {' or '.join(absent)}"
                f"{among}; it holds {_listed(cells)}"
            )
        if absent:
            notices.append(f"where= asks for {', '.join(absent)}, which {quoted(title)} never is")
        _keep(meanings, [keys[cell] in values for cell in cells], "where=", by_event, notices)
    if only is not None:
        _keep_imports(meanings, by_event, notices)


def _keep_imports(meanings: Meanings, by_event: bool, notices: list[str]) -> None:
    column = meanings.column("category")
    if column is None:
        raise unsettled(
            "only=imports cannot be applied, because no column holds categories such as "
            "Import and Export. Name it with columns=category:NAME, or choose rows with "
            "where=NAME:VALUE",
            {"only": ""},
        )
    cells = _values(meanings, column, by_event)
    title = meanings.title(column)
    meaning = {cell: category_of(cell) for cell in set(cells)}
    if IMPORT not in meaning.values():
        raise InputError(
            f"only=imports leaves no row: {quoted(title)} holds {_listed(cells)}. If one of these "
            f"means an import, set where={title}:VALUE in its place"
        )
    if strange := [cell for cell in cells if meaning[cell] is None]:
        notices.append(
            f"only=imports also leaves out {counted(len(strange), 'row')} whose category is not "
            f"known: {_listed(strange)}; to choose by your own words, set where={title}:VALUE"
        )
    _keep(meanings, [meaning[cell] == IMPORT for cell in cells], "only=imports", by_event, notices)


def _column_named(meanings: Meanings, name: str) -> int:
    # By its header, or else by its role.
    titles = meanings.header.row.cells
    role = name.lower()
    columns = columns_named(titles, name) or [*meanings.used([role])][:1]
    columns = columns or meanings.header.candidates(role)[:1]
    if not columns:
        raise InputError(
            f"where= cannot be applied: {unknown('column', name, filter(None, titles))}"
        )
    if len(columns) > 1:
        raise InputError(f"where= names {quoted(name)}, but two columns have that name; rename one")
    return columns[0]


def _key(value: str) -> str:
    number = whole(value)
    return " ".join(value.casefold().split()) if number is None else str(number)


def _values(meanings: Meanings, column: int, inherit: bool) -> list[str]:
    # With `inherit`, a blank takes what its container's row above it has, or else that below.
    cells = time_cells(meanings.rows, column)
    names = meanings.cells("container") if inherit and "" in cells else []
    for order in (range(len(names)), reversed(range(len(names)))):
        last: dict[str, str] = {}
        for index in order:
            cells[index] = last[names[index]] = cells[index] or last.get(names[index], "")
    return cells


def _keep(
    meanings: Meanings, passes: Sequence[bool], setting: str, by_event: bool, notices: list[str]
) -> None:
    if by_event:
        names = list(zip(meanings.cells("container"), passes, strict=True))
        if split := {name for name, ok in names if ok} & {name for name, ok in names if not ok}:
            notices.append(
                f"{setting} keeps some events and leaves out others of "
                f"{counted(len(split), 'container')}, such as {min(split)}; one that loses its "
                "arrival is opening stock, and one that loses its pickup stays"
            )
    rows = [row for row, ok in zip(meanings.rows, passes, strict=True) if ok]
    meanings.keep(rows, f"not chosen by {setting}")


def _listed(cells: Iterable[str]) -> str:
    values = [quoted(cell) if cell else "blanks" for cell, _ in Counter(cells).most_common()]
    listed = ", ".join(values[:_MOST_VALUES])
    return f"{listed} and others" if len(values) > _MOST_VALUES else listed
