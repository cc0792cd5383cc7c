"""The screen: results go to standard output, and notices and suggestions to standard error."""

import json
import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from itertools import zip_longest
from pathlib import Path
from subprocess import list2cmdline
from textwrap import fill
from time import perf_counter
from typing import Any, Literal

from numba.core import event

from yard_env.core.errors import InputError, Remedy
from yard_env.core.reading import Reading
from yard_io.writing import csv_text
from yard_lab.core.tables import Table

Format = Literal["table", "json", "csv"]
Record = dict[str, Any]

_SECONDS_A_NOTICE = 3
_SECONDS_BETWEEN_LINES = 5
_NESTED = {"read", "blocks", "options", "ruled_out", "block_options"}
"""Fields that hold records of their own, which CSV has no room for."""
_WHOLE: Any = {"break_long_words": False, "break_on_hyphens": False}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_BREAKS_A_LINE = re.compile(r"[\x7f-\x9f\u2028\u2029]")

arguments_given: ContextVar[Sequence[str]] = ContextVar("arguments_given", default=())
"""Those of the command that is running."""


def printable(text: str) -> str:
    # Users' text must not steer the terminal.
    return _CONTROL.sub("?", text)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def tell_reading(reading: Reading) -> None:
    """Print the statement of what was read from a file."""
    items = (f"{topic}: {text}." for topic, text in reading.items())
    lines = (
        fill(item, 80, initial_indent="  ", subsequent_indent="    ", **_WHOLE) for item in items
    )
    tell("\n".join([reading.heading(), *lines]))


def quoted_path(path: Path) -> str:
    """Quote a path for a command that the user may paste."""
    return f'"{path}"' if os.name == "nt" else shlex.quote(str(path))


def show(table: Table) -> None:
    print(table_text(table) + "\n", flush=True)


def table_text(table: Table) -> str:
    from yard_lab.core.layout import lines_of

    texts = {name: printable(getattr(table, name)) for name in ("finding", "title", "note")}
    headers, *rows = ([printable(cell) for cell in row] for row in (table.headers, *table.rows))
    safe = table._replace(headers=headers, rows=rows, **texts)  # type: ignore[arg-type]
    return "\n".join(lines_of(safe))


def emit(form: Format, records: Sequence[Record], tables: Iterable[Table]) -> None:
    """Print the records as JSON lines or CSV, or else the tables."""
    if form == "json":
        for record in records:
            print_data(_json_line(record))
    elif form == "csv":
        print_data(csv_text([_flat(record) for record in records]))
    else:
        for table in tables:
            show(table)


def print_data(text: str) -> None:
    """Print in UTF-8, whatever the console's code page: a program will read it."""
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    else:
        sys.stdout.write(text)
    sys.stdout.flush()


def _json_line(record: Record) -> str:
    text = json.dumps(record, ensure_ascii=False)
    return _BREAKS_A_LINE.sub(lambda match: f"\\u{ord(match[0]):04x}", text) + "\n"


def _flat(record: Record) -> Record:
    flat = {}
    for key, value in record.items():
        if key.endswith("ci95"):
            flat[f"{key}_low"], flat[f"{key}_high"] = value or (None, None)
        elif key not in _NESTED:
            flat[key] = " ".join(map(str, value)) if isinstance(value, list | tuple) else value
    return flat


@contextmanager
def progress_bar(description: str, wanted: bool = True, or_lines: bool = False) -> Iterator[Any]:
    """Yield `advance(share_done, note)`. Off a terminal, `or_lines` prints a line now and then."""
    if not (wanted and sys.stderr.isatty()):
        yield _ProgressLines(description) if or_lines else lambda share, note="": None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(description, total=1.0, note="")
        yield lambda share, note="": bar.update(task, completed=share, note=note)


class _ProgressLines:
    def __init__(self, description: str) -> None:
        self._description = description
        self._last = perf_counter()

    def __call__(self, share: float, note: str = "") -> None:
        if perf_counter() - self._last >= _SECONDS_BETWEEN_LINES:
            self._last = perf_counter()
            tell(f"{self._description}: {share:.0%} done, now {note}.")


class _CompilationNotice(event.Listener):
    """Speaks when compiling begins, and then every few seconds of it."""

    def __init__(self) -> None:
        self._kernels = 0
        self._seconds = 0.0
        self._last_pass: float | None = None

    def on_start(self, _: Any) -> None:
        if self._last_pass is None:
            tell("Compiling for this machine, which is needed only once. Later runs start at once.")
            self._last_pass = perf_counter()

    def on_end(self, ended: Any) -> None:
        now = perf_counter()
        before = self._seconds
        # A longer gap was spent on the command's own work.
        self._seconds += min(now - (self._last_pass or now), 1.0)
        self._last_pass = now
        self._kernels += ended.data["name"].startswith("native_lowering")
        if self._seconds // _SECONDS_A_NOTICE > before // _SECONDS_A_NOTICE:
            tell(f"Still compiling: {self._kernels} functions are done.")


def announcing_compilation() -> AbstractContextManager[Any]:
    return event.install_listener("numba:run_pass", _CompilationNotice())


def command_text(arguments: Sequence[str]) -> str:
    """Return the command, quoted for this system's shell."""
    return (list2cmdline if os.name == "nt" else shlex.join)(["yard", *arguments])


def with_settings(arguments: Sequence[str], settings: Remedy) -> list[str]:
    """Return the arguments with these settings in place of any old ones. None takes one off."""
    kept = list(arguments)
    for key, value in settings.items():
        key = f"env.{key}" if arguments[0] == "train" else key
        kept = [argument for argument in kept if not argument.startswith(f"{key}=")]
        if value is not None:
            kept.append(f"{key}={'true' if value is True else value}")
    return kept


def explained(error: InputError) -> str:
    """Return the error's message, and a command for each of its remedies, with its outcome."""
    lines = [f"error: {error}"]
    if error.remedies:
        lines.append("To go on, run the one that fits:" if error.remedies[1:] else "To go on, run:")
    for remedy, outcome in zip_longest(error.remedies, error.outcomes):
        lines.append(f"  {command_text(with_settings(arguments_given.get(), remedy))}")
        lines += [f"    {outcome}"] if outcome else []
    return "\n".join(lines)
