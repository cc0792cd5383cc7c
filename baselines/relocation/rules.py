"""The stacking rules, which each pick a drop from what they see, and the loop that plays them."""

import numpy as np

from baselines.relocation.policy import Plan, Policy, until_last_pickup
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot, inline
from yard_env.core.seeds import new_stream, random_below
from yard_env.core.vectors import copy_array
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import (
    NEVER,
    NO_STACK,
    SOURCE_UNIT,
    Layout,
    advance,
    can_drop,
    container_count,
    copy_into,
    earliest_in,
    empty_layout,
    members_in,
    push,
    relocate,
    take_free_pickups,
    top_of,
)
from yard_env.relocation.observation import has_ties, reveal

_WORST = 2**62

_TIE = 1e-9

_NONE_LEFT = 2**62
_LAST_GOOD = (NEVER + 1) * SOURCE_UNIT - 1

RULES = (
    "six-rule",
    "min-max",
    "expected-min-max",
    "lowest-stack",
    "reshuffle-index",
    "random",
    "enar",
    "look-ahead",
)
_SIX_RULE, _MIN_MAX, _EXPECTED, _LOWEST, _RESHUFFLE, _RANDOM, _ENAR, _LOOK_AHEAD = range(len(RULES))

Scratch = tuple[Ints, Floats | None, Layout | None]
"""For `random`, `enar` and `look-ahead`. Numba leaves a rule uncompiled whose part is None."""


@inline
def then_nearest(cost: int, source: int, stack: int) -> int:
    """Return a key that orders stacks by cost, then distance, then number.

    `stack_in` reads it back.
    """
    return (cost * 1024 + abs(stack - source)) * 1024 + stack


@inline
def stack_in(key: int) -> int:
    return NO_STACK if key == _WORST else key % 1024


@hot
def six_rule(bay: Layout, source: int) -> int:
    """Choose by the heuristic of You, Liang and Zhang (2020)."""
    blocker = top_of(bay, source)
    good = empty = 0
    nearest_good = nearest_empty = latest = _WORST
    for stack in range(len(bay.heights)):
        if not can_drop(bay, source, stack):
            continue
        if bay.heights[stack] == 0:
            empty += 1
            nearest_empty = min(nearest_empty, then_nearest(0, source, stack))
        elif earliest_in(bay, stack) > blocker:
            good += 1
            nearest_good = min(nearest_good, then_nearest(0, source, stack))
        else:
            latest = min(latest, then_nearest(NEVER - earliest_in(bay, stack), source, stack))

    if good == 1 and empty == 0:  # Case 1: the only good stack.
        return stack_in(nearest_good)
    if good > 1 and empty == 0:  # Case 2: the nearest of several good stacks.
        return stack_in(nearest_good)
    if good > 0:  # Case 3: a good stack comes before an empty one.
        return stack_in(nearest_good)
    if empty == 1:  # Case 4: the only empty stack.
        return stack_in(nearest_empty)
    if empty > 1:  # Case 5: the nearest of several empty stacks.
        return stack_in(nearest_empty)
    return stack_in(latest)  # Case 6: the stack whose earliest pickup is latest.


@inline
def min_max_cost(earliest: int, blocker: int) -> int:
    # Good stacks come first, tightest first, then the others, latest first.
    return earliest if earliest > blocker else 2 * NEVER - earliest


@hot
def min_max(bay: Layout, source: int) -> int:
    """Choose by caserta, Schwarze and Voss's rule."""
    blocker = top_of(bay, source)
    best = _WORST
    for stack in range(len(bay.heights)):
        if can_drop(bay, source, stack):
            cost = min_max_cost(earliest_in(bay, stack), blocker)
            best = min(best, then_nearest(cost, source, stack))
    return stack_in(best)


@hot
def expected_min_max(bay: Layout, source: int) -> int:
    """Choose by galle et al.'s min-max for time windows."""
    blocker = top_of(bay, source)
    best = _WORST
    for stack in range(len(bay.heights)):
        window = earliest_in(bay, stack)
        contends = then_nearest(min_max_cost(window, blocker) * 256 * 256, 0, 0) <= best
        if contends and can_drop(bay, source, stack):
            members = 0 if window > blocker else members_in(bay, stack, window)
            room = bay.tiers - bay.heights[stack]
            cost = (min_max_cost(window, blocker) * 256 + members) * 256 + room
            best = min(best, then_nearest(cost, source, stack))
    return stack_in(best)


