"""Teach your own torch model the optimal drops, and play it greedily, by samples and with a beam.

usage: python examples/imitation.py [ROUNDS] [TEST_BAYS]
"""

import sys

import gymnasium
import numpy as np
import torch
from torch import nn

from yard_env import BayGenerator
from yard_lab import beam_search, best_actions, best_of, evaluate

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 100
TEST_BAYS = int(sys.argv[2]) if len(sys.argv) > 2 else 500
SIZE = {"stacks": 6, "tiers": 5}

torch.manual_seed(0)
torch.set_num_threads(1)
model = nn.Sequential(nn.Linear(4, 32), nn.ReLU(), nn.Linear(32, 1))


def score(observations, masks):
    """Gives each stack a logit from its height, and its earliest pickup beside the blocker's."""
    ranks = torch.as_tensor(observations[:, 3:]).reshape(*masks.shape, -1)
    rows, heights = torch.arange(len(masks)), (ranks > 0).sum(2)
    earliest = ranks.where(ranks > 0, ranks[0].numel()).amin(2)
    source = earliest.argmin(1)
    gap = earliest - ranks[rows, source, heights[rows, source] - 1][:, None]
    features = torch.stack([gap.sign(), gap / 10, earliest.log(), heights / 5], 2)
    return model(features)[:, :, 0].masked_fill(~torch.as_tensor(masks), -1e8)


envs = gymnasium.make_vec("YardRelocation-v0", 64, autoreset_mode="SameStep", **SIZE)
observations, info = envs.reset(seed=TEST_BAYS)
optimizer = torch.optim.Adam(model.parameters(), 0.02)
for _ in range(ROUNDS):
    is_best = torch.as_tensor(np.array([best_actions(observation) for observation in observations]))
    log_odds = score(observations, info["action_mask"]).log_softmax(1)
    optimizer.zero_grad()
    # Any optimal drop will do, so their odds are added up.
    (-log_odds.masked_fill(~is_best, -torch.inf).logsumexp(1).mean()).backward()
    optimizer.step()
    observations, *_, info = envs.step(log_odds.argmax(1).numpy())

model.requires_grad_(False)
policies = {
    "optimum": "exact",
    "my model": best_of(score, samples=1),
    "best of 16 samples": best_of(score, samples=16),
    "beam of width 16": beam_search(score, width=16),
}
unseen = map(BayGenerator(**SIZE).sample, range(TEST_BAYS))
for row in evaluate(unseen, policies)[: len(policies)]:
    print(f"{row['policy']}: {row['mean']:.2f}, against six-rule {row['difference_percent']:+.1f}%")
