"""Puts lifts that are already chosen, such as a yard's own, on the clocks of several cranes."""

import numpy as np

from yard_env.kernels.arrays import Floats
from yard_env.kernels.jit import hot
from yard_env.operations import fleet
from yard_env.operations.crane import run_crane
from yard_env.operations.flow import Flow
from yard_env.operations.lifts import ARRIVE, PICK_UP, Lifts
from yard_env.operations.state import BLANK_BOX, Arrays, yard_at
from yard_env.operations.yards import Yards


def on_shared_cranes(flow: Flow, lifts: Lifts) -> tuple[Lifts, float]:
    """Return these lifts with their cranes and times, and the seconds that cranes were blocked.

    They must be in the order of their `time`. One with no known place is made in the middle bay.
    """
    records, yards = lifts.records.copy(), Yards.blank(flow, BLANK_BOX, lifts=0)
    yards.spread_cranes(0, flow, range(1, flow.cranes + 1))
    source, goal = (records[end].astype(np.float64) for end in ("source", "goal"))
    known = np.maximum(source[:, 0], goal[:, 0])
    ends = []
    for bay, row, tier in (source.T, goal.T):
        bay = (np.where(bay > 0, bay, known) - 1) / (1 + flow.two_lengths)
        ends += [np.where(known > 0, bay, flow.bays // 2), row, np.maximum(tier - 1, 0)]
    is_handling, crane = lifts.are(ARRIVE) | lifts.are(PICK_UP), flow.crane
    handling = np.where(is_handling, crane.handling_seconds, crane.rehandle_seconds)
    times = np.empty((len(records), 3))
    _run_all(yards.arrays, np.column_stack([records["time"], handling, *ends]), times)
    records["started"], records["finished"], records["crane"] = times.T
    return Lifts(records), float(yards.status["blocked_seconds"][0])


@hot
def _run_all(arrays: Arrays, lifts: Floats, times: Floats) -> None:
    yard = yard_at(arrays, 0)
    for at in range(len(lifts)):
        own, crane = lifts[at], yard.crane[0]
        yard.queue[0].clock = own[0]
        first, last = (own[2], int(own[3]), int(own[4])), (own[5], int(own[6]), int(own[7]))
        times[at, 0] = run_crane(yard, first, last, own[1])
        times[at, 1], times[at, 2] = crane.free_at, crane.at_work + 1
        fleet.release(yard)
