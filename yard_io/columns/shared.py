"""The roles that logs and inventories share: the container, its length, its block and its times."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

from yard_env.core.errors import InputError, counted, quoted, some, unsettled
from yard_env.operations.model.facts import LABELS
from yard_io.columns.cells import feet, is_a_type, is_plainly_a_length, nominal_feet, unmodelled
from yard_io.columns.meanings import Holds, Meanings, Source, rough_times
from yard_io.columns.vocabulary import (
    EITHER,
    VAGUE_NAMES,
    VESSELS_TOO,
    category_of,
    spells_a_category,
)
from yard_io.tables.header import plain, subject_of
from yard_io.tables.stamp import DAY, time_of_day
from yard_io.tables.table import is_blank
from yard_io.tables.times import half_of_day, is_stand_in, time_cells

_NO_LENGTH = re.compile(r"weight|tare|kg|ton|vgm|peso|berat|重|량|temp|dwell|days|min|bay|row|tier")
_PLACES = "block", "bay", "stack", "position", "from", "to", "from_block", "to_block"
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?[eE]\+(\d\d)")
_NO_CATEGORY = {"trade", "flow", "direction", "traffic", "class", "status", "type", "tipo"}

_DATE_ROLES = {"arrival": "arrival_date", "departure": "departure_date", "time": "date"}
_ROWS_COMPARED = 2000
_AM_PM = re.compile(r"(?i)a\.?m\.?[\W_]*p\.?m\.?|meridi[ae][mn]")


def by_name(meanings: Meanings, role: str, strict: bool = True) -> None:
    """Give a role the column with its surest name that holds anything.

    Two columns of one name are an error, unless `strict` is off.
    """
    header = meanings.header
    used = meanings.used()
    filled = [column for column in header.candidates(role) if meanings.contents.sample(column)]
    filled = [column for column in filled if column not in used or role in header.mapped]
    if not filled:
        return
    if strict and len(set(filled) & set(header.matches[role][0])) > 1:
        header.column(role)
    meanings.give(role, filled[0])
    meanings.pass_over(filled[1:], f"{quoted(meanings.title(filled[0]))} is the {role}")


def find_container(meanings: Meanings) -> None:
    """Find the IDs by their header, or by their cells where the header is vague or unknown."""
    _choose_container(meanings)
    column = meanings.column("container")
    cells = [] if column is None else meanings.contents.sample(column)
    if rounded := [cell for cell in cells if _SCIENTIFIC.fullmatch(cell) and _is_rounded(cell)]:
        raise InputError(
            f"a spreadsheet has dropped the last digits of container IDs like {rounded[0]}; export "
            "their column again as text, or set columns=container:none"
        )


def _choose_container(meanings: Meanings) -> None:
    by_name(meanings, "container")
    header = meanings.header
    likeness = meanings.contents.container_likeness
    named = meanings.column("container")
    if "container" in header.mapped | header.refused:
        return
    if named is not None and not EITHER.spellings(meanings.title(named)) & VAGUE_NAMES:
        return
    others = [*header.candidates("container"), *meanings.nameless()]
    best = max(others, key=likeness, default=None)
    if best is not None and likeness(best) > (0 if named is None else max(likeness(named), 1)):
        meanings.give("container", best)
        alike = [column for column in others if column == named or likeness(column)]
        meanings.pass_over(alike, f"{quoted(meanings.title(best))} holds the container numbers")


def find_lengths(meanings: Meanings, notices: list[str]) -> None:
    """Find the columns with a length's name that hold lengths, or else one that plainly does."""
    header = meanings.header
    share = meanings.contents.share
    named = header.candidates("length")
    columns = [
        column for column in named if share(column, feet) >= 0.5 or "length" in header.mapped
    ]
    if not columns and "length" not in header.refused:
        others = [
            column
            for column in meanings.nameless()
            if not _NO_LENGTH.search(plain(meanings.title(column)))
        ]
        columns = [column for column in others if share(column, is_plainly_a_length) >= 0.9][:1]
        columns = (
            columns
            or [column for column in meanings.unused() if _holds_types(meanings, column)][:1]
        )
    meanings.give("length", *columns)
    meanings.pass_over(named, "it holds no lengths")
    if not columns and (unread := [column for column in named if column not in meanings.used()]):
        notices.append(
            f"{quoted(meanings.title(unread[0]))} holds no lengths like 20, 40HQ or 22G1, so "
            "we assume that all containers have one length"
        )


