"""Default runs on a yard's own log, of a kind that the shipped weights never saw.

In these made-up logs, a vessel's containers leave at about the same time, and those of a large
bill of lading stay longer. No generated flow that trained the weights has either habit.

usage: python benchmarks/own_log.py [SEED ...]
"""

import csv
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np
from common import check, finish, yard

from yard_env import FlowGenerator
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.model.calendar import HOUR

SIZE = {"bays": 10, "stacks": 6, "tiers": 5}
GENERATOR = FlowGenerator(
    **SIZE,
    containers=8000,
    fill=0.6,
    dwell_hours=70,
    dwell_spread=0.6,
    vessel_share=0.1,
    group_size=3,
)


def write_log(path: Path, seed: int) -> None:
    flows = (GENERATOR.sample(derive_seed(Purpose.EVALUATION, seed, n)) for n in range(100))
    log = next(flow.log for flow in flows if min(flow.log.group.min(), flow.log.vessel.min()) >= 0)
    rng, sizes = np.random.default_rng(seed), np.bincount(log.group)[log.group]
    of_vessel = rng.lognormal(0, 0.4, log.vessel.max() + 1)[log.vessel]
    stays = sizes**0.8 * of_vessel * rng.lognormal(0, 0.15, len(log))
    departures = log.arrival + stays / stays.mean() * 80 * HOUR
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["container", "arrival", "departure", "vessel", "group"])
        for name, *times, vessel, group in zip(
            log.names, log.arrival, departures.round(), log.vessel, log.group, strict=True
        ):
            stamps = [log.origin + timedelta(seconds=time) for time in times]
            table.writerow([name, *stamps, f"V{vessel}", f"B{group}"])


for seed in map(int, sys.argv[1:] or "012"):
    with tempfile.TemporaryDirectory() as folder:
        write_log(path := Path(folder, "log.csv"), seed)
        size = (f"env.{name}={count}" for name, count in SIZE.items())
        settings = f"env.log={path}", *size, f"seed={seed}", f"out={folder}/run", "format=json"
        training = yard("train", "env=operations", *settings)
    *_, shipped, agent = training.records
    print(
        seed, *(f"{row['policy']} {row['relocations_per_pickup']:.2f}" for row in (shipped, agent))
    )
    print("  crane hours against dqn:", agent["crane_hours_vs_dqn_ci95"], agent["recommended"])
    check("time / 300 s", training.seconds / 300, most=1)
    check("peak memory / 2 GB", training.megabytes / 2000, most=1)
    check("crane time / shipped dqn's", agent["mean"] / shipped["mean"], most=0.9999)
finish()