@hot
def lowest_stack(bay: Layout, source: int) -> int:
    # Under time windows, equal stacks go to the leftmost, as in the published figures.
    origin = 0 if has_ties(bay) else source
    best = _WORST
    for stack in range(len(bay.heights)):
        if can_drop(bay, source, stack):
            best = min(best, then_nearest(bay.heights[stack], origin, stack))
    return stack_in(best)


@hot
def reshuffle_index(bay: Layout, source: int) -> int:
    """Choose the stack with the fewest containers that leave before the blocker.

    One of its own window counts half.
    """
    blocker = top_of(bay, source)
    best = _WORST
    for stack in range(len(bay.heights)):
        if can_drop(bay, source, stack):
            halves = 0
            for priority in bay.slots[stack, : bay.heights[stack]]:
                halves += int(priority < blocker) + int(priority <= blocker)
            best = min(best, then_nearest(halves, source, stack))
    return stack_in(best)


@hot
def random_stack(bay: Layout, source: int, stream: Ints) -> int:
    chosen = NO_STACK
    candidates = 0
    for stack in range(len(bay.heights)):
        if can_drop(bay, source, stack):
            candidates += 1
            if random_below(stream, candidates) == 0:
                chosen = stack
    return chosen


@hot
def stack_enar(slots: int, earlier: int, others: int, scratch: Floats) -> float:
    """Return E(k, m) for `slots` to fill, if `earlier` of the `others` leave before the stack."""
    if others == 0:
        return 0.0
    for rank in range(earlier + 1):
        scratch[rank] = 0.0
    for _ in range(slots):
        below = 0.0
        for rank in range(earlier + 1):
            previous = scratch[rank]
            scratch[rank] = (below + (others - rank) * (1.0 + previous)) / others
            below += previous
    return scratch[earlier]


