"""Lifts and differences, as records and as lines that a driver can follow."""

from collections.abc import Mapping, Sequence
from typing import Any

from yard_env.operations.cargo import UNKNOWN_CLASS
from yard_env.operations.lifts import ARRIVE, MAKE_ROOM, PICK_UP, Place
from yard_env.operations.rules import NO_KNOWN_PLACE, RULE_TEXTS
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.block import LiveLift
from yard_lab.advice.live.stock import Standing
from yard_lab.advice.places import SlotNames
from yard_lab.advice.reasons import Option, Reasons
from yard_lab.advice.state import BlockState

Record = dict[str, Any]


def lift_record(
    lift: LiveLift,
    places: SlotNames,
    clock: RequestClock,
    head: tuple[str, float],
    reasons: Reasons | None,
) -> Record:
    """`head` has the policy's name and the time of the request."""
    name, length, namer = lift.container.name, lift.container.length, places.namer
    source, goal = places.place(lift.source, length), places.place(lift.goal, length)
    record = namer.lift_row(
        (head[0], clock.text(head[1]), lift.action, name),
        (source, goal),
        map(clock.text, (lift.started, lift.finished)),
        lift.crane,
    )
    if places.layout.cranes > 1:
        record["giving_way"] = "; ".join(map(namer.giving_way, lift.giving_way)) or None
    record["block"] = places.layout.labels.block or None
    record["text"] = _sentence(lift, *(place and places.text(place) for place in (source, goal)))
    if places.layout.cranes > 1 and lift.crane:
        record["text"] = f"Crane {lift.crane}: {record['text']}"
    if reasons:
        record["options"] = [_option_record(option, places, length) for option in reasons.options]
    if reasons and reasons.ruled_out:
        slot, rule, neighbour = reasons.ruled_out
        record["ruled_out"] = _slot_record(slot, places, length) | {"rule": RULE_TEXTS[rule]}
        if neighbour:
            goods = (
                "of no known class"
                if neighbour.dangerous == UNKNOWN_CLASS
                else f"of class {neighbour.dangerous}"
            )
            rule_text = f"it would be too close to {neighbour.name}, {goods}"
            record["ruled_out"] |= {"rule": rule_text, "neighbour": neighbour.name}
    return record


def _sentence(lift: LiveLift, source: str | None, goal: str | None) -> str:
    name, source = lift.container.name, source or lift.origin
    if lift.action == ARRIVE:
        return f"Put {name} at {goal}."
    if lift.action == PICK_UP:
        return f"Lift {name} from {source} onto the truck."
    if lift.refused == NO_KNOWN_PLACE:
        return f"Take {name} from {source} and set it aside at its bay, which it may not leave."
    if goal is None:
        return f"Take {name} from {source} and set it aside, since no stack may take it."
    if lift.action == MAKE_ROOM:
        return f"Move {name} from {source} to {goal}, to make room."
    return f"Move {name} from {source} to {goal}."


def _slot_record(slot: int, places: SlotNames, length: int | None) -> Record:
    place = places.place(slot, length)
    assert place is not None
    parts = zip(("bay", "stack", "tier"), places.namer.parts(place), strict=True)
    return {**dict(parts), "place": places.text(place)}


def _option_record(option: Option, places: SlotNames, length: int | None) -> Record:
    return {
        **_slot_record(option.slot, places, length),
        "risk_of_burying": option.risk,
        "mates": option.mates,
        "bays_away": option.bays_away,
        "why": option.why,
    }


def lines_of(lift: Mapping[str, Any]) -> list[str]:
    first, *others = lift.get("options") or [None]
    reasons = [f"  Why: {first['why']}."] if first else []
    reasons += [f"  Or {one['place']}: {one['why']}." for one in others]
    if ruled_out := lift.get("ruled_out"):
        reasons.append(f"  Not {ruled_out['place']}: {ruled_out['rule']}.")
    first = [f"Make way: {lift['giving_way']}."] if lift.get("giving_way") else []
    return [*first, lift["text"], *reasons]


def whereabouts(own: BlockState, name: str) -> str:
    """Say where a container of a block is, as in `at bay 1, row 2, tier 1` or `set aside`."""
    block, places = own.block, own.places
    if (outsider := block.aside.get(name)) is None:
        place = places.place(block.ground.slot_of(name), block.container(name).length)
        assert place is not None
        return f"at {places.text(place)}"
    if outsider.place:
        return f"at {places.stack_text(outsider.place)}"
    where = f"in closed stack {outsider.stack}" if outsider.stack else "set aside"
    return f"{where} in block {block.layout.labels.block}" if own.is_one_of_several else where


def places_of(stock: Sequence[Standing], places: SlotNames) -> dict[str, Place]:
    found = ((one.container, places.place(one.slot, one.container.length)) for one in stock)
    return {container.name: place for container, place in found if place}


def differences(before: Mapping[str, str], after: Mapping[str, str]) -> list[Record]:
    """Compare two sets of `whereabouts`."""
    records = []
    for name in {**before, **after}:
        old, new = before.get(name), after.get(name)
        if old == new:
            continue
        change = "moved" if old and new else "gone" if old else "new"
        text = {
            "moved": f"{name} is {new}, not {old}.",
            "gone": f"{name} is no longer {old}, nor anywhere else in the block.",
            "new": f"{name} is {new}, and was not known to be in the block.",
        }[change]
        old, new = (where and where.removeprefix("at ") for where in (old, new))
        records.append({"container": name, "change": change, "was": old, "is": new, "text": text})
    return records
