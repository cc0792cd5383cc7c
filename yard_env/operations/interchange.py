"""A truck may take any container of its group and length, so boxes trade their containers."""

from yard_env.kernels.jit import hot, signed
from yard_env.kernels.records import swap
from yard_env.operations.crane import seconds_to_serve
from yard_env.operations.flow import NONE
from yard_env.operations.observation import NEVER, container_in, due_of, height_of, marks_of
from yard_env.operations.state import Yard


@hot
def _first_mate(yard: Yard, index: int) -> int:
    """The others follow by `earlier`."""
    group = yard.boxes[yard.boxes[index].leader]
    return signed(group.latest if yard.queue[0].interchange and group.group else NONE)


@hot
def _can_trade(yard: Yard, index: int, mate: int) -> bool:
    box = yard.boxes[mate]
    is_alike = box.slot != NONE and box.length == yard.boxes[index].length
    return is_alike and mate != yard.queue[0].job


@hot
def trade(yard: Yard, index: int, mate: int) -> None:
    seen, box, other = yard.seen, yard.boxes[index], yard.boxes[mate]
    swap(container_in(seen, box.slot), container_in(seen, other.slot))
    swap(marks_of(seen, box.slot), marks_of(seen, other.slot))
    box.slot, other.slot = other.slot, box.slot
    box.container, other.container = other.container, box.container
    box.came_from, other.came_from = other.came_from, box.came_from
    box.tidied_after, other.tidied_after = other.tidied_after, box.tidied_after
    yard.box_at[box.slot], yard.box_at[other.slot] = index, mate


@hot
def quickest_mate(yard: Yard, index: int) -> tuple[int, float]:
    """The box whose container this one's truck could get soonest, and those seconds."""
    best, least, mate = index, seconds_to_serve(yard, index), _first_mate(yard, index)
    while mate != NONE:
        seconds = seconds_to_serve(yard, mate) if _can_trade(yard, index, mate) else least
        if seconds < least:
            best, least = mate, seconds
        mate = signed(yard.boxes[mate].earlier)
    return best, least


@hot
def _blockers(yard: Yard, slot: int, due: float) -> int:
    seen, count = yard.seen, 0
    for above in range(slot + 1, slot - slot % seen.tiers + height_of(seen, slot // seen.tiers)):
        count += due_of(seen, above) > due
    return count


@hot
def line_up(yard: Yard, index: int) -> None:
    """An appointment belongs to the group, so it shows on the container that is least buried.

    A box that is due later gives way, and then looks for another in its turn.
    """
    while index != yard.queue[0].job and _first_mate(yard, index) != NONE:
        slot, mate = signed(yard.boxes[index].slot), _first_mate(yard, index)
        due = due_of(yard.seen, slot)
        best, fewest = index, _blockers(yard, slot, due) if due < NEVER else 0
        while mate != NONE and fewest:
            other = signed(yard.boxes[mate].slot)
            gives_way = _can_trade(yard, index, mate) and due_of(yard.seen, other) > due
            blockers = _blockers(yard, other, due) if gives_way else fewest
            if blockers < fewest:
                best, fewest = mate, blockers
            mate = signed(yard.boxes[mate].earlier)
        if best == index:
            return
        trade(yard, index, best)
        index = best
