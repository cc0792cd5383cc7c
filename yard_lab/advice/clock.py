"""The times of single requests, as seconds, and back again in the form that the yard uses."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from math import isnan
from typing import Annotated, Literal, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from msgspec import Meta

from yard_env.core.errors import InputError, quoted
from yard_env.core.reading import DateOrder
from yard_env.operations.model.calendar import EPOCH, HOUR, Calendar
from yard_io.notices import Notices
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import SMALLEST_SERIAL

Form = Literal["hours", "local", "zoned"]
Offset = Annotated[float, Meta(gt=-86_400, lt=86_400)]
Options = TypeVar("Options", bound=TableOptions)

_ISO = re.compile(r"(19[7-9]\d|2[01]\d\d)-\d\d-\d\d([T ]\d\d:\d\d.*)?", re.ASCII)
_HOURS = re.compile(r"-?\d{1,6}(\.\d+)?(e-\d+)?", re.ASCII)
_OFFSET = re.compile(r"(?:UTC)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.ASCII | re.IGNORECASE)
_SAME_HOUR_SECONDS = 1800.0
"""As the clocks go back, a time that lies more before the last event is of the second hour."""
_WORDS = {"hours": "plain hours", "local": "dates with no offset", "zoned": "dates with an offset"}


@dataclass
class RequestClock:
    """The first time that it reads settles whether times are plain hours or dates.

    Dates count seconds on the yard's own clock until an offset or a zone is known, and from then on
    in UTC, plus a `shift` that joins the two.
    """

    form: Form | None = None
    offset: Offset = 0.0
    """From UTC, in seconds, of the last event's time that had one."""
    dates: DateOrder | None = None
    zone: str | None = None
    shift: Offset = 0.0
    local_offset: Offset | None = None
    """That of this computer, once its own time has stood for an event's."""

    def __post_init__(self) -> None:
        if self.zone is not None:
            zone_named(self.zone)  # It refuses a damaged one.

    def set_zone(self, name: str, last: float | None) -> None:
        """Read times with no offset in this zone from now on. `last` is the last event's time."""
        if self.form == "hours":
            raise InputError("zone= does not apply, since this state counts in plain hours")
        zone = zone_named(name)
        self.zone = getattr(zone, "key", name)
        if self.form == "local":
            then = EPOCH + timedelta(seconds=last) if last is not None else datetime.now()
            self._take_offsets(_seconds_ahead(then.replace(tzinfo=zone)))

    def now(self) -> float:
        if self.form == "hours":
            raise InputError("this block counts in plain hours, so give at=")
        moment = datetime.now(UTC).astimezone().replace(microsecond=0)
        if self.form == "zoned" or self.zone:
            self.form = "zoned"
            return moment.timestamp() + self.shift
        self.local_offset = _seconds_ahead(moment)
        return self.read("at", moment.replace(tzinfo=None))

    def read(self, name: str, value: object, last: float | None = None, late: float = 0.0) -> float:
        """Return the seconds of a `datetime`, a number of hours, or text. `name` is for errors.

        The `last` event's time tells whether a year of two digits is first. With how `late` an
        event may be, it also tells which hour is meant as the clocks go back.
        """
        moment = (
            value if isinstance(value, datetime) else self._parsed(name, str(value).strip(), last)
        )
        if not isinstance(moment, datetime):
            self._settle(name, "hours")
            return moment
        if moment.tzinfo is None and self.zone:
            moment = self._in_zone(moment, last if name == "at" else None, late)
        if moment.tzinfo is None:
            # Among times with an offset, one without is on the yard's clock.
            self._settle(name, "zoned" if self.form == "zoned" else "local")
            return (moment - EPOCH).total_seconds() - self.offset + self.shift
        ahead = _seconds_ahead(moment)
        if self.form == "local":
            self._take_offsets(ahead)
        if name == "at" or self.form is None:
            self.offset = ahead
        self._settle(name, "zoned")
        return (moment.replace(tzinfo=None) - EPOCH).total_seconds() - ahead + self.shift

    def _in_zone(self, moment: datetime, last: float | None, late: float) -> datetime:
        first = moment.replace(tzinfo=zone_named(self.zone or ""), fold=0)
        second = first.replace(fold=1)
        behind = 0.0 if last is None else last - self.shift - first.timestamp()
        is_twice = second.timestamp() > first.timestamp()
        return second if is_twice and behind > min(late, _SAME_HOUR_SECONDS) else first

    def _take_offsets(self, ahead: float) -> None:
        """Go over to times with an offset. The earlier ones had this one, or the computer's."""
        self.shift = ahead if self.local_offset is None else self.local_offset
        self.form = "zoned"
        self.offset = ahead

    def reading_dates(self, options: Options, last: float | None) -> Options:
        """Return the options for reading times that must fit this clock and its `last` event."""
        if last is None or self.form == "hours":
            return replace(options, needs_true_dates=True)
        last_event = EPOCH + timedelta(seconds=last - self.shift + self.offset)
        return replace(options, needs_true_dates=True, last_event=last_event)

    def text(self, seconds: float) -> str:
        if self.form == "hours" or isnan(seconds):
            return Calendar(in_hours=True).text(None, seconds)
        if self.zone:
            moment = EPOCH.replace(tzinfo=UTC) + timedelta(seconds=seconds - self.shift)
            return moment.astimezone(zone_named(self.zone)).isoformat()
        moment = EPOCH + timedelta(seconds=seconds - self.shift + self.offset)
        zone = timezone(timedelta(seconds=self.offset)) if self.form == "zoned" else None
        return moment.replace(tzinfo=zone).isoformat()

    def _settle(self, name: str, form: Form) -> None:
        if form == "hours" and self.zone:
            raise InputError(f"{name} is in plain hours, but a state with zone= takes dates")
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
        from yard_io.columns.visits import Visits
        from yard_io.logs.timeline import Timeline

        visit = Visits.blank(1)
        visit.place[0] = name
        visit.cells["arrival"] = text
        options = self.reading_dates(TableOptions(dates=self.dates), last)
        timeline = Timeline(visit, Visits.blank(0), options, Notices())
        if timeline.origin is None or not 1970 < timeline.origin.year < 2200:
            raise InputError(
                f"{name} must be a date with its time, such as 2027-03-01T14:30, not {quoted(text)}"
            )
        return timeline.origin


def _seconds_ahead(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


@cache
def zone_named(name: str) -> tzinfo:
    """Return a zone such as Europe/Berlin or +08:00. Raises `InputError` for an unknown one."""
    if offset := _OFFSET.fullmatch(name):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-span if offset[1] == "-" else span)
    try:
        return ZoneInfo(name)
    except (ValueError, LookupError, OSError):
        known = {zone.casefold(): zone for zone in available_timezones()}
    if name.casefold() not in known:
        raise InputError(
            f"zone must be a name like Europe/Berlin, or an offset like +08:00, not {quoted(name)}"
        )
    return ZoneInfo(known[name.casefold()])
