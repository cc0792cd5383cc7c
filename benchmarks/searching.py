"""What a search costs beside its network, and what it gains on Caserta's bays."""

from time import perf_counter

import gymnasium
import numpy as np
import torch
from common import check, data, finish

from agents.core.checkpoints import SHIPPED, read_checkpoint
from agents.raw.players import AttentionPlayer
from agents.relocation.weighing import AttentionScore
from yard_env import BayGenerator
from yard_lab import beam_search, evaluate, read

BATCH = 1024

torch.set_num_threads(1)
network = AttentionScore(
    AttentionPlayer(read_checkpoint(SHIPPED / "attention.safetensors").tensors)
)
spent = []


def timed(observations, masks):
    began = perf_counter()
    answer = network(observations, masks)
    spent.append(perf_counter() - began)
    return answer


def select_against_step(**settings: float) -> float:
    """Times both as a search makes them, in turn, with the actions chosen outside the clock."""
    envs = gymnasium.make_vec("YardRelocation-v0", BATCH, **settings)
    rng = np.random.default_rng(0)
    envs.reset(seed=0)
    selects, steps = [], []
    for _ in range(500):
        indices = rng.integers(BATCH, size=BATCH)
        began = perf_counter()
        _, info = envs.select(indices)
        selects.append(perf_counter() - began)
        actions = (info["action_mask"] * (1 + rng.random(info["action_mask"].shape))).argmax(1)
        began = perf_counter()
        envs.step(actions)
        steps.append(perf_counter() - began)
    return float(np.median(selects) / np.median(steps))


for settings in ({}, {"stacks": 10, "tiers": 12}, {"window_size": 2.0}):
    check(f"select / step, {settings or '8x5'}", select_against_step(**settings), most=2)

evaluate([BayGenerator().sample(0)], [beam_search(timed, 2)])
for stacks, tiers in [(8, 5), (10, 12)]:
    bays = [BayGenerator(stacks, tiers).sample(seed) for seed in range(100)]
    spent.clear()
    began = perf_counter()
    evaluate(bays, [beam_search(timed, 16)])
    share = sum(spent) / (perf_counter() - began)
    check(f"the network's share of a beam's time, {stacks}x{tiers}", share, least=0.7)

rows = evaluate(read(data() / "caserta"), ["attention", "attention-beam"], width=16)
for row in rows:
    if row["group"] in ("6x8", "10x8", "6x12", "10x12", "all"):
        print(f"{row['group']}, {row['policy']}: {row['mean']:.2f}, {1000 * row['seconds']:.1f} ms")
check("attention on Caserta's bays", rows[-2]["mean"], most=26.5)
check("attention-beam on Caserta's bays", rows[-1]["mean"], most=25.7)
finish()
