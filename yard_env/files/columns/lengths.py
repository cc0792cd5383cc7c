"""A container's length in feet, from a size, a type or an ISO 6346 code."""

import re
import unicodedata
from functools import lru_cache

from yard_env.files.tables.faults import quoted
from yard_env.files.tables.numbers import whole

SHORT, LONG = 20, 40

_ISO = re.compile(r"([1-4LM9])[0-9CDEFLMNP][A-Z0-9][0-9]|([24LM])[2-9CDEFLMNP][A-Z]{2}")
_ISO_FEET = {"1": 10, "2": 20, "3": 30, "4": 40, "9": 45, "L": 45, "M": 48}
_FEET = re.compile(r"(?:[^\W\d]++[ -]?)*+(10|20|30|40|45|48|53)(?![0-9]|[.,][0-9]).{0,30}")
_PLAIN = re.compile(
    r"(20|40|45)(\.0)? ?('|FT|FEET)? ?(GP|DC|DV|ST|HC|HQ|RF|RH|RE|OT|FR|TK|DRY)?"
    r"|[24L][0-9][A-Z][0-9P]|(2[025]|4[0235]|95)(00|10|30|32|50|51|60|61|63|70)"
)


@lru_cache(maxsize=1024)
def feet(cell: str) -> int | None:
    """A 45 ft box counts as 40: it stands on the same corner posts."""
    number = whole(cell)
    text = unicodedata.normalize("NFKC", cell[:40] if number is None else str(number)).upper()
    if iso := _ISO.fullmatch(text):
        length = _ISO_FEET[iso[1] or iso[2]]
    elif written := _FEET.fullmatch(text):
        length = int(written[1])
    else:
        return None
    return LONG if length == 45 else length


def no_length(cell: str) -> str:
    """The fault of a cell that `feet` cannot read."""
    return f"the length is {quoted(cell)}; write it like 20, 40HQ or 22G1"


def is_plainly_a_length(cell: str) -> bool:
    """Stricter than `feet`, which would also take a weight, a year or an hour."""
    return _PLAIN.fullmatch(cell.upper()) is not None
