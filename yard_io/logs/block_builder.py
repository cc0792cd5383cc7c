"""From the visits of one block to its flow."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from math import inf, isnan
from typing import Any

import numpy as np

from yard_env.core.errors import InputError, counted
from yard_env.core.settings import span
from yard_env.operations.model.calendar import HOUR, Calendar
from yard_env.operations.model.cargo import Segregation
from yard_env.operations.model.facts import LABELS, TIMES
from yard_env.operations.model.flow import (
    NONE,
    Flow,
    Labels,
    Log,
    Shown,
    Unplayed,
    bays_under,
    check_cranes,
)
from yard_env.operations.traffic.generator import spread_by_rank
from yard_env.operations.traffic.visits import with_bookings
from yard_io.columns.cargo import cargo_cells
from yard_io.columns.cells import LONG, SHORT
from yard_io.columns.positions import Packed
from yard_io.logs.ground_plan import Basis, BayNumbers, GroundPlan, Size, choose_size
from yard_io.logs.history import ground_of, history_of, resized, with_own_cranes
from yard_io.logs.options import FlowOptions
from yard_io.logs.stream import log_of
from yard_io.logs.timeline import Timeline
from yard_io.logs.visits import Spot, Visit
from yard_io.logs.writer import rule_notices
from yard_io.maps.areas import BlockMap
from yard_io.tables.content import naming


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
        visits: Sequence[Visit],
        ground: GroundPlan | None,
        terminal: SharedByBlocks,
        block_map: BlockMap | None = None,
        fixed: Size | None = None,
    ) -> None:
        # A `fixed` size is not chosen to hold the log.
        self.name = name
        self._visits = visits
        self._terminal = terminal
        self._map = block_map
        self._inventory = ground
        self.notices: list[str] = []
        self.inventory_notices: list[str] = []
        options = terminal.options
        examples = terminal.examples
        self._used = None if examples is None else ground_of(visits, examples)
        known = {visit.length > SHORT for visit in visits if visit.length}
        is_told = bool(known) or bool(block_map and block_map.is_for_one_length)
        if block_map and not (ground or self._used):
            known |= {False} if block_map.names_short else set()
            known |= {True} if block_map.names_long else set()
        self._two_lengths = (
            options.two_lengths or len(known) > 1 or bool(ground and ground.overlapping)
        )
        self.length = (
            None
            if self._two_lengths or not (known and is_told)
            else LONG
            if True in known
            else SHORT
        )
        """Of all its containers, where there is only one and a file says which."""
        self._usual_length = LONG if self._two_lengths or True in known else SHORT
        self._numbering = (
            BayNumbers(ground, self._two_lengths, options.bays) if ground else self._as_in_history()
        )
        if block_map:
            tallest = max((visit.spot.tier + 1 for visit in visits if visit.spot), default=1)
            shown = self._numbering.ground if self._numbering else None
            mapped = block_map.ground(shown, self._two_lengths, tallest, options)
            self._numbering = BayNumbers(mapped, self._two_lengths, options.bays)
        if self._numbering and self._numbering.is_assumed:
            (self.inventory_notices if ground else self.notices).append(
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
    def sides_given(self) -> tuple[object, ...]:
        """For its bays, stacks and tiers, whether a setting or the map gives them."""
        options = self._terminal.options
        block_map = self._map
        mapped = (
            (block_map.gives_bays, block_map.gives_stacks, block_map.tiers)
            if block_map
            else (False,) * 3
        )
        given = options.bays, options.stacks, options.tiers
        return tuple(stated_size or other for stated_size, other in zip(given, mapped, strict=True))

    def flow(self, size: Size) -> Flow:
        """Make the block's flow. Its level of knowledge is set later, for the whole terminal."""
        terminal = self._terminal
        numbering = self._numbering
        options = terminal.options
        window = span("window", options.window).total_seconds() if options.window else HOUR
        kept = {
            row: visit
            for row, visit in enumerate(self._visits)
            if visit.spot or not visit.departure <= terminal.end
        }
        details = {
            row: facts_of(visit, terminal.clock, terminal.by_time) for row, visit in kept.items()
        }
        with naming(f"block {self.name}") if self.name else nullcontext():
            check_cranes(self._cranes or 1, options.crane_gap, size.bays)
        unplayed = self._unplayed(size)
        flow = Flow(
            self.log,
            *size,
            two_lengths=self._two_lengths,
            crane=options.times,
            window_seconds=window,
            start=terminal.start,
            end=terminal.end,
            closed=self._closed(unplayed),
            labels=(numbering.labels() if numbering else Labels())._replace(
                details=details,
                containers=kept,
                block=self.name,
                calendar=Calendar() if terminal.is_mere_order else terminal.clock.calendar,
                shown=self._shown(),
                unplayed=unplayed,
            ),
            service=options.service,
            areas=tuple(numbering.limits()) if numbering else (),
            relocate=options.relocate or "block",
            cranes=self._cranes or 1,
            crane_gap=options.crane_gap,
            find_groups=bool(options.find_groups),
            slots=options.own_slots(),
            needs_known_places=terminal.needs_known_places
            or (options.for_advice and not options.any_size),
            segregation=terminal.segregation,
            closed_cargo=[
                (bay, row, stuck.container.cargo[0])
                for stuck in unplayed
                for bay, row in stuck.cells
            ],
        )
        if self._map:
            areas = self._map.areas(flow, options.tiers is None, self.notices)
            flow = replace(flow, areas=(*flow.areas, *areas))
        elif self.basis.guessed:
            flow = replace(flow, guessed=(self.basis.guessed, flow.size))
        if not options.any_size:
            self.notices += rule_notices(flow)
        if options.notice is not None:
            notice = span("notice", options.notice).total_seconds()
            flow = with_bookings(flow, notice, options.missed or 0.0, options.seed)
        if not flow.has_clock and (flow.slots or not flow.service.is_plain):
            raise InputError(
                "slots=, service=, tidy= and interchange= need times, and the inventory gives only "
                "a pickup order"
            )
        if terminal.examples is None:
            return flow
        flow = replace(flow, history=history_of(flow, self._visits, self._used))
        return flow if self._cranes else with_own_cranes(flow, self.notices)

    def _shown(self) -> Shown:
        ground = self._inventory
        if ground is None or self._numbering is None:
            return Shown()
        stated = ground.stated
        is_sure = not ground.stated.assumed_size
        return Shown(
            stacks=sorted(set(filter(None, map(self._numbering.place, ground.shown)))),
            states_bays=is_sure and bool(stated.block_bays or stated.bay_labels),
            states_rows=is_sure and ground.states_width,
            states_lengths=is_sure and bool(stated.block_lengths),
        )

    def _unplayed(self, size: Size) -> list[Unplayed]:
        unplayed = []
        if self._inventory:
            for visit in self._inventory.unplayed:
                assert visit.spot and self._numbering
                number, row = self._numbering.place(visit.spot) or (0, 0)
                bays = bays_under(number, self._two_lengths) if number else []
                if self._two_lengths and len(bays) == 1 and (visit.length or 0) > SHORT:
                    bays = [bays[0] - 1, *bays, bays[0] + 1]  # It may reach out to either side.
                cells = [(bay, row) for bay in bays if 0 <= bay < size.bays]
                unplayed.append(Unplayed(visit, f"{visit.spot.bay}-{visit.spot.stack}", cells))
        return unplayed

    def _closed(self, unplayed: Sequence[Unplayed]) -> list[tuple[int, int]]:
        """Return the ground of the faulty stacks, but for that on which a sound one stands."""
        if self._numbering is None:
            return []
        cells = [*self._numbering.closed(), *(cell for stuck in unplayed for cell in stuck.cells)]
        log = self.log
        taken = set()
        slots = log.slot[log.standing].tolist()
        lengths = log.length[log.standing].tolist()
        for (bay, row, _), length in zip(slots, lengths, strict=True):
            taken |= {(bay, row), (bay + (self._two_lengths and length > SHORT), row)}
        return [cell for cell in dict.fromkeys(cells) if cell not in taken]

    def _as_in_history(self) -> BayNumbers | None:
        # Our policies get the ground that the yard used, unless the user asks for less.
        options = self._terminal.options
        used = self._used
        if used is None or used.overlapping != self._two_lengths:
            return None
        ground = resized(used, options.stacks, options.tiers)
        numbering = ground and BayNumbers(ground, self._two_lengths, None)
        return numbering if numbering and numbering.least_bays <= (options.bays or inf) else None

    def _log(self) -> Log:
        visits = self._visits
        two_lengths = self._two_lengths
        unsure = sum(not (visit.length or visit.spot) for visit in visits)
        if two_lengths and unsure:
            self.notices.append(
                f"no length can be read for {counted(unsure, 'container')}, so we assume 40 ft"
            )
        slots = np.array(list(map(self._slot, visits)), int).reshape(-1, 3)
        lengths = np.clip([visit.length or self._usual_length for visit in visits], SHORT, LONG)
        if two_lengths:
            _check_bays(visits, slots[:, 0].tolist())
            is_long = np.where(slots[:, 0] > 0, slots[:, 0] % 2 == 0, lengths > SHORT)
            lengths = np.where(is_long, LONG, SHORT)
        slots[:, 0] = (slots[:, 0] - 1) // (1 + two_lengths)
        log = log_of(visits, self._terminal.clock.origin, length=lengths, slot=slots)
        if not self._terminal.needs_known_places:
            log.forty_five[log.forty_five > 1] = 0  # As an estimate, 30 ft counts as 40.
        return log

    def _slot(self, visit: Visit) -> tuple[int, int, int]:
        """Return its bay's number, from 1, then its row and its tier, from 0."""
        place = visit.spot and self._numbering and self._numbering.place(visit.spot)
        return (*place, visit.spot.tier) if place and visit.spot else (0, NONE, NONE)

    def _with_inventory_order(self, log: Log) -> Log:
        # Alone, an inventory's order is the truth. Beside a log, it is a forecast.
        terminal = self._terminal
        priorities = np.array([visit.priority or np.nan for visit in self._visits], float)
        order = spread_by_rank(priorities, counted=log.standing)
        if terminal.is_mere_order:
            return log.replacing(departure=order, arrival=np.full(len(log), np.nan), origin=None)
        if terminal.by_time:
            guess = np.where(log.standing & (terminal.end < inf), log.departure, np.nan)
        else:
            events = np.append(log.arrival[~log.standing], log.departure)
            guess = events[~np.isnan(events)].min(initial=min(terminal.end, 1e12)) + order
            if terminal.end == inf and not log.standing.all():
                guess[:] = np.nan  # It would blur what the log's own forecasts are worth.
            if terminal.end == inf and (idle := np.isnan(log.departure) & (priorities > 0)).any():
                staying = counted(int(idle.sum()), "container")
                self.inventory_notices.append(
                    f"a priority gives no pickup time, so {staying} will stay to the end"
                )
            if log.standing.all() and not np.isnan(log.departure).any():
                guess[:] = np.nan
        return log.replacing(forecast=np.where(np.isnan(log.forecast), guess, log.forecast))


