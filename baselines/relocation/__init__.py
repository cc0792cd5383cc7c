"""Rules and exact solvers for stage 2."""
