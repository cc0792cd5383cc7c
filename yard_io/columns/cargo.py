"""The columns that tell of a container's cargo, and the unused ones that may.

No list of headers is complete. So a column is suspected for a word in its header, or for its
cells, and the lists of harmless words only spare the user a question.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

from yard_env.core.errors import counted, quoted, some, unsettled
from yard_env.operations.model.cargo import UNKNOWN_CLASS, class_bits, classes_in
from yard_env.operations.model.facts import CARGO, FACTS, Container
from yard_io.columns.cells import (
    EXAMPLES,
    READERS,
    classes_of,
    empty_in,
    feet,
    flag_in,
    implied_by,
    is_a_type,
    is_plainly_a_length,
    is_pounds,
    is_temperature,
    is_unit_of_weight,
    kilograms_in,
    kinds_of_type,
)
from yard_io.columns.meanings import Meanings
from yard_io.columns.vocabulary import EITHER
from yard_io.tables.header import Vocabulary, folded, plain
from yard_io.tables.rows import Row, number
from yard_io.tables.table import is_blank

_IF_UNREADABLE = {"reefer": True, "dangerous": UNKNOWN_CLASS, "oversize": True}
"""The safe side. The other facts then count as blank."""
_OF_TEMPERATURE = re.compile("temp|setpoint|温|溫|온도|suhu|nhietdo")
_OF_CLASSES = re.compile("clas|imdg|imo|code|risk|级|类|類")
_HEADERS = {fact: Vocabulary({fact: FACTS[fact].headers}, {}) for fact in CARGO}

_SPECIAL = "dangerous", "reefer", "oversize"
_IN_WORDS = {
    "dangerous": "dangerous goods",
    "reefer": "reefers",
    "oversize": "oversize cargo",
    "length": "lengths",
    "type": "types of container",
}
_STEMS = {
    "dangerous": r"imdg|haz|danger|risk|gefahr|gevaar|pelig|perig|pericol|explos|flammab|toxic"
    r"|опас|危|위험|\b(imco|dgr|adr|onu|unno|unnr)\b",
    "reefer": r"reef|power|plug|refrig|frigo|genset|cold|cool|chill|froz|freez|kuhl|koel"
    r"|\btemp(?!l|or)|реф|冷|温|溫|냉|온도|\b(rfr|pwr)\b",
    "oversize": r"\boog|gauge|over ?(size|dim|height|high|wid|length)|超[高宽限长]",
    "length": r"length|size|\bteu|\blange\b|longueur|lengte|尺",
}
"""Parts of words. Each header that a fact is known by counts too, as a whole word."""
_MENTIONS = {
    "dangerous": re.compile(
        r"\bun[ -]?\d{4}\b|\b(imo|imdg|class|clase|classe|klasse|cl)\.? ?[1-9](?!\d)"
        r"|\b(dg|haz|hazmat|imdg)\b|hazardous|dangerous|flammable|explosive|corrosive|oxidi[sz]"
        r"|radioactive|toxic|危"
    ),
    "reefer": re.compile(
        r"reefer|frozen|chilled|refrigerat|冷[藏冻]|\d ?(°|deg\b)"
        r"|(?<![\w.])[-−+]\d\d?([.,]\d)? ?[cf]\b"
    ),
    "oversize": re.compile(r"\boog\b|out of gauge|over ?(size|height|width)|flat ?rack"),
}
_DENIAL = re.compile(r"\b(non|not|no)[ -]?(haz\w*|dg|dangerous)\b")
_HARMLESS = re.compile(
    r"hold|held|custom|releas|clear|paid|damag|seal|inspect|scan|x ?ray|exam|verif|vgm|weigh"
    r"|bond|stop|lock|impedim|follow|repeat|sample|ahead|advised|urgent|emergency|\bsoc\b"
    r"|\b(bay|stack|row|tier|lane|crane|gate|shift|days?|hours?|dwell|count|moves|qty|teu)\b"
)
"""Under such a word, a column of flags or of small numbers has another meaning."""
_USUAL_SHARE = 0.8
_SPARSE_SHARE = 0.7
_FEW_VALUES = 30
_MOST_REMEDIES = 6


def find_cargo(meanings: Meanings, notices: list[str]) -> None:
    """Give each fact of the cargo every column with its name that holds what it should."""
    header = meanings.header
    share = meanings.contents.share
    for fact in CARGO:
        named = [column for column in header.candidates(fact) if column not in meanings.used()]
        if fact in header.mapped:
            meanings.give(fact, *header.candidates(fact))
        else:
            is_read = partial(_is_readable, fact)
            # A column of temperatures that is blank throughout still says that none is plugged in.
            sound = [
                column
                for column in named
                if not _cells(meanings, column) or share(column, is_read) >= 0.5
            ]
            meanings.give(fact, *sound)
        for column in (column for column in named if column not in meanings.used()):
            meanings.pass_over([column], f"it does not hold {EXAMPLES[fact]}")
            if fact in _IF_UNREADABLE and share(column, str.isdigit) < 0.5:
                notices.append(
                    f"{quoted(meanings.title(column))} does not hold {EXAMPLES[fact]}, "
                    "so it is not used; to count each cell that is filled as yes, "
                    f"set columns={fact}:NAME"
                )
        notices += _unreadable_notices(meanings, fact)
    typed = [column for column in _type_columns(meanings) if column not in meanings.used()]
    meanings.give(
        "type", *(column for column in typed if any(map(kinds_of_type, _cells(meanings, column))))
    )
    if "weight" in meanings.roles:
        units = [column for column in meanings.unused() if share(column, is_unit_of_weight) == 1]
        meanings.give(
            "weight_unit",
            *(column for column in units if any(map(is_pounds, _cells(meanings, column)))),
        )
    meanings.pass_over(header.candidates("ignore"), "switched off with columns=", instead=True)
    notices += _unplugged_notices(meanings)


def _unplugged_notices(meanings: Meanings) -> Iterable[str]:
    """Tell of laden containers of a reefer type whose columns for power are blank."""
    power = meanings.used(["reefer"])
    types = _type_columns(meanings)
    rows = [
        row
        for row in (meanings.rows if power else ())
        if any("reefer" in kinds_of_type(row.cells[column]) for column in types)
        and all(is_blank(row.cells[column]) for column in power)
        and not any(empty_in(row.cells[column]) for column in meanings.used(["empty"]))
    ]
    if rows:
        yield (
            f"{quoted(meanings.title(min(power)))} is blank for {counted(len(rows), 'row')} of a "
            f"reefer type ({some([row.place for row in rows])}), so each counts as a "
            "reefer; write no for one that is switched off"
        )


def _is_readable(fact: str, cell: str) -> bool:
    return READERS[fact](cell) is not None


def _cells(meanings: Meanings, column: int) -> set[str]:
    return {cell for cell in {row.cells[column] for row in meanings.rows} if not is_blank(cell)}


def _type_columns(meanings: Meanings) -> list[int]:
    header = meanings.header
    named = [*header.candidates("type"), *header.candidates("length")]
    return list(dict.fromkeys([*named, *meanings.used(["length", "category"])]))


def _unreadable_notices(meanings: Meanings, fact: str) -> Iterable[str]:
    for column in sorted(meanings.used([fact])):
        cells = Counter(row.cells[column] for row in meanings.rows)
        if odd := [cell for cell in cells if not (is_blank(cell) or _is_readable(fact, cell))]:
            rows = counted(sum(cells[cell] for cell in odd), "row")
            outcome = "yes, to be safe" if fact in _IF_UNREADABLE else "blank"
            yield (
                f"{quoted(meanings.title(column))} cannot be read in {rows} "
                f"({some(list(map(quoted, odd)))}), and counts as {outcome}"
            )


def _reader(
    meanings: Meanings, fact: str, column: int, in_pounds: bool = False
) -> Callable[[str], Any]:
    """Return the reader of one column, whose other cells settle what a 0 or a 1 means."""
    title = plain(meanings.title(column))
    cells = _cells(meanings, column)
    figures = {number(cell, "point") for cell in cells} - {None}
    read = partial(kilograms_in, in_pounds=in_pounds) if fact == "weight" else READERS[fact]
    # Under a header of classes, a 1 stands for explosives and not for yes.
    is_of_flags = fact == "dangerous" and figures <= {0, 1} and not _OF_CLASSES.search(title)
    zeros = {cell for cell in cells if number(cell, "point") == 0}
    is_of_degrees = fact == "reefer" and (figures - {0, 1} or _OF_TEMPERATURE.search(title))
    # A database may write 0 for every container that has no temperature.
    is_filler = 2 * sum(row.cells[column] in zeros for row in meanings.rows) > len(meanings.rows)

    @cache
    def value_of(cell: str) -> Any:
        if is_blank(cell):
            return None
        if is_of_degrees and is_filler and cell in zeros:
            return None
        if is_of_degrees and is_temperature(cell):
            return True
        if is_of_flags and number(cell, "point") == 1:
            return UNKNOWN_CLASS
        value = read(cell)
        return _IF_UNREADABLE.get(fact) if value is None else value

    return value_of


def cargo_in(meanings: Meanings, rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Return the facts of the cargo that each row gives, by its own columns and by its type."""
    facts: list[dict[str, Any]] = [{}] * len(rows)
    for fact in (fact for fact in CARGO if fact in meanings.roles):
        columns = [_column_of(meanings, fact, column, rows) for column, *_ in meanings.roles[fact]]
        values = zip(*columns, strict=True)
        facts = [
            told | {fact: _agreed(fact, value)} for told, value in zip(facts, values, strict=True)
        ]
    typed = [
        column
        for column in _type_columns(meanings)
        if any(map(kinds_of_type, _cells(meanings, column)))
    ]
    refused = meanings.header.refused
    for index, row in enumerate(rows if typed else ()):
        implied = implied_by([row.cells[column] for column in typed], facts[index])
        facts[index] = facts[index] | {
            key: item for key, item in implied.items() if key not in refused
        }
    return facts


