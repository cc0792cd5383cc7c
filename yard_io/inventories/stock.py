"""An inventory's stock: its containers with their places and turns, each row checked by itself."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from yard_env.core.arrays import Mask
from yard_env.core.errors import Faults, InputError, counted, quoted, some
from yard_env.core.geometry import MAX_TIERS
from yard_env.core.reading import Reading
from yard_env.operations.model.facts import container_key, odd_spellings
from yard_env.relocation.bay import STAYS, PositionForm, default_id
from yard_io.columns.cargo import refuse_clashing_lengths
from yard_io.columns.of_inventory import KNOWN_TIMES, inventory_meanings, is_free
from yard_io.columns.positions import FIELDS, locate, split_separated, tier_number
from yard_io.columns.suspects import refuse_unread_cargo
from yard_io.columns.visits import Visits
from yard_io.inventories.labels import label_key, label_order
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.order import order_of
from yard_io.inventories.writer import INVENTORY_COLUMNS
from yard_io.notices import EMPTY_SLOT
from yard_io.tables.column import Column, Holds
from yard_io.tables.header import plain
from yard_io.tables.rows import whole
from yard_io.tables.table import Table
from yard_io.tables.times import stand_ins
from yard_io.tables.values import Values, groups_of, zipped

_NO_CONTAINER = {"", "empty", "free", "vacant", "emptyslot"}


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
        self._mend()
        self.visits = Visits.of(meanings, KNOWN_TIMES)
        self.places = meanings.table.places
        self.faults = Faults()
        self.larger_size = Counter[str]()
        """The `stacks` or `tiers` that would mend some of the faults."""
        self.is_faulty = np.zeros(len(self.visits), bool)
        self._pile_of: dict[int, Pile] = {}
        bays = self._read_places()
        for row, fault in refuse_clashing_lengths(meanings, options.faults == "close").items():
            self.blame(row, fault)
        self._read_order()
        self.is_empty = self._empty_slots(bays)
        self.is_container = ~(self.is_absent | self.is_empty)
        self._tell_of_staying()
        self._check_names()
        self.piles = self._piles(bays)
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
        self.kept = [
            column
            for column in meanings.table.columns
            if column.title and column.index not in indices
        ]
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
            outcome = f"We closed {counted(len(closed), 'stack')}, with {held}, so nothing moves from or to them"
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
        self.notices.leave_out(
            (is_left & ~self.is_faulty).sum(), "in a closed stack or another block"
        )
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
            cells["tier"] = (
                self._tier_texts[row] if self.tiers[row] is None else int(visits.tier[row]) + 1
            )
        if visits.priority[row] or self.is_faulty[row]:
            cells["priority"] = int(visits.priority[row]) or self._dues[row]
        return cells | {
            column.title: column.raw[row] for column in self.kept if column.title not in cells
        }

    def form(self, row: int) -> PositionForm | None:
        """Return how the bay of this row writes its positions, if it does so in one cell."""
        if column := self.meanings.column("position"):
            packed = self.meanings.splitters["position"](column.raw[row])
            return packed and packed.form(column.title, self.lowest_tier)
        # A written inventory has both. Its tiers count from 1, and its positions may from 0.
        for column in self.meanings.named("position"):
            for shift in (0, -1):
                place = (
                    self.cell("bay", row),
                    self.visits.stack[row],
                    (self.tiers[row] or 0) + shift,
                )
                if packed := locate(column.raw[row], *place):
                    return packed.form(column.title, self.lowest_tier + shift)
        return None

    def _mend(self) -> None:
        # An earlier release left out the block of an arrival, and the bay of another block.
        meanings = self.meanings
        if not meanings.has("block_bays", "bay") or "position" in meanings.roles:
            return

        def bay_of(cells: tuple[str, ...]) -> str:
            bay, stack, *positions = cells
            packed = split_separated(positions[0]) if stack and positions and not bay else None
            return (
                f"{packed.part('block')}/{packed.part('bay')}".lstrip("/")
                if packed and packed.part("bay")
                else bay
            )

        positions = (column.raw for column in meanings.named("position"))
        mended = {
            "bay": zipped(meanings.cells("bay"), meanings.cells("stack"), *positions).map(bay_of)
        }
        mended["block"] = zipped(meanings.cells("block"), mended["bay"]).map(
            lambda pair: pair[0] or pair[1].rpartition("/")[0]
        )
        for role, cells in mended.items():
            if column := meanings.column(role):
                meanings.give(role, Column(column.title, cells, column.index))

    def _read_places(self) -> Values[str]:
        """Give the visits their places, and return each row's bay as it is written."""
        meanings = self.meanings
        visits = self.visits
        parts = {role: meanings.cells(role) for role in FIELDS.values()}
        own = [role for role in parts if role in meanings.roles]
        if position := meanings.column("position"):
            cells = position.cells
            split = Values(list(map(meanings.splitters["position"], cells.distinct)), cells.codes)
            example = next(filter(None, split.distinct))
            if "tier" not in example.spans:
                meanings.require("tier")
            own = [role for role in own if role not in example.spans]
            parts |= {
                role: split.map(lambda packed, role=role: packed.part(role) if packed else "")
                for role in parts
                if role not in own
            }
            if (
                "prefix" in example.spans
                and len({packed.part("prefix").upper() for packed in split.distinct if packed}) > 1
            ):
                prefixes = split.map(lambda packed: packed.part("prefix") if packed else "")
                parts["block"] = zipped(prefixes, parts["block"]).map(
                    lambda pair: "".join(pair).strip("-./ _")
                )
            self.is_absent = cells.mask(
                lambda cell: not cell or (cell[0] == "0" and whole(cell) == 0)
            )
            visits.is_standing = split.mask() & ~self.is_absent
        else:
            self.is_absent = ~(parts["stack"].mask() | parts["tier"].mask())
            visits.is_standing = ~self.is_absent
        if self.is_absent.all():
            raise InputError(f"{meanings.table.place}: no row under the header has a position")
        if absent := self.places[self.is_absent].tolist():
            self.notices.add(
                "a container with no position is not in the yard, so we left out "
                f"{counted(len(absent), 'row')} ({some(absent)})"
            )
        # A written inventory may name a bay `block/bay`, and have no column of blocks.
        pairs = zipped(parts["block"], parts["bay"])
        if meanings.has("bay_stacks"):
            pairs = pairs.map(lambda pair: (pair[0] or pair[1].rpartition("/")[0], pair[1]))
        visits.block = np.where(visits.is_standing, pairs.array(lambda pair: pair[0]), visits.block)
        visits.bay = pairs.array(lambda pair: pair[1].removeprefix(f"{pair[0]}/") or "1")
        visits.stack = parts["stack"].array()
        self._tier_texts = parts["tier"]
        tiers = (
            parts["tier"]
            .map(tier_number)
            .map(lambda tier: tier if tier is not None and 0 <= tier <= MAX_TIERS else None)
        )
        self.tiers = list(tiers)
        visits.tier = tiers.array(lambda tier: tier or 0, int)
        needed = [
            meanings.roles[role][0]
            for role in own
            if not (role == "block" and meanings.has("block_bays"))
        ]
        faults = meanings.table.faults(needed)
        for row in np.flatnonzero(
            tiers.mask(lambda tier: tier is None) | ~visits.is_standing
        ).tolist():
            text = parts["tier"][row]
            fault = f"the tier is {quoted(text)}; it must be a whole number"
            if position and not visits.is_standing[row]:
                fault = f"{quoted(position.raw[row])} is no position like {quoted(example.text)}"
            elif (tier_number(text) or 0) > MAX_TIERS:
                fault = f"tier {tier_number(text):,} is above the limit of {MAX_TIERS}"
            faults.setdefault(row, fault)
        for row in (row for row in faults if not self.is_absent[row]):
            self.blame(row, faults[row])
        return parts["bay"]

    def _read_order(self) -> None:
        """Give the visits their priorities, and as departures the times that those come from."""
        meanings = self.meanings
        roles = (
            ["priority", "time"] if self.options.as_it_stands else ["priority", "time", "expected"]
        )
        roles = [role for role in roles if role in meanings.roles]
        self._order_roles = roles = roles[1:] if roles == ["priority", "expected"] else roles
        self.has_order = bool(roles)
        self.is_by_time = self.has_order and "priority" not in roles
        dues = np.full(len(self.visits), "", object)
        for role in roles:
            cells = meanings.cells(role)
            is_timed = meanings.roles[role][0].holds in (Holds.MOMENTS, Holds.DATES)
            not_yet = stand_ins(cells.distinct) if is_timed else set()
            is_taken = (
                (dues == "")
                & ~self.is_absent
                & cells.mask(lambda cell, void=not_yet: cell and cell not in void)
            )
            dues[is_taken] = cells.array()[is_taken]
            if role == "expected" and is_taken.any():
                self.notices.add(
                    f"for {counted(is_taken.sum(), 'container')} with no pickup time, the time is "
                    f"taken from {' or else '.join(column.shown for column in meanings.roles[role])}"
                )
        self._dues = cells = Values.of(dues)
        filled = list(filter(None, cells.distinct))
        order = order_of(
            filled,
            lambda cell: self.places[cells.first_row(cell)],
            self.is_by_time,
            self.options,
            self.notices,
        )
        self.visits.priority = cells.array(lambda cell: order.priorities.get(cell, 0), int)
        for row in np.flatnonzero(
            cells.mask(order.unreadable.__contains__) & ~self.is_faulty
        ).tolist():
            self.blame(row, order.unreadable[cells[row]])
        if self.is_by_time:
            self.visits.cells["departure"] = dues

    def _empty_slots(self, bays: Values[str]) -> Mask:
        """Find the rows of an export that lists every slot. One with a container above is not empty."""
        meanings = self.meanings
        names = meanings.cells("container")
        may_be_empty = (
            names.mask(
                lambda name: (
                    len(name) < 11
                    and name[-1:] not in "0123456789"
                    and plain(name) in _NO_CONTAINER
                )
            )
            | ~names.mask()
        )
        may_be_empty &= ~self.is_absent & np.not_equal(self.tiers, None)
        if flags := meanings.column("occupied"):
            may_be_empty &= flags.cells.mask(partial(is_free, flags.title))
        else:
            # A bay that we wrote may hold nameless containers, and a block that we wrote may not.
            is_of_users = ~meanings.cells("bay_stacks").mask() & ("container" in meanings.roles)
            may_be_empty &= ~self._dues.mask() & np.where(
                meanings.cells("block_bays").mask(), ~names.mask(), is_of_users
            )
        if not may_be_empty.any():
            return may_be_empty
        stacks = self._stack_keys(bays).codes
        tops = np.full(len(stacks), -1)
        np.maximum.at(tops, stacks[~may_be_empty], self.visits.tier[~may_be_empty])
        is_empty: Mask = may_be_empty & (self.visits.tier >= tops[stacks])
        return is_empty

    def _tell_of_staying(self) -> None:
        is_optional = self.options.order_optional
        staying = (self.is_container & ~self._dues.mask()).sum()
        if self._order_roles and staying and not (is_optional and self._dues.distinct == [""]):
            assumption = (
                "Those stay until their pickups are recorded"
                if is_optional
                else "We assume that those stay, so a plan ends with the last pickup"
            )
            column = self.meanings.roles[self._order_roles[0]][0]
            self.notices.add(
                f"{column.shown} is blank for {counted(staying, 'container')}. {assumption}"
            )

    def _check_names(self) -> None:
        rows = np.flatnonzero(self.is_container & self.visits.knows("name")).tolist()
        names = self.visits.name[rows].tolist()
        keys = map(container_key, names) if odd_spellings(names) else names
        first_of: dict[str, int] = {}
        for row, key in zip(rows, keys, strict=True):
            if (first := first_of.setdefault(key, row)) != row:
                self.blame(first)
                self.blame(
                    row, f"container {self.id(row)} is listed twice, also at {self.places[first]}"
                )

    def _stack_keys(self, bays: Values[str]) -> Values[tuple[Any, ...]]:
        labels = self.visits.block, np.where(bays.mask(), self.visits.bay, ""), self.visits.stack
        return zipped(*(Values.of(column).map(label_key) for column in labels))

    def _piles(self, bays: Values[str]) -> list[Pile]:
        visits = self.visits
        rows = np.flatnonzero(self.is_container & visits.is_standing & (visits.stack != ""))
        keys = self._stack_keys(bays).take(rows)
        has_several = len({block for block, _, _ in keys.distinct}) > 1
        names: dict[tuple[str, str], str] = {}
        piles = []
        for (block, bay, stack), members in zip(keys.distinct, groups_of(keys, rows), strict=True):
            first = members[0]
            if (block, bay) not in names:
                prefix = f"{visits.block[first]}/" * (has_several and bay != "")
                names[block, bay] = (
                    prefix + bays[first].removeprefix(prefix) or visits.block[first] or "1"
                )
            members.sort(key=lambda row: self.tiers[row] or 0)
            piles.append(Pile(block, bay, stack, names[block, bay], visits.stack[first], members))
        self._pile_of = {row: pile for pile in piles for row in pile.members}
        for row in np.flatnonzero(self.is_faulty).tolist():
            self.blame(row)
        return piles
