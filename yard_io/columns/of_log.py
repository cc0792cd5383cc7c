"""Whether a table is a log, what its columns mean, and which of its rows are wanted."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from itertools import permutations
from typing import NamedTuple

from yard_env.core.errors import InputError, quoted, unsettled
from yard_env.core.reading import Pairs
from yard_env.operations.model.facts import TIMES, TOLD_ON_ARRIVAL
from yard_io.columns.cargo import find_cargo
from yard_io.columns.meanings import Holds, Meanings, Source, rough_times
from yard_io.columns.places import find_ends, find_packed, no_positions
from yard_io.columns.positions import Splitter
from yard_io.columns.selection import select_rows
from yard_io.columns.shared import (
    TimeColumns,
    by_name,
    find_category,
    find_container,
    find_labels,
    find_lengths,
)
from yard_io.columns.vocabulary import ASSUMED, IN, MACHINES, OUT, REPORTED, SHIFT, SKIP, event_of
from yard_io.tables.header import bare, plain
from yard_io.tables.rows import Row
from yard_io.tables.table import FileTable
from yard_io.tables.times import time_cells

_ROWS_STUDIED = 5000
_MOST_EVENT_WORDS = 12
_MOST_COMMANDS = 3

_TIMED = Holds.MOMENTS, Holds.CLOCKS
_MAY_BE_BLOCKS = {"zone", "zona", "area", "section", "sector", "setor", "patio", "stack"}


def no_arrivals(meanings: Meanings, times: TimeColumns, own_words: Mapping[str, str]) -> InputError:
    """Return the error for a log in which no column is known to hold the arrivals."""
    unused = times.unused()
    known = meanings.roles.get("departure", [])[:1]
    names = meanings.column("container")
    names = _likely_names(meanings) if names is None else names
    unused = [
        source
        for index, source in enumerate(unused)
        if not any(times.are_one_time(source, other) for other in (*known, *unused[:index]))
    ]
    start = f"container:{meanings.title(names)}," if names is not None else ""
    pairs = [(came, left) for came in unused for left in known] or list(permutations(unused, 2))
    remedies = [
        {"columns": f"{start}arrival:{_title(meanings, came)},departure:{_title(meanings, left)}"}
        for came, left in pairs[: 4 * _MOST_COMMANDS]
        if times.share_later(left, came) > 0.9
    ]
    if len(unused) == 1 and not known:
        remedies = [_for_one_time(meanings, unused[0], names, start, own_words)]
    found = ", ".join(filter(None, meanings.header.row.cells))[:300]
    timed = f" These hold times: {', '.join(map(meanings.shown, unused))}." if unused else ""
    if len(unused) == 1 and not known and "event:" not in remedies[0]["columns"]:
        timed += " So the file has one time for each container, and cannot say how long they stay."
    return unsettled(
        f"{meanings.header.row.place}: a log needs columns for the arrival and departure, or for "
        f"an event and its time; the columns found are: {found}.{timed} Map them with "
        "columns=arrival:NAME,departure:NAME",
        *remedies[:_MOST_COMMANDS],
    )


def no_departures(meanings: Meanings, later: Sequence[Source]) -> InputError:
    """Return the error for a log with no known departure, but with unused later times."""
    return unsettled(
        f"{meanings.header.row.place}: no column is known to hold the departure, but "
        f"{' or '.join(map(meanings.shown, later))} may. Choose with columns=departure:NAME, or "
        "set columns=departure:none if no container has left",
        *(
            {"columns": f"departure:{_title(meanings, source)}"}
            for source in later[:_MOST_COMMANDS]
        ),
        {"columns": "departure:none"},
    )


def unknown_events(meanings: Meanings, words: Sequence[str]) -> InputError:
    event = meanings.roles["event"][0].column
    names = meanings.roles["container"][0].column
    place = next(row.place for row in meanings.rows if row.cells[event] == words[0])
    guess = _guess_events(meanings.rows, names, event, meanings.roles["time"][0], words)
    skipped = ",".join(f"{word}:{SKIP}" for word in words)
    remedies = []
    if len(words) <= _MOST_EVENT_WORDS and not any(":" in word for word in words):
        remedies.append({"events": guess})
        if len(set(meanings.cells("event")) - {""}) > len(words):
            remedies.append({"events": skipped})
    others = ", ".join(map(quoted, words[1:_MOST_EVENT_WORDS]))
    nor = f", nor are {others}" if others else ""
    return unsettled(
        f"{place}: the event is {quoted(words[0])}, which is not known{nor}. Say what each word "
        "means with events=WORD:KIND, where the kind is in, out, shift for a move within the "
        "yard, other for one that counts by its positions, or skip",
        *remedies,
    )


def _title(meanings: Meanings, source: Source) -> str:
    return meanings.title(source.columns[0])


def _texts(meanings: Meanings) -> dict[int, int]:
    """Count the different cells in the first rows of each unused column of text."""
    rows = meanings.rows[:_ROWS_STUDIED]
    return {
        column: len({row.cells[column] for row in rows})
        for column in meanings.unused()
        if meanings.contents.holds(column) is Holds.TEXT and meanings.title(column)
    }


def _likely_names(meanings: Meanings) -> int | None:
    texts = _texts(meanings)
    rows = min(len(meanings.rows), _ROWS_STUDIED)
    most = max(texts, key=texts.__getitem__, default=None)
    timed = sum(map(meanings.contents.is_dated, range(len(meanings.header.row.cells))))
    # With a row an event, each container has several rows.
    return most if most is not None and texts[most] > rows * (0.9 if timed > 1 else 0.2) else None


def _for_one_time(
    meanings: Meanings, time: Source, names: int | None, start: str, own_words: Mapping[str, str]
) -> dict[str, str]:
    # Containers that have several rows tell of events, and others of arrivals alone.
    rows = meanings.rows[:_ROWS_STUDIED]
    texts = _texts(meanings)
    repeats = names is not None and len({row.cells[names] for row in rows}) < 0.9 * len(rows)

    def changes(column: int) -> int:
        return len({(row.cells[names or 0], row.cells[column]) for row in rows})

    few = [at for at, count in texts.items() if at != names and 1 < count <= _MOST_EVENT_WORDS]
    if names is None or not (repeats and few):
        return {"columns": f"{start}arrival:{_title(meanings, time)}"}
    event = max(few, key=changes)
    columns = f"{start}event:{meanings.title(event)},time:{_title(meanings, time)}"
    every = dict.fromkeys(time_cells(meanings.rows, event))
    words = [word for word in every if word and not event_of(word, own_words)]
    guess = {"events": _guess_events(rows, names, event, time, words)} if words else {}
    return {"columns": columns, **guess}


def _guess_events(
    rows: Sequence[Row], names: int, event: int, time: Source, words: Sequence[str]
) -> str:
    # A word that mostly comes first among its container's rows is an arrival, and so on.
    rows = rows[:_ROWS_STUDIED]
    stays = defaultdict(list)
    for row, moment in zip(rows, rough_times(time_cells(rows, *time)), strict=True):
        stays[row.cells[names]].append((moment or 0.0, row.cells[event]))
    votes: dict[str, Counter[str]] = {word: Counter({SKIP: 0}) for word in words}
    for stay in (
        sorted(stay, key=lambda option: option[0]) for stay in stays.values() if len(stay) > 1
    ):
        for (_, word), kind in zip(stay, [IN, *[SHIFT] * (len(stay) - 2), OUT], strict=True):
            votes.get(word, Counter())[kind] += 1
    return ",".join(f"{word}:{votes[word].most_common(1)[0][0]}" for word in words)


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
    unused = {plain(meanings.title(column)): column for column in meanings.unused()}
    if "machine" not in meanings.roles and "machine" not in meanings.header.refused:
        named = (unused.get(plain(name)) for name in MACHINES.split())
        meanings.give("machine", next((column for column in named if column is not None), None))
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
        areas = [index for index, title in enumerate(titles) if bare(title) in _MAY_BE_BLOCKS]
        meanings.pass_over(areas, "if it names the block, map it with columns=block:NAME")


def first_look(table: FileTable, notices: list[str]) -> Meanings:
    """Return the rows of a log, with no role given yet."""
    header = table.header
    keys = [
        column for role in ("arrival", "time", "departure") for column in header.candidates(role)
    ]
    return Meanings(table, keys[:1] or [len(header.row.cells) - 1], notices)


def find_events(meanings: Meanings, own_words: Mapping[str, str]) -> bool:
    """Return whether the log has a row an event. If it has a column of them, that gets its role."""
    header = meanings.header
    share = meanings.contents.share
    times = TimeColumns(meanings)
    if "event" in header.refused:
        return False
    named = header.candidates("event")
    others = [*named, *meanings.unused()]
    worded = [column for column in others if own_words and _has_any(meanings, column, own_words)]
    has_pair = all(times.named(role) for role in ("arrival", "departure"))
    if "event" in header.mapped or worded:
        meanings.give("event", header.require("event") if "event" in header.mapped else worded[0])
        return True
    if has_pair and "time" not in header.mapped:
        return False
    kinds = {
        column: {event_of(cell, own_words) for cell in meanings.contents.sample(column)}
        for column in others
    }
    known = [
        column
        for column in others
        if share(column, lambda cell: event_of(cell, own_words))
        >= (0.5 if column in named else 0.9)
        and (
            column in named
            or {IN, OUT} <= kinds[column]
            or (kinds[column] & {IN, OUT} and header.has("to"))
        )
    ]
    if times.named("arrival") and not times.named("time"):
        known = [column for column in known if OUT in kinds[column]]
    elif not times.named("arrival"):
        known += [column for column in named if times.named("time")]
    meanings.give("event", *known[:1])
    has_ends = any(header.has(f"from{part}", f"to{part}") for part in ("", "_stack", "_block"))
    return bool(known or (has_ends and times.named("time") and not times.named("arrival")))


def _has_any(meanings: Meanings, column: int, own_words: Mapping[str, str]) -> bool:
    cells = {row.cells[column] for row in meanings.rows}
    return len(cells) < 1000 and any((plain(cell) or cell) in own_words for cell in cells)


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
        others = [source for source in times.unused() if not times.are_one_time(source, arrival)]
        if later := [source for source in others if times.share_later(source, arrival) > 0.5]:
            raise no_departures(meanings, later)
    elif "departure" in roles and len(meanings.rows) > 2:
        ends = roles["arrival"][0], roles["departure"][0]
        has_clocks = all(meanings.contents.holds(source.column) in _TIMED for source in ends)
        if has_clocks and all(meanings.cells("departure")) and times.are_one_time(*ends):
            raise unsettled(
                f"{' and '.join(map(meanings.shown, ends))} always give the same time, so the file "
                "has one time for each container, and cannot say how long they stay",
                {"columns": "departure:none"},
            )
    if "block" not in roles and "block" not in meanings.header.refused:
        _find_block_in_position(meanings, wishes, notices)


def _find_block_in_position(meanings: Meanings, wishes: Wishes, notices: list[str]) -> None:
    # An export may blank the position of a container that has left. Then it tells no block.
    told: list[str] = []
    if not find_packed(meanings, "position", wishes.position, told):
        if wishes.position and not wishes.has_inventory:
            meanings.header.require("position")
            blank = InputError("position= is given, but the column of positions is blank")
            raise no_positions(meanings, "position", wishes.position) or blank
        return
    split = meanings.splitters["position"]
    cells = meanings.cells("position")
    blocks = [packed and packed.part("block") for packed in map(split, cells)]
    if sum(map(bool, blocks)) >= 0.9 * len(cells):
        notices += told
    else:
        [source] = meanings.roles.pop("position")
        meanings.pass_over(source.columns, "too few of its cells name a block")


def _find_moves(meanings: Meanings, times: TimeColumns, wishes: Wishes, notices: list[str]) -> None:
    header = meanings.header
    roles = meanings.roles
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
                *({"columns": f"time:{meanings.title(source.columns[0])}"} for source in others),
            )
        roles["time"] = others
    find_ends(meanings, wishes.position, wishes.own_places, wishes.events, notices)
    if not roles.keys() & {"event", "to", "to_stack", "to_block"}:
        header.require("event")
    words = dict.fromkeys(meanings.cells("event"))
    if strange := [word for word in words if word and not event_of(word, wishes.events)]:
        raise unknown_events(meanings, strange)


def _check_own_events(
    words: Collection[str], own_words: Mapping[str, str], notices: list[str]
) -> None:
    if unmet := own_words.keys() - {plain(word) or word for word in words}:
        if len(unmet) == len(own_words):
            raise InputError(
                f"events= matches no row: the events are {', '.join(map(quoted, words))[:300]}"
            )
        notices.append(f"events= names {', '.join(map(quoted, sorted(unmet)))}, which no row has")


class Kind(IntEnum):
    INVENTORY = 0
    LOG_OR_INVENTORY = 1
    """It has both places and times. Alone it is a log, and beside a log an inventory."""
    LOG = 2


def kind_of(table: FileTable, own_events: Mapping[str, str]) -> Kind:
    """Tell a log from an inventory.

    `table` has the roles of both kinds, and may hold its first rows alone.
    """
    header = table.header
    places = [
        column for role in ("block", "bay", "stack", "tier") for column in header.candidates(role)
    ]
    if header.has("bay_stacks"):
        return Kind.INVENTORY
    if not (header.has("stack") or header.has("position")):
        has_times = any(map(header.has, ("arrival", "event", "from")))
        lacks_stack = (header.has("tier") or header.has("priority")) and not has_times
        return Kind.INVENTORY if lacks_stack else Kind.LOG
    meanings = first_look(table, [])
    times = TimeColumns(meanings)
    if header.has("event") and find_events(meanings, own_events) and "event" in meanings.roles:
        return Kind.LOG if header.has("from") else Kind.LOG_OR_INVENTORY
    if not times.named("arrival"):
        return Kind.INVENTORY
    places += header.candidates("position")[:1]
    slots = [tuple(row.cells[column] for column in places) for row in meanings.rows]
    is_reused = len(set(slots)) < 0.8 * len(slots)
    return Kind.LOG_OR_INVENTORY if times.named("departure") or is_reused else Kind.INVENTORY
