import csv
from functools import cache
from math import ceil
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given

from baselines.relocation.rules import RULES, Rule
from tests.support import bays, play_episode
from yard_env import Bay, BayGenerator, read
from yard_env.allocation.block import rehandle_table
from yard_lab import solve


def first_drop(name, stacks, tiers=4):
    return Rule(name).dig(Bay(stacks, tiers)).drops[0]


@pytest.mark.parametrize(
    ("stacks", "drop"),
    [
        pytest.param([[1, 5], [2], [3], [6]], 3, id="1: one good"),
        pytest.param([[6], [2], [1, 5], [9]], 3, id="2: the nearest good, not the tightest"),
        pytest.param([[1, 5], [], [9], [6]], 2, id="3: good before a nearer empty"),
        pytest.param([[1, 5], [4], [3], []], 3, id="4: one empty"),
        pytest.param([[], [4], [1, 5], []], 3, id="5: the nearest empty"),
        pytest.param([[1, 5], [9, 2], [3], [8, 4]], 3, id="6: the latest earliest pickup"),
        pytest.param([[9], [1, 5], [6]], 0, id="the lower number at equal distance"),
        pytest.param([[1, 5], [9, 8, 7, 6], [2]], 2, id="a full stack is no candidate"),
    ],
)
def test_the_six_rules(stacks, drop):
    assert first_drop("six-rule", stacks) == drop


@pytest.mark.parametrize(
    ("name", "stacks", "drop"),
    [
        ("min-max", [[1, 5], [], [9], [6]], 3),
        ("lowest-stack", [[2], [9, 8], [1, 5], [3]], 3),
        ("lowest-stack", [[2], [9, 9], [1, 5], [3]], 0),
        ("reshuffle-index", [[1, 9], [7, 8], [2, 10, 11]], 2),
        ("six-rule", [[1, 5], [5], [], [4]], 2),
        ("expected-min-max", [[1, 5], [6], [7, 6], [9]], 2),
        ("expected-min-max", [[1, 5], [4, 4], [4], [9, 4], [3]], 3),
    ],
)
def test_the_other_rules(name, stacks, drop):
    assert first_drop(name, stacks) == drop


def bay_enar(stacks, tiers, skipped):
    """The definition, term by term."""
    everything = [container for stack in stacks for container in stack]
    mean_height, total = ceil(len(everything) / len(stacks)), 0.0
    for stack in stacks[:skipped] + stacks[skipped + 1 :]:
        others = [container for container in everything if container not in stack]

        @cache
        def expected(slots, earliest, others=tuple(others)):
            if slots == 0:
                return 0.0
            return fmean(
                expected(slots - 1, c)
                if c < earliest
                else (c > earliest or earliest in others) + expected(slots - 1, earliest)
                for c in others
            )

        slots = min(max(mean_height - len(stack), 1), tiers - len(stack))
        total += expected(slots, min(stack, default=10**6))
    return total


@given(bays(stacks=5, tiers=5, containers=16))
def test_enar_picks_a_least_rise(bay):
    stacks = [list(stack) for stack in bay.stacks]
    source = next(index for index, stack in enumerate(stacks) if 1 in stack)
    blocker, scores = stacks[source][-1], {}
    for drop, stack in enumerate(stacks):
        if blocker != 1 and drop != source and len(stack) < bay.tiers:
            after = [[c for c in s if c != blocker] + [blocker] * (s is stack) for s in stacks]
            scores[drop] = (min(stack, default=99) < blocker) + bay_enar(after, bay.tiers, source)
    if scores:
        assert scores[Rule("enar").dig(bay).drops[0]] == pytest.approx(min(scores.values()))


@given(bays(stacks=6, tiers=6, containers=30))
def test_look_ahead_never_loses_to_min_max(bay):
    assert solve(bay, "look-ahead").relocations <= solve(bay, "min-max").relocations


@pytest.mark.parametrize("name", RULES)
def test_a_rule_plays_the_same_from_observations_alone(name):
    for seed in range(10):
        bay = BayGenerator((3, 7), (3, 6), shape="mixed").sample(seed)
        drops = Rule(name).plan(bay, bay.pickup_turns()).drops
        assert play_episode(Rule(name), bay)[0][: len(drops)] == drops


def test_six_rule_and_min_max_equal_the_reference(data):
    rows = list(csv.DictReader((data / "caserta.csv").read_text().splitlines()))
    assert len(rows) == 840
    for row in rows:
        [bay] = read(data / "caserta" / row["file"])
        ours = [solve(bay, name).relocations for name in ("six-rule", "min-max")]
        assert ours == [int(row["six_rule"]), int(row["min_max"])], row["file"]


def sampled(rule, bay, samples, rng):
    return [len(rule.plan(bay, bay.pickup_turns(rng)).drops) for _ in range(samples)]


@pytest.mark.parametrize(("stacks", "count"), [(3, 9), (8, 36), (6, 20)])
def test_lowest_stack_in_one_window_is_kims_model(stacks, count):
    bay = BayGenerator(stacks, 5, count, window_size=1000).sample(0)
    costs = sampled(Rule("lowest-stack"), bay, 4000, np.random.default_rng(0))
    error = np.std(costs) / len(costs) ** 0.5
    assert fmean(costs) == pytest.approx(rehandle_table(stacks, 5)[count], abs=3.5 * error)


def test_published_means_under_time_windows(data):
    rules = {name: Rule(name) for name in ("expected-min-max", "lowest-stack", "random")}
    rng, samples = np.random.default_rng(0), 100
    for row in csv.DictReader((data / "ku_arthanari.csv").read_text().splitlines()):
        bays = [read(file)[0] for file in sorted((data / "ku_arthanari").glob(row["files"]))]
        orders = [[bay.pickup_turns(rng) for _ in range(samples)] for bay in bays]
        for name, rule in rules.items():
            drawn = zip(bays, orders, strict=True)
            costs = np.array([[len(rule.plan(bay, o).drops) for o in own] for bay, own in drawn])
            error = (costs.var(axis=1, ddof=1).mean() / costs.size) ** 0.5
            published = float(row[name.replace("-", "_")])
            assert costs.mean() == pytest.approx(published, abs=4 * error), (name, row["files"])
