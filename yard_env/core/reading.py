"""What users may say of how to read a file, and the statement of how it was read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import PurePath
from typing import Any, Literal, get_args

from yard_env.core.geometry import MAX_STACKS, MAX_TIERS
from yard_env.core.settings import check_in_place, setting

LogForm = Literal["visits", "events", "moves", "conflowgen"]
Form = Literal[
    LogForm, "inventory", "layout", "discharge", "map", "segregation", "counts", "best_known"
]

_FORMS = {
    "visits": "a log with a row for each container",
    "events": "a log with a row for each event",
    "moves": "a move history, with a row for each crane move",
    "conflowgen": "a ConFlowGen export",
    "inventory": "an inventory",
    "layout": "a benchmark or a grid",
    "discharge": "a discharge list",
    "map": "a map, with a row for each area",
    "segregation": "a segregation table",
    "counts": "a count of containers for each bay",
    "best_known": "a table of best known values",
}
_ROLES = {"customer": "group", "from": "from position", "to": "to position"}
_MOST_NAMED = 20
DateOrder = Literal["day-first", "month-first", "year-first"]
Decimal = Literal["point", "comma"]
Pairs = str | Mapping[str, Any]
Kind = Literal["benchmark", "table", "grid"]
OnFaults = Literal["refuse", "close"]


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    columns: Pairs | None = setting(None, "map a table's headers: priority:Due,stack:Lane")
    dates: DateOrder | None = setting(None, "day-first, month-first or year-first")
    decimal: Decimal | None = setting(None, "the decimal mark: point or comma")
    encoding: str | None = setting(None, "a text file's encoding: utf-8, gbk, cp1252, ...")
    sheet: str | None = setting(None, "the workbook's sheet to read")

    def __post_init__(self) -> None:
        check_in_place(self)


@dataclass(frozen=True, kw_only=True)
class ReadSettings(TableSettings):
    tiers: int | None = setting(None, "the height limit", 1, MAX_TIERS)
    headroom: int | None = setting(None, "the height limit, as tiers above the tallest stack")
    stacks: int | None = setting(None, "the stacks in a bay, empty ones included", 1, MAX_STACKS)
    window: str | None = setting(None, "group pickup times into windows: 30min, 2h, 1d")
    kind: Kind | None = setting(None, "benchmark, table or grid, if the content misleads")
    position: str | None = setting(
        None, "run-together positions: kkbbsst is block, bay, stack, tier"
    )
    faults: OnFaults | None = setting(
        None, "close: shut the stacks with faulty rows, plan the rest"
    )


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How one file was understood."""

    source: str = ""
    form: Form
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For each role, the headers of the columns that play it."""
    passed_over: Mapping[str, str] = field(default_factory=dict)
    """For the header of each column that plays no role, the reason."""
    period: tuple[str, str] | None = None
    blocks: Mapping[str, int] = field(default_factory=dict)
    """The containers of each."""
    categories: Mapping[str, int] = field(default_factory=dict)
    rows: int
    left_out: Mapping[str, int] = field(default_factory=dict)
    """Rows, by the reason."""
    staying: int | None = 0
    """None for a live block, which has no end."""
    opening_stock: int = 0
    notices: Sequence[str] = ()
    """What was assumed about this file."""
    files: Sequence[str] = ()
    """Those of a log that comes as several."""
    lengths: Sequence[int] = ()
    """In feet, as the file gives them."""
    outside: Mapping[str, int] = field(default_factory=dict)
    """The moves to or from each place of a history that holds no stacks."""
    kinds: Mapping[str, int] = field(default_factory=dict)
    """The containers of each special kind."""

    @property
    def used(self) -> int:
        return self.rows - sum(self.left_out.values())

    @property
    def is_log(self) -> bool:
        return self.form in get_args(LogForm)

    @property
    def lists_containers(self) -> bool:
        return self.is_log or self.form in ("inventory", "discharge")

    def as_record(self) -> dict[str, Any]:
        record = {**asdict(self), "used": self.used}
        record |= {name: list(record[name]) for name in ("notices", "files", "lengths")}
        return record | {"period": self.period and list(self.period)}

    def heading(self) -> str:
        return f"Read {self.source} as {_FORMS[self.form]}."

    def items(self) -> Iterator[tuple[str, str]]:
        """Yield each topic of the statement, and what there is to say of it."""
        if self.files:
            first, last = (PurePath(self.files[at]).name for at in (0, -1))
            yield "Files", f"{len(self.files):,}, from {first} to {last}"
        if self.columns:
            yield "Columns", ", ".join(map(self._role, self.columns))
        by_reason = defaultdict(list)
        for title, reason in self.passed_over.items():
            by_reason[reason].append(f"'{title}'")
        for reason, titles in by_reason.items():
            yield "Not used", f"{', '.join(titles)} ({reason})"
        if self.period:
            yield "Period", " to ".join(re.sub(r"(?<=\d)T(?=\d)", " ", end) for end in self.period)
        if self.is_log or self.form == "inventory":
            yield "Blocks", _tally(self.blocks) or "none is named, so all rows belong to one block"
        if self.outside:
            yield "Places that hold no stacks, with their moves", _tally(self.outside)
        if self.lengths:
            yield "Lengths", ", ".join(f"{feet} ft" for feet in self.lengths)
        if self.kinds:
            yield "Special cargo", _tally(self.kinds)
        if self.categories:
            yield "Categories", _tally(self.categories)
        counts = [f"{self.used:,} of {self.rows:,} used"]
        counts += [f"{count:,} left out ({why})" for why, count in self.left_out.items()]
        yield "Rows", ", ".join(counts)
        if self.staying:
            yield "Containers that never leave", f"{self.staying:,}"
        if self.opening_stock and self.is_log:
            yield "Containers already there at the start", f"{self.opening_stock:,}"

    def _role(self, role: str) -> str:
        name = _ROLES.get(role, role).replace("_", " ")
        if self.form == "inventory" and role in ("time", "expected"):
            name = {"time": "pickup time", "expected": "expected pickup"}[role]
        titles = self.columns[role]
        if list(titles) == [name]:
            return name
        return f"{name} = " + " and ".join(f"'{title}'" for title in titles)


def _tally(counts: Mapping[str, int]) -> str:
    named = [f"{name} ({count:,})" for name, count in counts.items()]
    more = len(named) - _MOST_NAMED
    listed = ", ".join(named[:_MOST_NAMED])
    return f"{listed} and {more:,} more" if more > 0 else listed
