"""Whether a table is a log, and what its columns mean."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import combinations, permutations

import numpy as np

from yard_env.core.errors import InputError, quoted, unsettled
from yard_env.core.reading import Pairs
from yard_env.operations.model.facts import CARGO, LABELS, TIMES, TOLD_ON_ARRIVAL
from yard_io.columns.cargo import check_facts
from yard_io.columns.evidence import Hints
from yard_io.columns.meanings import Meanings, choice, pair
from yard_io.columns.places import find_ends, find_packed, no_positions, tell_of_split
from yard_io.columns.selection import select_rows
from yard_io.columns.vocabulary import EITHER, IN, LEXICON, LOG, OUT, SHIFT, SKIP, event_of
from yard_io.notices import Notices
from yard_io.tables.column import Column, Holds, seconds_in
from yard_io.tables.header import plain
from yard_io.tables.options import TableOptions
from yard_io.tables.stamp import DAY
from yard_io.tables.table import Table
from yard_io.tables.values import zipped

OF_A_CONTAINER = ("container", "block", *LABELS, "customer", "length", *CARGO, "type")
MACHINES = "machine", "fetch_machine", "put_machine"
_FORETOLD = tuple(role for role in TOLD_ON_ARRIVAL if role in TIMES)
_ROWS_STUDIED = 5000
_MOST_EVENT_WORDS = 12
_MOST_GUESSES = 3
_ONE_TIME = "the file has one time for each container, and cannot say how long they stay"


class Kind(IntEnum):
    INVENTORY = 0
    LOG_OR_INVENTORY = 1
    """It has both places and times. Alone it is a log, and beside a log an inventory."""
    LOG = 2


def kind_of(table: Table, options: TableOptions, hints: Hints) -> Kind:
    """Tell a log from an inventory, by its header and its first rows."""
    first = replace(table.take(np.arange(table.size) < _ROWS_STUDIED), notices=Notices())
    meanings = Meanings(first, EITHER, options, hints)
    has = meanings.has
    if has("bay_stacks"):
        return Kind.INVENTORY
    if not (has("stack") or has("position")):
        has_times = any(map(has, ("arrival", "event", "from")))
        return Kind.INVENTORY if (has("tier") or has("priority")) and not has_times else Kind.LOG
    _, events, times = _form_of(meanings)
    if has("event") and events:
        return Kind.LOG if has("from") else Kind.LOG_OR_INVENTORY
    if "arrival" not in times:
        return Kind.INVENTORY
    roles = "block", "bay", "stack", "tier", "position"
    places = [column.raw for role in roles for column in meanings.named(role)]
    is_reused = len(zipped(*places).distinct) < 0.8 * meanings.table.size
    return Kind.LOG_OR_INVENTORY if "departure" in times or is_reused else Kind.INVENTORY


def _form_of(meanings: Meanings) -> tuple[bool, Column | None, set[str]]:
    """Return whether a log's rows are events, its column of events, and its roles of times."""
    timed = [*meanings.named("arrival"), *meanings.named("time"), *meanings.named("departure")]
    meanings.start(timed[:1])
    own_words = meanings.hints.events
    roles = "container", "event", "arrival", "departure", "time"
    meanings.assign(roles, several=(*TIMES, "time"), strict=False)
    times = meanings.roles.keys() & {"arrival", "departure", "time"}
    events = meanings.column("event")
    meanings.keep_only()
    if "event" in meanings.refused or "event" in meanings.mapped:
        return bool(events), events, times
    for column in (*meanings.named("event"), *meanings.columns) if own_words else ():
        if len(column.filled) < 1000 and _words_in(column) & own_words.keys():
            return True, column, times
    if times >= {"arrival", "departure"} and "time" not in meanings.mapped:
        return False, None, times
    has_one_time = "time" in times and "arrival" not in times
    if events:
        kinds = {event_of(cell, own_words) for cell in events.sample}
        is_named = events in meanings.named("event")
        is_known = events.share(lambda cell: event_of(cell, own_words)) >= 0.5
        is_plain = is_known and (is_named or {IN, OUT} <= kinds or meanings.has("to"))
        # Beside arrivals, a column that never says "out" tells how each container came.
        if (is_named and has_one_time) or (is_plain and (OUT in kinds or times != {"arrival"})):
            return True, events, times
    has_ends = any(meanings.has(f"from{part}", f"to{part}") for part in ("", "_stack", "_block"))
    return has_ends and has_one_time, None, times


