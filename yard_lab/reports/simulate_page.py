"""The pages of a running block, for a yard's manager: the answer first, and then its charts."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates

from yard_env.core import palette
from yard_env.core.arrays import Floats
from yard_env.core.errors import counted
from yard_env.operations.model.calendar import DAY, HOUR
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.lifts import RELOCATE
from yard_lab.core.tables import Table
from yard_lab.problems.operations.simulation import Simulation
from yard_lab.problems.operations.waits import MINUTE
from yard_lab.replay.describe import WHAT_IF, busy_table, marked, policy_meaning, starred
from yard_lab.replay.headline import Duel
from yard_lab.replay.ladder import LadderStep
from yard_lab.replay.ladder_text import is_timed, step_name
from yard_lab.reports.block_view import block_view
from yard_lab.reports.charts import NEUTRAL, Canvas, Style, short, styles
from yard_lab.reports.page import Chart, Section, reading_table, write_page

Runs = Mapping[str, Simulation]
"""By the name that a chart gives each."""
Styles = Mapping[str, Style]
"""By those names."""

_MOST_POINTS = 600
_FEWEST_TRUCKS_AN_HOUR = 5
_FEWEST_FOR_QUARTILES = 4
_DATES_ALONE = timedelta(days=4)
_DASHES = ("-", "--", "-.", ":")

_STEPS_BY_HOUR = ("start", "service", "tidy")


def _label(name: str, run: Simulation) -> str:
    return marked(short(name), run)


def waits_chart(title: str, runs: Runs, drawn: Styles) -> Chart:
    """Draw a bar for each run's mean wait. One with no style of its own is pale blue."""
    canvas = Canvas(1.0 + 0.42 * len(runs))
    names = [_label(name, run) for name, run in runs.items()]
    with canvas.draw() as axes:
        for row, (name, run) in enumerate(runs.items()):
            wait = run.clock.truck_wait_minutes or 0.0
            ends = run.comparisons["truck_wait_minutes_ci95"]
            top = ends[1] if ends else wait
            colour = drawn[name].colour if name in drawn else palette.SKY
            hatch = "//" if run.flow.suppositions else ""
            axes.barh(row, wait, 0.62, color=colour, hatch=hatch, edgecolor="white")
            axes.errorbar(wait, row, xerr=top - wait, color=palette.INK, linewidth=1)
            axes.annotate(
                f"{wait:,.1f}", (top, row), (5, 0), textcoords="offset points", va="center"
            )
        axes.set_yticks(range(len(names)), names)
        axes.set(xlabel="mean wait, minutes", ylim=(len(names) - 0.5, -0.5))
        axes.set_xlim(0, 1.15 * axes.get_xlim()[1])
        axes.grid(False, axis="y")
    notes = [f"{WHAT_IF} Its bar is hatched."] if starred(runs.values()) else []
    if any(run.comparisons["truck_wait_minutes_ci95"] for run in runs.values()):
        notes.append("Lines are 95% intervals.")
    return Chart(title, canvas.svg, " ".join(notes))


