"""The times of single requests, as seconds, and back again in the form that the yard uses."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from math import isnan
from typing import Literal, TypeVar

from yard_env.errors import InputError
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.numbers import SMALLEST_SERIAL
from yard_env.files.tables.options import DateOrder, TableOptions
from yard_env.operations.calendar import EPOCH, Calendar
from yard_env.operations.flow import HOUR

Form = Literal["hours", "local", "zoned"]

Options = TypeVar("Options", bound=TableOptions)

_ISO = re.compile(r"(19[7-9]\d|2[01]\d\d)-\d\d-\d\d([T ]\d\d:\d\d.*)?", re.ASCII)
_HOURS = re.compile(r"-?\d{1,6}(\.\d+)?(e-\d+)?", re.ASCII)
_WORDS = {"hours": "plain hours", "local": "dates with no offset", "zoned": "dates with an offset"}


@dataclass
class RequestClock:
    """The first time that it reads settles the form of all others."""

    form: Form | None = None
    offset: float = 0.0
    """From UTC, in seconds, of the last time that had one."""
    dates: DateOrder | None = None

    def __post_init__(self) -> None:
        timezone(timedelta(seconds=self.offset))  # It refuses a damaged offset.

    def now(self) -> float:
        if self.form == "hours":
            raise InputError("this block counts in plain hours, so give at=")
        moment = datetime.now(UTC).astimezone().replace(microsecond=0)
        if self.form == "zoned":
            return moment.timestamp()
        return self.read("at", moment.replace(tzinfo=None))

    def read(self, name: str, value: object, last: float | None = None) -> float:
        """Return the seconds of a `datetime`, a number of hours, or text.

        `name` is for errors. The `last` event's time tells whether a year of two digits is first.
        """
        moment = (
            value if isinstance(value, datetime) else self._parsed(name, str(value).strip(), last)
        )
        if not isinstance(moment, datetime):
            self._settle(name, "hours")
            return moment
        offset = moment.utcoffset()
        # Among times with an offset, one without is on the yard's clock.
        if offset is not None or self.form != "zoned":
            self._settle(name, "local" if offset is None else "zoned")
        if offset is not None and name == "at":
            self.offset = offset.total_seconds()
        ahead = self.offset if offset is None else offset.total_seconds()
        return (moment.replace(tzinfo=None) - EPOCH).total_seconds() - ahead

    def reading_dates(self, options: Options, last: float | None) -> Options:
        """Return the options for reading times that must fit this clock and its `last` event."""
        if last is None or self.form == "hours":
            return replace(options, needs_true_dates=True)
        last_event = EPOCH + timedelta(seconds=last + self.offset)
        return replace(options, needs_true_dates=True, last_event=last_event)

    def text(self, seconds: float) -> str:
        if self.form == "hours" or isnan(seconds):
            return Calendar(in_hours=True).text(None, seconds)
        moment = EPOCH + timedelta(seconds=seconds + self.offset)
        zone = timezone(timedelta(seconds=self.offset)) if self.form == "zoned" else None
        return moment.replace(tzinfo=zone).isoformat()

    def _settle(self, name: str, form: Form) -> None:
        if self.form not in (None, form):
            raise InputError(
                f"{name} is written in another way than this block's times: those are "
                f"{_WORDS[self.form]}, not {_WORDS[form]}"
            )
        self.form = form

    def _parsed(self, name: str, text: str, last: float | None) -> datetime | float:
        if _ISO.fullmatch(text):
            try:
                return datetime.fromisoformat(text)
            except ValueError:
                pass  # Such as 24:00, which a log may have too.
        if _HOURS.fullmatch(text) and (self.form == "hours" or abs(float(text)) < SMALLEST_SERIAL):
            return float(text) * HOUR
        # Only now, since most requests have an ISO time, and a command then starts sooner.
        from yard_env.files.logs.timeline import Timeline
        from yard_env.files.logs.visits import Visit

        visit = Visit(place=name, name="", cells={"arrival": text})
        timeline = Timeline(
            [visit], [], self.reading_dates(TableOptions(dates=self.dates), last), []
        )
        if timeline.origin is None or not 1970 < timeline.origin.year < 2200:
            raise InputError(
                f"{name} must be a date with its time, such as 2027-03-01T14:30, not {quoted(text)}"
            )
        return timeline.origin
