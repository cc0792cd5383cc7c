"""Live advice in a block of 20 x 8 x 5: the time for an answer, after a month and after a year."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
from common import PROJECT, check, finish, yard

from yard_env import FlowGenerator
from yard_env.operations.flow import DAY, HOUR
from yard_env.seeds import Purpose, derive_seed
from yard_lab import Advisor
from yard_lab.problems.operations.advice.advisor import state_of
from yard_lab.problems.operations.advice.state import StateFile

TIMED, ROUNDS = 400, 5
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
LOG = GENERATOR.sample(derive_seed(Purpose.EVALUATION, 1)).log


def requests() -> Iterator[dict]:
    """Times are plain hours."""
    timed = []
    for vessel in np.unique(LOG.vessel).tolist():
        rows = np.flatnonzero(LOG.vessel == vessel)
        listed = [{"container": LOG.names[row], "group": int(LOG.group[row])} for row in rows]
        timed.append((LOG.arrival[rows[0]], 0, {"discharge": listed, "vessel": vessel}))
    for row, name in enumerate(LOG.names):
        timed.append((LOG.arrival[row], 1, {"arrive": name, "forecast": LOG.forecast[row] / HOUR}))
        timed.append((LOG.departure[row], 3, {"pickup": name}))
        if LOG.booked[row] < LOG.departure[row]:
            timed.append(
                (LOG.booked[row], 2, {"book": name, "appointment": LOG.appointment[row] / HOUR})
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
    figures["a streamed answer / 10 ms"] = as_a_stream(state, batch) / 0.010
    figures["an answer in Python / 1 ms"] = in_python(advisor, batch) / 0.001
    return figures


advisor, pending, ages = Advisor.start(None, bays=20, stacks=8, tiers=5), requests(), {}
for name, days in (("a month", 30), ("a year", 365)):
    for request in pending:
        advisor.ask(**request)
        if request["at"] * HOUR > days * DAY:
            break
    with tempfile.TemporaryDirectory() as folder:
        ages[name] = measured(advisor, pending, Path(folder, "block.json"))
    for figure, value in list(ages[name].items())[1:]:
        check(f"after {name}, {figure}", value, most=1)
for figure, value in ages["a year"].items():
    check(f"{figure} ({value:.3g}): a year / a month", value / ages["a month"][figure], most=1.25)
finish()
