"""The arrays of any number of running blocks, for the simulator's kernels."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.geometry import MAX_CRANES
from yard_env.operations.model.areas import area_table, has_45_ft_area, kinds_without_area
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.cargo import DANGEROUS
from yard_env.operations.model.flow import NONE, Flow
from yard_env.operations.model.ground import home_bays
from yard_env.operations.model.observation import (
    CLOSED,
    NO_CELL,
    header_of,
    observation_size,
    split,
)
from yard_env.operations.model.settings import ORDERS, PAUSE_SECONDS
from yard_env.operations.simulator import history, playback
from yard_env.operations.simulator.schedule import EVENT, Schedule, schedule_of
from yard_env.operations.simulator.state import (
    BOX,
    CELL,
    CRANE,
    FLEET,
    LIFT,
    QUEUE,
    RULES,
    STATUS,
    TOTALS,
    Arrays,
)


class Yards:
    """A row of `observations` and of `masks` belongs to each block."""

    def __init__(self, observations: Floats, masks: Mask, slots: int, lifts: int = 0) -> None:
        count = len(observations)
        self.observations = observations
        self.masks = masks
        self.grouping = ""
        """That of the flow that was last loaded, as in `Schedule`."""
        self.has_extras = True
        self.cranes = np.zeros(count, CRANE)
        self.queues = np.zeros(count, QUEUE)
        self.status = np.zeros(count, STATUS)
        self.cursors = np.zeros(count, playback.CURSOR)
        self.boxes = np.zeros((count, 0), BOX)
        self._events = np.zeros((count, 0), EVENT)
        self.lifts = np.zeros((count, lifts), LIFT)
        self._box_at = np.zeros((count, slots), np.int32)
        self.tallies = np.zeros((count, *history.TALLIES))
        self.fleets = np.zeros((count, MAX_CRANES), FLEET)
        self.tracks = np.zeros((count, 2 * masks.shape[1]))
        self.rules = np.zeros(count, RULES)
        self.cells = np.zeros(masks.shape, CELL)

    @classmethod
    def of(cls, flow: Flow, lifts: int = 0, has_extras: bool = True) -> "Yards":
        """Make one block of the flow's size, at the flow's start, with room for so many lifts."""
        yards = cls._sized_for(flow, lifts)
        yards.has_extras = has_extras
        yards.load(0, flow)
        return yards

    @classmethod
    def blank(cls, flow: Flow, boxes: Ints, lifts: int) -> "Yards":
        """Make one empty block like the flow's, with these boxes and room for one event."""
        yards = cls._sized_for(flow, lifts)
        yards._clear(0, flow, Schedule(boxes, np.zeros(1, EVENT), warm_up=0, zero=0.0))
        _describe(yards.observations[0], flow)
        return yards

    @classmethod
    def _sized_for(cls, flow: Flow, lifts: int) -> "Yards":
        size = observation_size(flow.bays, flow.stacks, flow.tiers)
        cells = flow.bays * flow.stacks
        observations = np.zeros((1, size), np.float32)
        masks = np.zeros((1, cells), np.bool_)
        return cls(observations, masks, cells * flow.tiers, lifts)

    def copy(self) -> "Yards":
        twin = copy(self)
        for name, array in vars(self).items():
            if isinstance(array, np.ndarray) and array.size:
                # As bytes, since NumPy copies records field by field.
                content = np.frombuffer(array, np.uint8).copy()
                setattr(twin, name, np.ndarray(array.shape, array.dtype, content))
        return twin

    @property
    def arrays(self) -> Arrays:
        records = self.cranes, self.queues, self.status, self.boxes
        others = self._box_at, self.tallies, self.lifts, self.fleets, self.tracks
        last = self.rules, self.cells, self.has_extras or None
        return self.observations, self.masks, *records, *others, *last

    @property
    def feed(self) -> playback.Feed:
        return self._events, self.cursors

    def step(self, row: int, cell: int) -> bool:
        return playback.step(self.arrays, self.feed, row, cell)

    def allow_lifts(self, lifts: int) -> None:
        if lifts > self.lifts.shape[1]:
            self.lifts = _widened(self.lifts, 2 * lifts)

    def load(self, row: int, flow: Flow) -> None:
        """Put a block at a flow's start. `step` leads to the first decision."""
        schedule = schedule_of(flow)
        self.grouping = schedule.grouping
        self._clear(row, flow, schedule)
        _describe(self.observations[row], flow)
        log = flow.log
        standing = np.flatnonzero(log.standing)
        standing = standing[np.argsort(log.slot[standing, 2], kind="stable")]
        cells = log.slot[standing, 0] * flow.stacks + log.slot[standing, 1]
        turns = schedule.boxes["order"][standing].argsort().argsort() + 1
        turns[np.isnan(log.departure[standing])] = 0
        if flow.knows != "everything":
            unknown = standing[np.isnan(log.arrival[standing]) & np.isnan(log.forecast[standing])]
            self.boxes["arrival"][row, unknown] = -history.UNKNOWN_AGE_HOURS
            history.note_unknown_ages(self.tallies[row], len(unknown))
        pairs = np.column_stack([standing, cells])
        self.prepare(row, pairs, turns, schedule.warm_up)
        # Only now, so that the warm-up leaves the same block under every service.
        queue = self.queues[row]
        service = flow.service
        queue["order"] = ORDERS.index(service.order)
        queue["patience"] = service.patience_seconds
        queue["tidy"] = service.tidy
        queue["interchange"] = service.interchange
        queue["pause"] = PAUSE_SECONDS
        if flow.cranes > 1:
            self.spread_cranes(row, flow, range(1, flow.cranes + 1))

    def spread_cranes(self, row: int, flow: Flow, numbers: Sequence[int]) -> None:
        """Let the cranes of these numbers share the block, each idle in the middle of its zone."""
        crane = self.cranes[row]
        fleet = self.fleets[row]
        count = len(numbers)
        crane["shares"] = True
        crane["count"] = count
        crane["gap"] = flow.crane_gap
        fleet[:count] = [
            (bay, 0, -np.inf, -np.inf, -np.inf, number)
            for bay, number in zip(
                home_bays(flow.bays, count, flow.crane_gap), numbers, strict=True
            )
        ]
        self.tracks[row] = self.queues["clock"][row] = self.queues["arrival_starts"][row] = -np.inf
        rules = split(self.observations[row]).rules
        rules.cranes = count
        rules.crane_gap = flow.crane_gap

    def prepare(self, row: int, standing: Ints, turns: Ints, warm_up: int) -> None:
        """Stack the opening stock, and play the first `warm_up` events, which are not counted."""
        playback.stack_up(self.arrays, row, np.sort(standing[:, 0]), standing, turns)
        cursor = self.cursors[row]
        crane = self.cranes[row]
        status = self.status[row]
        count = cursor["count"]
        cursor["count"] = warm_up
        cursor["is_warm_up"] = True
        if warm_up:
            self.step(row, NO_CELL)
        cursor["count"] = count
        cursor["is_warm_up"] = False
        for name in (*TOTALS, "truck_wait_seconds", "room_moves"):
            status[name] = 0
        status["containers"] = status["stock"]
        self.boxes["refused_after"][row] = NONE
        crane["lifts"] = 0
        crane["free_at"] = -np.inf
        self.queues["jobs_done"][row] = 0
        header = header_of(self.observations[row])
        header.decisions = 0
        header.source = NO_CELL

    def _clear(self, row: int, flow: Flow, schedule: Schedule) -> None:
        self.boxes = _with_row(self.boxes, row, schedule.boxes)
        self._events = _with_row(self._events, row, schedule.events)
        self.tallies[row] = self.status[row] = self.cranes[row] = self.queues[row] = 0
        self.cursors[row] = 0, len(schedule.events), flow.end, False
        crane = self.cranes[row]
        for name, seconds in vars(flow.crane).items():
            crane[name] = seconds
        crane["held"] = NONE
        crane["held_aside"] = NONE
        crane["free_at"] = -np.inf
        crane["at_work"] = crane["named"] = NONE
        self.queues["job"][row] = NONE
        self.status["zero"][row] = schedule.zero
        self.rules[row] = self.cells[row] = 0
        self._set_rules(row, flow)

    def _set_rules(self, row: int, flow: Flow) -> None:
        rules = self.rules[row]
        rules["segregation"] = flow.segregation
        rules["checks_each_cell"] = flow.log.forty_five.max(initial=0) > 1
        if flow.needs_known_places:
            rules["kinds_without_area"] = kinds_without_area(flow.areas)
            rules["lacks_45_ft_area"] = not has_45_ft_area(flow.areas)
        for bay, stack, kinds in flow.closed_cargo:
            self.note_unplayed(row, bay * flow.stacks + stack, kinds)

    def note_unplayed(self, row: int, cell: int, kinds: int) -> None:
        """Keep other dangerous goods away from a container that is in no stack of the block."""
        classes = kinds & DANGEROUS
        self.cells["unclassed" if classes == DANGEROUS else "classes"][row, cell] |= classes


