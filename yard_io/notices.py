"""All that there is to tell of one file, gathered while it is read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError
from yard_env.core.reading import Form, Reading

SWITCHED_OFF = "switched off with columns="
EMPTY_SLOT = "an empty slot"
NOT_PLAYED = "in a closed stack or another block"


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name before an error."""
    try:
        yield
    except InputError as error:
        error.args = (f"{path}: {error}",)
        raise


class Notices:
    """What was assumed about a file, and how many of its rows were left out for each reason."""

    def __init__(self, source: Path | str = "", files: Sequence[Path] = ()) -> None:
        self.source = str(source)
        self.files = tuple(map(str, files))
        self.assumed: list[str] = []
        self.left_out: Counter[str] = Counter()

    def add(self, *notices: str) -> None:
        self.assumed += notices

    def leave_out(self, rows: Any, reason: str) -> None:
        if rows:
            self.left_out[reason] += int(rows)

    def statement(self, form: Form, **facts: Any) -> Reading:
        """Return the statement of how the file was understood, with these further `facts`."""
        return Reading(
            source=self.source,
            files=self.files,
            form=form,
            left_out=dict(self.left_out),
            notices=tuple(self.assumed),
            **facts,
        )
