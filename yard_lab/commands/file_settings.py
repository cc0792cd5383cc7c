"""The settings that say how to read a file."""

from dataclasses import dataclass

from yard_env.files.formats.options import Kind, OnFaults, ReadOptions
from yard_env.files.tables.options import DateOrder, Decimal
from yard_lab.commands.settings import keys_of, setting


@dataclass
class FileSettings:
    tiers: int | None = setting(None, "the height limit")
    headroom: int | None = setting(None, "the height limit, as tiers above the tallest stack")
    stacks: int | None = setting(None, "the stacks in a bay, empty ones included")
    window: str | None = setting(None, "group pickup times into windows: 30min, 2h, 1d")
    columns: str | None = setting(None, "map a table's headers: priority:Due,stack:Lane")
    position: str | None = setting(
        None, "run-together positions: kkbbsst is block, bay, stack, tier"
    )
    faults: OnFaults | None = setting(
        None, "close: shut the stacks with faulty rows, plan the rest"
    )
    dates: DateOrder | None = setting(None, "day-first, month-first or year-first")
    decimal: Decimal | None = setting(None, "the decimal mark: point or comma")
    encoding: str | None = setting(None, "a text file's encoding: utf-8, gbk, cp1252, ...")
    sheet: str | None = setting(None, "the workbook's sheet to read")
    kind: Kind | None = setting(None, "benchmark, table or grid, if the content misleads")

    def read_options(self) -> ReadOptions:
        return ReadOptions(**{name: getattr(self, name) for name in keys_of(FileSettings)})
