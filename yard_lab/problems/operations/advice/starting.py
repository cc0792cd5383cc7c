"""A new state from what the yard has, and a fresh inventory for an old one."""

from dataclasses import replace
from math import isnan
from pathlib import Path

from baselines.operations.rules import lowest_stack
from yard_env.errors import InputError
from yard_env.files.columns.kinds import Kind
from yard_env.files.live.clock import Clock
from yard_env.files.live.places import Places
from yard_env.files.live.stock import Stock, read_history, read_stock, with_past
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.reader import kind_in
from yard_env.files.tables.faults import counted
from yard_env.files.tables.options import span
from yard_env.kernels.arrays import Floats
from yard_env.operations.flow import HOUR, Flow, Labels, Log
from yard_env.operations.live.block import LiveBlock
from yard_env.operations.live.carry import tallies_of
from yard_env.operations.live.news import Booking
from yard_env.operations.live.records import Container, Standing
from yard_env.operations.service import Service
from yard_env.operations.yards import Yards
from yard_lab.problems.operations.advice.answer import Advice
from yard_lab.problems.operations.advice.state import State
from yard_lab.problems.operations.advice.wording import differences, places_of


def new_state(
    inventory: Path | None, history: Path | None, options: FlowOptions, policy: str
) -> tuple[State, Advice]:
    if options.knows == "everything":
        raise InputError("knows=everything needs the true departures, which no live block has")
    if inventory and kind_in(inventory, options) is Kind.LOG:
        raise InputError(
            f"{inventory}: is a log, and a new state starts from an inventory or a size. To learn "
            "from it, give it as history=; to play it, give it once the state is made"
        )
    clock, knows = Clock(dates=options.dates), options.knows or "both"
    past = history and read_history(history, options).knowing(knows)
    options = replace(options, two_lengths=options.two_lengths or bool(past and past.two_lengths))
    stock = read_stock(inventory, options, clock) if inventory else _bare_ground(options)
    window = span("window", options.window).total_seconds() if options.window else HOUR
    service = Service(tidy=options.service.tidy)
    layout = replace(stock.layout, knows=knows, window_seconds=window, service=service)
    block = LiveBlock(layout, _learned_from(past) if past else None)
    standing = with_past(stock.standing, past, clock) if past else stock.standing
    # A booking comes into force when it is made, which may be after the first event.
    later = {
        one.container.name: one.container
        for one in standing
        if not isnan(one.container.booked + one.container.appointment)
    }
    block.news.bookings = {
        name: Booking(one.booked, one.appointment) for name, one in later.items()
    }
    block.restack([_unbooked(one) if one.container.name in later else one for one in standing])
    lengths = ", for 20 and 40 ft containers" * layout.two_lengths
    lines = [
        f"The block has {counted(layout.bays, 'bay')} of {layout.stacks} stacks and {layout.tiers} "
        f"tiers{lengths}, and holds {counted(len(standing), 'container')}."
    ]
    if past:
        pickups = len(past.log) - sum(map(isnan, past.log.departure.tolist()))
        lines.append(f"Dwell times and groups are learned from {counted(pickups, 'past pickup')}.")
    readings = (*stock.readings, *(past.readings if past else ()))
    return State(block, clock, policy, options.seed, stock.length), Advice(lines, readings=readings)


def _unbooked(one: Standing) -> Standing:
    blank = Container("")
    return one._replace(
        container=one.container._replace(booked=blank.booked, appointment=blank.appointment)
    )


def _bare_ground(options: FlowOptions) -> Stock:
    if not (options.bays and options.stacks and options.tiers):
        raise InputError("a new state needs an inventory, or all of bays=, stacks= and tiers=")
    size = options.bays, options.stacks, options.tiers, options.two_lengths
    labels = Labels(block=options.block or "")
    return Stock(Flow(Log.of([]), *size, crane=options.crane, labels=labels), [], None, ())