def _column_of(meanings: Meanings, fact: str, column: int, rows: Sequence[Row]) -> list[Any]:
    """Return what one column says of a fact in each row."""
    read = _reader(meanings, fact, column)
    if fact != "weight":
        return [read(row.cells[column]) for row in rows]
    read_pounds = _reader(meanings, fact, column, in_pounds=True)
    is_in_pounds = re.search("lbs?$|pounds", plain(meanings.title(column)))
    return [
        (read_pounds if is_in_pounds or is_pounds(unit) else read)(row.cells[column])
        for row, unit in zip(rows, meanings.cells("weight_unit", rows), strict=True)
    ]


def _agreed(fact: str, values: Sequence[Any]) -> Any:
    """Join what a row's columns say of one fact. They come from the surest header down."""
    told = [value for value in values if value is not None]
    if fact == "dangerous":
        classes = [name for value in told for name in value.split()]
        known = [name for name in classes if name != UNKNOWN_CLASS]
        return " ".join(classes_in(class_bits(known or classes))) if classes else ""
    if fact == "weight":
        return next(filter(None, told), None)
    if fact == "reefer" and not told:
        return None  # Its type then decides.
    return any(told) if fact == "oversize" else bool(told and told[0])


def kept_columns(meanings: Meanings) -> set[int]:
    """Return the columns of the cargo, which a written inventory keeps as they are."""
    roles = *CARGO, "type"
    named = {column for role in roles for column in meanings.header.candidates(role)}
    return (named - meanings.used(meanings.roles.keys() - roles)) | meanings.used(["weight_unit"])