def _words_in(column: Column) -> set[str]:
    return {plain(cell) or cell for cell in column.filled}


def log_meanings(
    table: Table, options: TableOptions, hints: Hints, where: Pairs | None, only: str | None
) -> Meanings:
    """Give a log's columns their roles. Only a log with a row for each event gets `time`."""
    meanings = Meanings(table, LOG, options, hints)
    by_event, events, _ = _form_of(meanings)
    if not meanings.table.size:
        raise InputError(f"{table.place}: the header has no containers under it")
    if events:
        meanings.give("event", events)
        _check_own_events(meanings, events)
    elif hints.events:
        raise unsettled(
            "events= cannot be applied, because no column holds these words. If the log has "
            "a row for each event, name its columns with columns=event:NAME,time:NAME",
            {"events": None},
        )
    choose_rows(meanings, where, only, by_event)
    times = (*_FORETOLD, "time") if by_event else TIMES
    is_given = "machine" in meanings.mapped or "machine" in meanings.refused
    of_moves = ("machine", "basis") if is_given else (*MACHINES, "basis")
    meanings.assign([*OF_A_CONTAINER, *times, *(of_moves if by_event else ())], several=times)
    check_facts(meanings)
    for role in times:
        _settle_rivals(meanings, role)
    forecast = None if "forecast" in meanings.mapped else meanings.column("forecast")
    if (
        forecast
        and plain(forecast.title) == "etd"
        and {"eta", "ata"} & set(map(plain, table.titles))
    ):
        meanings.drop("forecast", "beside an ETA or ATA, it is the vessel's time")
    if by_event:
        _complete_moves(meanings)
    return meanings


def choose_rows(meanings: Meanings, where: Pairs | None, only: str | None, by_event: bool) -> None:
    """Apply the filters before most roles are given, since imports may have their own columns."""
    meanings.assign(OF_A_CONTAINER, strict=False)
    meanings.keep_only("event", "container", "category")
    select_rows(meanings, where, only, by_event)
    meanings.keep_only("event", "category")


def _check_own_events(meanings: Meanings, events: Column) -> None:
    own_words = meanings.hints.events
    if unmet := own_words.keys() - _words_in(events):
        if len(unmet) == len(own_words):
            words = ", ".join(map(quoted, events.filled))[:300]
            raise InputError(f"events= matches no row: the events are {words}")
        words = ", ".join(map(quoted, sorted(unmet)))
        meanings.notices.add(f"events= names {words}, which no row has")


def _settle_rivals(meanings: Meanings, role: str) -> None:
    """Keep a time's columns that never disagree, like `Gate Out` and `Loaded`. Ask of others."""
    columns = meanings.roles.get(role, [])
    kept = [column for column in columns if any(column.spread)] or columns[:1]
    for first, second in combinations(list(kept), 2):
        pairs = zip(first.spread, second.spread, strict=True)
        clash = next((cells for cells in pairs if all(cells) and cells[0] != cells[1]), None)
        if clash is None or first not in kept or second not in kept:
            continue
        for loser, winner in ((first, second), (second, first)):
            if reason := _why_worse(meanings, role, loser, winner):
                meanings.pass_over([loser], reason)
                kept.remove(loser)
                break
        else:
            raise unsettled(
                f"{meanings.table.places[first.cells.first_row(clash[0])]}: both {first.shown} "
                f"({clash[0]}) and {second.shown} ({clash[1]}) could be the {role}; choose one "
                f"with columns={role}:NAME",
                *(choice(role, column) for column in sorted(kept, key=lambda column: column.index)),
            )
    meanings.give(role, *kept)


def _why_worse(meanings: Meanings, role: str, column: Column, rival: Column) -> str | None:
    if column.holds is Holds.DATES and rival.holds is not Holds.DATES:
        return f"it has no time of day, and {rival.shown} has"
    if role == "time":  # The order of its words is sure: a move counts when it is complete.
        is_looser = meanings.score(role, column) < meanings.score(role, rival)
        if is_looser and rival.holds is not Holds.DATES:
            return f"{rival.shown} is the time of the event"
        return None
    if _may_be_a_vessels(column) and not _may_be_a_vessels(rival):
        is_shared = len(set(column.spread)) < 0.6 * len(set(rival.spread))
        # Such as `Arrival` and `Departure` beside `Discharge Time` and `Gate Out`.
        has_two_pairs = all(
            len(set(map(_may_be_a_vessels, meanings.named(end)))) == 2
            for end in ("arrival", "departure")
        )
        if is_shared or has_two_pairs:
            return f"it seems to be the vessel's time, and {rival.shown} the container's"
    return None


