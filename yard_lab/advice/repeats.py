"""Tells a request that comes again from a new one, so that nothing moves twice."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from yard_env.files.tables.source import too_large
from yard_env.limits import MAX_LOG_BYTES
from yard_lab.advice.contents import answer_in
from yard_lab.advice.desk import Desk
from yard_lab.advice.store import Store

_HAPPENING_ONCE = "arrive", "pickup", "gone"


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
            k: v
            for k, v in request.items()
            if k != "id" and (k != "at" or kind not in _HAPPENING_ONCE)
        }
        event = _hash(told_of) if request_id else ""
        return cls(kind, request[kind], request_id, _hash(request), event, "at" in request)


def _id_text(told: object) -> str:
    """An id is the same as a number and as text, since a command line has only text."""
    return hashlib.sha256(str(told).encode(errors="replace")).hexdigest()[:32]


def files_asked(paths: Sequence[Path], settings: Mapping[str, Any]) -> Asked:
    """Know files by their content. Raises `InputError` for more than a log may hold."""
    from yard_env.files.logs.opening import files_in

    parts = [
        sorted(filter(Path.is_file, one.iterdir())) if one.is_dir() else [one]
        for one in files_in(paths)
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
    lifts, clock = answer.get("lifts"), desk.state.head.copy().clock
    return not lifts or clock.now() >= clock.read("finished", lifts[-1]["finished"])
