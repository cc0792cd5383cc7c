"""Inventories and work lists, as CSV or JSON."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError
from yard_env.relocation.bay import STAYS, Bay, default_id
from yard_env.relocation.checker import Move
from yard_io.paths import as_path
from yard_io.tables.rows import JSON_VERSION
from yard_io.writing import csv_bytes, write_atomically

INVENTORY_COLUMNS = ("container", "bay", "stack", "tier", "priority", "bay_stacks", "bay_tiers")
WORK_COLUMNS = (
    *("source", "bay", "step", "action", "container"),
    *("from_stack", "from_tier", "to_stack", "to_tier", "repeat", "sample"),
)
POSITION_COLUMNS = ("from_position", "to_position")


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: name the file .csv or .json, to choose its format")


def table_bytes(
    path: Path, name: str, rows: Sequence[Mapping[str, Any]], columns: Sequence[str]
) -> bytes:
    """Return a table in the format of a file's suffix."""
    check_suffix(path)
    if path.suffix.lower() == ".csv":
        return csv_bytes(rows, columns)
    return json.dumps({"format_version": JSON_VERSION, name: rows}, indent=1).encode() + b"\n"


def write_table(
    path: Path, name: str, rows: Sequence[Mapping[str, Any]], columns: Sequence[str]
) -> None:
    write_atomically(path, table_bytes(path, name, rows, columns))


def write(path: str | os.PathLike[str], bays: Bay | Iterable[Bay]) -> None:
    """Save bays as an inventory table that `read` takes back.

    Args:
        path: A .csv or .json file, which is replaced whole or not at all.
        bays: One bay or several. An empty bay leaves no row.

    Raises:
        InputError: Two bays or containers have one name, or the file cannot be written.
    """
    bays = [bays] if isinstance(bays, Bay) else list(bays)
    if len({(bay.name, bay.site and bay.site.length) for bay in bays}) < len(bays):
        raise InputError("bays that share a file need different names")
    uses = Counter(name for bay in bays for stack in bay.ids for name in stack)
    rows = [_inventory_row(bay, *slot, uses) for bay in bays for slot in bay.positions()]
    rows += [dict(row) for bay in bays if bay.site for row in bay.site.set_aside]
    write_table(as_path(path), "containers", rows, INVENTORY_COLUMNS)


def _inventory_row(bay: Bay, stack: int, tier: int, uses: Counter[str]) -> dict[str, Any]:
    name = bay.ids[stack][tier]
    priority = bay.stacks[stack][tier]
    site = bay.site
    if uses[name] > 1 and name != default_id(priority):
        raise InputError(f"two containers are named {name}")
    # A container that is known by a shared priority has no name of its own.
    place = name if uses[name] == 1 else "", bay.name, bay.stack_labels[stack], tier + 1
    size = site.width if site else len(bay.stacks), bay.tiers
    values = *place, "" if priority == STAYS else priority, *size
    row: dict[str, Any] = dict(zip(INVENTORY_COLUMNS, values, strict=True))
    others: dict[str, Any] = dict(bay.details.get(name, {}))
    if site and site.length:
        others.setdefault(site.length_column, site.length)
    if site and site.position:
        others[site.position.column] = site.position.text(bay.stack_labels[stack], tier + 1)
    return row | {key: cell for key, cell in others.items() if key not in row}


def work_columns(bay: Bay, restricted: bool) -> tuple[str, ...]:
    packed = bool(bay.site and bay.site.position)
    columns = WORK_COLUMNS if restricted else (*WORK_COLUMNS, "ahead")
    return columns + POSITION_COLUMNS if packed else columns


def work_rows(
    bay: Bay, moves: Sequence[Move], sample: bool, restricted: bool = True
) -> list[dict[str, Any]]:
    """Return a row a lift, in the bay's own labels. Tiers count from 1."""
    heights = [len(stack) for stack in bay.stacks]
    labels = bay.stack_labels
    rows = []
    form = bay.site and bay.site.position
    for step, move in enumerate(moves, 1):
        container, source, to, repeat = move
        start = labels[source], heights[source]
        heights[source] -= 1
        if to is not None:
            heights[to] += 1
        end = None if to is None else (labels[to], heights[to])
        lift = "relocate" if end else "pickup", container, *start, *(end or (None, None))
        row = dict(
            zip(WORK_COLUMNS, (bay.source, bay.name, step, *lift, repeat, sample), strict=True)
        )
        if not restricted:
            row["ahead"] = move.ahead
        if form:
            row |= zip(POSITION_COLUMNS, (form.text(*start), end and form.text(*end)), strict=True)
        rows.append(row)
    return rows
