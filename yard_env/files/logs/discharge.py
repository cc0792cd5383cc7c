"""A vessel's discharge list, from a table."""

from pathlib import Path
from typing import Any

from yard_env.errors import InputError
from yard_env.files.columns.headers import LOG
from yard_env.files.columns.lengths import feet, no_length
from yard_env.files.logs.options import FlowOptions
from yard_env.files.tables.content import naming, table_in
from yard_env.files.tables.table import is_blank
from yard_env.operations.facts import LISTED


def read_discharge_list(path: Path, **settings: Any) -> tuple[list[dict[str, str]], list[str]]:
    """A row for each container, with any of its vessel, group and length; and what was assumed."""
    options, notices = FlowOptions(**settings), list[str]()
    with naming(path):
        table = table_in(path, LOG, options, notices, "container and group")
        header = table.header
        columns = {role: header.column(role) for role in LISTED}
        if columns["group"] is None:
            columns["group"] = header.column("customer")
        columns["container"] = name = header.require("container")
        given = {role: at for role, at in columns.items() if at is not None}
        listed = []
        for row in table.records([name], notices):
            facts = {
                role: row.cells[at] for role, at in given.items() if not is_blank(row.cells[at])
            }
            if "length" in facts and feet(facts["length"]) is None:
                raise InputError(f"{row.place}: {no_length(facts['length'])}")
            listed.append(facts)
        return listed, [f"{path}: {notice}" for notice in notices]
