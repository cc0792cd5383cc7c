"""Live advice for a terminal: the time for a saved answer, and the worth of its choice of block.

usage: python benchmarks/advice_terminal.py [saving] [choice] [CHECKOUT]

With the folder of an earlier release's CHECKOUT, it also times one block against that release.
"""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count, islice
from pathlib import Path
from statistics import median
from timeit import repeat

import numpy as np
from common import check, finish
from streams import TIMED, aged, in_turns, stream

from yard_env import FlowGenerator
from yard_env.core.seeds import Purpose, derive_seed
from yard_io.logs.writer import iso
from yard_io.writing import sync
from yard_lab import simulate

BAYS, STACKS, TIERS, STOCK = 20, 8, 5, 500
CALL, HOURS_EACH = 60, 24 / 115
BLOCKS = {"A": (20, 8, 5), "B": (20, 8, 5), "C": (30, 6, 5), "D": (16, 8, 4), "E": (24, 7, 5)}


def inventory(blocks: int, folder: Path) -> Path:
    rows = [
        f"S{block}-{n},K{block},{n % BAYS + 1},{n // BAYS % STACKS + 1},{n // (BAYS * STACKS) + 1}"
        for block in range(blocks)
        for n in range(STOCK)
    ]
    (path := folder / "yard.csv").write_text("\n".join(["container,block,bay,row,tier", *rows]))
    return path


def requests(blocks: int) -> Iterator[dict]:
    """Calls with lists land 115 containers a day, and as many leave in a random order."""
    rng = np.random.default_rng(derive_seed(Purpose.EVALUATION, 0))
    stock = [f"S{block}-{n}" for block in range(blocks) for n in range(STOCK)]
    for call in count():
        names = [f"C{call}-{n}" for n in range(CALL)]
        listed = [{"container": name, "group": int(rng.integers(CALL // 4))} for name in names]
        yield {"discharge": listed, "vessel": f"V{call}", "at": call * CALL * HOURS_EACH}
        for number, name in enumerate(names, call * CALL):
            at, place = number * HOURS_EACH, rng.integers(len(stock))
            yield {"pickup": stock[place], "at": at, "id": f"p{number}"}
            yield {"arrive": name, "at": at + HOURS_EACH / 2, "id": f"a{number}"}
            stock[place] = name


def saving(folder: Path) -> None:
    ages = []
    for blocks in (1, 60):
        (own := folder / str(blocks)).mkdir()
        ages += aged(requests(blocks), own, inventory(blocks, own), tiers=TIERS)
    with ExitStack() as stack:
        askers = [stack.enter_context(stream(age.state)) for age in ages]
        seconds = in_turns([age.batch for age in ages], askers)
    print("ms for one block, and then for 60:", *(f"{1000 * one:.2f}" for one in seconds))
    for at, when in enumerate(("a month", "a year")):
        check(f"after {when}, 60 blocks / one", seconds[2 + at] / seconds[at], most=1.5)
    for at, what in ((0, "one block"), (2, "60 blocks")):
        check(f"{what}, a year / a month", seconds[at + 1] / seconds[at], most=1.25)


def against_release(checkout: Path, folder: Path) -> None:
    def sync_a_folder() -> None:
        (folder / "new").touch()
        (folder / "new").rename(folder / "renamed")
        sync(folder)

    start, batch = (str(inventory(1, folder)), f"tiers={TIERS}"), list(islice(requests(1), TIMED))
    with (
        stream(folder / "today", *start) as today,
        stream(folder / "release", *start, checkout=checkout) as release,
    ):
        new, old = in_turns([batch, batch], [today, release])
    synced = median(repeat(sync_a_folder, number=1, repeat=50))
    print(f"ms: today {1000 * new:.2f}, release {1000 * old:.2f}, a sync {1000 * synced:.2f}")
    check("one block / (the release + a folder's sync)", new / (old + synced), most=1)


def made_up_terminal(seed: int, folder: Path) -> list[Path]:
    """Return a map, a log that names no blocks, and the same log dealt to the blocks in turn."""
    generator = FlowGenerator(
        *(100, 8, 5, 9000),
        **{"fill": 0.55, "dwell_hours": 90, "vessel_share": 0.2, "group_size": 4},
        knows="nothing",
    )
    flow, paths = generator.sample(seed), [folder / name for name in ("map.csv", "a.csv", "b.csv")]
    log, areas = flow.log, [f"{k},1-{bays},1-{rows},{h}" for k, (bays, rows, h) in BLOCKS.items()]
    paths[0].write_text("\n".join(["block,bays,rows,tiers", *areas]))
    rows = [
        f"{log.names[at]},V{log.vessel[at]},B{log.group[at]},"
        f"{iso(flow, log.arrival[at])},{iso(flow, log.departure[at])}"
        for at in np.argsort(log.arrival, kind="stable")
    ]
    header, names = "container,vessel,group,arrival,departure", list(BLOCKS)
    paths[1].write_text("\n".join([header, *rows]))
    dealt = (f"{row},{names[at % len(names)]}" for at, row in enumerate(rows))
    paths[2].write_text("\n".join([f"{header},block", *dealt]))
    return paths


def choice(folder: Path) -> None:
    for index in range(3):
        areas, *logs = made_up_terminal(derive_seed(Purpose.EVALUATION, index), folder)
        chosen, in_turn = (simulate(log, ["dqn"], map=areas)[0].as_record() for log in logs)
        lost = (len(one["not_placed"]) for one in (chosen, in_turn))
        print("terminal {}: turned away {} when chosen, and {} in turn".format(index, *lost))
        for figure in ("crane_seconds", "truck_wait_minutes"):
            check(f"{figure}: chosen / in turn", chosen[figure] / in_turn[figure], most=1)


if __name__ == "__main__":
    parts = {"saving": saving, "choice": choice}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            if name in parts:
                parts[name](Path(scratch))
            else:
                against_release(Path(name).resolve(), Path(scratch))
    finish()
