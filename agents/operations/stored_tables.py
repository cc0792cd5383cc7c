"""The prices of checkpoints of format versions 1, 2 and 5, which have a table and no pricer.

A term's price is the sum of `table[job, gate, term] * gate`. The job is an arrival or a blocker,
and the *gates* describe the situation.
"""

from math import log2

import numpy as np

from agents.core.checkpoints import FIRST_CORRECTIONS
from agents.operations.situation import Situation
from agents.operations.terms import ROW, TERMS
from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError
from yard_env.core.jit import hot

_STORED_TERMS = (
    "value gantry travel burying bare height fills fit_lost soon bay_fill bay_blockers top_age "
    "own_pile own_pile_height on_mate mates_in_bay new_pile_fill new_layer_fill spoiling layers "
    "on_other_pile on_leaving on_same_vessel on_larger_group declining burying_mates "
    "holds_the_rest scarce"
)
_SHAPE = 2, 21, 28
_OF_VERSION_1 = {
    "gantry": (0.1, 0.2375),
    "height": (0.08, -0.045),
    "bay_fill": (0.1, 0.0),
    "bay_blockers": (0.09, 0.31 / 3),
    "own_pile": (-0.22, -0.05),
    "on_mate": (-0.22, -0.05),
    "any_mate_in_bay": (0.0, -0.09),
}
"""For each job, under the first gate. Those weights hold no table, and all play with this one."""


def playable_table(stored: Floats | None) -> Floats:
    """Return a checkpoint's table with all gates, and with the terms in their present order."""
    table = np.zeros((*_SHAPE[:2], ROW), np.float32)
    if stored is None:
        for term, figures in _OF_VERSION_1.items():
            table[:, 0, TERMS.index(term)] = figures
        return table
    if stored.shape not in (FIRST_CORRECTIONS, _SHAPE) or not np.isfinite(stored).all():
        raise InputError(
            f"the weights are damaged: their corrections are not {_SHAPE} finite numbers"
        )
    _, gates, terms = stored.shape
    table[:, :gates, list(map(TERMS.index, _STORED_TERMS.split()[:terms]))] = stored
    return table


@hot
def add_table_prices(table: Floats, facts: Situation, prices: Floats) -> None:
    untold = 1.0 * facts.is_untold
    unknown = 1.0 - facts.is_known
    foretold = unknown - untold
    fill = 1 - (facts.free_share - facts.announced + facts.usual_free_share) / 2
    crowded = min(4 * (fill - 0.55), 1.2)
    grouped = untold * facts.together
    interchange = unknown * facts.interchange
    bare = min(5 * (facts.bare_share - 0.12), 1.5)
    size = min(max(log2(facts.group_stacks) / 2, -1.0), 1.0)
    gates = (
        untold,
        foretold,
        1.0 * facts.is_known - facts.only_empties,
        1.0 * facts.only_empties,
        untold * crowded,
        grouped,
        grouped * crowded,
        untold * 3 * facts.last_first,
        foretold * facts.together,
        interchange,
        1.0 * facts.tidies,
        unknown * min(max(facts.cells, -2.0), 2.0),
        grouped * bare,
        interchange * bare,
        grouped * size,
        interchange * size,
        unknown * facts.is_short,
        unknown * facts.is_long,
        min(8.0 * facts.hoist_cost, 1.5),
        interchange * crowded,
        untold * bare,
    )
    for gate in range(len(gates)):
        for term in range(ROW):
            prices[term] += gates[gate] * table[int(facts.is_blocker), gate, term]
