"""Where each row of an inventory says that its container stands."""

from collections.abc import Sequence
from typing import NamedTuple

from yard_env.files.columns.meanings import Meanings
from yard_env.files.columns.positions import FIELDS, Packed, locate, split_separated, tier_number
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.numbers import whole
from yard_env.files.tables.table import is_blank
from yard_env.relocation.site import PositionForm


class RowPlace(NamedTuple):
    block: str
    bay: str
    stack: str
    tier: str


def form_of(column: str, packed: Packed, lowest_tier: int) -> PositionForm:
    return PositionForm(
        column, packed.template(), lowest_tier, packed.part("tier").isalpha(), packed.part("bay")
    )


def block_of(packed: Packed, with_prefix: bool, own: str = "") -> str:
    """Under `position=`, cells that differ before the pattern are in different blocks."""
    block = packed.part("block") if "block" in packed.spans else own
    return (packed.part("prefix") + block).strip("-./ _") if with_prefix else block


class RowPlaces:
    def __init__(self, meanings: Meanings) -> None:
        self._header = meanings.header
        self._own = {
            role: at for role in FIELDS.values() if (at := meanings.column(role)) is not None
        }
        self._split = meanings.splitters.get("position")
        if self._split is not None:
            self._column = meanings.roles["position"][0].column
            fitting = list(filter(None, map(self._split, meanings.cells("position"))))
            self._example = fitting[0].text
            self._own = {r: at for r, at in self._own.items() if r not in fitting[0].spans}
            self._prefixes = len({packed.part("prefix").upper() for packed in fitting}) > 1
            if "tier" not in fitting[0].spans:
                self._header.require("tier")
        elif self._header.has("block_bays", "bay"):
            for row in meanings.rows:
                self._mend(row.cells)
        optional = ["block"] if self._header.has("block_bays") else []
        self.needed = [column for role, column in self._own.items() if role not in optional]

    def _mend(self, cells: list[str]) -> None:
        """An earlier release left out the block of an arrival, and the bay of another block."""
        bay, positions = self._own["bay"], self._header.candidates("position")
        packed = split_separated(cells[positions[0]]) if positions and not cells[bay] else None
        if packed and packed.part("bay") and cells[self._own["stack"]]:
            cells[bay] = f"{packed.part('block')}/{packed.part('bay')}".lstrip("/")
        if "block" in self._own and not cells[self._own["block"]]:
            cells[self._own["block"]] = cells[bay].rpartition("/")[0]

    def is_absent(self, cells: Sequence[str]) -> bool:
        if self._split is None:
            return is_blank(cells[self._own["stack"]]) and is_blank(cells[self._own["tier"]])
        return is_blank(cells[self._column]) or whole(cells[self._column]) == 0

    def of(self, cells: Sequence[str]) -> RowPlace | None:
        """None where a packed cell cannot be split."""
        found = {role: cells[column] for role, column in self._own.items()}
        if self._split is not None:
            packed = self._split(cells[self._column])
            if packed is None:
                return None
            found |= {role: packed.part(role) for role in FIELDS.values() if role in packed.spans}
            found["block"] = block_of(packed, self._prefixes, found.get("block", ""))
        return RowPlace(*(found.get(role, "") for role in RowPlace._fields))

    def misfit(self, cells: Sequence[str]) -> str:
        return f"{quoted(cells[self._column])} is no position like {quoted(self._example)}"

    def form(self, cells: Sequence[str], place: RowPlace, lowest_tier: int) -> PositionForm | None:
        """How this row's bay writes its positions, if it does so in one cell."""
        if self._split is not None:
            packed = self._split(cells[self._column])
            return packed and form_of(self._header.row.cells[self._column], packed, lowest_tier)
        # A written inventory has both. Its tiers count from 1, and its positions may from 0.
        tier = tier_number(place.tier) or 0
        for column in self._header.candidates("position"):
            for shift in (0, -1):
                if packed := locate(cells[column], place.bay, place.stack, tier + shift):
                    return form_of(self._header.row.cells[column], packed, lowest_tier + shift)
        return None
