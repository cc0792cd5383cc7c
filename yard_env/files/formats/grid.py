"""A bay drawn as a grid of priorities, top tier first."""

import re
from collections.abc import Iterable, Sequence
from itertools import dropwhile, islice

from yard_env.errors import InputError
from yard_env.files.formats.draft import Draft, check_limit
from yard_env.files.formats.options import ReadOptions
from yard_env.files.tables.numbers import require_whole, whole
from yard_env.files.tables.rows import Row, lines_of
from yard_env.limits import MAX_STACKS, MAX_TIERS

_EMPTY = {"", ".", "-", "–", "_"}
_LABEL = re.compile(r"[^\W\d]+ ?\d*")


def read_grid(
    rows: Iterable[Row], spaced: bool, options: ReadOptions, notices: list[str]
) -> list[Draft]:
    """`spaced` rows were split at white space, which cannot show a blank cell."""
    drafts = _read_blocks(rows, spaced, options.kind == "grid", notices)
    for stacks in (draft.stacks for draft in drafts):
        # A blank edge may be a stray separator or a sheet's margin, and no stack at all.
        for edge in (-1, 0):
            while options.stacks is not None and len(stacks) > options.stacks and not stacks[edge]:
                del stacks[edge]
    if (
        options.stacks is None
        and not spaced
        and not all(d.stacks[0] and d.stacks[-1] for d in drafts)
    ):
        notices.append(
            "a blank column at the grid's edge is read as an empty stack. If it is not one, set "
            "stacks="
        )
    return drafts


def _read_blocks(
    rows: Iterable[Row], spaced: bool, forced: bool, notices: list[str]
) -> list[Draft]:
    """Blank lines part several bays, unless the grid holds together across them."""
    blocks: list[list[Row]] = [[]]
    for row in rows:
        if any(row.cells):
            blocks[-1].append(row)
            check_limit("stacks", len(_trimmed(row.cells)), row.place)
            if len(blocks[-1]) > MAX_TIERS + 2:
                check_limit("tiers", sum(any(map(whole, r.cells)) for r in blocks[-1]), row.place)
        elif blocks[-1]:
            blocks.append([])
    blocks = [block for block in blocks if block]
    joined = [row for block in blocks for row in block]
    try:
        draft = _read_one(joined, "1", spaced, forced)
    except InputError:
        if len(blocks) == 1 or all(len(block) == 1 for block in blocks):
            raise
        return [_read_one(block, str(n), spaced, forced) for n, block in enumerate(blocks, 1)]
    if len(blocks) > 1:
        notices.append("the grid is read as one bay across its blank lines")
    return [draft]


def aligned_rows(text: str, first: str) -> list[Row] | None:
    """From the line `first`: a grid whose blanks are spaces, lined up over its bottom tier."""
    lines = dropwhile(lambda pair: f"line {pair[0]}" != first, enumerate(lines_of(text), 1))
    filled = list(islice((pair for pair in lines if pair[1].strip()), MAX_TIERS + 1))
    tokens = [list(islice(re.finditer(r"\S+", line), MAX_STACKS + 1)) for _, line in filled]
    if len(set(map(len, tokens))) == 1 or len(filled) > MAX_TIERS:
        return None
    for edge in (re.Match.end, re.Match.start):
        columns = [edge(token) for token in tokens[-1]]
        rows = [{edge(token): token[0] for token in row} for row in tokens]
        if all(row.keys() <= set(columns) for row in rows):
            return [
                Row(f"line {number}", [row.get(column, "") for column in columns])
                for (number, _), row in zip(filled, rows, strict=True)
            ]
    return None


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _is_labels(cells: Sequence[str]) -> bool:
    return any(cells) and all(_LABEL.fullmatch(cell) for cell in cells if cell)


def _read_one(rows: list[Row], name: str, spaced: bool, forced: bool) -> Draft:
    if len(rows) > 1 and _is_labels(rows[-1].cells):
        rows = rows[:-1]
    if len(rows) > 1 and _is_labels([row.cells[0] for row in rows]):
        rows = [Row(row.place, row.cells[1:]) for row in rows]
    width = max(len(row.cells) for row in rows)
    stacks: list[list[int]] = [[] for _ in range(width)]
    for tier, row in enumerate(reversed(rows)):
        if spaced and len(row.cells) != width:
            raise InputError(
                f"{row.place}: has {len(row.cells)} entries where another line has {width}: that "
                "fits neither a benchmark format nor a grid, whose empty slots are written as 0"
            )
        for stack, cell in enumerate(row.cells):
            priority = 0 if cell in _EMPTY else require_whole(cell, "priority", row.place)
            if priority and len(stacks[stack]) < tier:
                raise InputError(
                    f"{row.place}: container {priority} floats above a gap at stack {stack + 1}, "
                    f"tier {len(stacks[stack]) + 1}; a grid is drawn top tier first"
                )
            if priority:
                stacks[stack].append(priority)
                check_limit("tiers", tier + 1, row.place)
    if not forced:
        _refuse_axis_numbers(stacks, rows[0].place)
    return Draft(name, stacks)


def _refuse_axis_numbers(stacks: list[list[int]], place: str) -> None:
    """Stack or tier numbers along an edge would pass for containers that share a priority."""
    priorities = [priority for stack in stacks for priority in stack]
    if len(set(priorities)) == len(priorities):
        return
    edges = [[stack[end] for stack in stacks if stack] for end in (0, -1)] + [stacks[0], stacks[-1]]
    if any(len(edge) > 2 and edge == list(range(1, len(edge) + 1)) for edge in edges):
        raise InputError(
            f"{place}: an edge of the grid counts 1, 2, 3, and may be its stack or tier numbers; "
            "remove them, or set kind=grid if they are containers"
        )
