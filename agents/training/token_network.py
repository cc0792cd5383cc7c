"""The network of `agents.network`, in torch."""

import torch
from torch import Tensor, nn

from agents.encoding import Encoder, Tokens
from agents.network import Network, build_network
from yard_env.arrays import Floats


class TokenNetwork(nn.Module):
    scales: Tensor

    def __init__(self, encoder: Encoder, hidden: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.register_buffer("scales", torch.tensor(list(encoder.scales.values())).float())
        self.first = nn.Linear(len(encoder.scales), hidden)
        self.second = nn.Linear(hidden, hidden)
        self.last = nn.Linear(hidden, 1)
        with torch.no_grad():
            # Inputs lie within (-1, 1), and the default gains would leave the layers nearly linear.
            self.first.weight *= 3
            self.second.weight *= 2
            self.last.bias.fill_(encoder.first_guess)

    def forward(self, tokens: Tokens) -> Tensor:
        """The cost of each item."""
        features, counts, weights, base = (self._tensor(column) for column in tokens)
        inputs = features / features.abs().add_(self.scales)
        scores = self.last(self.second(self.first(inputs).relu_()).relu_())[:, 0]
        sums = torch.zeros_like(base).index_add(0, torch.repeat_interleave(counts), scores)
        return base + weights * sums

    def action_costs(self, observations: Floats) -> Tensor:
        """[observation, action], infinite where illegal. Compiled code serves unless learning."""
        if not torch.is_grad_enabled():
            return self._tensor(self.encoder.costs(self.compiled(), observations))
        legal = self.encoder.legal(observations)
        costs = self(self.encoder.tokens(observations, legal))
        return costs.new_full(legal.shape, torch.inf).masked_scatter(self._tensor(legal), costs)

    def tensors(self) -> dict[str, Floats]:
        return {name: value.cpu().numpy().copy() for name, value in self.state_dict().items()}

    def compiled(self) -> Network:
        """A frozen copy that runs without torch."""
        return build_network(self.tensors())

    def _tensor(self, array: Floats) -> Tensor:
        return torch.as_tensor(array, device=self.scales.device)
