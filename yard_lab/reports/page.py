"""One self-contained HTML page, from tables, charts and replays. The template escapes all text."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from yard_env.core import palette
from yard_env.core.reading import Reading
from yard_io.writing import write_atomically
from yard_lab.core.screen import arguments_given, command_text
from yard_lab.core.tables import Table
from yard_lab.version import __version__


class Chart(NamedTuple):
    title: str
    svg: str
    note: str = ""


class Replay(NamedTuple):
    title: str
    bays: list[dict[str, Any]]


class Overview(NamedTuple):
    title: str
    block: dict[str, Any]


class MoveLists(NamedTuple):
    """Folded on the screen, and all that is printed."""

    title: str
    tables: Sequence[Table]


Section = Table | Chart | Replay | Overview | MoveLists
_PHONE_CHARACTERS = 45


def _is_wide(table: Table) -> bool:
    # On a phone, such a table shows each row as a card, so that no figure is cut off.
    words = [max(header.split() or [""], key=len) for header in table.headers]
    widths = [max(map(len, column)) + 1 for column in zip(words, *table.rows, strict=True)]
    return sum(widths) > _PHONE_CHARACTERS


def reading_table(reading: Reading) -> Table:
    """Return the statement of what was read from a file, and what was assumed."""
    rows = [*reading.items(), *(("Notice", notice) for notice in reading.notices)]
    return Table(
        f"What was read from {Path(reading.source).name}",
        ["topic", "statement"],
        rows,
        "",
        2,
        reading.heading(),
    )


def write_page(
    path: Path, title: str, sections: Sequence[Section], seed: int, lead: str = ""
) -> None:
    # Without a `lead`, the page opens with the finding of its first table.
    lead = lead or next(section.finding for section in sections if isinstance(section, Table))
    templates = Environment(
        loader=PackageLoader("yard_lab.reports", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = templates.get_template("page.html").render(
        title=title,
        lead=lead,
        sections=[(type(section).__name__, section) for section in sections],
        command=command_text(arguments_given.get()),
        seed=seed,
        is_wide=_is_wide,
        palette=palette,
        version=__version__,
    )
    write_atomically(path, page.encode(errors="replace"))
