"""`exact` on Caserta's bays up to class 5x7, against another solver in the same run.

usage: python benchmarks/exact.py 'PEER --input {}'

The peer gets a file with the header `stacks tiers containers` in place of {}.
"""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from common import check, data, finish, reference

from yard_env import Bay, read
from yard_lab import solve


def peer_seconds(command: str, bay: Bay) -> float:
    lines = [(len(bay.stacks), bay.tiers, bay.containers), *((len(s), *s) for s in bay.stacks)]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "bay.txt")
        file.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
        words = [word.replace("{}", str(file)) for word in shlex.split(command)]
        began = perf_counter()
        subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
        return perf_counter() - began


[command] = sys.argv[1:]
proven, ours, theirs = 0, 0.0, 0.0
# The peer is not charged for starting its process.
start_up = min(peer_seconds(command, Bay([[1], []], 2)) for _ in range(5))
for row in reference("caserta.csv"):
    [bay] = read(data() / "caserta" / row["file"])
    if bay.tiers <= 7 and bay.containers <= 35:
        solution = solve(bay, "exact", seconds=600)
        proven += solution.optimal and solution.relocations == int(row["best_known"])
        ours += solution.seconds
        theirs += peer_seconds(command, bay) - start_up
check("optima proven", proven, least=560)
check(f"exact ({ours:.2f} s) / peer ({theirs:.2f} s)", ours / theirs, most=2)
finish()
