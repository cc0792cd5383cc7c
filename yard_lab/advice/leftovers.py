"""Removes the journals of another version of a state's file, such as before a backup was restored.

SQLite applies any journal that it finds beside a file, which would corrupt that file in silence.
"""

from pathlib import Path

_CHANGE_COUNTER = slice(24, 28)
"""In a file's header. Each commit adds 1 to it."""
_SECTOR_BYTES = slice(20, 24)
"""In a journal's header, which fills one sector. Each page then follows its own number."""
_HEADER_BYTES = 28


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
            page, header = int.from_bytes(stream.read(4)), stream.read(_HEADER_BYTES)
    except FileNotFoundError:
        return None
    is_header = page == 1 and len(header) == _HEADER_BYTES
    return int.from_bytes(header[_CHANGE_COUNTER]) if is_header else None
