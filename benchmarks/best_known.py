"""Lets the planner try to beat each unproven value of the shipped table for Caserta's bays.

usage: python benchmarks/best_known.py SECONDS
"""

import csv
import sys
from pathlib import Path

from common import best_known, data, yard

from yard_lab.problems.relocation.problem import TABLE

PLANNER = "yard-rl's planner"


def improved(problem: str, seconds: str) -> list[dict[str, str]]:
    rows = best_known(problem)
    files = [data() / "caserta" / file for file, row in rows.items() if row["proven"] == "false"]
    settings = f"restricted={problem == 'relocation'}", f"seconds={seconds}", "jobs=2"
    for plan in yard("solve", *files, *settings, "format=json").records:
        row = rows[Path(plan["source"]).name]
        if plan["relocations"] < int(row["relocations"]) or plan["optimal"]:
            row["relocations"] = str(plan["relocations"])
            row["proven"] = str(plan["optimal"]).lower()
            row["found_by"] = PLANNER
    return list(rows.values())


if len(sys.argv) != 2:
    sys.exit(__doc__)
table = [*improved("relocation", sys.argv[1]), *improved("unrestricted", sys.argv[1])]
with TABLE.open("w", encoding="utf-8", newline="") as file:
    writer = csv.DictWriter(file, list(table[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(table)
