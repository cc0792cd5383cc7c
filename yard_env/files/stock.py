"""A block's stock, from its bays' layouts or from a table of bay and count."""

from pathlib import Path
from typing import NamedTuple

from yard_env.errors import InputError
from yard_env.files.numbers import require_whole
from yard_env.files.options import ReadOptions
from yard_env.files.reader import bays_in, content_of, naming
from yard_env.files.stack_labels import label_key, label_order
from yard_env.files.table import Table
from yard_env.relocation.bay import Bay


class Stock(NamedTuple):
    counts: dict[str, int]
    """For each bay's label, in order from the sea end."""
    bays: list[Bay]
    """The real layouts, if the file has them."""
    notices: list[str]


def read_stock(path: Path, options: ReadOptions) -> Stock:
    notices: list[str] = []
    with naming(path):
        content = content_of(path, options, notices)
        if isinstance(content, Table) and not {"stack", "tier"} & content.header.roles.keys():
            return Stock(_counts(content, notices), [], notices)
        bays = bays_in(content, path, options, notices)
        if len({(len(bay.stacks), bay.tiers) for bay in bays}) > 1:
            raise InputError("the bays of a block must be of one size; set stacks= and tiers=")
    if isinstance(content, Table):
        notices.append(
            f"a table cannot show empty bays: the block is taken to have these {len(bays)}"
        )
    return Stock({bay.name: bay.containers for bay in bays}, bays, notices)


def _counts(table: Table, notices: list[str]) -> dict[str, int]:
    roles = table.header.roles
    needed = table.header.require("bay"), table.header.require("count")
    counts: dict[str, int] = {}
    listed_at: dict[str, str] = {}
    for place, cells in table.body(needed, notices):
        label = cells[roles["bay"]]
        if listed_at.setdefault(label_key(label), place) != place:
            raise InputError(
                f"{place}: bay {label} is listed twice, also at {listed_at[label_key(label)]}"
            )
        counts[label] = require_whole(cells[roles["count"]], "count", place)
    if not counts:
        raise InputError(f"{table.header.row.place}: the header has no bays under it")
    if len({label_key(label).isdigit() for label in counts}) > 1:
        notices.append(
            "some bays are numbered and some named: the numbered are taken to lie seaward"
        )
    return {label: counts[label] for label in sorted(counts, key=label_order)}
