import csv

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from baselines.unrestricted.branch_and_bound import lower_bound
from tests.oracles import optimum, unrestricted_optimum
from tests.support import bays, layouts
from yard_env import Bay, BayGenerator, read
from yard_lab import solve


def lifts(bay, policy, **options):
    solution = solve(bay, policy, restricted=False, **options)
    return [(move.container, move.to, move.ahead) for move in solution.moves if move.to is not None]


@settings(max_examples=300)
@given(layouts(stacks=4, tiers=4, containers=9, overfull=True), st.integers(0, 4))
def test_exact_and_the_bound_agree_with_brute_force(layout, staying):
    (stacks, tiers), last = layout, sum(map(len, layout[0])) - staying
    assume(optimum(stacks, tiers) < np.inf)
    stacks = tuple(tuple(p if p <= last else Bay.STAYS for p in stack) for stack in stacks)
    bay, best = Bay(stacks, tiers), unrestricted_optimum(stacks, tiers)
    solution = solve(bay, "exact", restricted=False, start=solve(bay, "random"))
    assert lower_bound(bay) <= best == solution.relocations
    assert solution.optimal


@settings(max_examples=12)
@given(bays(stacks=3, tiers=3, containers=7))
def test_exact_agrees_with_the_integer_programme(bay):
    ours, theirs = (solve(bay, name, restricted=False) for name in ("exact", "mip"))
    assert (ours.relocations, True) == (theirs.relocations, theirs.optimal)


def test_jzw_fills_a_gap_vacates_a_stack_and_keeps_a_last_slot():
    assert lifts(Bay([[1, 4], [2, 5], [6], [3]], 4), "jzw") == [("5", 2, True), ("4", 2, False)]
    assert lifts(Bay([[1, 4], [5, 2], [3]], 3), "jzw") == [("2", 2, True), ("4", 1, False)]
    assert lifts(Bay([[1, 6, 7], [4, 5], [2, 3]], 3), "jzw")[0] == ("7", 2, False)


def test_looking_ahead_never_loses_and_mostly_wins():
    samples = [BayGenerator(6, 8).sample(seed) for seed in range(10)]
    saved = [len(lifts(bay, "jzw")) - len(lifts(bay, "glah")) for bay in samples]
    assert min(saved) >= 0 and np.count_nonzero(saved) > 5


def test_a_rule_is_not_optimal_by_the_other_problems_bound():
    misled = 0
    for bay in map(BayGenerator(4, 4).sample, range(60)):
        usual, free = (solve(bay, "min-max", restricted=setting) for setting in (True, False))
        best = solve(bay, "exact", restricted=False).relocations
        assert free.moves == usual.moves and free.lower_bound <= best
        misled += usual.lower_bound > best
    assert misled


@pytest.mark.parametrize("policy", ["exact", "planner"])
def test_bounds_and_plans_respect_the_proven_optima(data, policy):
    effort = {"seconds": 0.002} if policy == "exact" else {"width": 2}
    for row in csv.DictReader((data / "caserta_unrestricted.csv").read_text().splitlines()):
        if row["proven"] == "1":
            [bay] = read(data / "caserta" / row["file"])
            is_small = policy == "exact" and bay.containers <= 24
            solution = solve(bay, policy, restricted=False, **({} if is_small else effort))
            assert solution.lower_bound <= int(row["best_known"]) <= solution.relocations
            assert solution.optimal or not is_small
