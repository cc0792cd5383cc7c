"""The flat vector that shows a block: a header, then stock, distances and R(C)."""

import numpy as np

from yard_env.core.arrays import Floats, Ints, field_names, view_as
from yard_env.core.geometry import capacity, compiled_capacity
from yard_env.core.jit import hot, inline, view
from yard_env.gym.spaces import foreign_observation


class Header:
    bays: float
    stride: float  # the bays that the vector has room for
    stacks: float
    tiers: float
    waiting: float  # the arrivals that are still to be placed
    lot_size: float
    rehandle_seconds: float
    handling_seconds: float
    travel_seconds: float


HEADER = len(field_names(Header))
header_of = view_as(Header)


def observation_size(bays: int, stacks: int, tiers: int) -> int:
    return HEADER + 2 * bays + capacity(stacks, tiers) + 1


@inline
def capacity_in(state: Floats) -> int:
    return compiled_capacity(int(header_of(state).stacks), int(header_of(state).tiers))


@view
def sections(state: Floats) -> tuple[Floats, Floats, Floats]:
    """Return views of the stock, the distances and the table of R(C)."""
    bays = int(header_of(state).bays)
    stride = int(header_of(state).stride)
    distances = HEADER + stride
    table = HEADER + 2 * stride
    return state[HEADER : HEADER + bays], state[distances : distances + bays], state[table:]


@inline
def added_seconds(state: Floats, bay: int, amount: int) -> float:
    """Return the expected crane time that `amount` more containers in a bay bring."""
    stock, distances, table = sections(state)
    held = int(stock[bay])
    pickup = (
        header_of(state).handling_seconds + 2.0 * header_of(state).travel_seconds * distances[bay]
    )
    return (
        header_of(state).rehandle_seconds * (table[held + amount] - table[held]) + pickup * amount
    )


@inline
def lot_for(state: Floats, bay: int) -> int:
    """Return how much of the next lot a bay would take: 0 if it is full or does not exist."""
    if not 0 <= bay < header_of(state).bays:
        return 0
    room = capacity_in(state) - int(state[HEADER + bay])
    return min(int(header_of(state).lot_size), int(header_of(state).waiting), room)


@inline
def place(state: Floats, bay: int) -> float:
    """Put the next lot in a bay. Returns the seconds that this adds."""
    amount = lot_for(state, bay)
    seconds = added_seconds(state, bay, amount)
    state[HEADER + bay] += amount
    header_of(state).waiting -= amount
    return seconds


def check_observation(state: Floats) -> None:
    """Raise `InputError` unless this shows a block."""
    header = header_of(state) if len(state) > HEADER else None
    if header is None or not (
        1 <= header.bays <= header.stride and min(header.stacks, header.tiers) >= 1
    ):
        raise foreign_observation("YardAllocation-v0")
    if observation_size(int(header.stride), int(header.stacks), int(header.tiers)) > len(state):
        raise foreign_observation("YardAllocation-v0")


def lots_for(state: Floats) -> Ints:
    """Return how much of the next lot each bay would take."""
    check_observation(state)
    lots = np.empty(len(state), np.int64)
    return lots[: _fill_lots(state, lots)]


@hot
def _fill_lots(state: Floats, lots: Ints) -> int:
    """Write each bay's lot, and return the number of bays."""
    bays = min(int(header_of(state).bays), len(lots) - HEADER)
    for bay in range(bays):
        lots[bay] = lot_for(state, bay)
    return bays
