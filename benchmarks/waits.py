"""The longest waits, against commit 8953a3e: a default training run, and `make test`.

usage: python benchmarks/waits.py CHECKOUT [train] [tests]

CHECKOUT is a clone at that commit. Run `make test` once in each, so that all is compiled.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean
from time import perf_counter

from common import PROJECT, check, data, finish, yard


def default_run(checkout: Path, seed: int) -> tuple[float, float]:
    """Return its seconds, and its agent's mean on Caserta's bays."""
    with tempfile.TemporaryDirectory() as run:
        training = yard("train", "env=relocation", f"seed={seed}", f"out={run}", checkout=checkout)
        asked = f"instances={data() / 'caserta'}", f"policies={run}", "format=json"
        return training.seconds, yard("evaluate", *asked).records[-1]["mean"]


def train(earlier: Path) -> None:
    for checkout in (PROJECT, earlier):
        with tempfile.TemporaryDirectory() as run:
            yard("train", "steps=60000", f"out={run}", checkout=checkout)  # compiles
    runs = [(default_run(PROJECT, seed), default_run(earlier, seed)) for seed in range(3)]
    for seed, ((_, ours), (_, theirs)) in enumerate(runs):
        check(f"seed {seed}, Caserta's bays: {ours:.2f} / {theirs:.2f}", ours / theirs, most=1.004)
    now, then = (fmean(seconds for seconds, _ in side) for side in zip(*runs, strict=True))
    check(f"a default run: {now:.1f} s / {then:.1f} s", now / then, most=0.6)


def make_test(checkout: Path) -> float:
    began = perf_counter()
    subprocess.run(["make", "test", "ARGS=-q"], cwd=checkout, check=True)
    return perf_counter() - began


def tests(earlier: Path) -> None:
    now, then = map(make_test, (PROJECT, earlier))
    check(f"make test: {now:.0f} s / {then:.0f} s", now / then, most=0.6)


if len(sys.argv) < 2:
    sys.exit(__doc__)
PARTS = {"train": train, "tests": tests}
for name in sys.argv[2:] or PARTS:
    PARTS[name](Path(sys.argv[1]).resolve())
finish()
