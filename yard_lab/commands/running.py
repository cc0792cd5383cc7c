"""What the commands for a running block share: their settings, and how they read their files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError, some
from yard_env.core.geometry import MAX_LOG_BYTES
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.core.settings import declared, given, optional, setting
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.settings import (
    CRANE_SETTINGS,
    Crane,
    FlowSettings,
    ServiceSettings,
    take_service,
)
from yard_env.operations.traffic.generator import FlowGenerator
from yard_io.logs.opening import files_in
from yard_io.logs.reader import flow_options, read_flows
from yard_io.writing import check_outputs
from yard_lab.commands.common import OutputSettings, ParallelSettings
from yard_lab.core.screen import progress_bar, tell, tell_reading
from yard_lab.replay.describe import Prices

_GENERATED_CONTAINERS = 3000
_LARGE_BYTES = 5_000_000
_VARIED_BY_LADDER = "service", "tidy", "interchange", "notice", "slots"
_Running: Any = optional(
    FlowSettings, Crane, ServiceSettings, without=("seed", "knows", *_VARIED_BY_LADDER)
)


@dataclass
class RunningSettings(_Running, ParallelSettings, OutputSettings):
    crane_hour_price: float | None = setting(None, "show costs, at this price for a crane hour")
    truck_hour_price: float | None = setting(
        None, "show costs, at this price for an hour of waiting"
    )

    def prices(self) -> Prices:
        return Prices(self.crane_hour_price, self.truck_hour_price)

    def flows(self, paths: Sequence[Path], writes_dates: bool = False, **more: Any) -> list[Flow]:
        """Read a log, an inventory or both, or else generate a flow. `more` goes to the reader."""
        names = declared(_Running).keys() - {"patience", "missed"}
        keywords = given(self, names) | more
        if not paths:
            return [self._generated(keywords)]
        options = replace(flow_options(seed=self.seed, **keywords), needs_true_dates=writes_dates)
        size = sum(path.stat().st_size for path in files_in(paths) if path.is_file())
        if not _LARGE_BYTES < size <= MAX_LOG_BYTES:
            return read_flows(paths, None, options)
        tell(f"Reading {size / 1e6:,.0f} MB of {some(list(map(str, paths)))}.")
        with progress_bar("Reading", or_lines=True) as advance:
            return read_flows(paths, None, replace(options, progress=advance))

    def _generated(self, keywords: dict[str, Any]) -> Flow:
        service = take_service(keywords)
        chosen = {name: value for name, value in keywords.items() if value is not None}
        if for_files := chosen.keys() - {"bays", "stacks", "tiers", "relocate", *CRANE_SETTINGS}:
            raise InputError(f"{min(for_files)}= is for files; name a log or an inventory")
        chosen["relocate"] = flow_options(**chosen).relocate or "block"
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
    notices = [
        f"{reading.source}: {notice}" for reading in flow.readings for notice in reading.notices
    ]
    for notice in notices if flow.readings else flow.notices:
        tell(f"notice: {notice}")
