"""An inventory's pickup order, from its priorities or its times."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from yard_env.core.errors import InputError, quoted, unsettled
from yard_io.inventories.options import ReadOptions
from yard_io.notices import Notices
from yard_io.tables.rows import number
from yard_io.tables.times import Moments, TimeColumn

_LARGEST = 2**53
_PACKED_DATE = re.compile(r"[0-9]{6,14}|[0-3][0-9]\.[0-3][0-9]")


class PickupOrder(NamedTuple):
    priorities: dict[str, int]
    unreadable: dict[str, str]
    """The cause, for each cell that has no priority."""


def order_of(
    cells: Sequence[str],
    place_of: Callable[[str], str],
    is_time: bool,
    options: ReadOptions,
    notices: Notices,
) -> PickupOrder:
    """Give each of a column's distinct cells its priority."""
    window = options.window_length()
    marks = [options.decimal] if options.decimal else ["point", "comma"]

    def is_number(cell: str) -> bool:
        return cell.isdecimal() or any(number(cell, mark) is not None for mark in marks)

    numeric = list(filter(is_number, cells))
    if not is_time and 2 * len(numeric) >= len(cells) > 0:
        if window is not None:
            raise InputError("window= needs a column of pickup times; this table has priorities")
        return _from_numbers(cells, numeric, place_of, marks)
    # Numbers keep their order whatever they count, unless they pack a day before its month.
    as_numbers = len(numeric) == len(cells) and window is None
    if as_numbers and (options.decimal or not all(map(_PACKED_DATE.fullmatch, cells))):
        return _from_numbers(cells, numeric, place_of, marks)
    column = TimeColumn(cells, place_of, options, notices)
    if as_numbers and 2 * len(column.unreadable) > len(cells):
        return _from_numbers(cells, numeric, place_of, marks)
    ranks_of = partial(_time_ranks, window)
    ranks = ranks_of(column.settled(ranks_of)) if column.cells else []
    return PickupOrder(dict(zip(column.cells, map(int, ranks), strict=True)), column.unreadable)


def _from_numbers(
    cells: Sequence[str],
    numeric: Sequence[str],
    place_of: Callable[[str], str],
    marks: Sequence[str],
) -> PickupOrder:
    others = set(cells).difference(numeric) if len(numeric) < len(cells) else ()
    unreadable = {cell: f"{quoted(cell)} is not a number that can be read" for cell in others}
    marks = marks[:1] if "".join(numeric).isdecimal() else marks
    tried = {mark: {cell: number(cell, mark) for cell in numeric} for mark in marks}
    readings = [values for values in tried.values() if None not in values.values()]
    if not readings:
        misfits = {
            mark: next(cell for cell in numeric if tried[mark][cell] is None) for mark in marks
        }
        clashes = " but ".join(
            f"{quoted(cell)} ({place_of(cell)}) has no decimal {mark}"
            for mark, cell in misfits.items()
        )
        raise InputError(
            f"the column mixes two ways of writing: {clashes}; write every cell in the same way"
        )
    values: dict[str, Any] = readings[0]
    if readings[1:] and (rival := _ranks(readings[1])) != (ranks := _ranks(values)):
        cell = next(cell for cell in ranks if ranks[cell] != rival[cell])
        raise unsettled(
            f"{place_of(cell)}: {quoted(cell)} is ambiguous: point and comma give different pickup "
            "orders; set decimal=point or decimal=comma",
            *({"decimal": mark} for mark in marks),
        )
    are_priorities = all(isinstance(due, int) and 0 < due < _LARGEST for due in values.values())
    return PickupOrder(values if are_priorities else _ranks(values), unreadable)


def _time_ranks(window: timedelta | None, times: Moments) -> Any:
    instants = times.instants
    if window is not None:  # Windows count from the first day's midnight.
        first = instants.argmin()
        midnight = instants[first] - (times.wall[first] - times.wall[first].astype("M8[D]"))
        instants = (instants - midnight) // np.timedelta64(window)
    return np.unique(instants, return_inverse=True)[1] + 1


def _ranks(values: Mapping[str, Any]) -> dict[str, int]:
    rank = {value: index for index, value in enumerate(sorted(set(values.values())), 1)}
    return {cell: rank[value] for cell, value in values.items()}
