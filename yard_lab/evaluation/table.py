"""An evaluation's records, as a table for people."""

from collections.abc import Sequence
from typing import Any

from yard_env.files.tables.faults import counted
from yard_lab.evaluation.summary import ALL
from yard_lab.problems.problem import Problem
from yard_lab.terminal.tables import Table, duration, percent, with_interval


def comparison(rows: Sequence[dict[str, Any]], title: str, problem: Problem) -> Table:
    """The rows of an evaluation. With one size, group `all` would only repeat it."""
    if len({row["group"] for row in rows} - {ALL}) == 1:
        rows = [row for row in rows if row["group"] != ALL] or rows
    wording = problem.wording
    extras = {name: words for name, words in wording.extras.items() if name in rows[0]}
    reference, form, fine = rows[0]["reference"], wording.cost_format, wording.percent_format
    headers = ["size", "policy", f"{wording.noun}s", wording.unit, f"difference from {reference}"]
    target = "best known" if any(row["gap_to"] == "best known" for row in rows) else "optimum"
    headers += ["in %", "wins/ties/losses", f"gap to {target}"]
    cells = [
        [
            row["group"],
            row["policy"],
            str(row["instances"]),
            with_interval(row["mean"], row["ci95"], form),
            with_interval(row["difference"], row["difference_ci95"], f"+{form}"),
            percent(row["difference_percent"], fine),
            f"{row['wins']}/{row['ties']}/{row['losses']}",
            ("≤" if row["gap_to"] == "bound" and row["gap_percent"] is not None else "")
            + percent(row["gap_percent"], fine[1:]),
            *(f"{row[name]:.2f}" for name in extras),
            duration(row["seconds"]),
        ]
        for row in rows
    ]
    note = (
        f"Figures are means, and ± gives a 95% interval. Wins, ties and losses count "
        f"{wording.noun}s, against {reference}.{wording.remark}"
    )
    headers += [*extras.values(), f"time per {wording.noun}"]
    gap = headers.index(f"gap to {target}")
    if any(line[gap].startswith("≤") for line in cells):
        note += "\n≤ marks a gap to a lower bound, so the true gap may be smaller."
    if not any(line[gap] for line in cells):
        headers, *cells = (line[:gap] + line[gap + 1 :] for line in (headers, *cells))
    if len({row["group"] for row in rows}) > 1:
        return Table(title, headers, cells, note, 2, _finding(rows, problem))
    # With one size, its name and its count would only repeat down the table.
    headers, *cells = ([line[1], *line[3:]] for line in (headers, *cells))
    title += f": {counted(rows[0]['instances'], wording.noun)} of {rows[0]['group']}"
    return Table(title, headers, cells, note, 1, _finding(rows, problem))


def _finding(rows: Sequence[dict[str, Any]], problem: Problem) -> str:
    """Of all sizes together, or else of the last."""
    group = ALL if any(row["group"] == ALL for row in rows) else rows[-1]["group"]
    reference, (noun, unit, *_) = rows[0]["reference"], problem.wording
    where = "Over all sizes" if group == ALL else f"On {noun}s of {group}"
    rivals = [row for row in rows if row["group"] == group and row["policy"] != reference]
    if not rivals:
        return f"{where}, {reference} needs {rows[-1]['mean']:,.2f} {unit}."
    if reason := problem.why_no_winner([row for row in rows if row["group"] == group]):
        return reason
    best = min(rivals, key=lambda row: row["difference"])
    if best["difference"] >= 0:
        return f"{where}, no policy does better than {reference}."
    ends = best["difference_ci95"]
    doubt = " That may be chance." if ends is None or ends[1] >= 0 else ""
    saved = f"{-best['difference_percent']:.2g}%"
    return (
        f"{where}, {best['policy']} does best, with {saved} fewer {unit} than {reference}.{doubt}"
    )
