"""From a log, an inventory or both to a flow for each block."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import inf, isnan
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from yard_env.core.errors import Faults, InputError, counted, some, unsettled
from yard_env.core.reading import Reading
from yard_env.operations.model.cargo import USUAL_SEGREGATION
from yard_env.operations.model.dispatch import BlockLoad, BlockRoom
from yard_env.operations.model.flow import Flow, told_by
from yard_env.operations.model.settings import Knows
from yard_io.columns.cells import SHORT
from yard_io.inventories.draft import label_key
from yard_io.logs.block_builder import BlockBuilder, SharedByBlocks, facts_of, name_the_nameless
from yard_io.logs.blocks import (
    among_known_blocks,
    blocks_to_choose_from,
    choose_blocks,
    deal,
    several_blocks,
)
from yard_io.logs.checks import check_visits, in_one_spelling, match_inventory, merge, take_notes
from yard_io.logs.draws import Draws, crowds_notice
from yard_io.logs.ground_plan import Size, size_notice
from yard_io.logs.history import with_own_times
from yard_io.logs.log_file import LogFile
from yard_io.logs.options import FlowOptions
from yard_io.logs.standing import BlockAtStart, Inventory
from yard_io.logs.stream import BlockEvents, choose_for_each, in_order
from yard_io.logs.timeline import Timeline
from yard_io.logs.visits import Visit, limit_calls
from yard_io.maps.areas import BlockMap, read_map
from yard_io.maps.segregation import read_segregation
from yard_io.paths import as_path
from yard_io.tables.content import naming

Content = TypeVar("Content")


class File(NamedTuple, Generic[Content]):
    source: str
    content: Content
    notices: list[str]
    paths: Sequence[Path] = ()

    def stated(self, reading: Reading) -> Reading:
        """Return the statement with the file's names and notices."""
        files = tuple(map(str, self.paths)) if len(self.paths) > 1 else ()
        return replace(reading, source=self.source, notices=tuple(self.notices), files=files)


