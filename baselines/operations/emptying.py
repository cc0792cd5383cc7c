"""A block that only empties: its order, and a lower bound on its crane time."""

from collections import defaultdict
from itertools import accumulate

import numpy as np

from baselines.relocation.bounds import lower_bound as least_relocations
from yard_env.core.errors import InputError
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.ground import gantry_trip
from yard_env.relocation.bay import STAYS, Bay


def pickup_order(flow: Flow) -> list[int]:
    log = flow.log
    order = np.lexsort((log.pickup_row, log.departure))
    return [int(box) for box in order[log.departure[order] <= flow.end]]


def along(flow: Flow, bay: int, other: int) -> float:
    """Return the seconds of a trip between two bays, by their numbers."""
    bays = (bay - other) / (1 + flow.two_lengths)
    return gantry_trip(flow.crane.start_seconds, flow.crane.travel_seconds, bays)


def lower_bound(flow: Flow) -> float:
    """Return the seconds below which no plan for one crane keeps every blocker in the block.

    Each container is fetched from where it starts: a move brings it nearer by no more than the move
    and the way back cost. Each that lies above an earlier pickup is relocated once, and in a block
    of one bay as often as stage 2's bound says.
    """
    crane = flow.crane
    log = flow.log
    order = pickup_order(flow)
    if not order:
        return 0.0
    bays = flow.bay_number(log.slot[order, 0], log.length[order]).tolist()
    rows = log.slot[order, 1] + 1
    # The first lift has no empty trip.
    seconds = len(order) * crane.handling_seconds + crane.row_seconds * (2 * rows.sum() - rows[0])
    seconds += sum(map(along, [flow] * len(bays), bays, bays[1:]))
    # Each pickup hoists down to its truck, and from its own tier once. A relocation has two ends.
    seconds += crane.hoist_seconds * (2 * flow.tiers - log.slot[order, 2]).sum()
    each = crane.rehandle_seconds + 2 * crane.hoist_seconds
    return float(seconds + each * _relocations(flow, order))


def _relocations(flow: Flow, order: list[int]) -> int:
    turns = {box: turn for turn, box in enumerate(order, 1)}
    stacks: dict[tuple[int, int], list[int]] = defaultdict(list)
    for (bay, row, _), box in sorted(
        zip(flow.log.slot.tolist(), range(len(flow.log)), strict=True)
    ):
        stacks[bay, row].append(turns.get(box, STAYS))
    if flow.bays == 1:
        try:
            return least_relocations(
                Bay([stacks[0, row] for row in range(flow.stacks)], flow.tiers)
            )
        except InputError:
            pass
    return sum(
        turn > least
        for stack in stacks.values()
        for turn, least in zip(stack, accumulate(stack, min), strict=True)
    )
