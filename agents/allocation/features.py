"""Describes each bay of a block as one token.

Were a bay's slots free to be filled in any order, the waiting containers would take the cheapest
slots of the block. The dearest of those sets the *level*, and their sum bounds the time to come.
Features compare a bay's next slots with that level, in units of the block's own crane times, so
they carry over to other sizes and times.
"""

import numpy as np

from yard_env.allocation import observation as fields
from yard_env.allocation.observation import header_of
from yard_env.kernels.arrays import Floats
from yard_env.kernels.jit import hot, inline, kernel

SCALES = {
    "lot_mean_excess": 0.5,
    "lot_last_excess": 0.5,
    "next_excess": 0.5,
    "second_excess": 0.5,
    "third_excess": 0.5,
    "best_gain": 2.0,
    "best_depth": 4.0,
    "slots_under_level": 4.0,
    "over_cheapest": 0.5,
    "lot": 4.0,
    "room": 10.0,
    "waiting": 20.0,
}
FEATURES = len(SCALES)


@inline
def time_unit(state: Floats) -> float:
    """Roughly the seconds by which neighbouring choices differ."""
    return max(0.25 * header_of(state).rehandle_seconds + header_of(state).travel_seconds, 1e-6)


@kernel
def slot_seconds(state: Floats) -> Floats:
    """[bay, k]: the seconds that a bay's next container but k would add. Infinite if no room."""
    stock, _, _ = fields.sections(state)
    most = fields.capacity_in(state)
    seconds = np.full((len(stock), most), np.inf)
    for bay in range(len(stock)):
        before = 0.0
        for slot in range(most - int(stock[bay])):
            after = fields.added_seconds(state, bay, slot + 1)
            seconds[bay, slot], before = after - before, after
    return seconds


@kernel
def level_and_bound(seconds: Floats, waiting: int) -> tuple[float, float]:
    if waiting == 0:
        return 0.0, 0.0
    cheapest = np.partition(seconds.ravel(), waiting - 1)[:waiting]
    return cheapest[-1], cheapest.sum()


@kernel
def describe(state: Floats, tokens: Floats) -> None:
    """Write the token of each bay that can take the next lot."""
    seconds, waiting, unit = slot_seconds(state), int(header_of(state).waiting), time_unit(state)
    level, _ = level_and_bound(seconds, waiting)
    excess = (seconds - level) / unit
    cheapest = excess[:, 0].min()
    for bay in range(len(seconds)):
        lot = fields.lot_for(state, bay)
        if lot:
            room = fields.capacity_in(state) - int(state[fields.HEADER + bay])
            _describe_bay(excess[bay, :room], lot, waiting, cheapest, tokens[bay])


@hot
def _describe_bay(excess: Floats, lot: int, waiting: int, cheapest: float, token: Floats) -> None:
    room = len(excess)
    total = lot_total = 0.0
    best_gain, best_depth, under_level = np.inf, 0, 0
    for slot in range(min(room, waiting)):
        total += excess[slot]
        under_level += excess[slot] <= 0
        if slot < lot:
            lot_total = total
        if slot >= lot - 1 and total < best_gain:
            best_gain, best_depth = total, slot + 1
    upcoming = excess[0], excess[min(1, room - 1)], excess[min(2, room - 1)]
    values = (
        *(lot_total / lot, excess[lot - 1], *upcoming, best_gain),
        *(float(best_depth), float(under_level), excess[0] - cheapest),
        *(float(lot), float(room), float(waiting)),
    )
    for feature, value in enumerate(values):
        token[feature] = value
