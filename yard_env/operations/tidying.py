"""While the crane is idle, it offers the policy each top container that covers one due sooner.

The policy moves it to another stack, or declines by choosing its own. When the next job will come
is never asked: an offer depends on the past alone.
"""

import numpy as np

from yard_env.kernels.jit import hot, signed
from yard_env.operations import fleet
from yard_env.operations.calendar import HOUR
from yard_env.operations.closing import mark_places
from yard_env.operations.crane import pick_up, put_down, show_source, trip_seconds
from yard_env.operations.flow import NONE
from yard_env.operations.interchange import line_up
from yard_env.operations.knowledge import pass_time
from yard_env.operations.moves import bay_position, is_within_reach
from yard_env.operations.observation import LONG, NEVER, due_of, first_due, height_of
from yard_env.operations.state import EVERY_CRANE, Yard

_SECONDS_BETWEEN_OFFERS = HOUR
"""Of one container, unless its stack gets a booking."""


@hot
def _is_worth_offering(yard: Yard, cell: int, now: float) -> bool:
    """A container is tidied at most once between two jobs, so that tidying ends."""
    seen, height = yard.seen, height_of(yard.seen, cell)
    if height < 2 or yard.cells[cell].is_covered:
        return False
    top = cell * seen.tiers + height - 1
    box, soonest = yard.boxes[yard.box_at[top]], first_due(seen, cell, height - 1)
    is_fresh = box.tidied_after != yard.queue[0].jobs_done
    is_fresh &= now - box.declined >= _SECONDS_BETWEEN_OFFERS
    return is_fresh and soonest < NEVER and soonest <= due_of(seen, top)


@hot
def _nearest_candidate(yard: Yard, now: float) -> int:
    seen, chosen, least = yard.seen, NONE, np.inf
    for cell in range(len(seen.heights)):
        if _is_worth_offering(yard, cell, now):
            bay = bay_position(seen, cell, seen.ground[cell] == LONG)
            across, along = trip_seconds(yard, bay, cell % seen.stacks + 1)
            if across + along < least and is_within_reach(seen, bay):
                chosen, least = cell, across + along
    return chosen


@hot
def _next_idle(yard: Yard) -> tuple[int, float]:
    """Return the crane that may look for a move first, and when. That is never if none may."""
    crane, queue, chosen, soonest = yard.crane[0], yard.queue[0], 0, np.inf
    if not crane.shares:
        return 0, max(
            crane.free_at, crane.idle_since + queue.pause
        ) if queue.may_tidy & 1 else soonest
    for index in range(crane.count):
        own = yard.fleet[index]
        now = max(own.free_at, own.idle_since + queue.pause, queue.clock)
        if queue.may_tidy >> index & 1 and now < soonest:
            chosen, soonest = index, now
    return chosen, soonest


@hot
def offer(yard: Yard, horizon: float) -> bool:
    """Whether a container is now in hand. No event comes before `horizon`."""
    seen, crane, queue = yard.seen, yard.crane[0], yard.queue[0]
    while queue.jobs_done:
        index, now = _next_idle(yard)
        if now >= horizon:
            break
        if crane.shares:
            queue.clock = now
            fleet.put_to_work(yard, index)
            fleet.show_cranes(yard)
            fleet.show_free_stretch(yard)
        cell = _nearest_candidate(yard, now)
        if cell == NONE:
            queue.may_tidy &= ~(1 << index)
            continue
        for slot in range(cell * seen.tiers, cell * seen.tiers + height_of(seen, cell) - 1):
            line_up(yard, signed(yard.box_at[slot]))
        if not _is_worth_offering(yard, cell, now):
            continue
        crane.free_at = now
        pass_time(yard, now)
        pick_up(yard, cell)
        box = yard.boxes[crane.held]
        show_source(yard, cell, 0)
        seen.queue.is_offer, seen.queue.came_from = 1, box.came_from
        seen.queue.idle_hours = (now - crane.idle_since) / HOUR
        if mark_places(yard) > 1:
            return True
        box.declined = now
        put_down(yard, cell)
        close_offer(yard)
    fleet.release(yard)
    return False


@hot
def close_offer(yard: Yard) -> None:
    shown = yard.seen.queue
    shown.is_offer = 0
    shown.came_from = 0
    shown.idle_hours = 0


@hot
def reopen(yard: Yard, cell: int) -> None:
    """After news of a stack, its top container may be offered again at once."""
    top = cell * yard.seen.tiers + height_of(yard.seen, cell) - 1
    yard.boxes[yard.box_at[top]].declined, yard.queue[0].may_tidy = -np.inf, EVERY_CRANE
