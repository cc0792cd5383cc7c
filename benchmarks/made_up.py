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
_CLASSES = "2.1", "3", "5.1", "8", "9"


def save(path: Path, rows: Iterable[Iterable[object]]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def _time(hours: float) -> str:
    return f"{START + timedelta(hours=hours):%Y-%m-%d %H:%M:%S}"


def log(containers: int, stock: int, has_cargo: bool = False) -> Iterator[tuple]:
    """Groups of three, some of special cargo. About `stock` containers are there at once."""
    rng = np.random.default_rng(containers)
    yield "container", "vessel", "group", "arrival", "departure", "reefer", "dangerous"
    hours_apart = 1.2 * _DWELL_HOURS / stock
    of_groups = rng.lognormal(np.log(_DWELL_HOURS), 0.6, containers)
    for number in range(containers):
        group = number // 3
        came = number * hours_apart
        left = came + of_groups[group] * rng.lognormal(0, 0.1)
        vessel = f"V{int(came // 24)}"
        is_reefer = "yes" if has_cargo and group % 10 == 0 else "no"
        hazard = rng.choice(_CLASSES) if has_cargo and group % 20 == 1 else ""
        yield f"DEMU{number:07}", vessel, f"BL{group}", _time(came), _time(left), is_reefer, hazard


def inventory(bays: int) -> Iterator[tuple]:
    """Bays of 24 containers, each with a pickup time of its own."""
    slots = list(product(range(1, bays + 1), range(1, STACKS + 1), range(1, 4)))
    turns = np.random.default_rng(bays).permutation(len(slots)).tolist()
    yield "container", "bay", "row", "tier", "pickup time"
    for number, (slot, turn) in enumerate(zip(slots, turns, strict=True)):
        yield f"DEMU{number:07}", *slot, _time(turn / 10)


def yard_map(bays: int) -> Iterator[tuple]:
    """A row for each stack. A fifth of the bays have plugs, and a tenth take dangerous goods."""
    yield "bays", "rows", "tiers", "takes", "reefer_tiers", "tonnes"
    for bay, row in product(range(1, bays + 1), range(1, STACKS + 1)):
        has_plugs = bay <= bays / 5
        takes = "dry reefer" if has_plugs else "dry dangerous" if bay > 0.9 * bays else "dry"
        yield bay, row, TIERS - (row == 1), takes, 3 if has_plugs else "", 160
