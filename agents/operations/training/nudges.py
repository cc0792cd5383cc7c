"""Replays in which a few prices are *nudged* up or down, from the flow's start to its end.

What one drop does to a pile is lost in the luck of a crowded block. The same lean in every drop of
a replay is not, so these prices learn far sooner from the replays' whole costs.
"""

import numpy as np

from agents.operations.terms import TERM_COUNT, TERMS
from yard_env.core.arrays import Floats
from yard_env.operations.model.flow import Flow

_SIZES = {
    "value": 0.12,
    "burying": 0.12,
    "height": 0.12,
    "bare": 0.2,
    "new_pile_fill": 0.2,
    "own_pile": 0.3,
    "on_mate": 0.25,
    "spoiling": 0.2,
    "layers": 0.25,
    "on_other_pile": 0.2,
}
"""In relocations. Each further term would add noise to the others."""


def draw_nudges(flow: Flow, replays: int, rng: np.random.Generator) -> Floats:
    """Return them as [replay, term], in opposite pairs. A known order needs no piles."""
    nudges = np.zeros((replays, TERM_COUNT), np.float32)
    if flow.knows != "everything":
        for name, size in _SIZES.items():
            half = rng.choice([-size, size], replays // 2)
            nudges[: 2 * len(half), TERMS.index(name)] = np.append(half, -half)
    return nudges


def slopes(nudges: Floats, costs: Floats, leanings: Floats) -> Floats:
    """Return how the replays' `costs` rose with each price, as [decision, term].

    A term's slope is shared among the decisions by how much that term was in doubt in each.
    """
    of_terms = costs @ nudges / np.maximum(np.square(nudges).mean(0), 1e-9)
    doubts = np.square(leanings)
    shared: Floats = of_terms * doubts / (doubts.sum(0) + 1)
    return shared
