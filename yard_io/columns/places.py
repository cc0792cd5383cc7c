"""Which columns say where a container stands, or where a move begins and ends."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from itertools import product

from yard_env.core.errors import InputError, quoted, unsettled
from yard_io.columns.meanings import Holds, Meanings, rough_times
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
from yard_io.columns.shared import by_name
from yard_io.columns.vocabulary import IN, OUT, event_of
from yard_io.tables.header import plain
from yard_io.tables.rows import Row
from yard_io.tables.table import is_blank

_ON_A_CARRIER = re.compile(r"[VTR]-(?![0-9]{1,3}[-./][0-9A-Z]{1,2}[-./][0-9]{1,2}$)")
"""Navis N4 writes a place on a vessel, a truck or a train so. `T-01-02-1` is a slot of block T."""

_ENDS = "from", "to"
_MAY_BE_PORTS = {"from", "to", "origen", "origem", "destino", "dari", "ke", "tu"}
_BEGINNING = re.compile("from|fm|orig|source|src|start|old|prev")
_STATE = re.compile("status|state")
_ROWS_STUDIED = 5000
_CONTAINERS_FOLLOWED = 300
_LONGEST_JOURNEY = 20
_COLUMNS_TRIED = 30

Journey = list[tuple[float, Row]]
"""The rows of one container, with their times."""


def is_on_a_carrier(cell: str) -> bool:
    return _ON_A_CARRIER.match(cell) is not None


def find_packed(
    meanings: Meanings,
    role: str,
    pattern: str | None,
    notices: list[str],
    own_places: Splitter | None = None,
) -> bool:
    """Give the role the first of its columns that holds positions, and return whether one does."""
    for column in meanings.header.candidates(role):
        cells = _yard_cells(meanings, column, role)
        split = pattern_splitter(pattern) if pattern else _separated(meanings, column)
        if own_places:
            split = partial(_or_own_place, split, own_places)
            cells = list(filter(own_places, meanings.contents.sample(column))) or cells
        fitting = [packed for packed in map(split, cells) if packed]
        if fitting and 3 * len(fitting) >= len(cells):
            meanings.give(role, column)
            advice = (
                ""
                if pattern
                else (
                    ". For another order, give a pattern such as position=k-s-b-t (block, stack, "
                    "bay, tier)"
                )
            )
            if not meanings.splitters:
                notices.append(
                    f"{quoted(fitting[0].text)} is read as {fitting[0].explained()}{advice}"
                )
            meanings.splitters[role] = lru_cache(maxsize=1 << 16)(split)
            return True
        meanings.pass_over([column], "its cells cannot be split into a bay, a stack and a tier")
    return False


def no_positions(meanings: Meanings, role: str, pattern: str | None) -> InputError | None:
    """Return the error for columns that should hold positions. None if they hold nothing."""
    samples = {at: _yard_cells(meanings, at, role) for at in meanings.header.candidates(role)}
    filled = [at for at, cells in samples.items() if cells]
    if not filled:
        return None
    column = max(filled, key=lambda at: any(map(str.isdigit, samples[at][0])))
    cell = samples[column][0]
    patterns = likely_patterns(samples[column])[:2]
    place = next(row.place for row in meanings.rows if row.cells[column] == cell)
    problem = f"does not fit position={pattern}" if pattern else "cannot be split without a pattern"
    readings = [
        f" With position={pattern}, {quoted(packed.text)} is {packed.explained()}."
        for pattern in patterns
        for packed in list(filter(None, map(pattern_splitter(pattern), samples[column])))[:1]
    ]
    return unsettled(
        f"{place}: {quoted(cell)} in the column '{meanings.title(column)}' {problem}. Give "
        "its pattern, as in position=kkbbsst: write one letter per character, with k for "
        "the block, b for the bay, s for the stack and t for the tier, fitted to the end of "
        f"the cell.{''.join(readings)}",
        *({"position": pattern} for pattern in patterns),
    )


def _yard_cells(meanings: Meanings, column: int, role: str) -> Sequence[str]:
    # One end of most crane moves is a vessel or a truck, whose name is no position.
    cells = meanings.contents.sample(column)
    if role == "position":
        return cells
    return [cell for cell in cells if not is_on_a_carrier(cell) and re.search(r"\d.*\d", cell)]


def _or_own_place(split: Splitter, own_places: Splitter, cell: str) -> Packed | None:
    """Split a cell, or look it up if that gives no bay: to a live block, 3-2 is a bay and a row."""
    packed = split(cell)
    return packed if packed and "bay" in packed.spans else own_places(cell) or packed


def _separated(meanings: Meanings, column: int) -> Splitter:
    # Beside a column of tiers, the position may or may not end in the tier.
    tiers = meanings.column("tier")
    if tiers is None:
        return partial(_whole_position, "bay" in meanings.roles)
    filled = [row.cells for row in meanings.rows[:2000] if not is_blank(row.cells[column])]
    repeated = sum(
        tier_number(packed.part("tier")) == tier_number(cells[tiers])
        for cells in filled
        if (packed := split_separated(cells[column]))
    )
    return partial(split_separated, with_tier=repeated > 0.9 * len(filled))


def _whole_position(has_bays: bool, cell: str) -> Packed | None:
    packed = split_separated(cell)
    # Without a column of bays, A05-1 is more likely run together than a stack named A05.
    plain = packed and ("bay" in packed.spans or has_bays or packed.spans["stack"][1] < 3)
    return packed if plain else None


def find_ends(
    meanings: Meanings,
    pattern: str | None,
    own_places: Splitter | None,
    own_events: Mapping[str, str],
    notices: list[str],
) -> None:
    """Find where each move begins and ends: in one cell, in columns, or by its block alone."""
    header = meanings.header
    has_parts = header.has("stack", "tier") or any(header.has(f"{end}_stack") for end in _ENDS)
    is_named = header.has(*_ENDS) or header.has("from_block", "to_block")
    by_header = set(filter(header.has, _ENDS))
    if not (has_parts or is_named or header.refused & {*_ENDS, "block"}):
        _find_by_content(meanings)
    if pattern is None and _find_blocks_alone(meanings, own_places, own_events):
        return
    for end in _ENDS:
        if header.has(f"{end}_stack") and (header.has(f"{end}_tier") or not header.has(end)):
            for part in FIELDS.values():
                by_name(meanings, f"{end}_{part}")
        elif not find_packed(meanings, end, pattern, notices, own_places) and header.has(end):
            if end in by_header:
                _refuse_unless_ports(meanings, end, pattern)
            else:
                reason = f"it may say where moves go {end}; if so, give its pattern with position="
                meanings.pass_over(header.candidates(end), reason, instead=True)
    if meanings.roles.keys() & {"to", "to_stack"} or "to" in header.refused:
        return
    if header.has("stack", "tier"):
        for part in ("bay", "stack", "tier"):
            by_name(meanings, part)
    else:
        find_packed(meanings, "position", pattern, notices, own_places)


def _refuse_unless_ports(meanings: Meanings, end: str, pattern: str | None) -> None:
    error = no_positions(meanings, end, pattern)
    if error is None or not (
        error.remedies or plain(meanings.header.name(end)) not in _MAY_BE_PORTS
    ):
        return
    remedies = list(error.remedies)
    if "event" in meanings.roles:
        remedies.append({"columns": "from:none,to:none", "position": ""})
    raise unsettled(
        f"{error} If it names blocks alone, set columns=from_block:NAME,to_block:NAME. To do "
        "without positions, set columns=from:none,to:none",
        *remedies,
    )


def _find_by_content(meanings: Meanings) -> None:
    """Look for two columns in which each move begins where the container's last one ended."""
    header = meanings.header
    columns = [
        at
        for at in meanings.unused()
        if meanings.contents.holds(at) in (Holds.TEXT, Holds.NUMBERS)
        and not _STATE.search(plain(meanings.title(at)))
    ]
    if len(columns) < 2 or not (journeys := _journeys(meanings)):
        return

    def merit(pair: tuple[int, int]) -> tuple[float, bool, bool]:
        is_named = _BEGINNING.search(plain(meanings.title(pair[0]))) is not None
        return min(_chained_share(journeys, *pair), 1.0), is_named, pair[0] < pair[1]

    # One of the two may be known by its header.
    sources, goals = (header.candidates(end)[:1] or columns[:_COLUMNS_TRIED] for end in _ENDS)
    best = max((pair for pair in product(sources, goals) if pair[0] != pair[1]), key=merit)
    if _chained_share(journeys, *best) >= 0.7:
        for end, column in zip(_ENDS, best, strict=True):
            header.matches[end] = [[column]]


