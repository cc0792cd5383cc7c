"""The settings of a state that may change after its start: its rules, its clock and its record."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from yard_env.core.errors import InputError, counted, whole_number
from yard_env.core.geometry import MAX_CRANES
from yard_env.core.settings import declared, span
from yard_env.operations.model.settings import BlockSettings
from yard_io.logs.writer import rule_notices
from yard_io.maps.areas import read_map
from yard_io.maps.block_map import BlockMap
from yard_io.maps.segregation import read_segregation
from yard_io.notices import Notices
from yard_io.paths import as_regular_file
from yard_lab.advice.answer import Advice
from yard_lab.advice.desk import Desk
from yard_lab.advice.inventory import learn_ground
from yard_lab.advice.live.block import KnownGround
from yard_lab.advice.state import Head

_MOST_RECORDED = 5_000_000


def set_feed(
    head: Head, late: object = None, zone: object = None, record: object = None
) -> list[str]:
    """Apply those of the settings that are given, and return a line for each."""
    lines = []
    if late is not None:
        is_none = str(late) in ("0", "0s", "0min")
        head.late_seconds = 0.0 if is_none else span("late", late).total_seconds()
        lines.append(f"An event may be {head.late_seconds / 60:g} minutes late.")
    if zone is not None:
        head.clock.set_zone(str(zone), head.now)
        lines.append(f"Times with no offset are read in {head.clock.zone}.")
    if record is not None:
        head.record = whole_number("record", record, 0, _MOST_RECORDED)
        lines.append(f"The record keeps the last {head.record:,} moves.")
    return lines


def configure(desk: Desk, settings: Mapping[str, Any]) -> Advice:
    """Change a state's settings. A new map must fit its blocks."""
    state = desk.state
    feed = dict(settings)
    path = feed.pop("map", None)
    relocate = feed.pop("relocate", None)
    cranes = feed.pop("cranes", None)
    gap = feed.pop("crane_gap", None)
    table_path = feed.pop("segregation", None)
    lengths = feed.pop("lengths", None)
    declared(BlockSettings)["relocate"].checked(relocate)
    for name, given in (("map", path), ("segregation", table_path)):
        if not isinstance(given, str | os.PathLike | None):
            raise InputError(f"{name} must be a file's name")
    if lengths not in (None, 1):
        raise InputError("a state that exists takes lengths=1 alone; for two lengths, start anew")
    lines = set_feed(state.head, **feed)
    notices = list[str]()
    file = None if path is None else read_map(as_regular_file(path))
    readings = [file.reading] if file else []
    table = None
    if table_path is not None:
        table, reading = read_segregation(as_regular_file(table_path))
        readings.append(reading)
        lines.append(f"Dangerous goods keep the gaps of {table_path} from now on.")
    if lengths:
        lines.append("A block of one length has no other, and each of its bays has its own ground.")
    if relocate is not None:
        reach = "stay in their bay where they can" if relocate == "bay" else "may go to any bay"
        lines.append(f"Blockers {reach}.")
    if cranes is not None:
        lines.append(
            f"Each block has {counted(whole_number('cranes', cranes, 1, MAX_CRANES), 'crane')}."
        )
    if gap is not None:
        lines.append(f"Cranes stay {counted(whole_number('crane_gap', gap, 1), 'bay')} apart.")
    if file is not None:
        file.check_names(state.head.blocks)
        lines.append(f"The rules of {path} hold from now on.")
    for index, name in enumerate(state.head.blocks):
        rows = file.rows_for(name) if file else []
        of_block = Notices()
        if not (rows or relocate or cranes or gap or table or lengths):
            continue
        with desk.working_in(index) as handler:
            block = handler.block
            layout = handler.block.layout
            mapped = BlockMap(str(path), rows) if rows else None
            block.layout = replace(
                layout,
                areas=tuple(mapped.areas(layout, False, of_block) if mapped else layout.areas),
                relocate=relocate or layout.relocate,
                cranes=cranes or (mapped and mapped.cranes) or layout.cranes,
                crane_gap=gap or layout.crane_gap,
                segregation=table or layout.segregation,
            )
            if lengths:
                block.known = KnownGround(block.known.unshown, is_one_length=True)
            block.restack(stock := block.yard.stock())
            learn_ground(state.block(index))
            if rows or table:
                of_block.add(*rule_notices(block.as_flow(stock)))
        notices += [
            f"in block {name}, {notice}" if state.is_terminal else notice
            for notice in of_block.assumed
        ]
    return Advice(lines, notices=notices, readings=readings)
