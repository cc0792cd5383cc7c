"""What a written inventory states of a block itself, which its containers cannot show."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from yard_env.core.errors import InputError, quoted
from yard_io.tables.rows import require_whole

if TYPE_CHECKING:
    from yard_io.inventories.stock import Stock

_RUN = re.compile(r"([0-9]{1,5})\.\.([0-9]{1,5})")


class Stated(NamedTuple):
    """Each field is a column of that name, and is blank where the file does not state it."""

    block_bays: int | None = None
    """The number of the last bay."""
    block_lengths: int | None = None
    """2 if 40 ft bays lie over the 20 ft ones, and else 1."""
    bay_labels: Sequence[str] = ()
    stack_labels: Sequence[str] = ()
    bay_limits: Sequence[int] = ()
    """The height limit of each bay, or of each 20 ft bay, where they differ."""
    assumed_size: int | None = None
    """1 if some of its bays or rows were only inferred, so that live advice must not use them."""

    def cells(self) -> dict[str, int | str | None]:
        lists = {name: _listed(getattr(self, name)) for name in ("bay_labels", "stack_labels")}
        return {**self._asdict(), **lists, "bay_limits": " ".join(map(str, self.bay_limits))}


def stated_by(stock: "Stock", rows: Sequence[int]) -> Stated:
    """Return what is stated, from the first of these rows that fills each column."""
    values: dict[str, Any] = {}
    for role in stock.meanings.roles.keys() & Stated._fields:
        if (row := next((row for row in rows if stock.cell(role, row)), None)) is not None:
            read = _READERS.get(role, require_whole)
            values[role] = read(stock.cell(role, row), role, stock.places[row])
    return Stated(**values)


def _listed(labels: Sequence[str]) -> str:
    """Return nothing for 1, 2, 3 and so on, and `01..12` for another run of numbers."""
    if list(labels) == [str(number) for number in range(1, len(labels) + 1)]:
        return ""
    run = f"{labels[0]}..{labels[-1]}"
    return run if _RUN.fullmatch(run) and _run_of(run) == list(labels) else shlex.join(labels)


def _run_of(text: str) -> list[str]:
    first, _, last = text.partition("..")
    return [str(number).zfill(len(first)) for number in range(int(first), int(last) + 1)]


def _labels_in(cell: str, role: str, place: str) -> list[str]:
    try:
        return _run_of(cell) if _RUN.fullmatch(cell) else shlex.split(cell)
    except ValueError:
        raise InputError(f"{place}: the {role} are {quoted(cell)}; list them as in A B C") from None


def _limits_in(cell: str, role: str, place: str) -> list[int]:
    return [require_whole(word, role, place) for word in cell.split()]


_READERS: dict[str, Callable[[str, str, str], Any]] = {
    "bay_labels": _labels_in,
    "stack_labels": _labels_in,
    "bay_limits": _limits_in,
}
