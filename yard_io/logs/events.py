"""A log with a row for each event or crane move, as the visits that its rows make."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import inf
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Floats
from yard_env.operations.model.calendar import DAY, HOUR
from yard_env.operations.model.facts import LISTED, TIMES, same_label
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.lifts import ARRIVE, PICK_UP, RELOCATE
from yard_io.columns.meanings import Meanings
from yard_io.columns.visits import Visits
from yard_io.columns.vocabulary import IN, MOVED, NOTES, OTHER, OUT, SHIFT, SKIP
from yard_io.inventories.labels import label_key
from yard_io.logs.ends import ELSEWHERE, End, Ends, Spot
from yard_io.logs.joining import REPEATED, is_repeated
from yard_io.logs.timeline import Timeline
from yard_io.tables.header import plain
from yard_io.tables.values import Values, groups_of, rows_in, zipped

_OF_NO_CONTAINER = "close", "open", "idle", "waiting"
_IN_THE_YARD = re.compile("yard|stack|ground")
_LONGEST_STEP = 3 * HOUR
_NO_STACK = "a move outside the stacks"


class Event(NamedTuple):
    """A row of the log."""

    time: float
    turn: int
    """Orders the events of one instant."""
    row: int
    kind: str
    word: str
    source: End
    goal: End
    block: str
    length: int
    where: str
    """Its destination, as it is written."""
    machines: tuple[str, str]
    """Those that fetch the container, and that put it down."""
    finished: str
    """In a work list of our own, whose `time` is that of the request."""

    def block_at(self, *ends: End) -> str:
        """Return the block of the first of these ends that names one, or else the row's own."""
        for end in ends:
            if isinstance(end, Spot) and end.block:
                return end.block
        return self.block


class Move(NamedTuple):
    """What an event means for one block. An end that is no `Spot` lies outside its stacks."""

    event: Event
    action: str
    source: End = None
    goal: End = None

    @property
    def machine(self) -> str:
        """The one at the block's end of the move."""
        fetches, puts = self.event.machines
        if self.action == RELOCATE:
            return puts or fetches
        return fetches if self.action == PICK_UP else puts


