"""The time and the peak memory of every command, and of every public function of Python.

usage: python benchmarks/speed.py [--against CHECKOUT] [NAME ...]

*Cold* is a whole process on the small input, with nothing compiled. *Warm* is a whole process for a
command, and one more call for a function. The large input is ten times the small one. With a clone
of commit 8953a3e as CHECKOUT, each figure is also checked against that commit's.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median
from typing import NamedTuple

import made_up
from calls import CALLS
from common import PROJECT, Process, check, finish, python, yard

_LARGE = 10
_TURNS = 3
_LONG_SECONDS = 5.0
_COLD_SHARES = {"yard simulate": 0.4, "yard advise": 0.4, "yard solve": 0.65}
_COLD_TURNS = 5
"""Those rows take the median of so many cold runs, since one run varies by a tenth."""
_NEW = "plan", "best_of", "beam_search", "best_actions"
"""Commit 8953a3e lacks these."""
_HEADER = """
| What | The small input | Cold, s | Small, s | Large, s | Large, MB |
| --- | --- | --: | --: | --: | --: |"""
_ROW = "| `{name}` | {work} | {cold:.1f} | {small:.2f} | {large:.2f} | {megabytes:.0f} |"
_numbers = count()


def _log(folder: Path, containers: int) -> tuple:
    path = made_up.save(folder / f"log{containers}.csv", made_up.log(containers, 400))
    return path, "bays=20", *made_up.SIZE


def _inventory(folder: Path, bays: int) -> tuple:
    return made_up.save(folder / "inventory.csv", made_up.inventory(bays)), "tiers=5"


def _new_path(folder: Path) -> Path:
    return folder / str(next(_numbers))


def _command_lines(scale: int, folder: Path) -> dict[str, list[tuple]]:
    """Return the lines that each row runs, whose inputs are so many times the small ones."""
    inventory = _inventory(folder, 20 * scale)
    state = f"state={_new_path(folder)}"
    return {
        "yard train": [("train", f"steps={28_000 * scale}", f"out={_new_path(folder)}")],
        "yard evaluate": [("evaluate", "policies=six-rule,dqn", f"count={500 * scale}")],
        "yard paper": [("paper",)],
        "yard simulate": [("simulate", *_log(folder, 1000 * scale))],
        "yard ladder": [("ladder", *_log(folder, 500 * scale))],
        "yard advise": [("advise", state, *inventory), ("advise", state, "pickup=DEMU0000000")],
        "yard solve": [("solve", *inventory)],
        "yard allocate": [("allocate", *inventory, f"arrivals={100 * scale}")],
        "yard plan": [("plan", f"seeds={5 * scale}", "width=4")],
    }


COMMANDS = {
    "yard train": "28,000 steps",
    "yard evaluate": "500 bays",
    "yard paper": "none",
    "yard simulate": "1,000 containers",
    "yard ladder": "500 containers",
    "yard advise": "a start with 480 containers, and a pickup",
    "yard solve": "20 bays",
    "yard allocate": "20 bays",
    "yard plan": "5 seeds, at width 4",
}


class Figures(NamedTuple):
    cold: float
    small: float
    large: float
    megabytes: float


def _run(name: str, scale: int, is_cold: bool, checkout: Path, folder: Path) -> Process:
    """Return one run, whose seconds are those that the table shows."""
    where = {"checkout": checkout, "NUMBA_CACHE_DIR": str(folder / "kernels")}
    if name in CALLS:
        repeats = 0 if is_cold else _TURNS
        run = python(PROJECT / "benchmarks/calls.py", name, scale, repeats, folder, **where)
        return run if is_cold else run._replace(seconds=float(run.output))
    runs = [yard(*line, **where) for line in _command_lines(scale, folder)[name]]
    seconds = sum(run.seconds for run in runs)
    return runs[-1]._replace(seconds=seconds, megabytes=max(run.megabytes for run in runs))


def _needs_another(turn: list[Process]) -> bool:
    """A long run is timed once, unless it reached a kernel that was not yet compiled."""
    return turn[0].seconds < _LONG_SECONDS or any("Compiling" in run.errors for run in turn)


def _quickest(name: str, scale: int, runners: list[Callable[..., Process]]) -> list[Process]:
    """Return each checkout's quickest warm run. By taking turns, all meet the same machine."""
    turns = [[run(name, scale, False) for run in runners]]
    while name in COMMANDS and len(turns) < _TURNS and _needs_another(turns[-1]):
        turns.append([run(name, scale, False) for run in runners])
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]


def measure(name: str, checkouts: list[Path]) -> list[Figures]:
    with tempfile.TemporaryDirectory() as scratch:
        turns = []
        for _ in range(_COLD_TURNS if name in _COLD_SHARES else 1):
            runners = [
                partial(_run, checkout=checkout, folder=Path(tempfile.mkdtemp(dir=scratch)))
                for checkout in checkouts
            ]
            turns.append([run(name, 1, True).seconds for run in runners])
        colds = map(median, zip(*turns, strict=True))
        smalls, larges = (_quickest(name, scale, runners) for scale in (1, _LARGE))
    return [
        Figures(cold, small.seconds, large.seconds, large.megabytes)
        for cold, small, large in zip(colds, smalls, larges, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--against", type=Path)
    parser.add_argument("names", nargs="*", default=[*COMMANDS, *CALLS])
    asked = parser.parse_args()
    checkouts = [PROJECT, *([asked.against.resolve()] if asked.against else [])]
    rows = []
    for name in asked.names:
        ours, *earlier = measure(name, [PROJECT] if name in _NEW else checkouts)
        work = COMMANDS.get(name) or CALLS[name].__doc__
        rows.append(_ROW.format(name=name, work=work, **ours._asdict()))
        check(f"{name}: large / small", ours.large / ours.small, most=1.25 * _LARGE)
        for theirs in earlier:
            for figure, now, then in zip(Figures._fields, ours, theirs, strict=True):
                most = _COLD_SHARES.get(name, 1.05) if figure == "cold" else 1.05
                check(f"{name}, {figure}: {now:.4g} / {then:.4g}", now / then, most=most)
    print(_HEADER, *rows, sep="\n")
    finish()


if __name__ == "__main__":
    main()
