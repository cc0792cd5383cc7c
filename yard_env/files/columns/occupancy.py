"""Whether an inventory lists slots and not containers, and which of its slots are free."""

from collections import Counter

from yard_env.errors import unsettled
from yard_env.files.columns.meanings import Meanings
from yard_env.files.tables.faults import counted, quoted
from yard_env.files.tables.names import folded, plain
from yard_env.files.tables.table import is_blank

_TAKEN = set(
    folded("occupied occ taken used inuse filled ocupado ocupada terisi 占用 有箱").split()
)
_FREE = set(folded("free vacant available unoccupied unused libre livre 空闲 空位").split())
_NO = {"no", "n", "0", "false"}
_EMPTY = {"empty", "e", "mt", "mty"}
"""Of a slot or of a container."""


def find_occupancy(meanings: Meanings, notices: list[str]) -> None:
    """Give the role `occupied` to a column that says which slots hold a container.

    Raises:
        InputError: The rows could as well be slots as containers.
    """
    header = meanings.header
    if "occupied" in header.refused:
        return
    words = {at: set(map(plain, meanings.contents.sample(at))) for at in meanings.unused()}
    worded = [at for at, own in words.items() if own & (_TAKEN | _FREE) and len(own) <= 4]
    if header.has("occupied"):
        meanings.give("occupied", header.column("occupied"))
    elif not meanings.roles.keys() & {"container", "priority", "time", "expected"}:
        meanings.give("occupied", *worded[:1])
        if not worded:
            _doubt(meanings, notices)


def is_free(cell: str, title: str) -> bool:
    """Read a cell of that column. Under a header such as `Free`, yes and no change places."""
    word = plain(cell)
    if word in _FREE or word in _TAKEN or word in _EMPTY:
        return word not in _TAKEN
    is_no = is_blank(cell) or word in _NO
    return not is_no if plain(title) in _FREE else is_no


def _doubt(meanings: Meanings, notices: list[str]) -> None:
    """Refuse rows with no IDs that fill every tier alike, beside a column of few values."""
    tiers = Counter(meanings.cells("tier") or ())
    is_grid = len(tiers) > 1 and len(set(tiers.values())) == 1
    rows = meanings.rows
    flags = [at for at in meanings.unused() if 1 < len({row.cells[at] for row in rows}) <= 3]
    if is_grid and flags and len(rows) > 3:
        raise unsettled(
            f"no column names the containers, so this may be a list of slots, with "
            f"{quoted(meanings.title(flags[0]))} saying which are taken. If so, set "
            "columns=occupied:NAME; if each row is a container, set columns=occupied:none",
            *({"columns": f"occupied:{meanings.title(at)}"} for at in flags[:2]),
            {"columns": "occupied:none"},
        )
    notices.append(
        f"no column names the containers, and we take its {counted(len(rows), 'row')} for as many "
        "containers. If it is a list of slots, set columns=occupied:NAME"
    )
