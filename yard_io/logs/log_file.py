"""A log from its table to its visits, with the statement of what was read."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from yard_env.core.errors import counted
from yard_env.core.reading import Form, Reading
from yard_env.operations.model.facts import CARGO, TIMES
from yard_io.columns.cargo import nominal_lengths, refuse_clashing_lengths
from yard_io.columns.cells import no_length
from yard_io.columns.of_log import complete_visits, log_meanings
from yard_io.columns.suspects import refuse_unread_cargo
from yard_io.columns.visits import Visits, converted
from yard_io.columns.vocabulary import ASSUMED, EITHER, IMPORT, category_of, event_of
from yard_io.logs.checks import without_unarrived
from yard_io.logs.conflowgen import DERIVED
from yard_io.logs.draws import Draws
from yard_io.logs.ends import Ends, Spot
from yard_io.logs.events import Events
from yard_io.logs.joining import REPEATED, is_outdated
from yard_io.logs.options import FlowOptions, own_areas
from yard_io.logs.timeline import Timeline
from yard_io.tables.column import Column
from yard_io.tables.header import plain
from yard_io.tables.table import Table


class LogFile:
    """`rows` has a visit for each row, whose times are read together with an inventory's.

    `faults` has those of a ConFlowGen export, by their places.
    """

    def __init__(
        self,
        table: Table,
        options: FlowOptions,
        has_inventory: bool,
        faults: Mapping[str, str] | None,
    ) -> None:
        if faults is not None:
            columns = {"container": "id", **DERIVED, **EITHER.mapping(options.columns)}
            options = replace(options, columns=columns)
        self._options = options
        self.notices = notices = table.notices
        self.meanings = meanings = log_meanings(
            table, options, options.hints, options.where, options.only
        )
        if options.for_advice and faults is None:  # All of ConFlowGen's columns are known.
            refuse_unread_cargo(meanings)
        if "time" not in meanings.roles:
            complete_visits(meanings, has_inventory or options.is_live)
        options.progress(0.5, "reading the rows")
        self.rows = rows = self._rows(faults or {})
        self.notes = Visits.blank(0)
        """The rows that tell the yard something, and are no move of the crane."""
        self.has_drawn_times = False
        self.form: Form = "visits" if faults is None else "conflowgen"
        kinds = meanings.cells("event").map(lambda word: event_of(word, meanings.hints.events))
        self._ends = Ends(meanings, own_areas(options.places), kinds)
        self._events = None
        if "time" in meanings.roles:
            self._events = Events(rows, meanings, self._ends, kinds)
            self.rows = self._events.rows
            is_history = self._events.has_shifts or meanings.found("from", "from_stack")
            self.form = "moves" if is_history else "events"
        elif "position" in meanings.roles:
            spots = self._ends.of("position")
            rows.block = spots.array(lambda spot: spot.block if isinstance(spot, Spot) else "")
        if "appointment" in meanings.roles and "booked" not in meanings.roles:
            notices.add("no column says when appointments were booked, so each is known on arrival")
        assumed = meanings.cells("basis").map(plain).counts()[ASSUMED]
        self.has_assumed_moves = assumed > 0
        if assumed and not options.for_advice:
            notices.add(
                f"it has {counted(assumed, 'advised move')} that no driver reported, so it does "
                "not show what the yard did, and the policies are not compared with it"
            )
        self.examples = self._ends.examples if self.form == "moves" and not assumed else None

    def _rows(self, faults: Mapping[str, str]) -> Visits:
        meanings = self.meanings
        rows = Visits.of(meanings, ["time", *TIMES])
        rows.log_rows[:] = 1
        rows.kept.fill(list(filter(self._is_kept, meanings.table.columns)))
        if faults:
            rows.fault = converted(rows.place, lambda place: faults.get(place, ""))
        clashes = refuse_clashing_lengths(meanings, self._options.faults == "close")
        for row, fault in (clashes | meanings.table.faults(())).items():
            rows.fault[row] = fault
        if self._options.is_live:
            lengths = meanings.cells("length")
            rows.blame(lengths.mask() & ~rows.knows("length"), lambda row: no_length(lengths[row]))
        return rows

    def _is_kept(self, column: Column) -> bool:
        """Return whether a written inventory may have a column as it is."""
        roles = [
            role for role in self.meanings.roles if column.index in self.meanings.indices(role)
        ]
        if roles:
            return bool(column.title) and set(roles) <= {*CARGO, "type", "weight_unit"}
        # A header that an inventory knows would give the column a meaning that it never had here.
        return bool(column.title) and EITHER.named_by(column.title) <= {
            *CARGO,
            "type",
            "carrier",
            "area",
        }

    def visits(self, clock: Timeline, draws: Draws) -> Visits:
        """Return the log's visits, with their times in seconds."""
        notices = self.notices
        visits, notes = self._events.paired(clock) if self._events else (self.rows, self.notes)
        is_note = np.arange(len(visits) + len(notes)) >= len(visits)
        visits = visits + notes if len(notes) else visits
        clock.stamp(visits, notices)
        is_note &= visits.fault == ""
        self.notes = visits[is_note]
        visits = visits.without(is_note)
        if not self._events:
            notices.leave_out((is_old := is_outdated(visits)).sum(), REPEATED)
            visits = visits.without(is_old)
        visits = without_unarrived(visits, clock, notices)
        if (drawn := draws.with_times_of_day(visits, notices)) is not None:
            self.has_drawn_times = True
            visits = drawn
        if self._options.ties == "drawn":
            visits = draws.without_ties(draws.without_ties(visits, "arrival"), "departure")
        if self._options.window is None and clock.is_date_alone(visits.cells["appointment"]).any():
            notices.add(
                "an appointment with a date and no time counts from its midnight; if the truck may "
                "come all day, set window=1d"
            )
        return visits

    def statement(
        self, visits: Visits, names: Mapping[str, str], clock: Timeline, **facts: Any
    ) -> Reading:
        """Return the statement for the `visits` that are played, in the blocks of these `names`."""
        visits = visits.without((visits.log_rows == 0) & ~visits.is_transfer)
        tallies = visits.tallies()
        categories = tallies["categories"]
        others = sum(
            categories[name] for name in categories if category_of(name) not in (IMPORT, None)
        )
        if self._options.only is None and 0 < others < sum(categories.values()):
            self.notices.add(
                "categories other than imports are included too "
                f"({counted(others, 'container')}); to leave them out, set only=imports"
            )
        counts: Counter[str] = Counter(visits.block)
        facts.setdefault("staying", int((~visits.knows("departure")).sum()))
        facts.setdefault("opening_stock", int(visits.is_opening.sum()))
        return self.notices.statement(
            self.form,
            lengths=nominal_lengths(self.meanings),
            period=self._period(visits, clock),
            blocks={name: counts[key] for key, name in names.items() if name and counts[key]},
            outside=dict(self._ends.outside.most_common()) if self._events else {},
            **self.meanings.statement(),
            **tallies,
            **facts,
        )

    def _period(self, visits: Visits, clock: Timeline) -> tuple[str, ...] | None:
        """Return the first and the last time of the log, as it writes them."""
        arrivals = visits.arrival[~(visits.is_opening | visits.is_standing)]
        noted = [moves[0].event.time for moves in self.notes.moves]
        times = np.concatenate([arrivals, visits.departure, noted])
        if not len(times := times[np.isfinite(times)]):
            return None
        ends = [clock.calendar.text(clock.origin, end) for end in (times.min(), times.max())]
        if self.has_drawn_times:
            ends = [end.partition("T")[0] for end in ends]
        return tuple(f"hour {end}" if clock.calendar.in_hours else end for end in ends)
