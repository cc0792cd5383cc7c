"""A lower bound on the relocations of a bay with distinct priorities.

It empties the bay with blockers vanishing, so that every stack is at least as inviting as in any
real plan, and adds three kinds of relocation:

- one for each container above an earlier pickup (Kim and Hong);
- for a blocker that finds no good stack, one more each time it is dug out again and finds none,
  though parked for as long as possible (after Zhu et al.);
- among the blockers of one target, the fewest that lose their good stack to another
  (after Tanaka and Takii).

Containers that stay count as one turn, the last, so none of them blocks another.
"""

from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Ints
from yard_env.core.jit import hot, inline, signed, unsigned
from yard_env.core.vectors import ABSENT, TOO_LATE, least_from, padded, put
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import Layout

_MOST_RIVALS = 10
"""How many blockers of one target are weighed against each other: the work doubles with each."""


class Bounder(NamedTuple):
    """Scratch space. `stack_of` must be right for every container in the bay."""

    stack_of: Ints  # [priority]; stack s when empty stands as priority `ground` + s
    ground: int
    staying: int  # the first turn that is no pickup
    heights: Ints
    dues: Ints  # [stack]: its earliest pickup
    keys: Ints  # [stack]: the same, but ABSENT if it takes no drop
    open_keys: Ints  # [stack]: a copy, for where any container may move
    rivals: Ints
    taken: Ints  # [rival]: the key that it covered, or ABSENT
    home: Ints  # [rival]: the stack that it is really in
    parked: Ints  # the blockers that found no good stack
    until: Ints  # [parked]: the latest that it can be dug out again
    horizon: Ints  # [priority]: the latest key when that container is the target


def new_bounder(layout: Layout, pickups: int) -> Bounder:
    stacks = len(layout.heights)
    filled = np.arange(layout.tiers) < layout.heights[:, None]
    ground = int(layout.slots[filled].max(initial=0)) + 1
    stack_of = np.zeros(ground + stacks, np.int16)
    stack_of[layout.slots[filled]] = np.nonzero(filled)[0]
    stack_of[ground:] = np.arange(stacks)
    return Bounder(
        stack_of=stack_of,
        ground=ground,
        staying=pickups + 1,
        **padded(stacks, "heights", "dues", "keys", "open_keys"),
        **padded(_MOST_RIVALS, "rivals", "taken", "home"),
        **padded(ground, "parked", "until", "horizon"),
    )


def lower_bound(bay: Bay, turns: Ints | None = None) -> int:
    """Return a number of relocations that no plan for this pickup order can beat."""
    layout = bay.layout(bay.pickup_turns() if turns is None else turns)
    badly_placed = count_badly_placed(layout, bay.pickups)
    return badly_placed + repeats_bound(
        new_bounder(layout, bay.pickups), layout, badly_placed, 2**30
    )


@hot
def count_badly_placed(layout: Layout, pickups: int) -> int:
    count = 0
    for stack in range(len(layout.heights)):
        for tier in range(layout.heights[stack]):
            count += min(layout.slots[stack, tier], pickups + 1) > layout.earliest[stack, tier]
    return count


@inline
def _set_height(work: Bounder, layout: Layout, stack: int, height: int) -> int:
    row = unsigned(stack)
    due = min(layout.earliest[row, unsigned(height)], work.ground + stack)
    work.heights[row] = height
    key = due if height < layout.tiers else ABSENT
    put(work.dues, stack, due)
    put(work.keys, stack, key)
    return key


@hot
def repeats_bound(work: Bounder, layout: Layout, badly_placed: int, enough: int) -> int:
    """Bound the relocations beyond one for each badly placed container. Stops early at `enough`."""
    stacks = len(layout.heights)
    latest = ABSENT
    for stack in range(stacks):
        latest = max(latest, _set_height(work, layout, stack, layout.heights[stack]))
    repeats = parked = last_parked = 0
    while badly_placed or latest < last_parked:
        target = least_from(work.dues, stacks, 0)
        work.horizon[unsigned(target)] = latest
        source = unsigned(work.stack_of[unsigned(target)])
        tier = work.heights[source] - 1
        rivals = 0
        while layout.slots[source, unsigned(tier)] != target:
            blocker = layout.slots[source, unsigned(tier)]
            tier -= 1
            badly_placed -= 1
            leaves = min(blocker, work.staying)
            if leaves > latest:
                work.parked[unsigned(parked)] = leaves
                work.until[unsigned(parked)] = latest
                last_parked = max(last_parked, leaves)
                parked += 1
                repeats += 1
            elif rivals < _MOST_RIVALS:
                work.rivals[unsigned(rivals)] = blocker
                rivals += 1
        if rivals > 1:
            repeats += _fewest_losers(work, stacks, rivals, enough - repeats)
        if repeats >= enough:
            return repeats
        latest = max(latest, _set_height(work, layout, signed(source), tier))
    return repeats + _later_repeats(work, parked, least_from(work.dues, stacks, 0))


@inline
def _later_repeats(work: Bounder, parked: int, reached: int) -> int:
    """Return how often parked blockers find no good stack when they are dug out again."""
    repeats = 0
    for index in range(parked):
        blocker = work.parked[index]
        until = work.until[index]
        while ABSENT < until < reached and until < work.horizon[unsigned(until)] < blocker:
            until = work.horizon[unsigned(until)]
            repeats += 1
    return repeats


@inline
def _fewest_losers(work: Bounder, stacks: int, rivals: int, enough: int) -> int:
    """Return the fewest rivals that go without a good stack, if each takes its tightest."""
    fewest = min(rivals, enough)
    losers = 0
    index = 0
    while True:
        while index < rivals and losers < fewest:
            key = least_from(work.keys, stacks, min(work.rivals[index], work.staying))
            if key == TOO_LATE:
                losers += 1
                work.taken[index] = ABSENT
            else:
                work.keys[unsigned(work.stack_of[unsigned(key)])] = work.rivals[index]
                work.taken[index] = key
                work.home[index] = work.stack_of[unsigned(work.rivals[index])]
                work.stack_of[unsigned(work.rivals[index])] = work.stack_of[unsigned(key)]
            index += 1
        fewest = min(fewest, losers)
        # Back up to the last rival that took a stack and may still usefully go without.
        while True:
            index -= 1
            if index < 0:
                return fewest
            key = work.taken[index]
            if key == ABSENT:
                losers -= 1
                continue
            work.keys[unsigned(work.stack_of[unsigned(key)])] = key
            work.stack_of[unsigned(work.rivals[index])] = work.home[index]
            if losers + 1 < fewest:
                losers += 1
                work.taken[index] = ABSENT
                index += 1
                break
