"""Live advice in a block of 20 x 8 x 5: the time for an answer, after a month and after a year.

usage: python benchmarks/advice.py [one-list|calls ...]

`one-list` announces all 43,000 containers at the start, and `calls` each vessel's as it comes.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import perf_counter
from timeit import repeat

import numpy as np
from common import PROJECT, check, finish, yard

from yard_env import FlowGenerator
from yard_env.files.atomic import write_atomically
from yard_env.operations.flow import DAY, HOUR, Log
from yard_env.seeds import Purpose, derive_seed
from yard_lab import Advisor
from yard_lab.problems.operations.advice.advisor import state_of
from yard_lab.problems.operations.advice.state import StateFile

TIMED, ROUNDS = 400, 9
GENERATOR = FlowGenerator(
    20,
    8,
    5,
    42_000,
    fill=0.6,
    dwell_hours=80,
    dwell_spread=0.7,
    vessel_share=0.15,
    group_size=4,
    knows="both",
)
SEEDS = {"one-list": 1, "calls": 2}
"""The first flow names no vessels, so that one discharge list has them all."""


def requests(log: Log) -> Iterator[dict]:
    """Times are plain hours."""
    timed = []
    for vessel in np.unique(log.vessel).tolist():
        rows = np.flatnonzero(log.vessel == vessel)
        listed = [{"container": log.names[row], "group": int(log.group[row])} for row in rows]
        timed.append((log.arrival[rows[0]], 0, {"discharge": listed, "vessel": vessel}))
    for row, name in enumerate(log.names):
        timed.append((log.arrival[row], 1, {"arrive": name, "forecast": log.forecast[row] / HOUR}))
        timed.append((log.departure[row], 3, {"pickup": name}))
        if log.booked[row] < log.departure[row]:
            timed.append(
                (log.booked[row], 2, {"book": name, "appointment": log.appointment[row] / HOUR})
            )
    for seconds, _, request in sorted(timed, key=lambda one: one[:2]):
        yield request | {"at": seconds / HOUR}


def in_python(advisor: Advisor, batch: list[dict]) -> float:
    seconds = []
    for request in batch:
        began = perf_counter()
        if advisor.ask(**request).lifts:
            seconds.append(perf_counter() - began)
    return median(seconds)


def as_a_stream(state: Path, batch: list[dict]) -> float:
    command = [sys.executable, "-m", "yard_lab", "advise", f"state={state}", "stream=true"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    seconds = []
    with subprocess.Popen(command, **pipes) as child:
        for request in batch:
            began = perf_counter()
            print(json.dumps(request), file=child.stdin, flush=True)
            if json.loads(child.stdout.readline())["lifts"]:
                seconds.append(perf_counter() - began)
    return median(seconds)


def bare_write(state: Path) -> float:
    """The part of a streamed answer that is the disk's."""
    content, copy = state.read_bytes(), state.with_name("copy")
    return median(repeat(lambda: write_atomically(copy, content), number=1, repeat=50))


def measured(advisor: Advisor, pending: Iterator[dict], state: Path) -> dict[str, float]:
    file = StateFile(state, 0)
    file.write(state_of(advisor))
    file.close()
    batch, stock = [next(pending) for _ in range(TIMED)], advisor.stock()
    figures = {"state, in bytes per container": state.stat().st_size / len(stock)}
    question = f"state={state}", f"pickup={stock[0]['container']}", f"at={batch[0]['at']}"
    solving = "solve", PROJECT / "examples/inventory.csv", "tiers=5"
    pairs = [
        (yard("advise", *question, f"id={number}", "preview=true").seconds, yard(*solving).seconds)
        for number in range(1 + ROUNDS)
    ]
    advising, solved = map(median, zip(*pairs[1:], strict=True))
    print(f"{len(stock)} containers; advise takes {advising:.2f} s, and solve {solved:.2f} s")
    figures["one command / yard solve"] = advising / solved
    print(f"this disk takes {1000 * bare_write(state):.1f} ms to write and sync the state's bytes")
    figures["a streamed answer / 10 ms"] = as_a_stream(state, batch) / 0.010
    figures["an answer in Python / 1 ms"] = in_python(advisor, batch) / 0.001
    return figures


def through_a_year(workload: str) -> None:
    pending = requests(GENERATOR.sample(derive_seed(Purpose.EVALUATION, SEEDS[workload])).log)
    advisor, ages = Advisor.start(None, bays=20, stacks=8, tiers=5), {}
    for name, days in (("a month", 30), ("a year", 365)):
        for request in pending:
            advisor.ask(**request)
            if request["at"] * HOUR > days * DAY:
                break
        with tempfile.TemporaryDirectory() as folder:
            ages[name] = measured(advisor, pending, Path(folder, "block.json"))
        for figure, value in list(ages[name].items())[1:]:
            check(f"{workload}, after {name}, {figure}", value, most=1)
    for figure, value in ages["a year"].items():
        growth = value / ages["a month"][figure]
        check(f"{workload}, {figure} ({value:.3g}): a year / a month", growth, most=1.25)


for chosen in sys.argv[1:] or SEEDS:
    through_a_year(chosen)
finish()
