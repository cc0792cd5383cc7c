"""An inventory's stock: its containers with their places and turns, each row checked by itself."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from yard_env.core.arrays import Mask
from yard_env.core.errors import Faults, InputError, counted, some
from yard_env.core.reading import Reading
from yard_env.operations.model.facts import container_key, odd_spellings
from yard_env.relocation.bay import STAYS, PositionForm, default_id
from yard_io.columns.cargo import refuse_clashing_lengths
from yard_io.columns.of_inventory import KNOWN_TIMES, inventory_meanings
from yard_io.columns.positions import locate
from yard_io.columns.suspects import refuse_unread_cargo
from yard_io.columns.visits import Visits
from yard_io.inventories.labels import label_key, label_order
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.order import order_of
from yard_io.inventories.slots import Slots
from yard_io.inventories.writer import INVENTORY_COLUMNS
from yard_io.notices import EMPTY_SLOT, NOT_PLAYED
from yard_io.tables.column import Holds
from yard_io.tables.table import Table
from yard_io.tables.times import stand_ins
from yard_io.tables.values import Values, groups_of, rows_in


@dataclass(slots=True, eq=False)
class Pile:
    """The containers of one stack. `block`, `bay` and `row` are the keys of its labels."""

    block: str
    bay: str
    row: str
    name: str
    """Its bay's name."""
    label: str
    members: list[int]
    """Their rows of the table, from the bottom up."""
    length: int | None = None
    closed: bool = False

    @property
    def where(self) -> str:
        return f"bay {self.name}, stack {self.label}"


