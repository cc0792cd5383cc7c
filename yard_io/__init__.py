"""Users' files, in and out.

The names here load their readers on first use, so that a program that reads no file loads none.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from yard_io.inventories.best_known import BestKnown
    from yard_io.inventories.blocks import read_blocks
    from yard_io.inventories.options import ReadOptions
    from yard_io.inventories.reader import read, read_file
    from yard_io.inventories.writer import WORK_COLUMNS, work_columns, work_rows, write
    from yard_io.logs.reader import flow_options, read_flow, read_flows
    from yard_io.maps.segregation import read_segregation
    from yard_io.paths import as_path

_HOMES = {
    "BestKnown": "inventories.best_known",
    "ReadOptions": "inventories.options",
    "WORK_COLUMNS": "inventories.writer",
    "as_path": "paths",
    "flow_options": "logs.reader",
    "read": "inventories.reader",
    "read_blocks": "inventories.blocks",
    "read_file": "inventories.reader",
    "read_flow": "logs.reader",
    "read_flows": "logs.reader",
    "read_segregation": "maps.segregation",
    "work_columns": "inventories.writer",
    "work_rows": "inventories.writer",
    "write": "inventories.writer",
}
__all__ = [
    "WORK_COLUMNS",
    "BestKnown",
    "ReadOptions",
    "as_path",
    "flow_options",
    "read",
    "read_blocks",
    "read_file",
    "read_flow",
    "read_flows",
    "read_segregation",
    "work_columns",
    "work_rows",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'yard_io' has no attribute '{name}'")
    return getattr(import_module(f"yard_io.{_HOMES[name]}"), name)
