"""A seaport's year of moves: 52 weekly workbooks that name 20 blocks and no slots.

The moves are made up. The tenth that the year is set against is its first five weeks.
"""

import tempfile
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
from common import check, finish, yard

BLOCKS, WEEKS, ROWS = 20, 52, 900_000
WEEK = 7 * 86_400
HEADER = "move_time", "origin", "dest", "unit", "move_kind", "category", "nominal", "machine"


def moves() -> list[tuple]:
    """Return the year's rows in order of time, with their times as seconds."""
    rng, rows = np.random.default_rng(0), []
    while len(rows) < ROWS:
        came, block = rng.uniform(0, WEEKS * WEEK), f"K{rng.integers(BLOCKS) + 1}"
        left = came + rng.lognormal(np.log(4 * 86_400), 0.7)
        facts = f"DEMU{len(rows):07}", f"NOM{rng.choice([20, 40])}", f"RTG{rng.integers(60)}"
        own = [(came, "Y-ZZZ-QUAY", block, "DSCH"), (left, block, "GATE", "DLVR")]
        own += [(at, block, block, "SHFT") for at in rng.uniform(came, left, rng.poisson(0.5))]
        rows += [
            (at, source, goal, facts[0], kind, "IMPRT", *facts[1:])
            for at, source, goal, kind in own
            if at < WEEKS * WEEK
        ]
    return sorted(rows)


def write_weeks(folder: Path, rows: list[tuple]) -> list[Path]:
    books = [openpyxl.Workbook(write_only=True) for _ in range(WEEKS)]
    sheets = [book.create_sheet() for book in books]
    for sheet in sheets:
        sheet.append(HEADER)
    for seconds, *cells in rows:
        time = datetime(2027, 1, 4) + timedelta(seconds=int(seconds))
        sheets[int(seconds // WEEK)].append([time, *cells])
    paths = [folder / f"week{week + 1}.xlsx" for week in range(WEEKS)]
    for book, path in zip(books, paths, strict=True):
        book.save(path)
    return paths


with tempfile.TemporaryDirectory() as scratch:
    year = moves()
    truth = Counter(row[1] for row in year if row[4] == "SHFT")
    weeks, count = write_weeks(Path(scratch), year), len(year)
    del year
    yard("simulate", weeks[0], "policies=recorded")  # compiles
    few, many = (
        yard("simulate", *files, "policies=recorded", "format=json")
        for files in (weeks[:5], [scratch])
    )
    [record] = many.records
    assert {one["block"]: one["relocations"] for one in record["blocks"]} == truth
    times = f"{many.seconds:.0f} s / {few.seconds:.1f} s"
    check(f"{count:,} rows / five weeks of them: {times}", many.seconds / few.seconds, most=12)
    check("its peak memory, in MB", many.megabytes, most=3000)
    check("its lines of progress while it reads", many.errors.count("Reading:"), least=3)
finish()
