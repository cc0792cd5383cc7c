"""From a log, an inventory or both to a flow for each block."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from yard_env.core.arrays import Mask
from yard_env.core.errors import Faults, InputError, counted, some, unsettled
from yard_env.core.reading import Reading
from yard_env.operations.model.cargo import USUAL_SEGREGATION
from yard_env.operations.model.dispatch import BlockLoad, BlockRoom
from yard_env.operations.model.facts import TIMES
from yard_env.operations.model.flow import Flow, told_by
from yard_io.columns.cargo import nominal_lengths
from yard_io.columns.cells import SHORT
from yard_io.columns.visits import Visits
from yard_io.inventories.ground import Ground, check_form, grounds_of
from yard_io.inventories.labels import label_key
from yard_io.inventories.stock import Stock
from yard_io.logs.block_builder import Block, BlockBuilder, SharedByBlocks, facts_of
from yard_io.logs.blocks import (
    Held,
    as_keys,
    blocks_to_choose_from,
    choose_blocks,
    deal,
    several_blocks,
)
from yard_io.logs.calls import give_calls
from yard_io.logs.checks import check_visits, in_one_spelling, match_inventory, merge, take_notes
from yard_io.logs.draws import Draws, tell_of_crowds
from yard_io.logs.history import with_own_times
from yard_io.logs.log_file import LogFile
from yard_io.logs.options import FlowOptions
from yard_io.logs.sizes import Size, size_notice
from yard_io.logs.stream import BlockEvents, choose_for_each, in_order
from yard_io.logs.timeline import Timeline
from yard_io.maps.areas import read_map
from yard_io.maps.block_map import BlockMap
from yard_io.maps.segregation import read_segregation
from yard_io.notices import Notices, naming
from yard_io.paths import as_path
from yard_io.tables.values import Values, groups_of


class Assembly:
    """Reads a log's visits and an inventory's stock, for a replay or for live advice.

    `_visits` has those of the blocks that are played, with those that stand there first.
    """

    def __init__(self, log: LogFile | None, stock: Stock | None, options: FlowOptions) -> None:
        self._log = log
        self._stock = stock
        self._options = options
        self._held = Held.by(stock)
        self._notices = notices = next(file.notices for file in (log, stock) if file)
        self._map = None if options.map is None else read_map(as_path(options.map))
        self._to_choose_from: dict[str, str] = {}
        standing = stock.visits[stock.is_container] if stock else Visits.blank(0)
        standing.pickup_row = np.arange(len(standing))
        if log and stock:
            standing.place = f"{stock.notices.source}, " + standing.place
        with naming(notices.source):
            options.progress(0.65, "reading the times")
            rows = log.rows if log else Visits.blank(0)
            in_one_spelling(standing, rows, notices)
            self._clock = clock = Timeline(rows, standing, options, notices)
            self._draws = Draws(options.seed, clock)
            clock.stamp(standing, stock.notices if stock else notices)
            options.progress(0.7, "following each container")
            told = log.visits(clock, self._draws) if log else rows
            self._came = told.name
            matches = match_inventory(standing, told)
            new = told.without(matches >= 0)
            self._names = self._choose_blocks(new)
        there, self._grounds = self._take_stock(standing, matches, told)
        with naming(notices.source):
            self._visits = self._sound(
                there + self._in_blocks(new) if len(there) else self._in_blocks(new)
            )

    def events(self, block: str | None) -> BlockEvents:
        """Return the events of a log, for live advice."""
        assert self._log is not None
        log = self._log
        visits = self._visits
        give_calls(visits, ~visits.is_opening, self._notices)
        _name_the_nameless(visits)
        reading = log.statement(visits, self._names, self._clock, staying=None, opening_stock=0)
        notes = log.notes[np.isin(log.notes.block, [*self._names])]
        if block is not None:
            visits.block[:] = notes.block[:] = block
        events = in_order(visits, notes)
        return BlockEvents(events, self._clock, log.has_drawn_times, reading, log.has_assumed_moves)

    def blocks(self) -> list[Block]:
        """Return each block with its flow."""
        options = self._options
        rule_files = [self._map.reading] if self._map else []
        segregation = USUAL_SEGREGATION
        if options.segregation is not None:
            segregation, reading = read_segregation(as_path(options.segregation))
            rule_files.append(reading)
        with naming(self._notices.source):
            options.progress(0.85, "building the blocks")
            start, end = self._complete_visits()
        visits = self._visits
        by_time = bool(self._stock and self._stock.is_by_time)
        shared = SharedByBlocks(
            options=options,
            clock=self._clock,
            is_mere_order=not (self._log or by_time) and bool(visits.priority.any()),
            by_time=by_time,
            start=start,
            end=end,
            examples=self._log.examples if self._log else None,
            needs_known_places=self._map is not None and self._map.says_where_kinds_go,
            segregation=segregation,
        )
        wanted = {*visits.block, *self._grounds, *self._to_choose_from}
        names = {key: name for key, name in self._names.items() if key in wanted}
        self._maps = self._maps_of(names)
        with naming(self._notices.source):
            settled = self._choose_for_each(shared) if self._to_choose_from else {}
            keys = Values.of(visits.block)
            rows = dict(zip(keys.distinct, groups_of(keys), strict=True))
            builders = [
                self._builder(
                    key, visits[np.array(rows.get(key, ()), int)], *settled.get(key, (shared, None))
                )
                for key in names
            ]
            flows = self._knowing(self._sized(builders))
        flows = self._described(flows, rule_files)
        return [builder.block(flow) for builder, flow in zip(builders, flows, strict=True)]

    def _choose_blocks(self, visits: Visits) -> dict[str, str]:
        """Return the name for the key of each block that is played, and give the visits those keys."""
        options = self._options
        notes = self._log.notes if self._log and options.is_live else Visits.blank(0)
        both = visits + notes if len(notes) else visits
        names = {"": ""}
        if options.own_blocks is not None:
            as_keys(both, options.own_blocks)
            names |= options.own_blocks
        elif options.blocks is None:
            if options.block is None and not options.needs_one_block:
                self._to_choose_from = blocks_to_choose_from(
                    both, self._held, self._map.blocks if self._map else {}
                )
            known = self._to_choose_from
            names = (
                known
                | {key: name for key, name in as_keys(both, known).items() if key not in known}
                if known
                else choose_blocks(both, self._held, options, self._notices)
            )
        elif self._stock or (visits.block != "").any():
            raise unsettled(
                "blocks= shares out a log that names no blocks and has no inventory beside "
                "it. To ignore the log's own blocks, set columns=block:none",
                {"blocks": None},
            )
        visits.block, notes.block = np.split(both.block, [len(visits)])
        visits.fault = both.fault[: len(visits)]
        self._check_count(names)
        self._leave_out(notes, ~np.isin(notes.block, [*names]), "in another block")
        return names

    def _check_count(self, names: Mapping[str, str]) -> None:
        if self._options.needs_one_block and len(names) > 1:
            raise several_blocks("the log" if self._log else "the inventory", names.values(), "")

    def _take_stock(
        self, standing: Visits, matches: Any, told: Visits
    ) -> tuple[Visits, dict[str, tuple[Ground, Visits]]]:
        """Check the inventory's blocks that are played, and add what the log says of their stock.

        Returns the containers of their sound stacks, and each one's ground with the other containers.
        """
        if (stock := self._stock) is None:
            return standing, {}
        is_unnamed = self._held.names.keys() == {""}  # It is then the one that is played.
        keys = [key for key in self._held.names if is_unnamed or key in self._names]
        box_of = np.cumsum(stock.is_container) - 1
        taken = [np.zeros(0, int)]
        grounds = {}
        with naming(stock.notices.source):
            found = grounds_of(stock, keys)
            stock.settle_faults([pile for _, piles in found.values() for pile in piles])
            for key, (ground, piles) in found.items():
                ground.prefix = (
                    f"{self._held.names[key]}/" if len(self._held.names) > 1 and key else ""
                )
                _check_can_run(ground, self._options)
                sound = [pile for pile in piles if not pile.closed]
                boxes = box_of[[row for pile in sound for row in pile.members]]
                played = next(iter(self._names)) if is_unnamed else key
                standing.block[boxes] = played
                standing.length[boxes] = [pile.length or 0 for pile in sound for _ in pile.members]
                dues = list(filter(None, standing.priority[boxes].tolist()))
                if len(set(dues)) == len(
                    dues
                ):  # The order of the rows is moot, and stored results know this one.
                    standing.pickup_row[boxes] = np.arange(len(boxes))
                taken.append(boxes)
                grounds[played] = (
                    ground,
                    standing[
                        box_of[[row for pile in piles if pile.closed for row in pile.members]]
                    ],
                )
        boxes = np.concatenate(taken)
        self._is_taken = np.isin(np.arange(len(stock.visits)), standing.row[boxes])
        is_played = np.isin(matches, boxes)
        merge(standing, matches[is_played], told[is_played])
        self._leave_out(told, (matches >= 0) & ~is_played, "in a closed stack or another block")
        if is_played.any():
            self._notices.add(
                f"the inventory already holds {counted(is_played.sum(), 'container')} of the log, "
                "which start from there"
            )
        return standing[boxes], grounds

    def _leave_out(self, visits: Visits, rows: Mask, reason: str) -> None:
        self._notices.leave_out(visits.log_rows[rows].sum(), reason)

    def _in_blocks(self, visits: Visits) -> Visits:
        """Keep the visits of the blocks that are played, and faulty ones of none, to be reported."""
        wanted = {*self._names, *([""] if self._options.block is None else [])}
        is_other = ~Values.of(visits.block).mask(wanted.__contains__)
        self._leave_out(visits, is_other, "in another block")
        return visits.without(is_other)

    def _sound(self, visits: Visits) -> Visits:
        """Return the visits but for the log's faulty ones. A faulty one that stands loses its times."""
        check_visits(visits, self._stock is not None)
        is_faulty = visits.fault != ""
        faults = Faults()
        for place, fault in zip(visits.place[is_faulty], visits.fault[is_faulty], strict=True):
            faults.add(place, fault)
        is_lost = is_faulty & ~visits.is_standing
        has_more = not is_lost.all() or bool(self._log and len(self._log.notes))
        if self._options.faults != "close" or not has_more:
            lacks_blocks = any(fault.endswith("has no block") for fault in visits.fault[is_faulty])
            faults.refuse(
                "To leave the faulty rows out, set faults=close"
                if has_more
                else "No row is without a fault",
                *[{"faults": "close"}] * has_more,
                *[{"columns": "block:none"}] * lacks_blocks,
            )
        elif faults:
            self._notices.add(faults.listed("They are left out"))
        self._leave_out(visits, is_faulty, "faulty")
        for role in TIMES:
            visits.cells[role][is_faulty] = ""
            getattr(visits, role)[is_faulty] = np.nan
        return visits.without(is_lost)

    def _complete_visits(self) -> tuple[float, float]:
        """Settle what the rows leave open. Return the start, before which opening stock is stacked, and the end."""
        visits = self._visits
        notices = self._notices
        if self._log:
            notices.leave_out(
                take_notes(visits, self._log.notes), "an event that only live advice acts on"
            )
        if not (len(visits) or self._stock):
            raise InputError("there are no containers to simulate")
        arrives = ~(visits.is_standing | visits.is_opening)
        leaves = visits.departure[visits.knows("departure") & (visits.log_rows > 0)]
        comes = visits.arrival[arrives]
        start = -inf
        end = inf
        if len(comes) and not len(leaves):
            notices.add("the log has no departures, so the run ends with its last arrival")
            end = float(comes.max())
        if visits.is_opening.any():
            start = float(min([*leaves, *comes], default=0.0))
            # It comes first, in a drawn order, since the rows may follow the pickups.
            opening = self._draws.shuffled(visits, np.flatnonzero(visits.is_opening), "stock")
            visits.arrival[opening] = start - 1
            notices.add(
                f"the opening stock is {counted(len(opening), 'container')} that came before the "
                f"log began ({some([visits.name[row] or visits.place[row] for row in opening])}). It "
                "is stacked by levelling, and that work is not counted"
            )
            self._visits = visits = visits[np.append(opening, np.flatnonzero(arrives))]
            arrives = ~visits.is_opening
        give_calls(visits, arrives, notices)
        if self._options.blocks:
            self._deal(self._options.blocks)
        if self._options.ties is None:
            tell_of_crowds(visits, arrives, notices)
        _name_the_nameless(visits)
        return start, end

    def _deal(self, count: int) -> None:
        visits = self._visits
        deal(visits, count, bool(self._log and "customer" in self._log.meanings.roles))
        self._names = {str(number): str(number) for number in range(1, count + 1)}
        self._notices.add(
            f"the containers are shared among {counted(count, 'equal block')}. Each group "
            "goes whole to the block with the most room when it arrives"
        )
        if (wanted := self._options.block) is not None:
            if (key := label_key(wanted)) not in self._names:
                raise InputError(
                    f"block={wanted} is not one of the {count} blocks that blocks= makes"
                )
            self._names = {key: key}
            self._visits = self._in_blocks(visits)
        self._check_count(self._names)

    def _maps_of(self, names: Mapping[str, str]) -> dict[str, BlockMap]:
        """Return the map for the key of each of these blocks that has one."""
        if self._map is None or not names:
            return {}
        shown = {key: name or self._options.block or "" for key, name in names.items()}
        self._map.check_names(shown.values())
        rows = {key: self._map.rows_for(name) for key, name in shown.items()}
        if bare := [names[key] for key in names if not rows[key]]:
            self._notices.add(f"the map has no row for block {', '.join(bare)}")
        return {key: BlockMap(self._map.reading.source, rows[key]) for key in names if rows[key]}

    def _builder(
        self, key: str, visits: Visits, shared: SharedByBlocks, size: Size | None = None
    ) -> BlockBuilder:
        ground, unplayed = self._grounds.get(key, (None, Visits.blank(0)))
        return BlockBuilder(
            self._names[key], visits, ground, unplayed, shared, self._maps.get(key), size
        )

    def _choose_for_each(self, shared: SharedByBlocks) -> dict[str, tuple[SharedByBlocks, Size]]:
        """Give a block to each visit that has none. Return what that settles of each block."""
        visits = self._visits
        settled = {}
        loads = {}
        has_both = len(set(visits.length[visits.knows("length") & ~visits.is_standing] > SHORT)) > 1
        for key in self._to_choose_from:
            if key not in self._grounds:
                self._maps[key].check_size(self._options)
            standing = visits[visits.is_standing & (visits.block == key)]
            own = replace(shared, examples=None)
            block = self._builder(key, standing, own)
            if has_both and block.length is None:
                own = replace(own, options=replace(self._options, two_lengths=True))
                block = self._builder(key, standing, own)
            settled[key] = replace(own, examples=shared.examples), block.size
            loads[key] = BlockLoad(BlockRoom.of(block.flow(block.size)), block.length)
        self._notices.add(
            f"the log names no block for {counted((visits.block == '').sum(), 'container')}, so each "
            "goes to the one that live advice would choose, by its group, the room and the cranes' "
            "load; to play one block, set block="
        )
        choose_for_each(visits, loads)
        return settled

    def _sized(self, blocks: Sequence[BlockBuilder]) -> list[Flow]:
        options = self._options
        if not blocks:
            raise InputError(f"block={options.block} has no containers to simulate")
        sizes = [(block.size, block.basis) for block in blocks]
        if options.blocks:
            largest = Size(*np.max([block.size for block in blocks], axis=0).tolist())
            sizes = [(largest, max(blocks, key=lambda block: block.size).basis)] * len(blocks)
        flows = [block.flow(size) for block, (size, _) in zip(blocks, sizes, strict=True)]
        of_inventory = self._stock.notices if self._stock else self._notices
        self._notices.add(*_each_once({block.name: block.notices for block in blocks}))
        of_inventory.add(*_each_once({block.name: block.inventory_notices for block in blocks}))
        flows = with_own_times(flows, options.open_times, self._notices)
        if options.notice is not None:
            missed = (
                f"{options.missed:.0%} of them are missed"
                if options.missed
                else "every truck keeps its own. To let some be missed, set missed="
            )
            self._notices.add(
                "this is a WHAT-IF: appointments are made up from the true departures, "
                f"{options.notice} ahead, and {missed}"
            )
        if not (options.any_size or len(self._held.sized) == len(blocks)):
            given = [
                all(side) for side in zip(*(block.sides_given for block in blocks), strict=True)
            ]
            is_its_own = all(basis.shown_by == "inventory" for _, basis in sizes)
            (of_inventory if is_its_own else self._notices).add(
                *size_notice(sizes[: 1 if options.blocks else None], given)
            )
        return flows

    def _knowing(self, flows: list[Flow]) -> list[Flow]:
        """Set what policies are told. Only a whole pickup order counts as knowing everything."""
        options = self._options
        is_whole = not (options.notice or options.slots) and all(
            flow.only_empties and not (self._log and np.isnan(flow.log.departure).any())
            for flow in flows
        )
        if is_whole and any(flow.has_ties for flow in flows):
            if not options.order_optional:
                self._notices.add(
                    "some containers have equal priorities or pickup times, so their order is not "
                    "known. They leave in the order of the rows"
                )
            if not options.rows_are_the_order:
                is_whole = False
                flows = list(map(_with_order_as_forecast, flows))
        knows = options.knows or ("everything" if is_whole else told_by(flows).level)
        return [flow.knowing(knows) for flow in flows]

    def _described(self, flows: list[Flow], rule_files: Sequence[Reading]) -> list[Flow]:
        readings = (
            [self._log.statement(self._visits, self._names, self._clock)] if self._log else []
        )
        if stock := self._stock:
            staying = int(
                sum(np.isnan(flow.log.departure[flow.log.standing]).sum() for flow in flows)
            )
            kinds = self._visits[self._visits.is_standing].tallies()["kinds"]
            roles = stock.meanings.roles.keys() - {"expected"}
            readings.append(
                stock.statement(
                    self._is_taken,
                    roles,
                    staying=staying,
                    kinds=kinds,
                    lengths=nominal_lengths(stock.meanings),
                )
            )
            labels = flows[0].labels
            flows[0] = replace(
                flows[0], labels=labels._replace(set_aside=self._set_aside(stock, labels.block))
            )
        stated = (*readings, *rule_files)
        notices = tuple(notice for reading in reversed(stated) for notice in reading.notices)
        return [
            replace(flow, source=self._notices.source, notices=notices, readings=stated)
            for flow in flows
        ]

    def _set_aside(self, stock: Stock, played: str) -> list[dict[str, Any]]:
        """Return the inventory's rows that are not played, as the next inventory must have them."""
        is_aside = ~(self._is_taken | stock.is_empty)
        # A row with no position is out of date once its container has come.
        came = set(self._came)
        is_aside &= stock.visits.is_standing | [name not in came for name in stock.visits.name]
        visits = stock.visits[is_aside]
        rows = []
        for index, facts in enumerate(facts_of(visits, self._clock, stock.is_by_time)):
            row = stock.as_written(visits.row[index])
            row |= {"bay": visits.bay[index]} if visits.is_standing[index] else {}
            row |= {"priority": ""} if stock.is_by_time else {}
            rows.append(
                row
                | facts
                | {"block": visits.block[index] or played * (self._held.names.keys() == {""})}
            )
        return rows