def _learned_from(past: Flow) -> Floats:
    """What is learned does not depend on where the containers go."""
    yards, cell = Yards.of(past), 0
    while yards.step(0, cell):
        cell = lowest_stack(yards.observations[0], yards.masks[0])
    return tallies_of(yards)


def restock(state: State, path: Path, options: FlowOptions) -> Advice:
    """The inventory's positions replace the state's. What is known of each container stays."""
    block, old = state.block, Places(state.block.layout)
    size = {
        name: getattr(block.layout, name) for name in ("bays", "stacks", "tiers", "two_lengths")
    }
    stock = read_stock(path, replace(options, **size), state.clock)
    new, known = Places(stock.layout), block.ground.stock()
    before = {name: old.text(place) for name, place in places_of(known, old).items()}
    found, notices = places_of(stock.standing, new), []
    try:
        standing, unknown = _on_own_ground(stock, old, new)
        block.layout = replace(block.layout, closed=unknown)
    except InputError:
        layout, standing = stock.layout, stock.standing
        block.layout = replace(
            block.layout, closed=layout.closed, labels=layout.labels, two_lengths=layout.two_lengths
        )
        notices.append("its bays or rows are labelled otherwise than before; its labels now hold")
    kept = {one.container.name: one for one in known}
    turn = {name: at for at, name in enumerate(kept)}
    merged = [_merged(one, kept.get(one.container.name), block) for one in standing]
    block.restack(sorted(merged, key=lambda one: turn.get(one.container.name, len(turn))))
    for told in (one.container for one in standing):
        _note_news(block, told, is_known=told.name in kept)
    state.length = stock.length or state.length
    places = Places(block.layout)
    changes = differences(before, {n: places.text(p) for n, p in places_of(merged, places).items()})
    counts = counted(len(found), "container"), counted(len(changes), "difference")
    lines = ["The inventory has {}, with {}.".format(*counts), *(one["text"] for one in changes)]
    return Advice(lines, differences=changes, notices=notices, readings=stock.readings)


def _on_own_ground(
    stock: Stock, old: Places, new: Places
) -> tuple[list[Standing], list[tuple[int, int]]]:
    """By their labels, since a file with an empty bay may number its bays otherwise."""
    layout = old.layout
    if stock.layout.two_lengths != layout.two_lengths:
        raise InputError("the lengths differ")

    def own_cell(slot: int, length: int | None) -> int:
        bay, row, _ = new.namer.parts(new.place(slot, length))
        return old.cells(old.find(f"{str(bay).rpartition('/')[2]}-{row}"))[0]

    standing = [
        one._replace(
            slot=own_cell(one.slot, one.container.length) * layout.tiers + one.slot % layout.tiers
        )
        for one in stock.standing
    ]
    slots = ((bay * layout.stacks + row) * layout.tiers for bay, row in stock.layout.closed)
    return standing, [divmod(own_cell(slot, None), layout.stacks) for slot in slots]


def _merged(told: Standing, known: Standing | None, block: LiveBlock) -> Standing:
    if known is not None:
        length = told.container.length if block.layout.two_lengths else known.container.length
        return known._replace(slot=told.slot, container=known.container._replace(length=length))
    listed = block.news.listed(told.container.name)
    if listed is None:
        return told
    block.news.strike(listed.name)
    blank = {
        role: getattr(listed, role)
        for role in ("vessel", "group")
        if not getattr(told.container, role)
    }
    return told._replace(container=told.container._replace(**blank))


def _note_news(block: LiveBlock, told: Container, is_known: bool) -> None:
    own = block.ground.containers[told.name]
    if is_known and not isnan(told.forecast) and told.forecast != own.forecast:
        block.ground.foretell(told.name, told.forecast)
    if is_known and not isnan(told.appointment) and told.appointment != own.appointment:
        now = told.appointment if block.now is None else block.now
        block.book(told.name, Booking(min(now, told.booked), told.appointment))
