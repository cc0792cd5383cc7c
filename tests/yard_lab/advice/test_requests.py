"""What a yard can tell the advisor, and what it refuses."""

import csv
import re
import shutil
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from tests.support import save
from tests.yard_lab.advice.states import contents
from yard_env import InputError, read_flow
from yard_lab import Advisor

DAY = "2027-03-01T"
YARD = (
    "Unit Nbr,Position,BL",
    "A1,K2-03-01-1,b1",
    "A2,K2-03-01-2,b1",
    "B1,K2-03-02-1,b2",
    "C1,K2-04-01-1,",
)


@pytest.fixture
def advisor(yard):
    save("yard.csv", *YARD)
    with Advisor.start("s.json", "yard.csv", bays=4, stacks=2, tiers=3) as made:
        yield made


def positions(advisor):
    return {one["container"]: one["position"] for one in advisor.stock()}


def test_lines_are_in_the_yards_own_format(advisor):
    move, lift = advisor.ask(pickup="A1", at=f"{DAY}08:00").lifts
    assert move["text"] == f"Move A2 from K2-03-01-2 to {positions(advisor)['A2']}."
    assert lift["text"] == "Lift A1 from K2-03-01-1 onto the truck."
    assert (lift["from_bay"], lift["from_position"], lift["time"]) == (
        "03",
        "K2-03-01-1",
        f"{DAY}08:00:00",
    )


def test_reasons_and_the_next_best_slots(advisor):
    for bay in (1, 2, 4):
        for row in (1, 2):
            advisor.ask(close=f"{bay}-{row}")
    advice = advisor.ask(arrive="A3", group="B1", at=f"{DAY}08:00", explain=True)
    options = advice.lifts[0]["options"]
    assert options[0]["place"] == positions(advisor)["A3"]
    whys = {one["place"]: one["why"] for one in options}
    assert whys.keys() == {"K2-03-01-3", "K2-03-02-2"}
    assert (
        whys["K2-03-01-3"].startswith("joins 2 of its bill; ") and "joins" not in whys["K2-03-02-2"]
    )
    assert all(0.3 < one["risk_of_burying"] < 0.9 for one in options)
    assert [line[:5] for line in advice.lines] == ["Put A", "  Why", "  Or ", "  Not"]
    assert advice.lifts[0]["ruled_out"]["rule"] == "that stack is closed"


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"arrive": "A1"}, "in the block already, at K2-03-01-1"),
        ({"pickup": "a1"}, "not in the block. Did you mean A1"),
        ({"book": "Z9", "appointment": f"{DAY}12:00"}, "not in the block"),
        ({"pickup": "A1", "at": f"{DAY}07:44"}, "before the last event"),
        ({"pickup": "A1", "at": "2072-03-01T09:00"}, "more than a year after"),
        ({"pickup": "A1", "at": "soon"}, "must be a date with its time"),
        ({"pickup": "A1", "at": "14:30"}, "must be a date with its time"),
        ({"pickup": "A1", "at": "04/03/2027 10:00"}, "04/03/2027"),
        ({"pickup": "A1", "at": 12.5}, "plain hours"),
        ({"gone": "Z1"}, "not in the block"),
        ({"transfer": "A1"}, "in that block already"),
        ({"arrive": "Z1", "block": "K3"}, "unknown block 'K3'"),
        ({"undo": 2}, "undo must be true"),
        ({"pickup": "A1", "arrive": "Z1"}, "two events"),
        ({"pickup": ["A1"]}, "must be text"),
        ({"pickup": "A1", "group": "b"}, "does not go with"),
        ({"pikup": "A1"}, "Did you mean 'pickup'"),
        ({"book": "A1"}, "needs appointment="),
        ({"arrive": "Z1", "length": "long"}, "length must be feet"),
        ({"moved": "A1", "to": "9-1"}, "no place in this block"),
        ({"waiting": "A1,Z1"}, "Z1 is not in the block"),
        ({"discharge": [{"container": "Z1", "bill": "x"}]}, "not bill"),
    ],
)
def test_a_bad_request_changes_nothing(advisor, request_, message):
    advisor.ask(book="B1", appointment=f"{DAY}15:00", at=f"{DAY}08:00")
    held = contents(advisor)
    with pytest.raises(InputError, match=message):
        advisor.ask(**{"at": f"{DAY}09:00"} | request_)
    assert contents(advisor) == held
    advisor.close()
    with Advisor("s.json") as opened:
        assert contents(opened) == held


