"""What the learning is worth: a ladder from untrained networks to the default, on three seeds.

usage: python benchmarks/learning.py FOLDER [RUNG|example|block_example ...]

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
    "attention": "agent=attention",
    "stacks": f"agent.features=stacks {PLAYED}",
    "no_rollout": f"agent.features=no_rollout {PLAYED}",
    "no_beam": PLAYED,
    "default": "",
    "stage_1_untrained": "env=allocation steps=0",
    "stage_1_plain_ppo": "env=allocation agent=plain_ppo",
    "stage_1_plain_dqn": "env=allocation agent=plain_dqn",
}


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
        check(f"attention, seed {seed}: mean on Caserta's bays", on_caserta(run), most=27.6)
    return json.loads((run / "run.json").read_text())["results"]


def climb(rung: str, folder: Path) -> None:
    figures = defaultdict(list)
    for seed in range(3):
        for row in train(rung, seed, folder / f"{rung}-{seed}"):
            if row["policy"] == "agent" or not seed:
                figures[row["group"], row["policy"]].append(f"{row['difference_percent']:+.2f}%")
    for (group, policy), by_seed in figures.items():
        print(f"  {rung}, {group}, {policy}: {', '.join(by_seed)}", flush=True)
    if rung == "attention":
        check("shipped attention: mean on Caserta's bays", on_caserta("attention"), most=27.0)


def run_example(name: str) -> None:
    began = perf_counter()
    script = PROJECT / "examples" / EXAMPLES[name]
    printed = subprocess.check_output([sys.executable, script], text=True)
    check(f"{name}: time / 300 s", (perf_counter() - began) / 300, most=1)
    check(f"{name}: % against its rule", float(printed.split()[-1][:-1]), most=-0.1)


if len(sys.argv) < 2:
    sys.exit(__doc__)
for choice in sys.argv[2:] or [*RUNGS, *EXAMPLES]:
    if choice in EXAMPLES:
        run_example(choice)
    else:
        climb(choice, Path(sys.argv[1]))
finish()
