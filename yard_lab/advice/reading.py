"""The requests that come as a file: a log of events, or a fresh inventory."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache, partial
from itertools import groupby
from math import isnan
from pathlib import Path
from typing import Any

from yard_env.core.errors import Faults, InputError, counted, quoted, some, unknown, unsettled
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.facts import CARGO, LABELS, LISTED, TIMES, container_key
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.lifts import ARRIVE, PICK_UP, RELOCATE
from yard_env.operations.simulator.live import LiveContainer, Standing
from yard_io.columns.cells import LONG, SHORT
from yard_io.columns.positions import Packed, Splitter
from yard_io.columns.vocabulary import ASIDE, IN, MOVED, OUT
from yard_io.inventories.labels import label_key
from yard_io.logs.options import FlowOptions
from yard_io.logs.reader import events_in, flow_options
from yard_io.logs.stream import BlockEvents, Happening, Told
from yard_io.logs.timeline import Timeline
from yard_io.logs.writer import rule_notices
from yard_io.notices import naming
from yard_lab.advice.answer import Advice
from yard_lab.advice.desk import Desk
from yard_lab.advice.inventory import (
    LiveInventory,
    cells_in_use,
    check_bay_labels,
    learn_ground,
    read_stocks,
)
from yard_lab.advice.live.block import Aside, LiveBlock
from yard_lab.advice.live.news import Booking
from yard_lab.advice.places import SlotNames
from yard_lab.advice.record import Slot, recorded_slot
from yard_lab.advice.request import EVENTS
from yard_lab.advice.router import hear
from yard_lab.advice.state import BlockState, Head, State
from yard_lab.advice.wording import differences, whereabouts

Request = dict[str, Any]

Found = dict[str, tuple[LiveContainer, str, Slot]]
"""For each container's ID: itself, and its place as text and for the record."""
_MOST_MISSING = 0.25


def runs_of(events: Sequence[Happening]) -> Iterator[list[Happening]]:
    """Yield each event by itself, but the `list` or `waiting` rows of one instant together."""
    for (_, kind), run in groupby(events, lambda event: (event.seconds, event.kind)):
        together = list(run)
        if kind in ("list", "waiting"):
            yield together
        else:
            yield from ([event] for event in together)


def requests_of(run: Sequence[Happening], log: BlockEvents, split: Splitter) -> Iterator[Request]:
    """Yield the requests for one of the `runs_of`, without their time. `split` knows the places."""
    event = run[0]
    visit = event.told.container
    timeline = log.timeline
    kind = {IN: "arrive", OUT: "pickup"}.get(event.kind, event.kind)
    place = next(filter(split, event.places), None) or next(iter(event.places), "")
    block = {"block": event.told.block} if event.told.block else {}
    if len(event.listed) > 1:
        yield {"announce": list(map(_listed, event.listed))}
    if kind == "list":
        yield {"announce": [_listed(event.told) for event in run]}
    elif kind == "waiting":
        yield {kind: list(filter(None, (event.told.container.name for event in run)))}
    elif kind == "idle":
        yield {kind: True, **block}
    elif kind in ("close", "open"):
        yield {kind: place or visit.name, **block}
    elif kind == "pickup" and log.reading.form == "moves" and event.told.leaves_a_stack:
        yield {"left": visit.name}
    elif kind != MOVED:
        times = [key for key in EVENTS[kind] if key in TIMES and visit.knows(key)]
        told = {key: moment(timeline, getattr(visit, key)) for key in times}
        if "appointment" not in told:
            told.pop("booked", None)
        if lacking := [
            key for key in EVENTS[kind] if kind != "arrive" and key in TIMES and key not in told
        ]:
            raise InputError(f"the row needs a time in a column named '{lacking[0]}'")
        facts = _listed(event.told) if kind == "arrive" else {"container": visit.name}
        yield {kind: facts.pop("container"), **facts, **told, **({"to": place} if place else {})}
    elif not place:
        raise InputError(
            f"the move of {quoted(visit.name)} has no destination; give it in a column named 'to'"
        )
    else:
        yield {MOVED: visit.name, "to": place, **block}


