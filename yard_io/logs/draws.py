"""What a log leaves open about the order of its events, drawn so that no row order decides it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from hashlib import blake2b
from itertools import pairwise
from math import inf, isnan

from yard_env.core.errors import counted
from yard_env.operations.model.calendar import DAY
from yard_io.logs.timeline import Timeline, or_else
from yard_io.logs.visits import Visit
from yard_io.tables.stamp import EPOCH

_ENDS = {"arrival": "arrival", "departure": "pickup"}
_CROWD, _GREAT_CROWD = 4, 10
"""So many events at one instant get a notice: if a tenth of all are in such, or in any case."""


class Draws:
    """Random numbers that depend on the seed and on a visit's own facts, and on no other row."""

    def __init__(self, seed: int, clock: Timeline) -> None:
        self._seed = seed
        self._clock = clock
        origin = clock.origin
        self._offset = (origin.replace(tzinfo=None) - EPOCH).total_seconds() if origin else 0.0

    def shares(self, visits: Sequence[Visit], purpose: str) -> list[float]:
        """Draw a number from 0 to 1 for each."""
        seen: Counter[str] = Counter()
        shares = []
        for visit in visits:
            times = visit.arrival + self._offset, visit.departure + self._offset
            key = f"{self._seed} {purpose} {visit.name or (visit.group, visit.length)} {times}"
            seen[key] += 1
            digest = blake2b(f"{key} {seen[key]}".encode(errors="replace"), digest_size=6).digest()
            shares.append(int.from_bytes(digest) / 2**48)
        return shares

    def shuffled(self, visits: Sequence[Visit], purpose: str) -> list[Visit]:
        pairs = zip(self.shares(visits, purpose), visits, strict=True)
        return [visit for _, visit in sorted(pairs, key=lambda pair: pair[0])]

    def break_ties(self, visits: list[Visit], role: str) -> None:
        # Arrivals at one instant go by the order of the visits, and pickups by `pickup_row`.
        order = self.shuffled(visits, f"{role} order")
        if role == "arrival":
            visits[:] = order
        for rank, visit in enumerate(order if role == "departure" else ()):
            visit.pickup_row = rank

    def times_of_day(self, visits: list[Visit], notices: list[str]) -> bool:
        """Give each date with no time one that its container's other times allow. True if any."""
        untimed = self._untimed(visits)
        if not any(untimed.values()):
            return False
        shares = {
            (id(visit), role): share
            for role, chosen in untimed.items()
            for visit, share in zip(chosen, self.shares(chosen, role), strict=True)
        }
        by_name = defaultdict(list)
        for visit in visits:
            by_name[visit.name or id(visit)].append(visit)
        for stays in by_name.values():
            _draw_in_turn(stays, shares)
        for role, chosen in untimed.items():
            if 2 * len(chosen) > sum(not isnan(getattr(visit, role)) for visit in visits):
                self.break_ties(visits, role)
        counts = [counted(len(chosen), _ENDS[role]) for role, chosen in untimed.items() if chosen]
        notices.append(
            f"the log gives a date but no time for {' and '.join(counts)}, so the order within a "
            f"day is unknown. Their times of day are drawn from seed={self._seed}; other seeds "
            "show how much that matters"
        )
        return True

    def _untimed(self, visits: Sequence[Visit]) -> dict[str, list[Visit]]:
        # A spreadsheet writes a date as its midnight, so a column of shared ones holds dates.
        clock = self._clock
        timed = {
            role: [visit for visit in visits if not isnan(getattr(visit, role))] for role in _ENDS
        }
        cells = {role: {visit.cells[role] for visit in timed[role]} for role in _ENDS}
        at_midnight = [role for role in _ENDS if all(map(clock.is_midnight, cells[role]))]
        days = len({cell for role in at_midnight for cell in cells[role]})
        shared = [role for role in at_midnight if len(cells[role]) < len(timed[role])]

        def is_untimed(visit: Visit, role: str) -> bool:
            cell = visit.cells[role]
            leaves_that_day = role == "departure" and 0 < visit.arrival - visit.departure < DAY
            return (
                cell in clock.dates_alone
                or (role in shared and days > 1)
                or (leaves_that_day and clock.is_midnight(cell))
            )

        return {role: [visit for visit in timed[role] if is_untimed(visit, role)] for role in _ENDS}


def _draw_in_turn(visits: list[Visit], shares: dict[tuple[int, str], float]) -> None:
    """Draw the times of one container's visits, in their order."""
    untimed = [
        getattr(visit, role) for visit in visits for role in _ENDS if (id(visit), role) in shares
    ]
    if not untimed:
        return

    def turn(visit: Visit) -> tuple[float, ...]:
        """Return a key that sorts by the days, and then by any time."""
        came, left = ((time - untimed[0]) // DAY for time in (visit.arrival, visit.departure))
        latest = max(or_else(visit.arrival, -inf), or_else(visit.departure))
        return or_else(came, -inf), or_else(left), latest

    steps = [(visit, role) for visit in sorted(visits, key=turn) for role in _ENDS]
    steps = [(visit, role) for visit, role in steps if not isnan(getattr(visit, role))]
    before = -inf
    for index, (visit, role) in enumerate(steps):
        day = getattr(visit, role)
        if (share := shares.get((id(visit), role))) is not None:
            fixed = (
                getattr(visit, role)
                for visit, role in steps[index:]
                if (id(visit), role) not in shares
            )
            first = max(day, before)
            last = min(day + DAY - 1, next(fixed, inf))
            if first <= last:
                setattr(visit, role, first + int(share * (last - first)))
        before = getattr(visit, role)


def crowds_notice(visits: Sequence[Visit]) -> list[str]:
    # Where many events share an instant, only the order of the rows says which came first.
    found = []
    sorted_by_stay = False
    for role, noun in _ENDS.items():
        instants = defaultdict(list)
        for visit in visits:
            if not isnan(getattr(visit, role)):
                instants[visit.block, getattr(visit, role)].append(visit)
        crowds = [crowd for crowd in instants.values() if len(crowd) >= _CROWD]
        count = sum(map(len, crowds))
        most = max(map(len, crowds), default=0)
        if most >= _GREAT_CROWD or 10 * count > sum(map(len, instants.values())):
            found.append(f"{counted(count, noun)} (up to {most:,} at once)")
            sorted_by_stay |= role == "arrival" and _follow_departures(crowds)
    if not found:
        return []
    leak = ", which follows their departures and so gives the future away" if sorted_by_stay else ""
    return [
        f"{' and '.join(found)} share an instant with others. They are replayed in the order "
        f"of the rows{leak}. That order can change the result; to draw it from the seed, set "
        "ties=drawn"
    ]


def _follow_departures(crowds: Sequence[Sequence[Visit]]) -> bool:
    steps = [
        second.departure - first.departure for crowd in crowds for first, second in pairwise(crowd)
    ]
    rising = sum(step > 0 for step in steps)
    falling = sum(step < 0 for step in steps)
    return max(rising, falling) >= max(_GREAT_CROWD, 9 * min(rising, falling))
