"""`key=value` arguments, read into a command's dataclass. Values arrive exactly as typed."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from pathlib import Path
from textwrap import fill
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from yard_env.core.errors import InputError, unknown
from yard_env.core.settings import as_typed, declared
from yard_io.paths import as_path

Settings = TypeVar("Settings")

_SETTING = re.compile(r"([A-Za-z_][\w.-]*)=(.*)", re.DOTALL)


def split(arguments: Sequence[str], keys: Iterable[str]) -> tuple[list[Path], dict[str, str]]:
    """Return the files and the settings.

    A file with `=` in its name is a file, unless it names a key.
    """
    files = []
    keys = set(keys)
    settings: dict[str, str] = {}
    for argument in arguments:
        match = _SETTING.fullmatch(argument)
        exists = os.path.exists(argument)
        if match and (match[1] in keys or not exists):
            if settings.setdefault(match[1], match[2]) != match[2]:
                raise InputError(f"{match[1]}= is given twice")
        elif argument.startswith("-") and not exists:
            raise InputError(
                f"unknown option {argument}: settings are written key=value; see --help"
            )
        else:
            files.append(as_path(argument))
    return files, settings


def keys_of(kind: Any) -> list[str]:
    return list(declared(kind))


def build(kind: type[Settings], settings: Mapping[str, str]) -> Settings:
    hints = get_type_hints(kind)
    if strays := [key for key in settings if key not in hints]:
        raise unknown("setting", strays[0], hints)
    return kind(**{key: _convert(key, text, hints[key]) for key, text in settings.items()})


def parse(kind: type[Settings], arguments: Sequence[str]) -> tuple[list[Path], Settings]:
    # A field such as `from_` is written without its underscore.
    names = {name.removesuffix("_"): name for name in keys_of(kind)}
    files, settings = split(arguments, names)
    return files, build(kind, {names.get(key, key): text for key, text in settings.items()})


def refuse_files(files: Sequence[Path], most: int = 0) -> None:
    if len(files) > most:
        raise InputError(f"unexpected argument '{files[most]}': settings are written key=value")


def _convert(key: str, text: str, hint: Any) -> Any:
    if not text:
        raise InputError(f"{key}= needs a value")
    if os.PathLike[str] in get_args(hint):
        hint = Path | None
    if isinstance(hint, UnionType) or NoneType in get_args(hint):
        return None if text == "null" else _convert(key, text, get_args(hint)[0])
    if get_origin(hint) is Literal:
        if text not in get_args(hint):
            raise unknown(key, text, get_args(hint))
        return text
    if get_origin(hint) is tuple:
        items = text.removeprefix("[").removesuffix("]").split(",")
        return tuple(_convert(key, item.strip(), get_args(hint)[0]) for item in items)
    if hint is bool:
        return _convert(key, text.lower(), Literal["true", "false"]) == "true"
    if hint in (int, float):
        return _number(key, text, hint)
    return as_path(text) if hint is Path else text


def _number(key: str, text: str, kind: type) -> int | float:
    try:
        number = int(text) if re.fullmatch(r"\d{1,30}", text) else float(text)
    except ValueError:
        raise InputError(f"{key} must be a number, not '{text}'") from None
    if not isfinite(number) or number < 0:
        raise InputError(f"{key} must be a finite number, and not negative; got {text}")
    if kind is int and number % 1:
        raise InputError(f"{key} must be a whole number, not {text}")
    return int(number) if kind is int else float(number)


def describe(kind: Any, main: str) -> str:
    """Return the settings, for --help. Those named in `main` come first."""
    lines = {}
    for name, declaration in declared(kind).items():
        default = "" if declaration.default is None else as_typed(declaration.default)
        start = f"  {name.removesuffix('_')}={default}".ljust(25) + " "
        lines[name] = fill(
            declaration.meaning, 80, initial_indent=start, subsequent_indent=" " * 26
        )
    first = [lines.pop(name) for name in main.split()]
    heads = ["main settings:", *first, "\nother settings:"] if first else ["settings:"]
    return "\n".join([*heads, *lines.values()])
