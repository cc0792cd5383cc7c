"""Which columns hold each time of a container, where a table has several that might."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

from yard_env.errors import unsettled
from yard_env.files.columns.contents import Holds, rough_times
from yard_env.files.columns.headers import VESSELS_TOO
from yard_env.files.columns.meanings import Meanings, Source
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.names import subject_of
from yard_env.files.tables.stamp import time_of_day
from yard_env.files.tables.stand_ins import is_stand_in
from yard_env.files.tables.time_of_day import DAY
from yard_env.files.tables.times import half_of_day, time_cells

_DATE_ROLES = {"arrival": "arrival_date", "departure": "departure_date", "time": "date"}
_ROWS_COMPARED = 2000
_AM_PM = re.compile(r"(?i)a\.?m\.?[\W_]*p\.?m\.?|meridi[ae][mn]")


class TimeColumns:
    """A table's columns of times, with each date joined to its time of day."""

    def __init__(self, meanings: Meanings) -> None:
        self._meanings, self._header = meanings, meanings.header
        self._contents = meanings.contents
        self._rows = meanings.rows[:: len(meanings.rows) // _ROWS_COMPARED + 1]

    def joined(self, column: int) -> Source:
        """Return the column with its other half and its AM or PM, where it has those."""
        return self.with_am_pm(self._halves.get(column, Source(column)))

    def with_am_pm(self, source: Source) -> Source:
        return source._replace(am_pm=self._am_pm.get(source.column))

    def named(self, role: str) -> list[Source]:
        """The sources that bear the role's names and hold times, from the surest."""
        header, holds = self._header, self._contents.holds
        columns = header.candidates(role)
        if role not in header.mapped:
            columns = list(filter(self._may_hold_times, columns))
        if (mapped_date := _DATE_ROLES.get(role)) in header.mapped:
            day = header.require(mapped_date)
            clocks = [at for at in columns if at != day and self.is_clock(at)]
            if clocks or role not in header.mapped:
                return [self.with_am_pm(Source(clocks[0], day)) if clocks else self.joined(day)]
        sources = list(dict.fromkeys(map(self.joined, columns)))
        # A time of day whose own subject has no date may share the role's, or the row's.
        for clock in [one for one in sources if one.date is None and self.is_clock(one.column)]:
            others = (*(one.column for one in sources if one.date is None), *self._of_any_subject)
            date = next((at for at in others if holds(at) is Holds.DATES), None)
            if date is not None and holds(clock.column) is Holds.CLOCKS:
                sources[sources.index(clock)] = clock._replace(date=date)
                sources = [one for one in sources if one != Source(date)]
        return sources

    def settle(self, role: str, strict: bool = True) -> None:
        """Give the role its sources. If two disagree, that is an error, unless `strict` is off."""
        meanings = self._meanings
        sources = self.named(role)
        if strict:
            sources = self._without_rivals(role, sources)
        if sources:
            meanings.roles[role] = sources
        meanings.pass_over(self._header.candidates(role), "it holds no times")

    def unused(self) -> list[Source]:
        """The times that play no role."""
        meanings, contents = self._meanings, self._contents
        # In a log of plain hours, any column of numbers may be the missing departure.
        in_hours = "departure" not in meanings.roles and any(
            source.date is None and self._is_number(source.column)
            for source in meanings.roles.get("arrival", ())
        )
        columns = [at for at in meanings.unused() if contents.is_dated(at)]
        columns += [at for at in meanings.nameless() if in_hours and self._is_number(at)]
        return list(dict.fromkeys(map(self.joined, columns)))

    def share_later(self, source: Source, other: Source) -> float:
        """Of the rows that have both times, those whose `source` is not the earlier."""
        times = rough_times([*self._cells(source), *self._cells(other)])
        pairs = zip(times, times[len(self._rows) :], strict=False)
        later = [one >= two for one, two in pairs if one is not None and two is not None]
        return sum(later) / len(later) if later else 1.0

    def are_one_time(self, source: Source, other: Source) -> bool:
        """Return whether two sources always agree to the minute, or to the day if one has dates."""
        has_dates = Holds.DATES in (self._contents.holds(one.column) for one in (source, other))
        unit = DAY if has_dates else 60
        pairs = zip(*(rough_times(self._cells(one)) for one in (source, other)), strict=True)
        agree = [a // unit == b // unit for a, b in pairs if a is not None and b is not None]
        return bool(agree) and all(agree)

    @cached_property
    def _am_pm(self) -> dict[int, int]:
        """Map a time's column to that of its AM or PM: one of its subject, or the next."""
        titles, contents = self._header.row.cells, self._contents
        markers = [at for at in range(len(titles)) if contents.share(at, half_of_day) > 0.9]
        found = {}
        for marker in markers:
            subject = subject_of(_AM_PM.sub(" ", titles[marker]))[0]
            timed = [
                at
                for at in range(len(titles))
                if contents.holds(at) in (Holds.CLOCKS, Holds.MOMENTS) or at in self._clocks
            ]
            same = [at for at in timed if subject and subject_of(titles[at])[0] == subject]
            for column in (
                same or [at for at in timed if abs(at - marker) == 1 and at not in found][:1]
            ):
                found[column] = marker
        return found

    @property
    def _clocks(self) -> set[int]:
        return {source.column for source in self._halves.values()}

    @cached_property
    def _halves(self) -> dict[int, Source]:
        """A date's time of day has the same subject in its header, or stands just after it."""
        titles, holds = self._header.row.cells, self._contents.holds
        subjects = [subject_of(title) for title in titles]
        halves: dict[int, Source] = {}
        for date in (at for at in range(len(titles)) if holds(at) is Holds.DATES):
            near = sorted(range(len(titles)), key=lambda at: abs(at - date - 0.6))
            same = [at for at in near if subjects[at][0] == subjects[date][0] and subjects[at][1]]
            beside = [
                at
                for at in near[:1]
                if subjects[at] == ("", True)
                or (holds(at) is Holds.CLOCKS and at in self._meanings.nameless())
            ]
            for clock in (*same, *beside):
                if clock != date and not {clock, date} & halves.keys() and self.is_clock(clock):
                    halves[clock] = halves[date] = Source(clock, date)
        return halves

    @cached_property
    def _of_any_subject(self) -> list[int]:
        titles = self._header.row.cells
        return [at for at, title in enumerate(titles) if subject_of(title) == ("", True)]

    def _is_number(self, column: int) -> bool:
        return self._contents.holds(column) is Holds.NUMBERS

    def is_clock(self, column: int) -> bool:
        return self._contents.share(column, time_of_day) > 0.5

    def _may_hold_times(self, column: int) -> bool:
        """Unreadable times count, so that they are reported. `Yes`, or a weight, does not."""
        contents = self._contents
        if column in self._meanings.used() - self._meanings.used(["time", "date", "expected"]):
            return False
        if contents.holds(column) is Holds.TEXT:
            return contents.share(column, lambda cell: is_stand_in(cell) or _has_digits(cell)) > 0.5
        if self._is_number(column) and column not in self._halves:
            ends = (*self._header.candidates("arrival"), *self._header.candidates("time"))
            only_zeros = contents.share(column, is_stand_in) == 1
            return only_zeros or not any(map(contents.is_dated, ends))
        return True

    def _cells(self, source: Source) -> list[str]:
        return ["" if is_stand_in(cell) else cell for cell in time_cells(self._rows, *source)]

    def _without_rivals(self, role: str, sources: Sequence[Source]) -> list[Source]:
        """Sources that never disagree fill each other's gaps, as `Gate Out` and `Loaded` do."""
        meanings, cells = self._meanings, {source: self._cells(source) for source in sources}
        kept = [source for source in sources if any(cells[source])] or list(sources[:1])
        for first, second in combinations(list(kept), 2):
            pairs = zip(cells[first], cells[second], strict=True)
            clash = next((at for at, (a, b) in enumerate(pairs) if a and b and a != b), None)
            if clash is None or first not in kept or second not in kept:
                continue
            for loser, winner in ((first, second), (second, first)):
                if reason := self._why_worse(role, loser, winner):
                    meanings.pass_over(loser.columns, reason)
                    kept.remove(loser)
                    break
            else:
                shown = " and ".join(
                    f"{meanings.shown(one)} ({cells[one][clash]})" for one in (first, second)
                )
                raise unsettled(
                    f"{self._rows[clash].place}: both {shown} could be the {role}; choose one "
                    f"with columns={role}:NAME",
                    *({"columns": f"{role}:{meanings.title(one.columns[0])}"} for one in kept),
                )
        return kept

    def _why_worse(self, role: str, source: Source, rival: Source) -> str | None:
        holds, better = self._contents.holds, quoted(self._meanings.title(rival.columns[0]))
        if holds(source.column) is Holds.DATES and holds(rival.column) is not Holds.DATES:
            return f"it has no time of day, and {better} has"
        if role == "time":  # The ranks of its names are sure: a move counts when it is complete.
            order = self._header.candidates(role)
            is_looser = min(map(order.index, {*source.columns} & {*order})) > min(
                map(order.index, {*rival.columns} & {*order})
            )
            return f"{better} is the time of the event" if is_looser else None
        if self._may_be_a_vessels(source) and not self._may_be_a_vessels(rival):
            is_shared = len(set(self._cells(source))) < 0.6 * len(set(self._cells(rival)))
            if is_shared or self._has_two_pairs:
                return f"it seems to be the vessel's time, and {better} the container's"
        return None

    def _may_be_a_vessels(self, source: Source) -> bool:
        return VESSELS_TOO.knows(self._meanings.title(source.columns[0]))

    @cached_property
    def _has_two_pairs(self) -> bool:
        """Such as `Arrival` and `Departure` beside `Discharge Time` and `Gate Out`."""
        return all(
            len({VESSELS_TOO.knows(self._meanings.title(at)) for at in columns}) == 2
            for columns in map(self._header.candidates, ("arrival", "departure"))
        )


def _has_digits(cell: str) -> bool:
    return sum(map(str.isdigit, cell)) >= 3 and not cell.isalnum()