def moment(timeline: Timeline, seconds: float) -> datetime | float:
    """Return a log's seconds as a request has a time: a date, or plain hours."""
    if timeline.origin is None:
        return seconds / HOUR
    return timeline.calendar.moment(timeline.origin, seconds)


def _listed(told: Told) -> Request:
    container = told.container
    facts = {fact: getattr(container, fact) for fact in filter(container.knows, LISTED)}
    return {"container": container.name} | facts | ({"block": told.block} if told.block else {})


def restock(desk: Desk, path: Path, options: FlowOptions, confirm: bool) -> Advice:
    """Replace the positions in the inventory's blocks, and keep all else that the state knows.

    Raises:
        InputError: The inventory lacks much of a block's stock, and is not confirmed.
    """
    state = desk.state
    notices = list[str]()
    stocks = _read(state, path, options, notices)
    names = [standing.container.name for stock in stocks.values() for standing in stock.standing]
    names += [stuck.container.name for stock in stocks.values() for stuck in stock.unplayed]
    holders = [state.block_holding(name) for name in names if state.is_terminal]
    touched = sorted({*stocks, *(index for index in holders if index is not None)})
    before: Found = {}
    for index in touched:
        part = state.block(index)
        before |= _found(_with_labels_of(stocks.get(index), part))
    known = {container_key(name): container for name, (container, *_) in before.items()}
    after = Found()
    keys = set(map(container_key, names))
    if not confirm:
        for index in stocks:
            _check_is_whole(state.block(index), keys, path)
    for index in touched:
        with desk.working_in(index) as handler:
            block = handler.block
            part = state.block(index)
            if index in stocks:
                told = _restock_block(desk, part, stocks[index], known, path)
                prefix = f"in block {state.head.blocks[index]}, " if state.is_terminal else ""
                notices += [prefix + notice for notice in told]
            else:
                for name in block.containers:
                    if container_key(name) in keys:
                        block.remove(name)
        after |= _found(part)
    changes = differences(
        *({name: container[1] for name, container in each.items()} for each in (before, after))
    )
    _note_moves(desk, [change["container"] for change in changes], before, after)
    counts = counted(len(names), "container"), counted(len(changes), "difference")
    lines = [
        "The inventory has {}, with {}.".format(*counts),
        *(change["text"] for change in changes),
    ]
    readings = next(iter(stocks.values())).readings
    return Advice(lines, differences=changes, notices=notices, readings=readings)


def _check_is_whole(part: BlockState, keys: Collection[str], path: Path) -> None:
    """Refuse what may be a part of an inventory, whose missing containers would count as gone."""
    stacked = part.block.yard.containers
    missing = [name for name in stacked if container_key(name) not in keys]
    if len(missing) > _MOST_MISSING * len(stacked):
        block = f"block {part.block.layout.labels.block}" if part.is_one_of_several else "the block"
        raise unsettled(
            f"{path}: lacks {len(missing):,} of the {counted(len(stacked), 'container')} in "
            f"{block} ({some(missing)}), so it may be filtered or cut short. If they have all "
            "left, set confirm=true",
            {"confirm": True},
        )


def _read(
    state: State, path: Path, options: FlowOptions, notices: list[str]
) -> dict[int, LiveInventory]:
    """Return the inventory's part for the index of each block that it has."""
    options = replace(options, any_size=True)
    clock = state.head.clock
    if not state.is_terminal or options.block is not None:
        index = state.block_named(options.block) if state.is_terminal else 0
        layout = state.block(index).block.layout
        size = {name: getattr(layout, name) for name in ("bays", "stacks", "tiers", "two_lengths")}
        return {index: read_stocks(path, replace(options, **size, needs_one_block=True), clock)[0]}
    stocks = {}
    for stock in read_stocks(path, options, clock):
        if not (name := stock.layout.labels.block):
            raise InputError(f"{path}: names no block; say which it is with block=")
        try:
            stocks[state.block_named(name)] = stock
        except InputError:
            notices.append(f"the state has no block {name}, so its rows are left out")
    if not stocks:
        raise InputError(f"{path}: has none of the state's blocks")
    return stocks


