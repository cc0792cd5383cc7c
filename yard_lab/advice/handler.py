"""Carries out events in one block, and gathers the answer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import nan
from typing import Any

from baselines.operations.policy import Policy
from yard_env.errors import InputError
from yard_env.files.columns.lengths import LONG, SHORT, unmodelled
from yard_env.files.logs.rule_notices import cargo_notices
from yard_env.files.tables.faults import counted, quoted, some
from yard_env.kernels.arrays import Floats, Mask
from yard_env.operations.areas import Area
from yard_env.operations.facts import TIMES, TOLD_ON_ARRIVAL, Container
from yard_env.operations.flow import NONE
from yard_env.operations.lifts import MAKE_ROOM, PICK_UP, RELOCATE, Place
from yard_env.operations.rules import why_no_place
from yard_lab.advice.answer import Advice
from yard_lab.advice.live.block import LiveBlock, LiveLift
from yard_lab.advice.live.carry import tallies_of
from yard_lab.advice.live.news import Booking
from yard_lab.advice.live.stock import LiveContainer
from yard_lab.advice.reasons import Reasons, reasons_for
from yard_lab.advice.record import Move, Slot, facts_for
from yard_lab.advice.request import label
from yard_lab.advice.state import BlockState, Head
from yard_lab.advice.wording import lift_record, lines_of

Request = Mapping[str, Any]
_MOST_NOTICES = 20


class Reply:
    """What the events of one request have to say, and the moves that they add to the record."""

    def __init__(self, head: Head) -> None:
        self._head = head
        self.lines: list[str] = []
        self.lifts: list[dict[str, Any]] = []
        self.bookings: list[dict[str, Any]] = []
        self.moves: list[Move] = []
        self.dropped: dict[str, tuple[Sequence[Area], Container]] = {}
        """Each container that was put down, with its block's map."""
        self._notices: dict[str, None] = {}  # each once, in order

    def notice(self, *texts: str) -> None:
        self._notices |= dict.fromkeys(filter(None, texts))

    def note_move(
        self,
        action: str,
        container: Container,
        ends: tuple[Slot | None, Slot | None],
        is_advised: bool = False,
    ) -> None:
        """Add a move to the record. Before the first time is known, there is no record."""
        head = self._head
        if head.record and head.now is not None:
            # A blocker that leaves the block has been taken out of it.
            action = PICK_UP if ends[1] is None else action
            when, facts = head.clock.text(head.now), facts_for(action, container, head.clock)
            self.moves.append(
                Move(head.now, when, action, container.name, *ends, is_advised, facts)
            )

    def advice(self) -> Advice:
        notices = [*self._notices, *self._cargo_notices()]
        return Advice(self.lines, self.lifts, notices=notices, bookings=self.bookings)

    def _cargo_notices(self) -> Iterable[str]:
        """Say what was assumed of each container that was put down, or of many together."""
        rows = [(areas, name, *one.cargo[:2]) for name, (areas, one) in self.dropped.items()]
        rows = [row for row in rows if row[0] or row[2]]
        parts: dict[object, list[Any]] = {}
        for row in rows:
            parts.setdefault(row[1] if len(rows) <= _MOST_NOTICES else id(row[0]), []).append(row)
        for part in parts.values():
            areas, names, kinds, weights = zip(*part, strict=True)
            yield from cargo_notices(areas[0], names, kinds, weights)


