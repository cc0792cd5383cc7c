"""How far apart dangerous goods must stand.

A table has a *code* for each two divisions. Codes 0 and 1 need no gap, and 2 to 4 a growing one.
"""

from typing import Any

from yard_env.errors import InputError
from yard_env.limits import MAX_STACKS
from yard_env.operations.cargo import DANGEROUS, DIVISIONS, FIRST_DIVISION

Segregation = tuple[tuple[int, ...], ...]
"""The code for each two of the `DIVISIONS`."""

SEPARATED, STRICTEST = 2, 4
CODES = {"X": 0, "1": 1, "2": 2, "3": 3, "4": 4, "*": SEPARATED}
"""A * depends on the compatibility groups of explosives, which a yard's files seldom give."""
_DIVISION_COUNT = len(DIVISIONS)

_GENERAL_TABLE = {
    "1.1 1.2 1.5": "* * * 4 2 2 4 4 4 4 4 4 2 4 2 4 X",
    "1.3": "        * * * 4 2 2 4 3 3 4 4 4 2 4 2 2 X",
    "1.4 1.6": "    * * * 2 1 1 2 2 2 2 2 2 X 4 2 2 X",
    "2.1": "        4 4 2 X X X 2 1 2 2 2 2 X 4 2 1 X",
    "2.2": "        2 2 1 X X X 1 X 1 X X 1 X 2 1 X X",
    "2.3": "        2 2 1 X X X 2 X 2 X X 2 X 2 1 X X",
    "3": "          4 4 2 2 1 2 X X 2 2 2 2 X 3 2 X X",
    "4.1": "        4 3 2 1 X X X X 1 X 1 2 X 3 2 1 X",
    "4.2": "        4 3 2 2 1 2 2 1 X 1 2 2 1 3 2 1 X",
    "4.3": "        4 4 2 2 X X 2 X 1 X 2 2 X 2 2 1 X",
    "5.1": "        4 4 2 2 X X 2 1 2 2 X 2 1 3 1 2 X",
    "5.2": "        4 4 2 2 1 2 2 2 2 2 2 X 1 3 2 2 X",
    "6.1": "        2 2 X X X X X X 1 X 1 1 X 1 X X X",
    "6.2": "        4 4 4 4 2 2 3 3 3 2 3 3 1 X 3 3 X",
    "7": "          2 2 2 2 1 1 2 2 2 2 1 2 X 3 X 2 X",
    "8": "          4 2 2 1 X X X 1 1 1 2 2 X 3 2 X X",
    "9": "          X X X X X X X X X X X X X X X X X",
}
"""That of 49 CFR 176.83(b). Its columns are in the order of its rows."""


def _by_division(table: dict[str, str]) -> Segregation:
    line_of = {name: line for line, names in enumerate(table) for name in names.split()}
    marks = [row.split() for row in table.values()]
    return tuple(
        tuple(CODES[marks[line_of[first]][line_of[second]]] for second in DIVISIONS)
        for first in DIVISIONS
    )


USUAL_SEGREGATION = _by_division(_GENERAL_TABLE)


def check_segregation(table: Segregation) -> None:
    """Raise `InputError` unless the table has one code for each two divisions."""
    if table is USUAL_SEGREGATION:
        return
    is_square = {len(table), *map(len, table)} == {_DIVISION_COUNT}
    if not is_square or tuple(zip(*table, strict=True)) != tuple(map(tuple, table)):
        raise InputError("a segregation table needs one code for each two divisions")
    if not {code for row in table for code in row} <= set(CODES.values()):
        raise InputError(f"a segregation table's codes run from 0 to {STRICTEST}")


def code_between(table: Any, kinds: int, other: int) -> int:
    """Return the strictest code between the classes of two containers."""
    if not (kinds & DANGEROUS and other & DANGEROUS):
        return 0
    if kinds & DANGEROUS == DANGEROUS or other & DANGEROUS == DANGEROUS:
        return SEPARATED  # One of them has no known class.
    code = 0
    for first in range(_DIVISION_COUNT):
        if kinds & FIRST_DIVISION << first:
            for second in range(_DIVISION_COUNT):
                if other & FIRST_DIVISION << second:
                    code = max(code, table[first][second])
    return code


def reach_of(code: int, has_long_bays: bool) -> tuple[int, int]:
    """Return the rows and the bays within which two containers of a code from 2 are too close.

    With `has_long_bays`, each bay is 40 ft long, and else 20.
    """
    if code == STRICTEST:
        return MAX_STACKS, 2 if has_long_bays else 4
    return code - 1, 1
