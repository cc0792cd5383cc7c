"""A look into an advisor's state, for the tests that compare two."""

import json
import sqlite3
from contextlib import closing

from yard_lab.advice.advisor import state_of
from yard_lab.advice.contents import contents_of
from yard_lab.advice.state import Parts


def contents(advisor):
    """Return all that an advisor remembers, as it would be saved."""
    state = state_of(advisor)
    indices = range(len(state.head.blocks))
    parts = {"head": state.head, **{f"block {at}": state.block(at) for at in indices}}
    if state.is_terminal:
        parts |= {"news": state.news(), **{f"load {at}": state.load(at) for at in indices}}
    return {name: json.loads(text) for name, text in contents_of(parts, Parts({})).items()}


def sql(path, query, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(query, values).fetchall()


def saved_parts(path):
    """Return the newest version of each part in a closed state's file."""
    rows = sql(path, "SELECT name, content FROM parts ORDER BY turn")
    return {name: json.loads(content) for name, content in dict(rows).items() if content}


def save_part(path, name, record):
    sql(path, "UPDATE parts SET content = ? WHERE name = ?", json.dumps(record).encode(), name)
