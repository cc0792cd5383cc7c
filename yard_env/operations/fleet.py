"""Several cranes on one block: which takes a job, and when each lift can start.

Jobs are put on the clock one after another, and none is ever moved again. A lift reserves the
stretch of bays that it needs, and starts once every earlier reservation within the gap is over. A
crane that would then still stand in the way gives way first. So a job waits only for earlier ones,
which rules out a deadlock.

`yard.track` has, for each half bay, when its last reservation ends. `yard.crane` has the place and
the clock of the crane that is at work. Each crane has an equal share of the bays as its *zone*.
"""

import numpy as np

from yard_env.kernels.jit import hot
from yard_env.operations.flow import NONE
from yard_env.operations.moves import compiled_trip, zone_of
from yard_env.operations.observation import NO_CELL
from yard_env.operations.state import GIVING_WAY, Yard, on_the_clock

_AWAY_SECONDS = 40.0
"""For each bay that a job lies outside a crane's zone, so that the cranes keep their zones.

It was chosen on generated flows, for the least sum of the trucks' and the cranes' time.
"""


@hot
def _on_track(yard: Yard, half_bays: float) -> int:
    """A crane may run off the block's ends, and then counts as standing on the last bay."""
    return min(max(int(half_bays), 0), 2 * yard.seen.bays - 2)


@hot
def _clear_at(yard: Yard, one: float, other: float) -> float:
    """Return when the last reservation ends that comes within the gap of this stretch."""
    # Two 40 ft stacks one bay apart would stand on the same ground, whatever the gap.
    gap, clear = max(yard.crane[0].gap, 1.5 * yard.seen.header.two_lengths), -np.inf
    first = _on_track(yard, 2 * (min(one, other) - gap) + 1)
    for at in range(first, _on_track(yard, 2 * (max(one, other) + gap) - 1) + 1):
        clear = max(clear, yard.track[at])
    return clear


@hot
def reserve(yard: Yard, one: float, other: float, until: float) -> None:
    for at in range(_on_track(yard, 2 * min(one, other)), _on_track(yard, 2 * max(one, other)) + 1):
        yard.track[at] = max(yard.track[at], until)


@hot
def _trip(yard: Yard, bays: float) -> float:
    return compiled_trip(yard.crane[0].start_seconds, yard.crane[0].travel_seconds, bays)


@hot
def _reach(yard: Yard, index: int) -> tuple[float, float]:
    """Return the bays that a crane can serve without pushing another off the block."""
    crane = yard.crane[0]
    return index * crane.gap, yard.seen.bays - 1 - (crane.count - 1 - index) * crane.gap


@hot
def _cost_of(yard: Yard, index: int, bay: float, blockers: int) -> float:
    """Add up the seconds until a crane is at a bay, and those that are wasted on that.

    In another's zone, it is in that one's way for the whole job.
    """
    crane, own, now = yard.crane[0], yard.fleet[index], yard.queue[0].clock
    free = max(own.free_at, now)
    start, wasted = max(free, _clear_at(yard, own.bay, bay)), 0.0
    for other in range(crane.count):
        shift = bay + (other - index) * crane.gap - yard.fleet[other].bay
        if shift * (other - index) > 0:
            start = max(start, max(yard.fleet[other].free_at, now) + _trip(yard, shift))
            wasted += _trip(yard, shift)
    width = yard.seen.bays / crane.count
    away = max(abs(bay + 0.5 - (index + 0.5) * width) - width / 2, 0.0)
    seconds = start - now + _trip(yard, bay - own.bay) + wasted + start - free
    if index != zone_of(yard.seen, bay):
        seconds += crane.handling_seconds + 2 * blockers * crane.rehandle_seconds
    # Rounded, so that a tie does not depend on where the clock's zero lies.
    return np.rint(1000 * (seconds + _AWAY_SECONDS * away))


@hot
def crane_for(yard: Yard, bay: float, blockers: int) -> int:
    """Choose the crane of the bay's zone, or a neighbour that can be there sooner."""
    crane = yard.crane[0]
    if crane.named != NONE:
        return crane.named
    zone = zone_of(yard.seen, bay)
    chosen, least = zone, np.inf
    for index in range(max(zone - 1, 0), min(zone + 2, crane.count)):
        first, last = _reach(yard, index)
        cost = _cost_of(yard, index, bay, blockers) if first <= bay <= last else np.inf
        if cost < least:
            chosen, least = index, cost
    return chosen


