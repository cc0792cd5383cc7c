"""A state's parts, to and from the JSON in which each is saved.

A discharge list's table is a part of its own, since it may be long and seldom changes.
"""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import msgspec
from msgspec import Raw, structs

from yard_env.errors import InputError
from yard_env.limits import MAX_STATE_BYTES
from yard_env.operations.areas import Area, check_areas
from yard_env.operations.dispatch import BlockLoad, BlockRoom
from yard_env.operations.flow import check_size
from yard_env.operations.settings import Crane
from yard_lab.advice import schema
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.database import Answered
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.news import News
from yard_lab.advice.live.saved import as_saved, block_from, news_from, saved_lists
from yard_lab.advice.state import AT, BLOCK, HEAD, LOAD, NEWS, BlockState, Changes, Head, Parts

Read = Callable[[str], bytes | None]
DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError
"""What opening a damaged part may raise."""
_LONGEST_PLAIN_ANSWER = 4096
"""Bytes. A longer one is compressed."""
_ELSEWHERE = Raw(b"null")
_LOAD_FIELDS = schema.SavedLoad.__struct_fields__[4:-1]


def as_json(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=lambda number: number.item())


def contents_of(changes: Changes, before: Parts) -> dict[str, bytes | None]:
    """Return the JSON of each part that has changed, or None for one that is gone."""
    contents: dict[str, bytes | None] = {}
    for name, value in changes.items():
        saved = _saved(value)
        if isinstance(value, BlockState | News):
            old, new = _tables(before.get(name)), _tables(value)
            for vessel in old.keys() | new.keys():
                if old.get(vessel) is not (table := new.get(vessel)):
                    contents[f"{name} list {vessel}"] = None if table is None else bytes(table)
            for listed in saved.discharge_lists.values():
                listed.containers = _ELSEWHERE
        contents[name] = None if value is None else as_json(saved)
    return contents


def _tables(value: BlockState | News | None) -> dict[str, Raw]:
    news = value.block.news if isinstance(value, BlockState) else value or News()
    return {vessel: one.containers.text for vessel, one in news.lists.items()}


def _saved(value: Any) -> Any:
    if isinstance(value, Head):
        head: dict[str, Any] = vars(value) | {"clock": schema.SavedClock(**vars(value.clock))}
        return schema.SavedHead(**head)
    if isinstance(value, BlockState):
        own = {name: getattr(value, name) for name in ("length", "policy", "memory")}
        return schema.SavedBlockState(**structs.asdict(as_saved(value.block)), **own)
    if isinstance(value, BlockLoad):
        room = value.room
        areas = [schema.SavedArea(*area) for area in room.areas]
        own = {name: getattr(value, name) for name in _LOAD_FIELDS}
        return schema.SavedLoad(
            room.size, room.two_lengths, vars(room.crane), areas, cranes=room.cranes, **own
        )
    if isinstance(value, News):
        return schema.SavedNews(saved_lists(value), dict(value.bookings))
    return value


def part_from(name: str, read: Read, blocks: int) -> Any:
    """Open a part of a state of so many blocks. If damaged, it raises `ValueError` or the like."""
    kind, content = name.partition(" ")[0], read(name)
    if content is None:
        if kind == AT:
            return None
        raise ValueError(f"it has no {name}")
    types: Mapping[str, Any] = {
        HEAD: schema.SavedHead,
        BLOCK: schema.SavedBlockState,
        LOAD: schema.SavedLoad,
        NEWS: schema.SavedNews,
        AT: int,
    }
    saved = msgspec.json.decode(content, type=types[kind])
    if kind in (BLOCK, NEWS):
        for vessel, listed in saved.discharge_lists.items():
            listed.containers = Raw(read(f"{name} list {vessel}") or b"")
    if kind == HEAD:
        return replace(Head(**structs.asdict(saved)), clock=clock_from(saved.clock))
    if kind == BLOCK:
        return block_state(block_from(saved), saved, blocks > 1)
    if kind == AT and not 0 <= saved < blocks:
        raise ValueError("a container stands in no known block")
    return {LOAD: _load_from, NEWS: news_from, AT: int}[kind](saved)  # type: ignore[operator]


def clock_from(saved: schema.SavedClock) -> RequestClock:
    return RequestClock(**structs.asdict(saved))


def block_state(block: LiveBlock, saved: Any, is_one_of_several: bool) -> BlockState:
    return BlockState(block, saved.length, saved.policy, saved.memory, is_one_of_several)


def _load_from(saved: schema.SavedLoad) -> BlockLoad:
    areas = tuple(Area(**structs.asdict(area)) for area in saved.areas)
    check_size(*saved.size)
    check_areas(areas, *saved.size[:2])
    room = BlockRoom(saved.size, saved.two_lengths, Crane(**saved.crane), areas, saved.cranes)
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
