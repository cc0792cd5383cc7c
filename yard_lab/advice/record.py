"""What one request adds: its answer's lines, and the moves that go into the state's record."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from yard_env.operations.model.areas import Area
from yard_env.operations.model.facts import CARGO, Container
from yard_env.operations.model.lifts import ARRIVE, PICK_UP
from yard_io.columns.vocabulary import ASIDE
from yard_io.logs.writer import cargo_notices
from yard_lab.advice.answer import Advice
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.state import BlockState, Head

Slot = tuple[str, Any, Any, int | None]
"""A block, a bay, a row and a tier, in the yard's own labels. The bay may be ASIDE.

With no tier, it is on top.
"""

_MOST_NOTICES = 20


class Move(msgspec.Struct, array_like=True):
    seconds: float
    time: str
    action: str
    container: str
    source: Slot | None
    goal: Slot | None
    is_assumed: bool
    facts: dict[str, Any]
    advised: Slot | None = None
    """For a reported arrival, the slot that the policy would have chosen."""
    stock_facts: dict[str, Any] = {}
    """For a pickup, all that an inventory would have said of the container."""


def recorded_slot(part: BlockState, name: str) -> Slot:
    """Return where a container of a block is, for the record."""
    block = part.block
    if name in block.aside:
        place = block.aside[name].place
    else:
        place = part.places.place(block.yard.slot_of(name), block.container(name).length)
    return part.places.slot(place) or (block.layout.labels.block, ASIDE, None, None)


def facts_for(action: str, container: Container, clock: RequestClock) -> dict[str, Any]:
    """Return what a history says of a container in the row of this action, for a replay to know."""
    if action == ARRIVE:
        names = filter(container.knows, ("length", "vessel", "group", "category", *CARGO))
        told = {name: getattr(container, name) for name in names}
        facts = {name: "yes" if value is True else value for name, value in told.items() if value}
        times = ["forecast"]
    else:
        is_booked = action == PICK_UP and container.knows("appointment")
        facts = {}
        times = ["booked", "appointment"] if is_booked else []
    return facts | {
        name: clock.text(getattr(container, name)) for name in filter(container.knows, times)
    }


def facts_in_stock(container: Container, clock: RequestClock) -> dict[str, Any]:
    """Return what an inventory says of a container."""
    arrival = {"arrival": clock.text(container.arrival)} if container.knows("arrival") else {}
    return facts_for(ARRIVE, container, clock) | arrival


class Reply:
    def __init__(self, head: Head) -> None:
        self._head = head
        self.lines: list[str] = []
        self.lifts: list[dict[str, Any]] = []
        self.bookings: list[dict[str, Any]] = []
        self.moves: list[Move] = []
        self.dropped: dict[str, tuple[Sequence[Area], Container]] = {}
        """Each container that was put down, with its block's map."""
        self.is_hearsay = False
        """Whether the request's moves come from a record that only assumes some of them."""
        self._notices: dict[str, None] = {}  # each once, in order

    def notice(self, *texts: str) -> None:
        self._notices |= dict.fromkeys(filter(None, texts))

    def note_move(
        self,
        action: str,
        container: Container,
        ends: tuple[Slot | None, Slot | None],
        is_assumed: bool = False,
        advised: Slot | None = None,
    ) -> None:
        """Add a move to the record. Before the first time is known, there is no record."""
        head = self._head
        if not head.record or head.now is None:
            return
        if self.is_hearsay and action != PICK_UP:
            is_assumed = True
            advised = None
        when = head.clock.text(head.now)
        facts = facts_for(action, container, head.clock)
        stock_facts = facts_in_stock(container, head.clock) if action == PICK_UP else {}
        self.moves.append(
            Move(
                head.now,
                when,
                action,
                container.name,
                *ends,
                is_assumed,
                facts,
                advised,
                stock_facts,
            )
        )

    def advice(self) -> Advice:
        notices = [*self._notices, *self._cargo_notices()]
        return Advice(self.lines, self.lifts, notices=notices, bookings=self.bookings)

    def _cargo_notices(self) -> Iterable[str]:
        """Say what was assumed of each container that was put down, or of many together."""
        rows = [
            (areas, name, *container.cargo[:2]) for name, (areas, container) in self.dropped.items()
        ]
        rows = [row for row in rows if row[0] or row[2]]
        parts: dict[object, list[Any]] = {}
        for row in rows:
            parts.setdefault(row[1] if len(rows) <= _MOST_NOTICES else id(row[0]), []).append(row)
        for part in parts.values():
            areas, names, kinds, weights = zip(*part, strict=True)
            yield from cargo_notices(areas[0], names, kinds, weights)
