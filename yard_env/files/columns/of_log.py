"""What the columns of a log mean, and which of its rows are wanted."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from yard_env.errors import InputError, unsettled
from yard_env.files.columns.cargo import find_cargo
from yard_env.files.columns.contents import Holds
from yard_env.files.columns.ends import find_ends
from yard_env.files.columns.headers import MACHINES
from yard_env.files.columns.meanings import Meanings
from yard_env.files.columns.moments import TimeColumns
from yard_env.files.columns.packed import find_packed, no_positions
from yard_env.files.columns.positions import Splitter
from yard_env.files.columns.selection import select_rows
from yard_env.files.columns.shared import (
    by_name,
    find_category,
    find_container,
    find_labels,
    find_lengths,
)
from yard_env.files.columns.suggestions import no_arrivals, no_departures, unknown_events
from yard_env.files.columns.words import ASSUMED, IN, OUT, REPORTED, event_of
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.names import bare, plain
from yard_env.files.tables.table import FileTable
from yard_env.operations.facts import TIMES, TOLD_ON_ARRIVAL
from yard_env.reading import Pairs

_TIMED = Holds.MOMENTS, Holds.CLOCKS
_MAY_BE_BLOCKS = {"zone", "zona", "area", "section", "sector", "setor", "patio", "stack"}


class Wishes(NamedTuple):
    """The user's settings that bear on a log's columns and rows."""

    where: Pairs | None
    only: str | None
    events: Mapping[str, str]
    position: str | None
    has_inventory: bool
    own_places: Splitter | None = None


def log_meanings(table: FileTable, wishes: Wishes, notices: list[str]) -> Meanings:
    """Give a log's columns their roles. Only a log with a row for each event gets `time`."""
    meanings = first_look(table, notices)
    if not meanings.rows:
        raise InputError(f"{table.header.row.place}: the header has no containers under it")
    find_container(meanings)
    by_event = find_events(meanings, wishes.events)
    if wishes.events and "event" not in meanings.roles:
        raise unsettled(
            "events= cannot be applied, because no column holds these words. If the log has "
            "a row for each event, name its columns with columns=event:NAME,time:NAME",
            {"events": ""},
        )
    words = dict.fromkeys(meanings.cells("event"))  # A filter may drop all rows of a word.
    find_category(meanings)
    # Times come after the filters: imports and exports often keep theirs in different columns.
    select_rows(meanings, wishes.where, wishes.only, by_event, notices)
    by_name(meanings, "block")
    find_labels(meanings, notices)
    find_lengths(meanings, notices)
    find_cargo(meanings, notices)
    times = TimeColumns(meanings)
    for role in TOLD_ON_ARRIVAL:
        if role in TIMES:
            times.settle(role)
    _pass_over_lookalikes(meanings)
    if by_event:
        _find_moves(meanings, times, wishes, notices)
        _find_machines(meanings)
        _find_basis(meanings)
        _check_own_events(words, wishes.events, notices)
    else:
        _find_visits(meanings, times, wishes, notices)
    for source in times.unused():
        meanings.pass_over(source.columns, "times that play no role here")
    return meanings


def _find_machines(meanings: Meanings) -> None:
    by_name(meanings, "machine")
    unused = {plain(meanings.title(at)): at for at in meanings.unused()}
    if "machine" not in meanings.roles and "machine" not in meanings.header.refused:
        named = (unused.get(plain(name)) for name in MACHINES.split())
        meanings.give("machine", next((at for at in named if at is not None), None))
    if "machine" in meanings.roles:
        meanings.give("finished", unused.get("finished"))


def _find_basis(meanings: Meanings) -> None:
    for column in meanings.header.candidates("basis"):
        if meanings.contents.share(column, lambda cell: plain(cell) in (REPORTED, ASSUMED)) > 0.5:
            meanings.give("basis", column)


def _pass_over_lookalikes(meanings: Meanings) -> None:
    titles = [plain(title) for title in meanings.header.row.cells]
    forecast = meanings.column("forecast")
    is_named_etd = forecast is not None and titles[forecast] == "etd"
    if is_named_etd and {"eta", "ata"} & set(titles) and "forecast" not in meanings.header.mapped:
        for source in meanings.roles.pop("forecast"):
            meanings.pass_over(source.columns, "beside an ETA or ATA, it is the vessel's time")
    if "block" not in meanings.roles:
        areas = [at for at, title in enumerate(titles) if bare(title) in _MAY_BE_BLOCKS]
        meanings.pass_over(areas, "if it names the block, map it with columns=block:NAME")


def first_look(table: FileTable, notices: list[str]) -> Meanings:
    """The rows of a log, with no role given yet."""
    header = table.header
    keys = [at for role in ("arrival", "time", "departure") for at in header.candidates(role)]
    return Meanings(table, keys[:1] or [len(header.row.cells) - 1], notices)


