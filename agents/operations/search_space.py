"""Where the corrections start, which of them are learned, and by how much each is varied.

Noise grows with the square of their number, so most entries of the table stay at 0. The better a
container's departure is known, the smaller the differences between good drops, and the changes.
"""

from typing import NamedTuple

import numpy as np

from agents.operations import corrections as c
from yard_env.kernels.arrays import Floats

_OF_ANY_DROP = slice(c.VALUE, c.OWN_PILE)
_OF_PILES = slice(c.OWN_PILE, c.ON_SAME_VESSEL)
_OF_A_GROUPS_DROP = [c.VALUE, c.GANTRY, c.TRAVEL, c.BURYING, c.BARE, c.HEIGHT, c.TOP_AGE]
_OF_A_DISCHARGE = [c.NEW_PILE_FILL, c.NEW_LAYER_FILL, c.SPOILING]


class Search(NamedTuple):
    spreads: Floats
    """The deviation of each entry's change, in relocations, and 0 for one that stays."""
    rate: float
    """The first step, as a share of that change."""
    largest_gap: float
    """Between the logarithms of two runs' costs. A larger one is a crowded flow's bad luck."""


def first_table() -> Floats:
    """A few round figures, chosen on generated flows: keep to the bay, and keep groups apart.

    The stacks' values cannot find piles alone, since a pile pays only if later drops join it.
    """
    table = np.zeros(c.SHAPE, np.float32)
    table[:, c.UNTOLD, c.GANTRY] = 0.1, 0.25
    table[c.ARRIVAL, c.GROUPED, [c.OWN_PILE, c.LAYERS]] = -0.3, 1.5
    return table


def search_for(is_own: bool) -> Search:
    """A user's own log or generator may have habits that ours lack, and so needs long steps.

    Our flows need only short ones, and wider changes stand out better from their luck.
    """
    if is_own:
        return Search(_spreads(with_habits=True), rate=0.3, largest_gap=0.1)
    return Search(1.4 * _spreads(with_habits=False), rate=0.1, largest_gap=0.035)


def _spreads(with_habits: bool) -> Floats:
    table = np.zeros(c.SHAPE)
    table[:, c.UNTOLD, _OF_ANY_DROP] = 0.06
    table[:, c.FORETOLD, _OF_ANY_DROP] = 0.035
    table[:, c.KNOWN, : c.TOP_AGE] = 0.01
    table[c.BLOCKER, c.EMPTYING, : c.TOP_AGE] = 0.015
    table[:, c.CROWDED, [c.GANTRY, c.BURYING, c.BARE, c.HEIGHT, c.FIT_LOST]] = 0.06
    table[:, c.LARGE, [c.VALUE, c.GANTRY, c.TRAVEL]] = 0.05
    table[:, c.GROUPED, _OF_PILES] = 0.3
    table[:, c.GROUPED, [*_OF_A_GROUPS_DROP, c.FILLS]] = 0.15
    for gate in (c.CROWDED_GROUPS, c.CROWDED_INTERCHANGE):
        table[c.ARRIVAL, gate, [c.OWN_PILE, c.BARE, c.LAYERS, c.NEW_PILE_FILL, c.SPOILING]] = 0.3
    table[c.ARRIVAL, c.LAST_FIRST, [c.OWN_PILE, c.OWN_PILE_HEIGHT, c.ON_MATE]] = 0.2
    table[:, c.FORETOLD_GROUPS, [c.OWN_PILE, c.ON_MATE, c.MATES_IN_BAY, c.SPOILING]] = 0.1
    table[c.ARRIVAL, c.INTERCHANGE, _OF_PILES] = 0.35
    table[c.ARRIVAL, c.INTERCHANGE, [*_OF_A_GROUPS_DROP, c.SOON, c.FIT_LOST]] = 0.15
    table[c.BLOCKER, c.INTERCHANGE, [c.OWN_PILE, c.ON_MATE, c.BARE, c.GANTRY, c.SPOILING]] = 0.15
    for gate in (c.GROUPED, c.INTERCHANGE):
        table[c.ARRIVAL, gate, [c.BURYING_MATES, c.HOLDS_THE_REST, c.ON_LARGER_GROUP]] = 0.2
    for gate in (c.BARE_GROUPS, c.BARE_INTERCHANGE):
        table[c.ARRIVAL, gate, [c.OWN_PILE, c.BARE, c.NEW_PILE_FILL]] = 0.3
    for gate in (c.LARGE_GROUP, c.LARGE_INTERCHANGE):
        table[c.ARRIVAL, gate, [c.OWN_PILE, c.BARE, c.LAYERS, c.GANTRY]] = 0.3
    for gate in (c.SHORT, c.LONG):
        table[:, gate, [c.BARE, c.SCARCE, c.GANTRY]] = 0.08
    table[:, c.BARE_GROUND, [c.BARE, c.HEIGHT, c.GANTRY]] = 0.1
    table[:, c.HOISTING, [c.BARE, c.HEIGHT, c.BURYING]] = 0.06
    table[:, c.TIDYING, [c.GANTRY, c.BURYING, c.HEIGHT]] = 0.04
    table[c.BLOCKER, c.TIDYING, c.DECLINING] = 0.06
    if with_habits:
        habits = [c.OWN_PILE, c.ON_MATE, c.ON_SAME_VESSEL, c.ON_LARGER_GROUP, c.TOP_AGE]
        table[:, c.UNTOLD, habits], table[:, c.FORETOLD, habits] = 0.15, 0.06
    table[c.BLOCKER, :, _OF_A_DISCHARGE] = 0
    return table
