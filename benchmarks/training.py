"""Default runs from scratch: their time, memory and results on unseen cases.

usage: python benchmarks/training.py PROBLEM dqn|ppo [SEED ...]
"""

import json
import sys
import tempfile

from common import check, data, finish, yard

env, agent, *seeds = sys.argv[1:]


def evaluated(*settings: str) -> dict[str, dict]:
    lines = yard("evaluate", f"env={env}", "format=json", *settings).output.splitlines()
    return {row["group"]: row for row in map(json.loads, lines)}


for seed in seeds or ["0"]:
    with tempfile.TemporaryDirectory() as run:
        print(f"{env}, {agent}, seed {seed}")
        training = yard("train", f"env={env}", f"agent={agent}", f"seed={seed}", f"out={run}")
        check("time / 300 s", training.seconds / 300, most=1)
        check("peak memory / 2 GB", training.megabytes / 2000, most=1)
        if env == "allocation":
            for bays in ("[10,30]", "[40,60]"):
                row = evaluated(f"policies={run}", f"env.bays={bays}")["all"]
                check(f"{bays} bays: wins over ga of 100", row["wins"], least=95)
                check(f"{bays} bays: % above exact", row["gap_percent"], most=0.1)
            continue
        if env == "operations":
            rules = ["paper", "levelling", "min-max", "least-risk", "by-group"]
            settings = f"policies={','.join([*rules, run])}", "env.knows=forecasts", "format=json"
            lines = yard("evaluate", f"env={env}", *settings).output.splitlines()
            paper, *others, ours = (row for row in map(json.loads, lines) if row["group"] == "all")
            fewer = 100 * (1 - ours["relocations"] / paper["relocations"])
            check("% fewer relocations than paper", fewer, least=25)
            best = min(row["mean"] for row in (paper, *others))
            check("crane time / the best rule's", ours["mean"] / best, most=0.9999)
            continue
        if env == "unrestricted":
            row = evaluated(f"policies={run}", "reference=jzw")["all"]
            check("8x5: % fewer than jzw", -row["difference_percent"], least=0)
            continue
        saved = -evaluated(f"policies={run}")["all"]["difference_percent"]
        check("8x5: % fewer than six-rule", saved, least=6.5 if agent == "dqn" else 5)
        rows = evaluated(f"policies={run}", "reference=min-max", f"instances={data() / 'caserta'}")
        check("Caserta: % fewer than min-max", -rows["all"]["difference_percent"], least=0)
        check("Caserta 10x12: mean", rows["10x12"]["mean"], most=118 if agent == "dqn" else 139.28)
finish()
