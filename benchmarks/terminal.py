"""A whole terminal: a year of 300,000 containers in 12 blocks, from the file to the answer."""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from common import check, finish, yard

from yard_env import FlowGenerator
from yard_env.core.geometry import MAX_LOG_BYTES
from yard_io.logs.writer import iso

BLOCKS = 12
SETTINGS = "policies=dqn", "bays=20", "stacks=8", "tiers=5", "format=json"
OTHER_COLUMNS = {
    "Line": "AAA",
    "Port of loading": "DEMOPORT",
    "Commodity": "made-up goods of no particular kind that are packed in cartons on pallets",
    "Consignee name": "A made-up importer with a name of the usual length",
}


def write_log(path: Path, containers: int) -> Path:
    """As wide as a real export: 300,000 rows take over 60 MB."""
    each = containers // BLOCKS
    with path.open("w") as file:
        print("container,block,vessel,group,arrival,departure", *OTHER_COLUMNS, sep=",", file=file)
        for block in range(BLOCKS):
            flow = FlowGenerator(containers=each, fill=0.6, dwell_hours=100).sample(block)
            log = flow.log
            for row in range(each):
                ids = f"DEMU{block * each + row:07}", f"B{block + 1}"
                parties = (
                    f"{block}-{codes[row]}" if codes[row] >= 0 else ""
                    for codes in (log.vessel, log.group)
                )
                times = (iso(flow, column[row]) for column in (log.arrival, log.departure))
                print(*ids, *parties, *times, *OTHER_COLUMNS.values(), sep=",", file=file)
    return path


with tempfile.TemporaryDirectory() as folder:
    small, large = (write_log(Path(folder, f"{n}.csv"), n) for n in (30_000, 300_000))
    yard("simulate", small, *SETTINGS)  # compiles
    few, many, shared = (
        yard("simulate", log, *SETTINGS, *more)
        for log, more in ((small, ()), (large, ()), (large, ("jobs=2",)))
    )
    [record] = many.records
    assert (record["containers"], len(record["blocks"])) == (300_000, BLOCKS)
    print(f"{large.stat().st_size / 1e6:.0f} MB; with jobs=2, {shared.seconds:.0f} s")
    times = f"{many.seconds:.0f} s / {few.seconds:.1f} s"
    check(f"300,000 containers / 30,000: {times}", many.seconds / few.seconds, most=12)
    check("its peak memory, in MB", many.megabytes, most=2000)
    check("its lines of progress", many.errors.count("% done"), least=3)

    with large.open("r+b") as file:
        file.truncate(MAX_LOG_BYTES + 1)
    began = perf_counter()
    command = [sys.executable, "-m", "yard_lab", "simulate", str(large)]
    refusal = subprocess.run(command, capture_output=True, text=True)
    assert refusal.returncode == 2 and "limit of 500 MB" in refusal.stderr
    check("seconds to refuse a file past the limit", perf_counter() - began, most=1)
finish()
