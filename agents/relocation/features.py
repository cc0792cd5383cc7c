"""Describes a bay as one token for each container that will have to move.

The bay is emptied twice in thought. In the *relaxed* pass blockers vanish when they would move,
which shows the stacks that each could hope for. In the *greedy* pass `min-max` really places
them, which shows how they get in one another's way.

Ties are broken by position, never by the hidden order. A bay with ties is described twice, in
opposite orders, so that either of two tied containers goes first once.

Containers are numbered by their turn, from 0, and each knows the one beneath it. The ground of
stack s stands as one more container, numbered s past the last.
"""

from functools import lru_cache
from threading import get_ident
from typing import NamedTuple

import numpy as np

from agents.core.encoding import scales_of
from agents.core.memo import COLUMNS
from yard_env.core.arrays import Ints, aligned, view_as
from yard_env.core.geometry import MAX_CONTAINERS
from yard_env.core.jit import hot, inline, signed, unsigned
from yard_env.core.vectors import (
    ABSENT,
    TOO_LATE,
    bits_set,
    count_from,
    greatest_below,
    least_from,
    padded,
    put,
    sum_from,
)
from yard_env.relocation.moves import NEVER, Layout, earliest_in, empty_layout


class Sketchpad(NamedTuple):
    child: Layout  # for callers, to build the bay that they describe
    tokens: Ints
    # For each turn:
    opens: Ints  # the first turn of its window
    closes: Ints  # the first turn of the next window
    stack_of: Ints
    below: Ints
    floor: Ints  # the earliest turn beneath it
    token_of: Ints
    horizon: Ints  # the latest of the stacks' earliest pickups at that time
    moved: Ints  # a bit: whether it has a token yet
    # For each token:
    mover: Ints
    parked_until: Ints
    # For each stack:
    keys: Ints  # its earliest turn, or ABSENT if it takes no drop
    room: Ints
    top: Ints
    first_top: Ints
    tops: Ints  # this and the next two are for moves ahead of need
    loose: Ints
    under: Ints
    next_turn: Ints  # [priority]


def sketchpad(stacks: int, tiers: int, features: int) -> Sketchpad:
    """Return this thread's room for bays up to this size, with priorities up to their slots.

    Each number of `features` has its own, so that the unused columns of its tokens stay blank.
    """
    return _sketchpad(stacks, tiers, features, get_ident())


