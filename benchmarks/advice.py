"""Live advice in a block of 20 x 8 x 5: the time for an answer, after a month and after a year.

usage: python benchmarks/advice.py [one-list|calls ...]

`one-list` announces all 43,000 containers at the start, and `calls` each vessel's as it comes.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from copy import copy
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter
from timeit import repeat
from typing import NamedTuple

import numpy as np
from common import PROJECT, check, finish, yard

from yard_env import FlowGenerator
from yard_env.files.atomic import write_atomically
from yard_env.operations.flow import DAY, HOUR, Log
from yard_env.seeds import Purpose, derive_seed
from yard_lab import Advisor
from yard_lab.advice.advisor import state_of
from yard_lab.advice.state import StateFile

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


class Age(NamedTuple):
    """The block after some time, and the requests that come next."""

    advisor: Advisor
    state: Path
    batch: list[dict]


def in_turns(ages: list[Age], askers: list[Callable[[dict], object]]) -> list[float]:
    """The median seconds of answers with lifts. By taking turns, both meet the same machine."""
    seconds = [[] for _ in ages]
    for turn in range(TIMED):
        for age, ask, own in zip(ages, askers, seconds, strict=True):
            began = perf_counter()
            if ask(age.batch[turn]):
                own.append(perf_counter() - began)
    return list(map(median, seconds))


def in_python(ages: list[Age]) -> list[float]:
    return in_turns(ages, [lambda one, age=age: age.advisor.ask(**one).lifts for age in ages])


def as_a_stream(ages: list[Age]) -> list[float]:
    def ask(child: subprocess.Popen, request: dict) -> list:
        print(json.dumps(request), file=child.stdin, flush=True)
        return json.loads(child.stdout.readline())["lifts"]

    command = [sys.executable, "-m", "yard_lab", "advise", "stream=true"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        children = (subprocess.Popen([*command, f"state={age.state}"], **pipes) for age in ages)
        return in_turns(ages, [partial(ask, stack.enter_context(child)) for child in children])


def buried(advisor: Advisor) -> str:
    """A container with a blocker, so that the command must load the policy too."""
    stock = advisor.stock()
    covered = {(one["bay"], one["stack"]) for one in stock if one["tier"] > 1}
    grounded = (one for one in stock if one["tier"] == 1)
    return next(one["container"] for one in grounded if (one["bay"], one["stack"]) in covered)


def as_commands(ages: list[Age]) -> list[float]:
    """Each age's seconds for one `yard advise`, as a share of those for `yard solve`."""
    lines = [
        (
            *("advise", f"state={age.state}", f"pickup={buried(age.advisor)}"),
            *(f"at={age.batch[0]['at']}", "preview=true"),
        )
        for age in ages
    ]
    lines.append(("solve", PROJECT / "examples/inventory.csv", "tiers=5"))
    _, *rounds = ([yard(*line).seconds for line in lines] for _ in range(1 + ROUNDS))
    *advising, solving = map(median, zip(*rounds, strict=True))
    print(f"yard solve takes {solving:.2f} s")
    return [seconds / solving for seconds in advising]


def bare_write(state: Path) -> float:
    """The part of a streamed answer that is the disk's."""
    content, twin = state.read_bytes(), state.with_name("copy")
    return median(repeat(lambda: write_atomically(twin, content), number=1, repeat=50))


def aged(advisor: Advisor, pending: Iterator[dict], days: int, state: Path) -> Age:
    for request in pending:
        advisor.ask(**request)
        if request["at"] * HOUR > days * DAY:
            break
    file = StateFile(state, 0)
    file.write(state_of(advisor))
    file.close()
    # A request replaces an advisor's state and never changes it, so a shallow copy stays as it is.
    age = Age(copy(advisor), state, [next(pending) for _ in range(TIMED)])
    for request in age.batch:
        advisor.ask(**request)
    print(
        f"after {days} days: {len(age.advisor.stock())} containers in {state.stat().st_size:,} "
        f"bytes, which this disk writes and syncs in {1000 * bare_write(state):.1f} ms"
    )
    return age


def through_a_year(workload: str, folder: Path) -> None:
    pending = requests(GENERATOR.sample(derive_seed(Purpose.EVALUATION, SEEDS[workload])).log)
    advisor = Advisor.start(None, bays=20, stacks=8, tiers=5)
    ages = [aged(advisor, pending, days, folder / f"{days}.json") for days in (30, 365)]
    month, year = (age.state.stat().st_size / len(age.advisor.stock()) for age in ages)
    check(f"{workload}, bytes per container: a year / a month", year / month, most=1.25)
    figures = {
        "one command / yard solve": as_commands(ages),
        "a streamed answer / 10 ms": [seconds / 0.010 for seconds in as_a_stream(ages)],
        "an answer in Python / 1 ms": [seconds / 0.001 for seconds in in_python(ages)],
    }
    for figure, (month, year) in figures.items():
        check(f"{workload}, after a month, {figure}", month, most=1)
        check(f"{workload}, after a year, {figure}", year, most=1)
        check(f"{workload}, a year / a month", year / month, most=1.25)


for chosen in sys.argv[1:] or SEEDS:
    with tempfile.TemporaryDirectory() as scratch:
        through_a_year(chosen, Path(scratch))
finish()
