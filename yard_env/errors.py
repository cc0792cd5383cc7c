"""The one error that bad input raises."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from numbers import Real
from typing import cast


class InputError(ValueError):
    """A file, a setting or an argument is wrong. The message names the cause and the remedy.

    Attributes:
        remedies: Sets of settings, any one of which would settle the matter. It may be empty.
    """

    remedies: Sequence[Mapping[str, str]] = ()


def unsettled(message: str, *remedies: Mapping[str, str]) -> InputError:
    """The error for a doubt that the user can settle with any one of the `remedies`."""
    error = InputError(message)
    error.remedies = remedies
    return error


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    choices = sorted(known)
    nearest = get_close_matches(name, choices, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"unknown {kind} '{name}'.{hint} Choose from: {', '.join(choices)}")


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """`value` as an int, if it is a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(cast(int, value))
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise InputError(f"{name} must be at most {most:,}, not {number:,}")
    return number


def real_number(name: str, value: object, least: float = 0.0, most: float = 1e12) -> float:
    """`value` as a float, if it is a number in range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)
