"""What the reader of a running block is told, and which places of a history are blocks."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from yard_env.core.errors import InputError, unknown
from yard_env.core.reading import Pairs
from yard_env.core.settings import span
from yard_env.operations.model.settings import CRANES, Crane, FlowSettings, Service, Slots
from yard_io.columns.places import is_on_a_carrier
from yard_io.columns.positions import Splitter, without_terminal
from yard_io.columns.selection import conditions_in
from yard_io.columns.vocabulary import EITHER, IN, OUT, own_events
from yard_io.inventories.draft import label_key
from yard_io.inventories.options import ReadOptions
from yard_io.tables.header import Vocabulary, folded
from yard_io.tables.options import pairs_in

BLOCK = "block"
OUTSIDE = "outside"

_NO_STACKS = re.compile(
    r"(?<![a-z])(quay\w*|berth|wharf|apron|dock|pier|vessel|vsl|ship|barge|sts|(in|out)?gate\w*"
    r"|truck|trk|road|chassis|rail|train|wagon|heap|workshop|shop|repair|wash\w*|customs|cfs"
    r"|inspect\w*|scan\w*|xray|warehouse|lost|unknown|muelle|buque|puerta|camion|taller|cais"
    r"|navio|portao|caminhao|dermaga|kapal|gerbang)(?![a-z])|码头|岸桥|泊位|闸口|船|集卡|查验|게이트|선석"
)

Moves = Mapping[tuple[str | None, str, str], int]
"""How often each kind of move goes from one place to another."""


def own_areas(places: Pairs | None) -> dict[str, str]:
    """Read `places=`: for the key of each name, BLOCK or OUTSIDE."""
    own_places = {}
    if places:
        for name, kind in pairs_in("places", places, "K9:block,P12:outside"):
            if kind.lower() not in (BLOCK, OUTSIDE):
                raise unknown("kind of place", kind, (BLOCK, OUTSIDE))
            own_places[label_key(name)] = kind.lower()
    return own_places


def users_word(name: str, own_places: Mapping[str, str]) -> str | None:
    """Return what `places=` says of a place, by its whole name or that within its terminal."""
    return own_places.get(label_key(name)) or own_places.get(label_key(without_terminal(name)))


def blocks_among(moves: Moves, own_places: Mapping[str, str]) -> set[str]:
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
    said = {name: users_word(name, own_places) for name in names}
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


@dataclass(frozen=True, kw_only=True)
class FlowOptions(FlowSettings, ReadOptions):
    """All that the reader of a running block is told."""

    times: Crane = CRANES["default"]
    """Those of `crane`, but for any that are given by themselves."""
    open_times: tuple[str, ...] = ()
    """Those of the crane's times that no setting has given, so that a history may."""
    service: Service = Service()
    rows_are_the_order: bool = False
    """Whether an inventory's order counts as known even where its priorities tie."""
    needs_one_block: bool = False
    two_lengths: bool = False
    """Whether the block is for both, even where its files show only one."""
    has_other_file: bool = False
    """Whether `columns=` may also be meant for a file that is read by itself."""
    any_size: bool = False
    """Whether the block's size and rules are of no account, as for a log that is learned from."""
    progress: Callable[[float, str], None] = field(default=lambda share, step: None, compare=False)
    """Hears the share of the reading that is done, and what comes next."""
    own_places: Splitter | None = None
    """For a log that goes to a live block: finds the block's places in the cells that name one."""
    own_blocks: Mapping[str, str] | None = None
    """For a log that goes to a live terminal: the name for each of its blocks' keys."""

    def __post_init__(self) -> None:
        super().__post_init__()
        conditions_in(self.where)
        own_events(self.events)
        own_areas(self.places)
        if self.block is not None:
            object.__setattr__(self, "block", str(self.block))
        if self.notice is not None:
            span("notice", self.notice)
        elif self.missed is not None and self.slots is None:
            raise InputError(
                "missed= is a share of the bookings that notice= or slots= makes up; give both"
            )
        self.own_slots()

    def own_slots(self) -> Slots | None:
        return (
            None if self.slots is None else Slots.named(self.slots, self.missed or 0.0, self.seed)
        )

    @property
    def is_live(self) -> bool:
        return self.own_places is not None

    def vocabulary(self) -> Vocabulary:
        return EITHER
