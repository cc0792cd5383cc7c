"""How long a newcomer waits: for the first `yard simulate`, and for a warm `make test`.

usage: python benchmarks/startup.py [first-run|tests ...]

The first run is set beside that of an earlier release, which is taken from this clone's history.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean
from time import perf_counter

from common import PROJECT, check, finish, released, yard

RELEASE = "51430c9"


def cold_seconds(code: Path) -> float:
    """The README's command, with nothing compiled."""
    with tempfile.TemporaryDirectory() as folder:
        line = "simulate", PROJECT / "examples/log.csv", f"report={Path(folder, 'block.html')}"
        return yard(*line, code=code, NUMBA_CACHE_DIR=folder).seconds


def first_run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        old = released(RELEASE, Path(folder))
        turns = [(cold_seconds(PROJECT), cold_seconds(old)) for _ in range(2)]
    ours, theirs = map(fmean, zip(*turns, strict=True))
    check(f"first run: {ours:.1f} s / {RELEASE}'s {theirs:.1f} s", ours / theirs, most=0.7)
    if hasattr(os, "sched_setaffinity"):
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cores)})
        print(f"on one core, where no helper compiles beside it: {cold_seconds(PROJECT):.1f} s")
        os.sched_setaffinity(0, cores)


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