def test_a_full_block_refuses_until_a_container_leaves():
    advisor = Advisor.start(None, bays=1, stacks=2, tiers=2)
    for number in range(3):
        advisor.ask(arrive=number, at=number)
    with pytest.raises(InputError, match="the block is full"):
        advisor.ask(arrive="late", at=4)
    advisor.ask(pickup=0, at=3.5)
    assert advisor.ask(arrive="late", at=4).lifts and len(advisor.stock()) == 3


def test_a_preview_is_the_answer_and_leaves_no_trace(advisor):
    saved, request = Path("s.json").read_bytes(), {"pickup": "A1", "at": f"{DAY}08:00"}
    preview = advisor.ask(preview=True, **request)
    assert Path("s.json").read_bytes() == saved
    assert advisor.ask(**request) == preview


def test_a_repeat_with_no_time_moves_nothing_twice(advisor):
    first, again = advisor.ask(pickup="A1"), advisor.ask(pickup="A1")
    assert again.repeated and again.lifts == first.lifts and len(advisor.stock()) == 3
    with pytest.raises(InputError, match="not in the block"):
        advisor.ask(pickup="A1", id="another truck")


def test_a_driver_puts_a_blocker_elsewhere(advisor):
    assert str(advisor.ask(moved="B1", to="1-2")) == "B1 is at K2-01-02-1."
    # It was to go beneath A2, which so stands a tier lower.
    advisor.ask(moved="A1", to="K2-04-01-1")
    assert positions(advisor) == {
        "B1": "K2-01-02-1",
        "A2": "K2-03-01-1",
        "A1": "K2-04-01-1",
        "C1": "K2-04-01-2",
    }
    assert [lift["container"] for lift in advisor.ask(pickup="A1").lifts] == ["C1", "A1"]


def test_two_lengths_keep_to_their_bays_and_ground():
    advisor = Advisor.start(None, bays=4, stacks=2, tiers=3, lengths=2)
    with pytest.raises(InputError, match="needs length="):
        advisor.ask(arrive="L", at=0)
    advisor.ask(arrive="L", length="40HQ", at=0)
    advisor.ask(moved="L", to="2-1")
    advisor.ask(arrive="S", length=20, at=1)
    for place, message in (("4-2", "that bay is for 40 ft"), ("3-1", "another stack covers")):
        assert message in advisor.ask(moved="S", to=place).notices[0]
    one_length = Advisor.start(None, bays=4, stacks=2, tiers=3)
    one_length.ask(arrive="L", length=40, at=0)
    with pytest.raises(InputError, match="lengths=2"):
        one_length.ask(arrive="S", length=20, at=1)


@pytest.mark.parametrize("policy", ["dqn", "paper", "levelling", "random"])
def test_a_closed_stack_gets_nothing(policy):
    advisor = Advisor.start(None, bays=1, stacks=3, tiers=3, policy=policy)
    for stack in ("1-1", "1-3"):
        advisor.ask(close=stack)
    assert {advisor.ask(arrive=n, at=n).lifts[0]["to_stack"] for n in range(3)} == {2}
    with pytest.raises(InputError, match="closed; open one"):
        advisor.ask(arrive=3, at=4)
    dug = advisor.ask(pickup=0, at=5, preview=True)
    assert [lift["to_stack"] for lift in dug.lifts] == [None] * 3 and "open one" in dug.notices[0]
    advisor.ask(open="1-3")
    assert [lift["to_stack"] for lift in advisor.ask(pickup=0, at=5).lifts] == [3, 3, None]


def one_choice(**news):
    """Where a blocker goes, between a stack of LEFT and one of RIGHT, after news of either."""
    save("two.csv", "container,bay,row,tier", "LEFT,1,1,1", "T,1,2,1", "B,1,2,2", "RIGHT,1,3,1")
    advisor = Advisor.start(None, "two.csv", tiers=3, policy="least-risk")
    for kind, more in news.items():
        advisor.ask(at=1, **{kind: more[0]}, **more[1])
    return {1: "LEFT", 3: "RIGHT"}[int(advisor.ask(pickup="T", at=2).lifts[0]["to_stack"])]


def test_news_steers_the_next_drop(yard):
    usual = one_choice()
    other = {"LEFT": "RIGHT", "RIGHT": "LEFT"}[usual]
    booking = usual, {"appointment": 3}
    assert one_choice(book=booking) == one_choice(waiting=(usual, {})) == other
    assert one_choice(expect=(usual, {"forecast": 4})) == other
    assert one_choice(book=booking, cancel=(usual, {})) == usual


