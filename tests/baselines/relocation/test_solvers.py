import csv
from statistics import fmean

import pytest
from hypothesis import assume, given, settings

from baselines.relocation.bounds import lower_bound
from baselines.relocation.exact import Exact
from baselines.relocation.mip import Programme
from tests.oracles import optimum, unrestricted_optimum
from tests.support import bays, layouts
from yard_env import Bay, BayGenerator, InputError, read
from yard_lab import solve


@settings(max_examples=400)
@given(layouts(stacks=4, tiers=5, containers=13, overfull=True))
def test_exact_and_the_bound_agree_with_brute_force(layout):
    best = optimum(*layout)
    assume(best < float("inf"))
    bay = Bay(*layout)
    solution = solve(bay, "exact", start=solve(bay, "random"))
    assert lower_bound(bay) <= best == solution.relocations
    assert solution.optimal


@settings(max_examples=30)
@given(layouts(stacks=3, tiers=3, containers=8, overfull=True))
def test_mip_agrees_with_brute_force(layout):
    assume(optimum(*layout) < float("inf"))
    solution = solve(Bay(*layout), "mip")
    assert (solution.relocations, solution.optimal) == (optimum(*layout), True)


def test_mip_may_move_any_container_when_told():
    stacks, tiers = (((3, 5, 6), (), (1, 4, 2)), 3)
    free = solve(Bay(stacks, tiers), "mip", restricted=False)
    assert free.relocations == unrestricted_optimum(stacks, tiers) < optimum(stacks, tiers)
    assert free.optimal


def test_only_the_restricted_programme_limits_moves_to_blockers():
    bay = Bay([[1, 3], [2], []], 2)
    extra = Programme(bay, 1, True).groups.keys() - Programme(bay, 1, False).groups.keys()
    assert extra == {"only blockers move", "the target stays"}


def test_solvers_refuse_what_is_too_large():
    with pytest.raises(InputError, match="variables, above the limit"):
        solve(BayGenerator().sample(0), "mip")
    with pytest.raises(InputError, match="up to 25 containers"):
        solve(BayGenerator(window_size=2).sample(0), "exact")


def test_out_of_time_exact_keeps_its_starting_plan():
    bay = BayGenerator(10, 12).sample(0)
    start = solve(bay, "dqn")
    solution = solve(bay, "exact", start=start, seconds=0)
    assert solution.moves == start.moves
    assert not solution.optimal


@given(bays(stacks=3, tiers=4, containers=9, windows=True))
def test_the_optimal_expectation_agrees_with_brute_force(bay):
    assert Exact().expectation(bay) == pytest.approx(optimum(bay.stacks, bay.tiers))


def test_bounds_and_plans_respect_the_proven_optima(data):
    for row in csv.DictReader((data / "caserta.csv").read_text().splitlines()):
        [bay] = read(data / "caserta" / row["file"])
        assert lower_bound(bay) <= int(row["best_known"])
        if bay.containers <= 30 and bay.tiers <= 7:
            solution = solve(bay, "exact")
            assert (solution.relocations, solution.optimal) == (int(row["best_known"]), True)


def test_published_optima_under_time_windows(data):
    rows = csv.DictReader((data / "ku_arthanari.csv").read_text().splitlines())
    for row in (row for row in rows if row["tiers"] == "3"):
        files = (data / "ku_arthanari").glob(row["files"])
        mean = fmean(Exact().expectation(read(file)[0]) for file in files)
        assert mean == pytest.approx(float(row["optimum"]), abs=1e-4)
