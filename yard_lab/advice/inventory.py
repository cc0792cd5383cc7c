"""What a live block starts from: an inventory, and a past log."""

from collections.abc import Mapping
from dataclasses import replace
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from yard_env.files.columns.headers import LOG
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.reader import flows_in, read_flows
from yard_env.files.tables.rows import Row
from yard_env.operations.flow import Flow, Labels, Log
from yard_env.operations.generator import spread_by_rank
from yard_env.operations.service import Service
from yard_env.reading import Reading
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.stock import Container, Standing


class LiveInventory(NamedTuple):
    layout: Flow
    standing: list[Standing]
    length: int | None
    """Of all its containers, where the file says so and there is only one."""
    readings: tuple[Reading, ...]


def read_stock(path: Path, options: FlowOptions, clock: RequestClock) -> LiveInventory:
    """Its pickup times, or else its priorities, serve as forecasts where it has none."""
    [flow] = read_flows(None, path, replace(options, order_optional=True, needs_one_block=True))
    log, details = flow.log, flow.labels.details
    priorities = np.array([details[row].get("priority", nan) for row in range(len(log))], float)
    due_in = spread_by_rank(priorities, counted=log.standing)
    slots = (log.slot[:, 0] * flow.stacks + log.slot[:, 1]) * flow.tiers + log.slot[:, 2]
    [reading] = flow.readings
    titles = Row("", list(reading.columns.get("time", ())))
    order_role = "appointment" if LOG.header(titles, {}).has("appointment") else "forecast"
    standing = [
        Standing(container_of(flow, row, clock, order_role)._replace(due_in=due), slot)
        for row, (due, slot) in enumerate(zip(due_in.tolist(), slots.tolist(), strict=True))
    ]
    notices = list(reading.notices)
    has_order = any({"priority", "pickup time"} & facts.keys() for facts in details.values())
    if has_order and order_role == "forecast":
        notices.append("its pickup order is used as a forecast, since trucks may come otherwise")
    is_told = not flow.two_lengths and any("length" in facts for facts in details.values())
    length = int(log.length[0]) if is_told else None
    return LiveInventory(
        layout_of(flow), standing, length, (replace(reading, notices=tuple(notices), staying=None),)
    )


def layout_of(flow: Flow) -> Flow:
    """Its block alone."""
    labels = Labels(
        flow.labels.bays, flow.labels.stacks, flow.labels.positions, block=flow.labels.block
    )
    size = flow.bays, flow.stacks, flow.tiers, flow.two_lengths
    return Flow(Log.of([]), *size, crane=flow.crane, closed=flow.closed, labels=labels)


def container_of(
    flow: Flow, row: int, clock: RequestClock, order_role: str = "forecast"
) -> Container:
    """`order_role` is what its pickup time stands for, where it has no such time of its own."""
    facts: Mapping[str, Any] = flow.labels.details[row]
    told = {role: facts.get(role) for role in ("arrival", "forecast", "booked", "appointment")}
    if not (told[order_role] or told["appointment"]):
        told[order_role] = facts.get("pickup time")
    # The reader has named the cells that stand for "not yet", and has left their times out.
    times = {
        role: clock.read(role, text)
        for role, text in told.items()
        if text and _is_real(flow, row, role, text)
    }
    return Container(
        flow.log.names[row],
        int(flow.log.length[row]),
        vessel=str(facts.get("vessel", "")),
        group=str(facts.get("group", "")),
    )._replace(**times)  # type: ignore[arg-type]


def _is_real(flow: Flow, row: int, role: str, text: str) -> bool:
    log = flow.log
    if role == "arrival" and log.origin is None and not flow.labels.calendar.in_hours:
        return text[:2] in ("19", "20") and text[:4] > "1970"  # A mere order drops the arrivals.
    own = getattr(log, role)[row]
    return not np.isnan(
        np.fmax(own, log.departure[row]) if role in ("forecast", "appointment") else own
    )


def read_history(path: Path, options: FlowOptions) -> Flow:
    """In a block that holds it, so that no container's stay goes uncounted."""
    unsized = replace(options, bays=None, stacks=None, tiers=None, headroom=None, any_size=True)
    [flow] = flows_in([path], replace(unsized, needs_one_block=True, service=Service()))
    return flow


def with_past(standing: list[Standing], past: Flow, clock: RequestClock) -> list[Standing]:
    """An inventory seldom says when its containers came, or with what. The past log may."""
    staying = {past.log.names[row]: row for row in past.labels.details}

    def completed(own: Container) -> Container:
        if own.name not in staying:
            return own
        told = container_of(past, staying[own.name], clock)
        blank = [role for role in ("vessel", "group") if not getattr(own, role)]
        blank += [role for role in ("arrival", "forecast") if np.isnan(getattr(own, role))]
        return own._replace(**{role: getattr(told, role) for role in blank})

    return [one._replace(container=completed(one.container)) for one in standing]
