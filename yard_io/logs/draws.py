"""What a log leaves open about the order of its events, drawn so that no row order decides it."""

from collections import Counter
from hashlib import blake2b
from math import inf, isnan

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import counted
from yard_env.operations.model.calendar import DAY, EPOCH
from yard_io.columns.visits import Visits
from yard_io.logs.timeline import Timeline
from yard_io.notices import Notices
from yard_io.tables.values import Values, groups_of

_ENDS = {"arrival": "arrival", "departure": "pickup"}
_CROWD = 4
_GREAT_CROWD = 10
"""So many events at one instant get a notice: if a tenth of all are in such, or in any case."""


class Draws:
    """Random numbers that depend on the seed and on a visit's own facts, and on no other row."""

    def __init__(self, seed: int, clock: Timeline) -> None:
        self._seed = seed
        self._clock = clock
        origin = clock.origin
        self._offset = (origin.replace(tzinfo=None) - EPOCH).total_seconds() if origin else 0.0

    def shares(self, visits: Visits, rows: Ints, purpose: str) -> Floats:
        """Draw a number from 0 to 1 for each of these rows."""
        came = (visits.arrival[rows] + self._offset).tolist()
        left = (visits.departure[rows] + self._offset).tolist()
        seen: Counter[str] = Counter()
        numbers = []
        for row, times in zip(rows.tolist(), zip(came, left, strict=True), strict=True):
            name = visits.name[row] or (visits.group[row], int(visits.length[row]) or None)
            key = f"{self._seed} {purpose} {name} {times}"
            seen[key] += 1
            text = f"{key} {seen[key]}".encode(errors="replace")
            numbers.append(int.from_bytes(blake2b(text, digest_size=6).digest()))
        return np.array(numbers) / 2**48

    def shuffled(self, visits: Visits, rows: Ints, purpose: str) -> Ints:
        return rows[np.argsort(self.shares(visits, rows, purpose), kind="stable")]

    def without_ties(self, visits: Visits, role: str) -> Visits:
        # Arrivals at one instant go by the order of the visits, and pickups by `pickup_row`.
        order = self.shuffled(visits, np.arange(len(visits)), f"{role} order")
        if role == "arrival":
            return visits[order]
        visits.pickup_row[order] = np.arange(len(visits))
        return visits

    def with_times_of_day(self, visits: Visits, notices: Notices) -> Visits | None:
        """Give each date with no time one that its container's other times allow. None if none."""
        untimed = self._untimed(visits)
        if not any(map(np.any, untimed.values())):
            return None
        shares = np.full((len(visits), 2), np.nan)
        for end, role in enumerate(_ENDS):
            shares[untimed[role], end] = self.shares(visits, np.flatnonzero(untimed[role]), role)
        times = np.stack([visits.arrival, visits.departure], 1).tolist()
        drawn = shares.tolist()
        for rows in groups_of(Values.of(name or row for row, name in enumerate(visits.name))):
            _draw_in_turn([(times[row], drawn[row]) for row in rows])
        visits.arrival, visits.departure = np.array(times).T
        for role in [role for role in _ENDS if 2 * untimed[role].sum() > visits.knows(role).sum()]:
            visits = self.without_ties(visits, role)
        counts = [counted(rows.sum(), _ENDS[role]) for role, rows in untimed.items() if rows.any()]
        notices.add(
            f"the log gives a date but no time for {' and '.join(counts)}, so the order within a "
            f"day is unknown. Their times of day are drawn from seed={self._seed}; other seeds "
            "show how much that matters"
        )
        return visits

    def _untimed(self, visits: Visits) -> dict[str, Mask]:
        is_midnight = {role: self._clock.is_midnight(visits.cells[role]) for role in _ENDS}
        untimed = {role: self._clock.is_date_alone(visits.cells[role]) for role in _ENDS}
        early = visits.arrival - visits.departure
        untimed["departure"] |= is_midnight["departure"] & (early > 0) & (early < DAY)
        # A spreadsheet writes a date as its midnight, so a column of shared ones holds dates.
        days = {
            role: visits.cells[role][visits.knows(role)]
            for role in _ENDS
            if is_midnight[role][visits.knows(role)].all()
        }
        if len(set().union(*days.values())) > 1:
            shared = [role for role, cells in days.items() if len(set(cells)) < len(cells)]
            untimed |= {role: is_midnight[role] for role in shared}
        return {role: rows & visits.knows(role) for role, rows in untimed.items()}


def _draw_in_turn(stays: list[tuple[list[float], list[float]]]) -> None:
    """Draw one container's times in their order. A stay has two, and a share or NaN for each."""
    untimed = [times[end] for times, shares in stays for end in (0, 1) if not isnan(shares[end])]

    def turn(stay: tuple[list[float], list[float]]) -> tuple[float, ...]:
        """Return a key that sorts by the days, and then by any time."""
        came, left = stay[0]
        first_day = -inf if isnan(came) else (came - untimed[0]) // DAY
        if isnan(left):
            return first_day, inf, inf
        return first_day, (left - untimed[0]) // DAY, max(left, came)

    if untimed and len(stays) > 1:
        stays.sort(key=turn)
    steps = [(times, end, shares[end]) for times, shares in stays for end in (0, 1)]
    steps = [(times, end, share) for times, end, share in steps if not isnan(times[end])]
    before = -inf
    for index, (times, end, share) in enumerate(steps):
        if not isnan(share):
            fixed = (later[side] for later, side, drawn in steps[index:] if isnan(drawn))
            first = max(times[end], before)
            last = min(times[end] + DAY - 1, next(fixed, inf))
            if first <= last:
                times[end] = first + int(share * (last - first))
        before = times[end]


def tell_of_crowds(visits: Visits, arrives: Mask, notices: Notices) -> None:
    """Tell where many events share an instant, so that only the order of the rows parts them."""
    found = []
    leak = ""
    blocks = Values.of(visits.block).codes
    for role, noun in _ENDS.items():
        rows = np.flatnonzero(arrives & visits.knows(role))
        times = getattr(visits, role)
        rows = rows[np.lexsort((times[rows], blocks[rows]))]
        is_with_next = (np.diff(times[rows]) == 0) & (np.diff(blocks[rows]) == 0)
        instants = np.append(0, np.cumsum(~is_with_next))
        sizes = np.bincount(instants)[instants]
        count = (sizes >= _CROWD).sum()
        if sizes.max() >= _GREAT_CROWD or 10 * count > len(rows):
            found.append(f"{counted(count, noun)} (up to {sizes.max():,} at once)")
            steps = np.diff(visits.departure[rows])[is_with_next & (sizes[1:] >= _CROWD)]
            fewer, more = sorted([(steps > 0).sum(), (steps < 0).sum()])
            if role == "arrival" and more >= max(_GREAT_CROWD, 9 * fewer):
                leak = ", which follows their departures and so gives the future away"
    if found:
        notices.add(
            f"{' and '.join(found)} share an instant with others. They are replayed in the order "
            f"of the rows{leak}. That order can change the result; to draw it from the seed, set "
            "ties=drawn"
        )
