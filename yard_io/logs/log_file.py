"""A log from its table to its visits, with the statement of what was read."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from math import inf, isnan

from yard_env.core.errors import counted
from yard_env.core.reading import Form, Reading
from yard_io.columns.cargo import kind_counts, refuse_unread_cargo
from yard_io.columns.cells import no_length
from yard_io.columns.meanings import Meanings
from yard_io.columns.of_log import Wishes, log_meanings
from yard_io.columns.shared import nominal_lengths
from yard_io.columns.vocabulary import ASSUMED, IMPORT, SHIFT, category_of, own_events
from yard_io.logs.checks import without_unarrived
from yard_io.logs.draws import Draws
from yard_io.logs.events import Ends, EventRow, event_rows, pair
from yard_io.logs.opening import REPEATED, once_each, without_outdated
from yard_io.logs.options import FlowOptions, own_areas
from yard_io.logs.timeline import Timeline
from yard_io.logs.visits import Spot, Visit, log_visits
from yard_io.tables.header import plain
from yard_io.tables.table import FileTable, is_blank


class LogFile:
    """`rows` has a visit for each row, whose times are read together with an inventory's."""

    def __init__(
        self,
        table: FileTable,
        options: FlowOptions,
        has_inventory: bool,
        notices: list[str],
        faults: Mapping[str, str] | None = None,
    ) -> None:
        # `faults` has those of a ConFlowGen export, by place.
        self._options = options
        self.notices = notices
        own_words = own_events(options.events)
        has_stock = has_inventory or options.is_live
        wishes = Wishes(
            options.where, options.only, own_words, options.position, has_stock, options.own_places
        )
        self.meanings = meanings = log_meanings(table, wishes, notices)
        if options.for_advice and faults is None:  # All of ConFlowGen's columns are known.
            refuse_unread_cargo(meanings)
        self.left_out = meanings.left_out
        self._ends = Ends(meanings, own_areas(options.places))
        options.progress(0.5, "reading the rows")
        self.rows = log_visits(meanings)
        self._events = None
        self.notes: list[EventRow] = []
        """The rows that tell the yard something, and are no move of the crane."""
        self.has_drawn_times = False
        self.form: Form = "visits" if faults is None else "conflowgen"
        if faults:
            for visit in self.rows:
                visit.blame((faults or {}).get(visit.place, ""))
        if "time" in meanings.roles:
            self._events = events = event_rows(self.rows, meanings, self._ends, own_words)
            self.rows = [event.visit for event in events]
            has_ends = bool(meanings.roles.keys() & {"from", "from_stack"})
            is_history = has_ends or any(
                event.kind == SHIFT and not event.visit.fault for event in events
            )
            self.form = "moves" if is_history else "events"
        else:
            for visit, spot in zip(self.rows, self._ends.of("position"), strict=True):
                visit.block = spot.block if isinstance(spot, Spot) else visit.block
        if "appointment" in meanings.roles and "booked" not in meanings.roles:
            notices.append(
                "no column says when appointments were booked, so each is known on arrival"
            )
        bases = Counter(map(plain, filter(None, meanings.cells("basis"))))
        self.has_assumed_moves = bases[ASSUMED] > 0
        if self.has_assumed_moves and not options.for_advice:
            notices.append(
                f"it has {counted(bases[ASSUMED], 'advised move')} that no driver reported, so it "
                "does not show what the yard did, and the policies are not compared with it"
            )
        is_history = self.form == "moves" and not self.has_assumed_moves
        self.examples = self._ends.examples if is_history else None
        if options.is_live:
            _blame_unread_lengths(self.rows, meanings)

    def visits(self, clock: Timeline, draws: Draws) -> list[Visit]:
        """Return the log's visits, with their times in seconds."""
        visits = self.rows
        has_files = bool(visits) and visits[0].file != visits[-1].file
        if self._events is not None:
            events = self._events
            for event in events:
                event.time = clock.seconds(event.cell)
            if has_files:
                events = once_each(events, _file_and_content)
                self.left_out[REPEATED] += len(self._events) - len(events)
            visits, self.notes = pair(events, clock, self.left_out)
        self.notices += clock.stamp([*visits, *(note.visit for note in self.notes)])
        if has_files and self._events is None:
            visits = without_outdated(visits)
            self.left_out[REPEATED] += len(self.rows) - len(visits)
        visits += [note.visit for note in self.notes if note.visit.fault]
        self.notes = [note for note in self.notes if not note.visit.fault]
        visits = without_unarrived(visits, clock, self.left_out)
        self.has_drawn_times = draws.times_of_day(visits, self.notices)
        if self._options.ties == "drawn":
            for role in ("arrival", "departure"):
                draws.break_ties(visits, role)
        by_day = any(visit.cells.get("appointment") in clock.dates_alone for visit in visits)
        if by_day and self._options.window is None:
            self.notices.append(
                "an appointment with a date and no time counts from its midnight; if the truck may "
                "come all day, set window=1d"
            )
        return visits

    def reading(self, blocks: Mapping[str, Sequence[Visit]], clock: Timeline) -> Reading:
        """Return the statement. `blocks` has the visits that are played, by their block's name."""
        played = {
            name: [visit for visit in members if visit.log_rows or visit.is_transfer]
            for name, members in blocks.items()
        }
        visits = [visit for members in played.values() for visit in members]
        categories = Counter(visit.category for visit in visits if visit.category)
        others = sum(
            count for name, count in categories.items() if category_of(name) not in (IMPORT, None)
        )
        if others and self._options.only is None and others < categories.total():
            self.notices.append(
                "categories other than imports are included too "
                f"({counted(others, 'container')}); to leave them out, set only=imports"
            )
        times = [visit.arrival for visit in visits if not (visit.is_opening or visit.spot)]
        times = [
            time for time in (*times, *(visit.departure for visit in visits)) if abs(time) < inf
        ]
        times += [note.time for note in self.notes]
        ends = [clock.calendar.text(clock.origin, end(times, default=0)) for end in (min, max)]
        ends = [end.partition("T")[0] for end in ends] if self.has_drawn_times else ends
        first, last = (f"hour {end}" if clock.calendar.in_hours else end for end in ends)
        return Reading(
            form=self.form,
            columns=self.meanings.titles(),
            passed_over=self.meanings.passed_over(),
            period=(first, last) if times else None,
            blocks={name: len(members) for name, members in played.items() if name and members},
            categories=dict(categories.most_common()),
            kinds=kind_counts(visits),
            rows=self.meanings.row_count,
            lengths=nominal_lengths(self.meanings, self.notices),
            outside=dict(self._ends.outside.most_common()) if self._events else {},
            left_out=dict(+self.left_out),
            staying=sum(isnan(visit.departure) for visit in visits),
            opening_stock=sum(visit.is_opening for visit in visits),
        )


def _blame_unread_lengths(visits: Sequence[Visit], meanings: Meanings) -> None:
    columns = sorted(meanings.used(["length"]))
    for visit in visits:
        cells = [visit.row[column] for column in columns if not is_blank(visit.row[column])]
        if cells and visit.length is None:
            visit.blame(no_length(cells[0]))


def _file_and_content(event: EventRow) -> tuple[str, Hashable]:
    time = event.cell if isnan(event.time) else event.time
    return event.visit.file, (event.visit.name, time, event.kind, event.source, event.goal)
