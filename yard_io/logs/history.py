"""What a move history tells of the yard's own work: its lifts, and its cranes' number and pace."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from math import inf

import numpy as np

from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError, counted
from yard_env.operations.checker.clock import Meter
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import NONE, Flow, History, most_cranes
from yard_env.operations.model.lifts import ACTIONS, PICK_UP, RELOCATE, Lift, Lifts, Place
from yard_io.columns.positions import Packed
from yard_io.columns.visits import Visits
from yard_io.inventories.ground import Ground
from yard_io.inventories.labels import label_key, label_order, order_labels
from yard_io.logs.ends import End, Spot
from yard_io.logs.events import Event
from yard_io.logs.sizes import BayNumbers
from yard_io.notices import Notices
from yard_io.tables.rows import whole

_USUAL_SHARE = 0.75

ESTIMATED = "handling_seconds", "rehandle_seconds"
_AT_WORK_SECONDS = 1800.0
"""A machine works in a block between two of its moves there that lie at most so far apart."""
_BUSIEST_SHARE, _FEWEST_TOGETHER = 0.02, 5
"""So many of the moves must see a number of machines, or it may be a change of shift."""
_CLOSE_SECONDS = 600.0
_FEWEST_MOVES = 20
_DENSEST_SHARE = 0.125
_NEAR_SHARE = 0.35


def ground_of(visits: Visits, examples: Mapping[Spot, Packed]) -> Ground | None:
    """Return the slots that the yard used for these visits, if the history has positions."""
    ends = {
        (end, length)
        for moves, length in zip(visits.moves, visits.length.tolist(), strict=True)
        for move in moves or ()
        for end in (move.source, move.goal)
    }
    lengths = [(end, length) for end, length in ends if isinstance(end, Spot) and end.tier != NONE]
    spots = sorted({spot for spot, _ in lengths}, key=lambda spot: (label_order(spot.stack), spot))
    if not spots:
        return None
    lowest = min(1, *(spot.tier for spot in spots))
    stacks = {label_key(spot.stack): spot.stack for spot in spots}
    numbers = {spot.bay: whole(spot.bay) or 0 for spot in spots}
    fits = [numbers[spot.bay] % 2 != (feet > 20) for spot, feet in lengths if feet]
    is_mixed = len({feet > 20 for _, feet in lengths if feet}) > 1
    follows_parity = min(numbers.values()) > 0 and sum(fits) >= _USUAL_SHARE * len(fits)
    leftmost = {label_key(spot.bay): spot for spot in reversed(spots) if spot in examples}
    return Ground(
        shown_by="history",
        bays=list(numbers),
        stacks=order_labels(stacks.values(), None, "the positions"),
        tiers=max(spot.tier for spot in spots) + 1 - lowest,
        overlapping=is_mixed and follows_parity,
        forms={bay: examples[spot].form("position", lowest) for bay, spot in leftmost.items()},
    )


def resized(ground: Ground, stacks: int | None, tiers: int | None) -> Ground | None:
    """Return the plan in another size, which our policies may be given.

    None if its labels do not fit that.
    """
    try:
        labels = order_labels(ground.stacks, stacks, "")
    except InputError:
        return None
    return replace(ground, stacks=labels, tiers=tiers or ground.tiers)


def history_of(flow: Flow, visits: Visits, ground: Ground | None) -> History:
    """Return the yard's own work. `visits` are the rows of the flow's log."""
    log = flow.log
    loose = log.replacing(
        slot=np.full_like(log.slot, NONE), arrival=np.nan_to_num(log.arrival, nan=-1.0)
    )
    as_recorded = replace(flow, log=loose, closed=(), areas=(), cranes=1, slots=None)
    places = dict[End, Place | None]()
    moves = [(move, box) for box, own in enumerate(visits.moves) for move in own or ()]
    moves.sort(key=lambda pair: pair[0].event[:2])
    if ground is not None:
        numbering = BayNumbers(ground, ground.overlapping, None)
        labels = numbering.labels()._replace(block=flow.labels.block, calendar=flow.labels.calendar)
        size = {"bays": numbering.least_bays, "stacks": len(ground.stacks), "tiers": ground.tiers}
        as_recorded = replace(as_recorded, two_lengths=ground.overlapping, labels=labels, **size)  # type: ignore[arg-type]
        ends = {end for move, _ in moves for end in (move.source, move.goal)}
        spots = [end for end in ends if isinstance(end, Spot) and end.tier != NONE]
        shift = any(spot.tier == 0 for spot in spots)
        for spot in spots:
            bay, row = numbering.place(spot.bay, spot.stack) or (0, 0)
            places[spot] = bay, row + 1, spot.tier + shift
    moves = [(move, box) for move, box in moves if abs(move.event.time) < inf]
    lifts = [
        Lift(event.time, action, box, places.get(source), places.get(goal))
        for (event, action, source, goal), box in moves
    ]
    first = {lift.box: lift for lift in reversed(lifts)}
    start = {box: lift.source for box, lift in first.items() if lift.source}
    parities = {place[0] % 2 for place in places.values() if place}
    served = _pickups_served(lifts)
    requests = np.array([served.get(index, lift.time) for index, lift in enumerate(lifts)])
    relocations = sum(bool(lift.source) for lift in lifts if lift.action == RELOCATE)
    unlike = {
        "not_for_digging": relocations - len(served),
        "over_unknown": _over_unknown(lifts, start),
        **_order_within_stacks(flow, lifts, start),
        "opening_stock": int(visits.is_opening.sum()),
        "transfers": int(visits.is_transfer.sum()),
        "no_position": sum(not (lift.source or lift.goal) for lift in lifts),
        "other_size": int(as_recorded.size != flow.size),
        "may_overlap": int(len(parities) > 1 and not visits.length.any()),
    }
    return History(
        flow=as_recorded,
        start=start,
        lifts=Lifts.of(lifts),
        requests=requests,
        has_positions=ground is not None,
        unlike=unlike,
        machines=[move.machine for move, _ in moves],
        stamps=_stamps([move.event for move, _ in moves]),
    )


def _stamps(moves: Sequence[Event]) -> Floats:
    """Return when each move finished if the file says so as our work lists do, or else its time."""
    for seconds in (_iso_seconds, lambda text: float(text) * HOUR):
        with suppress(ValueError):
            return np.array([seconds(move.finished) for move in moves])
    return np.array([move.time for move in moves])


def _iso_seconds(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _pickups_served(lifts: Sequence[Lift]) -> dict[int, float]:
    """Return, for the index of each relocation that dug for a pickup, that pickup's time."""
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
    places: dict[int, Place | None] = dict(start)
    at_midnight: dict[tuple[int, float], Place | None] = {}
    due = defaultdict(list)
    for lift, day in zip(lifts, midnights, strict=True):
        place = at_midnight.setdefault((lift.box, day), places.get(lift.box))
        places[lift.box] = lift.goal
        if place and lift.action == PICK_UP:
            due[day, place[:2]].append((place[2], lift.time))
    gaps = [
        upper[1] - lower[1]
        for waiting in due.values()
        for lower, upper in pairwise(sorted(waiting))
    ]
    return {
        "upper_first": sum(gap < 0 for gap in gaps),
        "lower_first": sum(gap > 0 for gap in gaps),
    }


