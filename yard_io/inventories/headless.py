"""Files with no table's header: the literature's text formats, and a bay drawn as a grid."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, dropwhile, islice
from pathlib import Path

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_STACKS, MAX_TIERS
from yard_env.relocation.bay import Bay
from yard_io.inventories.labels import check_limit, check_total_stacks, order_labels
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.stock import Stock
from yard_io.inventories.writer import INVENTORY_COLUMNS
from yard_io.notices import Notices
from yard_io.tables.content import Headless
from yard_io.tables.rows import Row, lines_of, require_whole, whole
from yard_io.tables.table import Table

_BLOCK_HEADER = 6
_BENCHMARK_HEADROOM = 2
_SAMPLE_ROWS = 50
_EMPTY = {"", ".", "-", "–", "_"}
_LABEL = re.compile(r"[^\W\d]+ ?\d*")
_WORD = re.compile(r"^[^\W\d_]|^[^#].*[^\W\d_]{2}")
_LABELLED_STACK = re.compile(r"(?im)^[ \t]*stack *(\d+) *:([\d \t]*)$")
_SIZE_WORDS = {"width": "stacks", "height": "tiers"}


@dataclass
class Draft:
    """A bay as a file gives it."""

    name: str
    stacks: list[list[int]]
    tiers: int | None = None
    ids: Sequence[Sequence[str]] = ()
    labels: Sequence[str] = ()


def _drafts_in(content: Headless, options: ReadOptions) -> list[Draft]:
    """Tell the file's form, and return its bays with their sizes settled."""
    notices = content.notices
    if options.window is not None:
        raise InputError("window= needs a table with a column of pickup times")
    if options.kind in (None, "benchmark") and _LABELLED_STACK.search(content.text):
        return _sized([_read_labelled(content.text)], _BENCHMARK_HEADROOM, options, notices)
    rows = _without_titles(content, options)
    head = list(islice(rows, _SAMPLE_ROWS))
    rows = chain(head, rows)
    if options.kind == "grid" or not (options.kind or _looks_like_benchmark(head)):
        return _sized(_read_grids(rows, head[0][0], content, options), 0, options, notices)
    try:
        drafts = _read_benchmark(_compact(rows))
    except InputError as error:
        if options.kind or len({len(cells) for _, cells in head if any(cells)}) > 1:
            raise
        raise InputError(f"{error} (if this is a drawn grid, set kind=grid)") from None
    # Zhu et al. keep a bay in a folder named tiers-stacks-containers.
    [first, *_] = drafts
    folder = Path(notices.source).absolute().parent.name
    limit = re.fullmatch(
        rf"([1-9]\d{{0,2}})-0*{len(first.stacks)}-0*{sum(map(len, first.stacks))}", folder
    )
    if limit and first.tiers is None and options.tiers is None and options.headroom is None:
        first.tiers = int(limit[1])
        notices.add(f"the height limit of {first.tiers} tiers comes from the folder's name")
    return _sized(drafts, _BENCHMARK_HEADROOM, options, notices)


def drawn_bays(content: Headless, options: ReadOptions) -> list[Bay]:
    drafts = _drafts_in(content, options)
    told = content.notices.source, tuple(content.notices.assumed)
    bays = []
    for draft in drafts:
        try:
            bays.append(
                Bay(draft.stacks, draft.tiers or 1, draft.ids, draft.labels, draft.name, *told)
            )
        except InputError as error:
            raise InputError(f"{_named(draft, drafts)}{error}") from None
    return bays


def drawn_stock(content: Headless, options: ReadOptions) -> Stock:
    """Return the bays as one block's stock, in which an empty stack is an empty slot."""
    drafts = _drafts_in(content, options)
    priorities = [priority for draft in drafts for priority in chain(*draft.stacks)]
    is_unique = len(set(priorities)) == len(priorities)
    numbers = count(1)
    rows: list[Row] = []
    for bay, draft in enumerate(drafts, 1):
        for row, stack in enumerate(draft.stacks, 1):
            names = draft.ids[row - 1] if draft.ids else map(str, stack)
            names = [name if is_unique else f"{name}-{next(numbers)}" for name in names]
            slots = list(zip(names, stack, strict=True)) or [("", "")]
            rows += [
                (f"bay {bay}", [name, bay, row, tier, due])
                for tier, (name, due) in enumerate(slots, 1)
            ]
    table = Table.of(("", list(INVENTORY_COLUMNS[:5])), iter(rows), content.notices)
    size = {
        "stacks": max(len(draft.stacks) for draft in drafts),
        "tiers": max(draft.tiers or 1 for draft in drafts),
    }
    return Stock(table, ReadOptions(as_it_stands=True, **size), is_drawn=True)


def _named(draft: Draft, drafts: Sequence[Draft]) -> str:
    return f"bay {draft.name}: " if len(drafts) > 1 else ""


