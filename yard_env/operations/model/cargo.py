"""A container's kinds, as the bits of one number, and how far apart dangerous goods must stand.

There are 24 bits, which an observation's float32 holds exactly. A table of segregation has a *code*
for each two divisions. Codes 0 and 1 need no gap, and 2 to 4 a growing one.
"""

from collections.abc import Iterable
from typing import Any

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_STACKS

DRY, REEFER, OVERSIZE, EMPTY = 1, 2, 4, 8
"""A dry container has no bit at all. DRY stands for it among the kinds that an area takes."""
DIVISIONS = (
    *("1.1", "1.2", "1.3", "1.4", "1.5", "1.6", "2.1", "2.2", "2.3", "3"),
    *("4.1", "4.2", "4.3", "5.1", "5.2", "6.1", "6.2", "7", "8", "9"),
)
UNKNOWN_CLASS = "yes"
FIRST_DIVISION = 16
_BIT_OF = {division: FIRST_DIVISION << index for index, division in enumerate(DIVISIONS)}
DANGEROUS = sum(_BIT_OF.values())
"""A dangerous container of no known class has all of these bits."""
RESTRICTED = sum(bit for name, bit in _BIT_OF.items() if name[0] in "17" or name == "6.2")
"""Explosive, infectious and radioactive goods, which an area takes only if it names them."""
ALL_KINDS = DRY | REEFER | OVERSIZE | EMPTY | DANGEROUS
KINDS = {
    "dry": DRY,
    "reefer": REEFER,
    "dangerous": DANGEROUS - RESTRICTED,
    "oversize": OVERSIZE,
    "empty": EMPTY,
}
LENGTHS = 20, 40, 45
"""An area has a bit for each, from the lowest."""

HEAVIEST_LADEN_KG, HEAVIEST_EMPTY_KG = 32_500, 5_000
"""What a container of unknown weight counts as."""

Segregation = tuple[tuple[int, ...], ...]
"""The code for each two of the `DIVISIONS`."""

SEPARATED = 2
STRICTEST = 4
WIDEST_GAP = 4
"""That of the strictest code, in 20 ft bays."""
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


def class_bits(classes: Iterable[str]) -> int:
    """Return the bits of IMDG classes. Class 5 has those of 5.1 and 5.2, since it may be either."""
    names = set(classes)
    if UNKNOWN_CLASS in names:
        return DANGEROUS
    return sum(bit for name, bit in _BIT_OF.items() if name in names or name[0] in names)


def classes_in(kinds: int) -> list[str]:
    """Return the fewest names for which `class_bits` gives these kinds' dangerous bits."""
    if kinds & DANGEROUS == DANGEROUS:
        return [UNKNOWN_CLASS]
    names: dict[str, None] = {}
    for name, bit in _BIT_OF.items():
        whole = class_bits([name[0]])
        if kinds & bit:
            names[name[0] if kinds & whole == whole else name] = None
    return list(names)


def kinds_needed(kinds: int) -> int:
    """Return the kinds that an area must take, for a container of these kinds to stand in it."""
    if kinds & DANGEROUS == DANGEROUS:
        return kinds & ~RESTRICTED
    return kinds if kinds else DRY


def kind_names(kinds: int) -> list[str]:
    """Return the kinds as a map writes them, such as `reefer` and `dangerous:3`."""
    kinds = kinds_needed(kinds)
    names = [name for name, bits in KINDS.items() if kinds & bits == bits]
    classes = classes_in(kinds & RESTRICTED if "dangerous" in names else kinds)
    return [*names, *(f"dangerous:{name}" for name in classes)]


def may_share_a_stack(kinds: int, below: int) -> bool:
    """Return whether a container's dangerous goods may join those of the kinds below it.

    Both must surely be of one division, so a container of several, or of an unknown one, joins no
    other.
    """
    classes = kinds & DANGEROUS
    others = below & DANGEROUS
    return classes == 0 or others == 0 or (classes == others and classes & (classes - 1) == 0)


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
        return MAX_STACKS, WIDEST_GAP // 2 if has_long_bays else WIDEST_GAP
    return code - 1, 1
