"""What the columns of an inventory mean, and whether its rows are containers or slots."""

from collections import Counter

from yard_env.core.errors import InputError, counted, quoted, unsettled
from yard_env.operations.model.facts import KNOWN_IN_THE_YARD, TIMES
from yard_io.columns.cargo import find_cargo
from yard_io.columns.meanings import Meanings, Source
from yard_io.columns.places import find_packed, no_positions
from yard_io.columns.positions import FIELDS
from yard_io.columns.shared import (
    TimeColumns,
    find_category,
    find_container,
    find_labels,
    find_lengths,
)
from yard_io.columns.vocabulary import INVENTORY, VAGUE_ORDERS
from yard_io.tables.header import Header, folded, plain
from yard_io.tables.table import FileTable, is_blank

_TAKEN = set(
    folded("occupied occ taken used inuse filled ocupado ocupada terisi 占用 有箱").split()
)
_FREE = set(folded("free vacant available unoccupied unused libre livre 空闲 空位").split())
_NO = {"no", "n", "0", "false"}
_EMPTY = {"empty", "e", "mt", "mty"}
"""Of a slot or of a container."""

KNOWN_TIMES = tuple(name for name in KNOWN_IN_THE_YARD if name in TIMES)
"""The times that a running block may know of a container that stands in it."""
_OF_THE_BLOCK = (
    "bay_stacks",
    "bay_tiers",
    "block_bays",
    "block_lengths",
    "bay_labels",
    "stack_labels",
    "bay_limits",
    "assumed_size",
)
FOR_ONE_BAY = (
    *("container", "block", "bay", "stack", "tier", "position", "length"),
    *("reefer", "dangerous", "oversize", "type"),
    *("priority", "time", "expected", "occupied", *_OF_THE_BLOCK),
)
"""The roles that matter where bays are emptied one by one. `expected` is an appointment or a
forecast, which gives the order for a container that has no pickup time."""


def find_occupancy(meanings: Meanings, notices: list[str]) -> None:
    """Give the role `occupied` to a column that says which slots hold a container.

    Raises:
        InputError: The rows could as well be slots as containers.
    """
    header = meanings.header
    if "occupied" in header.refused:
        return
    words = {
        column: set(map(plain, meanings.contents.sample(column))) for column in meanings.unused()
    }
    worded = [
        column for column, found in words.items() if found & (_TAKEN | _FREE) and len(found) <= 4
    ]
    if header.has("occupied"):
        meanings.give("occupied", header.column("occupied"))
    elif not meanings.roles.keys() & {"container", "priority", "time", "expected"}:
        meanings.give("occupied", *worded[:1])
        if not worded:
            _doubt(meanings, notices)


def is_free(cell: str, title: str) -> bool:
    """Read a cell of that column. Under a header such as `Free`, yes and no change places."""
    word = plain(cell)
    if word in _FREE or word in _TAKEN or word in _EMPTY:
        return word not in _TAKEN
    is_no = is_blank(cell) or word in _NO
    return not is_no if plain(title) in _FREE else is_no


def _doubt(meanings: Meanings, notices: list[str]) -> None:
    """Refuse rows with no IDs that fill every tier alike, beside a column of few values."""
    tiers = Counter(meanings.cells("tier") or ())
    is_grid = len(tiers) > 1 and len(set(tiers.values())) == 1
    rows = meanings.rows
    flags = [
        column for column in meanings.unused() if 1 < len({row.cells[column] for row in rows}) <= 3
    ]
    if is_grid and flags and len(rows) > 3:
        raise unsettled(
            f"no column names the containers, so this may be a list of slots, with "
            f"{quoted(meanings.title(flags[0]))} saying which are taken. If so, set "
            "columns=occupied:NAME; if each row is a container, set columns=occupied:none",
            *({"columns": f"occupied:{meanings.title(column)}"} for column in flags[:2]),
            {"columns": "occupied:none"},
        )
    notices.append(
        f"no column names the containers, and we take its {counted(len(rows), 'row')} for as many "
        "containers. If it is a list of slots, set columns=occupied:NAME"
    )


