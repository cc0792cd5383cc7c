"""How far a column's cells speak for each role, in points that add to those of its header.

A column needs 1 point in all. A header with none of a role's words has -1, and -4 if it has words
that mean something else. So cells that give 2 suffice under an unknown header, and 5 under any.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from yard_env.operations.model.facts import CARGO, LABELS, TIMES
from yard_io.columns.cells import READERS, feet, is_a_type, is_plainly_a_length, kinds_of_type
from yard_io.columns.positions import Splitter, pattern_splitter, split_separated
from yard_io.columns.vocabulary import (
    ASSUMED,
    IMPORT,
    IN,
    LEXICON,
    LOG,
    OUT,
    REPORTED,
    category_of,
    event_of,
    spells_a_category,
)
from yard_io.tables.column import Column, Holds
from yard_io.tables.header import plain
from yard_io.tables.times import is_stand_in

KNOWN_BY_CELLS = "container", "length", "category", "event"
"""The roles whose cells can make up for a header."""
IMPOSSIBLE = -99
POSSIBLE = 0
LIKELY = 1
PLAIN = 2
UNMISTAKABLE = 5

_ISO_NUMBER = re.compile(r"[A-Z]{4}[ -]?[0-9]{6}[ -]?[0-9]", re.IGNORECASE)
_LOOSE_NUMBER = re.compile(r"[A-Z]{4}[ -]?[0-9]{2,7}")
_ANSWERS = {"y", "n", "yes", "no", "true", "false"}
_NAMES = (*LABELS, "customer", "block", "machine", "fetch_machine", "put_machine")


class Hints(NamedTuple):
    """The settings that tell what cells mean."""

    position: str | None = None
    events: Mapping[str, str] = {}
    own_places: Splitter | None = None


class Evidence:
    def __init__(self, columns: Sequence[Column], hints: Hints, is_log: bool) -> None:
        self._columns = columns
        self._hints = hints
        self._is_log = is_log

    def points(self, role: str, column: Column) -> int:
        if role in TIMES or (role == "time" and self._is_log):
            return self._as_time(column)
        if role in CARGO:
            # A column of temperatures that is blank throughout still says that none is plugged in.
            is_read = column.share(lambda cell: READERS[role](cell) is not None) >= 0.5
            return POSSIBLE if is_read or not column.filled else IMPOSSIBLE
        needs_cells = role in (*KNOWN_BY_CELLS, *_NAMES) or role.startswith(("from_", "to_"))
        if needs_cells and not column.filled:
            return IMPOSSIBLE
        match role:
            case "container":
                return container_points(column)
            case "length":
                return _as_length(column)
            case "category":
                return _as_category(column)
            case "event":
                return self._as_event(column)
            case "position" | "from" | "to":
                return self._as_position(column)
            case "type":
                return POSSIBLE if any(map(kinds_of_type, column.filled)) else IMPOSSIBLE
            case "basis":
                is_ours = column.share(lambda cell: plain(cell) in (REPORTED, ASSUMED)) > 0.5
                return POSSIBLE if is_ours else IMPOSSIBLE
        return _as_name(column) if role in _NAMES else POSSIBLE

    def _as_time(self, column: Column) -> int:
        # Unreadable times count, so that they are reported. `Yes`, or a weight, does not.
        if column.holds is Holds.TEXT and column.share(_may_be_a_time) <= 0.5:
            return IMPOSSIBLE
        if column.holds is Holds.NUMBERS and self._has_dates and column.share(is_stand_in) < 1:
            return IMPOSSIBLE
        is_written_so = column.is_dated and column.share(str.isdigit) < 0.5
        return LIKELY if is_written_so or LEXICON.has(column.title, "clock") else POSSIBLE

    @cached_property
    def _has_dates(self) -> bool:
        """Whether its events have dates, so that plain numbers are no hours."""
        return any(
            column.is_dated and LOG.named_by(column.title) & {"arrival", "time"}
            for column in self._columns
        )

    def _as_event(self, column: Column) -> int:
        kinds = {cell: event_of(cell, self._hints.events) for cell in column.sample}
        known = column.share(kinds.get)
        if known >= 0.9 and (ends := {IN, OUT} & set(kinds.values())):
            return UNMISTAKABLE if len(ends) == 2 else PLAIN
        return LIKELY if known >= 0.5 else POSSIBLE

    def _as_position(self, column: Column) -> int:
        pattern = self._hints.position
        usual = pattern_splitter(pattern) if pattern else split_separated
        is_split = any(
            split and column.share(split) > 0.2 for split in (usual, self._hints.own_places)
        )
        return LIKELY if is_split else POSSIBLE


def container_points(column: Column) -> int:
    if column.share(_ISO_NUMBER.fullmatch) > 0.8:
        return UNMISTAKABLE
    varies = 5 * len(set(column.sample)) > len(column.sample)
    return PLAIN if varies and column.share(_LOOSE_NUMBER.fullmatch) > 0.8 else POSSIBLE


def _as_length(column: Column) -> int:
    if column.share(feet) < 0.5:
        return IMPOSSIBLE
    if column.share(is_a_type) >= 0.8:
        return UNMISTAKABLE
    return PLAIN if column.share(is_plainly_a_length) >= 0.9 else POSSIBLE


def _as_category(column: Column) -> int:
    if column.holds is not Holds.TEXT:
        return POSSIBLE
    if column.share(spells_a_category) >= 0.3:
        return PLAIN + 1
    is_coded = column.share(category_of) > 0.9 and IMPORT in map(category_of, set(column.sample))
    return LIKELY if is_coded else POSSIBLE


def _as_name(column: Column) -> int:
    is_answer = len(column.filled) > 1 and {cell.lower() for cell in column.sample} <= _ANSWERS
    is_time = column.holds is Holds.MOMENTS and column.share(str.isdigit) < 0.5
    return IMPOSSIBLE if is_answer or is_time else POSSIBLE


def _may_be_a_time(cell: str) -> bool:
    return bool(is_stand_in(cell)) or (sum(map(str.isdigit, cell)) >= 3 and not cell.isalnum())
