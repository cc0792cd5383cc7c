"""Carries out events in one block."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import nan
from typing import Any

from baselines.operations.policy import Policy
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError, counted, quoted, some
from yard_env.operations.model.facts import TIMES, TOLD_ON_ARRIVAL
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.lifts import ARRIVE, MAKE_ROOM, PICK_UP, RELOCATE, Place
from yard_env.operations.simulator.live import LiveContainer, LiveLift
from yard_env.operations.simulator.moves import TOO_CLOSE
from yard_io.columns.cells import LONG, SHORT
from yard_lab.advice.live.block import Aside, LiveBlock, NoPlaceError
from yard_lab.advice.live.news import Booking
from yard_lab.advice.placing import put, refusal_of_arrival, settle, why_no_place
from yard_lab.advice.reasons import Reasons, reasons_for
from yard_lab.advice.record import Reply, Slot, recorded_slot
from yard_lab.advice.request import label
from yard_lab.advice.state import BlockState, Head
from yard_lab.advice.wording import lift_record, lines_of, whereabouts

Request = Mapping[str, Any]


class BlockHandler:
    """Each method carries out one event on a draft of a block. IDs are as that spells them."""

    def __init__(
        self,
        part: BlockState,
        head: Head,
        policy: Policy,
        reply: Reply,
        explain: bool,
    ) -> None:
        self._part = part
        self._head = head
        self._policy = policy
        self._reply = reply
        self._explain = explain
        self._reasons: dict[str, Reasons] = {}

    @property
    def block(self) -> LiveBlock:
        return self._part.block

    def take_two_lengths(self) -> None:
        """Make the block one for both lengths, if it has held nothing yet."""
        old = self.block
        if not (
            old.has_begun or old.containers or old.known.is_one_length or old.layout.labels.bays
        ):
            layout = replace(old.layout, two_lengths=True)
            self._part.block = new = LiveBlock(layout, old.yard.tallies())
            new.now = old.now
            new.news = old.news
            new.closed = old.closed
            new.finder = old.finder
            new.stopped = old.stopped
            self._reply.notice(
                "the block takes 20 ft containers in odd bays and 40 ft in even ones"
            )

    def time(self, request: Request, key: str) -> float:
        head = self._head
        return head.clock.read(key, request[key], head.now) if key in request else nan

    def where(self, name: str) -> str:
        return whereabouts(self._part, name)

    def slot_of(self, name: str) -> Slot:
        return recorded_slot(self._part, name)

    def note(self, action: str, name: str, ends: tuple[Slot | None, Slot | None]) -> None:
        """Add a reported move of one of the block's containers to the record."""
        self._reply.note_move(action, self._part.as_told(self.block.container(name)), ends)

    def arrive(self, name: str, facts: Mapping[str, Any], request: Request) -> None:
        """Stack an arrival. `facts` are those that a list may have. The request has its times."""
        container = self._arrival(name, facts, request)
        container.length = self._length_for(name, container.length)
        self._give_job(request)
        try:
            lifts = self.block.arrive(container, self._choose)
        except NoPlaceError as error:
            raise NoPlaceError(refusal_of_arrival(self._part, container, error.rule)) from None
        self._tell(lifts)

    def arrive_at(
        self, name: str, facts: Mapping[str, Any], request: Request, place: Place | None
    ) -> None:
        """Record an arrival that has been put at a place, or with None aside."""
        container = self._arrival(name, facts, request)
        advised = self._advise_in_silence(container) if place else None
        if advised is None:
            self.block.admit(container)
        self._reply.notice(*put(self._part, self.block.container(name), place))
        told = self._part.as_told(self.block.container(name))
        slot = self.slot_of(name)
        self._reply.note_move(ARRIVE, told, (None, slot), advised=advised)
        goal = NONE if name in self.block.aside else self.block.yard.slot_of(name)
        lift = self._plain_lift(ARRIVE, name)._replace(goal=goal)
        self._say(self._record_of(lift) | {"text": f"{name} is {self.where(name)}."})

    def _arrival(self, name: str, facts: Mapping[str, Any], request: Request) -> LiveContainer:
        times = {key: self.time(request, key) for key in TOLD_ON_ARRIVAL if key in TIMES}
        self._check_known(request)
        told: dict[str, Any] = {**times, **facts}
        return LiveContainer(name=name, arrival=self._now, **told)

    def _advise_in_silence(self, container: LiveContainer) -> Slot | None:
        """Play an arrival as advised, if that takes no other move, and return its slot."""
        part = self._part
        before = (self._part.block, self._part.length)
        part.block = part.block.copy()
        with suppress(NoPlaceError):
            stacked = replace(container, length=self._length_for(container.name, container.length))
            self.block.give_to(None)
            if len(self.block.arrive(stacked, self._policy.decide)) == 1:
                return self.slot_of(container.name)
        part.block, part.length = before
        return None

    def pick_up(self, name: str, request: Request) -> None:
        block = self.block
        outsider = block.aside.get(name)
        if outsider and outsider.stack and outsider.place is None:
            raise InputError(
                f"container {name} is {self.where(name)}, whose rows of the inventory were faulty, "
                "so its digging is not known. Give a fresh inventory, or once it has left, gone="
            )
        self._give_job(request)
        self._uncover(name)
        if outsider:
            self._tell([self._plain_lift(PICK_UP, name)], source=self.slot_of(name))
            block.remove(name)
        else:
            self._dig_out(name)
        self._reply.notice(*settle(self._part))

    def _uncover(self, name: str) -> None:
        """Set aside the containers that were reported on a container's ground, from the last."""
        block = self.block
        ground = set(self.block.cells_of(name))
        for other, outsider in reversed(list(block.aside.items())):
            if other == name:
                break
            if outsider.place and ground & set(outsider.cells):
                lift = self._plain_lift(RELOCATE, other)
                self._tell([lift], source=self.slot_of(other))

    def _dig_out(self, name: str) -> None:
        before = self.block.finder.guess
        self._tell(self.block.pick_up(name, self._now, self._choose))
        if (guess := self.block.finder.guess) != before:
            found = f"containers that {guess} leave together, so they now count as a group"
            lost = "containers that land together no longer leave together, so none is grouped"
            where = (
                f"in block {self.block.layout.labels.block}, "
                if self._part.is_one_of_several
                else ""
            )
            self._reply.notice(where + (found if guess else lost))

    def is_on_top(self, name: str) -> bool:
        """Return whether the crane could fetch a container with no other move."""
        block = self.block
        return name not in block.aside and bool(block.cranes) and block.yard.is_on_top(name)

    def remove(self, name: str) -> int:
        """Take out a container that has left. Return how many above it are then a tier lower."""
        above = self.block.remove(name)
        self._reply.notice(*settle(self._part))
        return above

    def set_crane(self, key: str, request: Request) -> str:
        """Take a crane out of service, or bring it back."""
        block = self.block
        number = self._crane(key, request)
        is_out = key == "crane_out"
        block.stopped = block.stopped | {number} if is_out else block.stopped - {number}
        block.restack(block.yard.stock())
        left = f"The block has {counted(len(block.cranes), 'crane')} in service."
        return f"Crane {number} is {'out of' if is_out else 'in'} service. {left}"

    def _crane(self, key: str, request: Request) -> int:
        text = label(key, request[key])
        count = self.block.layout.cranes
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
        self._tell(lifts := self.block.yard.tidy(self._now, self._choose))
        return "" if lifts else "No tidying move is worth it now."

    def book(self, name: str, booking: Booking, request: Request) -> None:
        self._check_known(request)
        self.block.book(name, booking)

    def expect(self, name: str, request: Request) -> str:
        forecast = self.time(request, "forecast")
        self._check_known(request)
        self.block.foretell(name, forecast)
        return f"{name} is now expected to leave at {self._head.clock.text(forecast)}."

    def move(self, container: LiveContainer, place: Place | None, source: Slot) -> None:
        """Record that a container, of this block or another, really is at a place or aside."""
        self._reply.notice(*put(self._part, container, place))
        self.note(RELOCATE, container.name, (source, self.slot_of(container.name)))
        self._reply.notice(*settle(self._part))

    def close(self, place: Place) -> str:
        self.block.closed |= set(self._part.places.cells(place))
        return f"Nothing more will be put at {self._part.places.stack_text(place)}."

    def open(self, place: Place) -> str:
        block = self.block
        cells = set(self._part.places.cells(place))
        where = self._part.places.stack_text(place)
        faulty = {bay * block.layout.stacks + row for bay, row in block.layout.closed}
        if cells & faulty.union(*(outsider.cells for outsider in block.aside.values())):
            raise InputError(f"what stands at {where} is not known; give a fresh inventory")
        if cells & block.known.unshown:
            block.known = replace(block.known, unshown=block.known.unshown - cells)
            block.restack(block.yard.stock())
        if any(block.yard.limit_at(cell) == 0 for cell in cells):
            raise InputError(f"the map closes {where}; to use it, give a new map=")
        block.closed -= cells
        return f"Containers may be put at {where}."

    def _length_for(self, name: str, feet: int | None) -> int:
        """Return an arrival's length, unless the block cannot be sure of a stack for it."""
        part = self._part
        block = self.block
        if block.layout.two_lengths:
            if feet is None:
                raise NoPlaceError(f"this block takes two lengths, so {name} needs length=")
            return feet
        if feet is None:
            return part.length or SHORT
        told = SHORT if feet <= SHORT else LONG
        if block.known.has_unknown_lengths and block.yard.containers:
            raise NoPlaceError(
                f"{name} is {feet} ft long, and the lengths of the containers in the block are not "
                "known. Give a fresh inventory with a column of lengths, or if all containers have "
                "one length, set lengths=1"
            )
        # A block that holds nothing may change its length, so that one wrong arrival binds nothing.
        if part.length and told != part.length and block.yard.containers:
            raise NoPlaceError(
                f"{name} is {feet} ft long, and this block is for {part.length} ft containers; "
                "for both, start a state with lengths=2"
            )
        part.length = told
        return feet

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
            container = self.block.yard.in_hand
            reasons = reasons_for(self._policy, observation, mask, bool(container.group))
            if reasons.ruled_out and reasons.ruled_out.rule == TOO_CLOSE:
                cell = reasons.ruled_out.slot // self.block.layout.tiers
                neighbour = self.block.container(self.block.clashing(container, cell)[0])
                reasons = reasons._replace(
                    ruled_out=reasons.ruled_out._replace(neighbour=neighbour)
                )
            self._reasons[container.name] = reasons
        return self._policy.decide(observation, mask)

    def _plain_lift(self, action: str, name: str) -> LiveLift:
        """Return a lift that the simulator has not played, and so has not timed."""
        origin = (
            self.where(name).removeprefix("at ")
            if self.block.cells_of(name)
            else "where it was set aside"
        )
        container = self.block.container(name)
        return LiveLift(action, container, NONE, NONE, self._now, self._now, 0, (), origin=origin)

    def _record_of(self, lift: LiveLift, reasons: Reasons | None = None) -> dict[str, Any]:
        return lift_record(lift, self._part.places, self._head, reasons)

    def _say(self, record: dict[str, Any]) -> None:
        self._reply.lifts.append(record)
        self._reply.lines += lines_of(record)

    def _tell(self, lifts: Sequence[LiveLift], source: Slot | None = None) -> None:
        """Answer with advised lifts, and record them. `source` is for a `_plain_lift`."""
        reply = self._reply
        part = self._part
        places = self._part.places
        for lift in lifts:
            container = part.as_told(lift.container)
            is_drop = lift.goal != NONE
            is_chosen = is_drop and lift.action != MAKE_ROOM
            self._say(
                self._record_of(lift, self._reasons.get(container.name) if is_chosen else None)
            )
            start, goal = (
                places.slot(places.place(end, lift.container.length))
                for end in (lift.source, lift.goal)
            )
            if is_drop:
                reply.dropped[container.name] = self.block.layout.areas, container
            elif lift.action == RELOCATE:
                self.block.set_aside(Aside(container))
                goal = self.slot_of(container.name)
            if lift.refused:
                reply.notice(
                    f"the block has no place for {container.name}: "
                    f"{why_no_place(part, container, lift.refused)}. It stays in the stock, until "
                    "pickup=, moved= or transfer= names it"
                )
            is_assumed = lift.action != PICK_UP
            reply.note_move(lift.action, container, (start or source, goal), is_assumed)
        self._reasons = {}
