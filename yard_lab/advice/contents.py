"""A state's parts, to and from the JSON in which each is saved.

A discharge list's table is a part of its own, since it may be long and seldom changes.
"""

import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from math import isnan, nan
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np
from msgspec import Raw
from msgspec.structs import asdict, astuple

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_STATE_BYTES
from yard_env.core.vectors import POINTS
from yard_env.operations.model.areas import check_areas
from yard_env.operations.model.cargo import USUAL_SEGREGATION
from yard_env.operations.model.dispatch import BlockLoad, BlockRoom
from yard_env.operations.model.facts import CARGO, FACTS
from yard_env.operations.model.flow import NONE, Flow, Labels, Log, check_size
from yard_env.operations.model.groups import Group, GroupFinder, Numbering
from yard_env.operations.model.settings import Service
from yard_env.operations.simulator import history
from yard_env.operations.simulator.live import GroupProgress, LiveContainer, Standing
from yard_lab.advice import schema
from yard_lab.advice.database import Answered
from yard_lab.advice.live.block import Aside, LiveBlock
from yard_lab.advice.live.news import Booking, DischargeList, Manifest, News
from yard_lab.advice.state import AT, BLOCK, HEAD, LOAD, NEWS, BlockState, Changes, Head, Parts

_LAYOUT = (
    "bays",
    "stacks",
    "tiers",
    "two_lengths",
    "knows",
    "window_seconds",
    "relocate",
    "cranes",
    "crane_gap",
    "find_groups",
    "crane",
    "areas",
)
_facts_of = attrgetter(*schema.CONTAINER_FIELDS)

Read = Callable[[str], bytes | None]
DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError
"""What opening a damaged part may raise."""
_LONGEST_PLAIN_ANSWER = 4096
"""Bytes. A longer one is compressed."""
_ELSEWHERE = Raw(b"null")
_SAVED_AS: Mapping[str, Any] = {
    HEAD: Head,
    BLOCK: schema.SavedBlockState,
    LOAD: schema.SavedLoad,
    NEWS: schema.SavedNews,
    AT: int,
}
_ROOM_FIELDS = "size", "two_lengths", "crane", "areas", "cranes"
_LOAD_FIELDS = (
    *("length", "stock", "promised", "promised_until"),
    *("groups", "busy_until", "vessels", "trucks"),
)


def as_saved(block: LiveBlock) -> schema.SavedBlock:
    """Return all that the block knows, as plain data."""
    yard = block.yard
    numbering = block.numbering
    progress = block.yard.progress()
    containers = [(*_facts_of(standing.container), *standing[1:]) for standing in yard.stock()]
    groups = [(number, *group, *progress[number]) for number, group in numbering.groups.items()]
    return schema.SavedBlock(
        layout=_saved_layout(block.layout),
        now=block.now,
        first_lift=yard.zero if block.has_begun else None,
        closed=sorted(block.closed),
        containers=_as_columns(schema.ContainerColumns, containers),
        groups=_as_columns(schema.GroupColumns, groups),
        calls=numbering.calls,
        calls_so_far=numbering.calls_so_far,
        groups_so_far=numbering.groups_so_far,
        discharge_lists=saved_lists(block.news),
        bookings=dict(block.news.bookings),
        tallies=yard.tallies().tolist(),
        carried=yard.carried() if block.has_begun else None,
        stopped_cranes=sorted(block.stopped),
        finder=_saved_finder(block.finder),
        aside=_saved_aside(block.aside.values()) if block.aside else None,
        known=block.known,
    )


