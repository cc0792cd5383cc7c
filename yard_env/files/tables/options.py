"""The settings that settle what any table leaves open."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, get_args

from yard_env.errors import InputError, unknown

DateOrder = Literal["day-first", "month-first", "year-first"]
Decimal = Literal["point", "comma"]
Pairs = str | Mapping[str, Any]

_UNIT_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_SPAN = re.compile(r"([0-9]{1,6}(?:\.[0-9]{1,6})?) ?(min|[smhdw])")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    columns: Pairs | None = None
    dates: DateOrder | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    sheet: str | None = None
    optional_roles: Collection[str] = ()
    """Those in `columns` that may be meant for another file."""
    needs_true_dates: bool = False
    """Whether the dates matter, as in live advice, and not only the spans between them."""
    last_event: datetime | None = None
    """A live block's clock, near which the file's dates must lie."""

    def __post_init__(self) -> None:
        check_choice("dates", self.dates, DateOrder)
        check_choice("decimal", self.decimal, Decimal)


def check_choice(name: str, value: object, choices: Any) -> None:
    """`choices` is a Literal. None stands for a setting that is not given."""
    if value not in (None, *get_args(choices)):
        raise unknown(name, str(value), get_args(choices))


def span(name: str, value: object) -> timedelta:
    """A length of time, such as 30min or 1d12h."""
    text = str(value).lower()
    seconds = sum(float(size) * _UNIT_SECONDS[unit] for size, unit in _SPAN.findall(text))
    if _SPAN.sub("", text).strip() or not 1 <= seconds < 1e10:
        raise InputError(f"{name} must be a span like 30min, 2h or 1d, not '{value}'")
    return timedelta(seconds=seconds)


def pairs_in(name: str, value: Pairs, example: str, blanks: bool = False) -> list[tuple[str, str]]:
    """`a:b,c:d`, or a mapping whose values may be lists. `blanks` allows an empty second half."""
    if isinstance(value, Mapping):
        lists = {k: v if isinstance(v, list | tuple | set) else [v] for k, v in value.items()}
        return [(str(key), str(one)) for key, values in lists.items() for one in values]
    parts = [part.partition(":") for part in re.split(r",(?=[^,:]*:)", str(value).strip("{}[]"))]
    if not all(key.strip() and colon and (blanks or rest.strip()) for key, colon, rest in parts):
        raise InputError(f"{name} must look like {example}, not '{value}'")
    return [(key.strip(), rest.strip()) for key, _, rest in parts]
