"""A made-up day of live advice: a discharge, trucks, a driver's deviation, and tidying at night."""

from datetime import datetime, timedelta
from itertools import count

from yard_lab import Advisor

MONDAY = datetime(2027, 3, 1)
MANIFEST = [{"container": f"DEMO{100 + n}", "group": f"BL{n % 4}"} for n in range(16)]


def at(hours: float) -> datetime:
    return MONDAY + timedelta(hours=hours)


# With a file's name in place of None, the state is saved before each answer.
with Advisor.start(None, bays=2, stacks=4, tiers=4, tidy=True) as advisor:
    print("06:00, a vessel discharges")
    advisor.ask(discharge=MANIFEST, vessel="Demo Star", at=at(6))
    for number, listed in enumerate(MANIFEST):
        print(advisor.ask(arrive=listed["container"], at=at(6 + number / 20), explain=number == 9))

    print("\n11:00, trucks come")
    advisor.ask(waiting=["DEMO100", "DEMO101"], at=at(11))
    for number, name in enumerate(["DEMO100", "DEMO101"]):
        print(advisor.ask(pickup=name, at=at(11 + number / 10)))

    print("\n14:00, a driver puts a container elsewhere")
    advice = advisor.ask(arrive="DEMO200", at=at(14), explain=True)
    elsewhere = advice.lifts[0]["options"][1]
    print(advice.lifts[0]["text"])
    print(advisor.ask(moved="DEMO200", to=f"{elsewhere['bay']}-{elsewhere['stack']}"))

    print("\n17:00, trucks book for the morning")
    stock = advisor.stock()
    covered = {(one["bay"], one["stack"]) for one in stock if one["tier"] == 2}
    buried = [one for one in stock if one["tier"] == 1 and (one["bay"], one["stack"]) in covered]
    for one in buried[:2]:
        print(advisor.ask(book=one["container"], appointment=at(32), at=at(17)))

    print("\n22:00, the crane is idle")
    for number in count():
        advice = advisor.ask(idle=True, at=at(22 + number / 20))
        print(advice)
        if not advice.lifts:
            break
    print(f"\n{advisor}")