class Stock:
    """`visits` has an entry for each row: a container, an empty slot, or one with no position."""

    def __init__(self, table: Table, options: ReadOptions, is_drawn: bool = False) -> None:
        self._is_drawn = is_drawn
        self.options = options
        self.notices = table.notices
        self.meanings = meanings = inventory_meanings(
            table, options, options.position, bool(options.window), not options.order_optional
        )
        if options.for_advice:
            refuse_unread_cargo(meanings)
        self._slots = Slots(meanings)
        self.visits = Visits.of(meanings, KNOWN_TIMES)
        self.places = meanings.table.places
        self.faults = Faults()
        self.larger_size = Counter[str]()
        """The `stacks` or `tiers` that would mend some of the faults."""
        self.is_faulty = np.zeros(len(self.visits), bool)
        self._pile_of: dict[int, Pile] = {}
        self._place()
        for row, fault in refuse_clashing_lengths(meanings, options.faults == "close").items():
            self.blame(row, fault)
        self._read_order()
        self.is_empty = self._slots.empty(self._dues.mask())
        self.is_container = ~(self.is_absent | self.is_empty)
        self._tell_of_staying()
        self._check_names()
        self.piles = self._piles()
        bottoms = Counter(self.tiers[pile.members[0]] for pile in self.piles)
        self.lowest_tier = 0 if 0 < bottoms[0] >= bottoms[1] else 1
        if self.lowest_tier == 0:
            self.notices.add("tiers count from 0 in this table")
        self.visits.tier -= self.lowest_tier
        self._rewritten = {
            role: meanings.column(role) or next(iter(meanings.named(role)), None)
            for role in INVENTORY_COLUMNS
        }
        self._rewritten["container"] = meanings.column("container")
        indices = {column.parts[-1].index for column in self._rewritten.values() if column}
        titled = [column for column in meanings.table.columns if column.title]
        self.kept = [column for column in titled if column.index not in indices]
        """The columns that a written inventory does not write anew."""
        self.visits.kept.fill(self.kept)

    def id(self, row: int) -> str:
        return self.visits.name[row] or default_id(self.visits.priority[row] or STAYS)

    def cell(self, role: str, row: int) -> str:
        column = self.meanings.column(role)
        return column.raw[row] if column else ""

    def blame(self, row: int, cause: str = "") -> None:
        """Close a row's stack. With no `cause`, another row's fault explains this one's."""
        self.is_faulty[row] = True
        if row in self._pile_of:
            self._pile_of[row].closed = True
        if cause:
            self.faults.add(self.places[row], cause)

    def settle_faults(self, piles: Sequence[Pile]) -> None:
        """Refuse the faults, or tell of the stacks among these that they close."""
        closed = [pile for pile in piles if pile.closed]
        remedies = [dict(self.larger_size)] if self.larger_size else []
        if len(closed) == len(piles) and not (self.options.as_it_stands and self.is_empty.any()):
            self.faults.refuse("", *remedies)
        if self.options.faults != "close":
            advice = "To close the faulty stacks and plan the rest, set faults=close"
            self.faults.refuse(advice, *remedies, {"faults": "close"})
        if self.faults:
            held = counted(sum(len(pile.members) for pile in closed), "container")
            stacks = counted(len(closed), "stack")
            outcome = f"We closed {stacks}, with {held}, so nothing moves from or to them"
            self.notices.add(self.faults.listed(outcome))

    def statement(self, is_played: Mask, roles: Collection[str], **facts: Any) -> Reading:
        """Return the statement for a run on some containers, which heeds these `roles`."""
        visits = self.visits
        if self._is_drawn:
            return self.notices.statement("layout", rows=int(is_played.sum()), **facts)
        is_left = self.is_container & ~is_played
        self.notices.leave_out(self.is_absent.sum(), "no position")
        self.notices.leave_out(self.is_empty.sum(), EMPTY_SLOT)
        self.notices.leave_out((is_left & self.is_faulty).sum(), "faulty")
        self.notices.leave_out((is_left & ~self.is_faulty).sum(), NOT_PLAYED)
        names = dict[str, str]()
        blocks = Values.of(filter(None, visits.block[is_played]))
        tally = blocks.map(lambda block: names.setdefault(label_key(block), block)).counts()
        dated = np.flatnonzero(is_played & (visits.cells["departure"] != ""))
        dues = visits.cells["departure"][dated[np.argsort(visits.priority[dated], kind="stable")]]
        return self.notices.statement(
            "inventory",
            period=(dues[0], dues[-1]) if len(dues) else None,
            blocks={name: tally[name] for name in sorted(tally, key=label_order)},
            categories=dict(Counter(filter(None, visits.category[is_played])).most_common()),
            **self.meanings.statement(roles),
            **facts,
        )

    def as_written(self, row: int) -> dict[str, Any]:
        """Return a row as a written inventory has it, with each cell that could not be read."""
        visits = self.visits
        cells: dict[str, Any] = {
            role: column.raw[row] if column else "" for role, column in self._rewritten.items()
        }
        if visits.is_standing[row]:
            cells["stack"] = visits.stack[row]
            cells["tier"] = int(visits.tier[row]) + 1
            if self.tiers[row] is None:
                cells["tier"] = self._slots.parts["tier"][row]
        if visits.priority[row] or self.is_faulty[row]:
            cells["priority"] = int(visits.priority[row]) or self._dues[row]
        others = [column for column in self.kept if column.title not in cells]
        return cells | {column.title: column.raw[row] for column in others}

    def form(self, row: int) -> PositionForm | None:
        """Return how the bay of this row writes its positions, if it does so in one cell."""
        if column := self.meanings.column("position"):
            packed = self.meanings.splitters["position"](column.raw[row])
            return packed and packed.form(column.title, self.lowest_tier)
        # A written inventory has both. Its tiers count from 1, and its positions may from 0.
        for column in self.meanings.named("position"):
            for shift in (0, -1):
                tier = (self.tiers[row] or 0) + shift
                labels = self.cell("bay", row), self.visits.stack[row]
                if packed := locate(column.raw[row], *labels, tier):
                    return packed.form(column.title, self.lowest_tier + shift)
        return None

    def _place(self) -> None:
        """Give the visits their places, and blame the rows in which those cannot be read."""
        slots = self._slots
        visits = self.visits
        self.is_absent = slots.is_absent
        if self.is_absent.all():
            raise InputError(f"{self.meanings.table.place}: no row under the header has a position")
        if absent := self.places[self.is_absent].tolist():
            self.notices.add(
                "a container with no position is not in the yard, so we left out "
                f"{counted(len(absent), 'row')} ({some(absent)})"
            )
        self.tiers = list(slots.tiers)
        visits.is_standing = slots.is_standing
        visits.block = np.where(visits.is_standing, slots.blocks.array(), visits.block)
        visits.bay = slots.bays.array(lambda bay: bay or "1")
        visits.stack = slots.parts["stack"].array()
        visits.tier = slots.tiers.array(lambda tier: tier or 0, int)
        for row, fault in slots.faults().items():
            self.blame(row, fault)

    def _read_order(self) -> None:
        """Give the visits their priorities, and as departures the times that those come from."""
        roles: list[str] = [role for role in ("priority", "time") if role in self.meanings.roles]
        if "expected" in self.meanings.roles and not self.options.as_it_stands:
            # It is only given where no priority is filled in.
            roles = ["time", "expected"] if "time" in roles else ["expected"]
        self._order_roles = roles
        self.has_order = bool(roles)
        self.is_by_time = self.has_order and "priority" not in roles
        self._dues = dues = self._first_filled(roles)

        def place_of(cell: str) -> str:
            return str(self.places[dues.first_row(cell)])

        filled = list(filter(None, dues.distinct))
        order = order_of(filled, place_of, self.is_by_time, self.options, self.notices)
        self.visits.priority = dues.array(lambda cell: order.priorities.get(cell, 0), int)
        for row in rows_in(dues.among(order.unreadable) & ~self.is_faulty):
            self.blame(row, order.unreadable[dues[row]])
        if self.is_by_time:
            self.visits.cells["departure"] = dues.array()

    def _first_filled(self, roles: Sequence[str]) -> Values[str]:
        """Return each container's cell for the first of these roles that says when it is due."""
        dues = np.full(len(self.visits), "", object)
        for role in roles:
            columns = self.meanings.roles[role]
            cells = self.meanings.cells(role)
            is_timed = columns[0].holds in (Holds.MOMENTS, Holds.DATES)
            not_yet = stand_ins(cells.distinct) if is_timed else set()
            is_taken = (dues == "") & ~self.is_absent & ~cells.among({"", *not_yet})
            dues[is_taken] = cells.array()[is_taken]
            if role == "expected" and is_taken.any():
                self.notices.add(
                    f"for {counted(is_taken.sum(), 'container')} with no pickup time, the time is "
                    f"taken from {' or else '.join(column.shown for column in columns)}"
                )
        # Numbering a column of distinct cells again would take long.
        return cells if roles and (dues == cells.array()).all() else Values.of(dues)

    def _tell_of_staying(self) -> None:
        is_optional = self.options.order_optional
        staying = (self.is_container & ~self._dues.mask()).sum()
        if self._order_roles and staying and not (is_optional and self._dues.distinct == [""]):
            outcome = "We assume that those stay, so a plan ends with the last pickup"
            if is_optional:
                outcome = "Those stay until their pickups are recorded"
            column = self.meanings.roles[self._order_roles[0]][0]
            self.notices.add(
                f"{column.shown} is blank for {counted(staying, 'container')}. {outcome}"
            )

    def _check_names(self) -> None:
        rows = rows_in(self.is_container & self.visits.knows("name"))
        names = self.visits.name[rows].tolist()
        is_odd = odd_spellings(names)
        column = self.meanings.cells("container")
        if not is_odd and np.bincount(column.codes[rows]).max(initial=0) <= 1:
            return
        keys = map(container_key, names) if is_odd else names
        first_of: dict[str, int] = {}
        for row, key in zip(rows, keys, strict=True):
            if (first := first_of.setdefault(key, row)) != row:
                also = self.places[first]
                self.blame(first)
                self.blame(row, f"container {self.id(row)} is listed twice, also at {also}")

    def _piles(self) -> list[Pile]:
        visits = self.visits
        rows = np.flatnonzero(self.is_container & visits.is_standing & (visits.stack != ""))
        keys = self._slots.stacks().take(rows)
        has_several = len({block for block, _, _ in keys.distinct}) > 1
        names: dict[tuple[str, str], str] = {}
        piles = []
        for (block, bay, stack), members in zip(keys.distinct, groups_of(keys, rows), strict=True):
            first = members[0]
            if (block, bay) not in names:
                name = self._slots.parts["bay"][first]
                if has_several and bay:
                    name = f"{visits.block[first]}/{visits.bay[first]}"
                names[block, bay] = name or visits.block[first] or "1"
            members.sort(key=lambda row: self.tiers[row] or 0)
            piles.append(Pile(block, bay, stack, names[block, bay], visits.stack[first], members))
        self._pile_of = {row: pile for pile in piles for row in pile.members}
        for row in rows_in(self.is_faulty):
            self.blame(row)
        return piles
