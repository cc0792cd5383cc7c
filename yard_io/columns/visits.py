"""A *visit* is a container's stay in a block. A file's visits have an array for each fact."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, make_dataclass
from typing import Any, Self

import numpy as np

from yard_env.core.arrays import Ints, Mask
from yard_env.operations.model.facts import CARGO, FACTS, LABELS, TIMES, Container
from yard_io.columns.cargo import cargo_in, lengths_in
from yard_io.columns.meanings import Meanings
from yard_io.tables.values import Values, rows_in, zipped

Objects = Any
"""An array of Python's objects."""

_BLANKS = {"name": "", **{name: fact.type.blank for name, fact in FACTS.items()}, "length": 0}
_CELLS = np.dtype([(role, object) for role in (*TIMES, "time")])
_Facts: Any = make_dataclass("_Facts", list(_BLANKS), eq=False)


def _blank(value: object) -> Any:
    return field(metadata={"blank": value})


@dataclass(eq=False)
class Visits(_Facts):
    """Beside the fields of a `Container`, in which a length that is not known is 0, it has these.

    Its times are NaN until a timeline has read its `cells`.
    """

    cells: Any = _blank(np.full((), "", _CELLS))
    """For the role of each time, its text."""
    place: Objects = _blank("")
    """Of its row, for messages."""
    file: Ints = _blank(0)
    row: Ints = _blank(0)
    kept: Objects = _blank(None)
    """The columns of its table that a written inventory keeps."""
    block: Objects = _blank("")
    pickup_row: Ints = _blank(0)
    """Orders pickups at equal times."""
    log_rows: Ints = _blank(0)
    """How many rows of the log tell of it."""
    fault: Objects = _blank("")
    is_standing: Mask = _blank(False)
    """Whether an inventory has it, at this `bay`, `stack` and `tier` from 0."""
    bay: Objects = _blank("")
    stack: Objects = _blank("")
    tier: Ints = _blank(0)
    priority: Ints = _blank(0)
    is_opening: Mask = _blank(False)
    """Whether it came before the log began."""
    is_transfer: Mask = _blank(False)
    """Whether it came from another block."""
    call: Objects = _blank("")
    """Its vessel, with the first time of the call where the name alone does not tell that."""
    lot: Ints = _blank(-1)
    """Equal for those that we promised to their block together, where the log names none."""
    moves: Objects = _blank(None)

    @classmethod
    def blank(cls, count: int) -> Self:
        own = {entry.name: entry.metadata["blank"] for entry in fields(cls) if entry.metadata}
        blanks = _BLANKS | own
        return cls(**{name: np.repeat(_as_array(value), count) for name, value in blanks.items()})

    @classmethod
    def of(cls, meanings: Meanings, times: Iterable[str]) -> Self:
        """Return a visit for each row, with the cells of these `times`."""
        visits = cls.blank(meanings.table.size)
        roles = {"name": "container", "block": "block", **{fact: fact for fact in LABELS}}
        roles["group"] = "group" if "group" in meanings.roles else "customer"
        for fact, role in roles.items():
            setattr(visits, fact, meanings.cells(role).array())
        for fact, values in cargo_in(meanings).items():
            setattr(visits, fact, values.array())
        for role in times:
            visits.cells[role] = meanings.cells(role).array()
        visits.length = lengths_in(meanings)
        visits.place = meanings.table.places
        visits.file = meanings.table.files
        visits.row = np.arange(len(visits))
        visits.pickup_row = np.arange(len(visits))
        return visits

    def __len__(self) -> int:
        return len(self.name)

    def __getitem__(self, rows: Any) -> Self:
        """Return the visits that a mask or indices choose."""
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def without(self, rows: Mask) -> Self:
        return self[~rows] if rows.any() else self

    def __add__(self, other: Self) -> Self:
        theirs = vars(other)
        return type(self)(
            **{name: np.append(own, theirs[name]) for name, own in vars(self).items()}
        )

    def knows(self, fact: str) -> Mask:
        column = getattr(self, fact)
        is_known: Mask = ~np.isnan(column) if fact in TIMES else column != _BLANKS[fact]
        return is_known

    def fill(self, rows: Ints, other: Self, facts: Iterable[str]) -> None:
        """Give these rows what they lack of some facts, from as many `other` visits."""
        for fact in facts:
            lacking = ~self.knows(fact)[rows] & other.knows(fact)
            getattr(self, fact)[rows[lacking]] = getattr(other, fact)[lacking]

    def blame(self, rows: Mask, cause: Callable[[int], str]) -> None:
        """Give each of these rows a fault, unless it has one."""
        for row in rows_in(rows):
            self.fault[row] = self.fault[row] or cause(row)

    def called(self, row: int) -> str:
        return f"container {self.name[row]}" if self.name[row] else "the container"

    def containers(self) -> list[Container]:
        columns = {name: getattr(self, name).tolist() for name in _BLANKS}
        columns["length"] = [length or None for length in columns["length"]]
        return [
            Container(**dict(zip(columns, row, strict=True)))
            for row in zip(*columns.values(), strict=True)
        ]

    def cargo(self) -> Ints:
        """Return `Container.cargo` for each visit."""

        def cargo_of(facts: Sequence[Any]) -> tuple[int, int, int]:
            told = dict(zip(CARGO, facts[1:], strict=True))
            return Container(name="", length=facts[0] or None, **told).cargo

        kinds = zipped(self.length.tolist(), *(getattr(self, fact) for fact in CARGO))
        return kinds.array(cargo_of, "3i8")

    def tallies(self) -> dict[str, Any]:
        """Return the `categories` and the special `kinds` of a `Reading`."""
        counts = {fact: int(np.count_nonzero(getattr(self, fact))) for fact in CARGO[:4]}
        categories = Counter(self.category[self.knows("category")])
        return {"categories": dict(categories.most_common()), "kinds": dict(+Counter(counts))}


def _as_array(value: object) -> Any:
    return np.array(value, object if isinstance(value, str) else None)


def converted(column: Objects, convert: Callable[[Any], Any], dtype: Any = object) -> Any:
    """Return an array with each value converted, which is done once for each distinct value."""
    return Values.of(column).array(convert, dtype)
