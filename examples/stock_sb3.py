"""Stock Stable-Baselines3 on the relocation environment, single and batched.

An MLP on the raw grid loses to the heuristic, also after long training. See feature_ppo.py.

usage: python stock_sb3.py [STEPS BAYS]
"""

import sys

import gymnasium
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

from agents import BatchedVecEnv
from yard_env import BayGenerator
from yard_lab import evaluate, sb3_policy

torch.set_num_threads(1)  # More threads only slow so small a network.
SIZE = {"stacks": 5, "tiers": 4}
steps, count = map(int, sys.argv[1:] or (10_000, 100))

PPO("MlpPolicy", gymnasium.make("YardRelocation-v0", **SIZE), seed=0).learn(max(steps // 5, 1))

batch = BatchedVecEnv("YardRelocation-v0", 64, **SIZE)
model = MaskablePPO("MlpPolicy", batch, n_steps=32, batch_size=512, seed=0).learn(steps)

bays = [BayGenerator(**SIZE).sample(seed) for seed in range(count)]
for row in evaluate(bays, ["six-rule", sb3_policy(model)]):
    if row["group"] == "all":
        print(f"{row['policy']}: {row['mean']:.2f} relocations")
