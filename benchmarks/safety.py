"""What safety costs: a state that is one whole file, and the gaps between dangerous goods.

usage: python benchmarks/safety.py CHECKOUT

CHECKOUT is a clone at commit 8953a3e, which has a write-ahead log and knows no gaps.
"""

import os
import subprocess
import sys
import tempfile
from itertools import islice
from pathlib import Path

from common import PROJECT, check, finish
from streams import TIMED, in_turns, requests, stream

from yard_env import FlowGenerator
from yard_env.core.seeds import Purpose, derive_seed

REPLAY = """
import sys, timeit
from yard_env import FlowGenerator
from yard_lab import simulate
generator = FlowGenerator(containers=10_000, fill=0.55, special_cargo=0.2, maps=1)
flow = generator.sample(int(sys.argv[2]))
print(min(timeit.repeat(lambda: simulate(flow, [sys.argv[1]]), number=1, repeat=3)))
"""
FILLING = 2000
"""The requests that fill the block before any is timed."""


def saved_answers(earlier: Path) -> None:
    generator = FlowGenerator(20, 8, 5, 2000, fill=0.6, dwell_hours=80, group_size=4, knows="both")
    pending = requests(generator.sample(derive_seed(Purpose.EVALUATION, 3)).log)
    filling, batch = list(islice(pending, FILLING)), list(islice(pending, TIMED))
    size = "bays=20", "stacks=8", "tiers=5"
    with (
        tempfile.TemporaryDirectory() as folder,
        stream(Path(folder, "now"), *size, checkout=PROJECT) as now,
        stream(Path(folder, "before"), *size, checkout=earlier) as before,
    ):
        for request in filling:
            now(request)
            before(request)
        ours, theirs = in_turns([batch, batch], [now, before])
    print(f"a saved answer takes {1000 * ours:.2f} ms, and took {1000 * theirs:.2f} ms")
    check("a saved answer / one with a write-ahead log", ours / theirs, most=2)


def replay_seconds(checkout: Path, policy: str) -> float:
    seed = derive_seed(Purpose.EVALUATION, 4)
    command = [sys.executable, "-P", "-c", REPLAY, policy, str(seed)]
    return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)}))


def gaps(earlier: Path, policy: str) -> None:
    turns = [[replay_seconds(own, policy) for own in (PROJECT, earlier)] for _ in range(3)]
    ours, theirs = map(min, zip(*turns, strict=True))
    check(f"{policy}, a replay with a map and gaps / one with no gaps", ours / theirs, most=1.1)


if len(sys.argv) != 2:
    sys.exit(__doc__)
checkout = Path(sys.argv[1]).resolve()
saved_answers(checkout)
for name in ("levelling", "dqn"):
    gaps(checkout, name)
finish()
