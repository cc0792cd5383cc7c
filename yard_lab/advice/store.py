"""Where an advisor keeps its state: in memory alone, or in a file that it holds locked."""

import zlib
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import msgspec
from filelock import FileLock, Timeout

from yard_env.errors import InputError
from yard_env.files.atomic import rename, sync
from yard_env.files.tables.source import too_large
from yard_env.limits import MAX_STATE_BYTES, MAX_STATE_PART_BYTES
from yard_lab.advice.contents import as_json, contents_of, part_from
from yard_lab.advice.database import MOST_UNDONE, SIGNATURE, Answered, Database
from yard_lab.advice.format_1 import DAMAGE, state_in
from yard_lab.advice.state import HEAD, Changes, Parts

_LONGEST_PLAIN_ANSWER = 4096
"""Bytes. A longer one is compressed."""
_LONGEST_OUTCOME = 200


class Store:
    """The lock is held until `close`, and dies with its process."""

    def __init__(self, parts: Parts, path: Path | None = None) -> None:
        """Keep these parts in memory. With a `path`, `open` or `save` must follow."""
        self.parts, self.path = parts, path
        self._database, self._is_on_disk = Database.new(None), False
        self._replaced: deque[Changes] = deque(maxlen=MOST_UNDONE)
        """In memory alone: for each request that can be undone, the parts as they were."""
        self._held = ExitStack()

    def lock(self, wait_seconds: float) -> None:
        assert self.path is not None
        real = self.path.resolve()
        if real.is_dir() or not real.parent.is_dir():
            fault = "is a folder" if real.is_dir() else "has no such folder"
            raise InputError(f"{self.path}: {fault}")
        lock = FileLock(real.with_name(f".{real.name}.lock"), thread_local=False)
        try:
            lock.acquire(wait_seconds, poll_interval=0.01)
        except Timeout:
            raise InputError(f"{self.path}: is in use by another advisor") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be locked: {error.strerror or error}") from error
        self._held.callback(lock.release)

    def close(self) -> None:
        self._database.close()
        self._held.close()

    def open(self) -> None:
        """Take the parts from the file. Those of today's format are read only when needed."""
        assert self.path is not None
        try:
            text = self._text_of_format_1(self.path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}") from error
        if text is None:
            self._connect({})
            return
        self.parts, last = state_in(text, self.path)
        if last is not None:
            answer = last.answer or {"before": last.before}
            self._database.put_answer(0, answered(None, last.key, "", answer))

    @staticmethod
    def _text_of_format_1(path: Path) -> bytes | None:
        if not path.is_file():
            raise InputError(f"{path}: is not a state that yard advise has saved")
        with path.open("rb") as file:
            start, size = file.read(len(SIGNATURE)), path.stat().st_size
            limit = MAX_STATE_BYTES if start == SIGNATURE else MAX_STATE_PART_BYTES
            if size > limit:
                raise too_large(f"{path}: the state", limit)
            return None if start == SIGNATURE else start + file.read()

    def save(self) -> None:
        """Write all the parts to a new file, which then replaces any that is there."""
        assert self.path is not None
        real = self.path.resolve()
        # One name, which the lock guards, so that kills leave no heap of partial files.
        partial = real.with_name(f".{real.name}.partial")
        try:
            partial.unlink(missing_ok=True)
            with closing(Database.new(partial, self.path)) as new, new.transaction():
                new.put_parts(0, contents_of(self.parts.values, Parts({})))
                for one in self._database.answers(None):
                    new.put_answer(0, one)
            sync(partial)
            if real.is_file():
                partial.chmod(real.stat().st_mode)
            # The journal of a state that was once here would be taken for this one's.
            real.with_name(f"{real.name}-wal").unlink(missing_ok=True)
            rename(partial, real)
            sync(real.parent)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written: {error.strerror or error}"
            ) from error
        finally:
            partial.unlink(missing_ok=True)
        self._connect(self.parts.values)

    def answers(self, request_id: str | None) -> list[Answered]:
        """Return the answers for an id, from the newest. With None, return the last of all."""
        return self._database.answers(request_id)

    def moves(self) -> list[bytes]:
        return self._database.moves()

    def last_outcome(self) -> str | None:
        """Return what the last request did, if it can be undone."""
        return self._database.last_step()

    def keep(
        self, changes: Changes, outcome: str, answer: Answered | None, moves: Sequence[bytes] = ()
    ) -> None:
        """Save a request's changes, and only then take them in."""
        if self.path is not None and not self._is_on_disk:
            self.save()
        database = self._database
        with database.transaction():
            turn = database.next_turn()
            if self._is_on_disk:
                database.put_parts(turn, contents_of(changes, self.parts))
            database.put_step(turn, outcome[:_LONGEST_OUTCOME])
            database.put_moves(turn, moves, changes[HEAD].record)
            if answer is not None:
                database.put_answer(turn, answer)
        if not self._is_on_disk:
            self._replaced.append({name: self.parts.get(name) for name in changes})
        self.parts.take(changes)

    def undo(self, answer: Answered) -> None:
        """Take back the request of `last_outcome`, and keep the answer that says so."""
        database = self._database
        with database.transaction():
            turn, names = database.next_turn(), database.undo()
            database.put_answer(turn, answer)
        self.parts.take(dict.fromkeys(names) if self._is_on_disk else self._replaced.pop())

    def _connect(self, known: Changes) -> None:
        assert self.path is not None
        database = Database.existing(self.path.resolve(), self.path)
        self._database.close()
        self._database, self._is_on_disk = database, True
        self.parts = Parts({}, self._read)
        self.parts.take(known)

    def _read(self, name: str) -> Any:
        blocks = 0 if name == HEAD else len(self.parts.get(HEAD).blocks)
        try:
            return part_from(name, self._database.part, blocks)
        except DAMAGE as error:
            cause = str(error).removeprefix(f"{self.path}: is damaged: ")
            raise InputError(f"{self.path}: is damaged: {cause}") from error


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
