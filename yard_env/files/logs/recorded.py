"""A move history as the yard's own work list, with the ground that it shows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from math import inf

import numpy as np

from yard_env.errors import InputError
from yard_env.files.columns.positions import Packed
from yard_env.files.formats.places import form_of
from yard_env.files.formats.stack_labels import label_key, label_order, order_labels
from yard_env.files.logs.ground_plan import BayNumbers, GroundPlan
from yard_env.files.logs.visits import RecordedMove, Spot, Visit
from yard_env.files.tables.numbers import whole
from yard_env.kernels.arrays import Floats
from yard_env.operations.calendar import HOUR
from yard_env.operations.flow import NONE, Flow, History
from yard_env.operations.lifts import PICK_UP, RELOCATE, Lift, Lifts, Place

_USUAL_SHARE = 0.75


def ground_of(visits: Sequence[Visit], examples: Mapping[Spot, Packed]) -> GroundPlan | None:
    """The slots that the yard used for these visits. None if the history has no positions."""
    lengths = {
        (spot, visit.length) for visit in visits for move in visit.moves for spot in _slots_of(move)
    }
    spots = sorted({spot for spot, _ in lengths}, key=lambda spot: (label_order(spot.stack), spot))
    if not spots:
        return None
    lowest = min(1, *(spot.tier for spot in spots))
    stacks = {label_key(spot.stack): spot.stack for spot in spots}
    fits = [(whole(s.bay) or 0) % 2 != (feet > 20) for s, feet in lengths if feet]
    is_mixed = len({feet > 20 for _, feet in lengths if feet}) > 1
    is_numbered = all((whole(spot.bay) or 0) > 0 for spot in spots)
    forms = {
        label_key(spot.bay): form_of("position", examples[spot], lowest)
        for spot in reversed(spots)
        if spot in examples
    }
    return GroundPlan(
        shown_by="history",
        bays=[spot.bay for spot in spots],
        stacks=order_labels(stacks.values(), None, "the positions"),
        tiers=max(spot.tier for spot in spots) + 1 - lowest,
        overlapping=is_mixed and is_numbered and sum(fits) >= _USUAL_SHARE * len(fits),
        forms=forms,
    )


def _slots_of(move: RecordedMove) -> list[Spot]:
    return [spot for spot in (move.source, move.goal) if spot and spot.tier != NONE]


def resized(ground: GroundPlan, stacks: int | None, tiers: int | None) -> GroundPlan | None:
    """For our policies, which may be given another size. None if its labels do not fit that."""
    try:
        labels = order_labels(ground.stacks, stacks, "")
    except InputError:
        return None
    return replace(ground, stacks=labels, tiers=tiers or ground.tiers)


def history_of(flow: Flow, visits: Sequence[Visit], ground: GroundPlan | None) -> History:
    """`visits` are the rows of the flow's log."""
    log = flow.log
    loose = log.replacing(
        slot=np.full_like(log.slot, NONE), arrival=np.nan_to_num(log.arrival, nan=-1.0)
    )
    own, places = (
        replace(flow, log=loose, closed=(), areas=(), cranes=1, slots=None),
        dict[Spot | None, Place | None](),
    )
    moves = sorted(
        ((move, box) for box, visit in enumerate(visits) for move in visit.moves),
        key=lambda pair: pair[0][:2],
    )
    if ground is not None:
        numbering = BayNumbers(ground, ground.overlapping, None)
        labels = numbering.labels()._replace(block=flow.labels.block, calendar=flow.labels.calendar)
        size = {"bays": numbering.least_bays, "stacks": len(ground.stacks), "tiers": ground.tiers}
        own = replace(own, two_lengths=ground.overlapping, labels=labels, **size)  # type: ignore[arg-type]
        spots = {spot for move, _ in moves for spot in _slots_of(move)}
        shift = any(spot.tier == 0 for spot in spots)
        for spot in spots:
            bay, row = numbering.place(spot) or (0, 0)
            places[spot] = bay, row + 1, spot.tier + shift
    moves = [(move, box) for move, box in moves if abs(move.time) < inf]
    lifts = [
        Lift(move.time, move.action, box, places.get(move.source), places.get(move.goal))
        for move, box in moves
    ]
    first = {lift.box: lift for lift in reversed(lifts)}
    start = {box: lift.source for box, lift in first.items() if lift.source}
    parities = {place[0] % 2 for place in places.values() if place}
    served = _pickups_served(lifts)
    requests = np.array([served.get(index, lift.time) for index, lift in enumerate(lifts)])
    unlike = {
        "not_for_digging": sum(bool(lift.source) for lift in lifts if lift.action == RELOCATE)
        - len(served),
        "over_unknown": _over_unknown(lifts, start),
        **_order_within_stacks(flow, lifts, start),
        "opening_stock": sum(visit.is_opening for visit in visits),
        "transfers": sum(visit.is_transfer for visit in visits),
        "no_position": sum(not (lift.source or lift.goal) for lift in lifts),
        "other_size": int(own.size != flow.size),
        "may_overlap": int(len(parities) > 1 and not any(visit.length for visit in visits)),
    }
    return History(
        flow=own,
        start=start,
        lifts=Lifts.of(lifts),
        requests=requests,
        has_positions=ground is not None,
        unlike=unlike,
        machines=[move.machine for move, _ in moves],
        stamps=_stamps([move for move, _ in moves]),
    )