def _with_labels_of(stock: LiveInventory | None, part: BlockState) -> BlockState:
    # A block that had no labels takes the inventory's for its old places too.
    layout = part.block.layout
    if stock is None or layout.labels.bays or layout.two_lengths != stock.layout.two_lengths:
        return part
    relabelled = part.copy()
    relabelled.block.layout = replace(layout, labels=stock.layout.labels)
    return relabelled


def _found(part: BlockState) -> Found:
    block = part.block
    found = Found()
    for name, container in block.containers.items():
        booking = block.news.bookings.get(name)
        container = replace(container, **booking._asdict()) if booking else container
        found[name] = part.as_told(container), whereabouts(part, name), recorded_slot(part, name)
    return found


def _note_moves(desk: Desk, names: Sequence[str], before: Found, after: Found) -> None:
    """Record those that have left first, and then the others from the ground up."""
    gone = [name for name in names if name not in after]
    for name in sorted(gone, key=lambda name: before[name][2][3] or 0, reverse=True):
        desk.reply.note_move(PICK_UP, before[name][0], (before[name][2], None))
    for name in sorted(set(names) & after.keys(), key=lambda name: (after[name][2][3] or 0, name)):
        container, _, goal = after[name]
        source = before[name][2] if name in before else None
        desk.reply.note_move(RELOCATE if source else ARRIVE, container, (source, goal))


def _restock_block(
    desk: Desk,
    part: BlockState,
    stock: LiveInventory,
    known: Mapping[str, LiveContainer],
    path: Path,
) -> list[str]:
    """Put an inventory's containers in one block, and return the notices."""
    block = part.block
    notices = []
    is_new_ground = not (block.layout.labels.bays or block.has_begun)
    if mapped := _on_own_ground(stock, part):
        standing, unknown, unplayed = mapped
        block.layout = replace(block.layout, closed=unknown)
    elif part.is_one_of_several or (block.layout.areas and block.layout.labels.bays):
        name = f"block {block.layout.labels.block}" if part.is_one_of_several else "the block"
        raise InputError(
            f"{path}: its bays, rows or tiers are not those of {name}, so it cannot be placed on "
            "it; start a new state from it"
        )
    else:
        layout = stock.layout
        standing = stock.standing
        unplayed = list(stock.unplayed)
        if block.layout.labels.bays:
            is_new_ground = True
            block.known = replace(block.known, has_own_ground=block.known.is_one_length)
            notices.append("its bays or rows are not labelled as before, and its labels now hold")
        new = {name: getattr(layout, name) for name in ("closed", "labels", "two_lengths")}
        block.layout = replace(block.layout, **new, areas=block.layout.areas or layout.areas)
    kept = {standing.container.name: standing for standing in block.yard.stock()}
    turn = {name: index for index, name in enumerate(kept)}
    merged = []
    names = block.spellings([fresh.container.name for fresh in standing])
    for fresh, name in zip(standing, names, strict=True):
        earlier = kept.get(name)
        if earlier is None and (elsewhere := known.get(container_key(name))):
            earlier = Standing(replace(elsewhere, call_number=NONE, group_number=NONE), NONE)
        merged.append(_merged(desk, fresh.knowing(name=name), earlier, block))
    block.aside = _aside_after(block, names, unplayed, known)
    if is_new_ground and block.known.unshown:
        every = frozenset(range(block.layout.bays * block.layout.stacks))
        block.known = replace(block.known, unshown=every)
    block.restack(sorted(merged, key=lambda standing: turn.get(standing.container.name, len(turn))))
    for fresh, told in zip(merged, standing, strict=True):
        if container_key(name := fresh.container.name) in known:
            _note_news(block, name, told.container)
    part.length = stock.length or part.length
    is_told = block.known.is_one_length or bool(stock.shown and stock.shown.states_lengths)
    is_known = is_told or part.length or block.layout.two_lengths
    has_new = any(container_key(name) not in known for name in names)
    is_unknown = not is_known and (has_new or block.known.has_unknown_lengths)
    block.known = replace(block.known, has_unknown_lengths=is_unknown)
    with naming(path):
        learn_ground(part)
        if is_new_ground and not is_told:
            check_bay_labels(part, cells_in_use(part))
    return notices + rule_notices(block.as_flow(block.yard.stock()))


