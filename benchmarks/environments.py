"""Steps a second against Gymnasium's CartPole, under random actions, with resets."""

from time import perf_counter

import gymnasium
import numpy as np
from common import check, finish

import yard_env  # noqa: F401

BATCH = 256


def single(env_id: str, steps: int = 50_000) -> float:
    env = gymnasium.make(env_id)
    env.reset(seed=0)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=steps).tolist()
    began = perf_counter()
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
    return steps / (perf_counter() - began)


def batched(env_id: str, steps: int = 4_000) -> float:
    env = gymnasium.make_vec(env_id, BATCH)
    env.reset(seed=0)
    actions = np.random.default_rng(0).integers(env.single_action_space.n, size=(steps, BATCH))
    began = perf_counter()
    for row in actions:
        env.step(row)
    return actions.size / (perf_counter() - began)


for measure in (single, batched):
    names = "CartPole-v1", "YardRelocation-v0", "YardUnrestricted-v0", "YardAllocation-v0"
    rates = {name: max(measure(name) for _ in range(3)) for name in names}
    for name in names[1:]:
        label = f"{measure.__name__} {name} ({rates[name]:,.0f} a second) / CartPole"
        least = 1.5 if measure is batched and name == "YardRelocation-v0" else 0.5
        check(label, rates[name] / rates[names[0]], least=least)
finish()
