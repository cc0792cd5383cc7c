"""Each 95% interval that a command prints holds the truth about 95% of the time."""

from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from scipy.stats import binom

from tests.oracles import optimum
from yard_env import Bay, Block, FlowGenerator
from yard_lab import simulate, solve
from yard_lab.core.workers import Workers
from yard_lab.problems.allocation.problem import ALLOCATION
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.research.studies.paper import Experiments
from yard_lab.research.studies.two_stage import Pair, Trial
from yard_lab.research.training.sweep import across_seeds


def assert_covers(intervals, truth):
    """Fails for coverage that a true 95% would fall to once in a thousand times."""
    hits = sum(low <= truth <= high for low, high in intervals)
    assert hits >= binom.ppf(0.001, len(intervals), 0.95), hits / len(intervals)


def assert_rows_cover(rows, mean, interval):
    """The mean over all repetitions stands in for the truth."""
    assert_covers([row[interval] for row in rows], fmean(row[mean] for row in rows))


@pytest.mark.parametrize("seeds", [2, 3, 5])
def test_a_sweep_across_seeds(seeds):
    rng, rows = np.random.default_rng(seeds), []
    row = {"policy": "agent", "group": "8x5", "instances": 9, "reference": "six-rule"}
    for _ in range(1000):
        results = [
            row | {"mean": m, "difference_percent": m - 28} for m in rng.normal(20, 1, seeds)
        ]
        records = [{"results": [one], "config": {"agent": {"name": "dqn"}}} for one in results]
        rows += across_seeds([{"seed": str(seed)} for seed in range(seeds)], records)
    assert_covers([row["ci95"] for row in rows], 20)
    assert_covers([row["difference_percent_ci95"] for row in rows], -8)


def test_an_evaluation_of_each_size_and_of_all(yard):
    line = "evaluate sizes=4x6,4x7,4x8,4x9 containers=12 count=20 policies=random format=json"
    runs = [yard(f"{line} seed={seed}").records for seed in range(150)]
    assert len({row["mean"] for row in runs[0][:4]}) > 1
    for group in (0, -1):
        rows = [run[group] for run in runs]
        assert_rows_cover(rows, "mean", "ci95")
        assert_rows_cover(rows, "difference", "difference_ci95")


def test_the_papers_verdicts():
    runs = [Experiments.compare(4, seed) for seed in range(100)]
    for rival in (-3, -2, -1):
        assert_rows_cover([run[rival] for run in runs], "difference", "difference_ci95")


def test_expected_relocations_under_windows():
    # With two stacks each drop is forced, so every policy's expectation is the optimum's.
    stacks = ((1, 2, 1, 2), (2, 1, 1))
    plans = [solve(Bay(stacks, 7), "six-rule", seed=seed) for seed in range(300)]
    assert_covers([plan.expected_ci95 for plan in plans], optimum(stacks, 7))


def test_both_stages_on_a_block():
    pairs = [
        Pair(ALLOCATION.resolve("even"), RELOCATION.resolve(n)) for n in ("six-rule", "random")
    ]
    block = Block([2, 5], 14, 4, 4)
    runs = [Trial(block, [], pairs, seed).run(20, Workers()) for seed in range(120)]
    for name in ("relocations", "first_relocations", "repeat_relocations", "crane_seconds"):
        for bay in (-2, -1):
            assert_rows_cover([run[bay] for run in runs], name, f"{name}_ci95")
    for name in ("relocations_difference", "crane_seconds_difference"):
        assert_rows_cover([run[-1] for run in runs], name, f"{name}_ci95")


def test_a_simulations_blocks_of_days():
    """Each flow is the same vessels and groups, with the stays dealt out anew."""
    base = FlowGenerator(3, 4, 4, 700, fill=0.5, dwell_hours=40, group_size=1).sample(0)
    rng, stays, records = np.random.default_rng(0), base.log.departure - base.log.arrival, []
    for _ in range(100):
        log = replace(
            base.log,
            departure=base.log.arrival + rng.permutation(stays),
            vessel=0 * base.log.vessel - 1,
        )
        records.append(
            simulate(replace(base, log=log, knows="nothing"), ["least-risk"])[0].as_record()
        )
    for name in ("relocations_per_pickup_vs_levelling", "crane_hours_vs_paper"):
        assert_rows_cover(records, name, f"{name}_ci95")
