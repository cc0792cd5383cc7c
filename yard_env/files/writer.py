"""Inventories and work lists, as CSV or JSON."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from yard_env.errors import InputError
from yard_env.files.atomic import write_atomically
from yard_env.files.paths import as_path
from yard_env.files.rows import JSON_VERSION
from yard_env.files.spreadsheet import csv_bytes
from yard_env.relocation.bay import Bay
from yard_env.relocation.replay import Move

INVENTORY_COLUMNS = ("container", "bay", "stack", "tier", "priority", "bay_stacks", "bay_tiers")
WORK_COLUMNS = (
    *("source", "bay", "step", "action", "container"),
    *("from_stack", "from_tier", "to_stack", "to_tier", "repeat", "sample"),
)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: name the file .csv or .json, to choose its format")


def write_table(
    path: Path, name: str, rows: Sequence[Mapping[str, Any]], columns: Sequence[str]
) -> None:
    check_suffix(path)
    if path.suffix.lower() == ".csv":
        write_atomically(path, csv_bytes(rows, columns))
    else:
        write_atomically(
            path, json.dumps({"format_version": JSON_VERSION, name: rows}, indent=1) + "\n"
        )


def write(path: str | os.PathLike[str], bays: Bay | Iterable[Bay]) -> None:
    """Save bays as an inventory table that `read` takes back. An empty bay leaves no row."""
    bays = [bays] if isinstance(bays, Bay) else list(bays)
    if len({bay.name for bay in bays}) < len(bays):
        raise InputError("bays that share a file need different names")
    uses = Counter(name for bay in bays for stack in bay.ids for name in stack)
    rows = []
    for bay in bays:
        for stack, tier in bay.positions():
            name, priority = bay.ids[stack][tier], bay.stacks[stack][tier]
            if uses[name] > 1 and name != str(priority):
                raise InputError(f"two containers are named {name}")
            # A container that is known by a shared priority has no name of its own.
            values = name if uses[name] == 1 else "", bay.name, bay.stack_labels[stack], tier + 1
            row = dict(
                zip(INVENTORY_COLUMNS, (*values, priority, len(bay.stacks), bay.tiers), strict=True)
            )
            rows.append(
                row
                | {key: cell for key, cell in bay.details.get(name, {}).items() if key not in row}
            )
    write_table(as_path(path), "containers", rows, INVENTORY_COLUMNS)


def work_rows(bay: Bay, moves: Sequence[Move], sample: bool) -> list[dict[str, Any]]:
    """A row a lift, in the bay's own labels. Tiers count from 1."""
    heights, labels, rows = [len(stack) for stack in bay.stacks], bay.stack_labels, []
    for step, (container, source, to, repeat) in enumerate(moves, 1):
        start = labels[source], heights[source]
        heights[source] -= 1
        if to is not None:
            heights[to] += 1
        action, end = (
            ("pickup", (None, None)) if to is None else ("relocate", (labels[to], heights[to]))
        )
        values = bay.source, bay.name, step, action, container, *start, *end, repeat, sample
        rows.append(dict(zip(WORK_COLUMNS, values, strict=True)))
    return rows
