"""A table's rows as visits, with their times still as text."""

from collections.abc import Sequence

from yard_env.files.columns.headers import EITHER
from yard_env.files.columns.meanings import Meanings
from yard_env.files.logs.visits import Visit
from yard_env.files.tables.rows import Row


def visits_of(meanings: Meanings, rows: Sequence[Row], times: Sequence[str]) -> list[Visit]:
    """A visit for each row, with the cells of these roles."""
    roles = [role for role in times if role in meanings.roles]
    group = "group" if "group" in meanings.roles else "customer"
    labels = ("container", "vessel", group, "block", "category")
    columns = zip(rows, *(meanings.cells(role, rows) for role in (*labels, *roles)), strict=True)
    return [
        Visit(
            place=row.place,
            name=name,
            cells={role: cell for role, cell in zip(roles, cells, strict=True) if cell},
            length=meanings.length(row.cells),
            vessel=vessel,
            group=group,
            block=block,
            category=category,
            pickup_row=index,
            row=row.cells,
        )
        for index, (row, name, vessel, group, block, category, *cells) in enumerate(columns)
    ]


def log_visits(meanings: Meanings) -> list[Visit]:
    """Of a log with a row an event, each is one event, and has the cell `time`."""
    own = ["time"] if "time" in meanings.roles else ["arrival", "departure"]
    visits = visits_of(meanings, meanings.rows, [*own, "forecast", "booked", "appointment"])
    # A header that an inventory knows would give the column a meaning that it never had here.
    titles = [(at, meanings.title(at)) for at in meanings.unused()]
    others = [(at, title) for at, title in titles if title and not EITHER.knows(title)]
    width = len(meanings.header.row.cells)
    for visit in visits:
        visit.others, visit.log_rows = others, 1
        if len(visit.row) > width:
            visit.blame(meanings.table.fault_in(visit.row, ()) or "")
    return visits