def _may_be_a_vessels(column: Column) -> bool:
    return LEXICON.has(column.title, "of_a_vessel")


def _unused_times(meanings: Meanings) -> list[Column]:
    """Return the times that play no role, and that are no copy of another."""
    arrival = meanings.column("arrival")
    # In a log of plain hours, any column of numbers may be the missing departure.
    in_hours = arrival and arrival.holds is Holds.NUMBERS
    known = [*meanings.roles.get("arrival", ()), *meanings.roles.get("departure", ())]
    times: list[Column] = []
    for column in meanings.unused():
        is_hours = in_hours and column.holds is Holds.NUMBERS and not LOG.named_by(column.title)
        is_hours = is_hours and column not in meanings.named("ignore")
        is_time = column.is_dated or is_hours
        if is_time and not any(_are_one_time(column, other) for other in (*known, *times)):
            times.append(column)
    return times


def _seconds_of_both(first: Column, second: Column) -> Sequence[np.ndarray]:
    """Return the times of two columns, in some of the rows that have both."""
    times = seconds_in([*first.spread, *second.spread]).reshape(2, -1)
    return list(times[:, ~np.isnan(times).any(axis=0)])


def _share_later(column: Column, other: Column) -> float:
    later, earlier = _seconds_of_both(column, other)
    return float((later >= earlier).mean()) if len(later) else 1.0


