"""An attention network for stage 2, which reads a bay of any size as it stands.

1. `describe` turns ranks into numbers of a size that suits a network.
2. A small MLP reads each container, and a stack is the sum of its containers.
3. In each attention layer, every stack looks at the others.
4. Each stack gives a logit for taking the blocker, and each container its share of the bay's value.

To try your own design, copy this file. It needs nothing but torch.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

_HEADER = 3  # An observation begins with stacks, tiers and stride.
_CONTAINER_FEATURES = 9
_STACK_FEATURES = 15
_PAIR_FEATURES = 3
_CONTAINER_WIDTH = 16
_HEADS = 2
_LAYERS = 2
_UPCOMING = 3
"""So many containers from the top of the target's stack are compared with each stack."""
_LARGEST_SCORE = 20.0
_SHARPNESS = 3.0
"""Scales the logits, so that a firm choice needs no larger weights than a value does."""


class Description(NamedTuple):
    containers: Tensor  # [container, feature], for the whole batch
    homes: Tensor  # [container]: its stack, counted through the batch
    stacks: Tensor  # [bay, stack, feature]
    pairs: Tensor  # [bay, stack, other stack, feature]
    exists: Tensor  # [bay, stack]: false for padding


def _after(first: Tensor, second: Tensor) -> Tensor:
    """Return 1 where `first` leaves after `second`, -1 where before, and 0 within one window."""
    return torch.sign(first - second)


def _gap(first: Tensor, second: Tensor) -> Tensor:
    """Say how far apart two pickups are, finely where they are close."""
    return _after(first, second) * torch.log1p((first - second).abs()) / 3


def ranks_in(observations: Tensor) -> Tensor:
    """Return [bay, stack, tier]. Rank 1 is the target, and 0 an empty slot."""
    return observations[:, _HEADER:].reshape(len(observations), -1, int(observations[0, 2]))


def describe(observations: Tensor) -> Description:
    """Describe observations of one environment."""
    bays = len(observations)
    ranks = ranks_in(observations)
    stack_count = observations[:, :1]
    tiers = observations[:, 1:2]
    exists = torch.arange(ranks.shape[1], device=ranks.device) < stack_count
    filled = ranks > 0
    heights = filled.sum(2)
    # An empty stack counts as leaving after every container.
    last = heights.sum(1, keepdim=True) + 1.0
    due = torch.where(filled, ranks, last[:, :, None])
    earliest_so_far = due.cummin(2).values
    earliest = earliest_so_far[:, :, -1]
    tops = due.gather(2, (heights - 1).clamp(min=0)[:, :, None])[:, :, 0]

    # The target's stack is the source, and its top container is the blocker.
    source = earliest.argmin(1, keepdim=True)
    source_ranks = due[torch.arange(bays), source[:, 0]]
    upcoming_tiers = heights.gather(1, source) - 1 - torch.arange(_UPCOMING, device=ranks.device)
    upcoming = source_ranks.gather(1, upcoming_tiers.clamp(min=0))
    must_move = upcoming_tiers > source_ranks.argmin(1, keepdim=True)

    # One row for each container. It must move when the earliest pickup at or under it comes.
    bay, stack, tier = filled.nonzero(as_tuple=True)
    rank = due[bay, stack, tier]
    blocker = upcoming[bay, 0]
    dug_at = earliest_so_far[bay, stack, tier]
    later_stacks = ((earliest * exists)[bay] > rank[:, None]).sum(1)
    containers = [
        rank / last[bay, 0],
        rank.log() / 3,
        _after(rank, dug_at),
        dug_at / last[bay, 0],
        dug_at.log() / 3,
        _after(rank, blocker),
        _gap(rank, blocker),
        1 / (heights[bay, stack] - tier),
        1 / (later_stacks + 1),
    ]

    # One row for each stack, and one for each pair of stacks.
    room = tiers - heights
    whole_bay = [stack_count / 10, tiers / 10, upcoming[:, :1] / last]
    stacks = [
        earliest == 1,
        heights == 0,
        room / 6,
        1 / (room + 1),
        earliest / last,
        earliest.log() / 3,
        *(fact.expand_as(earliest) for fact in whole_bay),
        *(
            _after(earliest, upcoming[:, [ahead]]) * must_move[:, [ahead]]
            for ahead in range(_UPCOMING)
        ),
        *(
            _gap(earliest, upcoming[:, [ahead]]) * must_move[:, [ahead]]
            for ahead in range(_UPCOMING)
        ),
    ]
    pairs = [
        _after(earliest[:, :, None], earliest[:, None]),
        _after(tops[:, :, None], earliest[:, None]),
        _after(earliest[:, :, None], tops[:, None]),
    ]
    homes = bay * ranks.shape[1] + stack
    return Description(
        torch.stack(containers).T, homes, torch.stack(stacks, 2), torch.stack(pairs, 3), exists
    )


