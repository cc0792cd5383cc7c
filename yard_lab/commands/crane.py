"""The cranes and their times, as settings of the commands that run a block."""

from dataclasses import dataclass

from yard_lab.commands.settings import setting


@dataclass
class CraneSettings:
    rehandle_seconds: float | None = setting(None, "seconds per relocation (default 120)")
    handling_seconds: float | None = setting(None, "seconds per arrival or pickup (default 60)")
    travel_seconds: float | None = setting(None, "seconds per bay of travel (default 2)")
    start_seconds: float | None = setting(
        None, "seconds to start a trip to another bay (default 15)"
    )
    row_seconds: float | None = setting(None, "seconds per row of travel (default 1.2)")
    hoist_seconds: float | None = setting(
        None, "seconds per tier, at each end of a lift (default 0)"
    )
    cranes: int | None = setting(None, "the cranes that share each block (default 1)")
    crane_gap: int | None = setting(None, "the bays that two cranes stay apart (default 2)")
