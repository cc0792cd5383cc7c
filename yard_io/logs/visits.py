"""A *visit* is a container's stay in a block: from a table's row, and to its vessel's call."""

from collections import defaultdict
from collections.abc import Iterator, MutableSequence, Sequence
from dataclasses import dataclass, field
from math import isnan, nan
from typing import NamedTuple

from yard_env.core.errors import counted, quoted
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.facts import LABELS, TIMES, Container, same_label
from yard_env.operations.model.groups import CALL_GAP_HOURS
from yard_io.columns.cargo import cargo_in, kept_columns
from yard_io.columns.meanings import Meanings
from yard_io.columns.vocabulary import EITHER
from yard_io.tables.rows import Row

_LONGEST_CALL = 72 * HOUR
_SHORTEST_PAUSE = 12 * HOUR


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


def visits_of(meanings: Meanings, rows: Sequence[Row], times: Sequence[str]) -> list[Visit]:
    """Return a visit for each row, with the cells of these roles."""
    roles = [role for role in times if role in meanings.roles]
    columns = (meanings.cells(role, rows) for role in ("container", "block", *roles))
    visits = [
        Visit(
            place=row.place,
            name=name,
            cells={role: cell for role, cell in zip(roles, cells, strict=True) if cell},
            length=meanings.length(row.cells),
            block=block,
            pickup_row=index,
            row=row.cells,
        )
        for index, (row, name, block, *cells) in enumerate(zip(rows, *columns, strict=True))
    ]
    for fact in LABELS:
        role = "customer" if fact == "group" and fact not in meanings.roles else fact
        if role in meanings.roles:
            for visit, cell in zip(visits, meanings.cells(role, rows), strict=True):
                setattr(visit, fact, cell)
    for visit, cargo in zip(visits, cargo_in(meanings, rows), strict=True):
        for fact, value in cargo.items():
            setattr(visit, fact, value)
    return visits


def log_visits(meanings: Meanings) -> list[Visit]:
    """Return a visit for each row of a log. A row that is one event has the cell `time`."""
    visits = visits_of(meanings, meanings.rows, ["time", *TIMES])
    # A header that an inventory knows would give the column a meaning that it never had here.
    titles = [(column, meanings.title(column)) for column in meanings.unused()]
    others = [(column, title) for column, title in titles if title and not EITHER.knows(title)]
    others = sorted(
        {*others, *((column, meanings.title(column)) for column in kept_columns(meanings))}
    )
    if "machine" in meanings.roles:
        for visit, *machine in zip(
            visits, *map(meanings.cells, ("machine", "finished")), strict=True
        ):
            visit.machine = same_label(machine[0]), machine[1]
    width = len(meanings.header.row.cells)
    for visit in visits:
        visit.others = others
        visit.log_rows = 1
        if len(visit.row) > width:
            visit.blame(meanings.table.fault_in(visit.row, ()) or "")
    return visits


def limit_calls(visits: Sequence[Visit], notices: list[str]) -> None:
    # A name whose arrivals go on for days is several calls, or no vessel at all. Taken for one
    # call, it would announce the future.
    by_name = defaultdict(list)
    for visit in visits:
        if visit.vessel and not isnan(visit.arrival):
            by_name[same_label(visit.vessel)].append(visit)
    endless: list[Visit] = []
    for members in by_name.values():
        members.sort(key=lambda visit: visit.arrival)
        for chain in filter(_is_too_long, parted(members, CALL_GAP_HOURS * HOUR)):
            endless += chain
            for call in parted(chain, _SHORTEST_PAUSE):
                label = "" if _is_too_long(call) else f"{call[0].vessel}\0{call[0].arrival}"
                for visit in call:
                    visit.call = label
    if endless:
        unannounced = sum(not visit.call for visit in endless)
        rest = f", and {unannounced:,} that fit no call are not announced" if unannounced else ""
        notices.append(
            f"under names like {quoted(endless[0].vessel)}, {counted(len(endless), 'container')} "
            f"arrive over more than {_LONGEST_CALL / HOUR:.0f} hours, which is too long for one "
            f"call of a vessel. A pause of {_SHORTEST_PAUSE / HOUR:.0f} hours ends a call{rest}"
        )


def _is_too_long(call: Sequence[Visit]) -> bool:
    return call[-1].arrival - call[0].arrival > _LONGEST_CALL


def parted(visits: Sequence[Visit], pause: float) -> Iterator[Sequence[Visit]]:
    first = 0
    for index in range(1, len(visits) + 1):
        if index == len(visits) or visits[index].arrival - visits[index - 1].arrival > pause:
            yield visits[first:index]
            first = index
