"""A log with a row for each event or crane move, as the visits that its rows make."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby, pairwise
from math import inf, isnan
from typing import Literal

from yard_env.core.geometry import MAX_TIERS
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.lifts import ARRIVE, PICK_UP, RELOCATE
from yard_io.columns.meanings import Meanings
from yard_io.columns.places import is_on_a_carrier
from yard_io.columns.positions import FIELDS, Packed, tier_number
from yard_io.columns.vocabulary import ASIDE, IN, MOVED, NOTES, OTHER, OUT, SHIFT, SKIP, event_of
from yard_io.inventories.draft import label_key
from yard_io.inventories.listing import block_of
from yard_io.logs.options import OUTSIDE, blocks_among, users_word
from yard_io.logs.timeline import Timeline
from yard_io.logs.visits import RecordedMove, Spot, Visit

ELSEWHERE: Literal["elsewhere"] = "elsewhere"
"""A place that is no slot: a vessel, a truck, a heap or a workshop."""
End = Spot | Literal["elsewhere"] | None

_CARRIERS = {"V": "vessels", "T": "trucks", "R": "trains"}

_ROLES = {IN: "arrival", OUT: "departure"}
_OF_NO_CONTAINER = "close", "open", "idle", "waiting"
_NO_STACK = "a move outside the stacks"


class Ends:
    """`own_places` is `places=`."""

    def __init__(self, meanings: Meanings, own_places: Mapping[str, str]) -> None:
        self._meanings = meanings
        self._own = own_places
        self._packed = {
            role: {cell: split(cell) for cell in set(meanings.cells(role)) if cell}
            for role, split in meanings.splitters.items()
        }
        for role in self._packed.keys() & {"from", "to"}:
            self._packed[role] |= dict.fromkeys(filter(is_on_a_carrier, self._packed[role]))
        every = [cell for cells in self._packed.values() for cell in cells.values() if cell]
        self._with_prefix = len({packed.part("prefix").upper() for packed in every}) > 1
        self._has_numbered_bays = 2 * sum(map(_has_numbered_bay, every)) > len(every)
        self._blocks = {block_of(note, self._with_prefix) for note in every}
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
        meanings = self._meanings
        prefix = "" if end == "position" else f"{end}_"
        if f"{prefix}stack" in meanings.roles:
            parts = (meanings.cells(prefix + part) for part in FIELDS.values())
            return list(map(cache(self._spot_of), *parts))
        if end not in self._packed and not (prefix and f"{prefix}block" in meanings.roles):
            return [None] * len(meanings.rows)
        cells = meanings.cells(end if end in self._packed else f"{prefix}block")
        packed = self._packed.get(end, {})
        spots = dict[str, End]()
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


@dataclass(slots=True)
class EventRow:
    visit: Visit
    """All that its row says."""
    kind: str
    source: End
    goal: End
    where: str = ""
    """Its destination, as it is written."""
    time: float = 0.0

    @property
    def cell(self) -> str:
        return self.visit.cells.get(_ROLES.get(self.kind, "time"), "")

    def move(self, action: str, source: End, goal: End) -> RecordedMove:
        source, goal = (end if isinstance(end, Spot) else None for end in (source, goal))
        row = self.visit.pickup_row
        return RecordedMove(self.time, row, action, source, goal, self.where, *self.visit.machine)


def event_rows(
    rows: Sequence[Visit], meanings: Meanings, ends: Ends, own_words: Mapping[str, str]
) -> list[EventRow]:
    """Give each row its kind. The time of an arrival or a pickup moves to the cell of that name."""
    words = meanings.cells("event")
    kinds = {word: event_of(word, own_words) for word in set(words)}
    sources, goals, places = ends.of_moves([kinds[word] for word in words])
    events = []
    columns = zip(rows, words, sources, goals, places, ends.texts(), strict=True)
    for visit, word, source, goal, place, where in columns:
        if kinds[word] == OUT:
            source = source or (place if isinstance(place, Spot) else None)
        else:
            goal = goal or place
        kind = _settled_kind(kinds[word], source, goal)
        if kind == SKIP:
            is_skipped = kinds[word] == SKIP or not (source or goal)
            meanings.left_out["a move that is skipped" if is_skipped else _NO_STACK] += 1
            continue
        if kind is None or not ((visit.name or kind in _OF_NO_CONTAINER) and "time" in visit.cells):
            visit.blame("an event needs a container, a kind and a time")
        elif kind in _ROLES:
            visit.cells[_ROLES[kind]] = visit.cells.pop("time")
        events.append(EventRow(visit, kind or SHIFT, source, goal, where))
    return events


def _settled_kind(kind: str | None, source: End, goal: End) -> str | None:
    """Return a move's kind for the stacks: from a heap it is an arrival, and onto one a pickup."""
    leaves = isinstance(source, Spot)
    lands = isinstance(goal, Spot)
    if kind == MOVED and source:
        kind = SHIFT
    if kind == OTHER:
        # With one end blank, it is not known to have come or gone.
        kind = SHIFT if source and goal else SKIP
    if kind is None and (leaves or lands):
        return SHIFT if leaves and lands else IN if lands else OUT
    if kind is None:
        return SKIP if source and goal else None
    if kind == SHIFT and ELSEWHERE in (source, goal):
        return IN if lands else OUT if leaves else SKIP
    return SKIP if kind == IN and goal == ELSEWHERE else kind


