"""The networks in torch: ours, its proposer, or a user's own in its place."""

from collections.abc import Mapping
from inspect import signature
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from agents.core.encoding import UNLISTED, Encoder, Tokens, encoder_for, priced_actions
from agents.core.network import Network, build_network
from agents.feature_rows import FeatureRows
from agents.relocation.proposer import SCALES
from agents.relocation.search_targets import ValuedMoves
from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError
from yard_env.core.own_code import import_named
from yard_env.gym.spaces import allowed

_HIDDEN = 32
_BATCH = 1024
_OPTIMISM = 0.5
"""In relocations. The less it is, the nearer a guess lies to the best that such a move may do."""
_REGRETS = -1.5, 4.0

_DEAD_BELOW = 0.002
_FRESH_SPREAD = 0.3

_CONTRACT = (
    "it must take the number of features, and give a torch module that maps [token, feature] to "
    "one score a token"
)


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
            self.scales.new_tensor(np.concatenate(column)) for column in zip(*moves, strict=True)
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


class TokenScorer(nn.Module):
    """Prices actions from the scores of their tokens."""

    scales: Tensor

    def __init__(self, encoder: Encoder) -> None:
        super().__init__()
        self.encoder = encoder
        self.register_buffer("scales", torch.tensor(list(encoder.scales.values())).float())

    def score(self, inputs: Tensor, items: Tensor) -> Tensor:
        """Score [token, feature] rows, which lie within -1 and 1. It also gets each one's item."""
        raise NotImplementedError

    def forward(self, tokens: Tokens) -> Tensor:
        """Return the cost of each item."""
        features, counts, weights, base = map(self._tensor, tokens)
        items = torch.repeat_interleave(counts)
        scores = self.score(self._squashed(features), items)
        return base + weights * torch.zeros_like(base).index_add(0, items, scores)

    def scores(self, features: Floats) -> Tensor:
        """Return a score for each token, as an item by itself, in an array of any shape."""
        inputs = self._squashed(self._tensor(features[..., : len(self.scales)])).flatten(0, -2)
        items = torch.arange(len(inputs), device=inputs.device)
        return self.score(inputs, items).reshape(features.shape[:-1])

    @torch.no_grad()
    def costs(self, observations: Floats) -> Floats:
        """Return the costs as [observation, action], which are infinite where illegal."""
        return self._priced(observations).cpu().numpy()

    def action_costs(self, observations: Floats, actions: int = 0) -> Tensor:
        """Return the same as a tensor, for at least so many actions."""
        learning = torch.is_grad_enabled()
        costs = self._priced(observations) if learning else self._tensor(self.costs(observations))
        return nn.functional.pad(costs, (0, max(actions - costs.shape[1], 0)), value=torch.inf)

    def _priced(self, observations: Floats) -> Tensor:
        legal = self.encoder.legal(observations)
        costs = self.scales.new_full(legal.shape, torch.inf)
        listed = priced_actions(self.encoder, observations)
        costs[self._tensor(legal)] = UNLISTED
        costs[~self._tensor(listed).any(1), 0] = 0  # Nothing is left to decide.
        if not listed.any():
            return costs
        items = self(self.encoder.tokens(observations, listed))
        return costs.masked_scatter(self._tensor(listed), items.view(int(listed.sum()), -1).sum(1))

    def pick(self, observation: Any, masks: Any = None, sharpness: float | None = None) -> Any:
        """Choose the actions for one observation or a batch, of any size.

        With `sharpness`, sampled.
        """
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
        weights = {name: value.cpu().numpy().copy() for name, value in self.state_dict().items()}
        return weights | dict(getattr(self.encoder, "tensors", {}))

    def load(self, tensors: Mapping[str, Floats]) -> None:
        if hasattr(self.encoder, "loaded"):
            self.encoder = self.encoder.loaded(tensors)
        names = tensors.keys() - getattr(self.encoder, "tensors", {}).keys()
        self.load_state_dict({name: torch.tensor(tensors[name]) for name in names})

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
            layer.bias[dead] = -sums.mean(0) / spread
            layer.weight[dead] = weights / spread[:, None]
            following.weight[:, dead] = 0
            # Adam's steps for these weights would be outsize while its variance estimate is zero.
            for parameter in (layer.weight, layer.bias, following.weight):
                fresh = (slice(None), dead) if parameter is following.weight else dead
                if (variance := optimizer.state[parameter].get("exp_avg_sq")) is not None:
                    variance[fresh] = variance.mean()
            inputs = layer(inputs).relu_()

    def compiled(self) -> Network:
        """Return a frozen copy that runs without torch."""
        return build_network(self.tensors())


class OwnNetwork(TokenScorer):
    """If the module's `forward` takes a second argument, it gets each token's item too."""

    def __init__(self, encoder: Encoder, name: str) -> None:
        super().__init__(encoder)
        factory = import_named("network", name)
        try:
            self.own: nn.Module = factory(len(encoder.scales))
            self._takes_items = len(signature(self.own.forward).parameters) > 1
            self.eval()
            with torch.no_grad():
                self.score(torch.zeros(3, len(encoder.scales)), torch.tensor([0, 0, 1]))
            self.train()
        except (TypeError, AttributeError, RuntimeError) as error:
            raise InputError(f"network {name}: {_CONTRACT} ({error})") from error
        if not list(self.own.parameters()):
            raise InputError(f"network {name} has no parameters to train")

    def score(self, inputs: Tensor, items: Tensor) -> Tensor:
        scores: Tensor = self.own(inputs, items) if self._takes_items else self.own(inputs)
        return scores.reshape(len(inputs))

    def load(self, tensors: Mapping[str, Floats]) -> None:
        try:
            super().load(tensors)
        except RuntimeError as error:
            cause = " ".join(str(error).split()[:40])
            raise InputError(
                f"the weights do not fit the network that is named: {cause}"
            ) from error


def new_network(
    space: Any, encoder: Encoder | None, hidden: int, own_network: str | None
) -> TokenScorer:
    if isinstance(space, FeatureRows):
        raise InputError("this policy computes its own features; leave action_features off")
    encoder = encoder or encoder_for(space)
    return (
        TokenNetwork(encoder, hidden) if own_network is None else OwnNetwork(encoder, own_network)
    )
