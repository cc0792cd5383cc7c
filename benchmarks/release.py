"""This code's speed beside the first release's, taking turns.

usage: python benchmarks/release.py [first-run|training|planner|wide ...]

The release is taken from this clone's history.
"""

import sys
import tempfile
from pathlib import Path
from statistics import fmean

from common import PROJECT, check, data, finish, reference, released, yard

from yard_env import BayGenerator, write

RELEASE = "198befe"
HARD = {"data6-10-": 45.55, "data10-6-": 75.30, "data10-10-": 107.17}
"""The release's published means at 1 s."""


def first_run(old: Path, scratch: Path) -> None:
    for policy in ("planner", "six-rule"):
        line, seconds = (
            ("solve", PROJECT / "examples/inventory.csv", f"policy={policy}"),
            [0.0, 0.0],
        )
        for _ in range(2):
            for index, code in enumerate((PROJECT, old)):
                cache = tempfile.mkdtemp(dir=scratch)
                seconds[index] += yard(*line, code=code, NUMBA_CACHE_DIR=cache).seconds / 2
        ours, theirs = seconds
        check(f"first run, {policy}: {ours:.1f} s / {theirs:.1f} s", ours / theirs, most=0.5)


def training(old: Path, scratch: Path) -> None:
    def train(code: Path, *settings: str) -> tuple[float, float]:
        line = "train", "env=relocation", "format=json", f"out={tempfile.mkdtemp(dir=scratch)}"
        run = yard(*line, *settings, code=code)
        [row] = (r for r in run.records if (r["policy"], r["group"]) == ("agent", "training mix"))
        return run.seconds, row["mean"]

    for code in (PROJECT, old):
        train(code, "steps=5000", "validations=1", "evaluation.test_count=2")  # compiles
    (ours, our_mean), (theirs, their_mean) = train(PROJECT), train(old)
    check(f"default run: {ours:.0f} s / {theirs:.0f} s", ours / theirs, most=0.5)
    check(f"training mix: {our_mean:.2f} / {their_mean:.2f}", our_mean / their_mean, most=1)


def planner(old: Path, scratch: Path) -> None:
    def plans(code: Path, seconds: float, files: list[str]) -> list[int]:
        paths = (data() / "caserta" / file for file in files)
        run = yard("solve", *paths, f"seconds={seconds}", "format=json", code=code)
        return [record["relocations"] for record in run.records]

    known = reference("caserta.csv")
    for start, published in HARD.items():
        files = [row["file"] for row in known if row["file"].startswith(start)]
        theirs = fmean(plans(old, 1, files))
        quarter, tenth = (fmean(plans(PROJECT, seconds, files)) for seconds in (0.25, 0.1))
        print(f"{start}*: {theirs:.2f} at the release's 1 s; {tenth:.2f} at 0.1 s")
        check(f"0.25 s ({quarter:.2f}) / the release's 1 s", quarter / theirs, most=1)
        check("0.25 s / its published figure", round(quarter, 2) / published, most=1)
    optima = {row["file"]: int(row["best_known"]) for row in known if row["proven"] == "1"}
    found = zip(plans(PROJECT, 0.25, list(optima)), optima.values(), strict=True)
    check("0.25 s: optima matched", sum(ours == best for ours, best in found), least=len(optima))


def wide(old: Path, scratch: Path) -> None:
    files = [scratch / f"{seed}.csv" for seed in range(40)]
    for seed, file in enumerate(files):
        write(file, BayGenerator(100, 7).sample(seed))
    runs = [
        yard("solve", *files, "policy=dqn", "format=json", code=c).records for c in (PROJECT, old)
    ]
    ours, theirs = (fmean(one["seconds"] for one in run) for run in runs)
    check(f"dqn on 100x7: {theirs:.2f} s / {ours:.2f} s", theirs / ours, least=5)
    ours, theirs = (fmean(one["relocations"] for one in run) for run in runs)
    check(f"and its relocations: {ours:.1f} / {theirs:.1f}", ours / theirs, most=1)


PARTS = {"first-run": first_run, "training": training, "planner": planner, "wide": wide}
with tempfile.TemporaryDirectory() as folder:
    old = released(RELEASE, Path(folder, "release"))
    for name in sys.argv[1:] or PARTS:
        PARTS[name](old, Path(folder))
finish()
