"""Reading grows linearly: 200,000 rows against 20,000."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from time import perf_counter

import openpyxl
from common import check, finish

from yard_env import read


def seconds_to_read(path: Path, count: int, dated: bool) -> float:
    rows = [["container", "bay", "stack", "tier", "pickup time" if dated else "priority"]]
    for n in range(count):
        time = datetime(2027, 1, 13) + timedelta(minutes=n)
        rows.append(
            [
                f"C{n}",
                n // 40,
                n % 10 + 1,
                n // 10 % 4 + 1,
                f"{time:%d/%m/%Y %H:%M}" if dated else n + 1,
            ]
        )
    if path.suffix == ".csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    else:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        book.save(path)
    began = perf_counter()
    assert sum(bay.containers for bay in read(path, tiers=5)) == count
    return perf_counter() - began


with tempfile.TemporaryDirectory() as folder:
    for name, dated in (("numbers.csv", False), ("dates.csv", True), ("numbers.xlsx", False)):
        few, many = (seconds_to_read(Path(folder, name), n, dated) for n in (20_000, 200_000))
        check(f"{name}: 200,000 rows ({many:.1f} s) / 20,000", many / few, most=15)
finish()
