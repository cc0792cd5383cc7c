"""A vessel's discharge list, from a table."""

from collections import Counter
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError, some, unsettled
from yard_env.core.reading import Reading
from yard_env.operations.model.facts import LISTED, container_key
from yard_io.columns.cargo import check_facts, nominal_lengths, refuse_clashing_lengths
from yard_io.columns.cells import no_length
from yard_io.columns.meanings import Meanings, choice
from yard_io.columns.of_log import OF_A_CONTAINER, choose_rows
from yard_io.columns.suspects import refuse_unread_cargo
from yard_io.columns.visits import Visits
from yard_io.columns.vocabulary import LOG
from yard_io.logs.options import FlowOptions
from yard_io.notices import naming
from yard_io.tables.content import content_of
from yard_io.tables.table import Table
from yard_io.tables.values import rows_in


def read_discharge_list(path: Path, options: FlowOptions) -> tuple[list[dict[str, Any]], Reading]:
    """Return a record of each container's listed facts, and the statement of what was read."""
    with naming(path):
        meanings = _meanings(_table(path, options), options)
        meanings.table.require_values(meanings.roles["container"][0])
        refuse_clashing_lengths(meanings, may_close=False)
        visits = Visits.of(meanings, ())
        lengths = meanings.cells("length")
        for row in rows_in(lengths.mask() & ~visits.knows("length")):
            raise InputError(f"{visits.place[row]}: {no_length(lengths[row])}")
        _check_repeats(meanings)
    listed = [
        {"container": container.name}
        | ({"block": block} if block else {})
        | {fact: getattr(container, fact) for fact in filter(container.knows, LISTED)}
        for container, block in zip(visits.containers(), visits.block, strict=True)
    ]
    facts = meanings.statement() | visits.tallies()
    return listed, meanings.notices.statement(
        "discharge", lengths=nominal_lengths(meanings), staying=None, **facts
    )


def _table(path: Path, options: FlowOptions) -> Table:
    content = content_of(path, LOG, options, by_times=True)
    if isinstance(content, Table):
        return content
    # One known header is enough here, since a list may have nothing but its containers.
    rows = (
        (place, [" ".join(cells)] if content.is_spaced else cells)
        for place, cells in content.rows()
    )
    for header in rows:
        if LOG.count_roles(header[1], LOG.mapping(options.columns)):
            return Table.of(header, rows, content.notices)
    raise content.refusal("container and group")


def _meanings(table: Table, options: FlowOptions) -> Meanings:
    meanings = Meanings(table, LOG, options)
    meanings.start(meanings.named("container")[:1])
    if not meanings.table.size:
        raise InputError(f"{table.place}: the header has no containers under it")
    choose_rows(meanings, options.where, options.only, by_event=False)
    meanings.assign(OF_A_CONTAINER)
    meanings.give("container", meanings.require("container"))
    check_facts(meanings)
    refuse_unread_cargo(meanings)
    return meanings


def _check_repeats(meanings: Meanings) -> None:
    """Refuse a column with a vague header that repeats itself, since it may number batches."""
    [column, *_] = meanings.roles["container"]
    counts = Counter(map(container_key, column.cells))
    if not (repeated := [name for name, count in counts.items() if count > 1]):
        return
    if meanings.score("container", column).points <= 1 and "container" not in meanings.mapped:
        others = [other for other in meanings.unused() if len(other.filled) == meanings.table.size]
        raise unsettled(
            f"{column.shown} has {repeated[0]} more than once, so it may not name the containers; "
            "choose their column with columns=container:NAME",
            *(choice("container", other) for other in others[:3]),
        )
    meanings.notices.add(
        f"these are listed more than once, and each has the cargo of all its rows: {some(repeated)}"
    )
