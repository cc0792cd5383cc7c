"""The fitness for evolution strategies: a whole flow's true cost, played in one compiled call."""

from agents.network import Network
from agents.operations.value import PLAYING, DropCosts, price_drops
from baselines.operations.openings import spare_waiting_trucks
from yard_env.kernels.jit import inline, threaded
from yard_env.operations import playback
from yard_env.operations.flow import Flow
from yard_env.operations.observation import filled_slots
from yard_env.operations.state import Arrays, Yard, yard_at
from yard_env.operations.yards import Yards

_TRUCKS_SHARE = 0.5
"""Of a relocation's time, which is charged once more, since a truck waits through it."""


def true_cost(network: Network, drops: DropCosts, flow: Flow, yards: Yards) -> float:
    """Seconds, for greedy play from the start at which `yards` stands.

    They are the crane's, with the charge for lost containers, and a relocation for each blocker
    that is left at the end. Tidying spends the crane's time to save the trucks', so where the
    crane tidies, their waits count too. Where the order is unknown, digging costs a little more.
    """
    blockers = _play(network, drops, yards.arrays, yards.feed)
    status = yards.status[0]
    digging = (status["relocations"] + blockers) * (flow.knows != "everything")
    seconds = status["crane_seconds"]
    seconds += flow.crane.rehandle_seconds * (blockers + _TRUCKS_SHARE * digging)
    seconds += flow.charge_seconds * (status["turned_away"] + status["sent_away"])
    return float(seconds + status["truck_wait_seconds"] * flow.service.tidy)


@threaded
def _play(network: Network, drops: DropCosts, arrays: Arrays, feed: playback.Feed) -> int:
    """Returns the blockers that are left."""
    yard, cell = yard_at(arrays, 0), 0
    while playback.step(arrays, feed, 0, cell):
        cell = price_drops(network, drops, yard.seen, PLAYING)
        spare_waiting_trucks(arrays[0][0], yard.mask)
        for other in range(len(yard.seen.heights)):
            if yard.mask[other] and (drops.costs[other] < drops.costs[cell] or not yard.mask[cell]):
                cell = other
    return 0 if yard.queue[0].interchange else _blockers(yard)


@inline
def _blockers(yard: Yard) -> int:
    seen, count = yard.seen, 0
    for cell in range(len(seen.heights)):
        first = 2**31
        for slot in filled_slots(seen, cell):
            order = yard.boxes[yard.box_at[slot]].order
            count, first = count + (order > first), min(first, order)
    return count