def _describe(observation: Floats, flow: Flow) -> None:
    """Begin an observation with what never changes in a flow."""
    observation[:] = 0
    header = header_of(observation)
    header.bays = flow.bays
    header.stacks = flow.stacks
    header.tiers = flow.tiers
    header.two_lengths = flow.two_lengths
    header.rehandle_seconds = flow.crane.rehandle_seconds
    header.handling_seconds = flow.crane.handling_seconds
    header.travel_seconds = flow.crane.travel_seconds
    header.start_seconds = flow.crane.start_seconds
    header.row_seconds = flow.crane.row_seconds
    header.window_hours = flow.window_seconds / HOUR
    header.sees_forecasts = flow.knows in ("forecasts", "both")
    header.sees_appointments = flow.knows in ("appointments", "both") or bool(flow.slots)
    header.sees_departures = flow.knows == "everything"

    seen = split(observation)
    seen.queue.version = 1
    seen.queue.service = ORDERS.index(flow.service.order)
    seen.queue.patience_hours = flow.service.patience_seconds / HOUR
    seen.queue.tidy = flow.service.tidy
    seen.queue.interchange = flow.service.interchange
    seen.rules.version = 2
    seen.rules.has_map = bool(flow.areas)
    seen.rules.in_bay = flow.relocate == "bay"
    seen.rules.hoist_seconds = flow.crane.hoist_seconds

    table = area_table(flow.areas, flow.bays, flow.stacks, flow.tiers)
    for name in table.dtype.names:
        seen.areas[name] = table[name]
    seen.ground[table["tiers"] == 0] = CLOSED
    for bay, row in flow.closed:
        seen.ground[bay * flow.stacks + row] = CLOSED


def _widened(table: Ints, width: int) -> Ints:
    wider = np.zeros((len(table), width), table.dtype)
    wider[:, : table.shape[1]] = table
    return wider


def _with_row(table: Ints, row: int, entries: Ints) -> Ints:
    if len(entries) > table.shape[1]:
        spare = len(entries) // 4 if len(table) > 1 else 0
        table = _widened(table, len(entries) + spare)
    table[row, : len(entries)] = entries
    return table
