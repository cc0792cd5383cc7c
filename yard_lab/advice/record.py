"""The record of what was advised and what really happened, as a move history."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec

from yard_env.errors import InputError
from yard_env.operations.facts import CARGO, Container
from yard_env.operations.flow import HOUR
from yard_env.operations.lifts import ARRIVE, PICK_UP, RELOCATE
from yard_lab.advice.clock import RequestClock

Slot = tuple[str, Any, Any, int]
"""A block, a bay, a row and a tier, in the yard's own labels."""
_PARTS = "block", "bay", "stack", "tier"
_CORRECTION_SECONDS = HOUR
"""A `moved` that comes so soon after an advised drop says where that drop really went."""
COLUMNS = "time", "action", "container"


class Move(msgspec.Struct, array_like=True):
    seconds: float
    time: str
    action: str
    container: str
    source: Slot | None
    goal: Slot | None
    is_advised: bool
    facts: dict[str, Any]


def facts_for(action: str, container: Container, clock: RequestClock) -> dict[str, Any]:
    """Return what a history says of a container in the row of this action, for a replay to know."""
    if action == ARRIVE:
        names = filter(container.knows, ("length", "vessel", "group", "category", *CARGO))
        told = {name: getattr(container, name) for name in names}
        facts = {name: "yes" if value is True else value for name, value in told.items() if value}
        times = ["forecast"]
    else:
        is_booked = action == PICK_UP and container.knows("appointment")
        facts, times = {}, ["booked", "appointment"] if is_booked else []
    return facts | {
        name: clock.text(getattr(container, name)) for name in filter(container.knows, times)
    }


def history_rows(saved: Iterable[bytes]) -> list[dict[str, Any]]:
    """Return a row for each real move. One that was advised also has the advised slot."""
    try:
        moves = list(map(msgspec.json.Decoder(Move).decode, saved))
    except (msgspec.DecodeError, TypeError) as error:
        raise InputError(f"the state's record is damaged: {error}") from error
    rows: list[dict[str, Any]] = []
    drops: dict[str, tuple[Move, dict[str, Any]]] = {}
    for move in moves:
        drop, row = drops.pop(move.container, (None, {}))
        is_told = move.action == RELOCATE and move.goal and not move.is_advised
        if drop and is_told and move.seconds - drop.seconds <= _CORRECTION_SECONDS:
            row |= _end("to", move.goal) | {"followed": "no"}
            continue
        row = {"time": move.time, "action": move.action, "container": move.container}
        advised = move.goal if move.is_advised else None
        row |= _end("from", move.source) | _end("to", move.goal) | _end("advised", advised)
        rows.append(row)
        row |= {"followed": "yes" if advised else None, **move.facts}
        if advised:
            drops[move.container] = move, row
    has_blocks = any(row["from_block"] or row["to_block"] for row in rows)
    return [
        {k: v for k, v in row.items() if has_blocks or not k.endswith("_block")} for row in rows
    ]


def _end(name: str, slot: Slot | None) -> dict[str, Any]:
    return {f"{name}_{part}": cell for part, cell in zip(_PARTS, slot or (None,) * 4, strict=True)}


def following(rows: Sequence[Mapping[str, Any]]) -> str:
    """Say how often the drivers followed the advice."""
    drops = [row["followed"] == "yes" for row in rows if row["followed"]]
    if not drops:
        return "None of them is an advised drop."
    return (
        f"The drivers followed {sum(drops):,} of {len(drops):,} advised drops "
        f"({sum(drops) / len(drops):.0%}), as far as moved= has told of the others."
    )
