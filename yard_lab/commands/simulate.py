"""Run a whole block on a log of arrivals and pickups, and compare policies.

usage: yard simulate [LOG] [INVENTORY] [key=value ...]

LOG has a row for each container, event or crane move, or is the folder of a
ConFlowGen export. Several blocks are played apart, each with its own crane.
An inventory alone is emptied in its order. With no file, a flow is generated.

examples:
  yard simulate log.csv bays=20 report=block.html          what would we save?
  yard simulate log.csv policies=dqn knows=all notice=24h  what is news worth?
  yard simulate yard.csv policies=planner seconds=5        how to empty it?
  yard simulate new.csv yard.csv out=moves.csv             where do these go?
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from yard_env.errors import InputError
from yard_env.files.formats.writer import check_suffix, write_table
from yard_env.files.logs.options import Only, Ties
from yard_env.files.logs.reader import flow_options, flows_in
from yard_env.files.logs.writer import LIFT_COLUMNS
from yard_env.limits import MAX_LOG_BYTES
from yard_env.operations.flow import Crane, Flow
from yard_env.operations.generator import FlowGenerator
from yard_env.seeds import Purpose, derive_seed
from yard_lab.commands.batch import check_outputs, keep_a_copy
from yard_lab.commands.common import (
    EffortSettings,
    FileSettings,
    OutputSettings,
    ParallelSettings,
    policy_names,
)
from yard_lab.commands.settings import keys_of, parse, refuse_files, setting
from yard_lab.problems.operations.describe import lost_notices, tables
from yard_lab.problems.operations.simulate import compare, levels_for, resolve, told_by
from yard_lab.problems.operations.simulation import NO_RECORDED_INVENTORY, RECORDED, Simulation
from yard_lab.problems.policies import Effort
from yard_lab.terminal.output import emit, progress_bar, tell, tell_reading

_POLICIES = ("paper", "levelling", "min-max", "least-risk", "dqn")
_GENERATED_CONTAINERS = 3000
_FOR_FILES = ("notice", "block", "blocks", "only", "where", "events", "ties")
_LARGE_BYTES = 5_000_000
MAIN = "policies bays stacks tiers knows notice report out inventory seconds format"


@dataclass
class BlockSettings:
    policies: str | None = setting(None, "names, recorded, run folders or package.module:function")
    bays: int | None = setting(None, "the block's length; with two lengths, in 20 ft bays")
    knows: tuple[str, ...] | None = setting(
        None, "nothing, forecasts, appointments, both, everything; several, or all"
    )
    notice: str | None = setting(None, "what if each truck had booked so far ahead: 24h")
    out: Path | None = setting(None, "write the work list, as .csv or .json")
    inventory: Path | None = setting(None, "write the block as it stands at the end")
    crane: Literal["default", "shin"] = setting("default", "default, or shin for Shin et al.'s")
    rehandle_seconds: float | None = setting(None, "a relocation: 120")
    handling_seconds: float | None = setting(None, "an arrival or a pickup: 60")
    travel_seconds: float | None = setting(None, "a bay of travel: 2")
    start_seconds: float | None = setting(None, "a start along the bays: 15")
    row_seconds: float | None = setting(None, "a row of travel: 1.2")
    block: str | None = setting(None, "play this one block of the log and of the inventory")
    blocks: int | None = setting(None, "deal a log that names no blocks among so many equal ones")
    only: Only | None = setting(None, "imports: leave the log's other categories out")
    where: str | None = setting(None, "keep the rows with these values: Status:L,Line:AAA")
    events: str | None = setting(None, "your own words for events: enter:in,leave:out,MV:shift")
    ties: Ties | None = setting(None, "events at one instant go by their rows, or are drawn")


@dataclass
class Settings(ParallelSettings, OutputSettings, FileSettings, EffortSettings, BlockSettings):
    seconds: float | None = setting(None, "the time that planner has for the block: 1")
    window: str | None = setting(None, "the length of an appointment: 1h")


def run(arguments: Sequence[str]) -> int:
    paths, settings = parse(Settings, arguments)
    refuse_files(paths, most=2)
    if settings.guide is not None or not settings.restricted:
        raise InputError("guide= and restricted= apply to single bays; see yard solve")
    _check_outputs(settings, paths)
    flows = _read(paths, settings) if paths else [_generated(settings)]
    names = policy_names(settings.policies) if settings.policies else []
    levels = levels_for(flows, settings.knows, names)
    names = names or _usual_policies(flows, levels, settings)
    specs = [resolve(name, Effort(settings.seconds, settings.width)) for name in names]
    if settings.inventory is not None and len(specs) * len(levels) > 1:
        raise InputError("inventory= needs one policy and one level of knows=")
    if settings.inventory is not None and RECORDED in names:
        raise InputError(NO_RECORDED_INVENTORY)
    _say_what_was_read(flows, levels)
    with progress_bar("Simulating", or_lines=True) as advance:
        asked, played = compare(flows, specs, levels, settings.seed, settings.workers(), advance)
    for notice in lost_notices(asked):
        tell(f"notice: {notice}")
    emit(settings.format, [one.as_record() for one in asked], tables(played))
    _write_files(asked, played, settings, paths)
    return 0


def _usual_policies(flows: Sequence[Flow], levels: Sequence[str], settings: Settings) -> list[str]:
    is_planned = all(flow.only_empties for flow in flows) and levels == ["everything"]
    usual = [*[RECORDED] * bool(flows[0].history), *_POLICIES, *["planner"] * is_planned]
    return usual[-1:] if settings.inventory else usual


def _check_outputs(settings: Settings, paths: Sequence[Path]) -> None:
    for path in filter(None, (settings.out, settings.inventory)):
        check_suffix(path)
    exports = [file for path in paths if path.is_dir() for file in path.glob("*")]
    check_outputs([settings.out, settings.report], [*paths, *exports])
    check_outputs([settings.out, settings.report, settings.inventory], exports)


def _read(paths: Sequence[Path], settings: Settings) -> list[Flow]:
    names = (*keys_of(FileSettings), *Crane._fields, *_FOR_FILES, "bays", "crane", "seed")
    options = flow_options(**{name: getattr(settings, name) for name in names})
    for path in paths:
        if path.is_file() and _LARGE_BYTES < (size := path.stat().st_size) <= MAX_LOG_BYTES:
            tell(f"Reading {size / 1e6:,.0f} MB of {path}.")
    flows = flows_in(paths, options)
    # The next inventory may replace the last one, but never the log.
    logs = [Path(one.source) for one in flows[0].readings if one.is_log]
    check_outputs([settings.inventory], logs)
    return flows


def _generated(settings: Settings) -> Flow:
    for key in (*keys_of(FileSettings), *_FOR_FILES):
        if key not in ("stacks", "tiers") and getattr(settings, key) is not None:
            raise InputError(f"{key}= is for files; name a log or an inventory")
    names = ("bays", "stacks", "tiers", "crane", *Crane._fields)
    given = {name: getattr(settings, name) for name in names if getattr(settings, name) is not None}
    generator = FlowGenerator(containers=_GENERATED_CONTAINERS, **given)
    flow = generator.sample(derive_seed(Purpose.EVALUATION, settings.seed))
    return replace(flow, notices=("no file is given: playing a generated flow",))


def _say_what_was_read(flows: Sequence[Flow], levels: Sequence[str]) -> None:
    readings, told = flows[0].readings, told_by(flows)
    for reading in readings:
        tell_reading(reading)
    notices = [f"{one.source}: {notice}" for one in readings for notice in one.notices]
    lacking = [
        f"the log has no {name}, so knowing them changes nothing{advice}"
        for bit, name, advice in ((1, "forecasts", ""), (2, "appointments", "; try notice=24h"))
        if not told & bit and {name, "both"} & set(levels)
    ]
    for notice in (*(notices if readings else flows[0].notices), *lacking):
        tell(f"notice: {notice}")


def _write_files(
    asked: Sequence[Simulation],
    played: Sequence[Simulation],
    settings: Settings,
    inputs: Sequence[Path],
) -> None:
    if settings.out is not None:
        several = len({one.flow.knows for one in asked}) > 1
        rows = [
            row | {"knows": one.flow.knows} if several else row
            for one in asked
            for row in one.work_list()
        ]
        write_table(settings.out, "moves", rows, LIFT_COLUMNS)
    if settings.report is not None:
        from yard_lab.reports.simulate_page import write_simulate_page

        write_simulate_page(settings.report, played, settings.seed)
    # Last, because it may replace an input: if anything fails, the call can be made again.
    if settings.inventory is not None:
        keep_a_copy(settings.inventory, inputs)
        asked[0].write_inventory(settings.inventory)
    for path in filter(None, (settings.out, settings.report, settings.inventory)):
        tell(f"Wrote {path}")
