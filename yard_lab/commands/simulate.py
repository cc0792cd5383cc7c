"""Run a whole block on a log of arrivals and pickups, and compare policies.

usage: yard simulate [LOG ...] [INVENTORY] [key=value ...]

LOG has a row for each container, event or crane move. It may be several files
of one form, their folder, or the folder of a ConFlowGen export. Each block is
simulated by itself, with its own crane. An inventory alone is emptied in its
order. With no file, traffic is generated.

examples:
  yard simulate log.csv bays=20 report=block.html          what would we save?
  yard simulate log.csv knows=all notice=24h               do bookings help?
  yard simulate log.csv map=map.csv relocate=bay           under our rules?
  yard simulate log.csv service=quickest                   do waits shrink?
  yard simulate yard.csv policies=planner seconds=5        how to empty it?
  yard simulate new.csv yard.csv out=moves.csv             where do these go?
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError
from yard_env.core.settings import declared, given, optional, setting
from yard_env.operations.model.flow import Flow, told_by
from yard_env.operations.model.settings import BookingSettings, ServiceSettings, Told
from yard_io.inventories.writer import check_suffix, write_table
from yard_io.logs.writer import LIFT_COLUMNS
from yard_lab.commands.common import EffortSettings, keep_unless_read, policy_names
from yard_lab.commands.precompile import compiling_ahead
from yard_lab.commands.running import (
    RunningSettings,
    check_against_inputs,
    say_what_was_enlarged,
    say_what_was_read,
)
from yard_lab.commands.settings import parse
from yard_lab.core.screen import emit, progress_bar, tell
from yard_lab.core.tables import Table
from yard_lab.problems.operations.simulation import NO_RECORDED_INVENTORY, RECORDED, Simulation
from yard_lab.problems.policies import Effort
from yard_lab.replay.describe import lost_notices, tables
from yard_lab.replay.simulate import REFERENCES, compare, levels_for, resolve

_POLICIES = ("paper", "levelling", "min-max", "least-risk", "dqn")
MAIN = "policies bays stacks tiers map service knows notice tidy report out inventory format"


_WhatIfs: Any = optional(ServiceSettings, BookingSettings)


@dataclass
class Settings(_WhatIfs, RunningSettings, EffortSettings):
    policies: str | None = setting(None, "names, recorded, run folders or package.module:function")
    knows: tuple[str, ...] | None = setting(
        None,
        "what policies are told of departures: nothing, forecasts, appointments, both or "
        "everything; give several, or all, to compare",
    )
    out: Path | None = setting(None, "write the work list, as .csv or .json")
    inventory: Path | None = setting(None, "write the block as it stands at the end")
    seconds: float | None = setting(None, "the time that planner has for the block (default 1)")


def run(arguments: Sequence[str]) -> int:
    paths, settings = parse(Settings, arguments)
    if settings.guide is not None or not settings.restricted:
        raise InputError("guide= and restricted= apply to single bays; see yard solve")
    flows = _flows(paths, settings)
    names = policy_names(settings.policies) if settings.policies else []
    levels = levels_for(flows, settings.knows, names)
    names = names or _usual_policies(flows, levels, settings)
    specs = [resolve(name, Effort(settings.seconds, settings.width)) for name in names]
    if settings.inventory is not None and len(specs) * len(levels) > 1:
        raise InputError("inventory= needs one policy and one level of knows=")
    if settings.inventory is not None and RECORDED in names:
        raise InputError(NO_RECORDED_INVENTORY)
    say_what_was_read(flows[0])
    for notice in _idle_settings(flows, levels):
        tell(f"notice: {notice}")
    ahead = compiling_ahead([*REFERENCES, *(spec.kind for spec in specs)])
    with ahead, progress_bar("Simulating", or_lines=True) as advance:
        asked, played = compare(flows, specs, levels, settings.seed, settings.workers(), advance)
    say_what_was_enlarged(flows[0], asked[0].flow)
    for notice in lost_notices(asked):
        tell(f"notice: {notice}")
    prices = settings.prices()
    shown = tables(played, prices)
    emit(settings.format, [result.as_record() | prices.fields(result) for result in asked], shown)
    _write_files(asked, played, shown, settings, paths)
    return 0


def _flows(paths: Sequence[Path], settings: Settings) -> list[Flow]:
    for path in filter(None, (settings.out, settings.inventory)):
        check_suffix(path)
    check_against_inputs([settings.out, settings.report], paths)
    writes_dates = any((settings.out, settings.inventory, settings.report))
    flows = settings.flows(paths, writes_dates, **given(settings, declared(_WhatIfs)))
    # The next inventory may replace the last one, but never the log.
    logs = [
        Path(file)
        for reading in flows[0].readings
        if reading.is_log
        for file in reading.files or [reading.source]
    ]
    check_against_inputs(
        [settings.out, settings.report, settings.inventory],
        [*logs, settings.map, settings.segregation],
    )
    return flows


def _usual_policies(flows: Sequence[Flow], levels: Sequence[str], settings: Settings) -> list[str]:
    is_planned = all(flow.only_empties and flow.service.is_plain for flow in flows)
    is_planned &= levels == ["everything"] and not any(flow.has_rules for flow in flows)
    is_planned &= not any(flow.cranes > 1 or flow.crane.hoist_seconds for flow in flows)
    usual = [RECORDED, *_POLICIES] if flows[0].history else [*_POLICIES]
    if is_planned:
        usual.append("planner")
    return usual[-1:] if settings.inventory else usual


def _idle_settings(flows: Sequence[Flow], levels: Sequence[str]) -> list[str]:
    """Return notices of the settings that have nothing to act on."""
    told = told_by(flows)
    service = flows[0].service
    notices = [
        f"the log has no {name}, so knowing them changes nothing{advice}"
        for kind, name, advice in (
            (Told.FORECASTS, "forecasts", ""),
            (Told.APPOINTMENTS, "appointments", "; try notice=24h"),
        )
        if kind not in told and {name, "both"} & set(levels)
    ]
    sees_bookings = flows[0].slots or (
        Told.APPOINTMENTS in told and {"appointments", "both"} & set(levels)
    )
    if service.tidy and not (sees_bookings or "everything" in levels):
        notices.append(
            "tidying uncovers booked containers, and no policy sees a booking here, so tidy=true "
            "changes nothing; try notice=24h"
        )
    if service.interchange and all(flow.log.group.max(initial=-1) < 0 for flow in flows):
        notices.append(
            "the log names no groups, so interchange=true changes nothing; map a bill of lading "
            "with columns=group:NAME"
        )
    return notices


def _write_files(
    asked: Sequence[Simulation],
    played: Sequence[Simulation],
    shown: Sequence[Table],
    settings: Settings,
    inputs: Sequence[Path],
) -> None:
    if settings.out is not None:
        several = len({result.flow.knows for result in asked}) > 1
        rows = [
            row | {"knows": result.flow.knows} if several else row
            for result in asked
            for row in result.work_list()
        ]
        write_table(settings.out, "moves", rows, LIFT_COLUMNS)
    if settings.report is not None:
        from yard_lab.reports.simulate_page import write_simulate_page

        write_simulate_page(settings.report, played, shown, settings.seed)
    # Last, because it may replace an input: if anything fails, the call can be made again.
    if settings.inventory is not None:
        keep_unless_read(settings.inventory, inputs)
        asked[0].write_inventory(settings.inventory)
    for path in filter(None, (settings.out, settings.report, settings.inventory)):
        tell(f"Wrote {path}")
