"""The network of `agents.network`, in torch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.encoding import UNLISTED, Encoder, Tokens, priced_actions
from agents.network import Network, build_network
from agents.training.proposing import MoveProposer
from yard_env.gym.spaces import allowed
from yard_env.kernels.arrays import Floats

_DEAD_BELOW = 0.002
_FRESH_SPREAD = 0.3


class TokenScorer(nn.Module):
    """Prices actions from the scores of their tokens."""

    scales: Tensor

    def __init__(self, encoder: Encoder) -> None:
        super().__init__()
        self.encoder = encoder
        self.register_buffer("scales", torch.tensor(list(encoder.scales.values())).float())

    def score(self, inputs: Tensor, items: Tensor) -> Tensor:
        """From [token, feature], within -1 and 1, and the item that each token belongs to."""
        raise NotImplementedError

    def forward(self, tokens: Tokens) -> Tensor:
        """The cost of each item."""
        features, counts, weights, base = map(self._tensor, tokens)
        items = torch.repeat_interleave(counts)
        scores = self.score(self._squashed(features), items)
        return base + weights * torch.zeros_like(base).index_add(0, items, scores)

    def scores(self, features: Floats) -> Tensor:
        """One for each token, as an item by itself, in an array of any shape."""
        inputs = self._squashed(self._tensor(features[..., : len(self.scales)])).flatten(0, -2)
        items = torch.arange(len(inputs), device=inputs.device)
        return self.score(inputs, items).reshape(features.shape[:-1])

    @torch.no_grad()
    def costs(self, observations: Floats) -> Floats:
        """[observation, action], infinite where illegal."""
        return self._priced(observations).cpu().numpy()

    def action_costs(self, observations: Floats, actions: int = 0) -> Tensor:
        """The same as a tensor, for at least so many actions."""
        learning = torch.is_grad_enabled()
        costs = self._priced(observations) if learning else self._tensor(self.costs(observations))
        return nn.functional.pad(costs, (0, max(actions - costs.shape[1], 0)), value=torch.inf)

    def _priced(self, observations: Floats) -> Tensor:
        legal = self.encoder.legal(observations)
        costs = self.scales.new_full(legal.shape, torch.inf)
        costs[self._tensor(legal)], listed = UNLISTED, priced_actions(self.encoder, observations)
        costs[~self._tensor(listed).any(1), 0] = 0  # Nothing is left to decide.
        if not listed.any():
            return costs
        items = self(self.encoder.tokens(observations, listed))
        return costs.masked_scatter(self._tensor(listed), items.view(int(listed.sum()), -1).sum(1))

    def pick(self, observation: Any, masks: Any = None, sharpness: float | None = None) -> Any:
        """The actions for one observation or a batch, of any size. With `sharpness`, sampled."""
        observation = np.asarray(observation, np.float32)
        costs = self.costs(np.ascontiguousarray(np.atleast_2d(observation)))
        if masks is not None:
            pairs = zip(np.isfinite(costs), np.atleast_2d(masks), strict=True)
            costs = np.where([allowed(legal, mask) for legal, mask in pairs], costs, np.inf)
        if sharpness is not None:
            costs = sharpness * costs + torch.empty(costs.shape).exponential_().log().numpy()
        return costs.argmin(1).reshape(observation.shape[:-1])

    def revive(self, tokens: Tokens, optimizer: torch.optim.Optimizer) -> None:
        """Start dead units afresh, if the network knows how."""

    def tensors(self) -> dict[str, Floats]:
        own = {name: value.cpu().numpy().copy() for name, value in self.state_dict().items()}
        return own | dict(getattr(self.encoder, "tensors", {}))

    def load(self, tensors: Mapping[str, Floats]) -> None:
        if hasattr(self.encoder, "loaded"):
            self.encoder = self.encoder.loaded(tensors)
        own = tensors.keys() - getattr(self.encoder, "tensors", {}).keys()
        self.load_state_dict({name: torch.tensor(tensors[name]) for name in own})

    def _squashed(self, features: Tensor) -> Tensor:
        features = features.float()
        return features / features.abs().add_(self.scales)

    def _tensor(self, array: Floats) -> Tensor:
        return torch.as_tensor(array, device=self.scales.device)


class TokenNetwork(TokenScorer):
    def __init__(self, encoder: Encoder, hidden: int) -> None:
        super().__init__(encoder)
        self.first = nn.Linear(len(encoder.scales), hidden)
        self.second = nn.Linear(hidden, hidden)
        self.last = nn.Linear(hidden, 1)
        with torch.no_grad():
            # Inputs lie within (-1, 1), and the default gains would leave the layers nearly linear.
            self.first.weight *= 3
            self.second.weight *= 2
            self.last.bias.fill_(encoder.first_guess)
        if getattr(encoder, "proposes", False):
            self.proposer = MoveProposer()

    def score(self, inputs: Tensor, items: Tensor) -> Tensor:
        scores: Tensor = self.last(self.second(self.first(inputs).relu_()).relu_())[..., 0]
        return scores

    def costs(self, observations: Floats) -> Floats:
        return self.encoder.costs(self.compiled(), observations)

    @torch.no_grad()
    def revive(self, tokens: Tokens, optimizer: torch.optim.Optimizer) -> None:
        """Start afresh the units that hardly ever fire on these tokens. They add nothing at first.

        At the learning rates that train in minutes, most ReLU units would otherwise die.
        """
        inputs = self._squashed(self._tensor(tokens.features))
        for layer, following in ((self.first, self.second), (self.second, self.last)):
            dead = (layer(inputs) > 0).float().mean(0) < _DEAD_BELOW
            weights = torch.randn_like(layer.weight[dead])
            sums = inputs @ weights.T
            spread = (sums - sums.mean(0)).square().mean(0).sqrt() / _FRESH_SPREAD + 1
            layer.weight[dead], layer.bias[dead] = weights / spread[:, None], -sums.mean(0) / spread
            following.weight[:, dead] = 0
            # Adam's steps for these weights would be outsize while its variance estimate is zero.
            for parameter in (layer.weight, layer.bias, following.weight):
                variance = optimizer.state[parameter]["exp_avg_sq"]
                fresh = (slice(None), dead) if parameter is following.weight else dead
                variance[fresh] = variance.mean()
            inputs = layer(inputs).relu_()

    def compiled(self) -> Network:
        """A frozen copy that runs without torch."""
        return build_network(self.tensors())