@inline
def _enar(bay: Layout, count: int, height: int, earlier: int, scratch: Floats) -> float:
    mean_height = -(-count // len(bay.heights))
    slots = min(max(mean_height - height, 1), bay.tiers - height)
    return stack_enar(slots, min(earlier, count - height), count - height, scratch)


@hot
def enar(bay: Layout, source: int, scratch: Floats) -> int:
    """Choose the drop that least raises confirmed relocations plus ENAR.

    Only its own stack's changes.
    """
    count = container_count(bay)
    blocker = top_of(bay, source)
    target = earliest_in(bay, source)
    chosen = NO_STACK
    least = 1e9
    for stack in range(len(bay.heights)):
        if not can_drop(bay, source, stack):
            continue
        height = bay.heights[stack]
        earliest = earliest_in(bay, stack)
        before = _enar(bay, count, height, earliest - target, scratch)
        after = _enar(bay, count, height + 1, min(earliest, blocker) - target, scratch)
        rise = after - before + (earliest <= blocker)
        nearer = abs(stack - source) < abs(chosen - source)
        if rise < least - _TIE or (rise < least + _TIE and nearer):
            chosen = stack
            least = rise
    return chosen


@hot
def list_drops(
    bay: Layout, source: int, shunned: int, good: int, most: int, moves: Ints, count: int
) -> int:
    """Append `most` moves of the top of `source`, at most `good` of them to good stacks.

    Of the empty stacks, the leftmost stands for all. Returns the new count.
    """
    mover = top_of(bay, source)
    last = -1
    end = count + most
    while count < end:
        following = _NONE_LEFT
        for stack in range(len(bay.heights)):
            key = min_max_cost(earliest_in(bay, stack), mover) * SOURCE_UNIT + stack
            is_next = (key > last) & (stack != shunned) & can_drop(bay, source, stack)
            following = min(following, key if is_next else _NONE_LEFT)
        if following == _NONE_LEFT:
            break
        stack = following % SOURCE_UNIT
        last = following
        good = good - 1
        if good == 0 or bay.heights[stack] == 0:
            last = max(last, _LAST_GOOD)
        moves[count] = source * SOURCE_UNIT + stack
        count += 1
    return count


@hot
def finish_with_min_max(bay: Layout) -> int:
    """Empty the bay in place. Of tied containers, the leftmost stack's top one leaves first."""
    relocations = 0
    source = take_free_pickups(bay)
    while source != NO_STACK:
        source = advance(bay, source, min_max(bay, source))
        relocations += 1
    return relocations


@hot
def look_ahead(bay: Layout, source: int, trial: Layout) -> int:
    """Choose the drop after which min-max does best. Ties go the way min-max would."""
    blocker = top_of(bay, source)
    best = 2**62
    for stack in range(len(bay.heights)):
        if can_drop(bay, source, stack):
            copy_into(trial, bay)
            advance(trial, source, stack)
            preference = min_max_cost(earliest_in(bay, stack), blocker)
            cost = finish_with_min_max(trial) * 2**16 + preference
            best = min(best, then_nearest(cost, source, stack))
    return stack_in(best)


class Rule(Policy):
    def __init__(self, name: str) -> None:
        self._rule = RULES.index(name)
        self.draws = self._rule == _RANDOM
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._stream = new_stream(seed)

    def choose(self, seen: Layout, source: int) -> int:
        return _choose(self._rule, seen, source, *self._scratch(seen))

    def choose_among(self, seen: Layout, source: int, left: Mask) -> int:
        if self._rule == _LOOK_AHEAD:
            return super().choose_among(seen, source, left)
        # To a rule that looks at one drop alone, a closed stack is a full one.
        for stack in np.flatnonzero(~left).tolist():
            while stack != source and seen.heights[stack] < seen.tiers:
                push(seen, stack, int(seen.heights.sum()) + 1)
        return self.choose(seen, source)

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        drops = self.finish(bay.layout(turns), bay.opens if bay.has_windows else None)
        return Plan(until_last_pickup(bay, turns, drops))

    def finish(self, truth: Layout, opens: Ints | None = None) -> list[int]:
        """Empty `truth` in place. Without `opens`, its order is no secret."""
        seen = truth if opens is None else empty_layout(*truth.slots.shape)
        scratch = self._scratch(truth)
        # The slow rules come back to Python often enough for Ctrl-C to be heard.
        batch = np.empty(1 if self._rule >= _ENAR and truth.slots.size > 300 else 256, np.int16)
        drops: list[int] = []
        while count := _play(self._rule, truth, opens, seen, batch, *scratch):
            drops += batch[:count].tolist()
        return drops

    def _scratch(self, like: Layout) -> Scratch:
        numbers = np.empty(like.slots.size + 1) if self._rule == _ENAR else None
        trial = empty_layout(*like.slots.shape) if self._rule == _LOOK_AHEAD else None
        return self._stream, numbers, trial


def finish_under_windows(truth: Layout, opens: Ints) -> list[int]:
    """Finish the bay by `expected-min-max`, which is quick on the largest bays.

    It empties `truth` in place.
    """
    slots = opens[np.where(np.arange(truth.tiers) < truth.heights[:, None], truth.slots, 0)]
    earliest = np.c_[truth.earliest[:, :1], np.minimum.accumulate(slots, axis=1)]
    windows = Layout(slots, earliest, truth.heights.copy(), truth.tiers)
    drops = list[int]()
    batch = np.empty(256, np.int16)
    while count := _play_by_windows(truth, windows, batch):
        drops += batch[:count].tolist()
    return drops


@hot
def _play_by_windows(truth: Layout, windows: Layout, drops: Ints) -> int:
    # The rule compares windows only, so they need not be turned into ranks for each drop.
    count = 0
    source = take_free_pickups(truth)
    while source != NO_STACK and count < len(drops):
        copy_array(windows.heights, truth.heights)
        drops[count] = stack = expected_min_max(windows, source)
        relocate(windows, source, stack)
        count = count + 1
        source = advance(truth, source, stack)
    return count


@hot
def _choose(
    rule: int, bay: Layout, source: int, stream: Ints, numbers: Floats | None, trial: Layout | None
) -> int:
    if numbers is not None:
        return enar(bay, source, numbers)
    if trial is not None:
        return look_ahead(bay, source, trial)
    if rule == _SIX_RULE:
        return six_rule(bay, source)
    if rule == _MIN_MAX:
        return min_max(bay, source)
    if rule == _EXPECTED:
        return expected_min_max(bay, source)
    if rule == _LOWEST:
        return lowest_stack(bay, source)
    if rule == _RESHUFFLE:
        return reshuffle_index(bay, source)
    return random_stack(bay, source, stream)


@hot
def _play(
    rule: int,
    truth: Layout,
    opens: Ints | None,
    seen: Layout,
    drops: Ints,
    stream: Ints,
    numbers: Floats | None,
    trial: Layout | None,
) -> int:
    """Go on until the bay is empty or `drops` is full. Returns how many drops were made."""
    count = 0
    source = take_free_pickups(truth)
    while source != NO_STACK and count < len(drops):
        if opens is not None:
            reveal(seen, truth, opens, source)
        stack = _choose(rule, seen, source, stream, numbers, trial)
        source = advance(truth, source, stack)
        drops[count] = stack
        count += 1
    return count
