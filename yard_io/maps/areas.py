"""A map's table: a row for each area, in the yard's own labels."""

import re
from collections.abc import Collection
from pathlib import Path
from string import ascii_uppercase
from typing import NamedTuple

from yard_env.core.errors import InputError, quoted, unknown
from yard_env.core.geometry import MAX_BAYS, MAX_CRANES, MAX_TIERS
from yard_env.core.reading import Reading
from yard_env.operations.model.areas import Area, says_where_kinds_go
from yard_env.operations.model.cargo import KINDS, LENGTHS, UNKNOWN_CLASS, class_bits
from yard_io.columns.cells import classes_of
from yard_io.inventories.labels import block_among, label_key
from yard_io.logs.blocks import several_blocks
from yard_io.notices import naming
from yard_io.tables.header import Vocabulary, plain
from yard_io.tables.rows import number, whole
from yard_io.tables.simple import SimpleTable

_WORDS = {
    "bays": "bays bay",
    "rows": "rows row stacks stack",
    "block": "block blocks",
    "tiers": "tiers tier height",
    "takes": "takes kinds",
    "reefer_tiers": "reefertiers plugtiers",
    "tonnes": "tonnes tons",
    "lengths": "lengths length",
    "cranes": "cranes crane",
}
_VOCABULARY = Vocabulary.of(_WORDS, filler="max yard no nbr number")
_HARMLESS = re.compile("(name|area|zone|note|comment|remark|description)s?")
"""Any other unknown column may be a misspelt rule, which must not be passed over."""
_DASH = re.compile(r"\s*(?:[-\u2010-\u2014\u2212~]|\.\.|\bto\b)\s*")
_LIST_MARK = re.compile(r"[\s,;/|+]+")
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_DATE = re.compile(
    r"\d[-/.]\d+[-/.]\d|\d/\d|\d ?[月월]|^\d\d?\.\d\d\.?$"
    r"|^\d\d?[-/. ]+[^\W\d]{3,}\.?(-\d+)?$|^[^\W\d]{3,}\.?[-/ ]\d\d?$"
)
_MOST_LABELS = 1_000_000
_MOST_SLOTS = 5_000_000
_LEAST_TONNES = 1
_MOST_TONNES = 2000

Run = list[str]
"""The labels of a range, or one label."""


class MapRow(NamedTuple):
    place: str
    block: str
    bays: list[Run]
    """Empty for all, like `rows`."""
    rows: list[Run]
    rules: Area
    cranes: int | None
    """Of its whole block."""


class MapFile(NamedTuple):
    rows: list[MapRow]
    reading: Reading

    @property
    def blocks(self) -> dict[str, str]:
        """For the key of each block that it names, that name."""
        return {label_key(row.block): row.block for row in self.rows if row.block}

    @property
    def says_where_kinds_go(self) -> bool:
        return says_where_kinds_go([row.rules for row in self.rows])

    def rows_for(self, block: str) -> list[MapRow]:
        """Return the rows that hold for a block. One with no name is the map's only block."""
        blocks = self.blocks
        if not block and len(blocks) > 1:
            raise several_blocks(f"the map {self.reading.source}", blocks.values(), "")
        key = block_among(block, blocks) if block else next(iter(blocks), None)
        return [row for row in self.rows if not row.block or label_key(row.block) == key]

    def check_names(self, blocks: Collection[str]) -> None:
        """Refuse a map that has no row for any of these blocks."""
        if not any(map(self.rows_for, blocks)):
            raise InputError(
                f"the map {self.reading.source} has no row for block {', '.join(blocks)}; it "
                f"names {', '.join(self.blocks.values())}"
            )


def read_map(path: Path) -> MapFile:
    """Read a map. Raises `InputError`, with the line, for the first fault."""
    rows = []
    labels = 0
    sizes: dict[str, int] = {}
    with naming(path):
        table = SimpleTable.read(path, _VOCABULARY, "bays")
        for column in table.unused():
            if not _HARMLESS.fullmatch(plain(column.title)):
                with naming(table.table.place):
                    raise unknown("column of a map", column.title, [*_WORDS, "note"])
        for place, told in table.records():
            with naming(place):
                row = _row(place, told)
                sides = [sum(map(len, runs)) for runs in (row.bays, row.rows)]
                if (labels := labels + sum(sides)) > _MOST_LABELS:
                    raise InputError(
                        f"the map's ranges name more than the limit of {_MOST_LABELS:,} bays and "
                        "rows in all"
                    )
            if told:
                rows.append(row)
            slots = max(sides[0], 1) * max(sides[1], 1) * (row.rules.tiers or 1)
            sizes[label_key(row.block)] = max(slots, sizes.get(label_key(row.block), 0))
        if (total := sum(sizes.values())) > _MOST_SLOTS:
            raise InputError(
                f"its blocks have {total:,} slots, above the limit of {_MOST_SLOTS:,} in all"
            )
        if not rows:
            raise InputError(f"{table.table.place}: the header has no areas under it")
    return MapFile(rows, table.statement("map"))