def _hours_of_day(flow: Flow, seconds: Floats) -> Any:
    """Return the hours, on the log's own clock."""
    calendar = flow.labels.calendar
    origin = flow.log.origin or (calendar.undated and calendar.undated[0])
    if not origin:
        return (seconds // HOUR % 24).astype(int)
    return np.array([calendar.moment(origin, time).hour for time in seconds.tolist()], int)


def waits_by_hour(runs: Runs, drawn: Styles) -> Chart:
    canvas = Canvas()
    with canvas.draw() as axes:
        for name, run in runs.items():
            colour, marker = drawn[name]
            hours = _hours_of_day(run.flow, run.clock.called)
            trucks = np.bincount(hours, minlength=24)
            means = np.bincount(hours, run.clock.truck_waits / MINUTE, 24) / np.maximum(trucks, 1)
            fewest = min(_FEWEST_TRUCKS_AN_HOUR, max(trucks.max() // 4, 1))
            shown = np.where(trucks >= fewest, means, np.nan)
            axes.plot(shown, color=colour, marker=marker, markersize=4, label=_label(name, run))
        axes.set(xlabel="hour at which the truck came", ylabel="mean wait, minutes")
        axes.set(xlim=(-0.5, 23.5), ylim=(0, None), xticks=range(0, 24, 3))
    note = f"Hours with very few trucks are left out.\n{starred(runs.values())}".strip()
    return Chart("Waits by hour of the day", canvas.svg, note)


def _along(axes: Any, flow: Flow, times: Floats) -> Any:
    """Label the axis of time, and return these times' places on it."""
    if flow.log.origin is None:
        axes.set_xlabel("days" if flow.has_clock else "events")
        return times / DAY if flow.has_clock else np.unique(times, return_inverse=True)[1]
    start: datetime = flow.log.origin.replace(tzinfo=None)
    moments = [start + timedelta(seconds=time) for time in times.tolist()] or [start]
    is_short = moments[-1] - moments[0] < _DATES_ALONE
    locator: Any = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    # Each tick names its own month. Matplotlib's concise form names only the last one's.
    axes.xaxis.set_major_formatter(dates.DateFormatter("%d %b\n%H:%M" if is_short else "%d %b"))
    axes.set_xlabel(" to ".join(dict.fromkeys(str(moments[end].year) for end in (0, -1))))
    return moments[: len(times)]


def _in_time_order(parts: Sequence[Simulation], changes: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Return the times of some of the lifts, and the sum of the changes up to each."""
    times = np.concatenate([part.work.lifts.records["time"] for part in parts])
    order = np.argsort(times, kind="stable")
    times = np.append(times[order[:1]], times[order])
    sums = np.append(0, np.concatenate(changes)[order].cumsum())
    shown: Any = (
        np.unique(np.linspace(0, len(times) - 1, _MOST_POINTS).astype(int)) if len(times) else []
    )
    return times[shown], sums[shown]


def occupancy(simulation: Simulation) -> Chart:
    changes = []
    stock = 0
    slots = 0
    for part in simulation.parts:
        flow = part.flow
        records = part.work.lifts.records
        size = 1 + (flow.log.length > 20) * flow.two_lengths
        lands, leaves = (records[end][:, 0] > 0 for end in ("goal", "source"))
        changes.append(size[records["box"]] * (1 * lands - leaves))
        stock += int(size[list(part.work.start)].sum())
        slots += flow.bays * flow.stacks * flow.tiers
    times, sums = _in_time_order(simulation.parts, changes)
    peak = 100 * (stock + sums.max(initial=0)) / slots
    canvas = Canvas()
    with canvas.draw() as axes:
        along = _along(axes, simulation.flow, times)
        shares = 100 * (stock + sums) / slots
        axes.fill_between(along, shares, color=palette.CONTAINER, step="post")
        axes.plot(along, shares, color=palette.BLUE, drawstyle="steps-post")
        axes.set(ylabel="slots in use, %", ylim=(0, 100))
    return Chart("Occupancy", canvas.svg, f"The peak is about {peak:.0f}% of {slots:,} slots.")


def dwell(simulation: Simulation) -> list[Chart]:
    """Draw the stays of the containers that both came and left within the log, if any did."""
    flows = [part.flow for part in simulation.parts]
    stays = np.concatenate(
        [
            (flow.log.departure - flow.log.arrival)[
                (flow.log.departure <= flow.end) & (flow.log.arrival >= flow.start)
            ]
            for flow in flows
        ]
    )
    if not len(stays):
        return []
    unit, seconds = ("days", DAY) if np.median(stays) >= DAY else ("hours", HOUR)
    stays = stays / seconds
    low, middle, high, far = np.quantile(stays, [0.25, 0.5, 0.75, 0.99])
    canvas = Canvas()
    with canvas.draw() as axes:
        step = max(np.ceil(far / 30), 1)
        edges = np.arange(0, far + 1.001 * step, step)
        shares = np.full(len(stays), 100 / len(stays))
        axes.hist(
            np.minimum(stays, far), edges, weights=shares, color=palette.BLUE, edgecolor="white"
        )
        axes.set(xlabel=f"{unit} in the yard", ylabel="containers, %")
    came = sum(int((flow.log.arrival >= flow.start).sum()) for flow in flows)
    note = f"This rests on {counted(len(stays), 'stay')} that began and ended within the log."
    if came > len(stays):
        note += f" Another {came - len(stays):,} had not ended, so the true dwell is longer."
    if len(stays) >= _FEWEST_FOR_QUARTILES:
        note += (
            f" Half of them end within {middle:.1f} {unit}, a quarter within {low:.1f}, and three "
            f"quarters within {high:.1f}. The last bar holds the longest stays."
        )
    return [Chart("Dwell", canvas.svg, note)]


def relocations_so_far(runs: Runs, drawn: Styles) -> Chart:
    canvas = Canvas()
    with canvas.draw() as axes:
        for number, (name, run) in enumerate(runs.items()):
            changes = [part.work.lifts.are(RELOCATE) for part in run.parts]
            times, sums = _in_time_order(run.parts, changes)
            style = _DASHES[number % len(_DASHES)]
            along = _along(axes, run.flow, times)
            axes.plot(along, sums, style, color=drawn[name].colour, label=_label(name, run))
        axes.set(ylabel="relocations", ylim=(0, None))
    return Chart("Relocations so far", canvas.svg, starred(runs.values()))


def write_simulate_page(
    path: Path, played: Sequence[Simulation], tables: Sequence[Table], seed: int
) -> None:
    by_level = played[0].flow.knows != played[-1].flow.knows
    runs = {f"{run.policy}, {run.flow.knows}" if by_level else run.policy: run for run in played}
    timed = {name: run for name, run in runs.items() if len(run.clock.called)}
    duel = Duel.of(played)
    of_policies = styles(run.policy for run in played if run.policy != duel.rival.policy)
    drawn = {name: of_policies.get(run.policy, NEUTRAL) for name, run in runs.items()}
    graphs: list[Section] = [] if timed and duel.is_timed else [relocations_so_far(runs, drawn)]
    if timed:
        pair = {name: run for name, run in timed.items() if run is duel.rival or run is duel.best}
        graphs += [waits_chart("How long trucks wait", timed, drawn), waits_by_hour(pair, drawn)]
    meanings = [
        [name, policy_meaning(name)] for name in dict.fromkeys(part.policy for part in played)
    ]
    sections = [
        tables[0],
        *graphs,
        *_about_the_log(played[-1]),
        Table("The policies", ["policy", "what it does"], meanings, text_columns=2),
        *tables[1:],
        *([busy_table(timed)] if timed else []),
        block_view({marked(name, run): run for name, run in runs.items()}),
        *_what_was_read(played[-1]),
    ]
    write_page(path, "The running block", sections, seed)


def write_ladder_page(
    path: Path, steps: Sequence[LadderStep], tables: Sequence[Table], seed: int
) -> None:
    agent = steps[1].simulation
    timed = list(filter(is_timed, steps))
    runs = {step.change.name: step.simulation for step in timed}
    by_hour = {
        step.change.name: step.simulation for step in timed if step.change.key in _STEPS_BY_HOUR
    }
    drawn = {steps[0].change.name: NEUTRAL}
    drawn |= styles(name for name in by_hour if name not in drawn)
    meanings = [[step_name(step), step.change.meaning] for step in steps]
    meanings[1][1] += f" {policy_meaning(agent.policy)}"
    sections = [
        waits_chart("The ladder", runs, drawn),
        waits_by_hour(by_hour, drawn),
        tables[0],
        Table("The steps", ["step", "what it means"], meanings, text_columns=2),
        *tables[1:],
        busy_table(runs),
        *_about_the_log(agent),
        block_view({step_name(step): step.simulation for step in steps}),
        *_what_was_read(agent),
    ]
    write_page(path, "What would help most?", sections, seed)


def _about_the_log(simulation: Simulation) -> list[Section]:
    return [occupancy(simulation), *dwell(simulation)]


def _what_was_read(simulation: Simulation) -> list[Table]:
    flow = simulation.flow
    if flow.readings or not flow.notices:
        return list(map(reading_table, flow.readings))
    return [Table("What was assumed", ["notice"], [[notice] for notice in flow.notices])]