def test_tidying_uncovers_a_booked_container_and_then_stops(advisor):
    assert str(advisor.ask(idle=True, at=f"{DAY}20:00")) == "No tidying move is worth it now."
    advisor.ask(book="A1", appointment="2027-03-02T08:00", at=f"{DAY}21:00")
    advisor.ask(waiting="C1", at=f"{DAY}21:10")
    assert "C1 are waiting" in str(advisor.ask(idle=True, at=f"{DAY}21:20"))
    advisor.ask(pickup="C1", at=f"{DAY}21:30")
    [lift] = advisor.ask(idle=True, at=f"{DAY}22:00").lifts
    assert (lift["action"], lift["container"]) == ("tidy", "A2")
    assert not advisor.ask(idle=True, at=f"{DAY}22:05").lifts


def test_an_idle_crane_that_asks_twice_at_once_gets_one_move(advisor):
    advisor.ask(book="A1", appointment=datetime.now() + timedelta(hours=5))
    first, again = advisor.ask(idle=True), advisor.ask(idle=True)
    assert first.lifts and again.repeated and again.lifts == first.lifts


def test_a_fresh_inventory_wins_and_keeps_what_was_learned(advisor):
    advisor.ask(pickup="C1", at=f"{DAY}08:00")
    advisor.ask(book="A2", appointment=f"{DAY}15:00", at=f"{DAY}09:00")
    learned = contents(advisor)["block 0"]["tallies"]
    save("fresh.csv", "Unit Nbr,Position", "A1,K2-03-01-1", "A2,K2-01-02-1", "N1,K2-01-02-2")
    changes = advisor.read("fresh.csv", confirm=True).differences
    assert [(one["container"], one["change"], one["was"], one["is"]) for one in changes] == [
        ("A2", "moved", "K2-03-01-2", "K2-01-02-1"),
        ("B1", "gone", "K2-03-02-1", None),
        ("N1", "new", None, "K2-01-02-2"),
    ]
    [kept] = [one for one in advisor.stock() if one["container"] == "A2"]
    assert (kept["group"], kept["appointment"]) == ("b1", f"{DAY}15:00:00")
    assert contents(advisor)["block 0"]["tallies"] == learned
    assert [lift["container"] for lift in advisor.ask(pickup="A2", at=f"{DAY}15:00").lifts] == [
        "N1",
        "A2",
    ]


def test_a_block_that_began_empty_takes_its_first_inventorys_labels(yard):
    advisor = Advisor.start(None, bays=4, stacks=2, tiers=3)
    advisor.ask(arrive="A1", at=f"{DAY}08:00")
    advisor.ask(moved="A1", to="3-1")
    save("yard.csv", *YARD)
    assert {one["container"] for one in advisor.read("yard.csv").differences} == {"A2", "B1", "C1"}
    assert str(advisor.ask(pickup="C1", at=f"{DAY}09:00")).startswith("Lift C1 from K2-04-01-1")


def test_an_inventorys_appointments_count_as_such(yard):
    save("yard.csv", "container,bay,row,tier,Appointment", f"A,1,1,1,{DAY}08:00", "B,1,1,2,")
    advisor = Advisor.start(None, "yard.csv", stacks=3, tiers=3)
    assert advisor.ask(idle=True, at=f"{DAY}02:00").lifts[0]["container"] == "B"


def test_a_past_log_teaches_the_dwell_and_completes_the_inventory(yard):
    start = datetime(2027, 1, 1)
    rows = [
        f"P{n},{start + timedelta(hours=n)},{start + timedelta(hours=n + 9 + n % 3)},"
        for n in range(300)
    ]
    save("past.csv", "container,arrival,departure,group", *rows, "C1,2027-01-13 09:00:00,,b9")
    save("yard.csv", *YARD)
    advisor = Advisor.start(None, "yard.csv", history="past.csv", tiers=3)
    [known] = [one for one in advisor.stock() if one["container"] == "C1"]
    assert (known["group"], known["arrival"]) == ("b9", "2027-01-13T09:00:00")
    advisor.ask(pickup="B1", at="2027-01-13T22:00")
    header = contents(advisor)["block 0"]["carried"]["header"]
    assert header["median_dwell"] == pytest.approx(10, abs=1.5)


