"""`exact` on Caserta's bays up to the size 7x7, against another solver in the same run.

usage: python benchmarks/exact.py 'PEER --input {}'

The peer gets a file with the header `stacks tiers containers` in place of {}.
"""

import sys

from common import check, data, finish, peer, proven_optima

from yard_env import Bay, read
from yard_lab import solve

[command] = sys.argv[1:]
proven, ours, theirs = 0, 0.0, 0.0
# The peer is not charged for starting its process.
start_up = min(peer(command, Bay([[1], []], 2), True)[1] for _ in range(5))
for file, optimum in proven_optima("relocation").items():
    [bay] = read(data() / "caserta" / file)
    if bay.tiers <= 7 and bay.containers <= 35:
        solution = solve(bay, "exact", seconds=600)
        proven += solution.optimal and solution.relocations == optimum
        ours += solution.seconds
        theirs += peer(command, bay, True)[1] - start_up
check("optima proven", proven, least=560)
check(f"exact ({ours:.2f} s) / peer ({theirs:.2f} s)", ours / theirs, most=2)
finish()
