"""Tunes a rule's prices on generated flows, from those that it has now.

usage: python benchmarks/tune_rules.py least-risk|by-group|scarce [ROUNDS]

It is an evolution strategy on the logarithms of the prices. The flows are those of the recipe
`dqn_operations`, so the rules learn from what the agents do. Each is played twice, with a random
change and with its opposite, so that the flow's own cost cancels. `scarce` tunes the prices of
plugs and bare ground that the rules and the agents share, on flows with maps or two lengths.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from baselines.operations import estimates, risk
from baselines.operations.rules import EstimateRule
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.model.flow import Flow
from yard_lab.research.training.config import compose_config

RULES = {
    "least-risk": (risk.least_risk_at, [risk.LEAST_RISK_PRICES]),
    "by-group": (risk.by_group_at, [risk.BY_GROUP_PRICES, risk.PILE_PRICES]),
    "scarce": (risk.least_risk_at, [estimates.SCARCE_PRICES]),
}
FLOWS_A_ROUND, CHANGE, STEP, MOST_GAP = 12, 0.3, 0.05, 0.06


def recipe(**changes: object) -> Callable[[int], Flow]:
    """These prices play no part in a block that only empties, nor in tidying."""
    config = compose_config({"experiment": "dqn_operations"})
    settings = config.env_settings() | {"emptying": 0, "tidy": False} | changes
    return config.problem.generator(settings).sample


ANY = recipe()
TIGHT = recipe(cohesion=(0.8, 1.0), group_size=(3.0, 8.0), knows="nothing")
MAPPED = recipe(fill=(0.45, 0.85), special_cargo=(0, 0.35), maps=1)
TWO_LENGTHS = recipe(fill=(0.45, 0.85), two_lengths=1)

name, rounds = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 300
rule, tables = RULES[name]


def prices_of(logs: np.ndarray) -> list:
    values = iter(np.exp(logs).tolist())
    return [table._make(next(values) for _ in table) for table in tables]


def flow_of(number: int) -> Flow:
    special, usual = (TWO_LENGTHS, MAPPED) if name == "scarce" else (TIGHT, ANY)
    return (special if number % 3 == 0 else usual)(derive_seed(Purpose.TRAINING, 0, number))


def cost(flow: Flow, logs: np.ndarray) -> float:
    prices = prices_of(logs)
    if name == "scarce":
        estimates.SCARCE_PRICES, prices = prices[0], [risk.LEAST_RISK_PRICES]
    return np.log(flow.charged_seconds(EstimateRule(partial(rule, *prices)).work(flow).totals))


rng, logs = np.random.default_rng(0), np.log(np.concatenate(tables))
average, squares = logs.copy(), []
for done in range(rounds):
    slope = np.zeros_like(logs)
    for number in range(done * FLOWS_A_ROUND, (done + 1) * FLOWS_A_ROUND):
        flow, change = flow_of(number), rng.normal(0, CHANGE, len(logs))
        if name != "scarce":
            change[0] = 0  # Only the prices' ratios matter, so that of burying stays.
        gap = cost(flow, logs + change) - cost(flow, logs - change)
        slope += np.clip(gap, -MOST_GAP, MOST_GAP) * change
    squares.append(np.mean(slope**2))
    logs -= STEP * (1.1 - done / rounds) * slope / np.sqrt(np.mean(squares[-20:]))
    average += 0.05 * (logs - average)
for table in prices_of(average):
    print(table._make(round(value, 2) for value in table))
