"""The page of a simulation: curves over time, and the block from above."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from yard_env.files.logs.writer import bay_label, stack_labels
from yard_env.files.tables.stamp import EPOCH
from yard_env.operations.flow import HOUR, Flow
from yard_env.operations.lifts import ARRIVE, PICK_UP, RELOCATE, Lifts, Place
from yard_lab.problems.operations.describe import tables
from yard_lab.problems.operations.simulation import RECORDED, Simulation
from yard_lab.reports.charts import Canvas, series, short
from yard_lab.reports.page import Chart, Overview, Section, reading_table, write_page
from yard_lab.terminal.tables import Table

_MOST_POINTS = 400
_DASHES = ("-", "--", "-.", ":")


def write_simulate_page(path: Path, played: Sequence[Simulation], seed: int) -> None:
    totals, *others = tables(played)
    # One block is drawn: the busiest, under each policy that played it in our own size.
    busiest = max(range(len(played[-1].parts)), key=lambda at: len(played[-1].parts[at].flow.log))
    parts = [one.parts[busiest] for one in played]
    flow = parts[-1].flow
    drawn = [one for one in parts if _can_be_drawn(one, flow)]
    block = f"Block {flow.labels.block}" if flow.labels.block else "The block"
    sections: list[Section] = [
        totals,
        *map(reading_table, flow.readings),
        Overview(f"{block} from above", _block(drawn)),
        _curve(played, "Relocations so far", "relocations", lambda lifts: lifts.are(RELOCATE)),
        _curve(
            played, "Stock", "containers", lambda lifts: 1 * lifts.are(ARRIVE) - lifts.are(PICK_UP)
        ),
        *others,
    ]
    if flow.notices and not flow.readings:
        sections.append(Table("What was assumed", ["notice"], [[one] for one in flow.notices]))
    write_page(path, "The running block", sections, seed)


def _can_be_drawn(one: Simulation, flow: Flow) -> bool:
    history = one.flow.history if one.policy == RECORDED else None
    return history is None or (history.has_positions and one.flow.size == flow.size)


def _name(one: Simulation, played: Sequence[Simulation]) -> str:
    return (
        one.policy
        if played[0].flow.knows == played[-1].flow.knows
        else f"{one.policy}, {one.flow.knows}"
    )


def _first_time(played: Sequence[Simulation]) -> float:
    every = (part.work.lifts for one in played for part in one.parts)
    return min((lifts[0].time for lifts in every if lifts), default=0.0)


def _curve(played: Sequence[Simulation], title: str, unit: str, change: Any) -> Chart:
    canvas, zero, timed = Canvas(), _first_time(played), played[0].flow.log.origin is not None
    with canvas.draw() as axes:
        for number, (one, (colour, _)) in enumerate(zip(played, series(), strict=False)):
            lifts = Lifts(np.concatenate([part.work.lifts.records for part in one.parts]))
            lifts = Lifts(lifts.records[np.argsort(lifts.records["time"], kind="stable")])
            start = sum(len(part.work.start) for part in one.parts) * (unit == "containers")
            counts = start + np.append(0, change(lifts).cumsum())
            times = np.append(zero, lifts.records["time"])
            along = (
                (times - zero) / (24 * HOUR) if timed else np.unique(times, return_inverse=True)[1]
            )
            shown = np.unique(np.linspace(0, len(lifts), _MOST_POINTS).astype(int))
            style = _DASHES[number % len(_DASHES)]
            axes.plot(
                along[shown], counts[shown], style, color=colour, label=short(_name(one, played))
            )
        axes.set(xlabel="days" if timed else "events", ylabel=unit, ylim=(0, None))
    return Chart(title, canvas.svg)


def _stack(flow: Flow, place: Place | None) -> int:
    return -1 if place is None else (place[0] - 1) * flow.stacks + place[1] - 1


def _block(played: Sequence[Simulation]) -> dict[str, Any]:
    """Lifts go as columns of whole numbers, which keeps a year's log small and quick."""
    flow, zero = played[-1].flow, _first_time(played)
    origin = flow.log.origin
    last = flow.bay_number(flow.bays - 1, 20)
    return {
        "bays": [str(bay_label(flow, number)) for number in range(1, last + 1)],
        "rows": list(map(str, stack_labels(flow))),
        "tiers": flow.tiers,
        "twoLengths": flow.two_lengths,
        "names": list(flow.log.names),
        # The log's own clock time is shown, whatever the browser's zone.
        "origin": origin and (origin.replace(tzinfo=None) - EPOCH).total_seconds() + zero,
        "runs": [
            {
                "name": _name(one, played),
                "start": [
                    (box, _stack(flow, place))
                    for box, place in sorted(one.work.start.items(), key=lambda entry: entry[1])
                ],
                "gaps": np.diff(
                    [round(lift.time - zero) for lift in one.work.lifts], prepend=0
                ).tolist(),
                "boxes": [lift.box for lift in one.work.lifts],
                "goals": [
                    -2 if lift.action == RELOCATE and not lift.goal else _stack(flow, lift.goal)
                    for lift in one.work.lifts
                ],
            }
            for one in played
        ],
    }
