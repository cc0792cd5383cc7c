"""What all the events of one request share, and whether that request has come before."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from baselines.operations.policy import Policy
from yard_env.core.errors import InputError, quoted
from yard_env.core.geometry import MAX_LOG_BYTES
from yard_env.operations.model.dispatch import BlockLoad, BlockRoom
from yard_env.operations.model.facts import container_key
from yard_env.operations.model.lifts import Place
from yard_io.columns.vocabulary import ASIDE
from yard_io.tables.source import too_large
from yard_lab.advice.contents import answer_in
from yard_lab.advice.handler import BlockHandler, Request
from yard_lab.advice.record import Reply
from yard_lab.advice.request import label
from yard_lab.advice.state import BlockState, State
from yard_lab.advice.store import Store

_HAPPENING_ONCE = "arrive", "pickup", "gone"


class Player(NamedTuple):
    policy: Policy
    blank_memory: Any
    """With which it begins in a block."""

    def recall(self, part: BlockState, name: str) -> None:
        """Go on in a block from its memory, if that was left by the policy of this name."""
        try:
            self.policy.recall(part.memory if part.policy == name else self.blank_memory)
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(f"the state's memory of {name} is damaged: {error!r}") from error


class Desk:
    """Finds the block of a container or of a place, and opens a block for change."""

    def __init__(self, state: State, player: Player, explain: bool, in_file: bool = False) -> None:
        self.state = state
        self.reply = Reply(state.head)
        self.explain = explain
        self.in_file = in_file
        self._player = player

    @contextmanager
    def working_in(self, index: int, is_lift: bool = False) -> Iterator[BlockHandler]:
        """Bring a block to the state's time, and afterwards update the terminal's summaries."""
        state = self.state
        head = self.state.head
        policy = self._player.policy
        part = state.block(index, edit=True)
        before = set(part.block.containers) if state.is_terminal else set()
        if head.now is not None:
            part.block.pass_to(head.now, is_lift)
        if is_lift:
            self._player.recall(part, head.policy)
        yield BlockHandler(part, head, policy, self.reply, self.explain)
        if is_lift:
            calls = [call for call, _ in part.block.numbering.calls.values()]
            part.memory = policy.memory(calls)
            part.policy = head.policy
        if state.is_terminal:
            after = part.block.containers.keys()
            for name in after - before:
                state.note_block(name, index)
            for name in before - after:
                if state.block_holding(name) == index:
                    state.note_block(name, None)
            summarise(state.load(index, edit=True), part)

    def find(self, key: str, value: object) -> tuple[int | None, str]:
        """Return the block that holds a container or has it on a list, and its spelling there."""
        state = self.state
        name = label(key, value)
        index = state.block_holding(name) if state.is_terminal else 0
        if index is None:
            wanted = container_key(name)
            index = next(
                (
                    position
                    for position, load in enumerate(state.loads())
                    if wanted in load.promised
                ),
                None,
            )
        if index is None:
            return None, state.news().spelling(name)
        return index, state.block(index).block.spellings([name])[0]

    def present(self, key: str, value: object) -> tuple[int, str]:
        """Return the same for a container that must stand in a block."""
        state = self.state
        index, name = self.find(key, value)
        block = None if index is None else state.block(index).block
        if index is not None and block is not None and name in block:
            return index, name
        near = get_close_matches(name.upper(), block.containers if block else (), 1, 0.85)
        hint = f". Did you mean {near[0]}?" if near else ""
        if (block.news if block else state.news()).listed(name):
            hint = "; it is still to come"
        elif key == "moved" and not near:
            hint = "; if its pickup was a mistake, give undo=true, or else arrive= with to="
        where = "any block" if state.is_terminal else "the block"
        raise InputError(f"container {name} is not in {where}{hint}")

    def named_block(self, request: Request) -> int | None:
        """Return the block that a request names. A lone block needs no name."""
        if "block" in request:
            return self.state.block_named(label("block", request["block"]))
        return None if self.state.is_terminal else 0

    def place(self, key: str, request: Request, home: int | None = None) -> tuple[int, Place]:
        """Read a request's place. With no block named, it is in `home`, or the one that has it."""
        state = self.state
        text = label(key, request[key])
        index = self.named_block(request)
        if index is None:
            found = self.blocks_with(text, home)
            if len(found) > 1:
                names = " and ".join(state.head.blocks[block] for block in found[:2])
                raise InputError(
                    f"{quoted(text)} is a place in both {names}; say which with block="
                )
            index = found[0] if found else home or 0
        return index, state.block(index).places.find(text)

    def destination(self, request: Request, home: int | None) -> tuple[int, Place | None]:
        """Read `to=`, which is a place, or `aside` for none."""
        if label("to", request["to"]).casefold() != ASIDE:
            return self.place("to", request, home)
        index = self.named_block(request)
        if index is None and home is None and not self.in_file:
            raise InputError("to=aside needs block=, to say whose stock the container joins")
        return (home or 0) if index is None else index, None

    def blocks_with(self, text: str, home: int | None = None) -> list[int]:
        """Return the blocks that have such a place, looking first in `home` and those it names."""
        state = self.state
        indices = range(len(self.state.head.blocks))
        start = text.casefold()
        likely = [
            index
            for index in indices
            if index == home or start.startswith(state.head.blocks[index].casefold())
        ]
        for among in (likely, indices):
            if found := [index for index in among if state.block(index).places.has(text)]:
                return found
        return []


