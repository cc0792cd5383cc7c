"""Commands that we suggest: the user's own, with the settings that it lacked."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from subprocess import list2cmdline

from yard_env.errors import InputError

arguments_given: ContextVar[Sequence[str]] = ContextVar("arguments_given", default=())
"""Those of the command that is running."""

_LISTS_OF_PAIRS = ("columns", "events", "env.columns", "env.events")


def command_text(arguments: Sequence[str]) -> str:
    """Quoted for this system's shell."""
    return (list2cmdline if os.name == "nt" else shlex.join)(["yard", *arguments])


def with_settings(arguments: Sequence[str], settings: Mapping[str, str]) -> list[str]:
    """A new value replaces the old one, but a list of pairs gains the new pairs.

    An empty value takes the setting off.
    """
    kept = list(arguments)
    for key, value in settings.items():
        key = f"env.{key}" if arguments[0] == "train" else key
        before = [one for one in kept if one.startswith(f"{key}=")]
        if before and value and key in _LISTS_OF_PAIRS:
            old, new = _pairs(before[0].partition("=")[2]), _pairs(value)
            replaced = {pair.partition(":")[0].lower() for pair in new}
            others = [pair for pair in old if pair.partition(":")[0].lower() not in replaced]
            value = ",".join([*others, *new])
        kept = [one for one in kept if one not in before]
        if value:
            kept.append(f"{key}={value}")
    return kept


def _pairs(text: str) -> list[str]:
    return re.split(r",(?=[^,:]*:)", text)


def explained(error: InputError) -> str:
    """The error's message, and a command for each of its remedies."""
    arguments = arguments_given.get()
    commands = [f"  {command_text(with_settings(arguments, one))}" for one in error.remedies]
    if not commands:
        return f"error: {error}"
    offer = "To go on, run the one that fits:" if len(commands) > 1 else "To go on, run:"
    return "\n".join([f"error: {error}", offer, *commands])
