"""Share arriving containers among a block's bays.

usage: yard allocate [FILE | stock=4,0,7] arrivals=N [key=value ...]

FILE is an inventory, or a table of bay and count. Bays are 8 stacks by 5 tiers
unless the file or stacks= and tiers= say otherwise.

examples:
  yard allocate stock=4,0,7 arrivals=30
  yard allocate inventory.xlsx tiers=5 arrivals=120 policy=ga report=block.html
  yard allocate stock=4,0,7 arrivals=30 rehandles=planner distances=1,2,3
"""

from collections.abc import Sequence
from dataclasses import dataclass

from yard_env.settings import setting
from yard_lab.commands.batch import check_outputs
from yard_lab.commands.block import BlockSettings, load_block
from yard_lab.commands.common import OutputSettings
from yard_lab.commands.settings import parse
from yard_lab.problems.allocation.allocate import allocate
from yard_lab.problems.allocation.describe import allocation_table
from yard_lab.problems.allocation.problem import ALLOCATION
from yard_lab.terminal.output import emit, tell

MAIN = "arrivals stock policy stacks tiers report format"


@dataclass
class Settings(OutputSettings, BlockSettings):
    policy: str = setting("exact", "a name, a run's folder, or package.module:function")


def run(arguments: Sequence[str]) -> int:
    files, settings = parse(Settings, arguments)
    ALLOCATION.resolve(settings.policy)
    check_outputs([settings.report], files)
    block, _ = load_block(files, settings, settings.seed)
    result = allocate(block, settings.policy, seed=settings.seed)
    records = [result.as_record()]
    if settings.format == "csv":
        bays = zip(block.labels, block.stock, result.allocation, strict=True)
        records = [dict(zip(("bay", "stock", "arrivals"), bay, strict=True)) for bay in bays]
    emit(settings.format, records, [allocation_table([result])])
    if settings.report is not None:
        from yard_lab.reports.block_page import block_sections
        from yard_lab.reports.page import write_page

        sections, lead = block_sections(result, settings.seed), allocation_table([result]).finding
        write_page(settings.report, "Allocation", sections, settings.seed, lead)
        tell(f"Wrote {settings.report}")
    return 0
