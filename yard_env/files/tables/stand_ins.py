"""Cells that a database or a spreadsheet writes where it has no time yet."""

import re
from collections.abc import Collection

_WORDS = {"tbd", "tba", "pending", "not yet", "in yard", "open", "?"}
_ZERO = re.compile(r"-1|[0\W]*0[0\WTZ]*|00-[A-Za-z]{3}-00.*|2958465([.,][0-9]*)?")
_YEAR = re.compile(
    r"([0-9]{4})(?:[-/.] ?\w{1,9}[-/.]|[年년]|[01][0-9][0-3][0-9](?:$|[ T]|[0-9]{4}$|[0-9]{6}$))"
    r"|\w{1,9}([-/.])\w{1,9}\2([0-9]{4})(?![0-9])|\w{1,9} \w{1,9},? ([0-9]{4}),? [0-9]{1,2}:"
)
_USUAL_YEARS = range(1971, 2091)


def is_stand_in(cell: str) -> bool:
    """For a cell among dates: zero, the first or the last date that a program has, or a word."""
    if year := _YEAR.match(cell):
        return int(year[1] or year[3] or year[4]) not in _USUAL_YEARS
    return len(cell) < 40 and (cell.lower() in _WORDS or _ZERO.fullmatch(cell) is not None)


def stand_ins(cells: Collection[str]) -> set[str]:
    """Those among a column's distinct cells. If it holds nothing else, they may be its times."""
    found = set(filter(is_stand_in, cells))
    return set() if len(found) == len(cells) > 1 else found