def _holds_types(meanings: Meanings, column: int) -> bool:
    """Return whether its cells are lengths, whatever its header. A block may be named 20AB."""
    header = meanings.header
    is_place = any(column in header.candidates(role) for role in _PLACES)
    return not is_place and meanings.contents.share(column, is_a_type) >= 0.8


def nominal_lengths(meanings: Meanings, notices: list[str]) -> list[int]:
    """Return the lengths in a file, with a notice of any that a running block cannot take."""
    columns = [source.column for source in meanings.roles.get("length", ())]
    lengths = set()
    unread = Counter[str]()
    rows = Counter(
        tuple(row.cells[column] for column in columns) for row in meanings.rows if columns
    )
    for cells, count in rows.items():
        if length := next(filter(None, map(nominal_feet, cells)), None):
            lengths.add(length)
        elif filled := [cell for cell in cells if not is_blank(cell)]:
            unread[quoted(filled[0])] += count
    notices += map(unmodelled, sorted(lengths - {20, 40, 45}))
    if unread:
        notices.append(
            f"the length cannot be read in {counted(unread.total(), 'row')} "
            f"({some(list(unread))}), and counts as blank there"
        )
    return sorted(lengths)


def find_category(meanings: Meanings) -> None:
    """Find the category. `Status` or `Type` may hold anything, so its cells must show it."""
    header = meanings.header
    share = meanings.contents.share
    if "category" in header.refused:
        return
    named = [column for column in header.candidates("category") if column not in meanings.used()]
    sure = [column for column in named if plain(meanings.title(column)) not in _NO_CATEGORY]
    coded = [
        column
        for column in named
        if share(column, category_of) > 0.9 and _has_imports(meanings, column)
    ]
    spelt = [
        column
        for column in (*named, *meanings.nameless())
        if share(column, spells_a_category) >= 0.3
    ]
    known = [column for column in sure if share(column, category_of) >= 0.5]
    if found := [
        *known,
        *spelt,
        *coded,
        *(column for column in sure if meanings.contents.sample(column)),
    ]:
        meanings.give("category", found[0])
        meanings.pass_over(found, f"{quoted(meanings.title(found[0]))} is the category")


def _has_imports(meanings: Meanings, column: int) -> bool:
    return "import" in map(category_of, meanings.contents.sample(column))


def find_labels(meanings: Meanings, notices: list[str], strict: bool = True) -> None:
    """Give each label its column. The customer stands in for a missing bill of lading."""
    header = meanings.header
    for role in LABELS:
        if role != "category":  # `find_category` goes by the cells too.
            by_name(meanings, role, strict)
            _void_rounded(meanings, role, notices)
    meanings.pass_over(
        header.candidates("carrier"),
        "a carrier is usually the shipping line; if it is the vessel, map it with columns=",
    )
    if "group" in meanings.roles:
        meanings.pass_over(header.candidates("customer"), "groups go by the bill of lading")
    elif "group" not in header.refused:
        by_name(meanings, "customer", strict)
        _void_rounded(meanings, "customer", notices)


def _void_rounded(meanings: Meanings, role: str, notices: list[str]) -> None:
    """Leave out the labels that a spreadsheet has rounded, since different ones now look alike."""
    if (column := meanings.column(role)) is None:
        return
    cells = Counter(filter(None, meanings.cells(role)))
    if not (rounded := set(filter(_is_rounded, cells))):
        return
    count = sum(cells[cell] for cell in rounded)
    outcome = "those cells are not used"
    if 2 * count >= cells.total():
        del meanings.roles[role]
        meanings.pass_over([column], "a spreadsheet has rounded it")
        outcome = "it is not used"
    meanings.void[role] = rounded
    notices.append(
        f"{quoted(meanings.title(column))} has {counted(count, 'cell')} like {min(rounded)}, whose "
        f"last digits a spreadsheet has dropped, so {outcome}. Export it again as text"
    )


