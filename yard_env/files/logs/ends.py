"""Where each row of a log says that a container was lifted from, and put."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Literal

from yard_env.files.columns.meanings import Meanings
from yard_env.files.columns.packed import is_on_a_carrier
from yard_env.files.columns.positions import FIELDS, Packed, tier_number
from yard_env.files.columns.words import ASIDE
from yard_env.files.formats.places import block_of
from yard_env.files.logs.areas import OUTSIDE, blocks_among, users_word
from yard_env.files.logs.visits import Spot
from yard_env.limits import MAX_TIERS
from yard_env.operations.flow import NONE

ELSEWHERE: Literal["elsewhere"] = "elsewhere"
"""A place that is no slot: a vessel, a truck, a heap or a workshop."""
End = Spot | Literal["elsewhere"] | None

_CARRIERS = {"V": "vessels", "T": "trucks", "R": "trains"}


class Ends:
    """`own` is `places=`."""

    def __init__(self, meanings: Meanings, own: Mapping[str, str]) -> None:
        self._meanings, self._own = meanings, own
        self._packed = {
            role: {cell: split(cell) for cell in set(meanings.cells(role)) if cell}
            for role, split in meanings.splitters.items()
        }
        for role in self._packed.keys() & {"from", "to"}:
            self._packed[role] |= dict.fromkeys(filter(is_on_a_carrier, self._packed[role]))
        every = [one for cells in self._packed.values() for one in cells.values() if one]
        self._with_prefix = len({packed.part("prefix").upper() for packed in every}) > 1
        self._has_numbered_bays = 2 * sum(map(_has_numbered_bay, every)) > len(every)
        self._blocks = {block_of(one, self._with_prefix) for one in every}
        self.examples: dict[Spot, Packed] = {}
        """The cell behind each packed spot."""
        self.outside: Counter[str] = Counter()
        """The moves to or from each place that holds no stacks."""

    def of_moves(self, kinds: Sequence[str | None]) -> tuple[list[End], list[End], list[End]]:
        """Return each row's `from`, `to` and one `position`, given the rows' kinds of event."""
        meanings = self._meanings
        if "to_block" in meanings.roles and "to_stack" not in meanings.roles:
            names = meanings.cells("from_block"), meanings.cells("to_block")
            self._blocks = blocks_among(Counter(zip(kinds, *names, strict=True)), self._own)
        return self.of("from"), self.of("to"), self.of("position")

    def of(self, end: str) -> list[End]:
        """Return each row's `from`, `to` or `position`, with None where it has none."""
        meanings, prefix = self._meanings, "" if end == "position" else f"{end}_"
        if f"{prefix}stack" in meanings.roles:
            parts = (meanings.cells(prefix + part) for part in FIELDS.values())
            return list(map(cache(self._spot_of), *parts))
        if end not in self._packed and not (prefix and f"{prefix}block" in meanings.roles):
            return [None] * len(meanings.rows)
        cells = meanings.cells(end if end in self._packed else f"{prefix}block")
        packed, spots = self._packed.get(end, {}), dict[str, End]()
        for cell, count in Counter(filter(None, cells)).items():
            spots[cell] = self._spot(cell, packed.get(cell))
            if spots[cell] == ELSEWHERE:
                self.outside[_CARRIERS[cell[0]] if is_on_a_carrier(cell) else cell] += count
        return list(map(spots.get, cells))

    def texts(self) -> list[str]:
        """Return each row's destination as it is written."""
        roles = [*self._packed.keys() & {"to", "position"}] or ["to_bay", "to_stack", "to_tier"]
        rows = zip(*map(self._meanings.cells, roles), strict=True)
        return ["-".join(filter(None, parts)) for parts in rows]

    def _spot(self, cell: str, packed: Packed | None) -> End:
        """Return a cell's slot, or else its block. Among numbered bays, CFS-A-1 is no slot."""
        if packed is None or (self._has_numbered_bays and not _has_numbered_bay(packed)):
            is_block = cell in self._blocks and users_word(cell, self._own) != OUTSIDE
            return Spot(cell, "", "", NONE) if is_block else ELSEWHERE
        block = block_of(packed, self._with_prefix)
        spot = self._spot_of(block, *map(packed.part, ("bay", "stack", "tier")))
        if isinstance(spot, Spot):
            self.examples[spot] = packed
        return spot

    def _spot_of(self, block: str, bay: str, stack: str, tier: str) -> End:
        if bay.lower() == ASIDE and not stack:
            return None
        height = tier_number(tier) if tier else NONE
        if height is None or not stack or not NONE <= height <= MAX_TIERS:
            return ELSEWHERE if bay or stack or tier else None
        if self._own and users_word(block, self._own) == OUTSIDE:
            return ELSEWHERE
        prefix, _, bay = bay.rpartition("/")
        return Spot(block or prefix, bay or "1", stack, height)


def _has_numbered_bay(packed: Packed) -> bool:
    return any(map(str.isdigit, packed.part("bay")))