def _over_unknown(lifts: Sequence[Lift], start: Mapping[int, Place]) -> int:
    stacks = defaultdict(set)
    at = {box: place[:2] for box, place in start.items()}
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


def _by_machine(history: History) -> list[list[int]]:
    """Return the indices of each machine's lifts, in the order of their times."""
    by_machine = defaultdict(list)
    for index in np.argsort(history.stamps, kind="stable").tolist():
        by_machine[history.machines[index]].append(index)
    return [indices for name, indices in by_machine.items() if name]


def cranes_at_work(history: History) -> tuple[int, int] | None:
    """Return how many machines worked at one time, and the moves that have a machine."""
    stamps = [history.stamps[indices] for indices in _by_machine(history)]
    if not stamps:
        return None
    moments = np.concatenate(stamps)
    counts = np.zeros(len(moments), np.int64)
    for times in stamps:
        before = np.searchsorted(times, moments, "right") - 1
        after = np.searchsorted(times, moments)
        is_between = (before >= 0) & (after < len(times))
        counts += is_between & (times[after % len(times)] - times[before] <= _AT_WORK_SECONDS)
    rank = min(max(int(_BUSIEST_SHARE * len(counts)), _FEWEST_TOGETHER), len(counts))
    return int(np.sort(counts)[-rank]), len(moments)


def _close_moves(flow: Flow) -> Sequence[tuple[float, ...]]:
    """Return a row for every two moves of a machine that follow each other closely.

    It has their gap, whether they dig into one stack, and the action and the travel of each.
    """
    history = flow.history
    crane = replace(flow.crane, **dict.fromkeys(ESTIMATED, 0.0))
    assert history is not None
    lifts = list(history.lifts)
    ground = replace(history.flow, crane=crane)
    pairs = []
    usual = crane.start_seconds + crane.travel_seconds * flow.bays / 3
    usual += crane.row_seconds * flow.stacks + 1.5 * crane.hoist_seconds * flow.tiers
    for indices in _by_machine(history):
        meter = Meter(ground)
        timed = [lifts[index] for index in indices]
        travel = [meter.add(lift) if lift.source or lift.goal else usual for lift in timed]
        for position, gap in enumerate(np.diff(history.stamps[indices]).tolist()):
            first, second = timed[position : position + 2]
            kinds = ACTIONS.index(first.action), ACTIONS.index(second.action)
            is_same_stack = (first.source or ())[:2] == (second.source or (0,))[:2]
            digs = first.action == RELOCATE and is_same_stack
            if 0 < gap <= _CLOSE_SECONDS:
                pairs.append(
                    (gap, digs, kinds[0], travel[position], kinds[1], travel[position + 1])
                )
    return pairs


