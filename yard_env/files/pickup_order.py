"""Priorities from a column of numbers or pickup times, with no guess that could change them."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from yard_env.errors import InputError
from yard_env.files.numbers import number
from yard_env.files.options import ReadOptions

Places = Mapping[str, str]
"""Each distinct cell of the column, and where it first stands."""

Reading = dict[str, Any]
_LARGEST = 2**53


def priorities_of(places: Places, is_time: bool, options: ReadOptions) -> dict[str, int]:
    """The priority of each cell."""
    window = options.window_length()
    marks = [options.decimal] if options.decimal else ["point", "comma"]
    numeric = sum(any(number(cell, mark) is not None for mark in marks) for cell in places)
    # Numbers keep their order whatever they count, so they need be times only to form windows.
    if (numeric == len(places) and window is None) or (not is_time and 2 * numeric > len(places)):
        if window is not None:
            raise InputError("window= needs a column of pickup times; this table has priorities")
        return _agreed(_readings(places, marks, number, "number"), places, "decimal")

    from yard_env.files.dates import ORDERS, moment

    orders = [options.dates] if options.dates else list(ORDERS)
    readings = _readings(places, orders, moment, "date or time")
    on_one_clock = {name: _on_one_clock(times, places, window) for name, times in readings.items()}
    return _agreed(on_one_clock, places, "dates")


def _readings(
    places: Places, ways: Sequence[str], parse: Callable[[str, str], Any], what: str
) -> dict[str, Reading]:
    """The ways of reading that fit every cell."""
    readings: dict[str, Reading] = {}
    failures: dict[str, str] = {}
    for way in ways:
        values = readings[way] = {}
        for cell in places:
            values[cell] = parse(cell, way)
            if values[cell] is None:
                failures[way] = cell
                del readings[way]
                break
    if readings:
        return readings
    for cell in failures.values():
        if all(parse(cell, way) is None for way in ways):
            raise InputError(f"{places[cell]}: '{cell[:80]}' is not a {what} that can be read")
    clashes = " but ".join(
        f"'{cell}' ({places[cell]}) is not {way}" for way, cell in failures.items()
    )
    raise InputError(f"the pickup column mixes two ways of writing: {clashes}; write all one way")


def _on_one_clock(times: Reading, places: Places, window: timedelta | None) -> Reading:
    """Comparable times, or the numbers of their windows, counted from the first day's midnight."""
    from yard_env.files.dates import NO_YEAR

    for what, has in (("a time zone", lambda t: t.tzinfo), ("a year", lambda t: t.year != NO_YEAR)):
        kinds = {bool(has(time)): cell for cell, time in times.items()}
        if len(kinds) > 1:
            raise InputError(
                f"{places[kinds[False]]}: '{kinds[False]}' lacks {what}, which '{kinds[True]}' "
                f"({places[kinds[True]]}) has; write all one way"
            )
    first: datetime = min(times.values())
    if first.year == NO_YEAR and max(times.values()) - first > timedelta(days=330):
        raise InputError("the pickup dates may run over a new year; write their years")
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    return {cell: (t - midnight) // window if window else t - midnight for cell, t in times.items()}


def _ranks(values: Reading) -> dict[str, int]:
    rank = {value: index for index, value in enumerate(sorted(set(values.values())), 1)}
    return {cell: rank[value] for cell, value in values.items()}


def _agreed(readings: dict[str, Reading], places: Places, setting: str) -> dict[str, int]:
    (name, values), *others = readings.items()
    ranks = _ranks(values)
    for other, rival in others:
        rival_ranks = _ranks(rival)
        if rival_ranks != ranks:
            cell = next(cell for cell in ranks if ranks[cell] != rival_ranks[cell])
            raise InputError(
                f"{places[cell]}: '{cell}' is ambiguous: {name} and {other} give different pickup "
                f"orders; set {setting}={name} or {setting}={other}"
            )
    as_given = all(isinstance(value, int) and 0 < value < _LARGEST for value in values.values())
    return values if as_given and setting == "decimal" else ranks
