"""Lifts and differences, as records and as lines that a driver can follow."""

from collections.abc import Mapping, Sequence
from typing import Any

from yard_env.operations.lifts import ARRIVE, PICK_UP, Place
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.block import LiveLift
from yard_lab.advice.live.stock import Standing
from yard_lab.advice.places import SlotNames
from yard_lab.advice.reasons import Option

Record = dict[str, Any]


def lift_record(
    lift: LiveLift,
    places: SlotNames,
    clock: RequestClock,
    head: tuple[str, float],
    options: Sequence[Option],
) -> Record:
    """`head` has the policy's name and the time of the request."""
    name, length, namer = lift.container.name, lift.container.length, places.namer
    source, goal = places.place(lift.source, length), places.place(lift.goal, length)
    record = namer.lift_row(
        (head[0], clock.text(head[1]), lift.action, name),
        (source, goal),
        map(clock.text, (lift.started, lift.finished)),
    )
    record["text"] = _sentence(lift, *(place and places.text(place) for place in (source, goal)))
    if options:
        record["options"] = [_option_record(option, places, length) for option in options]
    return record


def _sentence(lift: LiveLift, source: str | None, goal: str | None) -> str:
    name = lift.container.name
    if lift.action == ARRIVE:
        return f"Put {name} at {goal}."
    if lift.action == PICK_UP:
        return f"Lift {name} from {source} onto the truck."
    if goal is None:
        return f"Take {name} from {source} out of the block, since no stack has room for it."
    return f"Move {name} from {source} to {goal}."


def _option_record(option: Option, places: SlotNames, length: int | None) -> Record:
    place = places.place(option.slot, length)
    assert place is not None
    return {
        **dict(zip(("bay", "stack", "tier"), places.namer.parts(place), strict=True)),
        "place": places.text(place),
        "risk_of_burying": option.risk,
        "mates": option.mates,
        "bays_away": option.bays_away,
        "why": option.why,
    }


def lines_of(lift: Mapping[str, Any]) -> list[str]:
    first, *others = lift.get("options") or [None]
    reasons = [f"  Why: {first['why']}."] if first else []
    return [lift["text"], *reasons, *(f"  Or {one['place']}: {one['why']}." for one in others)]


def places_of(stock: Sequence[Standing], places: SlotNames) -> dict[str, Place]:
    found = ((one.container, places.place(one.slot, one.container.length)) for one in stock)
    return {container.name: place for container, place in found if place}


def differences(before: Mapping[str, str], after: Mapping[str, str]) -> list[Record]:
    """Between two sets of places, as text."""
    records = []
    for name in {**before, **after}:
        old, new = before.get(name), after.get(name)
        if old == new:
            continue
        change = "moved" if old and new else "gone" if old else "new"
        text = {
            "moved": f"{name} is at {new}, not at {old}.",
            "gone": f"{name} is no longer at {old}, nor anywhere else in the block.",
            "new": f"{name} is at {new}, and was not known to be in the block.",
        }[change]
        records.append({"container": name, "change": change, "was": old, "is": new, "text": text})
    return records
