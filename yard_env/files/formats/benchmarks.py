"""The literature's text formats, told apart by their first line."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from yard_env.errors import InputError
from yard_env.files.formats.draft import Draft, check_limit, check_total_stacks
from yard_env.files.tables.numbers import require_whole, whole
from yard_env.files.tables.rows import Row

_BLOCK_HEADER = 6


def looks_like_benchmark(rows: Sequence[Row]) -> bool:
    """From a file's first rows. A damaged benchmark must not pass for a grid."""
    header, *body = (row.cells for row in rows)
    if len(header) == _BLOCK_HEADER and whole(header[0]) is None:
        return all(whole(cell) is not None for cell in header[1:])
    if len(header) == _BLOCK_HEADER and body:
        return all(len(cells) > 2 and whole(cells[2]) == (len(cells) - 3) / 2 for cells in body)
    if len(header) not in (2, 3) or any(whole(cell) is None for cell in header):
        return False
    counted = sum(whole(cells[0]) == len(cells) - 1 for cells in body)
    ragged = any(len(cells) != len(header) for cells in body)
    if any("" in cells for cells in body):
        return 2 * counted > len(body) > 1
    return counted == len(body) or 2 * counted > len(body) > 2 or (ragged and counted > 0)


def read_benchmark(rows: Iterator[Row]) -> list[Draft]:
    header = next(rows)
    if len(header.cells) == _BLOCK_HEADER:
        return _read_block(header, rows)
    if len(header.cells) not in (2, 3):
        raise InputError(
            f"{header.place}: expected 'stacks containers' or 'stacks tiers containers'"
        )
    stacks, *limit, containers = _numbers(header)
    tiers = limit[0] if limit else None
    _check_header(header, stacks, tiers, containers)
    contents: list[list[int]] = []
    for row in rows:
        if len(contents) == stacks:
            raise InputError(f"{row.place}: the header promises {stacks} stacks, but more follow")
        height, *priorities = _numbers(row)
        _check_stack(row, height, priorities)
        contents.append(priorities)
    if len(contents) < stacks:
        raise InputError(
            f"{header.place}: the header promises {stacks} stacks, but {len(contents)} "
            "follow; is the file cut short?"
        )
    _check_count(header, containers, sum(map(len, contents)))
    return [Draft("1", contents, tiers)]


def tiers_from_folder(path: Path, draft: Draft) -> int | None:
    """Zhu et al. keep a bay in a folder named tiers-stacks-containers."""
    match = re.fullmatch(
        r"([1-9][0-9]{0,2})-([0-9]{1,4})-([0-9]{1,5})", path.absolute().parent.name
    )
    size = len(draft.stacks), sum(map(len, draft.stacks))
    return int(match[1]) if match and (int(match[2]), int(match[3])) == size else None


def _read_block(header: Row, rows: Iterator[Row]) -> list[Draft]:
    bays, stacks, tiers, containers, _ = _numbers(Row(header.place, header.cells[1:]))
    _check_header(header, stacks, tiers, -(-containers // max(bays, 1)))
    check_total_stacks(bays, stacks)
    found: dict[tuple[int, int], list[int]] = {}
    for row in rows:
        numbers = _numbers(row)
        if len(numbers) < 3 or len(numbers) % 2 == 0:
            raise InputError(
                f"{row.place}: expected bay, stack, height and two numbers for each container"
            )
        bay, stack, height = numbers[:3]
        if not (1 <= bay <= bays and 1 <= stack <= stacks) or (bay, stack) in found:
            raise InputError(
                f"{row.place}: bay {bay}, stack {stack} is listed twice or lies outside the "
                f"header's {bays} bays of {stacks} stacks"
            )
        found[bay, stack] = numbers[4::2]
        _check_stack(row, height, found[bay, stack])
    _check_count(header, containers, len(list(chain.from_iterable(found.values()))))
    return [
        Draft(str(bay), [found.get((bay, stack), []) for stack in range(1, stacks + 1)], tiers)
        for bay in range(1, bays + 1)
    ]


def _numbers(row: Row) -> list[int]:
    return [require_whole(cell, f"entry {n}", row.place) for n, cell in enumerate(row.cells, 1)]


def _check_header(header: Row, stacks: int, tiers: int | None, containers: int) -> None:
    for what, count in (("stacks", stacks), ("tiers", tiers or 0), ("containers", containers)):
        check_limit(what, count, header.place)
    if 0 in (stacks, tiers):
        raise InputError(f"{header.place}: a bay needs at least one stack and one tier")


def _check_stack(row: Row, height: int, priorities: list[int]) -> None:
    check_limit("tiers", height, row.place)
    if height != len(priorities):
        raise InputError(
            f"{row.place}: the stack's height is {height}, but {len(priorities)} containers follow"
        )
    if 0 in priorities:
        raise InputError(f"{row.place}: a priority is 0, but priorities count from 1")


def _check_count(header: Row, promised: int, found: int) -> None:
    if promised != found:
        raise InputError(
            f"{header.place}: the header promises {promised} containers, but {found} follow"
        )
