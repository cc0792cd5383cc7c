"""Logs, lists and inventories as a terminal exports them, given to live advice. All are made up."""

from datetime import datetime

import pytest

from tests.support import save
from yard_env import InputError
from yard_lab import Advisor

SIZE = {"bays": 4, "stacks": 4, "tiers": 4, "policy": "levelling"}


def day(advisor, time, kind="Discharge", name="DEMU1234560"):
    rows = f"{time},{kind},{name}", f"{time[:-1]}1,Discharge,X{len(advisor.stock())}"
    return advisor.read(save("day.csv", "Time Completed,Move Kind,Unit Nbr", *rows)).lifts[0][
        "time"
    ]


def test_one_days_dates_go_by_their_form_and_then_by_the_clock(yard):
    advisor = Advisor.start(None, **SIZE)
    assert day(advisor, "27-May-11 0800") == "2027-05-11T08:00:00"
    assert day(advisor, "27/05/12 08:00", "Delivery") == "2027-05-12T08:00:00"
    assert advisor.ask(arrive="B", at="13-May-27 08:00").lifts[0]["time"].startswith("2027-05-13")
    assert day(advisor, "14-May-27 0800") == "2027-05-14T08:00:00"


def test_one_days_dates_with_neither_are_refused(yard):
    with pytest.raises(InputError, match="dates=year-first"):
        day(Advisor.start(None, **SIZE), "27-May-01 08:00")
    assert day(Advisor.start(None, dates="year-first", **SIZE), "27-May-01 08:00")[:4] == "2027"
    assert day(Advisor.start(None, **SIZE), "01-May-27 08:00")[:10] == "2027-05-01"


def test_a_position_names_the_block(yard):
    rows = "A,B1-01-01-1,1,5", "B,B2-01-01-1,2,6"
    save("log.csv", "container,position,arrival,departure", *rows)
    lifts = Advisor.start(None, **SIZE).read("log.csv", block="B1").lifts
    assert {lift["container"] for lift in lifts} == {"A"}
    with pytest.raises(InputError, match="several blocks"):
        Advisor.start(None, **SIZE).read("log.csv")


def test_a_history_of_two_blocks_leaves_the_yards_own_stacks(yard):
    save(
        "log.csv",
        "Time Completed,Move Kind,Unit Nbr,From Position,To Position",
        "2027-05-03 0800,Discharge,A,V-S1-100282,Y-T-B1.03.02.1",
        "2027-05-03 0810,Discharge,B,V-S1-100284,Y-T-B1.03.02.2",
        "2027-05-03 0820,Discharge,C,V-S1-100286,Y-T-B2.02.02.1",
        "2027-05-03 0900,Yard Shift,B,Y-T-B1.03.02.2,Y-T-B1.04.04.1",
        "2027-05-03 0900,Delivery,A,Y-T-B1.03.02.1,T-TRK1",
        "2027-05-03 1000,Yard Move,C,Y-T-B2.02.02.1,Y-T-B1.04.04.2",
    )
    advisor = Advisor.start(None, block="B1", **SIZE)
    assert "relocate" not in {lift["action"] for lift in advisor.read("log.csv").lifts}
    stock = [tuple(one.values())[:4] for one in advisor.stock()]
    assert stock == [("B", 4, 4, 1), ("C", 4, 4, 2)]


def test_the_states_own_positions_need_no_pattern(yard):
    save("yard.csv", "container,position", "A,Y-P-1A01A.1", "B,Y-P-1A02B.1")
    advisor = Advisor.start(None, "yard.csv", position="kkbbs.t", tiers=3, lengths=1)
    advisor.read(save("log.csv", "container,event,time,to", "C,in,1,Y-P-1A02B.2", "A,shift,2,2-A"))
    assert [one["position"][-6:] for one in advisor.stock()] == ["A02A.1", "A02B.1", "A02B.2"]


def test_a_drawn_time_waits_for_the_clock(yard):
    advisor = Advisor.start(None, **SIZE)
    advisor.ask(arrive="A", at=datetime(2027, 5, 3, 23, 59))
    lifts = advisor.read(save("log.csv", "container,in,out", "B,2027-05-03,2027-05-04")).lifts
    assert [lift["time"][:10] for lift in lifts] == ["2027-05-03", "2027-05-04"]


