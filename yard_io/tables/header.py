"""The words of a header, wherever they stand, and how strongly they speak for each role.

Each known word stands for one or more *notions*. A role is named by certain notions, and others
may stand beside those. Any further word speaks against it: a little if it is unknown, and much if
it means something else.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from yard_env.core.errors import unknown
from yard_env.core.reading import Pairs
from yard_io.tables.options import pairs_in

NO_COLUMN = "none"
"""`columns=role:none` leaves a role without a column."""
NO_ROLE = "no role is known"
FILLER = "filler"
OTHER = "other"
"""The notion of the words that name no role, but tell that a header means something else."""

_STRENGTHS = {"!": 4, "?": 0}
_USUAL_STRENGTH = 1
_UNKNOWN_WORD = -3
_OTHER_MEANING = -6
_UNNAMED = -1
_NAMED_OTHERWISE = -4
_LONGEST = 80

_REMARK = re.compile(r"[(\[（][^()]{0,40}[)\]）]")  # noqa: RUF001
_CASE_CHANGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_TOKEN = re.compile(r"[^\W\d_\u1100-\uffff]+|\d+|[^\W_]")
"""Chinese and Korean have no spaces to go by, so each of their characters is a token."""


def folded(text: str) -> str:
    """Return the text in lower case, and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold().replace("đ", "d")
    return unicodedata.normalize("NFC", re.sub(r"[\u0300-\u036f]", "", letters))


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Return its letters and digits alone."""
    return re.sub(r"[\W_]+", "", folded(text))


def word_set(text: str) -> frozenset[str]:
    return frozenset(folded(text).split())


def tokens_of(text: str) -> list[str]:
    return _TOKEN.findall(folded(_CASE_CHANGE.sub(" ", text)))


class Lexicon:
    """`words` lists each notion's words, from the surest to the loosest.

    A word that ends in `!` holds even beside an unknown one. One that ends in `?` needs cells that
    bear it out. A phrase is written without its spaces.
    """

    def __init__(self, words: Mapping[str, str]) -> None:
        self._known: dict[str, dict[str, tuple[int, int]]] = {}
        for notion, listed in words.items():
            for rank, word in enumerate(folded(listed).split()):
                strength = _STRENGTHS.get(word[-1], _USUAL_STRENGTH)
                self._known.setdefault(word.rstrip("!?"), {}).setdefault(notion, (strength, -rank))
        self.words = lru_cache(maxsize=4096)(self._words)

    def notions(self, word: str) -> Mapping[str, tuple[int, int]]:
        """Return a word's strength and rank for each of its notions."""
        return self._known.get(word, {})

    def notions_in(self, words: Iterable[str]) -> set[str]:
        return {notion for word in words for notion in self.notions(word)}

    def has(self, title: str, notion: str) -> bool:
        return notion in self.notions_in(self.words(title))

    def _words(self, title: str) -> list[str]:
        # A remark in brackets counts only where it changes the meaning, as `(planned)` does.
        remarks = self._joined(tokens_of(" ".join(_REMARK.findall(title[:_LONGEST]))))
        tokens = tokens_of(_REMARK.sub(" ", title[:_LONGEST]))
        words = self._joined([piece for token in tokens for piece in self._split(token) or [token]])
        return words + [word for word in remarks if OTHER in self.notions(word)]

    def _split(self, token: str) -> list[str]:
        """Return the known words that are run together in it, or none."""
        ways: dict[int, list[str]] = {0: []}
        for end in range(2, len(token) + 1):
            found = [[*ways[start], token[start:end]] for start in ways if start < end - 1]
            if found := [way for way in found if way[-1] in self._known]:
                ways[end] = min(found, key=len)
        return ways.get(len(token), [])

    def _joined(self, tokens: Sequence[str]) -> list[str]:
        """Join the neighbours that make a known phrase, and Chinese characters that make none."""
        words: list[str] = []
        while tokens:
            sizes = range(min(len(tokens), 6), 1, -1)
            size = next((size for size in sizes if "".join(tokens[:size]) in self._known), 1)
            word = "".join(tokens[:size])
            tokens = tokens[size:]
            if words and not any(map(self._is_whole, (word, words[-1]))):
                word = words.pop() + word
            words.append(word)
        return words

    def _is_whole(self, word: str) -> bool:
        return word in self._known or word < "\u1100"


