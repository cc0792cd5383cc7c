"""What the learning is worth: agents that are told less, and stock PPO on features.

usage: python benchmarks/learning.py [all|no_rollout|stacks|example|block_example ...]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from common import check, finish, yard

FOLDER = Path(__file__).parents[1] / "examples"
EXAMPLES = {"example": "feature_ppo.py", "block_example": "block_ppo.py"}
PLAYED = "agent.search_width=0", "agent.replay_size=8000", "steps=1500000"
"""A search needs all the features, so for a fair match each agent learns from play alone."""

for choice in sys.argv[1:] or ["all", "no_rollout", "stacks", *EXAMPLES]:
    if choice in EXAMPLES:
        began = perf_counter()
        printed = subprocess.check_output([sys.executable, FOLDER / EXAMPLES[choice]], text=True)
        check(f"{choice}: time / 300 s", (perf_counter() - began) / 300, most=1)
        check(f"{choice}: % against its rule", float(printed.split()[-1][:-1]), most=-0.1)
        continue
    with tempfile.TemporaryDirectory() as run:
        training = yard("train", f"agent.features={choice}", *PLAYED, f"out={run}", "format=json")
    print(f"{choice}: {training.seconds:.0f} s")
    for row in map(json.loads, training.output.splitlines()):
        low, high = row["difference_ci95"]
        figures = f"{row['mean']:.2f}, {row['difference_percent']:+.1f}% (±{(high - low) / 2:.2f})"
        print(f"  {row['group']}, {row['policy']}: {figures}", flush=True)
finish()
