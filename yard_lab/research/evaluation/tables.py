"""An evaluation's records as a table, for people or for a paper."""

from collections.abc import Sequence
from typing import Any

from yard_env.core.errors import counted
from yard_lab.core.screen import printable
from yard_lab.core.tables import Table, as_percent_of, duration, percent, with_interval
from yard_lab.problems.problem import Problem
from yard_lab.research.evaluation.contest import ALL, TRAINING_MIX

_TARGETS = {"best known": "best known", "optimum": "optimum", "bound": "lower bound"}
_DIFFERENCE_INTERVALS = "difference_ci95", "difference_instances_ci95"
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


def comparison(rows: Sequence[dict[str, Any]], title: str, problem: Problem) -> Table:
    """Return the rows of an evaluation. With one size, group `all` would only repeat it."""
    if len({row["group"] for row in rows} - {ALL}) == 1:
        rows = [row for row in rows if row["group"] != ALL] or rows
    wording = problem.wording
    extras = {name: words for name, words in wording.extras.items() if name in rows[0]}
    reference = rows[0]["reference"]
    form = wording.cost_format
    fine = wording.percent_format
    headers = ["size", "policy", f"{wording.noun}s", wording.unit, f"difference from {reference}"]
    kinds = {row["gap_to"] for row in rows if row["gap_percent"] is not None} or {"bound"}
    target = next(name for kind, name in _TARGETS.items() if kind in kinds)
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
            _gap(row, fine[1:], is_marked=len(kinds) > 1),
            *(f"{row[name]:.2f}" for name in extras),
            duration(row["seconds"]),
        ]
        for row in rows
    ]
    note = (
        f"Figures are means, and ± gives a 95% interval. Wins, ties and losses count "
        f"{wording.noun}s, against {reference}.{wording.remark}"
    )
    for name, seeds in {row["policy"]: row["seeds"] for row in rows if "seeds" in row}.items():
        note += f"\n{name} is the mean of {seeds} runs, and its intervals are across their seeds."
    headers += [*extras.values(), f"time per {wording.noun}"]
    gap = headers.index(f"gap to {target}")
    if any(line[gap].startswith("≤") for line in cells):
        note += "\n≤ marks a gap to a lower bound, so the true gap may be smaller."
    elif kinds == {"bound"} and any(line[gap] for line in cells):
        note += "\nThe optimum may lie well above the lower bound."
    if not any(line[gap] for line in cells):
        headers, *cells = (line[:gap] + line[gap + 1 :] for line in (headers, *cells))
    if len({row["group"] for row in rows}) > 1:
        return Table(title, headers, cells, note, 2, _finding(rows, problem))
    # With one size, its name and its count would only repeat down the table.
    headers, *cells = ([line[1], *line[3:]] for line in (headers, *cells))
    title += f": {counted(rows[0]['instances'], wording.noun)} of {in_words(rows[0]['group'])}"
    return Table(title, headers, cells, note, 1, _finding(rows, problem))


def in_words(group: str) -> str:
    """Return a group's name as it stands in a sentence."""
    return f"the {group}" if group == TRAINING_MIX else group


def _gap(row: dict[str, Any], form: str, is_marked: bool) -> str:
    gap = percent(row["gap_percent"], form)
    return f"≤{gap}" if gap and is_marked and row["gap_to"] == "bound" else gap


def _finding(rows: Sequence[dict[str, Any]], problem: Problem) -> str:
    """Return the finding of all sizes together, or else of the last."""
    group = ALL if any(row["group"] == ALL for row in rows) else rows[-1]["group"]
    reference = rows[0]["reference"]
    (noun, unit, *_) = problem.wording
    where = "Over all sizes" if group == ALL else f"On {noun}s of {in_words(group)}"
    rivals = [row for row in rows if row["group"] == group and row["policy"] != reference]
    if not rivals:
        mean = with_interval(rows[-1]["mean"], rows[-1]["ci95"])
        return f"{where}, {reference} needs {mean} {unit}."
    if reason := problem.why_no_winner([row for row in rows if row["group"] == group]):
        return reason
    best = min(rivals, key=lambda row: row["difference"])
    if best["difference"] >= 0:
        return f"{where}, no policy does better than {reference}."
    intervals = [best[key] for key in _DIFFERENCE_INTERVALS if key in best]
    is_sure = all(ends is not None and ends[1] < 0 for ends in intervals)
    doubt = "" if is_sure else " That may be chance."
    of_reference = 100 * best["difference"] / best["difference_percent"]
    widest = max(filter(None, intervals), key=lambda ends: ends[1] - ends[0], default=None)
    saved = as_percent_of(of_reference, -best["difference"], widest)
    return (
        f"{where}, {best['policy']} does best, with {saved} fewer {unit} than {reference}.{doubt}"
    )


def latex_table(rows: Sequence[dict[str, Any]], problem: Problem) -> str:
    """Return a booktabs table with a row for each size and a column for each policy."""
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
        target = _TARGETS[overall[0]["gap_to"]]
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
