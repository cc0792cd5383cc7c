"""Three logs in roomy and in busy blocks, with blockers that may or may not leave their bay."""

from itertools import product

from common import check, data, finish

from yard_env import read_flow
from yard_lab import simulate

LOGS = "loose_batches.csv", "seaport.csv", "river_terminal.csv"
RULES = ["levelling", "min-max", "least-risk", "by-group"]
STACKS, TIERS = 7, 5
LUCK = 1.01
"""Of one replay."""

for name, fill, relocate in product(LOGS, (0.45, 0.75), ("block", "bay")):
    read = read_flow(data() / name)
    peak = read.log.stock(read.two_lengths)[1].max()
    size = {"bays": round(peak / (fill * STACKS * TIERS)), "stacks": STACKS, "tiers": TIERS}
    results = simulate(data() / name, [*RULES, "dqn"], relocate=relocate, **size)
    cells = (
        f"{one.policy} {one.relocations_per_pickup:.3f}, {one.charged_seconds / 3600:.1f} h"
        for one in results
    )
    print(name, results[0].flow.size, f"relocate={relocate}", *cells, sep=" | ")
    seconds = {one.policy: one.charged_seconds for one in results}
    best = min(seconds[rule] for rule in RULES)
    check("dqn / the best rule", seconds["dqn"] / best, most=LUCK + 0.005)
    for policy in ("least-risk", "by-group", "dqn"):
        check(f"{policy} / levelling", seconds[policy] / seconds["levelling"], most=LUCK)
finish()
