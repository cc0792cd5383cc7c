"""Evaluate your own policy beside the built-in ones, on the same bays."""

from math import inf

import numpy as np

from yard_env import Bay, BayGenerator
from yard_lab import evaluate


def tallest_good_stack(observation, mask):
    stacks = Bay.from_observation(observation).stacks
    blocker = next(stack[-1] for stack in stacks if 1 in stack)

    def merit(index):
        earliest = min(stacks[index], default=inf)
        return (1, len(stacks[index])) if earliest > blocker else (0, earliest)

    return max(np.flatnonzero(mask), key=merit)


bays = [BayGenerator(stacks=8, tiers=5).sample(seed) for seed in range(200)]
for row in evaluate(bays, [tallest_good_stack, "min-max", "dqn"]):
    if row["group"] == "all":
        low, high = row["difference_ci95"]
        print(f"{row['policy']}: {row['mean']:.2f}, {low:+.2f} to {high:+.2f} against six-rule")
