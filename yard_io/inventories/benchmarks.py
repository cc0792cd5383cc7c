"""The text formats in which the literature publishes its bays."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from yard_env.core.errors import InputError
from yard_io.inventories.labels import check_limit, check_total_stacks
from yard_io.tables.rows import Row, lines_of, require_whole, whole

LABELLED_STACK = re.compile(r"(?im)^[ \t]*stack *(\d+) *:([\d \t]*)$")
_SIZE_WORDS = {"width": "stacks", "height": "tiers"}
_BLOCK_HEADER = 6


@dataclass
class Draft:
    """A bay as a file gives it."""

    name: str
    stacks: list[list[int]]
    tiers: int | None = None
    ids: Sequence[Sequence[str]] = ()
    labels: Sequence[str] = ()


def read_labelled(text: str) -> Draft:
    """Read `Tiers: 4`, `Stacks: 4` and `Containers: 8`, and then lines such as `Stack 0: 2 7 5`."""
    size: dict[str, int] = {}
    stacks: dict[str, list[int]] = {}
    for number, line in enumerate(lines_of(text), 1):
        place = f"line {number}"
        word, colon, rest = (part.strip().lower() for part in line.partition(":"))
        word = _SIZE_WORDS.get(word, word)
        if (stack := LABELLED_STACK.match(line)) and stack[1] not in stacks:
            stacks[stack[1]] = _numbers((place, rest.split()))
            check_limit("stacks", len(stacks), place)
        elif colon and word in ("stacks", "tiers", "containers"):
            size[word] = require_whole(rest, f"number of {word}", place)
            check_limit(word, size[word], place)
        elif word and stacks:
            raise InputError(f"{place}: expected another stack, as in 'Stack 3: 5 1 4'")
    priorities = list(chain(*stacks.values()))
    _check_count("line 1", size.get("stacks", len(stacks)), len(stacks), "stacks")
    _check_count("line 1", size.get("containers", len(priorities)), len(priorities))
    # Where priorities count from 0, each container is still called by its number in the file.
    shifted = [[priority + (0 in priorities) for priority in stack] for stack in stacks.values()]
    ids = [list(map(str, stack)) for stack in stacks.values()]
    return Draft("1", shifted, size.get("tiers"), ids, list(stacks))


def looks_like_benchmark(rows: Sequence[Row]) -> bool:
    """Tell a benchmark by a file's first rows. A damaged benchmark must not pass for a grid."""
    header, *body = (cells for _, cells in _compact(rows))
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
    rows = _compact(rows)
    place, cells = next(rows)
    if len(cells) == _BLOCK_HEADER:
        return _read_block(place, _numbers((place, cells[1:])), rows)
    if len(cells) not in (2, 3):
        raise InputError(f"{place}: expected 'stacks containers' or 'stacks tiers containers'")
    stacks, *limit, containers = _numbers((place, cells))
    tiers = limit[0] if limit else None
    _check_header(place, stacks, tiers, containers)
    contents: list[list[int]] = []
    for row in rows:
        if len(contents) == stacks:
            raise InputError(f"{row[0]}: the header promises {stacks} stacks, but more follow")
        height, *priorities = _numbers(row)
        contents.append(_checked_stack(row[0], height, priorities))
    _check_count(place, stacks, len(contents), "stacks")
    _check_count(place, containers, sum(map(len, contents)))
    return [Draft("1", contents, tiers)]


def _read_block(header: str, size: Sequence[int], rows: Iterator[Row]) -> list[Draft]:
    bays, stacks, tiers, containers, _ = size
    _check_header(header, stacks, tiers, -(-containers // max(bays, 1)))
    check_total_stacks(bays, stacks)
    found: dict[tuple[int, int], list[int]] = {}
    for place, cells in rows:
        numbers = _numbers((place, cells))
        if len(numbers) < 3 or len(numbers) % 2 == 0:
            raise InputError(
                f"{place}: expected bay, stack, height and two numbers for each container"
            )
        bay, stack, height = numbers[:3]
        if not (1 <= bay <= bays and 1 <= stack <= stacks) or (bay, stack) in found:
            raise InputError(
                f"{place}: bay {bay}, stack {stack} is listed twice or lies outside the header's "
                f"{bays} bays of {stacks} stacks"
            )
        found[bay, stack] = _checked_stack(place, height, numbers[4::2])
    _check_count(header, containers, sum(map(len, found.values())))
    return [
        Draft(str(bay), [found.get((bay, stack), []) for stack in range(1, stacks + 1)], tiers)
        for bay in range(1, bays + 1)
    ]


def _numbers(row: Row) -> list[int]:
    place, cells = row
    return [require_whole(cell, f"entry {number}", place) for number, cell in enumerate(cells, 1)]


def _check_header(place: str, stacks: int, tiers: int | None, containers: int) -> None:
    for what, size in (("stacks", stacks), ("tiers", tiers or 0), ("containers", containers)):
        check_limit(what, size, place)
    if 0 in (stacks, tiers):
        raise InputError(f"{place}: a bay needs at least one stack and one tier")


def _checked_stack(place: str, height: int, priorities: list[int]) -> list[int]:
    check_limit("tiers", height, place)
    if height != len(priorities):
        raise InputError(
            f"{place}: the stack's height is {height}, but {len(priorities)} containers follow"
        )
    if 0 in priorities:
        raise InputError(f"{place}: a priority is 0, but priorities count from 1")
    return priorities


def _check_count(place: str, promised: int, found: int, what: str = "containers") -> None:
    if promised != found:
        question = "; is the file cut short?" if found < promised else ""
        raise InputError(
            f"{place}: the header promises {promised} {what}, but {found} follow{question}"
        )


def _compact(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows but for blank ones, without the empty cells that pad them."""
    for place, cells in rows:
        if filled := [index for index, cell in enumerate(cells) if cell]:
            yield place, cells[filled[0] : filled[-1] + 1]
