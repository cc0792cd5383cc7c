"""The SQLite file of a state: its parts, its recent answers, and its record of moves.

Each request is one transaction, and has a *turn*. A part keeps its earlier versions for as long as
their requests can be undone. Nothing here knows what a part holds.

The journal is SQLite's rollback journal, so that the file is whole between two requests. SQLite
applies any journal that it finds beside a file. So one that belongs to another version of the file,
such as before a backup was restored, is removed first.
"""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from agents.core.checkpoints import check_version
from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_STATE_BYTES, MAX_STATE_PART_BYTES

_CHANGE_COUNTER = slice(24, 28)
"""In a file's header. Each commit adds 1 to it."""
_SECTOR_BYTES = slice(20, 24)
"""In a journal's header, which fills one sector. Each page then follows its own number."""
_HEADER_BYTES = 28

FORMAT_VERSION = 3
SIGNATURE = b"SQLite format 3\0"
MOST_UNDONE = 20
IDS_KEPT = 1000
_APPLICATION = 0x59415244  # YARD
_PAGE_BYTES = 8192
_SYNCING = "PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON"
TABLES = "parts", "steps", "answers", "moves"
_SCHEMA = (
    "CREATE TABLE parts (name TEXT NOT NULL, turn INTEGER NOT NULL, content BLOB)",
    "CREATE UNIQUE INDEX parts_by_name ON parts (name, turn)",
    "CREATE INDEX parts_by_turn ON parts (turn)",
    # The requests that can be undone.
    "CREATE TABLE steps (turn INTEGER PRIMARY KEY, outcome TEXT NOT NULL)",
    "CREATE TABLE answers (turn INTEGER PRIMARY KEY, id TEXT, request TEXT, event TEXT, "
    "answer BLOB NOT NULL)",
    "CREATE INDEX answers_by_id ON answers (id)",
    "CREATE TABLE moves (number INTEGER PRIMARY KEY, turn INTEGER NOT NULL, move BLOB NOT NULL)",
)


def remove_leftovers(file: Path) -> None:
    """Leave a state of today's format only the journal of a request that was cut short on it."""
    for ending in ("-wal", "-shm"):
        if (stray := file.with_name(file.name + ending)).exists():
            stray.unlink(missing_ok=True)
    journal = file.with_name(f"{file.name}-journal")
    if not journal.exists():
        return
    commits = _commits_of(file)
    before = _commits_before(journal)
    # If the count moves on meanwhile, another process is at work, and the journal is its own.
    if before is not None and commits - before not in (0, 1) and commits == _commits_of(file):
        journal.unlink(missing_ok=True)


def _commits_of(file: Path) -> int:
    with file.open("rb") as stream:
        return int.from_bytes(stream.read(_HEADER_BYTES)[_CHANGE_COUNTER])


def _commits_before(journal: Path) -> int | None:
    """Return the count in the header that a journal would bring back, if it has one."""
    try:
        with journal.open("rb") as stream:
            stream.seek(int.from_bytes(stream.read(_HEADER_BYTES)[_SECTOR_BYTES]))
            page = int.from_bytes(stream.read(4))
            header = stream.read(_HEADER_BYTES)
    except FileNotFoundError:
        return None
    is_header = page == 1 and len(header) == _HEADER_BYTES
    return int.from_bytes(header[_CHANGE_COUNTER]) if is_header else None


class Answered(NamedTuple):
    id: str | None
    request: str
    """A hash of the whole request."""
    event: str
    """A hash of what it tells of, for a request that has an id."""
    answer: bytes


