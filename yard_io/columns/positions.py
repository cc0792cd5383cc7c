"""Cells that hold a block, a bay, a stack and a tier at once."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import groupby
from string import ascii_uppercase
from typing import NamedTuple

from yard_env.core.errors import InputError
from yard_env.relocation.bay import PositionForm
from yard_io.tables.rows import whole

FIELDS = {"k": "block", "b": "bay", "s": "stack", "t": "tier"}

_MARKS = "区區街贝貝倍位排列层層"
_CHARACTER = rf"[^\W_{_MARKS}]"
_PART = re.compile(f"{_CHARACTER}+")
_SEPARATOR = rf"[\W_{_MARKS}]"
_TIER = re.compile(r"[A-Za-z]?([0-9]{1,2})|[A-La-l]")
_LETTERED_BAY = re.compile(r"([A-Za-z]+)([0-9]+)")
_TERMINAL = re.compile(r"^Y-(?![0-9]+-)[^\W_]+-(?=.)")
_GROUPED = re.compile(r"\d{1,3}([,.]\d{3})+")
_ALIKE = str.maketrans("123456789", "0" * 9)
_LONGEST = 100
_USUAL_TIERS = 9
_USUAL_PATTERNS = (
    *("kkbbsst", "kkbbstt", "kkbbst", "kbbsst", "kbbst", "kkbbsstt", "bbsst", "bbst"),
    *("kkbbss.t", "kkbbs.t", "kbbss.t", "kbbs.t", "bbss.t", "kkkbbss.t", "kkkbbs.t"),
)

Span = tuple[int, int]


class Packed(NamedTuple):
    """A cell, and where each field lies in it."""

    text: str
    spans: dict[str, Span]
    fixed: bool = False
    """Whether its fields must keep their widths."""

    def part(self, role: str) -> str:
        start, end = self.spans.get(role, (0, 0))
        return self.text[start:end]

    def block(self, with_prefix: bool) -> str:
        """Return its block. Under `position=`, cells that differ before the pattern are in two."""
        block = self.part("block")
        return (self.part("prefix") + block).strip("-./ _") if with_prefix else block

    def form(self, column: str, lowest_tier: int) -> PositionForm:
        lettered = self.part("tier").isalpha()
        return PositionForm(column, self._template(), lowest_tier, lettered, self.part("bay"))

    def explained(self) -> str:
        return ", ".join(f"{role} {self.part(role)}" for role in FIELDS.values() if self.part(role))

    def _template(self) -> str:
        """Return the cell as a format string, for the other positions of its bay."""
        pieces = []
        end = 0
        roles = self.spans.keys() & {"bay", "stack", "tier"}
        for role in sorted(roles, key=self.spans.__getitem__):
            sample = self.part(role)
            padded = sample.isdigit() and (self.fixed or sample.startswith("0"))
            field = f"{role}:0>{len(sample)}" if padded else role
            pieces += [self.text[end : self.spans[role][0]], field]
            end = self.spans[role][1]
        pieces.append(self.text[end:])
        return "".join(
            f"{{{piece}}}" if index % 2 else piece.replace("{", "{{").replace("}", "}}")
            for index, piece in enumerate(pieces)
        )


Splitter = Callable[[str], Packed | None]


def tier_number(label: str) -> int | None:
    # A is the lowest of lettered tiers.
    lettered = len(label) == 1 and label.upper() in ascii_uppercase
    return ascii_uppercase.index(label.upper()) + 1 if lettered else whole(label)


def split_separated(cell: str, with_tier: bool = True) -> Packed | None:
    """Split from the right into tier, stack and bay, with all the rest as the block."""
    text = _normal(cell)
    spans = _spans_in(text.translate(_ALIKE), with_tier)
    return None if spans is None else Packed(text, spans)


@lru_cache(maxsize=4096)
def _spans_in(shape: str, with_tier: bool) -> dict[str, Span] | None:
    """Split a cell whose digits are all alike. A yard has few such shapes."""
    parts = [match.span() for match in _PART.finditer(shape)]
    if len(parts) < 2:
        return None
    spans = {}
    if with_tier:
        if (tier := _TIER.fullmatch(shape, *parts.pop())) is None:
            return None
        spans["tier"] = tier.span(1 if tier[1] else 0)
    spans["stack"] = start, end = parts.pop()
    if parts:
        spans["bay"] = parts.pop()
        if parts:
            spans["block"] = parts[0][0], parts[-1][1]
        elif lettered := _LETTERED_BAY.fullmatch(shape, *spans["bay"]):
            spans["block"] = lettered.span(1)
            spans["bay"] = lettered.span(2)
    # In Y-ZZZ-P12, the Y stands for the yard and ZZZ for the terminal.
    is_named_place = not parts and _TERMINAL.match(shape) and not shape[start:end].isdigit()
    return None if end - start > 3 or (with_tier and is_named_place) else spans


def without_terminal(place: str) -> str:
    """Return `K1` for Navis N4's `Y-ZZZ-K1`, and any other name as it is."""
    return _TERMINAL.sub("", place)


