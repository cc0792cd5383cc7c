"""What the benchmarks share. Run each on a quiet machine; it exits with 1 if a target is missed."""

import csv
import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from yard_env import Bay

PROJECT = Path(__file__).resolve().parents[1]

_missed: list[str] = []


def check(name: str, value: float, least: float | None = None, most: float | None = None) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f"at least {least:g}" if most is None else f"at most {most:g}"
    print(f"{'met' if met else 'MISSED':<7}{name}: {value:.5g} ({target})", flush=True)
    if not met:
        _missed.append(name)


def finish() -> None:
    sys.exit(bool(_missed))


def data() -> Path:
    if "YARD_DATA" not in os.environ:
        sys.exit("Set YARD_DATA to the folder that benchmarks/public_sets.py has filled.")
    return Path(os.environ["YARD_DATA"]).resolve()


def print_row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def best_known(problem: str) -> dict[str, dict[str, str]]:
    """Return the shipped table's row for each of Caserta's files."""
    table = (PROJECT / "yard_lab/problems/relocation/best_known.csv").read_text("utf-8")
    rows = csv.DictReader(table.splitlines())
    return {row["file"]: row for row in rows if row["problem"] == problem}


def proven_optima(problem: str) -> dict[str, int]:
    rows = best_known(problem).values()
    return {row["file"]: int(row["relocations"]) for row in rows if row["proven"] == "true"}


def reference(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((data() / name).read_text().splitlines()))


class Process(NamedTuple):
    output: str
    seconds: float
    megabytes: float
    errors: str

    @property
    def records(self) -> list[dict]:
        return list(map(json.loads, self.output.splitlines()))


def yard(*arguments: object, checkout: Path = PROJECT, **environment: str) -> Process:
    """Run the command as a whole process."""
    return python("-m", "yard_lab", *arguments, checkout=checkout, **environment)


def python(*arguments: object, checkout: Path = PROJECT, **environment: str) -> Process:
    """Run Python on the packages of a checkout, which may be that of an earlier commit."""
    environment["PYTHONPATH"] = os.pathsep.join(map(str, (checkout, PROJECT / "benchmarks")))
    command = [sys.executable, "-P", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = perf_counter()
        child = subprocess.Popen(
            command, stdout=output, stderr=errors, env=os.environ | environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(errors.read())
        unit = 1e6 if sys.platform == "darwin" else 1e3
        return Process(output.read(), seconds, usage.ru_maxrss / unit, errors.read())


def peer(command: str, bay: Bay, with_tiers: bool) -> tuple[str, float]:
    """Another solver's output and seconds. It gets the bay's file in place of {} in `command`."""
    header = [len(bay.stacks), bay.containers]
    if with_tiers:
        header.insert(1, bay.tiers)
    lines = [header, *((len(stack), *stack) for stack in bay.stacks)]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "bay.txt")
        file.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
        words = [word.replace("{}", str(file)) for word in shlex.split(command)]
        began = perf_counter()
        return subprocess.check_output(words, text=True), perf_counter() - began
