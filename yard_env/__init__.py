"""The yard's problems. Importing this package registers their Gymnasium environments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from yard_env.allocation.block import Block
from yard_env.allocation.generator import BlockGenerator
from yard_env.errors import InputError
from yard_env.operations.flow import Flow
from yard_env.operations.generator import FlowGenerator
from yard_env.relocation.bay import Bay
from yard_env.relocation.generator import BayGenerator
from yard_env.relocation.replay import Move

if TYPE_CHECKING:
    from yard_env.files.formats.reader import read
    from yard_env.files.formats.writer import write
    from yard_env.files.logs.reader import read_flow
    from yard_env.gym.named import named_observation

# Loaded on first use, so that a program that reads no file starts sooner.
_HOMES = {
    "named_observation": "yard_env.gym.named",
    "read": "yard_env.files.formats.reader",
    "read_flow": "yard_env.files.logs.reader",
    "write": "yard_env.files.formats.writer",
}
__all__ = [
    "Bay",
    "BayGenerator",
    "Block",
    "BlockGenerator",
    "Flow",
    "FlowGenerator",
    "InputError",
    "Move",
    "named_observation",
    "read",
    "read_flow",
    "write",
]

_ENVIRONMENTS = {
    "YardRelocation-v0": "relocation.env:Relocation",
    "YardUnrestricted-v0": "unrestricted.env:Unrestricted",
    "YardAllocation-v0": "allocation.env:Allocation",
    "YardOperations-v2": "operations_env.env:Operations",
}
for _id, _name in _ENVIRONMENTS.items():
    gymnasium.register(
        _id, entry_point=f"yard_env.{_name}Env", vector_entry_point=f"yard_env.{_name}VectorEnv"
    )


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'yard_env' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
