"""From the visits of one block to its flow."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from yard_env.core.errors import InputError, counted
from yard_env.core.settings import span
from yard_env.operations.model.calendar import HOUR, Calendar
from yard_env.operations.model.cargo import Segregation
from yard_env.operations.model.facts import CARGO, LABELS, TIMES, Container
from yard_env.operations.model.flow import NONE, Flow, Labels, Log, bays_under, check_cranes
from yard_env.operations.traffic.generator import spread_by_rank
from yard_env.operations.traffic.visits import with_bookings
from yard_io.columns.cells import LONG, SHORT
from yard_io.columns.positions import Packed
from yard_io.columns.visits import Visits
from yard_io.columns.vocabulary import EITHER
from yard_io.inventories.ground import Ground
from yard_io.logs.ends import Spot
from yard_io.logs.history import ground_of, history_of, resized, with_own_cranes
from yard_io.logs.options import FlowOptions
from yard_io.logs.sizes import Basis, BayNumbers, Size, choose_size
from yard_io.logs.stream import log_of
from yard_io.logs.timeline import Timeline
from yard_io.logs.writer import rule_notices
from yard_io.maps.block_map import BlockMap
from yard_io.notices import Notices, naming
from yard_io.tables.values import Values, groups_of, rows_in, zipped


class Unplayed(NamedTuple):
    """A container in a stack that is closed, since the inventory's rows for it are faulty."""

    container: Container
    stack: str
    """As BAY-ROW."""
    cells: Sequence[tuple[int, int]]
    """The bay and the row, from 0, of the ground that it may cover."""


class Block(NamedTuple):
    """A block as its files give it, from which a live block starts."""

    flow: Flow
    visits: Visits
    """The rows of the flow's log."""
    clock: Timeline
    ground: Ground | None
    """As its inventory shows it."""
    numbering: BayNumbers | None
    unplayed: Sequence[Unplayed]


@dataclass(frozen=True, kw_only=True)
class SharedByBlocks:
    """What all blocks of a run share."""

    options: FlowOptions
    clock: Timeline
    is_mere_order: bool
    """Whether an inventory is emptied by its priorities, with no clock."""
    by_time: bool
    """Whether the inventory's order comes from pickup times."""
    start: float
    end: float
    examples: Mapping[Spot, Packed] | None
    """The cells behind a move history's positions. None if the log is no history."""
    needs_known_places: bool
    segregation: Segregation


