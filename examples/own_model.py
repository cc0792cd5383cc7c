"""Train your own torch model on a batch of bays, and evaluate it in batches.

usage: python examples/own_model.py [ROUNDS] [TEST_BAYS]
"""

import sys

import gymnasium
import torch
from torch import nn

from yard_env import BayGenerator
from yard_lab import evaluate

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 300
TEST_BAYS = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
BAYS, TRIES = 16, 8

torch.manual_seed(0)
torch.set_num_threads(1)
model = nn.Sequential(nn.Linear(4, 32), nn.ReLU(), nn.Linear(32, 1))


def logits(observations, masks):
    """Scores each stack by its height, and by its earliest pickup beside the blocker's."""
    observations, rows = torch.as_tensor(observations), torch.arange(len(masks))
    ranks = observations[:, 3:].reshape(*masks.shape, -1)
    heights = (ranks > 0).sum(2)
    earliest = ranks.where(ranks > 0, ranks[0].numel()).amin(2)
    source = earliest.argmin(1)
    gap = earliest - ranks[rows, source, heights[rows, source] - 1][:, None]
    features = torch.stack([gap.sign(), gap / 10, earliest.log(), heights / 5], 2)
    return model(features)[:, :, 0].masked_fill(~torch.as_tensor(masks), -1e8)


generator = BayGenerator(stacks=8, tiers=5)
envs = gymnasium.make_vec("YardRelocation-v0", BAYS * TRIES, autoreset_mode="Disabled")
optimizer = torch.optim.Adam(model.parameters(), 0.02)
for number in range(ROUNDS):
    # REINFORCE: each bay is tried several times, and the better tries become more likely.
    seeds = range(TEST_BAYS + number * BAYS, TEST_BAYS + (number + 1) * BAYS)
    bays = [bay for bay in map(generator.sample, seeds) for _ in range(TRIES)]
    observations, info = envs.reset(options={"bay": bays})
    log_odds, done = 0, torch.zeros(len(bays), dtype=torch.bool)
    while not done.all():
        choices = torch.distributions.Categorical(logits=logits(observations, info["action_mask"]))
        actions = choices.sample()
        log_odds = log_odds + choices.log_prob(actions) * ~done
        observations, _, ended, _, info = envs.step(actions.numpy())
        done = torch.as_tensor(ended)
    costs = torch.as_tensor(info["relocations"]).float().view(BAYS, TRIES)
    regrets = (costs - costs.mean(1, keepdim=True)).flatten()
    optimizer.zero_grad()
    (regrets * log_odds).mean().backward()
    optimizer.step()


@torch.no_grad()
def greedy(observations, masks):
    return logits(observations, masks).argmax(1)


greedy.batched = True
unseen = map(generator.sample, range(TEST_BAYS))
for row in evaluate(unseen, {"min-max": "min-max", "my model": greedy}):
    if row["group"] == "all":
        change = row["difference_percent"]
        print(f"{row['policy']}: {row['mean']:.2f}, against six-rule {change:+.1f}%")
