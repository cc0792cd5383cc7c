"""Stock MaskablePPO beats levelling in a running block, once each drop pays for its later work.

usage: python block_ppo.py [STEPS FLOWS]
"""

import sys

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

from agents import BatchedVecEnv, action_features
from yard_env import FlowGenerator
from yard_lab import evaluate, sb3_policy

torch.set_num_threads(1)
BLOCK = {"bays": 3, "stacks": 6, "tiers": 4, "containers": 1000, "knows": "forecasts"}
PLAIN = {"cranes": 1, "hoisting": 0, "maps": 0, "special_cargo": 0, "batches": 0}
steps, count = map(int, sys.argv[1:] or (400_000, 40))

env = action_features(BatchedVecEnv("YardOperations-v2", 64, dense_reward=True, **BLOCK, **PLAIN))
# A drop's cost comes with the drop, so the agent need not look far ahead.
env = VecNormalize(env, norm_obs=False, gamma=0.5)
settings = {"n_steps": 64, "batch_size": 512, "n_epochs": 4, "gamma": 0.5, "gae_lambda": 0.5}
model = MaskablePPO("MlpPolicy", env, learning_rate=1e-3, seed=0, **settings).learn(steps)

flows = [FlowGenerator(**BLOCK).sample(seed) for seed in range(count)]
for row in evaluate(flows, ["levelling", sb3_policy(model)], reference="levelling")[-2:]:
    print(f"{row['policy']}: {row['mean']:,.0f} crane seconds, {row['difference_percent']:+.1f}%")
