"""Policies that do not learn. Play them by name through `yard_lab`."""

from baselines.allocation.ga import GeneticAlgorithm

__all__ = ["GeneticAlgorithm"]
