"""Which columns say where a container stands, or where a move begins and ends."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from yard_env.core.errors import InputError, quoted, unsettled
from yard_io.columns.meanings import Meanings
from yard_io.columns.positions import (
    FIELDS,
    Packed,
    Splitter,
    likely_patterns,
    pattern_splitter,
    split_separated,
    tier_number,
    without_terminal,
)
from yard_io.columns.vocabulary import IN, LEXICON, OUT, event_of
from yard_io.tables.column import Column, Holds, seconds_in
from yard_io.tables.header import plain
from yard_io.tables.values import groups_of

is_on_a_carrier = re.compile(r"[VTR]-(?![0-9]{1,3}[-./][0-9A-Z]{1,2}[-./][0-9]{1,2}$)").match
"""Navis N4 writes a place on a vessel, a truck or a train so. `T-01-02-1` is a slot of block T."""

_ENDS = "from", "to"
_STATE = re.compile("status|state")
_CONTAINERS_FOLLOWED = 300
_LONGEST_JOURNEY = 20
_COLUMNS_TRIED = 30
_USUAL_SHARE = 0.7


def find_packed(meanings: Meanings, role: str, may_tell: bool = True) -> bool:
    """Give the role the first of its columns that holds positions, and return whether one does."""
    pattern, _, own_places = meanings.hints
    columns = meanings.roles.pop(role, [])
    for column in dict.fromkeys([*columns, *meanings.named(role)]):
        cells = _yard_cells(column, role)
        split = pattern_splitter(pattern) if pattern else _separated(meanings, column)
        if own_places:
            split = partial(_or_own_place, split, own_places)
            cells = list(filter(own_places, column.sample)) or cells
        fitting = list(filter(None, map(split, cells)))
        if fitting and 3 * len(fitting) >= len(cells):
            meanings.give(role, column)
            if may_tell and not meanings.splitters:
                tell_of_split(meanings, fitting[0])
            meanings.splitters[role] = split
            return True
        meanings.pass_over([column], "its cells cannot be split into a bay, a stack and a tier")
    return False


def tell_of_split(meanings: Meanings, packed: Packed) -> None:
    notice = f"{quoted(packed.text)} is read as {packed.explained()}"
    if not meanings.hints.position:
        notice += ". For another order, give a pattern such as position=k-s-b-t "
        notice += "(block, stack, bay, tier)"
    meanings.notices.add(notice)


def no_positions(meanings: Meanings, role: str) -> InputError | None:
    """Return the error for columns that should hold positions. None if they hold nothing."""
    samples = {
        column: cells for column in meanings.named(role) if (cells := _yard_cells(column, role))
    }
    if not samples:
        return None
    column = max(samples, key=lambda column: any(map(str.isdigit, samples[column][0])))
    cells = samples[column]
    patterns = likely_patterns(cells)[:2]
    given = meanings.hints.position
    problem = f"does not fit position={given}" if given else "cannot be split without a pattern"
    readings = [
        f" With position={pattern}, {quoted(packed.text)} is {packed.explained()}."
        for pattern in patterns
        for packed in list(filter(None, map(pattern_splitter(pattern), cells)))[:1]
    ]
    return unsettled(
        f"{meanings.table.places[column.cells.first_row(cells[0])]}: {quoted(cells[0])} in the "
        f"column '{column.title}' {problem}. Give its pattern, as in position=kkbbsst: write one "
        "letter per character, with k for the block, b for the bay, s for the stack and t for the "
        f"tier, fitted to the end of the cell.{''.join(readings)}",
        *({"position": pattern} for pattern in patterns),
    )


def _yard_cells(column: Column, role: str) -> Sequence[str]:
    if role == "position":
        return column.sample
    # One end of most crane moves is a vessel or a truck, whose name is no position.
    numbered = [cell for cell in column.sample if re.search(r"\d.*\d", cell)]
    return [cell for cell in numbered if not is_on_a_carrier(cell)]


def _or_own_place(split: Splitter, own_places: Splitter, cell: str) -> Packed | None:
    """Split a cell, or look it up if that gives no bay: to a live block, 3-2 is a bay and a row."""
    packed = split(cell)
    return packed if packed and "bay" in packed.spans else own_places(cell) or packed


def _separated(meanings: Meanings, column: Column) -> Splitter:
    # Beside a column of tiers, the position may or may not end in the tier.
    if (tiers := meanings.column("tier")) is None:
        return split_separated if "bay" in meanings.roles else _whole_position
    repeats = [
        (packed := split_separated(cell)) and tier_number(packed.part("tier")) == tier_number(tier)
        for cell, tier in zip(column.spread, tiers.spread, strict=True)
        if cell
    ]
    return partial(split_separated, with_tier=sum(map(bool, repeats)) > 0.9 * len(repeats))


def _whole_position(cell: str) -> Packed | None:
    packed = split_separated(cell)
    # Without a column of bays, A05-1 is more likely run together than a stack named A05.
    return packed if packed and ("bay" in packed.spans or packed.spans["stack"][1] < 3) else None


def find_ends(meanings: Meanings) -> None:
    """Find where each move begins and ends: in one cell, in columns, or by its block alone."""
    has = meanings.has
    has_parts = has("stack", "tier") or has("from_stack") or has("to_stack")
    is_known = has_parts or has(*_ENDS) or has("from_block", "to_block")
    guessed = (
        set() if is_known or meanings.refused & {*_ENDS, "block"} else _find_by_content(meanings)
    )
    meanings.assign(_ENDS)
    if meanings.hints.position is None and _find_blocks_alone(meanings):
        return
    for end in _ENDS:
        if has(f"{end}_stack") and (has(f"{end}_tier") or not has(end)):
            meanings.drop(end, "not needed here")
            meanings.assign(f"{end}_{part}" for part in FIELDS.values())
        elif (column := meanings.column(end)) and not find_packed(meanings, end):
            if end in guessed:
                reason = f"it may say where moves go {end}; if so, give its pattern with position="
                meanings.pass_over([column], reason)
            else:
                _refuse_unless_ports(meanings, end, column)
    if meanings.is_settled("to") or meanings.found("to_stack"):
        return
    if has("stack", "tier"):
        meanings.assign(("bay", "stack", "tier"))
    else:
        find_packed(meanings, "position")


def _may_be_ports(column: Column) -> bool:
    """Return whether its header is a bare `From` or `To`."""
    words = LEXICON.words(column.title)
    return len(words) == 1 and not LEXICON.notions_in(words).isdisjoint(_ENDS)


def _refuse_unless_ports(meanings: Meanings, end: str, column: Column) -> None:
    error = no_positions(meanings, end)
    if error and (error.remedies or not _may_be_ports(column)):
        no_pattern = {"position": None} if meanings.hints.position else {}
        raise unsettled(
            f"{error} If it names blocks alone, set columns=from_block:NAME,to_block:NAME. To do "
            "without positions, set columns=from:none,to:none",
            *error.remedies,
            {"columns": "from:none,to:none", **no_pattern},
        )


def _find_by_content(meanings: Meanings) -> set[str]:
    """Look for two columns in which moves begin where the last ended. Return the roles found."""
    columns = [
        column
        for column in meanings.unused()
        if column.holds in (Holds.TEXT, Holds.NUMBERS) and not _STATE.search(plain(column.title))
    ]
    if len(columns) < 2:
        return set()
    journeys = _Journeys(meanings)

    def merit(pair: tuple[Column, Column]) -> tuple[float, ...]:
        # The kinds of place, such as `Block` and `Gate`, follow each other as well as places do.
        source, goal = pair
        if (share := journeys.chained_share(source, goal)) < _USUAL_SHARE:
            return (0,)
        is_named = LEXICON.has(source.title, "before") or LEXICON.has(source.title, "start")
        has_slots = goal.share(split_separated) > 0.2
        return 1, has_slots, share, len(goal.filled), is_named, source.index < goal.index

    # One of the two may be known by its header.
    sources, goals = (meanings.named(end)[:1] or columns[:_COLUMNS_TRIED] for end in _ENDS)
    best = max((pair for pair in product(sources, goals) if pair[0] is not pair[1]), key=merit)
    if merit(best) == (0,):
        return set()
    for end, column in zip(_ENDS, best, strict=True):
        meanings.give(end, column)
    return {end for end in _ENDS if not meanings.has(end)}


class _Journeys:
    """The rows of some of the containers that have several."""

    def __init__(self, meanings: Meanings) -> None:
        names = meanings.cells("container")
        every = len(names.distinct) // _CONTAINERS_FOLLOWED + 1
        rows = np.flatnonzero(names.mask() & (names.codes % every == 0))
        times = np.nan_to_num(seconds_in(meanings.cells("time").at(rows)))
        journeys = [own for own in groups_of(names.take(rows)) if 1 < len(own) <= _LONGEST_JOURNEY]
        steps = [
            (one, other)
            for own in journeys
            for one, other in product(own, own)
            if one != other and times[one] <= times[other]
        ]
        self._earlier, self._later = rows[np.array(steps, int).reshape(-1, 2).T]
        self._moves = sum(len(own) - 1 for own in journeys)

    def chained_share(self, source: Column, goal: Column) -> float:
        """Return the share of later moves that begin where an earlier one ended. Some must move."""
        both = np.append(self._earlier, self._later)
        if (source.cells.at(both) == goal.cells.at(both)).all():
            return 0.0
        begins = source.cells.at(self._later)
        is_chained = (begins != "") & (begins == goal.cells.at(self._earlier))
        return min(len(set(self._later[is_chained])) / self._moves, 1.0)


def _find_blocks_alone(meanings: Meanings) -> bool:
    """Give the roles `from_block` and `to_block`, if the moves name places but no slots."""
    if meanings.has("from_stack") or meanings.has("to_stack"):
        return False
    source, goal = map(meanings.column, _ENDS)
    if source and goal and not meanings.mapped.keys() >= {"from_block", "to_block"}:
        own_places = meanings.hints.own_places
        if (own_places and goal.share(own_places)) or not _name_no_slots(meanings, source, goal):
            return False
        may_be_ports = "from" not in meanings.mapped and _may_be_ports(source)
        if may_be_ports and _Journeys(meanings).chained_share(source, goal) < 0.5:
            return False
    elif meanings.has("from_block", "to_block"):
        source, goal = (meanings.require(f"{end}_block") for end in _ENDS)
    else:
        return False
    for end, column in zip(_ENDS, (source, goal), strict=True):
        meanings.drop(end, "not needed here")
        meanings.give(f"{end}_block", column)
    return True


def _name_no_slots(meanings: Meanings, source: Column, goal: Column) -> bool:
    """Judge the ends that lie in the yard: a slot takes three digits, or a separator."""
    events = meanings.column("event")
    words = events.spread if events else [""] * len(source.spread)
    inner = list[str]()
    stays_put = []
    for word, begin, end in zip(words, source.spread, goal.spread, strict=True):
        if (kind := event_of(word, meanings.hints.events)) in (IN, OUT):
            inner.append(end if kind == IN else begin)
        elif begin and end:
            inner += begin, end
            stays_put.append(begin == end)
    # No move ends in the slot where it began.
    if stays_put and sum(stays_put) >= 0.3 * len(stays_put):
        return True
    places = [without_terminal(cell) for cell in inner if cell and not is_on_a_carrier(cell)]
    slots = [cell for cell in places if sum(map(str.isdigit, cell)) > 2 or split_separated(cell)]
    return 4 * len(slots) < len(places)
