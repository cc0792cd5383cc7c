"""Takes each event to its block, and in a terminal chooses the block for an arrival."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from yard_env.core.errors import InputError, counted, some
from yard_env.operations.model.cargo import UNKNOWN_CLASS, class_bits, classes_in
from yard_env.operations.model.dispatch import group_of, lot_of, ranked, reasons, sort_of
from yard_env.operations.model.facts import CARGO, LISTED, Container, container_key, same_label
from yard_env.operations.model.lifts import PICK_UP
from yard_env.operations.simulator.live import LiveContainer
from yard_lab.advice.desk import Desk
from yard_lab.advice.handler import Request
from yard_lab.advice.live.block import NoPlaceError
from yard_lab.advice.live.news import Booking
from yard_lab.advice.placing import area_needed
from yard_lab.advice.request import label, labels, listed_facts
from yard_lab.advice.state import pass_to, time_of

_LISTED = "container", *LISTED, "block"
_BLOCKS_SHOWN = 3

Lists = dict[int | None, dict[str, list[Container]]]
"""For each block, or None for no block yet, the containers of each vessel."""

_NEEDING_A_TIME = "arrive", "pickup", "transfer", "idle", "book", "schedule", "waiting"


def announce(desk: Desk, value: object, request: Request, adding: bool) -> str:
    """Take a discharge list in. It replaces its vessel's last one, unless it is `adding` to it."""
    if not isinstance(value, list | tuple):
        raise InputError("discharge must be a file, or a list of containers")
    state = desk.state
    vessel = label("vessel", request.get("vessel", ""), True)
    lists: Lists = defaultdict(lambda: defaultdict(list))
    listed: dict[str, tuple[int | None, Container]] = {}
    landed = []
    named = desk.named_block(request)
    promised = {
        key: position
        for position, load in enumerate(state.loads() if state.is_terminal else ())
        for key in load.promised
    }
    entries = [entry if isinstance(entry, Mapping) else {"container": entry} for entry in value]
    names = [label("container", entry.get("container", "")) for entry in entries]
    names = names if state.is_terminal else state.block(0).block.spellings(names)
    for name, entry in zip(names, entries, strict=True):
        container = _listed_container(name, entry, vessel)
        key = container_key(name)
        if not adding and _stands(desk, name):
            landed.append(name)
            continue
        index = desk.named_block(entry) if entry.get("block") else named
        if key in listed:
            container = _with_cargo_of(listed[key][1], container)
        listed[key] = promised.get(key) if index is None else index, container
    for index, container in listed.values():
        lists[index][container.vessel].append(container)
    vessels = {listed_facts.vessel for _, listed_facts in listed.values()} | (
        {vessel} if vessel else set()
    )
    # A container that is listed anew leaves the list that it was on, whichever block has that.
    touched = {*lists, *(promised[key] for key in listed.keys() & promised)}
    if state.is_terminal:
        keys = set() if adding else set(map(same_label, vessels))
        touched |= {
            None,
            *(position for position, load in enumerate(state.loads()) if keys & {*load.vessels}),
        }
    for index in touched if state.is_terminal else [0]:
        _relist(
            desk, index, {named: lists[index][named] for named in vessels}, listed.keys(), adding
        )
    if listed and not adding and not any(listed_facts.group for _, listed_facts in listed.values()):
        desk.reply.notice("the list names no groups, so no room can be kept for them")
    if landed:
        desk.reply.notice(f"left off the list, as they are in the block: {some(landed)}")
    return f"The discharge list has {counted(len(listed), 'container')} to come."


def _listed_container(name: str, entry: Mapping[str, Any], vessel: str) -> Container:
    if strays := entry.keys() - set(_LISTED):
        raise InputError(f"a discharge list has {', '.join(_LISTED)}, not {min(map(str, strays))}")
    told = listed_facts(
        {key: value for key, value in entry.items() if value or key in ("length", *CARGO)}
    )
    return replace(Container(name=name, **told), vessel=vessel or told.get("vessel", ""))


def _with_cargo_of(earlier: Container, later: Container) -> Container:
    """Join two rows of one container. A list of dangerous goods may have one for each class."""
    classes = f"{earlier.dangerous} {later.dangerous}".split()
    known = [name for name in classes if name != UNKNOWN_CLASS]
    flags = {kind: True for kind in ("reefer", "oversize", "forty_five") if getattr(earlier, kind)}
    facts: dict[str, Any] = later.filled_from(earlier, LISTED) | flags
    facts["dangerous"] = " ".join(classes_in(class_bits(known or classes)))
    return replace(later, **facts)


