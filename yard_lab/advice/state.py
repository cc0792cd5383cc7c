"""All that an advisor remembers, and the one file that holds it."""

import json
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from agents.checkpoints import check_version
from yard_env.errors import InputError
from yard_env.files.atomic import write_atomically
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.saved import as_json, as_record, from_record

FORMAT_VERSION = 1
_KIND = "yard-rl advice"
_DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError


@dataclass
class State:
    block: LiveBlock
    clock: RequestClock
    policy: str
    seed: int
    length: int | None = None
    """Of its containers, in a block of one length, once that has been told."""
    memory: Any = None
    """The policy's own."""
    last: Mapping[str, Any] | None = None
    """The last request's `key`, with its `answer` or the state `before` it."""

    def copy(self) -> "State":
        return replace(self, block=self.block.copy(), clock=copy(self.clock))

    def as_record(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("policy", "seed", "length", "memory", "last")}
        head = {"format_version": FORMAT_VERSION, "kind": _KIND, "clock": asdict(self.clock)}
        return head | own | as_record(self.block)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "State":
        last, length = record["last"], record["length"]
        if last is not None and not ("key" in last and last.keys() & {"answer", "before"}):
            raise ValueError("its last request is incomplete")
        return cls(
            block=from_record(record),
            clock=RequestClock(**record["clock"]),
            policy=str(record["policy"]),
            seed=int(record["seed"]),
            length=None if length is None else int(length),
            memory=record["memory"],
            last=last,
        )


def state_in(record: Mapping[str, Any], source: Path | None) -> State:
    """Raises `InputError` for a damaged record."""
    try:
        return State.from_record(record)
    except _DAMAGE as error:
        raise InputError(f"{source}: is damaged: {error!r}") from error


def _refuse(constant: str) -> None:
    raise ValueError(f"it holds {constant}")


class StateFile:
    """Holds the lock until `close`. The lock dies with its process."""

    def __init__(self, path: Path, wait_seconds: float) -> None:
        self.path, real = path, path.resolve()
        if real.is_dir() or not real.parent.is_dir():
            raise InputError(f"{path}: {'is a folder' if real.is_dir() else 'has no such folder'}")
        # One name, which the lock guards, so that kills leave no heap of partial files.
        self._partial = real.with_name(f".{real.name}.partial")
        self._lock = FileLock(real.with_name(f".{real.name}.lock"), thread_local=False)
        try:
            self._lock.acquire(wait_seconds, poll_interval=0.01)
        except Timeout:
            raise InputError(f"{path}: is in use by another advisor") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be locked: {error.strerror or error}") from error

    def close(self) -> None:
        self._lock.release()

    def read(self) -> State:
        try:
            record = json.loads(self.path.read_bytes(), parse_constant=_refuse)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}") from error
        except _DAMAGE as error:
            raise InputError(f"{self.path}: is damaged, or is no saved state: {error}") from error
        if not isinstance(record, dict) or record.get("kind") != _KIND:
            raise InputError(f"{self.path}: is not a state that yard advise has saved")
        check_version(self.path, record, FORMAT_VERSION)
        return state_in(record, self.path)

    def write(self, state: State) -> None:
        write_atomically(self.path, as_json(state.as_record()), self._partial)