class BlockBuilder:
    """A block's log and ground. Its size is settled before its flow is made."""

    def __init__(
        self,
        name: str,
        visits: Visits,
        ground: Ground | None,
        unplayed: Visits,
        shared: SharedByBlocks,
        block_map: BlockMap | None = None,
        fixed: Size | None = None,
    ) -> None:
        # A `fixed` size is not chosen to hold the log.
        self.name = name
        self._visits = visits
        self._shared = shared
        self._map = block_map
        self._inventory = ground
        self._in_closed_stacks = unplayed
        self.notices = Notices()
        self.inventory_notices = Notices()
        options = shared.options
        examples = shared.examples
        self._used = None if examples is None else ground_of(visits, examples)
        known = {LONG if feet > SHORT else SHORT for feet in set(visits.length.tolist()) - {0}}
        is_told = bool(known) or bool(block_map and block_map.is_for_one_length)
        if block_map and not (ground or self._used):
            known |= block_map.lengths
        overlaps = bool(ground and ground.overlapping)
        self._two_lengths = options.two_lengths or len(known) > 1 or overlaps
        self._usual_length = LONG if self._two_lengths or LONG in known else SHORT
        self.length = self._usual_length if known and is_told and not self._two_lengths else None
        """Of all its containers, where there is only one and a file says which."""
        self._numbering = (
            self._as_in_history()
            if ground is None
            else BayNumbers(ground, self._two_lengths, options.bays)
        )
        if block_map:
            tallest = int(visits.tier[visits.is_standing].max(initial=0)) + 1
            shown = self._numbering.ground if self._numbering else None
            mapped = block_map.ground(shown, self._two_lengths, tallest, options)
            self._numbering = BayNumbers(mapped, self._two_lengths, options.bays)
        if self._numbering and self._numbering.is_assumed:
            (self.inventory_notices if ground else self.notices).add(
                "we assume that its bays lie side by side, in the order of their labels"
            )
        self.log = self._with_inventory_order(self._log())
        self._cranes = options.cranes or (block_map.cranes if block_map else None)
        self.size, self.basis = choose_size(
            self.log, self._two_lengths, self._numbering, options, self._cranes or 1
        )
        if fixed is not None:
            self.size = fixed
            self.basis = Basis(shown_by="map" if block_map else "inventory")

    @property
    def sides_given(self) -> list[bool]:
        """For its bays, stacks and tiers, whether a setting or the map gives them."""
        options = self._shared.options
        mapped = self._map.sides_given if self._map else {}
        return [bool(getattr(options, side) or mapped.get(side)) for side in Size._fields]

    def flow(self, size: Size) -> Flow:
        """Make the block's flow. Its level of knowledge is set later, for the whole terminal."""
        shared = self._shared
        numbering = self._numbering
        options = shared.options
        window = span("window", options.window).total_seconds() if options.window else HOUR
        kept = np.flatnonzero(self._visits.is_standing | ~(self._visits.departure <= shared.end))
        facts = facts_of(self._visits[kept], shared.clock, shared.by_time)
        labels = (numbering.labels() if numbering else Labels())._replace(
            details=dict(zip(kept.tolist(), facts, strict=True)),
            block=self.name,
            calendar=Calendar() if shared.is_mere_order else shared.clock.calendar,
        )
        is_for_drivers = options.for_advice and not options.any_size
        with naming(f"block {self.name}") if self.name else nullcontext():
            check_cranes(self._cranes or 1, options.crane_gap, size.bays)
        unplayed = self._unplayed(size.bays)
        flow = Flow(
            self.log,
            *size,
            two_lengths=self._two_lengths,
            crane=options.times,
            window_seconds=window,
            start=shared.start,
            end=shared.end,
            closed=self._closed(unplayed),
            labels=labels,
            service=options.service,
            areas=tuple(numbering.limits()) if numbering else (),
            relocate=options.relocate or "block",
            cranes=self._cranes or 1,
            guessed_cranes=not self._cranes,
            crane_gap=options.crane_gap,
            find_groups=bool(options.find_groups),
            slots=options.own_slots(),
            needs_known_places=shared.needs_known_places or is_for_drivers,
            segregation=shared.segregation,
            closed_cargo=[
                (*cell, box.container.cargo[0]) for box in unplayed for cell in box.cells
            ],
        )
        if self._map:
            areas = self._map.areas(flow, options.tiers is None, self.notices)
            flow = replace(flow, areas=(*flow.areas, *areas))
        elif self.basis.guessed:
            flow = replace(flow, guessed=(self.basis.guessed, flow.size))
        if not options.any_size:
            self.notices.add(*rule_notices(flow))
        if options.notice is not None:
            notice = span("notice", options.notice).total_seconds()
            flow = with_bookings(flow, notice, options.missed or 0.0, options.seed)
        if not flow.has_clock and (flow.slots or not flow.service.is_plain):
            raise InputError(
                "slots=, service=, tidy= and interchange= need times, and the inventory gives only "
                "a pickup order"
            )
        if shared.examples is None:
            return flow
        flow = replace(flow, history=history_of(flow, self._visits, self._used))
        return flow if self._cranes else with_own_cranes(flow, self.notices)

    def block(self, flow: Flow) -> Block:
        parts = self._visits, self._shared.clock, self._inventory, self._numbering
        return Block(flow, *parts, self._unplayed(flow.bays))

    def _unplayed(self, last: int) -> list[Unplayed]:
        visits = self._in_closed_stacks
        unplayed = []
        containers = visits.containers()
        for container, bay, stack in zip(containers, visits.bay, visits.stack, strict=True):
            number, row = (self._numbering and self._numbering.place(bay, stack)) or (0, 0)
            bays = bays_under(number, self._two_lengths) if number else []
            if self._two_lengths and len(bays) == 1 and container.is_long:
                bays = [bays[0] - 1, *bays, bays[0] + 1]  # It may reach out to either side.
            cells = [(under, row) for under in bays if 0 <= under < last]
            unplayed.append(Unplayed(container, f"{bay}-{stack}", cells))
        return unplayed

    def _closed(self, unplayed: Sequence[Unplayed]) -> list[tuple[int, int]]:
        """Return the ground of the faulty stacks, but for that on which a sound one stands."""
        if self._numbering is None:
            return []
        cells = [*self._numbering.closed(), *(cell for stuck in unplayed for cell in stuck.cells)]
        if not cells:
            return []
        taken = set()
        for (bay, row, _), length in zip(
            self.log.slot.tolist(), self.log.length.tolist(), strict=True
        ):
            taken |= {(bay, row), (bay + (self._two_lengths and length > SHORT), row)}
        return [cell for cell in dict.fromkeys(cells) if cell not in taken]

    def _as_in_history(self) -> BayNumbers | None:
        # Our policies get the ground that the yard used, unless the user asks for less.
        options = self._shared.options
        used = self._used
        if used is None or used.overlapping != self._two_lengths:
            return None
        ground = resized(used, options.stacks, options.tiers)
        numbering = ground and BayNumbers(ground, self._two_lengths, None)
        return numbering if numbering and numbering.least_bays <= (options.bays or inf) else None

    def _log(self) -> Log:
        visits = self._visits
        two_lengths = self._two_lengths
        if two_lengths and (unsure := (~visits.knows("length") & ~visits.is_standing).sum()):
            self.notices.add(
                f"no length can be read for {counted(unsure, 'container')}, so we assume 40 ft"
            )
        # Each has its bay's number from 1, and its row and its tier from 0.
        slots = np.tile((0, NONE, NONE), (len(visits), 1))
        if numbering := self._numbering:
            rows = np.flatnonzero(visits.is_standing)
            stacks = zipped(visits.bay[rows], visits.stack[rows])
            slots[rows, :2] = stacks.array(lambda labels: numbering.place(*labels), "2i8")
            slots[rows, 2] = visits.tier[rows]
        lengths = np.where(visits.length, visits.length, self._usual_length).clip(SHORT, LONG)
        if two_lengths:
            is_long = np.where(visits.is_standing, slots[:, 0] % 2 == 0, lengths > SHORT)
            for bay in visits.bay[visits.knows("length") & (is_long != (lengths > SHORT))]:
                raise InputError(
                    "with two lengths, 20 ft containers stand in odd bays and 40 ft ones in even "
                    f"bays, on ground of their own; the inventory's bay {bay} does not fit that"
                )
            lengths = np.where(is_long, LONG, SHORT)
        slots[:, 0] = (slots[:, 0] - 1) // (1 + two_lengths)
        log = log_of(visits, self._shared.clock.origin, length=lengths, slot=slots)
        if not self._shared.needs_known_places:
            log.forty_five[log.forty_five > 1] = 0  # As an estimate, 30 ft counts as 40.
        return log

    def _with_inventory_order(self, log: Log) -> Log:
        # Alone, an inventory's order is the truth. Beside a log, it is a forecast.
        shared = self._shared
        priorities = np.where(self._visits.priority, self._visits.priority, np.nan)
        order = spread_by_rank(priorities, counted=log.standing)
        if shared.is_mere_order:
            return log.replacing(departure=order, arrival=np.full(len(log), np.nan), origin=None)
        if shared.by_time:
            guess = np.where(log.standing & (shared.end < inf), log.departure, np.nan)
        else:
            events = np.append(log.arrival[~log.standing], log.departure)
            guess = events[~np.isnan(events)].min(initial=min(shared.end, 1e12)) + order
            if shared.end == inf and not log.standing.all():
                guess[:] = np.nan  # It would blur what the log's own forecasts are worth.
            if shared.end == inf and (idle := np.isnan(log.departure) & (priorities > 0)).any():
                staying = counted(int(idle.sum()), "container")
                self.inventory_notices.add(
                    f"a priority gives no pickup time, so {staying} will stay to the end"
                )
            if log.standing.all() and not np.isnan(log.departure).any():
                guess[:] = np.nan
        return log.replacing(forecast=np.where(np.isnan(log.forecast), guess, log.forecast))


