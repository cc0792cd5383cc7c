"""Finds a table's header, and which column plays which role."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

from yard_env.core.errors import InputError, unknown, unsettled
from yard_env.core.reading import Pairs
from yard_io.tables.options import pairs_in
from yard_io.tables.rows import Row

_TIME_WORD = re.compile(
    "date|time|t|datetime|hours?|hr|timestamp|stamp|dt|tm|ts|dttm|dtm|dtime|ymd|hms|day|at|on"
    "|fecha|hora|fechahora|data|horario|dh|tanggal|tgl|jam|waktu|ngay|gio|thoi|gian|diem"
    "|datum|zeit|uhrzeit|heure"
)
_FILLER = re.compile("actual|act|yard|container|cntr|unit|of|del?|da|do|e|y|and|local|utc|real")
_RUN_TOGETHER = re.compile(
    r"^(datetime|date|time|fecha|hora)|(timestamp|datetime|date|time|hour|(?<=ed)at)$"
    r"|[일날]짜|일시|일자|시간|시각|일$|日期|时间|時間|时刻"
)
_REMARK = re.compile(r"[(\[（][^()]{0,40}[)\]）]")  # noqa: RUF001

NO_COLUMN = "none"
"""`columns=role:none` leaves a role without a column."""

_HEADER_SEARCH_ROWS = 50
_EXAMPLE = "priority:Due,stack:Lane"

Matches = dict[str, list[list[int]]]
"""For each role, the columns that bear each of its names, from the surest name to the loosest."""
Mapped = Mapping[str, Sequence[str]]
"""For each role, the headers that `columns=` gives it."""


def folded(text: str) -> str:
    """Return the text in lower case, and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("đ", "d"))
    return unicodedata.normalize("NFC", re.sub(r"[\u0300-\u036f]", "", letters))


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Return its letters and digits alone."""
    return re.sub(r"[\W_]+", "", folded(text))


def without_remarks(name: str) -> str:
    return _REMARK.sub("", name[:200])


def bare(name: str) -> str:
    # An order number is a booking's, and no place in an order.
    return re.sub(r"^yard|(?<!^order)(number|nbr|num|nr|no)$", "", name)


def halves(name: str) -> set[str]:
    """Return the Latin and the other part of a header in two scripts."""
    return {re.sub(r"[^a-z0-9]", "", name), re.sub(r"[a-z0-9]", "", name)} - {name, ""}


@lru_cache(maxsize=4096)
def subject_of(name: str) -> tuple[str, bool]:
    """Return what a header is the time of, and whether it has a word for time.

    >>> subject_of("Hour In"), subject_of("Fecha de salida"), subject_of("Delivered")
    (('in', True), ('salida', True), ('delivered', False))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_remarks(name))
    words = re.findall(r"[^\W_]+", folded(spaced))
    parts = [_RUN_TOGETHER.sub("", word) for word in words if not _TIME_WORD.fullmatch(word)]
    rest = "".join(part for part in parts if not _FILLER.fullmatch(part))
    return rest.removeprefix("yard"), parts != words


class Header(NamedTuple):
    row: Row
    matches: Matches
    mapped: frozenset[str]
    """The roles that the user gave a column."""
    refused: frozenset[str] = frozenset()
    """The roles that the user left without one."""

    def has(self, *roles: str) -> bool:
        return all(role in self.matches for role in roles)

    def column(self, role: str) -> int | None:
        """Return the column with the role's surest name. Two such columns are an error."""
        if role not in self.matches:
            return None
        indices = self.matches[role][0]
        if len(indices) > 1:
            names = " and ".join(f"'{self.row.cells[index]}'" for index in indices)
            texts = [self.row.cells[index] for index in indices]
            raise unsettled(
                f"{self.row.place}: both {names} could be the {role} column; "
                f"rename one, or choose with columns={role}:NAME",
                *({"columns": f"{role}:{text}"} for text in texts if texts.count(text) == 1),
            )
        return indices[0]

    def candidates(self, role: str) -> list[int]:
        """Return each column that may play the role, for a caller that judges by content."""
        return list(dict.fromkeys(chain(*self.matches.get(role, ()))))

    def name(self, role: str) -> str:
        return self.row.cells[self.matches[role][0][0]]

    def require(self, role: str, wanted: str = "") -> int:
        column = self.column(role)
        if column is None:
            found = ", ".join(cell for cell in self.row.cells if cell)
            raise InputError(
                f"{self.row.place}: there is no {wanted or role} column; the columns found are: "
                f"{found}. Map one with columns={role}:NAME"
            )
        return column


