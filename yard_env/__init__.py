"""The yard's problems. Importing this package registers their Gymnasium environments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from yard_env.allocation.block import Block
from yard_env.allocation.generator import BlockGenerator
from yard_env.core.errors import InputError
from yard_env.relocation.bay import Bay
from yard_env.relocation.checker import Move
from yard_env.relocation.generator import BayGenerator

if TYPE_CHECKING:
    from yard_env.files import read, read_flow, write
    from yard_env.gym.named import named_observation
    from yard_env.operations.model.flow import Flow
    from yard_env.operations.traffic.generator import FlowGenerator

# Loaded on first use, so that a program on the two stages alone starts sooner.
_HOMES = {
    "Flow": "yard_env.operations.model.flow",
    "FlowGenerator": "yard_env.operations.traffic.generator",
    "named_observation": "yard_env.gym.named",
    "read": "yard_env.files",
    "read_flow": "yard_env.files",
    "write": "yard_env.files",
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
    "YardUnrestricted-v0": "relocation.unrestricted:Unrestricted",
    "YardAllocation-v0": "allocation.env:Allocation",
    "YardOperations-v2": "operations.env:Operations",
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