def facts_of(visit: Visit, clock: Timeline, by_time: bool) -> dict[str, Any]:
    """Return what the next inventory must say of a visit, for the next run to know as much."""
    facts: dict[str, Any] = {name: visit.row[column] for column, name in visit.others}
    told = {role: getattr(visit, role) for role in (*LABELS, "length")}
    for role, cell in visit.cells.items():
        if role in TIMES and not (
            role == "departure" and not visit.spot and isnan(visit.departure)
        ):
            told["pickup time" if role == "departure" else role] = clock.text(cell)
    told["priority"] = None if by_time else visit.priority
    told |= cargo_cells(visit, facts)
    return facts | {role: value for role, value in told.items() if value}


def name_the_nameless(visits: Sequence[Visit]) -> None:
    """Name visits after their rows. An inventory may hold such a name from an earlier log."""
    uses = Counter(visit.name for visit in visits)
    for visit in visits:
        name = f"({visit.place})"
        while not visit.name:
            uses[name] += 1
            if uses[name] == 1:
                visit.name = name
            name += "'"


def _check_bays(visits: Sequence[Visit], bays: Sequence[int]) -> None:
    """Refuse an inventory whose lengths are not in their bays, beside a log of two lengths."""
    for visit, bay in zip(visits, bays, strict=True):
        if visit.spot and visit.length and (visit.length > SHORT) == bay % 2:
            raise InputError(
                "with two lengths, 20 ft containers stand in odd bays and 40 ft ones in even bays, "
                f"on ground of their own; the inventory's bay {visit.spot.bay} does not fit that"
            )
