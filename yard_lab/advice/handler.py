"""Carries out requests on a state. The advisor gives it a copy, and keeps that if all goes well."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from math import nan
from typing import Any

from baselines.operations.policy import Policy
from yard_env.errors import InputError
from yard_env.files.columns.lengths import LONG, SHORT, unmodelled
from yard_env.files.logs.rule_notices import cargo_notices
from yard_env.files.tables.faults import counted, some
from yard_env.kernels.arrays import Floats, Mask
from yard_env.operations.facts import CARGO, LISTED, TIMES, TOLD_ON_ARRIVAL, Container
from yard_env.operations.flow import DAY, NONE
from yard_env.operations.lifts import MAKE_ROOM, Place
from yard_env.operations.rules import why_no_place
from yard_lab.advice.answer import Advice
from yard_lab.advice.live.block import LiveBlock, LiveLift
from yard_lab.advice.live.carry import tallies_of
from yard_lab.advice.live.news import Booking
from yard_lab.advice.live.stock import LiveContainer
from yard_lab.advice.places import SlotNames
from yard_lab.advice.reasons import Reasons, reasons_for
from yard_lab.advice.request import label, labels, listed_facts
from yard_lab.advice.state import State
from yard_lab.advice.wording import lift_record, lines_of

Request = Mapping[str, Any]

_LIFTING = "arrive", "pickup", "idle"
_NEEDING_A_TIME = (*_LIFTING, "book", "waiting")
_LONGEST_PAUSE = 366 * DAY
_LISTED = "container", *LISTED
_MOST_NOTICES = 20


class RequestHandler:
    """`in_file` is for the events of a log, which may book a container before it is known."""

    def __init__(
        self, state: State, policy: Policy, places: SlotNames, explain: bool, in_file: bool = False
    ) -> None:
        self.state, self._policy, self._places = state, policy, places
        self._explain, self._in_file = explain, in_file
        self._reasons: dict[str, Reasons] = {}
        self._dropped: dict[str, LiveContainer] = {}
        self._lines: list[str] = []
        self._lifts: list[dict[str, Any]] = []
        self._notices: dict[str, None] = {}  # each once, in order

    @property
    def _block(self) -> LiveBlock:
        return self.state.block

    def advice(self) -> Advice:
        notices = [*self._notices, *self._cargo_notices()]
        return Advice(self._lines, self._lifts, notices=notices)

    def _cargo_notices(self) -> list[str]:
        """Say what was assumed of each container that was put down, or of many together."""
        areas = self._block.layout.areas
        rows = [(name, *one.cargo[:2]) for name, one in self._dropped.items()]
        rows = [row for row in rows if row[1] or areas]
        parts = [[row] for row in rows] if len(rows) <= _MOST_NOTICES else [rows]
        return [text for part in parts for text in cargo_notices(areas, *zip(*part, strict=True))]

    def hear(self, kind: str, request: Request) -> None:
        """Carry out a request by the method of its kind, which returns a line or lifts."""
        if "at" in request or kind in _NEEDING_A_TIME:
            self._pass_time(kind, request)
        noted = getattr(self, f"_{kind}")(request[kind], request)
        if noted and not self._in_file:
            self._lines.append(noted)

    def take_two_lengths(self) -> None:
        """Make the block one for both lengths, if it has held nothing yet."""
        block = self._block
        if not (block.has_begun or block.ground.containers or block.layout.labels.bays):
            layout = replace(block.layout, two_lengths=True)
            self.state.block = LiveBlock(layout, tallies_of(block.ground.yards))
            self.state.block.now, self.state.block.news = block.now, block.news
            self.state.block.closed, self._places = block.closed, SlotNames(layout)
            self._notice("the block takes 20 ft containers in odd bays and 40 ft in even ones")

    def _notice(self, text: str) -> None:
        self._notices[text] = None

    def _pass_time(self, kind: str, request: Request) -> None:
        clock, last = self.state.clock, self._block.now
        now = clock.read("at", request["at"], last) if "at" in request else clock.now()
        # A log tells of a booking with its pickup, which may be in the next day's file.
        if last is not None and now < last and kind == "book" and self._in_file:
            return
        if last is not None and not 0 <= now - last <= _LONGEST_PAUSE:
            when = clock.text(now) if "at" in request else f"{clock.text(now)}, which is now,"
            fault = "before" if now < last else "more than a year after"
            remedy = "check at=" if "at" in request else "give at="
            raise InputError(f"{when} is {fault} the last event, at {clock.text(last)}; {remedy}")
        self._block.pass_to(now, kind in _LIFTING)

    @property
    def _now(self) -> float:
        assert self._block.now is not None
        return self._block.now

    def _time(self, request: Request, key: str) -> float:
        return self.state.clock.read(key, request[key], self._block.now) if key in request else nan

    def _name(self, key: str, value: object) -> str:
        """Read an ID, and return it in the spelling that the block knows."""
        return self._block.spellings([label(key, value)])[0]

    def _present(self, key: str, value: object) -> str:
        name = self._name(key, value)
        if name in self._block:
            return name
        near = get_close_matches(name.upper(), self._block.ground.containers, 1, 0.85)
        hint = f". Did you mean {near[0]}?" if near else ""
        hint = "; it is still to come" if self._block.news.listed(name) else hint
        raise InputError(f"container {name} is not in the block{hint}")

    def _place_of(self, name: str) -> Place:
        ground = self._block.ground
        place = self._places.place(ground.slot_of(name), ground.containers[name].length)
        assert place is not None
        return place

    def _choose(self, observation: Floats, mask: Mask) -> int:
        if self._explain:
            ground = self._block.ground
            held = ground.name_of[int(ground.yards.cranes["held"][0])]
            self._reasons[held] = reasons_for(self._policy, observation, mask)
        return self._policy.decide(observation, mask)

    def _tell(self, lifts: Sequence[LiveLift]) -> None:
        for lift in lifts:
            name, is_drop = lift.container.name, lift.goal != NONE
            reasons = self._reasons.get(name) if is_drop and lift.action != MAKE_ROOM else None
            head = self.state.policy, self._now
            record = lift_record(lift, self._places, self.state.clock, head, reasons)
            if is_drop:
                self._dropped[name] = lift.container
            elif lift.refused:
                self._notice(f"the block has no place for {name}: {why_no_place(lift.refused)}")
            self._lifts.append(record)
            self._lines += lines_of(record)
        self._reasons = {}

    def _length(self, name: str, feet: int | None) -> int:
        state = self.state
        if feet not in (None, SHORT, LONG) and not self._in_file:
            self._notice(unmodelled(feet or 0))
        if self._block.layout.two_lengths:
            if feet is None and not self._in_file:
                raise InputError(f"this block takes two lengths, so {name} needs length=")
            if feet is None:
                self._notice("we assume 40 ft for a container with no length")
            return SHORT if feet is not None and feet <= SHORT else LONG
        own = None if feet is None else SHORT if feet <= SHORT else LONG
        if own and state.length and own != state.length:
            raise InputError(
                f"{name} is {feet} ft long, and this block is for {state.length} ft containers; "
                "for both, start a state with lengths=2"
            )
        state.length = state.length or own
        return state.length or SHORT

    def _arrive(self, value: object, request: Request) -> None:
        name = self._name("arrive", value)
        if name in self._block:
            where = self._places.text(self._place_of(name))
            raise InputError(f"container {name} is in the block already, at {where}")
        facts = listed_facts(request, self._block.news.listed(name))
        facts["length"] = self._length(name, facts.get("length"))
        facts |= {key: self._time(request, key) for key in TOLD_ON_ARRIVAL if key in TIMES}
        container = LiveContainer(name=name, arrival=self._now, **facts)
        self._check_known(request)
        self._tell(self._block.arrive(container, self._choose))

    def _check_known(self, request: Request) -> None:
        knows = self._block.layout.knows
        for key in request.keys() & {"forecast", "appointment"}:
            if knows not in (f"{key}s", "both"):
                self._notice(f"the state has knows={knows}, so the policy sees no {key}s")

    def _pickup(self, value: object, _: Request) -> None:
        self._tell(self._block.pick_up(self._present("pickup", value), self._now, self._choose))

    def _idle(self, value: object, _: Request) -> str:
        if value is not True:
            raise InputError(f"idle must be true, not {value!r}")
        if waiting := self._block.waiting:
            return f"No tidying now: the trucks for {some(waiting)} are waiting."
        self._tell(lifts := self._block.tidy(self._now, self._choose))
        return "" if lifts else "No tidying move is worth it now."

    def _book(self, value: object, request: Request) -> str:
        name, block = self._name("book", value), self._block
        if not (self._in_file or block.news.listed(name)):
            self._present("book", name)
        self._check_known(request)
        booking = Booking(
            min(self._now, self._time(request, "at")), self._time(request, "appointment")
        )
        block.book(name, booking)
        return f"{name} is booked for {self.state.clock.text(booking.appointment)}."

    def _cancel(self, value: object, _: Request) -> str:
        name = self._name("cancel", value)
        if self._block.cancel(name):
            return f"The booking of {name} is cancelled."
        return f"{self._present('cancel', name)} had no booking."

    def _expect(self, value: object, request: Request) -> str:
        name, forecast = self._present("expect", value), self._time(request, "forecast")
        self._check_known(request)
        self._block.ground.foretell(name, forecast)
        return f"{name} is now expected to leave at {self.state.clock.text(forecast)}."

    def _discharge(self, value: object, request: Request, adding: bool = False) -> str:
        if not isinstance(value, list | tuple):
            raise InputError("discharge must be a file, or a list of containers")
        vessel, landed = label("vessel", request.get("vessel", ""), True), []
        lists: dict[str, dict[str, Container]] = defaultdict(dict, {vessel: {}} if vessel else {})
        entries = [one if isinstance(one, Mapping) else {"container": one} for one in value]
        names = self._block.spellings(
            label("container", one.get("container", "")) for one in entries
        )
        for name, facts in zip(names, entries, strict=True):
            if strays := facts.keys() - set(_LISTED):
                raise InputError(f"a discharge list has {', '.join(_LISTED)}, not {min(strays)}")
            told = listed_facts({k: v for k, v in facts.items() if v or k in ("length", *CARGO)})
            told["vessel"] = vessel or told.get("vessel", "")
            if name in self._block and not adding:
                landed.append(name)
            else:
                lists[told["vessel"]][name] = Container(name=name, **told)
        for own, containers in lists.items():
            self._block.news.announce(own, containers.values(), self._block.now, adding)
        listed = [one for own in lists.values() for one in own.values()]
        if listed and not adding and not any(one.group for one in listed):
            self._notice("the list names no groups, so no room can be kept for them")
        if landed:
            self._notice(f"left off the list, as they are in the block: {some(landed)}")
        count = counted(len(listed), "container")
        return f"The discharge list has {count} to come."

    def _announce(self, value: object, request: Request) -> str:
        return self._discharge(value, request, adding=True)

    def _waiting(self, value: object, _: Request) -> str:
        names = {self._present("waiting", name) for name in labels("waiting", value)}
        self._block.set_waiting(names, self._now)
        return f"Waiting now: {counted(len(names), 'truck')}."

    def _moved(self, value: object, request: Request) -> str:
        name, block = self._present("moved", value), self._block
        place = self._places.find(label("to", request["to"]))
        length = block.ground.containers[name].length
        if block.layout.two_lengths and (length == LONG) == place[0] % 2:
            kind = "an even" if length == LONG else "an odd"
            raise InputError(f"{name} is {length} ft long, so it stands in {kind} bay")
        if self._place_of(name)[: 2 + bool(place[2])] != place[: 2 + bool(place[2])]:
            try:
                block.move(name, self._places.cells(place)[0], place[2] - 1 if place[2] else None)
            except InputError as error:
                where = self._places.stack_text(place)
                raise InputError(f"{name} cannot be at {where}: {error}") from None
            for notice in block.breaches_at(self._places.cells(place)[0]):
                self._notice(notice)
        return f"{name} is at {self._places.text(self._place_of(name))}."

    def _close(self, value: object, _: Request) -> str:
        place = self._places.find(label("close", value))
        self._block.closed |= set(self._places.cells(place))
        return f"Nothing more will be put at {self._places.stack_text(place)}."

    def _open(self, value: object, _: Request) -> str:
        place, layout = self._places.find(label("open", value)), self._block.layout
        cells, where = set(self._places.cells(place)), self._places.stack_text(place)
        if cells & {bay * layout.stacks + row for bay, row in layout.closed}:
            raise InputError(f"what stands at {where} is not known; give a fresh inventory")
        self._block.closed -= cells
        if any(self._block.ground.limit_at(cell) == 0 for cell in cells):
            raise InputError(f"the map closes {where}; to use it, give a new map=")
        return f"Containers may be put at {where}."
