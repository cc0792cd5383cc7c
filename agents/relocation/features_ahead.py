"""The tokens of `features`, where any top container may move.

The relaxed pass also shows what vacating a stack would open up, and in the greedy pass JZW places
the blockers, with its moves ahead of need. Priorities follow each other without a gap.
"""

from agents.core.encoding import scales_of
from agents.relocation.features import (
    Sketch,
    Sketchpad,
    Token,
    forced_repeats,
    margin,
    note_drop,
    number_turns,
    relaxed_pass,
    start_pass,
)
from yard_env.core.arrays import Ints, view_as
from yard_env.core.jit import hot, inline, signed, unsigned
from yard_env.core.vectors import (
    ABSENT,
    TOO_LATE,
    count_from,
    greatest_below,
    greatest_where,
    least_from,
    put,
)
from yard_env.relocation.moves import NEVER, Layout


class AheadToken(Token):
    """The features that are added where any top container may move."""

    # At the moment the blocker would move: the stacks without their earliest container, or two.
    vacated_good_stacks: int = 2
    vacated_margin: int = 10
    vacated_empty: int = 1
    twice_vacated_good_stacks: int = 2
    # As the bay stands.
    tier: int = 4
    covered_by: int = 2
    margin_now: int = 6  # of an uncovered container's tightest good stack
    # The greedy pass.
    greedy_ahead: int = 8  # by how many turns its first move is early
    greedy_vacates: int = 1  # the stacks that are vacated for it
    greedy_vacated: int = 1  # how often it vacates one


SCALES = scales_of(AheadToken)
_as_token = view_as(AheadToken)


@hot
def describe_ahead(pad: Sketchpad, layout: Layout) -> Sketch:
    """Write the bay's tokens to `pad.tokens`. The lower bound is their number."""
    count, _ = number_turns(pad, layout, True, False)
    movers = relaxed_pass(pad, layout, count, False, pad.tokens)
    forced_repeats(pad, movers, pad.tokens)
    _vacating_pass(pad, layout, count, pad.tokens)
    return Sketch(movers, 1.0, movers, _greedy_pass(pad, layout, count, pad.tokens))


@inline
def _vacating_pass(pad: Sketchpad, layout: Layout, count: int, tokens: Ints) -> None:
    stacks = len(layout.heights)
    once = pad.under
    twice = pad.loose
    start_pass(pad, layout)
    for stack in range(len(once)):
        once[stack] = twice[stack] = ABSENT
    for stack in range(stacks):
        top = unsigned(pad.top[stack])
        _set_vacated(pad, stack, min(signed(top), pad.floor[top]), count)
    for target in range(count):
        if pad.floor[target] < target:
            continue
        source = signed(pad.stack_of[target])
        blocker = signed(pad.top[unsigned(source)])
        if blocker != target:
            put(once, source, ABSENT)
            put(twice, source, ABSENT)
        while blocker != target:
            token = _as_token(tokens[unsigned(pad.token_of[unsigned(blocker)])])
            height = pad.room[source]
            token.vacated_good_stacks = count_from(once, stacks, blocker)
            token.vacated_margin = margin(pad, greatest_below(once, stacks, TOO_LATE), blocker)
            token.vacated_empty = count_from(once, stacks, count)
            token.twice_vacated_good_stacks = count_from(twice, stacks, blocker)
            token.tier = layout.tiers - height
            token.covered_by = layout.heights[source] - token.tier
            now = TOO_LATE if token.covered_by else least_from(pad.keys, stacks, blocker)
            token.margin_now = 0 if now == TOO_LATE else margin(pad, now, blocker)
            token.greedy_ahead = token.greedy_vacates = token.greedy_vacated = 0
            pad.room[source] = height + 1
            blocker = signed(pad.below[unsigned(blocker)])
        pad.top[unsigned(source)] = pad.below[target]
        pad.room[unsigned(source)] += 1
        _set_vacated(pad, source, pad.floor[target], count)