class Database:
    """With no file it is in memory. Any fault of the file or the disk is an `InputError`."""

    def __init__(self, file: Path | None, source: Path | None, wait_seconds: float = 0.0) -> None:
        # `source` is its name in messages. It waits so long for another process's transaction.
        self._source = source
        with self._faults("opened"):
            self._sql = sqlite3.connect(
                file or ":memory:", wait_seconds, isolation_level=None, check_same_thread=False
            )

    @classmethod
    def in_memory(cls, source: Path | None = None) -> "Database":
        database = cls(None, source)
        database._sql.executescript(
            f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA auto_vacuum = FULL;"
            f"PRAGMA secure_delete = ON; PRAGMA application_id = {_APPLICATION};"
            f"PRAGMA user_version = {FORMAT_VERSION}; {'; '.join(_SCHEMA)}"
        )
        return database

    @classmethod
    def existing(cls, file: Path, source: Path, wait_seconds: float = 0.0) -> "Database":
        """Open a state's file. Each later commit waits for the disk."""
        database = cls(file, source, wait_seconds)
        try:
            database._check()
        except BaseException:
            database.close()
            raise
        return database

    def _check(self) -> None:
        with self._faults("opened"):
            self._sql.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_STATE_PART_BYTES)
            self._sql.execute("PRAGMA trusted_schema = OFF")
            if self._one("PRAGMA application_id") != _APPLICATION:
                raise InputError(f"{self._source}: is not a state that yard advise has saved")
            version = {"format_version": self._one("PRAGMA user_version")}
            check_version(self._source or Path(), version, FORMAT_VERSION)
            # A trigger or a view of someone else's would be code that runs.
            if {row[0] for row in self._sql.execute("SELECT sql FROM sqlite_master")} != {*_SCHEMA}:
                raise InputError(f"{self._source}: is damaged: its tables have been changed")
            most_pages = MAX_STATE_BYTES // _PAGE_BYTES
            self._sql.executescript(
                f"PRAGMA journal_mode = DELETE; {_SYNCING};"
                f"PRAGMA secure_delete = ON; PRAGMA max_page_count = {most_pages}"
            )

    def as_bytes(self) -> bytes:
        return self._sql.serialize()

    def copy_to(self, other: "Database") -> None:
        """Replace all that another database holds, in one transaction."""
        with other._faults("written"):
            self._sql.backup(other._sql)

    def rows(self, table: str) -> list[tuple[Any, ...]]:
        with self._faults("read"):
            return self._sql.execute(f"SELECT * FROM {table}").fetchall()

    def put_rows(self, table: str, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            self._sql.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)

    def close(self) -> None:
        self._sql.close()

    def part(self, name: str) -> bytes | None:
        with self._faults("read"):
            newest = "SELECT content FROM parts WHERE name = ? ORDER BY turn DESC LIMIT 1"
            content: bytes | None = self._one(newest, name)
        return content

    def parts_but(self, prefix: str) -> dict[str, bytes | None]:
        """Return the newest content of each part whose name does not start with a prefix."""
        newest = (
            "SELECT name, content, max(turn) FROM parts WHERE name < ?1 OR name > ?2 GROUP BY name"
        )
        with self._faults("read"):
            rows = self._sql.execute(newest, (prefix, prefix + "\U0010ffff"))
            return {name: content for name, content, _ in rows}

    def answers(self, request_id: str | None) -> list[Answered]:
        """Return the answers for an id, from the newest. With None, return the last of all."""
        chosen = "WHERE id = ? ORDER BY turn DESC" if request_id else "ORDER BY turn DESC LIMIT 1"
        with self._faults("read"):
            query = f"SELECT id, request, event, answer FROM answers {chosen}"
            rows = self._sql.execute(query, [request_id] if request_id else [])
            return list(map(Answered._make, rows))

    def last_step(self) -> str | None:
        """Return the outcome of the last request that can be undone."""
        with self._faults("read"):
            outcome: str | None = self._one("SELECT outcome FROM steps ORDER BY turn DESC LIMIT 1")
        return outcome

    def moves(self) -> list[bytes]:
        with self._faults("read"):
            return [row[0] for row in self._sql.execute("SELECT move FROM moves ORDER BY number")]

    @contextmanager
    def transaction(self, may_write: bool) -> Iterator[int]:
        """Keep all that is written inside, or none of it. No other process writes meanwhile.

        Yields:
            A number that changes whenever another process has written.
        """
        with self._faults("written" if may_write else "read"):
            self._sql.execute("BEGIN IMMEDIATE" if may_write else "BEGIN")
            try:
                yield self._one("PRAGMA data_version")
                self._sql.execute("COMMIT")
            finally:
                if self._sql.in_transaction:
                    self._sql.execute("ROLLBACK")

    def next_turn(self) -> int:
        """Begin to write, and return the request's turn."""
        # This puts the file's header first in the journal, where `_commits_before` looks for it.
        self._sql.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        turns = "SELECT max(turn) FROM steps", "SELECT max(turn) FROM answers"
        return 1 + max(self._one(query) or 0 for query in (*turns, "SELECT max(turn) FROM parts"))

    def put_parts(self, turn: int, contents: Mapping[str, bytes | None]) -> None:
        rows = ((name, turn, content) for name, content in contents.items())
        self._sql.executemany("INSERT INTO parts VALUES (?, ?, ?)", rows)

    def put_step(self, turn: int, outcome: str) -> None:
        """Note a request that can be undone, and let go of one that no longer can."""
        sql = self._sql
        sql.execute("INSERT INTO steps VALUES (?, ?)", (turn, outcome))
        past = self._one("SELECT turn FROM steps ORDER BY turn DESC LIMIT 1 OFFSET ?", MOST_UNDONE)
        if past is None:
            return
        sql.execute("DELETE FROM steps WHERE turn = ?", [past])
        sql.execute(
            "DELETE FROM parts INDEXED BY parts_by_name WHERE turn < ?1 AND name IN "
            "(SELECT name FROM parts WHERE turn = ?1)",
            [past],
        )
        sql.execute("DELETE FROM parts WHERE turn = ? AND content IS NULL", [past])

    def put_answer(self, turn: int, answered: Answered) -> None:
        """Keep an answer. One with no id is needed only until the next."""
        sql = self._sql
        sql.execute("DELETE FROM answers WHERE id IS NULL")
        sql.execute("INSERT INTO answers VALUES (?, ?, ?, ?, ?)", (turn, *answered))
        if answered.id is not None and turn > IDS_KEPT:
            oldest = "SELECT turn FROM answers ORDER BY turn DESC LIMIT 1 OFFSET ?"
            sql.execute(f"DELETE FROM answers WHERE turn <= ({oldest})", [IDS_KEPT])

    def put_moves(self, turn: int, moves: Sequence[bytes], most: int) -> None:
        sql = self._sql
        sql.executemany("INSERT INTO moves VALUES (NULL, ?, ?)", ((turn, move) for move in moves))
        sql.execute("DELETE FROM moves WHERE number <= (SELECT max(number) FROM moves) - ?", [most])

    def forget_steps(self) -> None:
        """Drop all that only `undo` needs."""
        sql = self._sql
        sql.execute("DELETE FROM steps")
        sql.execute(
            "DELETE FROM parts WHERE turn < "
            "(SELECT max(turn) FROM parts AS newer WHERE newer.name = parts.name)"
        )
        sql.execute("DELETE FROM parts WHERE content IS NULL")

    def replace_answers(self, answer: bytes) -> None:
        """Drop what the past answers said. Their requests are still known as repeats."""
        self._sql.execute("UPDATE answers SET answer = ?", [answer])

    def compact(self) -> None:
        with self._faults("written"):
            self._sql.execute("VACUUM")

    def undo(self) -> list[str]:
        """Drop all that the last step wrote, and return the names of its parts."""
        sql = self._sql
        turn = self._one("SELECT max(turn) FROM steps")
        names = [row[0] for row in sql.execute("SELECT name FROM parts WHERE turn = ?", [turn])]
        for table in ("parts", "steps", "answers"):
            sql.execute(f"DELETE FROM {table} WHERE turn = ?", [turn])
        earlier = "SELECT number FROM moves WHERE turn < ? ORDER BY number DESC LIMIT 1"
        sql.execute(f"DELETE FROM moves WHERE number > coalesce(({earlier}), 0)", [turn])
        return names

    def _one(self, query: str, *values: object) -> Any:
        row = self._sql.execute(query, values).fetchone()
        return row and row[0]

    @contextmanager
    def _faults(self, doing: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self._source}: is in use by another advisor") from error
            raise InputError(f"{self._source}: cannot be {doing}: {error}") from error
        except (sqlite3.DatabaseError, UnicodeError) as error:
            raise InputError(f"{self._source}: is damaged: {error}") from error