def _journeys(meanings: Meanings) -> list[Journey]:
    """Follow some of the containers that have several rows."""
    names = meanings.cells("container")
    followed = set(names[:: len(names) // _CONTAINERS_FOLLOWED + 1]) - {""}
    named = [pair for pair in zip(names, meanings.rows, strict=True) if pair[0] in followed]
    times = rough_times(meanings.cells("time", [row for _, row in named]))
    journeys = defaultdict(list)
    for (name, row), time in zip(named, times, strict=True):
        journeys[name].append((time or 0.0, row))
    return [journey for journey in journeys.values() if 1 < len(journey) <= _LONGEST_JOURNEY]


def _chained_share(journeys: Sequence[Journey], source: int, goal: int) -> float:
    """Return the share of later moves that begin where an earlier one ended. Some must move."""
    if all(row.cells[source] == row.cells[goal] for journey in journeys for _, row in journey):
        return 0.0
    chained = 0
    for journey in journeys:
        chained += sum(
            any(
                before is not row and then <= time and before.cells[goal] == row.cells[source]
                for then, before in journey
            )
            for time, row in journey
            if row.cells[source]
        )
    return chained / sum(len(journey) - 1 for journey in journeys)


def _find_blocks_alone(
    meanings: Meanings, own_places: Splitter | None, own_events: Mapping[str, str]
) -> bool:
    """Give the roles `from_block` and `to_block`, if the moves name places but no slots."""
    header = meanings.header
    if header.has("from_stack") or header.has("to_stack"):
        return False
    if header.has(*_ENDS) and not {"from_block", "to_block"} <= header.mapped:
        source, goal = (header.candidates(end)[0] for end in _ENDS)
        if own_places and meanings.contents.share(goal, own_places):
            return False
        if not _name_no_slots(meanings, source, goal, own_events):
            return False
        may_be_ports = "from" not in header.mapped and plain(header.name("from")) in _MAY_BE_PORTS
        if may_be_ports and _chained_share(_journeys(meanings), source, goal) < 0.5:
            return False
    elif header.has("from_block", "to_block"):
        source, goal = (header.require(f"{end}_block") for end in _ENDS)
    else:
        return False
    meanings.give("from_block", source)
    meanings.give("to_block", goal)
    return True


def _name_no_slots(
    meanings: Meanings, source: int, goal: int, own_words: Mapping[str, str]
) -> bool:
    """Judge the ends that lie in the yard: a slot takes three digits, or a separator."""
    rows = meanings.rows[:: len(meanings.rows) // _ROWS_STUDIED + 1]
    inner = list[str]()
    shifts = []
    for row, word in zip(rows, meanings.cells("event", rows), strict=True):
        kind = event_of(word, own_words)
        ends = (row.cells[source], row.cells[goal])
        if kind in (IN, OUT):
            inner.append(ends[1] if kind == IN else ends[0])
        elif all(ends):
            inner += ends
            shifts.append(ends)
    # No move ends in the slot where it began.
    if shifts and sum(earlier == other for earlier, other in shifts) >= 0.3 * len(shifts):
        return True
    places = [without_terminal(cell) for cell in inner if cell and not is_on_a_carrier(cell)]
    slots = [
        place for place in places if sum(map(str.isdigit, place)) > 2 or split_separated(place)
    ]
    return 4 * len(slots) < len(places)