def _check_can_run(ground: Ground, options: FlowOptions) -> None:
    """Refuse the ground of an inventory that a running block cannot have."""
    if ground.is_mixed and not ground.overlapping:
        raise InputError(
            "this block has two lengths, so its bays need numbers, with 20 ft containers in the "
            "odd ones and 40 ft in the even ones"
        )
    if len(widths := set(ground.widths.values())) > 1 and not options.stacks:
        raise unsettled(
            f"its bays have from {min(widths)} to {max(widths)} stacks, but all bays of a "
            "running block must have the same size; set stacks=, and close the rest with map=",
            {"stacks": max(widths)},
        )
    for form in ground.forms.values():
        check_form(form, ground.stacks, ground.tiers)


def _name_the_nameless(visits: Visits) -> None:
    """Name visits after their rows. An inventory may hold such a name from an earlier log."""
    used = set(visits.name) if (nameless := np.flatnonzero(visits.name == "").tolist()) else set()
    for row in nameless:
        name = f"({visits.place[row]})"
        while name in used:
            name += "'"
        used.add(name)
        visits.name[row] = name


def _with_order_as_forecast(flow: Flow) -> Flow:
    log = flow.log
    return replace(
        flow,
        log=log.replacing(forecast=np.where(np.isnan(log.forecast), log.departure, log.forecast)),
    )


def _each_once(notices_by_block: dict[str, Notices]) -> list[str]:
    """Merge the blocks' notices. Of several blocks, each names those that it holds for."""
    blocks_of = defaultdict(list)
    for block, notices in notices_by_block.items():
        for notice in notices.assumed:
            blocks_of[notice].append(block)
    if len(notices_by_block) == 1:
        return list(blocks_of)
    return [
        f"in {'blocks' if len(names) > 1 else 'block'} {', '.join(names)}, {notice}"
        for notice, names in blocks_of.items()
    ]
