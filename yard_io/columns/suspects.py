"""The unused columns that may tell of special cargo or lengths, which live advice must not skip.

No list of words is complete. So a column is suspected for a part of a word in its header, or for
its cells, and the lists of harmless words only spare the user a question.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from yard_env.core.errors import quoted, unsettled
from yard_env.operations.model.cargo import UNKNOWN_CLASS, class_bits
from yard_io.columns.cargo import cargo_in
from yard_io.columns.cells import (
    READERS,
    classes_of,
    feet,
    flag_in,
    is_a_type,
    is_plainly_a_length,
    kinds_of_type,
)
from yard_io.columns.meanings import Meanings, pair
from yard_io.columns.vocabulary import EITHER, LEXICON
from yard_io.tables.column import Column
from yard_io.tables.header import tokens_of
from yard_io.tables.rows import number
from yard_io.tables.values import zipped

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
"""Parts of words. Each word that names a fact counts too."""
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


def refuse_unread_cargo(meanings: Meanings) -> None:
    """Raise `InputError`, with the remedies, if an unused column may hold cargo or lengths."""
    findings = []
    ignored = []
    ways = []
    for column in meanings.unused():
        if column.is_dated or column in meanings.named("ignore"):
            continue
        cells = [cell for cell in column.filled if flag_in(cell) is not False]
        found = _suspicions(column, cells) if cells else {}
        roles = [role for role in found if _would_add(meanings, column, role, set(found[role]))]
        if roles:
            kinds = " or ".join(_IN_WORDS[role] for role in roles)
            findings.append(f"{column.shown} may hold {kinds} ({quoted(found[roles[0]][0])})")
            ignored.append(("ignore", column))
            if _share(cells, READERS.get(roles[0], _is_type_or_length)) >= 0.5:
                ways.append([(role, column) for role in roles])
    if not findings:
        return
    sure = [way[0] for way in ways if len(way) == 1]
    choices = [option for way in ways if len(way) > 1 for option in way][:_MOST_REMEDIES]
    mappings = [[*sure, option] for option in choices] or ([sure] if sure else [])
    raise unsettled(
        f"{'; '.join(findings)}. Live advice does not pass over such a column. Give it its role "
        "with columns=ROLE:NAME, or if it has none, set columns=ignore:NAME",
        *({"columns": _setting(meanings, mapping)} for mapping in (*mappings, ignored)),
    )


def _setting(meanings: Meanings, added: Sequence[tuple[str, Column]]) -> str:
    """Write the value of `columns=` that adds these columns, and keeps each role's own."""
    own = {**meanings.roles, "ignore": meanings.named("ignore")}
    kept = [(role, column) for role in dict(added) for column in own.get(role, ())]
    return ",".join(pair(role, column) for role, column in (*kept, *added))


def _suspicions(column: Column, cells: list[str]) -> dict[str, list[str]]:
    """Return each role that a column may have, with the cells that suggest it."""
    words = re.sub(r"(?<=[^ -~]) (?=[^ -~])", "", " ".join(tokens_of(column.title)))
    named = LEXICON.notions_in(set(LEXICON.words(column.title)) - {"type"})
    found = {role: cells for role in _STEMS if role in named or re.search(_STEMS[role], words)}
    may_be_types = len(cells) < _FEW_VALUES or _share(cells, _is_type_or_length) >= 0.5
    if may_be_types and (typed := list(filter(_is_special_type, cells))):
        found["type"] = typed
    if not (found or _HARMLESS.search(words) or EITHER.named_by(column.title)):
        found = dict.fromkeys(_roles_by_values(column, cells), cells)
    return found or _by_mentions(cells)


def _roles_by_values(column: Column, cells: list[str]) -> Sequence[str]:
    """Return the roles that a column's cells suggest as a whole."""
    if _share(cells, lambda cell: flag_in(cell) or None) >= _USUAL_SHARE:
        return _SPECIAL
    is_sparse = column.cells.among(set(cells)).mean() <= _SPARSE_SHARE
    if _share(cells, classes_of) >= _USUAL_SHARE and _are_no_counts(cells, is_sparse):
        return ["dangerous"]
    figures = [number(cell, "point") or number(cell, "comma") for cell in cells]
    degrees = [figure for figure in figures if figure is not None and -80 <= figure <= 90]
    if len(degrees) >= _USUAL_SHARE * len(cells) and min(degrees) < 0:
        return ["reefer"]
    are_lengths = _share(cells, lambda cell: is_plainly_a_length(cell) or None) >= 0.5
    return ["length"] if are_lengths else []


def _would_add(meanings: Meanings, column: Column, role: str, suspects: set[str]) -> bool:
    """Return whether one of these cells says more than its row's other columns do."""
    if role in meanings.refused:
        return False
    if role == "length":
        return not meanings.found("length", "type")
    cargo = cargo_in(meanings)
    return any(
        cell in suspects and _adds_to(dict(zip(cargo, told, strict=True)), role, cell)
        for cell, *told in zipped(column.cells, *cargo.values()).distinct
    )


def _share(cells: Sequence[str], read: Callable[[str], Any]) -> float:
    """Return the share of some of the cells that a reader can read."""
    sample = cells[:: len(cells) // 200 + 1]
    return sum(read(cell) is not None for cell in sample) / len(sample)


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