def cargo_cells(container: Container, kept: dict[str, Any]) -> dict[str, Any]:
    """Return a cell for each fact of the cargo that the `kept` columns do not tell already."""
    cells = {}
    for fact in CARGO:
        value = getattr(container, fact)
        if value and not any(cell and _is_named_for(fact, title) for title, cell in kept.items()):
            cells[fact] = "yes" if value is True else value
    return cells


@cache
def _is_named_for(fact: str, title: str) -> bool:
    return _HEADERS[fact].knows(title)


def kind_counts(containers: Iterable[Container]) -> dict[str, int]:
    """Count the containers of each special kind."""
    counts = Counter[str]()
    for container in containers:
        if container.reefer or container.dangerous or container.oversize or container.empty:
            counts.update(fact for fact in CARGO[:4] if getattr(container, fact))
    return {fact: counts[fact] for fact in CARGO if counts[fact]}


class Doubt(NamedTuple):
    title: str
    roles: Sequence[str]
    """Those that the column may have."""
    example: str
    can_be_mapped: bool


def refuse_unread_cargo(meanings: Meanings) -> None:
    """Raise `InputError`, with the remedies, if an unused column may hold cargo or lengths."""
    doubts = list(_Search(meanings).doubts())
    if not doubts:
        return
    findings = [
        f"{quoted(doubt.title)} may hold {' or '.join(_IN_WORDS[role] for role in doubt.roles)} "
        f"({quoted(doubt.example)})"
        for doubt in doubts
    ]
    ways = [
        [(role, doubt.title) for role in doubt.roles] for doubt in doubts if doubt.can_be_mapped
    ]
    sure = [way[0] for way in ways if len(way) == 1]
    choices = [pair for way in ways if len(way) > 1 for pair in way][:_MOST_REMEDIES]
    mappings = [[*sure, pair] for pair in choices] or ([sure] if sure else [])
    mappings.append([("ignore", doubt.title) for doubt in doubts])
    raise unsettled(
        f"{'; '.join(findings)}. Live advice does not pass over such a column. Give it its role "
        "with columns=ROLE:NAME, or if it has none, set columns=ignore:NAME",
        *({"columns": _setting(meanings, pairs)} for pairs in mappings),
    )


