from fractions import Fraction
from math import ceil, floor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines import GeneticAlgorithm
from baselines.allocation.ga import blend, repair, spin_roulette, swap
from tests.support import blocks, play_episode
from yard_env.allocation.generator import example_block
from yard_env.core.seeds import new_stream, random_between
from yard_lab import allocate


def blended(first, second, k):
    child = np.zeros(len(first), np.int64)
    blend(np.array(first), np.array(second), k.as_integer_ratio(), child)
    return child.tolist()


def test_the_papers_worked_example():
    k = Fraction("0.85")
    assert blended([9, 9], [8, 8], k) == [8, 9]
    assert blended([8, 8], [9, 9], k) == [8, 9]


@given(st.integers(0, 99), st.integers(0, 99), st.integers(0, 100))
def test_blends_round_exactly(first, second, hundredths):
    k = Fraction(hundredths, 100)
    exact = k * first + (1 - k) * second
    assert blended([first] * 2, [second] * 2, k) == [floor(exact), ceil(exact)]


@pytest.mark.parametrize(
    ("genes", "arrivals", "repaired"),
    [([2, 9, 7], 15, [2, 6, 7]), ([1, 3, 7], 14, [2, 5, 7]), ([5, 0, 0], 5, [2, 2, 1])],
)
def test_repair_lowers_the_largest_and_raises_the_smallest_with_room(genes, arrivals, repaired):
    genes = np.array(genes)
    repair(genes, np.array([2, 9, 9]), arrivals)
    assert genes.tolist() == repaired


def test_mutation_trades_one_gene():
    first, second = np.array([1, 2]), np.array([3, 4])
    swap(first, second, 1)
    assert (first.tolist(), second.tolist()) == ([1, 4], [3, 2])


def test_the_roulette_follows_fitness():
    stream = new_stream(0)
    picks = [spin_roulette(np.cumsum([1.0, 3.0, 6.0]), stream) for _ in range(5000)]
    assert np.bincount(picks) / 5000 == pytest.approx([0.1, 0.3, 0.6], abs=0.025)


@given(st.lists(st.floats(1e-9, 1e9), min_size=1, max_size=30), st.integers(0, 2**63))
def test_the_ball_lands_in_its_slice_however_uneven_they_are(fitness, seed):
    ends = np.cumsum(fitness)
    ball = random_between(new_stream(seed), 0.0, ends[-1])
    assert spin_roulette(ends, new_stream(seed)) == np.searchsorted(ends, ball, "right")


@given(blocks(most_bays=8), st.integers(2, 9), st.integers(0, 99))
def test_every_individual_is_feasible_and_the_best_survives(block, size, run):
    best = np.inf
    for population, objectives in GeneticAlgorithm(size, 30, mutation=0.5).run(block, run):
        assert population.shape == (size, block.bays)
        assert ((population >= 0) & (population <= block.room)).all()
        assert (population.sum(axis=1) == block.arrivals).all()
        assert objectives.min() <= best
        best = objectives.min()


def test_the_papers_parameters_come_within_two_percent():
    block = example_block()
    assert GeneticAlgorithm() == GeneticAlgorithm(100, 1000, 10, 0.85, 0.15, 0.8)
    result = allocate(block, "ga")
    assert np.shape(result.history) == (10, 1001)
    assert result.expected_seconds == pytest.approx(np.min(result.history))
    assert 1 < result.expected_seconds / allocate(block).expected_seconds < 1.02


def test_it_plays_its_allocation_in_the_environment():
    block, ga = example_block(), GeneticAlgorithm(generations=0, runs=1)
    assert np.bincount(play_episode(ga, block)[0]).tolist() == ga.allocate(block)
