"""What a history that names each move's machine tells of its cranes: how many, and how quick."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from yard_env.files.tables.faults import counted
from yard_env.kernels.arrays import Floats
from yard_env.operations.flow import Flow, History, most_cranes
from yard_env.operations.lifts import ACTIONS, PICK_UP, RELOCATE
from yard_env.operations.replay_meter import Meter

ESTIMATED = "handling_seconds", "rehandle_seconds"
_AT_WORK_SECONDS = 1800.0
"""A machine works in a block between two of its moves there that lie at most so far apart."""
_BUSIEST_SHARE, _FEWEST_TOGETHER = 0.02, 5
"""So many of the moves must see a number of machines, or it may be a change of shift."""
_CLOSE_SECONDS, _FEWEST_MOVES = 600.0, 20
_DENSEST_SHARE, _NEAR_SHARE = 0.125, 0.35


def _by_machine(history: History) -> list[list[int]]:
    """Return the indices of each machine's lifts, in the order of their times."""
    own = defaultdict(list)
    for index in np.argsort(history.stamps, kind="stable").tolist():
        own[history.machines[index]].append(index)
    return [indices for name, indices in own.items() if name]


def cranes_at_work(history: History) -> tuple[int, int] | None:
    """Return how many machines worked at one time, and the moves that have a machine."""
    stamps = [history.stamps[indices] for indices in _by_machine(history)]
    if not stamps:
        return None
    moments = np.concatenate(stamps)
    counts = np.zeros(len(moments), np.int64)
    for own in stamps:
        before, after = np.searchsorted(own, moments, "right") - 1, np.searchsorted(own, moments)
        is_between = (before >= 0) & (after < len(own))
        counts += is_between & (own[after % len(own)] - own[before] <= _AT_WORK_SECONDS)
    rank = min(max(int(_BUSIEST_SHARE * len(counts)), _FEWEST_TOGETHER), len(counts))
    return int(np.sort(counts)[-rank]), len(moments)


def _close_moves(flow: Flow) -> Sequence[tuple[float, ...]]:
    """Return a row for every two moves of a machine that follow each other closely.

    It has their gap, whether they dig into one stack, and the action and the travel of each.
    """
    history, crane = flow.history, replace(flow.crane, **dict.fromkeys(ESTIMATED, 0.0))
    assert history is not None
    lifts, ground, pairs = list(history.lifts), replace(history.flow, crane=crane), []
    usual = crane.start_seconds + crane.travel_seconds * flow.bays / 3
    usual += crane.row_seconds * flow.stacks + 1.5 * crane.hoist_seconds * flow.tiers
    for indices in _by_machine(history):
        meter, own = Meter(ground), [lifts[index] for index in indices]
        travel = [meter.add(lift) if lift.source or lift.goal else usual for lift in own]
        for at, gap in enumerate(np.diff(history.stamps[indices]).tolist()):
            first, second = own[at : at + 2]
            kinds = ACTIONS.index(first.action), ACTIONS.index(second.action)
            digs = (
                first.action == RELOCATE and (first.source or ())[:2] == (second.source or (0,))[:2]
            )
            if 0 < gap <= _CLOSE_SECONDS:
                pairs.append((gap, digs, kinds[0], travel[at], kinds[1], travel[at + 1]))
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
    gaps, digs, readings = pairs[:, 0], pairs[:, 1] > 0, []
    judged = digs if digs.sum() >= _FEWEST_MOVES else gaps > 0
    for actions, travel in (pairs.T[4:], pairs.T[2:4]):
        found, agreement = dict[str, tuple[int, int]](), 0.0
        is_relocation, is_pickup = (actions == ACTIONS.index(one) for one in (RELOCATE, PICK_UP))
        for name, own in zip(ESTIMATED, (~is_relocation, is_relocation), strict=True):
            # A crane that is digging makes no pause, and arrivals may keep the quay's pace.
            choices = own & digs, own & is_pickup, own
            used = next((one for one in choices if one.sum() >= _FEWEST_MOVES), None)
            if used is not None:
                seconds, count = _usual_seconds(gaps[used], travel[used])
                agreement += (1 / (1 + abs(gaps - travel - seconds)[own & judged] / 10)).sum()
                found |= {name: (round(seconds), count)} if 2 * count >= _FEWEST_MOVES else {}
        readings.append((agreement, found))
    return max(readings, key=lambda reading: reading[0])[1]


def with_own_times(flows: list[Flow], open_times: Sequence[str], notices: list[str]) -> list[Flow]:
    """Give the flows the history's own times, of those that no setting has given."""
    named = [flow for flow in flows if flow.history and any(flow.history.machines)]
    if not (named and open_times):
        return flows
    found, times = estimated_times(named), {}
    for name in open_times:
        what = "a relocation" if name == "rehandle_seconds" else "an arrival or a pickup"
        if name in found:
            times[name], count = float(found[name][0]), found[name][1]
            notices.append(
                f"we estimate {times[name]:g} s for {what}, beside its travel, from {count:,} "
                f"moves that closely follow their machine's last. To give that time, set {name}="
            )
        else:
            notices.append(
                f"too few moves follow each other closely to time {what}, so we assume "
                f"{getattr(flows[0].crane, name):g} s. To give that time, set {name}="
            )
    return [replace(flow, crane=replace(flow.crane, **times)) for flow in flows]


def with_own_cranes(flow: Flow, notices: list[str]) -> Flow:
    """Give a flow as many cranes as its history shows."""
    if not (flow.history and (found := cranes_at_work(flow.history))):
        return flow
    cranes = min(found[0], most_cranes(flow.bays, flow.crane_gap))
    fewer = f", which is all that fit, though {found[0]} worked at one time"
    notices.append(
        f"we assume {counted(cranes, 'crane')}{fewer if cranes < found[0] else ''}, from the "
        f"machines of {counted(found[1], 'move')}. To give their number, set cranes="
    )
    return replace(flow, cranes=cranes)
