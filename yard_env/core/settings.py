"""How a setting is declared: once, as a dataclass's field, with its type, default, bounds and help.

The checks, the commands' arguments, the docstrings and the manual's tables all come from that.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields, make_dataclass
from datetime import timedelta
from functools import cache, cached_property
from inspect import cleandoc, signature
from textwrap import fill, indent
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from yard_env.core.errors import InputError, real_number, unknown, whole_number

Declaring = TypeVar("Declaring", bound=type)
IntRange = int | Sequence[int]
FloatRange = float | Sequence[float]
"""One value, or a (low, high) pair between which a generator draws."""

_UNIT_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_SPAN = re.compile(r"([0-9]{1,6}(?:\.[0-9]{1,6})?) ?(min|[smhdw])")


def setting(default: Any, meaning: str, least: float = 0, most: float | None = None) -> Any:
    """Declare a dataclass's field as a setting. The bounds are for a number."""
    return field(default=default, metadata={"meaning": meaning, "least": least, "most": most})


def like(owner: Any, name: str, default: Any) -> Any:
    """Declare a setting with the help and the bounds of another class's, and its own default."""
    original = declared(owner)[name]
    return setting(default, original.meaning, original.least, original.most)


@dataclass(frozen=True)
class Setting:
    name: str
    hint: Any
    default: Any
    meaning: str
    least: Any
    most: Any

    @cached_property
    def types(self) -> tuple[Any, ...]:
        """The alternatives of its type. The first is the one that a command line gives."""
        is_union = get_origin(self.hint) in (Union, UnionType)
        return get_args(self.hint) if is_union else (self.hint,)

    @cached_property
    def _is_range(self) -> bool:
        return any(get_origin(other) is Sequence for other in self.types)

    def checked(self, value: Any) -> Any:
        """Return the value, with a range as a pair. Raise `InputError` if it is not allowed."""
        main_type = self.types[0]
        if value is None and NoneType in self.types:
            return None
        if get_origin(main_type) is Literal and value not in get_args(main_type):
            raise unknown(self.name, str(value), get_args(main_type))
        if main_type is bool and value not in (True, False):
            raise InputError(f"{self.name} must be true or false, not {value!r}")
        if main_type not in (int, float):
            return value
        return self._range(value) if self._is_range else self._number(value)

    def _number(self, value: Any) -> float:
        if self.types[0] is int:
            return whole_number(self.name, value, self.least, self.most)
        return real_number(self.name, value, self.least, 1e12 if self.most is None else self.most)

    def _range(self, value: Any) -> tuple[float, float]:
        is_pair = isinstance(value, Sequence) and not isinstance(value, str)
        ends = list(value) if is_pair else [value]
        if len(ends) not in (1, 2):
            raise InputError(f"{self.name} must be one value or a pair [low, high], not {value!r}")
        low = self._number(ends[0])
        high = self._number(ends[-1])
        if low > high:
            raise InputError(f"{self.name} must run from low to high, not from {low} to {high}")
        return low, high


@cache
def declared(owner: Any) -> dict[str, Setting]:
    """Return a dataclass's settings by name. Its other fields are not for users."""
    hints = get_type_hints(owner)
    return {
        entry.name: Setting(entry.name, hints[entry.name], entry.default, **entry.metadata)
        for entry in fields(owner)
        if entry.metadata
    }


def checked_values(settings: Any) -> dict[str, Any]:
    """Return the value of each of an object's settings, once it has been checked."""
    owner: Any = type(settings)
    return {
        name: declaration.checked(getattr(settings, name))
        for name, declaration in declared(owner).items()
    }


def check_in_place(settings: Any) -> None:
    """Check a frozen dataclass's settings, and give each number the type that is declared."""
    for name, value in checked_values(settings).items():
        object.__setattr__(settings, name, value)


def given(settings: Any, names: Collection[str]) -> dict[str, Any]:
    """Return those of an object's named settings that are not None."""
    values = {name: getattr(settings, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def take(keywords: dict[str, Any], owner: Any) -> dict[str, Any]:
    """Remove a class's settings from `keywords`, and return those that are not None."""
    values = {name: keywords.pop(name, None) for name in declared(owner)}
    return {name: value for name, value in values.items() if value is not None}


def optional(*owners: Any, without: Collection[str] = (), ranged: bool = False) -> Any:
    """Make a base class with these classes' settings, each of which is None unless it is given.

    With `ranged`, each number may be a range too.
    """
    copies = {}
    for owner in owners:
        for name, declaration in declared(owner).items():
            hint = declaration.hint | Sequence[declaration.hint] if ranged else declaration.hint  # type: ignore[name-defined]
            meaning = declaration.meaning
            if declaration.default is not None and not ranged:
                meaning += f" (default {as_typed(declaration.default)})"
            copies[name] = (
                name,
                hint | None,
                setting(None, meaning, declaration.least, declaration.most),
            )
    kept = [copy for name, copy in copies.items() if name not in without]
    return make_dataclass("OptionalSettings", kept, kw_only=True, eq=False)


def as_typed(value: Any) -> str:
    """Return a value as a command line gives it."""
    if isinstance(value, tuple):
        return ",".join(map(as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def documented(owner: Declaring) -> Declaring:
    """List a dataclass's settings in its docstring, before the errors that it raises."""
    lines = ["Args:"]
    for name in signature(owner).parameters:
        meaning = declared(owner)[name].meaning
        text = f"{name}: {meaning[0].upper()}{meaning[1:]}."
        wrapped = fill(text, 92, subsequent_indent=" " * 4, break_on_hyphens=False)
        lines.append(indent(wrapped, " " * 4))
    arguments = "\n".join(lines)
    owner.__doc__ = cleandoc(owner.__doc__ or "").replace("Raises:", f"{arguments}\n\nRaises:")
    return owner


def span(name: str, value: object) -> timedelta:
    """Read a length of time, such as 30min or 1d12h."""
    text = str(value).lower()
    seconds = sum(float(size) * _UNIT_SECONDS[unit] for size, unit in _SPAN.findall(text))
    if _SPAN.sub("", text).strip() or not 1 <= seconds < 1e10:
        raise InputError(f"{name} must be a span like 30min, 2h or 1d, not '{value}'")
    return timedelta(seconds=seconds)
