"""A live block's slots, in the yard's own labels and position format."""

import re
from functools import cached_property
from itertools import product
from typing import Any

from yard_env.core.errors import InputError, quoted
from yard_env.core.geometry import MAX_TIERS
from yard_env.operations.model.flow import NONE, Flow, bays_under
from yard_env.operations.model.lifts import Place
from yard_io.columns.positions import Packed, split_separated
from yard_io.inventories.labels import label_key
from yard_io.logs.writer import Namer
from yard_io.tables.rows import whole


class SlotNames:
    def __init__(self, layout: Flow, with_block: bool = False) -> None:
        # `with_block` is for one of several blocks, whose places must say which it is.
        self.layout = layout
        self.namer = Namer(layout)
        self._with_block = with_block

    def place(self, slot: int, length: int | None) -> Place | None:
        if slot == NONE:
            return None
        cell, tier = divmod(slot, self.layout.tiers)
        bay, row = divmod(cell, self.layout.stacks)
        return int(self.layout.bay_number(bay, length or 0)), row + 1, tier + 1

    def text(self, place: Place) -> str:
        packed = self.namer.packed(place) if self.layout.labels.positions else None
        block = self.layout.labels.block
        if packed and self._with_block and block.casefold() not in packed.casefold():
            return f"{packed} in block {block}"
        return packed or f"{self.stack_text(place)}, tier {place[2]}"

    def slot(self, place: Place | None) -> tuple[str, Any, Any, int | None] | None:
        """Return a place's block, bay, row and tier, each by itself."""
        if place is None:
            return None
        _, row, tier = self.namer.parts(place)
        return self.layout.labels.block, self.namer.bays_in_block[place[0] - 1], str(row), tier

    def stack_text(self, place: Place) -> str:
        bay, row, _ = self.namer.parts(place)
        if self._with_block:
            return f"block {self.layout.labels.block}, bay {str(bay).rpartition('/')[2]}, row {row}"
        return f"bay {bay}, row {row}"

    def stack_label(self, place: Place) -> str:
        """Return a place's stack as BAY-ROW."""
        bay, row, _ = self.namer.parts(place)
        return f"{str(bay).rpartition('/')[2]}-{row}"

    def cells(self, place: Place) -> list[int]:
        """Return the ground of a place's stack: two cells in a 40 ft bay among 20 ft ones."""
        bays = bays_under(place[0], self.layout.two_lengths)
        return [bay * self.layout.stacks + place[1] - 1 for bay in bays]

    def has(self, text: str) -> bool:
        return self._place_of(text) is not None

    def split(self, text: str, with_block: bool = False) -> Packed | None:
        """Split a cell that names one of the block's places, for the reader of logs."""
        if (place := self._place_of(text)) is None:
            return None
        name = self.stack_label(place)
        tier = place[2]
        name = f"{self.layout.labels.block}-{name}" if with_block else name
        return split_separated(f"{name}-{tier}" if tier else name, with_tier=bool(tier))

    def find(self, text: str) -> Place:
        """Read BAY-ROW, BAY-ROW-TIER or a position. The tier is 0 where none is given.

        Raises:
            InputError: The block has no such place.
        """
        if (place := self._place_of(text)) is None:
            bays = self.namer.bays
            rows = self.namer.stacks
            block = f"block {self.layout.labels.block}" if self._with_block else "this block"
            raise InputError(
                f"{quoted(text)} is no place in {block}. Write BAY-ROW, as in "
                f"{bays[0]}-{rows[0]}; its bays run to {bays[-1]}, and its rows to {rows[-1]}"
            )
        return place

    def _place_of(self, text: str) -> Place | None:
        key = _key(text)
        if key in self._written or not key:
            return self._written.get(key)
        # A driver may stack higher than the block's limit.
        stack = self._written.get(key[:-1])
        tier = whole(key[-1]) or 0
        if stack and not stack[2] and self.layout.tiers < tier <= MAX_TIERS:
            return stack[0], stack[1], tier
        return None

    @cached_property
    def _written(self) -> dict[tuple[str, ...], Place]:
        namer = self.namer
        layout = self.layout
        ranges = range(1, len(namer.bays) + 1), range(1, layout.stacks + 1)
        written: dict[tuple[str, ...], Place] = {}
        for bay, row in product(*ranges):
            label = str(namer.bays[bay - 1])
            for name in (label, label.rpartition("/")[2], f"{layout.labels.block}-{label}"):
                stack = _key(f"{name}-{namer.stacks[row - 1]}")
                written[stack] = bay, row, 0
                for tier in range(1, layout.tiers + 1):
                    written.setdefault((*stack, str(tier)), (bay, row, tier))
        # The yard's own format wins, since its parts may stand in another order.
        if layout.labels.positions:
            for place in product(*ranges, range(1, layout.tiers + 1)):
                if packed := namer.packed((place[0], place[1], place[2])):
                    written[_key(packed)] = place[0], place[1], place[2]
        return written


def _key(text: str) -> tuple[str, ...]:
    return tuple(label_key(part) for part in re.split(r"[\W_]+", text) if part)