def block_from(saved: schema.SavedBlock) -> LiveBlock:
    """Build the block anew. Raises `ValueError` or `LookupError` if the parts do not fit."""
    block = LiveBlock(_layout_from(saved.layout))
    zero = saved.first_lift or 0.0
    block.now = saved.now
    block.has_begun = saved.first_lift is not None
    block.aside = _aside_from(saved.aside) if saved.aside else {}
    block.known = saved.known
    covered = (cell for outsider in block.aside.values() for cell in outsider.cells)
    cells = range(block.layout.bays * block.layout.stacks)
    if not all(cell in cells for cell in (*saved.closed, *saved.known.unshown, *covered)):
        raise ValueError("a closed stack lies outside the block")
    block.closed = frozenset(saved.closed)
    block.news = news_from(saved)
    block.stopped = frozenset(saved.stopped_cranes)
    groups = {
        number: Group(*row) for number, *row in _rows(saved.groups, ["number", *Group._fields])
    }
    rows = _rows(saved.groups, ["number", *GroupProgress._fields])
    progress = {number: GroupProgress(*row) for number, *row in rows}
    newest = {group.label: number for number, group in groups.items()}
    block.numbering = Numbering(
        zero, saved.calls_so_far, saved.groups_so_far, saved.calls, groups, newest
    )
    if saved.finder is not None:
        *scores, credits = astuple(saved.finder)
        block.finder = GroupFinder(*scores)
        block.finder.groups = {key: (0, credit, since) for key, credit, since in credits}
    stock = list(_stock_from(saved.containers))
    for container in (standing.container for standing in stock if block.has_begun):
        if isnan(container.arrival) or (
            container.group_number and container.group_number not in groups
        ):
            raise ValueError("a container's arrival or group is missing")
    tallies = np.array(saved.tallies).reshape(history.COUNTED_ROWS, POINTS)
    block.build(stock, zero, progress, tallies, saved.carried)
    return block


def _saved_aside(aside: Collection[Aside]) -> schema.SavedAside:
    rows = [
        (*_facts_of(outsider.container), *Standing(outsider.container, NONE)[1:])
        for outsider in aside
    ]
    places = [(outsider.stack, outsider.cells, outsider.place) for outsider in aside]
    return schema.SavedAside(_as_columns(schema.ContainerColumns, rows), places)


def _aside_from(saved: schema.SavedAside) -> dict[str, Aside]:
    containers = [standing.container for standing in _stock_from(saved.containers)]
    return {
        container.name: Aside(container, *place)
        for container, place in zip(containers, saved.places, strict=True)
    }


def _saved_finder(finder: GroupFinder) -> schema.SavedFinder:
    # Its groups are counted anew from the stock.
    credits = [(key, credit, since) for key, (_, credit, since) in finder.groups.items() if credit]
    scores = finder.pickups, finder.dwell_seconds, finder.trials, finder.followers, finder.chosen
    return schema.SavedFinder(*scores, sorted(credits))


def saved_lists(news: News) -> dict[str, schema.SavedList]:
    return {
        vessel: schema.SavedList(listed.text, heard, has_begun, listed.landed, is_overdue)
        for vessel, (listed, heard, has_begun, is_overdue) in news.lists.items()
    }


def news_from(saved: schema.SavedBlock | schema.SavedNews) -> News:
    lists = {
        vessel: DischargeList(
            Manifest.from_text(listed.containers, listed.landed),
            listed.heard,
            listed.has_begun,
            listed.is_overdue,
        )
        for vessel, listed in saved.discharge_lists.items()
    }
    return News(lists, {name: Booking(*times) for name, times in saved.bookings.items()})


def _as_columns(table: Any, rows: Sequence[Sequence[Any]]) -> Any:
    columns = zip(*rows, strict=True) if rows else repeat(())
    named = zip(table.__struct_fields__, columns, strict=False)
    # Most yards tell nothing of the cargo, and blank columns would only slow each save.
    return table(**{name: cells for name, cells in named if name not in CARGO or any(cells)})


def _rows(table: Any, names: Iterable[str]) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of these columns, with each null as its field's blank."""
    columns = []
    for name in names:
        blank = FACTS[name].type.blank if name in FACTS else nan
        columns.append([blank if cell is None else cell for cell in getattr(table, name)])
    return zip(*columns, strict=True)


def _stock_from(table: Any) -> Iterator[Standing]:
    names = [name for name in schema.CONTAINER_FIELDS if getattr(table, name) is not None]
    for facts, place in zip(_rows(table, names), _rows(table, schema.PLACE_FIELDS), strict=True):
        yield Standing(LiveContainer(**dict(zip(names, facts, strict=True))), *place)


def _saved_layout(layout: Flow) -> schema.SavedLayout:
    labels = layout.labels
    return schema.SavedLayout(
        **{name: getattr(layout, name) for name in _LAYOUT},
        tidy=bool(layout.service.tidy),
        unknown_stacks=list(layout.closed),
        segregation=None if layout.segregation == USUAL_SEGREGATION else layout.segregation,
        block=labels.block,
        bay_labels=dict(labels.bays),
        stack_labels=list(labels.stacks),
        position_forms=dict(labels.positions),
    )


