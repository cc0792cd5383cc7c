"""Every policy on every Caserta class: the table and the plot of docs/results.md.

usage: python benchmarks/caserta.py FOLDER [key=value ...]

Each evaluation is kept in FOLDER as it goes, and a second call goes on from there.
"""

import json
import sys
from pathlib import Path

from common import check, data, finish, proven_optima, yard

from yard_env.core import palette
from yard_lab.reports.charts import Canvas

RULES = "random,lowest-stack,reshuffle-index,enar,six-rule,min-max,expected-min-max,look-ahead"
RUNS = {
    "quick": (f"policies={RULES},ppo,dqn",),
    **{f"{s} s": ("policies=planner", f"seconds={s}") for s in (0.01, 0.03, 0.1, 0.3, 1)},
    "8 s": ("policies=exact", "seconds=8"),
}
LARGE = {"10x8": 45.65, "6x12": 76.0, "10x12": 109.6}
PLOT = Path(__file__).parents[1] / "docs/images/quality_against_time.svg"


def evaluate(log: Path, settings: tuple[str, ...]) -> list[dict]:
    bays = f"instances={data() / 'caserta'}"
    how = (f"resume={log}",) if log.exists() else (bays, *settings, f"out={log}")
    return list(
        map(json.loads, yard("evaluate", *how, "format=json", *sys.argv[2:]).output.splitlines())
    )


def matched_optima(log: Path) -> int:
    proven = proven_optima("relocation")
    cases = map(json.loads, log.read_text().splitlines()[1:])
    return sum(
        Path(c["source"]).name in proven and c["outcomes"][0]["cost"] == c["best_known"]
        for c in cases
    )


def print_table(results: dict[str, dict[str, dict]]) -> None:
    sizes = [
        tuple(map(int, group.split("x")))
        for group in next(iter(results.values()))
        if group != "all"
    ]
    lines = [["size", *results], ["---"] + ["--:"] * len(results)]
    for stacks, tiers in sorted(sizes, key=lambda size: size[::-1]):
        means = (f"{rows[f'{stacks}x{tiers}']['mean']:.2f}" for rows in results.values())
        lines.append([f"{stacks}x{tiers}", *means])
    totals = [rows["all"] for rows in results.values()]
    lines.append(["all", *(f"{row['mean']:.2f}" for row in totals)])
    lines.append(["gap to best known", *(f"{row['gap_percent']:.1f}%" for row in totals)])
    lines.append(["proven optimal", *(str(row["proven"]) for row in totals)])
    lines.append(["ms per bay", *(f"{1000 * row['seconds']:.4g}" for row in totals)])
    print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n")


def plot(results: dict[str, dict[str, dict]]) -> None:
    points = {
        name: (rows["10x12"]["seconds"], rows["10x12"]["mean"]) for name, rows in results.items()
    }
    canvas = Canvas(3.6)
    with canvas.draw() as axes:
        curve = [point for name, point in points.items() if name.startswith("planner")]
        axes.plot(*zip(*curve, strict=True), "o-", color=palette.BLUE)
        axes.annotate("planner", curve[-2], (0, 8), textcoords="offset points", ha="center")
        for name in ("six-rule", "min-max", "look-ahead", "ppo", "dqn"):
            learned = name in ("ppo", "dqn")
            axes.plot(
                *points[name],
                "o" if learned else "s",
                color=palette.BLUE if learned else palette.ORANGE,
            )
            side = {"xytext": (-6, -3), "ha": "right"} if learned else {"xytext": (6, -3)}
            axes.annotate(name, points[name], textcoords="offset points", **side)
        axes.set(xscale="log", xlabel="seconds per bay", ylabel="mean relocations, size 10x12")
        axes.xaxis.set_major_formatter("{x:g}")
    PLOT.write_text(canvas.svg)


folder = Path(sys.argv[1])
results: dict[str, dict[str, dict]] = {}
for run, settings in RUNS.items():
    for row in evaluate(folder / f"{run}.jsonl", settings):
        name = row["policy"] if run == "quick" else f"{row['policy']} {run}"
        results.setdefault(name, {})[row["group"]] = row
print_table({name: results[name] for name in RULES.split(",")})
print_table(
    {name: results[name] for name in ("ppo", "dqn", "planner 0.1 s", "planner 1 s", "exact 8 s")}
)
plot(results)
check("dqn: relocations per bay", results["dqn"]["all"]["mean"], most=26.05)
check("exact: proven in 8 s each", results["exact 8 s"]["all"]["proven"], least=690)
for run in ("1 s", "0.1 s"):
    check(
        f"planner {run}: proven optima matched", matched_optima(folder / f"{run}.jsonl"), least=710
    )
    for size, most in LARGE.items():
        check(f"planner {run}: mean on {size}", results[f"planner {run}"][size]["mean"], most=most)
finish()
