"""A *ladder* is a series of simulations, each of which adds one change to the last."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from yard_env.core.errors import InputError
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import NONE, Flow, most_cranes, told_by
from yard_env.operations.model.settings import Service, Slots, Told
from yard_env.operations.traffic.visits import with_bookings
from yard_lab.core.tables import Table, filled_columns, with_interval
from yard_lab.core.workers import Workers
from yard_lab.problems.operations.problem import OPERATIONS
from yard_lab.problems.operations.simulation import (
    RECORDED,
    Periods,
    Simulation,
    recorded,
    too_many_lost,
)
from yard_lab.problems.policies import PolicySpec
from yard_lab.replay.describe import (
    CAUTION,
    LONG_WAIT,
    MEAN_WAIT,
    PAIRED,
    Prices,
    difference,
    grouping_note,
    heading,
    hours,
    retiming_note,
)
from yard_lab.replay.headline import estimate, overload
from yard_lab.replay.simulate import REFERENCES, Progress, play_each

_SHORT_NOTICE_HOURS = 4
_LONG_NOTICE_HOURS = 24

_GAIN = "truck_wait_minutes_vs_previous"
_LAST_REAL_STEP = "service"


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

    @property
    def is_what_if(self) -> bool:
        return self.notice_hours is not None or self.sets_times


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
    # The first step is the yard as recorded, where its moves can be timed, or else levelling.
    if not all(flow.has_clock for flow in flows) or not any(map(_has_pickups, flows)):
        raise InputError("the ladder needs a log that has times and at least one pickup")
    has_groups = any((flow.log.group != NONE).any() for flow in flows)
    is_recorded = any(flow.history and flow.history.has_positions for flow in flows)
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


def step_name(step: LadderStep) -> str:
    return f"{step.change.name} (what-if)" if step.change.is_what_if else step.change.name


def _wait(step: LadderStep) -> float:
    return step.simulation.clock.truck_wait_minutes or 0.0


def finding(steps: Sequence[LadderStep], prices: Prices) -> str:
    """Say which step helps most. A saving is stated only where its interval excludes zero."""
    first = steps[0]
    last = steps[-1]
    [real] = [step for step in steps if step.change.key == _LAST_REAL_STEP]
    if reason := too_many_lost({step.change.name: step.simulation.work.totals for step in steps}):
        return f"{overload(real.simulation)}{reason.replace('policy', 'step')}"
    today = "if each container goes on the lowest stack"
    if first.simulation.policy == RECORDED:
        today = "with the yard's own moves"
    sentences = [
        estimate(real.simulation) + overload(real.simulation) + _most_helpful(steps[1:]),
        f"Trucks wait {_wait(first):.1f} minutes on average {today}.",
    ]
    if first.simulation.policy == RECORDED and _wait(first) < _wait(steps[1]):
        sentences.append(f"That beats {steps[1].change.name}, at {_wait(steps[1]):.1f}.")
    sentences += _nearest_to_the_yard(steps)
    if not _is_clear(real, "first"):
        return " ".join(sentences)
    sentences.append(
        f"With {steps[1].change.name} and {real.change.name}, they would wait "
        f"{_wait(real):.1f} minutes."
    )
    for step in steps:
        if step.change.more_cranes and _is_clear(step, "previous"):
            sentences.append(f"With one more crane, they would wait {_wait(step):.1f}.")
    if _is_clear(last, "first"):
        sentences.append(
            f"With bookings and the steps below them, they would wait {_wait(last):.1f}."
        )
    if prices.are_given:
        before, after, at_last = (
            prices.cost(step.simulation) or 0.0 for step in (first, real, last)
        )
        sentences.append(
            f"The cost would go from {before:,.0f} to {after:,.0f}, and then to {at_last:,.0f}."
        )
    return " ".join(sentences)


def _nearest_to_the_yard(steps: Sequence[LadderStep]) -> list[str]:
    """Name the step that could explain the yard's figure, where it digs less than our policy."""
    yard = steps[0].simulation
    ours = steps[0].simulation.relocations_per_pickup
    if yard.policy != RECORDED or ours >= steps[1].simulation.relocations_per_pickup:
        return []

    def moves(step: LadderStep) -> float:
        simulation = step.simulation
        return (simulation.relocations + simulation.work.totals["tidy_moves"]) / max(
            simulation.pickups, 1
        )

    nearest = min(steps[1:], key=lambda step: abs(moves(step) - ours))
    return [
        f"The yard made {ours:.2f} moves within the block for each pickup. The step that comes "
        f"nearest is {step_name(nearest)}, with {moves(nearest):.2f}."
    ]


