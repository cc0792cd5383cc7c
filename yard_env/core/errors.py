"""The one error that bad input raises, and the words in which messages name their causes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from numbers import Real
from typing import Any, TypeGuard

Remedy = Mapping[str, Any]

_MOST_SHOWN = 20


class InputError(ValueError):
    """A file, a setting or an argument is wrong. The message names the cause and the remedy.

    Attributes:
        remedies: Sets of settings, any one of which would settle the matter. It may be empty. In a
            set, None takes a setting off.
        outcomes: For each remedy that was tried on a file, what it uses and leaves out.
    """

    remedies: Sequence[Remedy] = ()
    outcomes: Sequence[str] = ()


def unsettled(message: str, *remedies: Remedy) -> InputError:
    """Return the error for a doubt that the user can settle with any one of the `remedies`."""
    error = InputError(message)
    error.remedies = remedies
    return error


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a misspelt name, with the nearest known one."""
    choices = sorted(known)
    nearest = get_close_matches(name, choices, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"unknown {kind} '{name}'.{hint} Choose from: {', '.join(choices)}")


def _is_number(value: object) -> TypeGuard[float]:
    # The plain types come first, as a test for `Real` is slow.
    return isinstance(value, (int, float, Real)) and not isinstance(value, bool)


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number in range."""
    if not _is_number(value) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise InputError(f"{name} must be at most {most:,}, not {number:,}")
    return number


def real_number(name: str, value: object, least: float = 0.0, most: float = 1e12) -> float:
    """Return `value` as a float, if it is a number in range."""
    if not _is_number(value) or not least <= float(value) <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def some(places: Sequence[str]) -> str:
    """Return a few of many places, for a notice."""
    more = f" and {len(places) - 3:,} more" if len(places) > 3 else ""
    return ", ".join(places[:3]) + more


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def quoted(cell: str) -> str:
    return "'" + " ".join(cell[:80].split()) + "'"


def natural_key(text: str) -> list[tuple[int, str]]:
    """Sort `bay2` before `bay10`."""
    parts = re.split(r"([0-9]{1,18})", text)
    return [(int(part), "") if index % 2 else (0, part) for index, part in enumerate(parts)]


class Faults:
    """Faults in single rows, gathered so that one message can name them all."""

    def __init__(self) -> None:
        self._found: list[tuple[str, str]] = []

    def __len__(self) -> int:
        return len(self._found)

    def add(self, place: str, cause: str) -> None:
        self._found.append((place, cause))

    def listed(self, advice: str) -> str:
        """Return the count, the advice and the first faults, a line each."""
        first = sorted(self._found, key=lambda fault: natural_key(fault[0]))[:_MOST_SHOWN]
        lines = [f"{place}: {cause}" for place, cause in first]
        if len(self) == 1:
            return f"{lines[0]}. {advice}".strip()
        shown = f", of which the first {_MOST_SHOWN} follow" if len(self) > _MOST_SHOWN else ""
        return "\n  ".join([f"{len(self):,} faults in the rows{shown}. {advice}".strip(), *lines])

    def refuse(self, advice: str = "", *remedies: Remedy) -> None:
        if self._found:
            raise unsettled(self.listed(advice), *remedies)
