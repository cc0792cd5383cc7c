"""Writes the manual's tables of settings from their declarations. Run it with `make docs`.

A page asks for a table with a line `<!-- settings: NAME -->`, and the table follows that line.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import signature
from pathlib import Path
from typing import Any

from yard_env import BayGenerator, BlockGenerator, FlowGenerator
from yard_env.core.reading import ReadSettings
from yard_env.core.settings import as_typed, declared
from yard_env.operations.env import OperationsEpisodes, RewardSettings
from yard_env.operations.model.settings import CRANES, Crane, LogSettings, ServiceSettings
from yard_env.relocation.env import BayPlay

PAGES = sorted(Path(__file__).parent.glob("*.md"))
_TABLE = re.compile(r"^<!-- settings: (.+) -->\n(?:\|.*\n)*", re.MULTILINE)


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _default(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(as_typed, value))})"
    return f"`{value}`" if isinstance(value, str) else as_typed(value)


def _with_defaults(*owners: Any, defaults: Mapping[str, Any] | None = None) -> str:
    rows = []
    for owner in owners:
        for name in signature(owner).parameters:
            setting = declared(owner)[name]
            default = (defaults or {}).get(name, setting.default)
            rows.append((f"`{name}`", _default(default), setting.meaning))
    return _table(("Setting", "Default", "Meaning"), rows)


def _without_defaults(*owners: Any) -> str:
    settings = [setting for owner in owners for setting in declared(owner).values()]
    rows = [(f"`{setting.name}=`", setting.meaning) for setting in settings]
    return _table(("Setting", "Meaning"), rows)


def _cranes() -> str:
    rows = [
        (
            f"`{name}`",
            setting.meaning,
            *(as_typed(getattr(crane, name)) for crane in CRANES.values()),
        )
        for name, setting in declared(Crane).items()
    ]
    return _table(("Setting", "Meaning", *(f"`crane={name}`" for name in CRANES)), rows)


TABLES: dict[str, Callable[[], str]] = {
    "bays": lambda: _with_defaults(BayGenerator, BayPlay),
    "blocks": lambda: _with_defaults(BlockGenerator),
    "flows": lambda: _with_defaults(FlowGenerator, defaults=OperationsEpisodes.defaults),
    "service and reward": lambda: _with_defaults(ServiceSettings, RewardSettings),
    "crane": _cranes,
    "reading": lambda: _without_defaults(ReadSettings, LogSettings),
}


def with_tables(text: str) -> str:
    return _TABLE.sub(lambda found: f"<!-- settings: {found[1]} -->\n{TABLES[found[1]]()}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_tables(page.read_text("utf-8")), "utf-8")