def test_a_file_of_events_is_kept_whole_or_not_at_all(advisor):
    rows = [
        "container,event,time,to,appointment",
        f"N1,in,{DAY}08:00,,",
        f"N1,moved,{DAY}08:02,2-2,",
        f",close,{DAY}08:03,1-1,",
        f"B1,book,{DAY}08:05,,{DAY}12:00",
        f"A2,out,{DAY}09:00,,",
    ]
    save("day.csv", *rows, f"Z9,out,{DAY}10:00,,")
    with pytest.raises(InputError, match=r"day\.csv: line 7: container Z9 is not in the block"):
        advisor.read("day.csv")
    assert len(advisor.stock()) == 4
    save("day.csv", *rows)
    assert [lift["container"] for lift in advisor.read("day.csv").lifts] == ["N1", "A2"]
    assert positions(advisor)["N1"] == "K2-02-02-1" and ".x" in str(advisor)
    assert advisor.read("day.csv").repeated


def test_the_command(yard):
    save("yard.csv", *YARD)
    save("list.csv", "Container,B/L", "N1,b7", "N2,b7")
    assert "no such state" in yard("advise state=s.json pickup=A1").error
    assert "holds 4 containers" in yard("advise state=s.json yard.csv bays=4 stacks=2 tiers=3").err
    assert "is set when a state is made" in yard("advise state=s.json tiers=4").error
    assert "2 containers to come" in yard("advise state=s.json discharge=list.csv vessel=V").out
    assert (
        "1 more of its bill"
        in yard(f"advise state=s.json arrive=N1 at={DAY}08:00 explain=true").out
    )
    lifts = yard(f"advise state=s.json pickup=A1 at={DAY}09:00 format=json").records
    assert [lift["action"] for lift in lifts] == ["relocate", "pickup"]
    shown = yard("advise state=s.json report=block.html")
    assert "holds 4 containers, 1 more on discharge lists" in " ".join(shown.out.split())
    assert "N1" in Path("block.html").read_text()
    stock = list(csv.DictReader(yard("advise state=s.json format=csv").out.splitlines()))
    assert {row["container"]: row["group"] for row in stock}["N1"] == "b7"
    assert "is an input" in yard("advise state=s.json report=s.json").error


def test_the_manuals_commands(yard):
    project = Path(__file__).parents[3]
    lines = re.findall(
        r"^\$ yard (.*)", (project / "docs/guides/advice.md").read_text("utf-8"), re.MULTILINE
    )
    shutil.copytree(project / "examples", "examples")
    assert [yard(line).status for line in lines] == [0] * 5


def test_a_discharge_list_names_its_faulty_row_and_says_what_was_assumed(tmp_path):
    advisor, path = Advisor.start(None, bays=2, stacks=2, tiers=3), tmp_path / "list.csv"
    path.write_text("container,group,length\nA1,BL7,40\nA2,BL7,#DIV/0!\n")
    with pytest.raises(InputError, match=r"list.csv: line 3: the length is '#DIV/0!'"):
        advisor.ask(discharge=path)
    path.write_text("container,group\nA1,Müller\nA2,Müller\n", "cp1252")
    [notice] = advisor.ask(discharge=path).notices
    assert notice.startswith(f"{path}: ") and "encoding=" in notice


def test_notices_speak_of_a_running_block_and_not_of_emptying_one(yard):
    save("yard.csv", "container,bay,row,tier,priority", "A,1,1,1,1", "B,1,2,1,1", "C,1,1,2,")
    save("log.csv", "container,arrival,departure", "X,2027-02-01 08:00,2027-02-02 08:00")
    emptied, running, past = (
        " ".join(flow.notices)
        for flow in (
            read_flow(None, "yard.csv"),
            read_flow("log.csv", "yard.csv"),
            read_flow("log.csv"),
        )
    )
    opening = Advisor.start(None, "yard.csv", history="log.csv", bays=2, stacks=2, tiers=3).opening
    live = " ".join(notice for reading in opening.readings for notice in reading.notices)
    assert "a plan ends" in emptied and "real size" in past
    assert "until their pickups" in running and "until their pickups" in live
    assert not re.search("a plan ends|real size|in the order of the rows", live)


def test_a_single_event_loads_no_reader_of_files(advisor):
    advisor.close()
    line = ["advise", "state=s.json", "pickup=C1"]
    script = f"import sys; from yard_lab.cli import main; main({line}); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.startswith("Lift C1") and not re.search(r"yard_env\.files\.\w+\.reader", output)
