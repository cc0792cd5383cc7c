"""Finds a table's header, and which column plays which role."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from yard_env.errors import InputError, unknown
from yard_env.files.rows import Row

# For each role, its names from the surest to the loosest.
_NAMES = {
    "container": "container containerid cntr ctr ctnr cont unit unitid equipment box boxid id "
    "箱号 集装箱号 集装箱 集装箱编号 箱號 集裝箱號",
    "block": "block 箱区 箱區 街区",
    "bay": "bay bayid 贝位 贝 贝号 贝位号 倍位 貝位",
    "stack": "stack stackid row column col lane 排 排号 排位 列 列号 栈 堆栈 栈号 棧 堆棧",
    "tier": "tier level layer 层 层号 层位 层数 层高 層",
    "priority": "priority prio pickuporder pickupsequence pickuppriority pickupseq retrievalorder "
    "retrievalsequence pickupwindow timewindow window sequence seq order rank "
    "提箱顺序 提箱优先级 优先级 提箱次序 提箱序号 顺序 提箱順序 優先級",
    "time": "pickuptime pickupdatetime pickupat pickup appointmenttime appointment "
    "retrievaltime departuretime departure etd due datetime time "
    "提箱时间 预约时间 预约提箱时间 出场时间 提箱時間 时间",
    "date": "pickupdate appointmentdate departuredate duedate date 提箱日期 预约日期 日期",
    "count": "count stock containers quantity qty 箱量 数量 堆存量 库存 箱数",
    "file": "file filename instance",
    "best_known": "bestknown optimum",
    "bay_stacks": "baystacks",
    "bay_tiers": "baytiers",
}
ROLES = {role: names.split() for role, names in _NAMES.items()}
_SYNONYMS = {"id": "container", "row": "stack", "pickup_time": "time", "stock": "count"}
_VAGUE = {"sequence", "seq", "order", "rank", "顺序"}
"""Beside a column of pickup times, these may be no more than row numbers."""
_HEADER_SEARCH_ROWS = 50


class Header(NamedTuple):
    row: Row
    roles: dict[str, int]

    def name(self, role: str) -> str:
        return self.row.cells[self.roles[role]]

    def require(self, *roles: str) -> str:
        """The first of `roles` that has a column."""
        for role in roles:
            if role in self.roles:
                return role
        found = ", ".join(cell for cell in self.row.cells if cell)
        wanted = " or ".join(roles).replace("time", "pickup time")
        raise InputError(
            f"{self.row.place}: there is no {wanted} column; the columns found are: {found}. "
            f"Map one with columns={roles[0]}:NAME"
        )


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def _spellings(name: str) -> set[str]:
    """`Container No. (ISO)` also reads as `container`, and `Tier 层` as either half."""
    whole = _plain(re.sub(r"[(\[（][^()]{0,40}[)\]）]", "", name[:200]))  # noqa: RUF001
    halves = {whole, re.sub(r"[^a-z0-9]", "", whole), re.sub(r"[a-z0-9]", "", whole)}
    if not halves - {whole, ""} <= {known for names in ROLES.values() for known in names}:
        halves = {whole}
    # An order number is a booking's, and no place in the pickup order.
    return halves | {
        re.sub(r"^yard|(?<!^order)(number|nbr|num|nr|no)$", "", half) for half in halves
    }


def parse_mapping(columns: str | Mapping[str, str] | None) -> dict[str, str]:
    """`role:Header,role:Header` as a dict."""
    if isinstance(columns, str):
        pairs = [part.partition(":") for part in re.split(r",(?=[^,:]*:)", columns.strip("{}[]"))]
        if not all(name.strip() for _, _, name in pairs):
            raise InputError(f"columns must look like priority:Due,stack:Lane, not '{columns}'")
        columns = {role.strip(): name.strip() for role, _, name in pairs}
    mapping = {}
    for role, name in (columns or {}).items():
        role = _SYNONYMS.get(role.lower(), role.lower())
        if role not in ROLES:
            raise unknown("column role", role, ROLES)
        mapping[role] = name
    return mapping


def _candidates(cells: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """For each role, the columns that bear its surest name."""
    found = {
        role: [index for index, cell in enumerate(cells) if cell == name]
        or [index for index, cell in enumerate(cells) if _plain(cell) == _plain(name) != ""]
        for role, name in mapping.items()
    }
    mapped = {index for indices in found.values() for index in indices}
    spellings = {
        index: _spellings(cell)
        for index, cell in enumerate(cells)
        if cell and not cell.isdigit() and index not in mapped
    }
    for role in ROLES.keys() - mapping.keys():
        matches = ([i for i, ways in spellings.items() if name in ways] for name in ROLES[role])
        found[role] = next(filter(None, matches), [])
    return {role: indices for role, indices in found.items() if indices}


def header_score(rows: Iterable[Row], mapping: Mapping[str, str]) -> tuple[int, int]:
    """The most roles that any early row names, and that row's index. A header names two or more."""
    filled: Iterator[tuple[int, Row]] = (pair for pair in enumerate(rows) if any(pair[1].cells))
    scores = [
        (len(_candidates(row.cells, mapping)), -index)
        for index, row in islice(filled, _HEADER_SEARCH_ROWS)
    ]
    roles, index = max(scores, default=(0, 0))
    return roles, -index


def read_header(row: Row, mapping: Mapping[str, str]) -> Header:
    candidates = _candidates(row.cells, mapping)
    for role in mapping.keys() - candidates.keys():
        raise unknown("column", mapping[role], filter(None, row.cells))
    if "date" in candidates and "time" not in candidates:
        candidates["time"] = candidates["date"]
    # A column that the user maps wins over its counterpart.
    for role, other in (("priority", "time"), ("time", "priority")):
        if role in mapping and other not in mapping:
            candidates.pop(other, None)
    if "time" in candidates and "priority" in candidates and "priority" not in mapping:
        number, time = (row.cells[candidates[role][0]] for role in ("priority", "time"))
        if _spellings(number) & _VAGUE:
            raise InputError(
                f"{row.place}: either '{number}' or '{time}' could give the pickup order; "
                f"set columns=priority:{number} or columns=time:{time}"
            )
    unused = {"count", "file", "best_known"} if "tier" in candidates else set()
    unused |= {"time", "date"} if len(candidates.get("priority", ())) == 1 else set()
    for role, indices in list(candidates.items()):
        if len(indices) > 1 and role in unused:
            del candidates[role]
        elif len(indices) > 1:
            names = " and ".join(f"'{row.cells[index]}'" for index in indices)
            raise InputError(
                f"{row.place}: both {names} could be the {role} column; "
                f"rename one, or choose with columns={role}:NAME"
            )
    return Header(row, {role: indices[0] for role, indices in candidates.items()})
