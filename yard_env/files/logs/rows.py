"""A table's rows as visits, with their times still as text."""

from collections.abc import Sequence

from yard_env.files.columns.cargo import cargo_in, kept_columns
from yard_env.files.columns.headers import EITHER
from yard_env.files.columns.meanings import Meanings
from yard_env.files.logs.visits import Visit
from yard_env.files.tables.rows import Row
from yard_env.operations.facts import LABELS, TIMES, same_label


def visits_of(meanings: Meanings, rows: Sequence[Row], times: Sequence[str]) -> list[Visit]:
    """Return a visit for each row, with the cells of these roles."""
    roles = [role for role in times if role in meanings.roles]
    columns = (meanings.cells(role, rows) for role in ("container", "block", *roles))
    visits = [
        Visit(
            place=row.place,
            name=name,
            cells={role: cell for role, cell in zip(roles, cells, strict=True) if cell},
            length=meanings.length(row.cells),
            block=block,
            pickup_row=index,
            row=row.cells,
        )
        for index, (row, name, block, *cells) in enumerate(zip(rows, *columns, strict=True))
    ]
    for fact in LABELS:
        role = "customer" if fact == "group" and fact not in meanings.roles else fact
        if role in meanings.roles:
            for visit, cell in zip(visits, meanings.cells(role, rows), strict=True):
                setattr(visit, fact, cell)
    for visit, cargo in zip(visits, cargo_in(meanings, rows), strict=True):
        for fact, value in cargo.items():
            setattr(visit, fact, value)
    return visits


def log_visits(meanings: Meanings) -> list[Visit]:
    """Return a visit for each row of a log. A row that is one event has the cell `time`."""
    visits = visits_of(meanings, meanings.rows, ["time", *TIMES])
    # A header that an inventory knows would give the column a meaning that it never had here.
    titles = [(at, meanings.title(at)) for at in meanings.unused()]
    others = [(at, title) for at, title in titles if title and not EITHER.knows(title)]
    others = sorted({*others, *((at, meanings.title(at)) for at in kept_columns(meanings))})
    if "machine" in meanings.roles:
        for visit, *machine in zip(
            visits, *map(meanings.cells, ("machine", "finished")), strict=True
        ):
            visit.machine = same_label(machine[0]), machine[1]
    width = len(meanings.header.row.cells)
    for visit in visits:
        visit.others, visit.log_rows = others, 1
        if len(visit.row) > width:
            visit.blame(meanings.table.fault_in(visit.row, ()) or "")
    return visits
