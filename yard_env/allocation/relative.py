"""Stage 1's relative observation: each bay against the cheapest, from the cheapest on."""

import numpy as np

from yard_env.allocation import observation as fields
from yard_env.core.arrays import Floats, Ints, Mask, field_names, view_as
from yard_env.core.jit import hot, inline
from yard_env.gym.relative import RelativeObservations, sort_places, squashed

_FURTHER = 4
"""So many lots are looked ahead, since a bay's costs do not rise evenly."""


class BlockFacts:
    waiting: float  # as a share of the room
    waiting_for_each_bay: float


class BayFacts:
    # The mean seconds for each container of so many lots, less the least of any bay's next lot.
    next_lot: float
    two_lots: float
    further_lots: float
    room: float
    lot: float  # the share of the next lot that it takes


block_facts = view_as(BlockFacts)
bay_facts = view_as(BayFacts)
_BLOCK_FACTS = len(field_names(BlockFacts))
_BAY_FACTS = len(field_names(BayFacts))


class RelativeBlocks(RelativeObservations):
    whole_facts = BlockFacts
    place_facts = BayFacts

    def __init__(self, bays: int) -> None:
        super().__init__("allocation", bays, bays)

    def describe(
        self, observations: Floats, masks: Mask, costs: Floats, rows: Floats
    ) -> tuple[Ints, Floats]:
        order = np.empty(masks.shape, np.int64)
        seconds = np.empty(masks.shape)
        _describe(observations, masks, seconds, order, rows)
        return order, np.where(np.isfinite(seconds), seconds, 0.0)


@inline
def _mean_seconds(state: Floats, bay: int, lots: int) -> float:
    """Return the seconds for each container, if a bay took so many lots or what fits of them."""
    header = fields.header_of(state)
    room = fields.capacity_in(state) - int(state[fields.HEADER + bay])
    amount = min(lots * int(header.lot_size), int(header.waiting), room)
    return fields.added_seconds(state, bay, amount) / amount


@hot
def _describe(states: Floats, masks: Mask, seconds: Floats, order: Ints, rows: Floats) -> None:
    for row in range(len(rows)):
        state = states[row]
        header = fields.header_of(state)
        for bay in range(masks.shape[1]):
            is_open = masks[row, bay] and fields.lot_for(state, bay) > 0
            seconds[row, bay] = _mean_seconds(state, bay, 1) if is_open else np.inf
        sort_places(seconds[row], order[row])
        least = seconds[row, order[row, 0]]
        typical = 0.1 * header.rehandle_seconds + header.travel_seconds + 1e-6
        all_room = 0
        for place in range(masks.shape[1]):
            bay = order[row, place]
            if seconds[row, bay] == np.inf:
                break
            room = fields.capacity_in(state) - int(state[fields.HEADER + bay])
            all_room += room
            start = _BLOCK_FACTS + place * _BAY_FACTS
            facts = bay_facts(rows[row, start : start + _BAY_FACTS])
            facts.next_lot = squashed(seconds[row, bay] - least, typical)
            facts.two_lots = squashed(_mean_seconds(state, bay, 2) - least, typical)
            facts.further_lots = squashed(_mean_seconds(state, bay, _FURTHER) - least, typical)
            facts.room = room / fields.capacity_in(state)
            facts.lot = fields.lot_for(state, bay) / header.lot_size
        block_facts(rows[row]).waiting = min(header.waiting / max(all_room, 1), 1.0)
        block_facts(rows[row]).waiting_for_each_bay = squashed(header.waiting / header.bays, 8)
