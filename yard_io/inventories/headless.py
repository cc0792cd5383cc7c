"""A file with no table's header, which is a benchmark or a grid, as bays or as a stock."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, count, islice
from pathlib import Path

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_TIERS
from yard_env.relocation.bay import Bay
from yard_io.inventories.benchmarks import (
    LABELLED_STACK,
    Draft,
    looks_like_benchmark,
    read_benchmark,
    read_labelled,
)
from yard_io.inventories.grids import read_grids
from yard_io.inventories.labels import check_total_stacks, order_labels
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.stock import Stock
from yard_io.inventories.writer import INVENTORY_COLUMNS
from yard_io.notices import Notices
from yard_io.tables.content import Headless
from yard_io.tables.rows import Row, whole
from yard_io.tables.table import Table

_BENCHMARK_HEADROOM = 2
_SAMPLE_ROWS = 50
_WORD = re.compile(r"^[^\W\d_]|^[^#].*[^\W\d_]{2}")


def _drafts_in(content: Headless, options: ReadOptions) -> list[Draft]:
    """Tell the file's form, and return its bays with their sizes settled."""
    notices = content.notices
    if options.window is not None:
        raise InputError("window= needs a table with a column of pickup times")
    if options.kind in (None, "benchmark") and LABELLED_STACK.search(content.text):
        return _sized([read_labelled(content.text)], _BENCHMARK_HEADROOM, options, notices)
    rows = _without_titles(content, options)
    head = list(islice(rows, _SAMPLE_ROWS))
    rows = chain(head, rows)
    if options.kind == "grid" or not (options.kind or looks_like_benchmark(head)):
        return _sized(read_grids(rows, head[0][0], content, options), 0, options, notices)
    try:
        drafts = read_benchmark(rows)
    except InputError as error:
        if options.kind or len({len(cells) for _, cells in head if any(cells)}) > 1:
            raise
        raise InputError(f"{error} (if this is a drawn grid, set kind=grid)") from None
    # Zhu et al. keep a bay in a folder named tiers-stacks-containers.
    [first, *_] = drafts
    folder = Path(notices.source).absolute().parent.name
    containers = sum(map(len, first.stacks))
    limit = re.fullmatch(rf"([1-9]\d{{0,2}})-0*{len(first.stacks)}-0*{containers}", folder)
    if limit and first.tiers is None and not options.gives_height:
        first.tiers = int(limit[1])
        notices.add(f"the height limit of {first.tiers} tiers comes from the folder's name")
    return _sized(drafts, _BENCHMARK_HEADROOM, options, notices)


def drawn_bays(content: Headless, options: ReadOptions) -> list[Bay]:
    drafts = _drafts_in(content, options)
    told = content.notices.source, tuple(content.notices.assumed)
    bays = []
    for draft in drafts:
        try:
            bay = Bay(draft.stacks, draft.tiers or 1, draft.ids, draft.labels, draft.name, *told)
        except InputError as error:
            raise InputError(f"{_named(draft, drafts)}{error}") from None
        bays.append(bay)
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
            slots: list[tuple[str, object]] = list(zip(names, stack, strict=True))
            for tier, (name, due) in enumerate(slots or [("", "")], 1):
                rows.append((f"bay {bay}", [name, bay, row, tier, due]))
    table = Table.of(("", list(INVENTORY_COLUMNS[:5])), iter(rows), content.notices)
    stacks = max(len(draft.stacks) for draft in drafts)
    tiers = max(draft.tiers or 1 for draft in drafts)
    return Stock(table, ReadOptions(as_it_stands=True, stacks=stacks, tiers=tiers), is_drawn=True)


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
        is_title = options.kind or (content.is_spaced and len(cells) == 2)
        if len(words_above) == len(cells) and not is_title:
            raise InputError(
                f"{last}: the columns found are not known: {', '.join(words_above)[:300]}. "
                "Map them with columns=stack:NAME,tier:NAME,priority:NAME, or set kind=grid"
            )
        content.notices.add(f"these lines are skipped as a title: {', '.join(titles)}")
    return chain([(place, cells)], rows)
