"""The visits of a log and an inventory together, checked, in the blocks that are played."""

from math import inf

import numpy as np

from yard_env.core.arrays import Ints, Mask
from yard_env.core.errors import Faults, InputError, counted, some, unsettled
from yard_env.operations.model.facts import TIMES
from yard_io.columns.visits import Visits
from yard_io.inventories.ground import Ground, check_form, grounds_of
from yard_io.inventories.labels import label_key
from yard_io.inventories.stock import Stock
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
from yard_io.logs.log_file import LogFile
from yard_io.logs.options import FlowOptions
from yard_io.logs.stream import BlockEvents, in_order
from yard_io.logs.timeline import Timeline
from yard_io.maps.areas import read_map
from yard_io.notices import NOT_PLAYED, naming
from yard_io.paths import as_path
from yard_io.tables.values import Values, rows_in


class Gathered:
    """`visits` has first those that stand in the inventory, and then the log's others.

    `names` has the name for the key of each block, and `grounds` what the inventory shows of each,
    with the containers of its closed stacks. Where visits still lack a block, `to_choose_from` has
    the names of those that may take them.
    """

    def __init__(self, log: LogFile | None, stock: Stock | None, options: FlowOptions) -> None:
        self.log = log
        self.stock = stock
        self.options = options
        self.held = Held.by(stock)
        self.notices = notices = next(file.notices for file in (log, stock) if file)
        self.map = None if options.map is None else read_map(as_path(options.map))
        self.to_choose_from: dict[str, str] = {}
        self.grounds: dict[str, tuple[Ground, Visits]] = {}
        standing = stock.visits[stock.is_container] if stock else Visits.blank(0)
        standing.pickup_row = np.arange(len(standing))
        if log and stock:
            standing.place = f"{stock.notices.source}, " + standing.place
        with naming(notices.source):
            options.progress(0.65, "reading the times")
            rows = log.rows if log else Visits.blank(0)
            in_one_spelling(standing, rows, notices)
            self.clock = Timeline(rows, standing, options, notices)
            self._draws = Draws(options.seed, self.clock)
            self.clock.stamp(standing, stock.notices if stock else notices)
            options.progress(0.7, "following each container")
            told = log.visits(self.clock, self._draws) if log else rows
            self.names_in_log = told.name
            matches = match_inventory(standing, told)
            new = told.without(matches >= 0)
            self._choose_blocks(new)
        if stock:
            with naming(stock.notices.source):
                boxes = self._take_stock(stock, standing)
            self.is_taken = np.isin(np.arange(len(stock.visits)), standing.row[boxes])
            """For each row of the inventory, whether it is played."""
            self._merge(standing, boxes, told, matches)
            standing = standing[boxes]
        with naming(notices.source):
            new = self._in_blocks(new)
            self.visits = self._sound(standing + new if len(standing) else new)

    def events(self, block: str | None) -> BlockEvents:
        """Return the events of a log, for live advice."""
        assert self.log is not None
        log = self.log
        visits = self.visits
        give_calls(visits, ~visits.is_opening, self.notices)
        _name_the_nameless(visits)
        reading = log.statement(visits, self.names, self.clock, staying=None, opening_stock=0)
        notes = log.notes[np.isin(log.notes.block, [*self.names])]
        if block is not None:
            visits.block[:] = notes.block[:] = block
        events = in_order(visits, notes)
        return BlockEvents(events, self.clock, log.has_drawn_times, reading, log.has_assumed_moves)

    def complete(self) -> tuple[float, float]:
        """Settle what the rows leave open, for a replay. Return its start and its end."""
        visits = self.visits
        notices = self.notices
        if self.log:
            unused = take_notes(visits, self.log.notes)
            notices.leave_out(unused, "an event that only live advice acts on")
        if not (len(visits) or self.stock):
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
            names = [visits.name[row] or visits.place[row] for row in opening]
            notices.add(
                f"the opening stock is {counted(len(opening), 'container')} that came before the "
                f"log began ({some(names)}). It is stacked by levelling, and that work is not "
                "counted"
            )
            self.visits = visits = visits[np.append(opening, np.flatnonzero(arrives))]
            arrives = ~visits.is_opening
        give_calls(visits, arrives, notices)
        if self.options.blocks:
            self._deal(self.options.blocks)
        if self.options.ties is None:
            tell_of_crowds(visits, arrives, notices)
        _name_the_nameless(visits)
        return start, end

    def _choose_blocks(self, visits: Visits) -> None:
        """Settle the `names` of the blocks that are played, and give the visits their keys."""
        options = self.options
        notes = self.log.notes if self.log and options.is_live else Visits.blank(0)
        both = visits + notes if len(notes) else visits
        self.names = {"": ""}
        if options.own_blocks is not None:
            as_keys(both, options.own_blocks)
            self.names |= options.own_blocks
        elif options.blocks is None:
            if options.block is None and not options.needs_one_block:
                mapped = self.map.blocks if self.map else {}
                self.to_choose_from = blocks_to_choose_from(both, self.held, mapped)
            if known := self.to_choose_from:
                logged = as_keys(both, known)
                self.names = known | {key: logged[key] for key in logged if key not in known}
            else:
                self.names = choose_blocks(both, self.held, options, self.notices)
        elif self.stock or (visits.block != "").any():
            raise unsettled(
                "blocks= shares out a log that names no blocks and has no inventory beside "
                "it. To ignore the log's own blocks, set columns=block:none",
                {"blocks": None},
            )
        visits.block, notes.block = np.split(both.block, [len(visits)])
        visits.fault = both.fault[: len(visits)]
        self._check_count()
        self._leave_out(notes, ~np.isin(notes.block, [*self.names]), "in another block")

    def _check_count(self) -> None:
        if self.options.needs_one_block and len(self.names) > 1:
            what = "the log" if self.log else "the inventory"
            raise several_blocks(what, self.names.values(), "")

    def _take_stock(self, stock: Stock, standing: Visits) -> Ints:
        """Check the inventory's blocks that are played. Return those of `standing` that are."""
        held = self.held.names
        box_of = np.cumsum(stock.is_container) - 1
        taken = [np.zeros(0, int)]
        found = grounds_of(
            stock, [key for key in held if self.held.is_unnamed or key in self.names]
        )
        stock.settle_faults([pile for _, piles in found.values() for pile in piles])
        for key, (ground, piles) in found.items():
            ground.prefix = f"{held[key]}/" if len(held) > 1 and key else ""
            _check_can_run(ground, self.options)
            sound = [pile for pile in piles if not pile.closed]
            boxes = box_of[[row for pile in sound for row in pile.members]]
            stuck = box_of[[row for pile in piles if pile.closed for row in pile.members]]
            played = next(iter(self.names)) if self.held.is_unnamed else key
            standing.block[boxes] = played
            standing.length[boxes] = [pile.length or 0 for pile in sound for _ in pile.members]
            # With no ties the order of the rows is moot, and stored results know this one.
            dues = list(filter(None, standing.priority[boxes].tolist()))
            if len(set(dues)) == len(dues):
                standing.pickup_row[boxes] = np.arange(len(boxes))
            taken.append(boxes)
            self.grounds[played] = ground, standing[stuck]
        return np.concatenate(taken)

    def _merge(self, standing: Visits, boxes: Ints, told: Visits, matches: Ints) -> None:
        """Add what the log says of the inventory's `boxes` that are played."""
        is_played = np.isin(matches, boxes)
        merge(standing, matches[is_played], told[is_played])
        self._leave_out(told, (matches >= 0) & ~is_played, NOT_PLAYED)
        if is_played.any():
            self.notices.add(
                f"the inventory already holds {counted(is_played.sum(), 'container')} of the log, "
                "which start from there"
            )

    def _leave_out(self, visits: Visits, rows: Mask, reason: str) -> None:
        self.notices.leave_out(visits.log_rows[rows].sum(), reason)

    def _in_blocks(self, visits: Visits) -> Visits:
        """Keep the visits of the blocks that are played, and those of none, to be reported."""
        wanted = {*self.names, ""} if self.options.block is None else self.names
        is_other = ~Values.of(visits.block).among(wanted)
        self._leave_out(visits, is_other, "in another block")
        return visits.without(is_other)

    def _sound(self, visits: Visits) -> Visits:
        """Return the visits without the faulty ones. One that stands only loses its times."""
        check_visits(visits, self.stock is not None)
        is_faulty = visits.fault != ""
        faults = Faults()
        for place, fault in zip(visits.place[is_faulty], visits.fault[is_faulty], strict=True):
            faults.add(place, fault)
        is_lost = is_faulty & ~visits.is_standing
        lacks_blocks = any(fault.endswith("has no block") for fault in visits.fault[is_faulty])
        remedies = [{"columns": "block:none"}] if lacks_blocks else []
        if is_lost.all() and not (self.log and len(self.log.notes)):
            faults.refuse("No row is without a fault", *remedies)
        elif self.options.faults != "close":
            advice = "To leave the faulty rows out, set faults=close"
            faults.refuse(advice, {"faults": "close"}, *remedies)
        elif faults:
            self.notices.add(faults.listed("They are left out"))
        self._leave_out(visits, is_faulty, "faulty")
        for role in TIMES:
            visits.cells[role][is_faulty] = ""
            getattr(visits, role)[is_faulty] = np.nan
        return visits.without(is_lost)

    def _deal(self, count: int) -> None:
        deal(self.visits, count, bool(self.log and "customer" in self.log.meanings.roles))
        self.names = {str(number): str(number) for number in range(1, count + 1)}
        self.notices.add(
            f"the containers are shared among {counted(count, 'equal block')}. Each group "
            "goes whole to the block with the most room when it arrives"
        )
        if (wanted := self.options.block) is not None:
            if (key := label_key(wanted)) not in self.names:
                raise InputError(
                    f"block={wanted} is not one of the {count} blocks that blocks= makes"
                )
            self.names = {key: key}
            self.visits = self._in_blocks(self.visits)
        self._check_count()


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
    used = set(visits.name) if (nameless := rows_in(visits.name == "")) else set()
    for row in nameless:
        name = f"({visits.place[row]})"
        while name in used:
            name += "'"
        used.add(name)
        visits.name[row] = name
