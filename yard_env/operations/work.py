"""A policy's work on a flow, as a list of lifts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.operations import playback, state
from yard_env.operations.flow import NONE, Flow
from yard_env.operations.lifts import ACTIONS, ARRIVE, PICK_UP, RECORD, RELOCATE, TIDY, Lifts, Place
from yard_env.operations.yards import Yards

ACTION_OF = {
    state.ARRIVAL: ARRIVE,
    state.RELOCATION: RELOCATE,
    state.PICKUP: PICK_UP,
    state.TIDY: TIDY,
}
_ACTIONS = np.array([ACTIONS.index(ACTION_OF.get(kind, ARRIVE)) for kind in range(state.TIDY + 1)])
_DECISIONS_BETWEEN_REPORTS = 1000


class Work(NamedTuple):
    start: dict[int, Place]
    """Where each container stands when the counted lifts begin."""
    lifts: Lifts
    totals: dict[str, float]


def play(
    flow: Flow, choose: Callable[[Floats, Mask], int], report: Callable[[float], None] | None = None
) -> Work:
    """`choose` sees the observation and nothing else. `report` hears the share that is done."""
    # Each decision until the next report may be one more move in idle time.
    room = len(flow.log) * (flow.tiers + 1) + _DECISIONS_BETWEEN_REPORTS
    yards = Yards.of(flow, room)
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
            yards.make_room(room + 1 + int(status["tidy_moves"]))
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
    totals = {name: status[name].item() for name in (*state.TOTALS, "tidy_moves")}
    return Work(start, Lifts(lifts), totals)


def _places(flow: Flow, boxes: Ints, slots: Ints) -> Ints:
    """[slot, 3], with zeros for NONE."""
    cells, tiers = np.divmod(slots, flow.tiers)
    bays, rows = np.divmod(cells, flow.stacks)
    numbers = flow.bay_number(bays, flow.log.length[boxes])
    return np.column_stack([numbers, rows + 1, tiers + 1]) * (slots != NONE)[:, None]
