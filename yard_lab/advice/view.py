"""A live block as it stands, for programs and for people."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from yard_env.files.tables.faults import counted, some
from yard_env.operations.facts import KNOWN_IN_THE_YARD, TIMES
from yard_env.operations.observation import CLOSED, FREE
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.state import BlockState, State
from yard_lab.advice.wording import places_of, whereabouts
from yard_lab.terminal.tables import Table, filled_columns

_TIMES = *(name for name in KNOWN_IN_THE_YARD if name in TIMES), "waiting_since"
_FIELDS = dict.fromkeys(["length", "vessel", "group", *_TIMES, *KNOWN_IN_THE_YARD])


def stock_records(state: State, only: int | None = None) -> list[dict[str, Any]]:
    """Return a record for each container, bay by bay and each stack from the bottom up."""
    indices = range(len(state.head.blocks)) if only is None else [only]
    return [one for at in indices for one in _block_records(state.block(at), state.head.clock)]


def _block_records(own: BlockState, clock: RequestClock) -> list[dict[str, Any]]:
    block, places, records = own.block, own.places, []
    where = places_of(block.ground.stock(), places)
    for name in (*sorted(where, key=where.__getitem__), *block.aside):
        container, place = own.as_told(block.container(name)), where.get(name)
        if booking := block.news.bookings.get(name):
            container = replace(container, **booking._asdict())
        record: dict[str, Any] = {"container": name}
        record |= zip(("bay", "stack", "tier"), places.namer.parts(place), strict=True)
        if places.layout.labels.positions:
            record["position"] = places.namer.packed(place)
        aside = None if place else whereabouts(own, name)
        for name in _FIELDS:
            value = getattr(container, name)
            record[name] = (clock.text(value) if name in _TIMES else value) or None
        record["block"] = block.layout.labels.block or None
        records.append(record | {"aside": aside})
    return records


def summary(state: State, only: int | None = None) -> str:
    """Say what the terminal holds, or one of its blocks."""
    head = state.head
    indices = range(len(head.blocks)) if only is None else [only]
    blocks = [state.block(at).block for at in indices]
    stock = [one for block in blocks for one in block.containers.values()]
    news = [block.news for block in blocks] + ([state.news()] if len(blocks) > 1 else [])
    when = "" if head.now is None else f"At {head.clock.text(head.now)}, "
    counts = {
        "booked": sum(one.knows("appointment") for one in stock),
        "with a truck waiting": sum(len(block.waiting) for block in blocks),
        "more on discharge lists": sum(
            len(one.containers) for own in news for one in own.lists.values()
        ),
    }
    parts = "".join(f", {count:,} {words}" for words, count in counts.items() if count)
    name = "the terminal" if len(blocks) > 1 else "the block"
    name = f"block {head.blocks[only]}" if only is not None and state.is_terminal else name
    sentence = f"{when}{name} holds {counted(len(stock), 'container')}{parts}."
    aside = [(state.block(at), name) for at in indices for name in state.block(at).block.aside]
    if aside:
        sentence += f" {some([f'{name} is {whereabouts(own, name)}' for own, name in aside])}."
    stopped = [
        f"crane {number}" + f" of block {block.layout.labels.block}" * (len(blocks) > 1)
        for block in blocks
        for number in sorted(block.stopped)
    ]
    sentence += f" Out of service: {', '.join(stopped)}." if stopped else ""
    return sentence[0].upper() + sentence[1:]


def overview(state: State, only: int | None = None) -> Table:
    """Return a row for each block of a terminal, or else one block's heights."""
    if only is not None or not state.is_terminal:
        return heights_table(state.block(only or 0))._replace(finding=summary(state, only))
    rows = []
    for name, load in zip(state.head.blocks, state.loads(), strict=True):
        counts = sum(load.stock.values()), len(load.promised), load.trucks
        size = "x".join(map(str, load.room.size))
        rows.append([name, size, f"{load.fill:.0%}", *(f"{count:,}" for count in counts)])
    headers = ["block", "size", "full", "containers", "to come", "trucks waiting"]
    note = "Sizes are bays x stacks x tiers. To see one block's stacks, give block=."
    return Table("The blocks", headers, rows, note, 2, summary(state))


def heights_table(own: BlockState) -> Table:
    """Return the stacks' heights with a line for each bay, so that a long block stays narrow."""
    block, places = own.block, own.places
    layout, namer = places.layout, places.namer
    heights: dict[tuple[int, int], int] = {}
    for bay, row, tier in places_of(block.ground.stock(), places).values():
        heights[bay, row] = max(heights.get((bay, row), 0), tier)
    ground = block.ground.seen.ground
    shut = block.closed.union(*(outsider.cells for outsider in block.aside.values()))

    def cell(bay: int, row: int) -> str:
        cells = places.cells((bay, row, 0))
        if any(ground[at] == CLOSED for at in cells):
            return "?" if any(map(block.ground.limit_at, cells)) and layout.closed else "x"
        if (bay, row) not in heights and any(ground[at] != FREE for at in cells):
            return ""
        text = str(heights.get((bay, row), "."))
        return text if shut.isdisjoint(cells) else f"{text}x"

    rows = range(1, layout.stacks + 1)
    lines = [
        [str(name), *(cell(bay, row) for row in rows)] for bay, name in enumerate(namer.bays, 1)
    ]
    note = "Each cell is a stack's height. A dot is bare ground, and x marks a closed stack."
    if layout.closed:
        note += " The inventory's rows for a ? were faulty."
    if block.known.unshown:
        note += " Bays and rows that no inventory has shown are closed."
    if layout.two_lengths:
        note += " A blank is ground that the other length has taken."
    return Table("The stacks, by bay and row", ["bay", *map(str, namer.stacks)], lines, note)


def _shown(cell: object) -> str:
    return "yes" if cell is True else str(cell or "")


def stock_table(records: Sequence[Mapping[str, Any]]) -> Table:
    headers, rows = filled_columns(
        [{name.replace("_", " "): _shown(cell) for name, cell in one.items()} for one in records]
    )
    return Table("The containers", headers, rows, text_columns=len(headers))
