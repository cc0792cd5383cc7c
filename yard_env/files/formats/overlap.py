"""Which ground each stack of an inventory covers, where 40 ft bays lie across 20 ft ones."""

import re
from collections import defaultdict
from collections.abc import Sequence

from yard_env.files.columns.lengths import LONG, SHORT
from yard_env.files.formats.listing import Listing
from yard_env.files.formats.piles import Pile

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_USUAL_SHARE = 0.75
"""With this share of its stacks in their length's bays, a block's other stacks are faults."""


def _number(pile: Pile) -> tuple[str, int] | None:
    match = _NUMBERED.fullmatch(pile.bay[-40:])
    return match and (match[1], int(match[2]))


def _is_long(pile: Pile) -> bool:
    return (pile.length or 0) > SHORT


def _follows_parity(pile: Pile) -> bool:
    number = _number(pile)
    return number is not None and number[1] % 2 != _is_long(pile)


def strips(pile: Pile, overlapping: bool) -> tuple[str, ...]:
    """The 20 ft bays that a stack stands in. Bay b, if even, lies over b - 1 and b + 1."""
    number = _number(pile) if overlapping else None
    if number is None:
        return (pile.bay,)
    prefix, bay = number
    return tuple(f"{prefix}{odd}" for odd in ((bay,) if bay % 2 else (bay - 1, bay + 1)))


def check_overlap(piles: Sequence[Pile], listing: Listing, is_running: bool) -> bool:
    """Whether the bays of this block overlap. If they do, stacks that cannot stand are blamed.

    A block that `is_running` can hold two lengths in no other way.
    """
    known = [pile for pile in piles if pile.length is not None and _number(pile)]
    usual = list(filter(_follows_parity, known))
    clashes = _clashes(usual)
    if not (is_running and len(set(map(_is_long, known))) > 1):
        if not any(map(_is_long, usual)) or len(usual) < _USUAL_SHARE * len(known):
            return False
        if clashes and all(map(_is_long, usual)):
            return False  # Even numbers alone, which then count whole 40 ft bays.
    _blame_strays(known, listing)
    for pile, other in clashes:
        first, rival = pile.entries[0], other.entries[0]
        rival.faulty = True
        listing.blame(
            first,
            f"container {first.id} at {pile.where} stands on the same ground as {rival.id} "
            f"({rival.row.place}) in bay {other.name}; correct one",
        )
    return True


def check_even_bays(piles: Sequence[Pile], listing: Listing) -> bool:
    """Return whether a block of 40 ft stacks has even bays alone. Any in odd bays are blamed."""
    known = [pile for pile in piles if pile.length is not None and _number(pile)]
    usual = list(filter(_follows_parity, known))
    bays = {number[1] for pile in usual if (number := _number(pile))}
    if len(bays) < 3 or not all(map(_is_long, known)):
        return False
    # Bays 2, 6 and 10 leave no doubt, even beside many strays.
    least = 0.5 if len({bay % 4 for bay in bays}) == 1 else _USUAL_SHARE
    if len(usual) < least * len(known):
        return False
    _blame_strays(known, listing)
    return True


def _blame_strays(piles: Sequence[Pile], listing: Listing) -> None:
    for pile in piles:
        if not _follows_parity(pile):
            first, kind = pile.entries[0], "even" if _is_long(pile) else "odd"
            listing.blame(
                first,
                f"container {first.id} is {pile.length} ft and stands in bay {pile.name}, where "
                f"this block keeps that length in {kind} bays; correct its bay or its length",
            )


def _clashes(piles: Sequence[Pile]) -> list[tuple[Pile, Pile]]:
    holders: dict[tuple[str, str], Pile] = {}
    return [
        (pile, holder)
        for pile in piles
        for strip in strips(pile, True)
        if (holder := holders.setdefault((strip, pile.row), pile)) is not pile
    ]


def seem_to_overlap(piles: Sequence[Pile]) -> tuple[str, str] | None:
    """Without lengths: two neighbouring bays that share no row, if most such pairs share none."""
    rows: dict[tuple[str, int], set[str]] = defaultdict(set)
    names = {}
    for pile in piles:
        if number := _number(pile):
            rows[number].add(pile.row)
            names[number] = pile.name
    pairs = [(bay, (bay[0], bay[1] + 1)) for bay in rows if (bay[0], bay[1] + 1) in rows]
    apart = [(first, second) for first, second in pairs if rows[first].isdisjoint(rows[second])]
    if not apart or 2 * len(apart) < len(pairs):
        return None
    return names[apart[0][0]], names[apart[0][1]]


OVERLAP_NOTICE = (
    f"{LONG} ft bays lie over the {SHORT} ft bays beside them: each bay keeps to its own rows and "
    "to its share of the free ground"
)
