"""What the columns of an inventory mean, and whether its rows are containers or slots."""

from yard_env.core.errors import InputError, counted, unsettled
from yard_env.operations.model.facts import CARGO, KNOWN_IN_THE_YARD, LABELS, TIMES
from yard_io.columns.cargo import check_facts
from yard_io.columns.evidence import Hints
from yard_io.columns.meanings import Meanings, choice, pair
from yard_io.columns.places import find_packed, no_positions
from yard_io.columns.positions import FIELDS
from yard_io.columns.vocabulary import INVENTORY, LEXICON, STATED
from yard_io.tables.header import plain, word_set
from yard_io.tables.options import TableOptions
from yard_io.tables.table import Table

_TAKEN = word_set("occupied occ taken used inuse filled ocupado ocupada terisi 占用 有箱")
_FREE = word_set("free vacant available unoccupied unused libre livre 空闲 空位")
_NO = {"", "no", "n", "0", "false"}
_EMPTY = {"empty", "e", "mt", "mty"}
"""Of a slot or of a container."""

KNOWN_TIMES = tuple(name for name in KNOWN_IN_THE_YARD if name in TIMES)
"""The times that a running block may know of a container that stands in it."""
FOR_ONE_BAY = (
    *("container", "block", "bay", "stack", "tier", "position", "length"),
    *("reefer", "dangerous", "oversize", "type"),
    *("priority", "time", "expected", "occupied", *STATED),
)
"""The roles that matter where bays are emptied one by one. `expected` is an appointment or a
forecast, which gives the order for a container that has no pickup time."""


def inventory_meanings(
    table: Table, options: TableOptions, pattern: str | None, by_time: bool, needs_order: bool
) -> Meanings:
    """Decide what an inventory's columns mean.

    `pattern` is `position=`. `by_time` prefers pickup times to priorities.
    """
    meanings = Meanings(table, INVENTORY, options, Hints(pattern))
    # Columns of their own win over a position, unless the user says so.
    is_packed = pattern is not None or "position" in meanings.mapped
    is_packed |= meanings.has("position") and not meanings.has("stack", "tier")
    if is_packed:
        meanings.start([meanings.require("position")])
    else:
        meanings.start([meanings.require("stack", "stack or position"), meanings.require("tier")])
    if not meanings.table.size:
        raise InputError(f"{table.place}: the header has no containers under it")
    places = [*FIELDS.values(), "position"] if is_packed else FIELDS.values()
    facts = "container", "length", "category", *CARGO, "type"
    meanings.assign([*places, *STATED, *facts, "priority", "time", "occupied"])
    # The order's column may be the appointment or the forecast too.
    times = meanings.roles.pop("time", [])
    meanings.assign([*LABELS, "customer", *KNOWN_TIMES], several=KNOWN_TIMES, strict=False)
    meanings.give("time", *times)
    if is_packed and not find_packed(meanings, "position"):
        blank = InputError(f"no row has a {meanings.require('position').title}")
        raise no_positions(meanings, "position") or blank
    check_facts(meanings)
    _choose_order(meanings, by_time)
    _find_expected(meanings)
    if not meanings.found("priority", "time", "expected"):
        if needs_order:
            error = meanings.lacks("priority", "priority or pickup time")
            timed = (choice("time", column) for column in meanings.unused() if column.is_dated)
            raise unsettled(str(error), *error.remedies, *timed)
        if not (meanings.is_settled("occupied") or meanings.found("container")):
            _find_occupancy(meanings)
    return meanings


def _choose_order(meanings: Meanings, by_time: bool) -> None:
    """Keep one of the roles `priority` and `time`."""
    numbers = meanings.column("priority")
    times = meanings.column("time")
    if not (numbers and times):
        return
    by_numbers = pair("priority", numbers)
    by_times = pair("time", times)
    has_mapped_time = bool(meanings.mapped.keys() & {"time", "date"})
    words = LEXICON.words(numbers.title)
    is_vague = all(LEXICON.notions(word).keys() & {"vague", "id"} for word in words)
    if has_mapped_time != ("priority" in meanings.mapped):
        by_time = has_mapped_time
    elif is_vague and not has_mapped_time:
        # Beside pickup times, a `Sequence` may be no more than row numbers.
        raise unsettled(
            f"{meanings.table.place}: either {numbers.shown} or {times.shown} could give the "
            f"pickup order; set columns={by_numbers} or columns={by_times}",
            {"columns": by_numbers},
            {"columns": by_times},
        )
    else:
        by_time = by_time or not numbers.filled
        if numbers.filled and times.filled:
            meanings.notices.add(
                f"the pickup order comes from {(times if by_time else numbers).shown}; for the "
                f"other column, set columns={by_numbers if by_time else by_times}"
            )
    meanings.drop("priority" if by_time else "time", "another column gives the pickup order")


def _find_expected(meanings: Meanings) -> None:
    roles = meanings.roles
    order = roles.get("time", [])
    if not meanings.has("booked"):
        booked = [column for column in roles.pop("appointment", ()) if column not in order]
        meanings.give("appointment", *booked)
    if not ("priority" in roles and roles["priority"][0].filled):
        columns = (*roles.get("appointment", ()), *roles.get("forecast", ()))
        meanings.give("expected", *(time for time in columns if time not in order and time.filled))


def _find_occupancy(meanings: Meanings) -> None:
    """Find, among rows with no IDs, a column that says which slots hold a container.

    Raises:
        InputError: The rows fill every tier alike, so they could as well be slots as containers.
    """
    for column in meanings.unused():
        if len(words := set(map(plain, column.sample))) <= 4 and words & (_TAKEN | _FREE):
            return meanings.give("occupied", column)
    rows = meanings.table.size
    tiers = meanings.cells("tier").counts()
    flags = [column for column in meanings.unused() if 1 < len(column.raw.distinct) <= 3]
    if len(tiers) > 1 and len(set(tiers.values())) == 1 and flags and rows > 3:
        raise unsettled(
            f"no column names the containers, so this may be a list of slots, with "
            f"{flags[0].shown} saying which are taken. If so, set columns=occupied:NAME; if each "
            "row is a container, set columns=occupied:none",
            *(choice("occupied", column) for column in flags[:2]),
            {"columns": "occupied:none"},
        )
    meanings.notices.add(
        f"no column names the containers, and we take its {counted(rows, 'row')} for as many "
        "containers. If it is a list of slots, set columns=occupied:NAME"
    )


def is_free(title: str, cell: str) -> bool:
    """Read a cell of occupancy. Under a header such as `Free`, yes and no change places."""
    word = plain(cell)
    if word in _FREE or word in _TAKEN or word in _EMPTY:
        return word not in _TAKEN
    return (word in _NO) != any(word in _FREE for word in (plain(title), *LEXICON.words(title)))