class Assembly:
    """Reads a log's visits and an inventory's stock, for a replay or for live advice."""

    def __init__(
        self, log: File[LogFile] | None, inventory: File[Inventory] | None, options: FlowOptions
    ) -> None:
        self._log = log
        self._inventory = inventory
        self._options = options
        main = log or inventory
        assert main is not None
        self._source = main.source
        self._notices = main.notices
        self._standing = inventory.content.visits if inventory else []
        if log and inventory:
            for visit in self._standing:
                visit.place = f"{inventory and inventory.source}, {visit.place}"
        with naming(self._source):
            rows = log.content.rows if log else []
            options.progress(0.65, "reading the times")
            in_one_spelling([*self._standing, *rows], self._notices)
            self._clock = Timeline(rows, self._standing, options, self._notices)
        self._draws = Draws(options.seed, self._clock)
        self._to_choose_from: dict[str, str] = {}
        self._map = None if options.map is None else read_map(as_path(options.map))
        self._segregation = USUAL_SEGREGATION
        self._rule_files = list[Reading]()
        if self._map:
            self._rule_files.append(self._map.reading)
        if options.segregation is not None:
            self._segregation, reading = read_segregation(as_path(options.segregation))
            self._rule_files.append(reading)

    def flows(self) -> list[Flow]:
        """Return a flow for each block."""
        log = self._log
        inventory = self._inventory
        names, stocks, new, told = self._read()
        there = [visit for stock in stocks.values() for visit in stock.visits]
        if log:
            others = take_notes([*there, *new], log.content.notes)
            log.content.left_out["an event that only live advice acts on"] += len(others)
        with naming(self._source):
            if not (new or inventory):
                raise InputError("there are no containers to simulate")
            self._options.progress(0.85, "building the blocks")
            start, end = self._period(there, new)
            new = self._with_opening_stock(new, start)
            limit_calls([visit for visit in new if not visit.is_opening], self._notices)
            if self._options.blocks:
                names = self._deal(new)
                self._check_count(names)
            if self._options.ties is None:
                self._notices += crowds_notice([visit for visit in new if not visit.is_opening])
            name_the_nameless([*self._standing, *new])
            by_time = bool(inventory and inventory.content.by_time)
            terminal = SharedByBlocks(
                options=self._options,
                clock=self._clock,
                is_mere_order=not (log or by_time) and any(visit.priority for visit in there),
                by_time=by_time,
                start=start,
                end=end,
                examples=log.content.examples if log else None,
                needs_known_places=self._map is not None and self._map.says_where_kinds_go,
                segregation=self._segregation,
            )
        chosen_from = self._to_choose_from
        logged = {visit.block for visit in new}
        played = {
            key: name
            for key, name in names.items()
            if key in logged or key in stocks or key in chosen_from
        }
        maps = self._maps_of(list(played.values()))
        with naming(self._source):
            by_block = defaultdict(list, {key: list(stock.visits) for key, stock in stocks.items()})

            def builder(key: str, shared: SharedByBlocks, size: Size | None = None) -> BlockBuilder:
                ground = stocks[key].ground if key in stocks else None
                own_map = maps.get(names[key])
                return BlockBuilder(names[key], by_block[key], ground, shared, own_map, size)

            for name in (name for key, name in chosen_from.items() if key not in stocks):
                maps[name].check_size(self._options)
            settled = self._choose_for_each(new, by_block, terminal, builder) if chosen_from else {}
            for visit in new:
                by_block[visit.block].append(visit)
            blocks = [builder(key, *settled.get(key, (terminal, None))) for key in played]
            flows = self._knowing(self._sized(blocks))
        return self._described(flows, {name: by_block[key] for key, name in names.items()}, told)

    def events(self) -> BlockEvents:
        """Return the events of a log, for live advice."""
        assert self._log is not None
        log = self._log.content
        names, _, visits, _ = self._read()
        limit_calls([visit for visit in visits if not visit.is_opening], self._notices)
        name_the_nameless(visits)
        blocks = {
            name: [visit for visit in visits if visit.block == key] for key, name in names.items()
        }
        reading = log.reading(blocks, self._clock)
        events = in_order(visits, [note for note in log.notes if note.visit.block in names])
        reading = replace(self._log.stated(reading), staying=None, opening_stock=0)
        return BlockEvents(events, self._clock, log.has_drawn_times, reading, log.has_assumed_moves)

    def _read(self) -> tuple[dict[str, str], dict[str, BlockAtStart], list[Visit], list[Visit]]:
        """Return the blocks' names and stocks, their other sound visits, and all the log's."""
        log = self._log
        if self._inventory:
            self._inventory.notices.extend(self._clock.stamp(self._standing))
        self._options.progress(0.7, "following each container")
        told = log.content.visits(self._clock, self._draws) if log else []
        matches = match_inventory(self._standing, told)
        new = [visit for visit in told if id(visit) not in matches]
        notes = [note.visit for note in log.content.notes] if log and self._options.is_live else []
        with naming(self._source):
            names = self._choose_blocks([*new, *notes])
            self._check_count(names)
        stocks = self._take_stock(names)
        there = [visit for stock in stocks.values() for visit in stock.visits]
        self._merge(told, matches, there)
        self._in_blocks(notes, names)
        with naming(self._source):
            return names, stocks, self._sound(there, self._in_blocks(new, names)), told

    def _choose_for_each(
        self,
        visits: Sequence[Visit],
        standing: Mapping[str, Sequence[Visit]],
        terminal: SharedByBlocks,
        builder: Callable[[str, SharedByBlocks], BlockBuilder],
    ) -> dict[str, tuple[SharedByBlocks, Size]]:
        """Give a block to each visit that has none. Return what that settles of each block."""
        options = self._options
        settled = {}
        loads = {}
        has_both = len({visit.length > SHORT for visit in visits if visit.length}) > 1
        for key in self._to_choose_from:
            shared = replace(terminal, examples=None)
            block = builder(key, shared)
            if has_both and block.length is None:
                shared = replace(shared, options=replace(options, two_lengths=True))
                block = builder(key, shared)
            settled[key] = replace(shared, examples=terminal.examples), block.size
            loads[key] = BlockLoad(BlockRoom.of(block.flow(block.size)), block.length)
        unnamed = counted(sum(not visit.block for visit in visits), "container")
        choose_for_each(visits, {key: standing[key] for key in loads}, loads)
        self._notices.append(
            f"the log names no block for {unnamed}, so each goes to the one that live advice would "
            "choose, by its group, the room and the cranes' load; to play one block, set block="
        )
        return settled

    def _maps_of(self, names: Sequence[str]) -> dict[str, BlockMap]:
        """Return the map of each of these blocks that has one."""
        if self._map is None or not names:
            return {}
        shown = {name: name or self._options.block or "" for name in names}
        self._map.check_names(list(shown.values()))
        rows = {name: self._map.rows_for(shown[name]) for name in names}
        if bare := [name for name in names if not rows[name]]:
            self._notices.append(f"the map has no row for block {', '.join(bare)}")
        source = self._map.reading.source
        return {name: BlockMap(source, rows[name]) for name in names if rows[name]}

    def _choose_blocks(self, visits: Sequence[Visit]) -> dict[str, str]:
        inventory = self._inventory and self._inventory.content
        options = self._options
        if options.own_blocks is not None:
            among_known_blocks(visits, options.own_blocks)
            return {"": "", **options.own_blocks}
        if options.blocks is None and options.block is None and not options.needs_one_block:
            mapped = self._map.blocks if self._map else {}
            self._to_choose_from = known = blocks_to_choose_from(visits, inventory, mapped)
            if known:
                return known | among_known_blocks(visits, known)
        if options.blocks is None:
            return choose_blocks(visits, inventory, options, self._notices)
        if inventory or any(visit.block for visit in visits):
            raise unsettled(
                "blocks= shares out a log that names no blocks and has no inventory beside "
                "it. To ignore the log's own blocks, set columns=block:none",
                {"blocks": ""},
            )
        return {"": ""}

    def _check_count(self, names: dict[str, str]) -> None:
        if self._options.needs_one_block and len(names) > 1:
            raise several_blocks("the log" if self._log else "the inventory", names.values(), "")

    def _take_stock(self, names: dict[str, str]) -> dict[str, BlockAtStart]:
        """Check the inventory's blocks of these names. One with no name is the one played."""
        if self._inventory is None:
            return {}
        is_unnamed = self._inventory.content.blocks.keys() == {""}
        with naming(self._inventory.source):
            stocks = self._inventory.content.take([""] if is_unnamed else names)
        return {next(iter(names)): stocks[""]} if is_unnamed else stocks

    def _merge(self, told: Sequence[Visit], matches: dict[int, Visit], there: list[Visit]) -> None:
        played = set(map(id, there))
        merged = 0
        if self._log and matches:
            for visit in told:
                if (box := matches.get(id(visit))) is not None and id(box) in played:
                    merge(box, visit)
                    merged += 1
                elif box is not None:
                    self._leave_out([visit], "in a closed stack or another block")
        if merged:
            self._notices.append(
                f"the inventory already holds {counted(merged, 'container')} of the log, which "
                "start from there"
            )

    def _leave_out(self, visits: Sequence[Visit], reason: str) -> None:
        if self._log is not None:
            self._log.content.left_out[reason] += sum(visit.log_rows for visit in visits)

    def _in_blocks(self, visits: Sequence[Visit], names: dict[str, str]) -> list[Visit]:
        """Keep the visits of these blocks, and faulty ones of no known block, to be reported."""

        def is_wanted(visit: Visit) -> bool:
            return visit.block in names or (not visit.block and self._options.block is None)

        self._leave_out([visit for visit in visits if not is_wanted(visit)], "in another block")
        return list(filter(is_wanted, visits))

    def _sound(self, there: Sequence[Visit], new: Sequence[Visit]) -> list[Visit]:
        """Return the log's sound visits. A faulty row of the inventory loses its times."""
        check_visits([*there, *new], self._inventory is not None)
        faults = Faults()
        faulty = [visit for visit in (*there, *new) if visit.fault]
        for visit in faulty:
            faults.add(visit.place, visit.fault)
        sound = [visit for visit in new if not visit.fault]
        has_more = there or sound or (self._log and self._log.content.notes)
        if self._options.faults != "close" or not has_more:
            remedies = [{"faults": "close"}] if has_more else []
            if any(visit.fault.endswith("has no block") for visit in faulty):
                remedies.append({"columns": "block:none"})
            advice = "To leave the faulty rows out, set faults=close"
            faults.refuse(advice if has_more else "No row is without a fault", *remedies)
        elif faults:
            self._notices.append(faults.listed("They are left out"))
        self._leave_out(faulty, "faulty")
        for visit in there:
            if visit.fault:
                visit.forget_times()
        return sound

    def _period(self, there: Sequence[Visit], new: Sequence[Visit]) -> tuple[float, float]:
        """Return the start, before which opening stock is stacked, and the end of the run."""
        leaves = [
            visit.departure
            for visit in (*new, *there)
            if visit.log_rows and not isnan(visit.departure)
        ]
        comes = [visit.arrival for visit in new if not visit.is_opening]
        start = min((*leaves, *comes), default=0.0) if len(comes) < len(new) else -inf
        if leaves or not comes:
            return start, inf
        self._notices.append("the log has no departures, so the run ends with its last arrival")
        return start, max(comes)

    def _with_opening_stock(self, visits: list[Visit], start: float) -> list[Visit]:
        """Put the opening stock first, in a drawn order, since the rows may follow the pickups."""
        opening = self._draws.shuffled([visit for visit in visits if visit.is_opening], "stock")
        for visit in opening:
            visit.arrival = start - 1
        if opening:
            self._notices.append(
                f"the opening stock is {counted(len(opening), 'container')} that came before the "
                f"log began ({some([visit.name or visit.place for visit in opening])}). It is "
                "stacked by levelling, and that work is not counted"
            )
        return [*opening, *(visit for visit in visits if not visit.is_opening)]

    def _deal(self, visits: list[Visit]) -> dict[str, str]:
        count = self._options.blocks or 1
        options = self._options
        deal(visits, count, bool(self._log and "customer" in self._log.content.meanings.roles))
        names = {str(number): str(number) for number in range(1, count + 1)}
        self._notices.append(
            f"the containers are shared among {counted(count, 'equal block')}. Each group "
            "goes whole to the block with the most room when it arrives"
        )
        if options.block is None:
            return names
        if (key := label_key(options.block)) not in names:
            raise InputError(
                f"block={options.block} is not one of the {count} blocks that blocks= makes"
            )
        self._leave_out([visit for visit in visits if visit.block != key], "in another block")
        return {key: key}

    def _sized(self, blocks: Sequence[BlockBuilder]) -> list[Flow]:
        if not blocks:
            raise InputError(f"block={self._options.block} has no containers to simulate")
        sizes = [(block.size, block.basis) for block in blocks]
        if self._options.blocks:
            largest = Size(*np.max([block.size for block in blocks], axis=0).tolist())
            sizes = [(largest, max(blocks, key=lambda block: block.size).basis)] * len(blocks)
        flows = [block.flow(size) for block, (size, _) in zip(blocks, sizes, strict=True)]
        of_inventory = self._inventory.notices if self._inventory else self._notices
        self._notices += _each_once({block.name: block.notices for block in blocks})
        of_inventory += _each_once({block.name: block.inventory_notices for block in blocks})
        flows = with_own_times(flows, self._options.open_times, self._notices)
        if self._options.notice is not None:
            missed = self._options.missed
            self._notices.append(
                "this is a WHAT-IF: appointments are made up from the true departures, "
                f"{self._options.notice} ahead, and "
                + (
                    f"{missed:.0%} of them are missed"
                    if missed
                    else "every truck keeps its own. To let some be missed, set missed="
                )
            )
        is_stated = self._inventory and len(self._inventory.content.sized) == len(blocks)
        if not (is_stated or self._options.any_size):
            given = [
                all(side) for side in zip(*(block.sides_given for block in blocks), strict=True)
            ]
            is_its_own = all(basis.shown_by == "inventory" for _, basis in sizes)
            (of_inventory if is_its_own else self._notices).extend(
                size_notice(sizes[: 1 if self._options.blocks else None], given)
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
                self._notices.append(
                    "some containers have equal priorities or pickup times, so their order is not "
                    "known. They leave in the order of the rows"
                )
            if not options.rows_are_the_order:
                is_whole = False
                flows = list(map(_with_order_as_forecast, flows))
        knows: Knows = options.knows or ("everything" if is_whole else told_by(flows).level)
        return [flow.knowing(knows) for flow in flows]

    def _described(
        self, flows: Sequence[Flow], blocks: dict[str, list[Visit]], told: Sequence[Visit]
    ) -> list[Flow]:
        log = self._log
        inventory = self._inventory
        aside = []
        readings: list[tuple[File[Any], Reading]] = []
        if log:
            readings.append((log, log.content.reading(blocks, self._clock)))
        if inventory:
            staying = sum(np.isnan(flow.log.departure[flow.log.standing]).sum() for flow in flows)
            readings.append((inventory, inventory.content.reading(int(staying))))
            # A row with no position is out of date once its container has come.
            unnamed = flows[0].labels.block if inventory.content.blocks.keys() == {""} else ""
            came = {visit.name for visit in told}
            aside = [
                row
                | facts_of(visit, self._clock, inventory.content.by_time)
                | {"block": visit.block or unnamed}
                for visit, row in inventory.content.set_aside()
                if visit.spot or visit.name not in came
            ]
        stated = tuple(file.stated(reading) for file, reading in readings)
        stated += tuple(self._rule_files)
        notices = tuple(notice for reading in stated[::-1] for notice in reading.notices)
        flows = [
            replace(flow, source=self._source, notices=notices, readings=stated) for flow in flows
        ]
        return [replace(flows[0], labels=flows[0].labels._replace(set_aside=aside)), *flows[1:]]


def _with_order_as_forecast(flow: Flow) -> Flow:
    log = flow.log
    return replace(
        flow,
        log=log.replacing(forecast=np.where(np.isnan(log.forecast), log.departure, log.forecast)),
    )


def _each_once(notices_by_block: dict[str, list[str]]) -> list[str]:
    """Merge the blocks' notices. Of several blocks, each names those that it holds for."""
    blocks_of = defaultdict(list)
    for block, notices in notices_by_block.items():
        for notice in notices:
            blocks_of[notice].append(block)
    if len(notices_by_block) == 1:
        return list(blocks_of)
    return [
        f"in {'blocks' if len(names) > 1 else 'block'} {', '.join(names)}, {notice}"
        for notice, names in blocks_of.items()
    ]
