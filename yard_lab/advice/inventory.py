"""What a live block starts from: an inventory, and a past log."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from yard_env.files.columns.headers import LOG
from yard_env.files.columns.of_inventory import KNOWN_TIMES
from yard_env.files.logs.map_file import read_map
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.reader import flows_in, read_flows
from yard_env.files.paths import as_path
from yard_env.files.tables.rows import Row
from yard_env.operations.facts import (
    CARGO,
    FACTS,
    KNOWN_IN_THE_YARD,
    LABELS,
    LISTED,
    Learned,
    container_key,
)
from yard_env.operations.flow import Flow, Labels, Log, Shown, Unplayed
from yard_env.operations.generator import spread_by_rank
from yard_env.operations.settings import Service
from yard_env.reading import Reading
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.stock import Aside, LiveContainer, Standing


class LiveInventory(NamedTuple):
    layout: Flow
    standing: list[Standing]
    length: int | None
    """Of all its containers, where the file says so and there is only one."""
    readings: tuple[Reading, ...]
    shown: Shown | None = None
    """None where no inventory is behind it, so that all its ground was given."""
    unplayed: Sequence[Aside] = ()


def read_stocks(path: Path, options: FlowOptions, clock: RequestClock) -> list[LiveInventory]:
    """Read an inventory's blocks. Its pickup times, or else its priorities, serve as forecasts."""
    flows = read_flows(None, path, replace(options, order_optional=True))
    return [_stock_of(flow, clock) for flow in flows]


def _stock_of(flow: Flow, clock: RequestClock) -> LiveInventory:
    log, details = flow.log, flow.labels.details
    priorities = np.array([details[row].get("priority", nan) for row in range(len(log))], float)
    due_in = spread_by_rank(priorities, counted=log.standing)
    slots = (log.slot[:, 0] * flow.stacks + log.slot[:, 1]) * flow.tiers + log.slot[:, 2]
    reading, *of_map = flow.readings
    titles = Row("", list(reading.columns.get("time", ())))
    order_role = "appointment" if LOG.header(titles, {}).has("appointment") else "forecast"
    standing = [
        Standing(container_of(flow, row, clock, order_role), slot).knowing(due_in=due)
        for row, (due, slot) in enumerate(zip(due_in.tolist(), slots.tolist(), strict=True))
    ]
    notices = list(reading.notices)
    has_order = any({"priority", "pickup time"} & facts.keys() for facts in details.values())
    if has_order and order_role == "forecast":
        notices.append("its pickup order is used as a forecast, since trucks may come otherwise")
    is_told = not flow.two_lengths and any("length" in facts for facts in details.values())
    length = int(log.length[0]) if is_told else None
    reading = replace(reading, notices=tuple(notices), staying=None)
    unplayed = {stuck.container.name: _aside(stuck, flow) for stuck in flow.labels.unplayed}
    readings = reading, *of_map
    return LiveInventory(
        layout_of(flow), standing, length, readings, flow.labels.shown, [*unplayed.values()]
    )


def _aside(stuck: Unplayed, flow: Flow) -> Aside:
    """A container that is listed twice may be in either stack, so it gets the ground of both."""
    name = stuck.container.name
    twins = [other for other in flow.labels.unplayed if other.container.name == name]
    cells = tuple(bay * flow.stacks + row for twin in twins for bay, row in twin.cells)
    facts = {fact: getattr(stuck.container, fact) for fact in LISTED}
    return Aside(LiveContainer(name=name, **facts), stuck.stack, cells)


def layout_of(flow: Flow) -> Flow:
    """Return the flow's block, without its containers."""
    labels = Labels(
        flow.labels.bays, flow.labels.stacks, flow.labels.positions, block=flow.labels.block
    )
    size = flow.bays, flow.stacks, flow.tiers, flow.two_lengths
    own = {
        name: getattr(flow, name) for name in ("crane", "cranes", "closed", "areas", "crane_gap")
    }
    return Flow(Log.of([]), *size, labels=labels, needs_known_places=True, **own)


def container_of(
    flow: Flow, row: int, clock: RequestClock, order_role: str = "forecast"
) -> LiveContainer:
    """Return a row of the flow's log. A pickup time stands in for a missing `order_role`."""
    told, cells = flow.labels.containers[row], flow.labels.details[row]
    texts = {role: cells[role] for role in KNOWN_TIMES if told.knows(role)}
    if told.knows("departure") and not texts.keys() & {order_role, "appointment"}:
        texts[order_role] = cells["pickup time"]
    facts = {role: getattr(told, role) for role in (*LABELS, *CARGO)}
    facts |= {role: clock.read(role, text) for role, text in texts.items()}
    is_odd = told.length not in (None, 20, 40)
    length = told.length if is_odd else int(flow.log.length[row])
    return LiveContainer(name=told.name, length=length, **facts)


def read_history(paths: Sequence[Path], options: FlowOptions) -> list[Flow]:
    """Read a past log into blocks that hold it, so that no container's stay goes uncounted."""
    unsized = replace(options, bays=None, stacks=None, tiers=None, headroom=None, any_size=True)
    mapped = read_map(as_path(options.map)).rows if options.map else []
    is_told = options.cranes or any(row.cranes for row in mapped)
    # Their number is estimated only where nothing else gives it.
    unsized = replace(unsized, cranes=1 if is_told else None)
    return flows_in(paths, replace(unsized, service=Service(), map=None, segregation=None))


def with_past(standing: list[Standing], past: Flow, clock: RequestClock) -> list[Standing]:
    """Fill in what an inventory leaves blank from the past log. Bookings may be out of date."""
    staying = {container_key(one.name): row for row, one in past.labels.containers.items()}
    facts = [name for name in KNOWN_IN_THE_YARD if FACTS[name].learned is not Learned.WHEN_BOOKED]

    def completed(one: Standing) -> Standing:
        if (row := staying.get(container_key(one.container.name))) is None:
            return one
        return one.knowing(**one.container.filled_from(container_of(past, row, clock), facts))

    return list(map(completed, standing))
