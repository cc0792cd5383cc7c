"""Times that span columns: a date, its time of day, and its AM or PM, joined into one column."""

import re
from collections.abc import Mapping, Sequence

from yard_io.columns.vocabulary import LEXICON
from yard_io.tables.column import Column, Holds
from yard_io.tables.header import FILLER
from yard_io.tables.stamp import joined, time_of_day
from yard_io.tables.values import zipped

_AM_PM = re.compile(r"(?i)a\.?m\.?[\W_]*p\.?m\.?|meridi[ae][mn]")
_ENDS_IN_A_TIME = re.compile(r"(:\d\d(\.\d+)?|[ T]\d{3,4})$")
_HALVES = dict.fromkeys(("am", "上午", "오전", "sa"), "AM")
_HALVES |= dict.fromkeys(("pm", "下午", "오후", "ch"), "PM")
_NO_SUBJECT = {"clock", "here", "container", FILLER}
_SUBJECTS = {"arrival", "departure", "due"}


def with_whole_times(columns: Sequence[Column], given: Mapping[int, int]) -> list[Column]:
    """Return the columns, with one in place of the parts of each time.

    `given` has the index of a date's column for that of a time of day, where the user says so.
    """
    dates = [column for column in columns if column.holds is Holds.DATES]
    whole = {column: column for column in columns}
    for clock in columns:
        date = columns[given[clock.index]] if clock.index in given else _date_of(clock, dates)
        if date and date is not clock and is_clock(clock):
            whole[clock] = _dated(date, clock)
    timed = [column for column in columns if whole[column].holds in (Holds.CLOCKS, Holds.MOMENTS)]
    for marker in (column for column in columns if timed and column.share(_half_of_day) > 0.9):
        subject = _subject(_AM_PM.sub(" ", marker.title))
        same = [column for column in timed if subject and _subject(column.title) == subject]
        beside = [column for column in timed if abs(column.index - marker.index) == 1]
        for column in same or beside[:1]:
            whole[column] = _marked(whole[column], marker)
            timed.remove(column)
    parts = {part for column in whole.values() if len(column.parts) > 1 for part in column.parts}
    return [column for column in whole.values() if column not in parts]


def is_clock(column: Column) -> bool:
    return column.holds is not Holds.MOMENTS and column.share(time_of_day) > 0.5


def _date_of(clock: Column, dates: Sequence[Column]) -> Column | None:
    """Return the date that has the same subject in its header, or else is the nearest that fits."""
    subject = _subject(clock.title)
    is_timed = LEXICON.has(clock.title, "clock")
    is_plain = clock.holds is Holds.CLOCKS  # Other columns hold numbers such as 830.
    is_nameless = not any(map(LEXICON.notions, subject))

    def fit(date: Column) -> tuple[bool, ...]:
        other = _subject(date.title)
        is_next = date.index + 1 == clock.index
        return (
            is_timed and subject == other,
            is_next and ((is_timed and not subject) or (is_plain and is_nameless)),
            is_plain and bool(_notions(subject) & _notions(other)),
            is_plain and is_timed and not subject and bool(_notions(other)),
            is_plain and not other and LEXICON.has(date.title, "clock") and bool(_notions(subject)),
        )

    fitting = [date for date in dates if date is not clock and any(fit(date))]
    nearest = sorted(fitting, key=lambda date: (abs(clock.index - date.index), date.index))
    return max(nearest, key=fit, default=None)


def _subject(title: str) -> set[str]:
    """Return the words of a header that say what it is the time of."""
    return {word for word in LEXICON.words(title) if _NO_SUBJECT.isdisjoint(LEXICON.notions(word))}


def _notions(words: set[str]) -> set[str]:
    return LEXICON.notions_in(words) & _SUBJECTS


def _dated(date: Column, clock: Column) -> Column:
    clocks = {cell: time_of_day(cell) for cell in clock.filled} | {"": ""}

    def whole(pair: tuple[str, ...]) -> str:
        day, hour = pair
        time = clocks[hour]
        return hour if time is None else joined(day, time)

    cells = zipped(date.cells, clock.cells).map(whole)
    has_subject = any(map(LEXICON.notions, _subject(clock.title)))
    title = clock.title if has_subject else date.title
    return Column(title, cells, date.index, [date, clock])


def _marked(time: Column, marker: Column) -> Column:
    def with_half(pair: tuple[str, ...]) -> str:
        cell, half = pair
        return f"{cell} {half}" if half and _ENDS_IN_A_TIME.search(cell) else cell

    cells = zipped(time.cells, marker.cells.map(_half_of_day)).map(with_half)
    return Column(time.title, cells, time.index, [*time.parts, marker])


def _half_of_day(cell: str) -> str | None:
    return _HALVES.get(cell.lower().replace(".", "").replace(" ", ""))
