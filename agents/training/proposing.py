"""The network of `agents.relocation.proposer` in torch, and how it learns."""

import numpy as np
import torch
from torch import Tensor, nn

from agents.relocation.move_features import SCALES
from agents.relocation.search_targets import ValuedMoves

_HIDDEN, _BATCH = 32, 1024
_OPTIMISM = 0.5
"""In relocations. The less it is, the nearer a guess lies to the best that such a move may do."""
_REGRETS = -1.5, 4.0


class MoveProposer(nn.Module):
    scales: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("scales", torch.tensor(list(SCALES.values())).float())
        self.first = nn.Linear(len(SCALES), _HIDDEN)
        self.second = nn.Linear(_HIDDEN, _HIDDEN)
        self.last = nn.Linear(_HIDDEN, 1)

    def forward(self, features: Tensor) -> Tensor:
        inputs = features / (features.abs() + self.scales)
        regrets: Tensor = self.last(self.second(self.first(inputs).relu()).relu())[:, 0]
        return regrets

    def learn(
        self, moves: list[ValuedMoves], optimizer: torch.optim.Optimizer, rng: np.random.Generator
    ) -> float:
        """Go through the moves once, and return the mean loss.

        Passing over a good move costs more than valuing a poor one, so the loss is Varian's LINEX.
        """
        features, regrets = (
            self.scales.new_tensor(np.concatenate(c)) for c in zip(*moves, strict=True)
        )
        losses = []
        for batch in torch.as_tensor(rng.permutation(len(regrets))).split(_BATCH):
            errors = (self(features[batch]) - regrets[batch].clamp(*_REGRETS)) / _OPTIMISM
            loss = (errors.exp() - errors - 1).mean()
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(self.parameters(), 1.0)
            optimizer.step()
            losses.append(loss.item())
        return float(np.mean(losses))