def _usual_seconds(gaps: Floats, travel: Floats) -> tuple[float, int]:
    """Return the usual time beside travel, and the number of moves that are near it.

    Longer gaps hold pauses, so it begins where the times lie closest, and not at their mean.
    """
    times = np.sort(gaps - travel)
    width = max(int(_DENSEST_SHARE * len(times)), 2)
    centre = times[(times[width:] - times[:-width]).argmin() + width // 2]
    # Among stamps in whole minutes, a median would keep the error of their rounding.
    is_coarse = not (gaps % 60).any()
    for _ in range(10):
        reach = max(_NEAR_SHARE * abs(centre + travel.mean()), 75.0 * is_coarse)
        near = times[abs(times - centre) <= reach]
        centre = near.mean() if is_coarse else np.median(near)
    return max(float(centre), 1.0), len(near)


def estimated_times(flows: Sequence[Flow]) -> dict[str, tuple[int, int]]:
    """Return the seconds of those of `ESTIMATED` that enough moves show, and the number of those.

    A stamp may mark a move's end or its start. The reading whose times agree better is taken.
    """
    pairs = np.array([pair for flow in flows for pair in _close_moves(flow)]).reshape(-1, 6)
    gaps = pairs[:, 0]
    digs = pairs[:, 1] > 0
    readings = []
    judged = digs if digs.sum() >= _FEWEST_MOVES else gaps > 0
    for actions, travel in (pairs.T[4:], pairs.T[2:4]):
        found = dict[str, tuple[int, int]]()
        agreement = 0.0
        is_relocation = actions == ACTIONS.index(RELOCATE)
        is_pickup = actions == ACTIONS.index(PICK_UP)
        for name, is_of_kind in zip(ESTIMATED, (~is_relocation, is_relocation), strict=True):
            # A crane that is digging makes no pause, and arrivals may keep the quay's pace.
            choices = is_of_kind & digs, is_of_kind & is_pickup, is_of_kind
            used = next((choice for choice in choices if choice.sum() >= _FEWEST_MOVES), None)
            if used is not None:
                seconds, count = _usual_seconds(gaps[used], travel[used])
                errors = abs(gaps - travel - seconds)[is_of_kind & judged]
                agreement += (1 / (1 + errors / 10)).sum()
                if 2 * count >= _FEWEST_MOVES:
                    found[name] = round(seconds), count
        readings.append((agreement, found))
    return max(readings, key=lambda reading: reading[0])[1]


def with_own_times(flows: list[Flow], open_times: Sequence[str], notices: Notices) -> list[Flow]:
    """Give the flows the history's own times, of those that no setting has given."""
    named = [flow for flow in flows if flow.history and any(flow.history.machines)]
    if not (named and open_times):
        return flows
    found = estimated_times(named)
    times = {}
    for name in open_times:
        what = "a relocation" if name == "rehandle_seconds" else "an arrival or a pickup"
        if name in found:
            times[name] = float(found[name][0])
            count = found[name][1]
            notices.add(
                f"we estimate {times[name]:g} s for {what}, beside its travel, from {count:,} "
                f"moves that closely follow their machine's last. To give that time, set {name}="
            )
        else:
            notices.add(
                f"too few moves follow each other closely to time {what}, so we assume "
                f"{getattr(flows[0].crane, name):g} s. To give that time, set {name}="
            )
    return [replace(flow, crane=replace(flow.crane, **times)) for flow in flows]


def with_own_cranes(flow: Flow, notices: Notices) -> Flow:
    """Give a flow as many cranes as its history shows."""
    if not (flow.history and (found := cranes_at_work(flow.history))):
        return flow
    cranes = min(found[0], most_cranes(flow.bays, flow.crane_gap))
    fewer = f", which is all that fit, though {found[0]} worked at one time"
    notices.add(
        f"we assume {counted(cranes, 'crane')}{fewer if cranes < found[0] else ''}, from the "
        f"machines of {counted(found[1], 'move')}. To give their number, set cranes="
    )
    return replace(flow, cranes=cranes, guessed_cranes=False)
