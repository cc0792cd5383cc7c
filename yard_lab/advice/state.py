"""All that an advisor remembers, and the one file that holds it."""

from copy import copy
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
from filelock import FileLock, Timeout

from agents.checkpoints import check_version
from yard_env.errors import InputError
from yard_env.files.atomic import write_atomically
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.saved import as_saved, block_from
from yard_lab.advice.schema import Heading, LastRequest, SavedClock, SavedState

FORMAT_VERSION = 2
"""Version 2 adds the rules and the cargo, which an older program must not pass over."""
_KIND = "yard-rl advice"
_OWN = "policy", "seed", "length", "memory", "last"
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
    last: LastRequest | None = None

    def copy(self) -> "State":
        return replace(self, block=self.block.copy(), clock=copy(self.clock))

    def as_json(self) -> bytes:
        saved = SavedState(
            format_version=FORMAT_VERSION,
            kind=_KIND,
            clock=SavedClock(**asdict(self.clock)),
            **{name: getattr(self, name) for name in _OWN},
            **msgspec.structs.asdict(as_saved(self.block)),
        )
        return msgspec.json.encode(saved, enc_hook=lambda number: number.item())


def state_in(text: bytes, source: Path | None) -> State:
    """Open a state from its JSON. Raises `InputError` if that is damaged, or is no state."""
    try:
        heading = msgspec.json.decode(text, type=Heading | list)
        if isinstance(heading, list) or heading.kind != _KIND:
            raise InputError(f"{source}: is not a state that yard advise has saved")
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{source}: is damaged, or is no saved state: {error}") from error
    check_version(source or Path(), msgspec.structs.asdict(heading), FORMAT_VERSION)
    try:
        saved = msgspec.json.decode(text, type=SavedState)
        clock = RequestClock(**msgspec.structs.asdict(saved.clock))
        return State(block_from(saved), clock, **{name: getattr(saved, name) for name in _OWN})
    except _DAMAGE as error:
        raise InputError(f"{source}: is damaged: {error}") from error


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
            return state_in(self.path.read_bytes(), self.path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}") from error

    def write(self, state: State) -> None:
        write_atomically(self.path, state.as_json() + b"\n", self._partial)
