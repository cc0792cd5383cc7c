"""Find what would shorten the trucks' waits most, on your own log.

usage: yard ladder [LOG] [INVENTORY] [key=value ...]

Each step adds one change: a learned policy, a better order of service,
bookings, tidying in idle time, and letting a truck take any container of its
bill of lading.

examples:
  yard ladder log.csv bays=20 stacks=8 tiers=5 report=ladder.html
  yard ladder log.csv missed=0.1 crane_hour_price=90 truck_hour_price=60
"""

from collections.abc import Sequence
from dataclasses import dataclass

from yard_env.core.errors import real_number
from yard_env.core.settings import setting
from yard_env.operations.model.settings import take_service
from yard_lab.commands.precompile import compiling_ahead
from yard_lab.commands.running import (
    RunningSettings,
    check_against_inputs,
    say_what_was_enlarged,
    say_what_was_read,
)
from yard_lab.commands.settings import parse
from yard_lab.core.screen import emit, progress_bar, tell
from yard_lab.problems.operations.problem import OPERATIONS
from yard_lab.replay.describe import lost_notices
from yard_lab.replay.ladder import climb
from yard_lab.replay.ladder_text import tables

MAIN = "policy bays stacks tiers map report missed crane_hour_price truck_hour_price format"


@dataclass
class Settings(RunningSettings):
    policy: str = setting("dqn", "a name, a run's folder, or package.module:function")


def run(arguments: Sequence[str]) -> int:
    paths, settings = parse(Settings, arguments)
    check_against_inputs([settings.report], [*paths, settings.map, settings.segregation])
    policy = OPERATIONS.resolve(settings.policy)
    prices = settings.prices()
    missed = real_number("missed", settings.missed or 0.0, most=1.0)
    service = take_service({"service": "quickest", "patience": settings.patience})
    flows = settings.flows(paths)
    say_what_was_read(flows[0])
    with compiling_ahead([policy.kind]), progress_bar("Simulating", or_lines=True) as advance:
        steps = climb(
            flows,
            policy,
            patience_seconds=service.patience_seconds,
            missed=missed,
            seed=settings.seed,
            workers=settings.workers(),
            progress=advance,
        )
    say_what_was_enlarged(flows[0], steps[0].simulation.flow)
    for notice in lost_notices([step.simulation for step in steps[:2]]):
        tell(f"notice: {notice}")
    records = [step.as_record() | prices.fields(step.simulation) for step in steps]
    shown = tables(steps, prices, missed)
    emit(settings.format, records, shown)
    if settings.report is not None:
        from yard_lab.reports.simulate_page import write_ladder_page

        write_ladder_page(settings.report, steps, shown, settings.seed)
        tell(f"Wrote {settings.report}")
    return 0
