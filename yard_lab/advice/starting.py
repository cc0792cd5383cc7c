"""A new state, from what the yard has: an inventory or a size, and perhaps a past log."""

from collections.abc import Sequence
from dataclasses import replace
from math import isnan, nan
from pathlib import Path

from baselines.operations.rules import lowest_stack
from yard_env.errors import InputError
from yard_env.files.columns.kinds import Kind
from yard_env.files.columns.lengths import LONG
from yard_env.files.logs.ground_plan import BayNumbers
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.reader import kind_in
from yard_env.files.logs.sizing import choose_size
from yard_env.files.logs.writer import Namer
from yard_env.files.paths import as_path
from yard_env.files.tables.faults import counted
from yard_env.files.tables.options import span
from yard_env.kernels.arrays import Floats
from yard_env.operations.flow import HOUR, Flow, Labels, Log
from yard_env.operations.service import Service
from yard_env.operations.yards import Yards
from yard_lab.advice.answer import Advice
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.inventory import LiveInventory, read_history, read_stock, with_past
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.carry import tallies_of
from yard_lab.advice.live.news import Booking
from yard_lab.advice.rules import block_map_in
from yard_lab.advice.state import State


def new_state(
    inventory: Path | None, history: Sequence[Path], options: FlowOptions, policy: str
) -> tuple[State, Advice]:
    if options.knows == "everything":
        raise InputError("knows=everything needs the true departures, which no live block has")
    if inventory and kind_in(inventory, options) is Kind.LOG:
        raise InputError(
            f"{inventory}: is a log, and a new state starts from an inventory or a size. To learn "
            "from it, give it as history=; to play it, give it once the state is made"
        )
    clock, knows = RequestClock(dates=options.dates), options.knows or "both"
    options = clock.reading_dates(options, None)
    past = read_history(history, options).knowing(knows) if history else None
    options = replace(options, two_lengths=options.two_lengths or bool(past and past.two_lengths))
    if inventory:
        stock = read_stock(inventory, options, clock)
    else:
        stock = (
            _mapped_ground(as_path(options.map), options) if options.map else _bare_ground(options)
        )
    window = span("window", options.window).total_seconds() if options.window else HOUR
    service = Service(tidy=options.service.tidy)
    layout = replace(stock.layout, knows=knows, window_seconds=window, service=service)
    layout = replace(layout, relocate=options.relocate or "block")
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
    unbooked = {"booked": nan, "appointment": nan}
    block.restack(
        [one.knowing(**unbooked) if one.container.name in later else one for one in standing]
    )
    lengths = ", for 20 and 40 ft containers" if layout.two_lengths else ""
    lines = [
        f"The block has {counted(layout.bays, 'bay')} of {layout.stacks} stacks and {layout.tiers} "
        f"tiers{lengths}, and holds {counted(len(standing), 'container')}."
    ]
    labels = [str(label) for label in Namer(layout).bays]
    if labels[-1] != str(layout.bays):
        lines[0] += f" Its bays are labelled {labels[0]} to {labels[-1]}."
    if past:
        pickups = len(past.log) - sum(map(isnan, past.log.departure.tolist()))
        lines.append(f"Dwell times and groups are learned from {counted(pickups, 'past pickup')}.")
    readings = (*stock.readings, *(past.readings if past else ()))
    return State(block, clock, policy, options.seed, stock.length), Advice(lines, readings=readings)


def _mapped_ground(path: Path, options: FlowOptions) -> LiveInventory:
    block_map, file = block_map_in(path, options.block or "")
    sides = {
        "bays": block_map.gives_bays,
        "stacks": block_map.gives_stacks,
        "tiers": block_map.tiers,
    }
    if lacking := [name for name in sides if not (sides[name] or getattr(options, name))]:
        raise InputError(f"{path}: does not give the block's {lacking[0]}; set {lacking[0]}=")
    two_lengths = options.two_lengths or (block_map.names_short and block_map.names_long)
    ground = block_map.ground(None, two_lengths, 1, options)
    numbering, notices = BayNumbers(ground, two_lengths, options.bays), list(file.reading.notices)
    size, _ = choose_size(Log.of([]), two_lengths, numbering, options)
    labels = numbering.labels()._replace(block=options.block or "")
    layout = Flow(Log.of([]), *size, two_lengths, crane=options.crane, labels=labels)
    layout = replace(layout, areas=tuple(block_map.areas(layout, options.tiers is None, notices)))
    length = LONG if block_map.names_long and not two_lengths else None
    return LiveInventory(layout, [], length, (replace(file.reading, notices=tuple(notices)),))


def _bare_ground(options: FlowOptions) -> LiveInventory:
    if not (options.bays and options.stacks and options.tiers):
        raise InputError(
            "a new state needs an inventory, a map, or all of bays=, stacks= and tiers="
        )
    size = options.bays, options.stacks, options.tiers, options.two_lengths
    labels = Labels(block=options.block or "")
    return LiveInventory(Flow(Log.of([]), *size, crane=options.crane, labels=labels), [], None, ())


def _learned_from(past: Flow) -> Floats:
    """Play a past log, and return its tallies. They do not depend on where containers go."""
    yards, cell = Yards.of(past), 0
    while yards.step(0, cell):
        cell = lowest_stack(yards.observations[0], yards.masks[0])
    return tallies_of(yards)