def _setting(meanings: Meanings, pairs: Sequence[tuple[str, str]]) -> str:
    """Write the value of `columns=` that adds these pairs, and keeps each role's own columns."""
    kept = []
    for role in dict.fromkeys(role for role, _ in pairs):
        columns = meanings.header.candidates(role) if role == "ignore" else meanings.used([role])
        kept += [(role, _title(meanings, column)) for column in sorted(columns)]
    return ",".join(f"{role}:{title.replace(':', ' ')}" for role, title in (*kept, *pairs))


def _title(meanings: Meanings, column: int) -> str:
    return meanings.title(column) or f"column {column + 1}"


class _Search:
    def __init__(self, meanings: Meanings) -> None:
        self._meanings = meanings

    def doubts(self) -> Iterator[Doubt]:
        meanings = self._meanings
        for column in meanings.unused():
            if column in meanings.header.candidates("ignore"):
                continue
            cells = [cell for cell in dict.fromkeys(self._cells(column)) if _says_something(cell)]
            found = self._evidence(column, cells) if cells else {}
            for role in found.keys() & meanings.header.refused:
                del found[role]
            roles = [role for role in found if self._would_add(column, role, set(found[role]))]
            if roles:
                can_be_mapped = _share(cells, READERS.get(roles[0], _is_type_or_length)) >= 0.5
                yield Doubt(_title(meanings, column), roles, found[roles[0]][0], can_be_mapped)

    def _cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self._meanings.rows]

    def _evidence(self, column: int, cells: list[str]) -> dict[str, list[str]]:
        """Return each role that a column may have, with the cells that suggest it."""
        words = _words_of(self._meanings.title(column))
        found = {role: cells for role in _STEMS if _has_word_for(role, words)}
        typed = [cell for cell in cells if _is_special_type(cell)]
        if typed and (len(cells) < _FEW_VALUES or _share(cells, _is_type_or_length) >= 0.5):
            found["type"] = typed
        if found:
            return found
        is_explained = _HARMLESS.search(words) or EITHER.knows(self._meanings.title(column))
        if not is_explained and (found := self._by_values(column, cells)):
            return found
        return _by_mentions(cells)

    def _by_values(self, column: int, cells: list[str]) -> dict[str, list[str]]:
        """Return the roles that a column's cells suggest as a whole."""
        if _share(cells, lambda cell: flag_in(cell) or None) >= _USUAL_SHARE:
            return dict.fromkeys(_SPECIAL, cells)
        figures = [number(cell, "point") or number(cell, "comma") for cell in cells]
        every = self._cells(column)
        filled = set(cells)
        is_sparse = sum(cell in filled for cell in every) <= _SPARSE_SHARE * len(every)
        if _share(cells, classes_of) >= _USUAL_SHARE and _are_no_counts(cells, is_sparse):
            return {"dangerous": cells}
        degrees = [figure for figure in figures if figure is not None and -80 <= figure <= 90]
        if len(degrees) >= _USUAL_SHARE * len(cells) and min(degrees) < 0:
            return {"reefer": cells}
        if _share(cells, lambda cell: is_plainly_a_length(cell) or None) >= 0.5:
            return {"length": cells}
        return {}

    def _would_add(self, column: int, role: str, suspects: set[str]) -> bool:
        """Return whether one of these cells says more than its row's other columns do."""
        if role == "length":
            return role not in self._meanings.roles and "type" not in self._meanings.roles
        return any(
            cell in suspects and _adds_to(told, role, cell)
            for cell, told in zip(self._cells(column), self._cargo, strict=True)
        )

    @cached_property
    def _cargo(self) -> list[dict[str, Any]]:
        return cargo_in(self._meanings, self._meanings.rows)


