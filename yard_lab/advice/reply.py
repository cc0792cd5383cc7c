"""What the events of one request have to say, and the moves that they add to the record."""

from collections.abc import Iterable, Sequence
from typing import Any

from yard_env.files.logs.rule_notices import cargo_notices
from yard_env.operations.areas import Area
from yard_env.operations.facts import Container
from yard_env.operations.lifts import PICK_UP
from yard_lab.advice.answer import Advice
from yard_lab.advice.record import Move, Slot, facts_for, facts_in_stock
from yard_lab.advice.state import Head

_MOST_NOTICES = 20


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
            is_assumed, advised = True, None
        when, facts = head.clock.text(head.now), facts_for(action, container, head.clock)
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
        rows = [(areas, name, *one.cargo[:2]) for name, (areas, one) in self.dropped.items()]
        rows = [row for row in rows if row[0] or row[2]]
        parts: dict[object, list[Any]] = {}
        for row in rows:
            parts.setdefault(row[1] if len(rows) <= _MOST_NOTICES else id(row[0]), []).append(row)
        for part in parts.values():
            areas, names, kinds, weights = zip(*part, strict=True)
            yield from cargo_notices(areas[0], names, kinds, weights)
