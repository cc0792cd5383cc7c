"""Policies that learn. Play them by name through `yard_lab`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.training.vec_env import BatchedVecEnv

__all__ = ["BatchedVecEnv"]


def __getattr__(name: str) -> Any:
    # Stable-Baselines3 brings torch, which playing an agent does without.
    if name == "BatchedVecEnv":
        from agents.training.vec_env import BatchedVecEnv

        return BatchedVecEnv
    raise AttributeError(f"module 'agents' has no attribute '{name}'")
