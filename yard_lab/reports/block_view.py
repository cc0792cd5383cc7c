"""A block from above, for a replay's page and for that of a live block or terminal."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from yard_env.operations.checker.replay import Replayed
from yard_env.operations.model.areas import area_table, kinds_without_area, rules_in_words
from yard_env.operations.model.cargo import REEFER, kind_names
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.ground import home_bays
from yard_env.operations.model.lifts import MAKE_ROOM, RELOCATE, TIDY, Lifts
from yard_env.operations.simulator.work import Work
from yard_io.logs.writer import bay_label, stack_labels
from yard_io.tables.stamp import EPOCH
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.state import State
from yard_lab.advice.wording import (
    heights_table,
    overview,
    places_of,
    stock_records,
    stock_table,
    summary,
)
from yard_lab.problems.operations.simulation import RECORDED, Simulation
from yard_lab.reports.page import Overview, Section, write_page

_TRUCK = -1
_SENT_AWAY = -2


def block_view(runs: Mapping[str, Simulation]) -> Overview:
    # Of several blocks, it shows the busiest. Lifts go as columns of whole numbers, which keeps a
    # year's log small and quick.
    *_, last = runs.values()
    busiest = max(range(len(last.parts)), key=lambda at: len(last.parts[at].flow.log))
    flow = last.parts[busiest].flow
    parts = {name: run.parts[busiest] for name, run in runs.items()}
    parts = {name: part for name, part in parts.items() if _can_be_drawn(part, flow)}
    zero = min((part.work.lifts[0].time for part in parts.values() if part.work.lifts), default=0.0)
    origin = flow.log.origin
    calendar = flow.labels.calendar
    bays = range(1, flow.bay_number(flow.bays - 1, 20) + 1)
    offsets = [zone.utcoffset(None) for zone in calendar.zones]
    data = {
        "bays": [str(bay_label(flow, number)) for number in bays],
        "rows": list(map(str, stack_labels(flow))),
        "tiers": flow.tiers,
        "twoLengths": flow.two_lengths,
        "names": list(flow.log.names),
        **_areas(flow),
        **_kinds(flow),
        # The log's own clock time is shown, whatever the browser's zone.
        "origin": origin and (origin.replace(tzinfo=None) - EPOCH).total_seconds() + zero,
        "shifts": [
            (at - zero, (offset - own).total_seconds())
            for at, offset in zip(calendar.changes, offsets, strict=True)
            if origin and offset is not None and (own := origin.utcoffset()) is not None
        ],
        "runs": [{"name": name, **_lifts(part, flow, zero)} for name, part in parts.items()],
    }
    title = f"Block {flow.labels.block}" if flow.labels.block else "The block"
    if last.blocks:
        title += ", the busiest,"
    return Overview(f"{title} from above", data)


def _areas(flow: Flow) -> dict[str, Any]:
    """Return each different set of rules, each cell's index among those, and the closed cells."""
    closed = {bay * flow.stacks + row for bay, row in flow.closed}
    if not flow.areas:
        return {"areas": [], "areaOf": [], "closed": sorted(closed)}
    table = area_table(flow.areas, flow.bays, flow.stacks, flow.tiers)
    unnamed = kinds_without_area(flow.areas)
    takes_reefers = table["takes"] & ~unnamed & REEFER != 0
    plugs = np.minimum(table["reefer_tiers"], table["tiers"]) * takes_reefers
    if flow.needs_known_places:
        table["takes"] &= ~unnamed
    words = map(rules_in_words, table)
    of_cells = list(zip(words, table["tiers"].tolist(), plugs.tolist(), strict=True))
    # The largest area comes first, and is drawn plain.
    index = {area: place for place, (area, _) in enumerate(Counter(of_cells).most_common())}
    return {
        "areas": [
            {"rules": rules, "tiers": tiers, "plugs": plugs} for rules, tiers, plugs in index
        ],
        "areaOf": [index[area] for area in of_cells],
        "closed": sorted(closed.union(np.flatnonzero(table["tiers"] == 0).tolist())),
    }


