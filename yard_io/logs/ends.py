"""Where each move of a history begins and ends: in a slot, in a block, or outside the stacks."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Literal, NamedTuple

from yard_env.core.geometry import MAX_TIERS
from yard_env.operations.model.flow import NONE
from yard_io.columns.meanings import Meanings
from yard_io.columns.places import is_on_a_carrier
from yard_io.columns.positions import FIELDS, Packed, tier_number, without_terminal
from yard_io.columns.vocabulary import ASIDE, IN, OUT
from yard_io.inventories.labels import label_key
from yard_io.logs.options import BLOCK, OUTSIDE
from yard_io.tables.header import folded
from yard_io.tables.values import Values, zipped


class Spot(NamedTuple):
    """A slot in the yard's own labels."""

    block: str
    bay: str
    stack: str
    tier: int
    """NONE where the cell does not say."""


ELSEWHERE: Literal["elsewhere"] = "elsewhere"
"""A place that is no slot: a vessel, a truck, a heap or a workshop."""
End = Spot | Literal["elsewhere"] | None
Moves = Mapping[tuple[str | None, str, str], int]
"""How often each kind of move goes from one place to another."""

_CARRIERS = {"V": "vessels", "T": "trucks", "R": "trains"}
_NO_STACKS = re.compile(
    r"(?<![a-z])(quay\w*|berth|wharf|apron|dock|pier|vessel|vsl|ship|barge|sts|(in|out)?gate\w*"
    r"|truck|trk|road|chassis|rail|train|wagon|heap|workshop|shop|repair|wash\w*|customs|cfs"
    r"|inspect\w*|scan\w*|xray|warehouse|lost|unknown|muelle|buque|puerta|camion|taller|cais"
    r"|navio|portao|caminhao|dermaga|kapal|gerbang)(?![a-z])|码头|岸桥|泊位|闸口|船|集卡|查验|게이트|선석"
)


class Ends:
    """`own_places` is `places=`, and `kinds` has each row's kind of event."""

    def __init__(
        self, meanings: Meanings, own_places: Mapping[str, str], kinds: Values[str | None]
    ) -> None:
        self._meanings = meanings
        self._own = own_places
        self._packed = {
            role: {
                cell: split(cell)
                for cell in meanings.roles[role][0].filled
                if role == "position" or not is_on_a_carrier(cell)
            }
            for role, split in meanings.splitters.items()
        }
        every = [packed for cells in self._packed.values() for packed in cells.values() if packed]
        self._with_prefix = len({packed.part("prefix").upper() for packed in every}) > 1
        bays = Counter(packed.part("bay") for packed in every)
        numbered = {bay for bay in bays if any(map(str.isdigit, bay))}
        # Among numbered bays, CFS-A-1 is no slot.
        self._bays = numbered if 2 * sum(bays[bay] for bay in numbered) > len(every) else set(bays)
        self._blocks = {packed.block(self._with_prefix) for packed in every}
        if "to_block" in meanings.roles and "to_stack" not in meanings.roles:
            moves = zipped(kinds, meanings.cells("from_block"), meanings.cells("to_block"))
            self._blocks = _blocks_among(moves.counts(), own_places)
        self.examples: dict[Spot, Packed] = {}
        """The cell behind each packed spot."""
        self.outside: Counter[str] = Counter()
        """The moves to or from each place that holds no stacks."""

    def of(self, end: str) -> Values[End]:
        """Return each row's `from`, `to` or `position`, with None where it has none."""
        meanings = self._meanings
        prefix = "" if end == "position" else f"{end}_"
        if f"{prefix}stack" in meanings.roles:
            parts = zipped(*(meanings.cells(prefix + part) for part in FIELDS.values()))
            return parts.map(lambda labels: self._spot_of(*labels))
        cells = meanings.cells(end if end in self._packed else f"{end}_block")
        packed = self._packed.get(end, {})
        spots = cells.map(lambda cell: self._spot(cell, packed.get(cell)) if cell else None)
        for cell, count in cells.take(spots.among([ELSEWHERE])).counts().items():
            self.outside[_CARRIERS[cell[0]] if is_on_a_carrier(cell) else cell] += count
        return spots

    def texts(self) -> Values[str]:
        """Return each row's destination as it is written."""
        roles = [*self._packed.keys() & {"to", "position"}] or ["to_bay", "to_stack", "to_tier"]
        cells = zipped(*map(self._meanings.cells, roles))
        return cells.map(lambda parts: "-".join(filter(None, parts)))

    def _spot(self, cell: str, packed: Packed | None) -> End:
        """Return a cell's slot, or else its block."""
        if packed is None or packed.part("bay") not in self._bays:
            is_block = cell in self._blocks and _users_word(cell, self._own) != OUTSIDE
            return Spot(cell, "", "", NONE) if is_block else ELSEWHERE
        block = packed.block(self._with_prefix)
        spot = self._spot_of(block, packed.part("bay"), packed.part("stack"), packed.part("tier"))
        if isinstance(spot, Spot):
            self.examples[spot] = packed
        return spot

    def _spot_of(self, block: str, bay: str, stack: str, tier: str) -> End:
        if bay.lower() == ASIDE and not stack:
            return None
        height = tier_number(tier) if tier else NONE
        if height is None or not stack or not NONE <= height <= MAX_TIERS:
            return ELSEWHERE if bay or stack or tier else None
        if self._own and _users_word(block, self._own) == OUTSIDE:
            return ELSEWHERE
        prefix, _, bay = bay.rpartition("/")
        return Spot(block or prefix, bay or "1", stack, height)


