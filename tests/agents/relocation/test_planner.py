import csv
from dataclasses import replace
from itertools import count
from statistics import fmean

import gymnasium
import numpy as np
import pytest
from hypothesis import assume, given, settings

from agents.relocation import beam, planner
from agents.relocation.beam import Beam, Tree
from agents.relocation.encoder import RelocationEncoder
from agents.relocation.features import SCALES, describe, sketchpad
from agents.relocation.planner import Planner
from agents.relocation.value import Breadth, Guide, Value
from baselines.relocation import policy
from tests.oracles import optimum
from tests.support import bays, layouts, senseless_value
from yard_env import Bay, BayGenerator, read
from yard_env.relocation.checker import replay
from yard_env.relocation.moves import expected_blockers, take_sure_pickups
from yard_lab import solve
from yard_lab.problems.policies import shipped

VALUE = Value(shipped("planner", "relocation", SCALES))


@settings(max_examples=200)
@given(bays(stacks=4, tiers=5, containers=13))
def test_a_sketch_brackets_the_optimum(bay):
    pad = sketchpad(len(bay.stacks), bay.tiers, len(SCALES))
    sketch, tokens = describe(pad, bay.layout(), True), pad.tokens.copy()
    assert describe(pad, bay.layout(), False) == sketch
    assert np.array_equal(pad.tokens[: sketch.tokens], tokens[: sketch.tokens])
    assert sketch.lower_bound <= optimum(bay.stacks, bay.tiers)
    assert sketch.upper_bound == solve(bay, "min-max").relocations


@given(bays(stacks=20, tiers=6, containers=70))
def test_stacks_are_treated_alike(bay):
    def costs(stacks):
        env = gymnasium.make("YardRelocation-v0", stacks=len(stacks), tiers=bay.tiers)
        observation, _ = env.reset(options={"bay": stacks})
        return RelocationEncoder().costs(VALUE.network, observation[None])[0]

    np.testing.assert_allclose(costs(bay.stacks), costs(bay.stacks[::-1])[::-1], atol=1e-3)


@settings(max_examples=150)
@given(layouts(stacks=4, tiers=5, containers=13, overfull=True))
def test_bounds_and_proofs_hold_whatever_the_guide(layout):
    best = optimum(*layout)
    assume(best < np.inf)
    bay, network = Bay(*layout), senseless_value(SCALES)
    for width in (1, 3, 100_000):
        plan = Planner(Guide(network, network), width=width).solve(bay)
        assert plan.lower_bound <= best <= len(plan.drops) <= solve(bay, "min-max").relocations
    assert plan.lower_bound == best == len(plan.drops)


def test_given_time_it_stops_at_a_proof():
    for seed in range(10):
        bay = BayGenerator(6, 5).sample(seed)
        solution = solve(bay, seconds=3600)
        assert solution.optimal and solution.relocations == solve(bay, "exact").relocations


@pytest.mark.parametrize(("size", "seconds"), [((10, 12, 100), 0), ((100, 12, 1000), 0.2)])
def test_short_of_time_it_still_matches_min_max(size, seconds):
    bay = BayGenerator(*size).sample(0)
    assert solve(bay, seconds=seconds).relocations <= solve(bay, "min-max").relocations
    tied = replace(bay, stacks=[[(p + 1) // 2 for p in stack] for stack in bay.stacks])
    assert len(solve(tied, seconds=seconds).moves) > bay.containers


def test_a_pass_cut_short_by_the_clock_proves_nothing(monkeypatch):
    bay, ticks = BayGenerator(5, 6).sample(0), count()
    best, going_by = solve(bay, "exact").relocations, (senseless_value(SCALES), Breadth())
    monkeypatch.setattr(beam, "_SLOTS_BETWEEN_CLOCKS", 1)
    for module in (beam, planner):
        monkeypatch.setattr(module, "perf_counter", lambda: next(ticks))
    for allowed in range(5, 400, 7):
        search = planner.Anytime(planner.Method(going_by, going_by), bay, next(ticks) + allowed)
        search.sweep(10**6)
        assert search.bound <= best <= len(search.best)


@pytest.mark.parametrize("restricted", [True, False])
def test_it_never_loses_to_dqn_and_two_threads_find_the_same_plan(restricted):
    for size in ((10, 12, 100), (40, 6, 200)):
        bay = BayGenerator(*size).sample(0)
        greedy = solve(bay, "dqn", restricted=restricted)
        assert solve(bay, width=1, restricted=restricted).relocations <= greedy.relocations
    bay = BayGenerator(8, 7).sample(0)
    one, two = (solve(bay, width=250, jobs=jobs, restricted=restricted) for jobs in (1, 2))
    assert (one.moves, one.states) == (two.moves, two.states) and one.states > 1000


def test_under_windows_the_rule_takes_over_when_time_is_up(monkeypatch):
    bay, ticks = BayGenerator(8, 6, window_size=3).sample(0), count()
    by_rule = solve(bay, "expected-min-max", samples=1)
    assert solve(bay, seconds=0).moves == by_rule.moves
    for module in (beam, planner, policy):
        monkeypatch.setattr(module, "perf_counter", lambda: next(ticks) / 1000)
    for allowed in (10, 50, 200):
        began = next(ticks)
        plan = Planner(Guide(VALUE, VALUE), allowed / 1000).plan(bay, bay.pickup_turns())
        assert allowed / 2 < next(ticks) - began < allowed + 10
        assert replay(bay, bay.pickup_turns().tolist(), plan.drops)


def test_a_width_repeats_and_search_pays():
    large = [BayGenerator(8, 9).sample(seed) for seed in range(10)]
    assert solve(large[0], width=20).moves == solve(large[0], width=20).moves
    narrow, wide = (fmean(solve(bay, width=w).relocations for bay in large) for w in (1, 30))
    assert wide < narrow


@given(bays(stacks=4, tiers=3, containers=8, windows=True))
def test_a_full_tree_finds_the_optimal_expectation(bay):
    assume(np.bincount(bay.priorities).max() <= len(bay.stacks))
    root = bay.layout()
    take_sure_pickups(root)
    assume(expected_blockers(root) > 0)
    tree = Tree(Beam(VALUE, root, True, Breadth()), tied=True)
    while len(tree.beam):
        tree.deepen(10**6)
    assert tree.back_up(1.0)[0][0][0] == pytest.approx(optimum(bay.stacks, bay.tiers), abs=1e-4)


def test_no_bound_exceeds_and_no_plan_undercuts_a_proven_optimum(data):
    for row in csv.DictReader((data / "caserta.csv").read_text().splitlines()):
        if row["proven"] == "1":
            solution = solve(read(data / "caserta" / row["file"])[0], width=10)
            assert solution.lower_bound <= int(row["best_known"]) <= solution.relocations
