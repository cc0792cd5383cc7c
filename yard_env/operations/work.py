"""A policy's work on a flow, as a list of lifts."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.operations import playback, state
from yard_env.operations.flow import NONE, Flow
from yard_env.operations.lifts import (
    ACTIONS,
    ARRIVE,
    MAKE_ROOM,
    PICK_UP,
    RECORD,
    RELOCATE,
    TIDY,
    Lifts,
    Place,
)
from yard_env.operations.observation import NEWEST_VERSION
from yard_env.operations.yards import Yards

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


def play(
    flow: Flow,
    choose: Callable[[Floats, Mask], int],
    report: Callable[[float], None] | None = None,
    version: int = NEWEST_VERSION,
) -> Work:
    """Play a flow. `choose` sees the observation alone, and `report` hears the share that is done.

    Before `version` 2, the simulator knows no rules of the yard and makes no room.
    """
    # Each decision until the next report may bring a move in idle time, or some to make room.
    unforeseen = (_DECISIONS_BETWEEN_REPORTS + 1) * state.MOST_ROOM_MOVES
    most_lifts = len(flow.log) * (flow.tiers + 1) + unforeseen
    yards = Yards.of(flow, most_lifts, version)
    arrays, feed, observation, mask = (
        yards.arrays,
        yards.feed,
        yards.observations[0],
        yards.masks[0],
    )
    status, cursor = yards.status[0], yards.cursors[0]
    standing = np.flatnonzero(yards.boxes["slot"][0] != NONE)
    places = _places(flow, standing, yards.boxes["slot"][0, standing])
    start = dict(zip(standing.tolist(), zip(*places.T.tolist(), strict=True), strict=True))
    cell = decisions = 0
    while playback.step(arrays, feed, 0, cell):
        cell = choose(observation, mask)
        if not mask[cell]:
            raise RuntimeError(f"the policy chose cell {cell}, which is not legal")
        decisions += 1
        if decisions % _DECISIONS_BETWEEN_REPORTS == 0:
            yards.allow_lifts(most_lifts + int(status["tidy_moves"] + status["room_moves"]))
            arrays = yards.arrays
            if report:
                report(cursor["next"] / cursor["count"])
    records = yards.lifts[0, : yards.cranes["lifts"][0]]
    lifts = np.empty(len(records), RECORD)
    lifts["action"], lifts["box"] = _ACTIONS[records["kind"]], records["container"]
    lifts["stands_for"] = records["box"]
    for name in ("time", "started", "finished", "job"):
        lifts[name] = records[name]
    for end in ("source", "goal"):
        lifts[end] = _places(flow, records["container"], records[end])
    totals = {name: status[name].item() for name in (*state.TOTALS, "tidy_moves", "room_moves")}
    refusals = np.bincount(yards.boxes["refused"][0]).tolist()
    return Work(start, Lifts(lifts), totals, {at: n for at, n in enumerate(refusals) if at and n})


def _places(flow: Flow, boxes: Ints, slots: Ints) -> Ints:
    """[slot, 3], with zeros for NONE."""
    cells, tiers = np.divmod(slots, flow.tiers)
    bays, rows = np.divmod(cells, flow.stacks)
    numbers = flow.bay_number(bays, flow.log.length[boxes])
    return np.column_stack([numbers, rows + 1, tiers + 1]) * (slots != NONE)[:, None]
