"""How long a newcomer waits: for the first `yard simulate`, and for a warm `make test`.

usage: python benchmarks/startup.py [first-run|tests ...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean
from time import perf_counter

from common import PROJECT, check, finish, yard


def cold_seconds() -> float:
    """Time the README's command, with nothing compiled."""
    with tempfile.TemporaryDirectory() as folder:
        line = "simulate", PROJECT / "examples/log.csv", f"report={Path(folder, 'block.html')}"
        return yard(*line, NUMBA_CACHE_DIR=folder).seconds


def first_run() -> None:
    """On one core, no helper compiles beside the command."""
    cores, turns = os.sched_getaffinity(0), []
    for _ in range(2):
        shared = cold_seconds()
        os.sched_setaffinity(0, {min(cores)})
        turns.append((shared, cold_seconds()))
        os.sched_setaffinity(0, cores)
    shared, alone = map(fmean, zip(*turns, strict=True))
    check(f"first run: {shared:.1f} s / {alone:.1f} s on one core", shared / alone, most=0.7)


def tests() -> None:
    """Run `make test` once before, so that the kernels are compiled."""
    began = perf_counter()
    subprocess.run(["make", "test", "ARGS=-q"], cwd=PROJECT, check=True)
    seconds = perf_counter() - began
    check(f"make test: {seconds:.0f} s / 5 minutes", seconds / 300, most=1)


PARTS = {"first-run": first_run, "tests": tests}
for name in sys.argv[1:] or PARTS:
    PARTS[name]()
finish()
