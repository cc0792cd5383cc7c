"""The roles that logs and inventories share: the container, its length and its labels."""

import re
from collections import Counter

from yard_env.errors import InputError
from yard_env.files.columns.headers import EITHER, VAGUE_NAMES
from yard_env.files.columns.lengths import (
    feet,
    is_a_type,
    is_plainly_a_length,
    nominal_feet,
    unmodelled,
)
from yard_env.files.columns.meanings import Meanings
from yard_env.files.columns.words import category_of, spells_a_category
from yard_env.files.tables.faults import counted, quoted, some
from yard_env.files.tables.names import plain
from yard_env.files.tables.table import is_blank
from yard_env.operations.facts import LABELS

_NO_LENGTH = re.compile(r"weight|tare|kg|ton|vgm|peso|berat|重|량|temp|dwell|days|min|bay|row|tier")
_PLACES = "block", "bay", "stack", "position", "from", "to", "from_block", "to_block"
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?[eE]\+(\d\d)")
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
    _choose_container(meanings)
    column = meanings.column("container")
    cells = [] if column is None else meanings.contents.sample(column)
    if rounded := [cell for cell in cells if _SCIENTIFIC.fullmatch(cell) and _is_rounded(cell)]:
        raise InputError(
            f"a spreadsheet has dropped the last digits of container IDs like {rounded[0]}; export "
            "their column again as text, or set columns=container:none"
        )


def _choose_container(meanings: Meanings) -> None:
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
        columns = columns or [at for at in meanings.unused() if _holds_types(meanings, at)][:1]
    meanings.give("length", *columns)
    meanings.pass_over(named, "it holds no lengths")
    if not columns and (unread := [at for at in named if at not in meanings.used()]):
        notices.append(
            f"{quoted(meanings.title(unread[0]))} holds no lengths like 20, 40HQ or 22G1, so "
            "we assume that all containers have one length"
        )


def _holds_types(meanings: Meanings, column: int) -> bool:
    """Return whether its cells are lengths, whatever its header. A block may be named 20AB."""
    header = meanings.header
    is_place = any(column in header.candidates(role) for role in _PLACES)
    return not is_place and meanings.contents.share(column, is_a_type) >= 0.8


def nominal_lengths(meanings: Meanings, notices: list[str]) -> list[int]:
    """Return the lengths in a file, with a notice of any that a running block cannot take."""
    columns = [source.column for source in meanings.roles.get("length", ())]
    lengths, unread = set(), Counter[str]()
    rows = Counter(tuple(row.cells[at] for at in columns) for row in meanings.rows if columns)
    for cells, count in rows.items():
        if length := next(filter(None, map(nominal_feet, cells)), None):
            lengths.add(length)
        elif filled := [cell for cell in cells if not is_blank(cell)]:
            unread[quoted(filled[0])] += count
    notices += map(unmodelled, sorted(lengths - {20, 40, 45}))
    if unread:
        notices.append(
            f"the length cannot be read in {counted(unread.total(), 'row')} "
            f"({some(list(unread))}), and counts as blank there"
        )
    return sorted(lengths)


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


def find_labels(meanings: Meanings, notices: list[str], strict: bool = True) -> None:
    """Give each label its column. The customer stands in for a missing bill of lading."""
    header = meanings.header
    for role in LABELS:
        if role != "category":  # `find_category` goes by the cells too.
            by_name(meanings, role, strict)
            _void_rounded(meanings, role, notices)
    meanings.pass_over(
        header.candidates("carrier"),
        "a carrier is usually the shipping line; if it is the vessel, map it with columns=",
    )
    if "group" in meanings.roles:
        meanings.pass_over(header.candidates("customer"), "groups go by the bill of lading")
    elif "group" not in header.refused:
        by_name(meanings, "customer", strict)
        _void_rounded(meanings, "customer", notices)


def _void_rounded(meanings: Meanings, role: str, notices: list[str]) -> None:
    """Leave out the labels that a spreadsheet has rounded, since different ones now look alike."""
    if (column := meanings.column(role)) is None:
        return
    cells = Counter(filter(None, meanings.cells(role)))
    if not (rounded := set(filter(_is_rounded, cells))):
        return
    count, outcome = sum(cells[cell] for cell in rounded), "those cells are not used"
    if 2 * count >= cells.total():
        del meanings.roles[role]
        meanings.pass_over([column], "a spreadsheet has rounded it")
        outcome = "it is not used"
    meanings.void[role] = rounded
    notices.append(
        f"{quoted(meanings.title(column))} has {counted(count, 'cell')} like {min(rounded)}, whose "
        f"last digits a spreadsheet has dropped, so {outcome}. Export it again as text"
    )


def _is_rounded(cell: str) -> bool:
    """Know 2.70312E+11, and the 270312000000 that it becomes when it is saved once more."""
    if written := _SCIENTIFIC.fullmatch(cell):
        return len(written[1] or "") < int(written[2])
    return cell.isdigit() and len(cell) >= 12 and cell.endswith("0" * (len(cell) - 6))