def _aside_after(
    block: LiveBlock,
    stacked: Sequence[str],
    unplayed: Sequence[Aside],
    known: Mapping[str, LiveContainer],
) -> dict[str, Aside]:
    """Return those of the inventory's closed stacks, and those that it leaves set aside."""
    listed = {container_key(name) for name in (*stacked, *(own.container.name for own in unplayed))}
    aside = {
        name: outsider
        for name, outsider in block.aside.items()
        if not outsider.stack and container_key(name) not in listed
    }
    for outsider in unplayed:
        told = outsider.container
        earlier = known.get(container_key(told.name), told)
        container = replace(
            earlier, **{fact: getattr(told, fact) for fact in filter(told.knows, CARGO)}
        )
        aside[container.name] = outsider._replace(container=container)
    return aside


def _on_own_ground(
    stock: LiveInventory, part: BlockState
) -> tuple[list[Standing], list[tuple[int, int]], list[Aside]] | None:
    """Return the stock, the faulty stacks and their containers in the state's cells.

    Return None if the labels differ. They go by their labels, since a file with an empty bay may
    number its bays otherwise.
    """
    layout = part.block.layout
    old = part.places
    new = SlotNames(stock.layout)
    is_alike = stock.layout.two_lengths == layout.two_lengths or part.is_one_of_several
    if not (is_alike and layout.labels.bays):
        return None

    def own_place(slot: int, length: int | None) -> tuple[int, int, int]:
        bay, row, tier = new.namer.parts(new.place(slot, length))
        return old.find(f"{str(bay).rpartition('/')[2]}-{row}-{tier}")

    def placed(standing: Standing) -> Standing:
        place = own_place(standing.slot, standing.container.length)
        if place[2] > layout.tiers:
            raise InputError("it stands too high")
        length = standing.container.length
        if layout.two_lengths and length in (SHORT, LONG):
            length = SHORT if place[0] % 2 else LONG
        slot = old.cells(place)[0] * layout.tiers + place[2] - 1
        return standing.knowing(length=length)._replace(slot=slot)

    def own_cells(cells: Iterable[int]) -> tuple[int, ...]:
        places = (own_place(cell * stock.layout.tiers, None) for cell in cells)
        return tuple(cell for place in places for cell in old.cells(place))

    try:
        faulty = own_cells(bay * stock.layout.stacks + row for bay, row in stock.layout.closed)
        unplayed = [stuck._replace(cells=own_cells(stuck.cells)) for stuck in stock.unplayed]
        unknown = [divmod(cell, layout.stacks) for cell in faulty]
        return list(map(placed, stock.standing)), unknown, unplayed
    except InputError:
        return None


def _merged(desk: Desk, told: Standing, known: Standing | None, block: LiveBlock) -> Standing:
    if known is not None:
        length = told.container.length
        if not block.layout.two_lengths and length == SHORT:  # It may stand for "not known".
            length = known.container.length or length
        cargo = {
            fact: getattr(told.container, fact) for fact in filter(told.container.knows, CARGO)
        }
        return known.knowing(length=length, **cargo)._replace(slot=told.slot)
    # It has landed, wherever it was expected.
    state = desk.state
    index, name = desk.find("container", told.container.name)
    news = state.news(edit=True) if index is None else state.block(index, edit=True).block.news
    if (listed := news.listed(name)) is None:
        return told
    news.strike(name)
    if state.is_terminal and index is not None:
        state.load(index, edit=True).promised.pop(container_key(name), None)
    return told.knowing(**told.container.filled_from(listed, (*LABELS, *CARGO)))


def _note_news(block: LiveBlock, name: str, told: LiveContainer) -> None:
    held = block.yard.containers[name]
    if not isnan(told.forecast) and told.forecast != held.forecast:
        block.yard.foretell(name, told.forecast)
    if not isnan(told.appointment) and told.appointment != held.appointment:
        now = told.appointment if block.now is None else block.now
        block.book(name, Booking(min(now, told.booked), told.appointment))


