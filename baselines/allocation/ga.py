"""The genetic algorithm of You, Liang and Zhang (2020), with their parameters as defaults."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from baselines.allocation import ga_operators as operators
from baselines.allocation.policy import WholePolicy
from yard_env.allocation.block import Block
from yard_env.errors import real_number, whole_number
from yard_env.kernels.arrays import Floats, Ints
from yard_env.seeds import Purpose, derive_seed, new_stream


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
        """Returns how many of the `block`'s arrivals go to each bay."""
        return self.evolve(block).allocation

    def evolve(self, block: Block) -> GaResult:
        """The best allocation of all runs, and how each run converged."""
        history = np.empty((self.runs, self.generations + 1))
        winners = []
        for run in range(self.runs):
            population = self._first_generation(block, run)
            history[run, 0] = population.objectives.min()
            operators.evolve(population, history[run, 1:])
            winners.append(population.chromosomes[population.objectives.argmin()].tolist())
        return GaResult(winners[history[:, -1].argmin()], history)

    def run(self, block: Block, run: int) -> Iterator[tuple[Ints, Floats]]:
        """Each generation of one run, with its objectives."""
        population = self._first_generation(block, run)
        for _ in range(self.generations + 1):
            yield population.chromosomes.copy(), population.objectives.copy()
            operators.evolve(population, np.empty(1))

    def _first_generation(self, block: Block, run: int) -> operators.Population:
        size = self.population
        population = operators.Population(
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
        operators.scatter(population)
        return population
