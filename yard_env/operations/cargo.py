"""A container's kinds, as the bits of one number.

There are 24 bits, which an observation's float32 holds exactly.
"""

from collections.abc import Iterable

DRY, REEFER, OVERSIZE, EMPTY = 1, 2, 4, 8
"""A dry container has no bit at all. DRY stands for it among the kinds that an area takes."""
DIVISIONS = (
    *("1.1", "1.2", "1.3", "1.4", "1.5", "1.6", "2.1", "2.2", "2.3", "3"),
    *("4.1", "4.2", "4.3", "5.1", "5.2", "6.1", "6.2", "7", "8", "9"),
)
UNKNOWN_CLASS = "yes"
FIRST_DIVISION = 16
_BIT_OF = {division: FIRST_DIVISION << at for at, division in enumerate(DIVISIONS)}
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
    own, others = kinds & DANGEROUS, below & DANGEROUS
    return own == 0 or others == 0 or (own == others and own & (own - 1) == 0)