def _stamps(moves: Sequence[RecordedMove]) -> Floats:
    """Return when each move finished if the file says so as our work lists do, or else its time."""
    for seconds in (_iso_seconds, lambda text: float(text) * HOUR):
        with suppress(ValueError):
            return np.array([seconds(move.finished) for move in moves])
    return np.array([move.time for move in moves])


def _iso_seconds(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _pickups_served(lifts: Sequence[Lift]) -> dict[int, float]:
    """For the index of each relocation that dug for a pickup, the time of that pickup."""
    next_pickup: dict[tuple[int, int], float] = {}
    served = {}
    for index, lift in reversed(list(enumerate(lifts))):
        if lift.source and lift.action == PICK_UP:
            next_pickup[lift.source[:2]] = lift.time
        elif lift.source and (time := next_pickup.get(lift.source[:2], inf)) - lift.time <= HOUR:
            served[index] = time
    return served


def _order_within_stacks(
    flow: Flow, lifts: Sequence[Lift], start: Mapping[int, Place]
) -> dict[str, int]:
    """Count the neighbours in a stack at midnight that leave on that day, by which goes first."""
    times = np.array([lift.time for lift in lifts])
    midnights = flow.labels.calendar.midnights(flow.log.origin, times).tolist()
    at: dict[int, Place | None] = dict(start)
    at_midnight: dict[tuple[int, float], Place | None] = {}
    due = defaultdict(list)
    for lift, day in zip(lifts, midnights, strict=True):
        place = at_midnight.setdefault((lift.box, day), at.get(lift.box))
        at[lift.box] = lift.goal
        if place and lift.action == PICK_UP:
            due[day, place[:2]].append((place[2], lift.time))
    gaps = [upper[1] - lower[1] for own in due.values() for lower, upper in pairwise(sorted(own))]
    return {
        "upper_first": sum(gap < 0 for gap in gaps),
        "lower_first": sum(gap > 0 for gap in gaps),
    }


def _over_unknown(lifts: Sequence[Lift], start: Mapping[int, Place]) -> int:
    stacks, at = defaultdict(set), {box: place[:2] for box, place in start.items()}
    for box, stack in at.items():
        stacks[stack].add(box)
    count = 0
    for lift in lifts:
        if lift.box in at:
            stacks[at.pop(lift.box)].discard(lift.box)
        if lift.goal:
            at[lift.box] = lift.goal[:2]
            stacks[lift.goal[:2]].add(lift.box)
            count += lift.goal[2] > len(stacks[lift.goal[:2]])
    return count
