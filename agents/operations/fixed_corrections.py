"""The fixed corrections of checkpoints in format version 1, which hold none of their own.

They apply, in relocations, when nothing is known of the container's departure. Stored runs must
play as they did, so neither the figures nor the order of the sums may change.
"""

from agents.operations.features import StackFeatures, cost_unit
from baselines.operations.estimates import BEFORE, BLOCKERS
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.jit import hot
from yard_env.operations import observation as fields
from yard_env.operations.moves import bay_position, gantry_seconds, trip_start
from yard_env.operations.observation import NO_CELL, Seen, fact, height_of, holds_long

# For an arrival, and for a blocker.
_CHANGE_OF_BAY = 0.4, 0.95  # of the trip's cost
_ON_A_MATE = -0.22, -0.05
_MATE_IN_BAY = 0.0, -0.09
_HEIGHT = 0.16, -0.09  # this and the next two, for a share of the slots
_BAY_FILL = 0.2, 0.0
_BAY_BLOCKERS = 0.27, 0.31


@hot
def add_fixed_corrections(described: StackFeatures, seen: Seen, legal: Mask, costs: Floats) -> None:
    header, held, figures = seen.header, seen.held, described.estimates.figures
    if header[fields.SEES_DEPARTURES] or held[fields.FORECAST] or held[fields.APPOINTMENT]:
        return
    kind, group = 1 * (header[fields.SOURCE] != NO_CELL), held[fields.GROUP]
    for first in range(0, len(seen.heights), seen.stacks):
        stock, blockers, has_mate = 0, 0.0, False
        for cell in range(first, first + seen.stacks):
            stock, blockers = (
                stock + height_of(seen, cell),
                blockers + figures[cell, BEFORE, BLOCKERS],
            )
            for tier in range(height_of(seen, cell) if group and _MATE_IN_BAY[kind] else 0):
                has_mate |= fact(seen, cell * seen.tiers + tier, fields.GROUP) == group
        bay = bay_position(seen, first, holds_long(seen))
        bays = bay - trip_start(seen, bay)
        of_bay = _CHANGE_OF_BAY[kind] * gantry_seconds(header, bays) / cost_unit(seen)
        of_bay += _MATE_IN_BAY[kind] * has_mate
        for cell in range(first, first + seen.stacks):
            if not legal[cell]:
                continue
            height, others = height_of(seen, cell), blockers - figures[cell, BEFORE, BLOCKERS]
            crowding = (_BAY_FILL[kind] * stock + _BAY_BLOCKERS[kind] * others) / seen.stacks
            costs[cell] += of_bay + (crowding + _HEIGHT[kind] * height) / seen.tiers
            if (
                group
                and height
                and fact(seen, cell * seen.tiers + height - 1, fields.GROUP) == group
            ):
                costs[cell] += _ON_A_MATE[kind]