@inline
def _set_vacated(pad: Sketchpad, stack: int, earliest: int, count: int) -> None:
    second = pad.floor[unsigned(earliest)]
    put(pad.under, stack, second if earliest < count else ABSENT)
    put(pad.loose, stack, pad.floor[unsigned(second)] if second < count else ABSENT)


@inline
def _set_top(pad: Sketchpad, stack: int, top: int, room: int) -> None:
    # A badly placed top is `loose`. A well-placed one is in `tops`, with what lies `under` it.
    floor = pad.floor[unsigned(top)]
    pad.top[unsigned(stack)] = top
    pad.room[unsigned(stack)] = room
    put(pad.keys, stack, min(top, floor) if room else ABSENT)
    put(pad.loose, stack, top if top > floor else ABSENT)
    put(pad.tops, stack, top if top < floor else ABSENT)
    put(pad.under, stack, floor)


@inline
def _greedy_pass(pad: Sketchpad, layout: Layout, count: int, tokens: Ints) -> int:
    stacks = len(layout.heights)
    relocations = 0
    for stack in range(len(pad.keys)):
        pad.loose[stack] = pad.tops[stack] = ABSENT
    for stack in range(stacks):
        _set_top(pad, stack, pad.first_top[stack], layout.tiers - layout.heights[stack])
    for target in range(count):
        source = signed(pad.stack_of[target])
        blocker = signed(pad.top[unsigned(source)])
        free = pad.room[unsigned(source)] + 1
        if blocker != target:
            put(pad.keys, source, ABSENT)
            put(pad.loose, source, ABSENT)
        while blocker != target:
            mover, key = _jzw(pad, stacks, target, blocker)
            if key == ABSENT:
                return NEVER
            entry = unsigned(mover)
            _note_move(pad, stacks, tokens, target, blocker, mover, key)
            origin = unsigned(pad.stack_of[entry])
            stack = unsigned(pad.stack_of[unsigned(key)])
            if mover == blocker:
                blocker = signed(pad.below[entry])
                free = free + 1
            else:
                _set_top(pad, signed(origin), pad.below[entry], pad.room[origin] + 1)
            pad.below[entry] = pad.top[stack]
            pad.floor[entry] = key
            pad.stack_of[entry] = stack
            _set_top(pad, signed(stack), mover, pad.room[stack] - 1)
            relocations += 1
        _set_top(pad, source, pad.below[target], free)
    return relocations


@inline
def _jzw(pad: Sketchpad, stacks: int, target: int, blocker: int) -> tuple[int, int]:
    """Return the rule of `baselines.unrestricted.jzw`: the mover, and the key of its new stack."""
    keys = pad.keys
    mover = blocker
    key = least_from(keys, stacks, blocker)
    if key == TOO_LATE:
        latest = greatest_below(keys, stacks, TOO_LATE)
        mover = greatest_where(pad.tops, pad.under, stacks, latest, blocker)
        if mover == ABSENT:
            if latest != ABSENT and pad.room[unsigned(pad.stack_of[unsigned(latest)])] == 1:
                other = pad.below[unsigned(blocker)]
                second = greatest_below(keys, stacks, latest)
                while other > blocker:
                    other = pad.below[unsigned(other)]
                if other != target and second != ABSENT:
                    return blocker, second
            return blocker, latest
        key = least_from(keys, stacks, mover + 1)
    if pad.room[unsigned(pad.stack_of[unsigned(key)])] > 1:
        mover = max(mover, greatest_below(pad.loose, stacks, key))
    return mover, key


@inline
def _note_move(
    pad: Sketchpad, stacks: int, tokens: Ints, target: int, blocker: int, mover: int, key: int
) -> None:
    index = pad.token_of[unsigned(mover)]
    if mover < pad.floor[unsigned(mover)]:
        _as_token(tokens[unsigned(pad.token_of[unsigned(blocker)])]).greedy_vacates += 1
        if index != ABSENT:
            _as_token(tokens[unsigned(index)]).greedy_vacated += 1
        return
    token = _as_token(tokens[unsigned(index)])
    if token.greedy_repeats < 0:
        token.greedy_ahead = token.wait - target
    note_drop(pad, stacks, tokens, target, mover, key)
