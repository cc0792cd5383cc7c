"""The roles that logs and inventories share: the container, its length and its labels."""

import re

from yard_env.files.columns.headers import EITHER, VAGUE_NAMES
from yard_env.files.columns.lengths import feet, is_plainly_a_length
from yard_env.files.columns.meanings import Meanings
from yard_env.files.columns.words import category_of, spells_a_category
from yard_env.files.tables.faults import quoted
from yard_env.files.tables.names import plain
from yard_env.operations.facts import LABELS

_NO_LENGTH = re.compile(r"weight|tare|kg|ton|vgm|peso|berat|重|량|temp|dwell|days|min|bay|row|tier")
_NO_CATEGORY = {"trade", "flow", "direction", "traffic", "class", "status", "type", "tipo"}


def by_name(meanings: Meanings, role: str, strict: bool = True) -> None:
    """Give a role the column with its surest name that holds anything.

    Two columns of one name are an error, unless `strict` is off.
    """
    header, used = meanings.header, meanings.used()
    filled = [at for at in header.candidates(role) if meanings.contents.sample(at)]
    filled = [at for at in filled if at not in used or role in header.mapped]
    if not filled:
        return
    if strict and len(set(filled) & set(header.matches[role][0])) > 1:
        header.column(role)
    meanings.give(role, filled[0])
    meanings.pass_over(filled[1:], f"{quoted(meanings.title(filled[0]))} is the {role}")


def find_container(meanings: Meanings) -> None:
    """Find the IDs by their header, or by their cells where the header is vague or unknown."""
    by_name(meanings, "container")
    header, likeness = meanings.header, meanings.contents.container_likeness
    named = meanings.column("container")
    if "container" in header.mapped | header.refused:
        return
    if named is not None and not EITHER.spellings(meanings.title(named)) & VAGUE_NAMES:
        return
    others = [*header.candidates("container"), *meanings.nameless()]
    best = max(others, key=likeness, default=None)
    if best is not None and likeness(best) > (0 if named is None else max(likeness(named), 1)):
        meanings.give("container", best)
        alike = [at for at in others if at == named or likeness(at)]
        meanings.pass_over(alike, f"{quoted(meanings.title(best))} holds the container numbers")


def find_lengths(meanings: Meanings, notices: list[str]) -> None:
    """Find the columns with a length's name that hold lengths, or else one that plainly does."""
    header, share = meanings.header, meanings.contents.share
    named = header.candidates("length")
    columns = [at for at in named if share(at, feet) >= 0.5 or "length" in header.mapped]
    if not columns and "length" not in header.refused:
        others = [
            at for at in meanings.nameless() if not _NO_LENGTH.search(plain(meanings.title(at)))
        ]
        columns = [at for at in others if share(at, is_plainly_a_length) >= 0.9][:1]
    meanings.give("length", *columns)
    meanings.pass_over(named, "it holds no lengths")
    if not columns and (unread := [at for at in named if at not in meanings.used()]):
        notices.append(
            f"{quoted(meanings.title(unread[0]))} holds no lengths like 20, 40HQ or 22G1, so "
            "we assume that all containers have one length"
        )


def find_category(meanings: Meanings) -> None:
    """Find the category. `Status` or `Type` may hold anything, so its cells must show it."""
    header, share = meanings.header, meanings.contents.share
    if "category" in header.refused:
        return
    named = [at for at in header.candidates("category") if at not in meanings.used()]
    sure = [at for at in named if plain(meanings.title(at)) not in _NO_CATEGORY]
    coded = [at for at in named if share(at, category_of) > 0.9 and _has_imports(meanings, at)]
    spelt = [at for at in (*named, *meanings.nameless()) if share(at, spells_a_category) >= 0.3]
    known = [at for at in sure if share(at, category_of) >= 0.5]
    if found := [*known, *spelt, *coded, *(at for at in sure if meanings.contents.sample(at))]:
        meanings.give("category", found[0])
        meanings.pass_over(found, f"{quoted(meanings.title(found[0]))} is the category")


def _has_imports(meanings: Meanings, column: int) -> bool:
    return "import" in map(category_of, meanings.contents.sample(column))


def find_labels(meanings: Meanings, strict: bool = True) -> None:
    """Give each label its column. The customer stands in for a missing bill of lading."""
    header = meanings.header
    for role in LABELS:
        if role != "category":  # `find_category` goes by the cells too.
            by_name(meanings, role, strict)
    meanings.pass_over(
        header.candidates("carrier"),
        "a carrier is usually the shipping line; if it is the vessel, map it with columns=",
    )
    if "group" in meanings.roles:
        meanings.pass_over(header.candidates("customer"), "groups go by the bill of lading")
    elif "group" not in header.refused:
        by_name(meanings, "customer", strict)
