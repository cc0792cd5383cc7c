"""Files with no table's header: the literature's text formats, and a bay drawn as a grid."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice
from pathlib import Path

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_STACKS, MAX_TIERS
from yard_io.inventories.draft import Draft, check_limit, check_total_stacks, settle_sizes
from yard_io.inventories.options import ReadOptions
from yard_io.tables.content import Headless
from yard_io.tables.rows import Row, lines_of, require_whole, whole

_BLOCK_HEADER = 6

_EMPTY = {"", ".", "-", "–", "_"}
_LABEL = re.compile(r"[^\W\d]+ ?\d*")

_BENCHMARK_HEADROOM = 2
_WORD = re.compile(r"^[^\W\d_]|^[^#].*[^\W\d_]{2}")
_SAMPLE_ROWS = 50


def looks_like_benchmark(rows: Sequence[Row]) -> bool:
    """Tell a benchmark by a file's first rows. A damaged benchmark must not pass for a grid."""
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
    # Zhu et al. keep a bay in a folder named tiers-stacks-containers.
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
    return [
        require_whole(cell, f"entry {number}", row.place)
        for number, cell in enumerate(row.cells, 1)
    ]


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


def read_grid(
    rows: Iterable[Row], spaced: bool, options: ReadOptions, notices: list[str]
) -> list[Draft]:
    # `spaced` rows were split at white space, which cannot show a blank cell.
    drafts = _read_blocks(rows, spaced, options.kind == "grid", notices)
    for stacks in (draft.stacks for draft in drafts):
        # A blank edge may be a stray separator or a sheet's margin, and no stack at all.
        for edge in (-1, 0):
            while options.stacks is not None and len(stacks) > options.stacks and not stacks[edge]:
                del stacks[edge]
    if (
        options.stacks is None
        and not spaced
        and not all(draft.stacks[0] and draft.stacks[-1] for draft in drafts)
    ):
        notices.append(
            "a blank column at the grid's edge is read as an empty stack. If it is not one, set "
            "stacks="
        )
    return drafts


def _read_blocks(
    rows: Iterable[Row], spaced: bool, forced: bool, notices: list[str]
) -> list[Draft]:
    # Blank lines part several bays, unless the grid holds together across them.
    blocks: list[list[Row]] = [[]]
    for row in rows:
        if any(row.cells):
            blocks[-1].append(row)
            check_limit("stacks", len(_trimmed(row.cells)), row.place)
            if len(blocks[-1]) > MAX_TIERS + 2:
                check_limit(
                    "tiers", sum(any(map(whole, row.cells)) for row in blocks[-1]), row.place
                )
        elif blocks[-1]:
            blocks.append([])
    blocks = [block for block in blocks if block]
    joined = [row for block in blocks for row in block]
    try:
        draft = _read_one(joined, "1", spaced, forced)
    except InputError:
        if len(blocks) == 1 or all(len(block) == 1 for block in blocks):
            raise
        return [
            _read_one(block, str(number), spaced, forced) for number, block in enumerate(blocks, 1)
        ]
    if len(blocks) > 1:
        notices.append("the grid is read as one bay across its blank lines")
    return [draft]


def aligned_rows(text: str, first: str) -> list[Row] | None:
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


def read_headless(
    content: Headless, path: Path, options: ReadOptions, notices: list[str]
) -> list[Draft]:
    if options.window is not None:
        raise InputError("window= needs a table with a column of pickup times")
    rows = _without_titles(content, options, notices)
    head = list(islice(rows, _SAMPLE_ROWS))
    rows = chain(head, rows)
    if options.kind == "grid" or not (options.kind or looks_like_benchmark(list(_compact(head)))):
        if content.spaced and (aligned := aligned_rows(content.spaced, head[0].place)):
            rows = iter(aligned)
            notices.append(
                "the file is read as a grid, by how its numbers line up. To be safe, write an "
                "empty stack as 0"
            )
        drafts = read_grid(rows, bool(content.spaced), options, notices)
        return settle_sizes(drafts, 0, options, notices)
    try:
        drafts = read_benchmark(_compact(rows))
    except InputError as error:
        if options.kind or len({len(row.cells) for row in head if any(row.cells)}) > 1:
            raise
        raise InputError(f"{error} (if this is a drawn grid, set kind=grid)") from None
    if drafts[0].tiers is None and options.tiers is None and options.headroom is None:
        drafts[0].tiers = tiers_from_folder(path, drafts[0])
        if drafts[0].tiers is not None:
            notices.append(
                f"the height limit of {drafts[0].tiers} tiers comes from the folder's name"
            )
    return settle_sizes(drafts, _BENCHMARK_HEADROOM, options, notices)


def _compact(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows but for blank ones, without the empty cells that pad them."""
    for place, cells in rows:
        filled = [index for index, cell in enumerate(cells) if cell]
        if filled:
            yield Row(place, cells[filled[0] : filled[-1] + 1])


def _without_titles(content: Headless, options: ReadOptions, notices: list[str]) -> Iterator[Row]:
    """Yield the rows from the first row that is mostly numbers."""
    titles: list[Row] = []

    def is_title(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        words = sum(_WORD.search(cell) is not None for cell in filled)
        starts_with_text = all(whole(cell) is None for cell in filled[:2])
        title = words > 0 and (2 * words >= len(filled) or starts_with_text)
        if title and len(titles) <= _SAMPLE_ROWS:
            titles.append(row)
        return (title or not filled) and len(titles) <= _SAMPLE_ROWS

    rows = dropwhile(is_title, content.rows())
    first = next(rows, None)
    if options.kind == "table" or (titles and (first is None or len(titles) > _SAMPLE_ROWS)):
        found = ", ".join(filter(None, titles[0].cells))[:300] if titles else "none"
        raise InputError(
            f"is not a benchmark or a grid, and has no known table header; the columns found are: "
            f"{found}. Map them with columns=container:NAME,stack:NAME,tier:NAME,priority:NAME"
        )
    if first is None:
        raise InputError("the file is empty")
    # Two words above two numbers are more likely a benchmark's title than a table's header.
    may_be_header = not (options.kind or (content.spaced and len(first.cells) == 2))
    if titles and may_be_header and sum(map(bool, titles[-1].cells)) == len(first.cells):
        raise InputError(
            f"{titles[-1].place}: the columns found are not known: "
            f"{', '.join(titles[-1].cells)[:300]}. "
            "Map them with columns=stack:NAME,tier:NAME,priority:NAME, or set kind=grid"
        )
    if titles:
        notices.append(
            f"these lines are skipped as a title: {', '.join(row.place for row in titles)}"
        )
    return chain([first], rows)