def test_a_discharge_list_is_read_and_stated_as_any_file(yard):
    rows = [f"{7 + n // 3},JOB1,TST{'ABCU'[n]}100001{n},20" for n in range(4)]
    advisor = Advisor.start(None, **SIZE)
    advice = advisor.ask(discharge=save("list.csv", "ID,Job,Tin,Size", *rows))
    [reading] = advice.readings
    assert "4 containers to come" in str(advice) and reading.passed_over.keys() == {"ID", "Job"}
    assert "2 containers" in str(advisor.ask(discharge=save("one.csv", "Unit Nbr", "A 1", "B2")))
    for lines, message in (
        (["ID,Job,Tin,Size"], "no containers under it"),
        (["ID,Ref,Size", "7,a,20", "7,b,20"], "columns=container:NAME"),
        (["UNB+UNOA:2+A+B+270301:0800+1'", "UNH+1+COPRAR:D:95B:UN'"], "EDIFACT.*Export a table"),
        (["UNA:+.? 'UNB+UNOA:2+A+B+270301:0800+1'"], "EDIFACT"),
    ):
        with pytest.raises(InputError, match=message):
            advisor.ask(discharge=save("list.csv", *lines))
    said = yard("advise state=s.json bays=1 stacks=2 tiers=2 discharge=one.csv").err
    assert "Read one.csv as a discharge list" in said


def test_a_stray_among_even_bays_is_refused_or_keeps_its_ground(yard):
    stacks = (2, 1), (4, 1), (4, 2), (8, 1), (8, 2), (12, 1), (3, 3)
    rows = [f"C{n},45G1,{bay},{row},1" for n, (bay, row) in enumerate(stacks)]
    save("yard.csv", "Container,ISO,Bay,Row,Tier", *rows)
    with pytest.raises(InputError, match=r"line 8: .* in even bays"):
        Advisor.start(None, "yard.csv", tiers=3)
    advisor = Advisor.start(None, "yard.csv", stacks=3, tiers=3, faults="close", policy="levelling")
    lifts = [advisor.ask(arrive=n, length=40, at=n).lifts[0] for n in range(12)]
    used = {(int(lift["to_bay"]), int(lift["to_stack"])) for lift in lifts}
    assert {bay for bay, _ in used} == {2, 4, 8, 12} and not used & {(2, 3), (4, 3)}


@pytest.mark.parametrize(
    ("header", "taken", "free"),
    [
        ("Status", "OCCUPIED", ""),
        ("State", "Used", "Free"),
        ("In Use", "Y", "N"),
        ("Vacant", "no", "yes"),
    ],
)
def test_a_list_of_slots_has_as_many_containers_as_are_taken(yard, header, taken, free):
    rows = [f"2,{1 + n // 2},{1 + n % 2},{free if n else taken}" for n in range(4)]
    save("slots.csv", f"Bay,Row,Level,{header}", *rows)
    assert len(Advisor.start(None, "slots.csv").stock()) == 1


def test_a_list_that_may_be_of_slots_is_refused(yard):
    rows = [f"2,{1 + n // 2},{1 + n % 2},{'' if n else 'X'}" for n in range(4)]
    result = yard("advise state=s.json", save("slots.csv", "Bay,Row,Level,Mark", *rows))
    assert "a list of slots" in result.error
    assert "holds 1 container." in yard(" ".join(result.suggestions[0])).err


def test_a_container_number_is_one_in_any_spelling(yard):
    save("yard.csv", "container,bay,row,tier", "DEMU 100001-1,1,1,1")
    advisor = Advisor.start(None, "yard.csv", **SIZE)
    advisor.ask(discharge=[{"container": "demu1000022", "group": "b7"}])
    advisor.ask(arrive="DEMU1000022", at=1)
    advisor.ask(arrive="DEMU1000033", at=2)
    with pytest.raises(InputError, match="in the block already"):
        advisor.ask(arrive="demu 1000033", at=3)
    advisor.ask(pickup="DEMU1000011", at=4)
    assert {one["container"]: one["group"] for one in advisor.stock()} == {
        "demu1000022": "b7",
        "DEMU1000033": None,
    }
    save("yard.csv", "container,bay,row,tier", "DEMU1000022,1,2,1", "DEMU-1000033,1,3,1")
    assert {one["change"] for one in advisor.read("yard.csv").differences} <= {"moved"}
