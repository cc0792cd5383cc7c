"""An inventory as the state that running blocks start from."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from yard_env.core.errors import InputError, unsettled
from yard_env.core.reading import Reading
from yard_env.relocation.bay import STAYS
from yard_io.columns.cargo import kind_counts
from yard_io.columns.of_inventory import KNOWN_TIMES
from yard_io.columns.shared import nominal_lengths
from yard_io.inventories.block_layout import BlockLayout
from yard_io.inventories.draft import label_key, label_order, order_labels
from yard_io.inventories.headless import read_headless
from yard_io.inventories.inventory import position_form, settle_faults
from yard_io.inventories.listing import Entry, Listing
from yard_io.inventories.piles import (
    Pile,
    check_piles,
    lowest_tier,
    piles_of,
    settle_lengths,
    stated_by,
)
from yard_io.logs.ground_plan import GroundPlan
from yard_io.logs.options import FlowOptions
from yard_io.logs.visits import Spot, Visit, visits_of
from yard_io.tables.content import Headless
from yard_io.tables.rows import require_whole, whole
from yard_io.tables.table import FileTable


class BlockAtStart(NamedTuple):
    """One block at the start."""

    ground: GroundPlan
    visits: list[Visit]


class Inventory(ABC):
    visits: list[Visit]
    """Of all its containers."""
    blocks: dict[str, str]
    """For the key of each block's name, that name."""
    sized: Collection[str] = ()
    """The keys of the blocks whose size it states, as it does for those that were played."""
    by_time = False
    """Whether its order comes from pickup times, which the visits then have as departures."""

    @abstractmethod
    def take(self, keys: Collection[str]) -> dict[str, BlockAtStart]:
        """Check these blocks, and give those that it has."""

    @abstractmethod
    def reading(self, staying: int) -> Reading:
        """Return the statement of the blocks that were taken."""

    def set_aside(self) -> list[tuple[Visit, dict[str, Any]]]:
        """Return the rows that were not taken, with their places as an inventory has them."""
        return []


def inventory_of(
    content: FileTable | Headless, path: Path, options: FlowOptions, notices: list[str]
) -> Inventory:
    if isinstance(content, FileTable):
        return _Listed(content, replace(options, as_it_stands=True), notices)
    return _Drawn(content, path, options, notices)


class _Drawn(Inventory):
    """A benchmark or a grid."""

    def __init__(
        self, content: Headless, path: Path, options: FlowOptions, notices: list[str]
    ) -> None:
        drafts = read_headless(content, path, options, notices)
        boxes = [
            (priority, Spot("", str(number), str(row), tier))
            for number, draft in enumerate(drafts, 1)
            for row, stack in enumerate(draft.stacks, 1)
            for tier, priority in enumerate(stack)
        ]
        unique = len({priority for priority, _ in boxes}) == len(boxes)
        self.blocks = {"": ""}
        self.visits = [
            Visit(
                place=f"bay {spot.bay}",
                name=str(priority) if unique else f"{priority}-{number}",
                cells={},
                spot=spot,
                priority=priority,
            )
            for number, (priority, spot) in enumerate(boxes, 1)
        ]
        self._ground = GroundPlan(
            shown_by="inventory",
            bays=[str(number) for number in range(1, len(drafts) + 1)],
            stacks=[str(row) for row in range(1, max(len(draft.stacks) for draft in drafts) + 1)],
            tiers=max(draft.tiers or 1 for draft in drafts),
            shown=[
                Spot("", str(number), str(row), 0)
                for number, draft in enumerate(drafts, 1)
                for row in range(1, len(draft.stacks) + 1)
            ],
        )

    def take(self, keys: Collection[str]) -> dict[str, BlockAtStart]:
        return {"": BlockAtStart(self._ground, self.visits)}

    def reading(self, staying: int) -> Reading:
        return Reading(form="layout", rows=len(self.visits), staying=staying)


