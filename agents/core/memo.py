"""Remembers the network's score for each token.

Rival states differ in a few containers, so a search has met most of their tokens before.
New tokens wait until they fill one of the network's tiles.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from agents.core.network import ROWS, Network, run_tile, tile_score, with_own_scratch
from yard_env.core.arrays import Floats, Ints
from yard_env.core.jit import inline, unsigned
from yard_env.core.vectors import LANES, reduced, vector_at

COLUMNS = 3 * LANES
"""A token is a row of so many int16s."""
_SALTS = np.random.default_rng(0).integers(2**31, size=(COLUMNS // LANES, LANES // 2)).tolist()
_SLOTS = 1 << 18
_QUEUED = np.dtype([("item", np.int64), ("weight", np.float64), ("hash", np.uint64)])


class Scorer(NamedTuple):
    """A network with its memo, for one thread."""

    network: Network
    checks: Ints  # [2 * slot]: 32 bits of a token's hash
    scores: Floats  # [2 * slot + 1], in the same memory
    queue: Ints
    queued: Ints


def new_scorer(network: Network) -> Scorer:
    table = np.zeros(2 * _SLOTS, np.uint32)
    queue = np.zeros(ROWS, _QUEUED)
    queued = np.zeros(1, np.int64)
    return Scorer(with_own_scratch(network), table, table.view(np.float32), queue, queued)


@intrinsic
def _hash(_: Any, tokens: Any, row: Any) -> Any:
    """Compute UMAC's NH: the sum of the products of neighbouring, salted 32-bit words."""
    long = ir.IntType(64)
    words = ir.VectorType(ir.IntType(32), LANES // 2)
    pairs = ir.VectorType(long, LANES // 4)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        sums = pairs(None)
        for part, salt in enumerate(_SALTS):
            start = builder.add(builder.mul(arguments[1], long(COLUMNS)), long(part * LANES))
            loaded = builder.load(vector_at(builder, data, start, words), align=2)
            salted = builder.bitcast(builder.add(loaded, words(salt)), pairs)
            low = builder.and_(salted, pairs([2**32 - 1] * pairs.count))
            high = builder.lshr(salted, pairs([32] * pairs.count))
            sums = builder.add(sums, builder.mul(low, high))
        return builder.mul(reduced(builder, "add", sums), long(0x1FB21C651E98DF25))

    return types.uint64(tokens, types.int64), generate


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for an entry ahead of need, so that several trips to memory overlap."""
    word = ir.IntType(32)
    pointer = cgutils.voidptr_t
    kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        entry = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(prefetch, [entry, word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.void(array, types.uint64), generate


@inline
def _place(key: np.uint64) -> tuple[np.uint64, np.uint32]:
    slot = key >> np.uint64(44) & np.uint64(_SLOTS - 1)
    return slot + slot, np.uint32(key >> np.uint64(12) | np.uint64(1))


@inline
def add_scores(
    scorer: Scorer, tokens: Ints, count: int, weight: float, totals: Floats, item: int
) -> None:
    """Add `weight` times `count` tokens' scores to `totals[item]`, by the next `flush`."""
    network = scorer.network
    known = 0.0
    for index in range(count):
        _prefetch(scorer.checks, _place(_hash(tokens, index))[0])
    for index in range(count):
        key = _hash(tokens, index)
        place, check = _place(key)
        if scorer.checks[place] == check:
            known += scorer.scores[place + unsigned(1)]
            continue
        row = unsigned(scorer.queued[0])
        for feature in range(len(network.scales)):
            value = np.float32(tokens[index, feature])
            network.inputs[row, feature] = value / (abs(value) + network.scales[feature])
        entry = scorer.queue[row]
        entry.item = item
        entry.weight = weight
        entry.hash = key
        scorer.queued[0] += 1
        if scorer.queued[0] == ROWS:
            flush(scorer, totals)
    totals[item] += weight * known


@inline
def flush(scorer: Scorer, totals: Floats) -> None:
    """Score the waiting tokens. `totals` are float64, so the order of their sums hardly matters."""
    if scorer.queued[0]:
        run_tile(scorer.network)
    for row in range(scorer.queued[0]):
        entry = scorer.queue[row]
        score = np.float32(tile_score(scorer.network, row))
        place, check = _place(entry.hash)
        scorer.checks[place] = check
        scorer.scores[place + unsigned(1)] = score
        totals[entry.item] += entry.weight * score
    scorer.queued[0] = 0
