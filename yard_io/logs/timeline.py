"""All times of a log and its inventory, read in one way, as seconds from the first."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import chain, repeat
from math import nan
from statistics import median_low

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import counted, quoted
from yard_env.operations.model.calendar import DAY, HOUR, Calendar
from yard_env.operations.model.facts import TIMES
from yard_io.columns.visits import Objects, Visits, converted
from yard_io.notices import Notices
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import SMALLEST_SERIAL, number
from yard_io.tables.stamp import NO_YEAR, time_of_day
from yard_io.tables.times import Moments, TimeColumn, is_stand_in, stand_ins

_EVENT_TIMES = "arrival", "departure", "time"
_FEWEST_TO_DOUBT = 10
_FAR = 366 * DAY
"""A time that lies so far from the rest of a log is no time of its own."""
_HALF_OF_THE_DAY = re.compile(r"(?i)[ap]\.? ?m\b|午|오[전후]")


class Timeline:
    """A cell that stands for "not yet" has no seconds.

    Its arrays have an entry for each cell that has, and a last one for all others.
    """

    def __init__(
        self, log: Visits, standing: Visits, options: TableOptions, notices: Notices
    ) -> None:
        self._files = standing, log
        columns = [visits.cells[role] for visits in self._files for role in (*TIMES, "time")]
        cells = list(dict.fromkeys(chain(*(column[column != ""] for column in columns))))
        self.origin: datetime | None = None
        self.calendar = Calendar()
        self.unreadable: dict[str, str] = {}
        self._moments: Moments | None = None
        if not self._read_hours(cells, options.decimal or "point", notices):
            self._read_dates(cells, options, notices)
        del self._files
        events = [self._codes(log.cells[role]) for role in _EVENT_TIMES]
        self._periods = _periods(self._seconds[events[0]], self._seconds[events[1]])
        if self._moments:
            self._count_from_the_first()
            timed = np.setdiff1d(np.concatenate(events), -1)
            self._doubt_twelve_hours(self._moments, timed, notices)
            self._follow_zones(self._moments, timed if len(log) else np.arange(len(self._cells)))

    def seconds(self, cells: Objects) -> Floats:
        return self._seconds[self._codes(cells)]

    def side(self, seconds: Floats) -> Ints:
        """Return -1 for a time far before the log, 1 far after it or in a long pause, else 0."""
        is_far = np.full(len(seconds), bool(self._periods))
        for first, last in self._periods:
            is_far &= (seconds < first - _FAR) | (seconds > last + _FAR)
        return is_far * np.where(seconds < min(self._periods, default=(0, 0))[0], -1, 1)

    def is_date_alone(self, cells: Objects) -> Mask:
        return self._flags(self._is_date_alone, cells)

    def is_midnight(self, cells: Objects) -> Mask:
        return self._flags(self._is_midnight, cells)

    def _flags(self, flags: Mask, cells: Objects) -> Mask:
        return flags[self._codes(cells)] if flags.any() else np.zeros(len(cells), bool)

    def texts(self, cells: Objects) -> Objects:
        """Return the cells in a form that reads the same under any setting."""

        def text(cell: str) -> str:
            if self.origin is None or self._moments is None or cell not in self._index:
                return cell
            moment = self._moments.moment(code := self._index[cell])
            return (moment.date() if self._is_date_alone[code] else moment).isoformat()

        return converted(cells, text)

    def blame_unreadable(self, visits: Visits, cells: Objects) -> Mask:
        """Blame the visits whose cell among these cannot be read, and return which those are."""
        rows = np.zeros(len(cells), bool)
        if self.unreadable:
            rows = converted(cells, self.unreadable.__contains__, bool)
            visits.blame(rows, lambda row: self.unreadable[cells[row]])
        return rows

    def stamp(self, visits: Visits, notices: Notices) -> None:
        """Give the visits their seconds, and tell of the stand-ins among their cells."""
        for role in TIMES:
            cells = visits.cells[role]
            seconds = self.seconds(cells)
            # What an inventory holds may well have come years ago.
            is_far = (self.side(seconds) != 0) & ~(visits.is_standing & (role == "arrival"))
            if role == "departure" and self.calendar.in_hours:
                is_far |= (seconds <= 0) & (seconds < visits.arrival)
            setattr(visits, role, np.where(is_far, nan, seconds))
            is_void = (cells != "") & ~visits.knows(role) & ~self.blame_unreadable(visits, cells)
            if is_void.any():
                notices.add(_stand_in_notice(role, Counter(cells[is_void])))

    def _codes(self, cells: Objects) -> Ints:
        codes = np.full(len(cells), -1)
        is_filled = cells != ""
        codes[is_filled] = list(map(self._index.get, cells[is_filled], repeat(-1)))
        return codes

    def _keep(
        self, cells: Sequence[str], seconds: Floats, is_date_alone: Mask, is_midnight: Mask
    ) -> None:
        self._cells = cells
        self._index = dict(zip(cells, range(len(cells)), strict=True))
        self._seconds = np.append(seconds, nan)
        self._is_date_alone = np.append(is_date_alone, False)
        self._is_midnight = np.append(is_midnight, False)

    def _read_hours(self, cells: Sequence[str], decimal: str, notices: Notices) -> bool:
        """Read the cells as hours, if most are numbers that are too small to be dates."""
        some = cells[:: len(cells) // 200 + 1]
        real = [cell for cell in some if not is_stand_in(cell)]
        sample = [number(cell, decimal) for cell in real or some]
        values = [float(value) for value in sample if value is not None]
        if 2 * len(values) <= len(sample) or median_low(values) >= SMALLEST_SERIAL:
            return False
        hours = {
            cell: float(value) for cell in cells if (value := number(cell, decimal)) is not None
        }
        self.unreadable = {
            cell: f"{quoted(cell)} is not a number of hours, as the other times are"
            for cell in cells
            if cell not in hours and not is_stand_in(cell)
        }
        never = np.zeros(len(hours), bool)
        self._keep(list(hours), HOUR * np.array([*hours.values()]), never, never)
        self.calendar = Calendar(in_hours=True)
        notices.add("the times are plain numbers, so we read them as hours")
        return True

    def _read_dates(self, cells: Sequence[str], options: TableOptions, notices: Notices) -> None:
        not_yet = stand_ins(cells)
        real = [cell for cell in cells if cell not in not_yet]
        is_undated = all(":" in cell and time_of_day(cell) for cell in real[:20])
        if is_undated:  # Then 00:00 is a time like any other.
            real += [cell for cell in not_yet if ":" in cell and time_of_day(cell)]
        column = TimeColumn(real, self._place_of, options, notices, is_log=True)
        times = column.settled()
        self.unreadable = column.unreadable
        first = times.instants.argmin() if column.cells else slice(0)
        seconds = (times.instants - times.instants[first]) / np.timedelta64(1, "s")
        is_midnight = times.wall == times.wall.astype("M8[D]")
        self._keep(column.cells, seconds, column.is_date_alone, is_midnight)
        if not column.cells:
            return
        self._moments = times
        self.origin = times.moment(first)
        self.calendar = Calendar(has_guessed_dates=column.is_guessed)
        if self.origin.year == NO_YEAR:
            form = "%H:%M:%S" if is_undated else "%d %b %H:%M:%S"
            self.calendar = Calendar(undated=(self.origin, form))
            self.origin = None

    def _place_of(self, cell: str) -> str:
        places = (
            visits.place[visits.cells[role] == cell]
            for visits in self._files
            for role in (*TIMES, "time")
        )
        return str(next(chain(*places)))

    def _count_from_the_first(self) -> None:
        # The origin must not be a stand-in.
        if self.origin is None or not self._periods or self._periods[0][0] <= _FAR:
            return
        shift = self._seconds[self._seconds >= self._periods[0][0] - _FAR].min()
        self.origin += timedelta(seconds=shift)
        self._seconds -= shift
        self._periods = [(first - shift, last - shift) for first, last in self._periods]

    def _doubt_twelve_hours(self, times: Moments, codes: Ints, notices: Notices) -> None:
        """Notice a log in which every time has an hour from 1 to 12, and many fall in the night."""
        codes = codes[~self._is_midnight[codes]]
        hours = times.wall[codes].astype("M8[h]").astype(int) % 24
        may_be_lost = len(hours) >= _FEWEST_TO_DOUBT and ((hours >= 1) & (hours <= 12)).all()
        halves = (_HALF_OF_THE_DAY.search(self._cells[code]) for code in codes)
        if may_be_lost and (hours <= 5).mean() >= 0.1 and not any(halves):
            notices.add(
                "all of the log's times lie between 01:00 and 12:59, so AM and PM may have been "
                "lost. If so, the order within a day is wrong; export the log with a 24-hour clock"
            )

    def _follow_zones(self, times: Moments, codes: Ints) -> None:
        if np.isnat(times.offset[0]) or not len(codes):
            return
        codes = codes[np.argsort(self._seconds[codes], kind="stable")]
        firsts = codes[np.append(True, np.diff(times.offset[codes]).astype(bool))]
        zones = tuple(filter(None, (times.moment(code).tzinfo for code in firsts)))
        self.calendar = self.calendar._replace(
            changes=tuple(self._seconds[firsts].tolist()), zones=zones
        )


def _periods(arrivals: Floats, departures: Floats) -> list[tuple[float, float]]:
    """Return the stretches in which containers come and go, or else the busiest."""
    ends = [np.unique(times[~np.isnan(times)]) for times in (arrivals, departures)]
    times = np.union1d(*ends)
    parts = np.split(times, np.flatnonzero(np.diff(times) > _FAR) + 1) if len(times) else []

    def counts(part: Floats) -> list[int]:
        """Return its times less one, those of arrivals, and those of departures."""
        return [len(part) - 1, *(((end >= part[0]) & (end <= part[-1])).sum() for end in ends)]

    busiest = sorted(parts, key=lambda part: counts(part)[:2], reverse=True)[:1]
    alive = [part for part in parts if all(counts(part))] or busiest
    return [(part[0], part[-1]) for part in alive]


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


def or_else(seconds: Floats, otherwise: float = np.inf) -> Floats:
    """Return times as keys for sorting, though some may be NaN."""
    return np.where(np.isnan(seconds), otherwise, seconds)
