"""The corrections from which phase two starts, in relocations.

They are round figures, on which several runs on generated flows agreed. From the first table, a
run would spend most of its flows on finding them again, and would end with more noise.
"""

import numpy as np

from agents.operations import corrections as c
from yard_env.kernels.arrays import Floats

_FOR_ARRIVALS = {
    c.UNTOLD: {
        c.VALUE: 0.05, c.GANTRY: 0.2, c.TRAVEL: 0.2, c.BURYING: 0.25, c.BARE: 0.15, c.FILLS: 0.15,
        c.FIT_LOST: 0.1, c.SOON: 0.3, c.BAY_BLOCKERS: 0.1, c.TOP_AGE: 0.4,
    },
    c.FORETOLD: {
        c.GANTRY: 0.1, c.TRAVEL: 0.05, c.BURYING: 0.15, c.HEIGHT: -0.05, c.FIT_LOST: 0.15,
        c.SOON: 0.15, c.TOP_AGE: 0.05,
    },
    c.KNOWN: {c.GANTRY: -0.02, c.TRAVEL: 0.02, c.BURYING: 0.02, c.BARE: 0.04, c.FIT_LOST: 0.04},
    c.CROWDED: {c.GANTRY: -0.15, c.BURYING: -0.3, c.BARE: 0.15, c.HEIGHT: -0.1, c.FIT_LOST: -0.15},
    c.GROUPED: {
        c.VALUE: 0.25, c.GANTRY: 0.6, c.BURYING: 0.55, c.BARE: 0.8, c.HEIGHT: 0.2, c.FILLS: 0.15,
        c.TOP_AGE: 0.3, c.OWN_PILE: -2.0, c.OWN_PILE_HEIGHT: 1.1, c.ON_MATE: 0.2,
        c.MATES_IN_BAY: 0.25, c.NEW_PILE_FILL: -0.45, c.NEW_LAYER_FILL: 0.75, c.SPOILING: 1.3,
        c.LAYERS: 1.4, c.ON_LEAVING: 1.2,
    },
    c.CROWDED_GROUPS: {c.BARE: 0.5, c.OWN_PILE: -0.65},
    c.BARE_GROUPS: {c.BARE: -0.6},
    c.LAST_FIRST: {c.OWN_PILE: -1.0, c.OWN_PILE_HEIGHT: 0.55, c.ON_MATE: -0.35},
    c.FORETOLD_GROUPS: {c.OWN_PILE: -0.35, c.ON_MATE: -0.1, c.SPOILING: 0.2},
    c.INTERCHANGE: {
        c.VALUE: 0.7, c.GANTRY: 0.15, c.TRAVEL: 0.8, c.BURYING: 0.5, c.BARE: 0.25, c.HEIGHT: -0.2,
        c.OWN_PILE: -2.1, c.OWN_PILE_HEIGHT: -0.4, c.ON_MATE: 0.3, c.MATES_IN_BAY: -0.2,
        c.NEW_LAYER_FILL: 0.5, c.SPOILING: 1.25, c.LAYERS: 1.95, c.ON_OTHER_PILE: 0.4,
        c.ON_LEAVING: 0.9, c.ON_LARGER_GROUP: -0.9, c.BURYING_MATES: 0.2, c.HOLDS_THE_REST: -0.35,
    },
    c.BARE_INTERCHANGE: {c.BARE: -0.5, c.OWN_PILE: -0.45, c.NEW_PILE_FILL: -0.3},
    c.LARGE_INTERCHANGE: {c.GANTRY: -0.35, c.LAYERS: 0.75},
    c.HOISTING: {c.BARE: -0.15},
    c.TIDYING: {c.GANTRY: -0.1},
    c.LARGE: {c.VALUE: -0.05, c.TRAVEL: -0.03},
}  # fmt: skip
_FOR_BLOCKERS = {
    c.UNTOLD: {
        c.GANTRY: 0.35, c.TRAVEL: 0.25, c.BURYING: 0.15, c.BARE: 0.15, c.HEIGHT: 0.05,
        c.FIT_LOST: 0.1, c.SOON: 0.4, c.BAY_FILL: 0.15, c.TOP_AGE: -0.1,
    },
    c.FORETOLD: {
        c.VALUE: 0.05, c.GANTRY: 0.1, c.TRAVEL: 0.15, c.BURYING: 0.15, c.BARE: 0.2, c.FILLS: 0.1,
        c.SOON: 0.05,
    },
    c.KNOWN: {c.VALUE: 0.05, c.TRAVEL: 0.03, c.HEIGHT: 0.05, c.FILLS: 0.03, c.BAY_BLOCKERS: -0.04},
    c.EMPTYING: {
        c.GANTRY: 0.04, c.TRAVEL: 0.05, c.BURYING: 0.08, c.BARE: 0.04, c.HEIGHT: 0.02,
        c.FIT_LOST: 0.06, c.BAY_FILL: 0.03,
    },
    c.CROWDED: {c.GANTRY: -0.25, c.BURYING: -0.15, c.BARE: 0.1, c.HEIGHT: 0.1, c.FIT_LOST: 0.15},
    c.GROUPED: {
        c.VALUE: 0.45, c.GANTRY: 0.75, c.BURYING: 0.15, c.BARE: 0.25, c.HEIGHT: 0.2,
        c.TOP_AGE: 0.55, c.OWN_PILE: -0.3, c.OWN_PILE_HEIGHT: 0.5, c.ON_MATE: -0.4,
        c.MATES_IN_BAY: -0.5, c.ON_OTHER_PILE: -0.25, c.ON_LEAVING: 0.25,
    },
    c.INTERCHANGE: {c.GANTRY: 0.4, c.BARE: 0.1, c.OWN_PILE: -0.5, c.ON_MATE: -0.3},
    c.TIDYING: {c.GANTRY: 0.1, c.HEIGHT: -0.05, c.DECLINING: -0.25},
    c.LARGE: {c.GANTRY: -0.1},
}  # fmt: skip


def second_table() -> Floats:
    table = np.zeros(c.SHAPE, np.float32)
    for job, gates in ((c.ARRIVAL, _FOR_ARRIVALS), (c.BLOCKER, _FOR_BLOCKERS)):
        for gate, figures in gates.items():
            table[job, gate, list(figures)] = list(figures.values())
    return table
