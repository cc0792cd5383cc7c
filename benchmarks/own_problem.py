"""A user's own cost: how fast a batch steps under it, and how well the agents weigh it.

usage: python benchmarks/own_problem.py FOLDER

The runs are kept in FOLDER, and a second call reads the finished ones from there.
"""

import sys
from pathlib import Path
from time import perf_counter

import gymnasium
import numpy as np
from common import check, finish, yard

from yard_env import BayGenerator
from yard_lab import evaluate

BATCH = 256
STACKS = np.arange(8)
TIERS = 5


def distances(observations):
    sources = (observations[:, 3:] == 1).argmax(axis=1) // TIERS
    return abs(STACKS - sources[:, None])


def travel(observations):
    return 1 + 0.5 * distances(observations)


def hoisting(observations):
    heights = (observations[:, 3:] > 0).reshape(len(observations), -1, TIERS).sum(axis=2)
    return 1 + 0.4 * (TIERS - heights) + 0.1 * distances(observations)


def seconds(observations):
    return 60 + 4 * distances(observations) ** 2


travel.batched = hoisting.batched = seconds.batched = True


def steps_a_second(**settings: object) -> float:
    envs = gymnasium.make_vec("YardRelocation-v0", BATCH, **settings)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(len(STACKS), size=(2000, BATCH))
    began = perf_counter()
    for row in actions:
        envs.step(row)
    return actions.size / (perf_counter() - began)


def compare(cost, run: Path) -> None:
    if not (run / "run.json").exists():
        size = f"env.stacks={len(STACKS)}", f"env.tiers={TIERS}"
        named = f"cost=own_problem:{cost.__name__}"
        yard("train", named, *size, f"out={run}")
    bays = [BayGenerator().sample(seed) for seed in range(1000)]
    shipped, trained, planner = evaluate(bays, ["dqn", run, "planner"], cost=cost, width=4)[:3]
    for row in (shipped, trained, planner):
        print(f"{cost.__name__}, {row['policy']}: {row['difference_percent']:+.1f}%")
    check(f"{cost.__name__}: dqn, % against six-rule", shipped["difference_percent"], most=-8)
    check(f"{cost.__name__}: the run's cost / dqn's", trained["mean"] / shipped["mean"], most=0.999)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    rates = [(steps_a_second(), steps_a_second(cost=travel)) for _ in range(5)]
    plain, priced = np.max(rates, axis=0)
    check("a batch's speed with a cost / without", priced / plain, least=1 / 3)
    for cost in (travel, hoisting, seconds):
        compare(cost, Path(sys.argv[1], cost.__name__))
    finish()
