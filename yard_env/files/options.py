"""The settings that settle what a file leaves open."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal, get_args

from yard_env.errors import InputError, unknown, whole_number
from yard_env.geometry import check_stacks, check_tiers

Kind = Literal["benchmark", "table", "grid"]
DateOrder = Literal["day-first", "month-first", "year-first"]
Decimal = Literal["point", "comma"]

_UNIT_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_SPAN = re.compile(r"([0-9]{1,6}(?:\.[0-9]{1,6})?) ?(min|[smhdw])")


@dataclass(frozen=True)
class ReadOptions:
    tiers: int | None = None
    headroom: int | None = None
    stacks: int | None = None
    columns: str | Mapping[str, str] | None = None
    dates: DateOrder | None = None
    decimal: Decimal | None = None
    window: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    kind: Kind | None = None

    def __post_init__(self) -> None:
        if self.tiers is not None and self.headroom is not None:
            raise InputError("give tiers= or headroom=, not both")
        checks = {"tiers": check_tiers, "headroom": whole_number, "stacks": check_stacks}
        for name, check in checks.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        for name, kind in {"dates": DateOrder, "decimal": Decimal, "kind": Kind}.items():
            if getattr(self, name) not in (None, *get_args(kind)):
                raise unknown(name, str(getattr(self, name)), get_args(kind))
        self.window_length()

    def window_length(self) -> timedelta | None:
        if self.window is None:
            return None
        text = str(self.window).lower()
        seconds = sum(float(size) * _UNIT_SECONDS[unit] for size, unit in _SPAN.findall(text))
        if _SPAN.sub("", text).strip() or not 1 <= seconds < 1e10:
            raise InputError(f"window must be a span like 30min, 2h or 1d, not '{self.window}'")
        return timedelta(seconds=seconds)
