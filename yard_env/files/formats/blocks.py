"""Stage-1 problems, one JSON object a line."""

import json
from dataclasses import fields
from pathlib import Path

from yard_env.allocation.block import Block
from yard_env.errors import InputError, unknown
from yard_env.files.tables.content import naming
from yard_env.files.tables.source import decode, read_bytes

_KEYS = [field.name for field in fields(Block)]
_IGNORED = ("optimum", "name")


def read_blocks(path: Path) -> list[Block]:
    blocks = []
    with naming(path):
        for number, line in enumerate(decode(read_bytes(path), None, []).split("\n"), 1):
            if line.strip():
                with naming(f"line {number}"):
                    blocks.append(_block(line))
        if not blocks:
            raise InputError("the file is empty")
    return blocks


def _block(line: str) -> Block:
    try:
        record = json.loads(line)
        if strays := record.keys() - {*_KEYS, *_IGNORED}:
            raise unknown("key", min(strays), _KEYS)
        return Block(**{key: value for key, value in record.items() if key in _KEYS})
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError(
            'expected one block per line, like {"stock": [4, 0], "arrivals": 9}'
        ) from None
