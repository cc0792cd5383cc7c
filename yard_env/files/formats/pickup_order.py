"""Priorities from a column of numbers or pickup times, with no guess that could change them."""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

from yard_env.errors import InputError, unsettled
from yard_env.files.formats.options import ReadOptions
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.numbers import number
from yard_env.files.tables.times import Places, TimeColumn, Times

_LARGEST = 2**53
_PACKED_DATE = re.compile(r"[0-9]{6,14}|[0-3][0-9]\.[0-3][0-9]")


class PickupOrder(NamedTuple):
    priorities: dict[str, int]
    unreadable: dict[str, str]
    """The cause, for each cell that has no priority."""


def order_of(
    places: Places, is_time: bool, options: ReadOptions, notices: list[str]
) -> PickupOrder:
    window = options.window_length()
    marks = [options.decimal] if options.decimal else ["point", "comma"]
    numeric = {cell for cell in places if any(number(cell, mark) is not None for mark in marks)}
    if not is_time and 2 * len(numeric) >= len(places) > 0:
        if window is not None:
            raise InputError("window= needs a column of pickup times; this table has priorities")
        return _from_numbers(places, numeric, marks)
    # Numbers keep their order whatever they count, unless they pack a day before its month.
    as_numbers = len(numeric) == len(places) and window is None
    if as_numbers and (options.decimal or not all(map(_PACKED_DATE.fullmatch, places))):
        return _from_numbers(places, numeric, marks)
    column = TimeColumn(places, options, notices)
    if as_numbers and 2 * len(column.unreadable) > len(places):
        return _from_numbers(places, numeric, marks)
    return PickupOrder(column.settled(partial(_time_ranks, window)), column.unreadable)


def _from_numbers(places: Places, numeric: set[str], marks: Sequence[str]) -> PickupOrder:
    unreadable = {
        cell: f"{quoted(cell)} is not a number that can be read" for cell in places.keys() - numeric
    }
    tried = {m: {cell: number(cell, m) for cell in places if cell in numeric} for m in marks}
    readings = {mark: values for mark, values in tried.items() if None not in values.values()}
    if not readings:
        clashes = " but ".join(
            f"{quoted(cell)} ({places[cell]}) has no decimal {mark}"
            for mark, values in tried.items()
            for cell in [next(cell for cell, value in values.items() if value is None)]
        )
        raise InputError(
            f"the column mixes two ways of writing: {clashes}; write every cell in the same way"
        )
    values, *others = readings.values()
    ranks = _ranks(values)
    if others and (rival := _ranks(others[0])) != ranks:
        cell = next(cell for cell in ranks if ranks[cell] != rival[cell])
        raise unsettled(
            f"{places[cell]}: {quoted(cell)} is ambiguous: point and comma give different pickup "
            "orders; set decimal=point or decimal=comma",
            *({"decimal": mark} for mark in marks),
        )
    kept = {cell: v for cell, v in values.items() if isinstance(v, int) and 0 < v < _LARGEST}
    return PickupOrder(kept if len(kept) == len(values) else ranks, unreadable)


def _time_ranks(window: timedelta | None, times: Times) -> dict[str, int]:
    """Windows count from the first day's midnight."""
    if window is None:
        return _ranks(times)
    midnight = min(times.values()).replace(hour=0, minute=0, second=0, microsecond=0)
    return _ranks({cell: (time - midnight) // window for cell, time in times.items()})


def _ranks(values: Mapping[str, Any]) -> dict[str, int]:
    rank = {value: index for index, value in enumerate(sorted(set(values.values())), 1)}
    return {cell: rank[value] for cell, value in values.items()}
