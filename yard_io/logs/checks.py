"""Visits that cannot have happened, those that came before the log, and those of an inventory."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import inf, isnan

from yard_env.core.errors import counted, quoted
from yard_env.operations.model.facts import LISTED, TIMES, container_key
from yard_io.columns.vocabulary import BOOK
from yard_io.logs.events import EventRow
from yard_io.logs.timeline import Timeline, or_else
from yard_io.logs.visits import Visit


def without_unarrived(
    visits: Sequence[Visit], clock: Timeline, left_out: Counter[str]
) -> list[Visit]:
    """Mark the visits that came before the log, and drop those whose arrival is "not yet"."""
    kept = []
    for visit in visits:
        if isnan(visit.arrival) and not visit.fault:
            cell = visit.cells.get("arrival")
            visit.is_opening |= not isnan(visit.departure) or clock.side(cell) < 0
            if cell and not visit.is_opening:
                left_out["not arrived yet"] += visit.log_rows
                continue
        kept.append(visit)
    return kept


def in_one_spelling(visits: Sequence[Visit], notices: list[str]) -> None:
    """Write each container's number as its first row does."""
    first: dict[str, str] = {}
    spelt = {
        name: first.setdefault(container_key(name), name)
        for name in dict.fromkeys(visit.name for visit in visits)
    }
    if others := [name for name in spelt if spelt[name] != name]:
        for visit in visits:
            visit.name = spelt[visit.name]
        notices.append(
            f"numbers that differ only in case, spaces or hyphens are one container, so "
            f"{quoted(others[0])} is {spelt[others[0]]} ({counted(len(others), 'such spelling')})"
        )
    if twin := next((name for name in first if name != name.upper() and name.upper() in first), ""):
        notices.append(
            f"{quoted(twin)} and {quoted(twin.upper())} are taken for two containers, since they "
            "are no container numbers of four letters and digits"
        )


def match_inventory(standing: Sequence[Visit], visits: Sequence[Visit]) -> dict[int, Visit]:
    """Map the `id` of each visit that tells of a container in the inventory to that container."""
    there = {visit.name: visit for visit in standing if visit.name}
    matches = {}
    known = [visit for visit in visits if visit.name in there and not visit.fault]
    for visit in sorted(known, key=lambda visit: or_else(visit.arrival, -inf)):
        box = there.pop(visit.name, None)
        if box is not None and not box.departure <= visit.arrival:
            matches[id(visit)] = box
    return matches


def merge(box: Visit, visit: Visit) -> None:
    """Add what the log says to a container of the inventory."""
    for role in filter(visit.knows, TIMES):
        setattr(box, role, getattr(visit, role))
        box.cells[role] = visit.cells[role]
    for fact, value in box.filled_from(visit, LISTED).items():
        setattr(box, fact, value)
    box.place = visit.place
    box.pickup_row = visit.pickup_row
    box.log_rows = visit.log_rows
    box.moves = visit.moves


def take_notes(visits: Sequence[Visit], notes: Sequence[EventRow]) -> list[EventRow]:
    """Give each visit its `list` row and its first `book` row, and return the other notes."""
    stays = defaultdict(list)
    others = []
    if notes:
        for visit in sorted(visits, key=lambda visit: or_else(visit.departure)):
            stays[visit.name].append(visit)
    for note in sorted(notes, key=lambda note: note.time):
        told = note.visit
        stay = next((stay for stay in stays[told.name] if not stay.departure < note.time), None)
        is_booking = note.kind == BOOK and told.knows("appointment")
        if stay and note.kind == "list":
            for fact, value in stay.filled_from(told, LISTED).items():
                setattr(stay, fact, value)
        elif stay and is_booking and not stay.knows("appointment"):
            stay.booked = note.time
            stay.appointment = told.appointment
            stay.cells |= {"booked": note.cell, "appointment": told.cells["appointment"]}
        else:
            others.append(note)
    return others


def check_visits(visits: Sequence[Visit], has_inventory: bool) -> None:
    """Blame the visits that cannot have happened. Beside an inventory, opening stock is one."""
    by_name = defaultdict(list)
    for visit in visits:
        if visit.fault:
            continue
        if visit.is_opening and has_inventory:
            visit.blame(
                f"{visit.called} is {'moved' if isnan(visit.departure) else 'picked up'}, but "
                "never arrived; give its arrival, or an inventory that holds it"
            )
        elif isnan(visit.arrival) and not (visit.spot or visit.is_opening):
            visit.blame(f"{visit.called} has neither an arrival nor a departure")
        elif visit.departure < visit.arrival:
            left, came = (quoted(visit.cells[role]) for role in ("departure", "arrival"))
            visit.blame(f"{visit.called} departs at {left}, before its arrival at {came}")
        elif visit.name:
            by_name[visit.name].append(visit)
    for stays in (stays for stays in by_name.values() if len(stays) > 1):
        last, *later = sorted(stays, key=_turn)
        for visit in later:
            if last.departure <= visit.arrival:
                last = visit
            else:
                visit.blame(f"{visit.called} arrives while it is still there from {last.place}")


def _turn(visit: Visit) -> tuple[float, bool]:
    came = -inf if visit.spot else or_else(visit.arrival, -inf)
    return came, visit.departure != visit.arrival
