"""A block's stock, from its bays' layouts or from a table of bay and count."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from yard_env.errors import InputError
from yard_env.files.formats.options import ReadOptions
from yard_env.files.formats.reader import bays_in, yard_content
from yard_env.files.formats.stack_labels import label_key, label_order
from yard_env.files.tables.content import naming
from yard_env.files.tables.header import Header
from yard_env.files.tables.numbers import require_whole
from yard_env.files.tables.table import FileTable
from yard_env.reading import Reading
from yard_env.relocation.bay import Bay


class BayCounts(NamedTuple):
    counts: dict[str, int]
    """For each bay's label, in order from the sea end."""
    bays: list[Bay]
    """The real layouts, if the file has them."""
    notices: list[str]
    readings: Sequence[Reading]


def read_stock(path: Path, options: ReadOptions) -> BayCounts:
    notices: list[str] = []
    with naming(path):
        content = yard_content(path, options, notices)
        if isinstance(content, FileTable) and _has_counts(content.header):
            counts = _counts(content, notices)
            reading = content.reading("counts", path, ("bay", "count"), len(counts))
            return BayCounts(counts, [], notices, [reading])
        bays = bays_in(content, path, replace(options, uniform=True), notices)
        if len({(len(bay.stacks), bay.tiers) for bay in bays}) > 1:
            raise InputError(
                "the bays of a block must all have the same size; set stacks= and tiers="
            )
    if isinstance(content, FileTable):
        notices.append(
            "a table cannot show empty bays, so we assume that the block has only the "
            f"{len(bays)} listed"
        )
    return BayCounts({bay.name: bay.containers for bay in bays}, bays, notices, bays[0].readings)


def _has_counts(header: Header) -> bool:
    if header.has("stack") or header.has("tier"):
        return False
    return header.has("count") or not header.has("position")


def _counts(table: FileTable, notices: list[str]) -> dict[str, int]:
    bay, count = table.header.require("bay"), table.header.require("count")
    counts: dict[str, int] = {}
    listed_at: dict[str, str] = {}
    for place, cells in table.records((bay, count), notices):
        label = cells[bay]
        if listed_at.setdefault(label_key(label), place) != place:
            raise InputError(
                f"{place}: bay {label} is listed twice, also at {listed_at[label_key(label)]}"
            )
        counts[label] = require_whole(cells[count], "count", place)
    if not counts:
        raise InputError(f"{table.header.row.place}: the header has no bays under it")
    if len({label_key(label).isdigit() for label in counts}) > 1:
        notices.append(
            "some bays are numbered and some are named, so we assume that the numbered ones "
            "lie at the sea end"
        )
    return {label: counts[label] for label in sorted(counts, key=label_order)}