def check_pattern(pattern: str) -> None:
    runs = [letter for letter, _ in groupby(str(pattern).lower()) if letter.isalnum()]
    if not set(runs) <= FIELDS.keys() or len(set(runs)) < len(runs) or "s" not in runs:
        raise InputError(
            f"position must be a pattern like kkbbsst or k-s-b-t, not '{pattern}': one run each "
            "of k for the block, b for the bay, s for the stack and t for the tier"
        )


def pattern_splitter(pattern: str) -> Splitter:
    # The pattern fits the end of a cell. A field between separators may have any width.
    pieces = re.split(f"{_SEPARATOR}+", pattern.lower())
    expressions = []
    for piece in pieces:
        runs = [(FIELDS[letter], len(list(run))) for letter, run in groupby(piece)]
        alone = len(runs) == 1 and len(pieces) > 1
        widths = {role: "+" if alone else f"{{{width}}}" for role, width in runs}
        fields = (f"(?P<{role}>{_CHARACTER}{width})" for role, width in widths.items())
        expressions.append(f"{_SEPARATOR}?".join(fields))
    expression = re.compile(f"{_SEPARATOR}+".join(expressions) + "$")

    def split(cell: str) -> Packed | None:
        text = _normal(cell)
        if len(pieces) == 1 and text[:1].isdigit():
            # A spreadsheet may have made a number of it: 0106011 became 106011 or 106011.0.
            number = whole(re.sub("[,.]", "", cell) if _GROUPED.fullmatch(cell) else cell)
            if number is not None:
                text = (text if text.isdigit() else str(number)).zfill(len(pattern))
        match = expression.search(text)
        if match is None:
            return None
        spans = {role: match.span(role) for role in match.groupdict()}
        return Packed(text, spans | {"prefix": (0, match.start())}, fixed=True)

    return split


def locate(cell: str, bay: str, stack: str, tier: int) -> Packed | None:
    """Return a cell that ends in a known stack and tier, perhaps after their bay."""
    text = _normal(cell)
    letter = f"|{ascii_uppercase[tier - 1]}" if 1 <= tier <= len(ascii_uppercase) else ""
    match = re.search(
        rf"(?:(?P<bay>{re.escape(bay.rpartition('/')[2])}){_SEPARATOR}*)?"
        rf"(?P<stack>{re.escape(stack)}){_SEPARATOR}*[a-z]??(?P<tier>0*{tier}{letter})[{_MARKS}]?$",
        text,
        re.IGNORECASE,
    )
    if match is None:
        return None
    return Packed(text, {role: match.span(role) for role in match.groupdict() if match[role]})


def _normal(cell: str) -> str:
    if len(cell) > _LONGEST:
        return ""
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).removeprefix("'")


def likely_patterns(cells: Sequence[str]) -> list[str]:
    """Return the usual patterns that fit these cells, the likeliest first."""

    def fit(pattern: str) -> tuple[int, ...]:
        """Return how many cells it splits, and how many of those it covers whole, if it fits."""
        split = pattern_splitter(pattern)
        packed = [position for position in map(split, cells) if position]
        tiers = [tier_number(position.part("tier")) for position in packed]
        is_low = all(tier is not None and tier <= _USUAL_TIERS for tier in tiers)
        is_numbered = all(position.part("bay").isdigit() for position in packed)
        stacks = {position.part("stack") for position in packed}
        is_alike = len({stack.isdigit() for stack in stacks}) == 1
        # A pattern that leaves out a cell's separator, or cuts into its first part, fits by chance.
        # Some blocks may have longer names than the others, though.
        whole_cells = sum(
            not position.part("prefix")[-1:].isalnum()
            and len(_PART.findall(position.text, position.spans["prefix"][1]))
            == 1 + pattern.count(".")
            for position in packed
        )
        is_usual = 3 * whole_cells >= len(packed) > 0 and 3 * len(packed) >= len(cells)
        return (
            (len(packed), whole_cells) if is_usual and is_low and is_numbered and is_alike else ()
        )

    fits = {pattern: fit(pattern) for pattern in _USUAL_PATTERNS}
    best = max(fits.values())[:1]
    likely = [pattern for pattern in fits if best and fits[pattern][:1] == best]
    return sorted(likely, key=fits.__getitem__, reverse=True)
