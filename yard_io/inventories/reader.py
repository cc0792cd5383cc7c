"""Tells what kind of file it is, by content, and reads it."""

import os
from collections.abc import Mapping
from pathlib import Path

from yard_env.core.reading import DateOrder, Decimal, Kind, OnFaults
from yard_env.relocation.bay import Bay
from yard_io.columns.vocabulary import INVENTORY
from yard_io.inventories.bays import bays_of
from yard_io.inventories.headless import drawn_bays
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.stock import Stock
from yard_io.notices import naming
from yard_io.paths import as_path, find_files
from yard_io.remedies import read_with_remedies
from yard_io.tables.content import Headless, content_of
from yard_io.tables.table import Table


def read(
    path: str | os.PathLike[str],
    *,
    tiers: int | None = None,
    headroom: int | None = None,
    stacks: int | None = None,
    columns: str | Mapping[str, str] | None = None,
    dates: DateOrder | None = None,
    decimal: Decimal | None = None,
    window: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    kind: Kind | None = None,
    position: str | None = None,
    faults: OnFaults | None = None,
) -> list[Bay]:
    """Read bays from an inventory, a drawn grid or a benchmark file.

    Args:
        path: A file of text or JSON, a workbook, or a folder of them.
        tiers: The height limit. By default it is the file's own, or is assumed from the tallest
            stack.
        headroom: The height limit, as tiers above the tallest stack.
        stacks: The stacks in a bay, empty ones included.
        columns: Headers that are not known, as in "priority:Due,stack:Lane" or as a dict.
        dates: `day-first`, `month-first` or `year-first`, where the dates leave it open.
        decimal: The decimal mark, `point` or `comma`.
        window: Groups pickup times into windows of this length, such as "2h".
        encoding: A text file's encoding, where the guess is wrong.
        sheet: The workbook's sheet.
        kind: `benchmark`, `table` or `grid`, where the content misleads.
        position: The pattern of run-together positions: "kkbbsst" is block, bay, stack and tier.
        faults: "close" closes the stacks whose rows are faulty, in place of refusing the file.

    Returns:
        The bays. Each one's `notices` say what had to be assumed.

    Raises:
        InputError: A file is missing, is faulty, or could be read in two ways.

    Example:
        >>> [bay.containers for bay in read("examples/inventory.csv", tiers=5)]
        [24, 16, 19]
    """
    options = ReadOptions(
        tiers=tiers,
        headroom=headroom,
        stacks=stacks,
        columns=columns,
        dates=dates,
        decimal=decimal,
        window=window,
        encoding=encoding,
        sheet=sheet,
        kind=kind,
        position=position,
        faults=faults,
    )
    return [bay for file in find_files([as_path(path)]) for bay in read_file(file, options)]


def read_file(path: Path, options: ReadOptions) -> list[Bay]:
    def bays(options: ReadOptions) -> list[Bay]:
        with naming(path):
            return bays_in(yard_content(path, options), options)

    return read_with_remedies(bays, options, [path], lambda found: found[0].readings)


def yard_content(path: Path, options: ReadOptions) -> Table | Headless:
    return content_of(path, None if options.kind in ("benchmark", "grid") else INVENTORY, options)


def bays_in(content: Table | Headless, options: ReadOptions) -> list[Bay]:
    if isinstance(content, Table):
        return bays_of(Stock(content, options))
    return drawn_bays(content, options)