def find_events(meanings: Meanings, own: Mapping[str, str]) -> bool:
    """Whether the log has a row an event. If it has a column of them, that gets its role."""
    header, share, times = meanings.header, meanings.contents.share, TimeColumns(meanings)
    if "event" in header.refused:
        return False
    named = header.candidates("event")
    others = [*named, *meanings.unused()]
    worded = [at for at in others if own and _has_any(meanings, at, own)]
    has_pair = all(times.named(role) for role in ("arrival", "departure"))
    if "event" in header.mapped or worded:
        meanings.give("event", header.require("event") if "event" in header.mapped else worded[0])
        return True
    if has_pair and "time" not in header.mapped:
        return False
    kinds = {at: {event_of(cell, own) for cell in meanings.contents.sample(at)} for at in others}
    known = [
        at
        for at in others
        if share(at, lambda cell: event_of(cell, own)) >= (0.5 if at in named else 0.9)
        and (at in named or {IN, OUT} <= kinds[at] or (kinds[at] & {IN, OUT} and header.has("to")))
    ]
    if times.named("arrival") and not times.named("time"):
        known = [at for at in known if OUT in kinds[at]]
    elif not times.named("arrival"):
        known += [at for at in named if times.named("time")]
    meanings.give("event", *known[:1])
    has_ends = any(header.has(f"from{part}", f"to{part}") for part in ("", "_stack", "_block"))
    return bool(known or (has_ends and times.named("time") and not times.named("arrival")))


def _has_any(meanings: Meanings, column: int, own: Mapping[str, str]) -> bool:
    cells = {row.cells[column] for row in meanings.rows}
    return len(cells) < 1000 and any((plain(cell) or cell) in own for cell in cells)


def _find_visits(
    meanings: Meanings, times: TimeColumns, wishes: Wishes, notices: list[str]
) -> None:
    roles = meanings.roles
    times.settle("arrival")
    times.settle("departure")
    if "arrival" not in roles:
        # Beside an inventory, a list of pickups is a log too.
        is_meant = wishes.has_inventory or "arrival" in meanings.header.refused
        earlier = times.unused() and "arrival" not in meanings.header.refused
        if "departure" not in roles or not is_meant or earlier:
            raise no_arrivals(meanings, times, wishes.events)
    elif "departure" not in roles and "departure" not in meanings.header.refused:
        arrival = roles["arrival"][0]
        others = [one for one in times.unused() if not times.are_one_time(one, arrival)]
        if later := [one for one in others if times.share_later(one, arrival) > 0.5]:
            raise no_departures(meanings, later)
    elif "departure" in roles and len(meanings.rows) > 2:
        ends = roles["arrival"][0], roles["departure"][0]
        has_clocks = all(meanings.contents.holds(one.column) in _TIMED for one in ends)
        if has_clocks and all(meanings.cells("departure")) and times.are_one_time(*ends):
            raise unsettled(
                f"{' and '.join(map(meanings.shown, ends))} always give the same time, so the file "
                "has one time for each container, and cannot say how long they stay",
                {"columns": "departure:none"},
            )
    if "block" not in roles and "block" not in meanings.header.refused:
        _find_block_in_position(meanings, wishes, notices)


def _find_block_in_position(meanings: Meanings, wishes: Wishes, notices: list[str]) -> None:
    """An export may blank the position of a container that has left. Then it tells no block."""
    told: list[str] = []
    if not find_packed(meanings, "position", wishes.position, told):
        if wishes.position and not wishes.has_inventory:
            meanings.header.require("position")
            blank = InputError("position= is given, but the column of positions is blank")
            raise no_positions(meanings, "position", wishes.position) or blank
        return
    split, cells = meanings.splitters["position"], meanings.cells("position")
    blocks = [packed and packed.part("block") for packed in map(split, cells)]
    if sum(map(bool, blocks)) >= 0.9 * len(cells):
        notices += told
    else:
        [source] = meanings.roles.pop("position")
        meanings.pass_over(source.columns, "too few of its cells name a block")


def _find_moves(meanings: Meanings, times: TimeColumns, wishes: Wishes, notices: list[str]) -> None:
    header, roles = meanings.header, meanings.roles
    if "container" not in roles:
        header.require("container")
        raise InputError(f"{quoted(header.name('container'))} is blank, and events need their IDs")
    times.settle("time")
    if "time" not in roles:
        others = times.unused()
        if len(others) != 1:
            raise unsettled(
                f"{header.row.place}: no column is known to hold the time of an event; choose one "
                "with columns=time:NAME",
                *({"columns": f"time:{meanings.title(one.columns[0])}"} for one in others),
            )
        roles["time"] = others
    find_ends(meanings, wishes.position, wishes.own_places, wishes.events, notices)
    if not roles.keys() & {"event", "to", "to_stack", "to_block"}:
        header.require("event")
    words = dict.fromkeys(meanings.cells("event"))
    if strange := [word for word in words if word and not event_of(word, wishes.events)]:
        raise unknown_events(meanings, strange)


def _check_own_events(words: Collection[str], own: Mapping[str, str], notices: list[str]) -> None:
    if unmet := own.keys() - {plain(word) or word for word in words}:
        if len(unmet) == len(own):
            raise InputError(
                f"events= matches no row: the events are {', '.join(map(quoted, words))[:300]}"
            )
        notices.append(f"events= names {', '.join(map(quoted, sorted(unmet)))}, which no row has")
