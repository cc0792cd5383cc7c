"""Keeps a beam from filling up with states that differ only in ways that will not matter.

Such states share the network's errors, so they stand or fall together. Each state pays for the
better-valued ones that share a trait with it.
"""

import numpy as np

from agents.relocation.features import Sketch, as_token
from yard_env.kernels.arrays import Floats, Ints
from yard_env.kernels.jit import hot, inline
from yard_env.relocation.moves import NEVER, Layout, earliest_in
from yard_env.seeds import scramble

_PRICES = (0.3, 0.3, 0.2)
"""For each trait: the relocations charged as the number of states that share it grows e-fold."""
TRAITS = len(_PRICES)
_CONTENDERS = 4
"""Only this many times the width stand a chance."""
_LARGEST = 100_000.0


@inline
def write_traits(state: Layout, tokens: Ints, sketch: Sketch, traits: Ints) -> None:
    """Hashes of: the rule's result, the times at which blockers are dug out, the stacks' minima."""
    digs = minima = np.uint64(0)
    first = NEVER
    for stack in range(len(state.heights)):
        minima += scramble(np.uint64(earliest_in(state, stack)))
        first = min(first, earliest_in(state, stack))
    for index in range(sketch.tokens):
        digs = digs * np.uint64(1_000_003) + np.uint64(first + as_token(tokens[index]).wait)
    traits[0], traits[1], traits[2] = sketch.upper_bound, scramble(digs), minima


def least(values: Floats, count: int) -> Ints:
    """The indices of the `count` least values, in order. Whole numbers sort far quicker."""
    ranked = (np.clip(values, -_LARGEST, _LARGEST) * 2**16).astype(np.int64) << 30
    ranked |= np.arange(len(values))
    ranked.sort()
    return ranked[:count] & (2**30 - 1)


def varied_best(values: Floats, traits: Ints, width: int) -> Ints:
    """The indices of the `width` states to keep. None has an infinite value.

    Relatives stay side by side, where the processor guesses their branches best.
    """
    order = least(values, min(_CONTENDERS * width, int(np.isfinite(values).sum())))
    if len(order) <= width:
        return np.sort(order)
    scores = values[order]
    _charge(scores, order, traits, np.zeros((TRAITS, 1 << (4 * len(order)).bit_length()), np.int32))
    return np.sort(order[least(scores, width)])


@hot
def _charge(scores: Floats, order: Ints, traits: Ints, seen: Ints) -> None:
    last_bucket = np.uint64(seen.shape[1] - 1)
    for place in range(len(order)):
        for trait in range(TRAITS):
            bucket = traits[order[place], trait] & last_bucket
            if seen[trait, bucket]:
                scores[place] += _PRICES[trait] * np.log(np.float32(1 + seen[trait, bucket]))
            seen[trait, bucket] += 1