class Events:
    """`rows` has a visit for each. An arrival's or a pickup's time is in the cell of that role."""

    def __init__(
        self, rows: Visits, meanings: Meanings, ends: Ends, kinds: Values[str | None]
    ) -> None:
        self._meanings = meanings
        moves = zipped(kinds, ends.of("from"), ends.of("to"), ends.of("position")).map(_settled)
        is_skipped = moves.mask(lambda move: move[0] == SKIP)
        is_outside = is_skipped & moves.mask(lambda move: move[1] or move[2]) & ~kinds.among([SKIP])
        meanings.notices.leave_out((is_skipped & ~is_outside).sum(), "a move that is skipped")
        meanings.notices.leave_out(is_outside.sum(), _NO_STACK)
        self.rows = rows = rows.without(is_skipped)
        self._moves = moves.take(~is_skipped)
        self._where = ends.texts().array()[rows.row]
        self._kinds = kind = self._moves.array(lambda move: move[0] or "")
        self._when = rows.cells["time"].copy()
        is_named = rows.knows("name") | np.isin(kind, _OF_NO_CONTAINER)
        is_whole = is_named & (kind != "") & (self._when != "")
        rows.blame(~is_whole, lambda _: "an event needs a container, a kind and a time")
        for role, word in (("arrival", IN), ("departure", OUT)):
            rows.cells[role][kind == word] = self._when[kind == word]
            rows.cells["time"][kind == word] = ""
        self.has_shifts = bool(((kind == SHIFT) & (rows.fault == "")).any())

    def paired(self, clock: Timeline) -> tuple[Visits, Visits]:
        """Return the visits that the moves make up, by their first rows, and the notes.

        A faulty row comes back as a visit of its own. A note has itself as its one move.
        """
        rows = self.rows
        kinds = self._kinds
        notices = self._meanings.notices
        times = clock.seconds(self._when)
        clock.blame_unreadable(rows, self._when)
        moments = np.where(np.isnan(times), self._when, times)
        is_kept = ~is_repeated(rows.file, rows.name, moments, self._moves)
        notices.leave_out((~is_kept).sum(), REPEATED)
        is_faulty = is_kept & (rows.fault != "")
        is_unreal = np.isnan(times) | (clock.side(times) != 0)
        times[is_unreal] = np.where(kinds == IN, -inf, inf)[is_unreal]
        is_timeless = is_kept & ~is_faulty & is_unreal & (kinds != IN) & (kinds != OUT)
        notices.leave_out(is_timeless.sum(), "a move with no real time")
        is_sound = is_kept & ~is_faulty & ~is_timeless
        is_note = is_sound & self._moves.mask(lambda move: move[0] in NOTES)
        rows.pickup_row = self._turns(times)
        events = self._events(times)
        follower = _Follower(rows)
        for row in rows_in(is_faulty):
            follower.refuse(events[row])
        lifts = np.flatnonzero(is_sound & ~is_note)
        lifts = lifts[np.lexsort((rows.pickup_row[lifts], times[lifts]))]
        for own in groups_of(Values.of(rows.name[lifts]), lifts):
            follower.follow([events[row] for row in own])
        notices.leave_out(follower.outside, _NO_STACK)
        notes = rows[is_note]
        moves = ([Move(events[row], kinds[row])] for row in rows_in(is_note))
        notes.moves = np.fromiter(moves, object)
        return self._visits(sorted(follower.stays, key=attrgetter("turn"))), notes

    def _turns(self, times: Floats) -> Floats:
        """Number the rows by their file's first time, and upwards if the oldest comes last."""
        turns = self.rows.row.copy()
        has_source = self._moves.mask(lambda move: move[1])
        files = [np.array(own) for own in groups_of(Values.of(self.rows.file.tolist()))]
        timed = [times[own][np.isfinite(times[own])] for own in files]
        order = sorted(range(len(files)), key=lambda file: timed[file].min(initial=inf))
        for turn, file in enumerate(order):
            own = files[file]
            steps = np.diff(timed[file])
            if steps.any() and (steps <= 0).all() and has_source[own].any():
                turns[own] = turns[own[-1]] - turns[own]
            turns[own] += turn * (self.rows.row[-1] + 1)
        return turns

    def _events(self, times: Floats) -> list[Event]:
        rows = self.rows
        cells = self._meanings.cells
        named = zipped(cells("fetch_machine"), cells("put_machine"), cells("machine"))
        machines = named.map(lambda names: tuple(same_label(own or names[2]) for own in names[:2]))
        columns = (
            *(times, rows.pickup_row, np.arange(len(rows)), self._kinds),
            cells("event").array(plain)[rows.row],
            *(self._moves.array(itemgetter(end)) for end in (1, 2)),
            *(rows.block, rows.length, self._where),
            machines.array()[rows.row],
            cells("finished").array()[rows.row],
        )
        return list(map(Event._make, zip(*(column.tolist() for column in columns), strict=True)))

    def _visits(self, stays: Sequence["_Stay"]) -> Visits:
        def column(name: str, dtype: type = int) -> Floats:
            return np.fromiter(map(attrgetter(name), stays), dtype, len(stays))

        rows = self.rows
        first, came, left = map(column, ("first", "arrival", "departure"))
        visits = rows[first]
        in_steps = np.flatnonzero(column("is_in_steps", bool))
        visits.fill(in_steps, rows[came[in_steps]], LISTED)
        # A forecast is known from the arrival, so one on a pickup's row would be hindsight.
        is_pickup = (left != NONE) & (self._kinds[left] == OUT)
        for role in TIMES:
            visits.cells[role][is_pickup & (left == first)] = ""
        for role in ("appointment", "booked"):
            is_told = is_pickup & (rows.cells["booked"][left] != "") & (visits.cells[role] == "")
            visits.cells[role][is_told] = rows.cells[role][left[is_told]]
        visits.cells["arrival"] = np.where(came == NONE, "", self._when[came])
        visits.cells["departure"] = np.where(left == NONE, "", self._when[left])
        visits.is_transfer = column("is_transfer", bool)
        visits.is_opening = (came == NONE) & (visits.fault == "")
        visits.vessel[visits.is_transfer] = ""
        began = np.where(visits.is_transfer, came, first)
        visits.place = rows.place[began]
        visits.pickup_row = rows.pickup_row[np.where(left == NONE, began, left)]
        visits.length = column("length")
        visits.log_rows = column("rows")
        visits.block = column("block", object)
        visits.moves = column("moves", object)
        return visits


def _settled(move: tuple[str | None, End, End, End]) -> tuple[str | None, End, End]:
    """Return a row's kind and ends for the stacks, to which a move from a heap is an arrival."""
    kind, source, goal, place = move
    if kind == OUT:
        source = source or (place if isinstance(place, Spot) else None)
    else:
        goal = goal or place
    leaves = isinstance(source, Spot)
    lands = isinstance(goal, Spot)
    if kind == OTHER:  # With one end blank, it is not known to have come or gone.
        kind = SHIFT if source and goal else SKIP
    elif kind == MOVED and source:
        kind = SHIFT
    if kind is None and leaves and lands:
        kind = SHIFT
    elif kind is None or (kind == SHIFT and ELSEWHERE in (source, goal)):
        if lands or leaves:
            kind = IN if lands else OUT
        elif kind or (source and goal):
            kind = SKIP
    elif kind == IN and goal == ELSEWHERE:
        kind = SKIP
    return kind, source, goal


