"""Lifts, differences and the yard as it stands, as records and as lines for a driver."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from yard_env.core.errors import counted, some
from yard_env.operations.model.cargo import UNKNOWN_CLASS
from yard_env.operations.model.facts import KNOWN_IN_THE_YARD, TIMES
from yard_env.operations.model.lifts import ARRIVE, MAKE_ROOM, PICK_UP, Place
from yard_env.operations.model.observation import CLOSED, FREE
from yard_env.operations.simulator.live import LiveLift, Standing
from yard_env.operations.simulator.moves import NO_KNOWN_PLACE, RULE_TEXTS
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.places import SlotNames
from yard_lab.advice.reasons import Option, Reasons
from yard_lab.advice.state import BlockState, Head, State
from yard_lab.core.tables import Table, filled_columns

Record = dict[str, Any]

_TIMES = *(name for name in KNOWN_IN_THE_YARD if name in TIMES), "waiting_since"
_FIELDS = dict.fromkeys(["length", "vessel", "group", *_TIMES, *KNOWN_IN_THE_YARD])


def lift_record(
    lift: LiveLift,
    places: SlotNames,
    head: Head,
    reasons: Reasons | None,
) -> Record:
    """Describe a lift that was advised at the state's present time."""
    assert head.now is not None
    length = lift.container.length
    source = places.place(lift.source, length)
    goal = places.place(lift.goal, length)
    record = places.namer.lift_row(
        (head.policy, head.clock.text(head.now), lift.action, lift.container.name),
        (source, goal),
        map(head.clock.text, (lift.started, lift.finished)),
        lift.crane,
    )
    if places.layout.cranes > 1:
        record["giving_way"] = "; ".join(map(places.namer.giving_way, lift.giving_way)) or None
    record["block"] = places.layout.labels.block or None
    record["text"] = _sentence(lift, *(place and places.text(place) for place in (source, goal)))
    if places.layout.cranes > 1 and lift.crane:
        record["text"] = f"Crane {lift.crane}: {record['text']}"
    if reasons:
        record["options"] = [_option_record(option, places, length) for option in reasons.options]
    if reasons and reasons.ruled_out:
        slot, rule, neighbour = reasons.ruled_out
        record["ruled_out"] = _slot_record(slot, places, length) | {"rule": RULE_TEXTS[rule]}
        if neighbour:
            goods = (
                "of no known class"
                if neighbour.dangerous == UNKNOWN_CLASS
                else f"of class {neighbour.dangerous}"
            )
            rule_text = f"it would be too close to {neighbour.name}, {goods}"
            record["ruled_out"] |= {"rule": rule_text, "neighbour": neighbour.name}
    return record


def _sentence(lift: LiveLift, source: str | None, goal: str | None) -> str:
    name = lift.container.name
    source = source or lift.origin
    if lift.action == ARRIVE:
        return f"Put {name} at {goal}."
    if lift.action == PICK_UP:
        return f"Lift {name} from {source} onto the truck."
    if lift.refused == NO_KNOWN_PLACE:
        return f"Take {name} from {source} and set it aside at its bay, which it may not leave."
    if goal is None:
        return f"Take {name} from {source} and set it aside, since no stack may take it."
    if lift.action == MAKE_ROOM:
        return f"Move {name} from {source} to {goal}, to make room."
    return f"Move {name} from {source} to {goal}."


def _slot_record(slot: int, places: SlotNames, length: int | None) -> Record:
    place = places.place(slot, length)
    assert place is not None
    parts = zip(("bay", "stack", "tier"), places.namer.parts(place), strict=True)
    return {**dict(parts), "place": places.text(place)}


def _option_record(option: Option, places: SlotNames, length: int | None) -> Record:
    return {
        **_slot_record(option.slot, places, length),
        "risk_of_burying": option.risk,
        "mates": option.mates,
        "bays_away": option.bays_away,
        "why": option.why,
    }


def lines_of(lift: Mapping[str, Any]) -> list[str]:
    """Return a lift's sentence, with who must give way before it, and its reasons after it."""
    lines = [f"Make way: {lift['giving_way']}."] if lift.get("giving_way") else []
    lines.append(lift["text"])
    if lift.get("options"):
        chosen, *others = lift["options"]
        lines.append(f"  Why: {chosen['why']}.")
        lines += [f"  Or {other['place']}: {other['why']}." for other in others]
    if ruled_out := lift.get("ruled_out"):
        lines.append(f"  Not {ruled_out['place']}: {ruled_out['rule']}.")
    return lines


def whereabouts(part: BlockState, name: str) -> str:
    """Say where a container of a block is, as in `at bay 1, row 2, tier 1` or `set aside`."""
    block = part.block
    places = part.places
    if (outsider := block.aside.get(name)) is None:
        place = places.place(block.yard.slot_of(name), block.container(name).length)
        assert place is not None
        return f"at {places.text(place)}"
    if outsider.place:
        return f"at {places.stack_text(outsider.place)}"
    where = f"in closed stack {outsider.stack}" if outsider.stack else "set aside"
    return f"{where} in block {block.layout.labels.block}" if part.is_one_of_several else where


