"""R(C): the rehandles expected while a bay of C containers is emptied in random order."""

from functools import cache
from math import comb

import numpy as np

from yard_env.errors import unknown
from yard_env.geometry import capacity
from yard_env.kernels.arrays import Floats, Ints
from yard_env.kernels.jit import hot, inline

MODELS = ("kim", "closed-form")
_MOST_HEIGHT_VECTORS = 1_000_000
_MOST_CONTAINERS = 200


def recursion_fits(stacks: int, tiers: int) -> bool:
    """Whether Kim's recursion is quick enough at this size."""
    small = capacity(stacks, tiers) <= _MOST_CONTAINERS
    return small and comb(stacks + tiers, tiers) <= _MOST_HEIGHT_VECTORS


@cache
def rehandle_table(stacks: int, tiers: int, model: str = "kim") -> Floats:
    """R(C) for C from 0 to the capacity. `kim` gives way to the closed form in very large bays."""
    if model not in MODELS:
        raise unknown("rehandles model", model, MODELS)
    counts = np.arange(capacity(stacks, tiers) + 1)
    if model == "kim" and recursion_fits(stacks, tiers):
        table = _kim(stacks, tiers, capacity(stacks, tiers))
    else:
        height = counts / stacks
        table = np.maximum(counts * ((height - 1) / 4 + (height + 2) / (16 * stacks)), 0.0)
    table.setflags(write=False)
    return table


def _kim(stacks: int, tiers: int, most: int) -> Floats:
    """Kim's recursion over every ascending vector of stack heights, from the emptiest up."""
    # A vector's index is the sum of weights[place, height] over its places.
    weights = np.array(
        [
            [comb(place + height, place + 1) for height in range(tiers + 1)]
            for place in range(stacks)
        ]
    )
    vectors = np.zeros((comb(stacks + tiers, tiers), stacks), np.int16)
    _list_height_vectors(vectors)
    totals = vectors.sum(axis=1)
    order = np.argsort(totals, kind="stable")[1 : np.count_nonzero(totals <= most)]
    expected, table = np.zeros(len(vectors)), np.zeros(most + 1)
    _recurse(vectors, totals, order, np.empty(stacks - 1, np.int64), weights, expected)
    level = order[vectors[order, -1] - vectors[order, 0] <= 1]
    table[totals[level]] = expected[level]
    return table


@hot
def _list_height_vectors(vectors: Ints) -> None:
    stacks = vectors.shape[1]
    for index in range(1, len(vectors)):
        before, place = vectors[index - 1], 0
        while place + 1 < stacks and before[place] == before[place + 1]:
            place += 1
        for higher in range(place, stacks):
            vectors[index, higher] = before[higher] + (higher == place)


@hot
def _recurse(
    vectors: Ints, totals: Ints, order: Ints, others: Ints, weights: Ints, expected: Floats
) -> None:
    for index in order:
        rehandles = _after_each_pickup(vectors[index], others, weights, expected)
        expected[index] = rehandles / totals[index]


@hot
def _after_each_pickup(heights: Ints, others: Ints, weights: Ints, expected: Floats) -> float:
    """The rehandles now and later, summed over the containers that may be next."""
    total = for_stack = 0.0
    for source in range(len(heights)):
        if source == 0 or heights[source] != heights[source - 1]:
            for place in range(len(others)):
                others[place] = heights[place + (place >= source)]
            for_stack = 0.0
            for blockers in range(heights[source]):
                if blockers:
                    lowest = 0
                    while lowest + 1 < len(others) and others[lowest + 1] == others[0]:
                        lowest += 1
                    others[lowest] += 1
                left = heights[source] - blockers - 1
                for_stack += blockers + expected[_index_with(others, left, weights)]
        total += for_stack
    return total


@inline
def _index_with(others: Ints, height: int, weights: Ints) -> int:
    """The index of the vector that `height` makes when sorted into `others`."""
    index = lower = 0
    for place in range(len(others)):
        lower += others[place] < height
        index += weights[place + (others[place] >= height), others[place]]
    return index + weights[lower, height]