def inventory_meanings(
    table: FileTable, pattern: str | None, by_time: bool, needs_order: bool, notices: list[str]
) -> Meanings:
    """Decide what an inventory's columns mean.

    `pattern` is `position=`. `by_time` prefers pickup times to priorities.
    """
    header = table.header
    is_packed = _is_packed(header, pattern)
    keys = header.candidates("position")[:1]
    if not is_packed:
        keys = [header.require("stack", "stack or position"), header.require("tier")]
    meanings = Meanings(table, keys, notices)
    if not meanings.rows:
        raise InputError(f"{header.row.place}: the header has no containers under it")
    for role in FIELDS.values():
        column = header.column(role)
        if role != "block" or (column is not None and meanings.contents.sample(column)):
            meanings.give(role, column)
    if is_packed and not find_packed(meanings, "position", pattern, notices):
        raise no_positions(meanings, "position", pattern) or InputError(
            f"no row has a {header.name('position')}"
        )
    find_container(meanings)
    find_category(meanings)
    find_lengths(meanings, notices)
    find_labels(meanings, notices, strict=False)
    find_cargo(meanings, notices)
    times = TimeColumns(meanings)
    _find_order(meanings, times, by_time, notices)
    _find_facts(meanings, times)
    if needs_order and not meanings.roles.keys() & {"priority", "time", "expected"}:
        _refuse_without_order(meanings, times)
    find_occupancy(meanings, notices)
    for role in _OF_THE_BLOCK:
        meanings.give(role, header.column(role))
    for source in times.unused():
        meanings.pass_over(source.columns, "times that play no role here")
    return meanings


def _is_packed(header: Header, pattern: str | None) -> bool:
    """Return whether places come from one column.

    Columns of their own win, unless the user says so.
    """
    if pattern is not None:
        header.require("position")
    asked = pattern is not None or "position" in header.mapped
    return asked or (header.has("position") and not header.has("stack", "tier"))


def _find_order(meanings: Meanings, times: TimeColumns, by_time: bool, notices: list[str]) -> None:
    """Give the role `priority` or the role `time` its column, if there is one."""
    header = meanings.header
    when = "time" if header.has("time") else "date"
    mapped = {"priority", when} & header.mapped
    if header.has("priority", when) and len(mapped) != 1:
        numbers = header.name("priority")
        dates = header.name(when)
        if not mapped and INVENTORY.spellings(numbers) & VAGUE_ORDERS:
            raise unsettled(
                f"{header.row.place}: either '{numbers}' or '{dates}' could give the pickup order; "
                f"set columns=priority:{numbers} or columns=time:{dates}",
                {"columns": f"priority:{numbers}"},
                {"columns": f"time:{dates}"},
            )
        filled = [meanings.contents.sample(header.require(role)) for role in ("priority", when)]
        by_time = by_time or not filled[0]
        used, other = (dates, f"priority:{numbers}") if by_time else (numbers, f"time:{dates}")
        if all(filled):
            notices.append(
                f"the pickup order comes from '{used}'; for the other column, set columns={other}"
            )
    else:
        by_time = when in mapped or not header.has("priority")
    if not by_time:
        meanings.give("priority", header.column("priority"))
    elif (column := header.column(when)) is not None:
        source = times.joined(column)
        if when == "time" and ("date" in header.mapped or source.date is None):
            date = header.column("date")
            source = times.with_am_pm(Source(column, date if times.is_clock(column) else None))
        meanings.roles["time"] = [source]
    others = (*header.candidates("priority"), *header.candidates("time"))
    meanings.pass_over(others, "another column gives the pickup order")


def _find_facts(meanings: Meanings, times: TimeColumns) -> None:
    # A written inventory has each under its role's name, which then comes first.
    order = meanings.used(["time"])
    for role in KNOWN_TIMES:
        times.settle(role, strict=False)
        sources = meanings.roles.pop(role, [])
        if role == "appointment" and not meanings.header.has("booked"):
            sources = [source for source in sources if source.column not in order]
        if sources:
            meanings.roles[role] = sorted(
                sources, key=lambda source: plain(meanings.title(source.column)) != role
            )
    priority = meanings.column("priority")
    if priority is None or not meanings.contents.sample(priority):
        expected = [
            source
            for role in ("appointment", "forecast")
            for source in meanings.roles.get(role, ())
            if source.column not in order and meanings.contents.sample(source.column)
        ]
        if expected:
            meanings.roles["expected"] = expected


def _refuse_without_order(meanings: Meanings, times: TimeColumns) -> None:
    try:
        meanings.header.require("priority", "priority or pickup time")
    except InputError as error:
        titles = (meanings.title(source.column) for source in times.unused())
        raise unsettled(str(error), *({"columns": f"time:{title}"} for title in titles)) from None