class BlockHandler:
    """Each method carries out one event on a block that may be changed. IDs are as it spells them.

    `in_file` is for the events of a log, which may leave a length out.
    """

    def __init__(
        self,
        own: BlockState,
        head: Head,
        policy: Policy,
        reply: Reply,
        explain: bool,
        in_file: bool,
    ) -> None:
        self._own, self._head, self._policy, self._reply = own, head, policy, reply
        self._explain, self._in_file = explain, in_file
        self._reasons: dict[str, Reasons] = {}

    @property
    def block(self) -> LiveBlock:
        return self._own.block

    def take_two_lengths(self) -> None:
        """Make the block one for both lengths, if it has held nothing yet."""
        old = self.block
        if not (old.has_begun or old.ground.containers or old.layout.labels.bays):
            layout = replace(old.layout, two_lengths=True)
            self._own.block = new = LiveBlock(layout, tallies_of(old.ground.yards))
            new.now, new.news, new.closed = old.now, old.news, old.closed
            new.finder, new.stopped = old.finder, old.stopped
            self._reply.notice(
                "the block takes 20 ft containers in odd bays and 40 ft in even ones"
            )

    def time(self, request: Request, key: str) -> float:
        head = self._head
        return head.clock.read(key, request[key], head.now) if key in request else nan

    def place_of(self, name: str) -> Place:
        ground = self.block.ground
        place = self._own.places.place(ground.slot_of(name), ground.containers[name].length)
        assert place is not None
        return place

    def where(self, name: str) -> str:
        return self._own.places.text(self.place_of(name))

    def slot_of(self, name: str) -> Slot | None:
        return self._own.places.slot(self.place_of(name))

    def arrive(self, name: str, facts: Mapping[str, Any], request: Request) -> LiveContainer:
        """Stack an arrival. `facts` are those that a list may have. The request has its times."""
        times = {key: self.time(request, key) for key in TOLD_ON_ARRIVAL if key in TIMES}
        told = {**times, **facts, "length": self.length_for(name, facts.get("length"))}
        container = LiveContainer(name=name, arrival=self._now, **told)
        self._give_job(request)
        self._tell(self.block.arrive(container, self._choose))
        self._check_known(request)
        return container

    def pick_up(self, name: str, request: Request) -> None:
        self._give_job(request)
        before = self.block.finder.guess
        self._tell(self.block.pick_up(name, self._now, self._choose))
        if (guess := self.block.finder.guess) != before:
            found = f"containers that {guess} leave together, so they now count as a group"
            lost = "containers that land together no longer leave together, so none is grouped"
            where = f"in block {self.block.layout.labels.block}, " * self._own.is_one_of_several
            self._reply.notice(where + (found if guess else lost))

    def set_crane(self, key: str, request: Request) -> str:
        """Take a crane out of service, or bring it back."""
        block, number, is_out = self.block, self._crane(key, request), key == "crane_out"
        block.stopped = block.stopped | {number} if is_out else block.stopped - {number}
        block.restack(block.ground.stock())
        left = f"The block has {counted(len(block.cranes), 'crane')} in service."
        return f"Crane {number} is {'out of' if is_out else 'in'} service. {left}"

    def _crane(self, key: str, request: Request) -> int:
        text, count = label(key, request[key]), self.block.layout.cranes
        if not (text.isdecimal() and 1 <= int(text) <= count):
            raise InputError(
                f"{key} is {quoted(text)}, and the block has {counted(count, 'crane')}, numbered "
                "from 1; to change that, set cranes="
            )
        return int(text)

    def _give_job(self, request: Request) -> None:
        self.block.give_to(self._crane("crane", request) if "crane" in request else None)

    def tidy(self, request: Request) -> str:
        if waiting := self.block.waiting:
            return f"No tidying now: the trucks for {some(waiting)} are waiting."
        self._give_job(request)
        self._tell(lifts := self.block.tidy(self._now, self._choose))
        return "" if lifts else "No tidying move is worth it now."

    def book(self, name: str, booking: Booking, request: Request) -> None:
        self._check_known(request)
        self.block.book(name, booking)

    def expect(self, name: str, request: Request) -> str:
        forecast = self.time(request, "forecast")
        self._check_known(request)
        self.block.ground.foretell(name, forecast)
        return f"{name} is now expected to leave at {self._head.clock.text(forecast)}."

    def move(self, container: LiveContainer, place: Place, source: Slot | None) -> None:
        """Record that a container, of this block or of another, really stands at a place."""
        name, block, places = container.name, self.block, self._own.places
        if name not in block:
            container = replace(container, length=self.length_for(name, container.length))
        elif self.place_of(name)[: 2 + bool(place[2])] == place[: 2 + bool(place[2])]:
            return
        if block.layout.two_lengths and (container.length == LONG) == place[0] % 2:
            kind = "an even" if container.length == LONG else "an odd"
            raise InputError(f"{name} is {container.length} ft long, so it stands in {kind} bay")
        cell = places.cells(place)[0]
        try:
            block.move(container, cell, place[2] - 1 if place[2] else None)
        except InputError as error:
            raise InputError(f"{name} cannot be at {places.stack_text(place)}: {error}") from None
        self._reply.notice(*block.breaches_at(cell))
        self._reply.note_move(RELOCATE, container, (source, self.slot_of(name)))

    def close(self, place: Place) -> str:
        self.block.closed |= set(self._own.places.cells(place))
        return f"Nothing more will be put at {self._own.places.stack_text(place)}."

    def open(self, place: Place) -> str:
        block, places = self.block, self._own.places
        cells, where = set(places.cells(place)), places.stack_text(place)
        if cells & {bay * block.layout.stacks + row for bay, row in block.layout.closed}:
            raise InputError(f"what stands at {where} is not known; give a fresh inventory")
        if any(block.ground.limit_at(cell) == 0 for cell in cells):
            raise InputError(f"the map closes {where}; to use it, give a new map=")
        block.closed -= cells
        return f"Containers may be put at {where}."

    def length_for(self, name: str, feet: int | None) -> int:
        """Return the length as which the block stacks a container."""
        own = self._own
        if feet not in (None, SHORT, LONG) and not self._in_file:
            self._reply.notice(unmodelled(feet or 0))
        if self.block.layout.two_lengths:
            if feet is None and not self._in_file:
                raise InputError(f"this block takes two lengths, so {name} needs length=")
            if feet is None:
                self._reply.notice("we assume 40 ft for a container with no length")
            return SHORT if feet is not None and feet <= SHORT else LONG
        told = None if feet is None else SHORT if feet <= SHORT else LONG
        # A block that holds nothing may change its length, so that one wrong arrival binds nothing.
        if told and own.length and told != own.length and self.block.ground.containers:
            raise InputError(
                f"{name} is {feet} ft long, and this block is for {own.length} ft containers; "
                "for both, start a state with lengths=2"
            )
        own.length = told or own.length
        return own.length or SHORT

    @property
    def _now(self) -> float:
        assert self._head.now is not None
        return self._head.now

    def _check_known(self, request: Request) -> None:
        knows = self.block.layout.knows
        for key in request.keys() & {"forecast", "appointment"}:
            if knows not in (f"{key}s", "both"):
                self._reply.notice(f"the state has knows={knows}, so the policy sees no {key}s")

    def _choose(self, observation: Floats, mask: Mask) -> int:
        if self._explain:
            ground = self.block.ground
            held = ground.name_of[int(ground.yards.cranes["held"][0])]
            has_bill = bool(ground.containers[held].group)
            self._reasons[held] = reasons_for(self._policy, observation, mask, has_bill)
        return self._policy.decide(observation, mask)

    def _tell(self, lifts: Sequence[LiveLift]) -> None:
        reply, places, head = self._reply, self._own.places, self._head
        for lift in lifts:
            container, is_drop = lift.container, lift.goal != NONE
            is_chosen = is_drop and lift.action != MAKE_ROOM
            reasons = self._reasons.get(container.name) if is_chosen else None
            record = lift_record(lift, places, head.clock, (head.policy, self._now), reasons)
            if is_drop:
                reply.dropped[container.name] = self.block.layout.areas, container
            elif lift.refused:
                cause = why_no_place(lift.refused)
                reply.notice(f"the block has no place for {container.name}: {cause}")
            reply.lifts.append(record)
            reply.lines += lines_of(record)
            source, goal = (places.place(end, container.length) for end in (lift.source, lift.goal))
            reply.note_move(lift.action, container, (places.slot(source), places.slot(goal)), True)
        self._reasons = {}
