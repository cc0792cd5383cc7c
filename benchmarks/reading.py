"""Reading 200,000 rows, against commit 8953a3e and against a tenth of the rows.

    python benchmarks/reading.py CHECKOUT

CHECKOUT is a clone at that commit, which needs charset-normalizer. The files are made up. Each is
read in a process of its own, whose imports are not timed.
"""

import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count, islice
from pathlib import Path

import numpy as np
import openpyxl
from common import PROJECT, check, finish

ROWS = 200_000
START = datetime(2027, 1, 13)
CHILD = """
import importlib, resource, sys, time
from yard_env import read
path, call, module = sys.argv[1:]
reader = importlib.import_module(module)
read_flows, options = reader.read_flows, reader.flow_options
began = time.perf_counter()
containers = eval(call)
print(containers, time.perf_counter() - began, resource.getrusage(0).ru_maxrss / 1e3)
"""
AS_BAYS = "sum(bay.containers for bay in read(path, tiers=5, stacks=12))"
AS_STOCK = "sum(len(flow.log) for flow in read_flows(None, path, options(tiers=5, stacks=12)))"
AS_LOG = "sum(len(flow.log) for flow in read_flows(path, None, options()))"


def inventory() -> Iterator[tuple]:
    """Packed positions, two lengths on shared ground, and containers that stay."""
    yield "container", "position", "iso", "priority"
    for number in count():
        group, row, tier = number // 40, number % 10 + 1, number // 10 % 4 + 1
        is_long = row > 5
        position = f"B{group // 20}-{4 * (group % 20) + 1 + is_long:02}-{row:02}-{tier}"
        yield f"C{number}", position, "45G1" if is_long else "22G1", number if number % 7 else ""


def stays() -> Iterator[tuple[int, datetime, datetime]]:
    """A container comes every two and a half minutes, and stays for about four days."""
    rng = np.random.default_rng(0)
    for number in count():
        came = START + timedelta(seconds=150 * number + int(rng.integers(150)))
        yield number, came, came + timedelta(seconds=int(rng.lognormal(12.7, 0.6)))


def visits() -> Iterator[tuple]:
    yield (
        "Unit Nbr",
        "Type ISO",
        "Category",
        "Vessel",
        "B/L",
        "Block",
        "Line",
        "Time In",
        "Time Out",
    )
    for number, came, left in stays():
        facts = ("22G1", "45G1")[number % 2], "Import", f"V{number // 400}", f"BL{number // 5}"
        yield f"DEMU{number:07}", *facts, f"K{number // 5 % 8}", "AAA", came, left


def history() -> Iterator[tuple]:
    """Two containers in five are moved once, and each block has two machines."""
    yield "Unit Nbr", "Move Kind", "Time Completed", "From Position", "To Position", "CHE", "ISO"
    for number, came, left in stays():
        name, block, bay, row = f"DEMU{number:07}", number % 8, number // 8 % 40, number // 320 % 6
        slot, other = (f"K{block}-{bay + 1:02}-{row + 1:02}-{tier}" for tier in (1, 2))
        rest = f"RTG{block}{bay // 20}", "45G1"
        yield name, "Discharge", came, f"V-S{number // 400}", slot, *rest
        if number % 5 < 2:
            yield name, "Yard Shift", came + (left - came) // 2, slot, other, *rest
        yield name, "Delivery", left, other if number % 5 < 2 else slot, "T-1", *rest


def write(path: Path, rows: Iterator[tuple]) -> Path:
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([as_text(cell) for cell in row] for row in rows)
        return path
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


def as_text(cell: object) -> object:
    return f"{cell:%d/%m/%Y %H:%M:%S}" if isinstance(cell, datetime) else cell


def measure(checkout: Path, path: Path, call: str) -> list[float]:
    """Return the containers, the seconds and the peak memory in MB."""
    module = "yard_io.logs.reader" if checkout == PROJECT else "yard_env.files.logs.reader"
    command = [sys.executable, "-P", "-c", CHILD, str(path), call, module]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)})
    return list(map(float, output.split()))


CASES = {
    "an inventory, as bays": (inventory, AS_BAYS),
    "an inventory, as running blocks": (inventory, AS_STOCK),
    "a log with a row for each container": (visits, AS_LOG),
    "a move history": (history, AS_LOG),
}

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        for name, (rows, call) in CASES.items():
            for suffix, share in ((".csv", 1 / 3), (".xlsx", 1 / 2)):
                small, large = (
                    write(Path(folder, f"{size}{suffix}"), islice(rows(), size + 1))
                    for size in (ROWS // 10, ROWS)
                )
                containers, then, memory_then = measure(Path(sys.argv[1]), large, call)
                found, now, memory = measure(PROJECT, large, call)
                assert found == containers
                tenth = measure(PROJECT, small, call)[1]
                what = f"{name}, {suffix}"
                check(f"{what}: {now:.1f} s / {then:.1f} s", now / then, most=share)
                check(
                    f"{what}: {memory:.0f} MB / {memory_then:.0f} MB", memory / memory_then, most=1
                )
                check(f"{what}: against {ROWS // 10:,} rows", now / tenth, most=12)
    finish()
