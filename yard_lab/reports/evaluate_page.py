"""The page of an evaluation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from yard_env.core import palette
from yard_lab.core.tables import Table
from yard_lab.reports.charts import Canvas, short, styles
from yard_lab.reports.page import Chart, write_page
from yard_lab.research.evaluation.contest import ALL

Rows = Sequence[dict[str, Any]]


def write_evaluate_page(path: Path, rows: Rows, table: Table, unit: str, seed: int) -> None:
    means = Chart("Means", _dots(rows, "mean", "ci95", unit), "Bars are 95% intervals.")
    write_page(path, "Evaluation", [table, difference_chart(rows, unit), means], seed)


def difference_chart(rows: Rows, unit: str) -> Chart:
    reference = rows[0]["reference"]
    svg = _dots(rows, "difference", "difference_ci95", f"difference in {unit}", zero=True)
    note = f"Left of the line is better than {reference}. Bars are paired 95% intervals."
    return Chart(f"Against {reference}", svg, note)


def _dots(rows: Rows, value: str, interval: str, unit: str, zero: bool = False) -> str:
    groups = list(dict.fromkeys(row["group"] for row in rows))
    groups = [ALL] if len(groups) == 2 else groups
    policies = list(dict.fromkeys(row["policy"] for row in rows))
    canvas = Canvas(1.6 + len(groups) * max(0.25, 0.09 * len(policies)) + 0.1 * len(policies))
    with canvas.draw() as axes:
        for number, (policy, (colour, marker)) in enumerate(styles(policies).items()):
            of_policy = [row for row in rows if row["policy"] == policy and row["group"] in groups]
            axes.errorbar(
                [row[value] for row in of_policy],
                [
                    groups.index(row["group"]) + 0.7 * ((number + 0.5) / len(policies) - 0.5)
                    for row in of_policy
                ],
                xerr=[(row[interval][1] - row[value]) if row[interval] else 0 for row in of_policy],
                fmt=marker,
                color=colour,
                markersize=4.5,
                label=short(policy),
            )
        for band in range(1, len(groups), 2):
            axes.axhspan(band - 0.5, band + 0.5, color=palette.SLOT, zorder=0)
        if zero:
            axes.axvline(0, color=palette.GREY, linewidth=1, zorder=1)
        axes.set_yticks(range(len(groups)), groups)
        axes.set(xlabel=unit, ylim=(len(groups) - 0.5, -0.5))
    return canvas.svg
