"""Where an advisor keeps its state: in memory alone, or in an SQLite file that others may share.

Earlier formats are converted as they open. Format 1 is one block in one JSON file, and format 2 is
SQLite with a write-ahead log.
"""

import os
import re
import shutil
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec

from agents.core.checkpoints import check_version
from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_STATE_BYTES, MAX_STATE_PART_BYTES
from yard_env.operations.model.cargo import DANGEROUS, RESTRICTED
from yard_io.tables.source import too_large
from yard_io.writing import keep_a_copy, sync, write_atomically
from yard_lab.advice.contents import (
    DAMAGE,
    answered,
    as_json,
    block_from,
    block_state,
    contents_of,
    part_from,
)
from yard_lab.advice.database import (
    FORMAT_VERSION,
    MOST_UNDONE,
    SIGNATURE,
    TABLES,
    Answered,
    Database,
    remove_leftovers,
)
from yard_lab.advice.schema import Heading, LastRequest, SavedState
from yard_lab.advice.state import AT, BLOCK, HEAD, LOAD, Changes, Head, Parts

_KIND = "yard-rl advice"

_LONGEST_OUTCOME = 200
_USER_VERSION = slice(60, 64)
"""In the header of an SQLite file."""
_FORGOTTEN = as_json({"lines": ["That was answered before record=0, which has erased the answer."]})


def from_format_1(text: bytes, source: Path) -> Database:
    parts, last = state_in(text, source)
    database = Database.in_memory(source)
    database.put_parts(0, contents_of(parts.values, Parts({})))
    if last is not None:
        database.put_answer(0, answered(None, last.key, "", last.answer or {"before": last.before}))
    return database


def from_format_2(file: Path, source: Path) -> tuple[Database, bytes]:
    """Return the database, and the old state as one whole file. Its own files are only read."""
    database = Database.in_memory(source)
    with TemporaryDirectory() as folder:
        copy = Path(folder, "state")
        shutil.copyfile(file, copy)
        for ending in ("-wal", "-journal"):
            with suppress(FileNotFoundError):
                shutil.copyfile(f"{file}{ending}", f"{copy}{ending}")
        with closing(Database.existing(copy, source)) as old:
            for table in TABLES:
                rows = old.rows(table)
                database.put_rows(table, list(map(_upgraded, rows)) if table == "parts" else rows)
        return database, copy.read_bytes()


def _upgraded(part: tuple[Any, ...]) -> tuple[Any, ...]:
    """Format 2 gave an area that takes `dangerous` all classes, explosives too."""
    name, turn, content = part
    if not (content and re.fullmatch(rf"({BLOCK}|{LOAD}) \d+", str(name))):
        return part
    with suppress(*DAMAGE):  # Damage is reported when the part is opened.
        saved = msgspec.json.decode(content)
        for area in saved.get("layout", saved)["areas"]:
            if (area["takes"] or 0) & DANGEROUS == DANGEROUS:
                area["takes"] -= RESTRICTED
        content = msgspec.json.encode(saved)
    return name, turn, content


def state_in(text: bytes, source: Path | None) -> tuple[Parts, LastRequest | None]:
    """Open a state from its JSON. Raises `InputError` if that is damaged, or is no state."""
    try:
        heading = msgspec.json.decode(text, type=Heading | list)
        if isinstance(heading, list) or heading.kind != _KIND:
            raise InputError(f"{source}: is not a state that yard advise has saved")
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{source}: is damaged, or is no saved state: {error}") from error
    check_version(source or Path(), msgspec.structs.asdict(heading), 1)
    try:
        saved = msgspec.json.decode(text, type=SavedState)
        part = block_state(block_from(saved), saved, is_one_of_several=False)
        head = Head([saved.layout.block], saved.clock, saved.policy, saved.seed, saved.now)
    except DAMAGE as error:
        raise InputError(f"{source}: is damaged: {error}") from error
    return Parts({HEAD: head, f"{BLOCK} 0": part}), saved.last


