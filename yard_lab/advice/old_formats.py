"""Opens the states of earlier formats as today's database, in memory.

Format 1 is one block in one JSON file. Format 2 is SQLite with a write-ahead log.
"""

import re
import shutil
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec

from agents.checkpoints import check_version
from yard_env.errors import InputError
from yard_env.operations.cargo import DANGEROUS, RESTRICTED
from yard_lab.advice.contents import DAMAGE, answered, block_state, clock_from, contents_of
from yard_lab.advice.database import TABLES, Database
from yard_lab.advice.live.saved import block_from
from yard_lab.advice.schema import Heading, LastRequest, SavedState
from yard_lab.advice.state import BLOCK, HEAD, LOAD, Head, Parts

_KIND = "yard-rl advice"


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
        own = block_state(block_from(saved), saved, is_one_of_several=False)
        head = Head(
            [saved.layout.block], clock_from(saved.clock), saved.policy, saved.seed, saved.now
        )
    except DAMAGE as error:
        raise InputError(f"{source}: is damaged: {error}") from error
    return Parts({HEAD: head, f"{BLOCK} 0": own}), saved.last
