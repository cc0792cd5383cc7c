"""Live advice in a block of 20 x 8 x 5: the time for an answer, after a month and after a year.

usage: python benchmarks/advice.py [one-list|calls ...]

`one-list` announces all 43,000 containers at the start, and `calls` each vessel's as it comes.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

from common import PROJECT, check, finish, yard
from streams import Age, aged, in_turns, requests, stream

from yard_env import FlowGenerator
from yard_env.core.seeds import Purpose, derive_seed
from yard_lab import Advisor

ROUNDS = 9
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


def in_python(ages: list[Age]) -> list[float]:
    """A preview does all that an answer does, but for saving."""
    advisors = [Advisor(shutil.copy(age.state, f"{age.state}.copy")) for age in ages]
    seconds = [[] for _ in ages]
    for turn in zip(*(age.batch for age in ages), strict=True):
        for advisor, request, own in zip(advisors, turn, seconds, strict=True):
            began = perf_counter()
            if advisor.ask(preview=True, **request).lifts:
                own.append(perf_counter() - began)
            advisor.ask(**request)
    return list(map(median, seconds))


def as_a_stream(ages: list[Age]) -> list[float]:
    with stream(ages[0].state) as month, stream(ages[1].state) as year:
        return in_turns([age.batch for age in ages], [month, year])


def buried(state: Path) -> str:
    """A container with a blocker, so that the command must load the policy too."""
    with Advisor(state) as advisor:
        stock = advisor.stock()
    covered = {(one["bay"], one["stack"]) for one in stock if one["tier"] > 1}
    grounded = (one for one in stock if one["tier"] == 1)
    return next(one["container"] for one in grounded if (one["bay"], one["stack"]) in covered)


def as_commands(ages: list[Age]) -> list[float]:
    """Each age's seconds for one `yard advise`, as a share of those for `yard solve`."""
    lines = [
        (
            *("advise", f"state={age.state}", f"pickup={buried(age.state)}"),
            *(f"at={age.batch[0]['at']}", "preview=true"),
        )
        for age in ages
    ]
    lines.append(("solve", PROJECT / "examples/inventory.csv", "tiers=5"))
    _, *rounds = ([yard(*line).seconds for line in lines] for _ in range(1 + ROUNDS))
    *advising, solving = map(median, zip(*rounds, strict=True))
    print(f"yard solve takes {solving:.2f} s")
    return [seconds / solving for seconds in advising]


def through_a_year(workload: str, folder: Path) -> None:
    pending = requests(GENERATOR.sample(derive_seed(Purpose.EVALUATION, SEEDS[workload])).log)
    # This record is full within the month, so that the sizes show whatever else grows.
    ages = aged(pending, folder, bays=20, stacks=8, tiers=5, record=5000)
    # A file keeps the pages that it has once needed, so a smaller stock does not shrink it.
    stocks = ages[0].containers, max(age.containers for age in ages)
    month, year = (age.state.stat().st_size / n for age, n in zip(ages, stocks, strict=True))
    check(f"{workload}, bytes per container: a year / a month", year / month, most=1.25)
    figures = {
        "one command / yard solve": as_commands(ages),
        "an answer in Python / 1 ms": [seconds / 0.001 for seconds in in_python(ages)],
        "a streamed answer / 10 ms": [seconds / 0.010 for seconds in as_a_stream(ages)],
    }
    for figure, (month, year) in figures.items():
        check(f"{workload}, after a month, {figure}", month, most=1)
        check(f"{workload}, after a year, {figure}", year, most=1)
        check(f"{workload}, a year / a month", year / month, most=1.25)


for chosen in sys.argv[1:] or SEEDS:
    with tempfile.TemporaryDirectory() as scratch:
        through_a_year(chosen, Path(scratch))
finish()
