"""Random streams: one family for each purpose, and a generator that kernels can carry."""

from enum import IntEnum

import numpy as np

from yard_env.core.arrays import Ints
from yard_env.core.jit import inline


class Purpose(IntEnum):
    """What random numbers are for. No two purposes share a stream, whatever the user's seed."""

    TRAINING = 1
    SELECTION = 2
    EVALUATION = 3
    PICKUP_ORDER = 4
    POLICY = 5
    MEASUREMENT = 6
    IMITATION = 7


def derive_seed(purpose: Purpose, seed: int, *path: int) -> int:
    """Return a 63-bit seed for item `path` of a purpose."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(purpose), *path))
    return int(sequence.generate_state(1, np.uint64)[0]) >> 1


def new_stream(seed: int) -> Ints:
    """Return the state of a generator for `random_below` and `random_between`."""
    return np.array([seed], dtype=np.uint64)


@inline
def scramble(bits: np.uint64) -> np.uint64:
    """Apply SplitMix64's mixing step."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def random_between(stream: Ints, low: float, high: float) -> float:
    """Return a uniform real in [low, high)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return low + (high - low) * float(scramble(stream[0]) >> np.uint64(11)) * 2.0**-53


@inline
def random_below(stream: Ints, bound: int) -> int:
    """Return a uniform integer in [0, bound)."""
    return int(random_between(stream, 0.0, 1.0) * bound)


@inline
def random_integer(stream: Ints, low: int, high: int) -> int:
    """Return a uniform integer in [low, high]."""
    return low + random_below(stream, high - low + 1)
