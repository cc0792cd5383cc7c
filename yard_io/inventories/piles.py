"""An inventory's containers as stacks, checked for gaps, double entries and shared ground."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cache

from yard_env.core.errors import quoted
from yard_io.columns.cells import LONG, SHORT, no_length
from yard_io.inventories.draft import label_key
from yard_io.inventories.listing import Entry, Listing
from yard_io.inventories.stated import stated_by

_PLAIN_NAME = re.compile(r"[^\W\d_]{2,}|[A-HJKM-NP-Z]|[0-9]+[A-HJKM-NP-Z]|[A-HJKM-NP-Z][0-9]+")
"""A bay's name that is unlikely to be a number with a slip in it, as O1 and 1l are."""
_MOST_COMPARED = 50

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_USUAL_SHARE = 0.75
"""With this share of its stacks in their length's bays, a block's other stacks are faults."""


@dataclass(slots=True)
class Pile:
    """The rows that name one stack. `block`, `bay` and `row` are the keys of its labels."""

    block: str
    bay: str
    row: str
    name: str
    """Its bay's name."""
    label: str
    entries: list[Entry] = field(default_factory=list)
    length: int | None = None

    @property
    def closed(self) -> bool:
        return any(entry.faulty for entry in self.entries)

    @property
    def where(self) -> str:
        return f"bay {self.name}, stack {self.label}"


def piles_of(listing: Listing) -> list[Pile]:
    # Each pile's entries run from the bottom up.
    key = cache(label_key)
    piles: dict[tuple[str, str, str], Pile] = {}
    spelt: dict[tuple[str, str], tuple[str, str]] = {}
    for entry in listing.entries:
        if entry.place is None or not entry.place.stack:
            continue
        block = listing.block_of(entry.place)
        _, bay, stack, _ = entry.place
        keys = key(block), key(bay.removeprefix(f"{block}/")), key(stack)
        if keys not in piles:
            spelt.setdefault(keys[:2], (block, bay))
            piles[keys] = Pile(*keys, "", stack)
        piles[keys].entries.append(entry)
    several = len({block for block, _ in spelt}) > 1
    for pile in piles.values():
        block, bay = spelt[pile.block, pile.bay]
        needs_block = several and bay and not bay.startswith(f"{block}/")
        pile.name = f"{block}/{bay}" if needs_block else bay or block or "1"
        pile.entries.sort(key=lambda entry: entry.tier or 0)
    return list(piles.values())


def lowest_tier(piles: list[Pile], notices: list[str]) -> int:
    bottoms = Counter(pile.entries[0].tier for pile in piles)
    if bottoms[0] and bottoms[0] >= bottoms[1]:
        notices.append("tiers count from 0 in this table")
        return 0
    return 1


def check_piles(piles: list[Pile], listing: Listing, lowest: int, notices: list[str]) -> None:
    explained = _blame_mistyped_bays(piles, listing, lowest, notices)
    for pile in piles:
        # A row that could not be read may be the one that fills a gap.
        unplaced = any(entry.tier is None for entry in pile.entries)
        free = lowest
        below = None
        for entry in pile.entries:
            if entry.tier is None:
                continue
            if entry.tier < lowest:
                listing.blame(entry, f"container {entry.id} is at tier 0, where others start at 1")
                continue
            if below and entry.tier < free and not (entry.name and entry.name == below.name):
                listing.blame(
                    entry,
                    f"containers {below.id} ({below.row.place}) and {entry.id} "
                    f"({entry.row.place}) are both at {pile.where}, tier {entry.tier}; correct one",
                )
            elif entry.tier > free and (unplaced or (id(pile), free) in explained):
                entry.faulty = True
            elif entry.tier > free:
                listing.blame(
                    entry,
                    f"container {entry.id} floats above a gap at {pile.where}, tier {free}; add "
                    "the missing container or correct the tier",
                )
            free = entry.tier + 1
            below = entry


def _gaps(pile: Pile, lowest: int) -> Iterator[int]:
    tiers = {entry.tier for entry in pile.entries if entry.tier is not None}
    return (tier for tier in range(lowest, max(tiers, default=0)) if tier not in tiers)


