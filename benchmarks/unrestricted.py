"""Where any container may move: Caserta's bays, and quality against time beside other solvers.

usage: python benchmarks/unrestricted.py [key=value ...]
       python benchmarks/unrestricted.py time
       python benchmarks/unrestricted.py peers 'UCRP-IDBB' 'TRICOIRE'

The two words are the programs of Jin's ucrp-idbb and of Tricoire's block-relocation.
"""

import re
import sys
from functools import partial
from pathlib import Path
from statistics import fmean

from common import best_known, check, data, finish, peer, proven_optima, yard

from yard_env import Bay, read
from yard_lab import solve

LARGE = {
    "data6-10-": ("10x8", 41.88),
    "data10-6-": ("6x12", 71.08),
    "data10-10-": ("10x12", 103.25),
}
L2BR = {"6x12": 65.20, "10x12": 93.20}
"""Shin et al.'s figures (2026), read second-hand."""
KNOWN = best_known("unrestricted")


def caserta(policy: str, *settings: str) -> dict[str, dict]:
    line = "solve", data() / "caserta", "restricted=false", f"policy={policy}", "format=json"
    plans = {Path(one["source"]).name: one for one in yard(*line, *settings, *sys.argv[1:]).records}
    optima = [(plans[file], best) for file, best in proven_optima("unrestricted").items()]
    assert all(plan["lower_bound"] <= best <= plan["relocations"] for plan, best in optima)
    total = sum(plan["relocations"] for plan in plans.values())
    figures = {
        "mean": total / len(plans),
        "gap": 100 * (total / sum(int(row["relocations"]) for row in KNOWN.values()) - 1),
        "matched": sum(plan["relocations"] == best for plan, best in optima),
        "proven": sum(plan["optimal"] for plan in plans.values()),
    }
    for start, (size, _) in LARGE.items():
        figures[size] = fmean(one["relocations"] for f, one in plans.items() if f.startswith(start))
    print(policy, *settings, {name: round(value, 2) for name, value in figures.items()}, flush=True)
    return figures


def targets() -> None:
    for policy in ("jzw", "glah", "ppo"):
        caserta(policy)
    check("dqn: relocations per bay", caserta("dqn")["mean"], most=24.55)
    planner = caserta("planner", "seconds=1")
    check("planner 1 s: optima matched", planner["matched"], least=700)
    for size, most in LARGE.values():
        check(f"planner 1 s: mean on {size}", planner[size], most=most)
    restricted = fmean(int(row["relocations"]) for row in best_known("relocation").values())
    check("planner 1 s / best blockers-only plans", planner["mean"] / restricted, most=1)
    check("exact: proven in 2 s each", caserta("exact", "seconds=2")["proven"], least=650)


def against_time() -> None:
    """Two bays are solved at once, so each has one core."""
    for start, (size, _) in LARGE.items():
        if size not in L2BR:
            continue
        files = [data() / "caserta" / file for file in KNOWN if file.startswith(start)]
        for seconds in (0.1, 1, 10):
            line = "solve", *files, "restricted=false", f"seconds={seconds}", "jobs=2"
            mean = fmean(plan["relocations"] for plan in yard(*line, "format=json").records)
            print(f"{size}, planner {seconds} s: {mean:.3f}", flush=True)
        check(f"{size}: planner 10 s / L2BR", mean / L2BR[size], most=0.9999)


def ours(policy: str, seconds: float | None, bay: Bay) -> tuple[int, float]:
    solution = solve(bay, policy, restricted=False, seconds=seconds)
    return solution.relocations, solution.seconds


def theirs(command: str, pattern: str, with_tiers: bool, bay: Bay) -> tuple[int, float]:
    output, seconds = peer(command, bay, with_tiers)
    return int(re.findall(pattern, output)[-1]), seconds


def against_peers(jin: str, tricoire: str) -> None:
    solvers = {name: partial(ours, name, None) for name in ("jzw", "glah", "dqn")}
    solvers |= {f"planner {s} s": partial(ours, "planner", s) for s in (0.03, 0.1, 0.3)}
    peers = {"ucrp-idbb 1 s": partial(theirs, f"{jin} -t 1 -i {{}}", r"best_ub = (\d+)", True)}
    for method in ("SmSEQ-2", "GLAH-2", "RS-300"):
        command = f"{tricoire} -i {{}} -maxHeight H+2 -m {method}"
        peers[method] = partial(theirs, command, r"used (\d+) relocations", False)
    for start, (size, _) in LARGE.items():
        bays = [read(data() / "caserta" / file)[0] for file in KNOWN if file.startswith(start)]
        everyone = solvers | peers
        # Bay by bay, so that a change in the machine's speed falls on all alike.
        rounds = [[solver(bay) for solver in everyone.values()] for bay in bays]
        means = {
            name: tuple(map(fmean, zip(*results, strict=True)))
            for name, results in zip(everyone, zip(*rounds, strict=True), strict=True)
        }
        for name, (relocations, seconds) in means.items():
            print(f"{size}, {name}: {relocations:.2f} in {1000 * seconds:.3g} ms", flush=True)
        best = min(means[name][0] for name in peers)
        check(f"{size}: planner 0.3 s / the best peer", means["planner 0.3 s"][0] / best, most=1)


if sys.argv[1:2] == ["peers"]:
    against_peers(*sys.argv[2:])
elif sys.argv[1:] == ["time"]:
    against_time()
else:
    targets()
finish()
