"""Solve bays, allocate blocks and compare policies, from Python.

>>> from yard_env import Bay
>>> from yard_lab import solve
>>> solution = solve(Bay([[1, 3], [2], []], tiers=3), "six-rule")
>>> solution.relocations, solution.optimal
(1, True)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from yard_lab.version import __version__

if TYPE_CHECKING:
    from yard_env import read
    from yard_lab.advice.advisor import Advisor
    from yard_lab.advice.answer import Advice
    from yard_lab.problems.allocation.allocate import Allocation, allocate
    from yard_lab.problems.allocation.rehandles import measure_rehandles
    from yard_lab.problems.loading import load_policy
    from yard_lab.problems.operations.simulation import Simulation
    from yard_lab.problems.relocation.searching import beam_search, best_actions, best_of
    from yard_lab.problems.relocation.solution import Solution
    from yard_lab.problems.relocation.solve import solve
    from yard_lab.replay.simulate import simulate
    from yard_lab.research.evaluation.api import evaluate
    from yard_lab.research.own_models import sb3_policy
    from yard_lab.research.studies.two_stage import plan
    from yard_lab.research.training.models import load_model, save_model

# Loaded on first use, so that the command can limit threads before NumPy starts any.
_HOMES = {
    "Advice": "yard_lab.advice.answer",
    "Advisor": "yard_lab.advice.advisor",
    "Simulation": "yard_lab.problems.operations.simulation",
    "simulate": "yard_lab.replay.simulate",
    "Allocation": "yard_lab.problems.allocation.allocate",
    "Solution": "yard_lab.problems.relocation.solution",
    "allocate": "yard_lab.problems.allocation.allocate",
    "beam_search": "yard_lab.problems.relocation.searching",
    "best_actions": "yard_lab.problems.relocation.searching",
    "best_of": "yard_lab.problems.relocation.searching",
    "evaluate": "yard_lab.research.evaluation.api",
    "load_model": "yard_lab.research.training.models",
    "save_model": "yard_lab.research.training.models",
    "sb3_policy": "yard_lab.research.own_models",
    "load_policy": "yard_lab.problems.loading",
    "measure_rehandles": "yard_lab.problems.allocation.rehandles",
    "plan": "yard_lab.research.studies.two_stage",
    "read": "yard_env",
    "solve": "yard_lab.problems.relocation.solve",
}
__all__ = [
    "Advice",
    "Advisor",
    "Allocation",
    "Simulation",
    "Solution",
    "__version__",
    "allocate",
    "beam_search",
    "best_actions",
    "best_of",
    "evaluate",
    "load_model",
    "load_policy",
    "measure_rehandles",
    "plan",
    "read",
    "save_model",
    "sb3_policy",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'yard_lab' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