def _blame_mistyped_bays(
    piles: list[Pile], listing: Listing, lowest: int, notices: list[str]
) -> set[tuple[int, int]]:
    """Blame rows that are alone in a bay and belong elsewhere. Returns the gaps so explained."""
    sizes: Counter[str] = Counter()
    gaps: dict[tuple[str, int | None], list[Pile]] = defaultdict(list)
    for pile in piles:
        sizes[pile.name] += len(pile.entries)
        for tier in _gaps(pile, lowest):
            gaps[pile.row, tier].append(pile)
    lone = [pile for pile in piles if sizes[pile.name] == 1]
    lone = [pile for pile in lone if not _is_listed(pile, listing)]
    settled = [pile.bay for pile in piles if sizes[pile.name] > 1]
    numbered = bool(settled) and all(map(str.isdigit, settled))
    explained = set()
    for pile in lone:
        [entry] = pile.entries
        odd = numbered and not pile.bay.isdigit()
        rivals = gaps[pile.row, entry.tier][:_MOST_COMPARED]
        homes = [(_likeness(pile, home), home) for home in rivals if sizes[home.name] > 1]
        likeness, home = max(homes, key=lambda pair: pair[0], default=(0.0, None))
        typo = f"bay {quoted(pile.name)} holds only container {entry.id}"
        if home and (odd or entry.faulty or entry.tier != lowest or likeness >= 0.5):
            explained.add((id(home), entry.tier or 0))
            typo += f", which would fill the gap at {home.where}, tier {entry.tier}"
        elif not odd:
            continue
        elif entry.tier == lowest and _PLAIN_NAME.fullmatch(pile.bay):
            notices.append(f"{entry.row.place}: {typo}, and the other bays are numbers")
            continue
        explained.add((id(pile), lowest))
        if not entry.faulty:
            listing.blame(entry, f"{typo}; correct the bay's label")
    return explained


def _is_listed(pile: Pile, listing: Listing) -> bool:
    return pile.bay in map(label_key, stated_by(listing, pile.entries).bay_labels)


def _likeness(pile: Pile, other: Pile) -> float:
    return SequenceMatcher(None, pile.name[:40], other.name[:40]).ratio()


def settle_lengths(piles: list[Pile], listing: Listing, notices: list[str]) -> None:
    # A stack holds one length. A container that gives none has its stack's, or its file's.
    in_file = {entry.length for entry in listing.entries if entry.length}
    only = min(in_file) if len(in_file) == 1 else None
    assumed = 0
    for pile in piles:
        known = [entry for entry in pile.entries if entry.length is not None]
        pile.length = known[0].length if known else only
        if odd := next((entry for entry in known if entry.length != pile.length), None):
            listing.blame(
                odd,
                f"container {odd.id} is {odd.length} ft, and {known[0].id} ({known[0].row.place}) "
                f"below it at {pile.where} is {pile.length} ft; a stack holds one length",
            )
        elif pile.length is None:
            first = pile.entries[0]
            cell = first.row.cells[listing.length_columns[0]]
            listing.blame(first, no_length(cell))
        else:
            assumed += len(pile.entries) - len(known)
    if assumed:
        notices.append(
            f"where a row has no readable length, its stack's length is used (rows: {assumed:,})"
        )


def _number(pile: Pile) -> tuple[str, int] | None:
    match = _NUMBERED.fullmatch(pile.bay[-40:])
    return match and (match[1], int(match[2]))


def _is_long(pile: Pile) -> bool:
    return (pile.length or 0) > SHORT


def _follows_parity(pile: Pile) -> bool:
    number = _number(pile)
    return number is not None and number[1] % 2 != _is_long(pile)


def strips(pile: Pile, overlapping: bool) -> tuple[str, ...]:
    """Return the 20 ft bays that a stack stands in. Bay b, if even, lies over b - 1 and b + 1."""
    number = _number(pile) if overlapping else None
    if number is None:
        return (pile.bay,)
    prefix, bay = number
    return tuple(f"{prefix}{odd}" for odd in ((bay,) if bay % 2 else (bay - 1, bay + 1)))


def check_overlap(piles: Sequence[Pile], listing: Listing, is_running: bool) -> bool:
    """Return whether the bays of this block overlap.

    If they do, stacks that cannot stand are blamed.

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
        first = pile.entries[0]
        rival = other.entries[0]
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
            first = pile.entries[0]
            kind = "even" if _is_long(pile) else "odd"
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
    """Return two neighbouring bays that share no row, if most such pairs share none."""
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
