"""Several cranes and hoisting: Galle's blocks, and the computing time.

usage: python benchmarks/cranes.py [galle] [time]
"""

import sys
from dataclasses import replace
from statistics import fmean
from time import perf_counter

from common import check, data, finish

from yard_env import FlowGenerator
from yard_env.core.seeds import Purpose, derive_seed
from yard_lab import Simulation, simulate

PUBLISHED = {"baseline": 171.8, "best": 149.55}
"""The authors' mean seconds a request, on these five blocks."""
GALLE = {
    **{"bays": 30, "stacks": 7, "tiers": 4},
    **{"handling_seconds": 40, "rehandle_seconds": 40, "hoist_seconds": 7.564},
    **{"travel_seconds": 2.7, "row_seconds": 2, "start_seconds": 0},
}


def by_their_crane(one: Simulation) -> float:
    """Return the mean seconds of a request. Their crane travels along and across at once."""
    at, seconds, requests = (16, 5), 0.0, 0
    for _, action, _, source, goal in one.work.lifts:
        first, last = source or (goal[0], 0, 1), goal or (source[0], 0, 1)
        for (bay, row, tier), bays_a_second in ((first, 0.37), (last, 0.2)):
            seconds += max(abs(bay - at[0]) / bays_a_second, abs(row - at[1]) / 0.5)
            seconds, at = seconds + 20 + 7.564 * (5 - tier), (bay, row)
        requests += action in ("arrive", "pickup")
    return seconds / requests


def galle() -> None:
    folder, policies = data() / "galle", ["least-risk", "dqn"]
    figures = []
    for name in range(1, 6):
        inventory = folder / f"{name}_inventory.csv"
        played = simulate(folder / f"{name}_log.csv", policies, inventory=inventory, **GALLE)
        figures.append(list(map(by_their_crane, played)))
    rule, agent = map(fmean, zip(*figures, strict=True))
    print(f"least-risk: {rule:.2f} s a request; theirs: {PUBLISHED}")
    check("dqn: seconds a request", agent, most=PUBLISHED["best"])


def time() -> None:
    flow = FlowGenerator(30, 7, 5, 5000, dwell_hours=60).sample(derive_seed(Purpose.EVALUATION, 0))
    for order in ("log", "quickest"):
        seconds = {1: [], 3: []}
        for _ in range(4):
            for cranes, own in seconds.items():
                began = perf_counter()
                simulate(replace(flow, cranes=cranes), ["dqn"], service=order)
                own.append(perf_counter() - began)
        check(f"service={order}: three cranes / one", min(seconds[3]) / min(seconds[1]), most=1.5)


for part in sys.argv[1:] or ("galle", "time"):
    {"galle": galle, "time": time}[part]()
finish()