def _kinds(flow: Flow) -> dict[str, Any]:
    """Return the names of each different set of kinds, and for each special container its own."""
    special = np.flatnonzero(flow.log.kinds)
    kinds, indices = np.unique(flow.log.kinds[special], return_inverse=True)
    return {
        "kinds": list(map(kind_names, kinds.tolist())),
        "kindOf": dict(zip(special.tolist(), indices.tolist(), strict=True)),
    }


def _can_be_drawn(run: Simulation, flow: Flow) -> bool:
    history = run.flow.history if run.policy == RECORDED else None
    return history is None or (history.has_positions and run.flow.size == flow.size)


def _lifts(run: Simulation, flow: Flow, zero: float) -> dict[str, Any]:
    lifts = run.work.lifts
    bays, rows, _ = lifts.records["goal"].astype(int).T
    gone = np.where(lifts.are(RELOCATE), _SENT_AWAY, _TRUCK)
    # A job that waited its turn shows with the one that was served before it.
    times = np.maximum.accumulate(lifts.records["time"] - zero).round().astype(int)
    start = sorted(run.work.start.items(), key=lambda entry: entry[1])
    homes = (
        home_bays(flow.bays, run.flow.cranes, flow.crane_gap)
        if lifts.records["crane"].any()
        else []
    )
    step = 1 + flow.two_lengths
    return {
        "homes": [bay * step for bay in homes],
        "cranes": lifts.records["crane"].tolist() if len(homes) > 1 else [],
        "givingWay": [(way.lift, way.crane, round(way.bay * step)) for way in run.work.giving_way],
        "start": [(box, (bay - 1) * flow.stacks + row - 1) for box, (bay, row, _) in start],
        "gaps": np.diff(times, prepend=0).tolist(),
        "boxes": lifts.records["box"].tolist(),
        "goals": np.where(bays > 0, (bays - 1) * flow.stacks + rows - 1, gone).tolist(),
        "tidied": np.flatnonzero(lifts.are(TIDY)).tolist(),
        "madeRoom": np.flatnonzero(lifts.are(MAKE_ROOM)).tolist(),
    }


def _crane_bays(block: LiveBlock) -> list[int | None]:
    """Return for each of several cranes the index of its bay, or None if it is out of service."""
    fleet = block.yard.fleet()
    step = 1 + block.layout.two_lengths
    numbers = range(1, block.layout.cranes + 1)
    if fleet is None or not block.cranes:
        return []
    bays = {crane.number: round(crane.bay * step) for crane in fleet.cranes}
    return [bays.get(number) for number in numbers]


def write_advice_page(path: Path, state: State, only: int | None = None) -> None:
    # Of a whole terminal, the view is of the fullest block.
    is_terminal = state.is_terminal and only is None
    if is_terminal:
        loads = state.loads()
        index = max(range(len(loads)), key=lambda at: loads[at].fill)
    else:
        index = only or 0
    part = state.block(index)
    stock = state.block(index).block.yard.stock()
    start = dict(enumerate(places_of(stock, part.places).values()))
    work = Work(start, Lifts.of([]), {})
    flow = part.block.as_flow(stock)
    view = block_view({"now": Simulation(flow, state.head.policy, work, Replayed([], {}), 0.0)})
    view.block["runs"][0]["homes"] = _crane_bays(part.block)
    now = state.head.now
    when = "before its first event" if now is None else f"at {state.head.clock.text(now)}"
    view.block["standing"] = f"This is the block as it stands {when}."
    view.block["closed"] = sorted({*view.block["closed"], *part.block.shut})
    if is_terminal:
        view = view._replace(title=f"Block {flow.labels.block}, the fullest, from above")
    sections: list[Section] = [view]
    if is_terminal:
        sections.insert(0, overview(state)._replace(finding=""))
    else:
        sections.append(heights_table(part))
    if records := stock_records(state, only):
        sections.append(stock_table(records))
    title = f"The {'terminal' if is_terminal else 'block'} as it stands"
    write_page(path, title, sections, state.head.seed, summary(state, only))
