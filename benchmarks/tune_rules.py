"""Tunes a rule's prices on generated flows, from those that it has now.

usage: python benchmarks/tune_rules.py least-risk|by-group|scarce [ROUNDS]

It is an evolution strategy on the logarithms of the prices. Each flow is played twice, with a
random change and with its opposite, so that the flow's own cost cancels. `scarce` tunes the prices
of plugs and bare ground that the rules and the agents share, on flows with maps or two lengths.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np

from baselines.operations import by_group, risk, scarce
from baselines.operations.rules import EstimateRule
from yard_env import FlowGenerator
from yard_env.operations.flow import Flow
from yard_env.operations.service import Service
from yard_env.seeds import Purpose, derive_seed

RULES = {
    "least-risk": (risk.least_risk_at, [risk.PRICES]),
    "by-group": (by_group.by_group_at, [by_group.RISK_PRICES, by_group.PILE_PRICES]),
    "scarce": (risk.least_risk_at, [scarce.PRICES]),
}
FLOWS_A_ROUND, CHANGE, STEP, MOST_GAP = 12, 0.3, 0.05, 0.06
SIZES = {"bays": (5, 16), "stacks": (5, 9), "tiers": (4, 6), "containers": 800}
USUAL = {**SIZES, "fill": (0.2, 0.85), "vessel_share": (0.04, 0.4), "two_lengths": 0.1}
LEVELS = [*["nothing"] * 5, "forecasts", "appointments", "both", "everything"]
ANY = FlowGenerator(**USUAL, cohesion=(0.3, 1.0), knows=LEVELS)
TIGHT = FlowGenerator(**USUAL, cohesion=(0.8, 1.0), group_size=(3.0, 8.0), knows="nothing")
CRAMPED = {**SIZES, "fill": (0.45, 0.85), "knows": LEVELS, "waves": 0.7, "special_cargo": (0, 0.35)}
MAPPED = FlowGenerator(**CRAMPED, two_lengths=0.3, maps=1)
TWO_LENGTHS = FlowGenerator(**CRAMPED, two_lengths=1)

name, rounds = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 300
rule, tables = RULES[name]


def prices_of(logs: np.ndarray) -> list:
    values = iter(np.exp(logs).tolist())
    return [table._make(next(values) for _ in table) for table in tables]


def flow_of(number: int) -> Flow:
    special, usual = (TWO_LENGTHS, MAPPED) if name == "scarce" else (TIGHT, ANY)
    flow = (special if number % 3 == 0 else usual).sample(derive_seed(Purpose.TRAINING, 0, number))
    return replace(flow, service=Service(interchange=name == "by-group" and number % 11 == 0))


def cost(flow: Flow, logs: np.ndarray) -> float:
    prices = prices_of(logs)
    if name == "scarce":
        scarce.PRICES, prices = prices[0], [risk.PRICES]
    totals = EstimateRule(partial(rule, *prices)).work(flow).totals
    lost = totals["turned_away"] + totals["sent_away"]
    return np.log(totals["crane_seconds"] + flow.charge_seconds * lost)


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
