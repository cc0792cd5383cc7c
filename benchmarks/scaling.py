"""More cores save time, and more work costs little memory."""

import tempfile

from common import check, data, finish, yard

SOLVE = "solve", data() / "caserta", "width=400", "format=json"
yard("solve", data() / "caserta/data3-3-1.dat")
one, two = (yard(*SOLVE, f"jobs={jobs}").seconds for jobs in (1, 2))
check(f"Caserta at width=400: jobs=1 ({one:.0f} s) / jobs=2 ({two:.0f} s)", one / two, least=1.7)

few, many = (yard("evaluate", "policies=six-rule,dqn", f"count={n}") for n in (2_000, 20_000))
check("peak memory, 20,000 bays / 2,000", many.megabytes / few.megabytes, most=1.5)

with tempfile.TemporaryDirectory() as folder:
    yard("train", "steps=1", f"out={folder}/compiling")
    for agent in ("dqn", "ppo"):
        few, many = (
            yard("train", f"agent={agent}", f"steps={n}", f"out={folder}/{agent}{n}")
            for n in (40_000, 400_000)
        )
        check(
            f"{agent}: peak memory, 400,000 steps / 40,000",
            many.megabytes / few.megabytes,
            most=1.5,
        )
finish()