class _Listed(Inventory):
    """A table with a row a container."""

    def __init__(self, table: FileTable, options: FlowOptions, notices: list[str]) -> None:
        self._options = options
        self._notices = notices
        self._listing = listing = Listing(table, options, notices)
        self._piles = piles_of(listing)
        self._lowest = lowest_tier(self._piles, notices)
        self.by_time = listing.is_by_time
        entries = [*listing.entries, *listing.absent]
        visits = visits_of(listing.meanings, [entry.row for entry in entries], KNOWN_TIMES)
        self._visit_of = {id(entry): visit for entry, visit in zip(entries, visits, strict=True)}
        for entry, visit in zip(entries, visits, strict=True):
            visit.others = listing.others
            visit.spot = self._spot(entry)
            visit.block = visit.spot.block if visit.spot else visit.block
            visit.priority = None if entry.priority == STAYS else entry.priority
            if self.by_time and entry.due:
                visit.cells["departure"] = entry.due
        self.visits = visits[: len(listing.entries)]
        self.blocks = {}
        self.sized = set()
        self._taken = list[Entry]()
        for entry in (*listing.entries, *listing.empty):
            if spot := self._spot(entry):
                self.blocks.setdefault(label_key(spot.block), spot.block)
                self.sized |= (
                    {label_key(spot.block)} if listing.cell(entry, "block_bays") else set()
                )

    def take(self, keys: Collection[str]) -> dict[str, BlockAtStart]:
        listing = self._listing
        by_block = defaultdict(list)
        piles = [pile for pile in self._piles if pile.block in keys]
        check_piles(piles, listing, self._lowest, self._notices)
        for pile in piles:
            by_block[pile.block].append(pile)
        if listing.length_columns:
            settle_lengths(piles, listing, self._notices)
        layouts = {
            key: BlockLayout(members, listing, self._options, None, one_size=True)
            for key, members in by_block.items()
        }
        settle_faults(listing, piles, self._options, self._notices)
        return {
            key: BlockAtStart(self._ground(key, layouts.get(key)), self._visits(by_block[key]))
            for key in self.blocks
            if key in keys
        }

    def reading(self, staying: int) -> Reading:
        roles = self._listing.meanings.roles.keys() - {"expected"}
        reading = self._listing.reading(self._taken, staying, list(roles))
        lengths = nominal_lengths(self._listing.meanings, self._notices)
        kinds = kind_counts(self._visit_of[id(entry)] for entry in self._taken)
        return replace(reading, lengths=lengths, kinds=kinds)

    def set_aside(self) -> list[tuple[Visit, dict[str, Any]]]:
        listing = self._listing
        taken = set(map(id, self._taken))
        rows = []
        for entry in (*listing.entries, *listing.absent):
            if id(entry) not in taken:
                visit = self._visit_of[id(entry)]
                row = listing.as_written(entry)
                if visit.spot:
                    row |= {"bay": visit.spot.bay}
                    row |= {"tier": visit.spot.tier + 1} if entry.tier is not None else {}
                rows.append((visit, row | {"priority": ""} if self.by_time else row))
        return rows

    def _spot(self, entry: Entry) -> Spot | None:
        if entry.place is None:
            return None
        block = self._listing.block_of(entry.place)
        tier = (entry.tier or 0) - self._lowest
        return Spot(
            block, entry.place.bay.removeprefix(f"{block}/") or "1", entry.place.stack, tier
        )

    def _visits(self, piles: Sequence[Pile]) -> list[Visit]:
        """Return the visits, from the bottom of each stack up."""
        placed = [(pile, entry) for pile in piles if not pile.closed for entry in pile.entries]
        self._taken += [entry for _, entry in placed]
        visits = [self._visit_of[id(entry)] for _, entry in placed]
        dues = [visit.priority for visit in visits if visit.priority is not None]
        has_ties = len(set(dues)) < len(dues)
        for index, (visit, (pile, _)) in enumerate(zip(visits, placed, strict=True)):
            visit.length = pile.length
            # With no ties the order of the rows is moot, and stored results know the stacks' order.
            visit.pickup_row = visit.pickup_row if has_ties else index
        return visits

    def _ground(self, key: str, layout: BlockLayout | None) -> GroundPlan:
        listing = self._listing
        piles = layout.piles if layout else ()
        empty = listing.empty_slots(key)
        sound = [*(pile.entries[0] for pile in piles if not pile.closed), *empty]
        closed = list(filter(None, (self._spot(pile.entries[0]) for pile in piles if pile.closed)))
        entries = sound or [pile.entries[0] for pile in piles]
        spots = list(filter(None, map(self._spot, entries)))
        stated = stated_by(listing, entries)
        if layout and layout.mixed and not layout.overlapping:
            raise InputError(
                f"{entries[0].row.place}: this block has two lengths, so its bays need numbers, "
                "with 20 ft containers in the odd ones and 40 ft in the even ones"
            )
        width = self._options.stacks or self._one_width(entries)
        limits = self._limits(entries, spots)
        highest = max((*limits.values(), *stated.bay_limits), default=0)
        tiers = self._options.tiers or highest
        if layout is None:
            labels = {
                label_key(spot): spot
                for spot in (*(spot.stack for spot in spots), *stated.stack_labels)
            }
            stacks = order_labels(labels.values(), width, entries[0].row.place)
        else:
            stacks = layout.labels
        tiers = tiers or (layout.tiers if layout else max(spot.tier for spot in spots) + 1)
        # A bay that only a faulty row names may be a slip, and must not lengthen the block.
        last = max(whole(spot.bay) or 0 for spot in spots)
        if layout and layout.has_even_bays_only:
            closed = _ground_under(closed, spots)
        bays = [*spots, *(spot for spot in closed if 0 < (whole(spot.bay) or 0) <= last + 1)]
        is_overlapping = bool(layout and (layout.overlapping or _only_short_in_odd_bays(piles)))
        has_several = len(self.blocks) > 1
        ground = GroundPlan(
            shown_by="inventory",
            bays=[spot.bay for spot in bays],
            stacks=stacks,
            tiers=tiers,
            overlapping=stated.block_lengths == 2 if stated.block_lengths else is_overlapping,
            stated=stated,
            prefix=f"{self.blocks[key]}/" if has_several and key else "",
            closed=closed,
            unplayed=[
                self._visit_of[id(entry)] for pile in piles if pile.closed for entry in pile.entries
            ],
            shown=spots if sound else [],
            states_width=bool(stated.stack_labels or self._states_width(entries)),
            lower_bays={key: limit for key, limit in limits.items() if limit < highest},
        )
        for entry, spot in sorted(zip(entries, spots, strict=True), key=_leftmost):
            if label_key(spot.bay) not in ground.forms and (
                form := position_form(entry, stacks, tiers, listing, self._lowest)
            ):
                ground.forms[label_key(spot.bay)] = form
        return ground

    def _stated(self, entry: Entry, role: str) -> int:
        cell = self._listing.cell(entry, role)
        return require_whole(cell, role, entry.row.place) if cell else 0

    def _states_width(self, entries: Sequence[Entry]) -> bool:
        return any(self._stated(entry, "bay_stacks") for entry in entries)

    def _one_width(self, entries: Sequence[Entry]) -> int | None:
        widths = {self._stated(entry, "bay_stacks") for entry in entries} - {0}
        if len(widths) > 1:
            raise unsettled(
                f"its bays have from {min(widths)} to {max(widths)} stacks, but all bays of a "
                "running block must have the same size; set stacks=, and close the rest with map=",
                {"stacks": str(max(widths))},
            )
        return max(widths, default=None)

    def _limits(self, entries: Sequence[Entry], spots: Sequence[Spot]) -> dict[str, int]:
        """Return the height limit for the key of each bay that states one."""
        limits: dict[str, int] = {}
        for entry, spot in zip(entries, spots, strict=True):
            if tiers := self._stated(entry, "bay_tiers"):
                limits[label_key(spot.bay)] = min(tiers, limits.get(label_key(spot.bay), tiers))
        return limits


def _ground_under(closed: Sequence[Spot], sound: Sequence[Spot]) -> list[Spot]:
    """Move each closed stack in an odd bay to the free ground of the even bays beside it."""
    labels = {whole(spot.bay): spot.bay for spot in sound}
    taken = {(whole(spot.bay), label_key(spot.stack)) for spot in sound}
    ground = [spot for spot in closed if not (whole(spot.bay) or 0) % 2]
    for spot in closed:
        bay = whole(spot.bay) or 0
        if bay % 2:
            for beside in (bay - 1, bay + 1):
                if beside in labels and (beside, label_key(spot.stack)) not in taken:
                    ground.append(spot._replace(bay=labels[beside]))
    return ground


def _leftmost(pair: tuple[Entry, Spot]) -> Any:
    return label_order(pair[1].stack)


def _only_short_in_odd_bays(piles: Sequence[Pile]) -> bool:
    is_odd = all(pile.length == 20 and (whole(pile.bay) or 0) % 2 for pile in piles)
    return is_odd and len({pile.bay for pile in piles}) > 1
