"""An inventory's rows as containers with their places and turns, each checked by itself."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

from yard_env.core.errors import Faults, InputError, counted, quoted, some, unsettled
from yard_env.core.geometry import MAX_TIERS
from yard_env.core.reading import Reading
from yard_env.operations.model.facts import container_key
from yard_env.relocation.bay import STAYS, PositionForm, default_id
from yard_io.columns.cargo import refuse_unread_cargo
from yard_io.columns.meanings import Holds, Meanings
from yard_io.columns.of_inventory import inventory_meanings, is_free
from yard_io.columns.positions import FIELDS, Packed, locate, split_separated, tier_number
from yard_io.inventories.draft import label_key, label_order
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.writer import INVENTORY_COLUMNS
from yard_io.tables.header import plain
from yard_io.tables.rows import Row, number, whole
from yard_io.tables.table import FileTable, is_blank
from yard_io.tables.times import Places, TimeColumn, Times, stand_ins

_LARGEST = 2**53
_PACKED_DATE = re.compile(r"[0-9]{6,14}|[0-3][0-9]\.[0-3][0-9]")

_NO_CONTAINER = {"", "empty", "free", "vacant", "emptyslot"}


class PickupOrder(NamedTuple):
    priorities: dict[str, int]
    unreadable: dict[str, str]
    """The cause, for each cell that has no priority."""


def order_of(
    places: Places, is_time: bool, options: ReadOptions, notices: list[str]
) -> PickupOrder:
    window = options.window_length()
    marks = [options.decimal] if options.decimal else ["point", "comma"]
    numeric = {cell for cell in places if any(number(cell, mark) is not None for mark in marks)}
    if not is_time and 2 * len(numeric) >= len(places) > 0:
        if window is not None:
            raise InputError("window= needs a column of pickup times; this table has priorities")
        return _from_numbers(places, numeric, marks)
    # Numbers keep their order whatever they count, unless they pack a day before its month.
    as_numbers = len(numeric) == len(places) and window is None
    if as_numbers and (options.decimal or not all(map(_PACKED_DATE.fullmatch, places))):
        return _from_numbers(places, numeric, marks)
    column = TimeColumn(places, options, notices)
    if as_numbers and 2 * len(column.unreadable) > len(places):
        return _from_numbers(places, numeric, marks)
    return PickupOrder(column.settled(partial(_time_ranks, window)), column.unreadable)


def _from_numbers(places: Places, numeric: set[str], marks: Sequence[str]) -> PickupOrder:
    unreadable = {
        cell: f"{quoted(cell)} is not a number that can be read" for cell in places.keys() - numeric
    }
    tried = {
        mark: {cell: number(cell, mark) for cell in places if cell in numeric} for mark in marks
    }
    readings = {mark: values for mark, values in tried.items() if None not in values.values()}
    if not readings:
        clashes = " but ".join(
            f"{quoted(cell)} ({places[cell]}) has no decimal {mark}"
            for mark, values in tried.items()
            for cell in [next(cell for cell, value in values.items() if value is None)]
        )
        raise InputError(
            f"the column mixes two ways of writing: {clashes}; write every cell in the same way"
        )
    values, *others = readings.values()
    ranks = _ranks(values)
    if others and (rival := _ranks(others[0])) != ranks:
        cell = next(cell for cell in ranks if ranks[cell] != rival[cell])
        raise unsettled(
            f"{places[cell]}: {quoted(cell)} is ambiguous: point and comma give different pickup "
            "orders; set decimal=point or decimal=comma",
            *({"decimal": mark} for mark in marks),
        )
    kept = {
        cell: item for cell, item in values.items() if isinstance(item, int) and 0 < item < _LARGEST
    }
    return PickupOrder(kept if len(kept) == len(values) else ranks, unreadable)


def _time_ranks(window: timedelta | None, times: Times) -> dict[str, int]:
    # Windows count from the first day's midnight.
    if window is None:
        return _ranks(times)
    midnight = min(times.values()).replace(hour=0, minute=0, second=0, microsecond=0)
    return _ranks({cell: (time - midnight) // window for cell, time in times.items()})


def _ranks(values: Mapping[str, Any]) -> dict[str, int]:
    rank = {value: index for index, value in enumerate(sorted(set(values.values())), 1)}
    return {cell: rank[value] for cell, value in values.items()}


class RowPlace(NamedTuple):
    block: str
    bay: str
    stack: str
    tier: str


def form_of(column: str, packed: Packed, lowest_tier: int) -> PositionForm:
    return PositionForm(
        column, packed.template(), lowest_tier, packed.part("tier").isalpha(), packed.part("bay")
    )


def block_of(packed: Packed, with_prefix: bool, name: str = "") -> str:
    # Under `position=`, cells that differ before the pattern are in different blocks.
    block = packed.part("block") if "block" in packed.spans else name
    return (packed.part("prefix") + block).strip("-./ _") if with_prefix else block


class RowPlaces:
    def __init__(self, meanings: Meanings) -> None:
        self._header = meanings.header
        self._own = {
            role: at for role in FIELDS.values() if (at := meanings.column(role)) is not None
        }
        self._split = meanings.splitters.get("position")
        if self._split is not None:
            self._column = meanings.roles["position"][0].column
            fitting = list(filter(None, map(self._split, meanings.cells("position"))))
            self._example = fitting[0].text
            self._own = {role: at for role, at in self._own.items() if role not in fitting[0].spans}
            self._prefixes = len({packed.part("prefix").upper() for packed in fitting}) > 1
            if "tier" not in fitting[0].spans:
                self._header.require("tier")
        elif self._header.has("block_bays", "bay"):
            for row in meanings.rows:
                self._mend(row.cells)
        optional = ["block"] if self._header.has("block_bays") else []
        self.needed = [column for role, column in self._own.items() if role not in optional]

    def _mend(self, cells: list[str]) -> None:
        # An earlier release left out the block of an arrival, and the bay of another block.
        bay = self._own["bay"]
        positions = self._header.candidates("position")
        packed = split_separated(cells[positions[0]]) if positions and not cells[bay] else None
        if packed and packed.part("bay") and cells[self._own["stack"]]:
            cells[bay] = f"{packed.part('block')}/{packed.part('bay')}".lstrip("/")
        if "block" in self._own and not cells[self._own["block"]]:
            cells[self._own["block"]] = cells[bay].rpartition("/")[0]

    def is_absent(self, cells: Sequence[str]) -> bool:
        if self._split is None:
            return is_blank(cells[self._own["stack"]]) and is_blank(cells[self._own["tier"]])
        return is_blank(cells[self._column]) or whole(cells[self._column]) == 0

    def of(self, cells: Sequence[str]) -> RowPlace | None:
        """Return a row's place, or None where a packed cell cannot be split."""
        found = {role: cells[column] for role, column in self._own.items()}
        if self._split is not None:
            packed = self._split(cells[self._column])
            if packed is None:
                return None
            found |= {role: packed.part(role) for role in FIELDS.values() if role in packed.spans}
            found["block"] = block_of(packed, self._prefixes, found.get("block", ""))
        return RowPlace(*(found.get(role, "") for role in RowPlace._fields))

    def misfit(self, cells: Sequence[str]) -> str:
        return f"{quoted(cells[self._column])} is no position like {quoted(self._example)}"

    def form(self, cells: Sequence[str], place: RowPlace, lowest_tier: int) -> PositionForm | None:
        """Return how this row's bay writes its positions, if it does so in one cell."""
        if self._split is not None:
            packed = self._split(cells[self._column])
            return packed and form_of(self._header.row.cells[self._column], packed, lowest_tier)
        # A written inventory has both. Its tiers count from 1, and its positions may from 0.
        tier = tier_number(place.tier) or 0
        for column in self._header.candidates("position"):
            for shift in (0, -1):
                if packed := locate(cells[column], place.bay, place.stack, tier + shift):
                    return form_of(self._header.row.cells[column], packed, lowest_tier + shift)
        return None