def pair(
    events: Sequence[EventRow], clock: Timeline, left_out: Counter[str]
) -> tuple[list[Visit], list[EventRow]]:
    """Return the visits that the moves make up, in the order of their first rows, and the notes.

    A faulty row comes back as a visit of its own.
    """
    by_name = defaultdict[str, list[EventRow]](list)
    visits = []
    notes = list[EventRow]()
    for event in events:
        if event.visit.fault or clock.is_unreadable(event.cell):
            event.visit.block = _block(event.goal, event) or _block(event.source, event)
            visits.append((event.visit.pickup_row, event.visit))
        elif not (isnan(event.time) or clock.side(event.cell)):
            (notes if event.kind in NOTES else by_name[event.visit.name]).append(event)
        elif event.kind in _ROLES:
            event.time = -inf if event.kind == IN else inf
            by_name[event.visit.name].append(event)
        else:
            left_out["a move with no real time"] += 1
    _put_rows_in_order(events)
    for rows in by_name.values():
        visits += _Container(left_out).visits(rows)
    return [visit for _, visit in sorted(visits, key=lambda entry: entry[0])], notes


def _put_rows_in_order(events: Sequence[EventRow]) -> None:
    """Number the rows by their file's first time, and from the bottom where that is the oldest."""
    files = [list(own) for _, own in groupby(events, lambda event: event.visit.file)]
    times = {id(own): [event.time for event in own if abs(event.time) < inf] for own in files}
    rows = events[-1].visit.pickup_row + 1 if events else 0
    for turn, own in enumerate(sorted(files, key=lambda own: min(times[id(own)], default=inf))):
        timed = times[id(own)]
        last = own[-1].visit.pickup_row
        is_falling = len(set(timed)) > 1 and all(
            first >= second for first, second in pairwise(timed)
        )
        is_newest_first = is_falling and any(event.source for event in own)
        for visit in (event.visit for event in own):
            row = last - visit.pickup_row if is_newest_first else visit.pickup_row
            visit.pickup_row = turn * rows + row


def _block(end: End, event: EventRow) -> str:
    return (isinstance(end, Spot) and end.block) or event.visit.block


