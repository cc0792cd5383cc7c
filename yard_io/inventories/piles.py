"""A stock's stacks, checked for gaps, double entries, mixed lengths and shared ground."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any

from yard_env.core.errors import quoted
from yard_io.columns.cells import SHORT, no_length
from yard_io.inventories.labels import label_key
from yard_io.inventories.stated import stated_by
from yard_io.inventories.stock import Pile, Stock

_PLAIN_NAME = re.compile(r"[^\W\d_]{2,}|[A-HJKM-NP-Z]|[0-9]+[A-HJKM-NP-Z]|[A-HJKM-NP-Z][0-9]+")
"""A bay's name that is unlikely to be a number with a slip in it, as O1 and 1l are."""
_MOST_COMPARED = 50

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_USUAL_SHARE = 0.75
"""With this share of its stacks in their length's bays, a block's other stacks are faults."""
_Gaps = set[tuple[Pile, int | None]]
"""Each is a stack and a tier."""


def check_piles(piles: Sequence[Pile], stock: Stock) -> None:
    """Blame the containers that do not stand one on another, and give each stack its length."""
    lowest = stock.lowest_tier
    tiers = stock.tiers
    broken = [
        pile
        for pile in piles
        if any(tiers[row] != tier for tier, row in enumerate(pile.members, lowest))
    ]
    explained = _blame_mistyped_bays(piles, broken, stock)
    by_place = {(pile.block, _number(pile.bay), pile.row): pile for pile in piles if broken}
    for pile in broken:
        _blame_gaps(pile, explained, by_place, stock)
    if "length" in stock.meanings.roles and not stock.options.uniform:
        _settle_lengths(piles, stock)


def _blame_gaps(pile: Pile, explained: _Gaps, by_place: Mapping[Any, Pile], stock: Stock) -> None:
    # A row that could not be read may be the one that fills a gap.
    is_unsure = any(stock.tiers[row] is None for row in pile.members)
    free = stock.lowest_tier
    below = None
    for row in pile.members:
        name = stock.id(row)
        if (tier := stock.tiers[row]) is None:
            continue
        if tier < stock.lowest_tier:
            stock.blame(row, f"container {name} is at tier 0, where others start at 1")
            continue
        if below is not None and tier < free and stock.visits.name[row] != stock.id(below):
            stock.blame(
                row,
                f"containers {stock.id(below)} ({stock.places[below]}) and {name} "
                f"({stock.places[row]}) are both at {pile.where}, tier {tier}; correct one",
            )
        elif tier > free and (is_unsure or (pile, free) in explained):
            stock.blame(row)
        elif tier > free:
            floats = (
                f"container {name} floats above a gap at {pile.where}, tier {free}; add the "
                "missing container or correct the tier"
            )
            stock.blame(row, _rests_on_others(row, pile, by_place, stock) or floats)
        free = tier + 1
        below = row


def _rests_on_others(row: int, pile: Pile, by_place: Mapping[Any, Pile], stock: Stock) -> str:
    """Return the fault of a container that stands on the other length, whose stacks it closes."""
    letters, bay = _number(pile.bay) or ("", -1)
    beside = (by_place.get((pile.block, (letters, bay + step), pile.row)) for step in (-1, 1))
    tops = [other.members[-1] for other in beside if other]
    under = [top for top in tops if (stock.tiers[top] or 0) + 1 == stock.tiers[row]]
    lengths = stock.visits.length
    if lengths[row]:
        is_long = lengths[row] > SHORT
        under = [top for top in under if lengths[top] and (lengths[top] > SHORT) != is_long]
    if len(under) < (1 if lengths[row] else 2) or (bay % 2 and not lengths[row]):
        return ""
    for top in under:
        stock.blame(top)
    own, other = (20, 40) if 0 < lengths[row] <= SHORT else (40, 20)
    return (
        f"the {own} ft container {stock.id(row)} at {pile.where} stands on the {other} ft "
        f"{' and '.join(map(stock.id, under))}, and we can only model a stack that holds one length"
    )


def _blame_mistyped_bays(piles: Sequence[Pile], broken: Sequence[Pile], stock: Stock) -> _Gaps:
    """Blame rows that are alone in a bay and belong elsewhere. Return the gaps so explained."""
    lowest = stock.lowest_tier
    sizes: Counter[str] = Counter()
    for pile in piles:
        sizes[pile.name] += len(pile.members)
    gaps: dict[tuple[str, int | None], list[Pile]] = defaultdict(list)
    for pile in (pile for pile in broken if sizes[pile.name] > 1):
        taken = [stock.tiers[row] or 0 for row in pile.members]
        for gap in set(range(lowest, max(taken))).difference(taken):
            gaps[pile.row, gap].append(pile)
    settled = [pile.bay for pile in piles if sizes[pile.name] > 1]
    is_numbered = bool(settled) and all(map(str.isdigit, settled))
    explained: _Gaps = set()
    for pile in (pile for pile in piles if sizes[pile.name] == 1):
        if pile.bay in map(label_key, stated_by(stock, pile.members).bay_labels):
            continue
        [row] = pile.members
        tier = stock.tiers[row]
        is_odd = is_numbered and not pile.bay.isdigit()
        homes = gaps[pile.row, tier][:_MOST_COMPARED]
        likeness = [SequenceMatcher(None, pile.name[:40], home.name[:40]).ratio() for home in homes]
        typo = f"bay {quoted(pile.name)} holds only container {stock.id(row)}"
        if homes and (is_odd or pile.closed or tier != lowest or max(likeness) >= 0.5):
            home = homes[likeness.index(max(likeness))]
            explained.add((home, tier))
            typo += f", which would fill the gap at {home.where}, tier {tier}"
        elif not is_odd:
            continue
        elif tier == lowest and _PLAIN_NAME.fullmatch(pile.bay):
            stock.notices.add(f"{stock.places[row]}: {typo}, and the other bays are numbers")
            continue
        explained.add((pile, lowest))
        if not pile.closed:
            stock.blame(row, f"{typo}; correct the bay's label")
    return explained


