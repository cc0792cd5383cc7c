"""Visits that cannot have happened, those that came before the log, and those of an inventory."""

from collections import defaultdict
from math import inf

import numpy as np

from yard_env.core.arrays import Ints
from yard_env.core.errors import counted, quoted
from yard_env.operations.model.facts import LISTED, TIMES, container_key, odd_spellings
from yard_io.columns.visits import Visits, converted
from yard_io.columns.vocabulary import BOOK
from yard_io.logs.timeline import Timeline, or_else
from yard_io.notices import Notices
from yard_io.tables.values import Values, groups_of


def without_unarrived(visits: Visits, clock: Timeline, notices: Notices) -> Visits:
    """Mark the visits that came before the log, and drop those whose arrival is "not yet"."""
    rows = np.flatnonzero(~visits.knows("arrival") & (visits.fault == ""))
    cells = visits.cells["arrival"][rows]
    is_long_ago = clock.side(clock.seconds(cells)) < 0
    visits.is_opening[rows] |= visits.knows("departure")[rows] | is_long_ago
    is_coming = np.isin(np.arange(len(visits)), rows[(cells != "") & ~visits.is_opening[rows]])
    notices.leave_out(visits.log_rows[is_coming].sum(), "not arrived yet")
    return visits.without(is_coming)


def in_one_spelling(standing: Visits, log: Visits, notices: Notices) -> None:
    """Write each container's number as its first row does."""
    names = [*standing.name, *log.name]
    if not odd_spellings(names):
        return
    first: dict[str, str] = {}
    spelt = {name: first.setdefault(container_key(name), name) for name in dict.fromkeys(names)}
    if others := [name for name in spelt if spelt[name] != name]:
        for visits in (standing, log):
            visits.name = converted(visits.name, spelt.get)
        notices.add(
            f"numbers that differ only in case, spaces or hyphens are one container, so "
            f"{quoted(others[0])} is {spelt[others[0]]} ({counted(len(others), 'such spelling')})"
        )
    if twin := next((name for name in first if name != name.upper() and name.upper() in first), ""):
        notices.add(
            f"{quoted(twin)} and {quoted(twin.upper())} are taken for two containers, since they "
            "are no container numbers of four letters and digits"
        )


def match_inventory(standing: Visits, visits: Visits) -> Ints:
    """Return for each visit the index of the container of the inventory that it tells of, or -1."""
    there = {name: box for box, name in enumerate(standing.name) if name}
    matches = np.full(len(visits), -1)
    for row in np.argsort(or_else(visits.arrival, -inf), kind="stable").tolist() if there else ():
        box = -1 if visits.fault[row] else there.pop(visits.name[row], -1)
        if box >= 0 and not standing.departure[box] <= visits.arrival[row]:
            matches[row] = box
    return matches


def merge(standing: Visits, boxes: Ints, told: Visits) -> None:
    """Add what the log says to these containers of the inventory."""
    for role in TIMES:
        known = told.knows(role)
        getattr(standing, role)[boxes[known]] = getattr(told, role)[known]
        standing.cells[role][boxes[known]] = told.cells[role][known]
    standing.fill(boxes, told, LISTED)
    for name in ("place", "pickup_row", "log_rows", "moves"):
        getattr(standing, name)[boxes] = getattr(told, name)


def take_notes(visits: Visits, notes: Visits) -> int:
    """Give each visit its `list` rows and its first `book` row. Return how many notes are left."""
    if not len(notes):
        return 0
    stays = defaultdict(list)
    for row in np.argsort(or_else(visits.departure), kind="stable").tolist():
        stays[visits.name[row]].append(row)
    listed = []
    booked = 0
    for note, (move,) in sorted(enumerate(notes.moves), key=lambda pair: pair[1][0].event.time):
        time = move.event.time
        stay = next(
            (row for row in stays[notes.name[note]] if not visits.departure[row] < time), -1
        )
        if stay < 0:
            continue
        is_news = np.isnan(visits.appointment[stay]) and not np.isnan(notes.appointment[note])
        if move.action == "list":
            listed.append((stay, note))
        elif move.action == BOOK and is_news:
            booked += 1
            visits.booked[stay] = time
            visits.appointment[stay] = notes.appointment[note]
            visits.cells["booked"][stay] = notes.cells["time"][note]
            visits.cells["appointment"][stay] = notes.cells["appointment"][note]
    # Where an index repeats, the last value is the one that stays.
    rows, told = np.array(listed[::-1], int).reshape(-1, 2).T
    visits.fill(rows, notes[told], LISTED)
    return len(notes) - booked - len(listed)


def check_visits(visits: Visits, has_inventory: bool) -> None:
    """Blame the visits that cannot have happened. Beside an inventory, opening stock is one."""
    called = visits.called
    leaves = visits.knows("departure")
    visits.blame(
        visits.is_opening & has_inventory,
        lambda row: (
            f"{called(row)} is {'picked up' if leaves[row] else 'moved'}, but never "
            "arrived; give its arrival, or an inventory that holds it"
        ),
    )
    visits.blame(
        ~(visits.knows("arrival") | visits.is_standing | visits.is_opening),
        lambda row: f"{called(row)} has neither an arrival nor a departure",
    )
    visits.blame(
        visits.departure < visits.arrival,
        lambda row: (
            f"{called(row)} departs at {quoted(visits.cells['departure'][row])}, before its "
            f"arrival at {quoted(visits.cells['arrival'][row])}"
        ),
    )
    names = Values.of(visits.name)
    is_repeated = np.bincount(names.codes)[names.codes] > 1
    rows = np.flatnonzero(is_repeated & names.mask() & (visits.fault == ""))
    came = np.where(visits.is_standing, -inf, or_else(visits.arrival, -inf))
    rows = rows[np.lexsort((visits.departure[rows] != visits.arrival[rows], came[rows]))]
    for last, *later in groups_of(names.take(rows), rows):
        for row in later:
            if visits.departure[last] <= visits.arrival[row]:
                last = row
            else:
                visits.fault[row] = (
                    f"{called(row)} arrives while it is still there from {visits.place[last]}"
                )
