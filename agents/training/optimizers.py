"""The optimisers that `agent.optimizer` chooses between."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from agents.training.settings import ADAM, MUON

ADAM_SETTINGS: dict[str, Any] = {"betas": (0.9, 0.99), "eps": 1e-8, "fused": True}
_NARROWEST_MATRIX = 4
_MOMENTUM = 0.95
_WEIGHT_DECAY = 0.01
_ADAMS_STEP = 0.2
"""The usual root mean square of Adam's step, at a rate of 1. Muon's is scaled to match it."""
_NEWTON_SCHULZ = 3.4445, -4.775, 2.0315
_ITERATIONS = 5


class MuonWithAdam(torch.optim.Optimizer):
    """Muon for the weight matrices, and Adam for the rest. Adam alone needs more steps.

    Torch's own Muon computes in bfloat16, which is several times slower on most processors.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float, **adam: Any) -> None:
        matrices = list[Tensor]()
        others = list[Tensor]()
        for parameter in parameters:
            is_matrix = parameter.ndim == 2 and min(parameter.shape) >= _NARROWEST_MATRIX
            (matrices if is_matrix else others).append(parameter)
        self._adam = torch.optim.Adam([{"params": others}], lr, **adam)
        super().__init__([{"params": matrices, "lr": lr}, *self._adam.param_groups], {})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        matrices, others = self.param_groups
        for matrix in matrices["params"]:
            if matrix.grad is not None:
                self._descend(matrix, matrix.grad, matrices["lr"])
        # Loading a state replaces both of these.
        self._adam.param_groups = [others]
        self._adam.state = self.state
        self._adam.step()

    def _descend(self, matrix: Tensor, gradient: Tensor, rate: float) -> None:
        state = self.state[matrix]
        if not state:
            state["momentum_buffer"] = torch.zeros_like(matrix)
        momentum = state["momentum_buffer"].lerp_(gradient, 1 - _MOMENTUM)
        direction = _orthogonal(gradient.lerp(momentum, _MOMENTUM))
        matrix.mul_(1 - rate * _WEIGHT_DECAY)
        matrix.sub_(direction, alpha=rate * _ADAMS_STEP * max(matrix.shape) ** 0.5)


OPTIMIZERS = {ADAM: torch.optim.Adam, MUON: MuonWithAdam}


def _orthogonal(matrix: Tensor) -> Tensor:
    """Return the matrix with all its singular values brought near to 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        factor = torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic)
        matrix = torch.addmm(matrix, factor, matrix, beta=linear)
    return matrix