class _Container:
    """Follows one container through its events."""

    def __init__(self, left_out: Counter[str]) -> None:
        self._left_out = left_out
        self._visits: list[tuple[int, Visit]] = []
        self._stay: Visit | None = None
        self._at: End = None

    def visits(self, events: list[EventRow]) -> list[tuple[int, Visit]]:
        """Return the visits, each with the row that began it."""
        events.sort(key=lambda event: (event.time, event.visit.pickup_row))
        for _, run in groupby(events, lambda event: event.time):
            together = list(run)
            while together:
                event = min(together, key=self._turn) if len(together) > 1 else together[0]
                together = [other for other in together if other is not event]
                self._follow(event)
        return self._visits

    def _turn(self, event: EventRow) -> tuple[int, bool]:
        """Return a key that puts first, of one instant's events, the one that can happen next."""
        order = (SHIFT, OUT, IN) if self._stay else (IN, SHIFT, OUT)
        return order.index(event.kind), event.source != self._at

    def _follow(self, event: EventRow) -> None:
        told = event.visit
        stay = self._stay
        if event.kind == IN and stay is None:
            self._begin(told, event, _block(event.goal, event))
            told.moves = [event.move(ARRIVE, None, event.goal)]
        elif event.kind == IN and stay is not None:
            self._refuse(event, f"arrives while it is still there from {stay.place}")
            return
        elif stay is None and event.source == ELSEWHERE:
            self._left_out[_NO_STACK] += 1
        elif stay is None and self._visits:
            self._refuse(event, "is moved or picked up after it has left")
            return
        else:
            self._lift(stay or self._opening(event), event)
        self._at = event.goal

    def _begin(self, visit: Visit, event: EventRow, block: str) -> Visit:
        visit.block = block
        self._stay = visit
        self._visits.append((event.visit.pickup_row, visit))
        return visit

    def _opening(self, event: EventRow) -> Visit:
        visit = replace(event.visit, cells={}, moves=[], log_rows=0, is_opening=True)
        if event.kind == SHIFT:
            visit.cells = {role: cell for role, cell in event.visit.cells.items() if role != "time"}
        return self._begin(visit, event, _block(event.source, event) or _block(event.goal, event))

    def _refuse(self, event: EventRow, cause: str) -> None:
        event.visit.blame(f"{event.visit.called} {cause}")
        event.visit.block = _block(event.goal, event) or _block(event.source, event)
        self._visits.append((event.visit.pickup_row, event.visit))

    def _lift(self, stay: Visit, event: EventRow) -> None:
        told = event.visit
        source = event.source or self._at
        goal = event.goal
        stay.log_rows += 1
        stay.length = stay.length or told.length
        stay.block = stay.block or told.block
        block = _block(goal, event) or stay.block
        if event.kind == SHIFT and label_key(block) == label_key(stay.block):
            stay.moves = [*stay.moves, event.move(RELOCATE, source, goal)]
            return
        stay.moves = [*stay.moves, event.move(PICK_UP, source, None)]
        stay.pickup_row = told.pickup_row
        self._stay = None
        if event.kind == OUT:
            # A forecast is known from the arrival, so one on the later row would be hindsight.
            roles = (
                ["departure", "booked", "appointment"] if "booked" in told.cells else ["departure"]
            )
            stay.cells = {
                role: told.cells[role] for role in roles if role in told.cells
            } | stay.cells
            return
        # A move to another block is a pickup here, and an arrival there.
        there = replace(stay, cells=stay.cells | {"arrival": event.cell}, place=told.place)
        there.vessel = ""
        there.log_rows = 0
        there.is_opening = False
        there.moves = [event.move(ARRIVE, None, goal)]
        there.is_transfer = True
        if isinstance(event.source, Spot) and label_key(event.source.block) == label_key(block):
            # The history lacks the move that brought it there, and this one is a relocation.
            there.moves = [event.move(ARRIVE, None, source), event.move(RELOCATE, source, goal)]
            stay.moves[-1] = event.move(PICK_UP, self._at, None)
        stay.cells["departure"] = event.cell
        self._begin(there, event, block)