def _row(place: str, told: dict[str, str]) -> MapRow:
    rules = Area(
        tiers=_tiers("tiers", told),
        takes=_kinds(told["takes"]) if "takes" in told else None,
        reefer_tiers=_tiers("reefer_tiers", told),
        tonnes=_tonnes(told["tonnes"]) if "tonnes" in told else None,
        lengths=_lengths(told["lengths"]) if "lengths" in told else None,
    )
    bays, rows = (_runs(role, told.get(role, "")) for role in ("bays", "rows"))
    return MapRow(place, told.get("block", ""), bays, rows, rules, _cranes(told))


def _cranes(told: dict[str, str]) -> int | None:
    if "cranes" not in told:
        return None
    if (cranes := whole(told["cranes"])) is None or not 1 <= cranes <= MAX_CRANES:
        raise InputError(
            f"cranes is {quoted(told['cranes'])}; give the block's number, from 1 to {MAX_CRANES}"
        )
    return cranes


def _words(cell: str) -> list[str]:
    return list(filter(None, _LIST_MARK.split(cell)))


def _runs(role: str, cell: str) -> list[Run]:
    if cell.lower() in ("", "all", "*"):
        return []
    if _DATE.search(cell) or (whole(cell) or 0) > MAX_BAYS:
        raise InputError(
            f"the {role} are {quoted(cell)}, which looks like a date that a spreadsheet has made "
            "of a range; format the column as text, or write the range as 1..3"
        )
    if not (words := _words(_DASH.sub("-", cell))):
        raise InputError(f"the {role} are {quoted(cell)}; write a range like 1-20, or a list")
    return [_run(role, word) for word in words]


def _run(role: str, word: str) -> Run:
    first, dash, last = word.partition("-")
    if not dash:
        return [word if word.isdigit() else str(whole(word) or word)]
    start = _NUMBERED.fullmatch(first)
    end = _NUMBERED.fullmatch(last)
    labels = []
    if start and end and start[1].upper() == end[1].upper():
        digits = len(start[2]) if start[2].startswith("0") else 1
        numbers = range(int(start[2]), int(end[2]) + 1)
        labels = [f"{start[1]}{number:0{digits}}" for number in numbers[: MAX_BAYS + 1]]
    elif re.fullmatch("[A-Za-z]-[A-Za-z]", word):
        labels = [letter for letter in ascii_uppercase if first.upper() <= letter <= last.upper()]
    if not 0 < len(labels) <= MAX_BAYS:
        raise InputError(
            f"{quoted(word)} is no range of {role}; write it from low to high, as in 1-20 or A-F"
        )
    return labels


def _tiers(role: str, told: dict[str, str]) -> int | None:
    if role not in told:
        return None
    if (tiers := whole(told[role])) is None or not 0 <= tiers <= MAX_TIERS:
        raise InputError(
            f"{role} is {quoted(told[role])}; it must be a whole number from 0 to {MAX_TIERS}"
        )
    return tiers


def _kinds(cell: str) -> int:
    bits = 0
    for word in _words(re.sub(r"\s*:\s*", ":", cell.lower())):
        kind, colon, named = word.partition(":")
        if kind not in KINDS:
            raise unknown("kind", word, [*KINDS, "dangerous:CLASS"])
        classes = classes_of(named) if kind == "dangerous" else None
        if colon and classes in (None, "", UNKNOWN_CLASS):
            raise InputError(f"{quoted(word)} names no IMDG class; write it like dangerous:5.1")
        bits |= class_bits(classes.split()) if colon and classes else KINDS[kind]
    if not bits:
        raise InputError(f"takes is {quoted(cell)}, and names no kind; tiers 0 closes the ground")
    return bits


def _tonnes(cell: str) -> float:
    figure = re.sub(r" ?t$", "", cell)
    tonnes = number(figure, "point") or number(figure, "comma")
    if tonnes is None or not _LEAST_TONNES <= tonnes <= _MOST_TONNES:
        raise InputError(
            f"tonnes is {quoted(cell)}; give the most that a stack may weigh, from "
            f"{_LEAST_TONNES} to {_MOST_TONNES:,} tonnes"
        )
    return float(tonnes)


def _lengths(cell: str) -> tuple[int, ...]:
    lengths = {whole(word) or 0 for word in _words(re.sub(r"ft|'", " ", cell.lower()))}
    if not lengths or not lengths <= set(LENGTHS):
        raise InputError(f"the lengths are {quoted(cell)}; list some of 20, 40 and 45")
    return tuple(sorted(lengths))