def _sized(
    drafts: list[Draft], headroom: int, options: ReadOptions, notices: Notices
) -> list[Draft]:
    """Settle the bays' sizes. `headroom` is the format's own, where it states no height limit."""
    tallest = max((len(stack) for draft in drafts for stack in draft.stacks), default=0)
    tiers = options.tiers if options.headroom is None else max(tallest + options.headroom, 1)
    assumed = max(min(tallest + headroom, MAX_TIERS), 1)
    if tiers is None and any(draft.tiers is None for draft in drafts):
        basis = f"the tallest stack + {headroom}" if headroom else "the tallest stack"
        notices.add(
            f"no height limit is given, so we assume {assumed} tiers, {basis}. To change "
            "that, set tiers= or headroom="
        )
    check_total_stacks(len(drafts), options.stacks or 0)
    for draft in drafts:
        if (extra := (options.stacks or len(draft.stacks)) - len(draft.stacks)) < 0:
            raise InputError(
                f"{_named(draft, drafts)}there are {len(draft.stacks)} stacks, more than "
                f"stacks={options.stacks}"
            )
        draft.stacks += [[]] * extra
        draft.ids = draft.ids and [*draft.ids, *[[]] * extra]
        draft.labels = draft.labels and order_labels(draft.labels, len(draft.stacks), "")
        draft.tiers = tiers or draft.tiers or assumed
    return drafts


def _read_labelled(text: str) -> Draft:
    """Read `Tiers: 4`, `Stacks: 4` and `Containers: 8`, and then lines such as `Stack 0: 2 7 5`."""
    size: dict[str, int] = {}
    stacks: dict[str, list[int]] = {}
    for number, line in enumerate(lines_of(text), 1):
        place = f"line {number}"
        word, colon, rest = (part.strip().lower() for part in line.partition(":"))
        word = _SIZE_WORDS.get(word, word)
        if (stack := _LABELLED_STACK.match(line)) and stack[1] not in stacks:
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


def _looks_like_benchmark(rows: Sequence[Row]) -> bool:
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


def _read_benchmark(rows: Iterator[Row]) -> list[Draft]:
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


def _read_grids(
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
            "a blank column at the grid's edge is read as an empty stack. If it is not one, set stacks="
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
    counting = [list(range(1, len(edge) + 1)) for edge in edges]
    lines = [list(filter(None, cells)) for cells in rows]
    # Lines that are filled from the left, with no mark for an empty slot, may each be a stack.
    is_list = all(
        line == cells[: len(line)] and not {"0", *_EMPTY} & set(line)
        for line, cells in zip(lines, rows, strict=True)
    )
    if any(
        len(edge) > 2 and run in (edge, edge[::-1])
        for edge, run in zip(edges, counting, strict=True)
    ):
        cause = "an edge of the grid counts 1, 2, 3, and may be its stack or tier numbers"
    elif is_list and (
        len(set(map(len, lines))) > 1 or all(whole(line[0]) == len(line) - 1 for line in lines)
    ):
        cause = "each line may be a stack, with other numbers beside its priorities"
    else:
        return
    raise InputError(
        f"{place}: this fits no benchmark format, and {cause}. Remove those, or set kind=grid if "
        "all are the containers of a bay that is drawn top tier first"
    )


def _compact(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows but for blank ones, without the empty cells that pad them."""
    for place, cells in rows:
        if filled := [index for index, cell in enumerate(cells) if cell]:
            yield place, cells[filled[0] : filled[-1] + 1]


def _without_titles(content: Headless, options: ReadOptions) -> Iterator[Row]:
    """Yield the rows from the first row that is mostly numbers."""
    titles: dict[str, list[str]] = {}
    rows = content.rows()
    for place, cells in rows:
        filled = list(filter(None, cells))
        words = sum(_WORD.search(cell) is not None for cell in filled)
        starts_with_text = all(whole(cell) is None for cell in filled[:2])
        if words and (2 * words >= len(filled) or starts_with_text):
            titles[place] = filled
        elif filled:
            break
        if len(titles) > _SAMPLE_ROWS:
            break
    else:
        if not titles:
            raise InputError("the file is empty")
        cells = []
    if options.kind == "table" or not cells or len(titles) > _SAMPLE_ROWS:
        found = ", ".join(next(iter(titles.values()), ["none"]))[:300]
        raise InputError(
            f"is not a benchmark or a grid, and has no known table header; the columns found are: "
            f"{found}. Map them with columns=container:NAME,stack:NAME,tier:NAME,priority:NAME"
        )
    if titles:
        last, words_above = list(titles.items())[-1]
        # Two words above two numbers are more likely a benchmark's title than a table's header.
        if len(words_above) == len(cells) and not (
            options.kind or (content.is_spaced and len(cells) == 2)
        ):
            raise InputError(
                f"{last}: the columns found are not known: {', '.join(words_above)[:300]}. "
                "Map them with columns=stack:NAME,tier:NAME,priority:NAME, or set kind=grid"
            )
        content.notices.add(f"these lines are skipped as a title: {', '.join(titles)}")
    return chain([(place, cells)], rows)
