"""A vessel's calls, where its name alone does not tell them."""

import numpy as np

from yard_env.core.arrays import Ints, Mask
from yard_env.core.errors import counted, quoted
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.facts import same_label
from yard_env.operations.model.groups import CALL_GAP_HOURS
from yard_io.columns.visits import Visits
from yard_io.notices import Notices
from yard_io.tables.values import Values, groups_of

_LONGEST_CALL = 72 * HOUR
_SHORTEST_PAUSE = 12 * HOUR


def give_calls(visits: Visits, arrives: Mask, notices: Notices) -> None:
    """Give each visit its `call`. A name whose arrivals go on for days is several, or no vessel.

    Taken for one call, such a name would announce the future.
    """
    times = visits.arrival

    def parted(rows: Ints, pause: float) -> list[Ints]:
        return np.split(rows, np.flatnonzero(np.diff(times[rows]) > pause) + 1)

    def is_too_long(call: Ints | list[int]) -> bool:
        return bool(times[call[-1]] - times[call[0]] > _LONGEST_CALL)

    visits.call = visits.vessel.copy()
    rows = np.flatnonzero(arrives & visits.knows("vessel") & visits.knows("arrival"))
    rows = rows[np.argsort(times[rows], kind="stable")]
    names = filter(is_too_long, groups_of(Values.of(visits.vessel[rows]).map(same_label), rows))
    chains = [chain for own in names for chain in parted(np.array(own), CALL_GAP_HOURS * HOUR)]
    if not (chains := list(filter(is_too_long, chains))):
        return
    for call in (call for chain in chains for call in parted(chain, _SHORTEST_PAUSE)):
        visits.call[call] = (
            "" if is_too_long(call) else f"{visits.vessel[call[0]]} at {times[call[0]]}"
        )
    endless = np.concatenate(chains)
    unannounced = (visits.call[endless] == "").sum()
    rest = f", and {unannounced:,} that fit no call are not announced" if unannounced else ""
    notices.add(
        f"under names like {quoted(visits.vessel[endless[0]])}, "
        f"{counted(len(endless), 'container')} arrive over more than {_LONGEST_CALL / HOUR:.0f} "
        "hours, which is too long for one call of a vessel. "
        f"A pause of {_SHORTEST_PAUSE / HOUR:.0f} hours ends a call{rest}"
    )
