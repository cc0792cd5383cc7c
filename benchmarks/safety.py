"""What safety costs: a state that is one whole file, and the gaps between dangerous goods.

usage: python benchmarks/safety.py CHECKOUT

CHECKOUT is a clone at commit 8953a3e, whose states have a write-ahead log.
"""

import sys
import tempfile
from dataclasses import replace
from itertools import islice
from pathlib import Path
from time import perf_counter

from common import PROJECT, check, finish
from streams import TIMED, in_turns, requests, stream

from yard_env import FlowGenerator
from yard_env.operations.cargo import DIVISIONS
from yard_env.seeds import Purpose, derive_seed
from yard_lab import simulate

NO_GAPS = ((0,) * len(DIVISIONS),) * len(DIVISIONS)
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


def gaps(policy: str) -> None:
    generator = FlowGenerator(containers=10_000, fill=0.55, special_cargo=0.2, maps=1)
    flow = generator.sample(derive_seed(Purpose.EVALUATION, 4))
    flows = {"gaps": flow, "none": replace(flow, segregation=NO_GAPS)}
    seconds = dict.fromkeys(flows, float("inf"))
    for name in [*flows] * 5:
        began = perf_counter()
        simulate(flows[name], [policy])
        seconds[name] = min(seconds[name], perf_counter() - began)
    check(f"{policy}, a replay with gaps / with none", seconds["gaps"] / seconds["none"], most=1.1)


if len(sys.argv) != 2:
    sys.exit(__doc__)
saved_answers(Path(sys.argv[1]).resolve())
for name in ("levelling", "dqn"):
    gaps(name)
finish()
