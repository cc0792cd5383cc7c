"""A container's stay in a block, as the files give it."""

from collections.abc import MutableSequence, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple

from yard_env.operations.facts import TIMES, Container


class Spot(NamedTuple):
    """A slot in the yard's own labels."""

    block: str
    bay: str
    stack: str
    tier: int
    """NONE where the cell does not say."""


class RecordedMove(NamedTuple):
    """A row of a move history. An end is None where it is a truck, a vessel or not known."""

    time: float
    row: int
    action: str
    source: Spot | None
    goal: Spot | None
    where: str
    """Its destination, as it is written."""
    machine: str
    finished: str
    """In a work list of our own, whose `time` is that of the request."""


@dataclass(slots=True, kw_only=True)
class Visit(Container):
    """Its times are NaN until the timeline has read its `cells`."""

    place: str
    """Of its row, for messages."""
    cells: dict[str, str]
    """Those of its times that are given, as text."""
    block: str = ""
    pickup_row: int = 0
    """Orders pickups at equal times."""
    row: Sequence[str] = ()
    others: Sequence[tuple[int, str]] = ()
    """The columns of `row` that a written inventory keeps, with their headers."""
    log_rows: int = 0
    """How many rows of the log tell of it."""
    fault: str = ""

    spot: Spot | None = None
    """Where an inventory has it, with its tier from 0."""
    priority: int | None = None
    is_opening: bool = False
    """Whether it came before the log began."""
    is_transfer: bool = False
    """Whether it came from another block."""
    call: str | None = None
    """Its vessel's call, where the vessel's name alone does not tell it."""
    lot: int = -1
    """Equal for those that we promised to their block together, where the log names none."""
    machine: tuple[str, str] = "", ""
    """Of a row that is one move: the `machine` and `finished` of a `RecordedMove`."""
    moves: MutableSequence[RecordedMove] = field(default_factory=list)

    @property
    def file(self) -> str:
        """Its file's name, where the log has several."""
        return self.place.rpartition(", ")[0]

    @property
    def called(self) -> str:
        return f"container {self.name}" if self.name else "the container"

    def forget_times(self) -> None:
        self.cells = {}
        for role in TIMES:
            setattr(self, role, nan)

    def blame(self, cause: str) -> None:
        self.fault = self.fault or cause
