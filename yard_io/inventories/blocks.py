"""Stage 1's blocks: whole problems as JSON, or a stock from layouts or from a table of counts."""

import json
from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from yard_env.allocation.block import Block
from yard_env.core.errors import InputError, unknown
from yard_env.core.reading import Reading
from yard_env.relocation.bay import Bay
from yard_io.columns.vocabulary import INVENTORY, LEXICON
from yard_io.inventories.labels import label_key, label_order
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.reader import bays_in, yard_content
from yard_io.notices import Notices, naming
from yard_io.remedies import read_with_remedies
from yard_io.tables.header import Vocabulary
from yard_io.tables.rows import require_whole
from yard_io.tables.simple import SimpleTable
from yard_io.tables.source import decode, read_bytes
from yard_io.tables.table import Table

_COUNTS = Vocabulary(
    LEXICON, {role: INVENTORY.roles[role] for role in ("bay", "count")}, {"stock": "count"}
)
_KEYS = [field.name for field in fields(Block)]
_IGNORED = ("optimum", "name")


def read_blocks(path: Path) -> list[Block]:
    blocks = []
    with naming(path):
        for number, line in enumerate(decode(read_bytes(path), None, Notices()).split("\n"), 1):
            if line.strip():
                with naming(f"line {number}"):
                    blocks.append(_block(line))
        if not blocks:
            raise InputError("the file is empty")
    return blocks


def _block(line: str) -> Block:
    try:
        record = json.loads(line)
        if strays := record.keys() - {*_KEYS, *_IGNORED}:
            raise unknown("key", min(strays), _KEYS)
        return Block(**{key: value for key, value in record.items() if key in _KEYS})
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError(
            'expected one block per line, like {"stock": [4, 0], "arrivals": 9}'
        ) from None


class BayCounts(NamedTuple):
    counts: dict[str, int]
    """For each bay's label, in order from the sea end."""
    bays: list[Bay]
    """The real layouts, if the file has them."""
    notices: list[str]
    readings: Sequence[Reading]


def read_stock(path: Path, options: ReadOptions) -> BayCounts:
    return read_with_remedies(
        partial(_stock_in, path), options, [path], lambda stock: stock.readings
    )


def _stock_in(path: Path, options: ReadOptions) -> BayCounts:
    with naming(path):
        content = yard_content(path, options)
        notices = content.notices
        if isinstance(content, Table) and _has_counts(content, options):
            table = SimpleTable(content, _COUNTS, "count", options)
            return BayCounts(_counts(table), [], notices.assumed, [table.statement("counts")])
        bays = bays_in(content, replace(options, uniform=True))
        if len({(len(bay.stacks), bay.tiers) for bay in bays}) > 1:
            raise InputError(
                "the bays of a block must all have the same size; set stacks= and tiers="
            )
    if isinstance(content, Table):
        notices.add(
            "a table cannot show empty bays, so we assume that the block has only the "
            f"{len(bays)} listed"
        )
    return BayCounts(
        {bay.name: bay.containers for bay in bays}, bays, notices.assumed, bays[0].readings
    )


def _has_counts(table: Table, options: ReadOptions) -> bool:
    roles = set(INVENTORY.mapping(options.columns)).union(*map(INVENTORY.named_by, table.titles))
    return not roles & {"stack", "tier"} and ("count" in roles or "position" not in roles)


def _counts(table: SimpleTable) -> dict[str, int]:
    counts: dict[str, int] = {}
    listed_at: dict[str, str] = {}
    for place, cells in table.records("bay", "count"):
        label = cells["bay"]
        if (first := listed_at.setdefault(label_key(label), place)) != place:
            raise InputError(f"{place}: bay {label} is listed twice, also at {first}")
        counts[label] = require_whole(cells["count"], "count", place)
    if len({label_key(label).isdigit() for label in counts}) > 1:
        table.notices.add(
            "some bays are numbered and some are named, so we assume that the numbered ones "
            "lie at the sea end"
        )
    return {label: counts[label] for label in sorted(counts, key=label_order)}
