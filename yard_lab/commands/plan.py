"""Allocate arrivals to a block and empty it, beside the paper's two methods.

usage: yard plan [FILE | stock=4,0,7] [arrivals=N] [key=value ...]

With an inventory, the bays start from their real layout.
With no arguments, it uses an example block.

examples:
  yard plan
  yard plan inventory.xlsx tiers=5 arrivals=60 report=plan.html
  yard plan allocator=dqn policy=dqn rehandles=dqn seeds=50 jobs=2
"""

from collections.abc import Sequence
from dataclasses import dataclass

from yard_env.core.errors import whole_number
from yard_env.core.geometry import MAX_SAMPLES
from yard_env.core.settings import setting
from yard_io.writing import check_outputs
from yard_lab.commands.allocate import BlockSettings, load_block
from yard_lab.commands.common import EffortSettings, OutputSettings, ParallelSettings
from yard_lab.commands.settings import parse
from yard_lab.core.screen import emit, tell
from yard_lab.problems.allocation.allocate import allocate
from yard_lab.problems.allocation.problem import ALLOCATION
from yard_lab.problems.registry import variant
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.research.studies.two_stage import Pair, Trial, beside_the_papers, plan_tables

MAIN = "arrivals stock allocator policy seeds stacks tiers report format"


@dataclass
class Settings(ParallelSettings, OutputSettings, EffortSettings, BlockSettings):
    allocator: str = setting("exact", "the stage-1 policy")
    policy: str = setting("planner", "the stage-2 policy")
    seeds: int = setting(20, "how many pickup orders to try")


def run(arguments: Sequence[str]) -> int:
    files, settings = parse(Settings, arguments)
    seeds = whole_number("seeds", settings.seeds, 1, MAX_SAMPLES)
    emptying = variant(RELOCATION, settings.restricted)
    chosen = Pair(
        ALLOCATION.resolve(settings.allocator), *settings.specs(emptying, [settings.policy])
    )
    check_outputs([settings.report], files)
    block, layouts = load_block(files, settings, settings.seed, default_arrivals=0)
    pairs = beside_the_papers(chosen, emptying)
    records = Trial(block, layouts, pairs, settings.seed, emptying).run(seeds, settings.workers())
    tables = plan_tables(records)
    emit(settings.format, records, tables)
    if settings.report is not None:
        from yard_lab.reports.block_page import block_sections, pairs_chart
        from yard_lab.reports.page import write_page

        allocation = allocate(block, settings.allocator, seed=settings.seed)
        _, of_block = block_sections(allocation, settings.seed)
        overview = [tables[0], pairs_chart(records), *of_block]
        write_page(settings.report, "Two-stage plan", [*overview, *tables[1:]], settings.seed)
        tell(f"Wrote {settings.report}")
    return 0
