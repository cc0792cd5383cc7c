"""Takes each event to its block, in a draft of the state that is kept only if all goes well."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from yard_env.errors import InputError
from yard_env.files.tables.faults import counted
from yard_env.operations.dispatch import sort_of
from yard_env.operations.facts import LISTED
from yard_env.operations.lifts import PICK_UP
from yard_lab.advice.arrivals import announce, arrive, land
from yard_lab.advice.desk import Desk
from yard_lab.advice.handler import Request
from yard_lab.advice.live.news import Booking
from yard_lab.advice.live.stock import LiveContainer
from yard_lab.advice.pace import pass_to, time_of
from yard_lab.advice.request import labels

_NEEDING_A_TIME = "arrive", "pickup", "transfer", "idle", "book", "schedule", "waiting"


def hear(desk: Desk, kind: str, request: Request) -> None:
    """Carry out an event by the function of its kind, which returns a line or adds lifts."""
    head = desk.state.head
    if "at" in request or kind in _NEEDING_A_TIME:
        now = time_of(head, request.get("at"))
        # A log tells of a booking with its pickup, which may be in the next day's file.
        if not (kind == "book" and desk.in_file and head.now is not None and now < head.now):
            desk.reply.notice(pass_to(head, now, "at" in request))
    noted = _BY_KIND[kind](desk, request)
    if noted and not desk.in_file:
        desk.reply.lines.append(noted)


def _pickup(desk: Desk, request: Request) -> None:
    _lift_out(desk, *desk.present("pickup", request["pickup"]), request)


def _left(desk: Desk, request: Request) -> str | None:
    """A move history's pickup has happened, so no digging is made up for it."""
    index, name = desk.present("pickup", request["left"])
    with desk.working_in(index) as handler:
        is_on_top = handler.is_on_top(name)
    if is_on_top:
        _lift_out(desk, index, name, request)
        return None
    return _gone(desk, {"gone": name})


def _lift_out(desk: Desk, index: int, name: str, request: Request) -> None:
    state = desk.state
    if state.is_terminal:
        container = state.block(index).block.container(name)
        state.load(index, edit=True).leave(sort_of(container), state.head.now or 0.0)
    with desk.working_in(index, is_lift=True) as handler:
        handler.pick_up(name, request)


def _as_it_leaves(desk: Desk, index: int, name: str) -> LiveContainer:
    """Return a container with all that the block knows of it, for another block."""
    own = desk.state.block(index)
    container, booking = own.as_told(own.block.container(name)), own.block.news.bookings.get(name)
    return replace(container, **booking._asdict()) if booking else container


def _transfer(desk: Desk, request: Request) -> None:
    source, name = desk.present("transfer", request["transfer"])
    is_aside = name in desk.state.block(source).block.aside
    if (goal := desk.named_block(request)) == source and not is_aside:
        raise InputError(f"{name} is in that block already; transfer= needs another")
    container = _as_it_leaves(desk, source, name)
    _lift_out(desk, source, name, request)
    # It comes by itself, and with no vessel's discharge.
    carried = (*LISTED, "forecast", "booked", "appointment")
    facts = {key: getattr(container, key) for key in carried if key != "vessel"}
    if desk.state.is_terminal:
        land(desk, name, facts, {}, goal, barred=None if is_aside else source)
        return
    with desk.working_in(source, is_lift=True) as handler:
        handler.arrive(name, facts, {})


def _gone(desk: Desk, request: Request) -> str:
    index, name = desk.present("gone", request["gone"])
    with desk.working_in(index) as handler:
        where = handler.where(name)
        handler.note(PICK_UP, name, (handler.slot_of(name), None))
        above = handler.remove(name)
    lower = f" {counted(above, 'container')} above it now stand a tier lower." if above > 1 else ""
    lower = " The container above it now stands a tier lower." if above == 1 else lower
    if where.startswith("at "):
        return f"{name} has left from {where.removeprefix('at ')}.{lower}"
    return f"{name}, which was {where}, has left."


def _moved(desk: Desk, request: Request) -> str:
    source, name = desk.present("moved", request["moved"])
    goal, place = desk.destination(request, own=source)
    with desk.working_in(source) as handler:
        container, was_at = handler.block.container(name), handler.slot_of(name)
        if goal != source:
            container = _as_it_leaves(desk, source, name)
            handler.remove(name)
    with desk.working_in(goal) as handler:
        handler.move(container, place, was_at)
        return f"{name} is {handler.where(name)}."


def _idle(desk: Desk, request: Request) -> str:
    if request["idle"] is not True:
        raise InputError(f"idle must be true, not {request['idle']!r}")
    if (index := desk.named_block(request)) is None:
        raise InputError("idle= needs block=, to say whose crane is idle")
    with desk.working_in(index, is_lift=True) as handler:
        return handler.tidy(request)