def _is_clear(step: LadderStep, rival: str) -> bool:
    ends = step.simulation.comparisons[f"truck_wait_minutes_vs_{rival}_ci95"]
    return ends is not None and ends[1] < 0


def _most_helpful(steps: Sequence[LadderStep]) -> str:
    gains = {step.change.key: step.simulation.comparisons[_GAIN] or 0.0 for step in steps}
    helpful = [step for step in steps if gains[step.change.key] <= -0.05]
    if not helpful:
        return "No step shortens the trucks' wait."
    best = min(helpful, key=lambda step: gains[step.change.key])
    if not _is_clear(best, "previous"):
        return "The log is too short to tell which step would help most."
    return (
        f"What would help most is {step_name(best)}, which saves each truck "
        f"{-gains[best.change.key]:.1f} minutes."
    )


def tables(steps: Sequence[LadderStep], prices: Prices, missed: float) -> list[Table]:
    """Return the ladder itself, and what each step adds."""
    first = steps[0].simulation
    is_lost = any(step.simulation.not_placed for step in steps)
    headers, rows = filled_columns([_row(step, prices, is_lost) for step in steps])
    kept = (
        f"{missed:.0%} of them are missed"
        if missed
        else "every truck keeps its booking (missed= changes that)"
    )
    notes = [
        f"* This step is a what-if. Its bookings are made up from the true pickups, and {kept}.",
    ]
    said = (grouping_note(steps[1].simulation), *(retiming_note(step.simulation) for step in steps))
    notes += filter(None, said)
    if steps[-1].change.key != "interchange":
        notes.append("The log names no groups, so no truck can take another container.")
    if not any(step.change.more_cranes for step in steps):
        notes.append("No block is long enough for one more crane.")
    notes += [*prices.notes(), *first.caveats]
    names = {step.change.key: step.change.name for step in steps}
    figures = {
        "truck_wait_minutes": "+.1f",
        "relocations_per_pickup": "+.2f",
        "crane_hours": "+,.1f",
    }
    gains = [
        [
            step.change.name,
            *(
                difference(step.simulation, f"{name}_vs_previous", form)
                for name, form in figures.items()
            ),
        ]
        for step in steps[1:]
    ]
    is_paired = any("±" in cell for row in gains for cell in row)
    method = (
        "Each step is compared with the one above it, except that set hours and bookings are "
        f"compared with '{names[_LAST_REAL_STEP]}'. A negative difference is a saving. "
        f"{PAIRED if is_paired else 'There are too few days for intervals.'}"
    )
    if first.flow.source:
        method += f"\n{CAUTION}"
    title = heading(steps[1].simulation)
    gain_headers = ["step", "mean wait, minutes", "relocations per pickup", "crane hours"]
    return [
        Table(title, headers, rows, "\n".join(notes), finding=finding(steps, prices)),
        Table("What each step changes", gain_headers, gains, method),
    ]


def _row(step: LadderStep, prices: Prices, counts_lost: bool) -> dict[str, str]:
    change, simulation = step
    tidying = simulation.work.totals["tidy_moves"] / max(simulation.pickups, 1)
    return {
        "step": f"{change.name} *" if change.is_what_if else change.name,
        MEAN_WAIT: with_interval(
            _wait(step), simulation.comparisons["truck_wait_minutes_ci95"], ".1f"
        ),
        LONG_WAIT: f"{simulation.clock.as_record()['truck_wait_p95_minutes'] or 0:.1f}",
        "relocations per pickup": f"{simulation.relocations_per_pickup:.2f}",
        "tidying moves per pickup": f"{tidying:.2f}",
        "crane hours": hours(simulation, ",.1f"),
        "not placed": f"{len(simulation.not_placed):,}" if counts_lost else "",
        "cost": prices.cell(simulation),
    }
