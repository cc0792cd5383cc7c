"""A policy's work on a flow, as a list of timed lifts."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot
from yard_env.operations.model.flow import NONE, Flow
from yard_env.operations.model.lifts import (
    ACTIONS,
    ARRIVE,
    MAKE_ROOM,
    PICK_UP,
    RECORD,
    RELOCATE,
    TIDY,
    GivingWay,
    Lifts,
    Place,
)
from yard_env.operations.simulator import playback, state
from yard_env.operations.simulator.cranes import release, run_crane
from yard_env.operations.simulator.state import BLANK_BOX, Arrays, yard_at
from yard_env.operations.simulator.yards import Yards

Choose = Callable[[Floats, Mask], int]
ACTION_OF = {
    state.ARRIVAL: ARRIVE,
    state.RELOCATION: RELOCATE,
    state.PICKUP: PICK_UP,
    state.TIDY: TIDY,
    state.ROOM: MAKE_ROOM,
}
_ACTIONS = np.array([ACTIONS.index(ACTION_OF.get(kind, ARRIVE)) for kind in range(state.ROOM + 1)])
_DECISIONS_BETWEEN_REPORTS = 1000


class Work(NamedTuple):
    start: dict[int, Place]
    """Where each container stands when the counted lifts begin."""
    lifts: Lifts
    totals: dict[str, float]
    refusals: Mapping[int, int] = {}
    """For each of the `rules`, the containers whose last places it closed."""
    giving_way: Sequence[GivingWay] = ()
    turned_away: Mapping[int, int] = {}
    """For the row of each arrival that was, the number of lifts before it."""
    grouping: str = ""
    """In words, which containers were found to leave together."""
    time_of: Ints | None = None
    """Where the yard sets the times: for each row, the row whose pickup time it has got."""


def play(flow: Flow, choose: Choose, report: Callable[[float], None] | None = None) -> Work:
    """Play a flow. `choose` sees the observation alone. `report` hears the share that is done."""
    return Playthrough(flow).run(choose, report)


class Playthrough:
    """One flow, from its start to its end. Only a planner, which knows all, may look into it."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        # Each decision until the next report may bring a move in idle time, or some to make room.
        unforeseen = (_DECISIONS_BETWEEN_REPORTS + 1) * state.MOST_ROOM_MOVES
        self._most_lifts = len(flow.log) * (flow.tiers + 1) + unforeseen
        # All the other cranes may give way to each lift.
        self._yards = Yards.of(flow, flow.cranes * self._most_lifts, state.needs_extras(flow))

    @property
    def row_in_hand(self) -> int:
        """The log's row of the container that waits for a decision."""
        return int(self._yards.cranes["held"][0])

    @property
    def row_of_job(self) -> int:
        """The log's row of the container that is arriving, or that is being dug out."""
        return int(self._yards.queues["job"][0])

    def run(self, choose: Choose, report: Callable[[float], None] | None = None) -> Work:
        flow = self._flow
        yards = self._yards
        start = _standing_places(flow, yards)
        arrays = yards.arrays
        feed = yards.feed
        observation = yards.observations[0]
        mask = yards.masks[0]
        cell = decisions = 0
        while playback.step(arrays, feed, 0, cell):
            cell = choose(observation, mask)
            if not mask[cell]:
                raise RuntimeError(f"the policy chose cell {cell}, which is not legal")
            decisions += 1
            if decisions % _DECISIONS_BETWEEN_REPORTS == 0:
                status = yards.status[0]
                cursor = yards.cursors[0]
                further_moves = int(status["tidy_moves"] + status["room_moves"])
                yards.allow_lifts(flow.cranes * (self._most_lifts + further_moves))
                arrays = yards.arrays
                if report:
                    report(cursor["next"] / cursor["count"])
        return _work_done(flow, yards, start)


def _standing_places(flow: Flow, yards: Yards) -> dict[int, Place]:
    slots = yards.boxes["slot"][0]
    rows = np.flatnonzero(slots != NONE)
    places = map(tuple, _places(flow, rows, slots[rows]).tolist())
    return dict(zip(rows.tolist(), places, strict=True))


