"""The genetic algorithm of You, Liang and Zhang (2020), with their operators and parameters."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from baselines.allocation.policy import WholePolicy
from yard_env.allocation.block import Block
from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import real_number, whole_number
from yard_env.core.jit import hot, inline, unsigned
from yard_env.core.seeds import Purpose, derive_seed, new_stream, random_below, random_between

_LEAST_OBJECTIVE = 1e-9
"""Keeps fitness finite when every time is set to zero."""


class Population(NamedTuple):
    """One run's current generation, and all that it takes to breed the next."""

    chromosomes: Ints
    objectives: Floats
    children: Ints  # the best chromosome, and then whole pairs
    cumulative_fitness: Floats
    costs: Floats  # [bay, arrivals]
    room: Ints
    arrivals: int
    odds: tuple[float, float]  # of crossover and of mutation
    share: tuple[int, int]  # the first parent's, in a blend
    stream: Ints


@inline
def blend(first: Ints, second: Ints, share: tuple[int, int], child: Ints) -> None:
    """Make the child k * first + (1 - k) * second, for k = share[0] / share[1].

    Odd-numbered bays, counting from 1, round down and even-numbered ones up. Integers keep a whole
    blend whole, where floating point could land just beside it.
    """
    part, whole = share
    for bay in range(len(child)):
        child[bay] = first[bay]
        if first[bay] != second[bay]:  # Most soon agree, and division is slow.
            scaled = part * first[bay] + (whole - part) * second[bay]
            child[bay] = (scaled + (whole - 1) * (bay % 2)) // whole


@inline
def repair(genes: Ints, room: Ints, arrivals: int) -> None:
    """Lower the largest gene, or raise the smallest that has room, until the sum is right."""
    total = 0
    for bay in range(len(genes)):
        genes[bay] = min(genes[bay], room[bay])
        total += genes[bay]
    for _ in range(total - arrivals):
        largest = 0
        for bay in range(len(genes)):
            if genes[bay] > genes[largest]:
                largest = bay
        genes[largest] -= 1
    for _ in range(arrivals - total):
        smallest = -1
        for bay in range(len(genes)):
            if genes[bay] < room[bay] and (smallest < 0 or genes[bay] < genes[smallest]):
                smallest = bay
        genes[smallest] += 1


@inline
def swap(first: Ints, second: Ints, bay: int) -> None:
    """Mutate two chromosomes, which trade one gene."""
    first[bay], second[bay] = second[bay], first[bay]


@inline
def spin_roulette(cumulative_fitness: Floats, stream: Ints) -> int:
    turn = random_between(stream, 0.0, 1.0)
    last = len(cumulative_fitness) - 1
    ball = turn * cumulative_fitness[last]
    # Chromosomes are nearly equally fit, so start where equal slices would put the ball.
    index = int(turn * (last + 1))
    while index > 0 and cumulative_fitness[unsigned(index - 1)] > ball:
        index -= 1
    while index < last and cumulative_fitness[unsigned(index)] <= ball:
        index += 1
    return index


@hot
def scatter(population: Population) -> None:
    """Draw the first generation: each container is as likely to go to any bay with room."""
    chromosomes = population.chromosomes
    room = population.room
    for index in range(len(chromosomes)):
        for _ in range(population.arrivals):
            bay = random_below(population.stream, len(room))
            while chromosomes[index, bay] == room[bay]:
                bay = random_below(population.stream, len(room))
            chromosomes[index, bay] += 1
    _score(population)


@hot
def evolve(population: Population, best_objectives: Floats) -> None:
    """Go on for a generation for each entry of `best_objectives`, and fill that in."""
    chromosomes = population.chromosomes
    objectives = population.objectives
    for generation in range(len(best_objectives)):
        best = 0
        fitness = 0.0
        for index in range(len(objectives)):
            best = index if objectives[index] < objectives[best] else best
            fitness += 1 / max(objectives[index], _LEAST_OBJECTIVE)
            population.cumulative_fitness[index] = fitness
        for bay in range(len(population.room)):
            population.children[0, bay] = chromosomes[best, bay]
        _breed(population)
        for index in range(len(chromosomes)):
            for bay in range(len(population.room)):
                chromosomes[index, bay] = population.children[index, bay]
        best_objectives[generation] = _score(population)