def _is_rounded(cell: str) -> bool:
    """Know 2.70312E+11, and the 270312000000 that it becomes when it is saved once more."""
    if written := _SCIENTIFIC.fullmatch(cell):
        return len(written[1] or "") < int(written[2])
    return cell.isdigit() and len(cell) >= 12 and cell.endswith("0" * (len(cell) - 6))


class TimeColumns:
    """A table's columns of times, with each date joined to its time of day."""

    def __init__(self, meanings: Meanings) -> None:
        self._meanings = meanings
        self._header = meanings.header
        self._contents = meanings.contents
        self._rows = meanings.rows[:: len(meanings.rows) // _ROWS_COMPARED + 1]

    def joined(self, column: int) -> Source:
        """Return the column with its other half and its AM or PM, where it has those."""
        return self.with_am_pm(self._halves.get(column, Source(column)))

    def with_am_pm(self, source: Source) -> Source:
        return source._replace(am_pm=self._am_pm.get(source.column))

    def named(self, role: str) -> list[Source]:
        """Return the sources that bear the role's names and hold times, from the surest."""
        header = self._header
        holds = self._contents.holds
        columns = header.candidates(role)
        if role not in header.mapped:
            columns = list(filter(self._may_hold_times, columns))
        if (mapped_date := _DATE_ROLES.get(role)) in header.mapped:
            day = header.require(mapped_date)
            clocks = [column for column in columns if column != day and self.is_clock(column)]
            if clocks or role not in header.mapped:
                return [self.with_am_pm(Source(clocks[0], day)) if clocks else self.joined(day)]
        sources = list(dict.fromkeys(map(self.joined, columns)))
        # A time of day whose own subject has no date may share the role's, or the row's.
        for clock in [
            source for source in sources if source.date is None and self.is_clock(source.column)
        ]:
            others = (
                *(source.column for source in sources if source.date is None),
                *self._of_any_subject,
            )
            date = next((column for column in others if holds(column) is Holds.DATES), None)
            if date is not None and holds(clock.column) is Holds.CLOCKS:
                sources[sources.index(clock)] = clock._replace(date=date)
                sources = [source for source in sources if source != Source(date)]
        return sources

    def settle(self, role: str, strict: bool = True) -> None:
        """Give the role its sources. If two disagree, that is an error, unless `strict` is off."""
        sources = self.named(role)
        if strict:
            sources = self._without_rivals(role, sources)
        if sources:
            self._meanings.roles[role] = sources
        self._meanings.pass_over(self._header.candidates(role), "it holds no times")

    def unused(self) -> list[Source]:
        """Return the times that play no role."""
        meanings = self._meanings
        contents = self._contents
        # In a log of plain hours, any column of numbers may be the missing departure.
        in_hours = "departure" not in meanings.roles and any(
            source.date is None and self._is_number(source.column)
            for source in meanings.roles.get("arrival", ())
        )
        columns = [column for column in meanings.unused() if contents.is_dated(column)]
        columns += [
            column for column in meanings.nameless() if in_hours and self._is_number(column)
        ]
        return list(dict.fromkeys(map(self.joined, columns)))

    def share_later(self, source: Source, other: Source) -> float:
        """Return the share of the rows with both times whose `source` is not the earlier."""
        times = rough_times([*self._cells(source), *self._cells(other)])
        pairs = zip(times, times[len(self._rows) :], strict=False)
        later = [
            earlier >= two for earlier, two in pairs if earlier is not None and two is not None
        ]
        return sum(later) / len(later) if later else 1.0

    def are_one_time(self, source: Source, other: Source) -> bool:
        """Return whether two sources always agree to the minute, or to the day if one has dates."""
        has_dates = Holds.DATES in (
            self._contents.holds(candidate.column) for candidate in (source, other)
        )
        unit = DAY if has_dates else 60
        pairs = zip(
            *(rough_times(self._cells(candidate)) for candidate in (source, other)), strict=True
        )
        agree = [
            first // unit == second // unit
            for first, second in pairs
            if first is not None and second is not None
        ]
        return bool(agree) and all(agree)

    @cached_property
    def _am_pm(self) -> dict[int, int]:
        """Map a time's column to that of its AM or PM: one of its subject, or the next."""
        titles = self._header.row.cells
        markers = [at for at in range(len(titles)) if self._contents.share(at, half_of_day) > 0.9]
        found = {}
        for marker in markers:
            subject = subject_of(_AM_PM.sub(" ", titles[marker]))[0]
            timed = [
                at
                for at in range(len(titles))
                if self._contents.holds(at) in (Holds.CLOCKS, Holds.MOMENTS) or at in self._clocks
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
        titles = self._header.row.cells
        subjects = [subject_of(title) for title in titles]
        halves: dict[int, Source] = {}
        for date in (at for at in range(len(titles)) if self._contents.holds(at) is Holds.DATES):
            near = sorted(range(len(titles)), key=lambda at: abs(at - date - 0.6))
            same = [at for at in near if subjects[at][0] == subjects[date][0] and subjects[at][1]]
            beside = [
                at
                for at in near[:1]
                if subjects[at] == ("", True)
                or (self._contents.holds(at) is Holds.CLOCKS and at in self._meanings.nameless())
            ]
            for clock in (*same, *beside):
                if clock != date and not {clock, date} & halves.keys() and self.is_clock(clock):
                    halves[clock] = halves[date] = Source(clock, date)
        return halves

    @cached_property
    def _of_any_subject(self) -> list[int]:
        titles = self._header.row.cells
        return [index for index, title in enumerate(titles) if subject_of(title) == ("", True)]

    def _is_number(self, column: int) -> bool:
        return self._contents.holds(column) is Holds.NUMBERS

    def is_clock(self, column: int) -> bool:
        return self._contents.share(column, time_of_day) > 0.5

    def _may_hold_times(self, column: int) -> bool:
        # Unreadable times count, so that they are reported. `Yes`, or a weight, does not.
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
        # Sources that never disagree fill each other's gaps, as `Gate Out` and `Loaded` do.
        meanings = self._meanings
        cells = {source: self._cells(source) for source in sources}
        kept = [source for source in sources if any(cells[source])] or list(sources[:1])
        for first, second in combinations(list(kept), 2):
            pairs = zip(cells[first], cells[second], strict=True)
            clash = next((index for index, (a, b) in enumerate(pairs) if a and b and a != b), None)
            if clash is None or first not in kept or second not in kept:
                continue
            for loser, winner in ((first, second), (second, first)):
                if reason := self._why_worse(role, loser, winner):
                    meanings.pass_over(loser.columns, reason)
                    kept.remove(loser)
                    break
            else:
                shown = " and ".join(
                    f"{meanings.shown(candidate)} ({cells[candidate][clash]})"
                    for candidate in (first, second)
                )
                raise unsettled(
                    f"{self._rows[clash].place}: both {shown} could be the {role}; choose one "
                    f"with columns={role}:NAME",
                    *(
                        {"columns": f"{role}:{meanings.title(source.columns[0])}"}
                        for source in kept
                    ),
                )
        return kept

    def _why_worse(self, role: str, source: Source, rival: Source) -> str | None:
        holds = self._contents.holds
        better = quoted(self._meanings.title(rival.columns[0]))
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
            len({VESSELS_TOO.knows(self._meanings.title(column)) for column in columns}) == 2
            for columns in map(self._header.candidates, ("arrival", "departure"))
        )


def _has_digits(cell: str) -> bool:
    return sum(map(str.isdigit, cell)) >= 3 and not cell.isalnum()
