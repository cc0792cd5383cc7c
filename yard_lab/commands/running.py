"""What the commands for a running block share: their settings, and how they read their files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from yard_env.errors import InputError
from yard_env.files.logs.opening import files_in
from yard_env.files.logs.options import CHOOSING, Only, Ties
from yard_env.files.logs.reader import flow_options, flows_in
from yard_env.files.logs.service_settings import take_service
from yard_env.files.tables.faults import some
from yard_env.limits import MAX_LOG_BYTES
from yard_env.operations.areas import Relocate
from yard_env.operations.flow import CRANE_SETTINGS, CraneName, Flow
from yard_env.operations.generator import FlowGenerator
from yard_env.seeds import Purpose, derive_seed
from yard_lab.commands.batch import check_outputs
from yard_lab.commands.common import OutputSettings, ParallelSettings
from yard_lab.commands.crane import CraneSettings
from yard_lab.commands.file_settings import FileSettings
from yard_lab.commands.settings import keys_of, setting
from yard_lab.replay.prices import Prices
from yard_lab.terminal.output import progress_bar, tell, tell_reading

_GENERATED_CONTAINERS = 3000
_LARGE_BYTES = 5_000_000
_CHOOSING = (*CHOOSING, "blocks", "map", "segregation", "find_groups")


@dataclass
class RunningSettings(CraneSettings, ParallelSettings, OutputSettings, FileSettings):
    bays: int | None = setting(None, "the block's length; with two lengths, in 20 ft bays")
    map: Path | None = setting(None, "a table of the yard's areas: heights, plugs, dangerous goods")
    segregation: Path | None = setting(None, "a port's own table of the classes that keep apart")
    relocate: Relocate | None = setting(
        None, "bay keeps a blocker in its own bay, as crane=rtg does"
    )
    window: str | None = setting(None, "the length of an appointment (default 1h)")
    missed: float | None = setting(
        None, "the share of made-up bookings that trucks miss (default 0)"
    )
    patience: str | None = setting(
        None, "with service=quickest, serve first after this wait (30min)"
    )
    crane_hour_price: float | None = setting(None, "show costs, at this price for a crane hour")
    truck_hour_price: float | None = setting(
        None, "show costs, at this price for an hour of waiting"
    )
    crane: CraneName | None = setting(
        None, "the crane's times: default, rtg for a slower real one, or shin"
    )
    find_groups: bool | None = setting(None, "false: do not look for groups where the log has none")
    block: str | None = setting(None, "use only this block of the log and of the inventory")
    blocks: int | None = setting(None, "share a log that names no blocks among this many")
    only: Only | None = setting(None, "imports: leave the log's other categories out")
    where: str | None = setting(None, "keep the rows with these values: Status:L,Line:AAA")
    events: str | None = setting(None, "your own words for events: enter:in,leave:out,MV:shift")
    places: str | None = setting(None, "say which of a history's places are blocks: P12:outside")
    ties: Ties | None = setting(None, "the order of events at one instant: rows or drawn")

    def prices(self) -> Prices:
        return Prices(self.crane_hour_price, self.truck_hour_price)

    def flows(self, paths: Sequence[Path], **more: Any) -> list[Flow]:
        """Read a log, an inventory or both, or else generate a flow. `more` goes to the reader."""
        if not paths:
            return [self._generated(more)]
        names = (
            *keys_of(FileSettings),
            *CRANE_SETTINGS,
            *_CHOOSING,
            "bays",
            "seed",
            "relocate",
        )
        options = flow_options(**{name: getattr(self, name) for name in names}, **more)
        size = sum(path.stat().st_size for path in files_in(paths) if path.is_file())
        if not _LARGE_BYTES < size <= MAX_LOG_BYTES:
            return flows_in(paths, options)
        tell(f"Reading {size / 1e6:,.0f} MB of {some(list(map(str, paths)))}.")
        with progress_bar("Reading", or_lines=True) as advance:
            return flows_in(paths, replace(options, progress=advance))

    def _generated(self, more: dict[str, Any]) -> Flow:
        service = take_service(more)
        given = {key: getattr(self, key) for key in (*keys_of(FileSettings), *_CHOOSING)} | more
        for key, value in given.items():
            if key not in ("stacks", "tiers") and value is not None:
                raise InputError(f"{key}= is for files; name a log or an inventory")
        names = ("bays", "stacks", "tiers", *CRANE_SETTINGS)
        chosen = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        chosen["relocate"] = flow_options(self.crane, relocate=self.relocate).relocate or "block"
        generator = FlowGenerator(containers=_GENERATED_CONTAINERS, **chosen)
        flow = generator.sample(derive_seed(Purpose.EVALUATION, self.seed))
        return replace(
            flow,
            service=service,
            notices=("no file is given, so the containers and their times are generated",),
        )


def check_against_inputs(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Refuse to write over an input, or over a file in a folder that is one."""
    paths = list(filter(None, inputs))
    check_outputs(outputs, [*paths, *(file for path in paths for file in path.rglob("*"))])


def say_what_was_enlarged(read: Flow, played: Flow) -> None:
    for notice in played.notices[len(read.notices) :]:
        tell(f"notice: {notice}")


def say_what_was_read(flow: Flow) -> None:
    for reading in flow.readings:
        tell_reading(reading)
    notices = [f"{one.source}: {notice}" for one in flow.readings for notice in one.notices]
    for notice in notices if flow.readings else flow.notices:
        tell(f"notice: {notice}")