class Layer(nn.Module):
    """Self-attention among a bay's stacks, and then an MLP on each.

    The stacks themselves serve as every head's keys and values. The usual projections of those are
    folded into `query` and `mixed`, which saves a CPU much copying.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.before_attention = nn.LayerNorm(width)
        self.before_mlp = nn.LayerNorm(width)
        self.query = nn.Linear(width, _HEADS * width, bias=False)
        # Stacks have no order in space that matters, so their order in time serves as position.
        self.position = nn.Parameter(torch.randn(_PAIR_FEATURES, _HEADS))
        self.mixed = nn.Linear(_HEADS * width, width, bias=False)
        self.mlp = nn.Sequential(
            nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width)
        )

    def forward(self, stacks: Tensor, pairs: Tensor, exists: Tensor) -> Tensor:
        bays, count, width = stacks.shape
        keys = self.before_attention(stacks)
        queries = self.query(keys).view(bays, count * _HEADS, width)
        scores = queries @ keys.transpose(1, 2) / width**0.5
        scores = scores + (pairs @ self.position).transpose(2, 3).reshape(scores.shape)
        # A softmax by hand: on rows this short, torch's own is several times slower.
        weights = scores.clamp(-_LARGEST_SCORE, _LARGEST_SCORE).exp() * exists[:, None]
        heard = (weights / weights.sum(2, keepdim=True)) @ keys
        stacks = stacks + self.mixed(heard.view(bays, count, _HEADS * width))
        return stacks + self.mlp(self.before_mlp(stacks))


class AttentionNetwork(nn.Module):
    """The actor and the critic, which share all but their last layers."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.container = nn.Sequential(
            nn.Linear(_CONTAINER_FEATURES, _CONTAINER_WIDTH),
            nn.ReLU(),
            nn.Linear(_CONTAINER_WIDTH, _CONTAINER_WIDTH),
            nn.ReLU(),
        )
        self.stack = nn.Linear(_CONTAINER_WIDTH + _STACK_FEATURES, width)
        self.layers = nn.ModuleList(Layer(width) for _ in range(_LAYERS))
        self.logit = nn.Linear(width, 1)
        self.from_stack = nn.Linear(width, _CONTAINER_WIDTH)
        self.from_container = nn.Linear(_CONTAINER_WIDTH, _CONTAINER_WIDTH)
        self.value = nn.Linear(_CONTAINER_WIDTH, 1)
        for head in (self.logit, self.value):
            nn.init.normal_(head.weight, std=0.01)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Return a logit for each stack, legal or not, and a value for each slot.

        A container's value is minus the times that it will yet be put on an earlier pickup.
        """
        containers, homes, facts, pairs, exists = describe(observations)
        containers = self.container(containers)
        pooled = facts.new_zeros(exists.numel(), _CONTAINER_WIDTH).index_add(0, homes, containers)
        stacks = self.stack(torch.cat([pooled.view(*exists.shape, -1) / 3, facts], 2))
        for layer in self.layers:
            stacks = layer(stacks, pairs, exists)
        logits = _SHARPNESS * self.logit(stacks)[:, :, 0]

        around = self.from_stack(stacks).flatten(0, 1).index_select(0, homes)
        values = self.value(torch.relu(around + self.from_container(containers)))
        ranks = ranks_in(observations)
        return logits, ranks.new_zeros(ranks.shape).masked_scatter(ranks > 0, values)
