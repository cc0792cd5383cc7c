"""A made-up day of live advice in two blocks: a discharge, trucks, mistakes, and tidying."""

from datetime import datetime, timedelta
from itertools import count
from operator import itemgetter
from pathlib import Path

from yard_lab import Advisor

MONDAY = datetime(2027, 3, 1)
MAP = Path(__file__).with_name("two_blocks.csv")
MANIFEST = [{"container": f"DEMO{100 + n}", "group": f"BL{n % 6}"} for n in range(24)]


def at(hours: float) -> datetime:
    return MONDAY + timedelta(hours=hours)


# With a file's name in place of None, the state is saved before each answer.
with Advisor.start(None, map=MAP, tidy=True) as advisor:
    print("06:00, a vessel discharges")
    advisor.ask(discharge=MANIFEST, vessel="Demo Star", at=at(6))
    for number, listed in enumerate(MANIFEST):
        print(advisor.ask(arrive=listed["container"], at=at(6 + number / 20), explain=number == 4))

    print("\n11:00, trucks come")
    advisor.ask(waiting=["DEMO100", "DEMO101"], at=at(11))
    for number, name in enumerate(["DEMO100", "DEMO101"]):
        print(advisor.ask(pickup=name, at=at(11 + number / 10)))

    print("\n11:06, a message comes three seconds late")
    advice = advisor.ask(pickup="DEMO102", at=at(11.1) - timedelta(seconds=3))
    print(advice, *advice.notices, sep="\n")

    print("\n12:00, a clerk types the wrong container, and takes that back")
    print(advisor.ask(pickup="DEMO113", at=at(12)))
    print(advisor.ask(undo=True))
    print(advisor.ask(pickup="DEMO103", at=at(12)))

    print("\n14:00, a driver puts a container elsewhere")
    advice = advisor.ask(arrive="DEMO200", at=at(14), explain=True)
    elsewhere = advice.lifts[0]["options"][1]
    print(advice.lifts[0]["text"])
    print(advisor.ask(moved="DEMO200", to=f"{elsewhere['bay']}-{elsewhere['stack']}"))

    print("\n17:00, trucks book for the morning")
    stock = advisor.stock()
    stack_of = itemgetter("block", "bay", "stack")
    covered = {stack_of(one) for one in stock if one["tier"] == 2}
    buried = [one for one in stock if one["tier"] == 1 and stack_of(one) in covered]
    for one in buried[:2]:
        print(advisor.ask(book=one["container"], appointment=at(32), at=at(17)))

    print("\n22:00, the cranes are idle")
    turns = count()
    for block in "AB":
        while (advice := advisor.ask(idle=True, block=block, at=at(22 + next(turns) / 20))).lifts:
            print(advice)
        print(advice)
    print(f"\n{advisor}")
