"""A container's length in feet, from a size, a type or an ISO 6346 code."""

import re
import unicodedata
from functools import lru_cache

from yard_env.files.tables.faults import quoted
from yard_env.files.tables.numbers import whole

SHORT, LONG = 20, 40

_ISO = re.compile(
    r"[1-4LM9][0-9CDEFLMNP][A-Z0-9][0-9]|[24LM][2-9CDEFLMNP][A-Z]{2}"
    r"|[5A-HKNP][0-9CDEFLMNP][A-Z][0-9]"
)
_ISO_FEET = {
    "1": 10,
    "2": 20,
    "3": 30,
    "4": 40,
    "5": 45,
    "9": 45,
    "L": 45,
    "M": 48,
    "N": 49,
    "P": 53,
}
_ISO_FEET |= {"A": 23, "B": 24, "C": 24, "D": 24, "E": 26, "F": 27, "G": 41, "H": 43, "K": 45}
_FEET = re.compile(r"(?:[^\W\d]++[ -]?)*+(10|20|30|40|45|48|53)(?![0-9]|[.,][0-9]).{0,30}")
_PLAIN = re.compile(r"(20|40|45)(\.0)?|(2[025]|4[0235]|95)(00|10|30|32|50|51|60|61|63|70)")
_TYPED = re.compile(
    r"(10|20|30|40|45|48|53) ?('|FT|FEET)?[ -]?(?!KG|PM|AM|MIN|DAY|HRS|TON|PCS)"
    r"([A-Z]{2,4}|HIGH CUBE)?( ?[89]'?6)?"
    r"|(NOM|SZ|DV|DC|GP|HC|HQ|RF|RH|OT|FR|TK)[ -]?(10|20|30|40|45|48|53)|[245L][0-9][A-Z][0-9P]"
)


@lru_cache(maxsize=1024)
def nominal_feet(cell: str) -> int | None:
    """Return the length that a cell states, if it states one."""
    number = whole(cell)
    text = unicodedata.normalize("NFKC", cell[:40] if number is None else str(number)).upper()
    if re.fullmatch("45(H[CQW]|PW)", text):  # The trade's own codes, unlike ISO's 45G1.
        return 45
    if iso := _ISO.fullmatch(text):
        return _ISO_FEET[iso[0][0]]
    written = _FEET.fullmatch(text)
    return int(written[1]) if written else None


def feet(cell: str) -> int | None:
    """Return the length of a cell's ground. A 45 ft box stands on the corner posts of a 40."""
    length = nominal_feet(cell)
    return LONG if length == 45 else length


def unmodelled(length: int) -> str:
    """Return the notice for a length that a running block does not have."""
    stacked = LONG if length > SHORT else SHORT
    return f"we cannot model a length of {length} ft, so it takes the ground of {stacked} ft"


def no_length(cell: str) -> str:
    """Return the fault of a cell that `feet` cannot read."""
    return f"the length is {quoted(cell)}; write it like 20, 40HQ or 22G1"


def is_a_type(cell: str) -> bool:
    """Return whether a cell is a length with its type, which no other column would hold."""
    return not cell.isdigit() and _TYPED.fullmatch(cell.upper()) is not None


def is_plainly_a_length(cell: str) -> bool:
    """Be stricter than `feet`, which would also take a weight, a year or an hour."""
    return is_a_type(cell) or _PLAIN.fullmatch(cell) is not None
