"""Gathers the public sets from their authors' repositories, as the benchmarks read them.

usage: python benchmarks/public_sets.py CLONES FOLDER

CLONES holds clones of the repositories that docs/results.md names. A set whose clone is missing is
passed over. Afterwards, set YARD_DATA to FOLDER.
"""

import csv
import re
import shutil
import sys
import tarfile
import zipfile
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np
import openpyxl
from made_up import save

GALLE = "Inputs/7X_30Y_4Z_0.67fill_Asian-right_1500req_210gap"
GALLE_BLOCKS = range(1, 6)


def copy_all(files: Iterable[Path], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for file in files:
        shutil.copy(file, folder)


def caserta(clone: Path, folder: Path) -> None:
    """The archive also has stray files, and 40 bays of 100 stacks."""
    (folder / "caserta").mkdir(exist_ok=True)
    with tarfile.open(clone / "data.tar") as archive:
        for member in archive:
            name = Path(member.name).name
            if re.fullmatch(r"data\d\d?-\d\d?-\d+\.dat", name):
                (folder / "caserta" / name).write_bytes(archive.extractfile(member).read())


def ku_and_arthanari(clone: Path, folder: Path) -> None:
    """Those at 67% fill."""
    copy_all((clone / "crptw_instance").rglob("T28*.txt"), folder / "ku_arthanari")


def whole_blocks(clone: Path, folder: Path) -> None:
    """The first block of each class."""
    for source, name in (("Lee_instances", "lee_lee"), ("Shin_instances", "shin")):
        copy_all((clone / "benchmarks" / source).rglob("*_001.txt"), folder / name)


def river_terminal(clone: Path, folder: Path) -> None:
    """The source is sorted by dwell, which would leak the future, so the rows are shuffled."""
    book = openpyxl.load_workbook(clone / "datasets/excel/CACHE_PREDICT_PURE.xlsx", read_only=True)
    header, *rows = book.active.values
    names = "PORT_MANIFEST_ID", "BILL_LADING_REF_ID", "IN_DATE", "OUT_DATE"
    visits = [[row[header.index(name)] for name in names] for row in rows]
    np.random.default_rng(0).shuffle(visits)
    visits.sort(key=lambda visit: visit[2])
    numbered = ([f"C{number}", *visit] for number, visit in enumerate(visits, 1))
    header = "container", "vessel", "group", "arrival", "departure"
    save(folder / "river_terminal.csv", [header, *numbered])


def galle(clone: Path, folder: Path) -> None:
    """Their requests have an order and no times, so they come six minutes apart."""
    (folder / "galle").mkdir(exist_ok=True)
    with zipfile.ZipFile(clone / "Inputs.zip") as archive:
        for block in GALLE_BLOCKS:
            heights, requests = (
                list(csv.reader(archive.read(f"{GALLE}/{block}_{part}.csv").decode().splitlines()))
                for part in ("Block", "Requests")
            )
            numbers = count(1)
            inventory = [
                (f"C{next(numbers)}", bay, len(stacks) - row, tier + 1)
                for bay, stacks in enumerate(heights, 1)
                for row, height in enumerate(stacks)
                for tier in range(int(height))
            ]
            times = (datetime(2027, 1, 4) + timedelta(minutes=6 * turn) for turn in count())
            log = [
                (f"C{number}", "in" if kind == "storage" else "out", next(times))
                for kind, _, _, number in requests
            ]
            slots = "container", "bay", "stack", "tier"
            save(folder / f"galle/{block}_inventory.csv", [slots, *inventory])
            save(folder / f"galle/{block}_log.csv", [("container", "event", "time"), *log])


SETS = {
    "BRP": caserta,
    "StochasticCRP": ku_and_arthanari,
    "CRP_RL": whole_blocks,
    "RRO": river_terminal,
    "YCSP": galle,
}

if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    clones, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    for name, gather in SETS.items():
        if is_there := (clones / name).is_dir():
            gather(clones / name, folder)
        print(f"{name}: {'gathered' if is_there else 'no clone'}")