def giving_way_in(records: Ints) -> list[GivingWay]:
    """Return those of the simulator's records that are no lifts."""
    rows = np.flatnonzero(records["kind"] == state.GIVING_WAY)
    trips = records[rows]
    columns = (
        rows - np.arange(len(rows)),
        trips["crane"],
        trips["goal"] / 2,
        trips["started"],
        trips["finished"],
    )
    return list(map(GivingWay, *(column.tolist() for column in columns)))


def _work_done(flow: Flow, yards: Yards, start: dict[int, Place]) -> Work:
    status = yards.status[0]
    boxes = yards.boxes[0]
    records = yards.lifts[0, : yards.cranes["lifts"][0]]
    giving_way = giving_way_in(records)
    is_lift = records["kind"] != state.GIVING_WAY
    refused = np.flatnonzero(boxes["refused_after"] != NONE)
    lifts_before = np.append(0, is_lift.cumsum())[boxes["refused_after"][refused]]
    records = records[is_lift] if giving_way else records
    lifts = np.empty(len(records), RECORD)
    lifts["action"] = _ACTIONS[records["kind"]]
    lifts["box"] = records["container"]
    lifts["stands_for"] = records["box"]
    for name in ("time", "started", "finished", "job", "crane", "given"):
        lifts[name] = records[name]
    for end in ("source", "goal"):
        lifts[end] = _places(flow, records["container"], records[end])
    counted = *state.TOTALS, "tidy_moves", "room_moves", "blocked_seconds"
    totals = {name: status[name].item() for name in counted}
    refusals = {
        index: count
        for index, count in enumerate(np.bincount(boxes["refused"]).tolist())
        if index and count
    }
    turned_away = dict(zip(refused.tolist(), lifts_before.tolist(), strict=True))
    time_of = np.where(boxes["time_of"] == NONE, np.arange(len(boxes)), boxes["time_of"])
    work = Work(start, Lifts(lifts), totals, refusals, giving_way, turned_away, yards.grouping)
    return work._replace(time_of=time_of) if flow.slots else work


def _places(flow: Flow, boxes: Ints, slots: Ints) -> Ints:
    """Return the bay, row and tier of each slot, with zeros for NONE."""
    cells, tiers = np.divmod(slots, flow.tiers)
    bays, rows = np.divmod(cells, flow.stacks)
    numbers = flow.bay_number(bays, flow.log.length[boxes])
    return np.column_stack([numbers, rows + 1, tiers + 1]) * (slots != NONE)[:, None]


def on_shared_cranes(flow: Flow, lifts: Lifts) -> tuple[Lifts, float]:
    """Return these lifts with their cranes and times, and the seconds that cranes were blocked.

    They must be in the order of their `time`. One with no known place is made in the middle bay.
    """
    records = lifts.records.copy()
    yards = Yards.blank(flow, BLANK_BOX, lifts=0)
    yards.spread_cranes(0, flow, range(1, flow.cranes + 1))
    source, goal = (records[end].astype(np.float64) for end in ("source", "goal"))
    known = np.maximum(source[:, 0], goal[:, 0])
    ends = []
    for bay, row, tier in (source.T, goal.T):
        bay = (np.where(bay > 0, bay, known) - 1) / (1 + flow.two_lengths)
        ends += [np.where(known > 0, bay, flow.bays // 2), row, np.maximum(tier - 1, 0)]
    is_handling = lifts.are(ARRIVE) | lifts.are(PICK_UP)
    crane = flow.crane
    handling = np.where(is_handling, crane.handling_seconds, crane.rehandle_seconds)
    times = np.empty((len(records), 3))
    _run_all(yards.arrays, np.column_stack([records["time"], handling, *ends]), times)
    records["started"], records["finished"], records["crane"] = times.T
    return Lifts(records), float(yards.status["blocked_seconds"][0])


@hot
def _run_all(arrays: Arrays, lifts: Floats, times: Floats) -> None:
    yard = yard_at(arrays, 0)
    for index in range(len(lifts)):
        lift = lifts[index]
        crane = yard.crane
        yard.queue.clock = lift[0]
        first = (lift[2], int(lift[3]), int(lift[4]))
        last = (lift[5], int(lift[6]), int(lift[7]))
        times[index, 0] = run_crane(yard, first, last, lift[1])
        times[index, 1] = crane.free_at
        times[index, 2] = crane.at_work + 1
        release(yard)
