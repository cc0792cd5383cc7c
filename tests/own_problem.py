"""A user's own costs and constraints, which tests give as functions or by name."""

import numpy as np


def distances(observations):
    """From the target's stack to each stack, for a batch."""
    grids = observations[:, 3:].reshape(len(observations), -1, int(observations[0, 2]))
    sources = (grids == 1).any(axis=2).argmax(axis=1)
    return abs(np.arange(grids.shape[1]) - sources[:, None])


def travel(observation):
    return 1 + 0.5 * distances(observation[None])[0]


def travel_of_many(observations):
    return 1 + 0.5 * distances(observations)


travel_of_many.batched = True


def not_next_door(observation):
    return distances(observation[None])[0] != 1