def _users_word(name: str, own_places: Mapping[str, str]) -> str | None:
    """Return what `places=` says of a place, by its whole name or that within its terminal."""
    return own_places.get(label_key(name)) or own_places.get(label_key(without_terminal(name)))


def _blocks_among(moves: Moves, own_places: Mapping[str, str]) -> set[str]:
    """Return the places that are blocks, judged by their names and by the moves that use them."""
    names = {name for _, *ends in moves for name in ends if name}
    outside = {name for name in names if is_on_a_carrier(name) or _NO_STACKS.search(folded(name))}
    outside |= _where_journeys_end(moves)
    inside = names - outside
    # Navis N4 writes a block by its bare name, and a heap with the terminal's before it.
    bare = {name for name in inside if without_terminal(name) == name}
    if _in_use(moves, outside) & bare:
        inside = bare
    # A place that only ever gets moves from blocks is a heap, unless it is named as they are.
    if shapes := set(map(_shape, _in_use(moves, outside) & inside)):
        inside = {name for name in inside if _shape(name) in shapes}
    said = {name: _users_word(name, own_places) for name in names}
    return {name for name, word in said.items() if word == BLOCK or (not word and name in inside)}


def _where_journeys_end(moves: Moves) -> set[str]:
    """Return the places that arrivals mostly come from, or that pickups go to."""
    balance: Counter[str] = Counter()
    for (kind, source, goal), count in moves.items():
        if kind in (IN, OUT):
            outer, inner = (source, goal) if kind == IN else (goal, source)
            balance.update({outer: count})
            balance.subtract({inner: count})
        elif source == goal:
            balance.subtract({source: count})
    if any(kind for kind, _, _ in moves):
        return set(+balance)
    return {source for _, source, _ in moves} ^ {goal for _, _, goal in moves}


def _in_use(moves: Moves, outside: set[str]) -> set[str]:
    """Return the places that get containers from outside, or within which some are moved."""
    return {
        goal for kind, source, goal in moves if kind == IN or source == goal or source in outside
    }


def _shape(name: str) -> str:
    """Return `A9` for K1 and B12, and `AA9` for HEAP3."""
    letters = re.sub(r"[^\W\d_]+", lambda run: "A" if len(run[0]) < 3 else "AA", name)
    return re.sub(r"\d+", "9", letters)