def _says_something(cell: str) -> bool:
    return not is_blank(cell) and flag_in(cell) is not False


def _share(cells: Sequence[str], read: Any) -> float:
    """Return the share of some of the cells that a reader can read."""
    sample = cells[:: len(cells) // 200 + 1]
    return sum(read(cell) is not None for cell in sample) / len(sample)


def _words_of(title: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", title)
    return " ".join(re.findall(r"[^\W\d_]+", folded(spaced)))


def _has_word_for(role: str, words: str) -> bool:
    known = set(folded(FACTS[role].headers).split()) - {"type"}
    return bool(re.search(_STEMS[role], words) or known & set(words.split()))


def _is_type_or_length(cell: str) -> bool | None:
    return bool(feet(cell) or kinds_of_type(cell)) or None


def _is_special_type(cell: str) -> bool:
    """Return whether a cell is a type such as 45R1, L5G1 or RF, and nothing else."""
    is_type = is_a_type(cell) or cell.upper() in ("RF", "RH", "REEFER", "DG", "HAZ", "FLAT")
    return is_type and bool(kinds_of_type(cell) - {"empty"})


def _are_no_counts(cells: Sequence[str], is_sparse: bool) -> bool:
    """Tell classes from a count such as 1, 2, 3, or from four digits that are no UN numbers."""
    if not all(cell.isdigit() for cell in cells):
        return True
    if any(len(cell) > 1 for cell in cells):
        return is_sparse
    return is_sparse or (not {"1", "2"} & set(cells) and bool({"3", "8", "9"} & set(cells)))


def _by_mentions(cells: Sequence[str]) -> dict[str, list[str]]:
    """Return the kinds of cargo that free text speaks of, with its cells."""
    texts = {cell: _DENIAL.sub("", cell.lower()) for cell in cells}
    whole = "\n".join(texts.values())
    return {
        role: [cell for cell, text in texts.items() if pattern.search(text)]
        for role, pattern in _MENTIONS.items()
        if pattern.search(whole)
    }


def _adds_to(told: Mapping[str, Any], role: str, cell: str) -> bool:
    """Return whether a cell, read in a role, would add to the cargo that its row has `told`."""
    if role == "type":
        return any(_adds_to(told, fact, "yes") for fact in kinds_of_type(cell) - {"empty"})
    if role == "reefer":
        return told.get("reefer") is None and not told.get("empty")
    if role == "dangerous" and told.get(role):
        classes = classes_of(cell) or UNKNOWN_CLASS
        known = class_bits(told[role].split())
        is_more = class_bits(classes.split()) & ~known or told[role] == UNKNOWN_CLASS
        return classes != UNKNOWN_CLASS and bool(is_more)
    return not told.get(role)
