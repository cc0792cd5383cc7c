"""What the learning is worth: a ladder from untrained networks to the default, on three seeds.

usage: python benchmarks/learning.py FOLDER [RUNG|stock|example|block_example ...]

The runs are kept in FOLDER, and a second call reads the finished ones from there.
"""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from time import perf_counter

from common import PROJECT, check, data, finish, yard

EXAMPLES = {"example": "feature_ppo.py", "block_example": "block_ppo.py"}
PLAYED = "agent.search_width=0 agent.replay_size=8000 steps=1500000"
"""A beam needs all the features, so for a fair match these agents learn from play alone."""
RUNGS = {
    "untrained": "steps=0",
    "plain_ppo": "agent=plain_ppo",
    "plain_dqn": "agent=plain_dqn",
    "raw_ppo": "agent=plain_ppo agent.observation=raw",
    "raw_dqn": "agent=plain_dqn agent.observation=raw",
    "attention": "agent=attention",
    "stacks": f"agent.features=stacks {PLAYED}",
    "no_rollout": f"agent.features=no_rollout {PLAYED}",
    "no_beam": PLAYED,
    "default": "",
    "stage_1_untrained": "env=allocation steps=0",
    "stage_1_plain_ppo": "env=allocation agent=plain_ppo",
    "stage_1_plain_dqn": "env=allocation agent=plain_dqn",
    "stage_1_raw_ppo": "env=allocation agent=plain_ppo agent.observation=raw",
    "stage_1_raw_dqn": "env=allocation agent=plain_dqn agent.observation=raw",
}
TARGETS = {"plain_ppo": -3, "plain_dqn": -0.1, "stage_1_plain_ppo": 1}
"""In percent of the paper's method, in a run's last test."""


def on_caserta(policy: object) -> float:
    asked = f"instances={data() / 'caserta'}", f"policies={policy}", "format=json"
    return yard("evaluate", *asked).records[-1]["mean"]


def train(rung: str, seed: int, run: Path) -> list[dict]:
    """Returns the run's final test."""
    if not (run / "run.json").exists():
        process = yard("train", *RUNGS[rung].split(), f"seed={seed}", f"out={run}")
        print(f"{rung}, seed {seed}: {process.seconds:.0f} s, {process.megabytes:.0f} MB")
        if rung == "attention":
            check("its time / 10 minutes", process.seconds / 600, most=1)
            check("its memory / 2 GB", process.megabytes / 2000, most=1)
    if rung == "attention":
        check(f"attention, seed {seed}: mean on Caserta's bays", on_caserta(run), most=26.9)
    return json.loads((run / "run.json").read_text())["results"]


def climb(rung: str, folder: Path) -> None:
    figures = defaultdict(list)
    for seed in range(3):
        rows = train(rung, seed, folder / f"{rung}-{seed}")
        if rung in TARGETS:
            check(f"{rung}, seed {seed}: %", rows[-1]["difference_percent"], most=TARGETS[rung])
        for row in rows:
            if row["policy"] == "agent" or not seed:
                figures[row["group"], row["policy"]].append(f"{row['difference_percent']:+.2f}%")
    for (group, policy), by_seed in figures.items():
        print(f"  {rung}, {group}, {policy}: {', '.join(by_seed)}", flush=True)


def run_example(name: str) -> None:
    began = perf_counter()
    script = PROJECT / "examples" / EXAMPLES[name]
    printed = subprocess.check_output([sys.executable, script], text=True)
    check(f"{name}: time / 300 s", (perf_counter() - began) / 300, most=1)
    check(f"{name}: % against its rule", float(printed.split()[-1][:-1]), most=-0.1)


def run_stock_recipe() -> None:
    for seed in range(3):
        command = [sys.executable, PROJECT / "examples/stock_sb3.py", "400000", "1000", str(seed)]
        printed = subprocess.check_output(command, text=True)
        check(f"stock, seed {seed}: % against six-rule", float(printed.split()[-1][:-1]), most=-3)


if len(sys.argv) < 2:
    sys.exit(__doc__)
for choice in sys.argv[2:] or [*RUNGS, "stock", *EXAMPLES]:
    if choice == "stock":
        run_stock_recipe()
    elif choice in EXAMPLES:
        run_example(choice)
    else:
        climb(choice, Path(sys.argv[1]))
finish()
