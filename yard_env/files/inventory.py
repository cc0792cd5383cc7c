"""An inventory table, a row a container."""

import re
from collections import defaultdict
from typing import NamedTuple

from yard_env.errors import InputError
from yard_env.files.columns import Header
from yard_env.files.draft import Draft, check_limit, check_total_stacks
from yard_env.files.numbers import require_whole
from yard_env.files.options import ReadOptions
from yard_env.files.pickup_order import priorities_of
from yard_env.files.rows import Row
from yard_env.files.stack_labels import label_key, label_order, order_labels
from yard_env.files.table import Table
from yard_env.files.writer import INVENTORY_COLUMNS

_TIME_OF_DAY = re.compile(r"(\d{1,2}:\d\d(:\d\d)?( ?[AaPp][Mm])?( ?([-–~]|to|至) ?)?){1,2}")
_GEOMETRY = ("bay_stacks", "bay_tiers")


class _Entry(NamedTuple):
    row: Row
    name: str
    stack: str  # its label's key
    tier: int
    due: str


def read_inventory(table: Table, options: ReadOptions, notices: list[str]) -> list[Draft]:
    header = table.header
    due_role = _due_role(header, options, notices)
    bays, spellings, dues = _collect(table, due_role, notices)
    if not bays:
        raise InputError(f"{header.row.place}: the header has no containers under it")
    priorities = priorities_of(dues, due_role == "time", options)
    ground = min(1, *(entry.tier for entries in bays.values() for entry in entries))
    if ground == 0:
        notices.append("tiers count from 0 in this table")

    shared: list[str] = []
    if "bay_stacks" not in header.roles:
        shared = order_labels(spellings.values(), options.stacks, header.row.place)
        check_total_stacks(len(bays), len(shared))
        if options.stacks is None:
            notices.append(_width_notice(shared, spellings))
    drafts, total = [], 0
    for name in sorted(bays, key=label_order):
        first = bays[name][0].row
        stacks, tiers = (_stated(header, first, role) for role in _GEOMETRY)
        present = {spellings[entry.stack] for entry in bays[name]}
        labels = shared or order_labels(present, options.stacks or stacks, first.place)
        check_total_stacks(1, total := total + len(labels))
        drafts.append(Draft(name, [[] for _ in labels], tiers, [[] for _ in labels], labels))
        _stack_up(drafts[-1], bays[name], priorities, ground)
        _keep_details(drafts[-1], bays[name], header)
    return drafts


def _due_role(header: Header, options: ReadOptions, notices: list[str]) -> str:
    header.require("stack")
    header.require("tier")
    role = header.require(*(("time", "priority") if options.window else ("priority", "time")))
    if {"priority", "time"} <= header.roles.keys():
        other = "time" if role == "priority" else "priority"
        notices.append(
            f"the pickup order comes from '{header.name(role)}'; "
            f"for the other column, set columns={other}:{header.name(other)}"
        )
    return role


def _collect(
    table: Table, due_role: str, notices: list[str]
) -> tuple[dict[str, list[_Entry]], dict[str, str], dict[str, str]]:
    """Each bay's entries, each stack's label, and where each priority or time first stands."""
    roles = table.header.roles
    place_roles = tuple(role for role in ("block", "bay") if role in roles)
    bays: dict[str, list[_Entry]] = defaultdict(list)
    bay_names: dict[tuple[str, ...], str] = {}
    spellings: dict[str, str] = {}
    dues: dict[str, str] = {}
    named_at: dict[str, str] = {}
    for row in table.body(("stack", "tier", due_role, *place_roles), notices):
        place, cells = row
        where = [cells[roles[role]] for role in place_roles]
        bay = bay_names.setdefault(tuple(map(label_key, where)), "/".join(where) or "1")
        name = cells[roles["container"]] if "container" in roles else ""
        if name and named_at.setdefault(name, place) != place:
            raise InputError(f"{place}: container {name} is listed twice, also at {named_at[name]}")
        stack, due = label_key(cells[roles["stack"]]), _due(cells, roles, due_role)
        spellings.setdefault(stack, cells[roles["stack"]])
        dues.setdefault(due, place)
        tier = require_whole(cells[roles["tier"]], "tier", place)
        bays[bay].append(_Entry(row, name, stack, tier, due))
        for what, count in (
            ("tiers", tier),
            ("stacks", len(spellings)),
            ("containers", len(bays[bay])),
        ):
            check_limit(what, count, place)
    # One block needs no name.
    if len(place_roles) == 2 and len({block for block, _ in bay_names}) == 1:
        bays = {entries[0].row.cells[roles["bay"]]: entries for entries in bays.values()}
    return bays, spellings, dues


def _due(cells: list[str], roles: dict[str, int], due_role: str) -> str:
    """The priority or pickup time. A time of day joins the date column, if there is one."""
    due = cells[roles[due_role]]
    if "date" in roles and _TIME_OF_DAY.fullmatch(due):
        return f"{cells[roles['date']].removesuffix('T00:00:00')} {due}".strip()
    return due


def _stated(header: Header, row: Row, role: str) -> int | None:
    cell = row.cells[header.roles[role]] if role in header.roles else ""
    if not cell:
        return None
    count = require_whole(cell, role, row.place)
    check_limit(role.removeprefix("bay_"), count, row.place)
    return count or None


def _width_notice(labels: list[str], spellings: dict[str, str]) -> str:
    unseen = [label for label in labels if label_key(label) not in spellings]
    empty = f", with {', '.join(unseen[:8])}{'...' * (len(unseen) > 8)} empty" if unseen else ""
    return (
        f"a table cannot show empty stacks: assuming {len(labels)} stacks, "
        f"{labels[0]} to {labels[-1]}{empty}; set stacks="
    )


def _stack_up(draft: Draft, entries: list[_Entry], priorities: dict[str, int], ground: int) -> None:
    index_of = {label_key(label): index for index, label in enumerate(draft.labels)}
    top: dict[int, _Entry] = {}
    for entry in sorted(entries, key=lambda entry: entry.tier):
        stack = index_of[entry.stack]
        name, free = entry.name or str(priorities[entry.due]), len(draft.stacks[stack]) + ground
        where = f"bay {draft.name}, stack {draft.labels[stack]}"
        if entry.tier < free:
            raise InputError(
                f"containers {draft.ids[stack][-1]} ({top[stack].row.place}) and {name} "
                f"({entry.row.place}) are both at {where}, tier {entry.tier}; correct one"
            )
        if entry.tier > free:
            raise InputError(
                f"{entry.row.place}: container {name} floats above a gap at {where}, tier {free}; "
                "add the missing container or correct the tier"
            )
        draft.stacks[stack].append(priorities[entry.due])
        draft.ids[stack].append(name)
        top[stack] = entry


def _keep_details(draft: Draft, entries: list[_Entry], header: Header) -> None:
    rewritten = {index for role, index in header.roles.items() if role in INVENTORY_COLUMNS}
    others = [(i, name) for i, name in enumerate(header.row.cells) if name and i not in rewritten]
    for entry in entries if others else ():
        if entry.name:
            draft.details[entry.name] = {name: entry.row.cells[index] for index, name in others}
