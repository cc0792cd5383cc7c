"""Tables for people, which the terminal and the reports both show."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1
    """How many columns, from the left, hold text. The rest hold figures."""
    finding: str = ""
    """One sentence, shown first, that says what was found."""


def filled_columns(records: Sequence[Mapping[str, str]]) -> tuple[list[str], list[list[str]]]:
    """Return the records' headers and rows, without the columns that are blank throughout."""
    headers = [
        name for record in records[:1] for name in record if any(row[name] for row in records)
    ]
    return headers, [[record[name] for name in headers] for record in records]


def with_interval(mean: float, ci95: Sequence[float] | None, form: str = ",.2f") -> str:
    half = "" if ci95 is None else f" ±{(ci95[1] - ci95[0]) / 2:{form.lstrip('+')}}"
    return f"{mean:{form}}{half}"


def as_percent_of(whole: float, part: float, ci95: Sequence[float] | None) -> str:
    """Return a part and its interval as percentages, as in `8.4% ±0.3%`."""
    share = part / whole
    form = ".1%" if abs(share) >= 0.001 else ".2%"
    return with_interval(share, ci95 and [end / whole for end in ci95], form)


def percent(value: float | None, form: str = "+.1f") -> str:
    return "" if value is None else f"{value:{form}}%"


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.1 else f"{seconds * 1000:.2f} ms"


def joined(names: Sequence[str]) -> str:
    """Join words as in a sentence: a, b and c."""
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
