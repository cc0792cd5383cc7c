"""A problem of your own: a relocation costs more the further it goes, and the reach is limited.

usage: python examples/crane_travel.py [TEST_BAYS]
"""

import sys

import numpy as np

from yard_env import BayGenerator
from yard_lab import evaluate

REACH = 3


def grids(observations):
    """Gives the ranks by bay, stack and tier."""
    return observations[:, 3:].reshape(len(observations), -1, int(observations[0, 2]))


def distances(observations):
    """Counts the stacks from the target's to each of the others."""
    ranks = grids(observations)
    sources = (ranks == 1).any(axis=2).argmax(axis=1)
    return abs(np.arange(ranks.shape[1]) - sources[:, None])


def travel(observations):
    return 1 + 0.5 * distances(observations)


def within_reach(observations):
    """Opens the near stacks, or all of them if none of the near ones has room."""
    ranks, apart = grids(observations), distances(observations)
    exists = np.arange(ranks.shape[1]) < observations[:, :1]
    has_room = exists & ((ranks > 0).sum(axis=2) < observations[:, 1:2])
    near = has_room & (apart > 0) & (apart <= REACH)
    return near | ~near.any(axis=1, keepdims=True)


travel.batched = within_reach.batched = True

if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    bays = [BayGenerator(stacks=8, tiers=5).sample(seed) for seed in range(count)]
    policies = ["six-rule", "look-ahead", "dqn", "planner"]
    rows = evaluate(bays, policies, cost=travel, allowed=within_reach, width=4)
    print(f"{'policy':<12}{'cost':>7}{'relocations':>13}{'against six-rule':>18}")
    for row in rows[: len(policies)]:
        figures = f"{row['mean']:>7.2f}{row['relocations']:>13.2f}"
        print(f"{row['policy']:<12}{figures}{row['difference_percent']:>+17.1f}%")
