"""Writes the shipped table of best known values for Caserta's bays.

Each bay takes its reference value. Where that is not proven, the planner gets SECONDS to beat it.
"""

import csv

from common import data, reference

from yard_lab import read, solve
from yard_lab.problems.relocation.problem import TABLE, content_key

SECONDS = 2
PLANNER = "yard-rl's planner"
# For each problem: the reference table, who proved its optima, and who found its other plans.
SOURCES = {
    "relocation": ("caserta.csv", "Tanaka's branch and bound 1.3", "a prototype of yard-rl"),
    "unrestricted": (
        "caserta_unrestricted.csv",
        "Jin's ucrp-idbb",
        "Jin's or Tricoire's solvers or yard-rl's blockers-only planner",
    ),
}


def best_of(problem: str, row: dict[str, str]) -> dict[str, object]:
    _, prover, finder = SOURCES[problem]
    [bay] = read(data() / "caserta" / row["file"])
    relocations, proven = int(row["best_known"]), row["proven"] == "1"
    found_by = prover if proven else finder
    if not proven:
        ours = solve(bay, seconds=SECONDS, restricted=problem == "relocation")
        if ours.relocations < relocations or ours.optimal:
            relocations, proven, found_by = ours.relocations, ours.optimal, PLANNER
    return {
        "problem": problem,
        "key": content_key(bay),
        "file": row["file"],
        "tiers": bay.tiers,
        "relocations": relocations,
        "proven": str(proven).lower(),
        "found_by": found_by,
    }


if __name__ == "__main__":
    rows = [best_of(problem, row) for problem in SOURCES for row in reference(SOURCES[problem][0])]
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
