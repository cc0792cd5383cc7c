"""What the benchmarks of live advice share: ageing a state, and timing streams in turns."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from common import PROJECT

from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import Log
from yard_lab import Advisor

TIMED = 400
Ask = Callable[[dict], object]


class Age(NamedTuple):
    """A state after some time, and the requests that come next."""

    state: Path
    batch: list[dict]
    containers: int


def requests(log: Log) -> Iterator[dict]:
    """Times are plain hours."""
    timed = []
    for vessel in np.unique(log.vessel).tolist():
        rows = np.flatnonzero(log.vessel == vessel)
        listed = [{"container": log.names[row], "group": int(log.group[row])} for row in rows]
        timed.append((log.arrival[rows[0]], 0, {"discharge": listed, "vessel": vessel}))
    for row, name in enumerate(log.names):
        timed.append((log.arrival[row], 1, {"arrive": name, "forecast": log.forecast[row] / HOUR}))
        timed.append((log.departure[row], 3, {"pickup": name}))
        if log.booked[row] < log.departure[row]:
            timed.append(
                (log.booked[row], 2, {"book": name, "appointment": log.appointment[row] / HOUR})
            )
    for seconds, _, request in sorted(timed, key=lambda one: one[:2]):
        yield request | {"at": seconds / HOUR}


def aged(pending: Iterator[dict], folder: Path, *files: Path, **settings: Any) -> list[Age]:
    """Return a state after a month and after a year. It ages on a disk in memory, if one exists."""
    ages = []
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.path.isdir("/dev/shm") else None) as fast:
        Advisor.start(state := Path(fast, "state"), *files, **settings).close()
        for days in (30, 365):
            with Advisor(state) as advisor:
                for request in ages[-1].batch if ages else ():
                    advisor.ask(**request)
                for request in pending:
                    advisor.ask(**request)
                    if request["at"] > 24 * days:
                        break
                containers = len(advisor.stock())
            batch = [next(pending) for _ in range(TIMED)]
            ages.append(Age(Path(shutil.copy(state, folder / f"{days}")), batch, containers))
            print(f"after {days} days: {containers:,} containers, {state.stat().st_size:,} bytes")
    return ages


@contextmanager
def stream(state: Path, *settings: str, checkout: Path = PROJECT) -> Iterator[Ask]:
    """Yield a function that sends a request to `yard advise`, and returns its lifts."""
    command = [sys.executable, "-P", "-m", "yard_lab", "advise", f"state={state}", "stream=true"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with subprocess.Popen([*command, *settings], env=environment, **pipes) as child:

        def ask(request: dict) -> list:
            print(json.dumps(request), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())["lifts"]

        yield ask


def in_turns(batches: Sequence[Sequence[dict]], askers: Sequence[Ask]) -> list[float]:
    """The median seconds of answers with lifts. By taking turns, all meet the same machine."""
    seconds = [[] for _ in askers]
    for turn in range(TIMED):
        for batch, ask, own in zip(batches, askers, seconds, strict=True):
            began = perf_counter()
            if ask(batch[turn]):
                own.append(perf_counter() - began)
    return list(map(median, seconds))
