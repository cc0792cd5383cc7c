"""A grid of running blocks: in each cell, `dqn`'s regret against the best rule there.

usage: python benchmarks/corners.py [WEIGHTS]

WEIGHTS is a run or a checkpoint whose mean over the grid `dqn` should beat. A regret is the mean
excess of crane time, with the charge for lost containers. A cell gets more flows until each of its
verdicts is beyond luck, or its 95% intervals are within 0.25%.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product

import numpy as np
from common import check, finish

from baselines.operations.policy import Policy
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.traffic.sources import flow_source
from yard_lab.problems.operations.problem import OPERATIONS

BLOCKS = {
    **{"bays": (10, 24), "stacks": (6, 8), "tiers": (4, 6), "containers": 2000},
    **{"vessel_share": (0.05, 0.4), "unevenness": (0.0, 1.2), "find_groups": True},
    "knows": "nothing",
}
GROUPS = {
    "tight groups": {"group_size": (3, 8), "cohesion": (0.9, 1.0), "lots": 0.4},
    "loose groups": {"batches": 1, "batch_size": (8, 40), "batch_parts": (2, 5)},
    "no groups": {"group_size": 1},
}
LANDINGS = {"steady": {}, "bursty": {"bursts": 1}}
USUAL = {"group_size": (1, 8), "bursts": 0.2, "batches": 0.2, "batch_size": (4, 40)}
VARIATIONS = {
    **{f"knows={level}": {"knows": level} for level in ("forecasts", "appointments", "both")},
    "knows=everything": {"knows": "everything"},
    "two lengths": {"two_lengths": 1, "waves": 0.7, "long_share": (0.3, 0.8)},
    "nearly all 40 ft": {"two_lengths": 1, "waves": 0.7, "long_share": (0.9, 0.98)},
    "a map": {"maps": 1, "special_cargo": (0.05, 0.2)},
    "two rtg cranes": {"cranes": 2, "crane": "rtg"},
    "set times": {"slots": "day"},
    "interchange": {"interchange": True, "group_size": (3, 8), "batches": 0},
}
TRAFFIC = {
    f"{groups}, {landings}": GROUPS[groups] | LANDINGS[landings]
    for groups, landings in product(GROUPS, LANDINGS)
}
CELLS = [
    *product(TRAFFIC, (0.25, 0.45, 0.65, 0.85), ("block", "bay")),
    *product(VARIATIONS, (0.35, 0.85), ("block", "bay")),
]
RULES = ["levelling", "min-max", "least-risk", "by-group"]
AGENTS = ["dqn", *sys.argv[1:2]]
MOST_REGRET = 0.5
FLOWS_AT_A_TIME, MOST_FLOWS, NARROW = 16, 160, 0.25


@cache
def policy(name: str) -> Policy:
    return OPERATIONS.build(OPERATIONS.resolve(name))


def log_seconds(cell: tuple, number: int) -> list[float]:
    """Return 100 times the logarithm of each policy's time, so that differences are percentages."""
    name, peak, relocate = cell
    settings = TRAFFIC[name] if name in TRAFFIC else USUAL | VARIATIONS[name]
    source = flow_source(**BLOCKS | settings, peak_fill=peak, relocate=relocate)
    flow = source.sample(derive_seed(Purpose.EVALUATION, CELLS.index(cell), number))
    totals = (policy(player).work(flow).totals for player in [*RULES, *AGENTS])
    return [100 * np.log(flow.charged_seconds(total)) for total in totals]


def excess(played: dict, name: str, rival: str) -> tuple[float, float]:
    """Return the mean, and half of its 95% interval."""
    gaps = played[name] - played[rival]
    return gaps.mean(), 2.1 * gaps.std(ddof=1) / len(gaps) ** 0.5


def best_rule(played: dict) -> str:
    return min(RULES, key=lambda name: played[name].mean())


def play_cell(cell: tuple) -> dict[str, np.ndarray]:
    rows = []
    while True:
        rows += [log_seconds(cell, len(rows) + index) for index in range(FLOWS_AT_A_TIME)]
        played = dict(zip([*RULES, *AGENTS], np.transpose(rows), strict=True))
        verdicts = [(excess(played, "dqn", best_rule(played)), MOST_REGRET)]
        verdicts += [(excess(played, name, "levelling"), 0) for name in (*RULES[2:], "dqn")]
        is_settled = all(half < max(abs(mean - limit), NARROW) for (mean, half), limit in verdicts)
        if is_settled or len(rows) >= MOST_FLOWS:
            return played


if __name__ == "__main__":
    grid = []
    print("traffic | peak fill | relocate | flows | best rule | regret | against levelling")
    with ProcessPoolExecutor(2) as workers:
        for cell, played in zip(CELLS, workers.map(play_cell, CELLS), strict=True):
            grid.append(played)
            rule = best_rule(played)
            regrets = ("{:+.2f} ±{:.2f}".format(*excess(played, name, rule)) for name in AGENTS)
            leads = (
                f"{name} {excess(played, name, 'levelling')[0]:+.2f}"
                for name in (*RULES[2:], "dqn")
            )
            figures = len(played[rule]), rule, ", ".join(regrets), ", ".join(leads)
            print(*cell, *figures, sep=" | ", flush=True)
    regrets = {name: [excess(one, name, best_rule(one))[0] for one in grid] for name in AGENTS}
    for name, of_cells in regrets.items():
        print(f"{name}: mean regret {np.mean(of_cells):+.2f}%, worst {max(of_cells):+.2f}%")
    check("dqn's worst regret, %", max(regrets["dqn"]), most=MOST_REGRET)
    for name in (*RULES[2:], "dqn"):
        worst = max(excess(one, name, "levelling")[0] for one in grid)
        check(f"{name} against levelling in its worst cell, %", worst, most=0)
    for name in AGENTS[1:]:
        lead = np.mean(regrets["dqn"]) - np.mean(regrets[name])
        check(f"dqn against {name} over the grid, %", lead, most=0)
    finish()
