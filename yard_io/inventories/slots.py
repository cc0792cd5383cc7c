"""Where each row of an inventory stands: its block, bay, stack and tier, as they are written."""

from functools import partial

import numpy as np

from yard_env.core.arrays import Mask
from yard_env.core.errors import quoted
from yard_env.core.geometry import MAX_TIERS
from yard_io.columns.meanings import Meanings
from yard_io.columns.of_inventory import is_free
from yard_io.columns.positions import FIELDS, Splitter, split_separated, tier_number
from yard_io.inventories.labels import label_key
from yard_io.tables.column import Column
from yard_io.tables.header import plain
from yard_io.tables.rows import whole
from yard_io.tables.values import Values, numbering, rows_in, zipped

_NO_CONTAINER = {"", "empty", "free", "vacant", "emptyslot"}


class Slots:
    """`parts` has each row's four labels, from columns of their own or from its position."""

    def __init__(self, meanings: Meanings) -> None:
        self._meanings = meanings
        self._position = meanings.column("position")
        if meanings.has("block_bays", "bay") and not self._position:
            _mend(meanings)
        self.parts = parts = {role: meanings.cells(role) for role in FIELDS.values()}
        self._in_columns = [role for role in parts if role in meanings.roles]
        self.is_absent = ~(parts["stack"].mask() | parts["tier"].mask())
        self.is_standing = ~self.is_absent
        if self._position:
            self._split(self._position)
        self.tiers = parts["tier"].map(_tier_in)
        pairs = zipped(parts["block"], parts["bay"])
        if meanings.has("bay_stacks"):
            pairs = pairs.map(lambda pair: (_block_of(pair), pair[1]))
        self.blocks = pairs.map(lambda pair: pair[0])
        self.bays = pairs.map(lambda pair: pair[1].removeprefix(f"{pair[0]}/"))

    def _split(self, position: Column) -> None:
        cells = position.cells
        split = self._meanings.splitters["position"]
        self._example = example = next(filter(None, map(split, cells.distinct)))
        if "tier" not in example.spans:
            self._meanings.require("tier")
        self._in_columns = [role for role in self._in_columns if role not in example.spans]
        found = _parts_of(cells, split, [*self.parts.keys() - self._in_columns, "prefix"])
        prefixes = found.pop("prefix")
        self.parts |= found
        is_split = found["stack"].mask()
        if len(prefixes.take(is_split).map(str.upper).distinct) > 1:
            pairs = zipped(prefixes, self.parts["block"])
            self.parts["block"] = pairs.map(lambda pair: "".join(pair).strip("-./ _"))
        self.is_absent = cells.mask(lambda cell: not cell or (cell[0] == "0" and whole(cell) == 0))
        self.is_standing = is_split & ~self.is_absent

    def faults(self) -> dict[int, str]:
        """Return what is wrong with each row whose place cannot be read."""
        meanings = self._meanings
        optional = ["block"] if meanings.has("block_bays") else []
        needed = [meanings.roles[role][0] for role in self._in_columns if role not in optional]
        faults = meanings.table.faults(needed)
        for row in rows_in(self.tiers.among([None]) | ~self.is_standing):
            faults.setdefault(row, self._fault(row))
        return {row: fault for row, fault in faults.items() if not self.is_absent[row]}

    def _fault(self, row: int) -> str:
        if self._position and not self.is_standing[row]:
            cell = self._position.raw[row]
            return f"{quoted(cell)} is no position like {quoted(self._example.text)}"
        text = self.parts["tier"][row]
        if (tier := tier_number(text) or 0) > MAX_TIERS:
            return f"tier {tier:,} is above the limit of {MAX_TIERS}"
        return f"the tier is {quoted(text)}; it must be a whole number"

    def stacks(self) -> Values[tuple[str, ...]]:
        """Return the keys of each row's block, bay and stack."""
        labels = self.blocks, self.bays, self.parts["stack"]
        return zipped(*(column.map(label_key) for column in labels))

    def empty(self, is_due: Mask) -> Mask:
        """Find the empty slots, in an export that lists every one. None has a container above."""
        meanings = self._meanings
        names = meanings.cells("container")
        is_empty = names.mask(_names_nothing) & ~self.is_absent & ~self.tiers.among([None])
        if flags := meanings.column("occupied"):
            is_empty &= flags.cells.mask(partial(is_free, flags.title))
        else:
            # A bay that we wrote may hold nameless containers, and a block that we wrote may not.
            is_of_users = ~meanings.cells("bay_stacks").mask() & meanings.found("container")
            is_of_a_block = meanings.cells("block_bays").mask()
            is_empty &= ~is_due & np.where(is_of_a_block, ~names.mask(), is_of_users)
        if is_empty.any():
            stacks = self.stacks().codes
            tiers = self.tiers.array(lambda tier: tier or 0, int)
            tops = np.full(len(stacks), -1)
            np.maximum.at(tops, stacks[~is_empty], tiers[~is_empty])
            is_empty &= tiers >= tops[stacks]
        return is_empty


def _parts_of(cells: Values[str], split: Splitter, roles: list[str]) -> dict[str, Values[str]]:
    """Split each position once, and keep only its parts, of which a yard has few."""
    numbers = {role: numbering() for role in roles}
    codes: list[int] = []
    for packed in map(split, cells.distinct):
        codes += [numbers[role][packed.part(role) if packed else ""] for role in roles]
    by_role = np.array(codes, np.int32).reshape(-1, len(roles))[cells.codes].T
    return {role: Values(list(numbers[role]), by_role[at]) for at, role in enumerate(roles)}


def _tier_in(label: str) -> int | None:
    tier = tier_number(label)
    return tier if tier is not None and 0 <= tier <= MAX_TIERS else None


def _block_of(labels: tuple[str, ...]) -> str:
    # A written inventory may name a bay `block/bay`, and have no column of blocks.
    block, bay = labels
    return block or bay.rpartition("/")[0]


def _names_nothing(name: str) -> bool:
    return not name[-1:].isdigit() and len(name) < 11 and plain(name) in _NO_CONTAINER


def _mend(meanings: Meanings) -> None:
    """Fill in the blocks and bays that some written inventories leave blank."""

    def bay_of(cells: tuple[str, ...]) -> str:
        bay, stack, *positions = cells
        packed = split_separated(positions[0]) if stack and positions and not bay else None
        if packed and packed.part("bay"):
            return f"{packed.part('block')}/{packed.part('bay')}".lstrip("/")
        return bay

    positions = (column.raw for column in meanings.named("position"))
    bays = zipped(meanings.cells("bay"), meanings.cells("stack"), *positions).map(bay_of)
    blocks = zipped(meanings.cells("block"), bays).map(_block_of)
    for role, cells in (("bay", bays), ("block", blocks)):
        if column := meanings.column(role):
            meanings.give(role, column.holding(cells))
