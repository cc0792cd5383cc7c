"""The record of a state's moves. An advised move is *assumed* until somebody reports it."""

from typing import Any

import msgspec

from yard_env.files.columns.words import ASIDE
from yard_env.operations.facts import CARGO, Container
from yard_env.operations.lifts import ARRIVE, PICK_UP
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.state import BlockState

Slot = tuple[str, Any, Any, int | None]
"""A block, a bay, a row and a tier, in the yard's own labels. The bay may be ASIDE.

With no tier, it is on top.
"""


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


def recorded_slot(own: BlockState, name: str) -> Slot:
    """Return where a container of a block is, for the record."""
    block, places = own.block, own.places
    if name in block.aside:
        place = block.aside[name].place
    else:
        place = places.place(block.ground.slot_of(name), block.container(name).length)
    return places.slot(place) or (block.layout.labels.block, ASIDE, None, None)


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


def facts_in_stock(container: Container, clock: RequestClock) -> dict[str, Any]:
    """Return what an inventory says of a container."""
    arrival = {"arrival": clock.text(container.arrival)} if container.knows("arrival") else {}
    return facts_for(ARRIVE, container, clock) | arrival
