"""Where the corrections start, which of them are learned, and by how much each is varied.

Noise grows with the square of their number, so most entries of the table stay at 0. The better a
container's departure is known, the smaller the differences between good drops, and the changes.
"""

import numpy as np

from agents.operations import corrections as c
from yard_env.kernels.arrays import Floats

_OF_ANY_DROP = slice(c.VALUE, c.OWN_PILE)
_OF_PILES = slice(c.OWN_PILE, c.ON_SAME_VESSEL)
_OF_A_DISCHARGE = [c.NEW_PILE_FILL, c.NEW_LAYER_FILL, c.SPOILING]


def first_table() -> Floats:
    """A few round figures, chosen on generated flows: keep to the bay, and keep groups apart.

    The stacks' values cannot find piles alone, since a pile pays only if later drops join it.
    """
    table = np.zeros(c.SHAPE, np.float32)
    table[:, c.UNTOLD, c.GANTRY] = 0.1, 0.25
    table[c.ARRIVAL, c.GROUPED, [c.OWN_PILE, c.LAYERS]] = -0.3, 1.5
    return table


def spreads(for_a_log: bool) -> Floats:
    """In relocations. One yard's log may have habits that no generated flow has."""
    table = np.zeros(c.SHAPE)
    table[:, c.UNTOLD, _OF_ANY_DROP] = 0.06
    table[:, c.FORETOLD, _OF_ANY_DROP] = 0.035
    table[:, c.KNOWN, : c.TOP_AGE] = 0.01
    table[c.BLOCKER, c.EMPTYING, : c.TOP_AGE] = 0.015
    table[:, c.CROWDED, [c.GANTRY, c.BURYING, c.BARE, c.HEIGHT, c.FIT_LOST]] = 0.06
    table[:, c.LARGE, [c.VALUE, c.GANTRY, c.TRAVEL]] = 0.05
    table[:, c.GROUPED, _OF_PILES] = 0.3
    table[:, c.GROUPED, [c.VALUE, c.GANTRY, c.BURYING, c.BARE, c.HEIGHT, c.FILLS, c.TOP_AGE]] = 0.15
    table[c.ARRIVAL, c.CROWDED_GROUPS, [c.OWN_PILE, c.BARE, c.LAYERS]] = 0.25
    table[c.ARRIVAL, c.LAST_FIRST, [c.OWN_PILE, c.OWN_PILE_HEIGHT, c.ON_MATE]] = 0.2
    table[:, c.FORETOLD_GROUPS, [c.OWN_PILE, c.ON_MATE, c.MATES_IN_BAY, c.SPOILING]] = 0.1
    table[c.ARRIVAL, c.INTERCHANGE, _OF_PILES] = 0.25
    table[c.ARRIVAL, c.INTERCHANGE, [c.VALUE, c.BARE, c.BURYING]] = 0.15
    table[c.BLOCKER, c.INTERCHANGE, [c.OWN_PILE, c.ON_MATE, c.BARE]] = 0.15
    table[:, c.TIDYING, [c.GANTRY, c.BURYING, c.HEIGHT]] = 0.04
    table[c.BLOCKER, c.TIDYING, c.DECLINING] = 0.06
    if for_a_log:
        habits = [c.OWN_PILE, c.ON_MATE, c.ON_SAME_VESSEL, c.ON_LARGER_GROUP, c.TOP_AGE]
        table[:, c.UNTOLD, habits], table[:, c.FORETOLD, habits] = 0.15, 0.06
    table[c.BLOCKER, :, _OF_A_DISCHARGE] = 0
    return table
