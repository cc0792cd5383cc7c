"""All times of a log and its inventory, read in one way, as seconds from the first."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import groupby
from math import inf, nan
from statistics import median_low

import numpy as np

from yard_env.core.errors import counted, quoted
from yard_env.operations.model.calendar import DAY, HOUR, Calendar
from yard_env.operations.model.facts import TIMES
from yard_io.logs.visits import Visit
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import SMALLEST_SERIAL, number
from yard_io.tables.stamp import NO_YEAR, time_of_day
from yard_io.tables.times import TimeColumn, Times, is_stand_in, stand_ins

_EVENT_TIMES = "arrival", "departure", "time"
_FEWEST_TO_DOUBT = 10
_FAR = 366 * DAY
"""A time that lies so far from the rest of a log is no time of its own."""


class Timeline:
    """A cell that stands for "not yet" has no seconds."""

    def __init__(
        self,
        log: Sequence[Visit],
        standing: Sequence[Visit],
        options: TableOptions,
        notices: list[str],
    ) -> None:
        places: dict[str, str] = {}
        for visit in (*standing, *log):
            for cell in visit.cells.values():
                places.setdefault(cell, visit.place)
        self.origin: datetime | None = None
        self.calendar = Calendar()
        self.dates_alone: set[str] = set()
        self._times: Times = {}
        self._unreadable: dict[str, str] = {}
        self._seconds = self._as_hours(places, options.decimal or "point")
        if self._seconds:
            self.calendar = Calendar(in_hours=True)
            notices.append("the times are plain numbers, so we read them as hours")
        elif places:
            self._read_dates(places, options, notices)
        self._periods = _periods(*(self._distinct(log, role) for role in ("arrival", "departure")))
        self._count_from_the_first()
        notices += self._twelve_hour_notice(log)
        if self._times and next(iter(self._times.values())).tzinfo:
            self._follow_zones(log or standing)

    def seconds(self, cell: str | None) -> float:
        return self._seconds.get(cell or "", nan)

    def side(self, cell: str | None) -> int:
        """Return -1 for a time far before the log, 1 far after it or in a long pause, else 0."""
        seconds = self.seconds(cell)
        for first, last in self._periods:
            if not (seconds < first - _FAR or seconds > last + _FAR):
                return 0
        return 0 if not self._periods else -1 if seconds < self._periods[0][0] else 1

    def is_unreadable(self, cell: str) -> bool:
        return cell in self._unreadable

    def is_midnight(self, cell: str) -> bool:
        return cell in self._times and self._times[cell].time() == time()

    def text(self, cell: str) -> str:
        """Return the cell in a form that reads the same under any setting."""
        if self.origin is None or cell not in self._times:
            return cell
        moment = self._times[cell]
        return (moment.date() if cell in self.dates_alone else moment).isoformat()

    def stamp(self, visits: Sequence[Visit]) -> list[str]:
        """Give the visits their seconds. Returns notices of the stand-ins that it met."""
        found: dict[str, Counter[str]] = {role: Counter() for role in TIMES}
        for visit in visits:
            for role, cell in visit.cells.items():
                seconds = self._seconds.get(cell)
                if cell in self._unreadable:
                    visit.blame(self._unreadable[cell])
                elif role not in found:
                    continue
                # What an inventory holds may well have come years ago.
                elif seconds is None or (self.side(cell) and (role != "arrival" or not visit.spot)):
                    found[role][cell] += 1
                else:
                    setattr(visit, role, seconds)
            if self.calendar.in_hours and visit.departure <= 0 and visit.departure < visit.arrival:
                visit.departure = nan
                found["departure"][visit.cells["departure"]] += 1
        return [_stand_in_notice(role, cells) for role, cells in found.items() if cells]

    def _as_hours(self, places: dict[str, str], decimal: str) -> dict[str, float]:
        """Read the cells as hours, if most are numbers that are too small to be dates."""
        real = [cell for cell in places if not is_stand_in(cell)] or list(places)
        sample = [number(cell, decimal) for cell in real[:: len(real) // 200 + 1]]
        values = [float(value) for value in sample if value is not None]
        if 2 * len(values) <= len(sample) or median_low(values) >= SMALLEST_SERIAL:
            return {}
        hours = {cell: number(cell, decimal) for cell in places}
        self._unreadable = {
            cell: f"{quoted(cell)} is not a number of hours, as the other times are"
            for cell in real
            if hours[cell] is None
        }
        return {cell: float(value) * HOUR for cell, value in hours.items() if value is not None}

    def _read_dates(
        self, places: dict[str, str], options: TableOptions, notices: list[str]
    ) -> None:
        not_yet = stand_ins(places)
        real = {cell: place for cell, place in places.items() if cell not in not_yet}
        is_undated = all(":" in cell and time_of_day(cell) for cell in list(real)[:20])
        if is_undated:  # Then 00:00 is a time like any other.
            real |= {cell: places[cell] for cell in not_yet if ":" in cell and time_of_day(cell)}
        column = TimeColumn(real, options, notices, is_log=True)
        self._times = column.settled(lambda times: times)
        self._unreadable = column.unreadable
        self.dates_alone = column.dates_alone()
        if self._times:
            self.origin = first = min(self._times.values())
            self._seconds = {
                cell: (time - first).total_seconds() for cell, time in self._times.items()
            }
            if first.year == NO_YEAR:
                self.origin = None
                form = "%H:%M:%S" if is_undated else "%d %b %H:%M:%S"
                self.calendar = Calendar(undated=(first, form))

    def _twelve_hour_notice(self, log: Sequence[Visit]) -> list[str]:
        """Notice a log in which every time has an hour from 1 to 12, and many fall in the night."""
        hours = []
        for cell in {visit.cells.get(role, "") for visit in log for role in _EVENT_TIMES}:
            if cell in self._times and not self.is_midnight(cell):
                hours.append(self._times[cell].hour)
                if not 1 <= hours[-1] <= 12 or re.search(r"(?i)[ap]\.? ?m\b|午|오[전후]", cell):
                    return []
        if len(hours) < _FEWEST_TO_DOUBT or 10 * sum(hour <= 5 for hour in hours) < len(hours):
            return []
        return [
            "all of the log's times lie between 01:00 and 12:59, so AM and PM may have been "
            "lost. If so, the order within a day is wrong; export the log with a 24-hour clock"
        ]

    def _distinct(self, visits: Sequence[Visit], role: str) -> set[float]:
        cells = {visit.cells.get(role) for visit in visits}
        return {self._seconds[cell] for cell in cells if cell in self._seconds}

    def _count_from_the_first(self) -> None:
        # The origin must not be a stand-in.
        if self.origin is None or not self._periods or self._periods[0][0] <= _FAR:
            return
        shift = min(time for time in self._seconds.values() if time >= self._periods[0][0] - _FAR)
        self.origin += timedelta(seconds=shift)
        self._seconds = {cell: time - shift for cell, time in self._seconds.items()}
        self._periods = [(first - shift, last - shift) for first, last in self._periods]

    def _follow_zones(self, visits: Sequence[Visit]) -> None:
        cells = {
            visit.cells[role]
            for visit in visits
            for role in _EVENT_TIMES
            if visit.cells.get(role) in self._times
        }
        ordered = sorted(cells, key=lambda cell: (self._seconds[cell], cell))
        runs = [
            (self._seconds[next(run)], zone)
            for zone, run in groupby(ordered, lambda cell: self._times[cell].tzinfo)
            if zone is not None
        ]
        changes = tuple(start for start, _ in runs)
        zones = tuple(zone for _, zone in runs)
        self.calendar = self.calendar._replace(changes=changes, zones=zones)


def _periods(arrivals: set[float], departures: set[float]) -> list[tuple[float, float]]:
    """Return the stretches in which containers come and go, or come at many times."""
    times = np.array(sorted(arrivals | departures))
    parts = np.split(times, np.flatnonzero(np.diff(times) > _FAR) + 1) if len(times) else []
    counts = [
        (len(arrivals.intersection(part)), len(departures.intersection(part)), len(part))
        for part in (part.tolist() for part in parts)
    ]
    alive = [bool(came and left and both > 1) for came, left, both in counts]
    if parts and not any(alive):
        best = max(counts, key=lambda count: (count[2], count[0]))
        alive[counts.index(best)] = True
    return [(part[0], part[-1]) for part, is_alive in zip(parts, alive, strict=True) if is_alive]


def _stand_in_notice(role: str, cells: Counter[str]) -> str:
    meaning = {
        "arrival": "came before the log began, or have not come yet",
        "departure": "stay",
    }.get(role, "are taken to have none")
    return (
        f"{role} times like {quoted(cells.most_common(1)[0][0])} lie far outside the log or stand "
        f'for "not yet", so the containers that have them {meaning} '
        f"({counted(cells.total(), 'container')})"
    )


def or_else(seconds: float, otherwise: float = inf) -> float:
    """Return a time as a key for sorting, though it may be NaN."""
    return otherwise if seconds != seconds else seconds
