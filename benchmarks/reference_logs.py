"""Targets that need made-up logs or reference figures which the repository does not hold.

usage: python benchmarks/reference_logs.py [knows] [fills] [seaport] [emptying]
"""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import product
from statistics import fmean

from common import check, data, finish, reference

from yard_env import read_flow
from yard_lab import Simulation, simulate

RULES = ["levelling", "paper", "min-max", "least-risk", "by-group"]
MOST_HOURS = {"nothing": 760, "forecasts": 574, "appointments": 596, "both": 547, "everything": 495}
"""Those of `dqn` at commit 6c106c8."""
MOST_MINUTES = {1: 61.1, 2: 13.9, 3: 7.1}
"""The seaport's waits under `dqn` at commit 8953a3e, for each number of cranes."""
LUCK = 1.01
"""Of one replay."""


def show(what: str, results: list[Simulation]) -> dict[str, float]:
    """Print each policy's figures, and return its charged seconds."""
    cells = (
        f"{run.policy} {run.relocations_per_pickup:.3f}, {run.charged_seconds / 3600:.1f} h"
        for run in results
    )
    print(what, *cells, sep=" | ")
    return {run.policy: run.charged_seconds for run in results}


def knows() -> None:
    hours, moves = defaultdict(Counter), defaultdict(Counter)
    for row in reference("flows.csv"):
        size = {name: int(row[name]) for name in ("bays", "stacks", "tiers")}
        log = data() / "flows" / row["file"]
        for run in simulate(log, [*RULES, "dqn"], knows=row["knows"], **size):
            hours[row["knows"]][run.policy] += run.crane_seconds / 3600
            moves[row["knows"]][run.policy] += run.relocations
        better = min(("rule", "trial"), key=lambda name: float(row[f"{name}_seconds"]))
        hours[row["knows"]]["trial"] += float(row[f"{better}_seconds"]) / 3600
        moves[row["knows"]]["trial"] += int(row[f"{better}_relocations"])
    fewer = moves["nothing"]["dqn"] / moves["nothing"]["trial"]
    check("nothing: dqn's relocations / the trial's", fewer, most=0.9)
    for level, of_level in hours.items():
        check(f"{level}: dqn's hours", of_level["dqn"], most=MOST_HOURS[level])
        check(f"{level}: dqn's hours / the trial's", of_level["dqn"] / of_level["trial"], most=1)
        best = min(of_level[rule] for rule in RULES)
        check(f"{level}: dqn's hours / the best rule's", of_level["dqn"] / best, most=0.9999)
    mixed = data() / "flows/mixed_lengths.csv"
    for level in ("nothing", "both"):
        rival, ours = simulate(mixed, ["levelling", "dqn"], knows=level, bays=32, stacks=8, tiers=5)
        share = ours.crane_seconds / rival.crane_seconds
        check(f"two lengths, {level}: dqn's seconds / levelling's", share, most=0.9999)


def fills() -> None:
    """Roomy and busy blocks of 7 stacks and 5 tiers."""
    logs = "loose_batches.csv", "seaport.csv", "river_terminal.csv"
    for name, fill, relocate in product(logs, (0.45, 0.75), ("block", "bay")):
        read = read_flow(data() / name)
        peak = read.log.stock(read.two_lengths)[1].max()
        size = {"bays": round(peak / (fill * 7 * 5)), "stacks": 7, "tiers": 5}
        results = simulate(data() / name, [*RULES, "dqn"], relocate=relocate, **size)
        seconds = show(f"{name}, {fill:.0%}, relocate={relocate}", results)
        best = min(seconds[rule] for rule in RULES)
        check("dqn / the best rule", seconds["dqn"] / best, most=LUCK + 0.005)
        for policy in ("least-risk", "by-group", "dqn"):
            check(f"{policy} / levelling", seconds[policy] / seconds["levelling"], most=LUCK)


def seaport() -> None:
    flow = read_flow(data() / "seaport.csv", bays=28, stacks=7, tiers=6)
    *_, dqn = results = simulate(flow, [*RULES, "random", "ppo", "dqn"])
    seconds = show("seaport", results)
    moves = dqn.relocations + dqn.work.totals["room_moves"]
    check("containers that found no room", sum(len(run.not_placed) for run in results), most=0)
    check("dqn's moves per pickup", moves / dqn.pickups, most=0.5)
    check("dqn's room moves per pickup", dqn.work.totals["room_moves"] / dqn.pickups, most=0.01)
    check("dqn / the best rule", seconds["dqn"] / min(seconds[rule] for rule in RULES), most=1)
    for cranes, most in MOST_MINUTES.items():
        [run] = simulate(replace(flow, cranes=cranes))
        check(f"dqn's wait with {cranes} cranes", run.clock.truck_wait_minutes, most=most)


def emptying() -> None:
    """The planner on each public block, against figures for that block."""
    for folder, seconds in (("lee_lee", 1.0), ("shin", 10.0)):
        ours, trials, against_shin = [], [], []
        for row in reference("crane_time.csv"):
            if (file := data() / folder / row["file"]).exists():
                block = read_flow(inventory=file, crane="shin")
                [plan] = simulate(block, ["planner"], seconds=seconds)
                ours.append(plan.crane_seconds / float(row["lower_bound"]) - 1)
                trials.append(float(row["trial_search"]) / float(row["lower_bound"]) - 1)
                against_shin.append(plan.crane_seconds / float(row["shin"]))
        check(f"{folder}: planner / shin, on the worst block", max(against_shin), most=0.9999)
        check(f"{folder}: planner's gap / the trial's", fmean(ours) / fmean(trials), most=0.9)


PARTS = {"knows": knows, "fills": fills, "seaport": seaport, "emptying": emptying}
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
finish()