def _stands(desk: Desk, name: str) -> bool:
    state = desk.state
    return (
        state.block_holding(name) is not None if state.is_terminal else name in state.block(0).block
    )


def _relist(
    desk: Desk,
    index: int | None,
    lists: Mapping[str, Sequence[Container]],
    keys: Iterable[str],
    adding: bool,
) -> None:
    """Give a block, or the terminal, its part of these vessels' lists, whose `keys` are given."""
    state = desk.state
    now = desk.state.head.now
    if index is None:
        news = state.news(edit=True)
        if now is not None:
            news.forget_stale(now, ())
        news.strike_keys(keys)
        for vessel, containers in lists.items():
            news.announce(vessel, containers, now, adding)
        return
    with desk.working_in(index) as handler:
        news = handler.block.news
        if state.is_terminal:
            own = {
                container_key(container.name): None for each in lists.values() for container in each
            }
            load = state.load(index, edit=True)
            news.strike_keys((load.promised.keys() & keys) - own.keys())
            load.promise(
                own | {key: value for key, value in load.promised.items() if key in own}, None
            )
            news.bookings |= state.news(edit=True).take_bookings(own)
        for vessel, containers in lists.items():
            news.announce(vessel, containers, now, adding)


def arrive(desk: Desk, request: Request) -> None:
    state = desk.state
    index, name = desk.find("arrive", request["arrive"])
    if index is not None and name in state.block(index).block:
        with desk.working_in(index) as handler:
            where = handler.where(name)
        raise InputError(f"container {name} is in the block already, {where}")
    news = state.news() if index is None else state.block(index).block.news
    facts = listed_facts(request, news.listed(name))
    if "to" in request:
        goal, place = desk.destination(request, home=index)
        if state.is_terminal:
            _join(desk, goal, Container(name=name, **facts), promised=index)
        with desk.working_in(goal, is_lift=True) as handler:
            handler.arrive_at(name, facts, request, place)
        return
    if state.is_terminal and "crane" in request and "block" not in request:
        raise InputError("crane= needs block=, to say whose crane it is")
    if state.is_terminal:
        land(desk, name, facts, request, desk.named_block(request), promised=index)
        return
    desk.named_block(request)
    with desk.working_in(0, is_lift=True) as handler:
        handler.arrive(name, facts, request)


def land(
    desk: Desk,
    name: str,
    facts: Mapping[str, Any],
    request: Request,
    named: int | None,
    promised: int | None = None,
    barred: int | None = None,
) -> None:
    """Stack an arrival of a terminal in the block that is `named`, or else in the best that can.

    The block to which it is `promised` comes first, and one may be `barred`.
    """
    state = desk.state
    now = desk.state.head.now or 0.0
    container = Container(name=name, **facts)
    sort = sort_of(container)
    group = group_of(container.vessel, container.group)
    loads = state.loads()
    needs_ranking = named is None and (promised is None or desk.explain)
    best = (
        [block for block in ranked(loads, sort, group, now) if block != barred]
        if needs_ranking
        else []
    )
    first = next((block for block in (named, promised, *best) if block is not None), None)
    whys = {
        block: reasons(loads[block], sort, group, now)
        for block in best[:_BLOCKS_SHOWN]
        if desk.explain
    }
    if first is None:
        as_if_dry = sort_of(Container(name=name, length=container.length))
        blocks = (block for block, load in enumerate(loads) if load.takes(as_if_dry))
        raise InputError(
            f"no block takes {name}: none has a crane, and an area for its kinds and length"
            + area_needed(state.block(next(blocks, 0)), container)
        )
    refusal = None
    tried = [first]
    while tried:
        index = tried.pop()
        take_back = state.attempt()
        try:
            _join(desk, index, container, promised)
            with desk.working_in(index, is_lift=True) as handler:
                handler.arrive(name, facts, request)
        except NoPlaceError as error:
            take_back()
            if refusal is None and named is None:
                others = ranked(state.loads(), sort, group, now)
                tried = [block for block in reversed(others) if block not in (first, barred)]
            refusal = refusal or f"in block {state.head.blocks[index]}, {error}"
            continue
        if desk.explain and named is None:
            own = "it was promised to it with its bill" if index == promised else whys.get(index)
            _explain(
                desk,
                {index: own or "the better blocks have no place for it"}
                | {block: why for block, why in whys.items() if block != index},
            )
        return
    raise InputError(f"no block has a place for {name}; {refusal}" if named is None else refusal)


