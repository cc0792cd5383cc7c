"""Where each row of a log says that a container was lifted from, and put."""

from functools import cache
from typing import Literal

from yard_env.files.columns.meanings import Meanings
from yard_env.files.columns.packed import is_on_a_carrier
from yard_env.files.columns.positions import FIELDS, Packed, tier_number
from yard_env.files.formats.places import block_of
from yard_env.files.logs.visits import Spot
from yard_env.limits import MAX_TIERS
from yard_env.operations.flow import NONE

ELSEWHERE: Literal["elsewhere"] = "elsewhere"
"""A place that is no slot: a vessel, a truck, a heap or a workshop."""
End = Spot | Literal["elsewhere"] | None


class Ends:
    def __init__(self, meanings: Meanings) -> None:
        self._meanings = meanings
        self._packed = {
            role: {cell: split(cell) for cell in set(meanings.cells(role)) if cell}
            for role, split in meanings.splitters.items()
        }
        for role in self._packed.keys() & {"from", "to"}:
            self._packed[role] |= dict.fromkeys(filter(is_on_a_carrier, self._packed[role]))
        every = [one for cells in self._packed.values() for one in cells.values() if one]
        self._with_prefix = len({packed.part("prefix").upper() for packed in every}) > 1
        self.examples: dict[Spot, Packed] = {}
        """The cell behind each packed spot."""

    def of(self, end: str) -> list[End] | None:
        """Return each row's `from`, `to` or one `position`, or None if it has no such column."""
        meanings, prefix = self._meanings, "" if end == "position" else f"{end}_"
        if end in self._packed:
            spots = {cell: self._spot(packed) for cell, packed in self._packed[end].items()}
            return [spots.get(cell) for cell in meanings.cells(end)]
        if f"{prefix}stack" not in meanings.roles:
            return None
        parts = (meanings.cells(prefix + part) for part in FIELDS.values())
        return list(map(cache(_spot_of), *parts))

    def texts(self) -> list[str]:
        """Return each row's destination as it is written."""
        roles = [*self._packed.keys() & {"to", "position"}] or ["to_bay", "to_stack", "to_tier"]
        rows = zip(*map(self._meanings.cells, roles), strict=True)
        return ["-".join(filter(None, parts)) for parts in rows]

    def _spot(self, packed: Packed | None) -> End:
        if packed is None:
            return ELSEWHERE
        block = block_of(packed, self._with_prefix)
        spot = _spot_of(block, *map(packed.part, ("bay", "stack", "tier")))
        if isinstance(spot, Spot):
            self.examples[spot] = packed
        return spot


def _spot_of(block: str, bay: str, stack: str, tier: str) -> End:
    height = tier_number(tier) if tier else NONE
    if height is None or not stack or not NONE <= height <= MAX_TIERS:
        return ELSEWHERE if bay or stack or tier else None
    prefix, _, bay = bay.rpartition("/")
    return Spot(block or prefix, bay or "1", stack, height)
