"""A policy's work on a flow, as a list of lifts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.operations import simulator
from yard_env.operations.flow import NONE, Flow
from yard_env.operations.lifts import ACTIONS, ARRIVE, PICK_UP, RECORD, RELOCATE, Lifts, Place
from yard_env.operations.schedule import ARRIVAL, PICKUP
from yard_env.operations.yards import Yards

_ACTIONS = np.zeros(simulator.RELOCATION + 1, np.int8)
_ACTIONS[[ARRIVAL, simulator.RELOCATION, PICKUP]] = [
    *map(ACTIONS.index, (ARRIVE, RELOCATE, PICK_UP))
]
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
    yards = Yards.of(flow)
    arrays, observation, mask, status = (
        yards.arrays,
        yards.observations[0],
        yards.masks[0],
        yards.status[0],
    )
    standing = np.flatnonzero(yards.boxes["slot"][0] != NONE)
    places = _places(flow, standing, yards.boxes["slot"][0, standing])
    start = dict(zip(standing.tolist(), zip(*places.T.tolist(), strict=True), strict=True))
    cell = decisions = 0
    while simulator.step(arrays, 0, cell):
        cell = choose(observation, mask)
        if not mask[cell]:
            raise RuntimeError(f"the policy chose cell {cell}, which is not legal")
        decisions += 1
        if report and decisions % _DECISIONS_BETWEEN_REPORTS == 0:
            report(status["event"] / status["events"])
    records = yards.lifts[0, : status["lifts"]]
    boxes, events = records["box"], yards.events[0, records["event"]]
    is_arrival = events["kind"] == ARRIVAL
    lifts = np.empty(len(records), RECORD)
    lifts["time"] = np.where(
        is_arrival, flow.log.arrival[events["box"]], flow.log.departure[events["box"]]
    )
    lifts["action"], lifts["box"] = _ACTIONS[records["kind"]], boxes
    for end in ("source", "goal"):
        lifts[end] = _places(flow, boxes, records[end])
    return Work(start, Lifts(lifts), {name: status[name].item() for name in simulator.TOTALS})


def _places(flow: Flow, boxes: Ints, slots: Ints) -> Ints:
    """[slot, 3], with zeros for NONE."""
    cells, tiers = np.divmod(slots, flow.tiers)
    bays, rows = np.divmod(cells, flow.stacks)
    numbers = flow.bay_number(bays, flow.log.length[boxes])
    return np.column_stack([numbers, rows + 1, tiers + 1]) * (slots != NONE)[:, None]
