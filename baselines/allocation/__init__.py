"""The genetic algorithm, the optimum and simple rules for stage 1."""
