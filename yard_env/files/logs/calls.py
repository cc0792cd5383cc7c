"""Which arrivals belong to one call of a vessel, and so are announced together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import isnan

from yard_env.files.logs.visits import Visit
from yard_env.files.tables.faults import counted, quoted
from yard_env.operations.calendar import HOUR
from yard_env.operations.facts import same_label
from yard_env.operations.numbering import CALL_GAP_HOURS

_LONGEST_CALL, _SHORTEST_PAUSE = 72 * HOUR, 12 * HOUR


def limit_calls(visits: Sequence[Visit], notices: list[str]) -> None:
    """A name whose arrivals go on for days is several calls, or no vessel at all.

    Taken for one call, it would announce the future.
    """
    by_name = defaultdict(list)
    for visit in visits:
        if visit.vessel and not isnan(visit.arrival):
            by_name[same_label(visit.vessel)].append(visit)
    endless: list[Visit] = []
    for own in by_name.values():
        own.sort(key=lambda visit: visit.arrival)
        for chain in filter(_is_too_long, parted(own, CALL_GAP_HOURS * HOUR)):
            endless += chain
            for call in parted(chain, _SHORTEST_PAUSE):
                label = "" if _is_too_long(call) else f"{call[0].vessel}\0{call[0].arrival}"
                for visit in call:
                    visit.call = label
    if endless:
        unannounced = sum(not visit.call for visit in endless)
        rest = f", and {unannounced:,} that fit no call are not announced" if unannounced else ""
        notices.append(
            f"under names like {quoted(endless[0].vessel)}, {counted(len(endless), 'container')} "
            f"arrive over more than {_LONGEST_CALL / HOUR:.0f} hours, which is too long for one "
            f"call of a vessel. A pause of {_SHORTEST_PAUSE / HOUR:.0f} hours ends a call{rest}"
        )


def _is_too_long(call: Sequence[Visit]) -> bool:
    return call[-1].arrival - call[0].arrival > _LONGEST_CALL


def parted(visits: Sequence[Visit], pause: float) -> Iterator[Sequence[Visit]]:
    first = 0
    for index in range(1, len(visits) + 1):
        if index == len(visits) or visits[index].arrival - visits[index - 1].arrival > pause:
            yield visits[first:index]
            first = index
