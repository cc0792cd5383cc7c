"""Users' own functions: how they are named, and how their answers are taken."""

import importlib
import sys
from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError


def import_named(role: str, name: str) -> Any:
    """Import `package.module:Name`."""
    module, colon, attribute = name.partition(":")
    if not colon:
        raise InputError(f"{role} must be written package.module:Name, not '{name}'")
    # A console script does not look in the working folder, but users expect it to.
    if "" not in sys.path:
        sys.path.append("")
    try:
        return getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"{role} {name} cannot be loaded: {error}") from error


def function_of(role: str, given: Any, *arguments: str) -> Callable[..., Any]:
    """Return a function that takes these arguments, or the one that is named."""
    function: Callable[..., Any] = import_named(role, given) if isinstance(given, str) else given
    try:
        signature(function).bind(*arguments)
    except (TypeError, ValueError):
        name = getattr(given, "__name__", given)
        raise InputError(f"{role} {name} is not a function of ({', '.join(arguments)})") from None
    return function


def is_batched(function: Callable[..., Any]) -> bool:
    """Say whether the function takes a row for each of many episodes."""
    return bool(getattr(function, "batched", False))


def numbers_in(answer: Any) -> Floats:
    """Flatten a number, list, array or tensor. Anything else holds no numbers."""
    # A tensor that is on a GPU, or that has a gradient, converts only so.
    plain = answer.detach().cpu().numpy() if hasattr(answer, "detach") else answer
    try:
        numbers = np.ravel(plain)
    except ValueError:
        return np.empty(0)
    return numbers if numbers.dtype.kind in "biuf" else np.empty(0)