def _layout_from(saved: schema.SavedLayout) -> Flow:
    forms = saved.position_forms
    for form in forms.values():
        form.text("1", 1)  # A damaged template fails here, and not in the middle of an answer.
    return Flow(
        Log.of([]),
        **{name: getattr(saved, name) for name in _LAYOUT},
        closed=saved.unknown_stacks,
        labels=Labels(saved.bay_labels, saved.stack_labels, forms, block=saved.block),
        service=Service(tidy=saved.tidy),
        needs_known_places=True,
        segregation=saved.segregation or USUAL_SEGREGATION,
    )


def as_json(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=lambda number: number.item())


def contents_of(changes: Changes, before: Parts) -> dict[str, bytes | None]:
    """Return the JSON of each part that has changed, or None for one that is gone."""
    contents: dict[str, bytes | None] = {}
    for name, value in changes.items():
        saved = _saved(value)
        if isinstance(value, BlockState | News):
            old = _tables(before.get(name))
            new = _tables(value)
            for vessel in old.keys() | new.keys():
                if old.get(vessel) is not (table := new.get(vessel)):
                    contents[f"{name} list {vessel}"] = None if table is None else bytes(table)
            for listed in saved.discharge_lists.values():
                listed.containers = _ELSEWHERE
        contents[name] = None if value is None else as_json(saved)
    return contents


def _tables(value: BlockState | News | None) -> dict[str, Raw]:
    news = value.block.news if isinstance(value, BlockState) else value or News()
    return {vessel: listed.containers.text for vessel, listed in news.lists.items()}


def _saved(value: Any) -> Any:
    if isinstance(value, BlockState):
        others = {name: getattr(value, name) for name in ("length", "policy", "memory")}
        return schema.SavedBlockState(**asdict(as_saved(value.block)), **others)
    if isinstance(value, BlockLoad):
        room = {name: getattr(value.room, name) for name in _ROOM_FIELDS}
        return schema.SavedLoad(**room, **{name: getattr(value, name) for name in _LOAD_FIELDS})
    if isinstance(value, News):
        return schema.SavedNews(saved_lists(value), dict(value.bookings))
    return value


def part_from(name: str, read: Read, blocks: int) -> Any:
    """Open a part of a state of so many blocks. If damaged, it raises `ValueError` or the like."""
    kind = name.partition(" ")[0]
    content = read(name)
    if content is None:
        if kind == AT:
            return None
        raise ValueError(f"it has no {name}")
    saved = msgspec.json.decode(content, type=_SAVED_AS[kind])
    if kind in (BLOCK, NEWS):
        for vessel, listed in saved.discharge_lists.items():
            listed.containers = Raw(read(f"{name} list {vessel}") or b"")
    if kind == BLOCK:
        return block_state(block_from(saved), saved, blocks > 1)
    if kind == LOAD:
        return _load_from(saved)
    if kind == NEWS:
        return news_from(saved)
    if kind == AT and not 0 <= saved < blocks:
        raise ValueError("a container stands in no known block")
    return saved


def block_state(block: LiveBlock, saved: Any, is_one_of_several: bool) -> BlockState:
    return BlockState(block, saved.length, saved.policy, saved.memory, is_one_of_several)


def _load_from(saved: schema.SavedLoad) -> BlockLoad:
    check_size(*saved.size)
    check_areas(saved.areas, *saved.size[:2])
    room = BlockRoom(**{name: getattr(saved, name) for name in _ROOM_FIELDS})
    return BlockLoad(room, **{name: getattr(saved, name) for name in _LOAD_FIELDS})


def answered(request_id: str | None, request: str, event: str, answer: object) -> Answered:
    text = as_json(answer)
    is_long = len(text) > _LONGEST_PLAIN_ANSWER
    return Answered(request_id, request, event, zlib.compress(text, 1) if is_long else text)


def answer_in(kept: Answered) -> dict[str, Any]:
    """Return the fields of a kept answer. Raises `InputError` if it is damaged."""
    try:
        text = kept.answer
        if not text.startswith(b"{"):
            text = zlib.decompressobj().decompress(text, MAX_STATE_BYTES)
        return msgspec.json.decode(text, type=dict[str, Any])
    except (*DAMAGE, zlib.error) as error:
        raise InputError(f"the state's last answers are damaged: {error}") from error
