"""A batched torch policy in `evaluate`, beside a loop that batches Caserta's bays by hand."""

from collections import defaultdict
from time import perf_counter

import gymnasium
import torch
from common import check, data, finish

from agents.core.checkpoints import SHIPPED, read_checkpoint
from agents.raw.players import AttentionPlayer
from yard_env import Bay
from yard_lab import evaluate, read

torch.set_num_threads(1)
player = AttentionPlayer(read_checkpoint(SHIPPED / "attention.safetensors").tensors)


def mine(observations, masks):
    return player(observations, masks)


mine.batched = True


def by_hand(bays: list[Bay]) -> float:
    by_size, total = defaultdict(list), 0
    for bay in bays:
        by_size[len(bay.stacks), bay.tiers].append(bay)
    for (stacks, tiers), same in by_size.items():
        settings = {"stacks": stacks, "tiers": tiers, "autoreset_mode": "Disabled"}
        envs = gymnasium.make_vec("YardRelocation-v0", len(same), **settings)
        (observations, info), is_over = envs.reset(options={"bay": same}), False
        while not is_over:
            observations, _, done, _, info = envs.step(mine(observations, info["action_mask"]))
            is_over = done.all()
        total += info["relocations"].sum()
    return total / len(bays)


def in_evaluate(bays: list[Bay]) -> float:
    return evaluate(bays, [mine])[-1]["mean"]


bays = read(data() / "caserta")
means, seconds = {}, defaultdict(list)
for way in [by_hand, in_evaluate] * 5:
    began = perf_counter()
    means[way] = way(bays)
    seconds[way].append(perf_counter() - began)
hand, ours = min(seconds[by_hand]), min(seconds[in_evaluate])
print(f"by hand {hand:.2f} s, in evaluate {ours:.2f} s, {means[by_hand]:.2f} relocations")
check("evaluate's time / the hand-batched loop's", ours / hand, most=1.5)
check("difference in mean relocations", abs(means[by_hand] - means[in_evaluate]), most=1e-9)
finish()