@lru_cache(maxsize=32)
def _sketchpad(stacks: int, tiers: int, _features: int, _thread: int) -> Sketchpad:
    most = min(stacks * tiers, MAX_CONTAINERS)
    for_each_turn = "opens", "closes", "stack_of", "below", "floor", "token_of", "horizon"
    return Sketchpad(
        child=empty_layout(stacks, tiers),
        tokens=aligned(np.int16, 2 * most, COLUMNS),
        **padded(most + stacks + 2, *for_each_turn, "mover", "parked_until"),
        moved=np.zeros(most // 64 + 1, np.uint64),
        **padded(stacks, "keys", "room", "top", "first_top", "tops", "loose", "under"),
        **padded(most + 2, "next_turn"),
    )


@inline
def number_turns(
    pad: Sketchpad, layout: Layout, consecutive: bool, backwards: bool
) -> tuple[int, bool]:
    """Take in `layout`. Returns the number of containers, and whether any tie."""
    stacks = len(layout.heights)
    first = NEVER
    count = 0
    tied = False
    for stack in range(stacks):
        first = min(first, earliest_in(layout, stack))
        count = count + layout.heights[stack]
    if consecutive:
        for turn in range(count):
            pad.opens[turn] = turn
            pad.closes[turn] = turn + 1
    else:
        tied = _open_windows(pad, layout, first, backwards)
    for stack in range(stacks):
        below = floor = count + stack
        pad.stack_of[unsigned(below)] = stack
        pad.opens[unsigned(below)] = count
        pad.floor[unsigned(below)] = floor
        for tier in range(layout.heights[stack]):
            priority = unsigned(layout.slots[stack, tier])
            turn = signed(priority) - first
            if not consecutive:
                turn = pad.next_turn[priority]
                pad.next_turn[priority] += -1 if backwards else 1
            entry = unsigned(turn)
            pad.stack_of[entry] = stack
            pad.below[entry] = below
            pad.floor[entry] = floor
            below = turn
            floor = min(floor, turn)
        pad.first_top[stack] = below
    return count, tied


@inline
def _open_windows(pad: Sketchpad, layout: Layout, first: int, backwards: bool) -> bool:
    next_turn = pad.next_turn
    last = 0
    for priority in range(len(next_turn)):
        next_turn[priority] = 0
    for stack in range(len(layout.heights)):
        for tier in range(layout.heights[stack]):
            next_turn[unsigned(layout.slots[stack, tier])] += 1
            last = max(last, layout.slots[stack, tier])
    count = 0
    tied = False
    for priority in range(first, last + 1):
        members = next_turn[unsigned(priority)]
        tied |= members > 1
        for turn in range(count, count + members):
            pad.opens[unsigned(turn)] = count
            pad.closes[unsigned(turn)] = count + members
        next_turn[unsigned(priority)] = count + members - 1 if backwards else count
        count += members
    return tied


@inline
def start_pass(pad: Sketchpad, layout: Layout) -> int:
    """Set the stacks as they stand. Returns the latest of their earliest turns."""
    horizon = 0
    for stack in range(len(pad.keys)):
        pad.keys[stack] = ABSENT
    for stack in range(len(layout.heights)):
        top = pad.first_top[stack]
        room = layout.tiers - layout.heights[stack]
        earliest = min(top, pad.floor[unsigned(top)])
        pad.top[stack] = top
        pad.room[stack] = room
        pad.keys[stack] = earliest if room else ABSENT
        horizon = max(horizon, earliest)
    return horizon


class Token:
    """One blocker's features, each with its typical size."""

    # The relaxed pass, at the moment the blocker would move. A margin is a stack's earliest pickup
    # minus the blocker's, in turns.
    good_stacks: int = 2
    good_room: int = 8
    tightest_margin: int = 6
    tightest_room: int = 3
    latest_margin: int = 10
    latest_room: int = 3
    second_margin: int = 10
    third_margin: int = 10
    empty_stacks: int = 2
    forced_repeats: int = 2
    wait: int = 15
    stay: int = 15
    leaving_later: int = 15
    moved_leaving_sooner: int = 5
    moved_leaving_later: int = 8
    dug_leaving_sooner: int = 2
    still_to_dig: int = 3
    spare_room: int = 15
    stacks: int = 6
    # Time windows.
    tied_stacks: int = 1
    tied_below: int = 1
    tied_with_target: int = 2
    stacks_due: int = 2
    # The greedy pass, at the blocker's first move, and what became of it.
    greedy_good_stacks: int = 2
    greedy_margin: int = 6
    greedy_room: int = 3
    greedy_latest_margin: int = 10
    greedy_near_miss: int = 6
    greedy_repeats: int = 2
    greedy_second_wait: int = 15
    greedy_second_margin: int = 10
    greedy_buried_by: int = 2


SCALES = scales_of(Token)
as_token = view_as(Token)
FEATURES = len(SCALES)


class Sketch(NamedTuple):
    """What `describe` found. The bounds hold for distinct priorities only."""

    tokens: int
    weight: float  # of each token: 1 / the number of orders described
    lower_bound: int
    upper_bound: int  # the greedy pass's relocations


@hot
def describe(pad: Sketchpad, layout: Layout, consecutive: bool) -> Sketch:
    """Write the bay's tokens to `pad.tokens`. It is quicker if priorities are `consecutive`."""
    written = lower = upper = orders = 0
    tied = True
    while tied and orders < 2:
        count, tied = number_turns(pad, layout, consecutive, orders == 1)
        tokens = pad.tokens[written:]
        movers = relaxed_pass(pad, layout, count, tied, tokens)
        lower = movers + forced_repeats(pad, movers, tokens)
        upper = max(upper, _greedy_pass(pad, layout, count, tokens))
        written += movers
        orders += 1
    return Sketch(written, 1.0 / orders, lower, upper)


@inline
def margin(pad: Sketchpad, key: int, opens: int) -> int:
    return pad.opens[unsigned(max(key, 0))] - opens


@inline
def _room_at(pad: Sketchpad, key: int) -> int:
    return pad.room[unsigned(pad.stack_of[unsigned(key)])] if key != ABSENT else 0


@inline
def moved_from(moved: Ints, turn: int, count: int) -> int:
    word = unsigned(turn >> 6)
    total = bits_set(moved[word] >> np.uint64(turn & 63))
    while word < unsigned(count >> 6):
        word += unsigned(1)
        total += bits_set(moved[word])
    return total


@inline
def relaxed_pass(pad: Sketchpad, layout: Layout, count: int, tied: bool, tokens: Ints) -> int:
    """Write a token for each container that lies above an earlier one. Returns their number."""
    stacks = len(layout.heights)
    horizon = start_pass(pad, layout)
    spare = stacks * layout.tiers - count
    for word in range((count >> 6) + 1):
        pad.moved[word] = 0
    movers = waiting = 0
    for turn in range(count):
        target = unsigned(turn)
        pad.horizon[target] = horizon
        if pad.floor[target] < turn:
            waiting -= 1
            spare += 1
            continue
        pad.token_of[target] = ABSENT
        source = unsigned(pad.stack_of[target])
        first = movers
        free = signed(pad.room[source])
        if pad.top[source] != turn:
            put(pad.keys, source, ABSENT)
            movers = _dig(pad, stacks, count, turn, tied, tokens, movers, waiting, spare - free)
            waiting += movers - first
        pad.top[source] = pad.below[target]
        put(pad.room, source, free + movers - first + 1)
        put(pad.keys, source, pad.floor[target])
        horizon = max(horizon, pad.floor[target])
        spare = spare + 1
    return movers


@inline
def _dig(
    pad: Sketchpad,
    stacks: int,
    count: int,
    target: int,
    tied: bool,
    tokens: Ints,
    first: int,
    waiting: int,
    spare: int,
) -> int:
    """Write a token for each blocker of `target`, from `first` on. Returns the new token count."""
    keys = pad.keys
    turn = unsigned(target)
    movers = first
    latest = greatest_below(keys, stacks, TOO_LATE)
    second = greatest_below(keys, stacks, latest)
    third = greatest_below(keys, stacks, second)
    empty = count_from(keys, stacks, count)
    latest_room = _room_at(pad, latest)
    blocker = unsigned(pad.top[unsigned(pad.stack_of[turn])])
    while blocker != turn:
        opens = pad.opens[blocker]
        closes = pad.closes[blocker]
        good = count_from(keys, stacks, closes)
        tightest = least_from(keys, stacks, closes)
        later = moved_from(pad.moved, signed(closes), count)
        sooner = 0
        other = unsigned(pad.top[unsigned(pad.stack_of[turn])])
        while other != blocker:
            sooner += signed(other) < opens
            other = unsigned(pad.below[other])
        token = as_token(tokens[unsigned(movers)])
        token.good_stacks = good
        token.good_room = min(sum_from(keys, pad.room, stacks, closes), TOO_LATE)
        token.tightest_margin = margin(pad, tightest, opens) if good else 0
        token.tightest_room = _room_at(pad, tightest) if good else 0
        token.latest_margin = margin(pad, latest, opens)
        token.latest_room = latest_room
        token.second_margin = margin(pad, second, opens)
        token.third_margin = margin(pad, third, opens)
        token.empty_stacks = empty
        token.wait = target
        token.stay = opens - pad.opens[turn]
        token.leaving_later = count - closes
        token.moved_leaving_sooner = waiting + movers - first - later
        token.moved_leaving_later = later
        token.dug_leaving_sooner = sooner
        token.spare_room = min(spare - (movers - first), TOO_LATE)
        token.stacks = stacks
        token.tied_stacks = token.tied_below = token.tied_with_target = token.stacks_due = 0
        if tied:
            token.tied_stacks = count_from(keys, stacks, opens) - good
            other = unsigned(pad.below[blocker])
            while target >= opens and signed(other) < count:
                token.tied_below += signed(other) < closes
                other = unsigned(pad.below[other])
            token.tied_with_target = pad.closes[turn] - pad.opens[turn] - 1
            token.stacks_due = count_from(keys, stacks, 0) - count_from(
                keys, stacks, pad.closes[turn]
            )
        token.greedy_repeats = -1
        token.greedy_second_wait = token.greedy_second_margin = token.greedy_buried_by = 0
        pad.moved[blocker >> unsigned(6)] |= np.uint64(1) << (blocker & unsigned(63))
        pad.token_of[blocker] = movers
        pad.mover[unsigned(movers)] = blocker
        pad.parked_until[unsigned(movers)] = latest
        movers += 1
        blocker = unsigned(pad.below[blocker])
    index = first
    while index < movers:
        as_token(tokens[unsigned(index)]).still_to_dig = movers - index - 1
        index += 1
    return movers


@inline
def forced_repeats(pad: Sketchpad, movers: int, tokens: Ints) -> int:
    """Return how often blockers must move again, if each is parked for as long as possible."""
    total = 0
    for index in range(movers):
        repeats = 0
        until = signed(pad.parked_until[index])
        leaves = pad.mover[index]
        while ABSENT < until < leaves:
            repeats += 1
            until = max(until + 1, pad.horizon[unsigned(until)])
        as_token(tokens[index]).forced_repeats = repeats
        total += repeats
    return total


@inline
def note_drop(pad: Sketchpad, stacks: int, tokens: Ints, target: int, mover: int, key: int) -> None:
    """Record that the greedy pass is about to put a token's container on the stack of `key`."""
    keys = pad.keys
    opens = pad.opens[unsigned(mover)]
    closes = pad.closes[unsigned(mover)]
    token = as_token(tokens[unsigned(pad.token_of[unsigned(mover)])])
    latest = margin(pad, greatest_below(keys, stacks, TOO_LATE), opens)
    token.greedy_repeats += 1
    if token.greedy_repeats == 0:
        token.greedy_good_stacks = count_from(keys, stacks, closes)
        token.greedy_margin = margin(pad, key, opens)
        token.greedy_room = _room_at(pad, key)
        token.greedy_latest_margin = latest
        token.greedy_near_miss = margin(pad, greatest_below(keys, stacks, closes), opens)
    elif token.greedy_repeats == 1:
        token.greedy_second_wait = target
        token.greedy_second_margin = latest
    if key < closes and pad.token_of[unsigned(key)] != ABSENT:
        as_token(tokens[unsigned(pad.token_of[unsigned(key)])]).greedy_buried_by += 1


@inline
def _greedy_pass(pad: Sketchpad, layout: Layout, count: int, tokens: Ints) -> int:
    stacks = len(layout.heights)
    keys = pad.keys
    room = pad.room
    relocations = 0
    start_pass(pad, layout)
    for target in range(count):
        source = unsigned(pad.stack_of[target])
        blocker = signed(pad.top[source])
        free = room[source] + 1
        if blocker != target:
            put(keys, source, ABSENT)
        while blocker != target:
            entry = unsigned(blocker)
            key = least_from(keys, stacks, pad.closes[entry])
            if key == TOO_LATE:
                key = greatest_below(keys, stacks, TOO_LATE)
                if key == ABSENT:
                    return NEVER
            note_drop(pad, stacks, tokens, target, blocker, key)
            stack = unsigned(pad.stack_of[unsigned(key)])
            following = signed(pad.below[entry])
            pad.below[entry] = pad.top[stack]
            pad.floor[entry] = key
            pad.stack_of[entry] = stack
            pad.top[stack] = blocker
            room[stack] -= 1
            put(keys, stack, min(key, blocker) if room[stack] else ABSENT)
            blocker = following
            free = free + 1
            relocations = relocations + 1
        pad.top[source] = pad.below[target]
        room[source] = free
        put(keys, source, pad.floor[target])
    return relocations
