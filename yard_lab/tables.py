"""Tables for people, which the terminal and the reports both show."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1
    """How many columns, from the left, hold text. The rest hold figures."""


def with_interval(mean: float, ci95: Sequence[float] | None, form: str = ",.2f") -> str:
    half = "" if ci95 is None else f" ±{(ci95[1] - ci95[0]) / 2:{form.lstrip('+')}}"
    return f"{mean:{form}}{half}"


def percent(value: float | None, form: str = "+.1f") -> str:
    return "" if value is None else f"{value:{form}}%"


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.1 else f"{seconds * 1000:.2f} ms"


def comparison(rows: Sequence[dict[str, Any]], title: str) -> Table:
    """The rows of an evaluation. With one size, group `all` would only repeat it."""
    if len({row["group"] for row in rows} - {"all"}) == 1:
        rows = [row for row in rows if row["group"] != "all"] or rows
    reference, bays = rows[0]["reference"], "repeat_relocations" in rows[0]
    form, fine = (",.2f", "+.1f") if bays else (",.0f", "+.3f")
    headers = ["size", "policy", "n", "mean", f"vs {reference}", "%", "win/tie/loss", "gap"]
    cells = [
        [
            row["group"],
            row["policy"],
            str(row["instances"]),
            with_interval(row["mean"], row["ci95"], form),
            with_interval(row["difference"], row["difference_ci95"], f"+{form}"),
            percent(row["difference_percent"], fine),
            f"{row['wins']}/{row['ties']}/{row['losses']}",
            ("≤" if row["gap_to"] == "bound" else "") + percent(row["gap_percent"], fine[1:]),
            *([f"{row['repeat_relocations']:.2f}"] if bays else []),
            duration(row["seconds"]),
        ]
        for row in rows
    ]
    target = "best known" if any(row["gap_to"] == "best known" for row in rows) else "optimum"
    unit = "relocations a bay; sizes are stacks x tiers" if bays else "crane seconds a block"
    note = (
        f"Mean {unit}. ± is a 95% interval.\n"
        f"The gap is to the {target}; ≤ marks one to a lower bound."
    )
    return Table(title, [*headers, *(["repeats"] if bays else []), "time"], cells, note, 2)