@dataclass(slots=True)
class Entry:
    row: Row
    name: str
    place: RowPlace | None = None
    tier: int | None = None
    priority: int | None = None
    due: str = ""
    length: int | None = None
    faulty: bool = False

    @property
    def id(self) -> str:
        return self.name or default_id(self.priority or STAYS)


class Listing:
    """`entries` are the containers, `absent` the rows with no position, and `empty` the slots that
    are listed with no container."""

    def __init__(self, table: FileTable, options: ReadOptions, notices: list[str]) -> None:
        self.header = header = table.header
        self.faults = Faults()
        self.meanings = meanings = inventory_meanings(
            table, options.position, bool(options.window), not options.order_optional, notices
        )
        if options.for_advice:
            refuse_unread_cargo(meanings)
        self.places = RowPlaces(meanings)
        self.length_columns = [source.column for source in meanings.roles.get("length", ())]
        self.entries: list[Entry] = []
        self.absent: list[Entry] = []
        for row, name in zip(meanings.rows, meanings.cells("container"), strict=True):
            entry = Entry(row, name)
            (self.absent if self.places.is_absent(row.cells) else self.entries).append(entry)
        if not self.entries:
            raise InputError(f"{header.row.place}: no row under the header has a position")
        if self.absent:
            notices.append(
                "a container with no position is not in the yard, so we left out "
                f"{counted(len(self.absent), 'row')} "
                f"({some([entry.row.place for entry in self.absent])})"
            )
        for entry in self.entries:
            self._read_place(entry, table)
        self._read_order(options, notices)
        self.empty = self._take_empty_slots()
        self._check_names()
        self._columns = {role: header.column(role) for role in INVENTORY_COLUMNS[1:]}
        self._columns["container"] = meanings.column("container")
        rewritten = set(self._columns.values())
        self.others = [
            (index, title)
            for index, title in enumerate(header.row.cells)
            if title and index not in rewritten
        ]
        """The columns that a written inventory does not write anew."""

    def cell(self, entry: Entry, role: str) -> str:
        column = self.header.column(role)
        return "" if column is None else entry.row.cells[column]

    def block_of(self, place: RowPlace) -> str:
        # A written inventory may name a bay `block/bay`, and have no column of blocks.
        if place.block or not self.header.has("bay_stacks"):
            return place.block
        return place.bay.rpartition("/")[0]

    def empty_slots(self, block: str) -> list[Entry]:
        # `block` is the key of its name.
        return [
            entry
            for entry in self.empty
            if entry.place and label_key(self.block_of(entry.place)) == block
        ]

    def reading(
        self, played: Sequence[Entry], staying: int, roles: Sequence[str] | None = None
    ) -> Reading:
        """Return the statement for a run on the containers `played`, which heeds these `roles`."""
        meanings = self.meanings
        names = dict[str, str]()
        blocks = (self.block_of(entry.place) for entry in played if entry.place)
        tally = Counter(names.setdefault(label_key(block), block) for block in blocks if block)
        closed = sum(entry.faulty for entry in self.entries)
        left_out = meanings.left_out + Counter(
            {
                "no position": len(self.absent),
                "an empty slot": len(self.empty),
                "faulty": closed,
                "in a closed stack or another block": len(self.entries) - len(played) - closed,
            }
        )
        categories = meanings.cells("category", [entry.row for entry in played])
        dated = sorted(
            (entry.priority or 0, entry.due) for entry in played if entry.due and self.is_by_time
        )
        return Reading(
            form="inventory",
            columns=meanings.titles(roles),
            passed_over=meanings.passed_over(roles),
            period=(dated[0][1], dated[-1][1]) if dated else None,
            blocks={name: tally[name] for name in sorted(tally, key=label_order)},
            categories=dict(Counter(filter(None, categories)).most_common()),
            rows=meanings.row_count,
            left_out=dict(left_out),
            staying=staying,
        )

    def blame(self, entry: Entry, cause: str) -> None:
        entry.faulty = True
        self.faults.add(entry.row.place, cause)

    def details(self, entry: Entry) -> dict[str, str]:
        return {name: entry.row.cells[index] for index, name in self.others}

    def as_written(self, entry: Entry) -> dict[str, Any]:
        """Return the row as a written inventory has it, with each cell that could not be read."""
        cells = entry.row.cells
        columns = {role: self._columns[role] for role in INVENTORY_COLUMNS}
        row: dict[str, Any] = {
            role: "" if column is None else cells[column] for role, column in columns.items()
        }
        if entry.place is not None:
            row |= {"stack": entry.place.stack, "tier": entry.place.tier}
        if entry.priority is not None:
            row["priority"] = "" if entry.priority == STAYS else entry.priority
        elif entry.faulty:
            row["priority"] = entry.due
        return row | {name: cell for name, cell in self.details(entry).items() if name not in row}

    def _read_place(self, entry: Entry, table: FileTable) -> None:
        cells = entry.row.cells
        entry.place = self.places.of(cells)
        entry.length = self.meanings.length(cells)
        tier = None if entry.place is None else tier_number(entry.place.tier)
        if tier is not None and 0 <= tier <= MAX_TIERS:
            entry.tier = tier
        if fault := table.fault_in(cells, self.places.needed):
            self.blame(entry, fault)
        elif entry.place is None:
            self.blame(entry, self.places.misfit(cells))
        elif tier is None or tier < 0:
            self.blame(entry, f"the tier is {quoted(entry.place.tier)}; it must be a whole number")
        elif tier > MAX_TIERS:
            self.blame(entry, f"tier {tier:,} is above the limit of {MAX_TIERS}")

    def _read_order(self, options: ReadOptions, notices: list[str]) -> None:
        meanings = self.meanings
        roles = ["priority", "time"] if options.as_it_stands else ["priority", "time", "expected"]
        roles = [role for role in roles if role in meanings.roles]
        if "expected" in roles and "priority" in roles:
            roles.remove("priority")
        self.is_by_time = bool(roles) and "priority" not in roles
        if not roles:
            return
        stated, *others = map(self._dues, roles)
        dues = [due or other for due, other in zip(stated, (others or [stated])[0], strict=True)]
        places = {
            due: entry.row.place for entry, due in zip(self.entries[::-1], dues[::-1], strict=True)
        }
        places = {due: places[due] for due in dues if due}
        order = order_of(places, self.is_by_time, options, notices)
        for entry, due in zip(self.entries, dues, strict=True):
            entry.due = due
            entry.priority = order.priorities.get(due) if due else STAYS
            if entry.priority is None and not entry.faulty:
                self.blame(entry, order.unreadable[due])
        with_own = 0 if roles == ["expected"] else len(stated) - stated.count("")
        if guessed := len(dues) - dues.count("") - with_own:
            notices.append(
                f"for {counted(guessed, 'container')} with no pickup time, the time is taken "
                f"from {' or else '.join(map(meanings.shown, meanings.roles['expected']))}"
            )
        staying = sum(not entry.due and not self._may_be_empty(entry) for entry in self.entries)
        if staying and not (options.order_optional and not any(dues)):
            assumption = (
                "Those stay until their pickups are recorded"
                if options.order_optional
                else "We assume that those stay, so a plan ends with the last pickup"
            )
            notices.append(
                f"{meanings.shown(meanings.roles[roles[0]][0])} is blank for "
                f"{counted(staying, 'container')}. {assumption}"
            )

    def _dues(self, role: str) -> list[str]:
        cells = self.meanings.cells(role, [entry.row for entry in self.entries])
        holds = self.meanings.contents.holds(self.meanings.roles[role][0].column)
        not_yet = stand_ins(set(cells)) if holds in (Holds.MOMENTS, Holds.DATES) else ()
        return ["" if cell in not_yet else cell for cell in cells]

    def _may_be_empty(self, entry: Entry) -> bool:
        # A bay that we wrote may hold nameless containers, and a block that we wrote may not.
        flag = self.meanings.column("occupied")
        if flag is not None and plain(entry.name) in _NO_CONTAINER and entry.tier is not None:
            return is_free(entry.row.cells[flag], self.meanings.title(flag))
        if entry.due or plain(entry.name) not in _NO_CONTAINER or entry.tier is None:
            return False
        if self.header.has("block_bays") and self.cell(entry, "block_bays"):
            return not entry.name
        return "container" in self.meanings.roles and is_blank(self.cell(entry, "bay_stacks"))

    def _take_empty_slots(self) -> list[Entry]:
        # Some exports list every slot. One that has a container above it is not empty.
        maybe = {id(entry) for entry in self.entries if self._may_be_empty(entry)}
        tops: dict[tuple[str, ...], int] = defaultdict(lambda: -1)

        def stack_of(entry: Entry) -> tuple[str, ...]:
            return tuple(map(label_key, (entry.place or ())[:3]))

        if maybe:
            for entry in self.entries:
                if id(entry) not in maybe:
                    tops[stack_of(entry)] = max(tops[stack_of(entry)], entry.tier or 0)
        empty = [
            entry
            for entry in self.entries
            if id(entry) in maybe and (entry.tier or 0) >= tops[stack_of(entry)]
        ]
        gone = set(map(id, empty))
        self.entries = [entry for entry in self.entries if id(entry) not in gone]
        return empty

    def _check_names(self) -> None:
        first_of: dict[str, Entry] = {}
        for entry in self.entries:
            if (
                entry.name
                and (first := first_of.setdefault(container_key(entry.name), entry)) is not entry
            ):
                first.faulty = True
                self.blame(
                    entry, f"container {entry.name} is listed twice, also at {first.row.place}"
                )