def _are_one_time(column: Column, other: Column) -> bool:
    """Return whether two columns always agree to the minute, or to the day if one has dates."""
    unit = DAY if Holds.DATES in (column.holds, other.holds) else 60
    first, second = _seconds_of_both(column, other)
    return len(first) > 0 and bool((first // unit == second // unit).all())


def complete_visits(meanings: Meanings, has_inventory: bool) -> None:
    """Check the times of a log with a row for each container, and find its blocks."""
    arrival = meanings.column("arrival")
    departure = meanings.column("departure")
    if not arrival:
        # Beside an inventory, a list of pickups is a log too.
        is_meant = "arrival" in meanings.refused or (has_inventory and not _unused_times(meanings))
        if not (departure and is_meant):
            raise _no_arrivals(meanings)
    elif not departure and "departure" not in meanings.refused:
        if later := [time for time in _unused_times(meanings) if _share_later(time, arrival) > 0.5]:
            raise unsettled(
                f"{meanings.table.place}: no column is known to hold the departure, but "
                f"{' or '.join(column.shown for column in later)} may. Choose with "
                "columns=departure:NAME, or set columns=departure:none if no container has left",
                *(choice("departure", column) for column in later[:_MOST_GUESSES]),
                {"columns": "departure:none"},
            )
    elif departure and meanings.table.size > 2 and "" not in departure.cells.distinct:
        has_clocks = {arrival.holds, departure.holds} <= {Holds.MOMENTS, Holds.CLOCKS}
        if has_clocks and _are_one_time(arrival, departure):
            raise unsettled(
                f"{arrival.shown} and {departure.shown} always give the same time, so {_ONE_TIME}",
                {"columns": "departure:none"},
            )
    if not meanings.is_settled("block"):
        _find_block_in_position(meanings, has_inventory)


def _find_block_in_position(meanings: Meanings, has_inventory: bool) -> None:
    if find_packed(meanings, "position", may_tell=False):
        # An export may blank the position of a container that has left. Then it tells no block.
        split = list(map(meanings.splitters["position"], meanings.roles["position"][0].spread))
        with_block = [packed for packed in split if packed and packed.part("block")]
        if len(with_block) >= 0.9 * len(split):
            tell_of_split(meanings, with_block[0])
        else:
            meanings.drop("position", "too few of its cells name a block")
            meanings.splitters.clear()
    elif meanings.hints.position and not has_inventory:
        meanings.require("position")
        blank = InputError("position= is given, but the column of positions is blank")
        raise no_positions(meanings, "position") or blank


def _no_arrivals(meanings: Meanings) -> InputError:
    """Return the error for a log with no known arrivals, with guesses that are yet to be tried."""
    times = _unused_times(meanings)
    departure = meanings.column("departure")
    texts = [column for column in meanings.unused() if column.holds is Holds.TEXT and column.title]
    names = meanings.column("container")
    start = []
    if names is None and texts:
        # With one time, each container may have several rows.
        least = 0.9 if len(times) + bool(departure) > 1 else 0.2
        likeliest = max(texts, key=lambda column: len(column.filled))
        if len(likeliest.filled) > least * meanings.table.size:
            names = likeliest
            start = [pair("container", names)]
    guesses = _as_events(meanings, names, texts, times) if names else []
    has_one_time = len(times) == 1 and not (departure or guesses)
    stays = [(came, departure) for came in times] if departure else permutations(times[:4], 2)
    for came, left in stays:
        if _share_later(left, came) > 0.9:
            guesses.append([pair("arrival", came), pair("departure", left)])
    message = (
        f"{meanings.table.place}: a log needs columns for the arrival and departure, or for an "
        f"event and its time; the columns found are: {meanings.table.listed[:300]}."
    )
    if times:
        message += f" These hold times: {', '.join(column.shown for column in times)}."
    if has_one_time:
        guesses = [[pair("arrival", times[0])]]
        message += f" So {_ONE_TIME}."
    return unsettled(
        f"{message} Map them with columns=arrival:NAME,departure:NAME",
        *({"columns": ",".join([*start, *guess])} for guess in guesses[:_MOST_GUESSES]),
    )


def _as_events(
    meanings: Meanings, names: Column, texts: Sequence[Column], times: Sequence[Column]
) -> list[list[str]]:
    """Guess the columns of a log with a row for each event, if its `names` repeat."""
    few = [
        text for text in texts if text is not names and 1 < len(text.filled) <= _MOST_EVENT_WORDS
    ]
    if not few or len(names.filled) >= 0.9 * meanings.table.size:
        return []
    event = pair("event", max(few, key=lambda text: len(zipped(names.cells, text.cells).distinct)))
    return [[event]] if meanings.has("time") else [[event, pair("time", time)] for time in times]


def _complete_moves(meanings: Meanings) -> None:
    if "container" not in meanings.roles:
        blank = meanings.require("container")
        raise InputError(f"{blank.shown} is blank, and events need their IDs")
    if "time" not in meanings.roles:
        if len(times := _unused_times(meanings)) != 1:
            raise unsettled(
                f"{meanings.table.place}: no column is known to hold the time of an event; choose "
                "one with columns=time:NAME",
                *(choice("time", column) for column in times),
            )
        meanings.give("time", *times)
    if meanings.found(*MACHINES):
        meanings.assign(["finished"])
    find_ends(meanings)
    if not meanings.found("event", "to", "to_stack", "to_block"):
        raise meanings.lacks("event")
    _refuse_unknown_events(meanings)


def _refuse_unknown_events(meanings: Meanings) -> None:
    events = meanings.cells("event")
    words = [word for word in events.distinct if word and not event_of(word, meanings.hints.events)]
    if not words:
        return
    guesses = []
    if len(words) <= _MOST_EVENT_WORDS and not any(":" in word for word in words):
        guesses = [_guess_events(meanings, words), dict.fromkeys(words, SKIP)]
    nor = f", nor are {', '.join(map(quoted, words[1:_MOST_EVENT_WORDS]))}" if words[1:] else ""
    raise unsettled(
        f"{meanings.table.places[events.first_row(words[0])]}: the event is {quoted(words[0])}, "
        f"which is not known{nor}. Say what each word means with events=WORD:KIND, where the "
        "kind is in, out, shift for a move within the yard, other for one that counts by its "
        "positions, or skip",
        *({"events": ",".join(map(":".join, guess.items()))} for guess in guesses),
    )


def _guess_events(meanings: Meanings, words: Sequence[str]) -> dict[str, str]:
    """Take a word that mostly comes first among its container's rows for an arrival, and so on."""
    names = meanings.cells("container")
    rows = np.flatnonzero(names.codes % (len(names) // _ROWS_STUDIED + 1) == 0)
    times = seconds_in(meanings.cells("time").at(rows))
    events = meanings.cells("event")
    stays = defaultdict(list)
    for row in rows[np.argsort(times, kind="stable")]:
        stays[names[row]].append(events[row])
    votes: dict[str, Counter[str]] = defaultdict(lambda: Counter({SKIP: 0}))
    for stay in (stay for stay in stays.values() if len(stay) > 1):
        for word, kind in zip(stay, [IN, *[SHIFT] * (len(stay) - 2), OUT], strict=True):
            votes[word][kind] += 1
    return {word: votes[word].most_common(1)[0][0] for word in words}
