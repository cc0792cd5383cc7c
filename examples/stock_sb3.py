"""Stock MaskablePPO on relative observations, against the paper's heuristic.

usage: python examples/stock_sb3.py [STEPS] [TEST_BAYS] [SEED]
"""

import sys

import torch
from sb3_contrib import MaskablePPO

from agents import BatchedVecEnv
from yard_env import BayGenerator
from yard_lab import evaluate, sb3_policy

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 400_000
TEST_BAYS = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
SEED = int(sys.argv[3]) if len(sys.argv) > 3 else 0

torch.set_num_threads(1)  # More threads only slow so small a network.
env = BatchedVecEnv("YardRelocation-v0", 64, observation="relative", dense_reward=True)
tuning = {"n_steps": 32, "batch_size": 512, "n_epochs": 4, "learning_rate": 1e-3, "ent_coef": 0.02}
model = MaskablePPO("MlpPolicy", env, seed=SEED, **tuning).learn(STEPS)

unseen = [BayGenerator(stacks=8, tiers=5).sample(10_000 + seed) for seed in range(TEST_BAYS)]
row = evaluate(unseen, [sb3_policy(model)])[-1]
print(f"MaskablePPO: {row['mean']:.2f}, against six-rule {row['difference_percent']:+.1f}%")