def places_of(stock: Sequence[Standing], places: SlotNames) -> dict[str, Place]:
    found = (
        (standing.container, places.place(standing.slot, standing.container.length))
        for standing in stock
    )
    return {container.name: place for container, place in found if place}


def differences(before: Mapping[str, str], after: Mapping[str, str]) -> list[Record]:
    """Compare two sets of `whereabouts`."""
    records = []
    for name in {**before, **after}:
        old = before.get(name)
        new = after.get(name)
        if old == new:
            continue
        change = "moved" if old and new else "gone" if old else "new"
        text = {
            "moved": f"{name} is {new}, not {old}.",
            "gone": f"{name} is no longer {old}, nor anywhere else in the block.",
            "new": f"{name} is {new}, and was not known to be in the block.",
        }[change]
        old, new = (where and where.removeprefix("at ") for where in (old, new))
        records.append({"container": name, "change": change, "was": old, "is": new, "text": text})
    return records


def stock_records(state: State, only: int | None = None) -> list[dict[str, Any]]:
    """Return a record for each container, bay by bay and each stack from the bottom up."""
    indices = range(len(state.head.blocks)) if only is None else [only]
    return [
        record
        for index in indices
        for record in _block_records(state.block(index), state.head.clock)
    ]


def _block_records(part: BlockState, clock: RequestClock) -> list[dict[str, Any]]:
    block = part.block
    places = part.places
    records = []
    where = places_of(block.yard.stock(), places)
    for name in (*sorted(where, key=where.__getitem__), *block.aside):
        container = part.as_told(block.container(name))
        place = where.get(name)
        if booking := block.news.bookings.get(name):
            container = replace(container, **booking._asdict())
        record: dict[str, Any] = {"container": name}
        record |= zip(("bay", "stack", "tier"), places.namer.parts(place), strict=True)
        if places.layout.labels.positions:
            record["position"] = places.namer.packed(place)
        aside = None if place else whereabouts(part, name)
        for fact in _FIELDS:
            value = getattr(container, fact)
            record[fact] = (clock.text(value) if fact in _TIMES else value) or None
        record["block"] = block.layout.labels.block or None
        records.append(record | {"aside": aside})
    return records


def summary(state: State, only: int | None = None) -> str:
    """Say what the terminal holds, or one of its blocks."""
    head = state.head
    indices = range(len(head.blocks)) if only is None else [only]
    blocks = [state.block(index).block for index in indices]
    stock = [container for block in blocks for container in block.containers.values()]
    news = [block.news for block in blocks] + ([state.news()] if len(blocks) > 1 else [])
    when = "" if head.now is None else f"At {head.clock.text(head.now)}, "
    counts = {
        "booked": sum(container.knows("appointment") for container in stock),
        "with a truck waiting": sum(len(block.waiting) for block in blocks),
        "more on discharge lists": sum(
            len(listed.containers) for told in news for listed in told.lists.values()
        ),
    }
    parts = "".join(f", {count:,} {words}" for words, count in counts.items() if count)
    name = "the terminal" if len(blocks) > 1 else "the block"
    name = f"block {head.blocks[only]}" if only is not None and state.is_terminal else name
    sentence = f"{when}{name} holds {counted(len(stock), 'container')}{parts}."
    aside = [
        (state.block(index), name) for index in indices for name in state.block(index).block.aside
    ]
    if aside:
        sentence += f" {some([f'{name} is {whereabouts(part, name)}' for part, name in aside])}."
    stopped = [
        f"crane {number}" + (f" of block {block.layout.labels.block}" if len(blocks) > 1 else "")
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


def heights_table(part: BlockState) -> Table:
    """Return the stacks' heights with a line for each bay, so that a long block stays narrow."""
    block = part.block
    places = part.places
    layout = places.layout
    namer = places.namer
    heights: dict[tuple[int, int], int] = {}
    for bay, row, tier in places_of(block.yard.stock(), places).values():
        heights[bay, row] = max(heights.get((bay, row), 0), tier)
    ground = block.yard.seen.ground
    shut = block.shut

    def cell(bay: int, row: int) -> str:
        cells = places.cells((bay, row, 0))
        if any(ground[index] == CLOSED for index in cells):
            return "?" if any(map(block.yard.limit_at, cells)) and layout.closed else "x"
        if (bay, row) not in heights and any(ground[index] != FREE for index in cells):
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
        [
            {name.replace("_", " "): _shown(cell) for name, cell in record.items()}
            for record in records
        ]
    )
    return Table("The containers", headers, rows, text_columns=len(headers))
