"""The operators of the paper's genetic algorithm. A chromosome holds each bay's arrivals."""

from typing import NamedTuple

import numpy as np

from yard_env.kernels.arrays import Floats, Ints
from yard_env.kernels.jit import hot, inline, unsigned
from yard_env.seeds import random_below, random_between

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
    """child = k * first + (1 - k) * second, for k = share[0] / share[1].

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
    """The mutation: two chromosomes trade one gene."""
    first[bay], second[bay] = second[bay], first[bay]


@inline
def spin_roulette(cumulative_fitness: Floats, stream: Ints) -> int:
    turn, last = random_between(stream, 0.0, 1.0), len(cumulative_fitness) - 1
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
    """The first generation: each container is as likely to go to any bay with room."""
    chromosomes, room, stream = population.chromosomes, population.room, population.stream
    for index in range(len(chromosomes)):
        for _ in range(population.arrivals):
            bay = random_below(stream, len(room))
            while chromosomes[index, bay] == room[bay]:
                bay = random_below(stream, len(room))
            chromosomes[index, bay] += 1
    _score(population)


@hot
def evolve(population: Population, best_objectives: Floats) -> None:
    """Go on for a generation for each entry of `best_objectives`, and fill that in."""
    chromosomes, objectives = population.chromosomes, population.objectives
    for generation in range(len(best_objectives)):
        best, fitness = 0, 0.0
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
    """Returns the best objective."""
    best = np.inf
    for index in range(len(population.objectives)):
        objective = 0.0
        for bay in range(len(population.costs)):
            objective += population.costs[bay, unsigned(population.chromosomes[index, bay])]
        population.objectives[index], best = objective, min(best, objective)
    return best


@inline
def _breed(population: Population) -> None:
    """Fill all children but the first, two at a time."""
    parents, children, room = population.chromosomes, population.children, population.room
    arrivals, odds, share = population.arrivals, population.odds, population.share
    cumulative_fitness, stream = population.cumulative_fitness, population.stream
    for index in range(1, len(children), 2):
        mother = parents[spin_roulette(cumulative_fitness, stream)]
        father = parents[spin_roulette(cumulative_fitness, stream)]
        first, second = children[index], children[index + 1]
        if random_between(stream, 0.0, 1.0) < odds[0]:
            blend(mother, father, share, first)
            blend(father, mother, share, second)
            repair(first, room, arrivals)
            repair(second, room, arrivals)
        else:
            for bay in range(len(room)):
                first[bay], second[bay] = mother[bay], father[bay]
        if random_between(stream, 0.0, 1.0) < odds[1]:
            swap(first, second, random_below(stream, len(room)))
            repair(first, room, arrivals)
            repair(second, room, arrivals)