class Vocabulary:
    """The headers of one kind of table.

    `names` lists each role's names, from the surest to the loosest, without spaces. A name that
    starts with `@` is the subject of a time: `@in` fits `In`, `Date In` and `IN_TM`. With a `+` at
    its end, the header must have a word for time. `synonyms` are other words for a role in
    `columns=`.
    """

    def __init__(self, names: Mapping[str, str], synonyms: Mapping[str, str]) -> None:
        self._names = {role: folded(text).split() for role, text in names.items()}
        self._synonyms = synonyms
        self._known: dict[str, dict[str, int]] = {}
        for role, listed in self._names.items():
            for rank, name in enumerate(listed):
                self._known.setdefault(name, {}).setdefault(role, rank)

    def __contains__(self, role: str) -> bool:
        return role in self._names

    def __or__(self, other: "Vocabulary") -> "Vocabulary":
        roles = {**self._names, **other._names}
        both = {
            role: " ".join([*self._names.get(role, ()), *other._names.get(role, ())])
            for role in roles
        }
        return Vocabulary(both, {**other._synonyms, **self._synonyms})

    def spellings(self, name: str) -> set[str]:
        """Return the forms of a header.

        `Container No. (ISO)` also reads as `container`, and `Tier 层` as either half.
        """
        whole = plain(without_remarks(name))
        subject, is_timed = subject_of(name)
        ways = {whole, bare(whole)}
        if all({half, bare(half)} & self._known.keys() for half in halves(whole)):
            ways |= {way for half in halves(whole) for way in (half, bare(half))}
        subjects = {subject}
        if all(f"@{half}" in self._known for half in halves(subject)):
            subjects |= halves(subject)
        ends = ("", "+") if is_timed else ("",)
        return ways | {f"@{subject}{end}" for subject in subjects for end in ends}

    def knows(self, name: str) -> bool:
        return not self._known.keys().isdisjoint(self.spellings(name))

    def mapping(self, columns: Pairs | None) -> dict[str, list[str]]:
        """Read `role:Header,role:Header`. A role that is named twice gets both columns."""
        mapping: dict[str, list[str]] = {}
        for role, name in pairs_in("columns", {} if columns is None else columns, _EXAMPLE):
            role = self._synonyms.get(role.lower(), role.lower())
            if role not in self._names:
                raise unknown("column role", role, self._names)
            mapping.setdefault(role, []).append(name)
        return mapping

    def score(self, rows: Iterable[Row], mapping: Mapped) -> tuple[int, int]:
        """Return the most roles that an early row names, a column each, and that row's index."""
        filled: Iterator[tuple[int, Row]] = (pair for pair in enumerate(rows) if any(pair[1].cells))
        scores = [
            (
                min(
                    len(found),
                    len({column for group in found.values() for column in chain(*group)}),
                ),
                -index,
            )
            for index, row in islice(filled, _HEADER_SEARCH_ROWS)
            for found in [self._matches(row.cells, mapping)]
        ]
        roles, index = max(scores, default=(0, 0))
        return roles, -index

    def header(self, row: Row, mapping: Mapped, optional: Collection[str] = ()) -> Header:
        # The `optional` roles of the mapping may be meant for another file.
        meant: dict[str, list[str]] = {}
        for role, names in mapping.items():
            for name in names:
                if name.lower() == NO_COLUMN or columns_named(row.cells, name):
                    meant.setdefault(role, []).append(name)
                elif role not in optional:
                    raise unknown("column", name, filter(None, row.cells))
        matches = self._matches(row.cells, meant)
        roles = frozenset(meant)
        return Header(row, matches, roles & set(matches), roles - set(matches))

    def _matches(self, cells: Sequence[str], mapping: Mapped) -> Matches:
        found = {
            role: {rank: columns_named(cells, name) for rank, name in enumerate(names)}
            for role, names in mapping.items()
        }
        mapped = {index for ranks in found.values() for index in chain(*ranks.values())}
        for index, cell in enumerate(cells):
            if not cell or cell.isdigit() or index in mapped:
                continue
            for way in self.spellings(cell) & self._known.keys():
                for role in self._known[way].keys() - mapping.keys():
                    found.setdefault(role, {}).setdefault(self._known[way][role], []).append(index)
        return {
            role: [ranks[rank] for rank in sorted(ranks) if ranks[rank]]
            for role, ranks in found.items()
            if any(ranks.values())
        }


def columns_named(cells: Sequence[str], name: str) -> list[int]:
    """Return the columns of a header. One that has none is named as in `column 7`."""
    exact = [index for index, cell in enumerate(cells) if name == (cell or f"column {index + 1}")]
    return exact or [index for index, cell in enumerate(cells) if plain(cell) == plain(name) != ""]
