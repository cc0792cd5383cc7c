"""Whether a table is a log or an inventory."""

from collections.abc import Mapping
from enum import IntEnum

from yard_env.files.columns.moments import TimeColumns
from yard_env.files.columns.of_log import find_events, first_look
from yard_env.files.tables.table import FileTable


class Kind(IntEnum):
    INVENTORY = 0
    LOG_OR_INVENTORY = 1
    """It has both places and times. Alone it is a log, and beside a log an inventory."""
    LOG = 2


def kind_of(table: FileTable, own_events: Mapping[str, str]) -> Kind:
    """`table` has the roles of both kinds, and may hold its first rows alone."""
    header = table.header
    places = [at for role in ("block", "bay", "stack", "tier") for at in header.candidates(role)]
    if header.has("bay_stacks"):
        return Kind.INVENTORY
    if not (header.has("stack") or header.has("position")):
        has_times = any(map(header.has, ("arrival", "event", "from")))
        lacks_stack = (header.has("tier") or header.has("priority")) and not has_times
        return Kind.INVENTORY if lacks_stack else Kind.LOG
    meanings = first_look(table, [])
    times = TimeColumns(meanings)
    if header.has("event") and find_events(meanings, own_events) and "event" in meanings.roles:
        return Kind.LOG if header.has("from") else Kind.LOG_OR_INVENTORY
    if not times.named("arrival"):
        return Kind.INVENTORY
    places += header.candidates("position")[:1]
    slots = [tuple(row.cells[at] for at in places) for row in meanings.rows]
    is_reused = len(set(slots)) < 0.8 * len(slots)
    return Kind.LOG_OR_INVENTORY if times.named("departure") or is_reused else Kind.INVENTORY
