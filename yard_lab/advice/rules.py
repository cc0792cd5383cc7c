"""A live block's rules: taking a map in, and saying what stands against it."""

from dataclasses import replace
from pathlib import Path

from yard_env.files.logs.block_map import BlockMap
from yard_env.files.logs.map_file import MapFile, read_map
from yard_env.files.logs.rule_notices import rule_notices
from yard_env.operations.areas import Relocate
from yard_lab.advice.answer import Advice
from yard_lab.advice.state import State


def block_map_in(path: Path, block: str) -> tuple[BlockMap, MapFile]:
    """Read a map, and return one block's part of it. A blank `block` is the map's only one."""
    file = read_map(path)
    file.check_names([block])
    return BlockMap(file.reading.source, file.rows_for(block)), file


def change_rules(state: State, path: Path | None, relocate: Relocate | None) -> Advice:
    """Give the block a new map, which must fit its size, or a new rule for its blockers."""
    block, lines, notices, readings = state.block, [], list[str](), []
    if relocate is not None:
        block.layout = replace(block.layout, relocate=relocate)
        reach = "stay in their bay where they can" if relocate == "bay" else "may go to any bay"
        lines.append(f"Blockers {reach}.")
    if path is not None:
        block_map, file = block_map_in(path, block.layout.labels.block)
        areas = block_map.areas(block.layout, closes_the_rest=False, notices=notices)
        block.layout = replace(block.layout, areas=tuple(areas))
        lines.append(f"The block keeps the rules of {path}.")
        readings.append(file.reading)
    block.restack(stock := block.ground.stock())
    notices += rule_notices(block.as_flow(stock)) if path else []
    return Advice(lines, notices=notices, readings=readings)