def options_from(settings: Mapping[str, Any], allowed: tuple[str, ...]) -> FlowOptions:
    given = {key: value for key, value in settings.items() if value is not None}
    if strays := sorted(given.keys() - set(allowed)):
        raise unknown("setting", strays[0], allowed)
    if (lengths := given.pop("lengths", 1)) not in (1, 2):
        raise InputError(f"lengths must be 1 or 2, not {lengths!r}")
    return replace(flow_options(**given), two_lengths=lengths == 2, for_advice=True)


def take_in(desk: Desk, paths: Sequence[Path], options: FlowOptions, confirm: bool) -> Advice:
    """Play a log of events on the state, or take a fresh inventory in."""
    state = desk.state
    head = desk.state.head
    options = head.clock.reading_dates(options, head.now)
    split = cache(partial(_split, desk))
    live = replace(options, own_places=split, seed=head.seed)
    # With block=, a terminal takes only that block's rows, and those that name none.
    named = state.block_named(options.block) if state.is_terminal and options.block else None
    if state.is_terminal and named is None:
        live = replace(live, own_blocks={label_key(name): name for name in head.blocks})
    own_name = "" if named is None else head.blocks[named]
    if (log := events_in(paths, live, None if live.own_blocks else own_name)) is None:
        advice = restock(desk, paths[0], options, confirm)
        head.is_restocked = True
        return advice
    path = log.reading.source
    desk.reply.is_hearsay = log.has_assumed_moves
    if log.has_stock:
        desk.reply.notice(*restock(desk, paths[0], options, confirm).notices)
        split.cache_clear()
    if log.timeline.calendar.undated:
        raise InputError(f"{path}: each time needs its date, with the year")
    arrivals = (event.told.container for event in log.events if event.kind == IN)
    lengths = {container.is_long for container in arrivals if container.length}
    if len(lengths) > 1 and not (state.is_terminal or state.block(0).block.layout.two_lengths):
        with desk.working_in(0) as handler:
            handler.take_two_lengths()
        split.cache_clear()
    faults = Faults()
    for run in runs_of(log.events):
        time = moment(log.timeline, run[0].seconds)
        if log.has_drawn_times and isinstance(time, datetime):
            time = _not_before_the_last_event(time, head)
        with naming(f"{path}: {run[0].told.place}"):
            for request in requests_of(run, log, split):
                if fault := _hear_row(desk, request | {"at": time}, options.faults == "close"):
                    faults.add(run[0].told.place, fault)
    if faults:
        desk.reply.notice(faults.listed("The other rows are taken in"))
    return replace(desk.reply.advice(), readings=[log.reading])


def _hear_row(desk: Desk, request: Request, may_fail: bool) -> str:
    """Carry out a row's request. If that `may_fail` and does, say what has become of the row."""
    kind = next(iter(request))
    take_back = desk.state.attempt() if may_fail else None
    try:
        hear(desk, kind, request)
    except InputError as error:
        if take_back is None:
            raise unsettled(str(error), *error.remedies or [{"faults": "close"}]) from None
        take_back()
        cause = str(error).partition(". ")[0]
        # A container that has landed or moved is in the yard, even if we know no place for it.
        may_be_aside = kind in ("arrive", "moved") and request.get("to") != ASIDE
        if may_be_aside and not _hear_row(desk, request | {"to": ASIDE}, may_fail=True):
            return f"{cause}, so it counts as set aside"
        return f"{cause}, so the row is left out"
    return ""


def _split(desk: Desk, text: str) -> Packed | None:
    """Split a cell that names one of the state's places. It has a block if only one is meant."""
    found = desk.blocks_with(text) if desk.state.is_terminal else [0]
    with_block = desk.state.is_terminal and len(found) == 1
    return desk.state.block(found[0]).places.split(text, with_block) if found else None


def _not_before_the_last_event(drawn: datetime, head: Head) -> datetime:
    """Put off a drawn time of day that the state's clock has passed on that same day."""
    behind = (head.now or 0.0) - head.clock.read("at", drawn)
    later = drawn + timedelta(seconds=max(behind, 0.0))
    return later if later.date() == drawn.date() else drawn
