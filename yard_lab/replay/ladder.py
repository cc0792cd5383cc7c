"""A *ladder* is a series of simulations, each of which adds one change to the last."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from yard_env.core.errors import InputError
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import NONE, Flow, most_cranes, told_by
from yard_env.operations.model.settings import Service, Slots, Told
from yard_env.operations.traffic.visits import with_bookings
from yard_lab.core.workers import Workers
from yard_lab.problems.operations.problem import OPERATIONS
from yard_lab.problems.operations.simulation import (
    Periods,
    Simulation,
    recorded,
)
from yard_lab.problems.policies import PolicySpec
from yard_lab.replay.simulate import REFERENCES, Progress, play_each

_SHORT_NOTICE_HOURS = 4
_LONG_NOTICE_HOURS = 24


class Change(NamedTuple):
    key: str
    name: str
    meaning: str
    builds_on: str | None = None
    service: Service = Service()
    notice_hours: int | None = None
    """Of made-up bookings."""
    more_cranes: int = 0
    sets_times: bool = False


class LadderStep(NamedTuple):
    change: Change
    simulation: Simulation
    """Its `comparisons` are with the `first` step, and the `previous` one that it builds on."""

    def as_record(self) -> dict[str, Any]:
        change = self.change
        about = {"step": change.key, "builds_on": change.builds_on}
        return about | {"notice_hours": change.notice_hours, **self.simulation.as_record()}


def _changes(policy: str, patience: float, has_groups: bool, has_room: bool) -> Iterator[Change]:
    quickest = Service("quickest", patience)
    tidy = quickest._replace(tidy=True)
    yield Change(
        "agent",
        f"learned stacking ({policy})"
        if policy in ("dqn", "ppo")
        else f"other stacking ({policy})",
        f"The policy {policy} chooses every stack, from what the log already has.",
        "start",
    )
    yield Change(
        "service",
        "a better order of service",
        "Trucks go before arrivals, and the one that can be served soonest goes first, unless "
        f"another has waited {patience / 60:g} minutes.",
        "agent",
        quickest,
    )
    if has_room:
        meaning = "With that order of service, each block that has room for it gets another crane."
        yield Change("crane", "one more crane", meaning, "service", quickest, more_cranes=1)
    meaning = "Each truck keeps its day, and at midnight the yard sets its time by the stacks."
    yield Change("slots", "hours set by the yard", meaning, "service", quickest, sets_times=True)
    for key, notice in (("short-notice", _SHORT_NOTICE_HOURS), ("long-notice", _LONG_NOTICE_HOURS)):
        meaning = f"Each truck books its slot {notice} hours ahead."
        yield Change(
            key=key,
            name=f"bookings {notice} hours ahead",
            meaning=meaning,
            builds_on="service",
            service=quickest,
            notice_hours=notice,
        )
    yield Change(
        key="tidy",
        name="tidying in idle time",
        meaning=f"With bookings {_LONG_NOTICE_HOURS} hours ahead, an idle crane uncovers what is "
        "booked.",
        builds_on="long-notice",
        service=tidy,
        notice_hours=_LONG_NOTICE_HOURS,
    )
    if has_groups:
        yield Change(
            key="interchange",
            name="interchange within a group",
            meaning="On top of that, a truck takes whichever container of its bill of lading is "
            "quickest.",
            builds_on="tidy",
            service=tidy._replace(interchange=True),
            notice_hours=_LONG_NOTICE_HOURS,
        )


def climb(
    flows: Sequence[Flow],
    policy: PolicySpec,
    *,
    patience_seconds: float,
    missed: float,
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
) -> list[LadderStep]:
    """Play the steps. The first is the yard as recorded, or with no history `levelling`."""
    if not all(flow.has_clock for flow in flows) or not any(map(_has_pickups, flows)):
        raise InputError("the ladder needs a log that has times and at least one pickup")
    has_groups = any((flow.log.group != NONE).any() for flow in flows)
    is_recorded = any(flow.history for flow in flows)
    start = Change(
        "start", "the yard as recorded", "These are the moves that the yard really made."
    )
    if not is_recorded:
        meaning = "Each container goes on the lowest stack. This stands in for today's yard."
        start = Change("start", REFERENCES[-1], meaning)
    changes = [
        start,
        *_changes(policy.label, patience_seconds, has_groups, any(map(_has_room, flows))),
    ]
    told = told_by(flows)

    def changed(flow: Flow, change: Change) -> Flow:
        flow = replace(flow, cranes=flow.cranes + change.more_cranes * _has_room(flow))
        if change.sets_times:
            flow = replace(flow.knowing(told.level), slots=Slots(missed=missed, seed=seed))
        if change.notice_hours is None:
            return replace(flow, service=change.service, knows=told.level)
        booked = with_bookings(flow, change.notice_hours * HOUR, missed, seed)
        return replace(booked, service=change.service, knows=(told | Told.APPOINTMENTS).level)

    team = [OPERATIONS.resolve(REFERENCES[-1]), policy]
    played = changes[is_recorded:]
    tasks = [(changed(flow, change), int(change != start)) for change in played for flow in flows]
    parts = play_each(tasks, team, seed, workers, progress)
    if is_recorded:
        parts = [*(recorded(part.flow) for part in parts[: len(flows)]), *parts]
    totals = [
        Simulation.total(parts[index : index + len(flows)])
        for index in range(0, len(parts), len(flows))
    ]
    periods = {change.key: Periods(total) for change, total in zip(changes, totals, strict=True)}
    steps = []
    for change, total in zip(changes, totals, strict=True):
        of_step = periods[change.key]
        figures = of_step.own() | of_step.against(periods[start.key], "first")
        figures |= of_step.against(periods[change.builds_on or start.key], "previous")
        steps.append(LadderStep(change, replace(total, comparisons=figures)))
    return steps


def _has_room(flow: Flow) -> bool:
    return flow.cranes < most_cranes(flow.bays, flow.crane_gap)


def _has_pickups(flow: Flow) -> bool:
    return bool((flow.log.departure <= flow.end).any())
