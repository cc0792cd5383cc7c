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
from dataclasses import dataclass, replace
from pathlib import Path

from yard_env.allocation.block import MODELS, Block, recursion_fits
from yard_env.allocation.generator import example_block
from yard_env.core.errors import InputError
from yard_env.core.settings import like, setting
from yard_env.relocation.bay import Bay
from yard_io.inventories.blocks import read_stock
from yard_io.writing import check_outputs
from yard_lab.commands.common import FileSettings, OutputSettings
from yard_lab.commands.settings import parse, refuse_files
from yard_lab.core.screen import emit, tell, tell_reading
from yard_lab.problems.allocation.allocate import allocate, allocation_table
from yard_lab.problems.allocation.problem import ALLOCATION
from yard_lab.problems.allocation.rehandles import SAMPLES, table_for

MAIN = "arrivals stock policy stacks tiers report format"


@dataclass
class BlockSettings(FileSettings):
    stock: tuple[int, ...] | None = setting(None, "each bay's containers, sea end first: 4,0,7")
    arrivals: int | None = like(Block, "arrivals", None)
    rehandle_seconds: float = like(Block, "rehandle_seconds", Block.rehandle_seconds)
    handling_seconds: float = like(Block, "handling_seconds", Block.handling_seconds)
    travel_seconds: float = like(Block, "travel_seconds", Block.travel_seconds)
    distances: tuple[float, ...] | None = like(Block, "distances", None)
    rehandles: str = setting(
        "kim", "how to estimate a bay's relocations: kim, closed-form, or a policy"
    )
    rehandle_samples: int = setting(SAMPLES, "bays to simulate for each count of containers")


def load_block(
    files: Sequence[Path], settings: BlockSettings, seed: int, default_arrivals: int | None = None
) -> tuple[Block, list[Bay]]:
    """Return the block, and its bays' real layouts if a file gives them."""
    refuse_files(files, most=1)
    if files and settings.stock is not None:
        raise InputError("give a file or stock=, not both")
    options = settings.read_options()
    stacks = options.stacks or Block.stacks
    tiers = options.tiers or Block.tiers
    stock = settings.stock
    arrivals = settings.arrivals
    labels: list[str] = []
    bays: list[Bay] = []
    if files:
        counts, bays, notices, readings = read_stock(files[0], options)
        stock = tuple(counts.values())
        labels = list(counts)
        if bays:
            stacks = len(bays[0].stacks)
            tiers = bays[0].tiers
        elif None in (options.stacks, options.tiers):
            notices.append(
                f"we assume bays of {stacks} stacks and {tiers} tiers; set stacks= and tiers="
            )
        for reading in readings:
            tell_reading(reading)
        for notice in notices:
            tell(f"notice: {files[0]}: {notice}")
    if options.headroom is not None and not bays:
        raise InputError("headroom= needs a file with the bays' layouts; set tiers=")
    if stock is None:
        example = example_block(stacks, tiers)
        stock = tuple(example.stock)
        default_arrivals = example.arrivals
        tell(
            f"notice: no file or stock= is given, so this is an example block of {example.bays} "
            "bays"
        )
    if arrivals is None and (arrivals := default_arrivals) is None:
        raise InputError("say how many containers arrive, as in arrivals=400")
    times = settings.rehandle_seconds, settings.handling_seconds, settings.travel_seconds
    block = Block(
        stock, arrivals, stacks, tiers, *times, settings.distances or (), "closed-form", labels
    )
    return replace(block, rehandles=_rehandles(settings, stacks, tiers, seed)), bays


def _rehandles(settings: BlockSettings, stacks: int, tiers: int, seed: int) -> str | list[float]:
    if settings.rehandles == "kim" and not recursion_fits(stacks, tiers):
        tell(
            "notice: these bays are too large for Kim's recursion, so a closed-form estimate is "
            "used"
        )
    if settings.rehandles in MODELS:
        return settings.rehandles
    return table_for(settings.rehandles, stacks, tiers, settings.rehandle_samples, seed)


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

        lead, sections = block_sections(result, settings.seed)
        write_page(settings.report, "Allocation", sections, settings.seed, lead)
        tell(f"Wrote {settings.report}")
    return 0
