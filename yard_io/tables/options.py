"""The settings that settle what any table leaves open."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from yard_env.core.errors import InputError
from yard_env.core.reading import Pairs, TableSettings


def no_progress(share: float, step: str) -> None:
    """Hear nothing of how far the reading is."""


@dataclass(frozen=True, kw_only=True)
class TableOptions(TableSettings):
    has_other_file: bool = False
    """Whether `columns=` may also be meant for another file."""
    needs_true_dates: bool = False
    """Whether the dates matter, as in live advice, and not only the spans between them."""
    last_event: datetime | None = None
    """A live block's clock, near which the file's dates must lie."""
    progress: Callable[[float, str], None] = field(default=no_progress, compare=False)
    """Hears the share of the reading that is done, and what comes next."""


def pairs_in(name: str, value: Pairs, example: str, blanks: bool = False) -> list[tuple[str, str]]:
    """Read `a:b,c:d`, or a mapping whose values may be lists.

    `blanks` allows an empty second half.
    """
    if isinstance(value, Mapping):
        lists = {
            key: values if isinstance(values, list | tuple | set) else [values]
            for key, values in value.items()
        }
        return [(str(key), str(item)) for key, values in lists.items() for item in values]
    parts = [part.partition(":") for part in re.split(r",(?=[^,:]*:)", str(value).strip("{}[]"))]
    if not all(key.strip() and colon and (blanks or rest.strip()) for key, colon, rest in parts):
        raise InputError(f"{name} must look like {example}, not '{value}'")
    return [(key.strip(), rest.strip()) for key, _, rest in parts]