@inline
def _score(population: Population) -> float:
    """Return the best objective."""
    best = np.inf
    for index in range(len(population.objectives)):
        objective = 0.0
        for bay in range(len(population.costs)):
            objective += population.costs[bay, unsigned(population.chromosomes[index, bay])]
        population.objectives[index] = objective
        best = min(best, objective)
    return best


@inline
def _breed(population: Population) -> None:
    """Fill all children but the first, two at a time."""
    parents = population.chromosomes
    children = population.children
    room = population.room
    arrivals = population.arrivals
    stream = population.stream
    for index in range(1, len(children), 2):
        mother = parents[spin_roulette(population.cumulative_fitness, stream)]
        father = parents[spin_roulette(population.cumulative_fitness, stream)]
        first = children[index]
        second = children[index + 1]
        if random_between(stream, 0.0, 1.0) < population.odds[0]:
            blend(mother, father, population.share, first)
            blend(father, mother, population.share, second)
            repair(first, room, arrivals)
            repair(second, room, arrivals)
        else:
            for bay in range(len(room)):
                first[bay] = mother[bay]
                second[bay] = father[bay]
        if random_between(stream, 0.0, 1.0) < population.odds[1]:
            swap(first, second, random_below(stream, len(room)))
            repair(first, room, arrivals)
            repair(second, room, arrivals)


class GaResult(NamedTuple):
    allocation: list[int]
    history: Floats
    """[run, generation]: the best objective. Generation 0 is the random start."""


@dataclass
class GeneticAlgorithm(WholePolicy):
    """The paper's genetic algorithm for stage 1. Pass it to `yard_lab.allocate` as the policy.

    Args:
        population: The chromosomes in each generation.
        generations: The generations in each run.
        runs: The independent runs, of which the best counts.
        crossover: The odds that two parents are blended.
        mutation: The odds that two children trade a gene.
        k: The first parent's share in a blend.

    Raises:
        InputError: A parameter is out of range.

    Example:
        >>> from yard_env import Block
        >>> sum(GeneticAlgorithm(generations=20, runs=1).allocate(Block([4, 0, 7], arrivals=30)))
        30
    """

    draws = True
    population: int = 100
    generations: int = 1000
    runs: int = 10
    crossover: float = 0.85
    mutation: float = 0.15
    k: float = 0.8

    def __post_init__(self) -> None:
        for name, least in (("population", 2), ("generations", 0), ("runs", 1)):
            whole_number(name, getattr(self, name), least)
        for name in ("crossover", "mutation", "k"):
            real_number(name, getattr(self, name), most=1.0)
        self.seed(0)

    def seed(self, seed: int) -> None:
        """Restart its random numbers from `seed`."""
        self._seed = seed

    def allocate(self, block: Block) -> list[int]:
        """Return how many of the `block`'s arrivals go to each bay."""
        return self.evolve(block).allocation

    def evolve(self, block: Block) -> GaResult:
        """Return the best allocation of all runs, and how each run converged."""
        history = np.empty((self.runs, self.generations + 1))
        winners = []
        for run in range(self.runs):
            population = self._first_generation(block, run)
            history[run, 0] = population.objectives.min()
            evolve(population, history[run, 1:])
            winners.append(population.chromosomes[population.objectives.argmin()].tolist())
        return GaResult(winners[history[:, -1].argmin()], history)

    def run(self, block: Block, run: int) -> Iterator[tuple[Ints, Floats]]:
        """Yield each generation of one run, with its objectives."""
        population = self._first_generation(block, run)
        for _ in range(self.generations + 1):
            yield population.chromosomes.copy(), population.objectives.copy()
            evolve(population, np.empty(1))

    def _first_generation(self, block: Block, run: int) -> Population:
        size = self.population
        population = Population(
            chromosomes=np.zeros((size, block.bays), np.int64),
            objectives=np.empty(size),
            children=np.empty((1 + size // 2 * 2, block.bays), np.int64),
            cumulative_fitness=np.empty(size),
            costs=block.cost_table(),
            room=block.room,
            arrivals=block.arrivals,
            odds=(float(self.crossover), float(self.mutation)),
            share=Fraction(self.k).limit_denominator(1_000_000).as_integer_ratio(),
            stream=new_stream(derive_seed(Purpose.POLICY, self._seed, run)),
        )
        scatter(population)
        return population
