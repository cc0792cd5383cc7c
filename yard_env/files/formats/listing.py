"""An inventory's rows as containers, each checked by itself."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from yard_env.errors import InputError
from yard_env.files.columns.contents import Holds
from yard_env.files.columns.occupancy import is_free
from yard_env.files.columns.of_inventory import inventory_meanings
from yard_env.files.columns.positions import tier_number
from yard_env.files.columns.unread_cargo import refuse_unread_cargo
from yard_env.files.formats.options import ReadOptions
from yard_env.files.formats.pickup_order import order_of
from yard_env.files.formats.places import RowPlace, RowPlaces
from yard_env.files.formats.stack_labels import label_key, label_order
from yard_env.files.formats.writer import INVENTORY_COLUMNS
from yard_env.files.tables.faults import Faults, counted, quoted, some
from yard_env.files.tables.names import plain
from yard_env.files.tables.rows import Row
from yard_env.files.tables.stand_ins import stand_ins
from yard_env.files.tables.table import FileTable, is_blank
from yard_env.limits import MAX_TIERS
from yard_env.operations.facts import container_key
from yard_env.reading import Reading
from yard_env.relocation.bay import STAYS, default_id

_NO_CONTAINER = {"", "empty", "free", "vacant", "emptyslot"}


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
            (at, n) for at, n in enumerate(header.row.cells) if n and at not in rewritten
        ]
        """The columns that a written inventory does not write anew."""

    def cell(self, entry: Entry, role: str) -> str:
        column = self.header.column(role)
        return "" if column is None else entry.row.cells[column]

    def block_of(self, place: RowPlace) -> str:
        """A written inventory may name a bay `block/bay`, and have no column of blocks."""
        if place.block or not self.header.has("bay_stacks"):
            return place.block
        return place.bay.rpartition("/")[0]

    def empty_slots(self, block: str) -> list[Entry]:
        """`block` is the key of its name."""
        return [e for e in self.empty if e.place and label_key(self.block_of(e.place)) == block]

    def reading(
        self, played: Sequence[Entry], staying: int, roles: Sequence[str] | None = None
    ) -> Reading:
        """The statement for a run on the containers `played`, which heeds these `roles`."""
        meanings, names = self.meanings, dict[str, str]()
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
        dated = sorted((e.priority or 0, e.due) for e in played if e.due and self.is_by_time)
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
        """The row as a written inventory has it, with each cell that could not be read."""
        cells = entry.row.cells
        columns = {role: self._columns[role] for role in INVENTORY_COLUMNS}
        row: dict[str, Any] = {
            role: "" if at is None else cells[at] for role, at in columns.items()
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
        entry.place, entry.length = self.places.of(cells), self.meanings.length(cells)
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
        places = {due: e.row.place for e, due in zip(self.entries[::-1], dues[::-1], strict=True)}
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
        """A bay that we wrote may hold nameless containers, and a block that we wrote may not."""
        flag = self.meanings.column("occupied")
        if flag is not None and plain(entry.name) in _NO_CONTAINER and entry.tier is not None:
            return is_free(entry.row.cells[flag], self.meanings.title(flag))
        if entry.due or plain(entry.name) not in _NO_CONTAINER or entry.tier is None:
            return False
        if self.header.has("block_bays") and self.cell(entry, "block_bays"):
            return not entry.name
        return "container" in self.meanings.roles and is_blank(self.cell(entry, "bay_stacks"))

    def _take_empty_slots(self) -> list[Entry]:
        """Some exports list every slot. One that has a container above it is not empty."""
        maybe = {id(entry) for entry in self.entries if self._may_be_empty(entry)}
        tops: dict[tuple[str, ...], int] = defaultdict(lambda: -1)

        def stack_of(entry: Entry) -> tuple[str, ...]:
            return tuple(map(label_key, (entry.place or ())[:3]))

        for entry in self.entries if maybe else ():
            if id(entry) not in maybe:
                tops[stack_of(entry)] = max(tops[stack_of(entry)], entry.tier or 0)
        empty = [e for e in self.entries if id(e) in maybe and (e.tier or 0) >= tops[stack_of(e)]]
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
