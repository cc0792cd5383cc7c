"""The warm time of the stage-1 baselines, as a share of their budgets."""

from time import perf_counter

from common import check, finish, yard

from yard_env import BlockGenerator
from yard_env.allocation.generator import example_block
from yard_lab import allocate

block = example_block()
allocate(block, "ga")
ga, exact = allocate(block, "ga"), allocate(block)
check("ten GA runs / 5 s", ga.seconds / 5, most=1)
check("their best / the optimum", ga.expected_seconds / exact.expected_seconds, most=1.02)

began = perf_counter()
allocate(BlockGenerator(bays=100, stacks=12, tiers=7, load=0.85).sample(0))
check("exact on 100 bays of 12 x 7, with R(C) / 1 s", perf_counter() - began, most=1)

for command in ("plan", "paper"):
    check(f"yard {command} / 120 s", yard(command).seconds / 120, most=1)
finish()
