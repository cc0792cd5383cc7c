"""Which part of a log's dates comes first, where the dates themselves allow several orders."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta

from yard_env.files.tables.faults import quoted
from yard_env.files.tables.options import TableOptions

_YEAR_FIRST = "year-first"
_NAVIS = re.compile(r"\d\d-[A-Za-z]{3}-\d\d \d{4}")
"""Navis N4 writes `27-Mar-01 0800`, with the year first."""
_LIKELY_YEARS = range(2006, 2070)
_YEAR_OR_SO, _SCATTERED = 360, 5
_WEEK, _HALF_A_YEAR = timedelta(days=7), timedelta(days=180)


def span_of(times: Mapping[str, datetime]) -> timedelta:
    return max(times.values()) - min(times.values())


def likely_orders(
    readings: Mapping[str, Mapping[str, datetime]],
    cell: str,
    options: TableOptions,
    notices: list[str],
) -> set[str]:
    """Return the orders that are still possible. `readings` has the times under each.

    `cell` is one that the orders read differently.
    """

    def chosen(orders: set[str], reason: str) -> set[str]:
        if len(orders) == 1:
            first = min(orders).removesuffix("-first")
            notices.append(
                f"dates like {quoted(cell)} are read with the {first} first, {reason}; for another "
                "order, set dates="
            )
        return orders

    def near_the_clock(within: timedelta) -> set[str]:
        return {
            order
            for order, times in readings.items()
            if options.last_event is not None
            and abs(min(times.values()).replace(tzinfo=None) - options.last_event) <= within
        }

    others = set(readings) - {_YEAR_FIRST}
    if _YEAR_FIRST in readings:
        least = min(span_of(readings[order]) for order in others)
        if least.days >= _YEAR_OR_SO and least > _SCATTERED * span_of(readings[_YEAR_FIRST]):
            return chosen({_YEAR_FIRST}, "since any other order would scatter them over years")
    # One time alone is typed by hand, and too easily has its day and month the wrong way round.
    has_several = any(len(times) > 1 for times in readings.values())
    near = (near_the_clock(_WEEK) if has_several else set()) or near_the_clock(_HALF_A_YEAR)
    if len(near) == 1 and (has_several or _YEAR_FIRST in readings):
        return chosen(near, "which puts them near the last event")
    if _YEAR_FIRST not in readings or (near and _YEAR_FIRST not in near):
        return others
    if span_of(readings[_YEAR_FIRST]) + timedelta(days=1) < least:
        return set(readings)
    likely = {order for order, times in readings.items() if times[cell].year in _LIKELY_YEARS}
    if _YEAR_FIRST in likely and _NAVIS.fullmatch(cell):
        return chosen({_YEAR_FIRST}, "as Navis N4 writes them")
    if likely and _YEAR_FIRST not in likely:
        return others
    if options.needs_true_dates:
        return set(readings)
    return chosen(others, "though the year could be first")