def _set_crane(desk: Desk, request: Request, key: str) -> str:
    if (index := desk.named_block(request)) is None:
        raise InputError(f"{key}= needs block=, to say whose crane it is")
    with desk.working_in(index) as handler:
        return handler.set_crane(key, request)


def _book(desk: Desk, request: Request) -> str:
    state, (index, name) = desk.state, desk.find("book", request["book"])
    news = state.news() if index is None else state.block(index).block.news
    if not (desk.in_file or news.listed(name)):
        desk.present("book", name)
    clock, now = state.head.clock, state.head.now or 0.0
    booked = min(now, clock.read("booked", request["at"], now)) if desk.in_file else now
    booking = Booking(booked, clock.read("appointment", request["appointment"], now))
    if index is None:
        state.news(edit=True).bookings[name] = booking
    else:
        with desk.working_in(index) as handler:
            handler.book(name, booking, request)
    return f"{name} is booked for {clock.text(booking.appointment)}."


def _schedule(desk: Desk, request: Request) -> None:
    """Each block's trucks are spread evenly over the span, in the order that suits its stacks."""
    clock, now, names = desk.state.head.clock, desk.state.head.now or 0.0, defaultdict(list)
    first, last = (clock.read(key, request[key], now) for key in ("from", "to"))
    if last <= max(first, now):
        raise InputError(f"to= must lie after from=, and after the last event at {clock.text(now)}")
    if first < now:
        desk.reply.notice(f"from= has passed, so the times begin at {clock.text(first := now)}")
    for index, name in dict.fromkeys(
        desk.present("schedule", one) for one in labels("schedule", request["schedule"])
    ):
        names[index].append(name)
    if not names:
        raise InputError("schedule= needs at least one container")
    timed = []
    for index, own in names.items():
        with desk.working_in(index) as handler:
            step = (last - first) / len(own)
            for turn, name in enumerate(handler.block.in_best_order(own)):
                timed.append((at := first + round(turn * step), name))
                handler.book(name, Booking(now, at), {"appointment": at})
    for at, name in sorted(timed, key=lambda one: one[0]):
        desk.reply.lines.append(text := f"{name} is booked for {clock.text(at)}.")
        desk.reply.bookings.append({"container": name, "appointment": clock.text(at), "text": text})


def _cancel(desk: Desk, request: Request) -> str:
    index, name = desk.find("cancel", request["cancel"])
    if index is None:
        had_one = desk.state.news(edit=True).bookings.pop(name, None) is not None
    else:
        with desk.working_in(index) as handler:
            had_one = handler.block.cancel(name)
    if had_one:
        return f"The booking of {name} is cancelled."
    return f"{desk.present('cancel', name)[1]} had no booking."


def _expect(desk: Desk, request: Request) -> str:
    index, name = desk.present("expect", request["expect"])
    with desk.working_in(index) as handler:
        return handler.expect(name, request)


def _waiting(desk: Desk, request: Request) -> str:
    """The list is of the whole terminal, unless the request names a block."""
    state, only = desk.state, desk.named_block(request)
    others = (
        [at for at, load in enumerate(state.loads()) if load.trucks] if only is None else [only]
    )
    names = defaultdict[int, set[str]](set, {index: set() for index in others})
    for one in labels("waiting", request["waiting"]):
        index, name = desk.present("waiting", one)
        if only not in (None, index):
            raise InputError(f"container {name} is in block {state.head.blocks[index]}")
        names[index].add(name)
    for index, own in names.items():
        with desk.working_in(index) as handler:
            handler.block.set_waiting(own, state.head.now or 0.0)
    return f"Waiting now: {counted(sum(map(len, names.values())), 'truck')}."


def _close(desk: Desk, request: Request) -> str:
    index, place = desk.place("close", request)
    with desk.working_in(index) as handler:
        return handler.close(place)


def _open(desk: Desk, request: Request) -> str:
    index, place = desk.place("open", request)
    with desk.working_in(index) as handler:
        return handler.open(place)


_BY_KIND: dict[str, Callable[[Desk, Request], str | None]] = {
    "arrive": arrive,
    "pickup": _pickup,
    "left": _left,
    "transfer": _transfer,
    "gone": _gone,
    "moved": _moved,
    "idle": _idle,
    "book": _book,
    "schedule": _schedule,
    "cancel": _cancel,
    "expect": _expect,
    "discharge": lambda desk, request: announce(desk, request["discharge"], request, adding=False),
    "announce": lambda desk, request: announce(desk, request["announce"], request, adding=True),
    "waiting": _waiting,
    "close": _close,
    "open": _open,
    "crane_out": lambda desk, request: _set_crane(desk, request, "crane_out"),
    "crane_in": lambda desk, request: _set_crane(desk, request, "crane_in"),
}