def _settle_lengths(piles: Sequence[Pile], stock: Stock) -> None:
    # A stack holds one length. A container that gives none has its stack's, or its file's.
    lengths = stock.visits.length.tolist()
    in_file = set(stock.visits.length[stock.is_container].tolist()) - {0}
    only = min(in_file) if len(in_file) == 1 else None
    assumed = 0
    for pile in piles:
        known = [row for row in pile.members if lengths[row]]
        pile.length = lengths[known[0]] if known else only
        if odd := [row for row in known if lengths[row] != pile.length]:
            stock.blame(
                odd[0],
                f"container {stock.id(odd[0])} is {lengths[odd[0]]} ft, and {stock.id(known[0])} "
                f"({stock.places[known[0]]}) below it at {pile.where} is {pile.length} ft; a stack "
                "holds one length",
            )
        elif pile.length is None:
            stock.blame(pile.members[0], no_length(stock.cell("length", pile.members[0])))
        else:
            assumed += len(pile.members) - len(known)
    if assumed:
        stock.notices.add(
            f"where a row has no readable length, its stack's length is used (rows: {assumed:,})"
        )


@lru_cache(maxsize=4096)
def _number(bay: str) -> tuple[str, int] | None:
    match = _NUMBERED.fullmatch(bay[-40:])
    return match and (match[1], int(match[2]))


def _is_long(pile: Pile) -> bool:
    return (pile.length or 0) > SHORT


def _follows_parity(pile: Pile) -> bool:
    return (_number(pile.bay) or ("", 0))[1] % 2 != _is_long(pile)


@lru_cache(maxsize=4096)
def strips(bay: str, overlapping: bool) -> tuple[str, ...]:
    """Return the 20 ft bays that a bay lies in. Bay b, if even, lies over b - 1 and b + 1."""
    if not (overlapping and (number := _number(bay))):
        return (bay,)
    prefix, even = number
    return tuple(f"{prefix}{odd}" for odd in ((even,) if even % 2 else (even - 1, even + 1)))


def check_overlap(piles: Sequence[Pile], stock: Stock) -> bool:
    """Return whether the bays of a block overlap, and if so blame the stacks that cannot stand."""
    known = [pile for pile in piles if pile.length and _number(pile.bay)]
    usual = list(filter(_follows_parity, known))
    holders: dict[tuple[str, str], Pile] = {}
    clashes = [
        (pile, holder)
        for pile in usual
        for strip in strips(pile.bay, True)
        if (holder := holders.setdefault((strip, pile.row), pile)) is not pile
    ]
    # A running block can hold two lengths in no other way.
    if not (stock.options.as_it_stands and len(set(map(_is_long, known))) > 1):
        if not any(map(_is_long, usual)) or len(usual) < _USUAL_SHARE * len(known):
            return False
        if clashes and all(map(_is_long, usual)):
            return False  # Even numbers alone, which then count whole 40 ft bays.
    _blame_strays(known, stock)
    for pile, other in [pair for pair in clashes if not (pair[0].closed and pair[1].closed)]:
        first = pile.members[0]
        rival = other.members[0]
        stock.blame(rival)
        stock.blame(
            first,
            f"container {stock.id(first)} at {pile.where} stands on the same ground as "
            f"{stock.id(rival)} ({stock.places[rival]}) in bay {other.name}; correct one",
        )
    return True


def check_even_bays(piles: Sequence[Pile], stock: Stock) -> bool:
    """Return whether a block of 40 ft stacks has even bays alone. Any in odd bays are blamed."""
    known = [pile for pile in piles if pile.length and _number(pile.bay)]
    usual = list(filter(_follows_parity, known))
    bays = {number[1] for pile in usual if (number := _number(pile.bay))}
    # Bays 2, 6 and 10 leave no doubt, even beside many strays.
    least = 0.5 if len({bay % 4 for bay in bays}) == 1 else _USUAL_SHARE
    if len(bays) < 3 or not all(map(_is_long, known)) or len(usual) < least * len(known):
        return False
    _blame_strays(known, stock)
    return True


def _blame_strays(piles: Sequence[Pile], stock: Stock) -> None:
    for pile in (pile for pile in piles if not _follows_parity(pile)):
        stock.blame(
            pile.members[0],
            f"container {stock.id(pile.members[0])} is {pile.length} ft and stands in bay "
            f"{pile.name}, where this block keeps that length in "
            f"{'even' if _is_long(pile) else 'odd'} bays; correct its bay or its length",
        )


def seem_to_overlap(piles: Sequence[Pile]) -> tuple[str, str] | None:
    """Return two neighbouring bays that share no row, if most such pairs share none."""
    rows: dict[tuple[str, int], set[str]] = defaultdict(set)
    names = {}
    for pile in piles:
        if number := _number(pile.bay):
            rows[number].add(pile.row)
            names[number] = pile.name
    pairs = [(bay, (bay[0], bay[1] + 1)) for bay in rows if (bay[0], bay[1] + 1) in rows]
    apart = [(first, second) for first, second in pairs if rows[first].isdisjoint(rows[second])]
    if not apart or 2 * len(apart) < len(pairs):
        return None
    return names[apart[0][0]], names[apart[0][1]]