@hot
def put_to_work(yard: Yard, index: int) -> None:
    crane, own = yard.crane[0], yard.fleet[index]
    crane.at_work, crane.bay, crane.row = index, own.bay, own.row
    crane.free_at, crane.idle_since = max(own.free_at, yard.queue[0].clock), own.idle_since
    crane.has_begun = False


@hot
def release(yard: Yard) -> None:
    yard.crane[0].at_work = NONE


@hot
def make_way(yard: Yard, first: float, last: float) -> None:
    """Clear the way for a lift between two bays, and set the clock to when it can start."""
    crane = yard.crane[0]
    if crane.at_work == NONE:
        put_to_work(yard, crane_for(yard, first, 0))
    low, high = min(crane.bay, first, last), max(crane.bay, first, last)
    # The outermost go first.
    for other in range(crane.at_work):
        if yard.fleet[other].bay > low - (crane.at_work - other) * crane.gap:
            _give_way(yard, other, low - (crane.at_work - other) * crane.gap)
    for other in range(crane.count - 1, crane.at_work, -1):
        if yard.fleet[other].bay < high + (other - crane.at_work) * crane.gap:
            _give_way(yard, other, high + (other - crane.at_work) * crane.gap)
    start, own = max(crane.free_at, _clear_at(yard, low, high)), yard.fleet[crane.at_work]
    yard.status[0].blocked_seconds += start - crane.free_at
    crane.free_at, own.job_starts = start, own.job_starts if crane.has_begun else start
    crane.has_begun = True


@hot
def _give_way(yard: Yard, index: int, bay: float) -> None:
    crane, own, now = yard.crane[0], yard.fleet[index], yard.queue[0].clock
    started = max(own.free_at, now, _clear_at(yard, own.bay, bay))
    seconds = _trip(yard, bay - own.bay)
    own.free_at = on_the_clock(started + seconds)
    reserve(yard, own.bay, bay, own.free_at)
    yard.status[0].crane_seconds += seconds
    if crane.lifts < len(yard.lifts):
        record = yard.lifts[crane.lifts]
        record.kind, record.crane, record.goal = GIVING_WAY, own.number, int(2 * bay)
        record.started, record.finished, record.given = started, own.free_at, now
    own.bay, crane.lifts = bay, crane.lifts + 1


@hot
def end_lift(yard: Yard, first: float, trip_ends: float) -> None:
    """Reserve the bays of the empty trip, and those of the lift."""
    crane, own = yard.crane[0], yard.fleet[yard.crane[0].at_work]
    reserve(yard, own.bay, first, trip_ends)
    reserve(yard, first, crane.bay, crane.free_at)
    own.bay, own.row, own.free_at = crane.bay, crane.row, crane.free_at


@hot
def soonest_free(yard: Yard) -> int:
    chosen = 0
    for index in range(1, yard.crane[0].count):
        now = yard.queue[0].clock
        if max(yard.fleet[index].free_at, now) < max(yard.fleet[chosen].free_at, now) - 1e-3:
            chosen = index
    return chosen


@hot
def show_cranes(yard: Yard) -> None:
    """Tell the policy of each crane, and how far the one that has the job may reach."""
    seen, crane, now = yard.seen, yard.crane[0], yard.queue[0].clock
    rules = seen.rules
    for index in range(crane.count):
        own = yard.fleet[index]
        seen.cranes[index].bay = own.bay
        seen.cranes[index].free_in = np.rint(100 * max(own.free_at - now, 0.0)) / 100
    index = crane.named if crane.at_work == NONE else crane.at_work
    first, last = (0.0, yard.seen.bays - 1.0) if index == NONE else _reach(yard, index)
    if yard.seen.header.source != NO_CELL:
        source = yard.seen.header.crane_bay
        first, last = min(first, source), max(last, source)
    rules.at_work, rules.first_bay, rules.last_bay = index + 1, first, last


@hot
def show_free_stretch(yard: Yard) -> None:
    """Narrow the reach of the crane at work to where it would disturb no other."""
    crane, rules, index = yard.crane[0], yard.seen.rules, yard.crane[0].at_work
    first, last = _reach(yard, index)
    if index > 0:
        first = max(first, yard.fleet[index - 1].bay + crane.gap)
    if index + 1 < crane.count:
        last = min(last, yard.fleet[index + 1].bay - crane.gap)
    while first <= last and _clear_at(yard, first, crane.bay) > crane.free_at:
        first += 0.5
    while first <= last and _clear_at(yard, last, crane.bay) > crane.free_at:
        last -= 0.5
    rules.first_bay, rules.last_bay = first, last
