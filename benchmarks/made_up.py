"""Made-up files of any size, for the benchmarks of speed."""

import csv
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import numpy as np

STACKS, TIERS = 8, 5
SIZE = f"stacks={STACKS}", f"tiers={TIERS}"
START = datetime(2027, 1, 13)
_DWELL_HOURS = 80


def save(path: Path, rows: Iterable[Iterable[object]]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def _time(hours: float) -> str:
    return f"{START + timedelta(hours=hours):%Y-%m-%d %H:%M:%S}"


def log(containers: int, stock: int) -> Iterator[tuple]:
    """Groups of three, a tenth of them reefers, of which about `stock` are there at once."""
    rng = np.random.default_rng(containers)
    yield "container", "vessel", "group", "arrival", "departure", "reefer"
    hours_apart = 1.2 * _DWELL_HOURS / stock
    of_groups = rng.lognormal(np.log(_DWELL_HOURS), 0.6, containers)
    for number in range(containers):
        group = number // 3
        came = number * hours_apart
        left = came + of_groups[group] * rng.lognormal(0, 0.1)
        vessel = f"V{int(came // 24)}"
        is_reefer = "no" if group % 10 else "yes"
        yield f"DEMU{number:07}", vessel, f"BL{group}", _time(came), _time(left), is_reefer


def inventory(bays: int) -> Iterator[tuple]:
    """Bays of 24 containers, each with a pickup time of its own."""
    slots = list(product(range(1, bays + 1), range(1, STACKS + 1), range(1, 4)))
    turns = np.random.default_rng(bays).permutation(len(slots)).tolist()
    yield "container", "bay", "row", "tier", "pickup time"
    for number, (slot, turn) in enumerate(zip(slots, turns, strict=True)):
        yield f"DEMU{number:07}", *slot, _time(turn / 10)


def yard_map(bays: int) -> Iterator[tuple]:
    """A row for each stack, as a terminal's system exports it. Each fifth bay has plugs."""
    yield "bays", "rows", "tiers", "takes", "reefer_tiers", "tonnes"
    for bay, row in product(range(1, bays + 1), range(1, STACKS + 1)):
        has_plugs = bay % 5 == 0
        takes = "dry reefer" if has_plugs else "dry"
        yield bay, row, TIERS - (row == 1), takes, 3 if has_plugs else "", 160