class Store:
    """All reading and writing happens within a `request`, which sees what others have saved."""

    def __init__(self, parts: Parts, path: Path | None = None, wait_seconds: float = 0.0) -> None:
        # With a `path`, the first request takes the parts from that file.
        self.parts = parts
        self.path = path
        self._wait_seconds = wait_seconds
        self.notices: list[str] = []
        """What has happened to the file during the last request."""
        self._database = Database.in_memory()
        self._replaced: deque[Changes] = deque(maxlen=MOST_UNDONE)
        """With no file: for each request that can be undone, the parts as they were."""
        self._file_seen: object = None
        self._version_seen: int | None = None
        self._old_file: bytes | None = None
        """The content of a file of an earlier format, whose database is in memory."""
        self._has_written = self._has_erased = False

    def close(self) -> None:
        self._database.close()

    def save_as(self, path: Path, wait_seconds: float) -> None:
        """Move a state that was in memory alone to a new file."""
        self._database.forget_steps()
        self._database.put_parts(0, contents_of(self.parts.values, Parts({})))
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise InputError(f"{path}: {'is a folder' if path.is_dir() else 'has no such folder'}")
        try:
            path.resolve().touch(exist_ok=False)
        except FileExistsError:
            raise InputError(f"{path}: exists already; remove it to start anew") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error
        self.path = path
        self._wait_seconds = wait_seconds
        try:
            self._write_file()
        except BaseException:
            path.resolve().unlink()
            raise

    @contextmanager
    def request(self, may_write: bool) -> Iterator[None]:
        """Keep all that is changed inside, or none of it."""
        self.notices = []
        self._has_written = self._has_erased = False
        if self.path is not None and self._file_seen != self._file_now():
            self._open()
        try:
            with self._database.transaction(may_write) as version:
                if self.path is not None and self._version_seen not in (None, version):
                    self.parts = self._parts_from(self._database.part)
                self._version_seen = version
                yield
            if self._has_erased:
                self._database.compact()
            if self._has_written and self._old_file is not None:
                self._convert(self._old_file)
            elif self._has_written and self.path is not None:
                self._file_seen = self._file_now()
        except BaseException:
            if self._has_written:
                self._file_seen = None  # The parts in memory are ahead of the file.
            raise

    def snapshot(self) -> Parts:
        """Return the parts that show the yard. They can be opened after the request has ended."""
        if self.path is None:
            return Parts(self.parts.values)
        parts = self._parts_from(self._database.parts_but(f"{AT} ").get)
        parts.take(self.parts.values)
        return parts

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
        """Save a request's changes. Where it ends the record, all that is past is erased."""
        database = self._database
        self._has_written = True
        turn = database.next_turn()
        if self.path is None:
            self._replaced.append({name: self.parts.get(name) for name in changes})
        else:
            database.put_parts(turn, contents_of(changes, self.parts))
        database.put_step(turn, outcome[:_LONGEST_OUTCOME])
        database.put_moves(turn, moves, changes[HEAD].record)
        if self.parts.get(HEAD).record and not changes[HEAD].record:
            database.forget_steps()
            database.replace_answers(_FORGOTTEN)
            self._has_erased = True
        if answer is not None:
            database.put_answer(turn, answer)
        self.parts.take(changes)

    def undo(self, answer: Answered) -> None:
        """Take back the request of `last_outcome`, and keep the answer that says so."""
        database = self._database
        self._has_written = True
        turn = database.next_turn()
        names = database.undo()
        database.put_answer(turn, answer)
        self.parts.take(self._replaced.pop() if self.path is None else dict.fromkeys(names))

    def _file_now(self) -> object:
        """Return what tells that the file has been written, or replaced by a backup."""
        assert self.path is not None
        try:
            status = os.stat(self.path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}") from error
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _open(self) -> None:
        assert self.path is not None
        seen = self._file_now()
        try:
            database, self._old_file = self._database_in(self.path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}") from error
        self._database.close()
        self._database = database
        self._file_seen = seen
        self._version_seen = None
        self.parts = self._parts_from(database.part)

    def _database_in(self, path: Path) -> tuple[Database, bytes | None]:
        """Return a file's database, and if it is of an earlier format, its content."""
        if not path.is_file():
            raise InputError(f"{path}: is not a state that yard advise has saved")
        with path.open("rb") as file:
            header = file.read(_USER_VERSION.stop)
        is_database = header.startswith(SIGNATURE)
        limit = MAX_STATE_BYTES if is_database else MAX_STATE_PART_BYTES
        if path.stat().st_size > limit:
            raise too_large(f"{path}: the state", limit)
        if not is_database:
            text = path.read_bytes()
            return from_format_1(text, path), text
        version = int.from_bytes(header[_USER_VERSION])
        if version == 2:
            return from_format_2(path.resolve(), path)
        if version == FORMAT_VERSION:
            remove_leftovers(path.resolve())
        return Database.existing(path.resolve(), path, self._wait_seconds), None

    def _convert(self, old_file: bytes) -> None:
        assert self.path is not None
        if self._file_seen != self._file_now():
            raise InputError(f"{self.path}: is in use by another advisor")
        if not os.access(self.path, os.W_OK):
            raise InputError(f"{self.path}: cannot be written: Permission denied")
        copy = keep_a_copy(self.path, old_file)
        if old_file.startswith(SIGNATURE):
            # In place, so that the file keeps its owner, and an older process's lock is heeded.
            with closing(Database.existing(self.path.resolve(), self.path)) as file:
                self._database.copy_to(file)
            self._open()
        else:
            self._write_file()
        self.notices.append(f"{self.path}: now has today's format; the old file is kept as {copy}")

    def _write_file(self) -> None:
        """Replace the file by the database in memory, and go on in that file."""
        assert self.path is not None
        real = self.path.resolve()
        parts = self.parts.values
        # The journal of a state that was once here would be taken for this one's.
        real.with_name(f"{real.name}-journal").unlink(missing_ok=True)
        write_atomically(self.path, self._database.as_bytes())
        sync(real.parent)
        self._open()
        self.parts.take(parts)

    def _parts_from(self, content_of: Callable[[str], bytes | None]) -> Parts:
        """Return parts that are opened only when they are needed."""

        def read(name: str) -> Any:
            blocks = 0 if name == HEAD else len(parts.get(HEAD).blocks)
            try:
                return part_from(name, content_of, blocks)
            except DAMAGE as error:
                cause = str(error).removeprefix(f"{self.path}: is damaged: ")
                raise InputError(f"{self.path}: is damaged: {cause}") from error

        parts = Parts({}, read)
        return parts