@dataclass(slots=True)
class _Stay:
    """`first` is the row that has its facts. `arrival` and `departure` are rows too."""

    first: int
    turn: int
    block: str
    length: int
    arrival: int = NONE
    departure: int = NONE
    rows: int = 1
    moves: list[Move] = field(default_factory=list)
    is_transfer: bool = False
    is_in_steps: bool = False
    """Whether its arrival has two rows."""

    @classmethod
    def at(cls, event: Event, block: str, arrival: int = NONE, rows: int = 1) -> "_Stay":
        return cls(event.row, event.turn, block, event.length, arrival, NONE, rows)


class _Follower:
    """Follows one container after another through its events."""

    def __init__(self, rows: Visits) -> None:
        self._rows = rows
        self.stays: list[_Stay] = []
        self.outside = 0

    def follow(self, events: list[Event]) -> None:
        """Take one container's events, in the order of their times."""
        self._stay: _Stay | None = None
        self._last: _Stay | None = None
        self._at: End = None
        for _, run in groupby(events, attrgetter("time")):
            together = list(run)
            while together:
                event = min(together, key=self._rank) if len(together) > 1 else together[0]
                together.remove(event)
                self._take(event)

    def refuse(self, event: Event, cause: str = "") -> None:
        rows = self._rows
        rows.fault[event.row] = rows.fault[event.row] or f"{rows.called(event.row)} {cause}"
        self.stays.append(_Stay.at(event, event.block_at(event.goal, event.source)))

    def _rank(self, event: Event) -> tuple[int, bool]:
        """Return a key that puts first, of one instant's events, the one that can happen next."""
        order = (SHIFT, OUT, IN) if self._stay else (IN, SHIFT, OUT)
        return order.index(event.kind), event.source != self._at

    def _take(self, event: Event) -> None:
        stay = self._stay
        last = self._last
        if stay is None and event.kind != IN and event.source == ELSEWHERE:
            self.outside += 1
        elif last and _is_next_step(last.moves[-1].event, event):
            last.rows += 1
            if event.kind == OUT:
                return
            last.arrival = event.row
            last.is_in_steps = True
            last.block = event.block_at(event.goal) or last.block
            last.moves = [Move(event, ARRIVE, None, event.goal)]
        elif event.kind == IN and stay:
            place = self._rows.place[stay.arrival if stay.is_transfer else stay.first]
            return self.refuse(event, f"arrives while it is still there from {place}")
        elif event.kind == IN:
            stay = self._begin(_Stay.at(event, event.block_at(event.goal), arrival=event.row))
            stay.moves.append(Move(event, ARRIVE, None, event.goal))
        elif stay is None and last:
            return self.refuse(event, "is moved or picked up after it has left")
        else:
            block = event.block_at(event.source) or event.block_at(event.goal)
            self._lift(stay or self._begin(_Stay.at(event, block, rows=0)), event)
        self._at = event.goal

    def _begin(self, stay: _Stay) -> _Stay:
        self._stay = self._last = stay
        self.stays.append(stay)
        return stay

    def _lift(self, stay: _Stay, event: Event) -> None:
        source = event.source or self._at
        stay.rows += 1
        stay.length = stay.length or event.length
        stay.block = stay.block or event.block
        block = event.block_at(event.goal) or stay.block
        if event.kind == SHIFT and label_key(block) == label_key(stay.block):
            return stay.moves.append(Move(event, RELOCATE, source, event.goal))
        self._stay = None
        if event.kind == SHIFT:
            # A move to another block is a pickup here, and an arrival there.
            there = self._begin(
                _Stay(stay.first, event.turn, block, stay.length, event.row, rows=0)
            )
            there.is_transfer = True
            if isinstance(event.source, Spot) and label_key(event.source.block) == label_key(block):
                # The history lacks the move that brought it there, and this one is a relocation.
                there.moves.append(Move(event, ARRIVE, None, source))
                there.moves.append(Move(event, RELOCATE, source, event.goal))
                source = self._at
            else:
                there.moves.append(Move(event, ARRIVE, None, event.goal))
        stay.departure = event.row
        stay.moves.append(Move(event, PICK_UP, source))


def _is_next_step(before: Event, event: Event) -> bool:
    """Know `Yard In` after `Gate In`, or `Gate Out` after `Yard Out`. The yard's step counts."""
    if event.kind != before.kind or event.kind == SHIFT or event.word == before.word:
        return False
    inner, outer = (event, before.goal) if event.kind == IN else (before, event.source)
    longest = DAY if _IN_THE_YARD.search(inner.word) else _LONGEST_STEP
    return event.time - before.time <= longest and not (isinstance(outer, Spot) and outer.stack)