def facts_of(visits: Visits, clock: Timeline, by_time: bool) -> list[dict[str, Any]]:
    """Return what the next inventory must say of each visit, for the next run to know as much."""
    told = {role: getattr(visits, role) for role in (*LABELS, "length")}
    for role in TIMES:
        is_void = (role == "departure") & ~visits.is_standing & ~visits.knows(role)
        cells = np.where(is_void, "", visits.cells[role])
        told["pickup time" if role == "departure" else role] = clock.texts(cells)
    if not by_time:
        told["priority"] = visits.priority
    facts: list[dict[str, Any]] = [{} for _ in range(len(visits))]
    is_kept = {fact: np.zeros(len(visits), bool) for fact in CARGO}
    for rows in groups_of(Values.of(map(id, visits.kept))):
        for column in visits.kept[rows[0]]:
            cells = column.raw.at(visits.row[rows])
            for row, cell in zip(rows, cells, strict=True):
                facts[row][column.title] = cell
            for fact in is_kept.keys() & EITHER.named_by(column.title):
                is_kept[fact][rows] |= cells != ""
    # A fact of the cargo needs a column of ours only where those that are kept do not tell it.
    told |= {fact: np.where(is_kept[fact], None, getattr(visits, fact)) for fact in CARGO}
    for name, column in told.items():
        rows = rows_in(column)
        for row, value in zip(rows, column[rows].tolist(), strict=True):
            facts[row][name] = "yes" if value is True else value
    return facts
