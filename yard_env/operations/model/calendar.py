"""A log's seconds, written as that log writes its times."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from math import isnan
from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Floats

EPOCH = datetime(1970, 1, 1)
HOUR = 3600.0
DAY = 24 * HOUR


class Calendar(NamedTuple):
    """With nothing set, seconds count from the log's `origin`, or stand for a mere order."""

    in_hours: bool = False
    undated: tuple[datetime, str] | None = None
    """For a log with no years or no dates: its first time, and a format for `strftime`."""
    changes: Sequence[float] = ()
    zones: Sequence[tzinfo] = ()
    """The log's offset from each of the `changes` on, as when summer time begins."""
    has_guessed_dates: bool = False
    """Whether its dates could as well start with their year, so that only their spans are sure."""

    def moment(self, origin: datetime, seconds: float) -> datetime:
        moment = origin + timedelta(seconds=seconds)
        if not self.zones:
            return moment
        return moment.astimezone(self.zones[max(bisect_right(self.changes, seconds) - 1, 0)])

    def midnights(self, origin: datetime | None, times: Floats) -> Floats:
        """Return the seconds at which each time's day begins, on the log's own clock."""
        origin = origin or (self.undated[0] if self.undated else EPOCH)
        zones = [origin.tzinfo, *self.zones]
        ahead = np.array(
            [zone.utcoffset(origin) or timedelta() if zone else timedelta() for zone in zones]
        )
        start = (origin.replace(tzinfo=None) - EPOCH).total_seconds()
        shifts = start + np.array([span.total_seconds() for span in ahead - ahead[0]])

        def shift_at(seconds: Floats) -> Floats:
            zone = np.maximum(np.searchsorted(self.changes, seconds, "right"), 1)
            return shifts[zone] if self.zones else shifts[:1]

        day = (times + shift_at(times)) // DAY * DAY
        return day - shift_at(day - shift_at(times))

    def text(self, origin: datetime | None, seconds: float) -> str:
        if isnan(seconds):
            return ""
        if origin is not None:
            return self.moment(origin, seconds).isoformat()
        if self.undated is not None:
            return self.moment(self.undated[0], seconds).strftime(self.undated[1])
        return f"{seconds / 3600:.6f}".rstrip("0").rstrip(".") if self.in_hours else ""
