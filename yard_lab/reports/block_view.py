"""The data behind the page's view of a block from above."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from yard_env.files.logs.writer import bay_label, stack_labels
from yard_env.files.tables.stamp import EPOCH
from yard_env.operations.areas import area_table, kinds_without_area, rules_in_words
from yard_env.operations.cargo import kind_names
from yard_env.operations.flow import Flow
from yard_env.operations.ground import home_bays
from yard_env.operations.lifts import MAKE_ROOM, RELOCATE, TIDY
from yard_lab.reports.page import Overview
from yard_lab.simulation.result import RECORDED, Simulation

_TRUCK, _SENT_AWAY = -1, -2


def block_view(runs: Mapping[str, Simulation]) -> Overview:
    """Of several blocks, it shows the busiest. Lifts go as columns of whole numbers, which keeps a
    year's log small and quick."""
    *_, last = runs.values()
    busiest = max(range(len(last.parts)), key=lambda at: len(last.parts[at].flow.log))
    flow = last.parts[busiest].flow
    parts = {name: one.parts[busiest] for name, one in runs.items()}
    parts = {name: one for name, one in parts.items() if _can_be_drawn(one, flow)}
    zero = min((one.work.lifts[0].time for one in parts.values() if one.work.lifts), default=0.0)
    origin, calendar = flow.log.origin, flow.labels.calendar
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
        "runs": [{"name": name, **_lifts(one, flow, zero)} for name, one in parts.items()],
    }
    title = f"Block {flow.labels.block}" if flow.labels.block else "The block"
    if last.blocks:
        title += ", the busiest,"
    return Overview(f"{title} from above", data)


def _areas(flow: Flow) -> dict[str, Any]:
    """Return each different set of rules in words, and for each cell the index of its own."""
    if not flow.areas:
        return {"areas": [], "areaOf": []}
    table = area_table(flow.areas, flow.bays, flow.stacks, flow.tiers)
    if flow.needs_known_places:
        table["takes"] &= ~kinds_without_area(flow.areas)
    words = list(map(rules_in_words, table))
    # The largest area comes first, and is drawn plain.
    areas = [text for text, _ in Counter(words).most_common()]
    index = {text: at for at, text in enumerate(areas)}
    return {"areas": areas, "areaOf": [index[text] for text in words]}


def _kinds(flow: Flow) -> dict[str, Any]:
    """Return the names of each different set of kinds, and for each special container its own."""
    special = np.flatnonzero(flow.log.kinds)
    kinds, indices = np.unique(flow.log.kinds[special], return_inverse=True)
    return {
        "kinds": list(map(kind_names, kinds.tolist())),
        "kindOf": dict(zip(special.tolist(), indices.tolist(), strict=True)),
    }


def _can_be_drawn(one: Simulation, flow: Flow) -> bool:
    history = one.flow.history if one.policy == RECORDED else None
    return history is None or (history.has_positions and one.flow.size == flow.size)


def _lifts(one: Simulation, flow: Flow, zero: float) -> dict[str, Any]:
    lifts = one.work.lifts
    bays, rows, _ = lifts.records["goal"].astype(int).T
    gone = np.where(lifts.are(RELOCATE), _SENT_AWAY, _TRUCK)
    # A job that waited its turn shows with the one that was served before it.
    times = np.maximum.accumulate(lifts.records["time"] - zero).round().astype(int)
    start = sorted(one.work.start.items(), key=lambda entry: entry[1])
    homes = (
        home_bays(flow.bays, one.flow.cranes, flow.crane_gap)
        if lifts.records["crane"].any()
        else []
    )
    step = 1 + flow.two_lengths
    return {
        "homes": [bay * step for bay in homes],
        "cranes": lifts.records["crane"].tolist() if len(homes) > 1 else [],
        "givingWay": [(way.lift, way.crane, round(way.bay * step)) for way in one.work.giving_way],
        "start": [(box, (bay - 1) * flow.stacks + row - 1) for box, (bay, row, _) in start],
        "gaps": np.diff(times, prepend=0).tolist(),
        "boxes": lifts.records["box"].tolist(),
        "goals": np.where(bays > 0, (bays - 1) * flow.stacks + rows - 1, gone).tolist(),
        "tidied": np.flatnonzero(lifts.are(TIDY)).tolist(),
        "madeRoom": np.flatnonzero(lifts.are(MAKE_ROOM)).tolist(),
    }