def summarise(load: BlockLoad, part: BlockState) -> None:
    """Bring a block's load up to date with what stands in it and what is on its lists."""
    block = part.block
    if load.room != (
        room := replace(BlockRoom.of(block.layout), cranes=len(block.cranes), areas=block.areas)
    ):
        load.room = room
    if not block.layout.two_lengths:
        load.length = part.length or load.length
    kinds, feet, forty_five = block.yard.cargo()
    lengths = np.where(feet > 20, 2 + (forty_five > 0), 1)
    sorts, counts = np.unique(4 * kinds.astype(np.int64) + lengths, return_counts=True)
    load.count(dict(zip(sorts.tolist(), counts.tolist(), strict=True)))
    lists = block.news.lists
    load.vessels = sorted(lists)
    load.trucks = block.trucks_waiting
    if len(load.promised) != sum(len(listed.containers) for listed in lists.values()):
        keys = (container_key(name) for listed in lists.values() for name in listed.containers)
        load.promised = {key: load.promised.get(key) for key in keys}


class Asked(NamedTuple):
    kind: str
    subject: object
    """The value of its event's key."""
    id: str | None
    request: str
    """A hash of the whole request."""
    event: str
    """The same without its id, and without its time if it cannot happen twice in a row."""
    has_time: bool

    @classmethod
    def of(cls, kind: str, request: Mapping[str, Any]) -> "Asked":
        told = request.get("id")
        request_id = None if told is None else _id_text(told)
        told_of = {
            key: value
            for key, value in request.items()
            if key != "id" and (key != "at" or kind not in _HAPPENING_ONCE)
        }
        event = _hash(told_of) if request_id else ""
        return cls(kind, request[kind], request_id, _hash(request), event, "at" in request)


def _id_text(told: object) -> str:
    # An id is the same as a number and as text, since a command line has only text.
    return hashlib.sha256(str(told).encode(errors="replace")).hexdigest()[:32]


def files_asked(paths: Sequence[Path], settings: Mapping[str, Any]) -> Asked:
    """Know files by their content. Raises `InputError` for more than a log may hold."""
    from yard_io.logs.opening import files_in

    parts = [
        sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
        for path in files_in(paths)
    ]
    if sum(file.stat().st_size for part in parts for file in part) > MAX_LOG_BYTES:
        raise too_large(f"{paths[0]}: the file", MAX_LOG_BYTES)
    return Asked.of("file", {"file": " ".join(sorted(map(_digest, parts))), **settings})


def _digest(files: Sequence[Path]) -> str:
    """Hash a file, or the files of a ConFlowGen export."""
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def _hash(request: Mapping[str, Any]) -> str:
    text = json.dumps(request, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def earlier_answer(store: Store, desk: Desk, asked: Asked) -> dict[str, Any] | None:
    """Return the fields of the answer that a request has had already, or None if it is new."""
    if asked.id is None and asked.kind == "undo":
        return None
    earlier = store.answers(asked.id)
    # A state of format 1 kept its last answer with no id.
    for kept in earlier or store.answers(None):
        is_same = asked.id is not None and (kept.id, kept.event) == (asked.id, asked.event)
        if kept.request == asked.request or (is_same and _has_happened(desk, asked)):
            answer = answer_in(kept)
            is_open = asked.kind == "idle" and not (asked.id or asked.has_time)
            return None if is_open and _may_tidy_again(desk, answer) else answer
    if asked.id and earlier:
        desk.reply.notice("its id was that of another request, so this one is taken as new")
    return None


def _has_happened(desk: Desk, asked: Asked) -> bool:
    if asked.kind not in _HAPPENING_ONCE:
        return True
    index, name = desk.find(asked.kind, asked.subject)
    stands = index is not None and name in desk.state.block(index).block
    return stands == (asked.kind == "arrive")


def _may_tidy_again(desk: Desk, answer: Mapping[str, Any]) -> bool:
    """Return whether the last move can be over, so that the same question is a new one."""
    lifts = answer.get("lifts")
    clock = desk.state.head.copy().clock
    return not lifts or clock.now() >= clock.read("finished", lifts[-1]["finished"])
