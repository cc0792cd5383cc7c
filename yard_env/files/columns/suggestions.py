"""For a log whose headers or words are not known: the settings that its content suggests."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import permutations

from yard_env.errors import InputError, unsettled
from yard_env.files.columns.contents import Holds, rough_times
from yard_env.files.columns.meanings import Meanings, Source
from yard_env.files.columns.moments import TimeColumns
from yard_env.files.columns.words import IN, OUT, SHIFT, SKIP, event_of
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.rows import Row
from yard_env.files.tables.times import time_cells

_ROWS_STUDIED = 5000
_MOST_EVENT_WORDS, _MOST_COMMANDS = 12, 3


def no_arrivals(meanings: Meanings, times: TimeColumns, own: Mapping[str, str]) -> InputError:
    """The error for a log in which no column is known to hold the arrivals."""
    unused, known = times.unused(), meanings.roles.get("departure", [])[:1]
    names = meanings.column("container")
    names = _likely_names(meanings) if names is None else names
    unused = [
        one
        for at, one in enumerate(unused)
        if not any(times.are_one_time(one, other) for other in (*known, *unused[:at]))
    ]
    start = f"container:{meanings.title(names)}," if names is not None else ""
    pairs = [(one, two) for one in unused for two in known] or list(permutations(unused, 2))
    remedies = [
        {"columns": f"{start}arrival:{_title(meanings, one)},departure:{_title(meanings, two)}"}
        for one, two in pairs[: 4 * _MOST_COMMANDS]
        if times.share_later(two, one) > 0.9
    ]
    if len(unused) == 1 and not known:
        remedies = [_for_one_time(meanings, unused[0], names, start, own)]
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
    """The error for a log with no known departure, but with unused times after its arrivals."""
    return unsettled(
        f"{meanings.header.row.place}: no column is known to hold the departure, but "
        f"{' or '.join(map(meanings.shown, later))} may. Choose with columns=departure:NAME, or "
        "set columns=departure:none if no container has left",
        *({"columns": f"departure:{_title(meanings, one)}"} for one in later[:_MOST_COMMANDS]),
        {"columns": "departure:none"},
    )


def unknown_events(meanings: Meanings, words: Sequence[str]) -> InputError:
    event, names = meanings.roles["event"][0].column, meanings.roles["container"][0].column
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
    """For each unused column of text, how many different cells its first rows have."""
    rows = meanings.rows[:_ROWS_STUDIED]
    return {
        column: len({row.cells[column] for row in rows})
        for column in meanings.unused()
        if meanings.contents.holds(column) is Holds.TEXT and meanings.title(column)
    }


def _likely_names(meanings: Meanings) -> int | None:
    texts, rows = _texts(meanings), min(len(meanings.rows), _ROWS_STUDIED)
    most = max(texts, key=texts.__getitem__, default=None)
    timed = sum(map(meanings.contents.is_dated, range(len(meanings.header.row.cells))))
    # With a row an event, each container has several rows.
    return most if most is not None and texts[most] > rows * (0.9 if timed > 1 else 0.2) else None


def _for_one_time(
    meanings: Meanings, time: Source, names: int | None, start: str, own: Mapping[str, str]
) -> dict[str, str]:
    """Containers that have several rows tell of events, and others of arrivals alone."""
    rows, texts = meanings.rows[:_ROWS_STUDIED], _texts(meanings)
    repeats = names is not None and len({row.cells[names] for row in rows}) < 0.9 * len(rows)

    def changes(column: int) -> int:
        return len({(row.cells[names or 0], row.cells[column]) for row in rows})

    few = [at for at, count in texts.items() if at != names and 1 < count <= _MOST_EVENT_WORDS]
    if names is None or not (repeats and few):
        return {"columns": f"{start}arrival:{_title(meanings, time)}"}
    event = max(few, key=changes)
    columns = f"{start}event:{meanings.title(event)},time:{_title(meanings, time)}"
    every = dict.fromkeys(time_cells(meanings.rows, event))
    words = [word for word in every if word and not event_of(word, own)]
    guess = {"events": _guess_events(rows, names, event, time, words)} if words else {}
    return {"columns": columns, **guess}


def _guess_events(
    rows: Sequence[Row], names: int, event: int, time: Source, words: Sequence[str]
) -> str:
    """A word that mostly comes first among its container's rows is an arrival, and so on."""
    rows, stays = rows[:_ROWS_STUDIED], defaultdict(list)
    for row, moment in zip(rows, rough_times(time_cells(rows, *time)), strict=True):
        stays[row.cells[names]].append((moment or 0.0, row.cells[event]))
    votes: dict[str, Counter[str]] = {word: Counter({SKIP: 0}) for word in words}
    for stay in (sorted(stay, key=lambda one: one[0]) for stay in stays.values() if len(stay) > 1):
        for (_, word), kind in zip(stay, [IN, *[SHIFT] * (len(stay) - 2), OUT], strict=True):
            votes.get(word, Counter())[kind] += 1
    return ",".join(f"{word}:{votes[word].most_common(1)[0][0]}" for word in words)