def _join(desk: Desk, index: int, container: Container, promised: int | None) -> None:
    """Hand a block of a terminal all that is known of an arrival, and promise it the lot."""
    state = desk.state
    name = container.name
    now = desk.state.head.now or 0.0
    sort = sort_of(container)
    lot = []
    bookings = {}
    if promised is None and state.news().knows(name):
        news = state.news(edit=True)
        if container.group:
            mates = news.of_group(container)
            lot = lot_of(container, mates, state.load(index).lot_size(sort, now) if mates else 0)
        news.take(container, now)
        news.strike_all([member.name for member in lot])
        bookings = news.take_bookings(container_key(member.name) for member in (container, *lot))
    elif promised not in (None, index):
        with desk.working_in(promised) as handler:
            handler.block.news.strike(name)
            bookings = handler.block.news.take_bookings([container_key(name)])
    load = state.load(index, edit=True)
    load.promise({container_key(member.name): sort for member in lot}, now)
    load.land(name, sort, group_of(container.vessel, container.group), now)
    own_news = state.block(index, edit=True).block.news
    own_news.bookings |= bookings
    if lot:
        own_news.announce(container.vessel, [container, *lot], now, adding=True)


def _explain(desk: Desk, whys: Mapping[int, str]) -> None:
    """Add to the last lift why its block was chosen, which comes first, and what the next were."""
    options = [{"block": desk.state.head.blocks[block], "why": why} for block, why in whys.items()]
    desk.reply.lifts[-1]["block_options"] = options = options[:_BLOCKS_SHOWN]
    first, *others = options
    desk.reply.lines.append(f"  Why block {first['block']}: {first['why']}.")
    desk.reply.lines += [f"  Or block {other['block']}: {other['why']}." for other in others]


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
    # A move history's pickup has happened, so no digging is made up for it.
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
    part = desk.state.block(index)
    container = part.as_told(part.block.container(name))
    booking = part.block.news.bookings.get(name)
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
    goal, place = desk.destination(request, home=source)
    with desk.working_in(source) as handler:
        container = handler.block.container(name)
        was_at = handler.slot_of(name)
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
    state = desk.state
    index, name = desk.find("book", request["book"])
    news = state.news() if index is None else state.block(index).block.news
    if not (desk.in_file or news.listed(name)):
        desk.present("book", name)
    clock = state.head.clock
    now = state.head.now or 0.0
    booked = min(now, clock.read("booked", request["at"], now)) if desk.in_file else now
    booking = Booking(booked, clock.read("appointment", request["appointment"], now))
    if index is None:
        state.news(edit=True).bookings[name] = booking
    else:
        with desk.working_in(index) as handler:
            handler.book(name, booking, request)
    return f"{name} is booked for {clock.text(booking.appointment)}."


def _schedule(desk: Desk, request: Request) -> None:
    """Spread each block's trucks evenly over the span, in the order that suits its stacks."""
    clock = desk.state.head.clock
    now = desk.state.head.now or 0.0
    names = defaultdict(list)
    first, last = (clock.read(key, request[key], now) for key in ("from", "to"))
    if last <= max(first, now):
        raise InputError(f"to= must lie after from=, and after the last event at {clock.text(now)}")
    if first < now:
        desk.reply.notice(f"from= has passed, so the times begin at {clock.text(first := now)}")
    for index, name in dict.fromkeys(
        desk.present("schedule", given) for given in labels("schedule", request["schedule"])
    ):
        names[index].append(name)
    if not names:
        raise InputError("schedule= needs at least one container")
    timed = []
    for index, members in names.items():
        with desk.working_in(index) as handler:
            step = (last - first) / len(members)
            for turn, name in enumerate(handler.block.in_best_order(members)):
                timed.append((time := first + round(turn * step), name))
                handler.book(name, Booking(now, time), {"appointment": time})
    for time, name in sorted(timed, key=lambda booking: booking[0]):
        desk.reply.lines.append(text := f"{name} is booked for {clock.text(time)}.")
        desk.reply.bookings.append(
            {"container": name, "appointment": clock.text(time), "text": text}
        )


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
    # The list is of the whole terminal, unless the request names a block.
    state = desk.state
    only = desk.named_block(request)
    others = (
        [position for position, load in enumerate(state.loads()) if load.trucks]
        if only is None
        else [only]
    )
    names = defaultdict[int, set[str]](set, {index: set() for index in others})
    for given in labels("waiting", request["waiting"]):
        index, name = desk.present("waiting", given)
        if only not in (None, index):
            raise InputError(f"container {name} is in block {state.head.blocks[index]}")
        names[index].add(name)
    for index, members in names.items():
        with desk.working_in(index) as handler:
            handler.block.set_waiting(members, state.head.now or 0.0)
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
