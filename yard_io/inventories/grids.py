"""Bays that are drawn as grids, top tier first."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, dropwhile, islice

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_STACKS, MAX_TIERS
from yard_io.inventories.benchmarks import Draft
from yard_io.inventories.labels import check_limit
from yard_io.inventories.options import ReadOptions
from yard_io.tables.content import Headless
from yard_io.tables.rows import Row, lines_of, require_whole, whole

_EMPTY = {"", ".", "-", "–", "_"}
_LABEL = re.compile(r"[^\W\d]+ ?\d*")


def read_grids(
    rows: Iterable[Row], first: str, content: Headless, options: ReadOptions
) -> list[Draft]:
    """Read the bays that are drawn from the line `first` on."""
    notices = content.notices
    is_forced = options.kind == "grid"
    if content.is_spaced and (aligned := _aligned_rows(content.text, first)):
        rows = aligned
        notices.add(
            "the file is read as a grid, by how its numbers line up. To be safe, write an empty "
            "stack as 0"
        )
    blocks: list[list[Row]] = [[]]
    for place, cells in rows:
        if any(cells):
            blocks[-1].append((place, cells))
            check_limit("stacks", max(index + 1 for index, cell in enumerate(cells) if cell), place)
            if len(blocks[-1]) > MAX_TIERS + 2:
                check_limit("tiers", sum(any(map(whole, cells)) for _, cells in blocks[-1]), place)
        elif blocks[-1]:
            blocks.append([])
    blocks = list(filter(None, blocks))
    # Blank lines part several bays, unless the grid holds together across them.
    try:
        drafts = [_read_grid(list(chain(*blocks)), "1", content.is_spaced)]
        if len(blocks) > 1:
            notices.add("the grid is read as one bay across its blank lines")
    except InputError:
        if len(blocks) == 1 or all(len(block) == 1 for block in blocks):
            raise
        drafts = [
            _read_grid(block, str(number), content.is_spaced)
            for number, block in enumerate(blocks, 1)
        ]
    for stacks in (draft.stacks for draft in drafts):
        if not is_forced:
            _refuse_other_numbers(stacks, first, [cells for _, cells in chain(*blocks)])
        # A blank edge may be a stray separator or a sheet's margin, and no stack at all.
        for edge in (-1, 0):
            while options.stacks is not None and len(stacks) > options.stacks and not stacks[edge]:
                del stacks[edge]
    has_blank_edge = not all(draft.stacks[0] and draft.stacks[-1] for draft in drafts)
    if has_blank_edge and options.stacks is None and not content.is_spaced:
        notices.add(
            "a blank column at the grid's edge is read as an empty stack. If it is not one, set "
            "stacks="
        )
    return drafts


def _aligned_rows(text: str, first: str) -> list[Row] | None:
    """Read a grid from the line `first`, whose blanks are spaces, lined up over its bottom tier."""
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
                (f"line {number}", [row.get(column, "") for column in columns])
                for (number, _), row in zip(filled, rows, strict=True)
            ]
    return None


def _is_labels(cells: Sequence[str]) -> bool:
    return any(cells) and all(_LABEL.fullmatch(cell) for cell in cells if cell)


def _read_grid(rows: list[Row], name: str, is_spaced: bool) -> Draft:
    if len(rows) > 1 and _is_labels(rows[-1][1]):
        rows = rows[:-1]
    if len(rows) > 1 and _is_labels([cells[0] for _, cells in rows]):
        rows = [(place, cells[1:]) for place, cells in rows]
    width = max(len(cells) for _, cells in rows)
    stacks: list[list[int]] = [[] for _ in range(width)]
    for tier, (place, cells) in enumerate(reversed(rows)):
        if is_spaced and len(cells) != width:
            raise InputError(
                f"{place}: has {len(cells)} entries where another line has {width}: that fits "
                "neither a benchmark format nor a grid, whose empty slots are written as 0"
            )
        for stack, cell in enumerate(cells):
            if not (priority := 0 if cell in _EMPTY else require_whole(cell, "priority", place)):
                continue
            if len(stacks[stack]) < tier:
                raise InputError(
                    f"{place}: container {priority} floats above a gap at stack {stack + 1}, "
                    f"tier {len(stacks[stack]) + 1}; a grid is drawn top tier first"
                )
            stacks[stack].append(priority)
            check_limit("tiers", tier + 1, place)
    has_headroom = max(map(len, stacks), default=0) < len(rows)
    return Draft(name, stacks, min(len(rows), MAX_TIERS) if has_headroom else None)


def _refuse_other_numbers(stacks: list[list[int]], place: str, rows: Sequence[list[str]]) -> None:
    """Refuse a grid whose repeated numbers may be no priorities, but labels, heights or a size."""
    priorities = list(chain(*stacks))
    if len(set(priorities)) == len(priorities):
        return
    edges = [[stack[end] for stack in stacks if stack] for end in (0, -1)] + [stacks[0], stacks[-1]]
    is_counting = any(len(edge) > 2 and _counts_from_one(edge) for edge in edges)
    lines = [list(filter(None, cells)) for cells in rows]
    # Lines that are filled from the left, with no mark for an empty slot, may each be a stack.
    is_list = all(
        line == cells[: len(line)] and not {"0", *_EMPTY} & set(line)
        for line, cells in zip(lines, rows, strict=True)
    )
    is_ragged = len(set(map(len, lines))) > 1
    if is_counting:
        cause = "an edge of the grid counts 1, 2, 3, and may be its stack or tier numbers"
    elif is_list and (is_ragged or all(whole(line[0]) == len(line) - 1 for line in lines)):
        cause = "each line may be a stack, with other numbers beside its priorities"
    else:
        return
    raise InputError(
        f"{place}: this fits no benchmark format, and {cause}. Remove those, or set kind=grid if "
        "all are the containers of a bay that is drawn top tier first"
    )


def _counts_from_one(numbers: list[int]) -> bool:
    return list(range(1, len(numbers) + 1)) in (numbers, numbers[::-1])
