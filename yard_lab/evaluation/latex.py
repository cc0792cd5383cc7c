"""An evaluation's records, as a table for a paper."""

from collections.abc import Sequence
from typing import Any

from yard_lab.evaluation.summary import ALL
from yard_lab.problems.problem import Problem
from yard_lab.terminal.output import printable

_ESCAPES = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
    }
)


def latex_table(rows: Sequence[dict[str, Any]], problem: Problem) -> str:
    """Returns a booktabs table with a row for each size and a column for each policy."""
    wording = problem.wording
    by_group: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        by_group.setdefault(row["group"], []).append(row)
    overall = by_group.pop(ALL)
    header = [wording.size.replace(" x ", r" $\times$ "), f"{wording.noun.capitalize()}s"]
    header += [_text(row["policy"]) for row in overall]
    sizes = [_means(_size(group), same, problem) for group, same in by_group.items()]
    totals = [_means("All", overall, problem)] if len(sizes) > 1 else []
    if all(row["gap_percent"] is not None for row in overall):
        target = {"bound": "lower bound"}.get(overall[0]["gap_to"], overall[0]["gap_to"])
        gaps = (f"${row['gap_percent']:.2f}$" for row in overall)
        totals.append([rf"Gap to {target} (\%)", "", *gaps])
    times = (f"{1000 * row['seconds']:,.2f}" for row in overall)
    totals.append([f"Milliseconds per {wording.noun}", "", *times])
    doubt = problem.why_no_winner(overall)
    caption = f"Mean {wording.unit}. {doubt or 'The lowest mean in each row is bold.'}"
    # The first column is set to the left, and the figures to the right.
    alignment = "l" + "".join("r" for _ in header[1:])
    lines = [
        r"% This table needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_text(caption)}}}",
        r"\begin{tabular}{" + alignment + "}",
        r"\toprule",
        _line(header),
        r"\midrule",
        *map(_line, sizes),
        r"\midrule",
        *map(_line, totals),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _means(name: str, rows: Sequence[dict[str, Any]], problem: Problem) -> list[str]:
    form = problem.wording.cost_format
    cells = [format(row["mean"], form) for row in rows]
    if not problem.why_no_winner(rows):
        lowest = format(min(row["mean"] for row in rows), form)
        cells = [rf"\textbf{{{cell}}}" if cell == lowest else cell for cell in cells]
    return [name, f"{rows[0]['instances']:,}", *cells]


def _size(group: str) -> str:
    numbers = group.split("x")
    if all(map(str.isdecimal, numbers)):
        return "$" + r" \times ".join(numbers) + "$"
    return _text(group)


def _text(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