class Role(NamedTuple):
    names: str
    """The notions that must all be in its header. `|` parts the ways, from the surest."""
    beside: str = ""


class Score(NamedTuple):
    points: int
    order: tuple[int, ...] = ()
    """Higher for fewer strange words, a surer way, a surer word, and a shorter header."""

    @property
    def is_near_miss(self) -> bool:
        """Whether the header has the role's words, beside ones that are not known."""
        return self.points == _UNNAMED and bool(self.order)


class Vocabulary:
    """The roles of one kind of table. `synonyms` are other words for a role in `columns=`."""

    def __init__(
        self, lexicon: Lexicon, roles: Mapping[str, Role], synonyms: Mapping[str, str] = {}
    ) -> None:
        self.lexicon = lexicon
        self.roles = roles
        self._synonyms = synonyms
        self.named_by = lru_cache(maxsize=4096)(self._named_by)

    @classmethod
    def of(cls, words: Mapping[str, str], filler: str = "") -> "Vocabulary":
        """Make one in which each notion is a role."""
        return cls(Lexicon({**words, FILLER: filler}), {role: Role(role) for role in words})

    def score(self, title: str, role: str) -> Score:
        """Return how far a header speaks for a role. Below 0, the cells must make up for it."""
        names, beside = self.roles[role]
        words = list(map(self.lexicon.notions, self.lexicon.words(title)))
        scores = []
        for way, needed in enumerate(map(str.split, names.split("|"))):
            allowed = {*needed, *beside.split(), FILLER}
            strangers = [word for word in words if allowed.isdisjoint(word)]
            found = [[word[notion] for word in words if notion in word] for notion in needed]
            unnamed = _NAMED_OTHERWISE if any(strangers) else _UNNAMED
            if found and all(found):
                strength, rank = max(found[0])
                against = sum(_OTHER_MEANING if word else _UNKNOWN_WORD for word in strangers)
                order = -len(strangers), -way, rank, -len(words)
                scores.append(Score(max(strength + against, unnamed), order))
            else:
                scores.append(Score(unnamed))
        return max(scores)

    def _named_by(self, title: str) -> frozenset[str]:
        """Return the roles that a header names."""
        notions = self.lexicon.notions_in(self.lexicon.words(title))
        possible = [name for name, role in self.roles.items() if notions & set(role.names.split())]
        return frozenset(role for role in possible if self.score(title, role).points >= 0)

    def mapping(self, columns: Pairs | None) -> dict[str, list[str]]:
        """Read `role:Header,role:Header`. A role that is named twice gets both columns."""
        mapping: dict[str, list[str]] = {}
        for role, name in pairs_in("columns", columns or {}, "priority:Due,stack:Lane"):
            role = self._synonyms.get(role.lower(), role.lower())
            if role not in self.roles:
                raise unknown("column role", role, self.roles)
            mapping.setdefault(role, []).append(name)
        return mapping

    def count_roles(self, titles: Sequence[str], mapping: Mapping[str, Iterable[str]]) -> int:
        """Return how many roles a row would name as a header, a column each."""
        named = [
            set() if sum(map(str.isdigit, title)) > 2 else set(self.named_by(title))
            for title in titles
        ]
        for role, names in mapping.items():
            for index in (index for name in names for index in columns_named(titles, name)):
                named[index].add(role)
        return min(sum(map(bool, named)), len(set().union(*named)))


def columns_named(titles: Sequence[str], name: str) -> list[int]:
    """Return the columns of a header. One that has none is named as in `column 7`."""
    indices = range(len(titles))
    exact = [index for index in indices if name == (titles[index] or f"column {index + 1}")]
    return exact or [index for index in indices if plain(name) == plain(titles[index]) != ""]
